"""Levels from rasters and screens as depths, as a user gives them."""

import numpy as np
import pytest
from gis import CRS, NORTH, WEST, box_model, extent, layer, refusal, run, write_raster
from osgeo import gdal, osr

from phreatic.core import read_model

X, Y = np.meshgrid(np.arange(1.0, 100, 2), -np.arange(1.0, 50, 2))
FINE = (WEST, 2, 0, NORTH, 0, -2)
BROOK = "LINESTRING Z (100 -25 0, 0 -25 0)"


def in_degrees(path, level, unit=""):
    """Pixels of about 40 m round the test grids."""
    place, (source, target) = (8.998, 6e-4, 0, 53.2505, 0, -4e-4), (osr.SpatialReference() for _ in range(2))
    for reference, name in ((source, "EPSG:4258"), (target, CRS)):
        reference.SetFromUserInput(name)
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    centres = [gdal.ApplyGeoTransform(place, column + 0.5, row + 0.5) for row, column in np.ndindex(10, 10)]
    x, y, _ = np.transpose(osr.CoordinateTransformation(source, target).TransformPoints(centres))
    write_raster(path, level(x - WEST, y - NORTH).reshape(10, 10), place, "EPSG:4258")
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType(unit)
    return str(path)


def boundary(done, kind):
    return next(one for one in read_model(done["MODEL"]).model.boundaries if one.kind == kind)


def test_a_polygon_takes_its_outlines_heads_from_a_raster_in_degrees_and_feet(tmp_path):
    heads = in_degrees(tmp_path / "heads.tif", lambda x, y: (5 + 0.02 * x - 0.01 * y) / 0.3048, "ft")
    outline = layer(("POLYGON Z ((0 0 0, 100 0 0, 100 -50 0, 0 -50 0, 0 0 0))", {"name": "Site"}))
    done = run("flow", **box_model(FIXED_HEADS=outline, HEAD_RASTER=heads, HEAD="TEMPORARY_OUTPUT"))
    assert done.raster()[0] == pytest.approx(5 + 0.02 * X[2::5, 2::5] - 0.01 * Y[2::5, 2::5], abs=1e-4)
    assert "only its outline" in done.warnings and "HEAD_RASTER ('heads.tif') at each cell's centre" in done.notes


def test_rivers_and_screens_go_by_the_tops_own_pixels_and_by_zones(tmp_path):
    top = write_raster(tmp_path / "top.tif", 10 - 0.01 * X + 3.0 * (Y != -25), FINE)
    wells = layer(*((f"POINT ({x} -25)", {"pumping": 1, "top_depth": 4, "bot_depth": 9}) for x in (33, 75)))
    site = box_model(
        TOP=None, TOP_RASTER=top, LEVEL_BELOW=2, LENGTH_UNIT="ft", WELLS=wells,
        RIVERS=layer((BROOK, {"name": "Brook", "cond": 1, "depth": 0.5, "bed_thick": 0.25})),
        ZONES=layer(("POLYGON ((70 0, 100 0, 100 -50, 70 -50, 70 0))", {"top": 6})),
    )  # fmt: skip
    done = run("flow", **site)
    rivers = boundary(done, "rivers")
    stages = rivers.value[::-1] / 0.3048
    assert stages[:6] == pytest.approx(8 - 0.01 * X[0, 2:30:5]) and stages[8:] == pytest.approx(4)
    assert rivers.value - rivers.bed == pytest.approx(0.75 * 0.3048)
    screens = [one.screen_bottom for one in read_model(done["MODEL"]).model.features if hasattr(one, "pumping")]
    assert np.divide(screens, 0.3048) == pytest.approx([0.67, -3])
    assert "it is the model's top less 2 ft" in done.notes and "no level" not in done.warnings


def test_unused_and_faulty_levels_are_named(tmp_path):
    land = write_raster(tmp_path / "land.tif", np.where(X < 20, 4.0, -9999), FINE, nodata=-9999)
    drains = layer(("LINESTRING (0 -25, 300 -25)", {"name": "Ditch", "cond": 1}))
    said = refusal("flow", **box_model(EXTENT=extent(300, 50), DRAINS=drains, LEVEL_RASTER=land))
    assert "LEVEL_RASTER ('land.tif') has no value under 'Ditch' at x 500115, y 5899975" in said
    bare = layer(("LINESTRING (100 0, 100 -50)", {"name": "East"}))
    assert "HEAD_RASTER ('land.tif') has no value under 'East'" in refusal(
        "flow", **box_model(FIXED_HEADS=bare, HEAD_RASTER=land)
    )
    assert "Or give HEAD_RASTER" in refusal("flow", **box_model(FIXED_HEADS=bare))
    rivers = layer((BROOK.replace(" Z", "").replace("-25 0", "-25"), {"stage": 5, "cond": 1}))
    assert "no field 'bed' or 'depth'" in refusal("flow", **box_model(RIVERS=rivers))
    wells = layer(("POINT (55 -25)", {"name": "W1", "pumping": 1, "bot_depth": -9}))
    assert "bot_depth is '-9'. Depths count downwards from the top. Give an elevation as screen_bot" in refusal(
        "flow", **box_model(WELLS=wells)
    )
    warnings = run("flow", **box_model(HEAD_RASTER=land, LEVEL_RASTER=land)).warnings
    assert "HEAD_RASTER is not used" in warnings and "LEVEL_BELOW are not used" in warnings
    assert "no level is given for 'Ditch'" in run("flow", **box_model(DRAINS=drains)).warnings


def test_one_run_names_all_that_the_layers_lack():
    line, well = layer(("LINESTRING (100 0, 100 -50)", {"z": 5})), layer(("POINT (55 -25)", {"q": 1}))
    site = box_model(FIXED_HEADS=line, WELLS=well, RIVERS=line, RIVERS_STAGE="field:z", RIVERS_BED_K=1)
    said = refusal("flow", **site, DRAINS=line, DRAINS_COND="field:leakance")
    for words in (
        "'leakance'",
        "no field 'head'",
        "no field 'pumping'",
        "'bed_thick', and no 'width', and no 'bed' or",
    ):
        assert words in said


@pytest.mark.parametrize("angle", [0, 30])
def test_closed_lines_serve_as_the_domain(angle):
    outer, hole = "0 0, 100 0, 80 -50, 0 -50, 0 0", "30 -10, 50 -10, 50 -30, 30 -30, 30 -10"
    pieces = [(f"LINESTRING ({one})", {}) for one in ("0 0, 100 0, 80 -50", hole, "0 0, 0 -50, 80 -50")]
    site = box_model(GRID_ANGLE=angle, HEAD="TEMPORARY_OUTPUT")
    drawn = run("flow", **site, DOMAIN=layer(*pieces))
    filled = run("flow", **site, DOMAIN=layer((f"POLYGON (({outer}), ({hole}))", {})))
    assert drawn.raster() == pytest.approx(filled.raster(), nan_ok=True) and "lines enclose" in drawn.notes
    assert "a line ends at x 500080, y 5899950" in refusal("flow", **site, DOMAIN=layer(*pieces[:2]))


def test_other_algorithms_count_depths_from_the_terrain_or_say_that_they_cannot(tmp_path):
    top = write_raster(tmp_path / "top.tif", 10 + 0.01 * X - 8.0 * (Y == -25), FINE)
    point = layer(("POINT (55 -25)", {"head": 5, "top_depth": 4, "bot_depth": 5}))
    site = box_model(TOP=None, TOP_RASTER=top, BOTTOM=-20, OBSERVATIONS=point)
    done = run("flow", **site)
    assert "terrain's detail" not in done.warnings
    given = {"MODEL": done["MODEL"], "OBSERVATIONS": point, "AGE": "TEMPORARY_OUTPUT"}
    assert "Give TOP_RASTER" in run("age", **given).warnings
    assert "Give TOP_RASTER" not in run("age", **given, TOP_RASTER=top).warnings
