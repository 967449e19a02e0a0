"""Solves one step by trying one start after another.

MODFLOW's standard formulation can have several solutions, or none. Upstream weighting has one, which lies near the
solution that keeps most cells wet, so that is the start. If it leads to none, the faces are eased until it does.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import ConvergenceError, InputError
from ..language import tr
from ..model.bands import describe_place
from ..model.flow_model import Model
from ..model.geometry import Geometry
from ..model.results import Flow
from ..model.units import FLOW, LENGTH, TIME
from ..words import counted, quoted
from ._equations import Equations
from ._newton import WARM_START, Attempt, Newton
from ._routing import LakeStep
from ._solvability import check_heads_are_set
from ._starts import first_guess, full_head
from ._stops import StoppingBuilder
from ._stresses import StressBuilder
from ._wet_faces import Easing

_FROM_A_GUESS = (Attempt(100, 3e-2),)
_BEFORE_EASING = (Attempt(150, 3e-2), Attempt(150, 1e-3))
_ROUGHLY = 1e-3  # of the flow through the model


class StepSolver:
    """`easings` has an `Easing` for time zero and each step."""

    def __init__(
        self, model: Model, geometry: Geometry, builder: StressBuilder, newton: Newton, times: FloatArray
    ) -> None:
        self._model, self._geometry, self._newton, self._times = model, geometry, newton, times
        self._equations, self._builder = newton.equations, builder
        self._stopping = builder if isinstance(builder, StoppingBuilder) else None
        laws = newton.equations.network.laws
        self._can_ease = laws is not None and (laws.is_standard or laws.downwards is not None)
        self._rewets = self._stopping is None or model._formulation is None or model._formulation.rewets
        self._has_dried, self._has_refilled = np.zeros((2, *model.shape), bool)
        self.easings: IntArray = np.zeros(len(times), np.int64)

    @property
    def stops(self) -> FloatArray:
        return np.zeros((0, 3)) if self._stopping is None else self._stopping.stops

    def restore(self, flow: Flow) -> None:
        """Takes over what a saved run chose."""
        if flow._easings is not None:
            self.easings = flow._easings
        if flow._stops is not None and self._stopping is not None:
            self._stopping.stops = flow._stops

    def prepare(self, equations: Equations, step: int) -> None:
        """Gives them the faces that the run had in a step."""
        if equations.wet_faces is not None:
            equations.wet_faces.easing = Easing(self.easings[step])

    def steady_start(self, guess: FloatArray | None, lakes: LakeStep | None) -> FloatArray:
        """`guess` is a like model's steady heads."""
        head = np.zeros(self._equations.size) if guess is None else guess.copy()
        if (first := first_guess(self._model, self._geometry, self._equations.stresses)) is not None:
            self.watch(first)
        # Which boundaries stop must not depend on the guess.
        if guess is None or not self._newton.solve(head, [WARM_START]) or self._would_stop(head):
            self._solve_afresh(0, head, first)
        self._stop_dry(0, head, lakes, steady=True)
        self.watch(head)
        return head

    def begin(self, step: int, head: FloatArray) -> None:
        self.prepare(self._equations, step)
        if self._stopping is not None and self._rewets and len(self.stops):
            self._stopping.restart(self._wet(head).ravel(), self._times[step - 1])

    def solve(self, step: int, head: FloatArray, lakes: LakeStep | None, *, steady: bool) -> None:
        """From the last heads, for the stresses that the equations have."""
        self._solve_from_last(step, head, steady=steady)
        self._stop_dry(step, head, lakes, steady=steady)

    def _solve_from_last(self, step: int, head: FloatArray, *, steady: bool) -> None:
        if not (steady or self._can_ease):
            if not self._newton.solve(head):
                raise self._failure(step)
            return
        last = head.copy()
        if not self._try(step, Easing.NONE, head, _FROM_A_GUESS) or (steady and self._would_stop(head)):
            self._solve_afresh(step, head, last)

    def _solve_afresh(self, step: int, head: FloatArray, guess: FloatArray | None) -> None:
        safest, enough = (Easing.NEWTON, _ROUGHLY) if self._can_ease else (Easing.NONE, 0.0)
        full = full_head(self._model, self._geometry, self._equations.stresses)
        for start, attempts in ((guess, _FROM_A_GUESS), (full, ())):
            if start is not None:
                head[:] = start
                if self._try(step, safest, head, attempts, enough):
                    break
        else:
            raise self._failure(step)
        if self._can_ease:
            near = head.copy()
            for easing in Easing:
                head[:] = near
                if self._try(step, easing, head, () if easing == safest else _BEFORE_EASING):
                    return
            raise self._failure(step)

    def _try(
        self, step: int, easing: Easing, head: FloatArray, attempts: Sequence[Attempt], enough: float = 0.0
    ) -> bool:
        self.easings[step] = easing
        self.prepare(self._equations, step)
        return self._newton.solve(head, attempts, enough)

    def _would_stop(self, head: FloatArray) -> bool:
        equations = self._equations
        return (
            self._stopping is not None and len(self._stopping.dry_cells(equations.stresses, equations.flows, head)) > 0
        )

    def _stop_dry(self, step: int, head: FloatArray, lakes: LakeStep | None, *, steady: bool) -> None:
        """Solves again without the boundaries of dry cells, until no more dry. If that cannot be done, they run on."""
        equations, builder, times = self._equations, self._stopping, self._times
        while builder is not None and len(cells := builder.dry_cells(equations.stresses, equations.flows, head)):
            stops, stresses, last, easing = builder.stops, equations.stresses, head.copy(), self.easings[step]
            builder.stop(cells, times[step - 1] if step else -np.inf)
            fewer = builder.during(times[step - 1], times[step]) if step else builder.at_start()
            equations.set_stresses(fewer, equations.storage, lakes=lakes)
            try:
                if steady:
                    check_heads_are_set(self._model, equations.network, fewer, lakes=lakes)
                self._solve_from_last(step, head, steady=steady)
            except (ConvergenceError, InputError):
                builder.stops, head[:], self.easings[step] = stops, last, easing
                self.prepare(equations, step)
                equations.set_stresses(stresses, equations.storage, lakes=lakes)
                equations.evaluate(head)
                return

    def _wet(self, head: FloatArray) -> BoolArray:
        return self._geometry.wet(head.reshape(self._model.shape))

    def watch(self, head: FloatArray) -> None:
        if not self._rewets:
            wet = self._wet(head)
            self._has_refilled |= self._has_dried & wet
            self._has_dried |= ~wet

    def warnings(self) -> Iterator[str]:
        model, eased = self._model, np.flatnonzero(self.easings)
        if len(eased) and self.easings.max() == Easing.FRINGE:
            yield tr(
                "The model's own equations gave no solution in {what} ({steps} in all). Faces to cells that are all "
                "but dry were kept a little open, so heads near those may differ from MODFLOW's.",
                what=self._describe(int(eased[0])), steps=counted(len(eased), "step"),
            )  # fmt: skip
        elif len(eased):
            yield tr(
                "The model's own equations gave no solution in {what} ({steps} in all). Those of the Newton "
                "formulation were used, with upstream weighting, so heads may differ from MODFLOW's by decimetres.",
                what=self._describe(int(eased[0])), steps=counted(len(eased), "step"),
            )  # fmt: skip
        if self._stopping is not None and len(cells := np.unique(self.stops[:, 0]).astype(np.int64)):
            yield tr(
                "As in MODFLOW's standard formulation, wells and boundaries stopped in {cells} that fell dry (first at "
                "{place}): {names}.",
                cells=counted(len(cells), "cell"),
                place=describe_place(model, int(self.stops[0, 0])),
                names=quoted(self._stopping.names_in(cells)),
            )
        if self._has_refilled.any():
            yield tr(
                "Water returns to {cells} that had been dry (first at {place}). MODFLOW keeps those dry, as the model "
                "has no rewetting, so its heads differ there.",
                cells=counted(int(self._has_refilled.sum()), "cell"),
                place=describe_place(model, int(self._has_refilled.argmax())),
            )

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
