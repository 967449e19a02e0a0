"""The steps of a 'Standpipe tests' run."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.units import LENGTH, RATIO
from ...core.streambed.standpipe import conductivity, fit_readings
from ...core.streambed.water import at_temperature
from ..framework.run import Run
from .sites import SECONDS, Problems, Sheet, read_seconds, read_sheet, read_temperature, write_results

_LENGTHS = ("depth", "pipe_diameter", "tube_diameter", "pipe_error", "tube_error", "depth_error", "capillary_rise")
_LEAST_READINGS = 3
_WIDEST_PIPE, _DEEPEST, _HIGHEST_HEAD = 2.0, 10.0, 10.0  # m
_READING_ERROR = 0.002  # m: a rise within this may be a slip of the eye


def run_standpipe(run: Run) -> None:
    readings = read_sheet(run, "READINGS", ("time", "head"), repeats=True)
    sites = read_sheet(run, "SITES", _LENGTHS)
    readings.table.require("time", "head")
    sites.table.require("depth")
    numbers = {key: number for number, key in enumerate(dict.fromkeys(sites.keys + readings.keys))}
    spelling = dict(zip(readings.keys + sites.keys, readings.sites + sites.sites))
    names = [spelling[key] for key in numbers]
    problems = Problems(names)
    of_site, of_reading = (np.array([numbers[key] for key in sheet.keys]) for sheet in (sites, readings))
    counts = np.bincount(of_reading, minlength=len(names))
    problems.add(np.setdiff1d(of_reading, of_site), tr("it has readings, but is missing from SITES"))
    problems.add(np.flatnonzero(counts == 0), tr("it is in SITES, but missing from READINGS"))
    problems.add(np.flatnonzero(np.bincount(of_site) > 1), tr("it is in SITES more than once"))
    sizes = _sizes(run, sites, of_site, problems)
    site, time, head = _readings(run, readings, of_reading, sizes["capillary_rise"], problems)
    run.progress(50)

    fit = fit_readings(site, time, head, len(names))
    counts = np.where(problems.failed, counts, np.bincount(site, minlength=len(names)))
    problems.add(np.flatnonzero(fit.slope <= 0), tr("the level does not fall"))
    problems.add(
        np.flatnonzero(counts == _LEAST_READINGS), tr("with three readings the error leaves out the slope's"), False
    )
    problems.add(np.flatnonzero(fit.bend > 0), tr("the fit bends, as if K fell during the test"), False)
    problems.add(np.flatnonzero(fit.bend < 0), tr("the fit bends, as if K rose during the test"), False)
    kv, error = conductivity(fit, {name: np.where(problems.failed, 1.0, values) for name, values in sizes.items()})
    kv = _at_reference(run, kv, sizes["temperature"], problems)
    problems.tell(run)

    results = {"kv": kv, "error_pct": 100 * error, "slope": fit.slope, "r2": fit.r2}
    columns = {
        "site": problems.names, **{name: np.where(problems.failed, np.nan, values) for name, values in results.items()},
        "readings": counts, "bent": (fit.bend != 0).astype(int), "note": [*map(problems.note, range(len(names)))],
    }  # fmt: skip
    places = np.full((len(names), 2), np.nan)
    places[of_site] = sites.places
    write_results(run, columns, {"site": str, "readings": int, "bent": int, "note": str}, places, sites.crs, "kv")
    if run.outputs.wanted("REPORT"):
        from .reports import write_standpipe_report

        write_standpipe_report(run, columns, fit, (site, time, head))


def _at_reference(run: Run, kv: Array, measured: Array, problems: Problems) -> Array:
    """Kv at the reference temperature, where the temperature of the test is known."""
    reference = read_temperature(run, "REFERENCE_TEMPERATURE")
    unknown = np.isnan(measured)
    if unknown.all():
        run.note(tr("Kv is as measured: no temperature is given."))
        return kv
    problems.add(np.flatnonzero(unknown), tr("it has no temperature, so Kv is not corrected"), False)
    run.note(tr("Kv is corrected to {reference:g} °C.", reference=reference))
    return at_temperature(kv, np.where(unknown | problems.failed, reference, measured), reference)


def _sizes(run: Run, sites: Sheet, of_site: Array, problems: Problems) -> dict[str, Array]:
    """Each site's own value, or else the parameter's."""
    sizes = {}
    faults: dict[int, str] = {}
    for name in (*_LENGTHS, "anisotropy", "temperature"):
        number = run.number(name.upper(), least=0) if run.has(name.upper()) else None
        quantity = LENGTH if name in _LENGTHS else RATIO if name == "anisotropy" else None
        own = sites.table.numbers(name, quantity, SECONDS, faults=faults)
        if number is None and not sites.table.has(name) and name.endswith("diameter"):
            raise InputError(tr(
                "{parameter} is needed, in metres: as a number, or as the field '{field}' of SITES.",
                parameter=name.upper(), field=name,
            ))  # fmt: skip
        sizes[name] = np.full(len(problems.names), np.nan if number is None else number)
        sizes[name][of_site] = np.where(np.isnan(own), sizes[name][of_site], own)
    problems.add_faults(faults, of_site)
    for name in _LENGTHS:
        if name in _LENGTHS[:3]:
            problems.add(np.flatnonzero(~(sizes[name] > 0)), tr("its {field} is missing or not above zero", field=name))
        else:
            problems.add(np.flatnonzero(~(sizes[name] >= 0)), tr("its {field} is below zero", field=name))
    for where, text in (
        (sizes["pipe_diameter"] > _WIDEST_PIPE, tr("its pipe_diameter is over 2 m; give it in metres")),
        (sizes["tube_diameter"] > sizes["pipe_diameter"], tr("its tube is wider than its pipe; give both in metres")),
        (sizes["depth"] > _DEEPEST, tr("its depth is over 10 m; give the unit in the heading, as in 'depth (cm)'")),
        ((sizes["temperature"] < 0) | (sizes["temperature"] > 100), tr("its temperature is not one of water in °C")),
        (sizes["anisotropy"] < 0, tr("its anisotropy is below zero")),
    ):
        problems.add(np.flatnonzero(where), text)
    return sizes


def _readings(run: Run, readings: Sheet, site: Array, rise: Array, problems: Problems) -> tuple[Array, Array, Array]:
    """Those of the sound sites, in order of site and time."""
    faults: dict[int, str] = {}
    time = read_seconds(readings.table, site, faults)
    head = readings.table.numbers("head", LENGTH, SECONDS, faults=faults) - np.nan_to_num(rise)[site]
    problems.add_faults(faults, site)
    blank = np.isnan(time + head)
    problems.add(np.unique(site[blank]), tr("a reading with no time or no head is left out"), False)
    order = np.flatnonzero(~blank)[np.lexsort((time[~blank], site[~blank]))]
    site, time, head = site[order], time[order], head[order]
    same, gain = np.diff(site) == 0, np.diff(head)
    counts = np.bincount(site, minlength=len(rise))
    problems.add(np.flatnonzero(counts < _LEAST_READINGS), tr("it has fewer than three readings"))
    if np.any(rise > 0):
        too_low = tr("a head is zero or less, once the capillary rise is taken off")
    else:
        too_low = tr("a head is zero or less")
    problems.add(np.unique(site[head <= 0]), too_low)
    problems.add(np.unique(site[1:][same & (np.diff(time) == 0)]), tr("two readings have the same time"))
    problems.add(np.unique(site[1:][same & (gain > _READING_ERROR)]), tr("the level is rising between two readings"))
    problems.add(np.unique(site[1:][same & (gain > 0)]), tr("the level is rising slightly between two readings"), False)
    # Only with a capillary rise does the heads' unit matter: the fit uses their ratios.
    if (head > _HIGHEST_HEAD).any() and np.any(rise > 0):
        run.warn(tr(
            "Heads of over 10 m are read in metres. If they are not, give the unit in the heading, as in 'head (cm)'."
        ))  # fmt: skip
    sound = ~problems.failed[site]
    return site[sound], time[sound], head[sound]
