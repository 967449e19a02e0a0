"""From field sheets to a river boundary."""

from pathlib import Path

import numpy as np
import pytest
from gis import box_model, layer, refusal, run, write_raster
from qgis.core import NULL

TEMPORARY = "TEMPORARY_OUTPUT"
DEVICE = {"PIPE_DIAMETER": 0.1, "TUBE_DIAMETER": 0.01}
HEADS = np.arange(1, 0.25, -0.1)


def sheet(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding=encoding)
    return tmp_path / name


def readings(site, kv, depth=0.5, heads=HEADS):
    return "".join(f"{site},{0.01 * depth / kv * np.log(1 / head):.9f},{head:.3f}\n" for head in heads)


def by_site(outcome):
    return {row["site"]: row for row in outcome.rows("RESULTS")}


def test_readings_become_the_leakage_that_the_formula_gives(tmp_path):
    sites = layer(("POINT (20 -27)", {"site": "A", "depth": 0.5}), ("POINT (80 -22)", {"site": "B", "depth": 0.25}))
    table = sheet(tmp_path, "r.csv", "site,time,head\n" + readings("A", 1e-6) + readings("b", 1e-5, 0.25))
    tests = run(
        "standpipe", READINGS=table, SITES=sites, **DEVICE, RESULTS=tmp_path / "kv.gpkg", REPORT=tmp_path / "r.html"
    )
    assert by_site(tests)["A"]["error_pct"] == pytest.approx(100 * np.sqrt(0.01**2 + 0.02**2 + 0.02**2))
    rivers = layer(("LINESTRING (10 -25, 45 -25)", {"stage": 8}), ("LINESTRING (100 -25, 45 -25)", {"stage": 8}))
    bed = run(
        "riverbed",
        RIVERS=rivers,
        SITES=tests["RESULTS"],
        WIDTH=2,
        BED_THICKNESS=0.4,
        WATER_DEPTH=0.6,
        OUTPUT=tmp_path / "bed.shp",
        REPORT=tmp_path / "b.html",
    )
    # The aquifer stays below the bed, so the river leaks under the 1 m from its stage to the bed's base.
    conductance = (10 * 1e-6 + 60 * 9e-6 / np.log(10) + 20 * 1e-5) * 86400 * 2 / 0.4
    budget = run("flow", **box_model(K=2000, RIVERS=bed["OUTPUT"], BUDGET=TEMPORARY)).rows("BUDGET")
    assert budget[1]["inflow"] == pytest.approx(conductance, rel=1e-6)
    high = layer(("LINESTRING (0 0, 0 -50)", {"head": 9}))
    budget = run("flow", **box_model(K=1e7, DRAINS=bed["OUTPUT"], FIXED_HEADS=high, BUDGET=TEMPORARY)).rows("BUDGET")
    assert budget[1]["outflow"] == pytest.approx(conductance, rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "site,time,head\nA,0,1\nA,60,0.8\nA,120,0.64\nA,180,0.512\n",
        "Prüfung\n\nSITE;Time (min);Head [cm]\nA;0;100\n;1;80\n;2;64\n;3;51,2\n",
        "site,time,head\nA,23:58:00,1\nA,23:59:00,0.8\nA,00:00:00,0.64\nA,00:01:00,0.512\n",
        "site,time,head\nA,23:58:00,1\nA,23:59:00,0.8\nA,,0.7\nA,00:00:00,0.64\nA,00:01:00,0.512\n",
        "site,time (s),head (cm)\n,[s],[cm]\nA,0 s,100 cm\nA,60 s,80cm\nA,120 s,64 cm\nA,180 s,51.2 cm\n",
        "site,time (mm:ss),head\nA,0:00,1\nA,1:00,0.8\nA,3:00,0.512\nA,2:00,0.64\n",
        "site,time,head\nA,1.6.2024 10:00,1\nA,1.6.2024 10:01,0.8\nA,1.6.2024 10:02,0.64\nA,1.6.2024 10:03,0.512\n",
    ],
)
def test_sheets_read_the_same_however_they_were_kept(text, tmp_path):
    sites = sheet(tmp_path, "s.csv", "site,depth (cm),tube_diameter (mm)\nA,50,10\n")
    found = by_site(run("standpipe", READINGS=sheet(tmp_path, "r.csv", text, "cp1252"), SITES=sites, PIPE_DIAMETER=0.1))
    assert found["A"]["kv"] == pytest.approx(0.005 * np.log(1.25) / 60)


@pytest.mark.parametrize(("heading", "value"), [("temperature (°F)", 50), ("temperature \uff08K\uff09", 283.15)])
def test_a_temperature_is_read_in_its_headings_unit(heading, value, tmp_path):
    sites = sheet(tmp_path, "s.csv", f"site,depth,{heading}\nA,0.5,{value}\n")
    tests = sheet(tmp_path, "r.csv", "site,time,head\n" + readings("A", 1e-5))
    assert by_site(run("standpipe", READINGS=tests, SITES=sites, **DEVICE))["A"]["kv"] == pytest.approx(1e-5)


def test_an_empty_table_may_be_left_out_only_if_it_is_optional(tmp_path):
    empty, samples = sheet(tmp_path, "e.csv", "site,kv\n"), sheet(tmp_path, "g.csv", "site,d10,d60\nA,0.1,0.3\n")
    assert refusal("grainsize", SAMPLES=empty).endswith("has no rows. Fill it in.")
    assert "or leave STANDPIPE empty" in refusal("grainsize", SAMPLES=samples, STANDPIPE=empty)


def test_a_stopwatchs_times_need_their_unit(tmp_path):
    table, sites = (
        sheet(tmp_path, "r.csv", "site,time,head\nA,0:00,1\nA,1:30,0.8\n"),
        sheet(tmp_path, "s.csv", "site,depth\nA,1\n"),
    )
    assert "mm:ss" in refusal("standpipe", READINGS=table, SITES=sites, **DEVICE)


def test_corrections(tmp_path):
    lifted = "".join(f"A,{5000 * np.log(1 / head)},{head + 0.02}\n" for head in HEADS)
    common = {
        "READINGS": sheet(tmp_path, "r.csv", "site,time,head\n" + lifted),
        "SITES": sheet(tmp_path, "s.csv", "site,depth\nA,0.5\n"),
    }
    found = by_site(run("standpipe", **common, **DEVICE, CAPILLARY_RISE=0.02, ANISOTROPY=0.25, TEMPERATURE=20))
    # Water's viscosity is 1.002 mPa s at 20 °C and 1.306 at 10 °C.
    assert found["A"]["kv"] == pytest.approx(1e-6 * (1 + 0.1 * np.pi / 11) * 1.002 / 1.306, rel=0.005)


def test_each_bad_site_is_named_and_stops_no_other(tmp_path):
    clogging = "".join(f"Clogs,{1000 * np.log(1 / head) * (1 + np.log(1 / head))},{head}\n" for head in HEADS)
    rows = readings("Good", 1e-6) + readings("Few", 1e-6, heads=HEADS[:2]) + readings("Stray", 1e-6) + clogging
    rows += "Zero,0,1\nZero,9,0.5\nZero,20,0\nUp,0,1\nUp,9,0.5\nUp,20,0.7\nText,0,1\nText,9,dry\nText,20,0.2\n"
    sites = "site,depth\n" + "".join(
        f"{name},0.5\n" for name in ("Good", "Few", "Zero", "Up", "Text", "Clogs", "Unread")
    )
    outcome = run(
        "standpipe",
        READINGS=sheet(tmp_path, "r.csv", "site,time,head\n" + rows),
        SITES=sheet(tmp_path, "s.csv", sites),
        **DEVICE,
        REPORT=tmp_path / "r.html",
    )
    found = by_site(outcome)
    assert (found["Good"]["kv"], found["Good"]["bent"], found["Clogs"]["bent"]) == (pytest.approx(1e-6), 0, 1)
    reasons = {
        "Few": "three",
        "Zero": "zero or less",
        "Up": "rising",
        "Text": "'dry'",
        "Unread": "READINGS",
        "Stray": "SITES",
    }
    for name, words in reasons.items():
        assert found[name]["kv"] == NULL
        assert words in found[name]["note"]
        assert f"'{name}'" in outcome.warnings


def test_grain_sizes_from_curves_and_beside_standpipes(tmp_path):
    curves = "site,size (µm),passing\nA,50,0\nA,200,20\nA,800,100\nSilt,63,30\nSilt,200,90\n"
    tests = layer(("POINT (1 -1)", {"site": "a", "kv": 1e-5}))
    outcome = run("grainsize", SAMPLES=sheet(tmp_path, "g.csv", curves), STANDPIPE=tests, REPORT=tmp_path / "r.html")
    sand, silt = outcome.rows("RESULTS")
    assert [sand[name] for name in ("d10", "d60", "k_beyer", "k_hazen", "in_range")] == pytest.approx(
        [0.1, 0.4, 9e-5, 1.16e-4, 1]
    )
    pores = 0.255 * (1 + 0.83**4)
    assert sand["k_kozeny"] == pytest.approx(9810 / 1.306e-3 * pores**3 / (1 - pores) ** 2 * 1e-8 / 180, rel=0.01)
    assert (silt["k_beyer"], "no d10" in silt["note"]) == (NULL, True)
    assert "typically 9 times" in Path(outcome["REPORT"]).read_text()
    assert next(outcome.layer("RESULTS").getFeatures()).hasGeometry()


def test_faulty_samples_keep_their_rows(tmp_path):
    outcome = run(
        "grainsize",
        SAMPLES=sheet(tmp_path, "g.csv", "site,d10,d60\nFine,0.01,0.3\nSwapped,0.4,0.1\nClay,<0.002,0.01\n"),
        TEMPERATURE=20,
    )
    found = by_site(outcome)
    assert (found["Fine"]["k_beyer"], found["Fine"]["in_range"]) == (
        pytest.approx(6.5e-7 * 1.306 / 1.002, rel=0.005),
        0,
    )
    for words in ("0.06 to 0.6 mm", "'Swapped': its d10 is above its d60", "'<0.002'"):
        assert words in outcome.warnings


def test_a_stage_from_a_raster_falls_downstream_and_reaches_take_their_means(tmp_path):
    land = np.tile(20 - 0.1 * np.arange(10), (5, 1))
    land[:, 4] = 25
    rivers = layer(("LINESTRING (95 -25, 5 -25)", {"name": "Main"}), ("LINESTRING (5 -5, 25 -5)", {"name": "Ditch"}))
    sites = layer(*((f"POINT ({x} -26)", {"kv": kv}) for x, kv in ((15, 1e-6), (85, 1e-4), (900, 1.0))))
    outcome = run(
        "riverbed", RIVERS=rivers, SITES=sites, METHOD="mean", ELEVATION=write_raster(tmp_path / "land.tif", land),
        SPACING=10, WIDTH=2, BED_THICKNESS=0.5, WATER_DEPTH=1,
    )  # fmt: skip
    main = [row for row in outcome.rows("OUTPUT") if row["name"] == "Main"][::-1]
    assert [row["stage_end"] for row in main] == pytest.approx([20, 19.9, 19.8, 19.7, 19.7, 19.5, 19.4, 19.3, 19.2])
    assert all(
        row["bed"] == pytest.approx(row["stage"] - 1.5) and row["bed_k(m/s)"] == pytest.approx(1e-5) for row in main
    )
    assert "'Ditch' has no site" in outcome.warnings
    assert "farther than MAX_DISTANCE" in outcome.warnings


def test_clock_times_that_could_pass_for_dates_are_times(tmp_path):
    table = sheet(
        tmp_path, "r.csv", "site,time,head\nA,13:05:20,1\nA,13:06:20,0.8\nA,13:07:20,0.64\nA,13:08:20,0.512\n"
    )
    found = by_site(run("standpipe", READINGS=table, SITES=sheet(tmp_path, "s.csv", "site,depth\nA,0.5\n"), **DEVICE))
    assert found["A"]["kv"] == pytest.approx(0.005 * np.log(1.25) / 60)


def test_a_reference_temperature_in_kelvin_is_refused(tmp_path):
    table = sheet(tmp_path, "r.csv", "site,time,head\n" + readings("A", 1e-5))
    sites = sheet(tmp_path, "s.csv", "site,depth,temperature\nA,0.5,12\n")
    assert "°C" in refusal("standpipe", READINGS=table, SITES=sites, **DEVICE, REFERENCE_TEMPERATURE=283)


@pytest.mark.parametrize(
    ("line", "fields", "words"),
    [
        ("LINESTRING Z (0 0 0, 90 0 0)", {"name": "Flat"}, "That Z is zero everywhere"),
        ("MULTILINESTRING ((50 0, 90 0), (0 0, 40 0))", {"stage": 9, "stage_end": 8}, "do not join end to start"),
    ],
)
def test_doubtful_levels_of_a_river_are_warned_of(line, fields, words):
    sites = layer(("POINT (20 1)", {"kv": 1e-5}))
    outcome = run("riverbed", RIVERS=layer((line, fields)), SITES=sites, WIDTH=2, BED_THICKNESS=0.5, WATER_DEPTH=1)
    assert words in outcome.warnings
