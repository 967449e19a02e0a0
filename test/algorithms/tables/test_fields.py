"""Fields that are cut, spelt otherwise, misspelt, or not the user's at all."""

import numpy as np
import pytest
from gis import NORTH, WEST, attempt, box_model, layer, refusal, run
from osgeo import gdal, ogr
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
    QgsVectorFileWriter,
)

from phreatic.algorithms.tables.field_names import FIELDS, fields_meant
from phreatic.algorithms.tables.table import Table
from phreatic.core import read_model

POINT, LINE = "POINT (55 -25)", "LINESTRING (30 0, 30 -50)"
AREA = "POLYGON ((0 0, 100 0, 100 -50, 0 -50, 0 0))"
TWO_LAYERS = "thickness,k\n5,2\n5,2\n"
ORDINARY = {
    **dict.fromkeys(("OBJECTID", "id", "Shape_Leng", "Shape_Area", "area", "length", "height", "year", "state"), 3.0),
    **dict.fromkeys(("code", "class", "later", "cost", "count", "dept", "lower_id", "serial", "status", "zip"), 3.0),
    **dict.fromkeys(("owner", "comment", "type", "source", "label", "note", "aquifer", "pump", "layer_name"), "text"),
}


class Log:
    def __init__(self):
        self.notes, self.warnings = [], []
        self.note, self.warn = self.notes.append, self.warnings.append


def table_of(**fields):
    return Table(Log(), "T", list(fields), [list(fields.values())], ["row 1"])


def saved(source, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    assert QgsVectorFileWriter.writeAsVectorFormatV3(source, str(path), source.transformContext(), options)[0] == 0
    return path


def written(path, text):
    path.write_text(text)
    return path


def model_of(**more):
    outcome = run("flow", **box_model(**more))
    return read_model(outcome["MODEL"]).model, outcome


def layers_of(model, kind):
    return next(one for one in model.boundaries if one.kind == kind).cells[:, 0].tolist()


@pytest.fixture(scope="module")
def box():
    river = layer((LINE, {"name": "brook", "stage": 4.0, "bed": 1.0, "cond": 1.0}))
    stream = layer((LINE, {"bed_top": 1.0, "width": 1.0, "bed_k": 0.01, "bed_thick": 1.0}))
    lake = layer(("POLYGON ((50 0, 53 0, 53 -1, 50 -1, 50 0))", {"name": "pond", "bed_top": 1.0, "cond": 1.0}))
    waters = {"RIVERS": river, "STREAMS": stream, "LAKES": lake}
    return run("flow", **box_model(WELLS=layer((POINT, {"pumping": 1.0})), **waters))["MODEL"]


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("screen_bottom", "screen_bot"), ("ScreenTop", "screen_top"), ("Specific Yield", "sy"), ("specific_s", "ss"),
        ("kf [m/d]", "k"), ("Kh", "k"), ("concentrat", "conc"), ("bed_thickn", "bed_thick"), ("Porosität", "porosity"),
        *((name[:10], name) for name in FIELDS if len(name) > 10 and not name.startswith(("aniso", "dispers"))),
    ],
)  # fmt: skip
def test_a_name_that_can_mean_one_field_only_is_read_as_it(heading, name):
    table = table_of(**{heading: 0.25})
    assert table.cells(name) == [0.25] and table.unused([name]) == []
    assert table.log.notes == [f"T: the field '{heading}' is read as '{name}'."]
    assert [other for other in FIELDS if table.has(other)] == [name]


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("kf", "k"), ("k_m_s", "k"), ("kf_ms", "k"), ("porosty", "porosity"), ("poro", "porosity"), ("leyer", "layer"),
        ("rechrage", "recharge"), ("recharge [", "recharge"), ("recharge_mm_a", "recharge"), ("cocn", "conc"),
        ("aquifer_k", "k"), ("bottom", "screen_bot"), ("screen_top_m", "screen_top"), ("layer_2", "layer"),
        ("storativity", "ss"), ("head", "initial_head"), ("Q_m3d", "pumping"), ("spesific_yeild", "sy"),
        ("effective_", "porosity"), ("bottom_of_", "screen_bot"), ("sy %", "sy"), ("hydraulic_", "k"),
    ],
)  # fmt: skip
def test_a_near_miss_is_named_and_not_used(heading, name):
    table = table_of(**{heading: 0.25})
    assert not table.has(name)
    assert [f"'{heading}'" in text and f"'{name}'" in text for text in table.log.warnings] == [True]


def test_a_near_miss_matters_only_beside_an_empty_field():
    filled, empty = table_of(k=1.0, kf=2.0, poro=None), table_of(screen_bot=None, screen_bottom=2.0)
    assert filled.cells("k") == [1.0] and not filled.has("porosity") and not filled.log.warnings
    assert empty.cells("screen_bot") == [None] and "'screen_bottom'" in empty.log.warnings[0]


def test_ordinary_fields_resemble_nothing_and_no_spelling_is_shared():
    table = table_of(**ORDINARY)
    assert not any(map(table.has, FIELDS)) and table.log.warnings == []
    for name, spellings in FIELDS.items():
        assert all(fields_meant(spelling, "m/s") == [name] for spelling in spellings.same.split()), name


def inputs(algorithm):
    """By parameter: its geometry, the fields that it needs, and a near miss of an optional one."""
    observations = {"OBSERVATIONS": (POINT, {}, "layr")}
    sources = {"SOURCES": (POINT, {"conc": 1.0}, "mass_rat")}
    rules = {"RULES_TABLE": (None, {"zone": "II", "days": 5.0}, "raduis")}
    carried = {**observations, "ZONES": (AREA, {}, "dispersivty")}
    gauges = {"GAUGES": (POINT, {}, "nome")}
    site = {
        **observations,
        "ZONES": (AREA, {"k": 2.0}, "spec_yeild"),
        "FIXED_HEADS": ("LINESTRING (0 0, 0 -50)", {"head": 5.0}, "haed_end"),
        "WELLS": (POINT, {"pumping": 1.0}, "filter_top"),
        "RIVERS": (LINE, {"stage": 5.0, "bed": 1.0, "cond": 1.0}, "stage2"),
        "DRAINS": (LINE, {"level": 5.0, "cond": 1.0}, "lyr"),
        "GENERAL_HEADS": (LINE, {"head": 5.0, "cond": 1.0}, "conc_mgl"),
        "INFLOWS": (LINE, {"inflow": 0.1}, "serie"),
        "STREAMS": (LINE, {"bed_top": 1.0, "width": 1.0, "bed_k": 1.0, "bed_thick": 1.0}, "strickler"),
        "LAKES": ("POLYGON ((50 0, 53 0, 53 -1, 50 -1, 50 0))", {"name": "a", "cond": 1.0}, "rain"),
        "LAKE_TABLE": (None, {"stage": -1.0}, "nome"),
        **gauges,
        "BARRIERS": (LINE, {"resistance": 1.0}, "layers"),
        "REFINE": (POINT, {}, "cel_size"),
    }
    return {
        "flow": {"LAYERS": (None, {"thickness": 10.0}, "kf"), **site},
        "scenario": site,
        "transport": {**carried, **sources, **gauges},
        "saltwater": {**carried, **sources, **gauges},
        "age": carried,
        "importmodflow": {**observations, **gauges},
        "heat": {**carried, **gauges, "SOURCES": (POINT, {"power": 1.0}, "temp")},
        "pathlines": {"STARTS": (POINT, {}, "layr")},
        "budget": {"AREAS": (AREA, {"name": "a"}, "layr")},
        "protectionzones": rules,
        "uncertainty": {**sources, **rules, "RANGES": (None, {"parameter": "k", "low": 1.0, "high": 3.0}, "distrib")},
        "calibrate": {
            "OBSERVATIONS": (POINT, {"name": "a"}, "stdev"),
            "READINGS": (None, {"name": "a", "head": 4.5}, "wieght"),
            "GAINS": (None, {"name": "brook", "gain": 1.0}, "eror"),
            "GAUGES": (POINT, {"name": "a"}, "stdev"),
            "GAUGED": (None, {"name": "a", "flow": 1.0}, "wieght"),
            "LAKE_LEVELS": (None, {"name": "pond", "stage": 4.5}, "eror"),
            "BOUNDS": (None, {"parameter": "k", "low": 1.0, "high": 3.0}, "unit_1"),
            "PILOT_POINTS": (POINT, {}, "layr"),
        },
        "optimise": {
            "WELLS": (POINT, {"max_pumping": 1.0}, "q_min"),
            "LIMITS": (POINT, {"min_head": 1.0}, "max_dd"),
            "GAUGES": (POINT, {"min_flow": 1.0}, "until"),
            "WATERS": (None, {"name": "brook", "max_depletion": 1.0}, "min_stag"),
        },
        "wellflow": {
            "LAYERS": (None, {"thickness": 10.0, "k": 9.0, "head": 0.0, "screened": "yes"}, "neff"),
            "WELLS": (POINT, {"pumping": 1.0}, "radius"),
            "POINTS": (None, {"radius": 5.0, "depth": 2.0}, "elevaton"),
            **rules,
        },
        "riverbed": {
            "RIVERS": (LINE, {"stage": 5.0, "bed": 1.0, "bed_thick": 1.0}, "widht"),
            "SITES": (POINT, {"kv": 1e-5}, "station"),
        },
        "standpipe": {
            "SITES": (POINT, {"site": "A", "depth": 0.5}, "temp_c"),
            "READINGS": (None, {"site": "A", "time": 1.0, "head": 1.0}, "easting"),
        },
        "grainsize": {
            "SAMPLES": (None, {"site": "A", "d10": 0.2, "d60": 0.5}, "porosty"),
            "STANDPIPE": (None, {"site": "A", "kv": 1e-5}, "easting"),
        },
    }.get(algorithm, {})


def feature_inputs():
    algorithms = QgsApplication.processingRegistry().providerById("phreatic").algorithms()
    # A domain and a section's line have no fields, and the columns of a time series are named by the user.
    found = {
        one.name(): {
            parameter.name()
            for parameter in one.parameterDefinitions()
            if isinstance(parameter, QgsProcessingParameterFeatureSource)
        }
        - {"DOMAIN", "LINE", "TIME_SERIES"}
        for one in algorithms
    }
    return {name: parameters for name, parameters in found.items() if parameters}


@pytest.mark.parametrize("algorithm", sorted(feature_inputs()))
def test_every_input_names_its_near_miss_and_no_ordinary_field(algorithm, box, tmp_path):
    given = inputs(algorithm)
    assert set(given) >= feature_inputs()[algorithm]
    parameters = {
        "flow": box_model(REFINE_CELL_SIZE=5),
        "scenario": {"MODEL": box, "REFINE_CELL_SIZE": 5, "REMOVE": "pond"},
        "wellflow": {"RINGS": 10, "POINT_TIMES": "TEMPORARY_OUTPUT"},
        "riverbed": {"WIDTH": 1},
        "standpipe": {"PIPE_DIAMETER": 0.1, "TUBE_DIAMETER": 0.01},
        "grainsize": {},
        "uncertainty": {
            "MODEL": box,
            "REALISATIONS": 2,
            "PROCESSES": 1,
            "THRESHOLD": 0.1,
            "DURATION": 1,
            "ZONES": "TEMPORARY_OUTPUT",
        },
    }.get(algorithm, {"MODEL": box, "DURATION": 1})
    if algorithm == "importmodflow":
        parameters = {"NAME_FILE": run("exportmodflow6", MODEL=box)["FOLDER"] + "/mfsim.nam"}
    for name, (shape, needed, near) in given.items():
        fields = {**needed, near: 1.0, **ORDINARY}
        text = f"{','.join(fields)}\n{','.join(map(str, fields.values()))}\n"
        parameters[name] = layer((shape, fields)) if shape else written(tmp_path / f"{name}.csv", text)
    outcome = attempt(algorithm, **parameters)
    named = {(text.split()[0], text.split("'")[3]) for text in outcome.feedback.warnings if "is meant as" in text}
    assert named == {(name, near) for name, (_, _, near) in given.items()}, outcome.error


def test_a_screen_bottom_limits_the_well(tmp_path):
    well = layer((POINT, {"pumping": 1.0, "screen_top": -1.0, "screen_bottom": -4.0}))
    model, _ = model_of(WELLS=well, LAYERS=written(tmp_path / "l.csv", TWO_LAYERS))
    assert layers_of(model, "wells") == [0]


def test_a_series_is_found_by_its_own_name_alone(tmp_path):
    well = layer((POINT, {"series": "pumping"}))
    series = written(tmp_path / "s.csv", "time,pumping_rate\n0,1\n")
    assert "has no field 'pumping'" in refusal("flow", **box_model(WELLS=well, TIME_SERIES=series))


@pytest.mark.parametrize("order", [1, -1])
def test_anisotropy_and_its_angle_come_through_a_shapefile_in_either_order(order, tmp_path):
    fields = dict([("anisotropy", 0.2), ("anisotropy_angle", 90.0), ("initial_head", 3.0)][::order])
    model, outcome = model_of(ZONES=saved(layer((AREA, fields)), tmp_path / "z.shp"))
    assert [np.max(values) for values in (model.anisotropy, model.anisotropy_angle, model.initial_head)] == [0.2, 90, 3]
    assert "'anisotro_1' = " in outcome.warnings


@pytest.mark.parametrize(
    ("value", "file", "warns"), [(90.0, "z.shp", True), (0.2, "z.shp", False), (9.0, "z.gpkg", False)]
)
def test_a_shapefiles_anisotropy_that_could_be_the_angle_is_doubted(value, file, warns, tmp_path):
    _, outcome = model_of(ZONES=saved(layer((AREA, {"anisotropy": value})), tmp_path / file))
    assert ("anisotropy_angle" in outcome.warnings) == warns


def test_transport_zones_come_through_a_shapefile(box, tmp_path):
    fields = {"dispersivity_t": 0.5, "dispersivity": 20.0, "retardation": 2.0, "initial_conc": 0.5}
    zones, common = layer((AREA, fields)), {"MODEL": box, "DURATION": 30, "CONCENTRATION": "TEMPORARY_OUTPUT"}
    whole, cut = (run("transport", **common, ZONES=one) for one in (zones, saved(zones, tmp_path / "z.shp")))
    assert np.ptp(whole.raster("CONCENTRATION")) > 0.01
    assert cut.raster("CONCENTRATION") == pytest.approx(whole.raster("CONCENTRATION"))
    assert "'dispersi_1' = dispersivity," in cut.warnings and "not used" not in cut.warnings


def test_a_unit_that_a_shapefile_cuts_off_is_told_of(tmp_path):
    fields = {"k [m/s]": 1e-4, "et_depth (cm)": 50.0, "thickness [ft]": 30.0}
    model, outcome = model_of(ZONES=saved(layer((AREA, fields)), tmp_path / "z.shp"))
    assert model.k.max() == pytest.approx(8.64) and model.et_depth.max() == 0
    assert ["'et_depth ('" in text and "'et_depth'" in text for text in outcome.feedback.warnings] == [True]
    assert "cuts off any unit" in outcome.notes


def test_names_that_were_alike_once_cut_are_doubted():
    table = table_of(temperatur=10.0, temperat_1=30.0)
    assert table.cells("temperature") == [10.0] and "'temperat_1'" in table.log.warnings[0]
    assert table_of(anisotro_1=30.0).cells("anisotropy") == [None]
    assert table_of(anisotro_1=30.0).cells("anisotropy_angle") == [30.0]


@pytest.mark.parametrize(("cad_layer", "converted"), [("2", False), ("RIVER", True)])
def test_a_cad_layer_is_not_the_models(cad_layer, converted, tmp_path):
    drawing = ogr.GetDriverByName("DXF").CreateDataSource(path := str(tmp_path / "line.dxf"))
    entities = drawing.CreateLayer("entities")
    line = ogr.Feature(entities.GetLayerDefn())
    line.SetField("Layer", cad_layer)
    line.SetGeometry(ogr.CreateGeometryFromWkt(f"LINESTRING Z ({WEST + 1} {NORTH} 5, {WEST + 1} {NORTH - 50} 5.001)"))
    entities.CreateFeature(line)
    drawing = None
    if converted:
        gdal.VectorTranslate(copy := str(tmp_path / "line.shp"), path)
        path = copy
    model, outcome = model_of(FIXED_HEADS=path, LAYERS=written(tmp_path / "l.csv", TWO_LAYERS))
    assert set(layers_of(model, "fixed_heads")) == {0}
    assert "'Layer' comes from DXF" in outcome.warnings + outcome.notes


@pytest.mark.parametrize(("driver", "suffix", "name"), [("GPX", "gpx", "time"), ("DGN", "dgn", "level")])
def test_other_formats_own_fields_are_not_ours(driver, suffix, name, tmp_path):
    made = ogr.GetDriverByName(driver).CreateDataSource(str(tmp_path / f"p.{suffix}"))
    headings = [field.name for field in made.CreateLayer("waypoints", geom_type=ogr.wkbPoint).schema]
    assert name in map(str.lower, headings)
    table = table_of(**dict.fromkeys(headings, "7"))
    assert not table.has(name) and f"comes from {driver}" in table.log.warnings[0]


@pytest.mark.parametrize(
    ("file", "fields", "expected"),
    [("2.shp", {}, [0, 1]), ("north.gpkg", {}, [0, 1]), ("1.shp", {"layer": 2.0}, [1]), ("1.shp", {"layer": "2"}, [1]),
     ("1.gpkg", {"layer_no": 2.0}, [1])],
)  # fmt: skip
def test_the_layer_that_merge_adds_is_not_the_models(file, fields, expected, tmp_path):
    registry = QgsApplication.processingRegistry()
    if not registry.providerById("native"):
        registry.addProvider(QgsNativeAlgorithms())
    wells = saved(layer((POINT, {"pumping": 1.0, **fields})), tmp_path / file)
    merging = {"LAYERS": [str(wells)], "OUTPUT": str(tmp_path / "merged.gpkg")}
    assert registry.createAlgorithmById("native:mergevectorlayers").run(
        merging, QgsProcessingContext(), QgsProcessingFeedback()
    )[1]
    model, _ = model_of(WELLS=merging["OUTPUT"], LAYERS=written(tmp_path / "l.csv", TWO_LAYERS))
    assert layers_of(model, "wells") == expected


def test_field_tests_saved_as_shapefiles_feed_the_next_step(tmp_path):
    sites = layer(("POINT (30 -25)", {"site": "A", "depth": 0.5, "pipe_diameter": 0.1, "tube_diameter": 0.01}))
    readings = written(tmp_path / "r.csv", "site,time,head\nA,0,1\nA,100,0.8\nA,200,0.64\nA,300,0.512\n")
    whole = run("standpipe", READINGS=readings, SITES=sites).rows("RESULTS")[0]["kv"]
    tests = run("standpipe", READINGS=readings, SITES=saved(sites, tmp_path / "s.shp"), RESULTS=tmp_path / "kv.shp")
    river = layer((LINE, {"stage": 8.0, "bed": 7.0, "width": 2.0, "bed_thick": 0.5}))
    bed = run("riverbed", RIVERS=river, SITES=tests["RESULTS"], OUTPUT=tmp_path / "bed.shp")
    model, outcome = model_of(RIVERS=bed["OUTPUT"])
    assert model.boundaries[1].conductance.sum() == pytest.approx(whole * 86400 * 50 * 2 / 0.5)
    assert "the field" not in tests.warnings + bed.warnings + outcome.warnings
