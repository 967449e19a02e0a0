"""Falling-head tests in a standpipe (Hvorslev), for many sites at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, divide

_BEND = 0.25  # change in the slope from one half of a test to the other
_CERTAIN = 3.0  # standard errors


@dataclass(frozen=True, eq=False)
class Fit:
    """By site: time = intercept + slope ln(h₀/h). `bend` is the slope's relative change over half the test, if real."""

    slope: Array
    intercept: Array
    slope_error: Array
    r2: Array
    bend: Array


def fit_readings(site: Array, time: Array, head: Array, sites: int) -> Fit:
    """Readings are in order of site and time. Each site's first gives h₀, and the others are fitted."""
    first = np.diff(site, prepend=-1) != 0
    start = np.flatnonzero(first)[np.cumsum(first) - 1]
    x = np.log(head[start] / head)[~first]
    y = (time - time[start])[~first]
    site = site[~first]

    def total(values: Array) -> Array:
        return np.bincount(site, values, sites)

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


def conductivity(fit: Fit, sizes: dict[str, Array]) -> tuple[Array, Array]:
    """Kv, and its relative error. `sizes` has each size, its `_error`, and Kv/Kh as `anisotropy` or NaN."""
    tube, pipe = sizes["tube_diameter"], sizes["pipe_diameter"]
    length = sizes["depth"] + np.pi * pipe / 11 * np.sqrt(np.nan_to_num(sizes["anisotropy"]))
    errors = 2 * sizes["tube_error"] / tube, 2 * sizes["pipe_error"] / pipe, sizes["depth_error"] / length
    relative = np.sqrt(sum(part**2 for part in errors) + divide(fit.slope_error, fit.slope) ** 2)
    return divide((tube / pipe) ** 2 * length, fit.slope), relative
