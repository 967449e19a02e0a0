"""The multigrid solvers against a direct solve."""

import dataclasses

import numpy as np
import pytest
from random_models import field
from scipy.sparse.linalg import spsolve

from phreatic.core import Boundary, Grid, Model, _threads, solve_flow
from phreatic.core._compile import COMPILED
from phreatic.core._linear.solver import ALGEBRAIC, GEOMETRIC, Solver
from phreatic.core._linear.stencil import Stencil
from phreatic.core.arrays import neighbours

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


@pytest.mark.parametrize("unconfined", [False, True])
def test_no_head_depends_on_the_number_of_threads(unconfined, monkeypatch):
    monkeypatch.setattr(_threads, "_CELLS_IN_A_BAND", 500)
    k = np.exp(np.random.default_rng(0).normal(size=(3, 45, 37)))
    model = Model(Grid(45, 37, 10.0, 10.0), k, 30.0, [20.0, 10.0, 0.0], unconfined=unconfined, recharge=1e-3)
    model = dataclasses.replace(model, boundaries=[Boundary("fixed_heads", [(2, 44, 3)], 22.0)])
    heads = []
    for count in (1, 2, 4):
        monkeypatch.setattr(_threads, "thread_count", lambda count=count: count)
        heads.append(solve_flow(model).head)
    assert np.array_equal(heads[0], heads[1], equal_nan=True) and np.array_equal(heads[0], heads[2], equal_nan=True)
