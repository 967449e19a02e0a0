"""Solves one linear programme after another, each about the full model's last run (Nocedal and Wright, 2006).

A step is taken if the model bears out what the programme promised. If not, it is tried once more with the error
allowed for, and then the limit on the moves shrinks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import BoolArray, FloatArray
from ...errors import ConvergenceError, InputError
from ._limits import Rows
from ._programme import Programme, best_step, least_breach
from ._responses import Response, Responses

ENDLESS = 1e8  # m³/d: more than any well pumps
KEPT, BINDS = 0.5, 1.0  # in tolerances
DELIVERED = 1 - 1e-5
_MOST_STEPS = 80
_SETTLED = 1e-5  # of the total


class Trial(NamedTuple):
    rates: FloatArray
    slacks: FloatArray
    slopes: FloatArray
    delivered: FloatArray


class Scope(NamedTuple):
    """The rows that count, and the bounds of the rates."""

    rows: BoolArray
    low: FloatArray
    high: FloatArray


class Found(NamedTuple):
    """The best rates, or those that come nearest to keeping the limits."""

    trial: Trial
    scope: Scope
    is_settled: bool


class Search:
    def __init__(self, responses: Responses, rows: Rows, gains: FloatArray) -> None:
        self._responses, self.rows, self.gains = responses, rows, gains

    def trial(self, rates: FloatArray, response: Response | None = None) -> Trial:
        response = response or self._responses.with_slopes(rates)
        return Trial(rates, self.rows.slacks(response), self.rows.slopes(response), response.delivered)

    def programme(self, trial: Trial, scope: Scope) -> Programme:
        firm, high = self.rows.well >= 0, np.minimum(scope.high, ENDLESS)
        slacks = np.where(firm, trial.slacks.clip(0.0), trial.slacks)
        return Programme(slacks, trial.slopes, firm, self.gains, scope.low - trial.rates, high - trial.rates).of(
            scope.rows
        )

    def breach(self, trial: Trial, scope: Scope) -> float:
        return float(-trial.slacks[scope.rows & (self.rows.well < 0)].min(initial=0.0))

    def is_delivered(self, trial: Trial, scope: Scope) -> bool:
        wet = trial.slacks[scope.rows & (self.rows.well >= 0)] >= -KEPT
        return bool(wet.all() and (trial.delivered >= DELIVERED).all())

    def without(self, well: int, scope: Scope) -> Scope:
        """A well that does not pump may run dry."""
        high = np.where(np.arange(len(scope.high)) == well, np.minimum(scope.high, 0.0), scope.high)
        return Scope(scope.rows & (self.rows.well != well), scope.low, high)

    def best(self, start: Trial, scope: Scope) -> Found:
        """Also tries shutting each well whose running dry holds the others back."""
        found, tried = self._climb(start, scope), set()
        while wells := [well for well in self._worth_shutting(found) if well not in tried]:
            tried.add(wells[0])
            scope = self.without(wells[0], found.scope)
            trial = self._attempt(np.minimum(found.trial.rates, scope.high))
            if trial is not None and self.is_delivered(trial, scope):
                other = self._climb(trial, scope)
                if self._is_better(self.breach(other.trial, scope), other.trial.rates, found):
                    found = other
        return found

    def _worth_shutting(self, found: Found) -> list[int]:
        trial, scope, wells = found.trial, found.scope, []
        for well in np.unique(self.rows.well[scope.rows & (self.rows.well >= 0) & (trial.slacks <= BINDS)]).tolist():
            programme = self.programme(trial, self.without(well, scope))
            if scope.low[well] <= 0 and (step := best_step(programme)) is not None:
                wells += [well] if self._is_better(programme.breach(step), trial.rates + step, found) else []
        return wells

    def _is_better(self, breach: float, rates: FloatArray, than: Found) -> bool:
        if (before := self.breach(than.trial, than.scope)) > KEPT:
            return breach < 0.99 * before
        return breach <= KEPT and self.gains @ (rates - than.trial.rates) > 10 * _SETTLED * abs(rates).sum()

    def _climb(self, here: Trial, scope: Scope) -> Found:
        radius, penalty, kept = np.inf, 0.0, None
        for _ in range(_MOST_STEPS):
            programme, breach = self.programme(here, scope).within(radius), self.breach(here, scope)
            if breach <= KEPT and (kept is None or self.gains @ (here.rates - kept.rates) > 0):
                kept = here
            if (step := best_step(programme, least := least_breach(programme))) is None:
                break
            gain, mended = float(self.gains @ step), breach - least
            if breach <= KEPT and mended <= 0.02 and gain <= _SETTLED * abs(here.rates).sum():
                return Found(here, scope, is_settled=not self._is_stuck(here, scope, radius))
            if breach > KEPT and mended <= 1e-4 * breach and least > KEPT:
                if kept is None:
                    return Found(here, scope, is_settled=True)
                # It has gone so far that the rates no longer move a broken limit, as where a stream is dry.
                here, radius, penalty = kept, min(radius, abs(here.rates - kept.rates).max()) / 4, 2 * penalty
                continue
            eased = best_step(programme, least + 1)
            penalty = max(penalty / 2, 0.0 if eased is None else 2 * float(self.gains @ (eased - step)))
            penalty = max(penalty, -2 * gain / mended if mended > 1e-6 else 0.0, _SETTLED * abs(step).max() / 100)
            there, share = self._step(here, scope, programme, step, penalty)
            size = float(abs(step).max())
            if there is None:
                radius = size / (100 if size > ENDLESS / 1e4 else 3)
            else:
                here, radius = there, max(radius, 2 * size) if share > 0.75 else size if share > 0.25 else size / 2
        return Found(kept or here, scope, is_settled=False)

    def _is_stuck(self, here: Trial, scope: Scope, radius: float) -> bool:
        """Whether it is the limit on the moves that has ended the search, as at a jump in the model."""
        reach = 0.01 * abs(here.rates).sum()
        step = best_step(self.programme(here, scope).within(reach)) if radius < reach else None
        return step is not None and bool(self.gains @ step > 0.1 * reach)

    def _step(
        self, here: Trial, scope: Scope, programme: Programme, step: FloatArray, penalty: float
    ) -> tuple[Trial | None, float]:
        """Also gives the share that came true of what was promised. Where the limits conflict, gains do not count."""
        gains = self.gains * (programme.breach(step) <= KEPT)
        promised = gains @ step + penalty * (programme.breach() - programme.breach(step))
        for is_first in (True, False):
            if (there := self._attempt(np.clip(here.rates + step, scope.low, scope.high))) is None:
                break
            gained = gains @ step + penalty * (programme.breach() - self.breach(there, scope))
            if self.is_delivered(there, scope) and gained >= 0.1 * promised:
                return there, float(gained / promised) if promised > 0 else 1.0
            slacks = there.slacks - here.slopes @ (there.rates * there.delivered - here.rates)
            if not is_first or (corrected := best_step(programme._replace(slacks=slacks[scope.rows]))) is None:
                break
            if abs(corrected - step).max() <= 1e-6 * abs(step).max():
                break
            step = corrected
        return None, 0.0

    def _attempt(self, rates: FloatArray) -> Trial | None:
        """None where the model has no solution, as when a closed lake is pumped empty."""
        try:
            return self.trial(rates)
        except (ConvergenceError, InputError):
            return None
