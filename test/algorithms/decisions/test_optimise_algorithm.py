"""The best rates, on what 'Groundwater flow' made."""

import pytest
from gis import box_model, extent, layer, refusal, run

TEMPORARY = "TEMPORARY_OUTPUT"
GPM = 0.003785411784 * 1440 / 0.3048**3  # in ft³/d


def test_a_strip_in_feet_and_gallons_gives_darcys_rate_and_price(tmp_path):
    model = run("flow", **box_model(EXTENT=extent(100, 10), CELL_SIZE=10, LENGTH_UNIT="ft", RATE_UNIT="gpm"))["MODEL"]
    wells = layer(("POINT (95 -5)", {"name": "New", "max_pumping": 1.0}))
    limits = layer(("POINT (45 -5)", {"name": "Fen", "max_drawdown": 2.0, "min_head": 1.0}))
    outcome = run("optimise", MODEL=model, WELLS=wells, LIMITS=limits, BINDING=TEMPORARY, DRAWDOWN=TEMPORARY)
    per_foot = 2 * 10 * 10 / 40 / GPM
    assert outcome["TOTAL"] == pytest.approx(2 * per_foot, rel=1e-4)
    assert [(row["name"], row["pumping"]) for row in outcome.rows("RATES")] == [
        ("New", pytest.approx(outcome["TOTAL"]))
    ]
    rows = {row["kind"]: (row["binds"], row["slack"], row["price"]) for row in outcome.rows("BINDING")}
    assert rows["max_drawdown"] == ("yes", pytest.approx(0, abs=1e-3), pytest.approx(per_foot, rel=1e-4))
    assert rows["min_head"] == ("no", pytest.approx(2, abs=1e-3), 0)
    assert outcome.raster("DRAWDOWN")[0, 0, 4] == pytest.approx(2, abs=1e-3)
    assert "Nothing limits the rate of 'P'" in refusal(
        "optimise", MODEL=model, WELLS=layer(("POINT (95 -5)", {"name": "P"}))
    )
    assert "has no field 'min_head'" in refusal(
        "optimise", MODEL=model, WELLS=wells, LIMITS=layer(("POINT (5 -5)", {"a": 1}))
    )


def test_a_pit_is_dry_by_its_date_and_the_brook_keeps_its_water(tmp_path):
    brook = {"name": "Brook", "width": 2, "bed_top": 21, "bed_top_end": 18, "bed_k": 1, "bed_thick": 1, "inflow": 3000}
    model = run(
        "flow", EXTENT=extent(1000, 600), CELL_SIZE=50, TOP=30, BOTTOM=0, K=10, RECHARGE=0.001, DURATION=60,
        TIME_STEPS=6, START_DATE="2030-01-01", STREAMS=layer(("LINESTRING (0 -275, 1000 -275)", brook)),
        WELLS=layer(("POINT (525 -525)", {"name": "Old", "pumping": 100})), MODEL=TEMPORARY,
    )["MODEL"]  # fmt: skip
    pit = layer(("POINT (475 -475)", {"name": "Pit", "max_head": 17.0, "from_time": "2030-01-26"}))
    given = {
        "MODEL": model, "GOAL": "least", "WELL_NAMES": "Old", "MAX_PUMPING": 900, "LIMITS": pit,
        "WELLS": layer(("POINT (425 -425)", {"name": "New", "radius": 0.2, "min_level": 5.0, "max_pumping": 5000.0})),
        "GAUGES": layer(("POINT (990 -275)", {"name": "Mill", "min_flow": 1000.0})),
    }  # fmt: skip
    outcome = run("optimise", **given, BINDING=TEMPORARY, OPTIMISED=tmp_path / "m.phreatic", REPORT=tmp_path / "r.html")
    binding = {(row["name"], row["kind"]): row for row in outcome.rows("BINDING") if row["binds"] == "yes"}
    assert set(binding) == {("Pit", "max_head"), ("Old", "max_pumping")} and binding["Pit", "max_head"]["time"] == 25
    assert "The least pumping that keeps the limits" in (tmp_path / "r.html").read_text(encoding="utf-8")
    (tmp_path / "waters.csv").write_text("name,max_depletion [L/s]\nBrook,2\n")
    error = refusal("optimise", **given, WATERS=tmp_path / "waters.csv")
    assert "'Pit'" in error and "the depletion of 'Brook' must be at most 172.8" in error and "Mill" not in error


def test_a_well_without_a_name_is_the_models_only_where_it_lies_on_it():
    model = run("flow", **box_model(WELLS=layer(("POINT (55 -25)", {"pumping": 3.0}))))["MODEL"]
    wells = layer(("POINT (58 -22)", {"max_pumping": 1.0}), ("POINT (55 -25)", {"max_pumping": 2.0}))
    rows = run("optimise", MODEL=model, WELLS=wells).rows("RATES")
    assert [(row["name"], row["before"], row["pumping"]) for row in rows] == [("feature 3", 0, 1), ("feature 1", 3, 2)]
