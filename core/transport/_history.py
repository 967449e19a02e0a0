"""A solute's concentrations as they advance, and all that is recorded of them on the way."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, divide, sum_by
from ..model.geometry import water_levels
from ..model.grid import in_cells
from ..model.results import Budget
from ..placement._observer import Observer, Stencil
from ..tracking._pathlines import on_the_map
from ._conduction import ConfiningGround
from ._implicit import Implicit
from ._mass_budget import MassBudget, MassTransfers, SourceTerms
from ._medium import Contents, FlowStep, Medium
from ._moc import Moc
from ._surface_solute import SurfaceSolute
from ._time_steps import grid_numbers
from ._tvd import Tvd
from ._unsaturated import UnsaturatedZone
from ._watch import Watch
from .problem import IMPLICIT, Monitoring
from .solution import Particles, Solution

_RAMP = 0.04  # of a linear series' range: the most that it changes by while it is taken as constant


class _Record(NamedTuple):
    observed: FloatArray
    pumped_conc: FloatArray
    recovered: FloatArray
    stored: float
    terms: dict[str, FloatArray]


class PlumeHistory:
    def __init__(self, medium: Medium, head: FloatArray, monitoring: Monitoring) -> None:
        self.medium, self._monitoring, scheme = medium, monitoring, medium.problem.scheme
        self.c = medium.flat(medium.problem.initial)
        self._observer = Observer(medium.model, monitoring.points) if monitoring.points else None
        self._wells = medium.flow.builder.placed.get("wells")
        curves = len(monitoring.names) + (len(self._wells.boundary.names) if self._wells else 0)
        self._watch, self._ground = Watch(medium.size, monitoring.threshold, curves), ConfiningGround(medium)
        self.surface = SurfaceSolute(medium, monitoring)
        kind = Implicit if scheme in IMPLICIT else Moc if scheme == "moc" else Tvd
        self._scheme: Implicit | Moc | Tvd = kind(medium, self._watch, self._ground, self.surface)
        self._ramps = [(one, np.ptp(one.values)) for one in medium.problem.series if one.linear and np.ptp(one.values)]
        self._flow_step: FlowStep | None = None
        self.restart(head)

    def restart(self, head: FloatArray) -> None:
        """Takes the present concentrations as the start."""
        self._contents, self.unsaturated = self.medium.contents(head), UnsaturatedZone(self.medium)
        self.budget = MassBudget(self.medium, self.c, self.unsaturated, self.surface)
        self.surface.restart()
        self._first_mass = self.medium.mass_and_capacity(self._contents, self.c)[0]
        self.mass_in_films = self.share_in_films = 0.0
        """What the water that was added to slow films holds now, and the largest share of the solute that it has."""
        self.times: list[float] = []
        self._records: list[_Record] = []
        self._watch.restart()
        self._watch.note(~np.isnan(self.where_wet(self.c, head).ravel()), self.c, self.c, 0.0, 0.0)

    def advance(self, flow_step: FlowStep, start: float, end: float, step: float) -> None:
        """In common steps of at most `step`. Once a first time is recorded, so are those that the curves need."""
        is_new = flow_step is not self._flow_step
        if is_new:
            self._enter(flow_step, start)
        shares = (np.ptp(np.interp([start, end], one.times, one.values)) / whole for one, whole in self._ramps)
        ends = np.linspace(start, end, max(math.ceil(max(shares, default=0.0) / _RAMP - 1e-9), 1) + 1).tolist()
        for time, stop in zip(ends, ends[1:]):
            terms = self.budget.source_terms(flow_step, time, stop)
            if is_new:
                self._scheme.begin(flow_step, step, terms.high)
                is_new = False
            jump = self._hold(flow_step, time, terms)
            while time < stop:
                self._watch.strayed = False
                self._watch.expect(self.c, max(terms.high, -terms.low))
                self.surface.watch.expect(self.c, max(terms.high, -terms.low))
                transfers = self._scheme.advance(self.c, time, stop, terms)
                self._book(flow_step, time, dataclasses.replace(transfers, held_gain=transfers.held_gain + jump))
                time, jump = transfers.end, 0.0 * jump
                if self._watch.strayed and self.times:
                    self.record(flow_step, time)

    def _enter(self, flow_step: FlowStep, time: float) -> None:
        self._flow_step = flow_step
        if self.surface:
            self.budget.supply_surface(flow_step, time, time)
            self.surface.look(self.c, time)
        self._move_water_table(flow_step, flow_step.contents(flow_step.start))
        if self.unsaturated.is_used:
            columns = np.arange(self.medium.model.top.size)
            self.unsaturated.leach(
                flow_step, self.budget.concentrations("recharge", columns, flow_step.start, flow_step.start)
            )
        self._ground.lie_against(flow_step.wet)
        parts: list[tuple[IntArray, IntArray, FloatArray]] = []
        if self._observer:
            stencil = self._stencil(self._observer, flow_step)
            weights = stencil.weights * stencil.share * ~stencil.dry[self._observer.owner]
            parts.append((np.tile(self._observer.owner, 4), stencil.corners.ravel(), weights.ravel()))
        if self._wells and (pumping := flow_step.flows["wells"] < 0).any():
            well, water = self._wells.boundary.feature[self._wells.entries][pumping], flow_step.flows["wells"][pumping]
            parts.append(
                (len(self._monitoring.names) + well, self._wells.cells[pumping], water / sum_by(well, water)[well])
            )
        if parts:
            self._watch.follow(*map(np.concatenate, zip(*parts)))

    def _move_water_table(self, flow_step: FlowStep, contents: Contents) -> None:
        if contents.water is not self._contents.water:
            self.unsaturated.exchange(self.c, self._contents, contents, lambda: self.budget.least_entering(flow_step))
        self._contents = contents

    def _hold(self, flow_step: FlowStep, time: float, terms: SourceTerms) -> FloatArray:
        """Brings the held cells to their concentrations, and returns the mass that this takes."""
        cells, before = terms.held, self.c[terms.held]
        if (before == terms.held_conc).all():
            return np.zeros(len(cells))
        contents = Contents(*(values[cells] for values in self._contents))
        old, new = (self.medium.mass_and_capacity(contents, c, cells)[0] for c in (before, terms.held_conc))
        self.c[cells] = terms.held_conc
        self._watch.note(flow_step.wet, self.c, self.c, time, 0.0)
        return new - old

    def _book(self, flow_step: FlowStep, start: float, transfers: MassTransfers) -> None:
        self._contents = flow_step.contents(transfers.end)
        self.budget.add(flow_step, transfers.end - start, transfers)
        if self._ground:
            self.budget.book("conduction", self._ground.given_back())
        self.mass_in_films = 0.0
        if flow_step.film is not None:
            self.mass_in_films = float((flow_step.film * abs(self.c)).sum())
            conc = abs(transfers.conc_days) / (transfers.end - start)
            if total := self.medium.mass_and_capacity(self._contents, conc)[0].sum():
                self.share_in_films = max(self.share_in_films, float((flow_step.film * conc).sum() / total))

    def where_wet(self, values: FloatArray, head: FloatArray) -> FloatArray:
        """In the model's shape, with NaN where a cell is inactive or dry."""
        model = self.medium.model
        dry = np.isnan(water_levels(model, self.medium.flow.geometry, head))
        return np.where(dry, np.nan, values.reshape(model.shape))

    def record(self, flow_step: FlowStep, time: float) -> None:
        if self.times and self.times[-1] == time:
            return
        c = self.c
        self.mass = self.medium.mass_and_capacity(self._contents, c)[0]
        self._watch.recorded(c, time)
        if self.surface:
            if flow_step is not self._flow_step:
                self.budget.supply_surface(flow_step, time, time)
            self.surface.record(c, time)
        water, pumped = self.budget.pumped(flow_step, c)
        stored = float(self.mass.sum()) + self.unsaturated.mass()
        gain = stored - float(self._first_mass.sum()) - self.unsaturated.found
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

    def _stencil(self, observer: Observer, flow_step: FlowStep) -> Stencil:
        return observer.stencil(water_levels(self.medium.model, self.medium.flow.geometry, flow_step.state.head))

    def _observe(self, flow_step: FlowStep) -> FloatArray:
        if (observer := self._observer) is None:
            return np.zeros(0)
        model, stencil = self.medium.model, self._stencil(observer, flow_step)
        found = stencil.between(self.c)
        if isinstance(self._scheme, Moc):
            layers = stencil.corners[0] // (model.grid.rows * model.grid.columns)
            # Particles show a front within a cell, but keep contrasts there that dispersion would smooth.
            sharp = (flow_step.dispersion < 0.2 * flow_step.outflow)[stencil.corners[0]]
            if sharp.any():
                places = in_cells(model.grid, observer.points)[sharp, ::-1]
                found[sharp] = self._scheme.near(places, layers[sharp], found[sharp])
        return observer.mean(stencil, found)

    def solution(self, flow_step: FlowStep, step: float) -> Solution:
        """`flow_step` and the common `step` are the run's last."""
        records, terms, head = self._records, tuple(self._records[-1].terms), flow_step.state.head
        self._move_water_table(flow_step, Contents(*map(np.minimum, self._contents, self.medium.contents(head))))
        self.mass = self.medium.mass_and_capacity(self._contents, self.c)[0]
        step = self._scheme.last_step or step if isinstance(self._scheme, Implicit) else step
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
            peak=self.where_wet(self._watch.peaks.peak, head),
            first_arrival=self.where_wet(self._watch.peaks.arrival, head),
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
            grid_numbers=grid_numbers(self.medium, flow_step, step, self.c, self._watch.peaks.peak),
            particles=self._particles(),
            surface=self.surface.solution(np.array(self.times)) if self.surface else None,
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
