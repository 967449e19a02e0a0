"""The lakes of an imported model, laid out for routing, and what they hold."""

from __future__ import annotations

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray, IntArray
from ..model.lake_details import LakeDetails
from ._imported_lake import size_at
from ._routing import Beds, LakeRules, Nodes

_LEVEL = 1e-12  # metres
_MOST_SWEEPS = 10_000


def lake_rules(details: LakeDetails, entries: IntArray) -> LakeRules:
    """`entries` are those of the lakes' beds. What changes in time is left empty."""
    own, outlets, none = details.connections.of(entries), details.outlets, np.zeros(0)
    by_lake = np.argsort(outlets.lake, kind="stable")
    first_outlet = np.searchsorted(outlets.lake[by_lake], np.arange(len(details.table) + 1))
    numbers = own.wetted, details.table, details.tables.first_row, by_lake, first_outlet, outlets.ratings.first_row
    values = own.low, own.high, own.ceiling, own.dry_at, details.start, details.tables.rows
    return LakeRules(
        *(np.array(one, np.int64) for one in numbers),  # type: ignore[arg-type]
        *(np.array(one, float, order="C") for one in (*values, outlets.power, outlets.fade, outlets.ratings.rows)),
        floor=np.array(own.floor, bool), theta=float(details.theta), covers_as_before=bool(details.covers_as_before),
        status=none, held=none, invert=none, factor=none, rate=none, rating=none,
    )  # type: ignore[misc]  # fmt: skip


def rules_at(rules: LakeRules, details: LakeDetails, series_values: FloatArray, time: float | None) -> LakeRules:
    status, held, invert, factor, rate, rating = (one.given(series_values, time) for one in details.rates())
    return rules._replace(status=status, held=held, invert=invert, factor=factor, rate=rate, rating=rating)


@kernel
def sizes(nodes: Nodes, beds: Beds, rules: LakeRules, stages: FloatArray) -> FloatArray:
    """Rows of each lake's volume, its slope, and the area."""
    found = np.zeros((3, len(stages)))
    for lake in range(len(stages)):
        found[0, lake], found[1, lake], found[2, lake], _ = size_at(nodes, beds, rules, lake, stages[lake])
    return found


@kernel
def level_out(
    nodes: Nodes, beds: Beds, rules: LakeRules, joined: IntArray, sills: FloatArray, stages: FloatArray
) -> None:
    """Pours water over each sill until the two lakes are level, or the higher has fallen to it."""
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for pair in range(len(sills)):
            upper, lower = joined[pair, 0], joined[pair, 1]
            if stages[upper] < stages[lower]:
                upper, lower = lower, upper
            crest = max(sills[pair], nodes.lowest[upper])
            if stages[upper] > crest and stages[upper] - stages[lower] > _LEVEL:
                level = _level_after(nodes, beds, rules, (upper, lower), crest, stages)
                moved = max(moved, level - stages[lower])
                stages[upper], stages[lower] = max(level, crest), level
        if moved <= _LEVEL:
            return


@kernel
def _level_after(
    nodes: Nodes, beds: Beds, rules: LakeRules, pair: tuple[int, int], crest: float, stages: FloatArray
) -> float:
    """The lower lake's stage that keeps the volume of both. Newton's method, kept within a bracket."""
    upper, lower = pair
    low, high = stages[lower], stages[upper]
    total = size_at(nodes, beds, rules, upper, high)[0] + size_at(nodes, beds, rules, lower, low)[0]
    level = high
    for _ in range(100):
        above, below = size_at(nodes, beds, rules, upper, max(level, crest)), size_at(nodes, beds, rules, lower, level)
        excess, slope = above[0] + below[0] - total, below[1] + (above[1] if level > crest else 0.0)
        low, high = (low, level) if excess > 0 else (level, high)
        if abs(excess) <= 0.1 * _LEVEL * slope or high - low <= 0.1 * _LEVEL:
            break
        level = level - excess / slope if slope > 0 and low < level - excess / slope < high else (low + high) / 2
    return float(level)
