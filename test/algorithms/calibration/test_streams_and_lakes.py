"""Calibration to gauges and lake levels, and ensembles, on what 'Groundwater flow' made."""

import numpy as np
import pytest
from gis import extent, layer, refusal, run

from phreatic.core import Lake, Stream, read_model

TEMPORARY = "TEMPORARY_OUTPUT"
GAUGES = (("POINT (380 -275)", {"name": "Ford"}), ("POINT (990 -275)", {"name": "Mill"}))


def valley(stream_k=1.0, lake_k=0.05, **more):
    """A brook that loses water to a well, and a pond with no outlet."""
    brook = {"name": "Brook", "width": 2, "bed_top": 21, "bed_top_end": 18, "bed_k": stream_k, "bed_thick": 1}
    pond = {"name": "Pond", "bed_top": 19, "bed_k": lake_k, "bed_thick": 1, "inflow": 300}
    return {
        "EXTENT": extent(1000, 600), "CELL_SIZE": 50, "TOP": 30, "BOTTOM": 0, "K": 10, "RECHARGE": 0.001,
        "STREAMS": layer(("LINESTRING (0 -275, 1000 -275)", {**brook, "inflow": 3000})),
        "LAKES": layer(("POLYGON ((400 -50, 600 -50, 600 -150, 400 -150, 400 -50))", pond)),
        "WELLS": layer(("POINT (525 -475)", {"name": "Well", "pumping": 900})), "MODEL": TEMPORARY, **more,
    }  # fmt: skip


def values(outcome):
    return {row["parameter"]: row["value"] for row in outcome.rows("ESTIMATES")}


@pytest.fixture(scope="module")
def start():
    return run("flow", **valley())["MODEL"]


def test_the_beds_are_found_and_the_features_follow(start, tmp_path):
    truth = run("flow", **valley(0.3, 0.01), GAUGES=layer(*GAUGES), GAUGED=TEMPORARY, LAKE_LEVELS=TEMPORARY)
    gauges = [(place, {**fields, "flow": row["flow"]}) for (place, fields), row in zip(GAUGES, truth.rows("GAUGED"))]
    outcome = run(
        "calibrate", MODEL=start, GAUGES=layer(*gauges), LAKE_LEVELS=truth.layer("LAKE_LEVELS"), GAIN_ERROR=1,
        ESTIMATE=["stream_cond", "lake_cond"], ESTIMATES=TEMPORARY, RESIDUALS=TEMPORARY, REPORT=tmp_path / "r.html",
    )  # fmt: skip
    assert values(outcome) == pytest.approx({"stream_cond": 0.6, "lake_cond": 0.01}, rel=2e-3)
    assert [row["kind"] for row in outcome.rows("RESIDUALS")] == ["flow", "flow", "stage"]
    assert all(text in (tmp_path / "r.html").read_text() for text in ("Gauged flows", "Lake levels"))
    features = {type(one): one for one in read_model(outcome["CALIBRATED"]).model.features}
    assert (features[Stream].bed_k, features[Stream].inflow) == pytest.approx((0.3, 3000), rel=2e-3)
    assert (features[Lake].bed_k, features[Lake].inflow) == pytest.approx((0.01, 300), rel=2e-3)
    varied = run("uncertainty", MODEL=outcome["CALIBRATED"], REALISATIONS=4, PROCESSES=1, HEAD_SPREAD=TEMPORARY)
    assert np.nanmax(varied.raster("HEAD_SPREAD")) > 0


def test_dated_records_in_feet(tmp_path):
    timing = {"DURATION": 60, "TIME_STEPS": 4, "INITIAL_HEAD": 20, "START_DATE": "2024-03-01", "LENGTH_UNIT": "ft"}
    truth = run("flow", **valley(0.3, 0.01, **timing), GAUGES=layer(*GAUGES), GAUGED=TEMPORARY, LAKE_LEVELS=TEMPORARY)
    records = {}
    for name, field in (("GAUGED", "flow"), ("LAKE_LEVELS", "stage")):
        lines = [f"{row['name']},{row['date'].toString('yyyy-MM-dd')},{row[field]}" for row in truth.rows(name)]
        records[name] = tmp_path / f"{field}.csv"
        records[name].write_text("\n".join([f"name,date,{field}", *lines]))
    outcome = run(
        "calibrate", MODEL=run("flow", **valley(**timing))["MODEL"], GAUGES=layer(*GAUGES), **records,
        ESTIMATE=["stream_cond", "lake_cond"], ESTIMATES=TEMPORARY, RESIDUALS=TEMPORARY, REPORT=tmp_path / "r.html",
    )  # fmt: skip
    assert values(outcome) == pytest.approx({"stream_cond": 0.6, "lake_cond": 0.01}, rel=2e-3)
    assert [row["unit"] for row in outcome.rows("ESTIMATES")] == ["ft/d", "1/d"]
    assert outcome.rows("RESIDUALS")[-1]["computed"] == pytest.approx(truth.rows("LAKE_LEVELS")[-1]["stage"], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("LAKE_LEVELS", "name,stage\nLoch,20", "'Loch'. The model's lakes are: 'Pond'"),
        ("GAUGED", "name,flow\nFord,20", "GAUGED needs GAUGES"),
        ("GAINS", "name,gain\nBrook,20", "has streams and no rivers, and their bed is stream_cond"),
    ],
)
def test_faults_are_named(start, tmp_path, name, text, message):
    (tmp_path / "table.csv").write_text(text)
    assert message in refusal("calibrate", MODEL=start, ESTIMATE=["river_cond"], **{name: tmp_path / "table.csv"})
