"""Solutes, heat and age on rows and columns of varying width, and on turned grids."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import special

from phreatic.core import (
    Boundary,
    Grid,
    Heat,
    Model,
    ObservationPoint,
    Shape,
    Solute,
    Source,
    refine_grid,
    solve_age,
    solve_heat,
    solve_transport,
)
from phreatic.core.model.grid import cell_areas, heights, turned, widths, with_sizes

BILINEAR = {"scheme": "moc", "particle_velocity": "bilinear"}


def channel(solve, sizes, inflow=2.5, thickness=10.0):
    """One row of 1 m. By default the pore velocity is 1 m/d."""
    ends = [Boundary("wells", [(0, 0, 0)], -inflow), Boundary("fixed_heads", [(0, 0, len(sizes) - 1)], 20.0)]
    grid = with_sizes(Grid(1, 1, 1.0, 1.0), sizes, [1.0])
    return solve(Model(grid, 100.0, thickness, 0.0, unconfined=False, boundaries=ends))


def waving(cells):
    """200 m in sizes that differ elevenfold."""
    sizes = np.exp(1.2 * np.cos(4 * np.pi * (np.arange(cells) + 0.5) / cells))
    return 200 * sizes / sizes.sum()


def front_error(solve, sizes, dispersivity, **more):
    solved = channel(solve, sizes)
    x = solved.model.grid.x
    solute = Solute(dispersivity=dispersivity, initial_conc=special.erfc((60 - x) / 10)[None] / 2)
    found = solve_transport(solved, solute, 60.0, **more)
    assert 0 <= found.conc.min() <= found.conc.max() <= 1 + 1e-9
    assert abs(found.balance_error) < (0.5 if more["scheme"] == "moc" else 1e-4)
    return abs(found.conc.ravel() - special.erfc((120 - x) / math.sqrt(100 + 240 * dispersivity)) / 2) @ sizes / 200


@pytest.mark.parametrize(
    ("scheme", "dispersivity", "gain", "within"),
    [("tvd", 0.0, 4, 3e-4), ("exponential", 2.0, 3.4, 3e-3), ("upwind", 2.0, 1.8, 0.015), ("moc", 0.0, 1.8, 1e-3)],
)
def test_a_front_converges_on_graded_columns(solve, scheme, dispersivity, gain, within):
    coarse, fine = (front_error(solve, waving(cells), dispersivity, scheme=scheme) for cells in (100, 200))
    assert fine < min(coarse / gain, within)


@pytest.mark.parametrize(
    ("more", "scatter"),
    [({"scheme": "tvd"}, 0), ({"scheme": "exponential"}, 0), ({"scheme": "moc"}, 1e-3), (BILINEAR, 1e-3)],
)
def test_a_cell_a_hundred_times_as_narrow_does_a_front_no_harm(solve, more, scatter):
    """Particles that have been split no longer lie evenly, and so scatter."""
    even, broken = np.full(80, 2.5), np.concatenate([np.full(32, 2.5), [0.025, 2.475], np.full(47, 2.5)])
    assert front_error(solve, broken, 1.0, **more) < 1.2 * front_error(solve, even, 1.0, **more) + scatter


def uniform_flow(solve, grid, degrees):
    """A pore velocity of 1 m/d at an angle on the map; and the cells' distances along and across it."""
    way = np.exp(-1j * math.radians(degrees)) * (grid.centres @ [1, 1j])
    edge = np.pad(np.zeros((grid.rows - 2, grid.columns - 2), bool), 1, constant_values=True)
    rim = Boundary("fixed_heads", np.insert(np.argwhere(edge), int(grid.section), 0, 1), 500 - way.real[edge] / 40)
    return solve(Model(grid, 10.0, 1.0, 0.0, unconfined=False, boundaries=[rim])), way.real, way.imag


def about_the_origin(grid, degrees):
    west, north = turned(Grid(1, 1, 1.0, 1.0, angle=degrees), np.array([grid.west, grid.north]))
    return dataclasses.replace(grid, west=west, north=north, angle=degrees)


@pytest.mark.parametrize(
    ("more", "section", "within"),
    [
        ({"scheme": "tvd"}, False, 0.03),
        ({"scheme": "tvd"}, True, 0.03),
        ({"scheme": "moc"}, True, 0.04),
        (BILINEAR, False, 0.04),
    ],
)
def test_a_puff_crosses_a_refined_patch_obliquely(solve, more, section, within):
    grid = Grid(28, 36, 8.0, 8.0, -144.0, 112.0, section=section)
    grid = refine_grid(grid if section else about_the_origin(grid, 70.0), [Shape.point(0, 0)], 2.0)
    solved, along, across = uniform_flow(solve, grid, grid.angle + 30)

    def puff(days):
        return np.exp(-((along + 130 - days) ** 2) / (16 * days) - across**2 / (4 * days)) / days

    solute = Solute(dispersivity=4.0, dispersivity_t=1.0, initial_conc=puff(100).reshape(solved.model.shape))
    found, areas = solve_transport(solved, solute, 60.0, threshold=1e-3, **more), np.outer(heights(grid), widths(grid))
    assert (abs(found.conc.reshape(areas.shape) - puff(160)) * areas).sum() < within * (puff(160) * areas).sum()
    assert found.conc.min() >= 0
    assert found.area == pytest.approx(8 * 160 * np.pi * math.log(1000 / 160), rel=0.03)
    assert found.mass == pytest.approx(0.25 * 8 * np.pi * (1 - 0.16), rel=0.03)


@pytest.mark.parametrize(("scheme", "within"), [("exponential", 0.02), ("upwind", 0.05)])
def test_a_steady_plume_from_a_point_on_a_turned_and_refined_grid(solve, scheme, within):
    grid = about_the_origin(Grid(9, 8, 50.0, 50.0, -150.0, 225.0), 115.0)
    way = np.exp(1j * math.radians(115.0))
    places = np.array([30, 80, 80 + 12j, 80 - 12j])
    points = [Shape.point(place.real, place.imag) for place in way * places]
    outline = way * np.array([-30 - 30j, 110 - 30j, 110 + 30j, -30 + 30j, -30 - 30j])
    shapes = [Shape.polygon(np.column_stack([outline.real, outline.imag])), Shape.point(0, 0)]
    solved = uniform_flow(solve, refine_grid(grid, shapes, [3.0, 1.0]), 115.0)[0]
    solute = Solute([Source("Leak", shapes[1], mass_rate=1.0)], dispersivity=10.0, dispersivity_t=1.0)
    watched = [ObservationPoint(str(number), point) for number, point in enumerate(points)]
    found = solve_transport(solved, solute, scheme=scheme, observations=watched)
    exact = np.exp(places.real / 20) * special.k0(np.hypot(places.real, places.imag * 10**0.5) / 20)
    assert [one.values[-1] for one in found.breakthrough] == pytest.approx(exact / (0.5 * np.pi * 10**0.5), rel=within)


def test_the_warning_on_numerical_dispersion_is_of_the_cells_that_the_plume_meets(solve):
    solved = channel(solve, np.concatenate([np.full(100, 0.5), np.full(150, 20.0)]))
    solute = Solute([Source("Leak", Shape.point(5.2, -0.5), mass_rate=1.0)], dispersivity=1.0)
    early, late = (solve_transport(solved, solute, days, scheme="upwind") for days in (20.0, 200.0))
    assert not early.warnings and any("up to 0.25 m" in note for note in early.notes)
    assert any("up to 10 m" in text and "`refine`" in text for text in late.warnings)


@pytest.mark.parametrize("degrees", [0.0, 45.0])
def test_an_implicit_scheme_warns_where_oblique_flow_widens_its_plume(solve, degrees):
    solved = uniform_flow(solve, about_the_origin(Grid(15, 15, 4.0, 4.0, -30.0, 30.0), degrees), 45.0)[0]
    solute = Solute([Source("Leak", Shape.point(0, 0), mass_rate=1.0)], dispersivity=10.0, dispersivity_t=1.0)
    warnings = " ".join(solve_transport(solved, solute).warnings)
    assert not warnings if degrees else "up to 1.41" in warnings and "`grid_angle`" in warnings


@pytest.mark.parametrize("scheme", ["tvd", "exponential"])
def test_heat_is_lost_above_and_below_by_each_cells_own_area(solve, scheme):
    """Lauwerier's solution."""
    solved = channel(solve, np.geomspace(0.2, 2.5, 165), 1.0, 4.0)
    heat = Heat(
        injection_temperature=11.0, thermal_conductivity=0.0, dispersivity=0.0, confining_conductivity=1.5,
        confining_heat_capacity=2.0,
    )  # fmt: skip
    found, x = solve_heat(solved, heat, 300.0, scheme=scheme), solved.model.grid.x[:135]
    exact = special.erfc(np.sqrt(1.5 * 0.0864 * 2) * x / 4.18 / np.sqrt(300 - x * 4 * 2.5 / 4.18))
    assert found.temperature[0, 0, :135] - 10 == pytest.approx(exact, abs=0.01)
    assert abs(found.balance_error) < 1e-5


def test_ages_grow_with_the_distance_and_not_with_the_cells(solve):
    solved = channel(solve, waving(100))
    age, x = solve_age(solved, dispersivity=5.0).age.ravel(), solved.model.grid.x
    assert age[x < 140] == pytest.approx(x[x < 140] + 5, abs=0.5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scheme", ["tvd", "upwind"])
def test_layers_with_a_water_table_on_random_cells_keep_their_mass(solve, scheme, seed):
    rng = np.random.default_rng(seed)
    grid = with_sizes(Grid(1, 1, 1.0, 1.0, angle=rng.uniform(0, 360)), *100 ** rng.random((2, 9)))
    ends = Boundary("fixed_heads", [(2, 0, 0), (1, 8, 8)], [-4.0, -3.0], conc=2.0)
    k = 10 ** rng.uniform(-1, 0.5, (3, 9, 9))
    solved = solve(Model(grid, k, 0.0, [-3.5, -6.0, -12.0], recharge=1e-4, boundaries=[ends]))
    uniform = solve_transport(solved, Solute(dispersivity=5.0, initial_conc=2.0, recharge_conc=2.0), 300, scheme=scheme)
    assert np.nanmax(abs(uniform.conc - 2)) < 1e-6
    start = 5.0 * (rng.random(k.shape) < 0.3)
    patchy = solve_transport(solved, Solute(dispersivity=5.0, initial_conc=start), 300, scheme=scheme, threshold=1e-12)
    wet = np.minimum(solved.flow.head, [[[0.0]], [[-3.5]], [[-6.0]]]) - [[[-3.5]], [[-6.0]], [[-12.0]]]
    assert patchy.mass == pytest.approx(0.25 * np.nansum(patchy.conc * wet * cell_areas(grid)), rel=1e-6)
    assert abs(patchy.balance_error) < 1e-4
    assert scheme != "tvd" or 0 <= np.nanmin(patchy.conc) <= np.nanmax(patchy.peak) <= 5 + 1e-9


@pytest.mark.parametrize("scheme", ["tvd", "exponential"])
def test_a_puff_in_small_cells_stays_smooth_in_flow_oblique_to_all_three_axes(solve, scheme):
    sizes = 1 + (0.0 if scheme == "tvd" else 0.1) * np.cos(np.arange(21))
    grid = with_sizes(Grid(1, 1, 1.0, 1.0), sizes, sizes)
    z, y, x = np.meshgrid(np.arange(21) - 10.0, grid.y[10] - grid.y, grid.x - grid.x[10], indexing="ij")
    along, edge = (x + y + z) / 3**0.5, np.pad(np.zeros((19, 19, 19), bool), 1, constant_values=True)
    rim = Boundary("fixed_heads", np.argwhere(edge), 500 - along[edge] / 40)
    solved = solve(Model(grid, 10.0, 0.0, -1.0 - np.arange(21), unconfined=False, boundaries=[rim]))

    def puff(days):
        first, second = 8 + 80 * days, 8 + 4 * days
        return (
            np.exp(-((along - days) ** 2) / first - (x * x + y * y + z * z - along**2) / second) / first**0.5 / second
        )

    solute = Solute(dispersivity=20.0, dispersivity_t=1.0, dispersivity_v=1.0, initial_conc=puff(0.0))
    assert abs(solve_transport(solved, solute, 0.4, scheme=scheme).conc - puff(0.4)).max() < 0.15 * puff(0.4).max()


def test_multigrid_finds_the_ages_round_a_short_screen_in_narrow_cells(solve, monkeypatch):
    monkeypatch.setattr("phreatic.core.transport._implicit._LARGEST_DIRECT", 0)
    monkeypatch.setattr("phreatic.core._linear.solver._LARGEST_DIRECT", 0)
    monkeypatch.setattr("phreatic.core.transport._implicit._MOST_ITERATIONS", 5)
    grid = refine_grid(Grid(6, 6, 50.0, 50.0), [Shape.point(150, -150)], 0.5)
    well = Boundary("wells", [(3, grid.rows // 2, grid.columns // 2)], 200.0)
    lake = Boundary("fixed_heads", [(0, row, 0) for row in range(grid.rows)], 5.0)
    model = Model(grid, 30.0, 0.0, -3.0 * np.arange(1, 6), unconfined=False, recharge=3e-3, boundaries=[well, lake])
    found = solve_age(solve(model), dispersivity=20.0)
    assert found.age.min() > 0 and abs(found.balance_error) < 1e-4
