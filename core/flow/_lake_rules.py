"""The lakes of an imported model, laid out for routing, and what they hold."""

from __future__ import annotations

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray, IntArray
from ..model.lake_details import LakeDetails
from ._imported_lake import size_at
from ._routing import Beds, LakeRules, Nodes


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
