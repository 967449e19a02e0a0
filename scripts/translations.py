"""Keeps the catalogues in i18n in step with the source: adds new texts untranslated, and drops unused ones.

A message is the first argument of `tr`, or the noun of `counted`. The dialogs' texts are read from the algorithms.
"""

from __future__ import annotations

import ast
import json
import re
import string
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from checkout import ROOT, import_checkout

LANGUAGES = {"de": "German", "pt": "Portuguese"}
_PROSE = re.compile(r"[A-Za-z][a-z]+,? [a-z]+,? [a-z]{2,}|^[A-Z][a-z]+ [a-z]{2,}\b|[a-z]{2,} [a-z]{2,}[.:]( |$)")
_ENGLISH = "# english"
"""Ends a statement, or a line, whose texts are data or are for programmers."""


def sources() -> list[Path]:
    return sorted([*(ROOT / "algorithms").rglob("*.py"), *(ROOT / "core").rglob("*.py")])


def _called(node: Any) -> str:
    return getattr(node.func, "id", "") if isinstance(node, ast.Call) else ""


def messages(path: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if _called(node) == "tr" and isinstance(node.args[0], ast.Constant):
            yield node.args[0].value
        elif _called(node) == "counted" and isinstance(node.args[1], ast.Constant):
            yield from (f"{{count:,}} {node.args[1].value}{ending}" for ending in ("", "s"))


def dialog_texts() -> Iterator[str]:
    """Needs QGIS running, in English."""
    from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

    from phreatic.algorithms.tools.workflows import workflow_files, workflow_texts

    for algorithm in QgsApplication.processingRegistry().providerById("phreatic").algorithms():
        yield from (algorithm.TITLE, algorithm.GROUP[1], algorithm.TAGS, algorithm.HELP)
        for definition in algorithm.define():
            yield from (definition.description(), getattr(definition, "help", str)())
    for file in workflow_files():
        (workflow := QgsProcessingModelAlgorithm()).fromFile(str(file))
        yield from workflow_texts(workflow)


def every_text() -> list[str]:
    texts = [*dialog_texts(), *(text for path in sources() for text in messages(path))]
    return list(dict.fromkeys(filter(None, texts)))


def unmarked(path: Path, dialogs: str = "") -> Iterator[str]:
    """Faults that would leave a message in English: prose outside `tr` and the `dialogs`, and fields left unfilled."""
    lines = path.read_text(encoding="utf-8").splitlines()

    def visit(node: Any) -> Iterator[str]:
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        is_whole = not hasattr(node, "body") and hasattr(node, "lineno")
        if is_docstring or (is_whole and _ENGLISH in lines[node.end_lineno - 1]):
            return
        children = list(ast.iter_child_nodes(node))
        if _called(node) == "tr" and isinstance(node.args[0], ast.Constant):
            children.remove(node.args[0])
            if fields(node.args[0].value) != {keyword.arg for keyword in node.keywords}:
                yield f"{path.name}:{node.lineno}: the fields and the values differ"
        elif _called(node) == "tr" and isinstance(node.args[0], (ast.JoinedStr, ast.BinOp)):
            yield f"{path.name}:{node.lineno}: the text is put together before it is translated"
        elif _called(node) == "counted":
            children.remove(node.args[1])
            if not isinstance(node.args[1], ast.Constant):
                yield f"{path.name}:{node.lineno}: the noun is not written out"
        elif isinstance(text := getattr(node, "value", None), str) and _PROSE.search(text) and text not in dialogs:
            yield f"{path.name}:{node.lineno}: {text!r}"
        for child in children:
            yield from visit(child)

    return visit(ast.parse("\n".join(lines)))


def fields(text: str) -> set[str]:
    return {name for _, name, _, _ in string.Formatter().parse(text) if name is not None}


def write_catalogue(language: str, entries: dict[str, str]) -> None:
    header = f"Language: {language}\nContent-Type: text/plain; charset=UTF-8\n"
    blocks = [
        f"msgid {json.dumps(text, ensure_ascii=False)}\nmsgstr {json.dumps(translation, ensure_ascii=False)}\n"
        for text, translation in {"": header, **entries}.items()
    ]
    title = f"# Phreatic in {LANGUAGES[language]}. Model-translated, and not checked by a native speaker.\n"
    (ROOT / "i18n" / f"{language}.po").write_text(title + "\n".join(blocks), encoding="utf-8")


if __name__ == "__main__":
    from headless import start_qgis

    import_checkout()
    from phreatic.core.language import read_catalogue

    with start_qgis():
        wanted = every_text()
    for code in LANGUAGES:
        known = read_catalogue(ROOT / "i18n" / f"{code}.po")
        write_catalogue(code, {text: known.get(text, "") for text in wanted})
        print(f"{code}: {sum(not known.get(text) for text in wanted)} of {len(wanted)} texts are not translated")
