"""Users' own fields, series and tables give the model that tidy layers give."""

import numpy as np
import pytest
from gis import CRS, NORTH, WEST, attempt, box_model, layer, refusal, run
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpressionContextUtils,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsProperty,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.gui import QgsProcessingMapLayerComboBox
from qgis.PyQt.QtWidgets import QComboBox

from phreatic.algorithms.flow.flow import Flow
from phreatic.algorithms.flow.model import read_flow_model
from phreatic.algorithms.flow.observations import observation_points
from phreatic.algorithms.gis.sources import read_features
from phreatic.core import InputError
from phreatic.core.model.feature_table import FeatureTable


class Read:
    """What 'flow' reads, without solving it."""

    def __init__(self, monkeypatch):
        def execute(_, run):
            self.model = read_flow_model(run)
            points = read_features(run, "OBSERVATIONS", self.model.grid)
            self.points = points and observation_points(run, points, self.model)
            raise InputError("read")

        monkeypatch.setattr(Flow, "execute", execute)

    def __call__(self, **more):
        outcome = attempt("flow", **box_model(**more))
        self.log, self.warnings, self.error = outcome.notes, outcome.warnings, outcome.error
        return self

    def table(self, kind="wells") -> FeatureTable:
        assert self.error == "read"
        return next(one._origin.table for one in self.model.boundaries if one.kind == kind)

    def numbers(self, field, kind="wells"):
        return pytest.approx(self.table(kind).numbers[field].tolist(), nan_ok=True)

    def series(self):
        own = [self.model.series[index] if index >= 0 else None for index in self.table().series]
        return [one and [*one.times, *one.values] for one in own]


@pytest.fixture
def read(monkeypatch):
    return Read(monkeypatch)


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def wells(*fields):
    return layer(*((f"POINT ({25 + 20 * at} -25)", own) for at, own in enumerate(fields)))


OWN = (
    {"nr": 12345, "Q [L/s]": 1, "text": "1,5", "pumping": "permit", "Jahr": 730},
    {"nr": 7, "Q [L/s]": 2, "text": "2", "pumping": "-9999", "Jahr": 365},
)


@pytest.mark.parametrize(
    ("setting", "rates"),
    [
        ("field:Q [L/s]", [86.4, 172.8]),
        ("Field: q", [86.4, 172.8]),
        ('field:"JAHR"', [730, 365]),
        ('expression:"Q [L/s]"', [86.4, 172.8]),
        (QgsProperty.fromField("text"), [1.5, 2]),
        (QgsProperty.fromExpression("jahr / 365"), [2, 1]),
        ('expression:"text" + "text"', [3, 4]),
        ("expression:to_real(replace(text, ',', '0'))", [105, 2]),
        (f"expression:$x - {WEST}", [25, 45]),
        ("expression:@share * Jahr / sum(Jahr)", [2, 1]),
    ],
)
def test_a_field_or_expression_replaces_the_layers_own(read, setting, rates):
    QgsExpressionContextUtils.setProjectVariable(QgsProject.instance(), "share", 3)
    read(WELLS=wells(*OWN), WELLS_PUMPING=setting, WELLS_NAME="field:nr")
    QgsExpressionContextUtils.removeProjectVariable(QgsProject.instance(), "share")
    assert rates == read.numbers("pumping")
    assert read.table().names == ("12345", "7")
    assert "'pumping'" in read.log
    assert not read.warnings


@pytest.mark.parametrize("constant", [1e-9, "1e-9", QgsProperty.fromValue(1e-9)])
def test_a_constant_fills_gaps_in_the_chosen_unit(read, constant):
    line = "LINESTRING (50 0, 50 -50)"
    drains = layer((line, {"level": 1, "cond [m/h]": 1}), (line, {"level": 2}))
    read(DRAINS=drains, DRAINS_COND=constant, DRAINS_LEVEL=3, WELLS_SKIN="field:s", LENGTH_UNIT="ft")
    assert read.table("drains").numbers["conductance"] == pytest.approx([24, 0.3048e-9], rel=1e-12, abs=0)
    assert "1 of 2" in read.log
    assert "DRAINS_LEVEL is not used" in read.warnings
    assert "WELLS_SKIN is not used, as there is no WELLS" in read.warnings


def test_null_is_missing_and_names_may_be_null_or_repeated(read):
    own = wells(*({"pumping": 1, "radius": 0.5, **more} for more in ({"r": 0.1, "n": "a"}, {"n": "a"}, {})))
    read(WELLS=own, WELLS_RADIUS="field:r", WELLS_NAME="field:n")
    assert read.numbers("radius") == [0.1, np.nan, np.nan]
    assert read.table().names == ("a", "a", "feature 3")


def test_lengths_of_a_layer_in_degrees_are_metres(read):
    line = layer(("LINESTRING (9.0007 53.2491, 9.0007 53.2489)", {"level": 1}), crs="EPSG:4326", shift=False)
    read(DRAINS=line, DRAINS_COND="expression:$length")
    assert read.table("drains").numbers["conductance"] == pytest.approx([22.26], abs=0.01)


def test_a_selection_of_a_shapefile_with_cut_names(read, tmp_path):
    own = wells({"abstraction [L/s]": 1}, {"abstraction [L/s]": 2})
    options, project = QgsVectorFileWriter.SaveVectorOptions(), QgsProject.instance()
    options.driverName = "ESRI Shapefile"
    QgsVectorFileWriter.writeAsVectorFormatV3(own, str(tmp_path / "w.shp"), project.transformContext(), options)
    saved = project.addMapLayer(QgsVectorLayer(str(tmp_path / "w.shp")))
    saved.selectByIds([1])
    chosen = QgsProcessingFeatureSourceDefinition(saved.id(), True)
    assert read(WELLS=chosen, WELLS_PUMPING="field:abstraction [L/s]").numbers("pumping") == [172.8]
    assert read(WELLS=chosen, WELLS_PUMPING='expression:2 * "abstraction [L/s]"').numbers("pumping") == [4]
    project.removeMapLayer(saved)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("field:Jar", "WELLS_PUMPING: WELLS ('test') has no field 'Jar'. The nearest are: 'Jahr'"),
        ("expression:2 * Jar", "The nearest are: 'Jahr'"),
        ("expression:2 *", "not a valid expression"),
        ("expression:2 * pumping", "'12345' (feature 1): the expression of WELLS_PUMPING fails"),
        ("expression:1 / (nr - 7)", "'7' (feature 2): pumping (WELLS_PUMPING) is empty"),
        ("field:pumping", "'permit', which is not a number"),
    ],
)
def test_a_faulty_setting_is_refused(read, setting, words):
    assert words in read(WELLS=wells(*OWN), WELLS_PUMPING=setting, WELLS_NAME="field:nr").error


def test_hints_and_marks_for_no_value(read):
    own = wells({"q": 500}, {"q": -9999})
    assert "WELLS_PUMPING" in read(WELLS=own).error
    assert "field:NAME" in read(WELLS=own, WELLS_PUMPING="q").error
    assert "mark for no value" in read(WELLS=own, WELLS_PUMPING="field:q").error
    assert "'q' is -9999 for 'feature 2'" in read(WELLS=own, WELLS_PUMPING="expression:q / 365").warnings
    assert not read(WELLS=own, WELLS_PUMPING="expression:coalesce(nullif(q, -9999), 0)").warnings


def test_an_expression_finds_a_text_that_would_count_as_missing(read):
    own = wells({"q": 5, "status": "NA"}, {"q": 7, "status": "on"})
    assert read(WELLS=own, WELLS_PUMPING="expression:if(status = 'NA', 0, q)").numbers("pumping") == [0, 7]


def test_the_screens_of_observation_points_as_depths(read):
    points = wells({"screen_top": 2, "to [cm]": 500}, {"screen_top": 1, "to [cm]": 300})
    read(TOP=4, OBSERVATIONS=points, OBSERVATIONS_TOP_DEPTH="field:screen_top", OBSERVATIONS_BOT_DEPTH="field:to")
    assert [(one.screen_top, one.screen_bottom) for one in read.points] == [(2, -1), (3, 1)]
    assert "below its bottom" in read(OBSERVATIONS=wells({"top_depth": 5, "bot_depth": 2})).error


SERIES = {
    "columns": "date,101,B\n2024-01-01,1,3\n2024-02-01,2,\n2024-03-01,,4\n",
    "long": "name,date,value\nB,2024-03-01,4\n101.0,2024-02-01,2\nb,2024-01-01,3\n101,2024-01-01,1\nB,2024-02-01,\n",
    "own headings": "Nr;Datum;Menge;Notiz\n101;1.1.2024;1;neu\n101;1.2.2024;2,0;\nB;1.1.2024;3;\nB;1.3.2024;4;alt\n",
    "rows": "Rates\nname,owner,2024-01-01,2024-02-01,2024-03-01\n101,us,1,2,\nB,you,3,,4\nC,,,,\n",
    "rows with a date": "name,date,1.1.2024,1.2.2024,1.3.2024\n101,1990-05-17,1,2,\nB,1975-01-30,3,,4\n",
    "rows of months": "Brunnen;Jan 2024;02/2024;X2024.03\n101;1,0;2;\nB;3;;4\n",
    "rows of times": "well,0 [h],744 [h],1440 [h]\n101,1,2,\nB,3,,4\n",
}
NAMED = ({"nr": "101", "pumping": 9}, {"nr": "B"}, {"nr": "C", "pumping": 9})


@pytest.mark.parametrize("form", SERIES)
def test_a_series_named_as_a_well_is_its_pumping(read, file, form):
    read(WELLS=wells(*NAMED), WELLS_NAME="field:nr", TIME_SERIES=file(SERIES[form]), DURATION=90)
    assert read.series() == [pytest.approx([0, 31, 1, 2]), pytest.approx([0, 60, 3, 4]), None]
    assert "2 well(s) pump as the series of their name" in read.log
    assert "nothing names" not in read.warnings.replace("nothing names 'Notiz'", "")


def test_a_series_that_is_something_else_is_no_pumping(read, file):
    own = wells(*({"name": name, "pumping": 9} for name in ("Mill", "rain", "P1", "P2", "time")))
    drain = layer(("POINT (85 -25)", {"series": "Mill", "cond": 1}))
    table = file("time,Mill,rain,P1 [m],P2 [mg/L]\n0,1,1,1,1\n")
    read(WELLS=own, DRAINS=drain, TIME_SERIES=table, RECHARGE=1e-4, RECHARGE_SERIES="rain")
    assert read.series() == [None] * 5
    assert "'Mill', 'rain', 'P1', 'P2' is not read as that well's pumping" in read.warnings


@pytest.mark.parametrize(
    ("names", "text", "words"),
    [
        ("A", "name,time,head\nA,0,1\n", "not read as that well's pumping"),
        ("AA", "name,time,value\nA,0,1\n", "each pumps the whole"),
        ("AB", "name,0,1,9\nA,1,1,\nB,1,1,1\n", "series of 'A' ends well before"),
        ("AB", "name,0,1\nA,,1\nB,1,1\n", "begin its series with 0"),
        ("AB", "name,0,1\nA,1,1\n", "'B' (feature 2): pumping is empty, and TIME_SERIES has no series"),
        ("A", "name,0,1\nA,1,1\nA,1,2\n", "as in another row"),
        ("A", "name,2024-01-01,2024-13-01\nA,1,1\n", "'2024-13-01' is not a time"),
        ("A", "name,0,5\nA,1,x\n", "line 2, 5"),
    ],
)
def test_doubtful_series_of_wells(read, file, names, text, words):
    read(WELLS=wells(*({"name": name} for name in names)), TIME_SERIES=file(text), DURATION=10)
    assert words in read.warnings + read.error


def degrees(x, y):
    systems = (QgsCoordinateReferenceSystem(name) for name in (CRS, "EPSG:4326"))
    point = QgsCoordinateTransform(*systems, QgsProject.instance()).transform(WEST + x, NORTH + y)
    return f"{point.x():.9f},{point.y():.9f}"


PLACE = f"{WEST + 25},{NORTH - 15}"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("w.csv", f"x,y,q\n{PLACE},1.5\n,,3\n"),
        ("w.txt", f"Wells\nHochwert\tRechtswert [km]\tq\n{NORTH - 15}\t500,025\t1,5\n"),
        ("w.csv", "Longitude,Latitude,q\n{degrees},1.5\n"),
        ("w.csv", "X,Y,q\n{degrees},1.5\n"),
        ("w.csv", "x_gk,y_gk,lon,lat,q\n3500100,5901900,{degrees},1.5\n"),
    ],
)
def test_a_table_with_coordinates_serves_as_points(read, file, name, text):
    table = file(text.format(degrees=degrees(25, -15)), name)
    read(WELLS=table, WELLS_PUMPING="expression:q + q + 0 * $x", OBSERVATIONS=table)
    assert read.numbers("pumping") == [3]
    assert read.points[0].shape.parts[0][0, :2] == pytest.approx([WEST + 25, NORTH - 15], abs=1e-3, rel=0)
    assert "rows are placed by" in read.log


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"y,x,pumping\n{PLACE},1\n", "swapped"),
        ("lat,lon,pumping\n{degrees},1\n", "swapped"),
        ("x,y,pumping\n3500100,5901900,1\n", "another CRS"),
        (f"x,y,lon,lat,pumping\n{PLACE},{{degrees}},1\n{PLACE},9.1,53.2,1\n", "disagree"),
        ("a,b,pumping\n1,2,3\n", "no columns such as 'x' and 'y'"),
        ("lon,lat,pumping\n9°0'1\",53°14'56\",1\n", "not a number"),
    ],
)
def test_doubtful_coordinates_are_refused(read, file, text, words):
    assert words in read(WELLS=file(text.format(degrees=degrees(25, -15)))).error


def test_tables_from_flow_to_pathlines_and_transport(file):
    table = file(f"id,x,y\nA,{PLACE}\n")
    rates = file("name,time,value\nA,0,-3\n", "rates.csv")
    flow = run("flow", **box_model(WELLS=table, WELLS_NAME="field:id", TIME_SERIES=rates, BUDGET="TEMPORARY_OUTPUT"))
    assert {row["term"]: row["inflow"] for row in flow.rows("BUDGET")}["wells"] == pytest.approx(3)
    ends = run("pathlines", MODEL=flow["MODEL"], STARTS=table, END_POINTS="TEMPORARY_OUTPUT").rows("END_POINTS")
    assert {row["id"] for row in ends} == {"A"}
    source = file(f"easting,northing,conc\n{PLACE},1\n", "source.csv")
    plume = run("transport", MODEL=flow["MODEL"], SOURCES=source, TIME_SERIES=rates, DISPERSIVITY=1)
    assert "has the pumping of 'A'" in plume.warnings
    assert "no geometry" in refusal("flow", **box_model(BARRIERS=table))


def test_a_calibration_takes_its_heads_from_a_table_of_ones_own(file):
    flow = run("flow", **box_model(WELLS=wells({}), WELLS_PUMPING=3))
    measured = file(f"id,x,y,target [cm]\nP,{WEST + 85},{NORTH - 25},490\n")
    fit = run("calibrate", MODEL=flow["MODEL"], OBSERVATIONS=measured, OBSERVATIONS_HEAD="field:target")
    assert fit["RMSE"] < 0.005


def test_the_dialogs_offer_tables_where_points_will_do(file):
    table = QgsProject.instance().addMapLayer(QgsVectorLayer(str(file(f"x,y\n{PLACE}\n")), "listed"))
    offered = set()
    for algorithm, name in (("flow", "INFLOWS"), ("flow", "DOMAIN"), ("pathlines", "STARTS"), ("riverbed", "SITES")):
        definition = (
            QgsApplication.processingRegistry().algorithmById(f"phreatic:{algorithm}").parameterDefinition(name)
        )
        widget = QgsProcessingMapLayerComboBox(definition)
        if widget.findChild(QComboBox).findText("listed") >= 0:
            offered.add(name)
    QgsProject.instance().removeMapLayer(table)
    assert offered == {"INFLOWS", "STARTS", "SITES"}
