"""What a flow run gives back."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Heads at one time in days, as (layer, row, column), with NaN where a cell is inactive or dry."""

    time: float
    head: Array


@dataclass(frozen=True, eq=False)
class Budget:
    """Rates in m³/d, with a row for each time and a column for each term."""

    times: Array
    terms: tuple[str, ...]
    inflow: Array
    outflow: Array


@dataclass(frozen=True, eq=False)
class Convergence:
    """`misfits` is the summed imbalance over the throughflow: by iteration if steady, else at each step's end."""

    method: str
    iterations: int
    linear_iterations: int
    misfits: Array


@dataclass(frozen=True, eq=False)
class Flow:
    """The end of a run, and the budget of all of it.

    `head` is NaN where a cell is inactive or dry. `boundary_flows` has, for each kind of boundary, the flow
    into the aquifer at each entry. `balance_error` is in per cent of the water that passed through.
    """

    head: Array
    boundary_flows: dict[str, Array]
    budget: Budget
    balance_error: float
    convergence: Convergence
    warnings: tuple[str, ...]
