"""What boundaries and sources bring, and the budget of the mass that has come and gone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by
from ..model.time import value_in_step
from ._connections import DISPERSION, DOWNSTREAM, FLOW, UPSTREAM
from ._medium import FlowStep, Medium


@dataclass(frozen=True, eq=False)
class SourceTerms:
    """For one interval: the mass that each cell gains in a day, the cells held at a concentration, and the bounds."""

    rate: FloatArray
    held: IntArray
    held_conc: FloatArray
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class MassTransfers:
    """What a scheme did in an interval: each cell's concentration summed over time, and masses."""

    conc_days: FloatArray
    held_gain: FloatArray  # what holding each held cell took
    decayed: float


class MassBudget:
    """Masses in and out since the start: by term, and by feature for the terms that have features."""

    def __init__(self, medium: Medium, initial: FloatArray) -> None:
        self._medium, self._problem, self._placed = medium, medium.problem, medium.flow.builder.placed
        self._low, self._high = float(min(initial.min(), 0.0)), float(max(initial.max(), 0.0))
        self.terms: dict[str, FloatArray] = {}
        self.features: dict[str, FloatArray] = {}
        self.names = {kind: placed.boundary.names for kind, placed in self._placed.items()}
        sources = self._problem.sources
        # Of several features that hold one cell, the last does.
        held = np.flatnonzero(sources.held)[::-1]
        self._held = held[np.unique(sources.cells[held], return_index=True)[1]]
        self._loading = np.flatnonzero(~sources.held)
        self._recharge = np.broadcast_to(self._problem.recharge_conc, medium.model.top.shape).ravel()
        self._fixed_pairs: tuple[FlowStep, IntArray] | None = None
        self._brought: dict[str, FloatArray] = {}

    def pumped(self, flow_step: FlowStep, c: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each well: the water and the mass that it takes out in a day."""
        if (placed := self._placed.get("wells")) is None:
            return np.zeros(0), np.zeros(0)
        water, feature = np.maximum(-flow_step.flows["wells"], 0.0), placed.boundary.feature[placed.entries]
        wells = len(placed.boundary.names)
        return sum_by(feature, water, wells), sum_by(feature, water * c[placed.cells], wells)

    def concentrations(self, term: str, cells: IntArray, start: float, end: float) -> FloatArray:
        """Of the water that each entry of a term adds."""
        problem, now = self._problem, self._series_values(start, end)
        if term == "recharge":
            return self._recharge[cells % len(self._recharge)] * now[problem.recharge_series]
        if (placed := self._placed.get(term)) is None:
            return np.zeros(len(cells))
        conc, series = problem.feature_conc.get(term, placed.boundary.conc), problem.feature_series.get(term, -1)
        return np.where(np.less(series, 0), conc, now[series])[placed.boundary.feature[placed.entries]]

    def _series_values(self, start: float, end: float) -> FloatArray:
        return np.array([*(value_in_step(series, start, end, 0.5) for series in self._problem.series), 1.0])

    def source_terms(self, flow_step: FlowStep, start: float, end: float, c: FloatArray) -> SourceTerms:
        problem, size, sources = self._problem, self._medium.size, self._problem.sources
        rate = np.zeros(size)
        seen: list[FloatArray] = [np.array([self._low, self._high])]
        for term, stress in flow_step.state.stresses.items():
            conc = self.concentrations(term, stress.cells, start, end)
            entering = np.maximum(flow_step.flows[term], 0.0)
            if term == "wells" and problem.recirculated:
                water, mass = self.pumped(flow_step, c)
                conc = conc + mass.sum() / max(water.sum(), 1e-300)
            self._brought[term] = entering * conc
            if self._brought[term].any():
                rate += sum_by(stress.cells, self._brought[term], size)
                seen.append(conc[entering > 0])
        value = sources.value * self._series_values(start, end)[sources.series]
        self._loaded = value[self._loading]
        np.add.at(rate, sources.cells[self._loading], self._loaded)
        self._produced: FloatArray | float = 0.0
        if problem.production:
            self._produced = np.where(
                self._medium.active, problem.production * flow_step.water_at((start + end) / 2), 0.0
            )
        if problem.production or (self._loaded > 0).any():
            seen.append(np.array([np.inf]))
        if (self._loaded < 0).any():
            seen.append(np.array([-np.inf]))
        everything = np.concatenate([*seen, value[self._held]])
        self._low, self._high = float(everything.min()), float(everything.max())
        return SourceTerms(rate + self._produced, sources.cells[self._held], value[self._held], self._low, self._high)

    def add(self, flow_step: FlowStep, days: float, transfers: MassTransfers) -> None:
        for term, stress in flow_step.state.stresses.items():
            taken = np.minimum(flow_step.flows[term], 0.0) * transfers.conc_days[stress.cells]
            if term == "fixed_heads":
                taken = taken + self._between_fixed_heads(flow_step, stress.cells, transfers.conc_days)
            placed = self._placed.get(term)
            self._book(
                term, days * self._brought[term] + taken, placed.boundary.feature[placed.entries] if placed else None
            )
        sources = self._problem.sources
        for term, entries, mass in (
            ("fixed_concentrations", self._held, transfers.held_gain), ("sources", self._loading, days * self._loaded)
        ):  # fmt: skip
            if len(entries):
                self.names[term] = sources.names
                self._book(term, mass, sources.feature[entries])
        if self._medium.decay.any():
            self._book("decay", np.array([-transfers.decayed]), None)
        if self._problem.production:
            self._book("production", np.array([days * np.sum(self._produced)]), None)

    def _between_fixed_heads(self, flow_step: FlowStep, fixed: IntArray, conc_days: FloatArray) -> FloatArray:
        """The mass that each fixed cell gains from the others. Like its water, that never enters the aquifer."""
        if self._fixed_pairs is None or self._fixed_pairs[0] is not flow_step:
            is_fixed = np.zeros(self._medium.size, bool)
            is_fixed[fixed] = True
            ends = flow_step.connections.cells[: flow_step.through_wells.start]
            from_fixed = np.flatnonzero(is_fixed[ends[:, UPSTREAM]])
            self._fixed_pairs = flow_step, from_fixed[is_fixed[ends[from_fixed, DOWNSTREAM]]]
        cells, values = flow_step.connections.part(self._fixed_pairs[1])
        up, down = cells[:, UPSTREAM], cells[:, DOWNSTREAM]
        mass = values[:, FLOW] * conc_days[up] + values[:, DISPERSION] * (conc_days[up] - conc_days[down])
        order = np.argsort(fixed)
        giver, taker = (order[np.searchsorted(fixed, end, sorter=order)] for end in (up, down))
        return sum_by(taker, mass, len(fixed)) - sum_by(giver, mass, len(fixed))

    def _book(self, term: str, mass: FloatArray, feature: IntArray | None) -> None:
        parts = np.maximum(mass, 0.0), np.maximum(-mass, 0.0)
        self.terms[term] = self.terms.get(term, 0.0) + np.array([part.sum() for part in parts])
        if feature is not None:
            self.features[term] = self.features.get(term, 0.0) + np.array(
                [sum_by(feature, part, len(self.names[term])) for part in parts]
            )
