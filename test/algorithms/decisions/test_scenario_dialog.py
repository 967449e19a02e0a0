"""'Scenario' in QGIS, against two runs of 'Groundwater flow'."""

from pathlib import Path

import numpy as np
import pytest
from gis import box_model, layer, refusal, run

TEMPORARY = "TEMPORARY_OUTPUT"
TABLES = dict.fromkeys(("FEATURE_BUDGET", "OBSERVED", "GAUGED", "STREAMFLOW", "LAKE_LEVELS", "HEAD"), TEMPORARY)
OLD, NEW = ("POINT (35 -25)", {"pumping": 0.1}), ("POINT (75 -25)", {"pumping": 0.4})
GONE = ("POINT (55 -15)", {"name": "Gone", "pumping": 0.05})


def site(**more):
    bed = {"bed_k": 0.2, "bed_thick": 1.0}
    brook = {"name": "Brook", "bed_top": 5.1, "bed_top_end": 5.0, "width": 1.0, "inflow": 500.0, **bed}
    pond = ("POLYGON ((80 0, 100 0, 100 -20, 80 -20, 80 0))", {"name": "Pond", "bed_top": 0.0, **bed})
    return box_model(
        LENGTH_UNIT="ft", RATE_UNIT="L/s", K=50, STREAMS=layer(("LINESTRING (100 -45, 0 -45)", brook)),
        LAKES=layer(pond), **more,
    )  # fmt: skip


def points():
    return {
        "OBSERVATIONS": layer(("POINT (65 -25)", {"name": "P"})),
        "GAUGES": layer(("POINT (25 -45)", {"name": "G"})),
    }


@pytest.fixture(scope="module")
def base():
    return run("flow", **site(WELLS=layer(OLD, GONE)), **points(), **TABLES)


def column(outcome, output, field):
    return np.array([row[field] for row in outcome.rows(output)])


def test_every_change_is_the_difference_of_two_flow_runs(base):
    twin = run("flow", **site(WELLS=layer(OLD, NEW)), **points(), **TABLES)
    found = run(
        "scenario", MODEL=base["MODEL"], WELLS=layer(NEW), REMOVE=" Gone; ", DRAWDOWN_CONTOURS=TEMPORARY,
        REPORT=TEMPORARY, THRESHOLD=0.2, **points(), **TABLES,
    )  # fmt: skip
    drawdown = base.raster() - twin.raster()
    np.testing.assert_allclose(found.raster("DRAWDOWN"), drawdown, atol=1e-5)
    assert found["LARGEST_DRAWDOWN"] == pytest.approx(drawdown.max(), abs=1e-5)
    assert found["DRAWDOWN_AREA"] == pytest.approx((drawdown >= 0.2).sum() * 100 / 0.3048**2)
    assert set(column(found, "DRAWDOWN_CONTOURS", "drawdown")) == {0.2, 0.5, 1, 2}
    for output, field, change, sign in (
        ("OBSERVED", "head", "drawdown", -1), ("GAUGED", "flow", "change", 1), ("GAUGED", "stage", "stage_chg", 1),
        ("STREAMFLOW", "flow", "change", 1), ("LAKE_LEVELS", "stage", "change", 1),
    ):  # fmt: skip
        expected = sign * (column(twin, output, field) - column(base, output, field))
        assert abs(expected).max() > 1e-4
        np.testing.assert_allclose(column(found, output, change), expected, rtol=1e-4, atol=1e-6)
    wells = {row["name"]: row["change"] for row in found.rows("FEATURE_BUDGET") if row["term"] == "wells"}
    in_feet = 86.4 / 0.3048**3
    assert wells == pytest.approx({"feature 1": 0, "feature 2": -0.4 * in_feet, "Gone": 0.05 * in_feet})
    assert "The largest drawdown is" in Path(found["REPORT"]).read_text().split('class="answer"')[1][:60]


def test_a_series_on_a_finer_grid_gives_a_model_for_the_other_algorithms(base, tmp_path):
    (series := tmp_path / "rates.csv").write_text("time,Farm\n0,0.4\n3,0\n")
    found = run(
        "scenario", MODEL=base["MODEL"], WELLS=layer((NEW[0], {"name": "Farm"})), TIME_SERIES=series, DURATION=10,
        TIME_STEPS=2, CELL_SIZE=5, SS=1e-3, SCENARIO=TEMPORARY, PEAK_DRAWDOWN=TEMPORARY, REPORT=TEMPORARY,
        **points(), **TABLES,
    )  # fmt: skip
    assert found.raster("DRAWDOWN").shape == (1, 10, 20)
    assert column(found, "OBSERVED", "time").tolist() == [0, 3, 5, 10]
    assert column(found, "OBSERVED", "drawdown")[0] == 0 and column(found, "OBSERVED", "drawdown").argmax() == 1
    assert found.raster("PEAK_DRAWDOWN").max() > 2 * found.raster("DRAWDOWN").max()
    again = run("scenario", MODEL=found["SCENARIO"], HEAD=TEMPORARY)
    assert not again.raster("DRAWDOWN").any() and "changes nothing" in again.warnings
    np.testing.assert_allclose(again.raster(), found.raster(), atol=1e-6)


def test_bad_input_is_named(base):
    assert "'Brook'" in refusal("scenario", MODEL=base["MODEL"], REMOVE="Brok")
    assert "CELL_SIZE is 20" in refusal("scenario", MODEL=base["MODEL"], CELL_SIZE=20)
    lacking = layer(("POINT (5 -5)", {"name": "A", "pumping": 1.0}), ("POINT (15 -5)", {"name": "B"}))
    assert "'B'" in refusal("scenario", MODEL=base["MODEL"], WELLS=lacking)


def test_a_change_that_many_features_share_is_summed_and_a_twin_is_named():
    shore = layer(*((f"POINT (5 {-5 - 10 * row})", {"name": f"S{row}", "head": 5.0}) for row in range(5)))
    model = run("flow", **box_model(FIXED_HEADS=shore, WELLS=layer(GONE)))["MODEL"]
    found = run("scenario", MODEL=model, WELLS=layer((GONE[0], {"pumping": 4.0})), REPORT=TEMPORARY)
    assert "comes from: fixed heads 4 m³/d, or 100 %." in Path(found["REPORT"]).read_text(encoding="utf-8").replace(
        "\xa0", " "
    )
    assert "lies on the model's 'Gone'" in found.warnings
