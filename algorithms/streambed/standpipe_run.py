"""The steps of a 'Standpipe tests' run."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.arrays import FloatArray, IntArray
from ...core.language import tr
from ...core.model.units import LENGTH, RATIO
from ...core.streambed.problems import SiteProblems
from ...core.streambed.standpipe import Readings, Standpipes, analyse_standpipes, check_standpipes
from ..framework.run import Run
from .clock import read_seconds
from .sites import SECONDS, Column, Sheet, fail_rows, read_sheet, write_results

_LENGTHS = ("depth", "pipe_diameter", "tube_diameter", "pipe_error", "tube_error", "depth_error", "capillary_rise")


def run_standpipe(run: Run) -> None:
    readings = read_sheet(run, "READINGS", ("time", "head"), repeats=True)
    sites = read_sheet(run, "SITES", _LENGTHS)
    readings.table.require("time", "head")
    sites.table.require("depth")
    numbers = {key: number for number, key in enumerate(dict.fromkeys(sites.keys + readings.keys))}
    spelling = dict(zip(readings.keys + sites.keys, readings.sites + sites.sites))
    problems = SiteProblems([spelling[key] for key in numbers], from_sheet=True)
    of_site, of_reading = (np.array([numbers[key] for key in sheet.keys]) for sheet in (sites, readings))
    problems.fail(np.setdiff1d(of_reading, of_site), tr("it has readings, but is missing from SITES"))
    problems.fail(np.setdiff1d(of_site, of_reading), tr("it is in SITES, but missing from READINGS"))
    problems.fail(np.flatnonzero(np.bincount(of_site) > 1), tr("it is in SITES more than once"))
    pipes = Standpipes(*_read_sizes(run, sites, of_site, problems))
    check_standpipes(pipes, problems)
    measured = _read_readings(readings, of_reading, problems)
    run.progress(50)
    found = analyse_standpipes(pipes, measured, run.number("REFERENCE_TEMPERATURE", least=0), problems, run)
    problems.tell(run)

    columns = [
        Column("kv", float, found.kv),
        Column("error_pct", float, 100 * found.relative_error),
        Column("slope", float, found.slope),
        Column("r2", float, found.r2),
        Column("readings", int, found.counts),
        Column("bent", int, (found.fit.bend != 0).astype(int)),
    ]
    places = np.full((len(numbers), 2), np.nan)
    places[of_site] = sites.places
    write_results(run, problems, columns, places, sites.crs, ("kv", found.kv))
    if run.outputs.wanted("REPORT"):
        from .reports import write_standpipe_report

        write_standpipe_report(run, problems, found)


def _read_sizes(run: Run, sites: Sheet, of_site: IntArray, problems: SiteProblems) -> list[FloatArray]:
    """For each field of `Standpipes`: each site's own value, or else the parameter's."""
    sizes: list[FloatArray] = []
    faults: dict[int, str] = {}
    for name in Standpipes._fields:
        number = run.number(name.upper(), least=0) if run.has(name.upper()) else None
        quantity = LENGTH if name in _LENGTHS else RATIO if name == "anisotropy" else None
        own = sites.table.numbers(name, quantity, SECONDS, faults=faults)
        if number is None and not sites.table.has(name) and name.endswith("diameter"):
            raise InputError(tr(
                "{parameter} is needed, in metres: as a number, or as the field '{field}' of SITES.",
                parameter=name.upper(), field=name,
            ))  # fmt: skip
        sizes.append(values := np.full(len(problems.names), np.nan if number is None else number))
        values[of_site] = np.where(np.isnan(own), values[of_site], own)
    fail_rows(problems, faults, of_site)
    return sizes


def _read_readings(readings: Sheet, site: IntArray, problems: SiteProblems) -> Readings:
    faults: dict[int, str] = {}
    time = read_seconds(readings.table, site, faults)
    head = readings.table.numbers("head", LENGTH, SECONDS, faults=faults)
    fail_rows(problems, faults, site)
    return Readings(site, time, head)
