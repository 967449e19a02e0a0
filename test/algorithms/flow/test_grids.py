"""Refined and turned grids, from the dialog to the map."""

import re

import numpy as np
import pytest
from gis import NORTH, WEST, box_model, extent, layer, refusal, run, write_raster
from osgeo import gdal
from qgis.core import QgsMeshDatasetIndex, QgsMeshLayer, QgsPointXY, QgsRasterLayer, QgsVectorLayer

from phreatic.core import Grid, InputError, Shape, read_model, refine_grid
from phreatic.core.model import limits
from phreatic.core.model.grid import cell_areas, corners, heights, in_cells, turned_vectors, widths

TEMPORARY = "TEMPORARY_OUTPUT"
MIDDLE = "POINT (55 -25)"
WHOLE = "POLYGON ((0 0, 100 0, 100 -50, 0 -50, 0 0))"


def turned_wkt(points, angle):
    return ", ".join(f"{x!r} {y!r}" for x, y in turned_vectors(np.array(points, float), angle).tolist())


def dressed_mesh(outcome):
    mesh = QgsMeshLayer(outcome["SERIES"], "series", "mdal")
    details = outcome.context.layerToLoadOnCompletionDetails(outcome["SERIES"])
    details.postProcessor().postProcessLayer(mesh, outcome.context, outcome.feedback)
    mesh.updateTriangularMesh()
    return mesh


@pytest.mark.parametrize("angle", [0, 30])
def test_every_output_shows_uniform_flow_where_it_is_on_the_map(angle, tmp_path):
    def ends(x, **fields):
        return layer((f"LINESTRING ({turned_wkt([(x, 0), (x, -50)], angle)})", fields))

    outline = turned_wkt([(0, 0), (100, 0), (100, -50), (0, -50), (0, 0)], angle)
    spots = [f"POINT ({turned_wkt([place], angle)})" for place in ((30, -20), (75, -35), (900, 0))]
    outcome = run("flow", **box_model(
        EXTENT=None, DOMAIN=layer((f"POLYGON (({outline}))", {})),
        GRID_ANGLE=angle, REFINE=layer((spots[0], {"cell_size": 1}), (spots[1], {}), (spots[2], {"name": "far"})),
        REFINE_CELL_SIZE=3, FIXED_HEADS=ends(0, head=5), INFLOWS=ends(100, inflow=0.2), CELLS=tmp_path / "cells.gpkg",
        CONTOURS=TEMPORARY, BOUNDARY_FLOWS=TEMPORARY, SERIES=tmp_path / "s.nc", VELOCITY=TEMPORARY, REPORT=TEMPORARY,
    ))  # fmt: skip
    grid = read_model(outcome["MODEL"]).model.grid
    assert (grid.west, grid.north, grid.angle) == pytest.approx((WEST, NORTH, angle), abs=1e-6)
    assert 0.66 < widths(grid).min() <= 1 and f"{grid.columns} columns" in outcome.notes and "'far'" in outcome.warnings

    def head(x, y):
        along = turned_vectors(np.stack([x - WEST, y - NORTH], axis=-1), -angle)[..., 0]
        return 5 + 0.01 * (along - widths(grid)[0] / 2)

    cells = list(outcome.layer("CELLS").getFeatures())
    assert [cell.geometry().area() for cell in cells] == pytest.approx(cell_areas(grid).ravel(), rel=1e-6)
    assert (cells[-1]["row"], cells[-1]["column"]) == (grid.rows, grid.columns)
    x, y = np.transpose([tuple(cell.geometry().centroid().asPoint()) for cell in cells])
    assert [cell["head_1"] for cell in cells] == pytest.approx(head(x, y), abs=1e-5)
    assert QgsVectorLayer(outcome["CELLS"]).renderer().classAttribute() == "head_1"

    west, width, shear, north, twist, height = gdal.Open(outcome["HEAD"]).GetGeoTransform()
    (pixels,) = outcome.raster()
    assert shear == twist == 0 and np.isfinite(pixels).sum() * width * -height == pytest.approx(5000, rel=0.01)
    assert pixels[((y - north) / height).astype(int), ((x - west) / width).astype(int)] == pytest.approx(head(x, y))

    for line in outcome.layer("CONTOURS").getFeatures():
        assert head(*np.transpose([*map(tuple, line.geometry().asPolyline())])) == pytest.approx(line["head"], abs=1e-5)
    points = np.array([tuple(one.geometry().asPoint()) for one in outcome.layer("BOUNDARY_FLOWS").getFeatures()])
    places = [(row["column"] - 0.5, row["row"] - 0.5) for row in outcome.rows("BOUNDARY_FLOWS")]
    assert in_cells(grid, points) == pytest.approx(np.array(places), abs=1e-6) and len(places) == 2 * grid.rows

    mesh, cell = dressed_mesh(outcome), int(cell_areas(grid).argmin())
    shown, place = mesh.rendererSettings(), QgsPointXY(x[cell], y[cell])
    value, arrow = (
        mesh.datasetValue(QgsMeshDatasetIndex(group, 0), place)
        for group in (shown.activeScalarDatasetGroup(), shown.activeVectorDatasetGroup())
    )
    velocity = turned_vectors(np.array([-0.08, 0]), angle)
    assert (value.scalar(), arrow.x(), arrow.y()) == pytest.approx((head(x, y)[cell], *velocity), abs=1e-5)
    assert np.nanmedian(outcome.raster("VELOCITY")[1:3], axis=(1, 2)) == pytest.approx(velocity, abs=1e-5)


def test_turning_the_grid_of_an_extent_adds_no_land():
    outcome = run("flow", **box_model(CELL_SIZE=2, GRID_ANGLE=-50, RECHARGE=1e-3, BUDGET=TEMPORARY))
    recharge = next(row["inflow"] for row in outcome.rows("BUDGET") if row["term"] == "recharge")
    assert recharge == pytest.approx(5, rel=0.04) and "outline of EXTENT" in outcome.notes


def test_rings_that_do_not_end_at_their_start_are_closed():
    outline = layer(("POLYGON ((0 0, 100 0, 100 -50, 0 -50), (30 -10, 50 -10, 50 -30, 30 -30))", {}))
    assert np.isfinite(run("flow", **box_model(DOMAIN=outline)).raster()).sum() == 46


def test_a_grid_that_is_turned_as_a_raster_is_takes_its_pixels(tmp_path):
    k = np.random.default_rng(0).uniform(1, 2, (5, 10))
    raster = write_raster(tmp_path / "k.tif", k, (WEST, 8, 6, NORTH, 6, -8))
    outcome = run("flow", **box_model(
        EXTENT=None, CELL_SIZE=None, K_RASTER=raster, GRID_ANGLE=np.degrees(np.arctan2(6, 8)), FIXED_HEADS=None,
        SURFACE_LEAKANCE=1, RECHARGE=1e-3,
    ))  # fmt: skip
    model = read_model(outcome["MODEL"]).model
    assert np.array_equal(model.k[0], k) and corners(model.grid)[2] == pytest.approx([WEST + 110, NORTH + 20], abs=1e-6)


def test_a_section_is_refined_in_its_rows_too():
    outcome = run("flow", **box_model(ORIENTATION="section", REFINE=layer((MIDDLE, {"cell_size": 1})), CELLS=TEMPORARY))
    grid = read_model(outcome["MODEL"]).model.grid
    assert heights(grid).min() <= 1 and len(outcome.rows("CELLS")) == grid.rows * grid.columns
    assert outcome.raster() == pytest.approx(5)


@pytest.mark.parametrize(
    ("shape", "fields", "more", "words"),
    [
        (MIDDLE, {"name": "W"}, {}, ["'W'", "cell_size is empty", "give REFINE_CELL_SIZE"]),
        (MIDDLE, {"cell_size": 0}, {}, ["REFINE", "cell_size is '0'", "above zero"]),
        (MIDDLE, {"cell_size": 11}, {}, ["cell_size is '11'", "cell size, 10"]),
        (MIDDLE, {}, {"REFINE_CELL_SIZE": 20}, ["REFINE_CELL_SIZE is 20", "cell size, 10"]),
        (MIDDLE, {}, {"REFINE_CELL_SIZE": -1}, ["REFINE_CELL_SIZE is -1", "above 0"]),
        ("POINT (500 0)", {"cell_size": 1}, {}, ["REFINE", "outside the grid"]),
        (WHOLE, {"cell_size": 1e-4}, {}, ["too large", "would fit", "REFINE_CELL_SIZE"]),
        (MIDDLE, {"cell_size": 1}, {"ORIENTATION": "section", "GRID_ANGLE": 5}, ["GRID_ANGLE is 5", "Leave it empty"]),
    ],
)
def test_a_bad_grid_is_refused_with_the_cure(shape, fields, more, words):
    error = refusal("flow", **box_model(REFINE=layer((shape, fields)), **more))
    assert all(word in error for word in words), error


def test_the_size_that_is_advised_fits_and_is_not_much_too_large(monkeypatch):
    monkeypatch.setattr(limits, "physical_memory", lambda: 1e5 * limits.BYTES_PER_CELL / 0.85)
    coarse, area = Grid(50, 50, 100, 100), [Shape.polygon([(900, -900), (2000, -900), (2000, -3000)])]
    with pytest.raises(InputError, match="refined cell smaller") as refused:
        limits.check_size(refine_grid(coarse, area, 2), 3)
    fitting = refine_grid(coarse, area, float(re.search(r"than ([\d.]+)", str(refused.value))[1]))
    assert 0.6e5 < 3 * fitting.rows * fitting.columns <= 1e5
    with pytest.raises(InputError, match=r"Leave out the refinement.*would fit"):
        limits.check_size(fitting, 100)


@pytest.mark.parametrize(("start", "variable"), [(None, "head_layer_2"), (-15, "water_table")])
def test_heads_open_on_what_is_wet_everywhere(start, variable, tmp_path):
    (tmp_path / "layers.csv").write_text("thickness\n10\n2\n20\n")
    ends = layer(("LINESTRING (0 0, 0 -50)", {"head": -5}), ("LINESTRING (100 0, 100 -50)", {"head": -10.1}))
    time = {"DURATION": 1e4, "TIME_STEPS": 4, "INITIAL_HEAD": start} if start else {}
    outcome = run("flow", **box_model(
        AQUIFER_TYPE="unconfined", BOTTOM=None, LAYERS=tmp_path / "layers.csv", FIXED_HEADS=ends, **time,
        EXTENT=extent(100, 10), HEAD=tmp_path / "h.tif", CONTOURS=tmp_path / "c.gpkg", SERIES=tmp_path / "s.nc",
    ))  # fmt: skip
    assert np.isfinite(outcome.raster()).sum(axis=(1, 2)).tolist() == [9, 10, 10]
    assert QgsRasterLayer(outcome["HEAD"]).renderer().band() == 2
    lines = QgsVectorLayer(outcome["CONTOURS"])
    assert [rule.active() for rule in lines.renderer().rootRule().children()] == [False, True, False]
    mesh = dressed_mesh(outcome)
    group = mesh.rendererSettings().activeScalarDatasetGroup()
    assert mesh.datasetGroupMetadata(QgsMeshDatasetIndex(group)).name() == variable
