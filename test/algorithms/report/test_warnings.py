"""A report gives the worst warnings first, also those of the run that made its model."""

from pathlib import Path

from gis import box_model, layer, run


def test_ranks_reach_the_reports_of_a_run_and_of_a_later_one():
    wells = layer(
        ("POINT (95 -25)", {"name": "Thirsty", "pumping": 1e4}),
        *((f"POINT ({x} 500)", {"name": "", "pumping": 1}) for x in range(5)),
    )
    drains = layer(("LINESTRING (15 -5, 500 -5)", {"name": "Ditch", "elevation": -1, "cond": 1}))
    given = box_model(AQUIFER_TYPE="unconfined", TOP=10, WELLS=wells, DRAINS=drains)
    flow = run("flow", **given, CONTOUR_INTERVAL=1e-9, CONTOURS="TEMPORARY_OUTPUT", REPORT="TEMPORARY_OUTPUT")
    later = run("age", MODEL=flow["MODEL"], AGE="TEMPORARY_OUTPUT", REPORT="TEMPORARY_OUTPUT")
    page, later_page = (Path(one["REPORT"]).read_text(encoding="utf-8") for one in (flow, later))
    assert flow.warnings.index("only the rest acts") < flow.warnings.index("cut back")
    for one in (page, later_page):
        marks = ('class="warnings serious"', "cut back where", 'class="warnings"', "5 features without a name")
        places = [one.index(mark) for mark in marks]
        assert places == sorted(places)
    assert page.index("only the rest acts") < page.index("<details") < page.index("so it is not used")
