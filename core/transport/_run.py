"""Carries a solute through the flow of a saved model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Callable

import numpy as np

from ..arrays import Array
from ..flow._replay import Replay
from ..io.model_file import SolvedModel, saved_heads
from ..model.time import Schedule, Series, step_ends
from ..tracking._pathlines import on_the_map
from ._effort import FOR_EVER, check_duration, check_effort, choose_step, count_updates, grid_numbers
from ._medium import Medium, Passage
from ._moc import Moc
from ._plume import Plume
from .solute import IMPLICIT, Solute

RECORDS = 200
"""Breakthrough curves and budgets have at least this many times."""


def recorded_times(solute: Solute, *others: Array) -> Array:
    """Time zero, evenly spaced times, and those at which anything changes or is asked for."""
    marks = np.unique(np.concatenate([[0.0], *others]))
    return step_ends(Schedule(solute.duration, RECORDS), [*solute.series, Series("marks", marks, marks)])


def is_among(time: float, times: Array) -> bool:
    return bool(np.isclose(time, times, rtol=1e-8, atol=0).any())


class Transport:
    def __init__(
        self, solved: SolvedModel, solute: Solute, points: dict[str, Array] | None, threshold: float | None
    ) -> None:
        self._solved, self._solute, model = solved, solute, solved.model
        check_duration(model, solute.duration)
        self.replay = Replay(solved)
        last = int(np.searchsorted(solved.times, solute.duration * (1 - 1e-9))) if model.schedule else 0
        self._steps = range(min(last, 1), last + 1)
        self.medium = Medium(self.replay, solute)
        self.medium.prepare(map(self.replay.state, range(last + 1)), solute.duration)
        self._water = self.medium.water(saved_heads(solved)(0))
        self._unsettled = np.zeros(self.medium.size, bool)
        self.plume = Plume(self.medium, self._water, points, threshold)

    def _passages(self) -> Iterator[Passage]:
        water, times = self._water, self._solved.times
        for step in self._steps:
            state = self.replay.state(step)
            after = self.medium.water(state.head) if step else water
            yield self.medium.passage(
                state, times[step - 1] if step else 0.0, times[step] or self._solute.duration, water, after
            )
            water = after

    def _settle(self) -> Passage:
        """Goes to the steady plume of the first flow. The ledger then holds what passes in a day."""
        passage = self.medium.passage(self.replay.state(0), 0.0, FOR_EVER, self._water, self._water)
        self.plume.advance(passage, -FOR_EVER, 0.0, FOR_EVER)
        # Water that hardly moves has no steady state: it just gathers whatever is added to it.
        rate = self.plume.ledger.supply(passage, -1.0, 0.0, self.plume.c).rate
        self._unsettled = (
            (abs(self.plume.c) * self._water > 1e-4 * FOR_EVER * abs(rate)) & (rate != 0) & (passage.added == 0)
        )
        self.plume.restart(self._water)
        return passage

    def run(
        self, shown: Array, on_show: Callable[[float, Array], None], progress: Callable[[float], None]
    ) -> dict[str, Any]:
        """Calls `on_show` with the concentrations at each of the `shown` times."""
        solute, plume = self._solute, self.plume
        if not solute.duration:
            passage, step = self._settle(), 1.0
            plume.advance(passage, -1.0, 0.0, FOR_EVER)
            plume.record(passage, 0.0)
            on_show(0.0, plume.visible(plume.c, passage.state.head))
        else:
            if solute.steady_start:
                self._settle()
            passage, step = self._advance(shown, on_show, progress)
        found = {**plume.result(passage.state.head), **summary(plume, passage, step)}
        found["conc"][self._unsettled.reshape(found["conc"].shape)] = np.nan
        return {**found, "unsettled": int(self._unsettled.sum())}

    def _advance(
        self, shown: Array, on_show: Callable[[float, Array], None], progress: Callable[[float], None]
    ) -> tuple[Passage, float]:
        solute, plume, medium = self._solute, self.plume, self.medium
        times, interval = recorded_times(solute, shown, self._solved.times), solute.duration / RECORDS
        passages: Any = [*self._passages()] if len(self._steps) == 1 else None
        if solute.scheme not in IMPLICIT:
            updates = 0.0
            for passage in passages or self._passages():
                high = plume.ledger.supply(passage, passage.start, passage.start, plume.c).high
                step = choose_step(medium, passage, interval, solute.duration, high)
                updates = updates + count_updates(medium, passage, step, high) * (
                    min(passage.end, solute.duration) - passage.start
                )
            check_effort(medium, updates, solute.duration)
        for passage in passages or self._passages():
            step = choose_step(medium, passage, interval, solute.duration, float(abs(plume.c).max()) or np.inf)
            own = times[(times >= passage.start * (1 - 1e-9)) & (times <= passage.end * (1 + 1e-9))]
            for start, end in zip(np.concatenate([own[:1], own[:-1]]), own):
                if end > start:
                    plume.advance(passage, start, end, step)
                elif plume.times:
                    continue
                plume.record(passage, end)
                if is_among(end, shown):
                    on_show(end, plume.visible(plume.c, passage.state.head))
                progress(end / solute.duration)
        return passage, step


def summary(plume: Plume, passage: Passage, step: float) -> dict[str, Any]:
    medium, scheme = plume.medium, plume.scheme
    found: dict[str, Any] = grid_numbers(medium, passage, step, float(abs(plume.c).max()))
    found["padding"] = float(medium.padding.sum() / medium.pores.sum())
    if isinstance(scheme, Moc):
        particles = scheme.particles()
        found["particles"] = np.column_stack([on_the_map(medium.model.grid, particles), particles[:, 4]])
    return found
