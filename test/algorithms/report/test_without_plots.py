"""Each report is the same without matplotlib, but for its plots."""

import re
import sys
from pathlib import Path

import pytest
from gis import box_model, layer, run
from run_example import example_runs


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    run("example", FOLDER=(folder := tmp_path_factory.mktemp("valley")))
    example = example_runs(folder)
    (folder / "results").mkdir(exist_ok=True)
    run("standpipe", **example["standpipe"], RESULTS=folder / "results" / "standpipe.gpkg")
    well = layer(("POINT (75 -25)", {"pumping": 1, "name": "<b>"}))
    flow = box_model(RECHARGE=0.001, WELLS=well)
    model = {"MODEL": run("flow", **{**flow, "MODEL": folder / "box.phreatic"})["MODEL"]}
    bed = {"bed_top": 4, "bed_k": 0.1, "bed_thick": 1}
    routed = {
        "STREAMS": layer(("LINESTRING (60 -25, 0 -25)", {**bed, "bed_top_end": 3, "width": 1})),
        "LAKES": layer(("POLYGON ((70 -5, 90 -5, 90 -20, 70 -5))", bed)),
        "GAUGES": layer(("POINT (15 -25)", {})),
    }
    return {
        **example,
        "flow": {**flow, **routed, "DURATION": 2, "TIME_STEPS": 2},
        "section": {**model, "LINE": layer(("LINESTRING (5 -25, 95 -25)", {}))},
        "protectionzones": {**model, "TRAVEL_TIMES": "50"},
        "pathlines": {**model, "STARTS": layer(("POINT (35 -25)", {}))},
        "age": model,
        "budget": {**model, "AREAS": layer(("POLYGON ((20 0, 90 0, 90 -50, 20 0))", {})), "BUDGET": "TEMPORARY_OUTPUT"},
        "uncertainty": {**model, "REALISATIONS": 3, "PROCESSES": 1, "K_FACTOR": 2, "TRAVEL_TIMES": "50"},
    }


def tables(outcome):
    page = Path(outcome["REPORT"]).read_text(encoding="utf-8")
    return page.count("<img"), re.findall("<h2>(?!Warnings|Other warnings).*?</h2>|<tr>.*?</tr>", page)


@pytest.mark.parametrize(
    "algorithm",
    [
        "flow",
        "section",
        "protectionzones",
        "pathlines",
        "age",
        "budget",
        "uncertainty",
        "wellflow",
        "standpipe",
        "grainsize",
        "riverbed",
    ],
)
def test_a_report_keeps_its_tables(inputs, algorithm, monkeypatch):
    plots, rows = tables(run(algorithm, **inputs[algorithm], REPORT="TEMPORARY_OUTPUT"))
    assert plots
    for name in [name for name in sys.modules if name.startswith("matplotlib")]:
        monkeypatch.setitem(sys.modules, name, None)
    outcome = run(algorithm, **inputs[algorithm], REPORT="TEMPORARY_OUTPUT")
    assert "cannot load matplotlib" in outcome.feedback.warnings[0]
    assert tables(outcome) == (0, rows)
