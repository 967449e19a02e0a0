"""Gives back the flows of a saved run, from its heads."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..io.model_file import SolvedModel, saved_heads
from ._equations import Storage
from ._routing import LakeStep
from ._simulation import Simulation, State, centred, state_of


class Replay(Simulation):
    def __init__(self, solved: SolvedModel) -> None:
        super().__init__(solved.model)
        self.solved = solved
        self._heads = saved_heads(solved)
        self.lake_stages = [] if solved.flow._lake_stages is None else list(solved.flow._lake_stages)
        if self.builder.controller is not None and solved.flow._well_levels is not None:
            self.builder.controller.levels = list(solved.flow._well_levels)
        self.steps.restore(solved.flow)

    def state(self, step: int, capacities: tuple[FloatArray, FloatArray] | None = None) -> State:
        """The flows during a step, with storage only if given the `capacities`. Valid until the next call.

        Step 0 is the start.
        """
        times, equations = self.solved.times, self.equations
        start, end = (times[step - 1], times[step]) if step else (0.0, 0.0)
        self.steps.prepare(equations, step)
        opening = self.opening(step, self._heads(step - 1)) if self.solved._thetas[step] < 1 else None
        head = equations.as_solved(self._heads(step))
        stresses, storage = self.builder.during(start, end) if step else self.builder.at_start(), None
        if step and capacities is not None:
            storage = Storage(*capacities, self._heads(step - 1), self.per_time(step) / self.solved._thetas[step])
        equations.set_stresses(stresses, storage, lakes=self._lakes_during(step))
        equations.evaluate(head)
        state = state_of(equations, end, head)
        return centred(opening, state) if opening else state

    def _lakes_during(self, step: int) -> LakeStep | None:
        """The flows of an imported lake can depend on the stage that the step began with."""
        waterways = self.builder.waterways
        if not step or waterways is None or waterways.lake_rules is None:
            return self.held_lakes(step)
        filling = waterways.filling_from(self.lake_stages[step - 1], self.per_time(step) / self.solved._thetas[step])
        return filling._replace(held=np.array(self.lake_stages[step]))
