"""Transport, heat, age and saltwater, through QGIS."""

from pathlib import Path

import numpy as np
import pytest
from gis import Feedback, attempt, box_model, extent, layer, refusal, run, write_raster
from qgis.core import QgsMeshDatasetIndex, QgsMeshLayer, QgsRasterLayer

from phreatic.core import read_model

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture(scope="module")
def box():
    """In hours: 10 m³/d, or 0.08 m/d in the pores, from a lake in the west to a gallery in the east."""
    gallery = layer(("LINESTRING (95 0, 95 -50)", {"pumping": 10, "name": "Gallery"}))
    lake = layer(("LINESTRING (0 0, 0 -50)", {"head": 5, "name": "Lake"}))
    return run(
        "flow",
        **box_model(WELLS=gallery, FIXED_HEADS=lake, CELL_SIZE=2, TIME_UNIT="hours", K_UNIT="m/d", RATE_UNIT="m3/d"),
    )["MODEL"]


def test_a_spill_is_recovered_by_the_well_that_is_named(box, tmp_path):
    (tmp_path / "leak.csv").write_text("time (d);leak (m3/d)\n0;3\n100;0\n")
    outputs = dict.fromkeys(("BREAKTHROUGH", "BUDGET", "FEATURE_BUDGET", "FIRST_ARRIVAL", "PEAK"), TEMPORARY)
    outcome = run(
        "transport", MODEL=box, DURATION=24 * 3000, DISPERSIVITY=1, THRESHOLD=0.01, TIME_SERIES=tmp_path / "leak.csv",
        SOURCES=layer(("LINESTRING (21 0, 21 -50)", {"name": "Spill", "mass_rate": 1, "series": "leak"})),
        OBSERVATIONS=layer(("POINT (61 -25)", {"name": "P"})), SERIES=tmp_path / "c.nc", OUTPUT_TIMES="2400;12000",
        REPORT=tmp_path / "r.html", **outputs,
    )  # fmt: skip
    masses = {row["name"]: (row["inflow"], row["outflow"]) for row in outcome.rows("FEATURE_BUDGET")}
    assert masses["Spill"][0] == pytest.approx(300)
    assert masses["Gallery"][1] == pytest.approx(300, rel=1e-4)
    curve = [row for row in outcome.rows("BREAKTHROUGH") if row["name"] == "P"]
    assert max(curve, key=lambda row: row["conc"])["time"] / 24 == pytest.approx(50 + 40 / 0.08, rel=0.05)
    assert outcome.raster("PEAK")[0, 12, 30] == pytest.approx(max(row["conc"] for row in curve))
    assert np.all(np.diff(outcome.raster("FIRST_ARRIVAL")[0, 12, 11:45]) > 0)
    mesh = QgsMeshLayer(outcome["SERIES"], "series", "mdal")
    assert mesh.datasetCount(QgsMeshDatasetIndex(0, 0)) == 2
    assert "Peclet number is 2" in Path(outcome["REPORT"]).read_text()


@pytest.mark.parametrize("scheme", ["tvd", "moc"])
def test_a_run_goes_on_from_an_earlier_one_and_outlines_its_plume(box, scheme, tmp_path):
    (tmp_path / "lake.csv").write_text("time,Lake\n0,4\n")
    zones = layer(("POLYGON ((0 0, 100 0, 100 -50, 0 -50, 0 0))", {"kd": 0.25 / 1.6}))
    common = {"MODEL": box, "SCHEME": scheme, "DISPERSIVITY": 1, "ZONES": zones, "TIME_SERIES": tmp_path / "lake.csv"}
    first = run("transport", DURATION=24 * 500, **common)
    more = {"PARTICLES": TEMPORARY} if scheme == "moc" else {}
    second = run(
        "transport",
        DURATION=24 * 500,
        INITIAL_CONC_RASTER=first["CONCENTRATION"],
        THRESHOLD=2,
        PLUME=TEMPORARY,
        **common,
        **more,
    )
    assert second.rows("PLUME")[0]["area"] == pytest.approx(50 * 40, rel=0.03)
    assert (second.raster("CONCENTRATION") * 40 * 0.25 * 2).sum() == pytest.approx(4 * 10 * 1000, rel=0.03)
    assert not more or second.layer("PARTICLES").featureCount() > 9000


def test_a_steady_plume_needs_no_duration(box):
    outcome = run(
        "transport", MODEL=box, DISPERSIVITY=5, SOURCES=layer(("POINT (21 -25)", {"mass_rate": 2})), BUDGET=TEMPORARY
    )
    assert {row["term"]: row["outflow"] for row in outcome.rows("BUDGET")}["wells"] == pytest.approx(2)
    assert "steady state" in outcome.notes


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (lambda: {"POROSITY": 30}, "POROSITY is 30"),
        (lambda: {"DISPERSIVITY": -1}, "zero or more"),
        (lambda: {"RETARDATION": 0.5}, "1 or more"),
        (lambda: {"SORPTION": "freundlich", "KD": 1}, "needs FREUNDLICH_EXPONENT"),
        (lambda: {"SOURCES": layer(("POINT (500 0)", {"conc": 1, "name": "Far"}))}, "outside the model"),
        (lambda: {"SOURCES": layer(("POINT (50 -9)", {"conc": -1}))}, "zero or more"),
        (lambda: {"SOURCES": layer(("POINT (50 -9)", {"amount": 1}))}, "'conc' or 'mass_rate'"),
        (lambda: {"DURATION": 1e13, "INITIAL_CONC": 1}, "cells at (x"),
    ],
)
def test_bad_transport_input_is_refused(box, changes, words):
    assert words in refusal("transport", **{"MODEL": box, "DURATION": 100, **changes()})


def test_age_grows_along_the_flow(box, tmp_path):
    outcome = run("age", MODEL=box, DISPERSIVITY=1, OBSERVED=TEMPORARY, REPORT=tmp_path / "r.html")
    assert np.diff(outcome.raster("AGE")[0, 12, 5:35]) == pytest.approx(24 * 2 / 0.08, rel=1e-3)
    assert outcome.rows("OBSERVED")[0]["age"] == pytest.approx(24 * 96 / 0.08, rel=0.05)


def test_a_doublet_takes_the_energy_that_its_temperatures_say(tmp_path):
    wells = layer(
        ("POINT (25 -25)", {"name": "Out", "pumping": 20}), ("POINT (75 -25)", {"name": "Back", "pumping": -20})
    )
    model = run("flow", **box_model(WELLS=wells, CELL_SIZE=2))["MODEL"]
    common = {
        "MODEL": model,
        "DURATION": 3000,
        "DISPERSIVITY": 1,
        "FEATURE_BUDGET": TEMPORARY,
        "BREAKTHROUGH": TEMPORARY,
    }
    fixed = run("heat", INJECTION_TEMPERATURE=6, PLUME=TEMPORARY, REPORT=tmp_path / "r.html", **common)
    assert 6 <= fixed.raster("TEMPERATURE").min() < fixed.raster("TEMPERATURE").max() <= 10
    assert {row["name"]: row["outflow"] for row in fixed.rows("FEATURE_BUDGET")}["Back"] == pytest.approx(
        20 * 3000 * 4 * 4.18 / 3600
    )
    looped = run("heat", TEMPERATURE_CHANGE=-4, **common)
    pumped = looped.rows("BREAKTHROUGH")[-1]["temperature"]
    assert looped.raster("TEMPERATURE").min() == pytest.approx(pumped - 4, abs=0.1)
    assert pumped < fixed.rows("BREAKTHROUGH")[-1]["temperature"] < 9


@pytest.fixture(scope="module")
def coast():
    sea = layer(("LINESTRING (90 0, 90 -10)", {"head": 0, "conc": 35}), crs="")
    land = layer(("LINESTRING (0 0, 0 -10)", {"inflow": 0.02}), crs="")
    return run(
        "flow",
        ORIENTATION="section",
        EXTENT="0,90,-10,0",
        CELL_SIZE=3,
        CELL_HEIGHT=1,
        K=10,
        AQUIFER_TYPE="confined",
        FIXED_HEADS=sea,
        INFLOWS=land,
        MODEL=TEMPORARY,
    )["MODEL"]


def test_a_wedge_and_all_that_is_written_of_it(coast, tmp_path):
    names = [
        "HEAD",
        "FRESHWATER_HEAD",
        "DENSITY",
        "VELOCITY",
        "INTERFACE",
        "TOE",
        "ISOCHLORS",
        "WATER_BUDGET",
        "BOUNDARY_FLOWS",
        "BUDGET",
    ]
    outcome = run(
        "saltwater",
        MODEL=coast,
        DISPERSIVITY=0.1,
        GHYBEN_HERZBERG=True,
        REPORT=tmp_path / "r.html",
        SERIES=tmp_path / "s.nc",
        **dict.fromkeys(names, TEMPORARY),
    )
    conc, z = outcome.raster("CONCENTRATION")[0], -0.5 - np.arange(10)[:, None]
    assert outcome.raster("DENSITY")[0] == pytest.approx(1000 + conc * 25 / 35)
    assert outcome.raster("FRESHWATER_HEAD")[0] == pytest.approx(
        z + (outcome.raster("HEAD")[0] - z) * (1 + conc / 1400), abs=1e-3
    )
    # A sharp interface would put the toe K Δ H² / 2q = 62 m from the sea.
    (toe,) = outcome.rows("TOE")
    assert 35 < 88.5 - toe["x"] < 62
    assert np.isnan(outcome.raster("INTERFACE")[0, 0]).sum() == pytest.approx(toe["x"] / 3, abs=1)
    assert {row["conc"] for row in outcome.rows("ISOCHLORS")} >= {3.5, 17.5}
    assert sum(row["flow"] for row in outcome.rows("BOUNDARY_FLOWS")) == pytest.approx(0, abs=1e-6)


def test_a_section_cut_from_a_model_in_plan_makes_a_model(tmp_path):
    (tmp_path / "layers.csv").write_text("thickness,k,sublayers\n4,1,2\n6,5,3\n")
    sea = layer(("LINESTRING (100 0, 100 -50)", {"head": 0, "conc": 35, "layer": 0}))
    plan = run("flow", **box_model(LAYERS=tmp_path / "layers.csv", FIXED_HEADS=sea, RECHARGE=1e-3))["MODEL"]
    assert (
        np.nanmax(
            run(
                "saltwater", MODEL=plan, DURATION=500, DISPERSIVITY=1, REPORT=tmp_path / "r.html", TOE=TEMPORARY
            ).raster("CONCENTRATION")
        )
        > 17
    )
    cut = run(
        "section",
        MODEL=plan,
        LINE=layer(("LINESTRING (0 -25, 100 -25)", {})),
        CELL_SIZE=10,
        CELL_HEIGHT=2,
        K_SECTION=TEMPORARY,
    )
    edge = layer(("LINESTRING (100 0, 100 -10)", {"head": 0}), crs="")
    section = run(
        "flow",
        ORIENTATION="section",
        K_RASTER=cut["K_SECTION"],
        RECHARGE=1e-3,
        FIXED_HEADS=edge,
        AQUIFER_TYPE="confined",
    )
    assert section.raster()[0] == pytest.approx(read_model(plan).flow.head[:, 2], abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"CONC_SALT": 0}, "above 0"), ({"DENSITY_SALT": 1.025}, "kg/m³"), ({"DENSITY_SALT": 990}, "Swap")],
)
def test_bad_saltwater_input_is_refused(coast, changes, words):
    assert words in refusal("saltwater", MODEL=coast, **changes)


def test_a_series_that_could_be_a_concentration_or_a_rate_is_refused(box, tmp_path):
    (tmp_path / "leak.csv").write_text("time,leak\n0,3\n")
    sources = layer(("POINT (21 -25)", {"name": "Spill", "conc": None, "mass_rate": None, "series": "leak"}))
    assert "'Spill'" in refusal("transport", MODEL=box, DURATION=1, SOURCES=sources, TIME_SERIES=tmp_path / "leak.csv")


def test_a_section_stops_at_the_water_table_and_says_what_it_loses(tmp_path):
    (tmp_path / "layers.csv").write_text("name,thickness,k\nsand,4,1\nclay,0.5,0.001\ngravel,5.5,9\n")
    low = layer(("LINESTRING (0 0, 0 -50)", {"head": -6}))
    changes = {"LAYERS": tmp_path / "layers.csv", "FIXED_HEADS": low, "AQUIFER_TYPE": "unconfined", "ANISOTROPY": 0.1}
    cut = run(
        "section", MODEL=run("flow", **box_model(**changes))["MODEL"], LINE=layer(("LINESTRING (55 0, 55 -50)", {})),
        VALUES_RASTER=write_raster(tmp_path / "v.tif", np.ones((3, 5, 10))), CELL_HEIGHT=2, K_SECTION=TEMPORARY,
    )  # fmt: skip
    assert np.isnan(cut.raster("SECTION")[0, :, 0]).tolist() == [True, True, True, False, False]
    assert "'clay'" in cut.warnings
    assert "ANISOTROPY" in cut.warnings


def test_a_section_of_cells_too_tall_to_meet_the_model_is_refused(box):
    line = layer(("LINESTRING (0 -25, 100 -25)", {}))
    assert "CELL_HEIGHT" in refusal("section", MODEL=box, LINE=line, CELL_HEIGHT=100)


def test_the_area_of_a_patchy_plume_is_that_of_its_outline(tmp_path):
    model = run("flow", **box_model())["MODEL"]
    start = write_raster(tmp_path / "c.tif", np.random.default_rng(0).random((1, 5, 10)))
    outcome = run("transport", MODEL=model, DURATION=1, INITIAL_CONC_RASTER=start, THRESHOLD=0.5, PLUME=TEMPORARY)
    (plume,) = outcome.layer("PLUME").getFeatures()
    assert plume["area"] == pytest.approx(plume.geometry().area(), rel=1e-6)


def opacity(outcome, name, value):
    shown = QgsRasterLayer(outcome[name])
    return shown.renderer().shader().shade(float(value))[-1]


@pytest.mark.parametrize("more", [{}, {"THRESHOLD": 0.1}])
def test_water_that_has_been_flushed_clean_is_not_painted(box, more, tmp_path):
    outcome = run(
        "transport", MODEL=box, DURATION=24 * 4000, DISPERSIVITY=1, CONCENTRATION=tmp_path / "c.tif",
        ZONES=layer(("POLYGON ((10 -10, 50 -10, 50 -40, 10 -40, 10 -10))", {"initial_conc": 5})),
        PEAK=tmp_path / "p.tif", PLUME=TEMPORARY, REPORT=tmp_path / "r.html", **more,
    )  # fmt: skip
    assert 0 < (trace := outcome.raster("CONCENTRATION").max()) < 1e-6
    assert opacity(outcome, "CONCENTRATION", trace) == 0 and opacity(outcome, "PEAK", 5) == 255
    if more:
        assert opacity(outcome, "CONCENTRATION", 0.009) == 0 < opacity(outcome, "CONCENTRATION", 0.1)
    assert not outcome.rows("PLUME") and ("No plume is outlined" in outcome.warnings) == (not more)


def test_a_long_run_says_so_in_time_to_cancel_it(box, monkeypatch):
    seen = []
    monkeypatch.setattr(Feedback, "pushWarning", lambda self, text: (seen.append(text), self.cancel()))
    source = layer(("POINT (21 -25)", {"conc": 1}))
    attempt("transport", MODEL=box, DURATION=24 * 3e8, DISPERSIVITY=1, SOURCES=source)
    assert "from minutes to hours" in seen[0]


def test_a_spill_in_feet_and_seconds_peaks_as_the_closed_form_says(tmp_path):
    """It lasts two days, and moves at 3 ft/d."""
    day, ends = 86400, (("POINT (0.5 -0.5)", {"head": 9.9}), ("POINT (99.5 -0.5)", {"head": 0}))
    flow = box_model(FIXED_HEADS=layer(*ends), WELLS=None, CELL_SIZE=1, EXTENT=extent(100, 1), POROSITY=0.25)
    flow.update(K=7.5 / 0.3048 / day, LENGTH_UNIT="ft", TIME_UNIT="seconds")
    (tmp_path / "spill.csv").write_text(f"time,spill\n0,100\n{2 * day},0\n")
    outcome = run(
        "transport", MODEL=run("flow", **flow)["MODEL"], DURATION=5000 * day, DISPERSIVITY=5, RETARDATION=2,
        HALF_LIFE=100 * day, TIME_SERIES=tmp_path / "spill.csv", PEAK=TEMPORARY,
        SOURCES=layer(("POINT (0.5 -0.5)", {"conc": 1, "series": "spill"})),
    )  # fmt: skip
    x, days = 50 / 0.3048, np.linspace(1, 300, 3000)
    pulse = x / np.sqrt(30 * np.pi * days**3) * np.exp(-((x - 1.5 * days) ** 2) / (30 * days)) * 0.5 ** (days / 100)
    assert outcome.raster("PEAK")[0, 0, 50] == pytest.approx(200 * pulse.max(), rel=0.02)


def test_heat_is_conducted_above_and_below_if_that_is_asked_for(box):
    common = {"MODEL": box, "DURATION": 24 * 1000, "DISPERSIVITY": 1, "BUDGET": TEMPORARY}
    common["SOURCES"] = layer(("LINESTRING (21 0, 21 -50)", {"power": 1000}))
    insulated, conducting = run("heat", **common), run("heat", CONFINING_CONDUCTIVITY=2, **common)
    assert "CONFINING_CONDUCTIVITY" in insulated.warnings and "CONFINING_CONDUCTIVITY" not in conducting.warnings
    net = {row["term"]: row["outflow"] - row["inflow"] for row in conducting.rows("BUDGET")}
    kept = {row["term"]: row["outflow"] for row in insulated.rows("BUDGET")}["storage"]
    assert net["sources"] == pytest.approx(-24) and net["storage"] < 0.7 * kept
    assert net["conduction"] == pytest.approx(24 - net["storage"] - net["wells"] - net["fixed_heads"])
    assert "needs a DURATION" in refusal("heat", MODEL=box, CONFINING_CONDUCTIVITY=2)


def test_a_well_that_is_cut_back_is_told_of_by_all_that_carry():
    well = layer(("POINT (75 -25)", {"pumping": 1e5, "name": "Greedy"}))
    lake = layer(("LINESTRING (0 0, 0 -50)", {"head": -1, "conc": 1}))
    model = run("flow", **box_model(WELLS=well, FIXED_HEADS=lake, AQUIFER_TYPE="unconfined"))["MODEL"]
    for algorithm in ("transport", "heat", "age", "saltwater"):
        warnings = run(algorithm, MODEL=model, **({} if algorithm == "age" else {"DURATION": 10})).warnings
        assert "From the flow run" in warnings and "Greedy" in warnings
