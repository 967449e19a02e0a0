"""Calibration through QGIS, on heads and gains that 'Groundwater flow' made."""

import numpy as np
import pytest
from gis import NORTH, WEST, extent, layer, refusal, run, write_raster

TEMPORARY = "TEMPORARY_OUTPUT"
PLACES = [(x, -y) for x in (130, 420, 640, 880) for y in (110, 290, 480)]


def aquifer(west=10, east=10, cond=4, **more):
    zones = layer(
        ("POLYGON ((0 0, 500 0, 500 -600, 0 -600, 0 0))", {"name": "west", "k": west}),
        ("POLYGON ((500 0, 1000 0, 1000 -600, 500 -600, 500 0))", {"name": "east", "k": east}),
    )
    return {
        "EXTENT": extent(1000, 600), "CELL_SIZE": 50, "TOP": 40, "BOTTOM": 0, "RECHARGE": 0.001, "ZONES": zones,
        "RIVERS": layer(("LINESTRING (975 0, 975 -600)", {"name": "Brook", "stage": 12, "bed": 10, "cond": cond})),
        "MODEL": TEMPORARY, **more,
    }  # fmt: skip


def piezometers(**fields):
    return layer(*((f"POINT ({x} {y})", {"name": f"P{n}", **fields}) for n, (x, y) in enumerate(PLACES)))


def measure(parameters, **fields):
    rows = run("flow", **parameters, OBSERVATIONS=piezometers(**fields), OBSERVED=TEMPORARY).rows("OBSERVED")
    return [
        (f"POINT ({x} {y})", {"name": row["name"], "head": row["head"], **fields}) for row, (x, y) in zip(rows, PLACES)
    ]


def table(tmp_path, text, name="table.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def estimates(outcome):
    return {(row["parameter"], row["zone"]): row for row in outcome.rows("ESTIMATES")}


def values(outcome):
    return {key: row["value"] for key, row in estimates(outcome).items()}


@pytest.fixture(scope="module")
def start():
    return {"MODEL": run("flow", **aquifer())["MODEL"], "ESTIMATES": TEMPORARY}


@pytest.fixture(scope="module")
def heads():
    return measure(aquifer(3, 25))


def test_the_calibrated_model_serves_the_other_algorithms(start, heads, tmp_path):
    outputs = {"RESIDUALS": tmp_path / "r.gpkg", "FITTED_K": tmp_path / "k.tif", "REPORT": tmp_path / "r.html"}
    outcome = run("calibrate", **start, OBSERVATIONS=layer(*heads), **outputs, HEAD=TEMPORARY)
    assert values(outcome) == pytest.approx({("k", "west"): 3, ("k", "east"): 25}, rel=1e-3)
    assert outcome["RMSE"] < 1e-4 and not outcome.warnings
    assert outcome.raster("FITTED_K")[0, 0, [0, -1]] == pytest.approx([3, 25], rel=1e-3)
    assert outcome.raster() == pytest.approx(run("flow", **aquifer(3, 25)).raster(), abs=1e-3)
    assert [row["measured"] for row in outcome.rows("RESIDUALS")] == [fields["head"] for _, fields in heads]
    assert outcome.layer("RESIDUALS").renderer().type() == "RuleRenderer"
    assert "tell all the estimated parameters apart" in (tmp_path / "r.html").read_text()
    assert run("age", MODEL=outcome["CALIBRATED"]).raster("AGE").max() > 0
    again = run("calibrate", MODEL=outcome["CALIBRATED"], OBSERVATIONS=layer(*heads), ESTIMATES=TEMPORARY)
    assert estimates(again)["k", "west"]["factor"] == pytest.approx(1, abs=1e-3)


def test_heads_alone_are_said_not_to_tell_k_from_recharge(tmp_path):
    held = {"RIVERS": None, "FIXED_HEADS": layer(("LINESTRING (975 0, 975 -600)", {"head": 12}))}
    outcome = run(
        "calibrate",
        MODEL=run("flow", **aquifer(**held))["MODEL"],
        OBSERVATIONS=layer(*measure(aquifer(3, 25, **held))),
        ESTIMATE="k,recharge",
        ESTIMATES=TEMPORARY,
        REPORT=tmp_path / "r.html",
    )
    assert (
        "cannot tell these apart" in outcome.warnings and "ratio of recharge to K" in (tmp_path / "r.html").read_text()
    )
    assert all(row["determined"] == "no" and row["high"] > 100 * row["low"] for row in outcome.rows("ESTIMATES"))


def test_a_gain_fixes_recharge_and_the_river_in_the_users_units(tmp_path):
    units = {"LENGTH_UNIT": "ft", "TIME_UNIT": "hours", "RECHARGE_UNIT": "mm/year"}
    truth = aquifer(0.3, 2, cond=0.05, RECHARGE=200, **units)
    gain = run("flow", **truth, BUDGET=TEMPORARY).rows("BUDGET")[0]["outflow"]
    outcome = run(
        "calibrate", MODEL=run("flow", **aquifer(1, 1, cond=0.2, RECHARGE=100, **units))["MODEL"], ESTIMATES=TEMPORARY,
        OBSERVATIONS=layer(*measure(truth)), GAINS=table(tmp_path, f"name,gain\nbrook,{gain}"), RESIDUALS=TEMPORARY,
        ESTIMATE=["k", "recharge", "river_cond"], REPORT=TEMPORARY,
        BOUNDS=table(tmp_path, "parameter,zone,low,high\nrecharge,West,200,200", "bounds.csv"),
    )  # fmt: skip
    expected = {("k", "west"): 0.3, ("k", "east"): 2, ("recharge", "east"): 200, ("river_cond", "east"): 0.05}
    assert values(outcome) == pytest.approx(expected, rel=5e-3)
    assert outcome.rows("RESIDUALS")[-1]["computed"] == pytest.approx(gain, rel=1e-3)


def test_storage_from_dated_readings(tmp_path):
    timing = {"DURATION": 60, "TIME_STEPS": 6, "INITIAL_HEAD": 20, "START_DATE": "2024-03-01"}
    rows = run("flow", **aquifer(SY=0.06, **timing), OBSERVATIONS=piezometers(), OBSERVED=TEMPORARY).rows("OBSERVED")
    lines = [
        f"{row['name']};{row['date'].toString('dd.MM.yyyy')};{row['head']}".replace(".", ",", 3).replace(",", ".", 2)
        for row in rows
    ]
    outcome = run(
        "calibrate",
        MODEL=run("flow", **aquifer(**timing))["MODEL"],
        OBSERVATIONS=piezometers(),
        ESTIMATE="sy",
        READINGS=table(tmp_path, "\n".join(["Name;Date;Head", *lines, "P1;01.01.2025;3"])),
        BY="model",
        ESTIMATES=TEMPORARY,
        REPORT=TEMPORARY,
    )
    assert values(outcome) == pytest.approx({("sy", "all"): 0.06}, rel=1e-3)
    assert "outside the run's 60 d, and left out: 'P1'" in outcome.warnings


def test_repeated_points_are_one_site_and_long_steps_are_warned_of(tmp_path):
    def draining(steps):
        return aquifer(DURATION=600, TIME_STEPS=steps, INITIAL_HEAD=20)

    rows = run("flow", **draining(20), OBSERVATIONS=piezometers(), OBSERVED=TEMPORARY).rows("OBSERVED")
    places = {f"P{n}": f"POINT ({x} {y})" for n, (x, y) in enumerate(PLACES)}
    points = layer(*((places[row["name"]], {"time": row["time"], "head": row["head"]}) for row in rows))
    model = run("flow", **draining(2))["MODEL"]
    outcome = run("calibrate", MODEL=model, OBSERVATIONS=points, ESTIMATE="sy", BY="model", REPORT=tmp_path / "r.html")
    assert "time steps are too long" in outcome.warnings and "independent ones" in outcome.notes
    assert "In time" in (tmp_path / "r.html").read_text()


def test_readings_take_the_weight_of_their_point(start, heads, tmp_path):
    points = layer(*((wkt, {"name": fields["name"], "weight": int(fields["name"] != "P0")}) for wkt, fields in heads))
    lines = [f"{fields['name']},{fields['head'] + 5 * (fields['name'] == 'P0')}" for _, fields in heads]
    outcome = run("calibrate", **start, OBSERVATIONS=points, READINGS=table(tmp_path, "\n".join(["name,head", *lines])))
    assert values(outcome)["k", "west"] == pytest.approx(3, rel=1e-3)


def test_measurements_that_the_model_cannot_stand_for(heads, tmp_path):
    def model(length):
        held = layer((f"LINESTRING (975 0, 975 -{length})", {"head": 12}))
        well = layer(("POINT (130 -110)", {"pumping": 10}))
        log = table(tmp_path, "thickness,k\n35,10\n5,10", "log.csv")
        return run("flow", **aquifer(FIXED_HEADS=held, WELLS=well, LAYERS=log, ZONES=None))["MODEL"]

    data = {"OBSERVATIONS": layer(*heads), "GAINS": table(tmp_path, "name,gain\nBrook,500")}
    assert "'Brook' lies in fixed-head cells" in refusal("calibrate", MODEL=model(600), **data)
    warnings = run("calibrate", MODEL=model(290), **data, BY="model").warnings
    for text in ("6 of its 12 cells under fixed heads", "cell of a pumping well: 'P0'", "these have no 'layer'"):
        assert text in warnings


def test_piezometers_are_read_and_fitted_at_their_screens(tmp_path):
    def two_aquifers(k):
        log = table(tmp_path, f"thickness,k,kv\n35,10,0.001\n5,{k},0.001", "log.csv")
        return aquifer(LAYERS=log, ZONES=None, WELLS=layer(("POINT (140 -115)", {"pumping": 60, "layer": 2})))

    heads = measure(two_aquifers(30), screen_top=4, screen_bot=1)
    assert [one["head"] for _, one in heads] == [one["head"] for _, one in measure(two_aquifers(30), layer=2)]
    model = run("flow", **two_aquifers(8))["MODEL"]
    outcome = run("calibrate", MODEL=model, OBSERVATIONS=layer(*heads), BY="layers", ESTIMATES=TEMPORARY)
    assert list(values(outcome).values()) == pytest.approx([10, 30], rel=1e-3)
    assert "these have no 'layer'" not in outcome.warnings and "cell of a pumping well" not in outcome.warnings

    screens = {"Dry": (39, 38), "Deep": (-5, -9), "Good": (4, 1)}
    rows = [("POINT (880 -290)", {"name": n, "screen_top": a, "screen_bot": b}) for n, (a, b) in screens.items()]
    outcome = run("flow", **two_aquifers(8), OBSERVATIONS=layer(*rows), OBSERVED=TEMPORARY)
    assert "screens are dry: 'Dry'." in outcome.warnings and "and left out: 'Deep'." in outcome.warnings
    message = refusal("flow", **two_aquifers(8), OBSERVATIONS=piezometers(screen_top=1, screen_bot=4))
    assert "'P0'" in message and "below screen_bot" in message


def test_layers_are_found_with_a_well_screened_in_both(tmp_path):
    def layered(upper, lower):
        log = table(tmp_path, f"name,thickness,k,kv,sublayers\nsand,20,{upper},0.01,1\nrock,20,{lower},0.01,2")
        well = layer(("POINT (420 -330)", {"pumping": 300}))
        return aquifer(LAYERS=log, ZONES=None, WELLS=well, AQUIFER_TYPE="confined")

    readings = measure(layered(20, 2), layer=1) + measure(layered(20, 2), layer=2)
    outcome = run(
        "calibrate", MODEL=run("flow", **layered(5, 5))["MODEL"], OBSERVATIONS=layer(*readings), ESTIMATES=TEMPORARY
    )
    assert values(outcome) == pytest.approx({("k", "sand"): 20, ("k", "rock"): 2}, rel=1e-3)


def test_a_factor_on_a_raster_and_pilot_points(tmp_path):
    k = 8 * np.exp(np.sin(np.arange(20) / 4) * np.ones((12, 1)))

    def mapped(field):
        return aquifer(ZONES=None, K_RASTER=write_raster(tmp_path / "k.tif", field, (WEST, 50, 0, NORTH, 0, -50)))

    points = layer(*measure(mapped(k)))
    scaled = run("calibrate", MODEL=run("flow", **mapped(k / 3))["MODEL"], OBSERVATIONS=points, ESTIMATES=TEMPORARY)
    assert estimates(scaled)["k", "all"]["factor"] == pytest.approx(3, rel=1e-3)
    flat = {"MODEL": run("flow", **mapped(0 * k + 8))["MODEL"], "OBSERVATIONS": points, "HEAD_ERROR": 0.002}
    smooth = run("calibrate", **flat, PILOT_SPACING=200, PILOTS=TEMPORARY, REPORT=TEMPORARY)
    assert smooth["RMSE"] < 0.002 < 0.02 < run("calibrate", **flat)["RMSE"]
    assert len(smooth.rows("PILOTS")) == 15
    assert "more parameters than data" in refusal("calibrate", **flat, PILOT_SPACING=200, REGULARISE="none")


def test_weights_and_bounds(start, heads, tmp_path):
    wrong = ("POINT (300 -300)", {"name": "typo", "head": 30})
    assert (
        "Check their values and places: 'typo'" in run("calibrate", **start, OBSERVATIONS=layer(*heads, wrong)).warnings
    )
    light = run("calibrate", **start, OBSERVATIONS=layer(*heads, (wrong[0], {**wrong[1], "weight": 1e-4})))
    assert values(light)["k", "west"] == pytest.approx(3, rel=1e-3)
    bounds = table(tmp_path, "parameter,zone,low,high\nK,,4,")
    bounded = run("calibrate", **start, OBSERVATIONS=layer(*heads), BOUNDS=bounds)
    assert values(bounded)["k", "west"] == pytest.approx(4, rel=2e-3)
    assert "ended on a bound, so their intervals do not hold: k of 'west'" in bounded.warnings


def test_observations_that_cannot_be_used_are_named(start, heads):
    bad = [("POINT (5000 0)", {"name": "far", "head": 13}), ("POINT (300 -300)", {"name": "deep", "head": -5})]
    outcome = run("calibrate", **start, OBSERVATIONS=layer(*bad, *heads, ("POINT (9 -9)", {"name": "blank"})))
    for text in (
        "outside the model, and left out: 'far'",
        "dry cell",
        "'deep'",
        "without a head, and left out: 'blank'",
    ):
        assert text in outcome.warnings
    assert values(outcome)["k", "west"] == pytest.approx(3, rel=1e-3)
    assert "'far'" in refusal("calibrate", **start, OBSERVATIONS=layer(bad[0]))


@pytest.mark.parametrize(
    ("count", "more", "words"),
    [
        (1, {}, "more parameters than data: 2 parameters"),
        (12, {"ESTIMATE": "ss"}, "steady"),
        (12, {"ESTIMATE": "kv"}, "one layer"),
        (12, {"ESTIMATE": "porosity"}, "Choose one of: k, kv"),
        (12, {"PILOT_SPACING": 1e-3}, "the limit is 2,000"),
        (12, {"GAINS": "name,gain\nNile,5"}, "rivers, drains and general heads are: 'Brook'"),
        (12, {"BOUNDS": "parameter,zone,low,high\nk,north,1,2"}, "have a k are: 'west', 'east'"),
        (12, {"BOUNDS": "parameter,zone,low,high\nk,west,0,2"}, "must not be zero"),
    ],
)
def test_refusals(start, heads, tmp_path, count, more, words):
    more = {name: table(tmp_path, value) if "\n" in str(value) else value for name, value in more.items()}
    target = tmp_path / "fitted.phreatic"
    assert words in refusal("calibrate", **start, OBSERVATIONS=layer(*heads[:count]), CALIBRATED=target, **more)
    assert not target.exists()
