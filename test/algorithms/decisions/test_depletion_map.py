"""The depletion map, through QGIS."""

import html
from pathlib import Path

import numpy as np
import pytest
from gis import box_model, extent, layer, refusal, run
from scipy.special import erfc


def test_glover_in_feet_and_hours_with_its_report():
    river = layer(("LINESTRING (0 0, 0 -50)", {"name": "Aa", "head": 5}))
    well = layer(("POINT (105 -25)", {"name": "Farm", "pumping": 3}))
    given = {"EXTENT": extent(1500, 50), "LENGTH_UNIT": "ft", "TIME_UNIT": "hours", "SS": 1e-4}
    model = run("flow", **box_model(FIXED_HEADS=river, WELLS=well, **given))["MODEL"]
    outputs = dict.fromkeys(("FRACTION", "REPORT"), "TEMPORARY_OUTPUT")
    found = run("depletion", MODEL=model, NAMES=" aa ;", DURATION=20, **outputs)
    expected = erfc(10 * np.arange(150) / 0.3048 / np.sqrt(4 * 2e4 * 20))
    assert found.raster("FRACTION") == pytest.approx(np.broadcast_to(expected, (1, 5, 150)), abs=1e-3)
    page = html.unescape(Path(found["REPORT"]).read_text(encoding="utf-8"))
    assert "between 0 % and 100 % of its water from 'aa' after 20 h" in page
    assert f"at 'Farm', with {100 * expected[10]:.0f} %" in page
    assert "linear" in found.notes

    assert "give them in NAMES" in refusal("depletion", MODEL=model, **outputs)
    assert "one of the wells" in refusal("depletion", MODEL=model, NAMES="Farm", **outputs)
    assert "DURATION" in refusal("depletion", MODEL=model, NAMES="Aa", DURATION=-1, **outputs)


def test_the_answer_says_when_two_kinds_share_a_name():
    held = layer(("LINESTRING (0 0, 0 -50)", {"name": "Aa", "head": 5}))
    river = layer(("LINESTRING (45 0, 45 -50)", {"name": "Aa", "stage": 5, "cond": 1, "bed": 0}))
    well = layer(("POINT (85 -25)", {"pumping": 3}))
    model = run("flow", **box_model(FIXED_HEADS=held, RIVERS=river, WELLS=well))["MODEL"]
    found = run(
        "depletion", MODEL=model, NAMES="Aa", DURATION=1e-4, FRACTION="TEMPORARY_OUTPUT", REPORT="TEMPORARY_OUTPUT"
    )
    page = html.unescape(Path(found["REPORT"]).read_text(encoding="utf-8"))
    assert "from 'Aa' (fixed heads, rivers)" in page and "highest at the unnamed no. 1," in page
