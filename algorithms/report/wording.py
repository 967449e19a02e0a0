"""Figures as the answer of a report gives them, and features that have no names."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import Units
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.units import LENGTH, TIME, Quantity

# The place in a layer or a table, or the cell of a MODFLOW well, stands in for a name that is missing.
_NO_NAME = re.compile(r"(?:feature|line|row) (-?\d+)|\S+ (R\d+ C\d+)(?: \S+)?")
_YEAR = 365.25


def rounded(value: float, digits: int = 3) -> str:
    """To so many significant digits, and with an exponent only if it is very large or small."""
    if not math.isfinite(value):
        return "–"
    short = float(f"{value:.{digits}g}") + 0.0
    if 0 < abs(short) < 1e-3:
        return f"{short:.{digits - 1}e}"
    return tr("{number:,.0f}", number=short) if 10 ** (digits - 1) <= abs(short) < 1e12 else f"{short:.{digits}g}"


def amount(value: float, quantity: Quantity, units: Units, digits: int = 3) -> str:
    """A value in metres and days, rounded in the user's unit."""
    return f"{rounded(value / quantity.factor(units), digits)} {quantity.symbol(units)}".strip()


def level(metres: float, units: Units) -> str:
    """A head or an elevation, whose decimals matter however large it is."""
    return tr("{number:,.2f}", number=round(metres / LENGTH.factor(units), 2) + 0.0) + f" {units.length}"


def duration(days: float, units: Units) -> str:
    """In the user's unit, and in years too where that is easier to grasp."""
    value = days / TIME.factor(units)
    number = rounded(value, 4 if math.isclose(float(f"{value:.4g}"), value) else 3)
    one = {"days": tr("1 day"), "years": tr("1 year")}
    several = {"days": tr("{number} days", number=number), "years": tr("{number} years", number=number)}
    text = (one if number == "1" else several).get(units.time, f"{number} {TIME.symbol(units)}")
    if units.time == "years" or days < 2 * _YEAR:
        return text
    return tr("{time} ({years} years)", time=text, years=rounded(days / _YEAR, 2))


def percent(share: float) -> str:
    """Never 0 or 100 for what is not quite that."""
    if 0 < share < 0.005:
        return "< 1 %"
    return "> 99 %" if 0.995 <= share < 1 - 1e-6 else f"{100 * share:.0f} %"


def shares(names: Sequence[str], sizes: FloatArray) -> str:
    """The largest first, as in "recharge (70 %), rivers (30 %)". Those below half a per cent are left out."""
    order = [at for at in np.argsort(-sizes, kind="stable").tolist() if sizes[at] >= 0.005 * sizes.sum() > 0]
    return ", ".join(f"{names[at]} ({percent(sizes[at] / sizes.sum())})" for at in order) or "–"


def is_unnamed(name: str) -> bool:
    return not name or bool(_NO_NAME.fullmatch(name))


def title_of(name: str) -> str:
    """In a sentence."""
    found = _NO_NAME.fullmatch(name)
    return tr("the unnamed no. {number}", number=found[1]) if found and found[1] else f"'{name}'"


def unnamed(count: int) -> str:
    return tr("unnamed") if count == 1 else tr("{count:,} unnamed", count=count)


class Groups(NamedTuple):
    """`terms` and `names` are by group. `of_feature` has the group of each feature."""

    terms: list[str]
    names: list[str]
    of_feature: list[int]

    def sum(self, values: FloatArray) -> FloatArray:
        """The features are along the last axis."""
        sums = np.zeros((len(self.names), *values.shape[:-1]))
        np.add.at(sums, np.array(self.of_feature, int), np.moveaxis(values, -1, 0))
        return np.moveaxis(sums, 0, -1)


def group_unnamed(terms: Sequence[str], names: Sequence[str]) -> Groups:
    """Features of one term and name are one group, and so are all of one term that have no name: "12 unnamed"."""
    keys = [(term, "" if is_unnamed(name) else name) for term, name in zip(terms, names)]
    sizes = Counter(key for key, _ in set(zip(keys, names)))
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    shown = [name or unnamed(sizes[term, name]) for term, name in numbers]
    return Groups([term for term, _ in numbers], shown, [numbers[key] for key in keys])


def shown_names(names: Sequence[str]) -> list[str]:
    """For levels and the like, which cannot be summed. Several without names keep the numbers that outputs have."""
    numbers = {name: found[1] for name in names if (found := _NO_NAME.fullmatch(name)) and found[1]}
    if len(numbers) == 1:
        return [unnamed(1) if name in numbers else name for name in names]
    return [tr("unnamed, no. {number}", number=numbers[name]) if name in numbers else name for name in names]
