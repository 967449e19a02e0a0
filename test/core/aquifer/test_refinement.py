"""What a refined grid promises, on random sites."""

import dataclasses

import numpy as np
import pytest

from phreatic.core import Grid, InputError, Shape, refine_grid
from phreatic.core.aquifer.refinement import refined_shape
from phreatic.core.model.grid import from_cells, heights, in_cells, turned, widths


def random_site(seed):
    rng = np.random.default_rng(seed)
    angle = rng.choice([0.0, rng.uniform(-180, 180)])
    grid = Grid(int(rng.integers(3, 40)), int(rng.integers(3, 40)), 100.0, 80.0, 5e5, 5.9e6, angle=angle)
    shapes = []
    for kind in rng.integers(0, 4, rng.integers(1, 9)):
        places = rng.uniform(0, 1, 2) * (grid.columns, grid.rows) + rng.normal(0, 0.7, (3, 2))
        points = from_cells(grid, np.clip(places, 0, (grid.columns, grid.rows)) * 0.999 + 0.001)
        shapes.append([Shape.line(points), Shape.polygon(points), Shape.point(*points[0])][min(kind, 2)])
    return grid, shapes, rng.choice([0.5, 2.0, 7.0, 30.0, 90.0], len(shapes))


@pytest.mark.parametrize("seed", range(60))
def test_cells_are_fine_over_each_shape_and_widen_gently(seed):
    coarse, shapes, sizes = random_site(seed)
    grid = refine_grid(coarse, shapes, sizes)
    assert (grid.rows, grid.columns) == refined_shape(coarse, shapes, sizes)
    assert (grid.east, grid.south) == pytest.approx((coarse.east, coarse.south), abs=1e-6)
    for axis, (found, largest) in enumerate([(widths(grid), 100), (heights(grid), 80)]):
        assert abs(np.diff(np.log(found))).max() <= np.log(1.5) + 1e-6
        assert min(sizes.min(), largest) / 1.5 <= found.min() <= found.max() <= largest * (1 + 1e-6)
        for shape, size in zip(shapes, sizes):
            cells = in_cells(grid, shape.parts[0])[:, axis].astype(int)
            assert found[cells.min() : cells.max() + 1].max() <= size * (1 + 1e-6)


def test_wells_lie_at_centres_and_distant_cells_keep_about_their_size():
    points = np.array([(730.0, -1210.0), (3141.0, -2718.0)])
    grid = refine_grid(Grid(40, 40, 100.0, 100.0), [Shape.point(*point) for point in points], 2.0)
    assert in_cells(grid, points) % 1 == pytest.approx(0.5)
    assert widths(grid)[in_cells(grid, points)[:, 0].astype(int)] == pytest.approx(2.0)
    assert 90 < grid.cell_width <= 100


def test_a_site_and_its_grid_can_be_turned_together():
    coarse, corner = Grid(20, 30, 50.0, 50.0), np.array([(200.0, -300.0), (420.0, -310.0), (400.0, -700.0)])
    other = dataclasses.replace(coarse, angle=117.0)
    plain, moved = (
        refine_grid(coarse, [Shape.line(corner)], 5),
        refine_grid(other, [Shape.line(turned(other, corner))], 5),
    )
    assert moved.column_widths + moved.row_heights == pytest.approx(plain.column_widths + plain.row_heights)


def test_only_what_lies_in_the_grid_counts():
    coarse = Grid(10, 10, 100.0, 100.0)
    assert refine_grid(coarse, [Shape.point(500, 40), Shape.line([(0, 9), (900, 90)])], 5) == coarse
    assert refine_grid(coarse, [Shape.point(500, -500)], 100) == coarse
    around = refine_grid(coarse, [Shape.polygon([(-9, 9), (2000, 9), (2000, -2000), (-9, -2000)])], 50)
    assert widths(around) == pytest.approx(np.full(20, 50.0))
    out_and_back = refine_grid(coarse, [Shape.line([(50, -50), (50, 500), (950, 500), (950, -50)])], 5)
    assert widths(out_and_back)[out_and_back.columns // 2] > 80


@pytest.mark.parametrize(("size", "words"), [(0, "above zero"), ([1, 2], "one for each"), (1e-6, "Raise `cell_size`")])
def test_refusals(size, words):
    with pytest.raises(InputError, match=words):
        refine_grid(Grid(10, 10, 100.0, 100.0), [Shape.line([(0, 0), (900, -900)])], size)
