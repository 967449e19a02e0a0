"""Tables as people save them."""

from datetime import datetime

import pytest
from osgeo import gdal

from phreatic.algorithms.tables.table_files import read_table_file
from phreatic.core import InputError, Units
from phreatic.core.model.units import CONDUCTIVITY, LENGTH


class Log(list):
    note = warn = list.append


def read(tmp_path, data, expected=("name", "thickness", "k")):
    (tmp_path / "t.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_table_file(Log(), "LAYERS", tmp_path / "t.csv", expected)


def contents(table):
    return table.texts("name"), [
        *table.numbers("thickness", LENGTH, Units()),
        *table.numbers("k", CONDUCTIVITY, Units()),
    ]


CLEAN = "name,thickness,k\nLöss,1200.5,0.25\nKies,3,86.4\n"
EXPECTED = ["Löss", "Kies"], pytest.approx([1200.5, 3, 0.25, 86.4])


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN + "Total,1203.5,86.65\n",
        CLEAN.encode() + b"# gem\xe4\xdf Protokoll\n",
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        "sep=|\n" + CLEAN.replace(",", " | "),
        "Log of K, by name;;\n;;\n NAME ;Thickness;K;\nLöss;1.200,5;0,25;\n\n;;\nKies;3;86,4;\n",
        'name,thickness,k\nLöss,"1,200.5","0,25"\n# measured twice\nKies,3,8.64E+01\n',
        "name;thickness (cm);K [m/s]\nLöss;120 050;2,8935185e-6\nKies;300;0,001\n",
        "name,thickness,k\n,m,m/d\nLöss,1200.5,.25\nKies,+3,86.4\n",
    ],
)
def test_any_spelling_reads_as_the_clean_file(tmp_path, data):
    assert contents(read(tmp_path, data)) == EXPECTED


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_spreadsheets(tmp_path, suffix):
    (tmp_path / "a.csv").write_text("Borehole log,,\n,,\n" + CLEAN)
    gdal.VectorTranslate(str(tmp_path / f"t.{suffix}"), str(tmp_path / "a.csv"), format=suffix.upper())
    assert contents(read_table_file(Log(), "LAYERS", tmp_path / f"t.{suffix}", ["name", "k"])) == EXPECTED


def test_one_column_with_decimal_commas(tmp_path):
    assert read(tmp_path, "k\n1,5\n2,25\n").numbers("k").tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("name;thickness;k\na;2.500;1\n", "line 2.*2.5 or 2500"),
        ('name,thickness,k\na,"2,500",1\n', "2.5 or 2500"),
        ("name,thickness,k\na,2,5,1\n", "line 2: there are 4 values"),
        ("name,thickness,k,K\na,2,5,1\n", "could both be"),
        ("name,thickness (m/s),k\na,2,5\n", "does not fit"),
        ("name,thickness,k\na,2,<0.1\n", "'a'.*'<0.1'"),
        ("\n\n", "empty"),
        (b"PK\x03\x04\0\x01" + b"abcdefgh" * 9, "not a text table"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        contents(read(tmp_path, data))


def dates(tmp_path, *texts):
    return read(tmp_path, "time;q\n" + "".join(f"{text};1\n" for text in texts), ["time"]).dates("time")


@pytest.mark.parametrize(
    "texts",
    [
        ("2024-03-01", "2024-03-13T18:30:00Z"),
        ("2024/03/01", "2024-03-13 20:30+02:00"),
        ("1.3.24", "13.03.2024 18:30"),
        ("01/03/2024", "13/03/2024 18:30"),
        ("3/1/2024", "3/13/2024 6:30 PM"),
        ("1. März 2024", "Wed, Mar 13, 2024 18:30"),
        ("01-Mar-24", "13 de março de 2024 18:30"),
    ],
)
def test_dates(tmp_path, texts):
    assert dates(tmp_path, *texts) == [datetime(2024, 3, 1), datetime(2024, 3, 13, 18, 30)]


def test_dates_that_could_be_read_two_ways_are_refused(tmp_path):
    with pytest.raises(InputError, match="2024-02-01 or 2024-01-02"):
        dates(tmp_path, "01/01/2024", "01/02/2024")


@pytest.mark.parametrize("text", ["13:05:20", "1,010.25"])
def test_times_and_numbers_are_not_dates(tmp_path, text):
    assert not read(tmp_path, f"time;q\n{text};1\n", ["time"]).holds_dates("time")


def test_a_first_row_of_small_numbers_is_not_one_of_units(tmp_path):
    assert contents(read(tmp_path, "name,thickness,k\nA,12,13\nB,5,6\n")) == (["A", "B"], [12, 5, 13, 6])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("name  thickness  k\nsand  4          2\nclay             3\n", "line 3"),
        ("name,thickness,k\nsand,4,2\n#clay,3,0.1\n", "'#clay'"),
    ],
)
def test_rows_that_may_not_mean_what_they_are_read_as_are_warned_of(tmp_path, data, words):
    assert words in "".join(read(tmp_path, data).log)
