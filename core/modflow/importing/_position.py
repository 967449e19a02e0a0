"""Where a model lies, and its units and start date, from its options or from what FloPy and the USGS put beside it."""

from __future__ import annotations

import contextlib
import math
import re
from datetime import datetime
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ...arrays import FloatArray
from ...errors import InputError
from ...language import tr
from ...model.grid import Grid
from ...model.units import LENGTH, Units
from ._loading import Files, FloPyObject
from .findings import Findings
from .imported import Corner
from .loaders.folder import read_text

_REFERENCE = "usgs.model.reference"
_HEADER = 100_000
_LENGTHS = {"1": "ft", "2": "m", "3": "cm", "f": "ft", "m": "m", "c": "cm"}
_TIMES = {
    key: name
    for number, name in enumerate(("seconds", "minutes", "hours", "days", "years"))
    for key in (str(number + 1), name[0])
}
_FLOPYS_DEFAULT_DATE = "1970-01-01T00:00:00"


class Remarks(NamedTuple):
    """What one file says of the model, by the names in FloPy's comment."""

    file: str
    said: dict[str, str]

    def text(self, *names: str) -> str:
        """Under the first of these names that is there."""
        found = (self.said.get(name, "").strip("'\" ") for name in names)
        return next((one for one in found if one.lower() not in ("", "none")), "")

    def number(self, name: str, default: float = 0.0) -> float:
        with contextlib.suppress(ValueError):
            if math.isfinite(value := float(self.text(name) or default)):
                return value
        raise InputError(
            tr("In {file}, {name} is '{value}'. It must be a number.", file=self.file, name=name, value=self.text(name))
        )


def remarks_on(files: Files, dis: FloPyObject) -> list[Remarks]:
    """The most trusted first."""
    if files.simulation is None:
        own = {"lenuni": dis.lenuni, "itmuni": dis.itmuni}
    else:
        tdis = files.simulation.tdis
        names = {"xll": "xorigin", "yll": "yorigin", "rotation": "angrot", "lenuni": "length_units", "crs": "crs"}
        own = {key: getattr(dis, name).get_data() for key, name in names.items() if hasattr(dis, name)}
        own.update(itmuni=tdis.time_units.get_data(), start_datetime=tdis.start_date_time.get_data())
    beside = [one for one in files.name_file.parent.iterdir() if one.name.lower() == _REFERENCE and one.is_file()]
    return [
        Remarks("DIS", {name: str(value) for name, value in own.items()}),
        _comment(files.name_file),
        *([_corners(Path(dis.fn_path))] if files.simulation is None else []),
        *map(_reference, beside),
    ]


def _comment(name_file: Path) -> Remarks:
    lines = takewhile(lambda line: line.startswith("#"), name_file.read_text("utf-8-sig", "replace").splitlines())
    items = (item.partition(":") for line in lines for item in line.lstrip("#").split(";"))
    return Remarks(name_file.name, {name.strip().lower(): value for name, _, value in items})


def _corners(dis: Path) -> Remarks:
    """ModelMuse starts DIS with the grid's corners and its angle."""
    text = read_text(dis, _HEADER)
    corner = re.search(r"(?im)^# *Lower left corner: *\(([^\s,]+), *([^\s,]+) *\)", text)  # english
    angle = re.search(r"(?im)^# *Grid angle \(in degrees counterclockwise\): *(\S+)", text)  # english
    return Remarks(dis.name, {"xll": corner[1], "yll": corner[2], "rotation": angle[1]} if corner and angle else {})


def _reference(path: Path) -> Remarks:
    lines = (line.partition("#")[0].split(None, 1) for line in path.read_text("utf-8-sig", "replace").splitlines())
    return Remarks(path.name, {words[0].lower(): words[1].strip() for words in lines if len(words) == 2})


def read_units(remarks: list[Remarks], length_unit: str | None, time_unit: str | None, findings: Findings) -> Units:
    lengths = (_LENGTHS.get(one.text("lenuni", "length_units", "units")[:1].lower()) for one in remarks)
    times = (_TIMES.get(one.text("itmuni", "time_units")[:1].lower()) for one in remarks)
    return Units(
        _unit(next(filter(None, lengths), None), length_unit, "length_unit", findings),
        _unit(next(filter(None, times), None), time_unit, "time_unit", findings),
    )


def _unit(named: str | None, given: str | None, argument: str, findings: Findings) -> str:
    unit, name = named or given or ("m" if argument == "length_unit" else "days"), f"`{argument}`"
    if named and given and named != given:
        text = tr(
            "The files name the unit '{unit}', so {name} ('{given}') is not used.", unit=unit, name=name, given=given
        )
        findings.unused("DIS", text)
    elif given and not named:
        findings.imported("DIS", tr("The unit '{unit}' is from {name}, as the files name none.", unit=unit, name=name))
    elif not named:
        text = tr(
            "The files do not name a unit, so '{unit}' is assumed for {name}. If that is wrong, set it: the heads "
            "stay the same, but distances or travel times do not.",
            unit=unit,
            name=name,
        )
        findings.approximated("DIS", text)
    return unit


def read_grid(
    remarks: list[Remarks], widths: FloatArray, heights: FloatArray, units: Units, findings: Findings
) -> tuple[Grid, Corner]:
    """And the corner by which the files place it."""
    grids = [(one, _grid(one, widths, heights, units)) for one in remarks]
    placed = [(one, grid) for one, grid in grids if max(map(abs, _lower_left(grid))) > 1e-6 * heights.sum()]
    source, grid = (placed or [(one, grid) for one, grid in grids if grid.angle] or grids)[0]
    if placed or grid.angle:
        x, y = _lower_left(grid)
        text = tr(
            "By {file}, the grid's lower left corner is at {x:.10g}, {y:.10g}, and it is turned by {angle:g}°.",
            file=source.file,
            x=round(x, 6) + 0.0,
            y=round(y, 6) + 0.0,
            angle=grid.angle,
        )
    else:
        text = tr(
            "The files do not say where the model lies, so its lower left corner is put at 0, 0. To place it, give "
            "XORIGIN, YORIGIN and ANGROT in MODFLOW 6's DIS, or start the name file with a line such as "
            "'#xll:500000; yll:4000000; rotation:0'."
        )
    findings.imported("DIS", text)
    return grid, _corner(source)


def _corner(remarks: Remarks) -> Corner:
    return "upper left" if remarks.text("xul") and not remarks.text("xll") else "lower left"  # english


def _grid(remarks: Remarks, widths: FloatArray, heights: FloatArray, units: Units) -> Grid:
    """MODFLOW turns its grid about the lower left corner, and we turn ours about the upper left."""
    on_map, angle = remarks.number("length_multiplier", 1.0) or 1.0, remarks.number("rotation")
    widths, heights = widths * on_map, heights * on_map
    if _corner(remarks) == "upper left":  # english
        west, north = remarks.number("xul"), remarks.number("yul")
    else:
        side, turn = math.fsum(heights.tolist()), math.radians(angle)
        west, north = remarks.number("xll") - side * math.sin(turn), remarks.number("yll") + side * math.cos(turn)
    return Grid(
        len(heights), len(widths), float(widths.max()), float(heights.max()), west, north,
        map_unit=LENGTH.factor(units) / on_map, angle=angle,
        column_widths=tuple(widths.tolist()), row_heights=tuple(heights.tolist()),
    )  # fmt: skip


def _lower_left(grid: Grid) -> tuple[float, float]:
    side, turn = grid.north - grid.south, math.radians(grid.angle)
    return grid.west + side * math.sin(turn), grid.north - side * math.cos(turn)


def read_crs(remarks: list[Remarks]) -> str:
    for one in remarks:
        text = re.sub(
            r"^(\+init=)?(epsg:)?(\d+)$", r"EPSG:\3", one.text("crs", "epsg", "proj4_str", "proj4"), flags=re.I
        )
        # Older versions of FloPy wrote longitude and latitude for a model that had no system.
        if text not in ("", "EPSG:4326") and "longlat" not in text:
            return text
    return ""


def read_start_date(remarks: list[Remarks], findings: Findings) -> str:
    for number, one in enumerate(remarks):
        if not (text := f"{one.text('start_datetime', 'start_date')} {one.text('start_time')}".strip()):
            continue
        if not (date := _date(text)):
            findings.unused("DIS", tr("The start date '{date}' is not understood, so times have no dates.", date=text))
        elif number == 0 or date != _FLOPYS_DEFAULT_DATE:
            return date
    return ""


def _date(text: str) -> str:
    """From year, month and day, or from month, day and year as FloPy writes them. Any time zone is dropped."""
    if not (found := re.match(r"(\d+)[-/](\d+)[-/](\d+)(?:[tT ]+(\d+)(?::(\d+))?(?::(\d+))?)?", text)):
        return ""
    first, second, third, hour, minute, seconds = (int(part or 0) for part in found.groups())
    year, month, day = (first, second, third) if len(found[1]) == 4 else (third, first, second)
    try:
        return datetime(year, month, day, hour, minute, seconds).isoformat() if 4 in map(len, found.groups("")) else ""
    except ValueError:
        return ""
