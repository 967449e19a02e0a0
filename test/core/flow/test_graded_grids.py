"""Flow on rows and columns of varying width, and on a grid at an angle."""

import numpy as np
import pytest

from phreatic.core import Boundary, Grid, Model, Schedule, pore_velocity, read_model, solve_flow


def uneven_grid(seed, rows, columns, **more):
    """The sizes differ a hundredfold, in no order."""
    widths, heights = (tuple(10 ** np.random.default_rng([seed, n]).uniform(0, 2, n)) for n in (columns, rows))
    return Grid(rows, columns, 1.0, 1.0, column_widths=widths, row_heights=heights, **more)


def held_outline(grid, head):
    ring = np.ones((1, grid.rows, grid.columns), bool)
    ring[:, 1:-1, 1:-1] = False
    return Boundary("fixed_heads", np.argwhere(ring), head[ring[0]])


@pytest.mark.parametrize(("angle", "ratio", "direction"), [(0, 1, 0), (25, 0.1, 25), (0, 0.1, 30), (-70, 0.2, 55)])
def test_a_linear_head_and_its_velocity_are_exact(angle, ratio, direction, tmp_path):
    grid, gradient = uneven_grid(1, 14, 17, angle=angle), np.array([0.002, -0.003])
    exact = 50 + grid.centres @ gradient
    model = Model(
        grid, 8.0, 10.0, 0.0, anisotropy=ratio, anisotropy_angle=direction, boundaries=[held_outline(grid, exact)]
    )
    assert solve_flow(model, path=tmp_path / "m.phreatic").head[0] == pytest.approx(exact, abs=1e-5)
    main = np.array([np.cos(np.radians(direction)), np.sin(np.radians(direction))])
    velocity = -8.0 * (ratio * gradient + (1 - ratio) * main * (main @ gradient)) / 0.25
    found = pore_velocity(read_model(tmp_path / "m.phreatic"))[:2, 0, 1:-1, 1:-1].reshape(2, -1).T
    assert abs(found - velocity).max() < 1e-3 * np.hypot(*velocity)


def test_what_acts_on_an_area_moves_a_level_water_table_evenly():
    model = Model(
        uneven_grid(2, 6, 7), 5.0, 10.0, [5.0, 0.0], recharge=3e-3, et_rate=2e-3, et_depth=4.0, sy=0.1, ss=0.0,
        initial_head=8.0, schedule=Schedule(10.0, 1),
    )  # fmt: skip
    assert solve_flow(model).head == pytest.approx(8.0 + (3e-3 - 1e-3) / (0.1 / 10 + 2e-3 / 4), abs=1e-6)
