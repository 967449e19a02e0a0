"""What must hold for any model."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from memory import array_bytes
from random_models import random_model

from phreatic.core import Boundary, ConvergenceError, Grid, InputError, Model, Schedule, Series, solve_flow
from phreatic.core.flow import _newton as newton
from phreatic.core.model.time import step_ends


@pytest.mark.parametrize("transient", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_models_with_dry_cells_and_contrasts_of_1e8_converge_and_balance(seed, transient):
    flow = solve_flow(random_model(seed, 18, transient, decades=8))
    assert abs(flow.balance_error) < 0.01
    assert flow.budget.inflow.sum(axis=1) == pytest.approx(flow.budget.outflow.sum(axis=1), rel=1e-4, abs=1e-6)


def transposed(model):
    grid = model.grid
    arrays = {name: getattr(model, name).swapaxes(-1, -2) for name in ("top", "bottom", "k", "kv")}
    turned = [dataclasses.replace(one, cells=one.cells[:, [0, 2, 1]]) for one in model.boundaries]
    same = {name: getattr(model, name).flat[0] for name in ("recharge", "et_rate", "et_depth")}
    return Model(
        Grid(grid.columns, grid.rows, grid.cell_height, grid.cell_width), boundaries=turned,
        surface_leakance=model.surface_leakance, unconfined=model.unconfined, **arrays, **same,
    )  # fmt: skip


@pytest.mark.parametrize("seed", range(8))
def test_rows_and_columns_are_treated_alike(seed):
    model = random_model(seed, decades=8, unconfined=False)
    np.testing.assert_allclose(solve_flow(transposed(model)).head.swapaxes(1, 2), solve_flow(model).head, atol=1e-3)


def test_a_lens_sealed_in_clay_takes_the_right_head():
    """Its flows are too small to show in the budget, so only the test on heads can catch it."""
    k = np.full((61, 61), 100.0)
    k[18:43, 8:33], k[21:40, 11:30] = 1e-6, 100.0
    sides = Boundary("fixed_heads", [(0, i, j) for j in (0, 60) for i in range(61)], np.repeat([10.0, 0.0], 61))
    head = solve_flow(Model(Grid(61, 61, 10.0, 10.0), k, -10.0, -20.0, unconfined=False, boundaries=[sides])).head[0]
    ring = np.concatenate([head[17, 11:30], head[43, 11:30], head[21:40, 7], head[21:40, 33]])
    assert head[30, 20] == pytest.approx(ring.mean(), abs=0.05)


def test_crank_nicolson_balances_while_cells_dry():
    model = random_model(3, 16, transient=True, decades=1)
    model = dataclasses.replace(model, schedule=Schedule(400.0, 20, crank_nicolson=True))
    assert abs(solve_flow(model).balance_error) < 1e-3


def small(**more):
    return Model(Grid(3, 5, 10.0, 10.0), **{"k": 1.0, "top": 10.0, "bottom": 0.0, **more})


HELD = Boundary("fixed_heads", [(0, 0, 0)], 5.0)


def test_still_water_has_no_balance_error():
    flow = solve_flow(small(boundaries=[HELD]))
    assert flow.head == pytest.approx(5.0, abs=1e-6)
    assert flow.balance_error == 0


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({}, "steady, and the model has no boundary"),
        ({"k": [[1, 1, np.nan, 1, 1]], "boundaries": [HELD]}, "cut-off part of 6 cells at x 35, y -5"),
        ({"k": [[1, 1, 0, 1, 1]], "boundaries": [HELD]}, "`k` is 0 m/d at x 25, y -5"),
        ({"porosity": 25, "boundaries": [HELD]}, "not per cent"),
        ({"top": -1.0}, "no active cell"),
        ({"et_rate": 1e-3}, "`et_depth`"),
        ({"surface_leakance": 0.1}, "fed by nothing"),
        ({"recharge": 2e-3, "et_rate": 1e-3, "et_depth": 1.0}, "more than evapotranspiration"),
        ({"recharge": -1e-3, "unconfined": False, "surface_leakance": 0.1}, "loses 1.5 m³/d more"),
        ({"initial_head": 5.0, "ss": 0.0, "sy": 0.0, "schedule": Schedule(1.0)}, "give it storage"),
        ({"boundaries": [Boundary("wells", [(0, 3, 0)], 1.0, names=["W"])]}, "'W' has a cell outside"),
    ],
)
def test_models_without_an_answer_are_refused(more, words):
    with pytest.raises(InputError, match=words):
        solve_flow(small(**more))


def test_an_unconverged_result_is_never_returned(monkeypatch, tmp_path):
    monkeypatch.setattr(newton, "ATTEMPTS", [(2, 1e-3)])
    with pytest.raises(ConvergenceError, match=r"imbalance is .* at x"):
        solve_flow(random_model(2), path=tmp_path / "model.phreatic")
    assert not list(tmp_path.iterdir())


def test_steps_break_at_a_series_and_leave_no_slivers():
    ends = step_ends(Schedule(1.0, 10), [Series("s", [-1, 0.25, 0.3, 5], [0, 1, 2, 3])])
    assert ends == pytest.approx([0, 0.1, 0.2, 0.25, *np.arange(3, 11) / 10])


@pytest.mark.parametrize(("linear", "volume"), [(False, 1 * 0.35 + 3 * 0.65), (True, 2 * 0.35 + 3 * 0.65)])
def test_a_series_pumps_its_exact_volume(linear, volume):
    well, rates = Boundary("wells", [(0, 1, 2)], 0.0, series=0), Series("q", [0, 0.35], [1, 3], linear)
    budget = solve_flow(small(boundaries=[well], initial_head=8.0, series=[rates], schedule=Schedule(1.0, 4))).budget
    assert np.diff(budget.times, prepend=0) @ budget.outflow[:, budget.terms.index("wells")] == pytest.approx(volume)


def test_progress_rises_to_one_and_can_stop_the_run():
    seen = []
    solve_flow(random_model(1, transient=True), seen.append)
    assert seen == sorted(seen)
    assert len(set(seen)) > 10
    assert seen[-1] == 1

    def stop(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve_flow(random_model(1), stop)


def test_memory_does_not_grow_with_the_steps(tmp_path):
    def held(steps):
        model = Model(
            Grid(100, 100, 10.0, 10.0),
            1.0,
            10.0,
            0.0,
            initial_head=8.0,
            boundaries=[HELD],
            schedule=Schedule(9.0, steps),
        )
        tracemalloc.start()
        found = []
        solve_flow(
            model, path=tmp_path / "model.phreatic", on_step=lambda now: now.time == 9 and found.append(array_bytes())
        )
        tracemalloc.stop()
        return found[0]

    one_head = 80_000
    assert held(120) - held(20) < 10 * one_head
