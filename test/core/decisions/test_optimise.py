"""The best rates against closed forms and a search by brute force."""

import dataclasses

import numpy as np
import pytest
from checkout import ROOT
from imported_models import valley as imported_valley
from scipy.optimize import brentq, linprog
from scipy.special import exp1

from phreatic import core
from phreatic.core import (
    Boundary,
    ChosenWell,
    FixedHead,
    Grid,
    InputError,
    Lake,
    Limit,
    Model,
    ObservationPoint,
    Schedule,
    Series,
    Shape,
    Stream,
    Well,
    add_features,
    optimise_pumping,
)  # fmt: skip
from phreatic.core.decisions.pumping._limits import place_limits
from phreatic.core.decisions.pumping._responses import Responses
from phreatic.core.decisions.pumping._wells import ChosenWells
from phreatic.core.log import Messages, no_progress


@pytest.fixture
def solve(tmp_path):
    def solved(model, name="model"):
        core.solve_flow(model, path=tmp_path / f"{name}.phreatic")
        return core.read_model(tmp_path / f"{name}.phreatic")

    return solved


def at(x, y, name="P"):
    return ObservationPoint(name, Shape.point(x, y))


def well(name, x, y, **more):
    return Well(name, Shape.point(x, y), **more)


def island(head, **more):
    """Held at a radius of 1000 m from (0, 0)."""
    grid = Grid(101, 101, 20.0, 20.0, -1010.0, 1010.0)
    shore = np.argwhere(np.hypot(grid.x, grid.y[:, None])[None] > 994)
    return Model(grid, 10.0, 30.0, 0.0, boundaries=[Boundary("fixed_heads", shore, head)], **more)


def images(point, source):
    """The drawdown on the island, times the transmissivity, for a unit rate."""
    z, w = complex(*point), complex(*source)
    return np.log(abs(1000**2 - z * w.conjugate()) / (1000 * abs(z - w))) / (2 * np.pi)


def valley(*features, **more):
    line = Shape.line([(0, -275), (1000, -275)])
    brook = Stream("Brook", line, bed_top=21, bed_top_end=18, width=2, bed_k=1, bed_thickness=1, inflow=1500)
    east = FixedHead("East", Shape.line([(990, 0), (990, -200)]), head=18.0)
    return add_features(
        Model(Grid(12, 20, 50.0, 50.0), 10.0, 30.0, 0.0, recharge=1e-3, **more), [brook, east, *features]
    )


def test_a_well_fields_yield_and_prices_are_those_of_images(solve):
    places, points = [(-200, 20), (120, 180), (100, -260)], [(-150, 60), (140, 150), (60, -200), (700, 0)]
    limits, caps = [1.5, 2.0, 1.8, 1.0], [None, None, 500.0]
    wells = [ChosenWell(well(f"W{n}", *place), max_pumping=cap) for n, (place, cap) in enumerate(zip(places, caps))]
    best = optimise_pumping(
        solve(island(50.0, unconfined=False)), wells,
        [Limit(at(*point), "drawdown", high=limit) for point, limit in zip(points, limits)],
    )  # fmt: skip
    matrix = np.array([[images(point, place) / 300 for place in places] for point in points])

    def exact(eased):
        return linprog(-np.ones(3), matrix, limits + eased, bounds=[(0, cap) for cap in caps], method="highs").x

    assert [one.pumping for one in best.rates] == pytest.approx(exact(np.zeros(4)), rel=3e-3)
    prices = [(exact(0.01 * row) - exact(0 * row)).sum() / 0.01 for row in np.eye(4)]
    assert [one.price for one in best.limits[:4]] == pytest.approx(prices, rel=5e-3)
    assert [one.binds for one in best.limits] == [True, True, False, False, True]
    assert best.is_linear and best.runs == 2


def test_a_pit_needs_dupuits_rate(solve):
    ring = [(100, 0), (0, 100), (-100, 0), (0, -100)]
    wells = [ChosenWell(well(f"W{n}", *place), max_pumping=2500) for n, place in enumerate(ring)]
    best = optimise_pumping(solve(island(25.0)), wells, [Limit(at(0, 0), "head", high=17.0)], "least")
    # Upstream weighting is of first order in the cells' size.
    assert best.total == pytest.approx(np.pi * 10 * (25**2 - 17**2) / np.log(10), rel=0.015)
    assert best.limits[0].value == pytest.approx(17.0, abs=1e-3) and not best.is_linear


def test_the_level_in_a_well_is_thiems(solve):
    best = optimise_pumping(
        solve(island(50.0, unconfined=False)), [well("W", 0, 0, radius=0.2)], [Limit("W", "level", low=42.0)]
    )
    assert best.total == pytest.approx(2 * np.pi * 300 * 8 / np.log(1000 / 0.2), rel=3e-3)


def test_a_pit_that_must_be_dry_by_a_date_needs_theiss_rate(solve):
    grid = Grid(41, 41, 50.0, 50.0, -1025.0, 1025.0)
    corner = Boundary("fixed_heads", [(0, 0, 0)], 50.0)
    schedule = Schedule(2.0, 24, 1.15, crank_nicolson=True)
    model = Model(grid, 10.0, 30.0, 0.0, ss=2e-4, unconfined=False, boundaries=[corner], schedule=schedule)
    limit = Limit(at(120, 0), "drawdown", low=2.0, from_time=1.0)
    best = optimise_pumping(solve(model), [well("W", 0, 0)], [limit], "least")
    assert best.total == pytest.approx(2 * 4 * np.pi * 300 / exp1(120**2 * 6e-3 / (4 * 300)), rel=0.01)
    assert best.limits[0].time == 1.0


def test_no_search_by_brute_force_does_better_beside_a_stream(solve):
    fen, mill, places = at(300, -480, "Fen"), at(900, -275, "Mill"), {"A": (325, -425), "B": (725, -375)}

    site = valley()

    def slack(*rates):
        wells = [well(name, *places[name], pumping=rate) for name, rate in zip(places, rates)]
        solved = solve(add_features(site, wells), "try")
        return min(core.observe_heads(solved, fen)[0, 0] - 18, core.gauged_flows(solved, mill).flow[0, 0] / 300 - 1)

    limits = [Limit(fen, "head", low=18.0), Limit(mill, "flow", low=300.0)]
    best = optimise_pumping(solve(valley()), [well(name, *place) for name, place in places.items()], limits)
    first, second = (one.pumping for one in best.rates)
    assert abs(slack(first, second)) < 1e-4
    totals = [
        rate + brentq(lambda other, rate=rate: slack(rate, other), 0, 2500, xtol=0.2)
        for rate in np.linspace(0, 1000, 6)
        if slack(rate, 0) > 0
    ]
    assert best.total - 20 < max(totals) <= best.total + 0.2


@pytest.mark.parametrize("schedule", [None, Schedule(60.0, 3, crank_nicolson=True)])
def test_the_slopes_are_the_models_own_even_at_no_rate(schedule):
    shore = Shape.polygon([(400, -50), (600, -50), (600, -150), (400, -150)])
    model = valley(
        Lake("Pond", shore, bed_top=15, bed_k=0.05, bed_thickness=1, inflow=100),
        well("Summer", 525, -475, series=Series("s", [0, 20], [100, 400]) if schedule else None, pumping=400),
        well("Bore", 225, -125, pumping=0, radius=0.2), schedule=schedule,
    )  # fmt: skip
    wells = ChosenWells(model, [ChosenWell("Summer"), ChosenWell("Bore")], Messages())
    limits = [
        Limit(at(240, -130), "head", 0), Limit(at(900, -275), "flow", 0), Limit(["Brook", "Pond"], "depletion", 0),
        Limit("Pond", "stage", 0), Limit("Bore", "level", 0),
    ]  # fmt: skip
    responses, rates = Responses(wells, place_limits(wells, limits, Messages())[0], no_progress), np.array([300.0, 0.0])
    found = responses.with_slopes(rates)
    for number, step in enumerate(np.eye(2)):
        more, less = (np.nan_to_num(responses.values(rates + sign * step).values) for sign in (1, -1))
        assert found.slopes[..., number] == pytest.approx((more - less) / 2, rel=0.01, abs=2e-6)


@pytest.mark.parametrize("radius", [None, 0.2])
def test_wells_deliver_their_rates_and_a_shallow_one_is_given_up(solve, radius, tmp_path):
    wells = [well("Deep", 325, -475, radius=radius), well("Shallow", 425, -475, screen_bottom=18.0, radius=radius)]
    best = optimise_pumping(solve(valley()), wells, path=tmp_path / "best.phreatic")
    deep, shallow = (one.pumping for one in best.rates)
    assert core.well_levels(core.read_model(tmp_path / "best.phreatic")).pumping[0] == pytest.approx([deep, shallow])
    most = core.well_levels(solve(valley(dataclasses.replace(wells[0], pumping=1.1 * deep)))).pumping[0, 0]
    assert shallow == 0 and 0.98 * most < deep <= most
    assert [one.quantity for one in best.limits] == ["wet_screen"]


def test_a_series_is_scaled_and_drawdown_may_be_against_the_model(solve, tmp_path):
    summer = well("W", 525, -475, series=Series("s", [0, 20, 40], [100, 400, 0]))
    solved, fen = solve(valley(summer, schedule=Schedule(60.0, 6))), at(450, -480)
    limit = Limit(fen, "drawdown", high=0.2)
    best = optimise_pumping(solved, ["W"], [limit], against="model", path=tmp_path / "best.phreatic")
    [rate], again = best.rates, core.read_model(tmp_path / "best.phreatic")
    assert (core.observe_heads(solved, fen) - core.observe_heads(again, fen)).max() == pytest.approx(0.2, abs=1e-3)
    assert rate.before == 400 and rate.mean == pytest.approx(rate.pumping * 500 / 1200)
    [saved] = [one for one in again.model.features if one.name == "W"]
    assert saved.series.values == pytest.approx(np.array([0.25, 1, 0]) * rate.pumping)
    assert optimise_pumping(solved, ["W"], [limit]).total < best.total


def test_a_linear_series_is_bounded_at_its_true_peak(solve):
    ramp = well("W", 525, -475, series=Series("s", [0, 30, 60], [0, 400, 0], linear=True))
    best = optimise_pumping(solve(valley(ramp, schedule=Schedule(60.0, 2))), ChosenWell("W", max_pumping=100))
    [saved] = [one for one in best.model.features if one.name == "W"]
    assert (best.rates[0].before, saved.series.values.max(), best.total) == pytest.approx((400, 100, 50))


def test_new_rates_do_not_act_for_ever_in_an_imported_steady_period(solve):
    solved = solve(imported_valley([(1, 1, True), (30, 3, False)], [100, 300.0]))
    wells, limit = [ChosenWell("W1", 600, 600), well("New", 600, -275)], Limit(at(550, -275), "head", low=17.0)
    kept, steady = (optimise_pumping(solved, wells, [limit], start=start) for start in ("kept", "steady"))
    assert kept.flow.budget.outflow[:, kept.flow.budget.terms.index("wells")] == pytest.approx(
        np.array([200, 600, 600, 600]) + kept.rates[1].pumping
    )
    assert kept.rates[1].pumping > 2 * steady.rates[1].pumping > 0


def test_a_calibrations_uncertainty_carries_over(tmp_path):
    solved = core.read_model(ROOT / "test" / "data" / "version-1-calibrated.phreatic")
    [name] = next(one.names for one in solved.model.boundaries if one.kind == "wells")
    optimise_pumping(solved, [ChosenWell(name, max_pumping=500)], path=tmp_path / "best.phreatic")
    calibrated = core.read_model(tmp_path / "best.phreatic")._posterior.inheritance.calibrated
    assert next(one.value.sum() for one in calibrated.boundaries if one.kind == "wells") == pytest.approx(800)


def test_the_limits_that_conflict_are_named_and_no_others(solve):
    limits = [
        Limit(at(100, -100, "Far"), "drawdown", high=5.0), Limit(at(325, -425, "Pit"), "drawdown", low=3.0),
        Limit(at(325, -525, "Fen"), "drawdown", high=0.5), Limit("Brook", "depletion", high=5000.0),
    ]  # fmt: skip
    with pytest.raises(InputError, match=r"(?s)together.*'Pit'.*missed by.*'Fen'") as error:
        optimise_pumping(solve(valley()), [well("A", 375, -425), well("B", 275, -425)], limits, "least")
    assert "Far" not in str(error.value) and "Brook" not in str(error.value)


@pytest.mark.parametrize(
    ("wells", "limits", "message"),
    [
        (["W1"], [], "Nothing limits the rate of 'W1'"),
        (["W 1"], [], "nearest names are 'W1'"),
        ([ChosenWell("W1", 5, 2)], [], "cannot be at least 5"),
        ([ChosenWell("W1", 0, 2)], [Limit(at(450, -50), "drawdown", low=1.0)], "(?s)missed by 0.84 m.*at most 2"),
        (["W1"], [Limit(at(5000, -50), "head", 1.0)], "outside the model: 'P'"),
        (["W1"], [Limit("W1", "level", 1.0)], "no radius"),
        (["W1"], [Limit("Brook", "depletion", high=1.0)], "no river"),
        ([well("Out", 5000, 0)], [], "'Out'"),
        ([well("Shore", 50, -50)], [], "fixed heads.*'Shore'"),
    ],
)
def test_what_cannot_be_answered_says_why(solve, wells, limits, message):
    cells = [Boundary("fixed_heads", [(0, 0, 0)], 10.0), Boundary("wells", [(0, 0, 9)], 0.0, names=["W1"])]
    strip = Model(Grid(1, 10, 100.0, 100.0), 5.0, 0.0, -10.0, unconfined=False, boundaries=cells)
    with pytest.raises(InputError, match=message):
        optimise_pumping(solve(strip), wells, limits)
