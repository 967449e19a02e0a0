"""Wells, rivers and drains follow the water through the layers, and water can perch."""

import dataclasses

import numpy as np
import pytest
from random_models import random_model, with_drawn_features

from phreatic.core import (
    Drain,
    FixedHead,
    GeneralHead,
    Grid,
    Layer,
    Model,
    River,
    Schedule,
    Series,
    Shape,
    Wall,
    Well,
    add_features,
    build_aquifer,
    feature_budget,
    read_model,
    solve_flow,
    well_levels,
)
from phreatic.core.flow._simulation import Simulation

GRID = Grid(21, 21, 20.0, 20.0)
MIDDLE = Shape.point(210, -210)
RIM = Shape.line([(10, -10), (410, -10), (410, -410), (10, -410), (10, -10)])
ALL = Shape.polygon([(0, 0), (420, 0), (420, -420), (0, -420)])


def sand(sublayers, *features, **more):
    aquifer = build_aquifer(GRID, 40.0, [Layer(thickness=40.0, k=20.0, kv=2000.0, sy=0.05, sublayers=sublayers)])
    return dataclasses.replace(add_features(aquifer, features), **more)


@pytest.fixture
def solve(tmp_path):
    def solve(model):
        solve_flow(model, path=tmp_path / "model.phreatic")
        return read_model(tmp_path / "model.phreatic")

    return solve


@pytest.mark.parametrize("radius", [None, 0.2])
@pytest.mark.parametrize("pumping", [800.0, -800.0])
def test_a_well_delivers_the_same_however_its_aquifer_is_split(solve, radius, pumping):
    rim, well = FixedHead("Rim", RIM, 19.5, layer="all"), Well("W", MIDDLE, pumping, radius=radius)
    whole, split = (well_levels(solve(sand(count, rim, well))) for count in (1, 7))
    np.testing.assert_allclose([whole.pumping, split.pumping], pumping)
    np.testing.assert_allclose(split.level, whole.level, atol=0.05)


def test_a_well_that_is_cut_back_yields_the_same_however_its_aquifer_is_split():
    rim, well = FixedHead("Rim", RIM, 19.5, layer="all"), Well("W", MIDDLE, 20_000.0)
    whole, split = (-solve_flow(sand(count, rim, well)).boundary_flows["wells"].sum() for count in (1, 7))
    assert whole < 19_000 and split == pytest.approx(whole, rel=0.03)


def test_the_yield_of_a_seeping_screen_converges_as_layers_get_thinner():
    rim, well = FixedHead("Rim", RIM, 19.5, layer="all"), Well("W", MIDDLE, 20_000.0, radius=0.2)
    yields = [-solve_flow(sand(count, rim, well)).boundary_flows["wells"].sum() for count in (8, 16, 32)]
    assert 0 < yields[1] - yields[2] < 0.65 * (yields[0] - yields[1])


def test_a_well_stops_at_the_foot_of_its_screen():
    rim = FixedHead("Rim", RIM, 19.5, layer="all")
    for count in (1, 5):
        flow = solve_flow(sand(count, rim, Well("W", MIDDLE, 5000.0, 30.0, 18.0)))
        assert np.nanmin(flow.head) == pytest.approx(18.0, abs=0.12) and "cut back" in "".join(flow.warnings)


def test_a_rate_is_shared_by_k_times_wet_thickness():
    aquifer = Model(GRID, [30.0, 10.0], 40.0, [15.0, 0.0], kv=1e4)
    flow = solve_flow(add_features(aquifer, [FixedHead("Rim", RIM, 20.0, layer="all"), Well("W", MIDDLE, 300.0)]))
    upper, lower = flow.boundary_flows["wells"]
    assert upper / lower == pytest.approx(30 * (flow.head[0, 10, 10] - 15) / (10 * 15))


@pytest.mark.parametrize(("cell", "skin"), [(40.0, 2.0), (10.0, 2.0), (10.0, -3.5)])
def test_the_level_in_a_well_is_thiems(solve, cell, skin):
    count = round(1000 / cell) + 1
    centre, turn = count * cell / 2, np.linspace(0, 2 * np.pi, 200)
    circle = np.stack([centre + 400 * np.cos(turn), -centre + 400 * np.sin(turn)], axis=1)
    box = [(0, 0), (2 * centre, 0), (2 * centre, -2 * centre), (0, -2 * centre)]
    features = [FixedHead("Rim", Shape.polygon(box, [circle]), 50.0)]
    features.append(Well("W", Shape.point(centre, -centre), 1000.0, radius=0.1, skin=skin))
    solved = solve(add_features(Model(Grid(count, count, cell, cell), 10.0, 20.0, 0.0), features))
    thiem = 1000 / (2 * np.pi * 200) * (np.log(400 / 0.1) + skin)
    assert 50 - well_levels(solved).level[0, 0] == pytest.approx(thiem, abs=cell / 600)


def two_aquifers(upper, lower, well):
    aquifer = Model(GRID, [8.0, 1e-9, 20.0], 0.0, [-20.0, -30.0, -55.0], unconfined=False)
    return add_features(aquifer, [FixedHead("A", ALL, upper, layer=0), FixedHead("B", ALL, lower, layer=2), well])


def test_an_idle_well_passes_water_between_aquifers(solve):
    solved = solve(two_aquifers(30.0, 20.0, Well("W", MIDDLE, 0.0, radius=0.1)))
    first, second = 2 * np.pi * np.array([160, 500]) / np.log(0.14 * np.hypot(20, 20) / 0.1)
    through, budget = 10 / (1 / first + 1 / second), feature_budget(solved)
    assert budget.names == ("A", "B", "W")
    np.testing.assert_allclose(
        [budget.inflow[0], budget.outflow[0]], [[through, 0, through], [0, through, through]], atol=0.01
    )
    assert well_levels(solved).level[0, 0] == pytest.approx(30 - through / first)


def test_a_screen_above_the_level_seeps_freely_and_a_well_is_cut_back_at_its_foot(solve):
    first, second = 2 * np.pi * np.array([160, 500]) / np.log(0.14 * np.hypot(20, 20) / 0.1)
    seeping = first * (5 + 20)
    levels = well_levels(solve(two_aquifers(5.0, 0.0, Well("W", MIDDLE, seeping + 40 * second, radius=0.1))))
    assert levels.level[0, 0] == pytest.approx(-40.0)
    solved = solve(two_aquifers(5.0, 0.0, Well("W", MIDDLE, 1e5, radius=0.1)))
    assert well_levels(solved).pumping[0, 0] == pytest.approx(seeping + 55 * second)
    assert "cut back" in "".join(solved.flow.warnings)


@pytest.mark.parametrize("seed", range(6))
def test_newtons_matrix_is_the_derivative_of_the_balances(seed):
    model = with_drawn_features(random_model(seed, 8, decades=1), seed)
    model = dataclasses.replace(model, confined_layers=[model.shape[0] - 1] if seed % 2 else [])
    simulation, rng = Simulation(model), np.random.default_rng(seed)
    equations, geometry = simulation.equations, simulation.geometry
    equations.set_stresses(simulation.builder.at_start())
    head = np.nan_to_num(geometry.bottom + rng.uniform(-0.3, 1.3, model.shape) * geometry.thickness).ravel()
    step = 1e-6 * rng.standard_normal(head.size) * geometry.active.ravel()
    step[equations.fixed_cells] = 0
    sides = []
    for sign in (-1, 1, 0):
        equations.evaluate(head + sign * step)
        sides.append(equations.residual.copy())
    equations.linearise()
    equations.matrix.multiply(step, product := np.zeros(head.size))
    product += 0 if equations.cross_matrix is None else equations.cross_matrix @ step
    np.testing.assert_allclose(product, (sides[0] - sides[1]) / 2, rtol=1e-3, atol=1e-5 * abs(product).max())


@pytest.mark.parametrize("seed", range(8))
def test_harsh_sites_with_drawn_features_converge_and_balance(seed):
    model = with_drawn_features(random_model(seed, 10, transient=seed == 3), seed)
    assert abs(solve_flow(dataclasses.replace(model, perched=seed % 2 == 0)).balance_error) < 1e-3


FALLING = Series("level", [0, 10, 20], [38.0, 27.0, 13.0])


@pytest.mark.parametrize(
    "feature",
    [
        River("R", MIDDLE, bed=11.0, conductance=300.0, series=FALLING),
        Drain("D", MIDDLE, conductance=300.0, series=FALLING),
        GeneralHead("G", MIDDLE, conductance=300.0, series=FALLING),
        GeneralHead("G", MIDDLE, conductance=300.0, series=FALLING, layer=0),
    ],
)
@pytest.mark.parametrize("head", [8.0, 30.0])
def test_a_level_that_moves_through_sublayers_acts_as_in_one_layer(feature, head):
    rim, schedule = FixedHead("Rim", RIM, head, layer="all"), Schedule(400.0, 4)
    whole, split = (solve_flow(sand(count, rim, feature, schedule=schedule)).budget for count in (1, 9))
    np.testing.assert_allclose(
        (split.inflow - split.outflow)[:, 1], (whole.inflow - whole.outflow)[:, 1], rtol=0.05, atol=1
    )


def test_a_river_whose_bed_only_touches_a_clay_stays_in_the_gravel():
    aquifer = Model(GRID, [50.0, 1e-4], 20.0, [10.0, 0.0])
    features = [River("R", MIDDLE, 15.0, 9.5, 200.0), Well("W", Shape.point(50, -50), 100.0, layer=0)]
    assert solve_flow(add_features(aquifer, features)).head[0, 10, 10] == pytest.approx(14.5, abs=1e-3)


def on_a_clay(recharge, sublayers=1, **more):
    layers = [
        Layer(thickness=8.0, k=10.0),
        Layer(thickness=2.0, k=2e-4, sublayers=sublayers),
        Layer(thickness=20.0, k=50.0),
    ]
    aquifer = dataclasses.replace(build_aquifer(Grid(1, 3, 20.0, 20.0), 30.0, layers), recharge=recharge, **more)
    return solve_flow(add_features(aquifer, [FixedHead("Low", ALL, 2.0, layer=2)]))


@pytest.mark.parametrize("sublayers", [1, 4])
def test_water_ponds_on_a_clay_until_it_passes_the_recharge(sublayers):
    assert on_a_clay(6e-4, sublayers, perched=True).head[0, 0, 1] == pytest.approx(20 + 6e-4 * 2 / 2e-4, abs=0.01)
    assert "`perched`" in "".join(on_a_clay(6e-4, sublayers).warnings)


def test_nothing_perches_where_the_ground_passes_the_recharge_by_gravity():
    free, usual = on_a_clay(1e-4, perched=True), on_a_clay(1e-4)
    assert (
        np.isnan(free.head[:2]).all() and np.isnan(usual.head[:2]).all() and "`perched`" not in "".join(usual.warnings)
    )


@pytest.mark.parametrize("schedule", [None, Schedule(5.0, 5)])
def test_a_layer_that_is_kept_confined_acts_as_in_a_confined_model(schedule):
    features = [FixedHead("Rim", RIM, 8.0, layer=1), Well("W", MIDDLE, 3000.0, layer=1)]
    start = {"schedule": schedule, "initial_head": 8.0, "ss": 1e-3}
    mixed = add_features(Model(GRID, 10.0, 40.0, [30.0, 0.0], confined_layers=[1], **start), features)
    confined = add_features(Model(GRID, [np.nan, 10.0], 40.0, [30.0, 0.0], unconfined=False, **start), features)
    np.testing.assert_allclose(solve_flow(mixed).head, solve_flow(confined).head, atol=1e-4)


@pytest.mark.parametrize("linear", [False, True])
def test_a_run_can_start_from_its_mean_stresses(solve, linear):
    rate = Series("summer", [-50, 100, 300, 900], [0.0, 0.0, 1200.0, 1200.0], linear)
    rim, mean = FixedHead("Rim", RIM, 20.0), 600.0 if linear else 300.0
    seasonal = sand(1, rim, Well("W", MIDDLE, series=rate), schedule=Schedule(400.0, 4, start="mean"))
    solved, steady = solve(seasonal), solve_flow(sand(1, rim, Well("W", MIDDLE, mean)))
    np.testing.assert_allclose(next(solved.snapshots()).head, steady.head, atol=1e-4)
    assert not solved.flow.warnings
    (warning,) = solve_flow(dataclasses.replace(seasonal, schedule=Schedule(400.0, 4))).warnings
    assert "'summer'" in warning and "'mean'" in warning


def test_what_passes_between_fixed_heads_is_no_part_of_the_budget(solve):
    canal, ditch = (
        FixedHead(name, Shape.line([(x, 0), (x, -420)]), head)
        for name, x, head in (("Canal", 10, 30.0), ("Ditch", 30, 20.0))
    )
    solved = solve(sand(1, canal, ditch, Well("W", MIDDLE, 50.0)))
    np.testing.assert_allclose(solved.flow.budget.inflow, [[50, 0]], atol=1e-3)
    np.testing.assert_allclose(feature_budget(solved).inflow, [[0, 50, 0]], atol=1e-3)
    assert solved.flow.boundary_flows["fixed_heads"].sum() == pytest.approx(50, abs=1e-3)


def test_what_passes_between_fixed_heads_through_a_pinched_layer_is_no_part_of_the_budget():
    def inflow(bottom):
        heads = [FixedHead("Upper", RIM, 31.0, layer=0), FixedHead("Lower", RIM, 30.0, layer=len(bottom) - 1)]
        return solve_flow(add_features(Model(GRID, 5.0, 30.0, bottom, unconfined=False), heads)).budget.inflow

    assert inflow([20.0, 20.0, 20.0, 0.0]) == pytest.approx(inflow([20.0, 0.0]), rel=1e-5)


PIT = Shape.polygon([(160, -160), (260, -160), (260, -260), (160, -260)])


@pytest.mark.parametrize(
    ("pit", "is_named"),
    [
        (Drain("Pit", PIT, level=14.9, conductance=1.0), True),
        (Drain("Pit", PIT, series=Series("floor", [0, 5], [20.0, 14.9]), conductance=1.0), True),
        (FixedHead("Pit", PIT, 14.9), True),
        (Drain("Pit", PIT, series=Series("floor", [0, 5], [14.9, 20.0]), conductance=1.0), False),
        (Drain("Pit", PIT, level=14.9, conductance=1.0, layer=1), False),
        (Drain("Pit", PIT, level=14.9, conductance=1.0, layer="all"), False),
    ],
)
def test_a_level_in_a_clay_under_a_wet_gravel_is_named(pit, is_named):
    aquifer = Model(GRID, [10.0, 1e-3], 30.0, [15.0, 10.0], schedule=Schedule(10.0, 2))
    warnings = solve_flow(add_features(aquifer, [FixedHead("Rim", RIM, 25.0), pit])).warnings
    assert any("'Pit' lies in a tight layer" in text for text in warnings) == is_named


@pytest.mark.parametrize("sublayers", [1, 4])
def test_a_step_of_the_water_table_at_a_wall_is_compared_with_dupuit(sublayers):
    def warnings(level):
        site = FixedHead("Rim", RIM, 20.0), Wall("Wall", PIT, 5e4), Drain("Pit", PIT, level=level, conductance=9.0)
        return " ".join(solve_flow(sand(sublayers, *site)).warnings)

    assert f"about {100 * (20 * 15 / ((20**2 - 5**2) / 2) - 1):.0f} % more" in warnings(5.0) and not warnings(19.0)
