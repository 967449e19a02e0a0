"""What a library user gives is copied, and is never read as something else."""

import dataclasses
import os

import numpy as np
import pytest

from phreatic.core import Barriers, Boundary, Grid, InputError, Model, Schedule, Series, read_model, solve_flow

GRID = Grid(3, 2, 10.0, 10.0)


def box(head=15.0, **more):
    usual = {"k": 1.0, "top": 20.0, "bottom": [10.0, 0.0], "boundaries": [Boundary("fixed_heads", [(0, 0, 0)], head)]}
    return Model(GRID, **{**usual, **more})


def test_snapshots_never_come_from_another_run(tmp_path):
    solve_flow(box(15.0), path=(path := tmp_path / "model.phreatic"))
    first = read_model(path)
    solve_flow(box(15.0), path=path)
    assert next(first.snapshots()).head[0, 0, 0] == 15
    solve_flow(box(12.0), path=path)
    with pytest.raises(InputError, match="overwritten"):
        next(first.snapshots())


def test_snapshots_come_from_the_same_file_after_a_change_of_folder(tmp_path, monkeypatch):
    for head in (12, 15):
        (tmp_path / str(head)).mkdir()
        solve_flow(box(head), path=tmp_path / str(head) / "model.phreatic")
    monkeypatch.chdir(tmp_path / "12")
    solved = read_model("model.phreatic")
    monkeypatch.chdir(tmp_path / "15")
    assert next(solved.snapshots()).head[0, 0, 0] == 12


def test_a_model_file_that_cannot_be_flushed_leaves_the_earlier_one(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    solve_flow(box(15.0), path=(path := tmp_path / "model.phreatic"))
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        solve_flow(box(12.0), path=path)
    assert read_model(path).flow.head[0, 0, 0] == 15 and list(tmp_path.iterdir()) == [path]


def test_nothing_follows_later_changes_to_the_callers_arrays():
    k, top, zones = np.ones((2, 3, 2)), np.full((3, 2), 20.0), np.zeros((3, 2), np.int32)
    cells, points, times = np.array([[0, 0, 0]]), np.array([[5.0, 5.0]]), np.array([0.0, 1.0])
    model = box(k=k, kv=np.broadcast_to(k[0], k.shape), top=top, zones=zones)
    boundary, series = Boundary("wells", cells, 1.0, points=points), Series("s", times, times)
    barriers = Barriers(cells, 2, 1.0)
    held = [model.k, model.kv, model.top, model.zones, boundary.cells, boundary.points, barriers.cells]
    held += [series.times, series.values]
    before = [values.copy() for values in held]
    for values in (k, top, zones, cells, points, times):
        values += 1
    for now, then in zip(held, before):
        np.testing.assert_array_equal(now, then)


def test_a_changed_model_shares_the_arrays_that_stay():
    model = box(k=np.ones((2, 3, 2)))
    assert np.shares_memory(dataclasses.replace(model, recharge=1e-3).k, model.k)
    assert model.porosity.strides == (0, 0, 0)


def test_a_masked_value_is_not_a_number():
    k = np.ma.masked_equal([[1, 1], [1, 9999], [1, 1]], 9999)
    for given in (k, [k, k]):
        assert np.isnan(solve_flow(box(k=given)).head).sum() == 2


@pytest.mark.parametrize(
    "cells",
    [
        [(0, 0), (1, 0), (2, 0)],
        np.nonzero(np.ones((1, 2, 3))),
        [0, 1, 2, 3, 4, 5],
        np.ones((3, 3), bool),
        [(0, 1.5, 0)],
    ],
)
def test_cells_that_are_not_three_whole_indices_are_refused(cells):
    with pytest.raises(InputError, match="`cells`"):
        Boundary("wells", cells, 1.0)
    with pytest.raises(InputError, match="`cells`"):
        Barriers(cells, 2, 1.0)


@pytest.mark.parametrize("kind", ["rivers", "drains", "general_heads"])
def test_a_boundary_that_passes_no_water_is_refused_or_named(kind):
    with pytest.raises(InputError, match="conductance"):
        Boundary(kind, [(0, 1, 1)], 14.0)
    shut = Boundary(kind, [(0, 1, 1), (0, 2, 1)], 14.0, [0.0, 1.0], names=["Shut", "Open"])
    (warning,) = solve_flow(box(boundaries=[*box().boundaries, shut])).warnings
    assert "'Shut'" in warning and "Open" not in warning


def test_a_field_that_a_kind_does_not_use_is_named():
    warnings = solve_flow(box(boundaries=[Boundary("fixed_heads", [(0, 0, 0)], 15.0, 3.0, 14.0)])).warnings
    assert len(warnings) == 2 and "'conductance'" in warnings[0] and "'bed'" in warnings[1]


def test_a_top_for_each_layer_is_not_taken_for_each_column():
    np.testing.assert_array_equal(box(top=[20, 10]).top, np.full((3, 2), 20))
    np.testing.assert_array_equal(box(top=[np.full((3, 2), 20), np.full((3, 2), 10)]).top, np.full((3, 2), 20))
    np.testing.assert_array_equal(box(top=[[20, 19]]).top, [[20, 19]] * 3)
    for more in ({"top": [20, 12]}, {"recharge": [1e-3, 0]}, {"et_rate": [1e-3, 0]}):
        with pytest.raises(InputError, match="each of the 2 layers"):
            box(**more)


def test_one_name_is_not_its_letters():
    assert Boundary("wells", [(0, 0, 0)], 1.0, names="W1").names == ("W1",)


def test_indices_and_counts_are_never_rounded():
    with pytest.raises(InputError, match="whole numbers"):
        Boundary("wells", [(0, 0, 0)], 1.0, series=0.5)
    with pytest.raises(InputError):
        Schedule(10.0, 2.5)
