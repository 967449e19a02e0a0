"""Zones, plumes, fits, finer grids and exports of models with stress periods and confining beds."""

import dataclasses

import numpy as np
import pytest
from imported_models import solved, two_aquifers, valley

from phreatic import core
from phreatic.core import Boundary, MeasuredHead, ObservationPoint, Shape, Solute, Source, Well, add_features
from phreatic.core.checking.grids import halved
from phreatic.core.model.formulation import Formulation
from phreatic.core.model.time import with_halved_steps

MIXED = [(100.0, 1, True), (200.0, 3, False), (150.0, 1, True), (50.0, 2, False)]
RATES, STAGES = [100.0, 300.0, 600.0, 0.0], [20.0, 21.0, 19.0, 20.0]
SPILL = Solute(dispersivity=10.0, sources=[Source("Spill", Shape.point(625, -275), mass_rate=5.0)])


def test_values_by_period_give_what_series_give(tmp_path):
    found = []
    for by_series in (False, True):
        run = solved(valley(MIXED, RATES, STAGES, by_series=by_series), tmp_path, str(by_series))
        core.export_modflow6(run, folder := tmp_path / f"export {by_series}")
        found.append([
            [zone.area for zone in core.delineate_zones(run, [50]).zones],
            core.solve_transport(run, SPILL).conc,
            core.solve_flow(halved(dataclasses.replace(run.model, _formulation=Formulation()))).head,
            np.array([line.split()[3] for line in (folder / "wells.wel").open() if "W1" in line], float),
        ])  # fmt: skip
    for own, twin in zip(*found):
        np.testing.assert_allclose(own, twin, rtol=1e-4, atol=1e-9)
    assert found[0][-1].tolist() == [-100, -300, -600, 0]
    states = [line.strip() for line in (folder / "storage.sto").read_text().split("GRIDDATA")[-1].splitlines()]
    assert " ".join(filter(None, states)).replace("BEGIN PERIOD ", "").replace(" END PERIOD", "") == (
        "1 STEADY-STATE 3 TRANSIENT 6 STEADY-STATE 7 TRANSIENT"
    )


@pytest.mark.parametrize("scheme", ["tvd", "exponential"])
def test_a_water_table_that_jumps_makes_no_solute_and_loses_none(scheme, tmp_path):
    model = valley([(50.0, 1, True)] * 3, [0.0, 900.0, 0.0], [20.0, 17.0, 22.0])
    model = dataclasses.replace(model, boundaries=[dataclasses.replace(one, conc=1.0) for one in model.boundaries])
    run = solved(model, tmp_path)
    even = core.solve_transport(run, Solute(dispersivity=10.0, initial_conc=1.0, recharge_conc=1.0), scheme=scheme)
    np.testing.assert_allclose(even.conc, 1.0, rtol=1e-5)
    # The well takes what it would in that steady flow alone, however the water table got there.
    source = Solute(dispersivity=10.0, sources=[Source("Spill", Shape.point(525, -275), mass_rate=5.0)])
    plumes = []
    for periods, rates in (([(1e-3, 1, True), (300.0, 1, True)], [0.0, 900.0]), ([(1.0, 1, True)], [900.0])):
        plumes.append(core.solve_transport(solved(valley(periods, rates), tmp_path), source, 300.0, scheme=scheme))
        assert abs(plumes[-1].balance_error) < 1e-3
    np.testing.assert_allclose(plumes[0].conc, plumes[1].conc, atol=1e-3 * plumes[1].conc.max())


def test_a_steady_period_counts_in_full_however_short_it_is_said_to_be(tmp_path):
    days = solved(valley([(1.0, 1, True)] * 3, [50.0, 400.0, 0.0]), tmp_path)
    steady = solved(dataclasses.replace(valley([(1.0, 1, True)], [400.0]), schedule=None), tmp_path, "steady")
    zones, expected = (core.delineate_zones(one, [365]) for one in (days, steady))
    assert zones.zones[0].area == pytest.approx(expected.zones[0].area, rel=0.03)
    assert zones.warnings == expected.warnings
    assert core.track_particles(days, [(400, -100)]).fates.tolist() == ["rivers"]


def test_a_fit_keeps_the_periods_and_reads_a_steady_one_as_steady(tmp_path):
    true, point = valley(MIXED, RATES, STAGES), ObservationPoint("P", Shape.point(575, -275))
    heads = core.observe_heads(solved(true, tmp_path), point)[:, 0]
    measured = [MeasuredHead(point, heads[step], time) for step, time in ((1, 10), (4, 300), (5, 310), (7, 500))]
    fit = core.calibrate(dataclasses.replace(true, k=5.0, sy=0.1), measured, ["k", "sy"])
    assert [one.value for one in fit.estimates] == pytest.approx([12.0, 0.2], rel=2e-3)
    assert fit.solved.model.schedule == true.schedule
    finer = core.solve_flow(dataclasses.replace(true, schedule=with_halved_steps(true.schedule))).budget
    assert np.flatnonzero(finer.inflow[:, finer.terms.index("storage")] == 0)[:2].tolist() == [0, 1]
    assert not (finer.inflow + finer.outflow)[8:10, finer.terms.index("storage")].any()


def test_a_confining_bed_is_fitted_by_its_kv_alone(tmp_path):
    true = two_aquifers()
    points = [ObservationPoint(f"{x} {n}", Shape.point(x, -350), layer=n) for x in (150, 450, 750) for n in (0, 1)]
    heads = core.observe_heads(run := solved(true, tmp_path), points)[0]
    np.testing.assert_allclose(heads, run.flow.head[::2, 3, 1::3].T.ravel())
    measured = [MeasuredHead(point, head) for point, head in zip(points, heads)]
    fit = core.calibrate(two_aquifers(kv=1e-2), measured, ["k", "kv"], regularise="all", k_spread=2, head_error=1e-3)
    found = {(one.parameter, one.zone): one.value for one in fit.estimates}
    assert [name for parameter, name in found if parameter == "k"] == ["layer 1", "layer 2"]
    assert found["k", "layer 1"] == pytest.approx(10, rel=0.02)
    assert found["kv", "bed under layer 1"] == pytest.approx(1e-3, rel=0.02)


def test_water_crosses_a_confining_bed_by_its_own_porosity_and_thickness(tmp_path):
    run = solved(two_aquifers(), tmp_path)
    (path,) = core.track_particles(run, [(450, -350, 14 - 1e-6)]).paths
    drop = run.flow.head[0, 3, 4] - run.flow.head[2, 3, 4]
    flux = drop / (8 / 10 + 4 / 1e-3 + 5 / 20)
    assert np.interp(-10, -path[:, 2], path[:, 3]) == pytest.approx(0.4 * 4 / flux, rel=1e-4)
    starts = [core.track_particles(run, [(450, -350)], layer=layer).paths[0][0, 2] for layer in (0, 1)]
    assert starts == pytest.approx([(14 + run.flow.head[0, 3, 4]) / 2, 5.0])


def test_features_and_zones_keep_out_of_a_confining_bed():
    whole = Shape.polygon([(0, 0), (900, 0), (900, -700), (0, -700)])
    features = [
        Well("New", Shape.point(450, -350), 100.0, layer=0),
        core.FixedHead("Pond", Shape.point(250, -150), 27.0, layer="all"),
        core.PropertyZone("Gravel", whole, k=50.0, layer=0),
    ]
    for model in (added := add_features(two_aquifers(), features), halved(added)):
        assert model.k[:, 0, 0].tolist() == [50.0, 1e-12, 20.0]
        assert not any((one.cells[:, 0] == 1).any() for one in model.boundaries)


def test_on_a_finer_grid_a_well_stays_one_well_and_the_layers_keep_their_steps(tmp_path):
    confined = np.zeros((3, 7, 9), bool)
    confined[0, :, :2] = True
    model = two_aquifers(top=30.0 + np.arange(9) * np.ones((7, 1)), _formulation=Formulation(confined_cells=confined))
    model = dataclasses.replace(model, boundaries=[*model.boundaries, Boundary("wells", [(2, 3, 4)], 300.0)])
    finer = halved(model)
    np.testing.assert_array_equal(finer.top, model.top.repeat(2, 0).repeat(2, 1))
    np.testing.assert_array_equal(finer._formulation.confined_cells, confined.repeat(2, 1).repeat(2, 2))
    zones = core.delineate_zones(solved(finer, tmp_path), [50])
    assert zones.wells[0].points.tolist() == [[450, -350]]
    assert zones.zones[0].area == pytest.approx(300 * 50 / (10 * 0.2), rel=0.05)


def test_an_imported_model_is_not_told_to_change_what_it_does_on_purpose():
    model = two_aquifers(top=20.0, k=np.where(np.arange(7)[:, None] == 0, np.nan, two_aquifers().k) * 1e-4)
    assert len(core.solve_flow(dataclasses.replace(model, _formulation=None)).warnings) > 2
    assert core.solve_flow(model).warnings == ()
    pond = core.FixedHead("Pond", Shape.point(450, -350), 27.0)
    (warning,) = core.solve_flow(add_features(model, [pond, Well("New", pond.shape, 1.0, layer=0)])).warnings
    assert "no effect" in warning


def test_a_well_that_stopped_when_its_cell_fell_dry_gets_no_zone(tmp_path):
    wells = Boundary("wells", [(0, 3, 5), (2, 3, 2)], [1e4, 100.0], names=["Greedy", "Deep"])
    model = two_aquifers(_formulation=Formulation("standard", cutback=None))
    zones = core.delineate_zones(
        solved(dataclasses.replace(model, boundaries=[*model.boundaries, wells]), tmp_path), [50]
    )
    assert [zone.well for zone in zones.zones] == ["Deep"]
    assert "get no zone: 'Greedy'" in zones.warnings[0]
