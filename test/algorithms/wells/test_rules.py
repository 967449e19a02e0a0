"""Which zones are drawn, and round what."""

import pytest
from gis import box_model, layer, refusal, run

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def well(tmp_path):
    (tmp_path / "log.csv").write_text("thickness,k,kv,porosity,head,screened\n20,10,10,0.25,10,yes\n")
    return {"LAYERS": tmp_path / "log.csv", "PUMPING": 100, "RINGS": 20, "SUBLAYERS": 3, "ZONES": TEMPORARY}


def rules(tmp_path, text):
    (tmp_path / "rules.csv").write_text(text)
    return tmp_path / "rules.csv"


def test_several_sets_of_rules_are_not_mixed(well, tmp_path):
    table = rules(tmp_path, "rules,zone,days,radius\nours,I,50,\ntheirs,A,,100\n")
    assert "'theirs'" in refusal("wellflow", **well, RULES_TABLE=table)


def test_a_unit_of_time_in_the_rules_counts(well, tmp_path):
    outcome = run("wellflow", **well, RULES_TABLE=rules(tmp_path, "zone,days (years)\nB,2\n"))
    assert outcome.rows("ZONES")[0]["days"] == 730.5


def test_an_outer_fixed_radius_is_said_to_widen_the_timed_zones(well, tmp_path):
    outcome = run("wellflow", **well, RULES_TABLE=rules(tmp_path, "zone,days,radius\ninner,50,\nouter,,300\n"))
    assert "'outer', 'inner'" in outcome.warnings


def test_fixed_radius_replaces_the_innermost_alone(well, tmp_path):
    table = rules(tmp_path, "zone,days,radius\nfence,,10\nbuffer,,200\n")
    zones = run("wellflow", **well, RULES_TABLE=table, FIXED_RADIUS=20).rows("ZONES")
    assert [(zone["zone"], round(zone["area"])) for zone in zones] == [("fence", 1257), ("buffer", 125664)]


def test_travel_times_between_spaces_are_not_one_number(well):
    assert "semicolons" in refusal("wellflow", **well, TRAVEL_TIMES="60 365")


def test_a_log_is_not_placed_at_the_first_of_several_points(well):
    assert "'Pair'" in refusal("wellflow", **well, WELLS=layer(("MULTIPOINT ((0 0), (90 0))", {"name": "Pair"})))


def test_a_short_gallery_is_said_to_move_to_its_cells_centre():
    gallery = layer(("LINESTRING (51 -21, 52 -21)", {"pumping": 1, "name": "Gallery"}))
    outcome = run("protectionzones", MODEL=run("flow", **box_model(WELLS=gallery))["MODEL"], TRAVEL_TIMES="5")
    assert "'Gallery' is not one point" in outcome.notes


def test_a_well_that_stops_is_said_to_have_zones_of_that_pumping_alone(tmp_path):
    (tmp_path / "season.csv").write_text("time,q\n0,10\n20,0\n")
    inputs = box_model(DURATION=100, TIME_STEPS=5, INITIAL_HEAD=5, TIME_SERIES=tmp_path / "season.csv")
    model = run("flow", **inputs, WELLS=layer(("POINT (72 -23)", {"series": "q", "name": "W"})))["MODEL"]
    assert "lengthen the run: 'W' (50 days)." in run("protectionzones", MODEL=model, TRAVEL_TIMES="10;50").warnings
