"""Ensembles against closed forms, and their promises of sameness and of flat memory."""

import dataclasses
import math
import tracemalloc

import numpy as np
import pytest
from scipy import special

from phreatic.core import Boundary, ConvergenceError, Grid, Model
from phreatic.core.ensemble import _coverage as coverage
from phreatic.core.ensemble._fields import RandomField
from phreatic.core.ensemble._realisation import Realiser
from phreatic.core.ensemble._run import run_ensemble
from phreatic.core.ensemble.plan import Plan, Range
from phreatic.core.model.calibrated import Group
from phreatic.core.transport.problem import TransportProblem


def ensemble(plan, count, processes=1):
    return run_ensemble(plan, [(days, 0.0) for days in plan.days], count, processes, "", lambda done: None)


def strip(**more):
    west = Boundary("fixed_heads", [(0, 0, 0)], 0.0)
    return Model(
        Grid(1, 20, 10.0, 10.0),
        5.0,
        0.0,
        -10.0,
        **{"recharge": 1e-3, "unconfined": False, "boundaries": [west], **more},
    )


def lone_well():
    rim = [(0, i, j) for i in range(21) for j in range(21) if {i, j} & {0, 20}]
    boundaries = [Boundary("fixed_heads", rim, 0.0), Boundary("wells", [(0, 10, 10)], 500.0)]
    return Model(Grid(21, 21, 50.0, 50.0), 10.0, 0.0, -20.0, porosity=0.2, unconfined=False, boundaries=boundaries)


def drawn(plan, count, name):
    realiser = Realiser(plan)
    return np.array([getattr(realiser.draw(number, lambda done: None), name).flat[0] for number in range(count)])


@pytest.mark.parametrize("length", [30.0, 150.0])
def test_random_fields_have_their_covariance(length):
    field, rng = RandomField(Grid(30, 40, 10.0, 15.0), length), np.random.default_rng(0)
    fields = np.array([field.draw(rng) for _ in range(1500)])
    for rows, columns in ((0, 0), (0, 3), (2, 0), (2, 4), (0, 39)):
        found = np.mean(fields[:, rows:, columns:] * fields[:, : 30 - rows, : 40 - columns])
        assert found == pytest.approx(math.exp(-math.hypot(15 * rows, 10 * columns) / length), abs=0.05)


@pytest.mark.parametrize(
    ("distribution", "median", "outside"), [("uniform", 2.125, 0), ("loguniform", 1, 0), ("lognormal", 1, 0.05)]
)
def test_draws_follow_their_distribution(distribution, median, outside):
    factors = drawn(Plan(strip(), 0, (Range(Group("k", "all"), 0.25, 4.0, distribution),)), 2000, "k") / 5
    assert np.mean(factors < median) == pytest.approx(0.5, abs=0.035)
    assert np.mean((factors < 0.25) | (factors > 4)) == pytest.approx(outside, abs=0.015)


def test_heads_have_the_mean_and_spread_of_their_draws():
    """Heads go with recharge over K."""
    plan = Plan(strip(), 3, (Range(Group("k", "all"), 0.5, 2.0), Range(Group("recharge", "all"), 0.5, 1.5, "uniform")))
    ratios, found = drawn(plan, 50, "recharge") / drawn(plan, 50, "k"), ensemble(plan, 50)
    shape = 100 * np.cumsum([0, *range(19, 0, -1)]) / 10
    assert found["mean"].ravel() == pytest.approx(ratios.mean() * shape, rel=1e-6)
    assert found["spread"].ravel() == pytest.approx(ratios.std(ddof=1) * shape, rel=1e-6)


def test_zones_are_the_quantiles_of_q_t_over_n_b():
    plan = Plan(lone_well(), 1, (Range(Group("porosity", "all"), 0.5, 2.0),), days=(100.0,))
    found, areas = ensemble(plan, 40), np.sort(500 * 100 / (20 * drawn(plan, 40, "porosity")))[::-1]
    assert found["history"][-1]["zones"][0, :, 0] == pytest.approx(areas[[1, 19, 37]], rel=0.025)
    assert found["probability"].sum() * found["grid"].cell_width ** 2 == pytest.approx(areas.mean(), rel=0.025)
    assert found["probability"].max() == 1


def test_a_front_passes_with_the_probability_of_its_speed():
    """The front's middle has come as far as q t / n, and n is log-uniform."""
    ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 199)], [1.99, 0.0], conc=[1.0, 0.0])
    model = Model(Grid(1, 200, 1.0, 1.0), 10.0, 0.0, -1.0, porosity=0.2, unconfined=False, boundaries=[ends])
    plan = Plan(
        model,
        2,
        (Range(Group("porosity", "all"), 0.5, 2.0),),
        solute=TransportProblem(150.0, dispersivity=0.1),
        threshold=0.5,
    )
    reach = 0.1 * 150 / drawn(plan, 30, "porosity")
    expected = special.ndtr((reach[:, None] - np.arange(200) - 0.5) / 0.3).mean(axis=0)
    assert abs(ensemble(plan, 30)["exceedance"][0].ravel() - expected).mean() < 0.005


def test_any_number_of_processes_gives_the_same_numbers():
    plan = Plan(lone_well(), 7, k_spread=0.8, length=200.0, days=(50.0, math.inf))
    one, three, other = ensemble(plan, 7), ensemble(plan, 7, 3), ensemble(dataclasses.replace(plan, seed=8), 7)
    for name in ("mean", "spread", "probability"):
        assert np.array_equal(one[name], three[name])
    assert not np.array_equal(one["mean"], other["mean"])


def test_failures_are_counted_and_too_many_are_refused():
    """Evapotranspiration is the only outlet, and takes at most 2 mm a day."""
    model = strip(boundaries=[], et_rate=2e-3, et_depth=2.0)
    plan = Plan(model, 0, (Range(Group("recharge", "all"), 0.5, 2.5, "uniform"),))
    flooded, found = np.flatnonzero(drawn(plan, 40, "recharge") >= 2e-3), ensemble(plan, 40)
    assert (found["failed"], found["done"]) == (len(flooded), 40 - len(flooded))
    assert [number for number, _ in found["failures"]] == list(flooded + 1) != []
    with pytest.raises(ConvergenceError, match=r"realisations failed.*evapotranspiration"):
        ensemble(dataclasses.replace(plan, ranges=(Range(Group("recharge", "all"), 1.9, 9.0),)), 40)


def test_memory_does_not_grow_with_the_realisations():
    plan, peaks = Plan(lone_well(), 0, k_spread=0.5, length=99.0), []
    for count in (5, 80, 400):
        tracemalloc.start()
        ensemble(plan, count)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # Keeping each realisation's heads alone would add 1.1 MB.
    assert peaks[2] - peaks[1] < 300_000


def test_coverage_keeps_its_counts_as_it_grows_and_coarsens(monkeypatch):
    monkeypatch.setattr(coverage, "_MOST_PIXELS", 200_000)
    small, large = coverage.disc((-7.0, 3.0), 50.0), coverage.disc((100.0, -40.0), 400.0)
    counts = coverage.Coverage(0.7, [small])
    for patches in ([small], [small, small], [large]):
        counts.add(patches)
    assert counts.pixel == 2.8
    assert counts.areas(3)[1:] == pytest.approx(math.pi * np.array([400, 50, 50]) ** 2, rel=0.02)
    grid, (rows, columns) = counts.grid(small.grid), np.nonzero(counts.counts == 3)
    assert (grid.x[columns].mean(), grid.y[rows].mean()) == pytest.approx((-7, 3), abs=0.3)
