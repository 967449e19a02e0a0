"""The shipped source against the installed QGIS and real PyQt6, which this downloads with pip."""

import pytest
from build_zip import SHIPPED
from check_qt6 import find_problems, install_pyqt6
from checkout import ROOT

IMPORTS = """
from qgis.core import Qgis, QgsPalLayerSettings, QgsProcessingParameterNumber, QgsUnitTypes, QgsWkbTypes
from qgis.PyQt.QtCore import QDateTime, Qt, QVariant
"""
BAD = [
    ("import", "from PyQt5.QtCore import QDate"),
    ("import", "import PyQt6.QtGui"),
    ("import", "def late():\n    import sip"),
    ("import", "from qgis.core import *"),
    ("enum", "QgsWkbTypes.Point"),
    ("enum", "Qt.UTC"),
    ("enum", "kind = QgsProcessingParameterNumber\nkind.Double"),
    ("enum", "QgsProcessingParameterNumber('K').Double"),
    ("enum", "import qgis.core\nqgis.core.QgsCoordinateTransform.ReverseTransform"),
    ("enum", "from qgis import core as c\nc.QgsProcessing.TypeRaster"),
    ("missing", "from qgis.core import QgsAquifer"),
    ("missing", "QgsWkbTypes.Type.Aquifer"),
    ("missing", "getattr(Qgis, 'Aquifer')"),
    ("missing", "settings = QgsPalLayerSettings()\nsettings.fieldname = 'head'"),
    ("missing", "Qgis.Aquifer if hasattr(Qgis, 'Aquitard') else None"),
    ("missing", "None if hasattr(Qgis, 'Aquifer') else Qgis.Aquifer"),
    ("missing", "hasattr(Qgis, 'Aquifer') or Qgis.Aquifer"),
    ("missing", "if hasattr(Qgis, 'Aquifer'):\n    pass\nQgis.Aquifer"),
    ("gone", "dialog.exec_()"),
    ("gone", "from qgis.PyQt.QtCore import QRegExp"),
    ("gone", "QVariant.Type.Int"),
    ("gone", "QVariant()"),
    ("qt6", "from qgis.PyQt.QtCore import QTextCodec"),
    ("qt6", "from qgis.PyQt import QtWebKit"),
    ("qt6", "Qt.MouseButton.MidButton"),
    ("qt6", "QVariant.RegExp"),
    ("qt6", "moment = QDateTime()\nmoment.setTime_t(0)"),
]
GOOD = [
    "QgsWkbTypes.Type.Point, QgsUnitTypes.DistanceUnit.DistanceMeters, Qt.TimeSpec.UTC, Qgis.QGIS_VERSION_INT",
    "from qgis.PyQt.QtCore import NULL\nQVariant.Double, isinstance(NULL, QVariant)",
    "from qgis.PyQt import sip\nsip.isdeleted",
    "kind = QgsProcessingParameterNumber.Type\nkind.Double",
    "settings = QgsPalLayerSettings()\nsettings.fieldName = 'head'\nsettings.fieldName.upper()",
    "kind = QgsWkbTypes\ndef other(kind):\n    return kind.Point\n[kind.Point for kind in ()]",
    "getattr(Qgis, 'Aquifer', None)",
    "Qgis.Aquifer.Confined if hasattr(Qgis, 'Aquifer') else None",
    "hasattr(Qgis, 'Aquifer') and Qgis.Aquifer",
    "if not hasattr(Qgis, 'Aquifer'):\n    dialog.exec_()\nelse:\n    Qgis.Aquifer",
]


@pytest.fixture(scope="module")
def pyqt6(tmp_path_factory):
    return install_pyqt6(tmp_path_factory.mktemp("pyqt6"))


@pytest.fixture(scope="module")
def snippet_problems(pyqt6):
    snippets = [*(snippet for _, snippet in BAD), *GOOD]
    problems = find_problems({snippet: IMPORTS + snippet for snippet in snippets}, pyqt6)
    return {snippet: [problem for problem in problems if problem.file == snippet] for snippet in snippets}


def test_the_shipped_source_suits_both_qt5_and_qt6(pyqt6):
    files = [file for name in SHIPPED for file in (ROOT / name, *(ROOT / name).rglob("*")) if file.suffix == ".py"]
    sources = {file.relative_to(ROOT).as_posix(): file.read_text(encoding="utf-8") for file in files}
    assert {"plugin.py", "algorithms/outputs/run_outputs.py"} <= sources.keys()
    problems = find_problems(sources, pyqt6)
    assert not problems, "\n".join(map(str, problems))


@pytest.mark.parametrize(("kind", "snippet"), BAD)
def test_a_bad_snippet_is_caught(snippet_problems, kind, snippet):
    assert kind in {problem.kind for problem in snippet_problems[snippet]}


@pytest.mark.parametrize("snippet", GOOD)
def test_a_good_snippet_passes(snippet_problems, snippet):
    assert snippet_problems[snippet] == []


def test_a_problem_says_where_it_is_and_what_to_write(pyqt6):
    source = "from qgis.core import QgsCoordinateTransform\n\nQgsCoordinateTransform.ReverseTransform"
    (problem,) = find_problems({"crs.py": source}, pyqt6)
    assert str(problem) == "crs.py:3: Write QgsCoordinateTransform.TransformDirection.Reverse."
