"""Reads heads at points, velocities, and the flows and levels of features from a saved run."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..io.model_file import SolvedModel, check_solved
from ..log import Messages
from ..model.observations import ObservationPoint
from ..model.shapes import POINT, Shape
from ..placement.gauges import place_drawn_gauges
from ..placement.points import place_points
from ._feature_totals import BudgetByFeature, LevelsOfWells
from ._piezometers import Piezometers
from ._replay import Replay
from ._routed_totals import BalanceOfLakes, FlowsAtGauges, flow_in_reaches
from ._velocity import velocities
from .by_feature import FeatureBudget, WellLevels
from .streams_and_lakes import GaugedFlows, LakeLevels, StreamFlow


def observe_heads(solved: SolvedModel, points: ObservationPoint | Iterable[ObservationPoint]) -> FloatArray:
    """Heads in metres, with a row for each of `solved.times` and a column for each point. NaN is a dry point.

    They are interpolated between the cells' centres (Hill and others, 2000), and near a drawn well are those at the
    point's true distance from it. A point or a screen outside the model is refused.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> _ = solve_flow(Model(Grid(1, 5, 10.0, 10.0), 5.0, 8.0, 0.0, boundaries=[ends]), path="strip.phreatic")
    >>> observe_heads(read_model("strip.phreatic"), [ObservationPoint("P1", Shape.point(20, -5))]).round(3).tolist()
    [[11.25]]
    """
    check_solved(solved)
    listed = [points] if isinstance(points, ObservationPoint) else list(points)
    placed, _ = place_points(solved.model, listed, log := Messages())
    if log.warnings:
        raise InputError(" ".join(log.warnings))
    piezometers, heads = Piezometers(replay := Replay(solved), placed), []
    for step in range(len(solved.times)):
        state = replay.state(step)
        piezometers.advance(step)
        heads.append(piezometers.read(state).where_wet())
    return np.array(heads)


def pore_velocity(solved: SolvedModel, step: int = -1) -> FloatArray:
    """Darcy's flux over the porosity (Bear, 1972) in m/d, as (east, north, up) and then (layer, row, column).

    `step` is an index into `solved.times`. Cells that are inactive or dry have NaN.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> _ = solve_flow(Model(Grid(1, 5, 10.0, 10.0), 5.0, 8.0, 0.0, boundaries=[ends]), path="strip.phreatic")
    >>> east, north, up = pore_velocity(read_model("strip.phreatic"))
    >>> round(float(east[0, 0, 2]), 3)
    1.0
    """
    check_solved(solved)
    replay = Replay(solved)
    return velocities(replay, replay.state(_checked_step(solved, step)))


def feature_budget(solved: SolvedModel) -> FeatureBudget:
    """Each named feature's `inflow` to the aquifer and `outflow` from it in m³/d, at the `times` of the run's budget.

    The columns are those of `terms` and `names`. It is MODFLOW's budget by boundary name (Langevin and others, 2017).

    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -200)]), head=12.0)
    >>> well = Well("W1", Shape.point(205, -95), pumping=100.0, radius=0.2)
    >>> _ = solve_flow(add_features(Model(Grid(20, 30, 10.0, 10.0), 15.0, 20.0, 0.0), [lake, well]), path="w.phreatic")
    >>> budget = feature_budget(read_model("w.phreatic"))
    >>> budget.names, budget.outflow.round().tolist()
    (('Lake', 'W1'), [[0.0, 100.0]])
    """
    check_solved(solved)
    replay = Replay(solved)
    totals = BudgetByFeature(replay)
    _add_steps(totals, replay)
    return totals.result()


def well_levels(solved: SolvedModel) -> WellLevels:
    """The `pumping` that each well delivered in m³/d, and the `level` in it in metres, at the `times` of the budget.

    The columns are those of `names`. A well has a level only if it has a `radius` (Thiem, 1906; Peaceman, 1983).

    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -200)]), head=12.0)
    >>> well = Well("W1", Shape.point(205, -95), pumping=100.0, radius=0.2)
    >>> _ = solve_flow(add_features(Model(Grid(20, 30, 10.0, 10.0), 15.0, 20.0, 0.0), [lake, well]), path="w.phreatic")
    >>> wells = well_levels(solved := read_model("w.phreatic"))
    >>> round(float(solved.flow.head[0, 9, 20] - wells.level[0, 0]), 2)
    0.22
    """
    check_solved(solved)
    replay = Replay(solved)
    totals = LevelsOfWells(replay)
    _add_steps(totals, replay)
    return totals.result()


def stream_flow(solved: SolvedModel, step: int = -1) -> StreamFlow:
    """Each reach's `flow` at its end and `exchange` into the aquifer in m³/d, and its `stage` and `depth` in metres.

    `step` is an index into `solved.times`. The result also has each reach's stream in `names`, its `lines`, `length`
    and `bed_top`, and the `water_table` there. The reaches are those of MODFLOW's SFR (Langevin and others, 2017).

    >>> line = Shape.line([(0, -95), (300, -95)])
    >>> brook = Stream("Brook", line, bed_top=12, bed_top_end=11, width=2, bed_k=1, bed_thickness=0.5, inflow=500)
    >>> site = add_features(Model(Grid(20, 30, 10.0, 10.0), 15.0, 20.0, 0.0, recharge=1e-3), [brook])
    >>> _ = solve_flow(site, path="brook.phreatic")
    >>> round(float(stream_flow(read_model("brook.phreatic")).flow[-1]))
    560
    """
    check_solved(solved)
    replay = Replay(solved)
    return flow_in_reaches(replay, replay.state(_checked_step(solved, step)))


def gauged_flows(solved: SolvedModel, gauges: ObservationPoint | Iterable[ObservationPoint]) -> GaugedFlows:
    """The `flow` in m³/d out of the reach nearest to each gauge, and its `stage` in metres, at the budget's `times`.

    The columns are those of `names`, and `streams` says which stream each reads. The `warnings` name a gauge that is
    far from any. They are the gauges of MODFLOW's SFR (Prudic and others, 2004).

    >>> line = Shape.line([(0, -95), (300, -95)])
    >>> brook = Stream("Brook", line, bed_top=12, bed_top_end=11, width=2, bed_k=1, bed_thickness=0.5, inflow=500)
    >>> site = add_features(Model(Grid(20, 30, 10.0, 10.0), 15.0, 20.0, 0.0, recharge=1e-3), [brook])
    >>> _ = solve_flow(site, path="brook.phreatic")
    >>> gauged_flows(read_model("brook.phreatic"), ObservationPoint("G1", Shape.point(298, -94))).flow.round().tolist()
    [[560.0]]
    """
    check_solved(solved)
    listed = [gauges] if isinstance(gauges, ObservationPoint) else list(gauges)
    for one in listed:
        if not (isinstance(one, ObservationPoint) and isinstance(one.shape, Shape) and one.shape.dimension == POINT):
            raise InputError(f"`gauges` holds {one!r}, but it needs an ObservationPoint at a point.")  # english
    replay, log = Replay(solved), Messages()
    totals = FlowsAtGauges(replay, place_drawn_gauges(solved.model, listed, log))
    _add_steps(totals, replay)
    return dataclasses.replace(totals.result(), warnings=tuple(log.warnings))


def lake_levels(solved: SolvedModel) -> LakeLevels:
    """Each lake's `stage` in metres, wet `area` in m², `volume` in m³ and balance in m³/d, at the budget's `times`.

    The columns are those of `names`. A lake gains `precipitation`, `inflow`, `from_streams` and `from_aquifer`. It
    loses `evaporation`, `to_aquifer` and the `outflow` over its weir. What is left is its `storage_change`. It is the
    budget of MODFLOW's LAK (Merritt and Konikow, 2000).

    >>> shore = Shape.polygon([(100, -50), (200, -50), (200, -150), (100, -150)])
    >>> pond = Lake("Pond", shore, bed_top=8, bed_k=0.1, bed_thickness=1, inflow=900, outlet_level=11, outlet_width=1)
    >>> _ = solve_flow(add_features(Model(Grid(20, 30, 10.0, 10.0), 15.0, 20.0, 0.0), [pond]), path="pond.phreatic")
    >>> levels = lake_levels(read_model("pond.phreatic"))
    >>> levels.stage.round(3).tolist(), levels.outflow.round().tolist()
    ([[11.032]], [[900.0]])
    """
    check_solved(solved)
    replay = Replay(solved)
    totals = BalanceOfLakes(replay)
    _add_steps(totals, replay)
    return totals.result()


def _checked_step(solved: SolvedModel, step: int) -> int:
    if not -len(solved.times) <= step < len(solved.times):
        raise InputError(f"'step' is {step}, but the run has {len(solved.times)} times, from 0.")  # english
    return step % len(solved.times)


def _add_steps(totals: BudgetByFeature | LevelsOfWells | FlowsAtGauges | BalanceOfLakes, replay: Replay) -> None:
    """Those that the budget has: a transient run's start is not one."""
    for step in range(1 if replay.model.schedule else 0, len(replay.solved.times)):
        totals.add(replay.state(step))
