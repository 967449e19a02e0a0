"""The steps of a 'Conductivity from grain sizes' run."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.arrays import FloatArray, IntArray
from ...core.language import tr
from ...core.model.units import CONDUCTIVITY, RATIO, Quantity
from ...core.ranks import minor
from ...core.streambed.grains import Gradings, analyse_grains, sieved
from ...core.streambed.problems import SiteProblems
from ...core.words import quoted
from ..framework.run import Run
from ..tables.table import Table
from .sites import METRE_PER_SECOND, SECONDS, Column, Sheet, fail_rows, read_sheet, write_results

_GRAIN = Quantity(1, fixed=("mm", 0.001))


def run_grainsize(run: Run) -> None:
    sheet = read_sheet(run, "SAMPLES", ("d10", "d60", "size", "passing", "porosity"), repeats=True)
    table = sheet.table
    faults: dict[int, str] = {}
    if table.has("d10"):
        table.require("d60")
        first = sample = np.arange(len(table))
    elif table.has("size") and table.has("passing"):
        numbers = {key: number for number, key in enumerate(dict.fromkeys(sheet.keys))}
        sample = np.array([numbers[key] for key in sheet.keys])
        first = np.unique(sample, return_index=True)[1]
    else:
        raise table.lacks(tr("'d10' and 'd60', or 'size' and 'passing'"))
    problems = SiteProblems([sheet.sites[row] for row in first], from_sheet=True)
    porosity = np.full(len(first), np.nan)
    np.fmax.at(porosity, sample, table.numbers("porosity", RATIO, faults=faults))
    if table.has("d10"):
        gradings = Gradings(_millimetres(table, "d10", faults), _millimetres(table, "d60", faults))
        fail_rows(problems, faults, sample)
    else:
        size, passing = _millimetres(table, "size", faults), table.numbers("passing", None, faults=faults)
        fail_rows(problems, faults, sample)
        gradings = sieved(sample, size, passing, table.label, problems, run)
    found = analyse_grains(gradings, porosity, run.number("TEMPERATURE", least=0), problems, run)
    problems.tell(run)

    columns = [
        Column("d10", float, gradings.d10),
        Column("d60", float, gradings.d60),
        Column("uniformity", float, found.uniformity),
    ]
    for field, flag, estimate in (
        ("k_beyer", "in_range", found.beyer),
        ("k_hazen", "hazen_ok", found.hazen),
        ("k_kozeny", "kozeny_ok", found.kozeny),
    ):
        flags = [None if np.isnan(k) else int(in_range) for k, in_range in zip(estimate.k, estimate.in_range)]
        columns += [Column(field, float, estimate.k), Column(flag, int, flags)]
    places, crs, measured = _compare(run, sheet, first)
    write_results(run, problems, columns, places, crs, ("k_beyer", found.beyer.k))
    if run.outputs.wanted("REPORT"):
        from .reports import write_grains_report

        write_grains_report(run, problems, gradings, found, measured)


def _millimetres(table: Table, name: str, faults: dict[int, str]) -> FloatArray:
    return table.numbers(name, None, faults=faults) * (table.factor(name, _GRAIN, SECONDS) / _GRAIN.factor(SECONDS))


def _compare(
    run: Run, sheet: Sheet, first: IntArray
) -> tuple[FloatArray, QgsCoordinateReferenceSystem, FloatArray | None]:
    """The samples' places and their CRS, and the standpipe's Kv at each, if there are any."""
    if not run.given("STANDPIPE"):
        return sheet.places[first], sheet.crs, None
    tests = read_sheet(run, "STANDPIPE", ("kv",))
    tests.table.require("kv")
    rows = {key: row for row, key in enumerate(tests.keys)}
    found = np.array([rows.get(sheet.keys[row], -1) for row in first])
    for missing, table in (
        ([sheet.sites[row] for row in first[found < 0]], "STANDPIPE"),
        ([tests.sites[row] for row in np.setdiff1d(np.arange(len(tests.sites)), found)], "SAMPLES"),
    ):
        if missing:
            text = tr("{names}: missing from {layer}, so it is not compared.", names=quoted(missing), layer=table)
            run.warn(minor(text))
    kv = np.append(tests.table.numbers("kv", CONDUCTIVITY, SECONDS) / METRE_PER_SECOND, np.nan)[found]
    if np.isnan(sheet.places).all():
        return np.append(tests.places, [[np.nan, np.nan]], axis=0)[found], tests.crs, kv
    return sheet.places[first], sheet.crs, kv
