"""Solutes, heat, age and saltwater through the public functions."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import special

from phreatic.core import (
    FixedHead,
    Grid,
    Heat,
    HeatSource,
    Inflow,
    InputError,
    Model,
    ObservationPoint,
    Series,
    Shape,
    Solute,
    Source,
    Well,
    add_features,
    read_model,
    solve_age,
    solve_flow,
    solve_heat,
    solve_saltwater,
    solve_transport,
)

INLET = Shape.point(0.5, -0.5)
X = np.arange(200.0)


def solved(model, features, folder):
    solve_flow(add_features(model, features), path=folder / "model.phreatic")
    return read_model(folder / "model.phreatic")


def make_column(folder, *more):
    """200 m long, with 2.5 m³/d at a pore velocity of 1 m/d."""
    ends = [Well("In", INLET, pumping=-2.5), FixedHead("Out", Shape.point(199.5, -0.5), head=20.0)]
    return solved(Model(Grid(1, 200, 1.0, 1.0), 100.0, 10.0, 0.0, unconfined=False), [*ends, *more], folder)


@pytest.fixture(scope="module")
def column(tmp_path_factory):
    return make_column(tmp_path_factory.mktemp("column"))


def front(days, speed, dispersion, decay=0.0):
    """Ogata and Banks, with decay."""
    fast, spread = math.sqrt(speed**2 + 4 * decay * dispersion), 2 * math.sqrt(dispersion * days)
    terms = (
        np.exp(X * (speed + s * fast) / (2 * dispersion)) * special.erfc((X + s * fast * days) / spread)
        for s in (-1, 1)
    )
    return sum(terms) / 2


@pytest.mark.parametrize("sorption", [{"retardation": 2}, {"kd": 0.125, "bulk_density": 2.0}])
def test_a_front_from_half_life_and_sorption(column, sorption):
    solute = Solute([Source("S", INLET, conc=1.0)], dispersivity=5.0, half_life=math.log(2) / 0.004, **sorption)
    shown, point = {}, ObservationPoint("P", Shape.point(40.5, -0.5))
    plume = solve_transport(
        column, solute, 160, observations=[point], threshold=0.3, output_times=[80], on_output=shown.__setitem__
    )
    exact = front(160, 0.5, 2.5, 0.004)
    assert plume.conc.ravel() == pytest.approx(exact, abs=0.003)
    assert shown[80].ravel() == pytest.approx(front(80, 0.5, 2.5, 0.004), abs=0.004)
    assert plume.breakthrough[0].values[-1] == pytest.approx(exact[40], abs=0.003)
    assert plume.mass == pytest.approx(2 * 2.5 * exact[exact >= 0.3].sum(), rel=0.01)
    assert plume.warnings == tuple(f"From the flow run: {text}" for text in column.flow.warnings)


def test_the_area_of_a_round_plume(tmp_path):
    grid = Grid(60, 60, 2.0, 2.0)
    still = solved(Model(grid, 1.0, 1.0, 0.0, unconfined=False), [FixedHead("H", INLET, head=5.0)], tmp_path)
    cone = np.maximum(1 - np.hypot(grid.x - 60, grid.y[:, None] + 60) / 50, 0)
    plume = solve_transport(still, Solute(initial_conc=cone), 1, threshold=0.4)
    assert plume.area == pytest.approx(math.pi * 30**2, rel=0.002)
    assert any("`dispersivity` is not given" in text for text in plume.warnings)


def test_heat_moves_as_its_capacity_and_conductivity_say(column):
    heat = Heat([HeatSource("S", INLET, temperature=20.0)], 12.0, heat_capacity=2.09, dispersivity=5.0)
    exact = 12 + 8 * front(160, 0.5, 2.5 + 2 * 0.0864 / 2.09)
    assert solve_heat(column, heat, 160).temperature.ravel() == pytest.approx(exact, abs=0.03)


def test_a_kilowatt_warms_the_flow_and_is_counted_in_megawatt_hours(column):
    warm = solve_heat(column, Heat([HeatSource("S", INLET, power=1000.0)], dispersivity=1.0))
    assert warm.temperature[0, 0, 100] == pytest.approx(10 + 86.4 / (4.18 * 2.5))
    assert {one.name: one.inflow for one in warm.feature_budget}["S"] == pytest.approx(0.024)


def test_age_is_distance_over_velocity(column):
    assert np.diff(solve_age(column, dispersivity=1.0, porosity=0.5).age.ravel()[:150]) == pytest.approx(2, rel=1e-4)


def test_a_boundary_follows_its_series(column):
    solute = Solute(dispersivity=1.0, boundary_series={"In": Series("pulse", [0, 10], [4, 0])})
    assert {one.name: one.inflow for one in solve_transport(column, solute, 50).feature_budget}["In"] == pytest.approx(
        100
    )


def test_a_model_and_its_file_keep_sources(tmp_path):
    leak = Source("Leak", Shape.line([(10, -0.5), (20, -0.5)]), mass_rate=0, series=Series("leak", [0, 10], [3, 0]))
    column = make_column(tmp_path, leak)
    (kept,) = (one for one in column.model.features if isinstance(one, Source))
    assert (kept.name, kept.series.values.tolist()) == ("Leak", [3, 0])
    np.testing.assert_array_equal(kept.shape.parts, leak.shape.parts)
    plume = solve_transport(column, Solute([Source("Own", INLET, mass_rate=1.0)], dispersivity=1.0), 50)
    added = {one.name: one.inflow for one in plume.feature_budget if one.term == "sources"}
    assert added == pytest.approx({"Leak": 30, "Own": 50})
    assert any("given twice" in text for text in solve_transport(column, Solute([kept]), 1).warnings)
    with pytest.raises(InputError, match="layer 3"):
        add_features(column.model, [dataclasses.replace(leak, layer=3)])


def test_a_solute_keeps_its_own_arrays():
    given = np.ones((2, 2))
    solute = Solute(initial_conc=given)
    given[:] = 5
    assert solute.initial_conc.max() == 1


@pytest.mark.parametrize(
    ("solute", "more", "words"),
    [
        ({"retardation": 0.5}, {}, r"`retardation` is 0.5 at .* 1 or more"),
        ({"kd": np.ones((3, 3))}, {}, "does not fit"),
        ({"kd": 1, "retardation": 2}, {}, "Both `retardation` and `kd`"),
        ({"sorption": "langmuir"}, {}, "needs `sorption_capacity` and `langmuir_k`"),
        ({"sorption": "Linear"}, {}, "Choose one of"),
        ({"sources": [Source("S", INLET)]}, {}, "'S' needs either a conc or a mass_rate"),
        ({"sources": [Source("S", INLET, conc=-1)]}, {}, "conc of 'S' is -1"),
        ({"sources": [HeatSource("S", INLET, 5.0)]}, {}, "must be a Source"),
        ({"sources": [Source("Far", Shape.point(0, 99), conc=1)]}, {}, "outside the model.*'Far'"),
        ({"boundary_series": {"Lake": Series("c", [0], [1])}}, {}, "'Lake', but the model has no such"),
        ({}, {"duration": -1}, "`duration` is -1"),
        ({}, {"threshold": 0}, "`threshold` is 0"),
        ({}, {"output_times": [11]}, "from 0 to the duration"),
        ({}, {"particles_per_cell": 5}, "square number"),
    ],
)
def test_bad_input_is_refused(column, solute, more, words):
    with pytest.raises(InputError, match=words):
        solve_transport(column, Solute(**solute), **{"duration": 10, **more})


def test_a_wedge_in_a_section_and_in_plan_has_one_toe(tmp_path):
    def wedge(model, length, inflow, **layer):
        sea = FixedHead("Sea", Shape.line([(90, 0), (90, -length)]), head=0.0, conc=35.0, **layer)
        land = Inflow("Land", Shape.line([(0, 0), (0, -length)]), inflow=inflow, **layer)
        salt = Solute(dispersivity=0.1, dispersivity_v=0.01)
        return solve_saltwater(solved(model, [sea, land], tmp_path), salt, ghyben_herzberg=True)

    section = wedge(Model(Grid(10, 30, 3.0, 1.0, section=True), 10.0, unconfined=False), 10, 0.02)
    # A sharp interface would put the toe K Δ H² / 2q = 62 m from the sea.
    ((x, _),) = section.toe
    assert 35 < 88.5 - x < 62
    assert np.isnan(section.interface).sum() == pytest.approx(x / 3, abs=1)
    assert section.density == pytest.approx(1000 + section.conc * 25 / 35)
    plan = wedge(Model(Grid(2, 30, 3.0, 3.0), 10.0, 0.0, -1.0 - np.arange(10), unconfined=False), 6, 0.2, layer="all")
    assert plan.toe == pytest.approx(np.array([(x, -1.5), (x, -4.5)]), abs=0.2)


@pytest.mark.parametrize("scheme", ["tvd", "moc"])
def test_a_screen_shows_the_mean_concentration_by_wet_transmissivity(tmp_path, scheme):
    lake = FixedHead("Lake", INLET, head=16.0, layer="all")
    still = solved(Model(Grid(1, 3, 1.0, 1.0), [5.0, 1.0], 20.0, [10.0, 0.0]), [lake], tmp_path)
    points = [
        ObservationPoint(name, Shape.point(1.5, -0.5), screen_top=19.0, screen_bottom=bottom)
        for name, bottom in (("Long", 5.0), ("Dry", 17.0))
    ]
    plume = solve_transport(
        still, Solute(initial_conc=[8.0, 1.0], dispersivity=0.0), 1.0, observations=points, scheme=scheme
    )
    assert plume.breakthrough[0].values[-1] == pytest.approx((30 * 8 + 5 * 1) / 35)
    assert np.isnan(plume.breakthrough[1].values).all() and "dry: 'Dry'." in " ".join(plume.warnings)
