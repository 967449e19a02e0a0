"""The maps in reports."""

import numpy as np
import pytest

from phreatic.algorithms.gis.styles import HEADS
from phreatic.algorithms.report import figures
from phreatic.core import Grid
from phreatic.core.model.grid import corners, from_cells


def test_a_map_has_the_large_cells_where_they_lie_however_many_small_ones_there_are():
    grid = Grid(2, 703, 1, 50, 1000, 2000, angle=30, column_widths=(100, 60, *[0.01] * 700, 80))
    axes = figures.map_axes(grid, np.tile(np.arange(703.0), (2, 1)), "", HEADS, contoured=False)
    (cells,) = axes.collections
    assert cells.get_array().reshape(2, -1)[0, [0, 1, -1]].tolist() == [0, 1, 702]
    expected = from_cells(grid, np.array([(0.0, 1), (1, 1), (702, 1), (703, 1)]))
    assert np.asarray(cells.get_coordinates())[1, [0, 1, -2, -1]] == pytest.approx(expected)
    assert axes.get_ylim() == pytest.approx((corners(grid)[:, 1].min(), corners(grid)[:, 1].max()))


def test_the_map_of_a_turned_grid_ends_with_the_site():
    grid = Grid(60, 60, 10, 10, angle=45)
    x, y = np.moveaxis(grid.centres, -1, 0)
    axes = figures.map_axes(grid, np.where((abs(x - 420) < 200) & (abs(y) < 150), x, np.nan), "", HEADS)
    assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx((220, 620, -150, 150), abs=7.1)
