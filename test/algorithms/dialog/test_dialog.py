"""The tabs of 'Groundwater flow', in Processing's real dialog."""

import json
import shutil
import sys
import zipfile

import numpy as np
import pytest
from gis import CRS, box_model, extent, layer, run, write_raster
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QApplication, QLabel, QListWidget, QToolButton, QWidget

from phreatic.algorithms.dialog import standard
from phreatic.algorithms.dialog.preselection import preselection
from phreatic.algorithms.dialog.tabbed import TabbedPage
from phreatic.algorithms.outputs.loading import apply_style
from phreatic.core.io.run_inputs import add_inputs, inputs_in

sys.path.append(f"{QgsApplication.pkgDataPath()}/python/plugins")
PROJECT = QgsProject.instance()
POINT, LINE, AREA = "POINT (55 -25)", "LINESTRING (0 0, 0 -50)", "POLYGON ((0 0, 100 0, 100 -50, 0 -50, 0 0))"


FLOW = QgsApplication.processingRegistry().algorithmById("phreatic:flow")
NAMES = [one.name() for one in FLOW.parameterDefinitions()]


@pytest.fixture
def opened():
    """Opens the dialog as Processing does, in an empty project."""
    dialogs = []

    def open_dialog(**values):
        dialogs.append(dialog := FLOW.createCustomParametersWidget(None))
        dialog.setParameters(values)
        dialog.show()
        return dialog.findChild(TabbedPage)

    PROJECT.clear()
    yield open_dialog
    for dialog in dialogs:
        sip.delete(dialog)
    PROJECT.clear()


def add(name, *features):
    made = layer(*features)
    made.setName(name)
    return PROJECT.addMapLayer(made)


def add_raster(folder, name, bands=1):
    return PROJECT.addMapLayer(QgsRasterLayer(write_raster(folder / f"{name}.tif", np.ones((bands, 5, 10))), name))


def saved(made, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    QgsVectorFileWriter.writeAsVectorFormatV3(made, str(path), PROJECT.transformContext(), options)
    return str(path)


def entered(page):
    QApplication.processEvents()
    return {name: value for name, value in page.widgets.values().items() if page.widgets.is_set(name)}


def run_as_entered(page):
    return run("flow", **page.window().createProcessingParameters())


def test_the_parameters_follow_the_tabs_and_each_field_its_layer(opened):
    page, names = opened(), NAMES
    tabs = [next(n for n in range(6) if page.form.widget(n).isAncestorOf(page.widgets.widget(one))) for one in names]
    assert tabs == sorted(tabs)
    firsts = ("K", "RIVERS", "STREAMS", "CELL_SIZE", "DURATION", "HEAD")
    assert [tabs[names.index(name)] for name in firsts] == [0, 1, 2, 3, 4, 5]
    assert names.index("WELLS") < names.index("WELLS_PUMPING") < names.index("RIVERS")

    page.form.setCurrentIndex(1)
    assert not page.widgets.widget("WELLS_PUMPING").isVisible()
    page.widgets.set_values({"WELLS": add("w", (POINT, {"Pump_rate": 1, "name": "A"})).id(), "ET_DEPTH": 2})
    QApplication.processEvents()
    shown = [name for name in ("WELLS_PUMPING", "WELLS_SKIN", "ET_DEPTH") if page.widgets.widget(name).isVisible()]
    assert shown == ["WELLS_PUMPING", "ET_DEPTH"]
    marks = [one.text() for one in page.widgets.widget("WELLS_NAME").parent().findChildren(QLabel)]
    assert marks[:6] == ["name", "✓ in the layer", "pumping", "✓ Pump_rate", "screen_top", "not in the layer"]

    menu = page.widgets.widget("WELLS_SCREEN_TOP").findChild(QToolButton).menu()
    menu.aboutToShow.emit()
    fields = next(action.menu() for action in menu.actions() if action.menu()).actions()
    assert [action.text().split()[0] for action in fields] == ["Pump_rate", "name"]
    menu.triggered.emit(fields[0])
    assert entered(page)["WELLS_SCREEN_TOP"].field() == "Pump_rate"
    assert page.widgets.widget("WELLS_NAME").parent().findChildren(QLabel)[5].text() == "= Pump_rate"


def test_another_qgis_gets_its_standard_dialog_and_a_message(monkeypatch):
    messages = []
    QgsApplication.messageLog().messageReceived.connect(note := lambda text, *_: messages.append(text))
    monkeypatch.setattr(standard, "_data_defined_button", lambda holder: None)
    assert (algorithm := FLOW.create()).createCustomParametersWidget(None) is None
    QgsApplication.messageLog().messageReceived.disconnect(note)
    assert "standard dialog" in messages[-1]
    assert sip.ispyowned(algorithm)


def test_rasters_are_numbered_and_moved_and_a_netcdf_offers_its_variables(opened, tmp_path):
    both, low = add_raster(tmp_path, "both", 2).source(), write_raster(tmp_path / "low.tif", np.ones((5, 10)))
    gdal.Translate(netcdf := str(tmp_path / "two.nc"), str(tmp_path / "both.tif"))
    page = opened(BOTTOM_RASTER=[both, low], RECHARGE_STACK=[netcdf])
    order = page.findChild(QWidget, "BOTTOM_RASTER_order")
    rows = order.findChild(QListWidget)
    assert [rows.item(row).text() for row in range(2)] == ["1–2: both", "3: low.tif"]
    order.findChild(QToolButton, "down").click()
    assert [rows.item(row).text() for row in range(2)] == ["1: low.tif", "2–3: both"]
    page.findChild(QWidget, "RECHARGE_STACK_order").findChild(QToolButton).menu().actions()[1].trigger()
    assert entered(page) == {"BOTTOM_RASTER": [low, both], "RECHARGE_STACK": [f'NETCDF:"{netcdf}":Band2']}


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("Brunnen, Flüsse, Modellgebiet", {"WELLS": "Brunnen", "RIVERS": "Flüsse", "DOMAIN": "Modellgebiet"}),
        ("site — Poços, observation wells", {"WELLS": "site — Poços", "OBSERVATIONS": "observation wells"}),
        ("botm1, botm0, botm2, dem40m", {"BOTTOM_RASTER": "botm0 botm1 botm2", "TOP_RASTER": "dem40m"}),
        ("wells, wells 2030, bottom 1, bottom 3, k, k_old, recharge 1, recharge 2", {}),
        ("old wells, bottom 2, zones, outline", {}),
    ],
)  # fmt: skip
def test_layers_are_chosen_by_name_only_where_that_is_plain(opened, tmp_path, names, expected):
    shapes = {"Flüsse": LINE, "Modellgebiet": AREA, "zones": AREA, "outline": LINE}
    for name in names.split(", "):
        is_raster = name.startswith(("bot", "dem", "k", "recharge"))
        add_raster(tmp_path, name) if is_raster else add(name, (shapes.get(name, POINT), {"days": 50}))
    chosen = preselection(PROJECT, NAMES).chosen
    assert {name: " ".join(one.name() for one in layers) for name, layers in chosen.items()} == expected


def test_a_blank_dialog_says_what_it_chose_and_one_from_the_history_gets_nothing_more(opened):
    wells = add("wells", (POINT, {"pumping": 1}))
    apply_style(add("rivers", (LINE, {"stage": 1})), lambda layer: None)
    page = opened()
    assert entered(page) == {"WELLS": wells.id()}
    assert page.notice.isVisible() and "Wells (wells)" in page.notice.text()
    page.remember()
    page = opened(K=3)
    assert entered(page) == {"K": 3}
    assert page.window().createProcessingParameters()["WELLS_NAME"] is None


def test_the_last_run_comes_back_with_its_project_and_overwrites_nothing(opened, tmp_path):
    wells = PROJECT.addMapLayer(QgsVectorLayer(saved(layer((POINT, {"q": 1})), tmp_path / "w.gpkg"), "w"))
    values = {
        "WELLS": wells.id(), "WELLS_PUMPING": QgsProperty.fromExpression("q * @factor + rand(0, 1)"), "K": 1.5e-9,
        "WELLS_NAME": QgsProperty.fromField("q"), "RIVERS_BED_K": "1e-7", "K_UNIT": "m/s", "PERCHED": True,
        "BOTTOM_RASTER": [add_raster(tmp_path, name).id() for name in "ba"], "EXTENT": extent(100.25, 50), "CRS": CRS,
        "START_DATE": "2012-01-31T06:00:00", "TIME_STEPS": 7, "POROSITY": 0.1,
    }  # fmt: skip
    files = {"HEAD": str(tmp_path / "h.tif"), "BUDGET": str(tmp_path / "b.csv"), "REPORT": None}
    before = entered(page := opened(**values, **files))
    assert before.keys() == {*values, *files}
    page.remember()
    assert PROJECT.write(str(tmp_path / "site.qgs")) and PROJECT.read(str(tmp_path / "site.qgs"))

    after = entered(page := opened())
    assert after.pop("BUDGET").sink.staticValue() == "TEMPORARY_OUTPUT" and after.pop("REPORT") is None
    assert after == {name: before[name] for name in values}
    assert page.notice.text().startswith("Filled in from the last run") and "\n" not in page.notice.text()
    assert "not found" not in page.widgets.widget("WELLS_NAME").findChild(QToolButton).toolTip()
    page.clear()
    assert entered(page) == {} and not page.notice.isVisible()


def test_a_model_that_has_moved_fills_the_dialog_to_the_same_heads_and_so_does_its_calibration(opened, tmp_path):
    (site := tmp_path / "site").mkdir()
    values = box_model(
        WELLS=saved(layer((POINT, {"pumping": 2})), site / "w.gpkg") + "|layername=w",
        WELLS_PUMPING="expression:pumping * 3",
        K_RASTER=write_raster(site / "k.tif", np.full((5, 10), 3.0)), MODEL=site / "m.phreatic",
    )  # fmt: skip
    values["FIXED_HEADS"] = saved(values["FIXED_HEADS"], site / "west.gpkg")
    heads = run("flow", **values).raster()
    measured = layer((POINT, {"head": 4.5}))
    run("calibrate", MODEL=site / "m.phreatic", OBSERVATIONS=measured, CALIBRATED=site / "fit.phreatic")
    moved = site.rename(tmp_path / "moved")

    page = opened(MODEL=str(moved / "m.phreatic"), TOP=99, DURATION=5)
    page.fill_from_model(str(moved / "m.phreatic"))
    assert "\n" not in page.notice.text() and not {"MODEL", "DURATION"} & entered(page).keys()
    assert np.array_equal(run_as_entered(page).raster(), heads) and heads.min() < 5

    shutil.move(moved / "k.tif", tmp_path / "elsewhere.tif")
    page.fill_from_model(str(moved / "fit.phreatic"))
    assert "Not found, so left empty: Conductivity K from rasters (k.tif)" in page.notice.text()
    assert "before the calibration" in page.notice.text()
    (moved / "k.tif").write_text("no raster")
    page.fill_from_model(str(moved / "m.phreatic"))
    assert "Conductivity K from rasters (k.tif)" in page.notice.text() and "K_RASTER" not in entered(page)


def test_no_password_is_kept_and_a_selection_is_not_forgotten_in_silence(opened, tmp_path):
    wells = PROJECT.addMapLayer(QgsVectorLayer(saved(layer((POINT, {"q": 1})), tmp_path / "w.gpkg"), "w"))
    wells.selectAll()
    page = opened(WELLS=QgsProcessingFeatureSourceDefinition(wells.id(), True))
    page.widgets.set_values({"LAYERS": f"{tmp_path / 'w.gpkg'}|option:PASSWORD=secret", "DOMAIN": "x password=secret"})
    page.remember()
    assert "secret" not in PROJECT.readEntry("phreatic", "last_run/flow")[0]
    wells.setSubsetString("q > 0")
    page.fill_from_last_run()
    for words in ("only some features; now all: Wells (w)", "has changed since: Wells (w)", "left empty: Layer table"):
        assert words in page.notice.text()


def test_nothing_in_a_model_file_is_run_and_what_is_left_out_is_named(opened, tmp_path):
    wells = saved(layer((POINT, {"q": 1})), tmp_path / "w.gpkg")
    sources = {"WELLS": f"{wells}|subset=q > 0", "RIVERS": "virtual://?query=select 1"}
    values = {
        "WELLS_NAME": "expression:env('HOME')", "WELLS_SKIN": "expression:eval('1')", "EXTENT": wells, "K": "much",
        "HEAD": str(tmp_path / "mine.tif"), "LATER": "1", "TOP": "1.23456", "WELLS_RADIUS": "expression:abs(q) / 2",
    }  # fmt: skip
    layers = {name: [{"name": "x", "id": "", "source": source, "part": False}] for name, source in sources.items()}
    kept = {"algorithm": "flow", "folder": "", "values": values, "layers": layers, "calibrated": False}
    text = json.dumps({**kept, "outputs": ["CONTOURS", "MODEL", "REPORT"]})
    page = opened()
    for number, (content, words) in enumerate([("", "holds no inputs"), ("[1", "cannot be read"), (text, "Filled in")]):
        zipfile.ZipFile(path := str(tmp_path / f"{number}.phreatic"), "w").close()
        add_inputs(path, content)
        assert inputs_in(path) == content
        page.fill_from_model(path)
        assert words in page.notice.text()
    assert entered(page) == {"TOP": 1.235, "WELLS_RADIUS": QgsProperty.fromExpression("abs(q) / 2")}
    for words in (
        "env('HOME')",
        "eval('1')",
        "Extent (",
        "much",
        "LATER",
        "exactly: Top (1.23456)",
        "Wells (x); Rivers",
    ):
        assert words in page.notice.text()
    page.fill_from_model(wells)
    assert "not a Phreatic model file" in page.notice.text()
