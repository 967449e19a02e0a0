"""A model with a confining bed, stress periods, centimetres and minutes and no CRS, through the other algorithms."""

import dataclasses

import numpy as np
import pytest
from gis import layer, run, write_raster
from imported_models import schedule_of, solved, two_aquifers

from phreatic.core import Boundary, Units
from phreatic.core.model.period_values import PeriodValues

TEMPORARY = "TEMPORARY_OUTPUT"
METRE, DAY = 100, 1440


def plain(*features):
    return layer(*features, crs="", shift=False)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    rates = PeriodValues(np.array([0.0, 1.0, 21.0]), np.arange(3), np.zeros(1, int), np.array([[-50.0], [0], [-50]]))
    well = Boundary("wells", [(2, 3, 4)], 50.0, names=["Deep"], _by_period=rates)
    model = two_aquifers(schedule=schedule_of((1.0, 1, True), (20.0, 2, False), (1.0, 1, True)))
    model = dataclasses.replace(model, boundaries=[*model.boundaries, well], units=Units("cm", "minutes"))
    return solved(model, tmp_path_factory.mktemp("site"))


def test_zones_paths_and_sections(site, tmp_path):
    zones = run("protectionzones", MODEL=site.path, TRAVEL_TIMES="10", ZONES=TEMPORARY, REPORT=TEMPORARY)
    (zone,) = zones.rows("ZONES")
    assert zone["well"] == "Deep"
    starts = plain(("POINT (450 -150)", {"layer": 2}))
    (end,) = run("pathlines", MODEL=site.path, STARTS=starts, END_POINTS=TEMPORARY).rows("END_POINTS")
    assert end["fate"] == "rivers"
    line = plain(("LINESTRING (0 -350, 900 -350)", {}))
    cut = run("section", MODEL=site.path, LINE=line, REPORT=TEMPORARY).raster("SECTION")
    assert np.nanmin(cut) == pytest.approx(site.flow.head[2, 3, 8] * METRE)
    assert "layers of their own: 2." in run("exportmodflow6", MODEL=site.path, FOLDER=tmp_path / "modflow").notes


def test_what_is_carried_has_a_band_for_each_of_the_originals_layers(site, tmp_path):
    common = {"MODEL": site.path, "DISPERSIVITY": 0, "REPORT": TEMPORARY}
    first = write_raster(tmp_path / "first.tif", [np.ones((7, 9)), np.zeros((7, 9))], (0, 100, 0, 0, 0, -100), "")
    conc = run("transport", **common, INITIAL_CONC_RASTER=first, CONCENTRATION=TEMPORARY).raster("CONCENTRATION")
    assert conc[:, 3, 6] == pytest.approx([1, 0], abs=1e-3)
    salt = run("saltwater", **common, INITIAL_CONC=1, DURATION=30 * DAY, CONCENTRATION=TEMPORARY).raster(
        "CONCENTRATION"
    )
    warm = run(
        "heat", **common, SOURCES=plain(("POINT (450 -150)", {"temperature": 20, "layer": 2})), TEMPERATURE=TEMPORARY
    )
    assert warm.raster("TEMPERATURE")[1, 1, 4] == pytest.approx(20)
    age = run("age", **common, AGE=TEMPORARY).raster("AGE")
    assert len(salt) == len(age) == 2
    assert (age[1] > age[0])[:, 0].all()


def test_a_fit_and_its_uncertainty(site):
    heads = [
        (f"POINT ({100 * column + 50} -350)", {"layer": n + 1, "head": float(site.flow.head[2 * n, 3, column]) * METRE})
        for n in (0, 1)
        for column in (1, 4, 7)
    ]
    fit = run(
        "calibrate",
        MODEL=site.path,
        OBSERVATIONS=plain(*heads),
        ESTIMATES=TEMPORARY,
        FITTED_K=TEMPORARY,
        REPORT=TEMPORARY,
    )
    assert fit.raster("FITTED_K")[:, 0, 0] == pytest.approx(np.array([10, 20]) * METRE / DAY, rel=1e-3)
    varied = run(
        "uncertainty", MODEL=fit["CALIBRATED"], REALISATIONS=3, PROCESSES=1, HEAD_MEAN=TEMPORARY, REPORT=TEMPORARY
    )
    assert varied.raster("HEAD_MEAN") == pytest.approx(site.flow.head[::2] * METRE, abs=50)
