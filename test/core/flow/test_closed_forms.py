"""Flow against closed forms."""

import numpy as np
import pytest
from scipy import integrate, special

from phreatic.core import Barriers, Boundary, Grid, Model, Schedule, Series, solve_flow


def rim(size, layer=0):
    return np.array([(layer, i, j) for i in range(size) for j in range(size) if {i, j} & {0, size - 1}])


def strip(columns, length, **more):
    """One row, whose first and last centres lie `length` apart."""
    return Model(Grid(1, columns, length / (columns - 1), 1.0), **more)


def ends(columns, west, east):
    return Boundary("fixed_heads", [(0, 0, 0), (0, 0, columns - 1)], [west, east])


def dupuit_error(columns):
    """Dupuit's mound: h² = h₀² + R x (L - x) / K."""
    model = strip(columns, 1000, k=5.0, top=50.0, bottom=0.0, recharge=2e-3, boundaries=[ends(columns, 10, 10)])
    x = np.linspace(0, 1000, columns)
    return abs(solve_flow(model).head.ravel() - np.sqrt(100 + 2e-3 * x * (1000 - x) / 5)).max()


def test_dupuit_mound_converges_at_the_first_order_of_upstream_weighting():
    coarse, fine = dupuit_error(201), dupuit_error(801)
    assert fine < 0.006
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_confined_mound_is_exact():
    model = strip(51, 500, k=2.0, top=0.0, bottom=-10.0, recharge=1e-3, unconfined=False, boundaries=[ends(51, 5, 5)])
    x = np.linspace(0, 500, 51)
    assert solve_flow(model).head.ravel() == pytest.approx(5 + 1e-3 * x * (500 - x) / 40, abs=1e-6)


def test_theis():
    size, centre = 201, 100
    model = Model(
        Grid(size, size, 10.0, 10.0), 10.0, 0.0, -20.0, ss=1e-4, initial_head=0.0, unconfined=False,
        boundaries=[Boundary("wells", [(0, centre, centre)], 500.0)], schedule=Schedule(0.5, 40, 1.1, True),
    )  # fmt: skip
    radius = 10.0 * np.arange(5, 40)
    expected = 500 / (4 * np.pi * 200) * special.exp1(radius**2 * 2e-3 / (4 * 200 * 0.5))
    assert -solve_flow(model).head[0, centre, centre + 5 : centre + 40] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("days", [None, 0.1])
def test_hantush_leaky_well(days):
    """The aquitard is the lower half of a layer held at zero: a resistance of 5 m / 0.05 m/d."""
    size, centre, resistance = 161, 80, 100.0
    held = Boundary("fixed_heads", np.argwhere(np.ones((1, size, size))), 0.0)
    model = Model(
        Grid(size, size, 10.0, 10.0), 10.0, 0.0, [-10.0, -30.0], kv=[0.05, 1e6], ss=1e-4, initial_head=0.0,
        unconfined=False, boundaries=[held, Boundary("wells", [(1, centre, centre)], 500.0)],
        schedule=days and Schedule(days, 40, 1.1, True),
    )  # fmt: skip
    radii, leakage = 10.0 * np.arange(5, 25, 3), np.sqrt(200 * resistance)

    def well_function(radius):
        start = radius**2 * 2e-3 / (4 * 200 * days) if days else 0
        return integrate.quad(lambda y: np.exp(-y - radius**2 / (4 * leakage**2 * y)) / y, start, 50, limit=200)[0]

    expected = 500 / (4 * np.pi * 200) * np.array([*map(well_function, radii)])
    assert -solve_flow(model).head[1, centre, centre + 5 : centre + 25 : 3] == pytest.approx(expected, rel=0.01)


def tide_error(steps, crank_nicolson):
    """A tide dies away inland as exp(-x / d) sin(ωt - x / d), with d = sqrt(2 T / (S ω))."""
    columns, omega = 601, 4 * np.pi
    x, times = np.linspace(0, 1200, columns), np.linspace(0, 1, steps + 1)
    phase = x / np.sqrt(2 * 100 / (1e-3 * omega))
    model = strip(
        columns, 1200, k=10.0, top=-10.0, bottom=-20.0, ss=1e-4, unconfined=False,
        initial_head=(np.exp(-phase) * np.sin(-phase))[None], schedule=Schedule(1.0, steps, 1.0, crank_nicolson),
        boundaries=[Boundary("fixed_heads", [(0, 0, 0)], 0.0, series=0)],
        series=[Series("tide", times, np.sin(omega * times), linear=True)],
    )  # fmt: skip
    flow = solve_flow(model)
    assert abs(flow.balance_error) < 1e-4
    return abs(flow.head.ravel() - np.exp(-phase) * np.sin(omega - phase)).max()


def test_tide_has_the_order_of_each_time_scheme():
    assert tide_error(100, False) / tide_error(200, False) == pytest.approx(2, rel=0.05)
    assert tide_error(50, True) / tide_error(100, True) > 3.3
    assert tide_error(100, True) < 0.002


def anisotropic_error(angle, cell):
    """Thiem's solution in stretched coordinates, h = Q ln(r') / (2π b sqrt(K₁ K₂)), from 100 m off the well."""
    centre, ratio, turn = round(500 / cell), 0.2, np.radians(angle)
    size = 2 * centre + 1
    x, y = np.meshgrid(cell * (np.arange(size) - centre), cell * (centre - np.arange(size)))
    along, across = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
    exact = 100 / (2 * np.pi * 100 * np.sqrt(ratio)) * np.log(np.hypot(along, across / np.sqrt(ratio)) + 1e-9)
    edge = Boundary("fixed_heads", rim(size), exact[tuple(rim(size).T[1:])])
    model = Model(
        Grid(size, size, cell, cell), 10.0, -10.0, -20.0, anisotropy=ratio, anisotropy_angle=angle, unconfined=False,
        boundaries=[edge, Boundary("wells", [(0, centre, centre)], 100)],
    )  # fmt: skip
    flow, far = solve_flow(model), np.hypot(x, y) >= 100
    assert abs(flow.balance_error) < 1e-4
    return abs(flow.head[0] - exact)[far].max() / np.ptp(exact[far])


@pytest.mark.parametrize("angle", [0, 30, 125])
def test_well_in_rotated_anisotropy_converges_at_second_order(angle):
    coarse, fine = anisotropic_error(angle, 10.0), anisotropic_error(angle, 5.0)
    assert fine < 0.002
    assert coarse / fine == pytest.approx(4, rel=0.15)


def test_barrier_is_a_resistance_in_series():
    wall = Barriers([(0, 0, 4)], 2, 30.0)
    model = strip(11, 100, k=2.0, top=0.0, bottom=-10.0, unconfined=False, boundaries=[ends(11, 5, 1)], barriers=wall)
    assert solve_flow(model).boundary_flows["fixed_heads"][0] == pytest.approx(10 * 4 / (100 / 2 + 30))


@pytest.mark.parametrize("gaps", [1, 3])
def test_water_passes_through_pinched_layers(gaps):
    rate = 100 * 4 / (5 / 2 + 10 / 0.5)
    ends = [Boundary("fixed_heads", [(0, 0, 0)], 5.0), Boundary("wells", [(gaps + 1, 0, 0)], rate)]
    bottoms, k = [-10.0, *[-9.9] * gaps, -30.0], [2.0, *[1e-9] * gaps, 0.5]
    flow = solve_flow(Model(Grid(1, 1, 10.0, 10.0), k, 0.0, bottoms, unconfined=False, boundaries=ends))
    assert (flow.head[-1, 0, 0], flow.boundary_flows["fixed_heads"][0]) == pytest.approx((1.0, rate))
    assert np.isnan(flow.head[1:-1]).all()


def cell(**more):
    return Model(Grid(1, 1, 10.0, 10.0), 1.0, 10.0, 0.0, **more)


def test_evapotranspiration_balances_recharge_partway_down():
    assert solve_flow(cell(recharge=1e-3, et_rate=4e-3, et_depth=2.0)).head.item() == pytest.approx(8.5)


def test_a_perched_river_leaks_at_its_limit():
    river, outlet = Boundary("rivers", [(0, 0, 0)], 9.0, 2.0, 8.0), Boundary("general_heads", [(0, 0, 0)], 1.0, 4.0)
    assert solve_flow(cell(boundaries=[river, outlet])).head.item() == pytest.approx(1 + 2 / 4)


def test_storage_changes_from_elastic_to_drainable_at_the_top():
    well = Boundary("wells", [(0, 0, 0)], 10.0)
    head = solve_flow(
        cell(ss=1e-3, sy=0.2, initial_head=12.0, boundaries=[well], schedule=Schedule(5.0, 3))
    ).head.item()
    assert 100 * (1e-3 * (10 * 2 + (100 - head**2) / 2) + 0.2 * (10 - head)) == pytest.approx(50)


def test_a_well_that_empties_its_cell_is_cut_back_and_named():
    well = Boundary("wells", [(0, 0, 0)], 10.0, names=["Greedy"])
    flow = solve_flow(cell(boundaries=[well, Boundary("general_heads", [(0, 0, 0)], 5.0, 1.0)]))
    assert 0 < flow.head.item() < 0.1
    assert flow.boundary_flows["wells"].item() == pytest.approx(flow.head.item() - 5, rel=1e-5)
    assert any("'Greedy' to 49" in text for text in flow.warnings)


def test_a_general_head_below_a_dry_cell_adds_no_water():
    low = Boundary("general_heads", [(0, 0, 0), (1, 0, 0)], 2.0, 1.0)
    flow = solve_flow(Model(Grid(1, 1, 10.0, 10.0), 1.0, 10.0, [5.0, 0.0], boundaries=[low]))
    assert flow.head[1].item() == pytest.approx(2.0)
    assert "raised" in flow.warnings[0]


def test_a_section_is_the_same_as_its_layers_in_plan():
    k = np.exp(np.random.default_rng(1).normal(size=(8, 1, 30)))
    shared = {"recharge": 1e-3, "boundaries": [Boundary("fixed_heads", [(7, 0, 0)], 3.5)]}
    section = Model(Grid(8, 30, 5.0, 1.0, north=8.0, section=True), k, **shared)
    plan = Model(Grid(1, 30, 5.0, 1.0), k, 8.0, 7.0 - np.arange(8), **shared)
    np.testing.assert_allclose(solve_flow(section).head, solve_flow(plan).head, atol=1e-9)
