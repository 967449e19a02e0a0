"""Streams and lakes as a user gives them."""

import numpy as np
import pytest
from gis import NORTH, WEST, box_model, layer, refusal, run, write_raster

from phreatic.core import read_model

POND = "POLYGON ((40 -10, 70 -10, 70 -40, 40 -40, 40 -10))"
BED = {"bed_k": 0.1, "bed_thick": 0.5}
FOOT = 0.3048


def model_of(done):
    model = read_model(done["MODEL"]).model
    return model, {one.kind: one for one in model.boundaries}


def test_fields_units_and_series_reach_the_model(tmp_path):
    series = tmp_path / "series.csv"
    series.write_text("time,flood (L/s),rain,sun,take\n0,2,3,1,40\n")
    streams = layer(
        ("LINESTRING (100 -25, 0 -25)", {"GNIS_NAME": "Brook", "bed_top": 20, "bed_top_en": 18, "series": "flood"}),
        ("LINESTRING (20 -27, 20 -50)", {"GNIS_NAME": "Leat", "bed_top": 18, "manning": 0.02, "div_series": "take"}),
    )
    lakes = layer(
        (POND, {"depth": 10, "stage": 20, "precip_ser": "rain", "evap_serie": "sun", "outlet_lev": 19, **BED})
    )
    done = run("flow", **box_model(
        LENGTH_UNIT="ft", RECHARGE_UNIT="mm/d", TOP=30, TIME_SERIES=series, STREAMS=streams, LAKES=lakes,
        STREAMS_NAME="field:GNIS_NAME", STREAMS_WIDTH=6, STREAMS_BED_K=0.1, STREAMS_BED_THICK=1, GRID_CHECK=True,
    ))  # fmt: skip
    model, _ = model_of(done)
    brook, leat, pond = model.features[1:]
    assert (brook.name, brook.bed_top_end, leat.roughness) == ("Brook", pytest.approx(18 * FOOT), 0.02)
    values = [
        one.values[0]
        for one in (brook.series, leat.diversion_series, pond.precipitation_series, pond.evaporation_series)
    ]
    assert values == pytest.approx([172.8, 40 * FOOT**3, 3e-3, 1e-3])
    assert (pond.bed_top, pond.outlet_level) == pytest.approx((10 * FOOT, 19 * FOOT))
    assert "gaps of up to 6.56168 ft" in done.notes and "`" not in done.notes + done.warnings


def test_lakes_take_their_beds_from_a_table_and_from_rasters(tmp_path):
    table = tmp_path / "areas.csv"
    table.write_text("Name;Stage [m];Area (ha)\npond;-4;0\npond;-2;0,09\nTarn;1;1\n")
    lakes = layer(
        (POND, {"name": "Pond", **BED}),
        ("POLYGON ((10 0, 30 0, 30 -20, 10 -20, 10 0))", {"name": "Pit", **BED}),
        ("POLYGON ((80 0, 100 0, 100 -20, 80 -20, 80 0))", {"name": "Mere", **BED}),
    )
    bed = write_raster(tmp_path / "bed.tif", np.tile([-3.0, -5.0], (4, 2)), (WEST + 10, 5, 0, NORTH, 0, -5))
    depth = write_raster(tmp_path / "depth.tif", np.full((5, 10), 1.5))
    given = box_model(LAKES=lakes, LAKE_TABLE=table, LAKE_BED_RASTER=bed)
    assert "'Mere' has no bed" in refusal("flow", **given)
    done = run("flow", **given, LAKE_DEPTH_RASTER=depth)
    model, boundaries = model_of(done)
    beds, area = boundaries["lakes"], model._surface_water.lakes.area
    assert np.bincount(beds.feature, area * -beds.value) == pytest.approx([900 * 3, 400 * 4, 400 * 1.5], rel=1e-4)
    assert set(beds.value[beds.feature == 1]) == {-3, -5} and "no lake is named 'Tarn'" in done.warnings


def test_a_stream_takes_its_bed_from_the_terrain(tmp_path):
    land = write_raster(tmp_path / "land.tif", np.tile(6 + 0.1 * np.arange(10), (5, 1)))
    streams = layer(("LINESTRING Z (0 -25 0, 100 -25 0)", {"width": 2, "inflow": 30, **BED}))
    done = run("flow", **box_model(TOP=9, STREAMS=streams, LEVEL_RASTER=land, LEVEL_BELOW=1))
    assert model_of(done)[1]["streams"].value == pytest.approx(5.9 - 0.1 * np.arange(10))
    assert "turned round" in done.warnings


def test_the_tests_of_a_bed_go_straight_into_streams(tmp_path):
    fields = {"name": "Brook", "bed_top": 6, "bed_top_end": 7, "inflow (L/s)": 2, "roughness": 0.05}
    lines, sites = layer(("LINESTRING (0 -25, 100 -25)", fields)), layer(("POINT (33 -25)", {"kv": 1e-6}))
    bed = run("riverbed", RIVERS=lines, SITES=sites, WIDTH=2, BED_THICKNESS=0.4, OUTPUT=tmp_path / "bed.gpkg")
    done = run("flow", **box_model(TOP=9, STREAMS=bed["OUTPUT"]))
    model, boundaries = model_of(done)
    reaches, beds = model._surface_water.reaches, boundaries["streams"]
    assert beds.conductance.sum() == pytest.approx(0.0864 * 2 * 100 / 0.4) and len(beds.value) == 10
    assert np.sort(beds.value) == pytest.approx(6.05 + 0.1 * np.arange(10)) and set(reaches.roughness) == {0.05}
    assert reaches.inflow.value.sum() == reaches.inflow.value[beds.value.argmax()] == pytest.approx(172.8)
    assert "is not used" not in done.warnings
