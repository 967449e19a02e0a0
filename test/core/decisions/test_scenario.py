"""Scenarios against Theis, superposition, and models that were built with the changes."""

import dataclasses

import numpy as np
import pytest
import routed_models
from imported_models import schedule_of, solved, two_aquifers, valley
from scipy.special import exp1

from phreatic import core
from phreatic.core import (
    FixedHead,
    Grid,
    InputError,
    Lake,
    MeasuredHead,
    Model,
    ObservationPoint,
    PropertyZone,
    RasterStack,
    River,
    Schedule,
    Series,
    Shape,
    Stream,
    Wall,
    Well,
    add_features,
    read_model,
    run_scenario,
    solve_flow,
)  # fmt: skip
from phreatic.core.aquifer.regridding import regridded
from phreatic.core.decisions.scenario_plan import finer_grid
from phreatic.core.decisions.scenario_time import over_duration
from phreatic.core.ensemble._inherited import InheritedSampler
from phreatic.core.ensemble._sampling import Sampler
from phreatic.core.ensemble.variation import Variation


def box(west, east, north=0, south=-400):
    return Shape.polygon([(west, north), (east, north), (east, south), (west, south)])


AQUIFER = Model(Grid(10, 15, 40.0, 40.0), [8.0, 15.0], 30.0, [10.0, 0.0], recharge=1e-3)
RIVER = River("Aa", Shape.line([(10, 0), (10, -400)]), stage=20.0, bed=18.0, conductance=5.0)
OLD = Well("Old", Shape.point(300, -100), pumping=60.0)
NEW = Well("New", Shape.point(420, -260), pumping=90.0)
WALL = Wall("Sheet pile", Shape.line([(200, 0), (200, -250)]), resistance=300.0)
CLAY, LENS = (
    PropertyZone("Clay", box(80, 320, -80, -320), k=2.0),
    PropertyZone("Lens", box(160, 240, -160, -240), k=30.0),
)
BROOK = Stream(
    "Brook", Shape.line([(590, -340), (20, -340)]), bed_top=21, bed_top_end=20, width=2, bed_k=1, bed_thickness=0.5,
    inflow=900,
)  # fmt: skip
POND = Lake("Pond", box(440, 560, -40, -120), bed_top=18, bed_k=0.1, bed_thickness=1, precipitation=2e-3)
SITE = [RIVER, OLD, WALL, CLAY, LENS, BROOK, POND]
POINT = ObservationPoint("P", Shape.point(380, -180))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return solved(add_features(AQUIFER, SITE), tmp_path_factory.mktemp("site"))


@pytest.mark.parametrize(
    ("features", "remove"),
    [
        ([NEW, dataclasses.replace(OLD, pumping=10.0)], []),
        ([], ["Old", "Sheet pile", "Lens"]),
        ([dataclasses.replace(CLAY, shape=box(120, 400, -80, -320), k=1.0)], ["Pond"]),
        ([dataclasses.replace(RIVER, name="Brook", shape=BROOK.shape)], ["Clay"]),
        ([PropertyZone("Roofs", box(400, 600), recharge=0.0, k=4.0), dataclasses.replace(POND, inflow=50)], []),
    ],
)
def test_it_is_the_difference_of_two_models(site, features, remove):
    new = {one.name: one for one in features}
    twin = [new.pop(one.name, one) for one in SITE if one.name not in remove]
    expected = site.flow.head - solve_flow(add_features(AQUIFER, [*twin, *new.values()])).head
    found = run_scenario(site, features, remove=remove)
    assert abs(expected).max() > 0.01
    np.testing.assert_allclose(found.drawdown, expected, atol=1e-5)
    assert found.terms.change.sum() == pytest.approx(0, abs=1e-3)
    assert all(any(f"'{name}'" in note for note in found.notes) for name in [*remove, *(one.name for one in features)])


def test_theis_on_a_finer_grid_whatever_else_flows(tmp_path):
    rim = Shape.line([(0, 0), (4000, 0), (4000, -4000), (0, -4000), (0, 0)])
    aquifer = Model(Grid(20, 20, 200.0, 200.0), 10.0, 0.0, -20.0, recharge=1e-4, unconfined=False)
    base = solved(add_features(aquifer, [FixedHead("Rim", rim, head=5.0), OLD]), tmp_path)
    well, radii = Well("New", Shape.point(2000, -2000), pumping=500.0), np.array([50.0, 150.0])
    found = run_scenario(
        base, [well], schedule=Schedule(2.0, 30, 1.15, crank_nicolson=True), ss=1e-4,
        grid=core.refine_grid(aquifer.grid, [well.shape], 10.0),
        points=[ObservationPoint(f"P{r:g}", Shape.point(2000 + r, -2000)) for r in radii],
    )  # fmt: skip
    assert found.points.names == ("P50", "P150")
    theis = 500 / (4 * np.pi * 200) * exp1(radii**2 * 2e-3 / (4 * 200 * 2.0))
    np.testing.assert_allclose(-found.points.change[-1], theis, rtol=0.02)
    assert abs(found.drawdown[0, :3, :3]).max() < 1e-3  # The finer grid makes no drawdown of the old well's cone.


@pytest.mark.parametrize("schedule", [None, Schedule(50.0, 4)])
def test_no_change_gives_zero_and_the_unchanged_model_stays_at_rest(site, schedule):
    found = run_scenario(site, schedule=schedule, grid=finer_grid(AQUIFER.grid, 30, 30), points=POINT)
    assert not found.drawdown.any() and not found.features.change.any() and not found.lakes.change.any()
    assert any("changes nothing" in one for one in found.warnings)
    assert np.ptp(found.points.unchanged) < 1e-5 and np.ptp(found.lakes.unchanged) < 1e-5


def test_a_lake_starts_from_its_steady_stage_in_the_saved_scenario_too(site, tmp_path):
    pond = dataclasses.replace(POND, inflow=500)
    found = run_scenario(site, [pond], schedule=Schedule(1e-3, 1), path=tmp_path / "s.phreatic")
    assert found.lakes.change[0, 0] == pytest.approx(500 * 1e-3 / (120 * 80), rel=0.01)
    [kept] = (one for one in read_model(tmp_path / "s.phreatic").model.features if one.name == "Pond")
    assert kept.stage == pytest.approx(core.lake_levels(site).stage[0, 0])


def test_a_point_beside_a_removed_well_starts_unchanged(site):
    beside = ObservationPoint("P", Shape.point(302, -100))
    found = run_scenario(site, remove="Old", schedule=Schedule(1.0, 1), points=beside)
    assert found.points.change[0, 0] == 0 < found.points.change[1, 0]
    assert any("where 'Old' was" in one for one in found.warnings)


def test_superposition_in_time_with_series_stacks_and_factors(tmp_path):
    rain = RasterStack.from_maps([0, 13], np.array([1e-3, 3e-3])[:, None, None] * np.ones((10, 15)))
    aquifer = dataclasses.replace(AQUIFER, recharge=rain, unconfined=False, ss=1e-3, schedule=Schedule(30.0, 3))
    old = dataclasses.replace(OLD, series=Series("old", [0, 7], [60, 120]))
    new = dataclasses.replace(NEW, series=Series("new", [0, 4, 22], [90, 300, 0]))
    shore = FixedHead("Shore", RIVER.shape, head=20.0)
    base = solved(add_features(aquifer, [shore, old]), tmp_path)
    found = run_scenario(base, [new], pumping_factor=0.5, recharge_factor=0.0)
    assert found.times.tolist() == [4, 7, 10, 13, 20, 22, 30]
    less = dataclasses.replace(OLD, series=Series("less", [0, 7], [-30, -60]))
    alone = dataclasses.replace(aquifer, recharge=-rain.mean, recharge_stack=rain, initial_head=20.0)
    expected = 20 - solve_flow(add_features(alone, [shore, less, new])).head
    np.testing.assert_allclose(found.drawdown, expected, atol=1e-6)
    assert np.nanmax(found.peak - found.drawdown) > 0.05


@pytest.mark.parametrize("first", [(0.0, 0, True), (1.0, 1, True)])
def test_a_new_well_does_not_act_in_an_imported_steady_start(first, tmp_path):
    later = [(20.0, 2, False), (20.0, 2, False)]
    model = dataclasses.replace(
        valley([(1.0, 1, True), *later], [100.0, 300.0, 0.0]), schedule=schedule_of(first, *later)
    )
    if not first[0]:
        before = [dataclasses.replace(one._by_period, times=np.array([-1.0, 0, 20])) for one in model.boundaries]
        model = dataclasses.replace(
            model, boundaries=[dataclasses.replace(one, _by_period=own) for one, own in zip(model.boundaries, before)]
        )
    base = solved(model, tmp_path)
    found = run_scenario(base, [NEW], pumping_factor=2.0, points=POINT)
    np.testing.assert_allclose(found.flow.head + found.drawdown, base.flow.head, atol=1e-5)
    terms = dict(zip(found.terms.names, found.terms.change.T))
    assert found.points.change[0, 0] == pytest.approx(0, abs=1e-9) and terms["storage"][0] > 0.9 * -terms["wells"][0]
    np.testing.assert_allclose(terms["wells"][-4:], [-390, -390, -90, -90])
    shorter = run_scenario(base, remove="W1", schedule=over_duration(model.schedule, first[0] + 30))
    np.testing.assert_allclose(
        shorter.features.change[-3:, shorter.features.names.index("W1")], [300, 300, 0], atol=1e-9
    )


def test_a_confining_bed_has_no_drawdown_and_cells_are_replaced_by_name(tmp_path):
    river = River("River", Shape.line([(850, 0), (850, -700)]), stage=21.0, bed=5.0, conductance=5.0, layer=1)
    found = run_scenario(base := solved(two_aquifers(), tmp_path), [river])
    upland, own = base.model.boundaries
    lower = solve_flow(two_aquifers(boundaries=[upland, dataclasses.replace(own, value=21.0)]))
    assert np.isnan(found.drawdown[1]).all()
    np.testing.assert_allclose(found.drawdown[::2], (base.flow.head - lower.head)[::2], atol=1e-6)
    assert found.features.names == ("River", "Upland")


def test_streams_and_lakes_that_are_cells_can_be_removed(tmp_path):
    base = solved(routed_models.with_details(routed_models.valley(), [0], 0.5), tmp_path)
    found = run_scenario(base, remove=["Creek", "Pool"])
    assert not {"Creek", "Pool"} & {own for boundary in found.model.boundaries for own in boundary.names}
    assert abs(found.flow.balance_error) < 1e-3 and np.nanmax(abs(found.drawdown)) > 1e-3
    assert found.features.names[-2:] == ("Creek", "Pool") and not found.features.changed[:, -2:].any()
    assert found.streams.changed[0, found.streams.names.index("River")] > 0  # Mere's outlet still feeds it.


def test_cells_that_fall_dry_or_become_wet_have_a_drawdown(tmp_path):
    aquifer = dataclasses.replace(AQUIFER, bottom=[20.0, 0.0])
    big = dataclasses.replace(NEW, pumping=900.0, layer=1)
    found = run_scenario(solved(add_features(aquifer, [RIVER]), tmp_path), [big], path=tmp_path / "s.phreatic")
    dry = np.isnan(found.flow.head[0])
    assert dry.any() and any("dry" in one and "drawdown" in one for one in found.warnings)
    np.testing.assert_allclose(found.drawdown[0][dry], found.drawdown[1][dry], atol=0.02)
    back = run_scenario(read_model(tmp_path / "s.phreatic"), remove="New")
    np.testing.assert_allclose(back.drawdown, -found.drawdown, atol=1e-5)


def test_a_cell_that_falls_dry_does_not_count_the_lower_head_beneath_it_as_drawdown(tmp_path):
    aquifer = dataclasses.replace(AQUIFER, bottom=[20.0, 0.0], kv=0.05)
    big = dataclasses.replace(NEW, pumping=900.0, layer=1)
    site = solved(add_features(aquifer, [RIVER]), tmp_path)
    found = run_scenario(site, [big])
    dry = np.isnan(found.flow.head[0])
    assert dry.any()
    assert found.drawdown[0][dry] == pytest.approx(np.maximum(found.drawdown[1], site.flow.head[0] - 20)[dry], abs=1e-5)
    assert (found.drawdown[0] < site.flow.head[0] - found.flow.head[1] - 0.01)[dry].any()


def test_what_cannot_be_done_is_named(site):
    with pytest.raises(InputError, match=r"'Olt' is not in the model.*'Old'"):
        run_scenario(site, remove="Olt")
    with pytest.raises(InputError, match="'Pit' would change 'top'"):
        run_scenario(site, [PropertyZone("Pit", box(0, 100), top=25.0)])
    assert any("spell it alike" in one for one in run_scenario(site, dataclasses.replace(OLD, name="old")).warnings)


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    rain = RasterStack.from_maps([0], np.full((1, 10, 15), 1e-3))
    true = add_features(dataclasses.replace(AQUIFER, recharge=rain), [RIVER, OLD, CLAY])
    points = [ObservationPoint(f"P{x}", Shape.point(x, -200)) for x in (40, 120, 200, 280, 400, 560)]
    heads = core.observe_heads(solved(true, folder), points)[0] + 0.01 * np.array([1, -1, 1, -1, 1, -1])
    start = add_features(true, [dataclasses.replace(CLAY, k=4.0)])
    core.calibrate(
        start, list(map(MeasuredHead, points, heads)), ["k", "river_cond"], head_error=0.01, path=folder / "c"
    )
    return read_model(folder / "c")


def test_fitted_values_survive_placing_anew(fit):
    found = run_scenario(fit, [dataclasses.replace(WALL, resistance=1e-9)])
    assert np.nanmax(abs(found.drawdown)) < 1e-6
    assert any("had fitted 'Aa'" in one for one in run_scenario(fit, [RIVER]).warnings)


def test_a_scenario_varies_as_the_calibrated_model_does(fit, tmp_path):
    shore, roofs = FixedHead("Aa", RIVER.shape, head=19.0), PropertyZone("Roofs", box(80, 200), recharge=0.0)
    found = run_scenario(
        fit, [NEW, shore, roofs], remove="Old", grid=finer_grid(AQUIFER.grid, 20, 40), schedule=Schedule(1e-6, 1),
        realisations=4, path=tmp_path / "s.phreatic",
    )  # fmt: skip
    low, high = found.spread.features[:, found.features.names.index("Aa")]
    assert found.spread.realisations == 4 and low < high
    saved = read_model(tmp_path / "s.phreatic")
    own = Sampler(fit.model, Variation(posterior=fit._posterior), 3).draw(1)
    heir = InheritedSampler(saved.model, Variation(posterior=saved._posterior), 3).draw(1)
    assert not np.allclose(own.k, fit.model.k)
    np.testing.assert_allclose(heir.k[..., ::2], own.k)
    steady = solve_flow(regridded(own, heir.grid)).head
    np.testing.assert_allclose(heir.initial_head, steady, atol=1e-5)
    ensemble = core.run_ensemble(saved, 3, processes=1, k_spread=0.1, correlation_length=100.0)
    assert not any("miss the measured" in one for one in ensemble.notes)
    assert ensemble.failed == 0


@pytest.mark.parametrize("later", [(20.0, 2, False), (20.0, 1, True)])
def test_a_duration_within_steady_stress_periods_is_transient(later, tmp_path):
    base = solved(model := valley([(365.0, 1, True), later], [100.0, 300.0]), tmp_path)
    schedule = dataclasses.replace(over_duration(model.schedule, 1.0), steps=2)
    assert over_duration(model.schedule, 1.0).steps == 50
    found = run_scenario(base, [NEW], schedule=schedule)
    assert found.terms.change[-1, found.terms.names.index("storage")] > 80
    assert any("storage has played no part" in one for one in found.warnings) == later[2]
    without = run_scenario(base, [NEW], schedule=schedule, ss=0.0, sy=0.0)
    assert any("has no storage" in one for one in without.warnings)


def test_a_run_that_is_cut_short_to_one_step_is_warned_of(tmp_path):
    base = solved(add_features(dataclasses.replace(AQUIFER, schedule=Schedule(300.0, 3)), [RIVER]), tmp_path)
    found = run_scenario(base, [NEW], schedule=over_duration(base.model.schedule, 30.0))
    assert any("cut short to 1 step" in one for one in found.warnings)
