"""A solute's concentrations as they advance, and all that is recorded of them on the way."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array, divide
from ..model.geometry import water_levels
from ..model.grid import in_cells
from ..model.observations import PlacedPoints
from ..placement._observer import Observer
from ._implicit import Implicit
from ._medium import Medium, Passage
from ._moc import Moc
from ._supply import Ledger
from ._tvd import Tvd
from .solute import IMPLICIT


class Plume:
    """`threshold`, if given, is the size of concentration whose first arrival is noted."""

    def __init__(self, medium: Medium, water: Array, points: dict[str, Array] | None, threshold: float | None) -> None:
        self.medium, solute = medium, medium.solute
        self.c = medium.flat(solute.initial)
        self.ledger = Ledger(medium, self.c)
        self.scheme: Any = (
            Implicit(medium, solute.scheme == "exponential")
            if solute.scheme in IMPLICIT
            else (Moc if solute.scheme == "moc" else Tvd)(medium)
        )
        self._points, self._threshold = points, threshold
        self._observer = Observer(medium.model, PlacedPoints(**points)) if points else None
        self._passage: Passage | None = None
        self.restart(water)

    def restart(self, water: Array) -> None:
        """Takes the present concentrations as the start."""
        self.ledger = Ledger(self.medium, self.c)
        self._first_mass = self.medium.weigh(water, self.c)[0]
        self.times: list[float] = []
        self._records: dict[str, list[Any]] = {name: [] for name in ("observed", "wells", "mass", "terms", "features")}
        self.peak, self.arrival, self._last = self.c.copy(), np.full(self.medium.size, np.nan), self.c.copy()

    def advance(self, passage: Passage, start: float, end: float, step: float) -> None:
        supply = self.ledger.supply(passage, start, end, self.c)
        if passage is not self._passage:
            self._passage = passage
            self.scheme.begin(passage, step, supply.high)
        self.ledger.enter(passage, end - start, self.scheme.advance(self.c, start, end, supply))

    def visible(self, values: Array, head: Array) -> Array:
        """NaN where a cell is inactive or dry."""
        model = self.medium.model
        return np.where(
            np.isnan(water_levels(model, self.medium.flow.geometry, head)), np.nan, values.reshape(model.shape)
        )

    def record(self, passage: Passage, time: float) -> None:
        c, records = self.c, self._records
        self.mass = self.medium.weigh(passage.water_at(time), c)[0]
        np.copyto(self.peak, c, where=abs(c) > abs(self.peak))
        if self._threshold is not None:
            new = np.flatnonzero(np.isnan(self.arrival) & (abs(c) >= self._threshold))
            before = self.times[-1] if self.times else time
            share = divide(self._threshold - abs(self._last[new]), abs(c[new]) - abs(self._last[new]))
            self.arrival[new], self._last[:] = before + (time - before) * np.clip(share, 0, 1), c
        water, pumped = self.ledger.pumped(passage, c)
        stored = self.mass.sum() - self._first_mass.sum()
        self.times.append(time)
        records["observed"].append(self._observe(passage))
        records["wells"].append(np.where(water > 0, divide(pumped, water), np.nan))
        records["mass"].append(self.mass.sum())
        records["terms"].append({**self.ledger.terms, "storage": np.array([max(-stored, 0.0), max(stored, 0.0)])})
        records["features"].append(self.ledger.features.get("wells", np.zeros((2, len(water))))[1])

    def _observe(self, passage: Passage) -> Array:
        if self._observer is None or self._points is None:
            return np.zeros(0)
        values = self.visible(self.c, passage.state.head)
        found = self._observer.read(values)
        if isinstance(self.scheme, Moc):
            places = in_cells(self.medium.model.grid, self._points["points"])[:, ::-1]
            return self.scheme.near(places, self._observer.layers(values), found)
        return found

    def result(self, head: Array) -> dict[str, Any]:
        """`budget` is (time, term, in and out), summed since the start."""
        records, last = self._records, self._records["terms"][-1]
        budget = np.array([[row.get(term, (0.0, 0.0)) for term in last] for row in records["terms"]])
        gained, lost = budget[-1].sum(axis=0)
        # Measured against all the mass that took part, as a plume that only moves has none coming or going.
        involved = max((gained + lost) / 2, abs(self._first_mass).sum(), abs(self.mass).sum())
        return {
            "conc": self.visible(self.c, head),
            "mass": self.mass,
            "peak": self.visible(self.peak, head),
            "arrival": self.visible(self.arrival, head),
            "times": np.array(self.times),
            "observed": np.array(records["observed"]),
            "wells": np.array(records["wells"]),
            "recovered": np.array(records["features"]),
            "stored": np.array(records["mass"]),
            "terms": [*last],
            "budget": budget,
            "features": self.ledger.features,
            "names": self.ledger.names,
            "balance_error": float(100 * (gained - lost) / involved) if involved else 0.0,
            "steps": self.scheme.steps,
        }
