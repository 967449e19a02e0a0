"""The multigrid solvers against a direct solve."""

import dataclasses

import numpy as np
import pytest
from random_models import field, graded_sizes
from scipy.sparse.linalg import spsolve

from phreatic.core import Boundary, Grid, Model, _threads, solve_flow
from phreatic.core._compile import COMPILED
from phreatic.core._linear import lines
from phreatic.core._linear.solver import ALGEBRAIC, GEOMETRIC, Solver
from phreatic.core._linear.stencil import Stencil
from phreatic.core.arrays import neighbours
from phreatic.core.model.grid import with_sizes

pytestmark = pytest.mark.skipif(not COMPILED, reason="multigrid runs only compiled")


def matrix_of(k, weights=(1.0, 1.0, 1.0), drift=0.0):
    matrix = Stencil(k.shape, symmetric=not drift)
    for axis, weight in enumerate(weights):
        first, second = neighbours(k, axis)
        coupling = weight * first * second / (first + second + 1e-300)
        neighbours(matrix.upper[axis].reshape(k.shape), axis)[0][...] = coupling
        neighbours(matrix.lower[axis].reshape(k.shape), axis)[0][...] = coupling * (1 + drift * (axis == 2))
    matrix.surplus[:] = 1e-9 * k.ravel()
    matrix.surplus.reshape(k.shape)[..., -1] = k[..., -1]
    matrix.update_diagonal()
    return matrix


def solved(matrix):
    b, x = np.random.default_rng(0).random(matrix.size) * (matrix.diagonal > 0), np.zeros(matrix.size)
    solver = Solver(matrix)
    solver.update()
    assert solver.solve(b, x, 1e-9 * b.sum())
    np.testing.assert_allclose(x, spsolve(matrix.to_sparse().to_scipy(), b), rtol=1e-5)
    return solver


@pytest.mark.parametrize(
    ("shape", "weights", "drift"),
    [
        ((1, 50, 51), (1, 1, 1), 0),
        ((1, 200, 203), (1, 1, 1), 0),
        ((5, 41, 60), (1e4, 1, 1), 0),
        ((1, 90, 90), (1, 100, 1), 0),
        ((30, 1, 301), (1, 1, 1), 0),
        ((1, 2001, 1), (1, 1, 1), 0),
        ((3, 60, 60), (0.01, 1, 1), 0.5),
    ],
)
def test_smooth_fields_take_few_geometric_cycles_at_any_size(shape, weights, drift):
    solver = solved(matrix_of(np.exp(field(np.random.default_rng(1), shape, 4)), weights, drift))
    assert solver.method == GEOMETRIC
    assert solver.iterations <= 25  # for nine orders of magnitude


@pytest.mark.parametrize("length", [0.1, 3])
@pytest.mark.parametrize("drift", [0, 0.05])
def test_contrasts_of_1e8_and_ragged_outlines_go_to_algebraic_multigrid(length, drift):
    rng, shape = np.random.default_rng(2), (3, 70, 70)
    k = np.where(field(rng, shape, length) > 0, 1e8, 1.0) * (field(rng, shape[1:], 2) > -1)
    solver = solved(matrix_of(k, drift=drift))
    assert solver.method == ALGEBRAIC
    assert solver.iterations <= 50


@pytest.mark.parametrize(
    ("shape", "narrowest", "roughness", "unconfined"),
    [
        ((1, 150, 141), [70], 4, False),
        ((1, 120, 120), [20, 50, 90], 0.1, False),
        ((1, 100, 100), range(20, 80), 4, True),
        ((5, 61, 70), [15, 45], 4, False),
        ((3, 61, 70), [0, 60], 4, True),
        ((20, 1, 200), [50, 150], 4, False),
    ],
)
def test_cells_that_differ_a_hundredfold_take_hardly_more_cycles(shape, narrowest, roughness, unconfined):
    layers, rows, columns = shape
    k = 10 * np.exp(field(np.random.default_rng(3), shape, roughness))
    k[:, rows - rows // 8 :, -9:] = np.nan
    west = Boundary("fixed_heads", [(layers - 1, row, 0) for row in range(rows)], 45.0)
    bottoms = np.linspace(20, 0, layers)
    equal = Model(
        Grid(rows, columns, 50.0, 50.0), k, 90.0, bottoms, recharge=1e-5, unconfined=unconfined, boundaries=[west]
    )
    grid = with_sizes(equal.grid, graded_sizes(columns, narrowest), graded_sizes(rows, narrowest))
    before, after = (solve_flow(model).convergence for model in (equal, dataclasses.replace(equal, grid=grid)))
    assert after.method == GEOMETRIC
    assert after.linear_iterations <= 1.5 * before.linear_iterations


@pytest.mark.parametrize(("unconfined", "narrowest"), [(False, []), (True, []), (True, range(10, 30))])
def test_no_head_depends_on_the_number_of_threads(unconfined, narrowest, monkeypatch):
    monkeypatch.setattr(_threads, "_CELLS_IN_A_BAND", 500)
    k = np.exp(np.random.default_rng(0).normal(size=(3, 45, 37)))
    grid = with_sizes(Grid(45, 37, 1.0, 1.0), graded_sizes(37, narrowest) / 10, graded_sizes(45, narrowest) / 10)
    monkeypatch.setattr(lines, "_LANES", 2)
    model = Model(grid, k, 30.0, [20.0, 10.0, 0.0], unconfined=unconfined, recharge=1e-3)
    model = dataclasses.replace(model, boundaries=[Boundary("fixed_heads", [(2, 44, 3)], 22.0)])
    heads = []
    for count in (1, 2, 4):
        monkeypatch.setattr(_threads, "thread_count", lambda count=count: count)
        heads.append(solve_flow(model).head)
    assert np.array_equal(heads[0], heads[1], equal_nan=True) and np.array_equal(heads[0], heads[2], equal_nan=True)
