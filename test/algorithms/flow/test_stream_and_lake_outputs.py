"""STREAMFLOW, GAUGED and LAKE_LEVELS, and the report's part on them."""

import math
import re
from pathlib import Path

import pytest
from gis import box_model, layer, refusal, run
from qgis.core import QgsExpressionContext, QgsRenderContext, QgsVectorLayer

FOOT = 0.3048
BED = {"bed_k": 0.1, "bed_thick": 1}
TABLES = dict.fromkeys(("GAUGED", "LAKE_LEVELS", "FEATURE_BUDGET", "BOUNDARY_FLOWS", "REPORT"), "TEMPORARY_OUTPUT")


def valley(**more):
    """A river runs west through a pond. A ditch that nothing feeds lies above the water table."""
    river = {"name": "River", "width": 2, **BED}
    streams = layer(
        ("LINESTRING (100 -25, 60 -25)", {**river, "bed_top": 8, "bed_top_end": 7.5, "inflow": 50}),
        ("LINESTRING (40 -25, 0 -25)", {**river, "bed_top": 7, "bed_top_end": 6.5}),
        ("LINESTRING (45 -5, 0 -5)", {**river, "name": "Ditch", "bed_top": 9.5, "bed_top_end": 9}),
    )
    pond = {"name": "Pond", "bed_top": 6, "evaporation": 1e-3, "outlet_level": 7.2, "outlet_width": 1, "stage": 7}
    lakes = layer(("POLYGON ((40 -20, 60 -20, 60 -30, 40 -30, 40 -20))", {**pond, **BED}))
    gauges = layer(("POINT (2 -26)", {"station": "Mouth"}))
    inputs = {"STREAMS": streams, "LAKES": lakes, "GAUGES": gauges, "GAUGES_NAME": "field:station"}
    return box_model(**{"TOP": 10, **inputs, **more})


@pytest.fixture(scope="module")
def in_feet(tmp_path_factory):
    time = {"DURATION": 4, "TIME_STEPS": 4, "START_DATE": "2025-03-01T00:00:00"}
    lines = tmp_path_factory.mktemp("streams") / "flow.gpkg"
    return run(
        "flow", **valley(LENGTH_UNIT="ft", TIME_UNIT="hours", GRID_CHECK=True, STREAMFLOW=lines, **time, **TABLES)
    )


def test_the_outputs_are_in_the_users_units_and_balance(in_feet):
    reaches, lakes, gauged = (in_feet.rows(name) for name in ("STREAMFLOW", "LAKE_LEVELS", "GAUGED"))
    first = reaches[0]
    assert first["length"] == pytest.approx(10 / FOOT, rel=1e-3)
    assert first["flow"] == pytest.approx(50 - first["exchange"])
    middle = (50 + first["flow"]) / 2 * FOOT**3 / 3600
    slope = 0.5 / (4 * first["length"])
    assert first["depth"] * FOOT == pytest.approx((middle * 0.035 / (2 * FOOT * math.sqrt(slope))) ** 0.6, rel=1e-6)
    assert first["stage"] - first["depth"] == pytest.approx(8 - 0.5 / 8)
    assert [(row["name"], row["stream"], row["time"]) for row in gauged] == [
        ("Mouth", "River", n) for n in (1, 2, 3, 4)
    ]
    assert (
        gauged[-1]["date"].toString("yyyy-MM-dd HH") == lakes[-1]["date"].toString("yyyy-MM-dd HH") == "2025-03-01 04"
    )
    assert gauged[-1]["flow"] == reaches[7]["flow"]
    volume = lakes[0]["area"] * (7 - 6)
    for row, budget in zip(lakes, (row for row in in_feet.rows("FEATURE_BUDGET") if row["name"] == "Pond")):
        gains = row["precipitation"] + row["inflow"] + row["from_streams"] + row["from_aquifer"]
        assert gains - row["evaporation"] - row["to_aquifer"] - row["outflow"] == pytest.approx(row["storage_change"])
        assert row["storage_change"] == pytest.approx(row["volume"] - volume)
        assert (row["to_aquifer"], row["evaporation"]) == pytest.approx((budget["inflow"], 1e-3 * row["area"]))
        volume = row["volume"]
    in_cells = [row["flow"] for row in in_feet.rows("BOUNDARY_FLOWS") if row["term"] == "streams"]
    assert sum(in_cells) == pytest.approx(sum(row["exchange"] for row in reaches))


def test_each_reach_is_drawn_once_and_the_dry_ones_apart(in_feet):
    lines = QgsVectorLayer(in_feet["STREAMFLOW"])
    rules, context = lines.renderer().rootRule().children(), QgsRenderContext()
    context.setExpressionContext(QgsExpressionContext())
    lines.renderer().startRender(context, lines.fields())
    for reach in lines.getFeatures():
        context.expressionContext().setFeature(reach)
        [label] = [rule.label() for rule in rules if rule.isFilterOK(reach, context)]
        assert (label == "dry") == (reach["flow"] == 0)
        assert not label.startswith("gains")
    lines.renderer().stopRender(context)


def test_the_report_and_the_log(in_feet):
    titles = re.findall("<h2>(.*?)</h2>", Path(in_feet["REPORT"]).read_text(encoding="utf-8"))
    wanted = {"Streamflow", "Profiles of streams", "Gauges", "Lake levels", "Lake balances"}
    assert wanted | {"Check of the grid: lakes", "Check of the grid: streams"} <= set(titles)
    assert re.search("STREAMS.*carry no water.*'Ditch' at x", in_feet.warnings)


def test_streams_and_lakes_that_are_all_outside_the_model():
    far = {
        "STREAMS": layer(("LINESTRING (900 0, 800 0)", {"bed_top": 8, "bed_top_end": 7, "width": 1, **BED})),
        "LAKES": layer(("POLYGON ((500 0, 600 0, 600 -90, 500 0))", {"bed_top": 6, **BED})),
    }
    outcome = run(
        "flow", **box_model(**far, **dict.fromkeys(("STREAMFLOW", "LAKE_LEVELS", "REPORT"), "TEMPORARY_OUTPUT"))
    )
    assert outcome.rows("STREAMFLOW") == outcome.rows("LAKE_LEVELS") == []


@pytest.mark.parametrize(
    ("output", "needed"), [("STREAMFLOW", "STREAMS"), ("LAKE_LEVELS", "LAKES"), ("GAUGED", "GAUGES")]
)
def test_an_output_without_its_input_is_refused(output, needed):
    assert f"{output} needs {needed}" in refusal("flow", **box_model(**{output: "TEMPORARY_OUTPUT"}))
