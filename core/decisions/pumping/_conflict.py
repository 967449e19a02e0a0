"""Finds a smallest set of limits that cannot be met together (Chinneck, 2008)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ._programme import least_breach
from ._search import BINDS, KEPT, Found, Scope, Search

_MOST_SETS = 300


def smallest_conflict(search: Search, found: Found) -> Found | None:
    """The nearest rates for that set alone, which the full model has confirmed. None if the limits may yet be met."""
    rows = search.rows

    def only(sides: Sequence[int]) -> Scope:
        return found.scope._replace(rows=found.scope.rows & (np.isin(rows.side_of, sides) | (rows.well >= 0)))

    def conflicts(sides: Sequence[int]) -> bool:
        return least_breach(search.programme(found.trial, only(sides))) > KEPT

    every = np.unique(rows.side_of[rows.well < 0]).tolist()
    if not conflicts(every):
        return None
    needed = sorted(every, key=lambda side: -found.trial.slacks[rows.side_of == side].min())
    for side in list(needed):
        if conflicts(others := [one for one in needed if one != side]):
            needed = others
    sizes = [size for size in range(1, len(needed)) if size == 1 or math.comb(len(every), size) <= _MOST_SETS]
    smaller = (list(some) for size in sizes for some in itertools.combinations(every, size))
    alone = search.best(found.trial, only(next(filter(conflicts, smaller), needed)))
    if search.breach(alone.trial, alone.scope) > KEPT:
        return alone
    return found._replace(scope=only(np.unique(rows.side_of[found.trial.slacks < BINDS]).tolist()))
