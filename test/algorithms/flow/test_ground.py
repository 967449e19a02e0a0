"""Layers and surfaces as surveys deliver them."""

import gis
import numpy as np
import pytest
from gis import NORTH, WEST, box_model, extent, layer, refusal, run, write_raster
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProject, QgsVectorLayer

from phreatic.core import read_model
from phreatic.core.model.geometry import geometry_of

NAN = np.nan
COARSE = (WEST, 50, 0, NORTH, 0, -50)


def model_of(**more):
    outcome = run("flow", **box_model(**more))
    return read_model(outcome["MODEL"]).model, outcome


def table(tmp_path, text):
    (tmp_path / "layers.csv").write_text(text, encoding="utf-8")
    return tmp_path / "layers.csv"


def test_confined_is_read_as_people_write_it(tmp_path):
    answers = ["Nein", "TRUE", "", "não", "1.0", " Sim ", "0", "unconfined", "gespannt"]
    layers = table(tmp_path, "thickness,Confined\n" + "".join(f"1,{answer}\n" for answer in answers))
    assert model_of(LAYERS=layers)[0].confined_layers == (1, 2, 4, 5, 8)
    assert model_of(LAYERS=layers, AQUIFER_TYPE="unconfined")[0].confined_layers == (1, 4, 5, 8)
    layers = table(tmp_path, "name,thickness,confined\nSand,5,semi\n")
    assert "'Sand' (line 2): confined is 'semi'. It must be yes or no" in refusal("flow", **box_model(LAYERS=layers))


def test_the_rows_of_a_section_are_confined_as_most_of_each_is(tmp_path):
    layers = table(tmp_path, "thickness,confined\n23,no\n27,\n")
    model, outcome = model_of(
        LAYERS=layers,
        ORIENTATION="section",
        TOP=None,
        BOTTOM=None,
        FIXED_HEADS=layer(("LINESTRING (0 0, 0 -50)", {"head": NORTH})),
    )
    assert model.unconfined and model.confined_layers == (2, 3, 4)
    assert "'confined' differs within 1 row" in outcome.notes


def bands(tmp_path, name, usual, in_window):
    values = np.array(usual, float)[:, None, None] * np.ones((5, 10))
    values[:, :, 5] = np.array(in_window, float)[:, None]
    return write_raster(tmp_path / f"{name}.tif", values)


@pytest.mark.parametrize(
    ("tops", "bottoms", "k", "base", "surfaces"),
    [
        (None, [-2, NAN, -9], [1, NAN, 1], None, [0, -2, -2, -9]),
        (None, [-2, NAN, -9], [1, NAN, 1], -10, [0, -2, -2, -9]),
        (None, [-2, NAN, -9], None, -10, [0, -2, -2, -9]),
        (None, [-2, -5, NAN], None, -10, [0, -2, -5, -10]),
        (None, [-2, -5, NAN], [1, 1, NAN], -10, [0, -2, -5, -5]),
        ([0, NAN, -3], [-2, NAN, -9], [1, NAN, 1], None, [0, -2, -2, -9]),
        ([NAN, -1, -5], [NAN, -5, -9], [NAN, 1, 1], None, [-1, -1, -5, -9]),
        ([NAN, NAN, -4], [NAN, NAN, -9], [NAN, NAN, 1], None, [-4, -4, -4, -9]),
        ([0, NAN, -4], None, [1, NAN, 1], -10, [0, -4, -4, -10]),
        ([0, -2, NAN], None, [1, 1, NAN], -10, [0, -2, -10, -10]),
    ],
)
def test_the_layers_beside_an_absent_one_go_on(tmp_path, tops, bottoms, k, base, surfaces):
    model, outcome = model_of(
        TOP=None if tops else 0,
        BOTTOM=base,
        K=None if k else 1,
        TOP_RASTER=tops and bands(tmp_path, "top", [0, -2, -5], tops),
        BOTTOM_RASTER=bottoms and bands(tmp_path, "bottom", [-2, -5, -9], bottoms),
        K_RASTER=k and bands(tmp_path, "k", [1, 1, 1], k),
    )
    assert [model.top[0, 5], *model.bottom[:, 0, 5]] == surfaces
    thick = np.diff(surfaces) < 0
    assert (~np.isnan(outcome.raster()[:, 0, 5]) == thick).all()
    assert outcome.warnings.count("taken to be absent") == (~thick).sum()


def plane(x, y):
    return 20 + 0.03 * (x - WEST) - 0.05 * (y - NORTH)


@pytest.mark.parametrize(
    ("crs", "steps"),
    [
        (gis.CRS, (47, 0, 0, -53)),
        (gis.CRS, (50, 0, 0, 50)),
        (gis.CRS, (40, 20, 20, -40)),
        ("EPSG:4326", (7e-4, 0, 0, -5e-4)),
    ],
)
def test_a_coarse_plane_stays_a_plane_up_to_its_edges_and_its_nodata(tmp_path, crs, steps):
    to_grid = QgsCoordinateTransform(*map(QgsCoordinateReferenceSystem, (crs, gis.CRS)), QgsProject.instance())
    middle = to_grid.transform(WEST + 200, NORTH - 200, QgsCoordinateTransform.ReverseTransform)
    place = middle.x() - 3.5 * sum(steps[:2]), *steps[:2], middle.y() - 3.5 * sum(steps[2:]), *steps[2:]
    row, column = np.mgrid[:7, :7] + 0.5
    x, y = (start + across * column + down * row for start, across, down in (place[:3], place[3:]))
    values = np.vectorize(lambda x, y: plane(*to_grid.transform(x, y)))(x, y)
    values[[0, 0, 1, 3, 3, 4, 6, 6], [0, 1, 0, 3, 4, 3, 2, 4]] = NAN
    raster = write_raster(tmp_path / "plane.tif", values, place, crs)
    usual = {"EXTENT": extent(400, 400), "FIXED_HEADS": None, "SURFACE_LEAKANCE": 1, "RECHARGE": 1e-3}
    model, outcome = model_of(TOP=None, TOP_RASTER=raster, INITIAL_HEAD_RASTER=raster, **usual)
    stepped, _ = model_of(K=None, K_RASTER=raster, **usual)
    expected = np.where(np.isnan(stepped.k[0]), NAN, plane(model.grid.x, model.grid.y[:, None]))
    assert model.top == pytest.approx(expected, abs=1e-4, nan_ok=True)
    assert model.initial_head[0] == pytest.approx(expected, abs=1e-4, nan_ok=True)
    assert np.nanmax(abs(stepped.k[0] - expected)) > 1
    assert "TOP_RASTER ('plane.tif') is coarser than the cells" in outcome.notes


def test_a_raster_that_is_coarse_one_way_is_still_averaged_the_other(tmp_path):
    values = np.array([10.0, 20.0]) + np.tile([-1, 1], 5)[:, None]
    model, _ = model_of(TOP_RASTER=write_raster(tmp_path / "top.tif", values, (WEST, 50, 0, NORTH, 0, -5)))
    assert model.top == pytest.approx(np.tile(np.arange(6, 25, 2), (5, 1)))


def test_interpolation_leaves_no_dead_cells_in_a_window(tmp_path):
    model, _ = model_of(
        K=None,
        BOTTOM_RASTER=write_raster(tmp_path / "bottom.tif", [[[-2, -3]], [[-5, -3]], [[-9, -9]]], COARSE),
        K_RASTER=write_raster(tmp_path / "k.tif", [[[1, 1]], [[0.1, NAN]], [[1, 1]]], COARSE),
    )
    geometry = geometry_of(model)
    assert geometry.pinched[1, :, 5:].all() and geometry.active[1, :, :5].all()


@pytest.mark.parametrize(
    ("field", "words"),
    [("diameter", "half of it"), ("Durchmesser", "half of it"), ("diam_mm", "half of it"), ("well_radius", "'radius'")],
)
def test_a_wells_size_under_another_name_is_warned_of(field, words):
    _, outcome = model_of(WELLS=layer(("POINT (55 -25)", {"pumping": 1, field: 0.3})))
    assert f"the field '{field}' is not used" in outcome.warnings and words in outcome.warnings


def test_the_template_has_the_fields_of_screens_and_confined_layers(tmp_path):
    path = run("template", CRS=gis.CRS, OUTPUT=tmp_path / "inputs.gpkg")["OUTPUT"]
    for name, fields in (("wells", "radius skin"), ("layers", "confined"), ("observations", "screen_top screen_bot")):
        assert set(fields.split()) <= set(QgsVectorLayer(f"{path}|layername={name}").fields().names())
