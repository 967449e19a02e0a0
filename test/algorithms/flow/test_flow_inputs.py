"""How layers become a model."""

import gis
import numpy as np
import pytest
from gis import NORTH, WEST, box_model, extent, layer, refusal, run, write_raster
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
)

from phreatic.core import read_model


def model_of(**more):
    outcome = run("flow", **box_model(**more))
    return read_model(outcome["MODEL"]).model, outcome


def boundary(model, kind):
    return next(one for one in model.boundaries if one.kind == kind)


def table(tmp_path, text, name="table.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_later_sources_of_a_property_win(tmp_path):
    raster = np.full((5, 10), np.nan)
    raster[:, 5:] = 7
    zones = layer(
        ("POLYGON ((70 0, 100 0, 100 -50, 70 -50, 70 0))", {"K": 8, "name": "east"}),
        ("POLYGON ((90 0, 100 0, 100 -50, 90 -50, 90 0))", {"K": 9, "layer": 2, "name": "edge"}),
    )
    layers = table(tmp_path, "name,thickness,k,sublayers\nsand,4,,\nclay,6,3,2\n")
    model, _ = model_of(LAYERS=layers, K_RASTER=write_raster(tmp_path / "k.tif", raster), ZONES=zones)
    assert model.k[:, 0, [0, 5, 7, 9]].tolist() == [[2, 7, 8, 8], [3, 7, 8, 9], [3, 7, 8, 9]]
    assert model.bottom[:, 0, 0].tolist() == [-4, -7, -10]
    assert model.layer_names == ("sand", "clay (1/2)", "clay (2/2)")
    assert model.zones[:, 0, 9].tolist() == [0, 1, 1]


def test_the_model_file_keeps_the_zones_and_the_outline_in_metres_and_days():
    zones = layer(("POLYGON ((72 0, 100 0, 100 -50, 72 -50, 72 0))", {"k": 1e-4, "layer": 1, "name": "east"}))
    domain = layer(("POLYGON ((0 0, 93 0, 93 -50, 0 -50, 0 0))", {"name": "valley"}))
    model, _ = model_of(ZONES=zones, DOMAIN=domain, K=1e-3, K_UNIT="m/s")
    zone = model.features[-1]
    assert (zone.name, zone.k, zone.layer) == ("east", pytest.approx(8.64), 0)
    assert zone.shape.parts[0][:, 0].min() == WEST + 72 and model.domain.parts[0][:, 0].max() == WEST + 93


def test_feet_and_hours_give_the_same_heads():
    def heads(foot, hour, **units):
        rivers = layer(("LINESTRING (5 -5, 95 -45)", {"stage": 6 / foot, "bed": 5.5 / foot, "cond": 0.3 / foot * hour}))
        lake = layer(("POLYGON ((60 0, 95 0, 95 -15, 60 0))", {"head": 4 / foot, "cond": 0.02 * hour}))
        return foot * run("flow", **box_model(
            BOTTOM=-10 / foot, K=2 / foot * hour, SS=1e-3 * foot, RECHARGE=0.002 / foot * hour, RIVERS=rivers,
            GENERAL_HEADS=lake, FIXED_HEADS=None, INITIAL_HEAD=3 / foot, DURATION=2 / hour, **units,
            WELLS=layer(("POINT (55 -25)", {"pumping": 9 / foot**3 * hour})),
        )).raster()  # fmt: skip

    assert heads(0.3048, 1 / 24, LENGTH_UNIT="ft", TIME_UNIT="hours") == pytest.approx(heads(1, 1), abs=1e-5)


def test_conductance_follows_exact_lengths_and_areas():
    river = {"stage": 8, "stage_end": 6, "bed": 5, "bed_k": 0.4, "width": 5, "bed_thick": 0.5}
    model, outcome = model_of(
        RIVERS=layer(("LINESTRING (10 0, 35 -25, 60 -50)", river)),
        GENERAL_HEADS=layer(("CURVEPOLYGON (CIRCULARSTRING (60 -25, 90 -25, 60 -25))", {"head": 5, "cond": 0.1})),
        DRAINS=layer(("MULTILINESTRING ZM ((50 -5 3 0, 150 -5 1 0))", {"cond": 2, "name": "Ditch"})),
    )
    rivers, drains = boundary(model, "rivers"), boundary(model, "drains")
    assert rivers.cells[:, 1:].tolist() == [[i, i + 1] for i in range(5)]
    assert rivers.conductance == pytest.approx(4 * 10 * np.sqrt(2))
    assert rivers.value == pytest.approx([7.8, 7.4, 7, 6.6, 6.2])
    assert boundary(model, "general_heads").conductance.sum() == pytest.approx(0.1 * np.pi * 225, rel=1e-4)
    assert drains.value == pytest.approx([2.9, 2.7, 2.5, 2.3, 2.1])
    assert "partly outside the active cells, so only the rest acts: 'Ditch'" in outcome.warnings


def test_features_find_their_layers(tmp_path):
    model, outcome = model_of(
        LAYERS=table(tmp_path, "thickness,k\n10,1\n10,2\n10,6\n"),
        WELLS=layer(
            ("POINT (55 -25)", {"pumping": 10, "screen_top": -15, "screen_bot": -25}),
            ("POINT (65 -25)", {"pumping": 9}),
            ("POINT (75 -25)", {"pumping": 9, "screen_top": 30, "screen_bot": 20, "name": "Depths"}),
        ),
        DRAINS=layer(("POINT (95 -5)", {"level": -12, "cond": 1})),
        BARRIERS=layer(("LINESTRING (32 0, 32 -28)", {"resistance": 5, "layer": 3})),
    )
    assert boundary(model, "wells").value == pytest.approx([2.5, 7.5, 1, 2, 6])
    assert boundary(model, "drains").cells.tolist() == [[1, 0, 9]]
    assert model.barriers.cells.tolist() == [[2, row, 2] for row in range(3)]
    assert "'Depths'" in outcome.warnings


def test_untidy_vectors_are_repaired_and_reported():
    bowtie = ("POLYGON ((20 0, 60 -40, 60 0, 20 -40, 20 0))", {"INFLOW": " 0,01 ", "Name": "Bowtie"})
    wells = layer(("POINT (500 0)", {"pumping": 1, "name": "Far"}), ("POINT (5 -5)", {"pumping": 1, "name": "Held"}))
    model, outcome = model_of(INFLOWS=layer(bowtie, ("", {"Name": "Ghost"})), WELLS=wells, RECHRAGE=1)
    assert boundary(model, "inflows").value.sum() == pytest.approx(8)
    for words in ("repaired: 'Bowtie'", "left out: 'Ghost'", "left out: 'Far'", "cell: 'Held'", "mean RECHARGE?"):
        assert words in outcome.warnings


def test_only_selected_or_filtered_features_count():
    wells = layer(*((f"POINT ({x} -25)", {"pumping": x}) for x in (25, 45, 65)))
    QgsProject.instance().addMapLayer(wells)
    wells.selectByIds([2])
    selected = QgsProcessingFeatureSourceDefinition(wells.id(), True)
    assert boundary(model_of(WELLS=selected)[0], "wells").value.tolist() == [45]
    wells.setSubsetString("pumping > 50")
    assert boundary(model_of(WELLS=wells)[0], "wells").value.tolist() == [65]


def test_rasters_are_averaged_without_their_nodata(tmp_path):
    k = np.tile([[1, 100], [-1, 10]], (5, 10)).astype(np.int16)
    top = np.full((5, 10), 300, np.uint16)
    model, _ = model_of(
        K_RASTER=write_raster(tmp_path / "k.tif", k, (WEST, 5, 0, NORTH - 50, 0, 5), nodata=-1),
        TOP_RASTER=write_raster(tmp_path / "top.tif", top, scale=(0.01, -2)),
    )
    assert model.k == pytest.approx(10)
    assert model.top == pytest.approx(1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["k.tif", "top.tif"]


@pytest.mark.parametrize("crs", [gis.CRS, "EPSG:4326"])
def test_a_rotated_raster_in_any_crs_keeps_its_slope(tmp_path, crs):
    source = QgsCoordinateReferenceSystem(crs)
    back = QgsCoordinateTransform(source, QgsCoordinateReferenceSystem(gis.CRS), QgsProject.instance())
    corner = back.transform(WEST - 150, NORTH - 25, QgsCoordinateTransform.ReverseTransform)
    step = 3e-5 if source.isGeographic() else 2
    place = corner.x(), step, step, corner.y(), step, -step
    x = [
        [back.transform(corner.x() + step * (i + j + 1), corner.y() + step * (j - i)).x() for j in range(99)]
        for i in range(99)
    ]
    model, _ = model_of(TOP_RASTER=write_raster(tmp_path / "top.tif", np.array(x) - WEST, place, crs))
    assert model.top == pytest.approx(np.tile(np.arange(5, 100, 10), (5, 1)), abs=0.3)


@pytest.mark.parametrize("outline", ["9,9.01,53,53.01 [EPSG:4326]", "1002000,1003000,6983000,6984000 [EPSG:3857]"])
def test_a_grid_with_false_distances_moves_to_utm(outline):
    model, outcome = model_of(EXTENT=outline, CELL_SIZE=100, FIXED_HEADS=None, SURFACE_LEAKANCE=0.1, RECHARGE=1e-3)
    assert "UTM zone, EPSG:32632" in outcome.warnings
    assert model.grid.columns == 7


def test_a_crs_in_feet_gives_true_areas():
    outline = "6000000,6001000,2000000,2001000 [EPSG:2227]"
    outcome = run(
        "flow", **box_model(EXTENT=outline, CELL_SIZE=100, FIXED_HEADS=None, SURFACE_LEAKANCE=0.1, RECHARGE=0.001)
    )
    assert read_model(outcome["MODEL"]).flow.budget.inflow.sum() == pytest.approx((1200 / 3937) ** 2 * 1000)


def test_the_domain_sets_the_grid_and_crossing_surfaces_pinch_out(tmp_path):
    middle = np.full((5, 10), -8.0)
    middle[:, 6:] = -4.97
    bottoms = [write_raster(tmp_path / f"{n}.tif", np.full((5, 10), 0.0) + v) for n, v in enumerate((-5, middle, -20))]
    triangle = layer(("POLYGON ((0 0, 100 0, 0 -50, 0 0))", {}))
    outcome = run("flow", **box_model(EXTENT=None, BOTTOM_RASTER=bottoms, DOMAIN=triangle))
    assert np.isfinite(outcome.raster()).sum(axis=(1, 2)).tolist() == [25, 21, 25]
    assert "Layer 2 pinches out in 4 cells" in outcome.warnings
    assert "0.03 m above" in outcome.warnings
    assert run("flow", **box_model(EXTENT=None, DOMAIN=triangle)).raster().shape == (1, 5, 10)


def test_a_section_is_read_and_written_in_its_own_plane():
    sea = layer(("LINESTRING (100 0, 100 -10)", {"head": 0}), crs="")
    land = layer(("LINESTRING (0 0, 0 -10)", {"inflow": 0.02}), crs="")
    wall = layer(("LINESTRING (50 1, 50 -11)", {"resistance": 10}), crs="")
    outcome = run(
        "flow", ORIENTATION="section", EXTENT="0,100,-10,0", CELL_SIZE=10, CELL_HEIGHT=2, K=2, AQUIFER_TYPE="confined",
        FIXED_HEADS=sea, INFLOWS=land, BARRIERS=wall,
    )  # fmt: skip
    expected = 0.01 * np.arange(90, -1, -10) + 0.2 * (np.arange(10) < 5)
    assert outcome.raster() == pytest.approx(np.tile(expected, (1, 5, 1)), abs=1e-6)


def test_series_by_date_with_units_in_the_headings(tmp_path):
    series = table(tmp_path, "Pumping log\n\nDate;Q [L/s];Flood (cm)\n01.03.2024;0,1;700\n11.03.2024;0,2;\n")
    model, _ = model_of(
        TIME_SERIES=series,
        DURATION=20,
        TIME_STEPS=3,
        WELLS=layer(("POINT (55 -25)", {"series": "q"})),
        RIVERS=layer(
            ("LINESTRING (90 -5, 100 -5)", {"stage": 6, "stage_end": 5, "bed": 1, "cond": 1, "series": "flood"})
        ),
    )
    assert model.schedule.start_date == "2024-03-01T00:00:00"
    assert [one.values.tolist() for one in model.series] == [[7], pytest.approx([8.64, 17.28])]
    assert model.series[1].times.tolist() == [0, 10]
    assert boundary(model, "rivers").value == pytest.approx([-0.5])


def test_values_beyond_nature_suggest_the_unit():
    warnings = model_of(K=1e-4, RECHARGE=200)[1].warnings
    assert "set K_UNIT to m/s" in warnings
    assert "set RECHARGE_UNIT" in warnings


POINT = "POINT (55 -25)"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (lambda: {"WELLS": layer((POINT, {"depth": 3}))}, ["WELLS", "'pumping'", "'depth'"]),
        (lambda: {"WELLS": layer((POINT, {"name": "W1", "pumping": "lots"}))}, ["'W1'", "'lots'", "not a number"]),
        (lambda: {"WELLS": layer((POINT, {"pumping": "1,500"}))}, ["1.5 or 1500"]),
        (lambda: {"WELLS": layer((POINT, {"pumping": 1, "layer": 2}))}, ["layer is '2'", "1 layer"]),
        (lambda: {"WELLS": layer((POINT, {"pumping": 1, "screen_top": 5, "screen_bot": 9}))}, ["not depths"]),
        (lambda: {"WELLS": layer((POINT, {"series": "q"}))}, ["'q'", "TIME_SERIES"]),
        (lambda: {"WELLS": "nowhere.gpkg"}, ["WELLS", "nowhere.gpkg"]),
        (lambda: {"RIVERS": layer((POINT, {"stage": 1, "bed": 0}))}, ["'cond'", "'bed_k'"]),
        (lambda: {"DRAINS": layer((POINT, {"level": 1, "cond": -2}))}, ["cond is '-2'", "zero or more"]),
        (
            lambda: {"ZONES": layer(("POLYGON ((0 0, 9 0, 9 -9, 0 0))", {"name": "Pit", "k": 0}))},
            ["'Pit'", "above zero"],
        ),
        (lambda: {"ZONES": layer((POINT, {"k": 1}))}, ["is a point", "polygons"]),
        (lambda: {"K": 0}, ["K is 0", "above zero"]),
        (lambda: {"K": "sand"}, ["K is 'sand'"]),
        (lambda: {"K": None}, ["No cell has a K"]),
        (lambda: {"K_RASTER": "nowhere.tif"}, ["K_RASTER", "nowhere.tif"]),
        (lambda: {"TOP": -20}, ["no active cell"]),
        (lambda: {"FIXED_HEADS": None}, ["steady", "boundary that sets a head"]),
        (lambda: {"EXTENT": None}, ["Nothing sets the grid"]),
        (lambda: {"EXTENT": "here"}, ["EXTENT is 'here'"]),
        (lambda: {"EXTENT": extent(100_000, 100_000), "CELL_SIZE": 0.1}, ["too large", "CELL_SIZE", "would fit"]),
        (lambda: {"DURATION": 1, "TIME_STEPS": 10**7}, ["100,000"]),
        (lambda: {"DURATION": 1, "START_DATE": "01/02/2024"}, ["ambiguous"]),
        (lambda: {"TIME_UNIT": "fortnights"}, ["days, seconds"]),
    ],
)
def test_bad_input_is_refused_in_words_and_leaves_nothing(changes, words, tmp_path):
    error = refusal(
        "flow", **{**box_model(HEAD=tmp_path / "new" / "h.tif", MODEL=tmp_path / "m.phreatic"), **changes()}
    )
    assert [word for word in words if word not in error] == [], error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("size", [10, 5])
def test_a_raster_with_k_of_zero_is_named_with_the_place(tmp_path, size):
    k = np.ones((50 // size, 100 // size))
    k[20 // size, 30 // size] = 0
    error = refusal("flow", **box_model(K_RASTER=write_raster(tmp_path / "k.tif", k, (WEST, size, 0, NORTH, 0, -size))))
    assert "K_RASTER ('k.tif'): K is 0 m/d at x 500035, y 5899975" in error


def test_an_output_may_not_replace_an_input(tmp_path):
    path = write_raster(tmp_path / "k.tif", np.ones((5, 10)))
    assert "overwrite the input" in refusal("flow", **box_model(K_RASTER=path, HEAD=path))
    assert (gis.read_raster(path) == 1).all()


def test_dates_saved_as_serial_numbers_are_refused(tmp_path):
    series = table(tmp_path, "time,q\n45296,1\n45342,2\n")
    assert "spreadsheet's number for a date" in refusal("flow", **box_model(TIME_SERIES=series, DURATION=100))


def test_a_layer_thinner_than_a_sections_row_keeps_its_resistance(tmp_path):
    held = layer(("LINESTRING (0 0, 100 0)", {"head": 5}), ("LINESTRING (0 -50, 100 -50)", {"head": 4}), crs="")
    layers = table(tmp_path, "name,thickness,k\nsand,17,5\n# 2,3,0.0001\nsand,30,5\n")
    model, _ = model_of(ORIENTATION="section", EXTENT="0,100,-50,0", LAYERS=layers, FIXED_HEADS=held)
    assert model.k[1, 0, 0] == pytest.approx(3.50003)
    assert model.kv[:3, 0, 0] == pytest.approx([5, 10 / (7 / 5 + 3 / 0.0001), 5])


def test_initial_heads_by_sublayer_keep_their_rank(tmp_path):
    heads = np.full((2, 5, 10), 7.0)
    heads[1, :, 5:] = np.nan
    model, _ = model_of(
        LAYERS=table(tmp_path, "thickness,sublayers\n10,2\n"), DURATION=1, INITIAL_HEAD=3,
        INITIAL_HEAD_RASTER=write_raster(tmp_path / "start.tif", heads),
        ZONES=layer(("POLYGON ((90 0, 100 0, 100 -50, 90 -50, 90 0))", {"initial_head": 9})),
    )  # fmt: skip
    assert model.initial_head[:, 0, [1, 6, 9]].tolist() == [[7, 7, 9], [7, 3, 9]]


def test_seepage_is_at_the_land_surface_where_the_top_layer_is_inactive(tmp_path):
    layers, low = table(tmp_path, "thickness,k\n5,\n5,2\n"), layer(("POINT (5 -5)", {"head": -1}))
    outcome = run("flow", **box_model(K=None, LAYERS=layers, FIXED_HEADS=low, SURFACE_LEAKANCE=1))
    assert outcome.raster()[1] == pytest.approx(-1)


def test_levels_run_along_a_lines_parts_in_the_order_that_they_join():
    drain = layer(("MULTILINESTRING ((40 -5, 60 -5), (20 -5, 40 -5))", {"level": 4, "level_end": 0, "cond": 1}))
    drains = boundary(model_of(DRAINS=drain)[0], "drains")
    assert drains.value[np.argsort(drains.cells[:, 2])] == pytest.approx([3.5, 2.5, 1.5, 0.5])
