"""Seams, films, wetting cells, curved isotherms in oblique flow, and plumes that have gone."""

import numpy as np
import pytest

from phreatic.core import FixedHead, Grid, Inflow, Model, Schedule, Series, Shape, Solute, Source, solve_transport
from phreatic.core.transport import _sorption as sorption

WEST, EAST = Shape.point(5, -5), Shape.point(595, -5)
STRIP = Grid(1, 60, 10.0, 10.0)


@pytest.mark.parametrize("scheme", ["tvd", "moc"])
@pytest.mark.parametrize("seam", [0.2, 0.01])
def test_a_gravel_seam_is_not_slowed(solve, scheme, seam):
    """Its water moves at 20 m/d, and that of the sand at 0.04."""
    k, bottom = np.array([10.0, 5000.0, 10.0])[:, None, None], [-100.0, -100 - seam, -200.0]
    aquifer = Model(STRIP, k, 0.0, bottom, kv=1e-6, porosity=0.25, unconfined=False)
    solved = solve(aquifer, FixedHead("West", WEST, 10.59, layer="all"), FixedHead("East", EAST, 10.0, layer="all"))
    solute = Solute([Source("S", WEST, conc=1.0, layer="all")], 5.0, 0.0, 0.0)
    plume = solve_transport(solved, solute, 40.0, threshold=0.5, scheme=scheme)
    assert plume.first_arrival[1, 0, 40] == pytest.approx(19.75, rel=0.02)


def down_a_hillside(solve, k, depth, scheme):
    """The water runs down a slope of a tenth, at 0.4 k, into a deep valley."""
    column = np.arange(60)
    aquifer = Model(STRIP, k, 100.0, np.where(column < 30, 30.0 - column, -30.0)[None, None], porosity=0.25)
    solved = solve(aquifer, Inflow("In", WEST, k * depth), FixedHead("Out", EAST, 0.5))
    solute = Solute([Source("S", WEST, conc=1.0)], 5.0, 0.0, 0.0)
    return solve_transport(solved, solute, 3000 / k, threshold=0.5, scheme=scheme)


@pytest.mark.parametrize("scheme", ["tvd", "moc"])
@pytest.mark.parametrize(("k", "depth"), [(10.0, 1.0), (10.0, 0.01), (100.0, 0.1)])
def test_shallow_water_on_a_hillside_is_not_slowed(solve, scheme, k, depth):
    plume = down_a_hillside(solve, k, depth, scheme)
    assert plume.first_arrival[0, 0, 20] == pytest.approx(195 / (0.4 * k), rel=0.03)
    assert not any("slowed" in text for text in plume.warnings)


def test_a_racing_film_is_late_by_under_a_day_in_each_cell_and_the_run_says_so(solve):
    plume = down_a_hillside(solve, 100.0, 0.001, "tvd")
    assert 195 / 40 < plume.first_arrival[0, 0, 20] < 20
    assert len(plume.warnings) == 1 and "slowed" in plume.warnings[0]


@pytest.mark.parametrize("scheme", ["tvd", "exponential"])
def test_cells_that_wet_in_one_step_are_diluted_by_at_most_a_sixty_fourth(solve, scheme):
    storage = {"sy": 0.3, "ss": 0.0, "porosity": 0.3, "initial_head": 0.0, "schedule": Schedule(500.0, 1)}
    solved = solve(Model(Grid(1, 1, 10.0, 10.0), 10.0, 12.0, [8.0, 4.0, 0.0], recharge=6e-3, **storage))
    conc = solve_transport(solved, Solute(dispersivity=1.0, recharge_conc=1.0), scheme=scheme).conc.ravel()
    assert 63 / 64 <= np.average(conc, weights=[2, 4, 4]) <= 1


def test_freundlich_sorption_converges_in_implicit_steps_through_thin_layers(solve):
    aquifer = Model(Grid(1, 30, 10.0, 10.0), 30.0, 20.0, [16.0, 15.0, 14.99, 13.0, 0.0], recharge=5e-4)
    solved = solve(aquifer, FixedHead("In", WEST, 17.0, layer=4), FixedHead("Out", Shape.point(295, -5), 16.0, layer=4))
    leak = Source("S", Shape.point(55, -5), mass_rate=10.0)
    solute = Solute([leak], 5.0, 0.5, 0.5, sorption="freundlich", kd=0.2, freundlich_exponent=0.7)
    found, explicit = (solve_transport(solved, solute, 1500.0, scheme=scheme) for scheme in ("exponential", "tvd"))
    assert found.conc[-1, 0, 15] == pytest.approx(explicit.conc[-1, 0, 15], rel=0.05)
    assert abs(found.balance_error) < 1e-4


@pytest.mark.parametrize("exponent", [0.2, 0.7, 1.0, 2.5])
def test_freundlichs_isotherm_is_inverted_from_any_start(exponent):
    rng = np.random.default_rng(0)
    for c, miss, sorbed in 10 ** rng.uniform((-12, -8, -3), (4, 1, 3), (200, 3)):
        isotherm = sorption.FREUNDLICH, 1.0, sorbed, exponent
        for start in (c * (1 + miss), c * (1 - miss)):
            found, capacity = sorption.concentration_near(*isotherm, sorption.mass_of(*isotherm, c), start)
            assert found == pytest.approx(c, rel=1e-11, abs=0)
            assert capacity == pytest.approx(sorption.capacity_of(*isotherm, c), rel=1e-5)


def test_a_flushed_plume_has_no_outline_but_a_diluted_one_has(solve):
    aquifer = Model(STRIP, 100.0, 10.0, 0.0, porosity=0.2, unconfined=False)
    solved = solve(aquifer, Inflow("In", WEST, 100.0), FixedHead("Out", EAST, 20.0))
    solute = Solute([Source("Spill", WEST, conc=1.0, series=Series("spill", [0, 0.1], [100, 0]))], 10.0)
    diluted, flushed = (solve_transport(solved, solute, days) for days in (80.0, 300.0))
    assert diluted.conc.max() < 1 and diluted.area > 3000 and not diluted.warnings
    assert flushed.conc.max() > 0 and flushed.area == flushed.mass == 0
    assert "give a `threshold`" in flushed.warnings[0]
