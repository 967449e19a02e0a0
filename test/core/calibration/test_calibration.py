"""Sensitivities against finite differences, and fits to data made from a known model."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from random_models import everything, field
from scipy.signal import lfilter

from phreatic.core import Boundary, Grid, Model, Schedule, Series, Shape, Well, add_features, read_model, solve_flow
from phreatic.core.calibration._confidence import redundancy
from phreatic.core.calibration._factors import Factors, scaled
from phreatic.core.calibration._fit import fit as fit_problem
from phreatic.core.calibration._forward import ForwardModel
from phreatic.core.calibration._kriging import kriging_weights
from phreatic.core.calibration.groups import ParameterValues
from phreatic.core.calibration.pilot_layout import lattice
from phreatic.core.calibration.problem import Problem
from phreatic.core.model.calibrated import PlacedMeasurements, PlacedPilots
from phreatic.core.model.grid import in_cells
from phreatic.core.model.observations import PlacedPoints


def sites(model, points, layers=0, reaches=(), times=(0.0,), error=0.1):
    points = np.array(points, float)
    column, row = in_cells(model.grid, points).astype(int).T
    places = PlacedPoints(points, row * model.grid.columns + column, np.resize(layers, len(points)))
    count = len(points) + len(reaches)
    index, when = np.repeat(np.arange(count), len(times)), np.tile(times, count)
    return PlacedMeasurements(places, reaches, index, when, np.zeros(len(index)), np.full(len(index), error))


def measured(model, measurements):
    values = ForwardModel(Factors(model, []), measurements, lambda _: None).at(np.zeros(0)).computed
    return dataclasses.replace(measurements, values=values)


def groups_of(model, *parameters):
    return [group for name in parameters for group in ParameterValues(model, name).divided("zones")]


def fit(model, measurements, groups, pilots=None, spread=np.inf, bound=9.0, path=None):
    count = len(groups) + (len(pilots.points) if pilots else 0)
    spreads = np.where(np.arange(count) < len(groups), np.inf, spread)
    bounds = np.full(count, -bound), np.full(count, bound)
    return fit_problem(Problem(model, measurements, (), tuple(groups), pilots, *bounds, spreads), path, lambda _: None)


def three_zones(k=(10, 10, 10), pumping=800.0, **more):
    zones = np.broadcast_to(np.arange(18) // 6, (12, 18))
    east = Boundary("fixed_heads", [(0, row, 17) for row in range(12)], 10.0)
    settings = {"boundaries": [east, Boundary("wells", [(0, 6, 8)], pumping)], "unconfined": False, "recharge": 5e-4}
    return Model(
        Grid(12, 18, 150.0, 150.0), np.array(k, float)[zones], 20.0, -10.0, zones=zones, zone_names=["a", "b", "c"],
        **{**settings, **more},
    )  # fmt: skip


POINTS = [(x, -y) for x in (200, 750, 1300, 1850, 2300) for y in (230, 900, 1500)]


def varied(kind):
    model = everything()
    wells = Boundary(
        "wells", [(0, 6, 5), (2, 6, 5), (0, 3, 12)], [0.0, 0.0, 300.0], series=[1, 1, -1], weight=[0.2, 0.8, 1],
        feature=[0, 0, 1], split=[0, 0, -1],
    )  # fmt: skip
    model = dataclasses.replace(model, boundaries=[wells if one.kind == "wells" else one for one in model.boundaries])
    changes = {
        "steady": {"schedule": None},
        "transient": {},
        "centred": {"schedule": Schedule(60.0, 8, crank_nicolson=True)},
        "from given heads": {"initial_head": 25.0, "unconfined": False},
        "confined and centred": {"schedule": Schedule(42.0, 40, crank_nicolson=True), "unconfined": False},
        "rotated": {"schedule": None, "anisotropy": 0.3, "anisotropy_angle": 30.0, "kv": None},
    }
    return dataclasses.replace(model, **changes[kind])


@pytest.mark.parametrize(
    "kind", ["steady", "transient", "centred", "from given heads", "confined and centred", "rotated"]
)
def test_sensitivities_match_finite_differences(kind):
    model = varied(kind)
    times = model.schedule.duration * np.array([0.0, 0.33, 1.0]) if model.schedule else (0.0,)
    reaches = (tuple(map(str, range(1, 7))), ("2",))
    where = sites(model, [(1280, 1730), (1610, 1850), (1390, 1600), (1700, 1580)], [2, 0, 2, 2], reaches, times)
    parameters = ["k", "recharge", "river_cond"] + ["kv"] * (kind != "rotated") + ["ss", "sy"] * bool(model.schedule)
    groups = [group for group in groups_of(model, *parameters) if group.parameter != "sy" or model.unconfined]
    pilots = PlacedPilots(np.array([(1200.0, 1800), (1600, 1700), (1400, 1600)]), np.array([-1, -1, 2]), 300.0)
    factors = Factors(model, groups, pilots)
    logs = np.random.default_rng(0).normal(0, 0.1, factors.count)
    readings = ForwardModel(factors, where, lambda _: None)
    jacobian = readings.jacobian(logs, np.full(factors.count, 1e-8))
    for number, step in enumerate(1e-3 * np.eye(factors.count)):
        expected = (readings.at(logs + step).computed - readings.at(logs - step).computed) / 2e-3
        for rows in (where.of_heads, ~where.of_heads):
            slack = 3e-3 * abs(expected[rows]).max() + 1e-5 * abs(jacobian[rows]).max()
            assert abs(jacobian[rows, number] - expected[rows]).max() <= slack, number
    felt = {group.parameter for group, column in zip(groups, jacobian.T) if abs(column).max() > 1e-4}
    assert felt == {group.parameter for group in groups}


def test_exact_heads_give_back_the_zones(tmp_path):
    start = three_zones()
    found = fit(
        start, measured(three_zones((3, 40, 12)), sites(start, POINTS)), groups_of(start, "k"), path=tmp_path / "m"
    )
    assert 10 * np.exp(found.logs) == pytest.approx([3, 40, 12], rel=1e-4)
    assert found.converged and not found.inseparable and not found.undetermined.any()
    saved = read_model(tmp_path / "m")
    assert saved.flow.head == pytest.approx(solve_flow(three_zones((3, 40, 12))).head, abs=1e-4)
    assert saved._posterior.root.shape == (3, 3)


def test_intervals_cover_the_truth_95_times_in_100():
    start, truth, rng = three_zones(), np.log([0.5, 3, 1.2]), np.random.default_rng(1)
    exact, groups = measured(three_zones((5, 30, 12)), sites(start, POINTS)), groups_of(start, "k")
    covered = []
    for _ in range(300):
        # The stated error is 0.1 m, which the fit must not believe.
        found = fit(start, dataclasses.replace(exact, values=exact.values + rng.normal(0, 0.03, 15)), groups)
        covered.append(abs(found.logs - truth) <= found.half_width)
    # Three standard errors of a share of 0.95 among 300.
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 3, abs=0.038)


def test_heads_alone_cannot_tell_k_from_recharge_but_a_gain_can():
    river = Boundary("rivers", [(0, row, 17) for row in range(12)], 10.0, 1e9, 0.0, feature=0, names=["river"])
    start, truth = three_zones(boundaries=[river]), three_zones((5, 30, 12), boundaries=[river], recharge=8e-4)
    groups = groups_of(start, "k") + ParameterValues(start, "recharge").divided("model")
    found = fit(start, measured(truth, sites(start, POINTS)), groups)
    assert found.inseparable == [[0, 1, 2, 3]]
    assert np.isinf(found.half_width).all() and found.undetermined.all()
    assert found.logs[:3] - found.logs[3] == pytest.approx(np.log(np.array([0.5, 3, 1.2]) / 1.6), abs=1e-3)
    assert abs(found.logs).max() < 2

    both = measured(truth, sites(start, POINTS, reaches=(("river",),)))
    found = fit(start, dataclasses.replace(both, errors=np.where(both.of_heads, 0.1, 300.0)), groups)
    assert np.exp(found.logs) == pytest.approx([0.5, 3, 1.2, 1.6], rel=2e-3)
    assert not found.inseparable


def test_storage_is_found_from_heads_in_time():
    more = {"unconfined": True, "schedule": Schedule(200.0, 10, 1.3), "initial_head": 12.0}
    start, truth = three_zones(**more), three_zones((4, 25, 12), **more, sy=0.05)
    groups = groups_of(start, "k") + ParameterValues(start, "sy").divided("model")
    found = fit(start, measured(truth, sites(start, POINTS, times=(15.0, 70.0, 200.0))), groups, bound=1.8)
    assert np.exp(found.logs) == pytest.approx([0.4, 2.5, 1.2, 1 / 3], rel=1e-3)


def test_a_bound_holds_and_is_reported():
    start = three_zones()
    found = fit(start, measured(three_zones((8, 60, 12)), sites(start, POINTS)), groups_of(start, "k"), bound=1.0)
    assert found.at_bound.tolist() == [False, True, False]
    assert found.logs[1] == pytest.approx(1.0, abs=1e-3)


def test_kriging_passes_through_its_points():
    model = three_zones()
    pilots = PlacedPilots(points := lattice(model, 450.0, -1), np.full(len(points), -1), 600.0)
    column, row = in_cells(model.grid, points).astype(int).T
    assert len(points) == 24
    assert kriging_weights(model.grid, pilots)[:, row * 18 + column] == pytest.approx(np.eye(24), abs=1e-4)


def test_pilot_points_recover_a_smooth_field():
    start, pattern = three_zones(), 0.7 * field(np.random.default_rng(3), (12, 18), 2.5)
    truth = dataclasses.replace(start, k=10 * np.exp(pattern))
    points = np.random.default_rng(4).uniform((50, -1750), (2500, -50), (45, 2))
    data = measured(truth, sites(start, points, error=0.005))
    pilots = PlacedPilots(places := lattice(start, 300.0, -1), np.full(len(places), -1), 500.0)
    groups = ParameterValues(start, "k").divided("model")
    found = fit(start, data, groups, pilots, spread=1.0)
    assert found.converged and np.std(found.computed - data.values) < 0.005
    assert np.std(np.log(found.model.k / truth.k)) < 0.4 * pattern.std()


def test_a_well_in_two_layers_is_shared_anew_as_k_changes():
    well = Boundary("wells", [(0, 1, 1), (1, 1, 1)], [25.0, 75.0], feature=0, split=0)
    model = Model(Grid(3, 3, 1.0, 1.0), [1.0, 3.0], 0.0, [-5.0, -10.0], boundaries=[well])
    changed = scaled(model, Factors(model, groups_of(model, "k")).change(np.log([3.0, 1.0])))
    assert changed.boundaries[0].value == pytest.approx([50, 50])


def test_residuals_that_run_in_streaks_count_as_fewer():
    data, rng = sites(three_zones(), POINTS[:4], times=np.arange(500.0)), np.random.default_rng(0)
    white = rng.normal(size=(4, 500))
    assert (redundancy(data, white.ravel()) == 1).all()
    streaks = lfilter([1.0], [1.0, -0.8], white)
    assert redundancy(data, streaks.ravel()) == pytest.approx(1.8 / 0.2, rel=0.15)
    assert redundancy(data, np.repeat([1.0, -2.0, 0.5, 1.0], 500)) == pytest.approx(500)


def test_repeating_a_reading_does_not_narrow_the_intervals():
    start, noise = three_zones(), np.random.default_rng(0).normal(0, 0.03, 15)
    widths = []
    for count in (1, 40):
        exact = measured(three_zones((5, 30, 12)), sites(start, POINTS, times=np.zeros(count)))
        noisy = dataclasses.replace(exact, values=exact.values + noise[exact.sites])
        widths.append(fit(start, noisy, groups_of(start, "k")).half_width)
    assert widths[1] == pytest.approx(widths[0], rel=1e-3)


def test_the_bias_of_long_steps_is_foreseen():
    def stepped(steps):
        return three_zones(schedule=Schedule(3.0, steps), initial_head=10.0, ss=1e-4, recharge=0.0)

    data = measured(stepped(300), sites(stepped(6), POINTS[3:9], times=(0.5, 1.0, 3.0)))
    found = fit(stepped(6), data, ParameterValues(stepped(6), "ss").divided("model"))
    assert abs(found.logs[0]) > 0.05
    assert found.step_bias == pytest.approx(-found.logs, rel=0.25)


def test_no_one_rate_stands_for_wells_with_a_series():
    wells = ParameterValues(varied("transient"), "pumping")
    assert [wells.typical(group) for group in wells.divided("model") + wells.by_layer()] == [0, 0, 300]


def test_a_factor_on_pumping_reaches_the_wells_as_features():
    wells = [
        Well("steady", Shape.point(400, -400), pumping=100.0),
        Well("seasonal", Shape.point(900, -900), series=Series("season", [0.0, 10.0], [50.0, 80.0])),
    ]
    model = add_features(three_zones(boundaries=[], schedule=Schedule(20.0, 2)), wells)
    groups = ParameterValues(model, "pumping").by_layer()
    steady, seasonal = scaled(model, Factors(model, groups).change(np.log([2.0, 0.5]))).features
    assert steady.pumping == pytest.approx(200)
    assert seasonal.series.values == pytest.approx([25, 40])


def test_the_measurements_in_a_file_of_version_1_still_give_its_misfits():
    solved = read_model(Path(__file__).parents[2] / "data" / "version-1-calibrated.phreatic")
    posterior, data = solved._posterior, solved._posterior.measurements
    assert isinstance(data.places, PlacedPoints) and isinstance(posterior.pilots, PlacedPilots)
    factors = Factors(solved.model, posterior.groups, posterior.pilots)
    computed = ForwardModel(factors, data, lambda _: None).at(np.zeros(factors.count)).computed
    assert (computed - data.values) / data.errors == pytest.approx(posterior.misfits, abs=1e-3)


@pytest.mark.parametrize("spread", [2.3, 0.3])
def test_what_only_a_prior_holds_is_not_determined(spread):
    """Heads fix only the ratio of recharge to K, however narrow the priors make their intervals."""
    start = three_zones(pumping=0.0)
    groups = groups_of(start, "k") + ParameterValues(start, "recharge").divided("model")
    heads = measured(three_zones((5, 30, 12), pumping=0.0), sites(start, POINTS, error=0.01))
    pilots = PlacedPilots(np.array([(600.0, -900), (2000, -900)]), np.array([-1, -1]), 800.0)

    def undetermined(chosen):
        bounds, spreads = np.full(len(chosen) + 2, 9.0), np.array([spread] * len(chosen) + [0.2] * 2)
        found = fit_problem(
            Problem(start, heads, (), tuple(chosen), pilots, -bounds, bounds, spreads), None, lambda _: None
        )
        assert np.isfinite(found.half_width).all()
        return found.undetermined[: len(chosen)].tolist()

    assert undetermined(groups) == [True] * 4
    assert undetermined(groups[:3]) == [False] * 3
