"""Which cells are out in each step of MODFLOW's standard formulation, by its rules (McDonald and others, 1992).

The rules leave many sets of dry cells possible. Where the water table crosses cells' bottoms in a steady step, the
set depends on the path to it, so that is taken as MODFLOW takes it: by Picard's iteration from the starting heads.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import ConvergenceError, InputError
from ..language import tr
from ..model.flow_model import Model
from ..model.formulation import Formulation
from ..model.geometry import DRY_FRACTION, Geometry
from ..model.results import Flow
from ..model.time import start_time
from ..words import counted, quoted
from ._dry_spells import DrySpellBuilder
from ._drying_doubts import THIN, DryingDoubts
from ._equations import Equations
from ._following import CUTBACK_FRACTION
from ._newton import Attempt, Newton
from ._rewetting import Rewetting
from ._routing import LakeStep
from ._solvability import check_heads_are_set
from ._starts import first_guess, full_head
from ._steps import BEFORE_EASING, FROM_A_GUESS, StepSolver
from ._stress_builder import StressBuilder
from ._stresses import HeadDependentFlow, SpecifiedFlow
from ._wet_faces import Easing

_MOST_PICARD_STEPS = 60
_CALM = 0.05  # of a cell's water: once no head moves by more, no cell will dry by overshooting
_STEEP = 0.25  # of a cell's water: a change that Picard's iteration may overshoot
_LOWEST = 10.0  # metres
_RUNAWAY = 1e5  # metres: wet cells have been cut off from every outlet


class DryingSolver(StepSolver):
    def __init__(
        self, model: Model, geometry: Geometry, builder: DrySpellBuilder, newton: Newton, times: FloatArray
    ) -> None:
        super().__init__(model, geometry, newton, times)
        self._builder, self._rules = builder, model._formulation or Formulation()
        self._can_dry = (geometry.active & geometry.convertible).ravel().copy()
        self._can_dry[newton.equations.fixed_cells] = False
        self._bottom, self._thickness = np.nan_to_num(geometry.bottom).ravel(), geometry.thickness.ravel()
        self._lakes: LakeStep | None = None
        self._freed: list[int] = []
        threshold = 0.0 if self._rules.wetting_threshold is None else self._rules.wetting_threshold
        self._never_rewets = self._can_dry & (np.broadcast_to(threshold, model.shape) == 0).ravel()
        self._doubts = DryingDoubts(model, geometry, builder.is_gap, self._never_rewets)
        self._rewetting = Rewetting(model, geometry, builder.is_gap, self._can_dry)

    @property
    def dry_spells(self) -> FloatArray | None:
        return self._builder.spells if len(self._builder.spells) else None

    def restore(self, flow: Flow) -> None:
        super().restore(flow)
        if flow._dry_spells is not None:
            self._builder.spells = flow._dry_spells

    def prepare(self, equations: Equations, step: int) -> None:
        super().prepare(equations, step)
        if equations.wet_faces is not None:
            equations.wet_faces.take_out(self._builder.out_at(self._times[step]))

    def steady_start(self, guess: FloatArray | None, lakes: LakeStep | None) -> FloatArray:
        given = (self._model, self._geometry, self._equations.stresses)
        head, self._lakes = first_guess(*given), lakes
        head = full_head(*given) if head is None else head
        self._builder.spells = np.zeros((0, 3))
        self._take_out(0, self._is_dry(head))
        self._solve_steady(0, head, guess)
        self._watch(head)
        return head

    def begin(self, step: int, head: FloatArray) -> None:
        self._builder.set_out(self._out | self._is_dry(head), self._times[step - 1])
        super().begin(step, head)

    def solve(self, step: int, head: FloatArray, lakes: LakeStep | None, *, steady: bool) -> None:
        self._lakes = lakes
        if steady:
            self._solve_steady(step, head, head.copy())
        else:
            self._solve_transient(step, head)
        self._watch(head)

    def _try(
        self, step: int, easing: Easing, head: FloatArray, attempts: Sequence[Attempt], enough: float = 0.0
    ) -> bool:
        is_solved = super()._try(step, easing, head, attempts, enough)
        return is_solved and not (
            easing == Easing.NONE and self._doubts.is_dammed(head, self._is_dry(head) & ~self._out)
        )

    def _watch(self, head: FloatArray) -> None:
        self._doubts.watch(self._out, self._wet_share(head))
        self._rewetting.watch(head, self._out)

    def _solve_transient(self, step: int, head: FloatArray) -> None:
        start, spells = head.copy(), self._builder.spells
        if self._try(step, Easing.NONE, head, FROM_A_GUESS):
            if self._nearly_dries_for_good(start, head):
                self._dry_as_modflow(step, head, start)
        elif not self._solves_as_modflow(step, head, start):
            self._builder.spells = spells
            self._fall_back(step, head, start)
        self._settle(step, head, steady=False)

    def _nearly_dries_for_good(self, start: FloatArray, head: FloatArray) -> bool:
        cells = np.flatnonzero(self._never_rewets & (start - head > _STEEP * (head - self._bottom)) & ~self._out)
        if not len(cells):
            return False
        is_low = (self._wet_share(head) < THIN) | (start - head > head - self._bottom)
        return bool((is_low & ~self._is_dry(head))[cells].any())

    def _dry_as_modflow(self, step: int, head: FloatArray, start: FloatArray) -> None:
        """Also takes out the cells that its iteration overshoots, unless more wells would stop."""
        solution, spells, was_out = head.copy(), self._builder.spells, self._out
        stopped = self._stopped_wells(step, was_out | self._must_stop(head))
        is_solved = self._solves_as_modflow(step, head, start)
        self._doubts.compare(self._out & ~was_out, self._wet_share(solution))
        if not is_solved or self._stopped_wells(step, self._out) > stopped:
            self._builder.spells = spells
            self._resume(step, head, solution, Easing.NONE)

    def _solve_steady(self, step: int, head: FloatArray, near: FloatArray | None) -> None:
        """A solution in which no cell dries is preferred, and so is one in which more wells pump."""
        start, spells, all_in, stopped = head.copy(), self._builder.spells, None, math.inf
        if not self._out.any() and self._solves_from(step, head, near, start, [Easing.NONE]):
            if not (self._is_dry(head).any() or self._has_thin_pond(head) or self._must_stop(head).any()):
                if step or near is None:  # Of a like model, that has been said.
                    self._look_for_overshoot(step, head, start)
                return
            all_in, stopped = head.copy(), self._stopped_wells(step, self._must_stop(head))
        is_solved = self._solves_as_modflow(step, head, start)
        if all_in is not None:
            self._doubts.compare(self._out, self._wet_share(all_in))
        if not is_solved or self._stopped_wells(step, self._out) > stopped:
            self._builder.spells = spells
            if all_in is None:
                self._fall_back(step, head, start)
            else:
                self._resume(step, head, all_in, Easing.NONE)
        self._settle(step, head, steady=True)

    def _look_for_overshoot(self, step: int, head: FloatArray, start: FloatArray) -> None:
        """Every cell is wet, but MODFLOW's first iteration may dry some."""
        first, last = (np.minimum(one - self._bottom, self._thickness)[self._can_dry] for one in (start, head))
        if not (abs(first - last) > _STEEP * last).any():
            return
        solution, spells = head.copy(), self._builder.spells
        head[:] = start
        self._newton.picard_step(head)
        if self._is_dry(head).any():
            self._follow_picard(step, head)
            self._doubts.compare(self._out, self._wet_share(solution))
        self._builder.spells = spells
        self._resume(step, head, solution, Easing.NONE)

    def _solves_as_modflow(self, step: int, head: FloatArray, start: FloatArray) -> bool:
        head[:] = start
        is_solved = self._follow_picard(step, head) and self._try(step, Easing.NONE, head, BEFORE_EASING)
        if is_solved and self._equations.screens is not None:
            self._doubts.watch_fall(self._out, self._wet_share(start), self._wet_share(head))
        return is_solved

    def _fall_back(self, step: int, head: FloatArray, guess: FloatArray) -> None:
        """From the upstream-weighted solution; or else with every cell in, and the faces eased as far as need be."""
        self._take_out(step, self._out)
        if self._out.any() and self._solves_from(step, head, None, guess, [Easing.NONE]):
            return
        self._freed += [step] * bool(self._out.any())
        self._take_out(step, np.zeros(len(head), bool))
        self._solve_from(step, head, None, guess)

    def _follow_picard(self, step: int, head: FloatArray) -> bool:
        """Returns whether the heads stayed within bounds."""
        self.easings[step], is_calm = Easing.NONE, False
        self._take_out(step, self._out)
        for iteration in range(1, _MOST_PICARD_STEPS + 1):
            is_out, wetted = self._out, self._rewetting.wetted(head, self._out)
            wets, dries = ~np.isnan(wetted), self._is_dry(head) & ~is_out
            if is_calm and not (wets.any() or dries.any()):
                break
            wets &= iteration % self._rules.wetting_interval == 0
            if wets.any() or dries.any():
                head[wets] = wetted[wets]
                self._take_out(step, is_out := (is_out & ~wets) | dries)
            change = self._newton.picard_step(head)
            if not (abs(change[~is_out]) < _RUNAWAY).all():
                return False
            is_calm = not (abs(change) > np.maximum(_CALM * (head - self._bottom), 1e-3))[self._can_dry & ~is_out].any()
        return True

    def _settle(self, step: int, head: FloatArray, *, steady: bool) -> None:
        """Solves again until no cell is to be wetted or to stop its boundaries. One that stops stays out."""
        has_stopped = np.zeros(len(head), bool)
        while True:
            stops, wetted = self._must_stop(head) & ~self._out, self._rewetting.wetted(head, self._out)
            if not steady:  # MODFLOW loses the water that a cell still held as the step began.
                stops |= self._is_dry(head) & ~self._out
            wets = ~np.isnan(wetted) & ~has_stopped
            if not (stops.any() or wets.any()):
                return
            spells, last, easing = self._builder.spells, head.copy(), Easing(self.easings[step])
            has_stopped |= stops
            self._take_out(step, (self._out & ~wets) | stops)
            with contextlib.suppress(ConvergenceError, InputError):
                if steady:
                    check_heads_are_set(
                        self._model, self._equations.network, self._equations.stresses, lakes=self._lakes
                    )
                start = np.where(wets, wetted, head)
                self._solve_from(step, head, start, start)
                continue
            self._builder.spells = spells
            self._resume(step, head, last, easing)
            self._freed.append(step)
            return

    def _resume(self, step: int, head: FloatArray, solution: FloatArray, easing: Easing) -> None:
        head[:], self.easings[step] = solution, easing
        self._take_out(step, self._out)
        self._newton.measure(head)

    @property
    def _out(self) -> BoolArray:
        return self._builder.out_at(np.inf)

    def _take_out(self, step: int, is_out: BoolArray) -> None:
        builder, equations, times = self._builder, self._equations, self._times
        builder.set_out(is_out, times[step - 1] if step else -np.inf)
        self.prepare(equations, step)
        stresses = builder.during(times[step - 1], times[step]) if step else builder.at_start()
        equations.set_stresses(stresses, equations.storage, lakes=self._lakes)

    def _is_dry(self, head: FloatArray, share: float = DRY_FRACTION) -> BoolArray:
        return self._can_dry & (head - self._bottom <= share * self._thickness)

    def _wet_share(self, head: FloatArray) -> FloatArray:
        """Of the lowest metres of a thick cell, as BCF's unconfined layer has a top far above the water."""
        height = np.minimum(self._thickness, _LOWEST)
        return np.divide(head - self._bottom, height, out=np.full(len(head), np.inf), where=self._can_dry)

    def _has_thin_pond(self, head: FloatArray) -> bool:
        """A perched cell that gets any water never quite dries, except by overshooting."""
        laws, plane = self._equations.network.laws, self._model.top.size
        if laws is None or laws.downwards is None:
            return False
        return bool((self._is_dry(head, THIN)[:-plane] & (head[plane:] < laws.downwards.base[:-plane])).any())

    def _must_stop(self, head: FloatArray) -> BoolArray:
        """The dry cells whose boundaries still flow. A well that is being cut back holds its cell just wet."""
        found, is_dry = np.zeros(len(head), bool), self._is_dry(head)
        for term, stress in self._equations.stresses.items():
            if isinstance(stress, (SpecifiedFlow, HeadDependentFlow)):
                flow = stress.rate if isinstance(stress, SpecifiedFlow) else self._equations.flows[term]
                stops = self._builder.stops(term, stress, is_dry) & (flow != 0)
                if term == "wells":
                    is_cut_back = (flow < 0) & (self._equations.flows[term] > flow)
                    stops |= self._builder.stops(term, stress, self._is_dry(head, CUTBACK_FRACTION)) & is_cut_back
                found[stress.cells[stops]] = True
        return found & self._can_dry

    def _stopped_wells(self, step: int, is_out: BoolArray) -> int:
        """How many of the entries that are to pump would not."""
        start, end = self._times[step - 1 : step + 1] if step else (start_time(self._model.schedule),) * 2
        if not isinstance(wells := StressBuilder.during(self._builder, start, end).get("wells"), SpecifiedFlow):
            return 0
        return int(np.count_nonzero((wells.rate < 0) & self._builder.stops("wells", wells, is_out)))

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        yield from self._doubts.texts()
        yield from self._rewetting.texts()
        if self._freed:
            yield tr(
                "MODFLOW's rules for drying and wetting cells gave no solution in {what} ({steps} in all). Cells "
                "stayed in the model when dry, so heads near those may differ from MODFLOW's.",
                what=self._describe(self._freed[0]),
                steps=counted(len(set(self._freed)), "step"),
            )
        was_out = np.zeros(len(self._bottom), bool)
        was_out[self._builder.spells[:, 0].astype(np.int64)] = True
        if names := self._builder.names_in(was_out):
            yield tr(
                "As in MODFLOW's standard formulation, wells and boundaries stop where their cells are dry: {names}.",
                names=quoted(names),
            )
