"""Calibration and ensembles with streams and lakes."""

import dataclasses

import numpy as np
import pytest
from routed_models import valley, with_details, with_hydraulics

from phreatic.core import (
    Boundary,
    InputError,
    MeasuredFlow,
    MeasuredGain,
    MeasuredStage,
    ObservationPoint,
    ParameterRange,
    Schedule,
    Shape,
    calibrate,
    read_model,
    run_ensemble,
    solve_flow,
)
from phreatic.core.calibration._factors import Factors, scaled
from phreatic.core.calibration._forward import ForwardModel
from phreatic.core.calibration.groups import ParameterValues
from phreatic.core.flow._replay import Replay
from phreatic.core.log import Messages
from phreatic.core.model.calibrated import GaugeSite, Group, PlacedMeasurements
from phreatic.core.model.lake_details import ALWAYS, BY_THE_HEAD, BY_THE_HIGHER, BY_THE_MEAN, CONSTANT, INACTIVE
from phreatic.core.model.surface_water import (
    CROSS_SECTION,
    FRACTION,
    GIVEN_DEPTH,
    MOVED,
    RATING,
    RECTANGLE,
    RETURNING,
    Changes,
    Links,
    Rates,
    Returns,
)
from phreatic.core.placement.points import place_points

KINDS = {
    "steady": {"schedule": None},
    "transient": {},
    "confined": {"unconfined": False},
    "centred": {"schedule": Schedule(90.0, 4, crank_nicolson=True)},
    "given": {"initial_head": 20.0, "schedule": Schedule(90.0, 2)},
}
MILL, FORD = ObservationPoint("Mill", Shape.point(625, -225)), ObservationPoint("Ford", Shape.point(225, -175))


def assert_exact(model, groups, gauges, reaches, lakes):
    times = np.linspace(0, model.schedule.duration, 7) if model.schedule else [0.0]
    places = place_points(model, [ObservationPoint("P", Shape.point(330, -390), layer=0)], Messages())[0]
    count = 1 + len(reaches) + len(gauges) + len(lakes)
    index, when = np.repeat(np.arange(count), len(times)), np.tile(times, count)
    sites = tuple(GaugeSite(reach, 0.0, 0.0) for reach in gauges)
    where = PlacedMeasurements(places, reaches, index, when, 0 * when, 1 + 0 * when, sites, lakes)
    factors, quantities = Factors(model, groups), np.array(where.quantities)
    readings, logs = ForwardModel(factors, where, lambda _: None), np.zeros(factors.count)
    jacobian = readings.jacobian(logs, np.full(factors.count, 1e-9))
    for number, step in enumerate(3e-4 * np.eye(factors.count)):
        expected = (readings.at(logs + step).computed - readings.at(logs - step).computed) / 6e-4
        for rows in (quantities == name for name in set(quantities)):
            slack = 2e-3 * abs(expected[rows]).max() + 1e-4 * abs(jacobian[rows]).max()
            assert jacobian[rows, number] == pytest.approx(expected[rows], abs=slack), groups[number]


@pytest.mark.parametrize("kind", KINDS)
def test_sensitivities_match_finite_differences(kind):
    model = dataclasses.replace(valley(), **KINDS[kind])
    groups = [Group("k", "all"), Group("recharge", "all"), Group("stream_cond", "all"), Group("lake_cond", "all")]
    if kind == "steady":
        groups += [
            one for name in ("stream_cond", "lake_cond") for one in ParameterValues(model, name).divided("zones")
        ]
    assert_exact(model, groups, (3, 8, 13, 14, 16), (("Brook",), ("Mere", "River"), ("Canal",)), (0, 1, 2))


def test_sensitivities_are_exact_for_imported_reaches_too():
    rules = [CROSS_SECTION, RATING, RECTANGLE, GIVEN_DEPTH]
    model = with_hydraulics(dataclasses.replace(valley(), schedule=None), rules, lateral=8.0, on_surface=-40.0)
    rivers, first = Boundary("rivers", [(0, 1, 1), (0, 8, 3)], 15.0, 20.0, 14.0), np.arange(2)
    links = Links(first, np.array([7, 17]), np.zeros(2), Rates.constant([0.5, 0.8]), rule=np.full(2, MOVED + FRACTION))
    returns = Returns(np.full(2, RETURNING.index("rivers")), rivers.cells, first, links)
    water = dataclasses.replace(model._surface_water, returns=returns)
    model = dataclasses.replace(model, boundaries=(*model.boundaries, rivers), _surface_water=water)
    groups = [Group(name, "all") for name in ("k", "stream_cond", "river_cond")]
    assert_exact(model, groups, (3, 8, 13, 14), (("Brook",),), (0,))


PAUSED = Rates(
    np.zeros(3),
    np.full(3, -1),
    Changes(np.array([0, 30, 60]), np.array([1, 2]), np.array([[0, 0], [CONSTANT, INACTIVE], [0, 0]])),
)


@pytest.mark.parametrize(
    "more",
    [
        {"status": PAUSED},
        {"theta": 0.5, "covers_as_before": True, "joined": np.array([[0, 1]]), "sills": np.array([18.5])},
    ],
)
def test_sensitivities_are_exact_for_imported_lakes_too(more):
    table = [(16, 0, 1000), (19, 12_000, 12_000), (22, 70_000, 22_000)]
    model = dataclasses.replace(valley(), schedule=Schedule(90.0, 3))
    model = with_details(model, [BY_THE_MEAN, BY_THE_HEAD, BY_THE_HIGHER, ALWAYS], 3.0, [table], **more)
    assert_exact(model, [Group("k", "all"), Group("lake_cond", "all")], (13,), (("Mere",),), (0, 1, 2))


def test_the_wetting_of_a_shore_counts_in_full():
    """Newton's matrix leaves it out where rain on the shore would drive the lake on."""
    model = dataclasses.replace(valley(), schedule=None)
    shore = model.boundaries[-1]
    model._surface_water.lakes.precipitation.value[0] = 0.03
    shore.value[8] = shore.bed[8] = solve_flow(model)._lake_stages[0, 0] - 0.004
    assert 0.001 < solve_flow(model)._lake_stages[0, 0] - shore.value[8] < 0.009
    assert_exact(model, [Group("k", "all"), Group("lake_cond", "all")], (13,), (("Mere",),), (0,))


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    model, path = dataclasses.replace(valley(), schedule=None), tmp_path_factory.mktemp("truth") / "truth"
    groups = [Group("stream_cond", "Creek", feature="Creek"), Group("lake_cond", "Pond", feature="Pond")]
    solve_flow(scaled(model, Factors(model, groups).change(np.log([0.3, 0.1]))), path=path)
    state = Replay(read_model(path)).state(0)
    nodes = state.surface_water.nodes
    return model, [
        MeasuredStage("pond", nodes.stage[18], error=0.01),
        MeasuredFlow(FORD, nodes.outflow[8]),
        MeasuredFlow(MILL, nodes.outflow[12]),
        MeasuredGain("Creek", -state.flows["streams"][6:9].sum()),
    ]


def test_beds_are_found_from_flows_and_levels_and_vary_in_an_ensemble(measured, tmp_path):
    held = [
        ParameterRange("stream_cond", value, value, name)
        for name, value in (("Brook", 25), ("River", 25), ("Canal", 120))
    ]
    held += [ParameterRange("lake_cond", value, value, name) for name, value in (("Mere", 40), ("Pool", 50))]
    found = calibrate(*measured, ["stream_cond", "lake_cond"], bounds=held, path=tmp_path / "fit")
    assert {one.zone: one.factor for one in found.estimates} == pytest.approx({"Creek": 0.3, "Pond": 0.1}, rel=1e-3)
    assert found.residuals.quantities == ("gain", "flow", "flow", "stage")
    assert found.residuals.points[1:].tolist() == [[225, -175], [625, -225], [425, -425]]
    assert read_model(tmp_path / "fit")._posterior.measurements.gauges[1] == GaugeSite(12, 625, -225)
    for parameter, ends in (("stream_cond", (10, 90)), ("lake_cond", (10, 90))):
        spread = run_ensemble(found.solved, 4, ranges=[ParameterRange(parameter, *ends)], processes=1).head_spread
        assert np.nanmax(spread) > 0.01


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        (MeasuredStage("Loch", 19.0), "lake is 'Loch'. The model's lakes are: 'Mere', 'Pond'"),
        (MeasuredStage("Mere", 3.0), "below the lake's bed in the model, and left out: 'Mere'"),
        (MeasuredFlow(MILL, -4.0), "'Mill': flow is -4. It must be zero or more"),
        (MeasuredFlow(MILL, 0.0), "flow is 0. Give it an 'error'"),
        (MeasuredFlow(MILL, np.nan), "without a flow, and left out"),
    ],
)
def test_bad_readings_are_named(measured, reading, message):
    with pytest.raises(InputError, match=message):
        calibrate(measured[0], [reading], "k", by="model")


def test_a_gauge_that_stays_dry_is_named(measured):
    model = dataclasses.replace(valley(), schedule=None)
    model._surface_water.reaches.inflow.value[6] = 0.0
    spring = MeasuredFlow(ObservationPoint("Spring", Shape.point(175, -75)), 50.0)
    found = calibrate(model, [measured[1][0], spring], "lake_cond", by="model")
    assert any("dry in the calibrated model" in text and "'Spring'" in text for text in found.warnings)
