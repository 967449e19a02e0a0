"""The loops for faces whose conductance follows both cells' water, as in MODFLOW-2005 (Harbaugh, 2005), and in UPW.

Such a flow can fall as the head above it rises, or rise with the head below. The linear solvers need the opposite, so
each derivative is split into a part that is safe for them and the rest.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray

HARMONIC, ARITHMETIC, LOGARITHMIC, MEAN_THICKNESS, UPSTREAM_THICKNESS = range(5)
LAST_WATER = 1e-3
"""The share of a cell's thickness over which a jump in MODFLOW's equations is spread."""
LEAST_SHARE = 1e-4
"""Of a vertical face's saturated resistance, and of its conductance."""
_LEAST_GAP = 0.01  # metres under a cell's top, from which on the cell above drains by gravity


class Sideways(NamedTuple):
    """The faces across the rows or the columns. Shares are of the cell that owns the face, when all is saturated."""

    means: IntArray  # for each layer
    conductance: FloatArray
    weight: FloatArray  # of the two transmissivities if their mean is logarithmic, or else as `MeanFaces.own_share`
    thickness_share: FloatArray
    wall_share: FloatArray  # a barrier's share of the resistance


class Downwards(NamedTuple):
    """The faces between layers."""

    upper: FloatArray  # the saturated resistance above the face
    lower: FloatArray
    between: FloatArray  # that of a barrier
    least: FloatArray  # the resistance that is always left
    base: FloatArray  # water perches on the lower cell while the head there is under this level
    by_gravity: FloatArray  # what the upper cell passes as it dries
    can_dry: BoolArray  # the upper cell, or if that is a gap or a confining bed, the one above it
    upper_varies: bool
    lower_fades_over: float  # the share of its thickness below its top over which the lower resistance goes, or 0


class Wetness(NamedTuple):
    fraction: FloatArray
    slope: FloatArray
    is_out: BoolArray
    least: float  # a cell counts as at least this share as wet as the one upstream, so that it can fill again


class FaceSlopes(NamedTuple):
    """How fast each face's flow rises with its own cell's head and falls with the next one's, and the share that it
    takes of a change in the logarithm of either's conductivity."""

    by_own: FloatArray
    by_next: FloatArray
    own_rest: FloatArray
    next_rest: FloatArray
    own_share: FloatArray
    next_share: FloatArray


@kernel
def _wet_mean(mean: int, weight: float, thick: float, f1: float, f2: float) -> tuple[float, float, float]:
    """The conductance as a share of the saturated one, and the shares that it takes of changes in `f1` and in K."""
    if mean == HARMONIC:
        own, other = weight * f2, (1 - weight) * f1
        share = own / (own + other)
        return f1 * f2 / (own + other), share, share
    if mean == MEAN_THICKNESS:
        wetted = thick * f1 + (1 - thick) * f2
        by_fraction, by_k = thick * f1 / wetted, weight
    else:
        own, other = weight * f1, (1 - weight) * f2
        wetted, by_k = own + other, own / (own + other)
        if mean == LOGARITHMIC:
            wetted = _logarithmic_mean(own, other) / _logarithmic_mean(weight, 1 - weight)
            by_k = 0.5 if abs(own - other) < 1e-5 * own else (own - _logarithmic_mean(own, other)) / (own - other)
        by_fraction = by_k
    # These means would keep a dry cell's faces open.
    if min(f1, f2) < LAST_WATER * wetted:
        return min(f1, f2) / LAST_WATER, 1.0 if f1 < f2 else 0.0, weight
    return wetted, by_fraction, by_k


@kernel
def _logarithmic_mean(first: float, second: float) -> float:
    return 0.5 * (first + second) if abs(first - second) < 1e-5 * first else (first - second) / math.log(first / second)


@kernel
def _safe(exact: float, conductance: float) -> float:
    """Far below zero it is the conductance, which gives Picard's step."""
    return max(exact, min(conductance, 0.4 * conductance - exact))


@kernel
def flow_sideways(
    faces: Sideways, wetness: Wetness, stride: int, saturated_flow: FloatArray,
    flow: FloatArray, found: FaceSlopes,
) -> None:  # fmt: skip
    means, conductance, weight, thickness_share, wall_share = faces
    by_own, by_next, own_rest, next_rest, own_share, next_share = found
    fraction, slope, is_out, least = wetness
    plane = len(flow) // len(means)
    for layer in range(len(means)):
        for c in range(layer * plane, (layer + 1) * plane - stride):
            if conductance[c] == 0 or is_out[c] or is_out[c + stride]:
                flow[c] = by_own[c] = by_next[c] = own_rest[c] = next_rest[c] = 0.0
                continue
            full, thick, wall, f1, f2 = (
                saturated_flow[c],
                thickness_share[c],
                wall_share[c],
                fraction[c],
                fraction[c + stride],
            )
            forward = full > 0 or (full == 0 and f1 > f2)
            if means[layer] == UPSTREAM_THICKNESS:
                d1, d2 = (2 * thick, 0.0) if forward else (0.0, 2 * (1 - thick))
                wetted, by_k = d1 * f1 + d2 * f2, weight[c]
            else:
                upstream = max(f1 if forward else f2, 1e-30)
                is_dry, is_lifted = upstream == 1e-30, (f2 if forward else f1) < least * upstream
                downstream = max(f2 if forward else f1, least * upstream)
                f1, f2 = (upstream, downstream) if forward else (downstream, upstream)
                wetted, by_fraction, by_k = _wet_mean(means[layer], weight[c], thick, f1, f2)
                if wall > 0:
                    height = thick * f1 + (1 - thick) * f2
                    in_wall, in_cells = wall / height, (1 - wall) / wetted
                    wetted, wall = 1 / (in_wall + in_cells), in_wall / (in_wall + in_cells)
                    by_fraction += wall * (thick * f1 / height - by_fraction)
                if is_lifted:
                    by_fraction = 1.0 if forward else 0.0
                d1, d2 = wetted * by_fraction / f1, wetted * (1 - by_fraction) / f2
                wetted = 0.0 if is_dry else wetted
            flow[c], secant = full * wetted, conductance[c] * wetted
            own, other = secant + full * d1 * slope[c], secant - full * d2 * slope[c + stride]
            safe_own, safe_other = _safe(own, secant), _safe(other, secant)
            by_own[c], by_next[c], own_rest[c], next_rest[c] = safe_own, safe_other, own - safe_own, other - safe_other
            own_share[c], next_share[c] = (1 - wall) * by_k, (1 - wall) * (1 - by_k)


@kernel
def flow_downwards(
    faces: Downwards, wetness: Wetness, stride: int, head: FloatArray, flow: FloatArray,
    found: FaceSlopes,
) -> None:  # fmt: skip
    """A dry cell, which MODFLOW takes out, here passes on what it is given.

    A confined cell with a head under its bottom draws water up from a water table below it, as in MODFLOW.
    """
    upper, lower, between, least, base, by_gravity, can_dry, upper_varies, fade = faces
    by_own, by_next, own_rest, next_rest, own_share, next_share = found
    fraction, slope = wetness.fraction, wetness.slope
    for c in range(len(head) - stride):
        if least[c] == np.inf:
            continue
        high, low = head[c], head[c + stride]
        r1, d1 = (upper[c] * fraction[c], upper[c] * slope[c]) if upper_varies else (upper[c], 0.0)
        r2, d2 = lower[c], 0.0
        if fade > 0:
            left = 1 - (1 - fraction[c + stride]) / fade
            r2, d2 = (r2 * left, r2 * slope[c + stride] / fade) if left >= 0 else (0.0, 0.0)
        resistance, saturated = r1 + r2 + between[c], 1 / max(upper[c] + lower[c] + between[c], least[c])
        shares = r1 / max(resistance, least[c]), r2 / max(resistance, least[c])
        if resistance < least[c]:
            resistance, d1, d2, shares = least[c], 0.0, 0.0, (upper[c] * saturated, lower[c] * saturated)
        secant, perches = 1 / resistance, low < base[c]
        passed, next_secant = secant * (high - max(low, base[c])), 0.0 if perches else secant
        own, other = secant * (1 - passed * d1), next_secant + secant * passed * d2
        if perches and (can_dry[c] or high >= base[c] or wetness.is_out[c + stride]):
            dry, gap = saturated if high < low else LEAST_SHARE * saturated, base[c] - low
            if dry * (high - low) > passed:
                passed, shares = dry * (high - low), (upper[c] * saturated, lower[c] * saturated)
                secant = next_secant = own = other = dry
            # Without the lower resistance, a cell passes as much when all but dry as when full.
            dry = by_gravity[c] / max(gap, _LEAST_GAP)
            if high > low and dry * (min(high, base[c]) - low) > passed:
                passed, shares, secant = dry * (min(high, base[c]) - low), (1.0, 0.0), dry
                own = dry if high < base[c] else 0.0
                next_secant = other = dry if gap < _LEAST_GAP else dry - passed / gap
        flow[c], own_share[c], next_share[c] = passed, shares[0], shares[1]
        by_own[c], by_next[c] = max(own, secant), max(other, next_secant, 0.0)
        own_rest[c], next_rest[c] = min(own - secant, 0.0), min(other - next_secant, 0.0)
