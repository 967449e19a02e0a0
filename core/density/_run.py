"""Saltwater intrusion: flow and transport in turn."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, Callable

import numpy as np

from ..arrays import Array
from ..errors import ConvergenceError, InputError
from ..flow._replay import Replay
from ..flow._simulation import State, gain_and_loss
from ..flow._velocity import velocities
from ..io.model_file import SolvedModel
from ..language import tr
from ..model.geometry import water_levels
from ..model.grid import cell_area
from ..model.results import Budget
from ..model.units import TIME
from ..transport._effort import check_duration, check_effort, count_updates
from ..transport._medium import Medium, Passage
from ..transport._plume import Plume
from ..transport._run import RECORDS, is_among, recorded_times, summary
from ..transport.solute import Solute
from ._buoyant_flow import BuoyantFlow
from ._pace import Pace

_SETTLED = 1e-3  # of the stored salt, moved over the last fifth of the time
_MOST_STEPS = 2_000_000


class Saltwater:
    """`excess` is the ratio of the two densities, less one. With no duration, the salt is left to settle."""

    def __init__(
        self, solved: SolvedModel, solute: Solute, points: dict[str, Array] | None, threshold: float | None,
        excess: float, conc_salt: float, storage: bool,
    ) -> None:  # fmt: skip
        self._solved, self._solute, self._model = solved, solute, solved.model
        check_duration(solved.model, solute.duration)
        self._replay = Replay(solved)
        geometry = self._replay.geometry
        if self._replay.network.cross and any(
            np.ptp(layer[used]) > 1e-6 for layer, used in zip(geometry.bottom, geometry.active) if used.any()
        ):
            raise InputError(
                tr(
                    "Rotated anisotropy on sloping layers cannot be combined with density. Set ANISOTROPY_ANGLE to 0 "
                    "or 90."
                )
            )
        self._slope = excess / conc_salt
        self._storing = storage and solved.model.schedule is not None
        self._medium = medium = Medium(self._replay, solute, stores=self._storing)
        self._horizon = solute.duration or self._flushing_time(excess)
        medium.prepare(map(self._replay.state, range(len(solved.times))), self._horizon)
        self._flow = BuoyantFlow(medium, self._replay.state(0).head)
        self._pace = Pace(medium, conc_salt)
        self._water = medium.water(self._flow.head)
        self.plume = Plume(medium, self._water, points, threshold)
        self._rates: list[dict[str, tuple[float, float]]] = []
        self.steps = 0

    def _flushing_time(self, excess: float) -> float:
        """Roughly how long the model takes to change: the first span over which it is watched."""
        network, medium = self._replay.network, self._medium
        through = self._solved.flow.budget.inflow[-1].sum()
        sideways = max(values.max() for values in network.conductance[1:])
        sinking = abs(excess) * network.thickness.max() * sideways * self._model.shape[0] ** 2
        pores = (medium.porosity * network.thickness).sum() * cell_area(self._model.grid)
        return float(pores / (max(through, sinking / self._model.top.size) + 1e-300))

    def _solve_flow(self, start: float, end: float, days: float) -> State:
        ledger = self.plume.ledger

        def own_excess(term: str, cells: Array) -> Array:
            return self._slope * ledger.concentrations(term, cells, start, end)

        builder = self._replay.builder
        stresses = builder.during(start, end) if self._model.schedule else builder.during(0.0, 0.0)
        return self._flow.solve(stresses, self._slope * self.plume.c, own_excess, end, days)

    def _begin(self) -> Passage:
        """The flow at time zero, which is steady unless the model has initial heads."""
        plume = self.plume
        given = self._storing and self._model.initial_head is not None
        first = self._medium.passage(self._replay.state(0), 0.0, self._horizon, self._water, self._water)
        supply = plume.ledger.supply(first, 0.0, 0.0, plume.c)
        sources = [boundary.conc for boundary in self._model.boundaries] + [one.values for one in self._solute.series]
        if not (supply.high > 0 or any(np.any(values) for values in sources)):
            raise InputError(
                tr(
                    "There is no salt anywhere. Give the sea a 'conc' in the flow model, or give SOURCES or "
                    "INITIAL_CONC."
                )
            )
        plume.c[supply.held] = supply.held_conc
        if not given:
            state = self._solve_flow(0.0, 0.0, 0.0)
            self._water = self._medium.water(state.head)
            first = self._medium.passage(state, 0.0, self._horizon, self._water, self._water)
        plume.restart(self._water)
        updates = count_updates(self._medium, first, self._horizon / RECORDS, supply.high)
        check_effort(self._medium, updates * self._horizon, self._horizon)
        return first

    def _times(self, shown: Array) -> Iterator[float]:
        if self._solute.duration:
            yield from recorded_times(self._solute, shown, self._solved.times)[1:]
            return
        if any(one.times[-1] > 0 for one in self._solute.series):
            raise InputError(tr("A run with TIME_SERIES needs a DURATION."))
        time = 0.0
        for span in range(60):
            earlier = self.plume.mass.copy()
            length = max(self._horizon, time / 4)
            yield from time + length * np.arange(1, 21) / 20
            time += length
            if span and abs(self.plume.mass - earlier).sum() <= _SETTLED * self.plume.mass.sum():
                return
            if self.steps > _MOST_STEPS / 10:
                break
        raise ConvergenceError(
            tr(
                "The salt is still moving after {time}. Give a DURATION instead.",
                time=TIME.show(time, self._model.units),
            )
        )

    def run(
        self, shown: Array, on_show: Callable[[Array, Array], None], progress: Callable[[float], None]
    ) -> dict[str, Any]:
        """Calls `on_show` with the concentrations and velocities at each of the `shown` times, or else at the end."""
        plume, duration = self.plume, self._solute.duration
        passage, time = self._begin(), 0.0
        stepped = [one for one in (*self._model.series, *self._solute.series) if not one.linear]
        jumps = np.concatenate([[0.0], *(one.times for one in stepped)])

        def show() -> None:
            on_show(plume.visible(plume.c, passage.state.head), velocities(self._replay, passage.state))

        plume.record(passage, 0.0)
        if duration and is_among(0.0, shown):
            show()
        for mark in self._times(shown):
            if is_among(time, jumps):
                self._pace.restart(passage, bool(self._slope))
            while time < mark:
                passage = self._step(time, mark)
                time = passage.end
                progress(time / duration if duration else time / (time + 5 * self._horizon))
            plume.record(passage, mark)
            self._rates.append({term: gain_and_loss(flow) for term, flow in passage.state.flows.items()})
            if duration and is_among(mark, shown):
                show()
        if not duration and len(shown):
            show()
        return {
            **plume.result(passage.state.head),
            **summary(plume, passage, passage.end - passage.start),
            **self._water_results(passage.state),
        }

    def _step(self, time: float, mark: float) -> Passage:
        plume, pace, medium = self.plume, self._pace, self._medium
        excess = self._slope * plume.c
        count = max(math.ceil((mark - time) / pace.longest(excess) - 1e-9), 1)
        end = mark if count == 1 else time + (mark - time) / count
        self.steps += 1
        if self.steps % 2000 == 0 and self.steps + (self._solute.duration - time) / (end - time) > _MOST_STEPS:
            raise InputError(
                tr(
                    "The coupling needs steps of {length}, so over {most:,} of them. Shorten DURATION, or use larger "
                    "cells.",
                    length=TIME.show(end - time, self._model.units),
                    most=_MOST_STEPS,
                )
            )
        if (brake := pace.brake(excess, end - time)) is not None:
            self._flow.set_brake(brake)
        state = self._solve_flow(time, end, (end - time) * self._storing)
        water = self._water
        if self._storing:
            self._water = medium.water(state.head)
        if self._water.min() <= 0:
            raise InputError(
                tr("A cell has lost more water than its pores hold. Check that SY is not above the porosity.")
            )
        passage = medium.passage(state, time, end, water, self._water)
        before = plume.c.copy()
        plume.advance(passage, time, end, end - time)
        if self._slope:
            pace.learn(passage, end - time, plume.c - before)
        return passage

    def _water_results(self, state: State) -> dict[str, Any]:
        replay, terms = self._replay, tuple(self._rates[-1])
        rates = np.array([[step[term] for term in terms] for step in self._rates])
        flows: dict[str, Array] = {}
        for kind, placed in replay.builder.placed.items():
            flows[kind] = np.zeros(len(placed.boundary.cells))
            flows[kind][placed.entries] = state.flows[kind]
        head = water_levels(self._model, replay.geometry, state.head)
        budget = Budget(np.array(self.plume.times[1:]), terms, rates[..., 0], rates[..., 1])
        wells = state.stresses.get("wells")
        return {
            "flow": dataclasses.replace(self._solved.flow, head=head, boundary_flows=flows, budget=budget, warnings=()),
            "freshwater_head": self.plume.visible(self._flow.as_fresh(self._slope * self.plume.c), state.head),
            "velocity": velocities(replay, state),
            "couplings": self.steps,
            "cut_back": wells is not None and bool((abs(state.flows["wells"]) < 0.9999 * abs(wells[1])).any()),
        }
