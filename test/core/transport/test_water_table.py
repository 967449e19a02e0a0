"""Solute where the water table moves, cells dry, water evaporates and wells are cut back."""

import numpy as np
import pytest

from phreatic.core import (
    FixedHead,
    Grid,
    Heat,
    Model,
    Schedule,
    Series,
    Shape,
    Solute,
    Source,
    Well,
    solve_age,
    solve_heat,
    solve_saltwater,
    solve_transport,
)

SCHEMES = ("tvd", "moc", "upwind", "exponential")
HERE = Shape.point(5, -5)


def basin(layers, head, **more):
    bottom = np.linspace(20, 0, layers + 1)[1:]
    usual = {"sy": 0.1, "ss": 0.0, "porosity": 0.3, "initial_head": head, "schedule": Schedule(500.0, 20)}
    return Model(Grid(1, 1, 10.0, 10.0), 10.0, 20.0, bottom, **{**usual, **more})


def mass_on_the_maps(solved, plume, per_metre):
    model = solved.model
    bottom = np.broadcast_to(model.bottom, model.shape)
    return per_metre * np.nansum(plume.conc * np.clip(solved.flow.head - bottom, 0, 20 / model.shape[0]))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("layers", "retardation", "sy"), [(1, 1.0, 0.1), (5, 3.0, 0.1), (5, 1.0, 0.3)])
def test_a_rising_water_table_makes_no_mass(solve, scheme, layers, retardation, sy):
    solved = solve(basin(layers, 2.0, recharge=0.02 * sy, sy=sy))
    plume = solve_transport(
        solved, Solute(dispersivity=1.0, initial_conc=100.0, retardation=retardation), scheme=scheme
    )
    expected = 30 * 2 * 100 * retardation
    assert mass_on_the_maps(solved, plume, 30 * retardation) == pytest.approx(
        expected, rel=0.05 if scheme == "moc" else 2e-3
    )


@pytest.mark.parametrize("scheme", ["tvd", "exponential"])
@pytest.mark.parametrize("sorption", [{}, {"sorption": "freundlich", "kd": 0.5, "freundlich_exponent": 0.6}])
def test_what_a_falling_water_table_leaves_behind_comes_back_when_it_rises(solve, scheme, sorption):
    well = Well("W", HERE, 0.0, layer=4, series=Series("rate", [0, 250], [0.4, -0.4]), conc=7.0)
    solved, solute = solve(basin(5, 15.0), well), Solute(dispersivity=1.0, initial_conc=7.0, **sorption)
    low, back = (solve_transport(solved, solute, days, scheme=scheme) for days in (250.0, 500.0))
    assert np.isnan(low.conc[:3]).all() and any("above the water table" in text for text in low.warnings)
    assert back.conc[1:] == pytest.approx(7.0) and back.peak[1:] == pytest.approx(7.0)
    assert abs(low.balance_error) + abs(back.balance_error) < 1e-5


def strip(solve, **more):
    """The water table falls from the first of four layers into the second on day 20, and is back on day 1500."""
    aquifer = Model(Grid(1, 20, 10.0, 10.0), 50.0, 20.0, [15.0, 10.0, 5.0, 0.0], schedule=Schedule(3000.0, 30), **more)
    sides = [
        FixedHead(str(x), Shape.point(x, -5), 0.0, layer=3, series=Series(str(x), [0, 20, 1500], [h, h - 3, h]))
        for x, h in ((5, 16.6), (195, 15.6))
    ]
    return solve(aquifer, *sides)


@pytest.mark.parametrize("scheme", ["tvd", "exponential"])
@pytest.mark.parametrize("layer", [None, 0])
def test_a_source_follows_the_water_down_and_up(solve, scheme, layer):
    solved, place = strip(solve), Shape.point(35, -5)
    leak, pool = (
        Solute([Source("S", place, layer=layer, **what)], 2.0) for what in ({"mass_rate": 10.0}, {"conc": 4.0})
    )
    budget = solve_transport(solved, leak, 1500.0, scheme=scheme).budget
    leaving = budget.outflow[:, budget.terms.index("fixed_heads")]
    assert (leaving[-1] - np.interp(1400, budget.times, leaving)) / 100 == pytest.approx(10, rel=0.01)
    low, high = (solve_transport(solved, pool, days, scheme=scheme).conc[:2, 0, 3] for days in (1500.0, 3000.0))
    assert np.isnan(low[0]) and low[1] == high[0] == 4 and high[1] < 2


def test_recharge_leaches_what_was_left_above_the_water_table(solve):
    plume = solve_transport(strip(solve, recharge=2e-3), Solute(dispersivity=2.0, initial_conc=5.0), 1500.0)
    assert plume.budget.inflow[-1, -1] == pytest.approx(5 * 0.25 * 2000 * 16.2, rel=0.02)
    assert abs(plume.balance_error) < 1e-4


@pytest.mark.parametrize("scheme", ["tvd", "exponential"])
def test_a_leak_on_dry_ground_waits_for_the_water(solve, scheme):
    solved = solve(basin(1, -1.0, recharge=1e-3, recharge_series=0, series=[Series("rain", [0, 250], [0, 1])]))
    plume = solve_transport(solved, Solute([Source("S", HERE, mass_rate=2.0)], 1.0), scheme=scheme)
    assert mass_on_the_maps(solved, plume, 30) == pytest.approx(1000, rel=1e-3)
    assert any("waits there" in text for text in plume.warnings)


@pytest.mark.parametrize(("scheme", "days"), [("tvd", 1e5), ("moc", 1e5), ("upwind", 1e5), ("exponential", None)])
@pytest.mark.parametrize("bottom", [[0.0], [11.0, 10.5, 0.0]])
def test_evapotranspiration_concentrates_what_stays(solve, scheme, days, bottom):
    wetland = Model(Grid(1, 6, 50.0, 50.0), 100.0, 12.0, bottom, recharge=1e-3, et_rate=1.6e-3, et_depth=4.0)
    solved = solve(wetland, FixedHead("Lake", Shape.point(25, -25), 10.0, layer=len(bottom) - 1))
    stays, leaves = (
        solve_transport(solved, Solute(dispersivity=5.0, recharge_conc=20.0, et_solute=choice), days, scheme=scheme)
        for choice in ("stays", "leaves")
    )
    assert stays.conc[-1, 0, 1:] == pytest.approx(100, rel=0.05) and leaves.conc[-1, 0, 1:] == pytest.approx(
        20, rel=0.01
    )


def test_a_basin_with_no_way_out_has_no_steady_salinity(solve):
    solved = solve(Model(Grid(1, 3, 50.0, 50.0), 100.0, 12.0, 0.0, recharge=1e-3, et_rate=2e-3, et_depth=4.0))
    plume = solve_transport(solved, Solute(dispersivity=5.0, recharge_conc=20.0, et_solute="stays"))
    assert np.isnan(plume.conc).all() and any("never settles" in text for text in plume.warnings)


def test_a_well_that_is_cut_back_pumps_what_reaches_it_and_every_run_says_so(solve):
    aquifer = Model(Grid(5, 9, 10.0, 10.0), 2.0, 10.0, [5.0, 0.0])
    lake = FixedHead("Lake", Shape.line([(5, 0), (5, -50)]), 8.0, layer=1, conc=3.0)
    solved = solve(aquifer, lake, Well("W", Shape.point(75, -25), 500.0))
    plumes = [solve_transport(solved, Solute(dispersivity=2.0), 4000.0, scheme=scheme) for scheme in SCHEMES]
    for plume in plumes:
        assert plume.breakthrough[0].values[-1] == pytest.approx(3.0, rel=0.01)
        assert plume.breakthrough[0].recovered[-1] == pytest.approx(plumes[0].breakthrough[0].recovered[-1], rel=0.02)
    others = solve_age(solved), solve_heat(solved, Heat(), 10.0), solve_saltwater(solved, Solute(), 10.0, conc_salt=3.0)
    for found in (*plumes, *others):
        assert any("From the flow run" in text and "'W' to" in text for text in found.warnings)
