"""A solute's concentrations as they advance, and all that is recorded of them on the way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, divide, sum_by
from ..model.geometry import water_levels
from ..model.grid import in_cells
from ..model.results import Budget
from ..placement._observer import Observer
from ..tracking._pathlines import on_the_map
from ._implicit import Implicit
from ._mass_budget import MassBudget
from ._medium import FlowStep, Medium
from ._moc import Moc
from ._time_steps import grid_numbers
from ._tvd import Tvd
from .problem import IMPLICIT, Monitoring
from .solution import Particles, Solution


class _Record(NamedTuple):
    observed: FloatArray
    pumped_conc: FloatArray
    recovered: FloatArray
    stored: float
    terms: dict[str, FloatArray]


class PlumeHistory:
    def __init__(self, medium: Medium, water: FloatArray, monitoring: Monitoring) -> None:
        self.medium, self._monitoring, scheme = medium, monitoring, medium.problem.scheme
        self.c = medium.flat(medium.problem.initial)
        self._scheme = Implicit(medium) if scheme in IMPLICIT else Moc(medium) if scheme == "moc" else Tvd(medium)
        self._observer = Observer(medium.model, monitoring.points) if monitoring.points else None
        self._flow_step: FlowStep | None = None
        self.restart(water)

    def restart(self, water: FloatArray) -> None:
        """Takes the present concentrations as the start."""
        self.budget = MassBudget(self.medium, self.c)
        self._first_mass = self.medium.mass_and_capacity(water, self.c)[0]
        self.times: list[float] = []
        self._records: list[_Record] = []
        self._peak, self._arrival, self._last = self.c.copy(), np.full(self.medium.size, np.nan), self.c.copy()

    def advance(self, flow_step: FlowStep, start: float, end: float, step: float) -> None:
        terms = self.budget.source_terms(flow_step, start, end, self.c)
        if flow_step is not self._flow_step:
            self._flow_step = flow_step
            self._scheme.begin(flow_step, step, terms.high)
        self.budget.add(flow_step, end - start, self._scheme.advance(self.c, start, end, terms))

    def where_wet(self, values: FloatArray, head: FloatArray) -> FloatArray:
        """In the model's shape, with NaN where a cell is inactive or dry."""
        model = self.medium.model
        dry = np.isnan(water_levels(model, self.medium.flow.geometry, head))
        return np.where(dry, np.nan, values.reshape(model.shape))

    def record(self, flow_step: FlowStep, time: float) -> None:
        c = self.c
        self.mass = self.medium.mass_and_capacity(flow_step.water_at(time), c)[0]
        np.copyto(self._peak, c, where=abs(c) > abs(self._peak))
        if (threshold := self._monitoring.threshold) is not None:
            new = np.flatnonzero(np.isnan(self._arrival) & (abs(c) >= threshold))
            before = self.times[-1] if self.times else time
            share = divide(threshold - abs(self._last[new]), abs(c[new]) - abs(self._last[new]))
            self._arrival[new], self._last[:] = before + (time - before) * np.clip(share, 0, 1), c
        water, pumped = self.budget.pumped(flow_step, c)
        stored = float(self.mass.sum())
        gain = stored - float(self._first_mass.sum())
        self.times.append(time)
        self._records.append(
            _Record(
                observed=self._observe(flow_step),
                pumped_conc=np.where(water > 0, divide(pumped, water), np.nan),
                recovered=self.budget.features.get("wells", np.zeros((2, len(water))))[1],
                stored=stored,
                terms={**self.budget.terms, "storage": np.array([max(-gain, 0.0), max(gain, 0.0)])},
            )
        )

    def _observe(self, flow_step: FlowStep) -> FloatArray:
        if (observer := self._observer) is None:
            return np.zeros(0)
        model = self.medium.model
        stencil = observer.stencil(water_levels(model, self.medium.flow.geometry, flow_step.state.head))
        found = stencil.between(self.c)
        if isinstance(self._scheme, Moc):
            layers = stencil.corners[0] // (model.grid.rows * model.grid.columns)
            found = self._scheme.near(in_cells(model.grid, observer.points)[:, ::-1], layers, found)
        return observer.mean(stencil, found)

    def solution(self, flow_step: FlowStep, step: float) -> Solution:
        """`flow_step` and the common `step` are the run's last."""
        records, terms, head = self._records, tuple(self._records[-1].terms), flow_step.state.head
        masses = np.array([[one.terms.get(term, (0.0, 0.0)) for term in terms] for one in records])
        gained, lost = masses[-1].sum(axis=0)
        # Measured against all the mass that took part, as a plume that only moves has none coming or going.
        involved = max((gained + lost) / 2, abs(self._first_mass).sum(), abs(self.mass).sum())
        observed, pumped = (
            np.array([one.observed for one in records]).T,
            np.array([one.pumped_conc for one in records]).T,
        )
        wells = np.flatnonzero(~np.isnan(pumped).all(axis=1))
        feature_terms, feature_names, feature_masses = self._by_feature()
        return Solution(
            conc=self.where_wet(self.c, head),
            peak=self.where_wet(self._peak, head),
            first_arrival=self.where_wet(self._arrival, head),
            mass=self.mass,
            times=np.array(self.times),
            stored=np.array([one.stored for one in records]),
            budget=Budget(np.array(self.times), terms, masses[..., 0], masses[..., 1]),
            curve_names=(*self._monitoring.names, *(self.budget.names["wells"][well] for well in wells)),
            observation_count=len(observed),
            curves=np.concatenate([observed, pumped[wells]]),
            recovered=np.concatenate([np.nan * observed, np.array([one.recovered for one in records]).T[wells]]),
            feature_terms=feature_terms,
            feature_names=feature_names,
            feature_masses=feature_masses,
            balance_error=float(100 * (gained - lost) / involved) if involved else 0.0,
            steps=self._scheme.steps,
            grid_numbers=grid_numbers(self.medium, flow_step, step, float(abs(self.c).max())),
            particles=self._particles(),
        )

    def _by_feature(self) -> tuple[tuple[str, ...], tuple[str, ...], FloatArray]:
        """Terms, names, and masses in and out. Features of one name are summed."""
        terms: list[str] = []
        names: list[str] = []
        masses = [np.zeros((0, 2))]
        for term, parts in self.budget.features.items():
            own, group = np.unique(self.budget.names[term], return_inverse=True)
            terms += [term] * len(own)
            names += own.tolist()
            masses.append(np.column_stack([sum_by(group, part) for part in parts]))
        return tuple(terms), tuple(names), np.concatenate(masses)

    def _particles(self) -> Particles | None:
        if not isinstance(self._scheme, Moc):
            return None
        particles = self._scheme.particles()
        placed = on_the_map(self.medium.model.grid, particles)
        return Particles(placed[:, :3], particles[:, 4], particles[:, 3])
