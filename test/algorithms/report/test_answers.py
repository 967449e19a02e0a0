"""A report opens with a true answer, then the warnings that matter, and sums what has no name."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from gis import box_model, layer, run

from phreatic.algorithms.report import figures, map_features
from phreatic.algorithms.report.wording import group_unnamed, percent, rounded, shown_names
from phreatic.algorithms.wells import pathlines_report

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(figures, "as_png", lambda axes: "picture")


def read(algorithm, **parameters):
    outcome = run(algorithm, **parameters, REPORT=TEMPORARY)
    page = html.unescape(Path(outcome["REPORT"]).read_text(encoding="utf-8"))
    return outcome, re.search('<p class="answer">(.*?)</p>', page)[1], page


def row(page, *cells):
    found = re.search("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "(.*?)</tr>", page)
    return [float(cell.replace(",", "")) for cell in re.findall(r">([^<]+)</td>", found[1])]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    wells = layer(("POINT (75 -25)", {"pumping": 8, "name": "Town"}), ("POINT (25 -45)", {"pumping": 0, "name": "Old"}))
    return run("flow", **box_model(WELLS=wells, MODEL=tmp_path_factory.mktemp("box") / "box.phreatic"))["MODEL"]


def test_a_transient_budget_is_of_the_whole_run_and_sums_the_unnamed():
    wells = layer(
        ("POINT (75 -25)", {"pumping": 2, "name": "Town"}), ("POINT (55 -5)", {"pumping": 1}),
        ("POINT (55 -45)", {"pumping": 3}),
    )  # fmt: skip
    given = box_model(WELLS=wells, DURATION=10, TIME_STEPS=4, STEP_GROWTH=2, SS=0.01, INITIAL_HEAD=5, NONSENSE=1)
    outcome, answer, page = read("flow", **given, BUDGET=TEMPORARY, FEATURE_BUDGET=TEMPORARY)
    assert row(page, "wells") == [0, 60]
    assert row(page, "wells", "2 unnamed") == [0, 40] and row(page, "wells", "Town") == [0, 20]
    assert len({one["name"] for one in outcome.rows("FEATURE_BUDGET") if one["term"] == "wells"}) == 3
    lost = np.sum(5 - outcome.raster()) * 100 * 10 * 0.01
    assert row(page, "storage")[0] == pytest.approx(lost, rel=1e-3)
    assert "The wells pump 6 m³/d on average." in answer and f"{lost:.3g} m³ less water" in answer
    assert not re.search(r"feature \d", page)
    shown, folded = page.split("<details>", 1)
    assert (
        shown.index('class="answer"') < shown.index("<h2>Warnings") < shown.index("NONSENSE") < shown.index("Summary")
    )
    assert all(title in folded and title not in shown for title in ("Convergence", "Properties", "Inputs"))


def test_still_water_in_feet():
    _, answer, _ = read("flow", **box_model(LENGTH_UNIT="ft"))
    assert answer.endswith("from 5.00 ft to 5.00 ft. No water enters or leaves the aquifer.")


def test_pathlines_tell_of_the_wells_that_they_reach(model, monkeypatch):
    marked = []
    for module in (pathlines_report, map_features):
        monkeypatch.setattr(module, "mark", lambda axes, site: marked.extend(site.names))
    given = {"MODEL": model, "STARTS": layer(("POINT (45 -25)", {}))}
    outcome, answer, _ = read("pathlines", **given, END_POINTS=TEMPORARY)
    assert f"100 % go to 'Town' (wells), and take {rounded(outcome.rows('END_POINTS')[0]['time'])} d" in answer
    assert "Town" in marked and "Old" not in marked
    assert "None reaches a boundary. Still under way" in read("pathlines", **given, MAX_TIME=1)[1]


def test_a_plume_that_arrives_and_one_that_does_not(model):
    given = {"MODEL": model, "DISPERSIVITY": 1, "SOURCES": layer(("POINT (35 -25)", {"conc": 100})), "THRESHOLD": 1}
    outcome, answer, _ = read("transport", **given, DURATION=2000, BREAKTHROUGH=TEMPORARY)
    curve = [one for one in outcome.rows("BREAKTHROUGH") if one["name"] == "Town"]
    assert f"'Town' has the most: {max(one['conc'] for one in curve):.3g} after" in answer
    assert f"at 'Town', first within {next(one['time'] for one in curve if one['conc'] >= 1):.3g}" in answer
    answer = read("transport", **given, DURATION=0.1)[1]
    assert "none of it reaches the pumping wells" in answer and "stays in the aquifer" in answer


def test_figures_and_names():
    assert [*map(rounded, (0.012345, 99.96, 123456, -0.0, np.nan))] == ["0.0123", "100", "123,000", "0", "–"]
    assert [*map(percent, (0, 0.001, 0.5, 0.999, 1))] == ["0 %", "< 1 %", "50 %", "> 99 %", "100 %"]
    groups = group_unnamed(["wells"] * 4 + ["drains"], ["feature 1", "A", "WEL R2 C3", "A", "feature 1"])
    assert groups.names == ["2 unnamed", "A", "unnamed"] and groups.sum(np.arange(5.0)).tolist() == [2, 4, 4]
    assert shown_names(["feature 8", "A", "row 2"]) == ["unnamed, no. 8", "A", "unnamed, no. 2"]
