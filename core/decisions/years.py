"""Adds up a budget's rates to volumes a year."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.flow_model import Model
from ..model.results import Budget
from ..model.time import periods_of
from ..model.units import TIMES
from .areas import YearlyTotals

YEAR = TIMES["years"]
_ROUNDING = 1e-6  # days


def is_steady(model: Model) -> bool:
    """The length of an imported model's only stress period means nothing if that is steady."""
    return model.schedule is None or [one.is_steady for one in periods_of(model.schedule)] == [True]


def has_calendar_years(model: Model) -> bool:
    return model.schedule is not None and bool(model.schedule.start_date) and not is_steady(model)


class Years:
    """Cuts the steps that end at `times` at the ends of the years. A steady model has one year."""

    def __init__(self, model: Model, times: FloatArray) -> None:
        if is_steady(model):
            times = np.append(np.zeros(len(times) - 1), YEAR)
        end = float(times[-1])
        start_date = model.schedule.start_date if model.schedule and has_calendar_years(model) else ""
        years, ends = _year_ends(start_date, end)
        count = int(np.searchsorted(ends[1:], end - _ROUNDING)) + 1
        edges = np.concatenate([[0.0], ends[1:count], [end]])
        self._years, self._days = years[:count], np.diff(edges)
        self._is_whole = self._days > np.diff(ends)[:count] - _ROUNDING
        cuts = np.union1d(edges, times)
        self._steps, self._lengths = np.searchsorted(times, cuts[1:]), np.diff(cuts)[:, None]
        self._firsts = np.searchsorted(cuts, edges[:-1])

    def totals(self, budget: Budget) -> YearlyTotals:
        inflow, outflow = (
            np.add.reduceat(rates[self._steps] * self._lengths, self._firsts)
            for rates in (budget.inflow, budget.outflow)
        )
        return YearlyTotals(self._years, self._days, self._is_whole, inflow, outflow)


def _year_ends(start_date: str, duration: float) -> tuple[IntArray, FloatArray]:
    """More than enough years, and the day on which each begins."""
    numbers = np.arange(int(duration / 365) + 3)
    if not start_date:
        return numbers + 1, numbers * YEAR
    start = datetime.fromisoformat(start_date).replace(tzinfo=None)
    new_years = (np.datetime64(start, "Y") + numbers).astype("datetime64[s]")
    return start.year + numbers, (new_years - np.datetime64(start, "s")) / np.timedelta64(1, "D")
