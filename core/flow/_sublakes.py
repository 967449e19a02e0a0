"""Levels the lakes that meet over a sill, as LAK3 does after each step (Merritt and Konikow, 2000).

Each lake moves by what the others hold above its stage, spread over the area of all. That keeps their volume only where
their sides are upright.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide

Sizes = Callable[[FloatArray], FloatArray]
"""Gives rows of the lakes' volumes, their slopes and their areas at these stages."""


def levelled(stages: FloatArray, joined: IntArray, sills: FloatArray, sizes: Sizes) -> FloatArray:
    """Each row of `joined` has a lake and its sublake, and comes after the row that has that lake as a sublake."""
    group, parent, sill = np.arange(len(stages)), np.arange(len(stages)), np.full(len(stages), -np.inf)
    for (lake, sublake), level in zip(joined.tolist(), sills.tolist()):
        if max(stages[lake], stages[sublake]) > level:
            group[sublake], parent[sublake], sill[sublake] = group[lake], lake, level
    found = stages.copy()
    for number in np.flatnonzero(np.bincount(group) > 1):
        own = group == number
        found[own] = _level_of_group(stages, own, parent, sill, sizes)[own]
    return found


def _level_of_group(stages: FloatArray, own: BoolArray, parent: IntArray, sill: FloatArray, sizes: Sizes) -> FloatArray:
    """A sublake drains no lower than its sill, or than that of a lake which it drains through."""
    (volume, _, area), found, free = sizes(stages), stages.copy(), own.copy()
    above = {lake: volume - sizes(np.full(len(stages), stages[lake]))[0] for lake in np.flatnonzero(own).tolist()}
    while True:
        spilled = (area * (stages - found))[own & ~free].sum()
        for lake in np.flatnonzero(free).tolist():
            found[lake] = stages[lake] + divide(above[lake][free].sum() + spilled, area[free].sum())
        before = free.copy()
        for lake in np.flatnonzero(free & (stages >= sill)).tolist():
            if found[lake] < (least := sill[lake] if free[parent[lake]] else max(sill[lake], sill[parent[lake]])):
                found[lake], free[lake] = least, False
        if (free == before).all():
            return found
