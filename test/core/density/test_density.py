"""Density-dependent flow against what is known of it."""

import dataclasses

import numpy as np
import pytest
from scipy.interpolate import interp1d

from phreatic.core import (
    Boundary,
    Grid,
    InputError,
    Model,
    Schedule,
    Series,
    Shape,
    Solute,
    Source,
    read_model,
    solve_flow,
    solve_saltwater,
)
from phreatic.core.density._run import run_saltwater
from phreatic.core.density.interface import ghyben_herzberg, interface_elevation
from phreatic.core.density.salt import DensityLaw
from phreatic.core.model.geometry import geometry_of
from phreatic.core.model.grid import turned_vectors, with_sizes
from phreatic.core.transport._run import run_transport
from phreatic.core.transport.problem import TransportProblem


def solved(model, folder):
    solve_flow(model, path=folder / "model.phreatic")
    return read_model(folder / "model.phreatic")


def couple(flow, excess=0.025, storage=True, **problem):
    return run_saltwater(
        flow, TransportProblem(**problem), DensityLaw(1.0, 1000.0, 1000 * (1 + excess)), storage=storage
    )


def tank(rows, columns, width=1.0, height=1.0, **more):
    """A closed section of K 10, anchored in one top corner."""
    grid = Grid(rows, columns, width, height, section=True)
    return Model(grid, 10.0, **{"unconfined": False, "boundaries": [Boundary("fixed_heads", [(0, 0, 0)], 5.0)], **more})


def test_layered_water_on_flat_layers_stays_at_rest_however_long_the_steps(tmp_path):
    start = np.repeat([0.0, 0.3, 1.0], 4)
    found = couple(solved(tank(12, 20), tmp_path), duration=1000.0, initial=start[:, None, None])
    assert abs(found.salt.conc - start[:, None, None]).max() < 1e-6
    assert abs(found.velocity).max() < 1e-7
    assert found.freshwater_head[-1, 0, 5] == pytest.approx(5 + 0.025 * (4 * 0.3 + 3.5), abs=1e-6)
    assert found.flow.head[-1, 0, 5] == pytest.approx(-11.5 + (found.freshwater_head[-1, 0, 5] + 11.5) / 1.025)


@pytest.mark.parametrize("gradient", [0.0, 0.02])
def test_water_whose_density_follows_elevation_stays_at_rest_on_sloping_layers(gradient, tmp_path):
    top = -0.3 * np.arange(20.0)[None] + np.sin(np.arange(6.0))[:, None]
    model = Model(Grid(6, 20, 5.0, 5.0), 10.0, top, top - np.cumsum([2, 5, 0, 1, 4])[:, None, None], unconfined=False)
    geometry = geometry_of(model)
    start = 0.5 - gradient * (geometry.top + geometry.bottom) / 2
    model = dataclasses.replace(model, boundaries=[Boundary("fixed_heads", [(0, 0, 0)], 5.0, conc=start[0, 0, 0])])
    found = couple(solved(model, tmp_path), duration=500.0, initial=start)
    assert np.nanmax(abs(found.velocity)) < 1e-7
    assert np.nanmax(abs(found.salt.conc - start)) < 1e-6


def coast(grid, **more):
    layers = 10
    sea = Boundary("fixed_heads", [(k, 0, 29) for k in range(layers)], 0.0, conc=1.0)
    land = Boundary("inflows", [(k, 0, 0) for k in range(layers)], 0.01)
    return Model(grid, 10.0, **{"unconfined": False, "boundaries": [sea, land], **more})


SECTION = Grid(10, 30, 3.0, 1.0, section=True)
MIXING = {"dispersivity": 1.0, "dispersivity_t": 0.1, "dispersivity_v": 0.1}


def test_equal_densities_reproduce_transport(tmp_path):
    flow = solved(coast(SECTION), tmp_path)
    solute = {"duration": 400.0, "initial": np.random.default_rng(0).random(flow.model.shape), **MIXING}
    plain = run_transport(flow, TransportProblem(**solute))
    assert couple(flow, excess=0.0, **solute).salt.conc == pytest.approx(plain.conc, abs=1e-6)


def test_a_section_and_the_same_model_in_plan_agree_and_settle(tmp_path):
    section = couple(solved(coast(SECTION), tmp_path), **MIXING)
    plan = coast(Grid(1, 30, 3.0, 1.0), top=0.0, bottom=-1.0 - np.arange(10))
    assert couple(solved(plan, tmp_path), **MIXING).salt.conc == pytest.approx(section.salt.conc, abs=1e-6)
    longer = couple(solved(plan, tmp_path), duration=5 * section.salt.times[-1], **MIXING)
    assert longer.salt.conc == pytest.approx(section.salt.conc, abs=0.01)
    assert section.salt.conc[-1, 0, 15] > 0.5
    assert abs(section.salt.balance_error) < 1e-4


def test_a_tilted_interface_rotates_at_the_known_rate(tmp_path):
    """While it is flat (Keulegan), its half-length obeys L² = L₀² + K Δ H t / n."""
    depth, start = 10.0, 40.0
    x, z = 2 * (np.arange(120) - 59.5), -0.25 * (np.arange(40)[:, None] + 0.5)
    salt = np.clip(0.5 + (depth / 2 * (x / start - 1) - z) / 0.25, 0, 1)[:, None]
    flow = solved(tank(40, 120, 2.0, 0.25), tmp_path)
    found = couple(flow, duration=100.0, initial=salt)
    middle = slice(50, 70)
    slope = np.polyfit(x[middle], 0.25 * found.salt.conc.sum(axis=0)[0, middle], 1)[0]
    assert (depth / 2 / slope) ** 2 - start**2 == pytest.approx(10 * 0.025 * depth * 100 / 0.25, rel=0.05)


@pytest.mark.parametrize("unconfined", [False, True])
def test_an_islands_lens_approaches_ghyben_herzberg(unconfined, tmp_path):
    """From the middle of a strip island of half-width L, the lens is sqrt(R (L² - x²) / (K Δ (1 + Δ))) deep."""
    first = 1 if unconfined else 0
    grid = Grid(30 + first, 41, 12.5, 1.5, north=1.5 * first, section=True)
    sea = Boundary("fixed_heads", [(k, 0, 40) for k in range(first, 30 + first)], 0.0, conc=1.0)
    flow = solved(Model(grid, 10.0, recharge=8e-4, unconfined=unconfined, boundaries=[sea]), tmp_path)
    geometry = geometry_of(flow.model)
    initial = ghyben_herzberg(geometry, 3 * flow.flow.head, 0.025, 0.0)
    duration = 20000.0 if unconfined else 0.0  # With a water table, settling in full takes too long for a test.
    found = couple(flow, duration=duration, initial=initial, dispersivity=0.1, dispersivity_t=0.001)
    depth = -interface_elevation(geometry, found.salt.conc, 0.5)[0, :25]
    assert depth == pytest.approx(
        np.sqrt(8e-4 * (506.25**2 - grid.x[:25] ** 2) / (10 * 0.025 * (1 + 0.025 * unconfined))), rel=0.06
    )
    assert depth == pytest.approx(40 * np.fmax.reduce(found.flow.head[:2, 0, :25]), rel=0.06)


def test_a_salty_river_at_the_level_of_salty_groundwater_exchanges_nothing(tmp_path):
    boundaries = [
        Boundary("fixed_heads", [(5, 0, 0)], 2.0, conc=1.0),
        Boundary("rivers", [(0, 0, 9)], 2.0, 5.0, 0.0, conc=1.0),
        Boundary("general_heads", [(3, 0, 9)], 2.0, 5.0, conc=1.0),
        Boundary("drains", [(2, 0, 4)], 2.0, 5.0),
    ]
    found = couple(solved(tank(6, 10, boundaries=boundaries), tmp_path), duration=10.0, initial=1.0)
    assert found.flow.head == pytest.approx(2.0, abs=1e-6)
    assert found.flow.budget.inflow.max() < 1e-6


@pytest.mark.parametrize("storage", [False, True])
def test_a_rising_sea_brings_more_salt_and_both_budgets_close(storage, tmp_path):
    def stored(rise):
        sea = Boundary("fixed_heads", [(k, 0, 29) for k in range(2, 10)], -2.0, series=0, conc=1.0)
        land = Boundary("general_heads", [(k, 0, 0) for k in range(2, 10)], -1.7, 5.0)
        changing = {"series": [Series("sea", [0, 1000], [0, rise], linear=True)], "schedule": Schedule(2000.0, 10)}
        found = couple(
            solved(coast(SECTION, boundaries=[sea, land], unconfined=True, **changing), tmp_path),
            storage=storage,
            duration=2000.0,
            **MIXING,
        )
        budget = found.flow.budget
        assert budget.inflow.sum(axis=1) == pytest.approx(budget.outflow.sum(axis=1), rel=1e-4)
        assert ("storage" in budget.terms) == storage
        assert abs(found.salt.balance_error) < 1e-3
        assert 0 <= np.nanmin(found.salt.conc) < np.nanmax(found.salt.conc) <= 1 + 1e-9
        return found.salt.stored[-1]

    assert stored(0.1) > 1.2 * stored(0.0)


def test_a_model_with_no_salt_is_refused(tmp_path):
    with pytest.raises(InputError, match="no salt anywhere"):
        couple(solved(tank(5, 5), tmp_path), duration=1.0)


def henry(folder, widths, heights, scheme):
    """Henry's box of 2 m by 1 m. Returns where three isochlors pass three levels."""
    grid = with_sizes(Grid(1, 1, 1.0, 1.0, 2 - widths.sum() + widths[-1] / 2, 1.0, section=True), widths, heights)
    sea = Boundary("fixed_heads", [(row, 0, grid.columns - 1) for row in range(grid.rows)], 1.0, conc=35.0)
    land = Boundary("inflows", [(row, 0, 0) for row in range(grid.rows)], 5.7024 * heights)
    flow = solved(Model(grid, 864.0, porosity=0.35, unconfined=False, boundaries=[sea, land]), folder)
    salt = Solute([Source("Sea", Shape.line([(2, 0), (2, 1)]), conc=35.0)], dispersivity=0.0, diffusion=1.6295)
    found = solve_saltwater(flow, salt, 0.3, scheme=scheme)
    assert abs(found.balance_error) < 1e-4
    levels = interp1d(grid.y, found.conc[:, 0], axis=0)([0.1, 0.3, 0.6])
    return np.array([np.interp([8.75, 17.5, 26.25], conc, grid.x) for conc in levels])


def test_henrys_wedge_on_a_graded_section_is_that_on_a_fine_one(tmp_path):
    fine = henry(tmp_path, np.full(60, 1 / 30), np.full(30, 1 / 30), "tvd")
    widths, heights = np.geomspace(5, 1, 30), np.concatenate([np.geomspace(20, 1, 16), np.geomspace(1, 10, 12)])
    for scheme in ("tvd", "exponential"):
        graded = henry(tmp_path, 2 * widths / widths.sum(), heights / heights.sum(), scheme)
        assert graded == pytest.approx(fine, abs=0.004)


def test_each_row_weighs_by_its_own_height(tmp_path):
    heights, start = np.array([5.0, 0.05, 3.0, 0.1, 2.0]), np.array([0.0, 0.6, 0.7, 0.8, 1.0])
    grid = with_sizes(SECTION, [1.0, 50.0, 2.0], heights)
    model = Model(grid, 10.0, unconfined=False, boundaries=[Boundary("fixed_heads", [(0, 0, 0)], 5.0)])
    found = couple(solved(model, tmp_path), duration=1000.0, initial=start[:, None, None])
    assert abs(found.velocity).max() < 1e-7
    assert found.freshwater_head[:, 0, 1] == pytest.approx(
        5 + 0.025 * (np.cumsum(start * heights) - start * heights / 2)
    )


def test_a_coast_and_its_grid_turned_together_have_the_same_wedge(tmp_path):
    grid = with_sizes(Grid(1, 1, 1.0, 1.0), np.geomspace(6, 1.2, 30), [1.0])
    found = []
    for angle in (0.0, 130.0):
        flow = solved(coast(dataclasses.replace(grid, angle=angle), top=0.0, bottom=-1.0 - np.arange(10)), tmp_path)
        found.append(solve_saltwater(flow, Solute(dispersivity=1.0), 500.0, conc_salt=1.0))
    straight, turned = found
    assert turned.conc == pytest.approx(straight.conc, abs=1e-9)
    assert len(straight.toe) and turned.toe == pytest.approx(turned_vectors(straight.toe, 130.0))
    assert turned.velocity[1] == pytest.approx(straight.velocity[0] * np.sin(np.radians(130)), abs=1e-6)
