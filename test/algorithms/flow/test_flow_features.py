"""Wells' levels, features' budgets, perched water and the start of a run, as a user asks for them."""

import math

import pytest
from gis import box_model, extent, layer, run

TEMPORARY = "TEMPORARY_OUTPUT"


def test_each_feature_has_a_budget_and_a_well_with_a_radius_has_thiems_level():
    wells = layer(
        ("POINT (55 -25)", {"name": "Lined", "pumping": 1.0, "radius": 0.1, "skin": 2.0}),
        ("POINT (85 -15)", {"name": "Open", "pumping": 0.5}),
    )
    done = run(
        "flow",
        **box_model(WELLS=wells, RATE_UNIT="m3/h", FEATURE_BUDGET=TEMPORARY, WELL_LEVELS=TEMPORARY, HEAD=TEMPORARY),
    )
    budget = done.rows("FEATURE_BUDGET")
    assert {row["name"]: row["outflow"] for row in budget if row["term"] == "wells"} == pytest.approx(
        {"Lined": 24, "Open": 12}
    )
    assert sum(row["inflow"] for row in budget) == pytest.approx(36)
    lined, plain = done.rows("WELL_LEVELS")
    below = 24 / (2 * math.pi * 20) * (math.log(0.14 * math.hypot(10, 10) / 0.1) + 2)
    assert (lined["pumping"], lined["level"]) == pytest.approx((1.0, done.raster()[0, 2, 5] - below), abs=1e-4)
    assert plain["pumping"] == pytest.approx(0.5) and not plain["level"]


def test_water_perches_on_a_clay_only_if_asked_and_else_is_warned_of():
    layers = layer(*(("POINT (0 0)", {"thickness": b, "k": k}) for b, k in ((10, 10), (1, 0.001), (19, 10))))
    site = {
        "EXTENT": extent(20, 20), "CELL_SIZE": 10, "TOP": 30, "LAYERS": layers, "RECHARGE": 0.004, "HEAD": TEMPORARY,
        "FIXED_HEADS": layer(("POLYGON ((0 0, 20 0, 20 -20, 0 -20, 0 0))", {"head": 5, "layer": 3})),
    }  # fmt: skip
    perched, sucked = run("flow", **site, PERCHED=True), run("flow", **site)
    # Four times the clay's K passes its metre under a head of four metres above its base.
    assert perched.raster()[0] == pytest.approx(23, abs=0.3)
    assert "PERCHED" in sucked.warnings and "PERCHED" not in perched.warnings


def test_a_run_starts_from_the_mean_stresses_if_asked(tmp_path):
    (tmp_path / "series.csv").write_text("time,rate\n0,0\n50,20\n")
    site = box_model(
        WELLS=layer(("LINESTRING (95 0, 95 -50)", {"series": "rate"})), TIME_SERIES=tmp_path / "series.csv",
        DURATION=100, TIME_STEPS=2, OBSERVATIONS=layer(("POINT (95 -25)", {"name": "P"})), OBSERVED=TEMPORARY,
    )  # fmt: skip
    first, mean = run("flow", **site), run("flow", **site, START="mean")
    assert first.rows("OBSERVED")[0]["head"] == pytest.approx(5.0)
    assert mean.rows("OBSERVED")[0]["head"] == pytest.approx(4.1)
    assert "START" in first.warnings and "START" not in mean.warnings
