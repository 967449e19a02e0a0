"""A run reads its parameters by name, and a misspelt name would pass for one that was not given."""

import ast
import re
from pathlib import Path

from qgis.core import QgsApplication

ALGORITHMS = Path(__file__).resolve().parents[2] / "algorithms"
RUN = re.compile(r"(\w+\.)*_?(run|outputs)")
NAME = re.compile(r"[A-Z][A-Z0-9_]*")


def names_asked_for(source):
    """Those in `run.number("NAME")`, `run.outputs.wanted("NAME")`, `read_table(run, "NAME")` and their like."""
    for call in ast.walk(ast.parse(source)):
        if not isinstance(call, ast.Call):
            continue
        if isinstance(call.func, ast.Attribute) and RUN.fullmatch(ast.unparse(call.func.value)):
            arguments = call.args[:1]
        elif call.args and RUN.fullmatch(ast.unparse(call.args[0])):
            arguments = call.args[1:]
        else:
            continue
        for one in arguments:
            if isinstance(one, ast.Constant) and isinstance(one.value, str) and NAME.fullmatch(one.value):
                yield one.value


def test_names_are_found_however_the_run_is_reached():
    source = 'run.flag("A"); self._run.outputs.path("B"); read_table(self.run, "C"); run.note("Done"); other.get("D")'
    assert list(names_asked_for(source)) == ["A", "B", "C"]


def test_every_name_that_a_run_asks_for_is_a_parameter_of_its_package():
    known = {}
    for algorithm in QgsApplication.processingRegistry().providerById("phreatic").algorithms():
        package = type(algorithm).__module__.split(".")[-2]
        known.setdefault(package, set()).update(one.name() for one in algorithm.parameterDefinitions())
    of_any = set().union(*known.values())  # for the packages that all algorithms share
    unknown = [
        f"{file.relative_to(ALGORITHMS)}: {name}"
        for file in ALGORITHMS.rglob("*.py")
        for name in names_asked_for(file.read_text(encoding="utf-8"))
        if name not in known.get(file.parent.name, of_any)
    ]
    assert not unknown
