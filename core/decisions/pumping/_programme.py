"""The linear programmes: the limits as straight lines about some rates (Ahlfeld and Mulligan, 2000)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import BoolArray, FloatArray
from ...errors import ConvergenceError
from ...language import tr

_ROWS_AT_ONCE = 300


class Programme(NamedTuple):
    """For a step in the rates from `low` to `high`: keep `slacks + slopes @ step` from going below zero.

    The rows that are `firm` keep the wells wet. They are never eased so that others may be kept.
    """

    slacks: FloatArray
    slopes: FloatArray
    firm: BoolArray
    gains: FloatArray
    low: FloatArray
    high: FloatArray

    def of(self, rows: BoolArray) -> Programme:
        return self._replace(slacks=self.slacks[rows], slopes=self.slopes[rows], firm=self.firm[rows])

    def within(self, radius: float) -> Programme:
        return self._replace(low=np.clip(-radius, self.low, self.high), high=np.clip(radius, self.low, self.high))

    def breach(self, step: FloatArray | None = None) -> float:
        """By how much the worst of the rows that are not firm is broken."""
        slacks = self.slacks if step is None else self.slacks + self.slopes @ step
        return float(-slacks[~self.firm].min(initial=0.0))


def least_breach(programme: Programme) -> float:
    """Infinite if the firm rows cannot be kept."""
    wells = len(programme.gains)
    slopes = np.column_stack([programme.slopes * _unit(programme), ~programme.firm])
    bounds = np.vstack([np.column_stack([programme.low, programme.high]) / _unit(programme), [0.0, np.inf]])
    found = _solve(np.append(np.zeros(wells), 1.0), programme.slacks, slopes, bounds)
    return np.inf if found is None else max(float(found[wells]), 0.0)


def best_step(programme: Programme, breach: float | None = None) -> FloatArray | None:
    """Gains the most while it breaks the limits the least, or by `breach`. None if the firm rows cannot be kept."""
    if (breach := least_breach(programme) if breach is None else breach) == np.inf:
        return None
    unit = _unit(programme)
    bounds = np.column_stack([programme.low, programme.high]) / unit
    for rounding in (0.0, 1e-5 * (1 + breach)):
        slacks = programme.slacks + ~programme.firm * (breach + rounding)
        if (found := _solve(-programme.gains, slacks, programme.slopes * unit, bounds)) is not None:
            return np.clip(found * unit, programme.low, programme.high)
    return None


def prices(
    programme: Programme, binds: BoolArray, at_low: BoolArray, at_high: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """What each row's slack gains, and each well's rate beyond that: the multipliers of Kuhn and Tucker (1951).

    They are solved for, as SciPy 1.6 does not give them, and an optimum of curved limits need not be at a corner.
    """
    from scipy.optimize import linprog

    unit, wells = _unit(programme), np.eye(len(programme.gains))
    slopes = programme.slopes[binds] * unit
    # Of several sets of prices that serve, the one on the tightest rows is taken.
    costs = np.concatenate(
        [1e-6 * (1 + programme.slacks[binds].clip(0.0)) * abs(slopes).max(axis=1), ~at_high, ~at_low]
    )
    found = linprog(costs, A_eq=np.hstack([-slopes.T, wells, -wells]), b_eq=programme.gains, method="highs")
    if found.x is None:
        raise _failure(found.message)
    of_rows = np.zeros(len(binds))
    of_rows[binds] = found.x[: len(slopes)] * unit
    return of_rows, programme.gains + of_rows @ programme.slopes


def _unit(programme: Programme) -> float:
    """A rate that moves a limit by about one tolerance, which keeps the numbers near 1 on any aquifer."""
    largest = abs(programme.slopes).max(initial=0.0)
    return float(np.clip(1 / largest, 1e-6, 10.0)) if largest else 1.0


def _solve(costs: FloatArray, slacks: FloatArray, slopes: FloatArray, bounds: FloatArray) -> FloatArray | None:
    """A long run has many rows and few that matter, so they are taken in as they are broken."""
    from scipy.optimize import linprog

    used, left = np.zeros(len(slacks), bool), slacks
    while True:
        used[np.argsort(np.where(used, np.inf, left))[:_ROWS_AT_ONCE]] = True
        rows = {"A_ub": -slopes[used], "b_ub": slacks[used]} if used.any() else {}
        found = linprog(costs, bounds=bounds, method="highs", **rows)
        if found.status not in (0, 2):
            found = linprog(costs, bounds=bounds, method="highs-ipm", options={"presolve": False}, **rows)
        if found.status == 2:
            return None
        if found.status:
            raise _failure(found.message)
        if ((left := slacks + slopes @ found.x) >= -1e-6)[~used].all():
            return np.asarray(found.x)


def _failure(cause: str) -> ConvergenceError:
    return ConvergenceError(tr("The linear programme could not be solved: {cause}", cause=cause))
