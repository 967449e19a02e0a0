"""Heat pumps, and conduction into the ground above and below."""

import numpy as np
import pytest
from scipy import special

from phreatic.core import FixedHead, Grid, Heat, HeatSource, InputError, Model, Series, Shape, Well, solve_heat

MEGAWATT_HOURS = 4.18 / 3600  # in a cubic metre of water and a kelvin


def doublet(solve, returned=200.0):
    rim = FixedHead("Rim", Shape.line([(5, -5), (145, -5), (145, -105), (5, -105), (5, -5)]), 20.0)
    wells = Well("Out", Shape.point(55, -55), 200.0), Well("Back", Shape.point(95, -55), -returned)
    return solve(Model(Grid(11, 15, 10.0, 10.0), 50.0, 10.0, 0.0, unconfined=False), rim, *wells)


def net(budget, term):
    return (budget.inflow - budget.outflow)[:, budget.terms.index(term)]


@pytest.mark.parametrize("scheme", ["tvd", "upwind", "exponential"])
def test_a_heat_pump_takes_its_energy_without_lag(solve, scheme):
    heat = Heat(
        temperature_change=-4.0, dispersivity=2.0, boundary_series={"Back": Series("change", [0, 180], [-4, 4])}
    )
    short, long = (solve_heat(doublet(solve), heat, days, scheme=scheme) for days in (360.0, 20000.0))
    for found in (short, long):
        assert np.interp(180, found.times, net(found.budget, "wells")) == pytest.approx(-800 * 180 * MEGAWATT_HOURS)
        assert abs(found.balance_error) < 1e-5
    curve = np.interp(short.times, long.times, long.breakthrough[0].values)
    assert curve == pytest.approx(short.breakthrough[0].values, abs=0.02 * np.ptp(curve))


@pytest.mark.parametrize("returned", [150.0, 200.0, 250.0])
def test_a_heat_pump_has_the_steady_state_that_a_long_run_reaches(solve, returned):
    solved, heat = doublet(solve, returned), Heat(temperature_change=-4.0, dispersivity=10.0)
    steady, long = solve_heat(solved, heat), solve_heat(solved, heat, 1e5, scheme="exponential")
    assert steady.temperature == pytest.approx(long.temperature, abs=0.01)
    assert net(steady.budget, "wells") == pytest.approx(-net(steady.budget, "fixed_heads"), rel=1e-5)
    assert steady.breakthrough[0].values[-1] < 8 and abs(solve_heat(solved, heat, 500.0).balance_error) < 1e-5


def channel(solve, bottom):
    ends = Well("In", Shape.point(0.5, -0.5), -1.0), FixedHead("Out", Shape.point(149.5, -0.5), 20.0, layer="all")
    return solve(Model(Grid(1, 150, 1.0, 1.0), 100.0, 4.0, bottom, unconfined=False), *ends)


@pytest.mark.parametrize(("scheme", "within"), [("tvd", 0.01), ("exponential", 0.02)])
@pytest.mark.parametrize("bottom", [[0.0], [2.0, 0.0]])
def test_heat_is_lost_above_and_below_as_lauwerier_says(solve, scheme, within, bottom):
    """The aquifer conducts nothing along the flow, and is mixed over its 4 m."""
    heat = Heat(
        injection_temperature=11.0, thermal_conductivity=0.0, dispersivity=0.0, confining_conductivity=1.5,
        confining_heat_capacity=2.0,
    )  # fmt: skip
    found, x = solve_heat(channel(solve, bottom), heat, 300.0, scheme=scheme), np.arange(100) + 0.5
    exact = special.erfc(np.sqrt(1.5 * 0.0864 * 2) * x / 4.18 / np.sqrt(300 - x * 4 * 2.5 / 4.18))
    assert found.temperature[0, 0, :100] - 10 == pytest.approx(exact, abs=within)
    assert -net(found.budget, "conduction")[-1] > 0.5 * net(found.budget, "wells")[-1]
    assert abs(found.balance_error) < 1e-5 and not any("conduct no heat" in text for text in found.warnings)


@pytest.mark.parametrize("scheme", ["tvd", "upwind"])
@pytest.mark.parametrize("days", [1.0, 1e5])
def test_a_held_temperature_feeds_the_ground_as_a_half_space_takes_it(solve, scheme, days):
    solved = solve(Model(Grid(1, 1, 1.0, 1.0), 1.0, 4.0, 0.0), FixedHead("Still", Shape.point(0.5, -0.5), 5.0))
    heat = Heat([HeatSource("S", Shape.point(0.5, -0.5), 11.0)], dispersivity=0.0, confining_conductivity=2.0)
    found = solve_heat(solved, heat, days, scheme=scheme)
    taken = 4 * np.sqrt(2 * 0.0864 * 2.5 * days / np.pi) / 3600
    assert net(found.budget, "conduction")[-1] == pytest.approx(-taken, rel=5e-3)


def test_conduction_that_is_left_out_or_cannot_act_is_told_of(solve):
    solved = channel(solve, [0.0])
    warned = solve_heat(solved, Heat(injection_temperature=11.0, dispersivity=1.0), 300.0).warnings
    assert any("`confining_conductivity`" in text for text in warned)
    brief = solve_heat(solved, Heat(injection_temperature=11.0, dispersivity=1.0), 1.0).warnings
    assert not any("`confining_conductivity`" in text for text in brief)
    with pytest.raises(InputError, match="needs a `duration`"):
        solve_heat(solved, Heat(confining_conductivity=2.0))
    with pytest.raises(InputError, match="in W/m/K"):
        solve_heat(solved, Heat(confining_conductivity=-2.0), 1.0)
