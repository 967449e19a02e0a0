"""No output harms an input, another output, or anything else that the user has."""

import contextlib
import os
import resource
import signal
import sqlite3
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gis import CRS, NORTH, WEST, Feedback, attempt, box_model, layer, read_raster, refusal, run, write_raster
from osgeo import gdal, ogr
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsLineSymbol,
    QgsMeshDatasetIndex,
    QgsMeshLayer,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from phreatic.algorithms.files import style_files
from phreatic.algorithms.files.staging import Staging
from phreatic.algorithms.framework.run import Run
from phreatic.algorithms.outputs.run_outputs import make_fields
from phreatic.core import Grid, InputError

PROJECT = QgsProject.instance()


@pytest.fixture(autouse=True)
def empty_project():
    yield
    PROJECT.clear()


def flow(**more):
    return box_model(**{"RECHARGE": 0.01, "MODEL": None, **more})


def table(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


def save(path, name="wells", crs=CRS):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = QgsVectorFileWriter.driverForExtension(path.suffix), name
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    wells = layer(("POINT (55 -25)", {"pumping": 1}), crs=crs)
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(wells, str(path), PROJECT.transformContext(), options)[0]
    return f"{path}|layername={name}"


def counts(path):
    dataset = gdal.OpenEx(str(path), open_options=["LIST_ALL_TABLES=YES"] if path.suffix == ".sqlite" else [])
    found = {one.GetName(): one.GetFeatureCount() for one in map(dataset.GetLayer, range(dataset.GetLayerCount()))}
    return {name: count for name, count in found.items() if not name.startswith(("geometry_", "spatial_", "sqlite_"))}


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def refused_early(folder, **parameters):
    before, feedback = snapshot(folder), Feedback()
    feedback.progressChanged.connect(lambda percent: feedback.notes.append("work"))
    error = refusal("flow", feedback=feedback, **flow(**parameters))
    assert "work" not in feedback.notes
    assert snapshot(folder) == before
    return error


@contextlib.contextmanager
def files_up_to(size):
    """The system fails every write past that size, as it does on a full disk."""
    usual, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        signal.signal(signal.SIGXFSZ, handler)


class FillsTheDisk(Feedback):
    """From when the flow has been solved."""

    def __init__(self, stack, size):
        super().__init__()
        self._fill = lambda: stack.enter_context(files_up_to(size))

    def setProgressText(self, text):
        if text.startswith("Solving"):
            self._fill()


@pytest.mark.parametrize(
    ("name", "file"),
    [("BUDGET", "a.csv"), ("BUDGET", "a.xlsx"), ("BUDGET", "a.ods"), ("CONTOURS", "a.geojson"), ("CONTOURS", "a.shp"),
     ("CONTOURS", "a.gpkg"), ("HEAD", "a.tif"), ("HEAD", "a.gpkg"), ("HEAD", "a.asc")],
)  # fmt: skip
def test_a_failed_write_keeps_the_earlier_result(name, file, tmp_path):
    def write():
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("phreatic:flow")
        with Run(algorithm, {name: str(tmp_path / file)}, QgsProcessingContext(), Feedback()) as one:
            if name == "HEAD":
                one.outputs.raster(
                    name, Grid(rows=50, columns=50, cell_width=1, cell_height=1), np.ones((1, 50, 50)), ["head"]
                )
            else:
                rows = [(QgsGeometry.fromWkt(f"LINESTRING ({x} 0, {x} 9)"), [x / 7]) for x in range(500)]
                one.outputs.features(name, make_fields({"head": float}), rows, QgsWkbTypes.Type.LineString)
            one.outputs.commit()

    write()
    before = snapshot(tmp_path)
    for share in (0.1, 0.6, 0.97):
        with (
            files_up_to(int(share * len(before[tmp_path / file]))),
            pytest.raises(InputError, match="cannot be written"),
        ):
            write()
        assert snapshot(tmp_path) == before


@pytest.mark.parametrize(("name", "file"), [("SERIES", "a.nc"), ("REPORT", "a.html"), ("CONTOURS", "a.geojson")])
def test_a_disk_that_fills_during_a_run_fails_it(name, file, tmp_path):
    # The file must be the run's largest, and a report is that even of a few cells and contours.
    detail = {} if name == "REPORT" else {"CELL_SIZE": 2, "CONTOUR_INTERVAL": 0.02}
    parameters = flow(HEAD=tmp_path / "head.tif", **detail, **{name: tmp_path / file})
    run("flow", **parameters)
    before = snapshot(tmp_path)
    assert max(before, key=lambda path: len(before[path])).name == file
    with contextlib.ExitStack() as stack:
        full = FillsTheDisk(stack, len(before[tmp_path / file]) * 9 // 10)
        assert "cannot be written: File too large" in refusal("flow", feedback=full, **parameters)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("algorithm", "name", "size"), [("template", "OUTPUT", 150_000), ("example", "FOLDER", 250_000)]
)
def test_a_cut_off_package_is_not_delivered(algorithm, name, size, tmp_path):
    with files_up_to(size):
        error = refusal(algorithm, **{name: tmp_path / "a.gpkg"})
    assert "cannot be written" in error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("file", ["p.gpkg", "p.sqlite"])
def test_an_input_table_is_safe_and_its_file_takes_new_ones(file, tmp_path):
    wells = save(path := tmp_path / file)
    (link := tmp_path / f"link{path.suffix}").symlink_to(path)
    for given, output in ((wells, table(path, "wells")), (str(path), table(link, "WELLS"))):
        assert "input table" in refused_early(tmp_path, WELLS=given, CONTOURS=output)
    assert "input table" in refused_early(tmp_path, WELLS=wells, CONTOURS=f"spatialite:dbname='{path}' table=\"wells\"")
    shown = PROJECT.addMapLayer(QgsVectorLayer(wells, "My wells"))
    assert "input table" in refusal("flow", **flow(WELLS="My wells", CONTOURS=table(path, "Wells")))
    for interval in (0.5, 0.25):
        outputs = {"CONTOURS": table(path, "my lines"), "BUDGET": table(path, "budget")}
        outcome = run("flow", **flow(WELLS=shown, CONTOUR_INTERVAL=interval, **outputs))
    lines = len(outcome.rows("CONTOURS"))
    assert counts(path) == {"wells": 1, "my lines": lines, "budget": len(outcome.rows("BUDGET"))}
    assert lines > 5 and outcome.layer("CONTOURS").crs().authid() == CRS


def test_outputs_cannot_share_a_table_or_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "here").symlink_to(".")
    (tmp_path / "a.tif").write_text("")
    os.link(tmp_path / "a.tif", tmp_path / "b.tif")
    server = 'postgres:dbname=\'site\' table="public"."t"'
    for outputs in (
        {"CONTOURS": table("p.gpkg", "t"), "BUDGET": table(tmp_path / "here/p.gpkg", "T")},
        {"CONTOURS": "p.gpkg", "BUDGET": table("p.gpkg", "p")},
        {"CONTOURS": "p.gpkg", "HEAD": "p.gpkg"},
        {"HEAD": "h.tif", "WATER_TABLE": "here/H.tif"},
        {"HEAD": "a.tif", "WATER_TABLE": "b.tif"},
        {"CONTOURS": "c.shp", "BUDGET": "c.dbf"},
        {"CONTOURS": server, "BUDGET": server},
    ):
        assert "are both" in refused_early(tmp_path, **outputs)


def test_the_files_behind_an_input_are_safe(tmp_path):
    k = write_raster(tmp_path / "k.tif", np.full((5, 10), 2, "float32"))
    for name, source in (
        ("in.vrt", k),
        ("out.vrt", str(tmp_path / "in.vrt")),
        ("k.nc", k),
        ("k.gpkg", k),
        ("w.asc", k),
    ):
        gdal.Translate(str(tmp_path / name), source)
    with zipfile.ZipFile(tmp_path / "k.zip", "w") as archive:
        archive.write(k, "k.tif")
    save(tmp_path / "w.geojson")
    (tmp_path / "w.vrt").write_text(
        '<OGRVRTDataSource><OGRVRTLayer name="wells"><SrcDataSource relativeToVRT="1">w.geojson</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    for parameters in (
        {"K_RASTER": tmp_path / "out.vrt", "HEAD": k},
        {"K_RASTER": f'NETCDF:"{tmp_path}/k.nc":Band1', "SERIES": tmp_path / "k.nc"},
        {"K_RASTER": f"GPKG:{tmp_path}/k.gpkg:k", "HEAD": tmp_path / "k.gpkg"},
        {"K_RASTER": f"/vsizip/{tmp_path}/k.zip/k.tif", "REPORT": tmp_path / "k.zip"},
        {"K_RASTER": tmp_path / "w.asc", "CONTOURS": tmp_path / "w.shp"},
        {"WELLS": tmp_path / "w.vrt", "CONTOURS": tmp_path / "w.geojson"},
        {"EXTENT": k, "HEAD": k},
    ):
        assert "would overwrite the input" in refused_early(tmp_path, **parameters)


def test_a_geopackage_keeps_its_other_layers_and_its_own_crs(tmp_path):
    own, model = (f"PROJ:+proj=tmerc +lon_0={east} +ellps=GRS80 +units=m" for east in (8.5, 9.5))
    save(path := tmp_path / "site.gpkg", "site", own)
    save(path)
    for recharge in (0.02, 0.01):
        outcome = run("flow", **flow(
            RECHARGE=recharge, CONTOURS=path, HEAD=f"GPKG:{path}:heads", WATER_TABLE=tmp_path / "t.tif", CRS=model,
            EXTENT=f"{WEST},{WEST + 100},{NORTH - 50},{NORTH}",
            FIXED_HEADS=layer(("LINESTRING (0 0, 0 -50)", {"head": 5}), crs=model),
        ))  # fmt: skip
    assert counts(path) == {"site": 1, "wells": 1, "site_contours": len(outcome.rows("CONTOURS"))}
    assert outcome.raster() == pytest.approx(read_raster(tmp_path / "t.tif"))
    assert "lon_0=9.5" in outcome.layer("CONTOURS").crs().toProj()
    assert "lon_0=8.5" in QgsVectorLayer(f"{path}|layername=site").crs().toProj()
    dataset = ogr.Open(str(path))
    (lines := dataset.GetLayer("site_contours")).SetSpatialFilterRect(WEST, NORTH - 50, WEST + 100, NORTH)
    assert len(list(lines)) == len(outcome.rows("CONTOURS"))
    with contextlib.closing(sqlite3.connect(path)) as database:
        assert not database.execute("PRAGMA foreign_key_check").fetchall()


@pytest.mark.parametrize("file", ["new.gpkg", "new.sqlite", "new.xlsx", "new.ods"])
def test_several_outputs_go_into_one_new_file(file, tmp_path):
    outcome = run("flow", **flow(BUDGET=table(tmp_path / file, "a"), BOUNDARY_FLOWS=table(tmp_path / file, "b")))
    assert counts(tmp_path / file).keys() == {"a", "b"}
    assert {row["term"]: row["inflow"] for row in outcome.rows("BUDGET")}["recharge"] == pytest.approx(45, abs=5)


@pytest.mark.parametrize("file", ["book.xlsx", "book.ods"])
def test_a_workbook_keeps_its_other_sheets(file, tmp_path):
    save(path := tmp_path / file)
    with zipfile.ZipFile(path, "a") as book:
        book.writestr("chart.xml", "the user's")
    seen = layer(("POINT (55 -25)", {"name": "=A<1"}))
    for days in (5, 10):
        transient = {"DURATION": days, "TIME_STEPS": 2, "INITIAL_HEAD": 5, "START_DATE": "2024-03-01"}
        outcome = run("flow", **flow(OBSERVATIONS=seen, OBSERVED=path, **transient))
    assert counts(path) == {"wells": 1, "book": 3}
    last = outcome.rows("OBSERVED")[-1]
    assert (last["name"], last["date"].toString("yyyy-MM-dd")) == ("=A<1", "2024-03-11")
    with zipfile.ZipFile(path) as book:
        assert book.read("chart.xml") == b"the user's"


def test_a_raster_in_a_shared_geopackage_can_be_loaded(tmp_path):
    save(path := tmp_path / "site.gpkg")
    outcome = run("flow", **flow(HEAD=QgsProcessingOutputLayerDefinition(str(path), PROJECT)))
    (source,) = outcome.context.layersToLoadOnCompletion()
    assert QgsProcessingUtils.mapLayerFromString(source, outcome.context).width() == 10
    assert counts(path) == {"wells": 1}


def test_only_our_own_style_is_replaced(tmp_path):
    style, seen = tmp_path / "head.qml", []
    for recharge in (0.01, 0.02):
        run("flow", **flow(RECHARGE=recharge, HEAD=tmp_path / "head.tif"))
        seen.append(style.read_text())
    assert seen[0] != seen[1]
    style.write_text(edited := seen[1].replace("#1d4f91", "#ff0000"))
    assert "head.qml" in run("flow", **flow(HEAD=tmp_path / "head.tif")).notes
    assert style.read_text() == edited


def test_a_target_that_fails_at_the_end_undoes_all_the_others(tmp_path):
    save(tmp_path / "p.gpkg")
    outputs = {"HEAD": tmp_path / "h.tif", "MODEL": tmp_path / "m.phreatic", "CONTOURS": tmp_path / "p.gpkg"}
    run("flow", **flow(**outputs))
    before, lines = snapshot(tmp_path), counts(tmp_path / "p.gpkg")
    nowhere = table(tmp_path / "no" / "such.gdb", "budget")
    assert "BUDGET" in refusal("flow", **flow(RECHARGE=0.1, CONTOUR_INTERVAL=0.1, BUDGET=nowhere, **outputs))
    after = snapshot(tmp_path)
    assert {path.name for path in {*before, *after} if before.get(path) != after.get(path)} <= {"p.gpkg"}
    assert counts(tmp_path / "p.gpkg") == lines


def open_files(folder):
    links = [f"/proc/self/fd/{number}" for number in os.listdir("/proc/self/fd")]
    found = [Path(os.path.realpath(link)) for link in links]
    # QGIS never quite closes a mesh; test/files shows how that is replaced.
    return [path.name for path in found if path.parent == folder and path.suffix != ".nc"]


def test_a_rerun_in_the_background_lets_go_of_the_open_results_and_shows_the_new(tmp_path, monkeypatch):
    outputs = {"CONTOURS": tmp_path / "c.shp", "SERIES": tmp_path / "s.nc", "BUDGET": tmp_path / "b.gpkg"}
    first = run("flow", **flow(HEAD=tmp_path / "h.tif", **outputs))
    heads, lines, series, budget = PROJECT.addMapLayers([
        QgsRasterLayer(first["HEAD"], "h"), QgsVectorLayer(first["CONTOURS"], "c"),
        QgsMeshLayer(first["SERIES"], "s", "mdal"), QgsVectorLayer(first["BUDGET"], "b"),
    ])  # fmt: skip
    lines.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"color": "red"})))
    lines.setSubsetString('"head" > 6')
    assert list(lines.getFeatures()) and open_files(tmp_path)
    held, commit, done = [], Staging.commit, []
    monkeypatch.setattr(Staging, "commit", lambda *given: (held.extend(open_files(tmp_path)), commit(*given)))
    again = flow(RECHARGE=0.1, HEAD=QgsProcessingOutputLayerDefinition(first["HEAD"], PROJECT), **outputs)
    (thread := threading.Thread(target=lambda: done.append(attempt("flow", **again)))).start()
    while thread.is_alive():
        QgsApplication.processEvents()
        thread.join(0.01)
    assert not done[0].error and not held
    assert not done[0].context.layersToLoadOnCompletion()
    highest, east = done[0].raster().max(), QgsPointXY(WEST + 95, NORTH - 25)
    assert heads.dataProvider().sample(east, 1)[0] == pytest.approx(highest) and highest > 20
    assert heads.renderer().shader().rasterShaderFunction().colorRampItemList()[-1].value == pytest.approx(highest)
    assert max(one["head"] for one in lines.getFeatures()) > 20
    assert (lines.renderer().symbol().color().name(), lines.subsetString()) == ("#ff0000", '"head" > 6')
    series.updateTriangularMesh()
    assert series.datasetValue(QgsMeshDatasetIndex(0, 0), east).scalar() == pytest.approx(highest)
    assert max(one["inflow"] for one in budget.getFeatures()) > 400


def test_a_layer_that_is_being_edited_is_not_replaced(tmp_path):
    PROJECT.addMapLayer(QgsVectorLayer(save(tmp_path / "c.shp", "c"), "Drawn")).startEditing()
    assert "being edited" in refused_early(tmp_path, CONTOURS=tmp_path / "c.shp")


def test_a_shapefile_keeps_the_crs_that_a_grid_of_its_name_would_change(tmp_path):
    run("flow", **flow(HEAD=tmp_path / "ours.asc", CONTOURS=tmp_path / "ours.shp"))
    save(tmp_path / "wells.shp", crs="EPSG:32632")
    assert "a part of" in refused_early(tmp_path, BUDGET=tmp_path / "wells.dbf")
    assert "a part of" in refusal("flow", **flow(HEAD=tmp_path / "wells.asc"))
    assert QgsVectorLayer(str(tmp_path / "wells.shp")).crs().authid() == "EPSG:32632"


def put(name, destination, **inputs):
    """Three rows, or a small raster, with no style and without solving anything."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("phreatic:flow")
    with Run(algorithm, {name: str(destination), **inputs}, QgsProcessingContext(), feedback := Feedback()) as one:
        if name == "HEAD":
            one.outputs.raster(name, Grid(rows=2, columns=2, cell_width=1, cell_height=1), np.ones((1, 2, 2)), ["head"])
        else:
            line = QgsGeometry.fromWkt(f"LINESTRING ({WEST} {NORTH}, {WEST} {NORTH + 9})")
            shape = QgsWkbTypes.Type.LineString if name == "CONTOURS" else QgsWkbTypes.Type.NoGeometry
            rows = [(line if name == "CONTOURS" else None, [1.5])] * 3
            one.outputs.features(name, make_fields({"head": float}), rows, shape, QgsCoordinateReferenceSystem(CRS))
        return one.outputs.commit()[name], feedback.warnings


@pytest.mark.parametrize(
    "file", ["a.json", "a.geojsonl", "a.mif", "a.db", "a.SHP", "a.fgb", "table.dbf", "table.sqlite", "sqlite_table.ods"]
)
def test_the_result_names_a_file_that_holds_every_row(file, tmp_path):
    for _ in range(2):
        source, _ = put("BUDGET" if "table" in file else "CONTOURS", tmp_path / file)
    assert source.lower().startswith(str(tmp_path / file).lower())
    assert [one["head"] for one in QgsVectorLayer(source).getFeatures()] == [1.5] * 3


def test_a_format_that_would_drop_rows_is_refused(tmp_path):
    with pytest.raises(InputError, match="gpkg can hold it"):
        put("BUDGET", tmp_path / "a.fgb")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("file", ["p.gpkg", "p.sqlite"])
def test_a_word_of_an_inputs_name_or_filter_can_name_an_output(file, tmp_path):
    wells = save(path := tmp_path / file, "site wells") + '|subset="pumping" > 0'
    for name in ("site", "pumping") * 2:
        put("CONTOURS", table(path, name), WELLS=wells)
    assert counts(path) == {"site wells": 1, "site": 3, "pumping": 3}
    with pytest.raises(InputError, match="input table"):
        put("CONTOURS", table(path, "site"), WELLS=wells + " AND pumping < (SELECT max(head) FROM site)")


def test_a_geopackage_keeps_its_order_its_titles_and_its_views(tmp_path):
    put("CONTOURS", path := tmp_path / "p.gpkg")
    save(path)
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("UPDATE gpkg_contents SET identifier = 'lines' WHERE table_name = 'wells'")
        database.execute("CREATE VIEW chosen AS SELECT * FROM wells")
    put("CONTOURS", table(path, "lines"))
    put("CONTOURS", path)
    assert list(counts(path).items())[:3] == [("p", 3), ("wells", 1), ("lines", 3)]
    with pytest.raises(InputError, match="reserved"):
        put("BUDGET", table(path, "Chosen"))


def test_a_second_raster_in_a_geopackage_is_valid_and_is_warned_of(tmp_path):
    gdal.Translate(str(path := tmp_path / "p.gpkg"), write_raster(tmp_path / "a.tif", np.ones((2, 2), "uint8")))
    source, (warning,) = put("HEAD", f"GPKG:{path}:heads")
    assert f"GPKG:{path}:p" in warning and read_raster(source).sum() == 4
    assert not put("HEAD", source)[1]
    with contextlib.closing(sqlite3.connect(path)) as database:
        assert (4979,) in database.execute("SELECT srs_id FROM gpkg_spatial_ref_sys").fetchall()


def test_our_style_goes_with_the_result_that_it_described(tmp_path):
    for name in ("a", "b"):
        put("HEAD", tmp_path / f"{name}.tif")
        (tmp_path / f"{name}.qml").write_text("<qgis/>")
    style_files.sign(tmp_path / "a.qml")
    for name in ("a", "b"):
        put("HEAD", tmp_path / f"{name}.tif")
    assert [path.name for path in tmp_path.glob("*.qml")] == ["b.qml"]
