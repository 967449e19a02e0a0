"""Wells whose level is held, limited or overflows, with the screens of MODFLOW 6's MAW (Langevin and others, 2017)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray
from ..model.flow_model import Model
from ..model.well_controls import WellControls
from ._wells import ScreenFlows, Screens, _beside

_DEEPEST = 1e4  # metres under its foot, where a well that does not seep is cut back at last


class Controls(NamedTuple):
    """Those of `WellControls` in one step, for some of the `wells` of the screens.

    With `by_mean_level`, a screen is wet up to the mean of its cell's head and the level, and not up to the higher.
    """

    wells: IntArray
    by_mean_level: bool
    seeps: BoolArray
    is_open: BoolArray
    held: FloatArray
    limit: FloatArray
    fade_level: FloatArray
    fade_length: FloatArray
    overflow_level: FloatArray
    overflow_conductance: FloatArray
    overflow_length: FloatArray


def controls_of(model: Model, given: WellControls, row: int, screens: Screens, names: Sequence[str]) -> Controls:
    """`names` are those of the screens' wells."""
    number = {name: index for index, name in enumerate(given.names)}
    own = np.array([number.get(name, -1) for name in names], np.int64)
    wells = np.flatnonzero((own >= 0) & screens.has_level)
    is_standard = model._formulation is not None and model._formulation.wet_thickness == "standard"
    tables = (getattr(given, name)[row, own[wells]] for name in Controls._fields[3:])
    return Controls(wells, is_standard, given.seeps[own[wells]], *tables)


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
        level, is_free, limit = controls.held[c], False, controls.limit[c]
        if np.isnan(level) and asked != 0 and not np.isnan(limit):
            possible = _through_screens(screens, controls, c, limit, head, flows)[0]
            share = (possible - _supply(controls, c, 0.0, limit)[0]) / asked
            level, asked = limit if 0 <= share <= 1 else np.nan, asked if share > 1 else 0.0
        if np.isnan(level):
            level, is_free = _level(screens, controls, c, asked, head, flows)
        total, stiffness = _through_screens(screens, controls, c, level, head, flows)
        supply, falling = _supply(controls, c, asked, level)
        is_free = is_free and stiffness > 0
        returned = stiffness / (stiffness + falling) if is_free else 0.0  # of what one screen takes in, by them all
        for s in range(first, stop):
            flows.response[s] = flows.response[s] / stiffness if is_free else 0.0
            flows.flow[s] += flows.response[s] * (supply - total) * returned
            flows.net[s] = flows.slope[s] * (1 - returned)
            if not controls.is_open[c]:
                flows.flow[s], flows.slope[s], flows.net[s], flows.response[s] = 0.0, 0.0, 0.0, 0.0
        flows.level[well] = level if controls.is_open[c] and (stiffness > 0 or total != 0) else np.nan


@kernel
def _level(
    screens: Screens, controls: Controls, c: int, asked: float, head: FloatArray, flows: ScreenFlows
) -> tuple[float, bool]:
    """And whether it is free to move."""
    well, low, high, full = controls.wells[c], np.inf, -np.inf, 0.0
    for s in range(screens.first[well], screens.first[well + 1]):
        low, high = min(low, screens.bottom[s]), max(high, _beside(screens, s, head), screens.top[s])
        full += screens.per_metre[s] * (screens.top[s] - screens.bottom[s])
    low = low if controls.seeps[c] else low - _DEEPEST
    if _through_screens(screens, controls, c, low, head, flows)[0] >= _supply(controls, c, asked, low)[0]:
        return low, False
    level, high = high, 2 * high - low + max(asked, 0.0) / full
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
    """What the pump adds to the well less what overflows, and how fast that falls as the level rises."""
    supply, falling = asked, 0.0
    if np.isnan(controls.limit[c]) and not np.isnan(controls.fade_level[c]):
        share, slope = _smooth_step(level - controls.fade_level[c], controls.fade_length[c])
        supply, falling = asked * (share if asked < 0 else 1 - share), abs(asked) * slope
    if controls.overflow_conductance[c] > 0:
        height = level - controls.overflow_level[c]
        share, slope = _smooth_step(height, controls.overflow_length[c])
        supply -= controls.overflow_conductance[c] * share * height
        falling += controls.overflow_conductance[c] * (share + slope * height)
    return supply, falling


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
        length, converts = screens.top[s] - screens.bottom[s], screens.convertible[s]
        inside, outside = level - screens.bottom[s], _beside(screens, s, head) - screens.bottom[s]
        of_level = 0.5 if controls.by_mean_level else (1.0 if inside > outside else 0.0)
        wet = of_level * max(inside, 0.0) + (1 - of_level) * max(outside, 0.0) if converts else length
        pushes, resists = not controls.seeps[c] or inside > 0, not (controls.seeps[c] and converts) or outside > 0
        drop = (inside if pushes else 0.0) - (outside if resists else 0.0)
        conductance = screens.per_metre[s] * min(wet, length)
        wetting = screens.per_metre[s] * drop if wet < length else 0.0
        flows.flow[s] = conductance * drop
        flows.response[s] = (conductance if pushes else 0.0) + (wetting * of_level if inside > 0 else 0.0)
        flows.slope[s] = (conductance if resists else 0.0) - (wetting * (1 - of_level) if outside > 0 else 0.0)
        total, stiffness = total + flows.flow[s], stiffness + flows.response[s]
    return total, stiffness
