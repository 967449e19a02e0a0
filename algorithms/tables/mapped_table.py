"""A table some of whose fields come from other columns, from expressions or from constants."""

from __future__ import annotations

import difflib
import functools
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core import InputError, Units
from ...core.arrays import BoolArray, FloatArray
from ...core.language import tr
from ...core.model.rules import ValueRule
from ...core.model.units import RATIO, Quantity
from ...core.words import quoted
from .field_names import SHAPEFILE_LETTERS
from .headings import name_key, split_heading
from .numerals import Ambiguous, decimal_marks, is_blank, parse_number
from .table import Table

_CODE = re.compile(r"0\d+|\d{16,}")
_PAIRS = (("screen_top", "top_depth"), ("screen_bot", "bot_depth"))
_OTHER_FORM = {**dict(_PAIRS), **{second: first for first, second in _PAIRS}}
"""Fields that say the same in two ways, so that setting one is setting both."""


class Replacement(NamedTuple):
    """The `heading` gives the unit."""

    heading: str
    cells: list[object]


class MappedTable(Table):
    """`parameters` has, by field, the parameter that can set it. Make all replacements before filling any field."""

    def __init__(self, table: Table, parameters: Mapping[str, str]) -> None:
        super().__init__(table.log, table.label, table.headings, table.rows, table.places, table.mark)
        self.named_as(table.naming)
        self._parameters = self._finder.parameters = parameters
        self._replaced: dict[str, Replacement] = {}
        self._filled: dict[str, tuple[str, BoolArray]] = {}

    def source_column(self, wanted: str, parameter: str) -> tuple[int, str]:
        """The column that the user means, and its heading with any unit that a shapefile has cut off."""
        found, heading = self._columns_named(wanted), ""
        if not found and wanted[:1] == wanted[-1:] == '"':
            found = self._columns_named(wanted := wanted[1:-1])
        if not found and len(wanted.encode()) > SHAPEFILE_LETTERS:
            found, heading = self._columns_cut_from(wanted), wanted
        if len(found) > 1:
            text = tr(
                "{parameter}: the fields {fields} of {layer} could all be '{name}'. Name one of them exactly.",
                parameter=parameter,
                fields=", ".join(repr(self.headings[index]) for index in found),
                layer=self.label,
                name=wanted,
            )
            raise InputError(text)
        if not found:
            raise self._unknown(wanted, parameter)
        self._finder.spoken_for.add(found[0])
        return found[0], heading or self.headings[found[0]]

    def _columns_named(self, wanted: str) -> list[int]:
        for spell in (str, name_key):
            if found := [index for index, heading in enumerate(self.headings) if spell(heading) == spell(wanted)]:
                return found if wanted else []
        return [index for index, heading in enumerate(self.headings) if split_heading(heading)[0] == name_key(wanted)]

    def _columns_cut_from(self, wanted: str) -> list[int]:
        """A shapefile keeps ten bytes, and numbers the names that are then alike."""
        cut, stem = (wanted.encode()[: SHAPEFILE_LETTERS - less].decode(errors="ignore") for less in (0, 2))
        keys = [*map(name_key, self.headings)]
        if name_key(cut) not in keys:
            return []
        return [index for index, key in enumerate(keys) if key in (name_key(cut), name_key(f"{stem}_1"))]

    def _unknown(self, wanted: str, parameter: str) -> InputError:
        headings = {name_key(heading): heading for heading in self.headings if heading}
        near = [headings[key] for key in difflib.get_close_matches(name_key(wanted), headings, 5, 0.5)]
        text = tr("{parameter}: {layer} has no field '{name}'.", parameter=parameter, layer=self.label, name=wanted)
        if near:
            return InputError(text + " " + tr("The nearest are: {fields}.", fields=quoted(near)))
        there = quoted(headings.values(), 50) or tr("none")
        return InputError(text + " " + tr("Its fields are: {fields}.", fields=there))

    def replace(self, name: str, replacement: Replacement) -> None:
        self._replaced[name] = replacement
        if name in _OTHER_FORM:
            self._replaced.setdefault(_OTHER_FORM[name], Replacement("", [None] * len(self)))
        vars(self).pop("names", None)

    def fill(self, name: str, constant: str) -> None:
        missing = np.array([*map(is_blank, self._own_cells(name))], bool)
        if name in _OTHER_FORM:
            missing &= np.array([*map(is_blank, self._own_cells(_OTHER_FORM[name]))], bool)
        self._filled[name] = constant, missing
        vars(self).pop("names", None)

    def filled(self, name: str) -> int:
        """How many rows take the constant."""
        return int(self._filled[name][1].sum())

    def plain_numbers(self, index: int) -> list[object]:
        """A column with None for its blanks, and numbers for the texts that are. Codes such as 007 stay texts."""
        cells, heading = [row[index] for row in self.rows], self.headings[index]
        marks, unit = functools.cache(lambda: decimal_marks(cells) or self._marks), split_heading(heading)[1]
        values: list[object] = []
        for row, cell in enumerate(cells):
            value = None if is_blank(cell) else cell
            if isinstance(value, str) and not _CODE.fullmatch(value):
                try:
                    value = self._parse(heading, value.strip().removesuffix(unit if unit[:1].isalpha() else ""), marks)
                except Ambiguous as doubt:
                    found = tr("{field} is {value}", field=heading, value=repr(cell))
                    problem = tr(", which {doubt}", doubt=doubt)
                    raise InputError(f"{self.label}, {self.who(row)}: {found}{problem}.") from None
                except ValueError:
                    value = cell
            values.append(value)
        return values

    def heading(self, name: str) -> str:
        return self._replaced[name].heading if name in self._replaced else super().heading(name)

    def has(self, name: str) -> bool:
        return name in self._filled or bool(self.heading(name))

    def _own_cells(self, name: str) -> list[object]:
        return self._replaced[name].cells if name in self._replaced else super().cells(name)

    def cells(self, name: str) -> list[object]:
        if name not in self._filled:
            return self._own_cells(name)
        constant, rows = self._filled[name]
        return [constant if filled else cell for cell, filled in zip(self._own_cells(name), rows.tolist())]

    def _shown(self, row: int, name: str) -> str:
        is_constant = name in self._filled and self._filled[name][1][row]
        is_set = is_constant or (name in self._replaced and self.heading(name))
        return f"{name} ({self._parameters[name]})" if is_set else name

    def lacks(self, wanted: str) -> InputError:
        error = super().lacks(wanted)
        fields = [name for name in re.findall(r"'(\w+)'", wanted) if name in self._parameters]
        if not fields:
            return error
        hint = tr(
            "Or set {parameters} to a constant, to field:NAME or to expression:TEXT.",
            parameters=", ".join(self._parameters[name] for name in fields),
        )
        return InputError(f"{error} {hint}")

    def numbers(
        self, name: str, quantity: Quantity | None = RATIO, units: Units | None = None, rule: ValueRule | None = None,
        faults: dict[int, str] | None = None, *, record: bool = False,
    ) -> FloatArray:  # fmt: skip
        """A constant is in the chosen unit, whatever that of the column whose gaps it fills."""
        if name not in self._filled:
            return super().numbers(name, quantity, units, rule, faults, record=record)
        constant, rows = self._filled[name]
        values = self._numbers_in(self._own_cells(name), name, quantity, units, faults, record=record)
        values[rows] = self._constant(name, constant) * (1 if quantity is None else quantity.factor(units or Units()))
        self._check(values, name, rule)
        return values

    def _constant(self, name: str, text: str) -> float:
        parameter = self._parameters[name]
        try:
            return parse_number(text, "" if "," in text else ".")
        except Ambiguous as doubt:
            raise InputError(tr("{name} is '{text}', which {doubt}.", name=parameter, text=text, doubt=doubt)) from None
        except ValueError:
            problem = tr("{name} is '{text}', which is not a number.", name=parameter, text=text)
            raise InputError(
                problem + " " + tr("Write a field as field:NAME, and a formula as expression:TEXT.")
            ) from None
