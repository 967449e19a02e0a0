"""Columns of yes and no, as people write them."""

from __future__ import annotations

import re

import numpy as np

from ...core.arrays import FloatArray
from ...core.language import tr
from .numerals import is_blank
from .table import Table

_YES = "yes y true t 1 x ja j wahr sim s si sí oui verdadeiro"  # english
_NO = "no n false f 0 nein falsch não nao non falso"  # english
_IN_WORDS = {
    "confined": ("confined gespannt confinado confinada", "unconfined convertible ungespannt frei livre")
}  # english


def read_answers(table: Table, name: str) -> FloatArray:
    """One for yes, zero for no, and NaN where a cell is empty."""
    yes, no = _IN_WORDS.get(name, ("", ""))
    meanings = {**dict.fromkeys(f"{_YES} {yes}".split(), 1.0), **dict.fromkeys(f"{_NO} {no}".split(), 0.0)}
    words = [re.sub(r"(?<=\d)[.,]0*$", "", text.casefold()) for text in table.texts(name)]
    unknown = [not (word in meanings or word in ("-", "–") or is_blank(word)) for word in words]
    table.refuse(unknown, name, tr(". It must be yes or no"))
    return np.array([meanings.get(word, np.nan) for word in words])
