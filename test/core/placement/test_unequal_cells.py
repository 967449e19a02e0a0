"""Features lie where they are drawn on rows and columns of any width, at any angle."""

import dataclasses

import numpy as np
import pytest

from phreatic.core import (
    Drain,
    FixedHead,
    Grid,
    Inflow,
    Layer,
    Model,
    ObservationPoint,
    PropertyZone,
    Shape,
    Wall,
    Well,
    add_features,
    build_aquifer,
    solve_flow,
)
from phreatic.core.log import Messages
from phreatic.core.model.grid import from_cells, turned, unturned, with_sizes, x_edges, y_edges
from phreatic.core.placement._edges import inside_rings
from phreatic.core.placement._observer import Observer
from phreatic.core.placement.points import place_points
from phreatic.core.placement.section import cut_section

seeds = pytest.mark.parametrize("seed", range(4))


def uneven(seed):
    """200 m square, with cells that differ up to a hundredfold and in no order."""
    random = np.random.default_rng(seed)
    sizes = [10 ** random.uniform(0, 2, count) for count in (23, 31)]
    corner = Grid(1, 1, 1, 1, 500_000.0, 5_000_000.0, angle=random.uniform(-180, 180))
    return with_sizes(corner, *(200 * one / one.sum() for one in sizes))


def at(grid, points):
    """From metres along the rows and down the columns."""
    return turned(grid, np.array(points, float) * (1, -1) + (grid.west, grid.north))


def on_the_map(model, values):
    summed = np.zeros(model.shape)
    np.add.at(summed, tuple(model.boundaries[0].cells.T), values)
    return summed[0]


def flat_model(grid):
    return Model(grid, k=10.0, top=20.0, bottom=0.0, unconfined=False)


@seeds
def test_a_line_has_its_length_and_its_level_in_each_cell(seed):
    grid = uneven(seed)
    ends = at(grid, [(3, 11), (190, 170)])
    ditches = (
        Drain("Ditch", Shape.line(ends), level=9.0, level_end=5.0, conductance=1.0),
        Drain("Ditch", Shape.line(np.column_stack([ends, (9.0, 5.0)])), conductance=1.0),
    )
    start, stop = unturned(grid, ends)
    x, y = ((edges - start[axis]) / (stop - start)[axis] for axis, edges in enumerate((x_edges(grid), y_edges(grid))))
    enters, leaves = np.maximum.outer(y[:-1], x[:-1]).clip(0, 1), np.minimum.outer(y[1:], x[1:]).clip(0, 1)
    for ditch in ditches:
        model = add_features(flat_model(grid), [ditch])
        placed = model.boundaries[0]
        lengths = np.maximum(leaves - enters, 0) * np.hypot(187, 159)
        assert on_the_map(model, placed.conductance) == pytest.approx(lengths, abs=1e-4) and not model.warnings
        assert placed.value == pytest.approx((9 - 2 * (enters + leaves))[tuple(placed.cells.T[1:])])


@seeds
def test_a_polygon_has_its_area_in_each_column_and_a_zone_takes_the_centres_inside(seed):
    grid = uneven(seed)
    ring = at(grid, [(0, 10), (200, 10), (200, 190), (0, 10)])
    model = add_features(flat_model(grid), [Inflow("Field", Shape.polygon(ring), inflow=1.0)])
    areas = np.diff(0.45 * (x_edges(grid) - grid.west) ** 2)
    assert on_the_map(model, model.boundaries[0].value).sum(axis=0) == pytest.approx(areas, rel=1e-5)
    inside = inside_rings(grid.centres.reshape(-1, 2), [ring])
    zoned = build_aquifer(grid, 20.0, [Layer(bottom=0.0, k=1.0)], [PropertyZone("Z", Shape.polygon(ring), k=2.0)])
    cut = build_aquifer(grid, 20.0, [Layer(bottom=0.0, k=1.0)], domain=Shape.polygon(ring))
    assert ((zoned.k.ravel() == 2) == inside).all() and (np.isfinite(cut.k.ravel()) == inside).all()


@seeds
def test_a_linear_head_is_read_exactly(seed):
    grid = uneven(seed)
    points = from_cells(grid, np.random.default_rng(seed).uniform(0.5, (22.5, 30.5), (50, 2)))
    model = flat_model(grid)
    placed, _ = place_points(model, [ObservationPoint("P", Shape.point(*one)) for one in points], Messages())
    head, true = ((one - (grid.west, grid.north)) @ (0.3, -0.7) for one in (grid.centres, points))
    assert Observer(model, placed).stencil(head[None]).between(head) == pytest.approx(true, abs=1e-6)


@seeds
def test_a_wall_parts_exactly_the_centres_on_its_two_sides(seed):
    grid = uneven(seed)
    ends = at(grid, [(-10, 30), (210, 160)])
    barriers = add_features(flat_model(grid), [Wall("Dyke", Shape.line(ends), resistance=50.0)]).barriers
    left = (grid.centres - ends[0]) @ ((ends[1] - ends[0])[::-1] * (-1, 1)) > 0
    for axis in (1, 2):
        parted = np.argwhere(np.diff(left, axis=axis - 1)).tolist()
        assert sorted(barriers.cells[barriers.axis == axis, 1:].tolist()) == parted


def test_the_end_of_a_wall_in_a_large_cell_does_not_change_it_in_the_small_ones():
    grid = with_sizes(Grid(1, 1, 1, 1), [10.0] * 4, [1.0] * 50 + [100.0])
    barriers = add_features(flat_model(grid), [Wall("Sheet", Shape.line([(20, 0), (20, -110)]), 50.0)]).barriers
    assert barriers.resistance[:50] == pytest.approx(50.0, rel=0.01)
    assert (np.array(grid.row_heights) / barriers.resistance).sum() == pytest.approx(110 / 50)


@pytest.mark.parametrize("angle", [0, 70, 160, 250])
def test_a_well_on_an_open_wall_is_on_the_same_side_whatever_the_grid(angle):
    grid = dataclasses.replace(uneven(0), angle=angle)
    middle = at(grid, (100, 100))
    wall = Wall("Sheet", Shape.line(middle + np.array([(0, -80), (0, 80)])), resistance=50.0)
    model = add_features(flat_model(grid), [wall, Well("W", Shape.point(*(middle - (0.001, 0))), pumping=1.0)])
    assert grid.centres[tuple(model.boundaries[0].cells[0, 1:])][0] > middle[0]


@pytest.mark.parametrize("slope", [0.3, 1.0])
def test_the_leak_through_a_slanting_wall_on_graded_cells_is_that_of_its_length(slope):
    sizes = np.geomspace(0.3, 30, 25)
    grid = with_sizes(Grid(1, 1, 1, 1, angle=25.0), np.r_[sizes[::-1], sizes], np.r_[sizes, sizes[::-1]] / 2)
    side = 2 * sizes.sum()
    ends = at(grid, [(side / 2 - slope * side / 4, 0), (side / 2 + slope * side / 4, side / 2)])
    lakes = [FixedHead(f"{x}", Shape.line(at(grid, [(x, 0), (x, side / 2)])), head=30 + x / side) for x in (0, side)]
    model = add_features(flat_model(grid), [*lakes, Wall("Dyke", Shape.line(ends), resistance=1e5)])
    flows = solve_flow(model).boundary_flows["fixed_heads"]
    assert flows[flows > 0].sum() == pytest.approx(20 * side / 2 * np.hypot(1, slope) / 1e5, rel=1e-3)


def test_flat_layers_fill_rows_of_any_height():
    section = with_sizes(Grid(1, 1, 1, 1, section=True), [5.0, 1.0], [1.0, 4.0, 2.0])
    layers = [Layer(thickness=2.0, k=8.0), Layer(thickness=5.0, k=4.0)]
    assert build_aquifer(section, None, layers).k[:, 0, 0] == pytest.approx([8.0, 5.0, 4.0])


def test_features_lie_in_the_rows_and_columns_of_a_section():
    grid = dataclasses.replace(uneven(1), angle=0.0, section=True, elevation_unit=0.5)
    features = [
        Wall("Dyke", Shape.line(at(grid, [(20, 0), (120, 200)])), resistance=50.0),
        Well("Screen", Shape.line(at(grid, [(150, 0), (150, 200)])), pumping=200.0),
    ]
    model = add_features(Model(grid, k=10.0), features)
    (row, _, column), walls = model.barriers.cells.T, model.barriers
    faces = np.where(walls.axis == 2, 0.5 * np.array(grid.row_heights)[row], np.array(grid.column_widths)[column])
    assert (faces / walls.resistance).sum() == pytest.approx(np.hypot(100, 100) / 50, rel=1e-4)
    assert model.boundaries[0].value == pytest.approx(grid.row_heights)


def test_a_cross_section_shows_the_finest_cells_on_its_line():
    grid = with_sizes(Grid(1, 1, 1, 1, angle=40.0), [500.0, 0.2, 0.2, 499.6], [10.0, 0.001, 10.0])
    along = cut_section(flat_model(grid), at(grid, [(0, 5), (1000, 5)]))
    assert np.bincount(along.columns) == pytest.approx([5000, 2, 2, 4996], abs=1) and not along.notes
    assert cut_section(flat_model(grid), at(grid, [(0, 5), (400, 5)])).grid.columns == 800
    across = cut_section(flat_model(grid), at(grid, [(9, -100), (9, 20)]), cell_height=10.0)
    assert "skip some of the model's cells, which are as small as 0.001" in across.notes[-1]
