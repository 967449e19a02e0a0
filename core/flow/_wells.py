"""Wells whose screens pass through several cells, and whose flows follow the heads there.

Without a radius, the rate is shared by K times wet screened thickness. With one, the well has a water level, and each
screen passes Thiem's flow between that and its cell, as in MODFLOW 6's MAW (Langevin and others, 2017):

        ~~~~~~~|   |~~~~~~~   head in the upper cell
               : | :
           --> : v :          a screen above the well's level seeps freely
        -------:   :-------
               :~~~:          level in the well
           --> :   : <--
        -------+---+-------   the level cannot fall below the lowest screen's base, so the rate is then cut back

Either way one unknown for each well, the level or the rate for each unit of K times thickness, is solved for here and
eliminated. What is left couples each of the well's cells to all the others.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray, ranges

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

PEACEMAN = 0.14
"""A cell's head is that at this share of its diagonal from a well in it (Peaceman, 1983)."""
LEAST_RESISTANCE = 0.01
"""The least of ln(r0 / r) + skin. A well that is wider than Peaceman's radius has all but its cell's head."""
_LAST_WATER = 0.01  # of a screen's length in its cell


class Screens(NamedTuple):
    """The screens of well `w` are those from `first[w]` to `first[w + 1]`, the lowest last."""

    first: IntArray
    has_level: BoolArray  # for each well: whether it has a radius
    ramp: FloatArray  # for each well without one: the wet thickness below which its rate fades
    entries: IntArray  # among those of the wells' stress
    cells: IntArray
    bottom: FloatArray
    top: FloatArray
    per_metre: FloatArray  # for each wet metre: Thiem's conductance, or without a radius K
    convertible: BoolArray
    lift: FloatArray = np.zeros(0)  # if given, what turns each cell's freshwater head into a level in a well with one


class ScreenFlows(NamedTuple):
    """The flows into the aquifer, and how they change.

    If the head at screen j rises by 1, screen i's flow falls by `slope[j]` if i is j, and rises by
    `response[i] * (slope[j] - net[j])`, so that the well's total falls by `net[j]`.
    """

    level: FloatArray  # for each well: NaN without a radius, or where it is dry
    flow: FloatArray
    slope: FloatArray
    net: FloatArray
    response: FloatArray

    @staticmethod
    def of(screens: Screens) -> ScreenFlows:
        flow, slope, net, response = np.zeros((4, len(screens.cells)))
        return ScreenFlows(np.full(len(screens.has_level), np.nan), flow, slope, net, response)


def owners(screens: Screens) -> IntArray:
    """The well that each screen belongs to."""
    return ranges(np.diff(screens.first))[0]


def coupling_matrix(screens: Screens, flows: ScreenFlows, free: BoolArray) -> csr_matrix | None:
    """The wells' part of Newton's matrix, less `net` on its diagonal. None if there is none."""
    moved = np.flatnonzero((flows.slope != flows.net) & free[screens.cells])
    if not len(moved):
        return None
    from scipy.sparse import csr_matrix

    well = owners(screens)[moved]
    pair, place = ranges(np.diff(screens.first)[well])
    column, row = moved[pair], screens.first[well[pair]] + place
    values = (flows.slope - flows.net)[column] * (np.where(row == column, 1.0, 0.0) - flows.response[row])
    values = np.where(free[screens.cells[row]], values, 0.0)
    return csr_matrix((values, (screens.cells[row], screens.cells[column])), shape=(len(free), len(free)))


@kernel
def screen_flows(screens: Screens, rate: FloatArray, head: FloatArray, flows: ScreenFlows) -> None:
    """`rate` has the inflow that each entry of the wells' stress asks for. Only each well's sum counts."""
    first, entries = screens.first, screens.entries
    for well in range(len(first) - 1):
        asked = 0.0
        for s in range(first[well], first[well + 1]):
            asked += rate[entries[s]]
        if screens.has_level[well]:
            _with_one_level(screens, well, asked, head, flows)
        else:
            _by_wet_thickness(screens, well, asked, head, flows)


@kernel
def _by_wet_thickness(screens: Screens, well: int, asked: float, head: FloatArray, flows: ScreenFlows) -> None:
    first, stop, ramp = screens.first[well], screens.first[well + 1], screens.ramp[well]
    flow, slope, net, response = flows.flow, flows.slope, flows.net, flows.response
    wet_thickness, total = 0.0, 0.0
    for s in range(first, stop):
        length = screens.top[s] - screens.bottom[s]
        depth = head[screens.cells[s]] - screens.bottom[s] if screens.convertible[s] else length
        wet = min(max(depth, 0.0), length)
        wet_thickness += wet
        # A layer's share fades smoothly in its last water, as a gravel's would otherwise end all at once beside a clay.
        x = min(wet / (_LAST_WATER * length), 1.0)
        weight, slope[s] = wet * x * (2 - x), (x * (4 - 3 * x) if depth < length else 0.0)
        if asked > 0 and s == stop - 1 and weight < 1e-6 * ramp:  # A dry well can still inject, at its foot.
            weight, slope[s] = 1e-6 * ramp, 0.0
        response[s] = screens.per_metre[s] * weight
        net[s] = 1.0 if 0.0 <= depth < length else 0.0
        total += response[s]
    delivered, fading, total = asked, 0.0, max(total, 1e-300)
    if asked < 0 and wet_thickness < ramp:
        x = wet_thickness / ramp
        delivered, fading = asked * x * x * (3 - 2 * x), -asked * 6 * x * (1 - x) / ramp
    for s in range(first, stop):
        response[s] /= total
        flow[s] = delivered * response[s]
        net[s] *= fading
        slope[s] *= -delivered * screens.per_metre[s] / total


@kernel
def _thiem(screens: Screens, s: int, head: float, level: float) -> tuple[float, float, float]:
    """A screen's flow into the aquifer, how fast that rises with the level, and how fast it falls with the head."""
    bottom, length, per_metre = screens.bottom[s], screens.top[s] - screens.bottom[s], screens.per_metre[s]
    inside, outside = max(level - bottom, 0.0), max(head - bottom, 0.0)
    is_partly_wet = screens.convertible[s] and max(inside, outside) < length
    conductance = per_metre * (max(inside, outside) if is_partly_wet else length)
    wetting = per_metre * abs(inside - outside) if is_partly_wet else 0.0
    by_level = conductance + (wetting if inside > outside else 0.0) if level > bottom else 0.0
    by_head = conductance + (wetting if outside >= inside else 0.0) if head > bottom else 0.0
    return conductance * (inside - outside), by_level, by_head


@kernel
def _beside(screens: Screens, s: int, head: FloatArray) -> float:
    return float(head[screens.cells[s]] + (screens.lift[s] if len(screens.lift) else 0.0))


@kernel
def _with_one_level(screens: Screens, well: int, asked: float, head: FloatArray, flows: ScreenFlows) -> None:
    first, stop = screens.first[well], screens.first[well + 1]
    low, high, full = screens.bottom[stop - 1], -np.inf, 0.0
    for s in range(first, stop):
        high = max(high, _beside(screens, s, head), screens.top[s])
        full += screens.per_metre[s] * (screens.top[s] - screens.bottom[s])
    level, high = low, high + max(asked, 0.0) / full + 1.0
    excess, stiffness = 0.0, 0.0
    # Newton's method on the level, kept within a bracket.
    for iteration in range(100):
        excess, stiffness = -asked, 0.0
        for s in range(first, stop):
            flows.flow[s], flows.response[s], flows.slope[s] = _thiem(screens, s, _beside(screens, s, head), level)
            excess += flows.flow[s]
            stiffness += flows.response[s]
        if iteration == 0 and excess >= 0:
            for s in range(first, stop):
                flows.response[s], flows.net[s] = 0.0, flows.slope[s]
            flows.level[well] = level if excess < -asked else np.nan
            return
        low, high = (low, level) if excess > 0 else (level, high)
        if stiffness > 0 and abs(excess) <= 1e-11 * stiffness * (1.0 + abs(level)):
            break
        level = level - excess / stiffness if stiffness > 0 else low
        if not low < level < high:
            level = 0.5 * (low + high)
    for s in range(first, stop):
        flows.response[s] /= stiffness
        flows.flow[s] -= flows.response[s] * excess
        flows.net[s] = 0.0
    flows.level[well] = level
