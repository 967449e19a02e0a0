"""The core's messages name things as the library does, and a user of QGIS must see the dialogs' names instead."""

import ast
import re
from pathlib import Path

from phreatic.algorithms.context.dialog_terms import in_dialog_terms

CORE = Path(__file__).resolve().parents[2] / "core"


def translated_texts():
    """Texts for the library alone are not translated."""
    for path in CORE.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "tr":
                yield from (one.value for one in call.args[:1] if isinstance(one, ast.Constant))


def test_every_name_in_a_message_of_the_core_has_one_in_the_dialogs():
    names = {name for text in translated_texts() for name in re.findall(r"`[^`{}]+`", text)}
    assert {"`steps`", "`Well.pumping`"} <= names
    assert sorted(name for name in names if "`" in in_dialog_terms(name, {})) == []
