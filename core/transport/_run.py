"""Carries a solute through the flow of a saved model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..arrays import FloatArray
from ..flow._replay import Replay
from ..io.model_file import SolvedModel, saved_heads
from ..log import Progress, no_progress
from ..model.boundaries import ROUTED
from ..model.time import Schedule, Series, step_ends
from ._doubts import with_doubts
from ._history import PlumeHistory
from ._implicit import STEADY_STEP
from ._medium import FlowStep, Medium
from ._time_steps import check_duration, check_effort, count_updates
from .problem import IMPLICIT, Monitoring, TransportProblem
from .solution import Frame, Solution

RECORDS = 200
"""Breakthrough curves and budgets have at least this many times."""


def recorded_times(problem: TransportProblem, *others: FloatArray) -> FloatArray:
    """Time zero, evenly spaced times, and those at which anything changes or is asked for."""
    marks = np.unique(np.concatenate([[0.0], *others]))
    return step_ends(Schedule(problem.duration, RECORDS), [*problem.series, Series("marks", marks, marks)])


def is_among(time: float, times: FloatArray) -> bool:
    return bool(np.isclose(time, times, rtol=1e-8, atol=0).any())


def run_transport(
    solved: SolvedModel, problem: TransportProblem, monitoring: Monitoring | None = None,
    progress: Progress | None = None, on_frame: Callable[[Frame], None] = lambda frame: None,
    on_delay: Callable[[str], None] = lambda text: None,
) -> Solution:  # fmt: skip
    """`on_frame` is given the concentrations at each output time, and `on_delay` a warning before a long run."""
    return _Transport(solved, problem, monitoring or Monitoring(), on_delay).run(on_frame, progress or no_progress)


class _Transport:
    def __init__(
        self, solved: SolvedModel, problem: TransportProblem, monitoring: Monitoring, on_delay: Callable[[str], None]
    ) -> None:
        self._on_delay = on_delay
        self._solved, self._problem, self._shown, model = solved, problem, monitoring.output_times, solved.model
        check_duration(model, problem.duration)
        self.replay = Replay(solved)
        last = int(np.searchsorted(solved.times[:-1], problem.duration * (1 - 1e-9)))
        self._steps = range(min(last, 1), last + 1)
        self._heads = saved_heads(solved)
        self.medium = Medium(self.replay, problem, self._heads(0))
        self._unsettled = np.zeros(self.medium.size, bool)
        self.plume = PlumeHistory(self.medium, self._heads(0), monitoring)

    def _flow_steps(self) -> Iterator[FlowStep]:
        times = self._solved.times
        for step in self._steps:
            last, end = max(step - 1, 0), times[step]
            if step == len(times) - 1 and self.replay.is_steady[step]:
                end = max(end, self._problem.duration)
            head = self._heads(last).copy()
            yield self.medium.flow_step(self.replay.state(step), times[last], end, head)

    def _settle(self) -> FlowStep:
        """Goes to the steady plume of the first flow. The budget then holds what passes in a day."""
        plume, head = self.plume, self._heads(0)
        flow_step = self.medium.flow_step(self.replay.state(0), 0.0, STEADY_STEP, head)
        plume.advance(flow_step, -STEADY_STEP, 0.0, STEADY_STEP)
        # What has no way out has no steady state: it just gathers.
        rate, mass = abs(plume.budget.source_terms(flow_step, -1.0, 0.0).rate), abs(plume.c) * flow_step.water
        self._unsettled = (mass > 1e-4 * STEADY_STEP * rate) & (rate != 0) & (flow_step.boundary_inflow == 0)
        if rate.any() and not len(flow_step.sources.held) and mass.sum() > 1e-2 * STEADY_STEP * rate.sum():
            self._unsettled |= mass > 1e-4 * mass.max()
        if plume.surface:
            brought = sum(abs(mass).max() for term, mass in plume.budget.terms.items() if term not in ROUTED)
            self._unsettled |= abs(plume.c) > 1e-4 * plume.surface.find_unsettled(brought, STEADY_STEP)
        plume.restart(head)
        return flow_step

    def run(self, on_frame: Callable[[Frame], None], progress: Progress) -> Solution:
        problem, plume = self._problem, self.plume
        if not problem.duration:
            flow_step, step = self._settle(), 1.0
            plume.advance(flow_step, -1.0, 0.0, STEADY_STEP)
            plume.record(flow_step, 0.0)
            if len(self._shown):
                on_frame(Frame(0.0, plume.where_wet(plume.c, flow_step.state.head)))
        else:
            if problem.steady_start:
                self._settle()
            flow_step, step = self._advance(on_frame, progress)
        solution = plume.solution(flow_step, step)
        solution.conc[self._unsettled.reshape(solution.conc.shape)] = np.nan
        return with_doubts(self._solved, plume, solution, int(self._unsettled.sum()))

    def _advance(self, on_frame: Callable[[Frame], None], progress: Progress) -> tuple[FlowStep, float]:
        problem, plume, medium = self._problem, self.plume, self.medium
        times, interval = recorded_times(problem, self._shown, self._solved.times), problem.duration / RECORDS
        flow_steps = [*self._flow_steps()] if len(self._steps) == 1 else None
        if problem.scheme not in IMPLICIT:
            updates: FloatArray = np.zeros(medium.size)
            for flow_step in flow_steps or self._flow_steps():
                high = plume.budget.source_terms(flow_step, flow_step.start, flow_step.start).high
                step = min(interval, flow_step.end - flow_step.start)
                updates = updates + count_updates(medium, flow_step, step, high) * (
                    min(flow_step.end, problem.duration) - flow_step.start
                )
            check_effort(medium, updates, problem.duration, self._on_delay)
        for flow_step in flow_steps or self._flow_steps():
            step = min(interval, flow_step.end - flow_step.start)
            own = times[(times >= flow_step.start * (1 - 1e-9)) & (times <= flow_step.end * (1 + 1e-9))]
            for start, end in zip(np.concatenate([own[:1], own[:-1]]), own):
                if end > start:
                    plume.advance(flow_step, start, end, step)
                elif plume.times:
                    continue
                plume.record(flow_step, end)
                if is_among(end, self._shown):
                    on_frame(Frame(float(end), plume.where_wet(plume.c, flow_step.state.head)))
                progress(end / problem.duration)
        return flow_step, step
