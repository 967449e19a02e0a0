"""What boundaries and sources bring, and the ledger of the mass that has come and gone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..model.time import value_in_step
from ._medium import Medium, Passage


@dataclass(frozen=True, eq=False)
class Supply:
    """For one interval: the mass that each cell gains in a day, the cells held at a concentration, and the bounds."""

    rate: Array
    held: Array
    held_conc: Array
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a scheme did in an interval: each cell's concentration summed over time, and masses."""

    exposure: Array
    held_gain: Array  # what holding each held cell took
    decayed: float


class Ledger:
    """Masses in and out since the start: by term, and by feature for the terms that have features."""

    def __init__(self, medium: Medium, initial: Array) -> None:
        self._medium, self._solute, self._placed = medium, medium.solute, medium.flow.builder.placed
        self._low, self._high = float(min(initial.min(), 0.0)), float(max(initial.max(), 0.0))
        self.terms: dict[str, Array] = {}
        self.features: dict[str, Array] = {}
        self.names = {kind: placed.boundary.names for kind, placed in self._placed.items()}
        sources = self._solute.sources
        # Of several features that hold one cell, the last does.
        held = np.flatnonzero(sources.held)[::-1]
        self._held = held[np.unique(sources.cells[held], return_index=True)[1]]
        self._loading = np.flatnonzero(~sources.held)
        self._recharge = np.broadcast_to(self._solute.recharge_conc, medium.model.top.shape).ravel()
        self._brought: dict[str, Array] = {}

    def pumped(self, passage: Passage, c: Array) -> tuple[Array, Array]:
        """For each well: the water and the mass that it takes out in a day."""
        if (placed := self._placed.get("wells")) is None:
            return np.zeros(0), np.zeros(0)
        water, feature = np.maximum(-passage.state.flows["wells"], 0.0), placed.boundary.feature[placed.entries]
        wells = len(placed.boundary.names)
        return np.bincount(feature, water, wells), np.bincount(feature, water * c[placed.cells], wells)

    def concentrations(self, term: str, cells: Array, start: float, end: float) -> Array:
        """Of the water that each entry of a term adds."""
        solute, now = self._solute, self._series_values(start, end)
        if term == "recharge":
            return self._recharge[cells % len(self._recharge)] * now[solute.recharge_series]
        if (placed := self._placed.get(term)) is None:
            return np.zeros(len(cells))
        conc, series = solute.feature_conc.get(term, placed.boundary.conc), solute.feature_series.get(term, -1)
        return np.where(np.less(series, 0), conc, now[series])[placed.boundary.feature[placed.entries]]

    def _series_values(self, start: float, end: float) -> Array:
        return np.array([*(value_in_step(series, start, end, 0.5) for series in self._solute.series), 1.0])

    def supply(self, passage: Passage, start: float, end: float, c: Array) -> Supply:
        solute, size, sources = self._solute, self._medium.size, self._solute.sources
        rate, seen = np.zeros(size), [np.array([self._low, self._high])]
        for term, stress in passage.state.stresses.items():
            conc = self.concentrations(term, stress.cells, start, end)
            entering = np.maximum(passage.state.flows[term], 0.0)
            if term == "wells" and solute.recirculated:
                water, mass = self.pumped(passage, c)
                conc = conc + mass.sum() / max(water.sum(), 1e-300)
            self._brought[term] = entering * conc
            if self._brought[term].any():
                rate += np.bincount(stress.cells, self._brought[term], size)
                seen.append(conc[entering > 0])
        value = sources.value * self._series_values(start, end)[sources.series]
        self._loaded = value[self._loading]
        np.add.at(rate, sources.cells[self._loading], self._loaded)
        self._produced = (
            solute.production * passage.water_at((start + end) / 2) * self._medium.active if solute.production else 0.0
        )
        if solute.production or (self._loaded > 0).any():
            seen.append(np.array([np.inf]))
        if (self._loaded < 0).any():
            seen.append(np.array([-np.inf]))
        everything = np.concatenate([*seen, value[self._held]])
        self._low, self._high = float(everything.min()), float(everything.max())
        return Supply(rate + self._produced, sources.cells[self._held], value[self._held], self._low, self._high)

    def enter(self, passage: Passage, days: float, outcome: Outcome) -> None:
        for term, stress in passage.state.stresses.items():
            taken = np.minimum(passage.state.flows[term], 0.0) * outcome.exposure[stress.cells]
            placed = self._placed.get(term)
            self._book(term, days * self._brought[term] + taken, placed and placed.boundary.feature[placed.entries])
        sources = self._solute.sources
        for term, entries, mass in (
            ("fixed_concentrations", self._held, outcome.held_gain), ("sources", self._loading, days * self._loaded)
        ):  # fmt: skip
            if len(entries):
                self.names[term] = sources.names
                self._book(term, mass, sources.feature[entries])
        if self._medium.decay.any():
            self._book("decay", np.array([-outcome.decayed]), None)
        if self._solute.production:
            self._book("production", np.array([days * np.sum(self._produced)]), None)

    def _book(self, term: str, mass: Array, feature: Array) -> None:
        parts = np.maximum(mass, 0.0), np.maximum(-mass, 0.0)
        self.terms[term] = self.terms.get(term, 0.0) + np.array([part.sum() for part in parts])
        if feature is not None:
            self.features[term] = self.features.get(term, 0.0) + np.array(
                [np.bincount(feature, part, len(self.names[term])) for part in parts]
            )
