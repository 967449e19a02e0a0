"""Wording that messages share."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterable

from .language import tr

_UNNAMED = re.compile(r"feature (-?\d+)")  # Its place in its layer stands in for a missing name, in every language.
_MOST_UNNAMED = 3
_TERMS = {
    "fixed_heads": tr("fixed heads"),
    "wells": tr("wells"),
    "rivers": tr("rivers"),
    "drains": tr("drains"),
    "general_heads": tr("general heads"),
    "inflows": tr("inflows"),
    "streams": tr("streams"),
    "lakes": tr("lakes"),
    "recharge": tr("recharge"),
    "evapotranspiration": tr("evapotranspiration"),
    "seepage": tr("seepage"),
    "storage": tr("storage"),
    "neighbours": tr("neighbours"),
}
_SOLVERS = {
    "geometric multigrid": tr("geometric multigrid"),
    "algebraic multigrid": tr("algebraic multigrid"),
    "sparse LU": tr("sparse LU"),
}


def term_name(term: str) -> str:
    """A term of the water budget, as it is shown. Files and fields keep the English."""
    return _TERMS.get(term, term.replace("_", " "))


def solver_name(method: str) -> str:
    return _SOLVERS.get(method, method)


def counted(count: int, noun: str) -> str:
    """`noun` is written out in the call, where scripts/translations.py finds it."""
    text = "{count:,} " + noun + ("" if count == 1 else "s")
    return tr(text, count=count)


def listing(names: Iterable[str], most: int = 20) -> str:
    unique = list(dict.fromkeys(names))
    first = ", ".join(unique[:most])
    return tr("{first} and {others:,} more", first=first, others=len(unique) - most) if unique[most:] else first


def quoted(names: Iterable[str], most: int = 20) -> str:
    """Many features without a name are counted, with the first few numbers by which to find them."""
    unique = list(dict.fromkeys(names))
    numbers = {name: found[1] for name in unique if (found := _UNNAMED.fullmatch(str(name)))}
    if len(numbers) <= _MOST_UNNAMED:
        return listing((f"'{name}'" for name in unique), most)
    first = ", ".join(list(numbers.values())[: 2 * _MOST_UNNAMED]) + ", …" * (len(numbers) > 2 * _MOST_UNNAMED)
    unnamed = tr("{count:,} features without a name (no. {numbers})", count=len(numbers), numbers=first)
    named = listing((f"'{name}'" for name in unique if name not in numbers), most)
    return f"{named}; {unnamed}" if named else unnamed


def near_names(name: str, known: Iterable[str]) -> str:
    """A sentence to follow one that says that `name` is not in the model."""
    names = [one for one in dict.fromkeys(known) if one]
    if not names:
        return tr("The model has no such features with a name.")
    wanted = name.strip().casefold()

    def likeness(other: str) -> float:
        is_part = bool(wanted) and (wanted in other.casefold() or other.casefold() in wanted)
        return difflib.SequenceMatcher(None, wanted, other.casefold()).ratio() + 0.5 * is_part

    scores = {one: likeness(one) for one in names}
    if near := [one for one in sorted(names, key=lambda one: -scores[one]) if scores[one] >= 0.55][:5]:
        return tr("The nearest names are {names}.", names=quoted(near))
    return tr("The model has {names}.", names=quoted(names))


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on, at any power of ten, that is no smaller."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least * (1 - 1e-9))
