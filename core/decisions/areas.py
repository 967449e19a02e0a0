"""The areas whose water balance is wanted, and what is found for each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..model.features import LayerChoice
from ..model.results import Budget
from ..model.shapes import Shape

NEIGHBOURS = "neighbours"
SIDES = ("beside", "above", "below")
NO_AREA = {"beside": "rest of the model", "above": "layers above", "below": "layers below"}  # english
"""By side, what a neighbour is called that lies in no other area."""


@dataclass(frozen=True, eq=False)
class Area:
    """A polygon in the grid's map coordinates, which takes the cells whose centres it covers.

    `layer` is one of the user's layers, from 0; by default the area goes through all. Polygons that share a `name` are
    one area. It is a zone of ZONEBUDGET (Harbaugh, 1990), except that areas may overlap.

    >>> Area("Parish", Shape.polygon([(0, 0), (100, 0), (100, -100)]), layer=1).name
    'Parish'
    """

    name: str
    shape: Shape
    layer: LayerChoice = None


@dataclass(frozen=True, eq=False)
class YearlyTotals:
    """Volumes in m³, with a row for each year and a column for each of a budget's terms.

    `years` are calendar years if the model has a start date. Otherwise they have 365.25 days, and count from 1. `days`
    is how much of each the run covers.
    """

    years: IntArray
    days: FloatArray
    is_whole: BoolArray
    inflow: FloatArray
    outflow: FloatArray


@dataclass(frozen=True, eq=False)
class AreaBudget:
    """`plan_area` is that of its active `cells`, in m². `balance_error` is in per cent, over the whole run.

    `by_neighbour` parts the term `neighbours`. Its terms are the neighbours' names, each with one of the `sides`.
    """

    name: str
    cells: int
    plan_area: float
    by_term: Budget
    by_neighbour: Budget
    sides: tuple[str, ...]
    yearly: YearlyTotals
    yearly_by_neighbour: YearlyTotals
    balance_error: float


@dataclass(frozen=True, eq=False)
class AreaBudgets:
    """An area that has no active cell is left out of `areas`, with a warning."""

    areas: tuple[AreaBudget, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def mean_rates(totals: YearlyTotals) -> tuple[FloatArray, FloatArray]:
    """Each term's inflow and outflow over the whole run, in m³/d."""
    days = totals.days.sum()
    return np.asarray(totals.inflow.sum(axis=0) / days), np.asarray(totals.outflow.sum(axis=0) / days)
