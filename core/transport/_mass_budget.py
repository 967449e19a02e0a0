"""What boundaries and sources bring, and the budget of the mass that has come and gone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by
from ..flow._waterways import RoutedFlow
from ..model.time import value_in_step
from ._connections import DISPERSION, DOWNSTREAM, FLOW, UPSTREAM
from ._medium import FlowStep, Medium
from ._surface_solute import SurfaceSolute
from ._unsaturated import UnsaturatedZone


@dataclass(frozen=True, eq=False)
class SourceTerms:
    """For one interval: the mass that each cell gains in a day, the cells held at a concentration, and the bounds."""

    rate: FloatArray
    held: IntArray
    held_conc: FloatArray
    low: float
    high: float
    last_jump: float  # the time at which a series last jumped, or the run began
    last_pause: float  # between that and the jump before


@dataclass(frozen=True, eq=False)
class MassTransfers:
    """What a scheme did up to `end`: each cell's concentration summed over time, and masses."""

    end: float
    conc_days: FloatArray
    held_gain: FloatArray  # what holding each held cell took
    decayed: float


class MassBudget:
    """Masses in and out since the start: by term, and by feature for the terms that have features."""

    def __init__(
        self, medium: Medium, initial: FloatArray, unsaturated: UnsaturatedZone, surface: SurfaceSolute
    ) -> None:
        self._unsaturated, self._surface = unsaturated, surface
        self._medium, self._problem, self._placed = medium, medium.problem, medium.flow.builder.placed
        self._low, self._high = float(min(initial.min(), 0.0)), float(max(initial.max(), 0.0))
        self.terms: dict[str, FloatArray] = {}
        self.features: dict[str, FloatArray] = {}
        self.names = {kind: placed.boundary.names for kind, placed in self._placed.items()}
        stepped = (one for one in self._problem.series if not one.linear)
        jumps = np.concatenate([[0.0], *(one.times[1:][np.diff(one.values) != 0] for one in stepped)])
        self._jumps = np.unique(np.maximum(jumps, 0.0))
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
        if term == "recharge":
            factor = self._series_values(start, end)[self._problem.recharge_series]
            return self._recharge[cells % len(self._recharge)] * factor
        if (placed := self._placed.get(term)) is None:
            return np.zeros(len(cells))
        if (channels := self._medium.channels) and term in channels.waterways.bed_of:
            return self._surface.over_beds(channels.waterways.bed_of[term][placed.entries])
        return self._of_features(term, start, end)[placed.boundary.feature[placed.entries]]

    def _of_features(self, kind: str, start: float, end: float) -> FloatArray:
        conc = self._problem.feature_conc.get(kind, self._placed[kind].boundary.conc)
        series = self._problem.feature_series.get(kind, -1)
        return np.where(np.less(series, 0), conc, self._series_values(start, end)[series])

    def supply_surface(self, flow_step: FlowStep, start: float, end: float) -> FloatArray:
        """Gives streams and lakes their flow and what their own inflows carry. Returns what bounds their values."""
        conc: list[FloatArray] = [np.zeros(0)]
        if streams := self._placed.get("streams"):
            conc.append(self._of_features("streams", start, end)[streams.boundary.feature])
        if "lakes" in self._placed:
            conc.append(self._of_features("lakes", start, end)[: len(flow_step.surface.mixing.volume)])
        return self._surface.supply(flow_step.surface, np.concatenate(conc))

    def _series_values(self, start: float, end: float) -> FloatArray:
        return np.array([*(value_in_step(series, start, end, 0.5) for series in self._problem.series), 1.0])

    def least_entering(self, flow_step: FlowStep) -> float:
        """The lowest concentration of any water that enters the model as a flow begins."""
        flows, start = flow_step.flows, flow_step.start
        noise = 1e-9 * max(float(flow.max(initial=0.0)) for flow in flows.values()) if flows else 0.0
        found = [
            self.concentrations(term, stress.cells, start, start)[flows[term] > noise].min(initial=np.inf)
            for term, stress in flow_step.state.stresses.items()
        ]
        return float(min(found, default=np.inf))

    def source_terms(self, flow_step: FlowStep, start: float, end: float) -> SourceTerms:
        problem, size, sources, acting = self._problem, self._medium.size, self._problem.sources, flow_step.sources
        rate = np.zeros(size) + self._unsaturated.release
        seen: list[FloatArray] = [np.array([self._low, self._high])]
        if self._surface:
            seen.append(self.supply_surface(flow_step, start, end))
        for term, stress in flow_step.state.stresses.items():
            if self._surface and isinstance(stress, RoutedFlow):
                continue  # The schemes find what these bring, step by step.
            conc = self.concentrations(term, stress.cells, start, end)
            entering = np.maximum(flow_step.flows[term], 0.0)
            self._brought[term] = entering * conc
            if self._brought[term].any():
                rate += sum_by(stress.cells, self._brought[term], size)
                added = conc[entering > 0]
                seen.append(np.copysign(np.inf, added[added != 0]) if self._loops(flow_step, term) else added)
        factor = self._series_values(start, end)[sources.series]
        self._loaded, held = acting.rate * factor[acting.loading], (sources.value * factor)[acting.held]
        np.add.at(rate, acting.loading_cells, np.where(flow_step.wet[acting.loading_cells], self._loaded, 0.0))
        self._produced: FloatArray | float = 0.0
        if problem.production:
            water = flow_step.contents((start + end) / 2).water
            self._produced = np.where(self._medium.active, problem.production * water, 0.0)
        if problem.production or (self._loaded > 0).any() or np.any(flow_step.evaporation):
            seen.append(np.array([np.inf]))
        if (self._loaded < 0).any():
            seen.append(np.array([-np.inf]))
        everything = np.concatenate([*seen, held])
        self._low, self._high = float(everything.min()), float(everything.max())
        last = max(int(np.searchsorted(self._jumps, (start + end) / 2, side="right")) - 1, 0)
        pause = float(self._jumps[last] - self._jumps[last - 1]) if last else np.inf
        return SourceTerms(
            rate + self._produced, acting.held_cells, held, self._low, self._high, float(self._jumps[last]), pause
        )

    def _loops(self, flow_step: FlowStep, term: str) -> bool:
        """Whether the term's water is what a heat pump returns."""
        return term == "wells" and self._problem.recirculated and bool((flow_step.flows[term] < 0).any())

    def add(self, flow_step: FlowStep, days: float, transfers: MassTransfers) -> None:
        for term, stress in flow_step.state.stresses.items():
            flow = flow_step.flows[term]
            taken = np.minimum(flow, 0.0) * transfers.conc_days[stress.cells]
            if term == "fixed_heads":
                taken = taken + self._between_fixed_heads(flow_step, stress.cells, transfers.conc_days)
            elif self._loops(flow_step, term):
                taken = taken + np.maximum(flow, 0.0) * taken.sum() / flow[flow < 0].sum()
            if self._surface and isinstance(stress, RoutedFlow):
                brought = np.maximum(flow, 0.0) * self._surface.conc_days(stress.beds)
            else:
                brought = days * self._brought[term]
            placed = self._placed.get(term)
            self.book(term, brought + taken, placed.boundary.feature[placed.entries] if placed else None)
        if self._surface:
            self._surface.book(days, transfers.conc_days)
        sources, acting, loaded = self._problem.sources, flow_step.sources, days * self._loaded
        for term, entries, mass in (
            ("fixed_concentrations", acting.held, transfers.held_gain), ("sources", acting.loading, loaded)
        ):  # fmt: skip
            if len(entries):
                self.names[term] = sources.names
                self.book(term, mass, sources.feature[entries])
        if (dry := ~flow_step.wet[acting.loading_cells]).any():
            self._unsaturated.spill(acting.loading_cells[dry], loaded[dry])
        decayed, produced = self._unsaturated.pass_time(days)
        if self._medium.decay.any():
            self.book("decay", np.array([-transfers.decayed - decayed]))
        if self._problem.production:
            self.book("production", np.array([days * np.sum(self._produced) + produced]))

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

    def book(self, term: str, mass: FloatArray, feature: IntArray | None = None) -> None:
        parts = np.maximum(mass, 0.0), np.maximum(-mass, 0.0)
        self.terms[term] = self.terms.get(term, 0.0) + np.array([part.sum() for part in parts])
        if feature is not None:
            self.features[term] = self.features.get(term, 0.0) + np.array(
                [sum_by(feature, part, len(self.names[term])) for part in parts]
            )
