"""Heads and budgets depend on the site, and not on how it was cut into cells, layers and lines."""

import dataclasses

import numpy as np
import pytest
from random_sites import Cut, random_site

from phreatic.core import Schedule, feature_budget, observe_heads, read_model, solve_flow, well_levels

SEEDS = range(3)


@pytest.fixture
def results(tmp_path):
    def results(seed, cut, **more):
        """The heads at the piezometers and in the lined well, and each feature's net inflow."""
        model, points = random_site(seed, cut, **more)
        solve_flow(model, path=tmp_path / "site.phreatic")
        solved = read_model(tmp_path / "site.phreatic")
        budget = feature_budget(solved)
        heads = np.append(observe_heads(solved, points)[-1], well_levels(solved).level[-1, 1])
        assert np.isfinite(heads).all()
        return heads, dict(zip(budget.names, (budget.inflow - budget.outflow)[-1]))

    return results


def differences(one, other):
    """In metres, and as a share of all the features' flows."""
    flows = np.array([[own[name] for name in one[1]] for own in (one[1], other[1])])
    return abs(one[0] - other[0]).max(), abs(flows[0] - flows[1]).sum() / abs(flows[0]).sum()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "change", [{"mirror": True}, {"turn": 90}, {"turn": 180}, {"slide": (1, -2)}, {"reverse_lines": True}], ids=str
)
def test_what_leaves_the_cells_as_they_were_changes_nothing(results, seed, change):
    assert max(differences(results(seed, Cut(40.0), sump=True), results(seed, Cut(40.0, **change), sump=True))) < 1e-4


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("change", [{"split_lines": True}, {"turn": 90}], ids=str)
def test_which_neighbour_takes_a_piece_beside_a_wall_or_the_outline_hardly_matters(results, seed, change):
    for cell in (40.0, 10.0):
        head, flow = differences(results(seed, Cut(cell)), results(seed, Cut(cell, **change)))
        assert head < 1e-4 * cell and flow < 2e-5 * cell


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("change", [{"sublayers": 5}, {"thin_layer": True}], ids=str)
def test_splitting_the_layers_changes_little_where_they_are_well_connected(results, seed, change):
    head, flow = differences(results(seed, Cut(40.0), kv=500.0), results(seed, Cut(40.0, **change), kv=500.0))
    assert head < 0.02 and flow < 0.005


@pytest.mark.parametrize("seed", SEEDS)
def test_sliding_and_turning_leave_an_error_that_shrinks_with_the_cells(results, seed):
    rng = np.random.default_rng(seed)
    cuts = [Cut(slide=tuple(rng.random(2)), turn=turn) for turn in (0, 17, 45, 68)]

    def scatter(cell):
        first, *others = (results(seed, dataclasses.replace(cut, cell=cell)) for cut in cuts)
        return np.mean([differences(first, other) for other in others], axis=0)

    coarse, fine = scatter(40.0), scatter(8.0)
    assert (fine < 0.5 * coarse).all()
    assert fine[0] < 0.01 * np.ptp(results(seed, Cut(40.0))[0]) and fine[1] < 0.005


@pytest.mark.parametrize("seed", SEEDS)
def test_the_rates_that_were_given_are_delivered_on_any_grid(results, seed):
    rng, found = np.random.default_rng(seed), []
    for cell in (55.0, 30.0):
        _, flows = results(seed, Cut(cell, tuple(rng.random(2)), rng.uniform(0, 90), sublayers=3))
        assert (flows["Open"], flows["Lined"]) == pytest.approx((-250, -150))
        found.append(flows["Slope"])
    assert found[0] == pytest.approx(found[1], rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_shorter_steps_leave_an_error_that_shrinks_with_them(tmp_path, seed):
    model, points = random_site(seed, Cut(60.0))

    def heads(steps):
        run = dataclasses.replace(model, schedule=Schedule(100.0, steps), initial_head=26.0)
        solve_flow(run, path=tmp_path / "site.phreatic")
        return observe_heads(read_model(tmp_path / "site.phreatic"), points)[-1]

    few, more, most = heads(4), heads(16), heads(64)
    assert abs(more - most).max() < 0.35 * abs(few - more).max()
