"""The steps of a 'Conductivity from grain sizes' run."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.language import tr
from ...core.model.units import CONDUCTIVITY, RATIO, Quantity
from ...core.streambed.grains import RANGES, estimates, size_passing
from ...core.streambed.water import at_temperature
from ...core.words import quoted
from ..framework.run import Run
from ..tables.table import Table
from .sites import SECONDS, Problems, Sheet, read_sheet, read_temperature, write_results

_FLAGS = {"beyer": "in_range", "hazen": "hazen_ok", "kozeny": "kozeny_ok"}
_GRAIN = Quantity(1, fixed=("mm", 0.001))


def run_grainsize(run: Run) -> None:
    sheet = read_sheet(run, "SAMPLES", ("d10", "d60", "size", "passing", "porosity"), repeats=True)
    table = sheet.table
    curves = {}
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
    problems = Problems([sheet.sites[row] for row in first])
    porosity = np.full(len(first), np.nan)
    np.fmax.at(porosity, sample, table.numbers("porosity", RATIO, faults=faults))
    if table.has("d10"):
        d10, d60 = (_millimetres(table, name, faults) for name in ("d10", "d60"))
        problems.add_faults(faults, sample)
        problems.add(np.flatnonzero(np.isnan(d10)), tr("it has no d10"))
    else:
        curves = _curves(run, table, sample, problems, faults)
        d10, d60 = (np.array([size_passing(*curve, percent) for curve in curves.values()]) for percent in (10, 60))
        problems.add(
            np.flatnonzero(np.isnan(d10)), tr("it has no d10, as its curve does not cross 10 % between its sieves")
        )
    problems.add(np.flatnonzero((d10 <= 0) | (d60 <= 0)), tr("its d10 or d60 is zero or less"))
    problems.add(np.flatnonzero(d10 > d60), tr("its d10 is above its d60"))
    problems.add(np.flatnonzero((porosity <= 0) | (porosity >= 1)), tr("its porosity is not between 0 and 1"))
    problems.add(
        np.flatnonzero(np.isnan(d60)), tr("it has no d60, so only Hazen's K is given, and its range is unknown"), False
    )

    temperature = read_temperature(run, "TEMPERATURE")
    usable, porosity = (np.where(problems.failed, np.nan, values) for values in (d10, porosity))
    columns: dict[str, Any] = {"site": problems.names, "d10": d10, "d60": d60, "uniformity": d60 / usable}
    for method, (k, in_range) in estimates(usable, d60, porosity).items():
        columns[f"k_{method}"] = at_temperature(k, 10.0, temperature)
        columns[_FLAGS[method]] = [None if np.isnan(value) else int(flag) for value, flag in zip(k, in_range)]
        outside = np.flatnonzero(~np.isnan(k + d60) & ~in_range)
        text = tr(
            "it is outside {method}'s range, which is {limits}", method=method.capitalize(), limits=RANGES[method]
        )
        problems.add(outside, text, False)
    columns["note"] = [*map(problems.note, range(len(first)))]
    problems.tell(run)
    run.note(tr("K is for water at {temperature:g} °C.", temperature=temperature))
    if np.isnan(porosity).any():
        run.note(tr("Where no porosity is given, Kozeny-Carman takes 0.255 (1 + 0.83 ^ uniformity)."))
    places, crs, measured = _compare(run, sheet, first)
    kinds: dict[str, type] = {"site": str, "note": str, **dict.fromkeys(_FLAGS.values(), int)}
    write_results(run, columns, kinds, places, crs, "k_beyer")
    if run.outputs.wanted("REPORT"):
        from .reports import write_grains_report

        write_grains_report(run, columns, curves, measured)


def _millimetres(table: Table, name: str, faults: dict[int, str]) -> Array:
    return table.numbers(name, None, faults=faults) * (table.factor(name, _GRAIN, SECONDS) / _GRAIN.factor(SECONDS))


def _curves(
    run: Run, table: Table, sample: Array, problems: Problems, faults: dict[int, str]
) -> dict[int, tuple[Array, Array]]:
    """Each sample's sieve sizes and the per cent that passes them, both rising."""
    size, passing = _millimetres(table, "size", faults), table.numbers("passing", None, faults=faults)
    problems.add_faults(faults, sample)
    if np.fmax.reduce(passing) <= 1:
        run.note(tr("{layer}: nothing in 'passing' is above 1, so it is read as a fraction.", layer=table.label))
        passing = 100 * passing
    # The pan under the last sieve has no size.
    rows = np.flatnonzero((size > 0) & ~np.isnan(passing))
    rows = rows[np.lexsort((passing[rows], size[rows], sample[rows]))]
    impossible = (passing < 0) | (passing > 100.5) | (size < 0)
    problems.add(np.unique(sample[impossible]), tr("a size is negative, or its passing not 0 to 100 %"))
    falls = (np.diff(sample[rows]) == 0) & ((np.diff(passing[rows]) < 0) | (np.diff(size[rows]) == 0))
    problems.add(
        np.unique(sample[rows[1:][falls]]),
        tr("its passing does not rise with the size; it may be what is retained, or two samples"),
    )
    parts = np.split(rows, np.searchsorted(sample[rows], np.arange(1, len(problems.names))))
    return {number: (size[part], passing[part]) for number, part in enumerate(parts)}


def _compare(run: Run, sheet: Sheet, first: Array) -> tuple[Array, Any, Array]:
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
            run.warn(tr("{names}: missing from {layer}, so it is not compared.", names=quoted(missing), layer=table))
    kv = np.append(tests.table.numbers("kv", CONDUCTIVITY, SECONDS) / CONDUCTIVITY.factor(SECONDS), np.nan)[found]
    if np.isnan(sheet.places).all():
        return np.append(tests.places, [[np.nan, np.nan]], axis=0)[found], tests.crs, kv
    return sheet.places[first], sheet.crs, kv
