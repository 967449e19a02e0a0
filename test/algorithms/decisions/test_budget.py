"""The water budget of areas, through QGIS."""

import re
from pathlib import Path

import pytest
from gis import box_model, layer, refusal, run
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProject

TABLES = dict.fromkeys(("BUDGET", "NEIGHBOURS", "YEARLY", "YEARLY_NEIGHBOURS"), "TEMPORARY_OUTPUT")


def square(west, east):
    return f"POLYGON (({west} 0, {east} 0, {east} -50, {west} -50, {west} 0))"


def in_degrees(areas):
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    transform, features = QgsCoordinateTransform(areas.crs(), degrees, QgsProject.instance()), []
    for feature in areas.getFeatures():
        (geometry := feature.geometry()).transform(transform)
        features.append((geometry.asWkt(), {"name": feature["name"] or ""}))
    return layer(*features, crs="EPSG:4326", shift=False)


def test_a_steady_budget_in_feet_of_polygons_in_another_crs(tmp_path):
    model = run("flow", **box_model(RECHARGE=0.001, LENGTH_UNIT="ft"))["MODEL"]
    areas = layer((square(20, 60), {"name": "Farm"}), (square(60, 100), {}), (square(200, 300), {"name": "Far"}))
    outcome = run(
        "budget", MODEL=model, AREAS=in_degrees(areas), **TABLES, PLOT=tmp_path / "b.png", REPORT=tmp_path / "b.html"
    )
    recharge = 0.001 * 2000 / 0.3048**2
    rates = {row["term"]: (row["inflow"], row["outflow"]) for row in outcome.rows("BUDGET") if row["name"] == "Farm"}
    assert rates["neighbours"] == pytest.approx((recharge, 2 * recharge), rel=1e-4)
    gains = {row["neighbour"]: row["inflow"] for row in outcome.rows("YEARLY_NEIGHBOURS") if row["name"] == "Farm"}
    assert gains == pytest.approx({"rest of the model": 0, "feature 2": 365.25 * recharge}, rel=1e-4)
    assert any("covers no cell" in text and "'Far'" in text for text in outcome.feedback.warnings)
    assert "gains 15,700 ft³/year" in Path(outcome["REPORT"]).read_text() and (tmp_path / "b.png").stat().st_size
    assert "covers no cell" in refusal("budget", MODEL=model, AREAS=layer((square(21, 24), {})), **TABLES)
    assert "use 1 to 1" in refusal("budget", MODEL=model, AREAS=layer((square(0, 50), {"layer": 2})), **TABLES)


def test_a_transient_budget_has_each_step_and_each_calendar_year(tmp_path):
    well = layer(("POINT (85 -25)", {"pumping": 2.0}))
    given = box_model(WELLS=well, DURATION=400, TIME_STEPS=4, START_DATE="2023-12-01", INITIAL_HEAD=5, SS=1e-3)
    areas = layer((square(50, 100), {"name": "Field"}))
    outcome = run("budget", MODEL=run("flow", **given)["MODEL"], AREAS=areas, **TABLES, REPORT=tmp_path / "b.html")
    rows = outcome.rows("BUDGET")
    for time in (100, 200, 300, 400):
        net = [row["inflow"] - row["outflow"] for row in rows if row["time"] == time]
        assert len(net) == 4 and sum(net) == pytest.approx(0, abs=1e-5)
    years = [
        (row["year"], row["part_year"], row["outflow"]) for row in outcome.rows("YEARLY") if row["term"] == "wells"
    ]
    assert years == [(2023, "yes", 62), (2024, "no", 732), (2025, "yes", 6)]
    assert "Its wells take 730 m³/year" in Path(outcome["REPORT"]).read_text()


def test_water_that_only_passes_through_a_section_has_no_net_flow(tmp_path):
    ends = [(f"LINESTRING ({x} 0, {x} -10)", {"head": head}) for x, head in ((0, 5), (100, 4))]
    given = {"ORIENTATION": "section", "EXTENT": "0,100,-10,0", "CELL_SIZE": 10, "CELL_HEIGHT": 2, "K": 2}
    model = run("flow", **given, FIXED_HEADS=layer(*ends, crs="", shift=False), MODEL="TEMPORARY_OUTPUT")["MODEL"]
    areas = layer(("POLYGON ((20 0, 60 0, 60 -4, 20 -4, 20 0))", {"name": "A"}), crs="", shift=False)
    outcome = run("budget", MODEL=model, AREAS=areas, **TABLES, REPORT=tmp_path / "b.html")
    page = Path(outcome["REPORT"]).read_text(encoding="utf-8")
    assert "a section 1 m wide" in page and "gains 32.5 m³/year" in page
    assert re.search(r">160</td>\s*<td[^>]*>0</td>", page)
