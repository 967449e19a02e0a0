"""The answer of the zones' report, and their print layout."""

import hashlib
import html
import re
from pathlib import Path

import numpy as np
import pytest
from gis import NORTH, WEST, Feedback, box_model, layer, read_raster, refusal, run, write_raster
from qgis.core import (
    QgsApplication,
    QgsLayoutItemLabel,
    QgsPrintLayout,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QThread, QTimer

from phreatic.algorithms.layout import writing

TRICKY = "A [% 1 + 1 %] $CURRENT_DATE <b>"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """In feet, on a map in metres."""
    wells = layer(
        ("POINT (45 -25)", {"pumping": 2, "name": "Asked"}),
        ("POINT (85 -15)", {"pumping": 1, "name": "Other"}),
        ("POINT (85 -35)", {"pumping": 0, "name": "Idle"}),
    )
    wells.setName("All wells")
    walls = layer(("LINESTRING (51 -20, 52 -30)", {"resistance": 1}))
    given = box_model(WELLS=wells, BARRIERS=walls, LENGTH_UNIT="ft", RATE_UNIT="m3/d", POROSITY=0.2)
    model = run("flow", **{**given, "MODEL": tmp_path_factory.mktemp("site") / "site.phreatic"})["MODEL"]
    return {"MODEL": model, "TRAVEL_TIMES": "50", "WELL_NAMES": "Asked"}


@pytest.fixture
def project():
    QgsProject.instance().clear()
    yield QgsProject.instance()
    QgsProject.instance().clear()


def texts(layout):
    return {item.id(): item.currentText() for item in layout.items() if isinstance(item, QgsLayoutItemLabel)}


def test_the_report_opens_with_the_answer_for_the_wells_asked_for(site, tmp_path):
    outcome = run("protectionzones", **site, FIXED_RADIUS=3.048, GRID_CHECK=True, REPORT=tmp_path / "r.html")
    page = html.unescape(re.sub('base64,[^"]*', "", Path(outcome["REPORT"]).read_text(encoding="utf-8")))
    answer = re.search('class="answer">(.*?)</p>', page)[1]
    assert answer.startswith("Well 'Asked' pumps 2 m³/d. Its zone '3.048 m', for a fixed radius of 3.048 m, covers 31")
    assert "reaches 10 ft up-gradient and 10 ft down-gradient" in answer
    assert answer.endswith("an effective porosity of 0.2.")
    assert not re.search(r"[>']Other[<']|Idle", page)


def test_the_layout_is_drawn_saved_and_added_without_harm(site, project, tmp_path):
    ground = QgsRasterLayer(
        write_raster(tmp_path / "g.tif", np.uint8([np.full((5, 10), one) for one in (0, 200, 0)])), "Ground"
    )
    hidden, wells = layer(("POINT (45 -25)", {})), layer(("POINT (45 -25)", {}))
    wells.setName("All wells")
    project.addMapLayers([ground, hidden, wells])
    project.layerTreeRoot().findLayer(hidden.id()).setItemVisibilityChecked(False)
    (users := QgsPrintLayout(project)).setName(TRICKY)
    project.layoutManager().addLayout(users)
    files = {"LAYOUT": tmp_path / "map.png", "LAYOUT_PROJECT": tmp_path / "map.qgz"}
    run("protectionzones", **site, **files, LAYOUT_TITLE=TRICKY, CLIENT=TRICKY)
    red, green, blue = read_raster(files["LAYOUT"])[:3]
    assert red.shape == (1653, 2338)
    assert ((green > 150) & (red < 50) & (blue < 50)).mean() > 0.2
    assert project.layoutManager().layoutByName(TRICKY) is users
    assert ground.name() == "Ground"
    assert {one.name() for one in project.layerTreeRoot().checkedLayers()} == {"Ground", "All wells"}
    assert project.write(str(tmp_path / "own.qgz"))
    for file, name in ((tmp_path / "own.qgz", f"{TRICKY} (2)"), (files["LAYOUT_PROJECT"], TRICKY)):
        assert project.read(str(file))
        layout = project.layoutManager().layoutByName(name)
        item, bar, shown = layout.itemById("Map"), layout.itemById("Scale bar"), texts(layout)
        counts = {one.name(): one.featureCount() for one in item.layers()[:-1]}
        assert counts == {"Wells": 1, "Protection zones": 1, "Walls": 1}
        assert item.layers()[-1].isValid() and item.layers()[-1].name() == "Ground"
        keys = [node.layer().name() for node in layout.itemById("Legend").model().rootGroup().children()]
        assert keys == ["Protection zones", "Wells", "Walls"]
        assert item.extent().contains(item.layers()[1].extent()) and item.extent().contains(WEST + 45, NORTH - 25)
        assert (item.scale(), shown["Scale"]) == (pytest.approx(96), "1 : 96")
        assert (bar.unitsPerSegment() / 0.3048, bar.unitLabel()) == (pytest.approx(5), "ft")
        assert shown["Client"].split() == shown["Title"].split() == TRICKY.split()
        assert "".join(shown["SHA-256"].split()) == hashlib.sha256(Path(site["MODEL"]).read_bytes()).hexdigest()
        assert "Asked at 2 m³/d" in shown["Basis"] and "EPSG:25832" in shown["CRS"] and "Author" not in shown


def test_a_workflow_in_the_background_builds_its_layout_on_the_main_thread(site, project, tmp_path, monkeypatch):
    step, workflow = QgsProcessingModelChildAlgorithm("phreatic:protectionzones"), QgsProcessingModelAlgorithm("w")
    base = write_raster(tmp_path / "base.tif", np.eye(5))
    for name, value in {**site, "LAYOUT": str(tmp_path / "map.pdf"), "BASE_MAP": base}.items():
        step.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    workflow.addChildAlgorithm(step)
    threads, build = [], writing.add_layout
    monkeypatch.setattr(writing, "add_layout", lambda *given: threads.append(QThread.currentThread()) or build(*given))
    context, feedback, loop = QgsProcessingContext(), Feedback(), QEventLoop()
    context.setProject(project)
    task = QgsProcessingAlgRunnerTask(workflow, {}, context, feedback)
    task.executed.connect(loop.quit)
    QTimer.singleShot(120_000, loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert not feedback.errors
    assert threads == [QThread.currentThread()] * 2
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")
    (layout,) = project.layoutManager().layouts()
    assert layout.itemById("Map").layers()[-1].source() == base


def test_a_layout_needs_neither_a_base_map_nor_a_crs(project, tmp_path):
    west, well = (
        layer(one, crs="") for one in (("LINESTRING (0 0, 0 -50)", {"head": 5}), ("POINT (45 -25)", {"pumping": 9}))
    )
    model = run("flow", **box_model(EXTENT="0,100,-50,0", FIXED_HEADS=west, WELLS=well))["MODEL"]
    outcome = run("protectionzones", MODEL=model, TRAVEL_TIMES="5000", LAYOUT=tmp_path / "map.pdf", PAGE_SIZE="A3")
    (layout,) = project.layoutManager().layouts()
    assert outcome.warnings and "could change these zones" in " ".join(texts(layout)["Warnings"].split())
    assert texts(layout)["CRS"].startswith("No CRS")
    assert layout.pageCollection().page(0).pageSize().width() == 420


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"LAYOUT": "map.svg"}, "must end in one of: .pdf, .png"),
        ({"LAYOUT": "map.pdf", "BASE_MAP": "nowhere.tif"}, "nowhere.tif' cannot be opened"),
    ],
)
def test_a_layout_that_cannot_be_made_leaves_nothing(site, project, tmp_path, given, message):
    assert message in refusal("protectionzones", **site, **{name: tmp_path / file for name, file in given.items()})
    assert not [*tmp_path.iterdir(), *project.layoutManager().layouts(), *project.mapLayers()]
