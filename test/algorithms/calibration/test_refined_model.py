"""A refined, turned model through calibration, an ensemble and a section."""

import numpy as np
import pytest
from gis import NORTH, WEST, layer, run
from osgeo import gdal

TEMPORARY = "TEMPORARY_OUTPUT"
PLACES = [(130, -110), (420, -290), (520, -310), (640, -480), (880, -110), (200, -500)]


def site(west, east):
    return {
        "DOMAIN": layer(("POLYGON ((0 0, 1000 0, 1000 -600, 0 -600, 0 0))", {})),
        "CELL_SIZE": 60, "GRID_ANGLE": 30, "REFINE": layer(("POINT (500 -300)", {})), "REFINE_CELL_SIZE": 4,
        "TOP": 40, "BOTTOM": 0, "RECHARGE": 0.001, "MODEL": TEMPORARY,
        "ZONES": layer(
            ("POLYGON ((0 0, 500 0, 500 -600, 0 -600, 0 0))", {"name": "west", "k": west}),
            ("POLYGON ((500 0, 1000 0, 1000 -600, 500 -600, 500 0))", {"name": "east", "k": east}),
        ),
        "RIVERS": layer(("LINESTRING (975 0, 975 -600)", {"name": "Brook", "stage": 12, "bed": 10, "cond": 4})),
    }  # fmt: skip


def at(path, x, y):
    raster = gdal.Open(str(path))
    west, width, _, north, _, height = raster.GetGeoTransform()
    return raster.ReadAsArray()[int((NORTH + y - north) / height), int((WEST + x - west) / width)]


def test_a_refined_turned_model_is_calibrated_varied_and_cut(tmp_path):
    points = layer(*((f"POINT ({x} {y})", {"name": f"P{x}"}) for x, y in PLACES))
    truth = run("flow", **site(3, 25), OBSERVATIONS=points, OBSERVED=TEMPORARY).rows("OBSERVED")
    heads = layer(*((f"POINT ({x} {y})", {"name": f"P{x}", "head": row["head"]}) for row, (x, y) in zip(truth, PLACES)))
    fit = run(
        "calibrate", MODEL=run("flow", **site(10, 10))["MODEL"], OBSERVATIONS=heads, PILOT_SPACING=300, HEAD_ERROR=0.01,
        ESTIMATES=TEMPORARY, FITTED_K=TEMPORARY, REPORT=tmp_path / "fit.html",
    )  # fmt: skip
    assert [row["value"] for row in fit.rows("ESTIMATES")] == pytest.approx([3, 25], rel=1e-2)
    assert [at(fit["FITTED_K"], x, -300) for x in (485, 515)] == pytest.approx([3, 25], rel=1e-2)

    varied = run(
        "uncertainty", MODEL=fit["CALIBRATED"], REALISATIONS=6, PROCESSES=1, K_SPREAD=0.1, CORRELATION_LENGTH=100,
        HEAD_MEAN=TEMPORARY, REPORT=tmp_path / "varied.html",
    )  # fmt: skip
    assert at(varied["HEAD_MEAN"], *PLACES[2]) == pytest.approx(truth[2]["head"], abs=0.05)
    assert "under two of the largest cells" in varied.warnings

    line = layer(("LINESTRING (100 -300, 900 -300)", {}))
    cut = run("section", MODEL=fit["CALIBRATED"], LINE=line, VALUES="k", REPORT=tmp_path / "section.html")
    k = cut.raster("SECTION")[0, -1]
    assert 100 + 800 * np.mean(k < 10) == pytest.approx(500, abs=4)
