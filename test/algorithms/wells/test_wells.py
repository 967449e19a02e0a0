"""Pathlines, protection zones and the layered well, through QGIS."""

import math
from pathlib import Path

import numpy as np
import pytest
from gis import NORTH, WEST, box_model, extent, layer, refusal, run
from qgis.core import NULL, QgsGeometry, QgsPointXY

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    """In feet and hours: 0.08 m/d eastwards, through two layers of which the lower is split."""
    path = tmp_path_factory.mktemp("box") / "layers.csv"
    path.write_text("thickness (m),sublayers\n4,\n6,2\n")
    east = layer(("LINESTRING (95 0, 95 -50)", {"pumping": 10, "name": "Gallery"}))
    west = layer(("LINESTRING (0 0, 0 -50)", {"head": 5, "layer": 0, "name": "Lake"}))
    units = {"LENGTH_UNIT": "ft", "TIME_UNIT": "hours", "K_UNIT": "m/d", "RATE_UNIT": "m3/d"}
    return run("flow", **box_model(LAYERS=path, WELLS=east, FIXED_HEADS=west, **units))["MODEL"]


def test_pathlines_carry_their_starts_fields_elevation_and_time(box, tmp_path):
    starts = layer(
        ("POINT (22 -25)", {"name": "A", "time": 7, "fid": 1}),
        ("POINT (50 -25)", {"name": "B", "layer": 2, "fid": 1}),
        ("POINT (500 -25)", {"name": "Far"}),
    )
    outcome = run(
        "pathlines",
        MODEL=box,
        STARTS=starts,
        PATHLINES=tmp_path / "p.gpkg",
        END_POINTS=TEMPORARY,
        TRAVEL_TIME=TEMPORARY,
        REPORT=tmp_path / "r.html",
    )
    first, _, far = outcome.rows("END_POINTS")
    assert (first["start_time"], first["fate"], first["boundary"]) == (7, "wells", "Gallery")
    assert first["time"] == pytest.approx(24 * 68 / 0.08)
    assert (far["fate"], far["time"]) == ("outside", NULL)
    assert "'Far'" in outcome.warnings
    ends = [list(path.geometry().vertices())[-1] for path in outcome.layer("PATHLINES").getFeatures()]
    assert [(end.z() * 0.3048, end.m()) for end in ends] == [
        pytest.approx((-2, first["time"]), rel=1e-4),
        pytest.approx((-7, 12000), rel=1e-4),
    ]
    assert outcome.raster("TRAVEL_TIME")[0, 2, 1:9] == pytest.approx(300 * (90 - np.arange(15, 90, 10)))
    assert "Gallery" in Path(outcome["REPORT"]).read_text()


def test_particles_spread_over_lines_and_polygons(box):
    line, square = (
        layer(("LINESTRING (50 0, 50 -50)", {})),
        layer(("POLYGON ((40 -10, 60 -10, 60 -30, 40 -30, 40 -10))", {})),
    )
    back = run(
        "pathlines",
        MODEL=box,
        STARTS=line,
        DIRECTION="backward",
        END_POINTS=TEMPORARY,
        TRAVEL_TIME=TEMPORARY,
        TRAVEL_TIME_OF="pathlines",
    )
    assert [row["boundary"] for row in back.rows("END_POINTS")] == ["Lake"] * 5
    assert back.raster("TRAVEL_TIME")[0, 0, 1:5] == pytest.approx([9000, 6000, 3000, 0])
    assert (
        len(run("pathlines", MODEL=box, STARTS=square, SPACING=5, END_POINTS=TEMPORARY).rows("END_POINTS")) == 16 + 16
    )
    assert "Raise SPACING" in refusal("pathlines", MODEL=box, STARTS=square, SPACING=1e-4)


def test_pathlines_in_a_section_stay_in_its_plane():
    sea = layer(("LINESTRING (100 0, 100 -10)", {"head": 1}), crs="")
    model = run(
        "flow",
        ORIENTATION="section",
        EXTENT="0,100,-10,0",
        CELL_SIZE=1,
        K=1000,
        RECHARGE=0.001,
        FIXED_HEADS=sea,
        MODEL=TEMPORARY,
    )["MODEL"]
    ends = run(
        "pathlines",
        MODEL=model,
        STARTS=layer(("POINT (60 -5)", {}), crs=""),
        DIRECTION="backward",
        END_POINTS=TEMPORARY,
    ).layer("END_POINTS")
    end = next(ends.getFeatures())
    assert (end["fate"], end.geometry().asPoint().x(), end.geometry().asPoint().y()) == (
        "recharge",
        pytest.approx(30, abs=0.1),
        0,
    )
    assert "section" in refusal("protectionzones", MODEL=model)


@pytest.fixture(scope="module")
def basin():
    wells = layer(
        ("POINT (1210 -480)", {"name": "Big", "pumping": 200}),
        ("POINT (700 -500)", {"name": "Small", "pumping": 10}),
        ("POINT (300 -300)", {"name": "Idle", "pumping": 0}),
    )
    river = layer(("LINESTRING (2000 0, 2000 -1000)", {"head": 5}))
    return run(
        "flow",
        **box_model(EXTENT=extent(2000, 1000), CELL_SIZE=100, K=20, RECHARGE=5e-4, FIXED_HEADS=river, WELLS=wells),
    )["MODEL"]


def test_zones_are_valid_nested_and_of_the_right_area(basin, tmp_path):
    outcome = run(
        "protectionzones",
        MODEL=basin,
        RULES="england",
        ZONES=tmp_path / "zones.gpkg",
        CATCHMENTS=TEMPORARY,
        SURFACE_ZONES=TEMPORARY,
        PATHLINES=TEMPORARY,
        REPORT=tmp_path / "r.html",
    )
    zones = {(zone["well"], zone["zone"]): zone for zone in outcome.layer("ZONES").getFeatures()}
    assert len(zones) == 6
    assert all(
        zone.geometry().isGeosValid() and zone["area"] == pytest.approx(zone.geometry().area())
        for zone in zones.values()
    )
    assert zones["Big", "SPZ2"].geometry().difference(zones["Big", "SPZ3"].geometry()).area() < 1e-6
    assert zones["Small", "SPZ1"]["area"] == pytest.approx(np.pi * 50**2, rel=1e-3)
    assert (zones["Big", "SPZ2"]["days"], zones["Big", "SPZ3"]["days"]) == (400, NULL)
    assert 1 < outcome.rows("SURFACE_ZONES")[2]["area"] / (200 / 5e-4) < 1.02
    assert "Check of the zones" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "'Idle'" in outcome.warnings
    assert "meet the model's edge" in outcome.warnings
    assert len(outcome.rows("PATHLINES")) == 48
    assert "Recharge [%]" in Path(outcome["REPORT"]).read_text()


def test_a_catchment_leaves_out_that_of_a_competing_well(basin):
    outcome = run("protectionzones", MODEL=basin, TRAVEL_TIMES="30", ZONES=TEMPORARY, CATCHMENTS=TEMPORARY)
    big, small = outcome.layer("CATCHMENTS").getFeatures()
    assert 1 < big["area"] / (200 / 5e-4) < 1.02 and 1 < small["area"] / (10 / 5e-4) < 1.04  # The small one is narrow.
    assert big.geometry().intersection(small.geometry()).area() < 0.2 * small["area"]  # Both err outwards.
    assert big.geometry().combine(small.geometry()).area() > 210 / 5e-4
    assert [row["area"] for row in outcome.rows("ZONES")] == pytest.approx([200 * 30 / 2.5, 10 * 30 / 2.5], rel=0.01)


def test_rules_of_ones_own(basin, tmp_path):
    (tmp_path / "rules.csv").write_text("Zone;Days;Radius (ft)\nfence;;100\nall;Catchment;\nyear;365,25;\n")
    outcome = run("protectionzones", MODEL=basin, RULES_TABLE=tmp_path / "rules.csv", WELL_NAMES="Big", ZONES=TEMPORARY)
    assert [(row["zone"], row["days"]) for row in outcome.rows("ZONES")] == [
        ("fence", NULL),
        ("year", 365.25),
        ("all", NULL),
    ]
    assert outcome.rows("ZONES")[0]["area"] == pytest.approx(np.pi * 30.48**2, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"TRAVEL_TIMES": "50,3500"}, "semicolons"),
        ({"TRAVEL_TIMES": "-5"}, "above zero"),
        ({"WELL_NAMES": "Bog"}, "'Bog'"),
        ({"MODEL": "none.phreatic"}, "no file"),
    ],
)
def test_bad_zone_input_is_refused(basin, changes, words):
    assert words in refusal("protectionzones", **{"MODEL": basin, **changes})


def log(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    return tmp_path / "log.csv"


def test_many_wells_from_their_logs(tmp_path):
    logs = log(
        tmp_path,
        "Well;Name;From;To;K (m/s);Porosity;Head;Screened\n"
        "A;sand;5;25;1e-4;0,3;120;Ja\nA;clay;0;5;1e-12;0,3;;nein\nb;sand;0;10;1e-3;0,2;10;x\n",
    )
    wells = layer(
        ("POINT (9 53)", {"name": "A", "top": 100}),
        ("POINT (9.1 53)", {"name": "B", "pumping": 2}),
        crs="EPSG:4326",
        shift=False,
    )
    (tmp_path / "points.csv").write_text("name,radius,depth\nnear,30,8\nlost,30,80\n")
    names = ("RADII", "ZONES", "ISOCHRONES", "HEADS", "WATER_TABLE", "POINT_TIMES")
    outcome = run(
        "wellflow",
        LAYERS=logs,
        WELLS=wells,
        PUMPING=10,
        RATE_UNIT="L/s",
        MODEL_RADIUS=100,
        RULES="germany",
        POINTS=tmp_path / "points.csv",
        REPORT=tmp_path / "r.html",
        PLOT=tmp_path / "p.png",
        **dict.fromkeys(names, TEMPORARY),
    )
    assert outcome["WELL_HEAD"] == pytest.approx(120 - 0.01 / (2 * np.pi * 2e-3) * math.log(1000), abs=1e-3)
    radii = {(row["well"], row["layer"]): row["radius"] for row in outcome.rows("RADII") if row["days"] == 50}
    assert [radii["A", "sand"], radii["B", "sand"]] == pytest.approx(
        np.sqrt([864 * 50 / (6 * np.pi), 172.8 * 50 / (2 * np.pi)]), rel=1e-3
    )
    zones = list(outcome.layer("ZONES").getFeatures())
    assert [zone.geometry().area() for zone in zones[:3]] == pytest.approx([np.pi * 100, 7200, np.pi * 1e4], rel=1e-3)
    assert zones[0].geometry().contains(QgsGeometry.fromPointXY(QgsPointXY(WEST, NORTH - 27_730)))
    assert "reaches the outer radius" in outcome.warnings
    near, lost = outcome.rows("POINT_TIMES")[:2]
    assert (near["forward_days"], lost["forward_to"]) == (pytest.approx(6 * np.pi * 900 / 864, rel=1e-3), "outside")
    assert outcome.rows("WATER_TABLE")[0]["head"] == outcome["WELL_HEAD"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("sand,0,5,1,0,yes\ngravel,6,9,1,0,yes", ["'gravel'", "gap", "1 m"]),
        ("sand,0,5,1,0,yes\ngravel,4,9,1,0,yes", ["'gravel'", "overlaps"]),
        ("sand,0,5,1,0,no", ["no screen"]),
        ("sand,0,5,1,0,maybe", ["'maybe'", "yes or no"]),
        ("sand,0,5,1,-9,yes", ["every screen dry"]),
        ("sand,0,5,0.1,0,yes", ["empties the well"]),
    ],
)
def test_a_faulty_log_is_refused(rows, words, tmp_path):
    error = refusal("wellflow", LAYERS=log(tmp_path, f"name,from,to,k,head,screened\n{rows}\n"), PUMPING=100)
    assert [word for word in words if word not in error] == [], error


def test_zones_and_pathlines_name_the_stream_that_feeds_a_well(tmp_path):
    bed = {"name": "Mill Brook", "bed_top": 6, "bed_top_end": 5.9, "width": 2, "bed_k": 5, "bed_thick": 0.5}
    model = run(
        "flow",
        **box_model(
            EXTENT=extent(500, 500),
            CELL_SIZE=50,
            STREAMS=layer(("LINESTRING (390 0, 420 -500)", {**bed, "inflow": 5000})),
            WELLS=layer(("POINT (340 -260)", {"name": "Bank", "pumping": 50})),
        ),
    )["MODEL"]
    outcome = run(
        "protectionzones",
        MODEL=model,
        GRID_CHECK=True,
        ZONES=TEMPORARY,
        PATHLINES=TEMPORARY,
        REPORT=tmp_path / "r.html",
    )
    assert [(row["fed_by"], round(row["fed_share"])) for row in outcome.rows("ZONES")] == [("Mill Brook", 100)] * 2
    assert {row["source"] for row in outcome.rows("PATHLINES") if row["days"] < 3500} == {"Mill Brook"}
    assert "'Bank': Mill Brook (100.0 %)" in outcome.warnings and outcome["GRID_ZONE_CHANGE"] < 2
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("Streams [%]", "Mill Brook", "those waters upstream"))
    starts = layer(("POINT (300 -100)", {}))
    ends = run(
        "pathlines", MODEL=model, STARTS=starts, DIRECTION="backward", END_POINTS=TEMPORARY, REPORT=tmp_path / "p.html"
    )
    assert [(row["fate"], row["boundary"]) for row in ends.rows("END_POINTS")] == [("streams", "Mill Brook")]
