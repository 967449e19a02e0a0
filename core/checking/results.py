"""How far a run's results move when every cell is halved."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray
from ..model.shapes import Shape
from ..zones.zone import ZoneRule


@dataclass(frozen=True)
class LakeChange:
    """A lake's stage on each grid in metres, at the time when they differ most."""

    name: str
    stage: float
    finer_stage: float


@dataclass(frozen=True)
class StreamChange:
    """The flow at a stream's end on each grid in m³/d, as a mean over the run."""

    name: str
    outflow: float
    finer_outflow: float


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
    - `lakes` has each lake's `name`, and its `stage` and `finer_stage` when they differ most. `streams` has each
      stream's `name`, and the `outflow` and `finer_outflow` at its end, as means over the run.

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
    lakes: tuple[LakeChange, ...] = ()
    streams: tuple[StreamChange, ...] = ()


@dataclass(frozen=True, eq=False)
class ZoneChange:
    """One of `ZoneChanges`, which describes its fields."""

    well: str
    rule: ZoneRule
    area: float
    finer_area: float
    outside: float
    distance: float
    place: tuple[float, float]
    finer_shape: Shape


@dataclass(frozen=True, eq=False)
class ZoneChanges:
    """What `check_zones` gives. There is one of `changes` for each `well` and each `rule` with a travel time.

    - `area` and `finer_area` are the zone's on each grid, in m², and 0 where the well gets none.
    - `outside` is the share of the finer zone that lies outside the given one, from 0 to 1.
    - `distance` is the farthest that it does so, in metres, and NaN if the well lacks either zone. It is the directed
      distance of Hausdorff (1914). `place` is that point as (x, y), or NaN.
    - `finer_shape` is the finer zone.

    >>> aquifer = Model(Grid(20, 30, 50.0, 50.0), k=20.0, top=0.0, bottom=-20.0)
    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -1000)]), head=12.0)
    >>> _ = solve_flow(add_features(aquifer, [lake, Well("W1", Shape.point(810, -490), 500.0)]), path="site.phreatic")
    >>> site = read_model("site.phreatic")
    >>> [(one.well, round(one.distance, 3)) for one in check_zones(delineate_zones(site, 50), site).changes]
    [('W1', 0.0)]
    """

    changes: tuple[ZoneChange, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
