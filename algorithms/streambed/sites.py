"""Field sheets: tables by site, in which one bad row must not stop the others."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import InputError, Units
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.units import TIME
from ...core.words import quoted
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.grids import chosen_crs
from ..gis.sources import read_placed_table
from ..outputs.run_outputs import make_fields
from ..tables.headings import split_heading
from ..tables.numerals import is_blank
from ..tables.table import Table
from ..tables.time_columns import find_time_column

SECONDS = Units(time="seconds", k="m/s")
_CLOCK = re.compile(r"(\d+):(\d\d(?:[.,]\d+)?)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)
_DAY = 1 / TIME.factor(SECONDS)


@dataclass(frozen=True, eq=False)
class Sheet:
    """`places` are NaN for rows that have none."""

    table: Table
    sites: list[str]
    places: Array
    crs: Any

    @functools.cached_property
    def keys(self) -> list[str]:
        return [site.casefold() for site in self.sites]


def read_sheet(run: Run, name: str, expected: Collection[str], repeats: bool = False) -> Sheet:
    """With `repeats`, a row with no site belongs to the one above, as on a sheet with merged cells."""
    table, places, crs = read_placed_table(run, name, ("site", *expected))
    table.require("site")
    sites = table.texts("site")
    if repeats and sites[0] and not all(sites):
        run.note(tr("{layer}: a row with no site belongs to the site above it.", layer=table.label))
        for row in range(1, len(sites)):
            sites[row] = sites[row] or sites[row - 1]
    table.refuse([not site for site in sites], "site", tr(". Every row needs its site's name"))
    if np.isnan(places).all() and table.has("x") and table.has("y"):
        places = np.stack([table.numbers(axis, None, faults={}) for axis in "xy"], axis=1)
        crs = chosen_crs(run)
        if not crs.isValid():
            run.warn(tr("{layer} has x and y, but no CRS is given for them.", layer=table.label))
    return Sheet(table, sites, places, crs)


class Problems:
    """What is wrong with each site, and whether that leaves it without a result."""

    def __init__(self, names: list[str]) -> None:
        self.names, self.failed = names, np.zeros(len(names), bool)
        self._notes: dict[int, list[str]] = {}
        self._kinds: dict[str, list[int]] = {}

    def add(self, where: Iterable[int], text: str, fatal: bool = True) -> None:
        """A site that has failed gets no further remarks."""
        kind = tr("{problem}, so there is no result", problem=text) if fatal else text
        for site in where:
            if not self.failed[site] and text not in self._notes.setdefault(site, []):
                self._notes[site].append(text)
                self._kinds.setdefault(kind, []).append(site)
                self.failed[site] = fatal

    def add_faults(self, faults: dict[int, str], site_of_row: Array) -> None:
        for row, text in faults.items():
            self.add([site_of_row[row]], text)

    def note(self, site: int) -> str:
        return "; ".join(self._notes.get(site, ()))

    def tell(self, run: Run) -> None:
        for number, (text, sites) in enumerate(self._kinds.items()):
            if number == 100:
                run.warn(tr("There are more faults. The results' 'note' field has them all."))
                break
            run.warn(f"{quoted((self.names[site] for site in sites), 100)}: {text}.")


def write_results(
    run: Run, columns: dict[str, Any], kinds: dict[str, type], places: Array, crs: Any, shown: str
) -> None:
    """As points where any site has a place, coloured by the `shown` K."""
    placed = not np.isnan(places).all()
    shapes = (geometries.point(place) if not np.isnan(place).any() else None for place in places)
    fields = make_fields({name: kinds.get(name, float) for name in columns})
    kind = QgsWkbTypes.Type.Point if placed else QgsWkbTypes.Type.NoGeometry
    style = styles.by_decade(shown, np.asarray(columns[shown])) if placed else None
    run.outputs.features("RESULTS", fields, zip(shapes, zip(*columns.values())), kind, crs, style)


def read_temperature(run: Run, name: str) -> float:
    """A parameter that is a temperature of water."""
    if (celsius := run.number(name, least=0)) > 100:
        raise InputError(tr("{parameter} is {value:g}. Give it in °C.", parameter=name, value=celsius))
    return float(celsius)


def read_seconds(table: Table, site: Array, faults: dict[int, str]) -> Array:
    """Elapsed times, clock times, or dates with times, as seconds from any moment."""
    column = find_time_column(table)
    # A test within one day needs no date, and its times may then be minutes and seconds.
    if column and column.clock and len({*zip(site.tolist(), table.texts(column.name))}) > len(set(site.tolist())):
        dates = column.dates() if all(table.texts(column.name)) else []
    else:
        dates = table.dates("time") if table.holds_dates("time") else []
    if dates:
        return np.array([(date - dates[0]).total_seconds() for date in dates])
    texts = table.texts("time")
    clocks = [_CLOCK.fullmatch(text) if ":" in text else None for text in texts]
    is_clock = np.array([clock is not None for clock in clocks])
    if not is_clock.any():
        return table.numbers("time", TIME, SECONDS, faults=faults) * _DAY
    parts = np.array(
        [[float((part or "nan").replace(",", ".")) for part in clock.groups()[:3]] for clock in clocks if clock]
    )
    half = np.array([(clock[4] or "").lower() for clock in clocks if clock])
    hours = np.where(half == "", parts[:, 0], parts[:, 0] % 12 + 12 * (half == "p"))
    seconds = hours * 3600 + parts[:, 1] * 60 + np.nan_to_num(parts[:, 2])
    short = np.isnan(parts[:, 2]) & (half == "")
    if short.any() and _in_minutes(table, parts[short]):
        seconds[short] /= 60
    times = np.full(len(table), np.nan)
    times[is_clock] = seconds
    for row, text in enumerate(texts):
        if not (is_clock[row] or is_blank(text)):
            faults[row] = tr("a time is '{value}', among clock times", value=text)
    # A test that runs past midnight.
    order = np.flatnonzero(is_clock)[np.argsort(site[is_clock], kind="stable")]
    same = np.diff(site[order], prepend=-1) == 0
    nights = np.cumsum(same & (np.diff(times[order], prepend=0) < -_DAY / 2))
    times[order] += _DAY * nights
    return times


def _in_minutes(table: Table, parts: Array) -> bool:
    """Whether times such as 12:30 are minutes and seconds, rather than hours and minutes."""
    hint = next(unit.casefold() for name, unit in map(split_heading, table.headings) if name == "time")
    if hint.startswith(("m", "h")):
        return hint.startswith("m")
    if parts[:, 0].max() > 24 or (parts[:, 1] % 1).any():
        return True
    if (parts[:, :2] == 0).all(axis=1).any():
        raise InputError(tr(
            "{layer}: times such as 0:00 could be hours and minutes, or minutes and seconds. "
            "Head the column 'time (mm:ss)' or 'time (hh:mm)'.",
            layer=table.label,
        ))  # fmt: skip
    table.log.warn(tr(
        "{layer}: times such as 10:15 are read as hours and minutes. If not, head them 'time (mm:ss)'.",
        layer=table.label,
    ))  # fmt: skip
    return False
