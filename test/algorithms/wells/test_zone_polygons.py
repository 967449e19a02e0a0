"""The core's outlines and unions, against GEOS."""

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsRectangle

from phreatic.algorithms.gis.geometries import multipolygon
from phreatic.core import Grid, Shape
from phreatic.core.placement._edges import inside_rings
from phreatic.core.zones import polygons
from phreatic.core.zones._pixels import with_neighbours

FAR = np.array([32_500_000.123, 5_900_000.789])


def boxes(rng):
    """On whole numbers, so that many share edges and corners."""
    (x, y), (width, height) = rng.integers(8, size=2), rng.integers(1, 4, size=2)
    return Shape.polygon([(x, y), (x + width, y), (x + width, y + height), (x, y + height)])


def triangles(rng):
    """With corners on each other's edges, and three edges through one point."""
    while not polygons.area(triangle := Shape.polygon(rng.integers(6, size=(3, 2)))):
        pass
    return triangle


def slivers(rng):
    """Nearly parallel, and about as thin as the lattice that unions are rounded to."""
    wobble = rng.normal(size=(3, 2)) * 10 ** rng.uniform(-6, -3)
    return Shape.polygon(np.array([(0, 0), (1000, 300), (1000, 300)]) + wobble)


def circles(rng):
    return polygons.circle(FAR + 10 * rng.integers(5, size=2), 5 * rng.integers(1, 4))


def frames(rng):
    """With holes, and so with islands in holes."""
    centre, radius = FAR + rng.normal(size=2), rng.uniform(1, 40)
    return Shape.polygon(*polygons.circle(centre, radius).parts, polygons.circle(centre, 0.95 * radius).parts)


def apart(one, other):
    return one.symDifference(other).area()


@pytest.mark.parametrize(("draw", "count"), [(boxes, 40), (triangles, 40), (slivers, 40), (circles, 15), (frames, 5)])
def test_unions_are_valid_nested_and_those_of_geos(draw, count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        groups = [[draw(rng) for _ in range(rng.integers(1, 11))] for _ in range(3)]
        given, inner = [], None
        for group, shape in zip(groups, polygons.nested(groups)):
            given += [multipolygon(one) for one in group]
            found, expected = multipolygon(shape), QgsGeometry.unaryUnion(given)
            rounding = 1e-8 * expected.boundingBox().width() * sum(one.length() for one in given)
            assert found.isGeosValid(), seed
            assert polygons.area(shape) == pytest.approx(found.area(), abs=rounding), seed
            assert apart(found, expected) <= rounding, seed
            assert inner is None or inner.isEmpty() or found.contains(inner), seed
            inner = found


@pytest.mark.parametrize("draw", [boxes, triangles, circles])
def test_parts_are_cut_off_exactly_at_their_zones(draw):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        groups, parts = ([[draw(rng) for _ in range(3)] for _ in range(2)] for _ in range(2))
        for zone, part, whole in zip(*polygons.nested_with_parts(groups, parts), polygons.nested(parts)):
            zone, part, whole = map(multipolygon, (zone, part, whole))
            assert part.isEmpty() or (part.isGeosValid() and zone.contains(part)), seed
            assert part.area() == pytest.approx(zone.intersection(whole).area(), abs=1e-6 * whole.area()), seed


def test_a_gallery_of_many_points_has_one_outline():
    along = np.linspace(0, 2000, 400)
    shape = polygons.union([polygons.circle(FAR + np.array([0, y]), 50) for y in along])
    assert len(shape.parts) == 1
    assert polygons.area(shape) == pytest.approx(2000 * 100 + np.pi * 50**2, rel=1e-3)


def test_a_hole_that_touches_the_outline_is_a_ring_of_its_own():
    cells = [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 1)]
    shape = polygons.union([Shape.polygon([(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)]) for x, y in cells])
    assert [polygons.area(Shape(2, (ring,))) for ring in shape.parts] == [8, -1]
    assert multipolygon(shape).isGeosValid()


@pytest.mark.parametrize("seed", range(15))
def test_an_outline_is_valid_and_holds_the_pixels_of_its_mask(seed):
    rng, grid = np.random.default_rng(seed), Grid(60, 80, 0.37, 0.37, *FAR)
    noise = rng.random((60, 80))
    mask = np.pad((noise < rng.uniform(0.4, 0.7))[2:-2, 2:-2], 2)
    blocks = np.pad((noise[:7, :9] < 0.5).repeat(8, 0).repeat(8, 1), ((2, 2), (4, 4)))
    for one in (mask, noise < 0.02, blocks):
        shape = polygons.outline(grid, one)
        found, (row, column) = multipolygon(shape), np.nonzero(with_neighbours(one))
        assert found.isGeosValid() and sum(map(len, shape.parts)) <= 500
        centres = np.stack([grid.x[column], grid.y[row]], axis=1)
        assert inside_rings(centres, [ring[:, :2] for ring in shape.parts]).all()
    assert 0 < found.area() - blocks.sum() * 0.37**2 < 2.5 * 0.37 * found.length()


def test_pinholes_are_filled_but_neither_a_speck_nor_a_strip_one_pixel_wide_is_lost():
    mask = np.zeros((50, 200), bool)
    mask[5:45, 5:45] = mask[20, 45:195] = mask[40, 100] = True
    mask[10:14, 10:14] = mask[25:35, 25:35] = False
    shape = polygons.outline(Grid(50, 200, 1.0, 1.0), mask)
    assert len(shape.parts) == 3
    for box in ((40, -21, 195, -20), (100, -41, 101, -40), (9, -15, 15, -9)):
        assert multipolygon(shape).contains(QgsGeometry.fromRect(QgsRectangle(*box)))


def test_an_empty_mask_has_an_empty_outline():
    shape = polygons.outline(Grid(5, 5, 1.0, 1.0), np.zeros((5, 5), bool))
    assert (shape.parts, polygons.area(shape), multipolygon(shape).isEmpty()) == ((), 0, True)
