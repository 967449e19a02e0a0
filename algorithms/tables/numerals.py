"""Numbers as people type them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from ...core import InputError
from ...core.language import tr

_BLANKS = {"", "null", "nan", "na", "none", "#n/a"}
_INVISIBLE = set("\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff")
_SPACED_GROUPS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(rf"[+-]?((\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)(e[+-]?\d+)?", re.ASCII)
    for mark, other in (".,", ",.")
}


class Ambiguous(ValueError):
    """The text reads as two different values."""


def tidy(text: str) -> str:
    """Without invisible characters, odd spaces or padding."""
    if text.isascii():
        return text.strip()
    text = unicodedata.normalize("NFC", text)
    visible = (" " if char.isspace() else char for char in text if char not in _INVISIBLE)
    return "".join(visible).strip()


def is_blank(value: object) -> bool:
    if isinstance(value, str):
        return tidy(value).casefold() in _BLANKS
    return value is None or (isinstance(value, float) and math.isnan(value))


def _bare(text: str) -> str:
    text = unicodedata.normalize("NFKC", tidy(text)).lower().replace("−", "-").replace("–", "-")
    text = re.sub(r"(?<=[\d.])d(?=[+-]\d+$)", "e", text.removeprefix("'"))
    return _SPACED_GROUPS.sub("", re.sub(r"^([+-]) +", r"\1", text))


def decimal_marks(values: Iterable[object]) -> set[str]:
    """The decimal marks of those values that can be read in only one way."""
    marks = set()
    for value in values:
        if isinstance(value, str) and ("," in value or "." in value):
            bare = _bare(value).rstrip("% ")
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(bare)]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def has_two_readings(text: str) -> bool:
    return bool(_TWO_READINGS.fullmatch(_bare(text)))


def parse_number(text: str, mark: str) -> float:
    """`mark` is the decimal mark that settles a value such as 1,500; if it is empty, such a value is `Ambiguous`."""
    bare = _bare(text)
    scale, bare = (0.01, bare[:-1].strip()) if bare.endswith("%") else (1.0, bare)
    if not _TWO_READINGS.fullmatch(bare):
        mark = next((mark for mark, form in _FORMS.items() if form.fullmatch(bare)), "")
        if not mark:
            raise ValueError(text)
    elif not mark:
        decimal, whole = float(bare.replace(",", ".")), re.sub("[.,]", "", bare)
        raise Ambiguous(
            tr(
                "could be {decimal:g} or {whole}. Write it with no thousands separator, or with one more decimal",
                decimal=decimal,
                whole=whole,
            )
        )
    value = scale * float(bare.replace("," if mark == "." else ".", "").replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def read_number(text: str, name: str) -> float:
    """A parameter's value."""
    try:
        return parse_number(text, "" if "," in text else ".")
    except Ambiguous as doubt:
        raise InputError(tr("{name} is '{text}', which {doubt}.", name=name, text=text, doubt=doubt)) from None
    except ValueError:
        raise InputError(tr("{name} is '{text}', which is not a number.", name=name, text=text)) from None
