"""Solves one step by trying one start after another.

MODFLOW's standard formulation can have several solutions, or none. Upstream weighting has one, which lies near the
solution that keeps most cells wet, so that is the start. If it leads to none, the faces are eased until it does.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import FloatArray, IntArray
from ..errors import ConvergenceError
from ..language import tr
from ..model.bands import describe_place
from ..model.flow_model import Model, is_imported
from ..model.geometry import Geometry
from ..model.results import Flow
from ..model.units import FLOW, LENGTH, TIME
from ..words import counted
from ._equations import Equations
from ._newton import WARM_START, Attempt, Newton
from ._routing import LakeStep
from ._starts import first_guess, full_head
from ._wet_faces import Easing

FROM_A_GUESS = (Attempt(60, 3e-2),)
BEFORE_EASING = (Attempt(150, 3e-2), Attempt(150, 1e-3))
_ROUGHLY = 1e-3  # of the flow through the model


class StepSolver:
    """`easings` has an `Easing` for time zero and each step."""

    def __init__(self, model: Model, geometry: Geometry, newton: Newton, times: FloatArray) -> None:
        self._model, self._geometry, self._newton, self._times = model, geometry, newton, times
        self._equations, laws = newton.equations, newton.equations.network.laws
        self._can_ease = laws is not None and (laws.is_standard or laws.downwards is not None)
        self.easings: IntArray = np.zeros(len(times), np.int64)

    @property
    def dry_spells(self) -> FloatArray | None:
        return None

    def restore(self, flow: Flow) -> None:
        """Takes over what a saved run chose."""
        if flow._easings is not None:
            self.easings = flow._easings

    def prepare(self, equations: Equations, step: int) -> None:
        """Gives them the faces that the run had in a step."""
        if equations.wet_faces is not None:
            equations.wet_faces.easing = Easing(self.easings[step])

    def steady_start(self, guess: FloatArray | None, lakes: LakeStep | None) -> FloatArray:
        """`guess` is a like model's steady heads."""
        head = np.zeros(self._equations.size)
        self._solve_from(0, head, guess, first_guess(self._model, self._geometry, self._equations.stresses))
        return head

    def begin(self, step: int, head: FloatArray) -> None:
        self.prepare(self._equations, step)

    def solve(self, step: int, head: FloatArray, lakes: LakeStep | None, *, steady: bool) -> None:
        """From the last heads, for the stresses that the equations have."""
        if self._can_ease or (steady and is_imported(self._model)):
            self._solve_from(step, head, last := head.copy(), last if self._can_ease else None)
        elif not self._newton.solve(head):
            raise self._failure(step)

    def repeat(self, step: int, head: FloatArray) -> None:
        """A steady step with the last one's stresses has its heads."""
        self.easings[step] = self.easings[step - 1]
        self.prepare(self._equations, step)
        self._newton.measure(head)

    def _solve_from(self, step: int, head: FloatArray, near: FloatArray | None, guess: FloatArray | None) -> None:
        """Tries heads that should be `near` the answer, then a `guess`, and then full cells."""
        if not self._solves_from(step, head, near, guess, tuple(Easing)):
            raise self._failure(step)

    def _solves_from(
        self, step: int, head: FloatArray, near: FloatArray | None, guess: FloatArray | None, easings: Sequence[Easing]
    ) -> bool:
        if near is not None:
            head[:] = near
            if self._try(step, Easing.NONE, head, FROM_A_GUESS if is_imported(self._model) else [WARM_START]):
                return True
        safest, enough = (Easing.NEWTON, _ROUGHLY) if self._can_ease else (Easing.NONE, 0.0)
        full = full_head(self._model, self._geometry, self._equations.stresses)
        for start, attempts in ((guess, FROM_A_GUESS), (full, ())):
            if start is not None:
                head[:] = start
                if self._try(step, safest, head, attempts, enough):
                    break
        else:
            return False
        upstream = head.copy()
        for easing in easings if self._can_ease else ():
            head[:] = upstream
            if self._try(step, easing, head, () if easing == safest else BEFORE_EASING):
                return True
        return not self._can_ease

    def _try(
        self, step: int, easing: Easing, head: FloatArray, attempts: Sequence[Attempt], enough: float = 0.0
    ) -> bool:
        self.easings[step] = easing
        self.prepare(self._equations, step)
        return self._newton.solve(head, attempts, enough)

    def warnings(self) -> Iterator[str]:
        eased = np.flatnonzero(self.easings)
        if len(eased) and self.easings.max() == Easing.FRINGE:
            yield tr(
                "The model's own equations gave no solution in {what} ({steps} in all). The way into cells that are "
                "all but dry was kept a little open to water, so heads near those may differ from MODFLOW's.",
                what=self._describe(int(eased[0])), steps=counted(len(eased), "step"),
            )  # fmt: skip
        elif len(eased):
            yield tr(
                "The model's own equations gave no solution in {what} ({steps} in all). Those of the Newton "
                "formulation were used, with upstream weighting, so heads may differ from MODFLOW's by decimetres.",
                what=self._describe(int(eased[0])), steps=counted(len(eased), "step"),
            )  # fmt: skip

    def _describe(self, step: int) -> str:
        return (
            tr("the step to {time}", time=TIME.show(self._times[step], self._model.units))
            if step
            else tr("the steady state")
        )

    def _failure(self, step: int) -> ConvergenceError:
        model, residual, change = self._model, np.nan_to_num(abs(self._equations.residual)), abs(self._newton.change)
        worst, moving = (int(np.nan_to_num(values).argmax()) for values in (residual, change))
        return ConvergenceError(
            tr(
                "The solver did not converge on {what}, so there is no result. The largest imbalance is {imbalance} "
                "at {worst}, and the head still moves by {change} at {moving}. Look there for very thin cells, steps "
                "in the bottom, extreme K or a wrong unit.",
                what=self._describe(step),
                imbalance=FLOW.show(residual[worst], model.units),
                worst=describe_place(model, worst),
                change=LENGTH.show(change[moving], model.units),
                moving=describe_place(model, moving),
            )
        )
