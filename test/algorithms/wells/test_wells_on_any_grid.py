"""Pathlines, zones and their check on a refined and turned grid, through QGIS."""

import numpy as np
import pytest
from gis import NORTH, WEST, box_model, layer, run
from osgeo import gdal
from qgis.core import QgsGeometry, QgsPointXY

TEMPORARY = "TEMPORARY_OUTPUT"
WELL = QgsGeometry.fromPointXY(QgsPointXY(WEST + 610, NORTH - 480))


def basin(**more):
    """Water runs east to a river, and a well takes the recharge of 10 ha."""
    well = layer(("POINT (610 -480)", {"name": "Town", "pumping": 50}))
    river = layer(("LINESTRING (990 0, 990 -1000)", {"head": 5}))
    outline = layer(("POLYGON ((0 0, 1000 0, 1000 -1000, 0 -1000, 0 0))", {}))
    site = {"EXTENT": None, "DOMAIN": outline, "K": 20, "RECHARGE": 5e-4, "FIXED_HEADS": river, "WELLS": well}
    return run("flow", **box_model(**{**site, "CELL_SIZE": 40, **more}))["MODEL"]


@pytest.fixture(scope="module")
def turned():
    return basin(GRID_ANGLE=30, REFINE=layer(("POINT (610 -480)", {})), REFINE_CELL_SIZE=2)


def test_zones_pathlines_and_probabilities_lie_upstream_on_the_map(turned):
    found = run("protectionzones", MODEL=turned, TRAVEL_TIMES="2000", ZONES=TEMPORARY, CATCHMENTS=TEMPORARY)
    (zone,), (catchment,) = (
        [one.geometry() for one in found.layer(name).getFeatures()] for name in ("ZONES", "CATCHMENTS")
    )
    assert zone.isGeosValid() and zone.contains(WELL) and 1 < catchment.area() / 1e5 < 1.03
    centre = zone.centroid().asPoint()
    assert centre.x() < WEST + 560 and centre.y() == pytest.approx(NORTH - 480, abs=5)
    assert found.results.get("GRID_ZONE_CHANGE") is None and "halved" not in found.notes

    starts = layer(("LINESTRING (400 -20, 400 -980)", {}))
    paths = run("pathlines", MODEL=turned, STARTS=starts, SPACING=20, PATHLINES=TEMPORARY, TRAVEL_TIME=TEMPORARY)
    for path in paths.layer("PATHLINES").getFeatures():
        start = path.geometry().interpolate(0)
        if start.distance(QgsGeometry(catchment.constGet().boundary())) > 5:
            assert (path["boundary"] == "Town") == catchment.contains(start)
    assert 7 <= [row["boundary"] for row in paths.rows("PATHLINES")].count("Town") <= 9

    varied = run(
        "uncertainty", MODEL=turned, TRAVEL_TIMES="2000", REALISATIONS=3, PROCESSES=1, POROSITY_FACTOR=1.01,
        PROBABILITY=TEMPORARY,
    )  # fmt: skip
    west, width, skew, north, other_skew, height = gdal.Open(varied["PROBABILITY"]).GetGeoTransform()
    assert (skew, other_skew, height) == (0, 0, -width)
    row, column = np.nonzero(varied.raster("PROBABILITY")[0] > 0.5)
    assert len(row) * width**2 == pytest.approx(zone.area(), rel=0.03)
    middle = west + (column.mean() + 0.5) * width, north + (row.mean() + 0.5) * height
    assert middle == pytest.approx((centre.x(), centre.y()), abs=2)


def test_the_check_of_the_grid_is_quiet_where_the_zones_stay(turned, tmp_path):
    found = run("protectionzones", MODEL=turned, TRAVEL_TIMES="50;2000", GRID_CHECK=True, REPORT=tmp_path / "r.html")
    assert 0 < found["GRID_ZONE_CHANGE"] < 2 and found["GRID_HEAD_CHANGE"] > 0 and "too small" not in found.warnings
    assert "the zone '2000 days' of 'Town'" in found.notes and "heads move by" in found.notes
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Zones on halved cells" in report and "Check of the grid" in report


def test_the_check_of_the_grid_warns_of_a_zone_that_coarse_cells_turn_aside():
    found = run("protectionzones", MODEL=basin(CELL_SIZE=200, GRID_ANGLE=20), TRAVEL_TIMES="3500", GRID_CHECK=True)
    assert found["GRID_ZONE_CHANGE"] > 2
    assert "may be too small" in found.warnings and "'Town' (3500 days)" in found.warnings
    assert "smaller CELL_SIZE" in found.warnings
