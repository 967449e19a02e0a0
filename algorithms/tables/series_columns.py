"""Finds a series by its name, in a table with a column for each series or with a row for each name and time."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence

import numpy as np

from ...core import InputError, Units
from ...core.arrays import FloatArray, IntArray
from ...core.language import tr
from ...core.model.units import LENGTH, RATIO, Quantity
from ...core.words import quoted
from .column_units import depth_for_level, warn_of_reference
from .headings import name_key, parse_unit, split_heading, to_celsius
from .numerals import is_blank
from .table import Table

_NAMES = (
    "name", "series", "site_no", "site_id", "station_id", "stations_id", "well_id", "locatie", "filternummer",
    "messstelle", "sl_datum_cd",
)  # fmt: skip
# Where these hold numbers, they are series themselves.
_NAMES_IF_TEXT = (
    "site", "well", "station", "location", "id", "parameter", "variable", "brunnen", "nome", "well_name", "site_name",
    "station_name", "location_name", "location_id", "monitoring_location_id", "borehole", "bore", "bore_id",
    "piezometer", "logger", "sensor", "pegel", "peilbuis", "furo",
)  # fmt: skip
NAME_HEADINGS = (*_NAMES, *_NAMES_IF_TEXT, "bezeichnung", "poço", "pozo")  # english
_OPPOSITES = ({"in", "out"}, {"min", "max"})
_OF_SOLUTES = re.compile(r"^[mµμunk]?(g|mol|s)/|^pp[mbt]$|°|deg|kelvin")
_OF_KIND = {
    **dict.fromkeys(("head", "stage", "level", "water_level"), LENGTH),
    **dict.fromkeys(("conc", "concentration", "temperature"), RATIO),
}
_DEPTH = re.compile(r"depth_to_(ground)?water|(^|_)dtw($|_)|abstich|flurabstand")
_FROM_SENSOR = re.compile(r"(^|_)(depth|pressure|ga[u]?ge_height)($|_)")


def series_key(name: str) -> str:
    """A number that a script has saved as 12345.0 is still 12345."""
    return name_key(re.sub(r"^(\d+)\.0$", r"\1", name))


class SeriesColumns:
    """`name_hint` is the heading that has the names in another layer."""

    def __init__(self, table: Table, time_names: Sequence[str], units: Units, name_hint: str = "") -> None:
        self._table, self._units = table, units
        # A long table is asked for hundreds of series.
        self._texts, self._cells = functools.cache(table.texts), functools.cache(table.cells)
        plain = [*map(name_key, table.headings)]
        self._keys = [name for name in _NAMES if name in plain]
        self._keys += [name for name in _NAMES_IF_TEXT if name in plain and holds_words(table, name)]
        self._has_units = "unit" in plain and holds_words(table, "unit")
        self._headings = table.unused(
            [*time_names, *self._keys, "ms", "seconds", *(["unit"] if self._has_units else [])]
        )
        self._key = self._keys[0] if self._keys else self._likely_key(time_names, name_hint)
        self._value = self._value_column([heading for heading in self._headings if heading != self._key])
        self._rows: dict[str, list[int]] = {}
        if self._key and self._value:
            keys = functools.cache(series_key)
            for row, name in enumerate(self._texts(self._key)):
                self._rows.setdefault(keys(name), []).append(row)
        self._used_names: set[str] = set()
        self._used_headings: set[str] = set()

    def _likely_key(self, time_names: Sequence[str], hint: str) -> str:
        """A column of names under another heading. Numbers are names only where they, or the times, repeat."""
        table = self._table
        if len(self._headings) < 2:
            return ""
        times_repeat = len(set(zip(*map(table.texts, time_names)))) < len(table)
        known = [heading for heading in self._headings if name_key(heading) in (name_key(hint), *NAME_HEADINGS)]
        for heading in known:
            if times_repeat or holds_words(table, heading) or name_key(heading) == name_key(hint):
                return heading
        worded = [heading for heading in self._headings if holds_words(table, heading)] if times_repeat else []
        return worded[0] if len(worded) == 1 else ""

    def _value_column(self, headings: list[str]) -> str:
        """Empty if there are several. Beside the names there may be remarks."""
        values = [heading for heading in headings if split_heading(heading)[0] == "value"] or headings
        if len(values) > 1 and self._key:
            values = [one for one in values if any(self._texts(one)) and not holds_words(self._table, one)]
        return values[0] if len(values) == 1 else ""

    def has(self, name: str) -> bool:
        return bool(name) and (series_key(name) in self._rows or self._table.has(name))

    @functools.cached_property
    def _by_name(self) -> dict[str, str]:
        """The headings of series, with and without their units."""
        stems = {
            stem: heading for heading in self._headings for stem, unit in [split_heading(heading)] if _is_unit(unit)
        }
        return {**stems, **{series_key(heading): heading for heading in self._headings}}

    def named(self, name: str) -> str:
        """What to ask for to get the series that has just this name; or empty if there is none, or it has no value."""
        if (key := series_key(name)) and key in self._rows:
            cells = self._cells(self._value)
            return "" if all(is_blank(cells[row]) for row in self._rows[key]) else name
        heading = self._by_name.get(key, "")
        return heading if heading not in ("", self._key) and not all(map(is_blank, self._cells(heading))) else ""

    def could_be(self, name: str, quantity: Quantity) -> bool:
        """Whether its heading and unit allow it."""
        rows = self._rows.get(series_key(name), [])
        heading = self._value if rows else self._table.heading(name)
        stem, text = split_heading(heading)
        if rows and stem in _OF_KIND and _OF_KIND[stem] != quantity:
            return False
        if not rows and series_key(name) == series_key(heading) and len(text) == 1 and text != "m":
            return True
        if rows and self._has_units:
            text = text or next(filter(None, (self._texts("unit")[row] for row in rows)), "")
        if (unit := parse_unit(text)) is not None:
            return (unit.length, unit.time) == (quantity.length, quantity.time)
        return not _OF_SOLUTES.search(text.lower())

    def read(self, name: str, quantity: Quantity, user: str) -> tuple[IntArray, FloatArray]:
        """The series' rows, and its values there in metres and days."""
        table = self._table
        if series_key(name) in self._rows:
            if "" in self._rows:
                raise table.fault(self._rows[""][0], self._key, tr(". Every row needs the name of its series"))
            rows, heading = self._rows[series_key(name)], self._value
            self._used_names.add(series_key(name))
        elif table.has(name):
            rows, heading = [*range(len(table))], table.heading(name)
        elif self._rows:
            raise InputError(
                tr(
                    "{layer} has no rows for '{name}', which {user} names as its series. Its series are: {names}.",
                    layer=table.label,
                    name=name,
                    user=user,
                    names=quoted(table.texts(self._key)),
                )
            )
        else:
            raise table.lacks(tr("'{name}', which {user} names as its series", name=name, user=user))
        self._used_headings.add(heading)
        self._refuse_mixture(name, heading, rows)
        return np.array(rows), self._values(name, heading, rows, quantity)

    def unused(self) -> list[str]:
        unused = [heading for heading in self._headings if heading not in self._used_headings]
        if self._used_names:
            unused = [heading for heading in unused if heading != self._key]
            names = self._table.texts(self._key)
            unused += [names[rows[0]] for key, rows in self._rows.items() if key not in self._used_names]
        return unused

    def _refuse_mixture(self, name: str, heading: str, rows: list[int]) -> None:
        table, cells = self._table, self._cells(heading)
        for key in self._keys:
            texts = self._texts(key)
            names = [texts[row] for row in rows if texts[row] and not is_blank(cells[row])]
            count = len(set(map(series_key, set(names))))
            # A name of its own for every row is that of a period or a sample.
            if count > 1 and (count < len(names) or split_heading(heading)[0] == "value"):
                raise InputError(
                    tr(
                        "{layer}: '{name}' is not one series, as '{field}' has {names}. Give the table the columns "
                        "'name', 'date' and 'value', and name one of its names as the series.",
                        layer=table.label,
                        name=name,
                        field=key,
                        names=quoted(names),
                    )
                    + " "
                    + tr("If '{field}' only describes the rows, rename or remove it.", field=key)
                )

    def _values(self, name: str, heading: str, rows: list[int], quantity: Quantity) -> FloatArray:
        table, (stem, unit) = self._table, split_heading(heading)
        if unit and name_key(name) == name_key(heading) and self._is_label(stem, unit, quantity):
            table.log.note(
                tr("{layer}: the brackets in '{name}' are part of its name, not a unit.", layer=table.label, name=name)
            )
            unit = ""
        unit = self._unit_in_rows(heading, rows, unit)
        if not unit:
            self._warn_of_unit_in_name(heading, quantity)
        if quantity == LENGTH and _DEPTH.search(stem):
            raise depth_for_level(table.label, heading)
        if quantity == LENGTH and _FROM_SENSOR.search(stem):
            warn_of_reference(table.log, table.label, heading)
        shown = heading if unit and unit == split_heading(heading)[1] else f"{heading} [{unit}]" if unit else heading
        if quantity == RATIO and re.fullmatch(r"(°|º|deg\w*) ?[cf]\w*|kelvin|fahrenheit", unit.lower()):
            values = table.column(heading, rows, shown).numbers(shown, None, record=True)
            if scale := to_celsius(unit):
                table.log.note(tr("{layer}: '{heading}' is turned into °C.", layer=table.label, heading=shown))
            return (values + scale[0]) * scale[1] if scale else values
        # Empty brackets keep those of a name from being read as a unit.
        column = table.column(heading, rows, shown if unit else f"{heading} []")
        return column.numbers(shown, quantity, self._units, record=True)

    def _is_label(self, stem: str, text: str, quantity: Quantity) -> bool:
        """Whether the brackets tell series apart, as in 'Well (A)', which is not in years."""
        others = {other.lower() for key, other in map(split_heading, self._headings) if key == stem}
        if any(text.lower() in pair and pair <= others for pair in _OPPOSITES):
            return True
        if not re.fullmatch(r"[^\W_]|\d+", text):
            return False
        unit = parse_unit(text)
        if unit is None or (unit.length, unit.time) != (quantity.length, quantity.time):
            return True
        return any(
            key == stem and other != text and len(other) == 1 for key, other in map(split_heading, self._headings)
        )

    def _unit_in_rows(self, heading: str, rows: list[int], unit: str) -> str:
        """A column 'unit' gives that of the one column of values."""
        table = self._table
        texts = self._texts("unit") if self._has_units else []
        if not texts or not (given := [row for row in rows if texts[row]]):
            return unit
        if heading != self._value:
            table.log.warn(tr("{layer}: 'unit' is not used. Put each unit in its column's heading.", layer=table.label))
            return unit
        unit = unit or texts[given[0]]
        for text, row in {texts[row]: row for row in reversed(given)}.items():
            if (parse_unit(text) or text) != (parse_unit(unit) or unit):
                raise table.fault(row, "unit", tr(", but its series is in {unit}. Use one unit", unit=unit))
        return unit

    def _warn_of_unit_in_name(self, heading: str, quantity: Quantity) -> None:
        *before, last = re.split(r"[\s_,]+", heading)
        unit = parse_unit(last) if before else None
        fits = unit is not None and (unit.length, unit.time) == (quantity.length, quantity.time) != (0, 0)
        if unit and fits and not np.isclose(unit.factor, quantity.factor(self._units), rtol=1e-9, atol=0):
            self._table.log.warn(
                tr(
                    "{layer}: '{heading}' is read as {usual}. If '{unit}' is its unit, put that in brackets.",
                    layer=self._table.label,
                    heading=heading,
                    usual=quantity.symbol(self._units),
                    unit=last,
                )
            )


def _is_unit(text: str) -> bool:
    """As against a label, as in 'Well (A)' or 'Well (north)'."""
    return "/" in text or text == "m" or (len(text) > 1 and parse_unit(text) is not None)


def holds_words(table: Table, name: str) -> bool:
    texts = {text for text in table.texts(name) if not is_blank(text)}
    return sum(not re.fullmatch(r"[-+\d.,eE ]+", text) for text in texts) > len(texts) / 2
