"""Wells whose level is held, limited or overflows, with the screens of MODFLOW 6's MAW (Langevin and others, 2017)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray
from ._wells import ScreenFlows, Screens, _beside

DEEPEST = 1e4  # metres under its foot, where a well that does not seep is cut back at last


class Controls(NamedTuple):
    """Those of `WellControls` in one step, for some of the `wells` of the screens.

    A casing gives `storing` times the fall from its level `before`, and that flow is left in `released`.
    """

    wells: IntArray
    by_mean_level: BoolArray
    seeps: BoolArray
    storing: FloatArray
    before: FloatArray
    released: FloatArray
    is_open: BoolArray
    held: FloatArray
    limit: FloatArray
    fade_level: FloatArray
    fade_length: FloatArray
    overflow_level: FloatArray
    overflow_conductance: FloatArray
    overflow_length: FloatArray


@kernel
def controlled_flows(
    screens: Screens, controls: Controls, rate: FloatArray, head: FloatArray, flows: ScreenFlows
) -> None:
    """Replaces what `screen_flows` found for these wells."""
    for c in range(len(controls.wells)):
        well = controls.wells[c]
        first, stop = screens.first[well], screens.first[well + 1]
        asked = 0.0
        for s in range(first, stop):
            asked += rate[screens.entries[s]]
        level, is_free, slowed = controls.held[c], False, False
        if asked != 0 and not np.isnan(controls.limit[c]):
            asked, slowed = _within_limit(screens, controls, c, asked, head, flows)
        if np.isnan(level):
            level, is_free = _level(screens, controls, c, asked, head, flows)
        total, stiffness = _through_screens(screens, controls, c, level, head, flows)
        supply, falling = _supply(controls, c, asked, level)
        is_free, controls.released[c] = is_free and stiffness > 0, _from_casing(controls, c, level)[0]
        returned = stiffness / (stiffness + falling) if is_free else 0.0  # of what one screen takes in, by them all
        for s in range(first, stop):
            flows.response[s] = flows.response[s] / stiffness if is_free else 0.0
            flows.flow[s] += flows.response[s] * (supply - total) * returned
            flows.net[s] = flows.slope[s] * (1 - returned) + (flows.net[s] * returned if slowed else 0.0)
            if not controls.is_open[c]:
                flows.flow[s], flows.slope[s], flows.net[s], flows.response[s] = 0.0, 0.0, 0.0, 0.0
        flows.level[well] = level if controls.is_open[c] and (stiffness > 0 or total != 0) else np.nan


@kernel
def _within_limit(
    screens: Screens, controls: Controls, c: int, asked: float, head: FloatArray, flows: ScreenFlows
) -> tuple[float, bool]:
    """The rate, and whether it follows the heads, by the slopes left in `net`. In this, MAW lets all screens seep."""
    well, limit = controls.wells[c], controls.limit[c]
    possible = -_supply(controls, c, 0.0, limit)[0]
    for s in range(screens.first[well], screens.first[well + 1]):
        foot, outside = screens.bottom[s], _beside(screens, s, head)
        flow, _, slope = _through_screen(screens, controls, c, s, max(limit, foot), max(outside, foot))
        possible, flows.net[s] = possible + flow, slope if outside > foot else 0.0
    share = possible / asked
    return asked * min(max(share, 0.0), 1.0), 0 < share < 1


@kernel
def _level(
    screens: Screens, controls: Controls, c: int, asked: float, head: FloatArray, flows: ScreenFlows
) -> tuple[float, bool]:
    """And whether it is free to move."""
    well, low, high, full = controls.wells[c], np.inf, -np.inf, 0.0
    for s in range(screens.first[well], screens.first[well + 1]):
        low, high = min(low, screens.bottom[s]), max(high, _beside(screens, s, head), screens.top[s])
        full += screens.per_metre[s] * (screens.top[s] - screens.bottom[s])
    low = low if controls.seeps[c] else low - DEEPEST
    if _through_screens(screens, controls, c, low, head, flows)[0] >= _supply(controls, c, asked, low)[0]:
        return low, False
    level, high = high, 2 * high - low + max(_supply(controls, c, asked, high)[0], 0.0) / full
    # Newton's method, kept within a bracket that every third step halves.
    for iteration in range(200):
        total, stiffness = _through_screens(screens, controls, c, level, head, flows)
        supply, falling = _supply(controls, c, asked, level)
        excess, stiffness = total - supply, stiffness + falling
        if abs(excess) <= 1e-12 * stiffness * (1.0 + abs(level)):
            break
        low, high = (low, level) if excess > 0 else (level, high)
        level = level - excess / stiffness if stiffness > 0 else low
        if not low < level < high or (iteration > 10 and iteration % 3 == 0):
            level = 0.5 * (low + high)
    return level, True


@kernel
def _supply(controls: Controls, c: int, asked: float, level: float) -> tuple[float, float]:
    """What the pump and the casing add, less what overflows, and how fast that falls as the level rises."""
    supply, falling = asked, 0.0
    if np.isnan(controls.limit[c]) and not np.isnan(controls.fade_level[c]):
        share, slope = _smooth_step(level - controls.fade_level[c], controls.fade_length[c])
        supply, falling = asked * (share if asked < 0 else 1 - share), abs(asked) * slope
    if controls.overflow_conductance[c] > 0:
        height = level - controls.overflow_level[c]
        share, slope = _smooth_step(height, controls.overflow_length[c])
        supply -= controls.overflow_conductance[c] * share * height
        falling += controls.overflow_conductance[c] * (share + slope * height)
    released, storing = _from_casing(controls, c, level)
    return supply + released, falling + storing


@kernel
def _from_casing(controls: Controls, c: int, level: float) -> tuple[float, float]:
    if controls.overflow_conductance[c] > 0 and level > controls.overflow_level[c]:
        return controls.storing[c] * (controls.before[c] - controls.overflow_level[c]), 0.0
    return controls.storing[c] * (controls.before[c] - level), controls.storing[c]


@kernel
def _smooth_step(height: float, length: float) -> tuple[float, float]:
    length = max(length, 1e-6)
    x = min(max(height / length, 0.0), 1.0)
    return x * x * (3 - 2 * x), 6 * x * (1 - x) / length


@kernel
def _through_screens(
    screens: Screens, controls: Controls, c: int, level: float, head: FloatArray, flows: ScreenFlows
) -> tuple[float, float]:
    """The flow into the aquifer, and how fast it rises with the level. Each screen's rise is left in `response`."""
    well, total, stiffness = controls.wells[c], 0.0, 0.0
    for s in range(screens.first[well], screens.first[well + 1]):
        outside = _beside(screens, s, head)
        flows.flow[s], flows.response[s], flows.slope[s] = _through_screen(screens, controls, c, s, level, outside)
        total, stiffness = total + flows.flow[s], stiffness + flows.response[s]
    return total, stiffness


@kernel
def _through_screen(
    screens: Screens, controls: Controls, c: int, s: int, level: float, head: float
) -> tuple[float, float, float]:
    """The flow into the aquifer, how fast that rises with the level, and how fast it falls with the head."""
    length, converts = screens.top[s] - screens.bottom[s], screens.convertible[s]
    inside, outside = level - screens.bottom[s], head - screens.bottom[s]
    of_level = 0.5 if controls.by_mean_level[c] else (1.0 if inside > outside else 0.0)
    wet = of_level * max(inside, 0.0) + (1 - of_level) * max(outside, 0.0) if converts else length
    pushes, resists = not controls.seeps[c] or inside > 0, not (controls.seeps[c] and converts) or outside > 0
    drop = (inside if pushes else 0.0) - (outside if resists else 0.0)
    conductance = screens.per_metre[s] * min(wet, length)
    wetting = screens.per_metre[s] * drop if wet < length else 0.0
    by_level = (conductance if pushes else 0.0) + (wetting * of_level if inside > 0 else 0.0)
    by_head = (conductance if resists else 0.0) - (wetting * (1 - of_level) if outside > 0 else 0.0)
    return conductance * drop, by_level, by_head
