"""What a flow run gives back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from ..arrays import FloatArray, IntArray
from ..language import tr
from ..log import Log
from ..ranks import ranked_like


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Heads in metres at one `time` in days, as (layer, row, column), with NaN where a cell is inactive or dry.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> strip = Model(Grid(1, 5, 10.0, 10.0), k=5.0, top=8.0, bottom=0.0, boundaries=[ends])
    >>> _ = solve_flow(strip, on_step=lambda snapshot: print(snapshot.time, snapshot.head.shape))
    0.0 (1, 1, 5)
    """

    time: float
    head: FloatArray


@dataclass(frozen=True, eq=False)
class Budget:
    """Rates in m³/d, with a row for each time and a column for each term. Release from storage is inflow.

    The terms are those of a volumetric budget in MODFLOW (Langevin and others, 2017).

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> strip = Model(Grid(1, 5, 10.0, 10.0), k=5.0, top=8.0, bottom=0.0, boundaries=[ends])
    >>> budget = solve_flow(strip).budget
    >>> budget.terms, budget.inflow.round(3).tolist()
    (('fixed_heads',), [[20.0]])
    """

    times: FloatArray
    terms: tuple[str, ...]
    inflow: FloatArray
    outflow: FloatArray


@dataclass(frozen=True, eq=False)
class Convergence:
    """`misfits` is the summed imbalance over the throughflow: by iteration if steady, else at each step's end.

    `iterations` are Newton's, and `linear_iterations` those of the linear solver that `method` names (Saad, 2003).

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> strip = Model(Grid(1, 5, 10.0, 10.0), k=5.0, top=8.0, bottom=0.0, boundaries=[ends])
    >>> bool(solve_flow(strip).convergence.misfits[-1] < 1e-6)
    True
    """

    method: str
    iterations: int
    linear_iterations: int
    misfits: FloatArray


@dataclass(frozen=True, eq=False)
class Flow:
    """The end of a run, and the budget of all of it.

    `head` is in metres, and NaN where a cell is inactive or dry. `boundary_flows` has, for each kind of boundary, the
    flow into the aquifer in m³/d at each entry. `balance_error` is in per cent of the water that passed through, as
    MODFLOW's discrepancy is (Langevin and others, 2017). Read the `warnings`.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> strip = Model(Grid(1, 5, 10.0, 10.0), k=5.0, top=8.0, bottom=0.0, boundaries=[ends])
    >>> solve_flow(strip).boundary_flows["fixed_heads"].round(3).tolist()
    [20.0, -20.0]
    """

    head: FloatArray
    boundary_flows: dict[str, FloatArray]
    budget: Budget
    balance_error: float
    convergence: Convergence
    warnings: tuple[str, ...]
    _lake_stages: FloatArray | None = field(default=None, repr=False)  # at time zero and after each step
    _well_levels: FloatArray | None = field(default=None, repr=False)  # likewise, of the wells that have controls
    _easings: IntArray | None = field(
        default=None, repr=False
    )  # likewise: how far an imported model's faces were eased
    _dry_spells: FloatArray | None = field(default=None, repr=False)  # the cells that it took out as dry, and when


def repeat_flow_warnings(warnings: Iterable[str], log: Log) -> None:
    """What is doubtful in a flow is so in all that is computed from it."""
    for warning in warnings:
        log.warn(ranked_like(warning, tr("From the flow run: {warning}", warning=warning)))
