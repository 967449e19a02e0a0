"""Finds the columns of a table that hold coordinates."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...core.arrays import FloatArray
from .field_names import letters
from .headings import parse_unit, split_heading
from .table import Table

_PROJECTED = (
    ("x", "y"), ("easting", "northing"), ("east", "north"), ("rechtswert", "hochwert"), ("rechts", "hoch"),
    ("rw", "hw"), ("ostwert", "nordwert"), ("ost", "nord"), ("este", "norte"), ("leste", "norte"), ("e", "n"),
)  # fmt: skip
_DEGREES = (
    ("lon", "lat"), ("long", "lat"), ("lng", "lat"), ("longitude", "latitude"), ("longitud", "latitud"),
    ("laengengrad", "breitengrad"), ("langengrad", "breitengrad"), ("declongva", "declatva"),
)  # fmt: skip
_BEFORE = "point|pos|[ck]oord(?:inate|enada)?|utm|gk|decimal|dec|gps|wgs84"
_AFTER = r"[ck]oord(?:inate|enada|inaat)?|utm\d*|gk|rd|m|ft|dd|deg|wgs84|etrs89|nad83"
_FORMS = [
    (re.compile(f"({_BEFORE})?{east}({_AFTER})?"), north, (east, north) in _DEGREES)
    for east, north in (*_PROJECTED, *_DEGREES)
]
COORDINATE_HEADINGS = tuple(name for pair in (*_PROJECTED[:-1], *_DEGREES) for name in pair)


class Axes(NamedTuple):
    """Two columns, and whether their headings say that they are in degrees."""

    east: int
    north: int
    degrees: bool


def find_axes(table: Table) -> list[Axes]:
    """Every pair whose headings are spelt alike, as are x_utm and y_utm. Plain x and y come first."""
    keys = [letters(split_heading(heading)[0]) for heading in table.headings]
    pairs = []
    for form, other, degrees in _FORMS:
        for east, key in sorted(enumerate(keys), key=lambda column: len(column[1])):
            if found := form.fullmatch(key):
                partner = f"{found[1] or ''}{other}{found[2] or ''}"
                said = degrees or bool(re.search("°|deg|grad", split_heading(table.headings[east])[1].lower()))
                pairs += [Axes(east, north, said) for north, name in enumerate(keys) if name == partner]
    return pairs


def read_coordinates(table: Table, axes: Axes, faults: dict[int, str] | None = None) -> FloatArray:
    """As written, and NaN where there are none."""
    columns = [table.column_at(index, name).numbers(name, None, faults=faults) for index, name in zip(axes[:2], "xy")]
    return np.stack(columns, axis=1)


def metres_in_unit(table: Table, axes: Axes) -> FloatArray:
    """For each axis, NaN unless its heading names a unit of length."""
    units = [parse_unit(split_heading(table.headings[index])[1]) for index in axes[:2]]
    return np.array([unit.factor if unit and (unit.length, unit.time) == (1, 0) else np.nan for unit in units])
