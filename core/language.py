"""Puts text into the language that PHREATIC_LANGUAGE names, which the plugin sets and its workers inherit."""

from __future__ import annotations

import functools
import json
import os
import re
import string
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).resolve().parents[1] / "i18n"
_ENTRY = re.compile(r'^msgid ((?:".*"\n)+)msgstr ((?:".*"\n)+)', re.MULTILINE)


def read_catalogue(path: Path) -> dict[str, str]:
    """A gettext PO file, read as it is: the plugin ships no compiled files."""

    def joined(lines: str) -> str:
        text = lines.replace('"\n"', "")
        return str(json.loads(text)) if "\\" in text else text[1:-2]

    entries = _ENTRY.findall(path.read_text(encoding="utf-8") + "\n")
    return {joined(source): joined(translation) for source, translation in entries if source != '""\n'}


@functools.cache
def _catalogue() -> dict[str, str]:
    language = os.environ.get("PHREATIC_LANGUAGE", "")[:2].lower()
    path = FOLDER / f"{language}.po"
    return read_catalogue(path) if language.isalpha() and path.is_file() else {}


class _Spaced(string.Formatter):
    """Where the decimal mark is a comma, one between thousands would be misread."""

    def format_field(self, value: Any, spec: str) -> str:
        text = format(value, spec)
        return text.replace(",", "\u202f") if "," in spec else text


def tr(text: str, /, **values: Any) -> str:
    """The translation of a text, with `values` put into its fields as `str.format` does."""
    text = _catalogue().get(text) or text
    if not values:
        return text
    return _Spaced().format(text, **values) if _catalogue() else text.format(**values)
