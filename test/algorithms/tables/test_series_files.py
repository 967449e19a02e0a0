"""Series as loggers, agencies and spreadsheets write them."""

import zipfile

import numpy as np
import pytest
from gis import attempt, box_model, layer, refusal, run
from qgis.core import QgsVectorLayer

from phreatic.algorithms.gis.series import SeriesTable
from phreatic.algorithms.streambed.clock import read_seconds
from phreatic.algorithms.tables import table_files
from phreatic.algorithms.tables.fields import Naming
from phreatic.algorithms.tables.table_files import read_table_file
from phreatic.core import InputError, Units
from phreatic.core.model.units import LENGTH, PUMPING, RATIO


class Log(list):
    """As much of a run as the readers of series ask for."""

    note = warn = list.append

    def number(self, name):
        return 10

    def choice(self, name):
        return "step"


@pytest.fixture
def series(tmp_path, monkeypatch):
    def read(text, name, quantity=LENGTH):
        if isinstance(text, str):
            (path := tmp_path / "s.txt").write_text(text, encoding="utf-8")
        else:
            path = text
        monkeypatch.setattr(
            "phreatic.algorithms.gis.series.read_table",
            lambda log, label, expected: read_table_file(log, label, path, expected).named_as(Naming.SERIES),
        )
        table = SeriesTable(log := Log(), Units(), None)
        one = table.series[table.index(name, quantity, "a well")]
        table.report_unused()
        read.log, read.start = "\n".join(log), str(table.start)
        return [*one.times, *one.values]

    return read


DIVER = """Data file for DataLogger.
==============
DATE       : 15/04/2024
TIME       : 09:00:01
[Logger settings]
  Number of channels      =2
[Channel 1]
  Identification          =PRESSURE
  Range                   =1750.000  cm
[Channel 2]
  Identification          =TEMPERATURE
  Range                   =100.000   °C
[Channel 1 from data header]
  Identification          =LEVEL
  {unit}

[Data]
2
{rows}
END OF DATA FILE OF DATALOGGER FOR WINDOWS
"""
RDB = """# Data for the following site(s), in "this" file
#    TS   parameter     Description
#   123       62611     Groundwater level above NAVD 1988, feet
#   124       72019     Depth to water level, feet below land surface
#   125       00060     00003     Discharge, cubic feet per second (Mean)
#
agency_cd\tsite_no\tdatetime\ttz_cd\t123_62611\t123_62611_cd\t124_72019
5s\t15s\t20d\t6s\t14n\t10s\t14n
USGS\t0101\t2024-03-01 06:00\tEST\t10\tP\t3
USGS\t0101\t2024-03-01 09:00\tEST\tEqp\tP\t3
USGS\t0101\t2024-03-01 10:00\tEST\t-999999\tP\t3
USGS\t0101\t2024-03-01 19:00\tEDT\t20\tP\t3
# Data provided for site 0202
agency_cd\tsite_no\tdatetime\t125_00060_00003
5s\t15s\t20d\t14n
USGS\t0202\t2024-03-02\t1
"""
EXPORTS = {
    "two columns": "Date;Time;Level\n01.03.2024;06:00;3,048\n01.03.2024;18:00;6,096\n",
    "German": "Datum;Uhrzeit;Level [m ü. NN]\n01.03.24;06:00;3,048\n01.03.24;18:00;6,096\n",
    "spaces": "datetime level\n2024-03-01 06:00 3.048\n2024-03-01 18:00 6.096\n",
    "compact": "time,level\n202403010600,3.048\n202403011800,6.096\n",
    "hours": "MESS_DATUM;level\n2024030106;3.0480\n2024030118;6.096\n",
    "Solinst": "Serial_number:,,\n1\nLEVEL,,\nUNIT: ft,,\nOffset: 0.0 ft\nTEMPERATURE\nUNIT: °C\n"
    "Date,Time,ms,LEVEL,TEMPERATURE\n1-Mar-24,06:00:00 am,0,10,9\n1-Mar-24,06:00:00 pm,0,20,9\n",
    "Diver CSV": DIVER.format(
        unit="", rows="Date/time;Level[cmH2O];T[°C]\n2024/03/01 06:00:00;304,8;9\n2024/03/01 18:00:00;609,6;9"
    ),
    "Diver MON": DIVER.format(
        unit="Range   =1750.000  cm", rows="2024/03/01 06:00:00.0   304.800  9.100\n2024/03/01 18:00:00.0  609.600  9.1"
    ),
    "Solinst LEV": DIVER.format(unit="Unit =ft", rows="2024/03/01 06:00:00.0  10  9\n2024/03/01 18:00:00.0  20  9"),
    "Win-Situ": "Report Date:,3/16/2024 2:49:07 PM\nLog Notes:\nDate and Time,Note\n"
    + "3/1/2024 5:00:00 AM  ,Used Battery: 7% Used Memory: 7%\n" * 150
    + "Log Data:\n,Elapsed Time,,\nDate and Time,Seconds   ,Level (ft),\n"
    "2024-03-01 6:00:00 AM  ,  0.000,  10,\n2024-03-01 6:00:00 PM  ,  43200.000,  20,\n",
    "VuSitu": '"Location Name = A, north"\n"Date Time","Level (ft) (712345)","Temperature (°C) (712345)"\n'
    '"2024-03-01 06:00:00","10","9"\n"2024-03-01 18:00:00","20","9"\n',
    "long form": "name,date,value,unit\nlevel,2024-03-01 06:00,10,ft\nq,2024-03-01 06:00,5,L/s\n"
    "Level,2024-03-01 18:00,20,ft\n",
}


@pytest.mark.parametrize("kind", EXPORTS)
def test_exports_read_as_they_come(series, kind):
    assert series(EXPORTS[kind], "level") == pytest.approx([0, 0.5, 3.048, 6.096])
    assert series.start == "2024-03-01 06:00:00"


def test_usgs_rdb(series):
    assert series(RDB, "123_62611") == pytest.approx([0, 0.5, 3.048, 6.096])
    assert "'Eqp'" in series.log
    assert series(RDB, "125_00060_00003", PUMPING) == pytest.approx([0.75, 0.3048**3 * 86400])
    levels = "site_no\tlev_dt\tlev_tm\tlev_va\tsl_lev_va\n15s\t10d\t5d\t12s\t12s\n"
    levels += "1\t2024-03-01\t\t4\t10\n1\t2024-03-02\t12:00\t3\t20\n"
    assert series(levels, "sl_lev_va") == pytest.approx([0, 1.5, 3.048, 6.096])


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        *(
            (unit, 1)
            for unit in ("m ü. NN", "müNHN", "m.ü.M.", "m AOD", "mAOD", "m a.s.l.", "masl", "m+NAP", "m s.l.m.")
        ),
        ("mMSL", 1),
        *((unit, 0.3048) for unit in ("ft NAVD88", "ft NGVD29", "feet above sea level", "ft, NAVD 88")),
        *((unit, 0.01) for unit in ("cm t.o.v. NAP", "cm NAP")),
    ],
)
def test_a_unit_with_a_datum(series, unit, metres):
    assert series(f"time;h ({unit})\n0;2\n", "h") == pytest.approx([0, 2 * metres])
    assert "not" not in series.log.replace("not as", "")


@pytest.mark.parametrize(
    ("heading", "value", "words"),
    [("h (cm Pegelnull)", 0.02, "datum"), ("h (fathoms)", 2, "not a known unit"), ("h_cm", 2, "in brackets")],
)
def test_a_doubtful_unit_is_warned_of(series, heading, value, words):
    assert series(f"time;{heading}\n0;2\n", heading) == [0, value]
    assert words in series.log


@pytest.mark.parametrize("label", "A1SMB")
def test_brackets_may_be_part_of_a_name(series, label):
    assert series(f"time,Well ({label}),Well (C)\n0,5,7\n", f"Well ({label})", PUMPING) == [0, 5]
    assert "nothing names 'Well (C)'" in series.log


@pytest.mark.parametrize(("label", "other"), [("in", "out"), ("min", "max")])
def test_opposites_in_brackets_are_no_units(series, label, other):
    assert series(f"time,Lake ({label}),Lake ({other})\n0,5,7\n", f"Lake ({label})") == [0, 5]


def test_a_time_of_day_that_is_passed_over_is_named(series):
    assert series("Datum;Uhrzeit;h\n01.03.2024;14.30;5\n", "h") == [0, 5]
    assert "'Uhrzeit' is not read as the time of day" in series.log


def test_a_series_in_fahrenheit(series):
    assert series("time,T (°F)\n0,50\n", "T", RATIO) == pytest.approx([0, 10])


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        *(
            (f"time;h\n0;5\n1;{mark}\n2;6\n", "h", "line 3.*mark for no value")
            for mark in ("-9999", "-999", "-999,9", "-99.99", "-99999", "9999", "999.9", "-32768", "1e30", "-3.4e38")
        ),
        *(
            (f"time;h\n0;5\n1;{mark}\n2;6\n", "h", "line 3.*mark for no value")
            for mark in ("-7999", "-9998", "-88888", "-99999.999", "-999.900024", "2147483647", "-1e20")
        ),
        ("date,time,h\n2024-03-01,1430,5\n2024-03-08,1015,6\n", "h", "time of day"),
        ("date,time,h\n2024-03-01,0.5,5\n2024-03-02,0.25,6\n", "h", "time of day"),
        ("Well name,time,h\na,0,5\na,1,5\nb,2,6\n", "h", "not one series"),
        *(
            (f"time;h ({unit})\n0;5\n", "h", "depth below")
            for unit in ("cm t.o.v. MP", "m bgl", "ft below land surface", "m u. GOK", "mbtoc", "m -mv")
        ),
        (RDB, "124_72019", "depth below"),
        ("time,Level Depth To Water (ft)\n0,5\n", "Level Depth To Water", "depth below"),
        ("time,h (PSI)\n0,5\n", "h", "does not fit"),
        ("time,h (m3/d)\n0,5\n", "h (m3/d)", "does not fit"),
        ("date,h\n24-03-01,5\n24-03-15,6\n", "h", "'24-03-01'.*2001-03-24 or 2024-03-01"),
        ("date,h\n24/03/01,5\n24/03/15,6\n", "h", "ambiguous"),
        ("date,h\n240301,5\n240315,6\n", "h", "not a date"),
        ("date,h\n20240301,5\n20240231,6\n", "h", "20240231"),
        ("date,time,h\n2024-03-01,1200,5\n2024-03-02,1200,5\n", "h", "time of day"),
        ("name,time,value\na,0,5\nb,1,6\n", "value", "not one series"),
        ("site,time,h,t\na,0,5,9\na,1,5,9\nb,2,6,9\n", "h", "not one series"),
        ("name,time,value\na,0,5\nb,1,6\n", "c", "Its series are: 'a', 'b'"),
        ("name,time,value,unit\na,0,5,m\na,1,6,ft\n", "a", "one unit"),
    ],
)
def test_what_would_be_misread_is_refused(series, text, name, words):
    with pytest.raises(InputError, match=words):
        series(text, name)


@pytest.mark.parametrize(
    ("values", "quantity", "warned"),
    [
        ((1000.2, 999.9, 999.7), LENGTH, False),
        ((8000, 9999, 12000), PUMPING, False),
        ((5000, 100_000, 0), PUMPING, False),
        ((5000, -100_000, 1_000_000), PUMPING, False),
        ((0, 10_000_000, -1_000_000), PUMPING, False),
        ((0, 9999, 0), PUMPING, True),
        ((-800, -999, 500), PUMPING, True),
    ],
)
def test_true_values_that_look_like_marks_are_kept(series, values, quantity, warned):
    text = "time,v\n" + "".join(f"{time},{value}\n" for time, value in enumerate(values))
    assert series(text, "v", quantity) == [0, 1, 2, *values]
    assert ("marks no value" in series.log) == warned


@pytest.mark.parametrize(
    ("heading", "dates", "start", "last"),
    [
        ("date", "01.03.68|01.03.69|01.03.70", "1968-03-01", 730),
        ("date", "31.12.99|01.01.00", "1999-12-31", 1),
        ("date", "01.01.68|01.01.24", "1968-01-01", 20454),
        ("date", "01.01.24|01.01.50|01.01.75", "2024-01-01", 18628),
        ("date", "01/03/24|13/03/24", "2024-03-01", 12),
        ("date", "98-03-01|98-03-15", "1998-03-01", 14),
        ("date (yy-mm-dd)", "24-03-01|24-03-15", "2024-03-01", 14),
        ("date", "3/1/2024 12:00|3/2/2024 0:00|3/2/2024 12:00", "2024-03-01", 1),
        ("date (yy.mm.dd)", "24.03.01|24.03.15", "2024-03-01", 14),
        ("date (mm.dd.yyyy)", "03.01.2024|03.02.2024", "2024-03-01", 1),
        ("date (yy-mmm-dd)", "24-Mar-01|24-Mar-15", "2024-03-01", 14),
        ("Datum (TT.MM.JJ)", "01.03.24|02.03.24", "2024-03-01", 1),
        ("data (dd/mm/aaaa)", "01/03/2024|02/03/2024", "2024-03-01", 1),
        ("date (jj/mm/aaaa)", "01/03/2024|02/03/2024", "2024-03-01", 1),
        ("date", "20240301|20240310", "2024-03-01", 9),
    ],
)
def test_dates(series, heading, dates, start, last):
    dates = dates.split("|")
    read = series(f"{heading};h\n" + "".join(f"{date};1\n" for date in dates), "h")
    assert (series.start[:10], read[len(dates) - 1]) == (start, last)


def test_times_beside_their_dates_may_be_in_any_order(series):
    assert series("date,time,h\n2024-03-08,7,6\n2024-03-01,0,5\n", "h") == [0, 7, 5, 6]


@pytest.mark.parametrize("unit", ["m3.s-1", "m3s-1", "m3 s-1"])
def test_a_unit_with_a_negative_power(series, unit):
    assert series(f"time,q ({unit})\n0,2\n", "q", PUMPING) == pytest.approx([0, 2 * 86400])


def test_an_rdb_file_with_other_remarks_or_none(series):
    bare = "".join(line for line in RDB.splitlines(True) if not line.startswith("#"))
    for text in (bare, RDB.replace("1988, feet", "1988, in feet")):
        assert series(text, "123_62611") == pytest.approx([0, 0.5, 3.048, 6.096])
    with pytest.raises(InputError, match="depth below"):
        series(bare, "124_72019")


def test_seconds_are_not_dates(series):
    assert series("time (s),h\n20240301,1\n", "h") == pytest.approx([20240301 / 86400, 1])


def write_xlsx(path, rows, properties=""):
    """Style 1 is a date, 2 a date with its time, and 3 a time."""
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in (0, 14, 22, 21))
    parts = {
        "[Content_Types].xml": '<Types><Override PartName="/xl/worksheets/sheet1.xml" ContentType="application/'
        'vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"/></Types>',
        "xl/workbook.xml": f'<workbook xmlns:r="r"><workbookPr {properties}/><sheets><sheet name="S" r:id="a"/>'
        "</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": '<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/'
        'officeDocument/2006/relationships/worksheet" Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/styles.xml": f"<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>",
        "xl/worksheets/sheet1.xml": "<worksheet><sheetData>"
        + "".join(f'<row r="{at}">{"".join(map(xlsx_cell, "ABC", row))}</row>' for at, row in enumerate(rows, 1))
        + "</sheetData></worksheet>",
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


def xlsx_cell(column, value):
    if isinstance(value, str):
        return f'<c r="{column}1" t="inlineStr"><is><t>{value}</t></is></c>'
    return f'<c r="{column}1" s="{value[1]}"><v>{value[0]}</v></c>'


def write_ods(path, rows):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet><table:calculation-settings><table:null-date "
            f'table:date-value="1904-01-01"/></table:calculation-settings><table:table table:name="S">{rows}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path


def ods_row(*cells, repeated=1):
    texts = (
        f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>'
        if isinstance(cell, str)
        else '<table:table-cell office:value-type="{0}" office:{0}-value="{1}"/>'.format(*cell)
        for cell in cells
    )
    return f'<table:table-row table:number-rows-repeated="{repeated}">{"".join(texts)}</table:table-row>'


@pytest.mark.parametrize(("properties", "day"), [("", 45352), ('date1904="1"', 43890), ('date1904="true"', 43890)])
def test_either_date_system_of_a_workbook(series, tmp_path, properties, day):
    rows = [("date", "h"), ((day, 1), "1"), ((day + 1.5, 2), "2"), ("2024/03/05", "3")]
    assert series(write_xlsx(tmp_path / "a.xlsx", rows, properties), "h") == [0, 1.5, 4, 1, 2, 3]
    assert series.start == "2024-03-01 00:00:00"
    rows = [("date", "time", "h"), ((day, 2), (0.25, 3), "1"), ((day + 1, 1), (0.75, 2), "2")]
    assert series(write_xlsx(tmp_path / "b.xlsx", rows, properties), "h") == [0, 1.5, 1, 2]
    assert series.start == "2024-03-01 06:00:00"


def test_the_null_date_of_an_ods_moves_nothing(series, tmp_path):
    rows = ods_row("date", "time", "h") + ods_row(("date", "2024-03-01"), ("time", "PT06H00M00S"), "1")
    assert series(write_ods(tmp_path / "a.ods", rows), "h") == [0, 1]
    assert series.start == "2024-03-01 06:00:00"


def test_a_row_too_many_is_refused_before_the_rows_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(table_files, "_table", None)
    monkeypatch.setattr("phreatic.algorithms.tables.workbooks.gdal", None)
    (tmp_path / "a.csv").write_text("time,h\n" + "1,2\n" * 1_000_001)
    write_ods(tmp_path / "a.ods", ods_row("time", "h") + ods_row("1", "2", repeated=1_000_001))
    for name in ("a.csv", "a.ods"):
        with pytest.raises(InputError, match="more than the 1,000,000 rows"):
            read_table_file(Log(), "T", tmp_path / name, ["time"])
    monkeypatch.setattr("phreatic.algorithms.tables.workbooks.MOST_FEATURES", 2)
    with pytest.raises(InputError, match="more than the 2 rows"):
        read_table_file(Log(), "T", write_xlsx(tmp_path / "a.xlsx", [("time",), *[((1, 0),)] * 3]), ["time"])


def west(**fields):
    return layer(("LINESTRING (0 0, 0 -50)", fields))


def test_a_flow_model_follows_a_mon_file(tmp_path):
    (tmp_path / "a.MON").write_text(EXPORTS["Diver MON"], encoding="cp1252")
    model = box_model(FIXED_HEADS=west(series="LEVEL"), TIME_SERIES=tmp_path / "a.MON", HEAD=tmp_path / "h.tif")
    assert run("flow", **model).raster() == pytest.approx(3.048)


def test_a_filtered_sheet_of_a_1904_workbook(tmp_path):
    rows = [("date", "h"), ((43889, 1), (1, 0)), ((43890, 1), (2, 0))]
    sheet = QgsVectorLayer(str(write_xlsx(tmp_path / "a.xlsx", rows, 'date1904="1"')))
    assert sheet.setSubsetString("h > 1")
    assert "2024-03-01" in run("flow", **box_model(FIXED_HEADS=west(series="h"), TIME_SERIES=sheet)).notes


def test_marks_in_the_fields_of_features():
    assert "head is '-9999', which looks like a mark" in refusal("flow", **box_model(FIXED_HEADS=west(head=-9999)))
    outcome = attempt("flow", **box_model(WELLS=layer(("POINT (55 -25)", {"pumping": -999}))))
    assert not outcome.error
    assert "pumping is -999" in outcome.warnings


def test_a_standpipe_test_may_last_for_days(tmp_path):
    (tmp_path / "a.csv").write_text("date,time,head\n2024-03-01,10:00,1\n2024-03-03,11:00,0.5\n")
    table = read_table_file(Log(), "READINGS", tmp_path / "a.csv", ["time", "head"])
    assert read_seconds(table, np.zeros(2, int), {}).tolist() == [0, 49 * 3600]


def test_a_level_is_no_depth(tmp_path):
    (tmp_path / "a.csv").write_text("from (m NAP),to (cm bgl)\n1,200\n")
    table = read_table_file(Log(), "LAYERS", tmp_path / "a.csv", ["from", "to"])
    assert table.numbers("to", LENGTH).tolist() == [2]
    with pytest.raises(InputError, match="a depth is needed"):
        table.numbers("from", LENGTH)
