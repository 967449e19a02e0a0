"""What a flow run writes, and how it loads."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from gis import CRS, attempt, box_model, layer, refusal, run, write_raster
from qgis.core import (
    QgsLayerTree,
    QgsMeshDatasetIndex,
    QgsMeshLayer,
    QgsPointXY,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from phreatic.algorithms.outputs import loading

TEMPORARY = "TEMPORARY_OUTPUT"
NASTY = "=1+<script>$\\x$"


def pumped(**more):
    """A line of wells along the east edge draws 10 m³/d through the box: a gradient of 0.01."""
    return box_model(WELLS=layer(("LINESTRING (95 0, 95 -50)", {"pumping": 10, "name": NASTY})), **more)


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steady")
    return run("flow", **pumped(
        HEAD=folder / "head.tif", CONTOURS=folder / "contours.gpkg", CONTOUR_INTERVAL=0.25, BUDGET=TEMPORARY,
        BOUNDARY_FLOWS=folder / "flows.csv", DRAWDOWN=TEMPORARY, VELOCITY=TEMPORARY, OBSERVED=TEMPORARY,
        OBSERVATIONS=layer(("POINT (32 -21)", {"name": NASTY})), REPORT=folder / "report.html", WATER_TABLE=TEMPORARY,
    ))  # fmt: skip


def test_rasters(steady):
    fall = np.tile(0.1 * np.arange(10), (1, 5, 1))
    assert steady.raster() == pytest.approx(5 - fall)
    assert steady.raster("WATER_TABLE") == pytest.approx(5 - fall)
    assert steady.raster("DRAWDOWN") == pytest.approx(fall, abs=1e-6)
    assert steady.raster("VELOCITY")[:, 2, :9] == pytest.approx(np.outer([0.08, 0.08, 0, 0], np.ones(9)), abs=1e-6)


def test_tables(steady):
    assert [list(row.values()) for row in steady.rows("BUDGET")] == [
        [0, "fixed_heads", pytest.approx(10), 0],
        [0, "wells", 0, pytest.approx(10)],
    ]
    assert steady.rows("OBSERVED")[0]["head"] == pytest.approx(5 - 0.27)
    contours = {
        line["head"]: line.geometry().centroid().asPoint().x() for line in steady.layer("CONTOURS").getFeatures()
    }
    assert contours[4.5] == pytest.approx(500_055, abs=0.01)


def test_users_text_stays_text(steady):
    with open(steady["BOUNDARY_FLOWS"], encoding="utf-8-sig") as file:
        wells = [row for row in csv.DictReader(file) if row["term"] == "wells"]
    assert [(row["name"], float(row["flow"])) for row in wells] == [("'" + NASTY, pytest.approx(-2))] * 5
    page = Path(steady["REPORT"]).read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page


def test_the_report_is_one_file_with_its_assumptions(steady):
    page = Path(steady["REPORT"]).read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 4
    assert "SS is not given, so it is 1e-05 1/m" in page


def test_files_open_styled_later(steady):
    assert QgsRasterLayer(steady["HEAD"]).renderer().type() == "singlebandpseudocolor"
    assert QgsVectorLayer(steady["CONTOURS"]).labelsEnabled()
    assert not [path for path in Path(steady["HEAD"]).parent.iterdir() if path.name.startswith(".")]


def test_layers_are_styled_as_they_load():
    loaded = {
        name: QgsProcessingOutputLayerDefinition(TEMPORARY, QgsProject.instance()) for name in ("HEAD", "CONTOURS")
    }
    outcome = run("flow", **pumped(**loaded))
    contours = outcome.layer("CONTOURS")
    for name, made in (("HEAD", QgsRasterLayer(outcome["HEAD"])), ("CONTOURS", contours)):
        details = outcome.context.layerToLoadOnCompletionDetails(outcome[name])
        details.postProcessor().postProcessLayer(made, outcome.context, outcome.feedback)
    assert contours.renderer().type() == "RuleRenderer"


def test_results_over_time_play_as_a_mesh(tmp_path):
    outcome = run("flow", **pumped(
        DURATION=50, TIME_STEPS=5, SERIES_EVERY=2, INITIAL_HEAD=5, SS=1e-3, START_DATE="2024-03-01", DRAWDOWN=TEMPORARY,
        SERIES=tmp_path / "séries.nc", OBSERVATIONS=layer(("POINT (55 -25)", {})), OBSERVED=tmp_path / "seen.gpkg",
    ))  # fmt: skip
    mesh = QgsMeshLayer(outcome["SERIES"], "series", "mdal")
    assert mesh.crs().authid() == CRS
    span = mesh.temporalProperties().timeExtent()
    assert [moment.toString("yyyy-MM-dd") for moment in (span.begin(), span.end())] == ["2024-03-01", "2024-04-20"]
    details = outcome.context.layerToLoadOnCompletionDetails(outcome["SERIES"])
    details.postProcessor().postProcessLayer(mesh, outcome.context, outcome.feedback)
    heads, arrows = (
        mesh.rendererSettings().activeScalarDatasetGroup(),
        mesh.rendererSettings().activeVectorDatasetGroup(),
    )
    mesh.updateTriangularMesh()
    place, seen = QgsPointXY(500_055, 5_899_975), outcome.rows("OBSERVED")
    found = [mesh.datasetValue(QgsMeshDatasetIndex(heads, step), place).scalar() for step in range(4)]
    assert found == pytest.approx([seen[step]["head"] for step in (0, 2, 4, 5)])
    assert mesh.datasetValue(QgsMeshDatasetIndex(arrows, 3), place).x() == pytest.approx(0.08, rel=0.01)
    assert seen[-1]["date"].toString("yyyy-MM-dd") == "2024-04-20"
    assert seen[-1]["drawdown"] == pytest.approx(outcome.raster("DRAWDOWN")[0, 2, 5])


def test_a_late_failure_keeps_the_earlier_results(tmp_path):
    (tmp_path / "head.tif").write_text("earlier")
    assert "DRAWDOWN" in refusal("flow", **pumped(HEAD=tmp_path / "head.tif", DRAWDOWN=tmp_path / "d.jpg"))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("head.tif", "earlier")]


def test_a_replaced_shapefile_loses_its_old_index(tmp_path):
    (tmp_path / "lines.qix").write_text("stale")
    run("flow", **pumped(CONTOURS=tmp_path / "lines.shp", HEAD=tmp_path / "head.gpkg"))
    assert not (tmp_path / "lines.qix").exists()
    assert (tmp_path / "lines.prj").exists()


@pytest.mark.parametrize(("name", "file"), [("BUDGET", "b.shp"), ("CONTOURS", "a.gpkg|layername=c"), ("HEAD", "h.vrt")])
def test_an_output_that_cannot_be_is_refused(name, file, tmp_path):
    assert name in refusal("flow", **pumped(**{name: tmp_path / file}))


def test_a_raster_in_another_crs_is_sampled_at_a_rivers_points(tmp_path):
    land = write_raster(tmp_path / "land.tif", np.full((4, 4), 17.0), (8.9, 0.1, 0, 53.4, 0, -0.1), "EPSG:4326")
    outcome = run(
        "riverbed", RIVERS=layer(("LINESTRING (95 -25, 5 -25)", {})), SITES=layer(("POINT (50 -25)", {"kv": 1e-5})),
        ELEVATION=land, WIDTH=2, BED_THICKNESS=0.5, WATER_DEPTH=1,
    )  # fmt: skip
    assert {row["stage"] for row in outcome.rows("OUTPUT")} == {17}


def test_a_temporary_layer_in_plain_coordinates_has_no_crs():
    plain = box_model(EXTENT="0,100,0,50", FIXED_HEADS=None, RECHARGE=0.01, SURFACE_LEAKANCE=1)
    assert not run("flow", **plain, CONTOURS="TEMPORARY_OUTPUT").layer("CONTOURS").crs().isValid()


def test_a_failed_run_leaves_nothing_to_load():
    head = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    assert len(run("flow", **box_model(), HEAD=head).context.layersToLoadOnCompletion()) == 1
    failed = attempt("flow", **box_model(FIXED_HEADS=None), HEAD=head)
    assert failed.error and not failed.context.layersToLoadOnCompletion()


def test_layers_are_stacked_by_rank_in_whatever_order_they_load():
    ranks = [(0, 0), (2, 0), (loading.MESH, 0), (loading.RASTER, 0)]
    layers = [layer((wkt, {})) for wkt in ("POINT (0 0)", *["POLYGON ((0 0, 1 0, 1 1, 0 0))"] * 3)]
    for shown, order in itertools.product(itertools.permutations(range(4)), repeat=2):
        tree, placed = QgsLayerTree(), {}
        for number in shown:
            tree.addLayer(layers[number])
        for number in order:
            loader = loading.Loader(None, ranks[number])
            loader._placed = placed
            loader._stack(tree.findLayer(layers[number].id()))
        assert tree.findLayerIds() == [one.id() for one in layers]
