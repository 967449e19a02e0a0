"""Rasters onto graded and turned grids, and those grids back onto pixels."""

import types

import numpy as np
import pytest
from gis import CRS, NORTH, WEST, write_raster
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProject,
    QgsRectangle,
)

from phreatic.algorithms.gis import geometries, pixel_map
from phreatic.algorithms.gis.band import Band
from phreatic.algorithms.gis.contours import contour_lines
from phreatic.algorithms.gis.crs import wkt_of
from phreatic.algorithms.gis.north_up import as_pixels, describe_pixels, pixels_of
from phreatic.algorithms.gis.overlaps import shared_areas
from phreatic.algorithms.gis.rasters import RasterReader
from phreatic.core import Grid, Shape, refine_grid
from phreatic.core.model.grid import cell_areas, from_cells, in_cells

RUN = types.SimpleNamespace(
    note=lambda _: None, check_cancel=lambda: None, gdal_callback=None, context=QgsProcessingContext()
)
SIZES = (40.0, 25.0, 12.0, 3.0, 0.4, 0.4, 7.0, 30.0)


def graded(angle):
    crs = wkt_of(QgsCoordinateReferenceSystem(CRS))
    return Grid(7, 8, 1, 1, WEST, NORTH, crs, angle=angle, column_widths=SIZES, row_heights=SIZES[:0:-1])


def nodes_of(grid):
    return from_cells(grid, np.stack(np.meshgrid(np.arange(grid.columns + 1.0), np.arange(grid.rows + 1.0)), axis=-1))


def band_of(path, crs=CRS, number=1):
    return Band("K_RASTER", "k", "k", gdal.Open(path), number, QgsCoordinateReferenceSystem(crs), [])


def plane(x, y):
    return 20 + 0.03 * (x - WEST) - 0.05 * (y - NORTH)


@pytest.mark.parametrize("angle", [0, 1e-3, 33, 45, 90, -160])
def test_shared_areas_are_those_of_the_polygons(angle):
    grid = Grid(3, 4, 1, 1, 3.0, 3.0, angle=angle, column_widths=(2.5, 0.01, 1.0, 4.0), row_heights=(0.02, 1.0, 5.0))
    nodes = nodes_of(grid)
    found = shared_areas(nodes, (5, 6)).toarray().reshape(3, 4, 5, 6)
    for row, column in np.ndindex(3, 4):
        ring = nodes[[row, row, row + 1, row + 1], [column, column + 1, column + 1, column]]
        cell = QgsGeometry.fromPolygonXY([[QgsPointXY(*corner) for corner in ring]])
        boxes = (QgsGeometry.fromRect(QgsRectangle(x, y, x + 1, y + 1)) for y, x in np.ndindex(5, 6))
        exact = [cell.intersection(box).area() for box in boxes]
        assert found[row, column].ravel() == pytest.approx(exact, abs=1e-4 * min(cell.area(), 1))


@pytest.mark.parametrize("angle", [0, 33])
def test_means_keep_a_rasters_total_in_any_blocks_and_for_every_band(angle, tmp_path, monkeypatch):
    grid = graded(angle)
    west, north = from_cells(grid, np.array([3.0, 3.0])) + np.array([-12, 12])
    values = np.zeros((2, 200, 200))
    values[:, 92:108, 92:108] = np.random.default_rng(1).random((2, 16, 16))
    path = write_raster(tmp_path / "r.tif", values, (west - 138, 1.5, 0, north + 138, 0, -1.5))
    whole = RasterReader(RUN, band_of(path), grid).read(band_of(path))
    monkeypatch.setattr(pixel_map, "PIXELS_AT_ONCE", 900)
    reader = RasterReader(RUN, band_of(path), grid)
    means = [reader.read(band_of(path, number=number)) for number in (1, 2)]
    assert means[0] == pytest.approx(whole, abs=1e-9)
    assert (means * cell_areas(grid)).sum(axis=(1, 2)) == pytest.approx(values.sum(axis=(1, 2)) * 1.5**2, rel=1e-5)
    assert whole[0, 0] == 0


@pytest.mark.parametrize("angle", [0, 33])
@pytest.mark.parametrize(("crs", "step", "shift"), [(CRS, 5, 0), ("EPSG:4326", 6e-5, 0), ("EPSG:4326", 6e-5, 360)])
def test_a_plane_is_interpolated_in_small_cells_and_averaged_in_large_ones(angle, crs, step, shift, tmp_path):
    to_grid = QgsCoordinateTransform(*map(QgsCoordinateReferenceSystem, (crs, CRS)), QgsProject.instance())
    west, north = to_grid.transform(WEST - 20, NORTH + 90, QgsCoordinateTransform.ReverseTransform)
    row, column = np.mgrid[:50, :55] + 0.5
    values = np.vectorize(lambda x, y: plane(*to_grid.transform(x, y)))(west + step * column, north - step * row)
    band = band_of(write_raster(tmp_path / "top.tif", values, (west + shift, step, 0, north, 0, -step), crs), crs)
    grid = graded(angle)
    smooth, stepped = RasterReader(RUN, band, grid).interpolate(band, 1.0)
    expected = plane(*np.moveaxis(grid.centres, -1, 0))
    small = (np.array(grid.row_heights)[:, None] < 4) | (np.array(grid.column_widths) < 4)
    assert smooth[small] == pytest.approx(expected[small], abs=1e-6)
    assert (smooth[~small] == stepped[~small]).all() and smooth == pytest.approx(expected, abs=0.03)
    assert abs(stepped - expected).max() > 0.05


@pytest.mark.parametrize("angle", [0, 33, 90])
def test_pixels_show_every_cell_where_it_lies_and_nothing_outside(angle):
    grid = graded(angle)
    pixels, numbers = pixels_of(grid), np.arange(56.0).reshape(1, 7, 8)
    (shown,) = as_pixels(grid, pixels, numbers)
    assert set(shown[~np.isnan(shown)]) == set(range(56))
    assert "too many" not in describe_pixels(grid, 1)
    row, column = np.indices(shown.shape) + 0.5
    places = in_cells(grid, np.stack([pixels.west + column * pixels.width, pixels.north - row * pixels.height], -1))
    inside = ((places > 0) & (places < (8, 7))).all(axis=-1)
    assert np.array_equal(shown, np.where(inside, np.floor(places) @ (1, 8), np.nan), equal_nan=True)


@pytest.mark.parametrize("angle", [0, 33])
def test_pixels_that_are_larger_than_the_cells_keep_every_peak_and_hollow(angle):
    coarse = Grid(40, 40, 200, 200, angle=angle)
    wells = from_cells(coarse, np.array([(9.3, 8.1), (20.6, 31.2), (33.3, 17.7)]))
    grid = refine_grid(coarse, [Shape.point(*well) for well in wells], 0.1)
    column, row = in_cells(grid, wells).astype(int).T
    values = np.zeros((20, grid.rows, grid.columns))
    values[0, row, column] = 5, 3, -2
    pixels = pixels_of(grid, len(values))
    shown = next(as_pixels(grid, pixels, values))
    assert pixels.width > 5 and shown.size <= 800_000 and "too many" in describe_pixels(grid, 20)
    across, down = ((wells - pixels[:2]) / (pixels.width, -pixels.height)).astype(int).T
    assert shown[down, across].tolist() == [5, 3, -2] and np.nansum(abs(shown)) == 10


@pytest.mark.parametrize("angle", [0, 33])
def test_contours_and_outlines_follow_the_true_centres(angle):
    grid = graded(angle)
    values = plane(*np.moveaxis(grid.centres, -1, 0))
    found = [(*vertex, level) for line, level in contour_lines(RUN, grid, values, 0.25) for vertex in line.asPolyline()]
    x, y, level = np.transpose(found)
    places = in_cells(grid, np.stack([x, y], axis=-1))
    between_centres = ((places > 0.499) & (places < (7.501, 6.501))).all(axis=1)
    assert between_centres.sum() > 50 and ((places > -1e-6) & (places < (8.001, 7.001))).all()
    assert plane(x, y)[between_centres] == pytest.approx(level[between_centres], abs=1e-5)
    whole = geometries.above(RUN, grid, np.full((7, 8), 9.0), 1.0)
    cut_corners = (40 + 30) * (30 + 25) / 8
    assert whole.area() == pytest.approx(cell_areas(grid).sum() - cut_corners, rel=1e-4)
    assert all(whole.contains(QgsPointXY(*centre)) for centre in grid.centres[1:-1].reshape(-1, 2))
