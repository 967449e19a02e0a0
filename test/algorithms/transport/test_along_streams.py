"""What streams and lakes carry, through QGIS."""

from pathlib import Path

import pytest
from gis import box_model, layer, refusal, run

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("series") / "series.csv"
    path.write_text("time,Brook\n0,300\n")
    return path


@pytest.fixture(scope="module")
def valley(table):
    """An effluent joins a brook, which passes through a pond. All are lined."""
    bed, effluent = {"width": 1, "bed_k": 1e-12, "bed_thick": 1}, {"inflow": 100, "conc": 40}
    streams = layer(
        ("LINESTRING (2 -5, 32 -25)", {"name": "Brook", "bed_top": 9, "bed_top_end": 8, "series": "Brook", **bed}),
        ("LINESTRING (2 -45, 32 -25)", {"name": "Outfall", "bed_top": 9, "bed_top_end": 8, **effluent, **bed}),
        ("LINESTRING (32 -25, 50 -25)", {"name": "Race", "bed_top": 8, "bed_top_end": 7.5, **bed}),
        ("LINESTRING (70 -25, 99 -25)", {"name": "Tail", "bed_top": 7, "bed_top_end": 6, **bed}),
    )  # fmt: skip
    pond = {"name": "Pond", "bed_top": 6, "bed_k": 1e-12, "bed_thick": 1, "outlet_level": 7, "outlet_width": 1}
    lakes = layer(("POLYGON ((50 -10, 70 -10, 70 -40, 50 -40, 50 -10))", pond))
    return run("flow", **box_model(STREAMS=streams, LAKES=lakes, TIME_SERIES=table))["MODEL"]


def test_an_effluent_is_followed_through_a_pond_to_a_gauge(valley, table, tmp_path):
    outputs = dict.fromkeys(("BREAKTHROUGH", "STREAM_CONCENTRATION", "SURFACE_BUDGET"), TEMPORARY)
    outcome = run(
        "transport", MODEL=valley, DURATION=30, GAUGES=layer(("POINT (95 -25)", {"name": "Weir"})), TIME_SERIES=table,
        REPORT=tmp_path / "r.html", **outputs,
    )  # fmt: skip
    reaches = {row["name"]: (row["flow"], row["conc"]) for row in outcome.rows("STREAM_CONCENTRATION")}
    for name, expected in {"Brook": (300, 0), "Outfall": (100, 40), "Race": (400, 10), "Tail": (400, 10)}.items():
        assert reaches[name] == pytest.approx(expected, abs=1e-3)
    last = {row["kind"]: row for row in outcome.rows("BREAKTHROUGH")}
    budget = {row["term"]: row for row in outcome.rows("SURFACE_BUDGET")}
    assert (last["lake"]["name"], last["gauge"]["name"]) == ("Pond", "Weir")
    assert budget["inflows"]["inflow"] == pytest.approx(30 * 4000)
    assert budget["storage"]["outflow"] == pytest.approx(600 * 10, rel=0.03)
    assert last["gauge"]["mass"] == pytest.approx(30 * 4000 - budget["storage"]["outflow"])
    assert "TIME_SERIES has the inflow of 'Brook'" in outcome.warnings
    assert "Lakes and gauges" in Path(outcome["REPORT"]).read_text()


def test_warm_water_mixes_into_a_brook(valley, tmp_path):
    (tmp_path / "warm.csv").write_text("time,Outfall\n0,30\n")
    outcome = run(
        "heat",
        MODEL=valley,
        TIME_SERIES=tmp_path / "warm.csv",
        STREAM_TEMPERATURE=TEMPORARY,
        REPORT=tmp_path / "r.html",
    )
    found = {row["name"]: row["temperature"] for row in outcome.rows("STREAM_TEMPERATURE")}
    assert found == pytest.approx({"Brook": 10, "Outfall": 30, "Race": 15, "Tail": 15})


@pytest.mark.parametrize("output", ["STREAM_CONCENTRATION", "SURFACE_BUDGET"])
def test_their_outputs_need_streams(output):
    assert f"Leave {output} out" in refusal(
        "transport", MODEL=run("flow", **box_model())["MODEL"], **{output: TEMPORARY}
    )
