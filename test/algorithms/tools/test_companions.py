"""The section, the export, the template and the example."""

import numpy as np
import pytest
from gis import CRS, NORTH, WEST, box_model, layer, refusal, run
from qgis.core import QgsApplication, QgsFeature, QgsGeometry, QgsProject, QgsVectorLayer, QgsVectorLayerUtils


@pytest.fixture(scope="module")
def layered(tmp_path_factory):
    path = tmp_path_factory.mktemp("layered") / "layers.csv"
    path.write_text("thickness,k\n10,1\n20,3\n")
    sides = layer(
        ("LINESTRING (0 0, 0 -50)", {"head": -2, "layer": 0}), ("LINESTRING (100 0, 100 -50)", {"head": -8, "layer": 0})
    )
    return run("flow", **box_model(LAYERS=path, FIXED_HEADS=sides, AQUIFER_TYPE="unconfined"))


def test_a_section_shows_each_cell_below_the_water_table(layered, tmp_path):
    line = layer(("LINESTRING (100 -25, -20 -25)", {}))
    common = {"MODEL": layered["MODEL"], "LINE": line, "CELL_SIZE": 10, "CELL_HEIGHT": 1}
    heads = run("section", **common, PLOT=tmp_path / "plot.png", REPORT=tmp_path / "report.html").raster("SECTION")[0]
    assert heads.shape == (30, 12)
    assert heads[20, :10] == pytest.approx(layered.raster()[1, 2, ::-1])
    assert np.isnan(heads).sum(axis=0)[[0, 9, 10]].tolist() == [8, 2, 30]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    np.testing.assert_array_equal(run("section", **common, VALUES_RASTER=layered["HEAD"]).raster("SECTION")[0], heads)
    assert run("section", **common, VALUES="k").raster("SECTION")[0, [0, 9, 10], 0].tolist() == [1, 1, 3]


def test_a_section_needs_a_line_across_the_model(layered):
    assert "crosses no active cell" in refusal(
        "section", MODEL=layered["MODEL"], LINE=layer(("LINESTRING (0 9, 9 9)", {}))
    )
    assert "not a Phreatic model" in refusal(
        "section", MODEL=layered["HEAD"], LINE=layer(("LINESTRING (0 0, 9 9)", {}))
    )


def test_export(layered, tmp_path):
    run("exportmodflow6", MODEL=layered["MODEL"], FOLDER=tmp_path / "mf6")
    assert "NLAY 2" in (tmp_path / "mf6" / "grid.dis").read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["mf6"]


def test_the_template_checks_entries_and_feeds_a_run(tmp_path):
    package = run("template", CRS=CRS, OUTPUT=tmp_path / "inputs.gpkg")["OUTPUT"]
    heads = QgsVectorLayer(f"{package}|layername=fixed_heads")
    feature, field = QgsFeature(heads.fields()), heads.fields().indexOf("head")
    assert not QgsVectorLayerUtils.validateAttribute(heads, feature, field)[0]
    feature["head"] = 7
    feature.setGeometry(QgsGeometry.fromWkt(f"LINESTRING ({WEST} {NORTH}, {WEST} {NORTH - 50})"))
    assert QgsVectorLayerUtils.validateAttribute(heads, feature, field)[0]
    assert heads.dataProvider().addFeature(feature)
    assert heads.renderer().symbol().color().name() == "#5b2a86"
    names = ("fixed_heads", "wells", "rivers", "drains", "general_heads", "inflows", "barriers", "zones")
    inputs = {name.upper(): f"{package}|layername={name}" for name in names}
    assert run("flow", **box_model(**inputs)).raster() == pytest.approx(7)
    assert "may hold your work" in refusal("template", OUTPUT=package)


def test_the_example_project_opens_after_a_move(tmp_path):
    run("example", FOLDER=tmp_path / "first")
    (tmp_path / "first").rename(tmp_path / "second")
    project = QgsProject()
    assert project.read(str(tmp_path / "second" / "valley.qgz"))
    assert len(project.mapLayers()) >= 11
    assert all(one.isValid() for one in project.mapLayers().values())


def test_every_parameter_has_help():
    provider = QgsApplication.processingRegistry().providerById("phreatic")
    assert all(one.help() for algorithm in provider.algorithms() for one in algorithm.parameterDefinitions())
