"""Ensembles against closed forms, their promises of sameness and of flat memory, and what they refuse."""

import math
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from memory import array_bytes
from scipy import special

import phreatic
from phreatic.core import (
    Boundary,
    ConvergenceError,
    Grid,
    InputError,
    Model,
    ParameterRange,
    Shape,
    Solute,
    ZoneRule,
    read_model,
    run_ensemble,
    solve_flow,
)
from phreatic.core.ensemble import _coverage as coverage
from phreatic.core.ensemble._random_field import RandomField
from phreatic.core.ensemble._sampling import Sampler
from phreatic.core.ensemble.variation import RandomFactor, Variation
from phreatic.core.model.calibrated import Group


@pytest.fixture
def solve(tmp_path):
    def solved(model):
        solve_flow(model, path=tmp_path / "model.phreatic")
        return read_model(tmp_path / "model.phreatic")

    return solved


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


def drawn(model, seed, count, **factors):
    """For each parameter, its value in each realisation."""
    variation = Variation(tuple(RandomFactor(Group(name, "all"), *ends) for name, ends in factors.items()))
    models = list(map(Sampler(model, variation, seed).draw, range(count)))
    return [np.array([getattr(one, name).flat[0] for one in models]) for name in factors]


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
    factors = drawn(strip(), 0, 2000, k=(0.25, 4.0, distribution))[0] / 5
    assert np.mean(factors < median) == pytest.approx(0.5, abs=0.035)
    assert np.mean((factors < 0.25) | (factors > 4)) == pytest.approx(outside, abs=0.015)


def test_heads_have_the_mean_and_spread_of_their_draws(solve):
    """Heads go with recharge over K."""
    rain = ParameterRange("recharge", 0.5e-3, 1.5e-3, distribution="uniform")
    found = run_ensemble(solve(strip()), 50, k_factor=2, ranges=[rain], seed=3, processes=1)
    ratios = np.divide(*drawn(strip(), 3, 50, recharge=(0.5, 1.5, "uniform"), k=(0.5, 2.0)))
    shape = 100 * np.cumsum([0, *range(19, 0, -1)]) / 10
    assert found.head_mean.ravel() == pytest.approx(ratios.mean() * shape, rel=1e-6)
    assert found.head_spread.ravel() == pytest.approx(ratios.std(ddof=1) * shape, rel=1e-6)
    assert found.zones == () and found.zone_probability is None and found.exceedance is None


def test_zones_are_the_quantiles_of_q_t_over_n_b(solve):
    found = run_ensemble(solve(lone_well()), 40, porosity_factor=2, rules=100, processes=1)
    areas = np.sort(500 * 100 / (20 * drawn(lone_well(), 1, 40, porosity=(0.5, 2.0))[0]))[::-1]
    assert [zone.percent for zone in found.zones] == [5, 50, 95]
    assert [zone.area for zone in found.zones] == pytest.approx(areas[[1, 19, 37]], rel=0.025)
    radii = np.hypot(*(found.zones[1].shape.parts[0][:, :2] - (525, -525)).T)
    assert radii == pytest.approx(math.sqrt(areas[19] / math.pi), rel=0.025)
    assert found.zone_probability.sum() * found.zone_grid.cell_width**2 == pytest.approx(areas.mean(), rel=0.025)
    assert found.zone_probability.max() == 1


def test_a_front_passes_with_the_probability_of_its_speed(solve):
    """The front's middle has come as far as q t / n, and n is log-uniform."""
    ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 199)], [1.99, 0.0], conc=[1.0, 0.0])
    model = Model(Grid(1, 200, 1.0, 1.0), 10.0, 0.0, -1.0, porosity=0.2, unconfined=False, boundaries=[ends])
    plume = {"solute": Solute(dispersivity=0.1), "threshold": 0.5, "duration": 150}
    found = run_ensemble(solve(model), 30, porosity_factor=2, **plume, seed=2, processes=1)
    reach = 0.1 * 150 / drawn(model, 2, 30, porosity=(0.5, 2.0))[0]
    expected = special.ndtr((reach[:, None] - np.arange(200) - 0.5) / 0.3).mean(axis=0)
    assert abs(found.exceedance.ravel() - expected).mean() < 0.005


def test_any_number_of_processes_gives_the_same_numbers(solve):
    solved, plan = solve(lone_well()), {"k_spread": 0.35, "correlation_length": 200, "rules": [50, math.inf]}
    one, three, other = (
        run_ensemble(solved, 7, **plan, seed=seed, processes=processes) for seed, processes in ((7, 1), (7, 3), (8, 1))
    )
    for name in ("head_mean", "head_spread", "zone_probability", "warnings"):
        assert np.array_equal(getattr(one, name), getattr(three, name))
    assert not np.array_equal(one.head_mean, other.head_mean)


def test_a_plain_script_runs_once_though_it_starts_processes(solve, tmp_path):
    solved = solve(strip())
    (tmp_path / "study.py").write_text(
        "import importlib.util, sys\n"
        f"spec = importlib.util.spec_from_file_location('phreatic', {str(Path(phreatic.__file__))!r})\n"
        "sys.modules['phreatic'] = importlib.util.module_from_spec(spec)\n"
        "from phreatic.core import read_model, run_ensemble\n"
        "print('started', file=open('starts.txt', 'a'))\n"
        "print(run_ensemble(read_model('model.phreatic'), 4, k_factor=2, processes=2).head_mean.max())\n"
    )
    done = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert float(done.stdout) == run_ensemble(solved, 4, k_factor=2, processes=1).head_mean.max()
    assert (tmp_path / "starts.txt").read_text().split() == ["started"]


@pytest.mark.parametrize("executable", [None, "", "mapping-program.exe"])
def test_a_python_inside_another_program_starts_no_process(solve, monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    found = run_ensemble(solve(strip()), 4, k_factor=2, processes=2)
    assert found.succeeded == 4 and "`processes` has no effect" in found.notes[0]


def test_failures_are_counted_and_too_many_are_refused(solve):
    """Evapotranspiration is the only outlet, and takes at most 2 mm a day."""
    solved = solve(strip(boundaries=[], et_rate=2e-3, et_depth=2.0))
    flooded = np.flatnonzero(drawn(solved.model, 0, 40, recharge=(0.5, 2.5, "uniform"))[0] >= 2e-3)
    rain = ParameterRange("recharge", 0.5e-3, 2.5e-3, distribution="uniform")
    found = run_ensemble(solved, 40, ranges=[rain], seed=0, processes=1)
    assert (found.failed, found.succeeded) == (len(flooded), 40 - len(flooded))
    assert f"Realisation {flooded[0] + 1}:" in found.warnings[0]
    with pytest.raises(ConvergenceError, match=r"realisations failed.*evapotranspiration"):
        run_ensemble(solved, 40, ranges=[ParameterRange("recharge", 1.9e-3, 9e-3)], seed=0, processes=1)


def test_a_library_user_is_warned(solve):
    found = run_ensemble(solve(lone_well()), 3, k_spread=0.1, rules=[math.inf], processes=1)
    for words in ("`correlation_length` is not given", "`porosity_factor`", "met the model's edge", "too small"):
        assert words in " ".join(found.warnings)
    assert not found.large_enough
    found = run_ensemble(solve(strip()), 200, k_factor=2, rules=[50], processes=1)
    assert found.large_enough and found.zones == () and "no pumping well" in found.warnings[0]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"k_factor": None}, "Nothing is uncertain"),
        ({"k_factor": 0.5}, "`k_factor` is 0.5"),
        ({"k_factor": math.nan}, "`k_factor` is nan"),
        ({"recharge_factor": 2}, "has no recharge"),
        ({"porosity_factor": 6}, "above 1"),
        ({"k_spread": -1}, "`k_spread` is -1"),
        ({"correlation_length": 100}, "Give `k_spread` too"),
        ({"ranges": [ParameterRange("k", 5)]}, "needs both ends"),
        ({"realisations": 2.5}, "whole number"),
        ({"seed": -1}, "`seed` is -1"),
        ({"threshold": 1}, "both a `solute` and a `threshold`"),
        ({"solute": Solute(initial_conc=1), "threshold": 0}, "`threshold` is 0"),
        ({"rules": [ZoneRule("Fence", radius=10)]}, "only fixed radii"),
        ({"rules": 50, "well_names": "Nowhere"}, "'Nowhere' is not a pumping well"),
    ],
)
def test_refusals(solve, given, words):
    with pytest.raises(InputError, match=words):
        run_ensemble(solve(lone_well()), **{"k_factor": 2, "processes": 1, **given})


def test_memory_does_not_grow_with_the_realisations(solve):
    solved = solve(lone_well())

    def held_near_the_end(count):
        held = []

        def progress(share):
            if share > 0.85 and not held:
                held.append(array_bytes())

        tracemalloc.start()
        run_ensemble(solved, count, k_spread=0.2, correlation_length=99, processes=1, progress=progress)
        tracemalloc.stop()
        return held[0]

    held_near_the_end(5)
    # Keeping each realisation's heads alone would add about 1 MB.
    few = held_near_the_end(80)
    assert few > 0 and held_near_the_end(400) - few < 100_000


def test_coverage_keeps_its_counts_as_it_grows_and_coarsens(monkeypatch):
    monkeypatch.setattr(coverage, "_MOST_PIXELS", 200_000)
    small, large = coverage.within(Shape.point(-7, 3), 50.0), coverage.within(Shape.point(100, -40), 400.0)
    counts = coverage.Coverage(0.7, [small])
    for patches in ([small], [small, small], [large]):
        counts.add(patches)
    assert counts.pixel == 2.8
    assert counts.areas(3)[1:] == pytest.approx(math.pi * np.array([400, 50, 50]) ** 2, rel=0.02)
    grid, (rows, columns) = counts.grid(small.grid), np.nonzero(counts.counts == 3)
    assert (grid.x[columns].mean(), grid.y[rows].mean()) == pytest.approx((-7, 3), abs=0.3)
