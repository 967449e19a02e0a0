"""Where a well's water entered the aquifer: by the term of the budget, and by the stream or the lake.

A place is a cell's index for water that enters within it, or that plus the number of cells at its top.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..flow._stresses import PlacedBoundary
from ..model.boundaries import ROUTED
from ..tracking import _pollock as pollock
from ..tracking._field import pore_volumes
from ..tracking._model_field import Exchange, ModelField
from ._leakage import NestLeakage
from .masks import Supply

UNTRACED = "storage or untraced"  # english
_EDGE_TERMS = ("fixed_heads", "general_heads", "inflows")


class Origins(NamedTuple):
    """The `places` in the model at which a well's water enters in a period, and their `flows` in m³/d.

    These leave out what the `moved` entries of streams and lakes give, which `from_moved` has for each.
    """

    period: int
    pumping: float
    places: IntArray
    flows: FloatArray
    moved: dict[str, IntArray]
    from_moved: dict[str, FloatArray]


def origins_of(leakage: NestLeakage, period: int, pumping: float, drawn: FloatArray, ends: FloatArray) -> Origins:
    """From what particles with these `ends` have `drawn` at every place of the model."""
    places, left, moved, from_moved = np.flatnonzero(drawn), drawn.copy(), {}, {}
    for kind, (at, flows) in leakage.drawn_from(period, drawn, ends).items():
        np.subtract.at(left, at, flows)
        moved[kind], number = np.unique(leakage.entries[kind].entry, return_inverse=True)
        from_moved[kind] = sum_by(number, flows)
    return Origins(period, pumping, places, np.maximum(left[places], 0.0), moved, from_moved)


def source_at(flow: ModelField, leakage: NestLeakage, end: FloatArray) -> str:
    """The stream or the lake that gives most of the water where a particle tracked backward has ended, if any does."""
    period, cell, fate = (int(end[part]) for part in (pollock.PERIOD, pollock.CELL, pollock.FATE))
    placed, shares = flow.replay.builder.placed, {"": 0.0}
    for kind in filter(placed.__contains__, ROUTED) if fate in (pollock.AT_TOP, pollock.IN_CELL) else ():
        if end[pollock.NEST_CELL] >= 0 and kind in leakage.entries:
            entries, parts = leakage.at(period, kind, end)
        else:
            record, entries = flow.field.records[period, cell], np.flatnonzero(placed[kind].cells == cell)
            volume = pore_volumes(record[pollock.WATER], flow.pore_area.ravel()[cell])
            total = record[0 if fate == pollock.AT_TOP else pollock.SOURCE] * volume
            parts = divide(np.maximum(flow.flows[kind][period][entries], 0.0), total)
        for entry, part in zip(entries.tolist(), parts.tolist()):
            name = _name(placed[kind], entry)
            shares[name] = shares.get(name, 0.0) + part
    shares[""] = 1 - sum(shares.values())
    return max(shares, key=shares.__getitem__)


def _name(placed: PlacedBoundary, entry: int) -> str:
    return placed.boundary.names[placed.boundary.feature[placed.entries[entry]]]


def supplies_of(flow: ModelField, wells: Sequence[Sequence[Origins]], edge: BoolArray) -> list[tuple[Supply, ...]]:
    """Period by period, as each one's flows must be worked out again."""
    found: list[list[Supply]] = [[] for _ in wells]
    every = sorted(((one, well) for well, own in enumerate(wells) for one in own), key=lambda pair: pair[0].period)
    for period, pairs in itertools.groupby(every, lambda pair: pair[0].period):
        sources = _Sources(flow, period, edge)
        for origins, well in pairs:
            found[well].append(sources.supply(origins))
    return [tuple(own) for own in found]


class _Sources:
    """What adds water to the model in one period. `edge` marks the cells of its outline on the map."""

    def __init__(self, flow: ModelField, period: int, edge: BoolArray) -> None:
        self._placed, self._edge, self._size = flow.replay.builder.placed, edge.ravel(), flow.model.bottom.size
        self._exchanges: dict[str, Exchange] = flow.exchanges(period, forward=False)

    def supply(self, origins: Origins) -> Supply:
        terms: dict[str, float] = {}
        named: dict[tuple[str, str], float] = {}
        for term, drawn in self._drawn(origins).items():
            at_edge = self._edge[self._exchanges[term].cells % self._edge.size] & (term in _EDGE_TERMS)
            terms[term] = float(drawn[~at_edge].sum())
            terms["edge"] = terms.get("edge", 0.0) + float(drawn[at_edge].sum())
            for entry in np.flatnonzero(drawn > 0).tolist() if term in ROUTED else ():
                key = term, _name(self._placed[term], entry)
                named[key] = named.get(key, 0.0) + float(drawn[entry])
        terms[UNTRACED] = max(origins.pumping - sum(terms.values()), 0.0)
        return Supply(origins.period, terms, tuple((*key, rate) for key, rate in named.items()))

    def _drawn(self, origins: Origins) -> dict[str, FloatArray]:
        """By term, what the well has from each entry."""
        number, count = np.full(2 * self._size, -1), len(origins.places)
        number[origins.places] = np.arange(count)
        parts, total = {}, np.zeros(count)
        for term, (cells, on_top, flow) in self._exchanges.items():
            if term == "fixed_heads":  # In a nest it can give water where it gives none in the model.
                flow = np.maximum(flow, 1e-30)
            at = number[np.where(on_top, cells + self._size, cells)]
            at[origins.moved.get(term, [])] = -1
            entries = np.flatnonzero(at >= 0)
            parts[term] = entries, at[entries], flow[entries]
            total += sum_by(at[entries], flow[entries], count)
        found = {}
        for term, (entries, at, flow) in parts.items():
            found[term] = sum_by(entries, origins.flows[at] * divide(flow, total[at]), len(self._exchanges[term].cells))
            found[term][origins.moved.get(term, [])] += origins.from_moved.get(term, 0.0)
        return found
