"""Finds, in source text, uses of QGIS and Qt that cannot work both in the installed QGIS and on Qt6.

Names are followed through imports, plain assignments and constructors. The types of other values are unknown, and
arguments are not checked.
"""

from __future__ import annotations

import ast
import enum
import importlib
import json
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

Chain = tuple[str, ...]

BINDINGS = ("PyQt5", "PyQt6", "sip")
GONE = {
    "QDesktopWidget": "QGuiApplication.primaryScreen()",
    "QRegExp": "QRegularExpression",
    "QVariant.Type": "QVariant.Int and its like",
    "exec_": "exec",
    "fromTime_t": "fromSecsSinceEpoch",
    "qApp": "QApplication.instance()",
    "toTime_t": "toSecsSinceEpoch",
}
"""What QGIS 4 lacks, and what to use instead. These are recognised on any object."""

_CORE = ("qgis", "PyQt", "QtCore")
_FIELD_TYPES = (
    "Bool", "ByteArray", "Date", "DateTime", "Double", "Int", "Invalid", "List", "LongLong", "Map", "String",
    "StringList", "Time", "UInt", "ULongLong",
)  # fmt: skip
ADDED_BACK = {(*_CORE, "NULL"), *((*_CORE, "QVariant", name) for name in _FIELD_TYPES)}
"""What `qgis.PyQt` puts on top of PyQt6. QVariant's types exist there only without the enum's name."""

_PROBE = """
import importlib, json, sys
import PyQt6.QtCore, PyQt6.QtGui

def exists(module, *names):
    try:
        value = importlib.import_module("PyQt6." + module)
        for name in names:
            value = getattr(value, name)
    except (AttributeError, ModuleNotFoundError):
        return False
    return True

json.dump([exists(*chain) for chain in json.load(sys.stdin)], sys.stdout)
"""


class Problem(NamedTuple):
    file: str
    line: int
    kind: str  # import, enum, missing, gone or qt6
    advice: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.advice}"


class _Use(NamedTuple):
    file: str
    line: int
    chain: Chain
    fallback: bool


def install_pyqt6(folder: Path) -> Path:
    """Makes a virtual environment with the newest PyQt6, and returns its Python."""
    subprocess.run([sys.executable, "-m", "venv", str(folder)], check=True)
    python = folder / "bin" / "python"
    subprocess.run([python, "-m", "pip", "install", "-q", "--no-compile", "--only-binary=:all:", "PyQt6"], check=True)
    return python


def find_problems(sources: Mapping[str, str], pyqt6_python: Path) -> list[Problem]:
    """`sources` holds each file's text by its name."""
    problems: list[Problem] = []
    uses: list[_Use] = []
    for file, text in sources.items():
        reader = _Reader(file)
        reader.visit(ast.parse(text, file))
        problems += reader.problems
        uses += reader.uses
    for use in uses:
        if fault := _fault_in_installed(use.chain):
            problems.append(Problem(use.file, use.line, *fault))
    of_qt = [use for use in uses if use.chain[1:2] == ("PyQt",) and use.chain[2:] and not use.fallback]
    for use, exists in zip(of_qt, _in_pyqt6([use.chain[2:] for use in of_qt], pyqt6_python)):
        if not exists and use.chain not in ADDED_BACK:
            problems.append(Problem(use.file, use.line, "qt6", f"PyQt6 has no {'.'.join(use.chain[2:])}."))
    return sorted(set(problems))


def _in_pyqt6(chains: list[Chain], python: Path) -> list[bool]:
    # Qt5 and Qt6 cannot share a process.
    answer = subprocess.run(
        [python, "-I", "-c", _PROBE], input=json.dumps(chains), stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(answer.stdout)


def _installed(chain: Chain) -> Any:
    """Raises AttributeError if the installed QGIS has no such thing."""
    if len(chain) == 1:
        return importlib.import_module(chain[0])
    owner, name = _installed(chain[:-1]), chain[-1]
    if hasattr(owner, name):
        return getattr(owner, name)
    if isinstance(owner, ModuleType):
        try:
            return importlib.import_module(".".join(chain))
        except ImportError:
            raise AttributeError(name) from None
    # sip lists an instance's variables on the class, but refuses to read them there.
    if name in dir(owner):
        return _Unknown()
    raise AttributeError(name)


class _Unknown:
    def __getattr__(self, name: str) -> _Unknown:
        return self


def _is_enum(kind: Any) -> bool:
    return isinstance(kind, enum.EnumMeta) or type(kind).__name__ == "enumtype"


def _is_class(chain: Chain) -> bool:
    try:
        return isinstance(_installed(chain), type)
    except AttributeError:
        return False


def _fault_in_installed(chain: Chain) -> tuple[str, str] | None:
    owner = None
    for length in range(1, len(chain) + 1):
        part = chain[:length]
        try:
            value = _installed(part)
        except AttributeError:
            return "missing", f"The installed QGIS has no {'.'.join(part)}. Use an older name, or ask hasattr first."
        if _is_enum(type(value)) and not _is_enum(owner) and part not in ADDED_BACK:
            return "enum", f"Write {part[-2]}.{_full_spelling(owner, part[-1])}."
        owner = value
    return None


def _full_spelling(owner: Any, name: str) -> str:
    """An enum that has moved goes by its old name in its old class, and its members by their new ones."""
    member = getattr(owner, name)
    kind = type(member)
    enum_name = next((one for one in dir(owner) if getattr(owner, one, None) is kind), kind.__name__)
    return f"{enum_name}.{getattr(member, 'name', name)}"


def _named_attribute(node: ast.AST, function: str) -> str | None:
    """The name in a call such as `hasattr(thing, "name")`."""
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == function and len(node.args) == 2:
        return node.args[1].value if isinstance(node.args[1], ast.Constant) else None
    return None


def _vouched_for(test: ast.expr, outcome: bool) -> set[str]:
    """The attributes that must exist if the test has this outcome."""
    if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
        return _vouched_for(test.operand, not outcome)
    if isinstance(test, ast.BoolOp) and isinstance(test.op, ast.And) == outcome:
        return {name for part in test.values for name in _vouched_for(part, outcome)}
    name = _named_attribute(test, "hasattr")
    return {name} if name and outcome else set()


class _Reader(ast.NodeVisitor):
    """Collects one file's chains of attributes, and the problems that show without looking anything up."""

    def __init__(self, file: str) -> None:
        self.problems: list[Problem] = []
        self.uses: list[_Use] = []
        self._file = file
        self._names: dict[str, Chain] = {}
        self._guarded: set[str] = set()
        self._fallback = False  # in the branch for a version that lacks something, which need not suit Qt6

    def _chain(self, node: ast.AST) -> Chain:
        """Empty for what does not come from QGIS. An instance stands for its class."""
        if isinstance(node, ast.Name):
            return self._names.get(node.id, ())
        if isinstance(node, ast.Attribute):
            owner, name = self._chain(node.value), node.attr
        elif not isinstance(node, ast.Call):
            return ()
        elif name := _named_attribute(node, "getattr"):
            owner = self._chain(node.args[0])
        else:
            called = self._chain(node.func)
            return called if called and _is_class(called) else ()
        return (*owner, name) if owner and name not in self._guarded else ()

    def _report(self, node: Any, kind: str, advice: str) -> None:
        self.problems.append(Problem(self._file, node.lineno, kind, advice))

    def _use(self, node: Any, chain: Chain, name: str) -> None:
        if chain:
            self.uses.append(_Use(self._file, node.lineno, chain, self._fallback))
        for spelling in {name, ".".join(chain[-2:])} & GONE.keys():
            if not self._fallback and name not in self._guarded:
                self._report(node, "gone", f"QGIS 4 has no {spelling}. Use {GONE[spelling]}.")

    def _import(self, node: ast.stmt, chain: Chain) -> bool:
        """Whether the import can be followed."""
        if chain[0] in BINDINGS:
            self._report(node, "import", f"Import from qgis.PyQt, not from {chain[0]}.")
        elif chain[0] == "qgis" and chain[-1] == "*":
            self._report(node, "import", "Import each name by itself, so that it can be checked.")
        elif chain[0] == "qgis" and not self._guarded.intersection(chain):
            self._use(node, chain, chain[-1])
            return True
        return False

    def visit_Import(self, node: ast.Import) -> None:
        for alias in node.names:
            if self._import(node, chain := tuple(alias.name.split("."))):
                self._names[alias.asname or chain[0]] = chain if alias.asname else chain[:1]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> None:
        for alias in () if node.level else node.names:
            if self._import(node, chain := (*str(node.module).split("."), alias.name)):
                self._names[alias.asname or alias.name] = chain

    def visit_Name(self, node: ast.Name) -> None:
        if not isinstance(node.ctx, ast.Load):
            self._names.pop(node.id, None)

    def visit_arg(self, node: ast.arg) -> None:
        self.generic_visit(node)
        self._names.pop(node.arg, None)

    def visit_Assign(self, node: ast.Assign) -> None:
        self.visit(node.value)
        for target in node.targets:
            pairs = [(target, node.value)]
            if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                pairs = list(zip(target.elts, node.value.elts))
            bound = {name.id: self._chain(value) for name, value in pairs if isinstance(name, ast.Name)}
            self.visit(target)
            self._names.update(bound)

    def visit_Attribute(self, node: ast.Attribute) -> None:
        self._use(node, self._chain(node), node.attr)
        self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> None:
        if name := _named_attribute(node, "getattr"):
            self._use(node, self._chain(node), name)
        if self._chain(node.func) == (*_CORE, "QVariant") and not self._fallback:
            self._report(node, "gone", "QGIS 4 has no null QVariant. Use None, or the plain value.")
        self.generic_visit(node)

    def _visit_scope(self, node: ast.AST) -> None:
        outer = dict(self._names)
        self.generic_visit(node)
        self._names = outer

    visit_FunctionDef = visit_Lambda = visit_ClassDef = _visit_scope

    def _visit_comprehension(self, node: Any) -> None:
        outer = dict(self._names)
        for part in (*node.generators, *(one for one in ast.iter_child_nodes(node) if isinstance(one, ast.expr))):
            self.visit(part)
        self._names = outer

    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = _visit_comprehension

    def _visit_branch(self, nodes: Iterable[ast.AST], test: ast.expr, outcome: bool) -> None:
        outer = self._guarded, self._fallback
        self._guarded = self._guarded | _vouched_for(test, outcome)
        self._fallback = self._fallback or bool(_vouched_for(test, not outcome))
        for node in nodes:
            self.visit(node)
        self._guarded, self._fallback = outer

    def visit_If(self, node: ast.If) -> None:
        self.visit(node.test)
        self._visit_branch(node.body, node.test, True)
        first = dict(self._names)
        self._visit_branch(node.orelse, node.test, False)
        # A name that the branches set differently may be either thing afterwards.
        self._names = {name: chain for name, chain in self._names.items() if first.get(name) == chain}

    def visit_IfExp(self, node: ast.IfExp) -> None:
        self.visit(node.test)
        self._visit_branch([node.body], node.test, True)
        self._visit_branch([node.orelse], node.test, False)

    def visit_BoolOp(self, node: ast.BoolOp) -> None:
        for number, value in enumerate(node.values):
            self._visit_branch([value], ast.BoolOp(node.op, node.values[:number]), isinstance(node.op, ast.And))
