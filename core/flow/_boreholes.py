"""The water that a well with a radius passes from one layer to another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, divide, ranges, sum_by
from ._simulation import State
from ._stresses import SpecifiedFlow
from ._wells import owners

_ROUNDING = 1e-9


class Passages(NamedTuple):
    """Each `flow` enters a well at one of the wells' entries, `taken_at`, and leaves it at another, `fed_at`.

    `net` is what is left of each entry's flow into the aquifer: the water that is pumped out or injected.
    """

    taken_at: IntArray
    fed_at: IntArray
    flow: FloatArray
    net: FloatArray


def passages(state: State) -> Passages:
    """A well mixes all that enters it, so each outlet has the same share of every inlet."""
    wells, flows = state.stresses.get("wells"), state.flows.get("wells", np.zeros(0))
    if not isinstance(wells, SpecifiedFlow) or (screens := wells.screens) is None or not screens.has_level.any():
        return Passages(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), flows)
    well, own = owners(screens), flows[screens.entries]
    taken, fed = (sum_by(well, np.maximum(sign * own, 0.0)) for sign in (-1, 1))
    mixed = np.maximum(taken, fed)
    inlets = np.flatnonzero((own < 0) & (fed[well] > 0))
    pair, place = ranges(np.diff(screens.first)[well[inlets]])
    inlet, outlet = inlets[pair], screens.first[well[inlets[pair]]] + place
    inlet, outlet = inlet[own[outlet] > 0], outlet[own[outlet] > 0]
    left = 1 - divide(np.where(own < 0, fed[well], taken[well]), mixed[well])
    is_idle = (sum_by(well, wells.rate[screens.entries]) == 0)[well] & (state.theta == 1) & (wells.controls is None)
    net = flows.copy()
    net[screens.entries] = np.where((left < _ROUNDING) | is_idle, 0.0, own * left)
    through = -own[inlet] * own[outlet] / mixed[well[inlet]]
    return Passages(screens.entries[inlet], screens.entries[outlet], through, net)
