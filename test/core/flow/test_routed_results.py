"""What a run gives back of streams and lakes, and what it warns of."""

import dataclasses

import numpy as np
import pytest
from routed_models import chain, routed

from phreatic.core import (
    Boundary,
    Grid,
    InputError,
    Lake,
    Model,
    ObservationPoint,
    Schedule,
    Series,
    Shape,
    Stream,
    add_features,
    check_grid,
    feature_budget,
    gauged_flows,
    lake_levels,
    pore_velocity,
    read_model,
    solve_flow,
    stream_flow,
)
from phreatic.core.flow.courses import last_reaches, main_courses
from phreatic.core.flow.extras import WantedExtras
from phreatic.core.flow.solve import solve_with_extras
from phreatic.core.log import Messages, no_progress
from phreatic.core.model.surface_water import Rates
from phreatic.core.placement.gauges import place_drawn_gauges

GAUGE = ObservationPoint("G", Shape.point(425, -125))
POND = [(0, 2, 4), (0, 2, 5)]
BROOK = [(0, 2, column) for column in (0, 1, 2, 3, 6, 7, 8)]
THROUGH_THE_POND = [*chain(0, 4), (3, 7), (7, 4), *chain(4, 7)]


def aquifer(head=9.0, top=14.0, **more):
    edge = Boundary("fixed_heads", [(0, row, 9) for row in range(5)], head)
    return Model(Grid(5, 10, 50.0, 50.0), 20.0, top, 0.0, unconfined=True, boundaries=[edge], **more)


def valley(model, stream=(), lake=(), links=THROUGH_THE_POND):
    brook = {"cells": BROOK, "top": np.linspace(11, 9.5, 7), "conductance": 20, "inflow": [2000] + [0] * 6}
    pond = {"cells": POND, "top": [8.5, 9.5], "conductance": 30, "crest": 10.2, "weir": 1}
    return routed(model, {**brook, **dict(stream)}, {**pond, **dict(lake)}, links)


def by_series(count):
    return Rates(np.zeros(count), np.array([0] + [-1] * (count - 1)))


@pytest.mark.parametrize("schedule", [None, Schedule(20.0, 8), Schedule(20.0, 8, crank_nicolson=True)])
def test_every_balance_closes_and_a_saved_run_gives_the_same(schedule, tmp_path):
    flood = Series("flood", [0, 5, 10], [2000, 9000, 100])
    weather = {"precipitation": 2e-3, "evaporation": 5e-3, "inflow": -40}
    model = valley(aquifer(schedule=schedule, series=[flood], recharge=1e-3), {"inflow": by_series(7)}, weather)
    wanted = WantedExtras(gauges=place_drawn_gauges(model, [GAUGE], Messages()))
    flow, extras = solve_with_extras(model, str(tmp_path / "m"), wanted, print, no_progress)
    lake, reaches, solved = extras.lake_levels, extras.stream_flow, read_model(tmp_path / "m")
    gains = lake.precipitation + lake.inflow + lake.from_streams + lake.from_aquifer
    assert gains - lake.evaporation - lake.to_aquifer - lake.outflow == pytest.approx(lake.storage_change, abs=1e-6)
    assert lake.volume == pytest.approx(2500 * (2 * lake.stage - 18))
    assert lake.evaporation == pytest.approx(25)
    assert lake.times.tolist() == extras.gauged.times.tolist() == flow.budget.times.tolist()
    assert schedule is None or abs(lake.storage_change).max() > 100
    budget = feature_budget(solved)
    assert lake.to_aquifer[:, 0] == pytest.approx(budget.inflow[:, budget.terms.index("lakes")])
    assert reaches.exchange == pytest.approx(flow.boundary_flows["streams"])
    assert reaches.flow[-1] == pytest.approx(max(lake.outflow[-1, 0] - reaches.exchange[4:].sum(), 0))
    assert extras.gauged.flow[-1, 0] == reaches.flow[-1]
    assert reaches.water_table == pytest.approx([flow.head[cell] for cell in BROOK])
    for direct, saved in ((lake, lake_levels(solved)), (reaches, stream_flow(solved))):
        for name, values in vars(direct).items():
            if isinstance(values, np.ndarray):
                assert getattr(saved, name) == pytest.approx(values, abs=1e-6), name
    assert gauged_flows(solved, GAUGE).flow == pytest.approx(extras.gauged.flow)


def test_a_course_runs_on_through_a_lake_and_its_bed_feeds_the_cell_from_above(tmp_path):
    model = valley(aquifer())
    flow = solve_flow(model, path=tmp_path / "m")
    assert flow.warnings == ()
    solved, water = read_model(tmp_path / "m"), model._surface_water
    [course] = main_courses(model.grid, water, stream_flow(solved), 5)
    assert (course.reaches.tolist(), course.lakes) == (list(range(7)), {4: 0})
    assert last_reaches(model.boundaries[1], water).tolist() == [6]
    leak = flow.boundary_flows["lakes"][0]
    assert pore_velocity(solved)[2][POND[0]] == pytest.approx(-leak / 2 / 2500 / 0.25, rel=1e-5)


def test_a_model_without_them_is_refused(tmp_path):
    solve_flow(aquifer(), path=tmp_path / "m")
    for read, kind in ((stream_flow, "streams"), (lake_levels, "lakes")):
        with pytest.raises(InputError, match=f"no {kind}"):
            read(read_model(tmp_path / "m"))


def diverted():
    model = valley(aquifer(), links=[*THROUGH_THE_POND, (1, 5, 0, 5000)])
    return dataclasses.replace(model, schedule=Schedule(1.0, 1))


def flooding(first):
    model = aquifer(schedule=Schedule(10.0, 2), series=[Series("flood", [0, 5], [first, 90_000])])
    return valley(model, {"inflow": by_series(7), "width": 8}, {"weir": 8})


SITUATIONS = {
    "these run dry: 'Brook' over 150 m (from x 75, y -125).": valley(aquifer(5.0), {"inflow": [15] + [0] * 6}),
    "carry no water": valley(aquifer(), {"inflow": 0}),
    "diversion: 'Brook' at x 375, y -125 gets as little as 3": diverted(),
    "`streams`: there is too little water for a withdrawal: 'Brook' at x 125": valley(
        aquifer(), {"inflow": [2000, 0, -4000, 0, 0, 0, 0]}
    ),
    "`lakes`: there is too little water for a withdrawal": valley(aquifer(), lake={"inflow": -9000}),
    "`lakes`: these fall dry": valley(aquifer(5.0), {"inflow": 0}),
    "stands above `top` beside the polygon": valley(aquifer(top=10.1)),
    "over 50 m above all of their bed: 'Pond'": routed(
        dataclasses.replace(aquifer(), unconfined=False),
        lake={"cells": POND, "top": 8, "conductance": 0.01, "precipitation": 1e-3, "names": ["Pond"]},
    ),
    "implausibly deep": valley(aquifer(), {"slope": 0, "inflow": [40_000] + [0] * 6}),
    "'flood' is then far from its mean": flooding(2000),
    "no water passes the bed": valley(aquifer(), {"conductance": 0}),
}


@pytest.mark.parametrize("text", SITUATIONS)
def test_warnings(text):
    warnings = solve_flow(SITUATIONS[text]).warnings
    assert any(text in warning for warning in warnings), warnings


def test_no_warning_for_a_large_river_near_its_mean_or_for_heads_under_a_lake():
    assert solve_flow(flooding(85_000)).warnings == ()
    land = np.full((5, 10), 14.0)
    land[2, 4:6] = 8.5, 9.5
    flow = solve_flow(valley(aquifer(top=land)))
    assert flow.head[POND[0]] > 9 and flow.warnings == ()
    drawn_down = routed(
        aquifer(12.0, land), lake={"cells": POND, "top": [8.5, 9.5], "conductance": 1, "crest": 9, "weir": 1}
    )
    assert (flow := solve_flow(drawn_down)).head[POND[1]] > 11 and flow.warnings == ()


def test_the_grid_check_follows_a_stream_to_its_end_and_warns_of_a_lake_that_moves(tmp_path):
    bed = {"bed_k": 50, "bed_thickness": 1}
    brook = Stream("Brook", Shape.line([(10, 0), (10, -400)]), 12, 11, width=2, inflow=5000, **bed)
    pit = Lake("Pit", Shape.polygon([(310, -110), (340, -110), (340, -140), (310, -140)]), 2, inflow=-300, **bed)
    solve_flow(add_features(Model(Grid(4, 4, 100.0, 100.0), 10.0, 20.0, 0.0), [brook, pit]), path=tmp_path / "m")
    check = check_grid(read_model(tmp_path / "m"), tmp_path / "finer")
    [stream], [lake] = check.streams, check.lakes
    assert (stream.outflow, stream.finer_outflow) == pytest.approx((4700, 4700))
    assert lake.finer_stage == pytest.approx(lake_levels(read_model(tmp_path / "finer")).stage[0, 0])
    assert any("stages depend on the cells" in warning and "'Pit'" in warning for warning in check.warnings)
