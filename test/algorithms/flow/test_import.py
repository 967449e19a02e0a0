"""Opening a MODFLOW model, from the dialog to the report."""

import hashlib
import html
import os
import re
import sqlite3
from pathlib import Path

import flopy
import numpy as np
import pytest
from gis import CRS, NORTH, WEST, layer, refusal, run
from osgeo import gdal
from qgis.core import QgsVectorLayer

from phreatic.core import read_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")

TEMPORARY = "TEMPORARY_OUTPUT"
SLOPE = np.broadcast_to(np.linspace(20.0, 15.0, 6), (2, 4, 6))


def strip(folder, *, stressed=False, units=("meters", "days"), first=10.0, **place):
    """Two confined layers of 4 by 6 cells of 10 units, between heads of 20 and 15, for two periods of no storage."""
    simulation = flopy.mf6.MFSimulation(sim_ws=str(folder))
    flopy.mf6.ModflowTdis(simulation, time_units=units[1], nper=2, perioddata=[(first, 1, 1.0), (30.0, 2, 1.0)])
    flopy.mf6.ModflowIms(simulation)
    model = flopy.mf6.ModflowGwf(simulation, modelname="site")
    flopy.mf6.ModflowGwfdis(
        model, length_units=units[0], nlay=2, nrow=4, ncol=6, delr=10.0, delc=10.0, top=10.0, botm=[5.0, 0.0], **place
    )
    flopy.mf6.ModflowGwfnpf(model, k=2.0)
    flopy.mf6.ModflowGwfic(model, strt=20.0)
    ends = [((k, i, j), SLOPE[k, i, j]) for k in range(2) for i in range(4) for j in (0, 5)]
    flopy.mf6.ModflowGwfchd(model, stress_period_data=ends)
    flopy.mf6.ModflowGwfoc(model, head_filerecord="site.hds", saverecord=[("HEAD", "ALL")])
    if stressed:
        rates = {0: [((1, 1, 2), -40.0, "town")], 1: [((1, 1, 2), -8.0 if stressed == "in time" else -40.0, "town")]}
        flopy.mf6.ModflowGwfwel(model, stress_period_data=rates, boundnames=True)
        flopy.mf6.ModflowGwfriv(model, stress_period_data=[((0, 3, j), 19.0, 7.0, 9.0) for j in (1, 2, 3)])
        flopy.mf6.ModflowGwfdrn(model, stress_period_data=[((0, 0, 4), 12.0, 3.0)])
        flopy.mf6.ModflowGwfghb(model, stress_period_data=[((1, 2, 4), 25.0, 2.0)])
        walls = [((0, 1, 3), (0, 1, 4), 0.01), ((1, 1, 2), (1, 2, 2), 0.02)]
        flopy.mf6.ModflowGwfhfb(model, stress_period_data=walls)
    simulation.write_simulation(silent=True)
    return folder / "mfsim.nam"


def save_heads(path, heads):
    with path.open("wb") as file:
        for step, period, time in ((1, 1, 10.0), (1, 2, 25.0), (2, 2, 40.0)):
            for number, values in enumerate(heads, 1):
                header = (step, period, time, time, b"HEAD".ljust(16), 6, 4, number)
                file.write(np.array(header, "i4,i4,f8,f8,S16,i4,i4,i4").tobytes() + values.tobytes())


def report_of(outcome):
    return html.unescape(Path(outcome["REPORT"]).read_text(encoding="utf-8"))


def opening_of(outcome):
    return report_of(outcome).split("<h2>")[1]


def test_the_report_opens_with_the_comparison_or_with_how_to_get_one(tmp_path):
    given = {"NAME_FILE": strip(tmp_path / "site"), "REPORT": TEMPORARY}
    alone = run("importmodflow", **given, BUDGET=TEMPORARY)
    assert alone.raster() == pytest.approx(SLOPE) and "DIFFERENCE_LARGEST" not in alone.results
    assert [row["time"] for row in alone.rows("BUDGET")] == [10, 25, 40]
    assert "No comparison" in opening_of(alone) and "HEADS_FILE" in opening_of(alone)
    assert 'class="answer">The heads have not been compared' in report_of(alone)
    package = next((tmp_path / "site").glob("*.chd"))
    assert hashlib.sha256(package.read_bytes()).hexdigest() in report_of(alone)
    assert "<td>CHD</td><td>imported</td>" in report_of(alone) and "ORIGIN_X" in alone.notes
    assert "HEADS_FILE" in refusal("importmodflow", **given, DIFFERENCE=TEMPORARY)

    save_heads(tmp_path / "site" / "site.hds", SLOPE)
    before = {file: file.read_bytes() for file in (tmp_path / "site").iterdir()}
    same = run("importmodflow", **given)
    assert "agree with" in opening_of(same) and "<img" in opening_of(same)
    assert same["DIFFERENCE_LARGEST"] < 1e-6 and not same.warnings
    for name in ("site.hds", "site.npf", "site.oc", "sim.ims"):
        assert "would overwrite" in refusal("importmodflow", **given, MODEL=tmp_path / "site" / name)
    assert before == {file: file.read_bytes() for file in (tmp_path / "site").iterdir()}

    offset = np.zeros(SLOPE.shape)
    offset[1, 2, 3] = 0.5
    save_heads(other := tmp_path / "other.hds", SLOPE - offset)
    os.utime(other, (0, 0))
    apart = run("importmodflow", **given, HEADS_FILE=other, DIFFERENCE=TEMPORARY)
    assert apart.raster("DIFFERENCE") == pytest.approx(offset, abs=1e-6)
    assert "0.5 m, in layer 2, row 3, column 4" in apart.warnings and "is older than" in apart.warnings

    other.write_bytes(b"\0" * 10)
    damaged = run("importmodflow", **given, HEADS_FILE=other, DIFFERENCE=TEMPORARY)
    assert "cut off" in damaged.warnings and "cut off" in opening_of(damaged)
    assert np.isnan(damaged.raster("DIFFERENCE")).all()


@pytest.mark.parametrize(
    ("units", "crs", "size"),
    [(("feet", "days"), CRS, 3.048), (("feet", "days"), "EPSG:2263", 10), (("centimeters", "minutes"), CRS, 0.1)],
)
def test_cells_keep_their_true_size_on_a_map_in_another_unit(units, crs, size, tmp_path):
    name_file = strip(tmp_path / "site", stressed=True, units=units, xorigin=WEST, yorigin=NORTH)
    outcome = run("importmodflow", NAME_FILE=name_file, CRS=crs, MODEL=TEMPORARY, WELL_LEVELS=TEMPORARY)
    place = gdal.Open(outcome["HEAD"]).GetGeoTransform()
    assert place == pytest.approx((WEST, size, 0, NORTH + 4 * size, 0, -size), abs=1e-8)
    assert outcome.raster() == pytest.approx(run("importmodflow", NAME_FILE=name_file).raster())
    assert outcome.rows("WELL_LEVELS")[-1]["pumping"] == pytest.approx(40)
    (wells,) = (one for one in read_model(outcome["MODEL"]).model.boundaries if one.kind == "wells")
    assert wells.points[0] == pytest.approx((WEST + 2.5 * size, NORTH + 2.5 * size), abs=1e-6)


def test_the_user_can_place_a_model_that_has_no_position(tmp_path):
    given = {"NAME_FILE": strip(tmp_path / "site")}
    points = layer(("POINT (-15 25)", {"name": "P", "layer": 2}))
    place = {"ORIGIN_X": WEST, "ORIGIN_Y": NORTH, "GRID_ANGLE": 90, "CRS": CRS}
    outcome = run("importmodflow", **given, **place, OBSERVATIONS=points, OBSERVED=TEMPORARY)
    assert [(row["time"], row["head"]) for row in outcome.rows("OBSERVED")] == [
        (time, pytest.approx(18)) for time in (10, 25, 40)
    ]
    assert "degrees" in refusal("importmodflow", **given, CRS="EPSG:4326")
    assert "ORIGIN_Y" in refusal("importmodflow", **given, ORIGIN_X=1)
    assert "SFR" in refusal("importmodflow", **given, STREAMFLOW=TEMPORARY)


def test_the_boundaries_as_layers_give_the_same_heads_in_a_flow_run(tmp_path):
    name_file = strip(tmp_path / "site", stressed=True, units=("feet", "hours"), xorigin=WEST, yorigin=NORTH)
    outcome = run("importmodflow", NAME_FILE=name_file, CRS=CRS, LAYERS_OUT=tmp_path / "layers.gpkg")
    kinds = ("fixed_heads", "wells", "rivers", "drains", "general_heads", "barriers")
    sources = {kind.upper(): f"{outcome['LAYERS_OUT']}|layername={kind}" for kind in kinds}
    assert all(map(outcome.context.willLoadLayerOnCompletion, sources.values()))
    assert QgsVectorLayer(sources["WELLS"]).labelsEnabled() and not QgsVectorLayer(sources["RIVERS"]).labelsEnabled()
    table = layer(("POINT (0 0)", {"bottom": 5}), ("POINT (0 0)", {"bottom": 0}))
    again = run(
        "flow", **sources, EXTENT=outcome["HEAD"], CELL_SIZE=3.048, TOP=10, LAYERS=table, K=2,
        AQUIFER_TYPE="confined", LENGTH_UNIT="ft", TIME_UNIT="hours",
    )  # fmt: skip
    assert again.raster() == pytest.approx(outcome.raster(), abs=1e-5)


def test_what_changes_has_its_mean_and_a_series_and_no_other_table_is_lost(tmp_path):
    given = {"NAME_FILE": strip(tmp_path / "site", stressed="in time"), "LAYERS_OUT": tmp_path / "layers.gpkg"}
    assert "OBSERVATIONS" in refusal("importmodflow", **given, OBSERVED=TEMPORARY) and not given["LAYERS_OUT"].exists()
    run("importmodflow", **given)
    package = sqlite3.connect(given["LAYERS_OUT"])
    assert package.execute("SELECT name, layer, row, column, pumping FROM wells").fetchall() == [("town", 2, 2, 3, 16)]
    assert package.execute("SELECT term, time, pumping FROM series").fetchall() == [("wells", 0, 40), ("wells", 10, 8)]
    package.close()
    gdal.OpenEx(str(given["LAYERS_OUT"]), gdal.OF_UPDATE).CreateLayer("mine")
    assert "'mine'" in refusal("importmodflow", **given)


def test_a_first_period_of_no_length_has_its_rows_at_time_zero(tmp_path):
    name_file = strip(tmp_path / "site", stressed="in time", first=0.0)
    simulation = flopy.mf6.MFSimulation.load(sim_ws=name_file.parent, verbosity_level=0)
    bed = [(0, 0, (0, 0, 2), "vertical", 0.1, 0.0, 0.0, 0.0, 0.0)]
    flopy.mf6.ModflowGwflak(simulation.get_model(), nlakes=1, packagedata=[(0, 18.0, 1)], connectiondata=bed)
    simulation.write_simulation(silent=True)
    wanted = dict.fromkeys(("BUDGET", "FEATURE_BUDGET", "LAKE_LEVELS", "LAYERS_OUT", "REPORT"), TEMPORARY)
    outcome = run("importmodflow", NAME_FILE=name_file, **wanted)
    assert [(row["time"], row["storage_change"]) for row in outcome.rows("LAKE_LEVELS")] == [(0, 0), (15, 0), (30, 0)]
    (lake,) = QgsVectorLayer(outcome["LAYERS_OUT"] + "|layername=lakes").getFeatures()
    assert (lake["bed_top"], lake["cond"]) == pytest.approx((10, 1 / (1 / 0.1 + 2.5 / 2)))
    for name in ("BUDGET", "FEATURE_BUDGET"):
        pumped = {row["time"]: row["outflow"] for row in outcome.rows(name) if row["term"] == "wells"}
        assert pumped == pytest.approx({0: 40, 15: 8, 30: 8})


def test_a_confining_bed_is_no_layer_and_what_was_left_out_is_said_again_later(tmp_path):
    model = flopy.modflow.Modflow("beds", model_ws=str(tmp_path / "site"))
    flopy.modflow.ModflowDis(
        model, 2, 4, 6, delr=10.0, delc=10.0, laycbd=[1, 0], top=10.0, botm=[6.0, 4.0, 0.0], lenuni=1
    )
    flopy.modflow.ModflowBas(model, ibound=np.broadcast_to([-1, 1, 1, 1, 1, -1], SLOPE.shape), strt=SLOPE)
    flopy.modflow.ModflowLpf(model, hk=2.0, vka=2.0, vkcb=0.01)
    flopy.modflow.ModflowUzf1(model, iuzfopt=1, finf=0.0)
    model.write_input()
    given = {"NAME_FILE": tmp_path / "site" / "beds.nam"}
    entries = [line for line in given["NAME_FILE"].read_text().splitlines() if not line.startswith("#")]
    given["NAME_FILE"].write_text("\n".join([f"#xul:{WEST}; yul:{NORTH}; rotation:0; crs:{CRS}", *entries, ""]))
    assert "UZF" in (error := refusal("importmodflow", **given)) and "SKIP_REFUSED" in error
    wanted = ("MODEL", "VELOCITY", "CELLS", "CONTOURS", "BOUNDARY_FLOWS", "OBSERVED", "REPORT")
    points = layer(("POINT (7 -5)", {"layer": 2}))
    outcome = run("importmodflow", **given, SKIP_REFUSED=True, OBSERVATIONS=points, **dict.fromkeys(wanted, TEMPORARY))
    assert outcome.raster() == pytest.approx(SLOPE) and len(outcome.raster("VELOCITY")) == 8
    assert gdal.Open(outcome["HEAD"]).GetGeoTransform() == pytest.approx((WEST, 3.048, 0, NORTH, 0, -3.048), abs=1e-8)
    for name in ("CONTOURS", "BOUNDARY_FLOWS"):
        assert {row["layer"] for row in outcome.rows(name)} == {1, 2}
    assert outcome.rows("OBSERVED")[0]["layer"] == 2 and "head_3" not in outcome.rows("CELLS")[0]
    assert "48 active in 2 layers" in report_of(outcome) and "<td>UZF</td><td>left out</td>" in report_of(outcome)
    line = layer(("LINESTRING (0 -5, 18 -5)", {}))
    section = run("section", MODEL=outcome["MODEL"], LINE=line, VALUES="layer", CELL_HEIGHT=2).raster("SECTION")
    assert section[0, :, 0] == pytest.approx([1, 1, np.nan, 2, 2], nan_ok=True)
    assert "Left out of the import, in UZF" in outcome.warnings
    assert "Left out of the import, in UZF" in run("age", MODEL=outcome["MODEL"]).warnings


def test_a_model_that_cannot_be_solved_says_that_it_was_read(tmp_path):
    name_file = strip(tmp_path / "site", stressed=True)
    listing = tmp_path / "site" / "site.nam"
    listing.write_text(re.sub(r".*(CHD|RIV|DRN|GHB)6.*\n", "", listing.read_text()))
    assert "were read" in (error := refusal("importmodflow", NAME_FILE=name_file)) and "Add CHD, RIV" in error
