"""How far a run's results move when every cell is halved."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray


@dataclass(frozen=True, eq=False)
class GridCheck:
    """What `check_grid` gives, in metres and days. Each change is the finer grid's result less the model's own.

    - `head_change` is (layer, row, column): the largest change, at any time, of the mean head over each cell. It is
      NaN where either grid is dry, and in a pumping well's cell, whose head is not that of any one place.
    - `median`, `percentile_95` and `largest` are of its size, by area. `head_range` is the spread of the model's heads.
    - `terms` and `names` list each named feature and, with no name, each other term of the budget. `flow` and
      `finer_flow` have their inflow and outflow on each grid, as means over the run.
    - `flow_change` is the largest change of those flows, as a share of that feature's own. Features with less than
      1 % of the model's flow are left out of it.

    Halving removes from half to three quarters of the error (Roache, 1994), which is so up to twice the change.

    >>> ends = [FixedHead(name, Shape.point(x, -5), head=10.0) for name, x in (("West", 5), ("East", 95))]
    >>> strip = add_features(Model(Grid(1, 10, 10.0, 10.0), 5.0, 8.0, 0.0), ends)
    >>> _ = solve_flow(strip, path="strip.phreatic")
    >>> round(check_grid(read_model("strip.phreatic"), "finer.phreatic").largest, 6)
    0.0
    """

    head_change: FloatArray
    median: float
    percentile_95: float
    largest: float
    head_range: float
    terms: tuple[str, ...]
    names: tuple[str, ...]
    flow: FloatArray
    finer_flow: FloatArray
    flow_change: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
