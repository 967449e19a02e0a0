"""The LAK3 of MODFLOW-2005 and MODFLOW-NWT (Merritt and Konikow, 2000)."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

import numpy as np

from ....arrays import BoolArray, FloatArray, IntArray, sum_by
from ....errors import InputError
from ....language import tr
from ....model.flow_model import Model
from ....model.lake_details import ACTIVE
from ....model.units import FLOW, LENGTH, SPEED
from .._layout import Layout
from .._loading import Files, FloPyObject
from .._values import as_written, file_of, place_of
from ..findings import Findings
from ._lake_cells import TABLE_ROWS, LakeCells
from ._outflows import outflows
from ._package import LEAKANCE, LakePackage, LakeValues, check_rows, converted_table

_AREAL = {"recharge": ("rch", "nrchop"), "evapotranspiration": ("evt", "nevtop")}
_HIGHEST_ACTIVE = 3
_NO_LAKES = re.compile(r"^ *0 +-\d+ +-?\d+ *([^\d .].*)?$", re.MULTILINE)


def read_lak3(model: Model, files: Files, package: FloPyObject, layout: Layout, findings: Findings) -> LakePackage:
    count, theta = int(package.nlakes), min(abs(float(package.theta)), 1.0)
    cells = LakeCells(files, *_arrays(package, layout, findings), layout)
    beds = cells.beds(float(layout.converted(max(package.surfdep, 0.0), LENGTH)), _free_cells(model, layout))
    tables = {
        lake: _given_table(package, lake, layout) if package.tabdata else cells.table(lake) for lake in range(count)
    }
    outlets = [one for sfr in files.take("SFR") for one in outflows(sfr, count, layout, findings)]
    if theta < 0.5 and outlets and layout.timeline.is_ever_transient:
        text = tr(
            "With a THETA of 0, MODFLOW takes a lake's outflow from its stage as a step begins. Here it follows the "
            "stage at the step's end, so stages can differ by up to one step's change."
        )
        findings.approximated("LAK", text)
    spared = (
        term
        for term, (kind, option) in _AREAL.items()
        if getattr(files.model.get_package(kind), option, 3) != _HIGHEST_ACTIVE
    )
    return LakePackage(
        "lak", [""] * count, _start(package, layout), beds, tables,
        _values(package, sum_by(beds.lake, beds.area * beds.floor, count), layout), outlets,
        theta if theta >= 0.5 else 0.0, covers_as_before=True, never_covered=tuple(spared),
        sills=_sills(package, layout, findings),
    )  # fmt: skip


def _start(package: FloPyObject, layout: Layout) -> FloatArray:
    """FloPy leaves the stages as text."""
    found = np.full(package.nlakes, np.nan)
    for lake, word in enumerate(package.stages):
        with contextlib.suppress(ValueError):
            found[lake] = float(str(word).strip(", ").lower().replace("d", "e") or 0)
    check_rows(file_of(package), "STAGES", ~np.isfinite(found))
    return layout.converted(found, LENGTH)


def _arrays(package: FloPyObject, layout: Layout, findings: Findings) -> tuple[IntArray, FloatArray]:
    """The lake in each cell from 0, and the beds' leakance."""
    file, numbers, leakances = file_of(package), package.lakarr.transient_3ds, package.bdlknc.transient_3ds
    # FloPy takes an ITMP of 0 for a period in which nothing changes.
    if 0 not in numbers or _NO_LAKES.search(Path(package.fn_path).read_text(errors="replace")):
        findings.refused("LAK", tr("An ITMP of 0 takes the lakes away for a stress period, but Phreatic's stay."))
    lake, leakance = numbers[min(numbers)].array, leakances[min(numbers)].array
    for name, given, first in (("LKARR", numbers, lake), ("BDLKNC", leakances, leakance)):
        if period := next((at for at, one in given.items() if at and (one.array != first).any()), 0):
            text = tr(
                "{name} changes in stress period {period}, but Phreatic's lakes keep their first beds.",
                name=name, period=period + 1,
            )  # fmt: skip
            findings.refused("LAK", text)
    lake = np.where((lake > 0) & (lake <= package.nlakes), lake - 1, -1).astype(np.int64)
    if len(missing := np.setdiff1d(np.arange(package.nlakes), lake[0])):
        raise InputError(
            tr(
                "In {file}, lake {lake} has no cell in the first layer in the first stress period. Check LKARR.",
                file=file, lake=int(missing[0]) + 1,
            )
        )  # fmt: skip
    if (both := (lake >= 0) & layout.active).any():
        text = tr(
            "A lake's cell is also active, or can be wetted, at {place}. It stays in the aquifer, and has no bank.",
            place=place_of(both),
        )
        findings.approximated("LAK", text)
    return lake, layout.converted(as_written(leakance), LEAKANCE)


def _free_cells(model: Model, layout: Layout) -> BoolArray:
    fixed = np.zeros(model.shape, bool)
    for one in model.boundaries:
        if one.kind == "fixed_heads":
            fixed[tuple(one.cells.T)] = True
    return layout.active & ~fixed[layout.model_layers]


def _given_table(package: FloPyObject, lake: int, layout: Layout) -> FloatArray:
    """FloPy only notes which file has it."""
    model, unit = package.parent, package.iunit_tab[lake]
    name = str(dict(zip(model.external_units, model.external_fnames)).get(unit, unit))
    try:
        lines = (Path(model.model_ws) / name).read_text(errors="replace").lower().replace(",", " ").replace("d", "e")
        rows = np.loadtxt(
            [line for line in lines.splitlines() if line.strip()][:TABLE_ROWS], usecols=(0, 1, 2), ndmin=2
        )
    except (OSError, ValueError, IndexError):
        raise InputError(
            tr(
                "The table {file} of lake {lake} needs {count} lines, each with a stage, a volume and an area. Check "
                "that the file is there and complete.",
                file=name, lake=lake + 1, count=TABLE_ROWS,
            )
        ) from None  # fmt: skip
    return converted_table(name, rows, TABLE_ROWS, layout)


def _values(package: FloPyObject, areas: FloatArray, layout: Layout) -> LakeValues:
    """A negative runoff is a multiple of the rain on all of the lake's `areas`, and a negative withdrawal an inflow."""
    rows = np.zeros((len(layout.timeline.first_steps), len(areas), 4))
    for period in range(len(rows)):
        given = package.flux_data.get(period)
        rows[period] = rows[period - 1] if given is None else [given[lake][:4] for lake in range(len(areas))]
    rain, evaporation, runoff, withdrawal = np.moveaxis(rows[layout.timeline.period_of], 2, 0)
    rain, withdrawal = layout.converted(rain, SPEED), layout.converted(withdrawal, FLOW)
    runoff = np.where(runoff < 0, -runoff * rain * areas, layout.converted(runoff, FLOW))
    return LakeValues(
        rain, layout.converted(evaporation, SPEED), runoff + np.maximum(-withdrawal, 0.0), np.maximum(withdrawal, 0.0),
        np.full(rain.shape, float(ACTIVE)), np.zeros(rain.shape),
    )  # fmt: skip


def _sills(package: FloPyObject, layout: Layout, findings: Findings) -> tuple[tuple[int, int, float], ...]:
    """Each joins a central lake to one of its sublakes."""
    systems = package.sill_data or {}
    first = systems.get(0, [])
    if any(systems.get(period, []) != first for period in package.lakarr.transient_3ds):
        findings.refused("LAK", tr("Its sublakes change between stress periods."))
    sills = tuple(
        (lakes[1] - 1, other - 1, float(layout.converted(level, LENGTH)))
        for lakes, levels in first
        for other, level in zip(lakes[2:], levels)
        if other > 0
    )
    check_rows(file_of(package), "ISUB", [not 0 <= min(one[:2]) < max(one[:2]) < package.nlakes for one in sills])
    if sills:
        text = tr(
            "Sublakes are levelled over their sills after each step. As in MODFLOW, that keeps their volume only "
            "roughly where their areas change with the stage."
        )
        findings.imported("LAK", text)
    return sills
