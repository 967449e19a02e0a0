"""Falling-head tests in a standpipe (Hvorslev, 1951), for many sites at once, in metres and seconds.

       | |     the tube, of diameter d
       |~| --
       | |   h, the head
~~~~~ |   | ~~~~~ the stream
______|   |______
::::::|:::|::::::  L, the depth in the bed     Kv = (d / D)² L ln(h₀ / h) / t
:::::::::::::::::
        D, the pipe
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, divide, sum_by
from ..language import tr
from ..log import Log
from ._water import at_temperature, check_temperature
from .problems import SiteProblems

_BEND = 0.25  # change in the slope from one half of a test to the other
_CERTAIN = 3.0  # standard errors
_LEAST_READINGS = 3
_WIDEST_PIPE, _DEEPEST, _HIGHEST_HEAD = 2.0, 10.0, 10.0  # m
_READING_ERROR = 0.002  # m: a rise within this may be a slip of the eye


class Standpipes(NamedTuple):
    """By site. `anisotropy` is Kv/Kh. It and the `temperature` are NaN where they are not known."""

    depth: FloatArray
    pipe_diameter: FloatArray
    tube_diameter: FloatArray
    pipe_error: FloatArray
    tube_error: FloatArray
    depth_error: FloatArray
    capillary_rise: FloatArray
    anisotropy: FloatArray
    temperature: FloatArray


class Readings(NamedTuple):
    site: IntArray
    time: FloatArray
    head: FloatArray


@dataclass(frozen=True, eq=False)
class Fit:
    """By site: time = intercept + slope ln(h₀/h). `bend` is the slope's relative change over half the test, if real."""

    slope: FloatArray
    intercept: FloatArray
    slope_error: FloatArray
    r2: FloatArray
    bend: FloatArray


@dataclass(frozen=True, eq=False)
class StandpipeResults:
    """By site. The first four are NaN for a site that has failed."""

    kv: FloatArray
    relative_error: FloatArray
    slope: FloatArray
    r2: FloatArray
    counts: IntArray  # of readings
    fit: Fit
    fitted: Readings  # in order, and less the capillary rise


def check_standpipes(pipes: Standpipes, problems: SiteProblems) -> None:
    for name in ("depth", "pipe_diameter", "tube_diameter"):
        problems.fail(~(getattr(pipes, name) > 0), tr("its {field} is missing or not above zero", field=name))
    for name in ("pipe_error", "tube_error", "depth_error", "capillary_rise"):
        problems.fail(~(getattr(pipes, name) >= 0), tr("its {field} is below zero", field=name))
    problems.fail(pipes.pipe_diameter > _WIDEST_PIPE, tr("its pipe_diameter is over 2 m; give it in metres"))
    problems.fail(pipes.tube_diameter > pipes.pipe_diameter, tr("its tube is wider than its pipe; give both in metres"))
    if problems.from_sheet:
        too_deep = tr("its depth is over 10 m; give the unit in the heading, as in 'depth (cm)'")
    else:
        too_deep = tr("its depth is over 10 m; give it in metres")
    problems.fail(pipes.depth > _DEEPEST, too_deep)
    problems.fail((pipes.temperature < 0) | (pipes.temperature > 100), tr("its temperature is not one of water in °C"))
    problems.fail(pipes.anisotropy < 0, tr("its anisotropy is below zero"))


def analyse_standpipes(
    pipes: Standpipes, readings: Readings, reference_temperature: float, problems: SiteProblems, log: Log
) -> StandpipeResults:
    """Of pipes that have been through `check_standpipes`."""
    check_temperature("reference_temperature", reference_temperature)
    sites = len(problems.names)
    fitted = _sound_readings(readings, pipes.capillary_rise, problems, log)
    fit = _fit(fitted, sites)
    given, used = (np.bincount(one.site, minlength=sites) for one in (readings, fitted))
    counts = np.where(problems.failed, given, used)
    problems.fail(fit.slope <= 0, tr("the level does not fall"))
    problems.doubt(counts == _LEAST_READINGS, tr("with three readings the error leaves out the slope's"))
    problems.doubt(fit.bend > 0, tr("the fit bends, as if K fell during the test"))
    problems.doubt(fit.bend < 0, tr("the fit bends, as if K rose during the test"))
    kv, error = _conductivity(fit, Standpipes(*(np.where(problems.failed, 1.0, values) for values in pipes)))
    kv = _at_reference(kv, pipes.temperature, reference_temperature, problems, log)
    kv, error, slope, r2 = (np.where(problems.failed, np.nan, values) for values in (kv, error, fit.slope, fit.r2))
    return StandpipeResults(kv, error, slope, r2, counts, fit, fitted)


def _sound_readings(readings: Readings, rise: FloatArray, problems: SiteProblems, log: Log) -> Readings:
    """Those of the sites that have not failed, in order of site and time."""
    site, time, head = readings
    head = head - np.nan_to_num(rise)[site]
    blank = np.isnan(time + head)
    problems.doubt(site[blank], tr("a reading with no time or no head is left out"))
    order = np.flatnonzero(~blank)[np.lexsort((time[~blank], site[~blank]))]
    site, time, head = site[order], time[order], head[order]
    same, gain = np.diff(site) == 0, np.diff(head)
    problems.fail(np.bincount(site, minlength=len(rise)) < _LEAST_READINGS, tr("it has fewer than three readings"))
    if np.any(rise > 0):
        too_low = tr("a head is zero or less, once the capillary rise is taken off")
    else:
        too_low = tr("a head is zero or less")
    problems.fail(site[head <= 0], too_low)
    problems.fail(site[1:][same & (np.diff(time) == 0)], tr("two readings have the same time"))
    problems.fail(site[1:][same & (gain > _READING_ERROR)], tr("the level is rising between two readings"))
    problems.doubt(site[1:][same & (gain > 0)], tr("the level is rising slightly between two readings"))
    # Only with a capillary rise does the heads' unit matter: the fit uses their ratios.
    if (head > _HIGHEST_HEAD).any() and np.any(rise > 0):
        if problems.from_sheet:
            log.warn(tr(
                "Heads of over 10 m are read in metres. If they are not, give the unit in the heading, "
                "as in 'head (cm)'."
            ))  # fmt: skip
        else:
            log.warn(tr("A head is over 10 m. Check that the heads are in metres."))
    sound = ~problems.failed[site]
    return Readings(site[sound], time[sound], head[sound])


def _fit(readings: Readings, sites: int) -> Fit:
    """Readings are in order of site and time. Each site's first gives h₀, and the others are fitted."""
    site, time, head = readings
    first = np.diff(site, prepend=-1) != 0
    start = np.flatnonzero(first)[np.cumsum(first) - 1]
    x = np.log(head[start] / head)[~first]
    y = (time - time[start])[~first]
    site = site[~first]

    def total(values: FloatArray) -> FloatArray:
        return sum_by(site, values, sites)

    count = total(np.ones(len(site)))
    mean_x, mean_y = divide(total(x), count), divide(total(y), count)
    x, y = x - mean_x[site], y - mean_y[site]
    spread = total(x * x)
    slope = divide(total(x * y), spread)
    rest = y - slope[site] * x
    misfit = total(rest * rest)
    # The part of x² that a straight line cannot explain.
    curve = x * x - divide(spread, count)[site] - divide(total(x**3), spread)[site] * x
    weight = total(curve * curve)
    curvature = divide(total(curve * rest), weight)
    explained = curvature**2 * weight
    bend = divide(2 * curvature * np.sqrt(3 * divide(spread, count)), slope)
    real = (count > 3) & (explained * (count - 3) > _CERTAIN**2 * (misfit - explained)) & (abs(bend) > _BEND)
    error = np.sqrt(divide(misfit, spread * np.maximum(count - 2, 0)))
    return Fit(slope, mean_y - slope * mean_x, error, 1 - divide(misfit, total(y * y)), np.where(real, bend, 0.0))


def _conductivity(fit: Fit, pipes: Standpipes) -> tuple[FloatArray, FloatArray]:
    """Kv, and its relative error."""
    tube, pipe = pipes.tube_diameter, pipes.pipe_diameter
    length = pipes.depth + np.pi * pipe / 11 * np.sqrt(np.nan_to_num(pipes.anisotropy))
    errors = 2 * pipes.tube_error / tube, 2 * pipes.pipe_error / pipe, pipes.depth_error / length
    relative = np.sqrt(sum(part**2 for part in errors) + divide(fit.slope_error, fit.slope) ** 2)
    return divide((tube / pipe) ** 2 * length, fit.slope), relative


def _at_reference(
    kv: FloatArray, measured: FloatArray, reference: float, problems: SiteProblems, log: Log
) -> FloatArray:
    """Kv at the reference temperature, where the temperature of the test is known."""
    unknown = np.isnan(measured)
    if unknown.all():
        log.note(tr("Kv is as measured: no temperature is given."))
        return kv
    problems.doubt(unknown, tr("it has no temperature, so Kv is not corrected"))
    log.note(tr("Kv is corrected to {reference:g} °C.", reference=reference))
    return at_temperature(kv, np.where(unknown | problems.failed, reference, measured), reference)
