"""A table's columns as numbers, texts or dates, with errors that name the row and the value."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, Protocol

import numpy as np

from ...core import InputError, Units
from ...core._arrays import Array
from ...core._checks import Rule
from ...core._language import tr
from ...core._units import RATIO, Quantity
from ...core._words import quoted
from .dates import date_readings
from .fields import FieldFinder, Naming
from .headings import parse_unit, split_heading, to_celsius
from .numerals import Ambiguous, decimal_marks, has_two_readings, is_blank, parse_number, tidy


class Log(Protocol):
    def note(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...


class Table:
    """`label` names the parameter and the layer. `places` say in English where each row is, such as "line 4".

    `mark` is the decimal mark that the file's form suggests: a point, a comma, or empty for no telling.
    """

    def __init__(
        self, log: Log, label: str, headings: Sequence[str], rows: Sequence[Sequence[Any]], places: Sequence[str],
        mark: str = ".",
    ) -> None:  # fmt: skip
        self.log, self.label, self.headings, self.rows = log, label, list(headings), rows
        self._places, self._mark = places, mark
        self.naming, self._finder = Naming.FIELDS, FieldFinder(self)

    def named_as(self, naming: Naming) -> Table:
        """Call before any field is looked up."""
        self.naming, self._finder = naming, FieldFinder(self)
        return self

    def __len__(self) -> int:
        return len(self.rows)

    def _find(self, name: str) -> int | None:
        return self._finder.find(name)

    def _heading(self, name: str) -> str:
        return "" if (index := self._find(name)) is None else self.headings[index]

    def has(self, name: str) -> bool:
        return self._find(name) is not None

    def lacks(self, wanted: str) -> InputError:
        there = quoted((heading for heading in self.headings if heading), 50) or tr("none")
        return InputError(
            tr(
                "{layer} has no field {wanted}. Its fields are: {fields}. Add or rename a field.",
                layer=self.label,
                wanted=wanted,
                fields=there,
            )
        )

    def require(self, *names: str) -> None:
        for name in names:
            if not self.has(name):
                raise self.lacks(f"'{name}'")

    def unused(self, known: Iterable[str]) -> list[str]:
        return self._finder.unused(known)

    def cells(self, name: str) -> list[Any]:
        index = self._find(name)
        return [None] * len(self) if index is None else [row[index] for row in self.rows]

    def without(self, rows: Array, name: str) -> Table:
        """A copy with the field emptied in the marked rows."""
        index = self._find(name)
        kept = [
            [None if skip and at == index else cell for at, cell in enumerate(row)]
            for row, skip in zip(self.rows, rows)
        ]
        return Table(self.log, self.label, self.headings, kept, self._places, self._mark).named_as(self.naming)

    def texts(self, name: str) -> list[str]:
        """Empty where a cell is."""
        return [_as_text(value) for value in self.cells(name)]

    @functools.cached_property
    def names(self) -> list[str]:
        return [name or place for name, place in zip(self.texts("name"), self._places)]

    def fault(self, row: int, name: str, problem: str) -> InputError:
        place, title = self._places[row], self.names[row]
        value = _as_text(self.cells(name)[row])
        who = shown_place(place) if title == place else f"'{title}' ({shown_place(place)})"
        found = tr("{field} is {value}", field=name, value=repr(value)) if value else tr("{field} is empty", field=name)
        return InputError(f"{self.label}, {who}: {found}{problem}.")

    def refuse(self, where: Array, name: str, problem: str) -> None:
        if np.any(where):
            raise self.fault(int(np.argmax(where)), name, problem)

    def factor(self, name: str, quantity: Quantity, units: Units) -> float:
        """Turns the column into metres and days. A unit in its heading wins over the chosen one."""
        heading = self._heading(name)
        if not (text := split_heading(heading)[1]):
            return quantity.factor(units)
        unit, usual = parse_unit(text), quantity.symbol(units) or tr("plain numbers")
        if unit is None:
            self.log.warn(
                tr(
                    "{layer}: '{unit}' in '{heading}' is not a known unit, so it is read as {usual}.",
                    layer=self.label,
                    unit=text,
                    heading=heading,
                    usual=usual,
                )
            )
            return quantity.factor(units)
        if (unit.length, unit.time) != (quantity.length, quantity.time):
            raise InputError(
                tr(
                    "{layer}: the unit in '{heading}' does not fit. It must be one like {usual}.",
                    layer=self.label,
                    heading=heading,
                    usual=usual,
                )
            )
        if not np.isclose(unit.factor, quantity.factor(units), rtol=1e-9, atol=0):
            self.log.note(
                tr(
                    "{layer}: '{heading}' is read in {unit}, as its heading says, not as {usual}.",
                    layer=self.label,
                    heading=heading,
                    unit=text,
                    usual=usual,
                )
            )
        return unit.factor

    def numbers(
        self, name: str, quantity: Quantity | None = RATIO, units: Units | None = None, rule: Rule | None = None,
        faults: dict[int, str] | None = None,
    ) -> Array:  # fmt: skip
        """In metres and days, or as written if `quantity` is None. NaN where a cell is empty or the field missing.

        Given `faults`, a cell that is no number is described there by its row, instead of being refused.
        """
        cells, unit = self.cells(name), split_heading(self._heading(name))[1]
        suffix = unit if unit[:1].isalpha() or unit[:1] in "%°" else ""
        values = np.full(len(cells), np.nan)
        marks = functools.cache(lambda: decimal_marks(cells) or self._marks)
        for row, cell in enumerate(cells):
            if type(cell) in (float, int):
                values[row] = cell
            elif not is_blank(cell):
                try:
                    values[row] = self._parse(name, str(cell).strip().removesuffix(suffix).strip(), marks)
                except ValueError as error:
                    ambiguous = isinstance(error, Ambiguous)
                    problem = tr(", which {doubt}", doubt=error) if ambiguous else tr(", which is not a number")
                    if faults is None:
                        raise self.fault(row, name, problem if ambiguous else problem + tr(". Correct it")) from None
                    place = shown_place(self._places[row])
                    found = tr("its {field} is '{value}' ({place})", field=name, value=_as_text(cell), place=place)
                    faults[row] = found + problem
        self.refuse(np.isinf(values), name, tr(", which is not a finite number"))
        if quantity is not None:
            values *= self.factor(name, quantity, units or Units())
        elif name == "temperature" and (scale := to_celsius(unit)):
            self.log.note(tr("{layer}: '{heading}' is turned into °C.", layer=self.label, heading=self._heading(name)))
            values = (values + scale[0]) * scale[1]
        if rule is not None:
            self.refuse(~np.isnan(values) & ~rule[0](values), name, tr(". It must be {wanted}", wanted=rule[1]))
        return values

    def _parse(self, name: str, text: str, marks: Any) -> float:
        mark = "."
        if has_two_readings(text):
            own = "," if "," in text else "."
            mark = next(iter(marks())) if len(marks()) == 1 else own if own == self._mark and not marks() else ""
            if mark not in ("", own):
                self.log.note(
                    tr(
                        "{layer}: the '{mark}' in {field} separates thousands, going by the other numbers.",
                        layer=self.label,
                        mark=own,
                        field=name,
                    )
                )
        return parse_number(text, mark)

    @functools.cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for row in self.rows for cell in row)

    def holds_dates(self, name: str) -> bool:
        first = next((cell for cell in self.cells(name) if not is_blank(cell)), "")
        return bool(date_readings(str(first)))

    def dates(self, name: str) -> list[datetime]:
        """One order of day and month must fit the whole column."""
        readings = [date_readings(text) for text in self.texts(name)]
        orders = {"dmy", "mdy"}
        for row, reading in enumerate(readings):
            if not (orders := orders & set(reading)):
                raise self.fault(row, name, tr(", which is not a date like those above it. Write dates as 2024-03-31"))
        for row, reading in enumerate(readings):
            if len({reading[order] for order in orders}) > 1:
                first, second = (f"{reading[order]:%Y-%m-%d}" for order in sorted(orders))
                problem = tr(
                    ", which is ambiguous: it could be {first} or {second}. Write dates in that form",
                    first=first,
                    second=second,
                )
                raise self.fault(row, name, problem)
        return [reading[min(orders)] for reading in readings]


def shown_place(place: str) -> str:
    """Places are kept in English, as they also name the rows that have no name, in outputs and for scripts."""
    word, _, number = place.partition(" ")
    shown = {
        "line": tr("line {number}", number=number),
        "row": tr("row {number}", number=number),
        "feature": tr("feature {number}", number=number),
    }
    return shown.get(word, place)


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}"
    return "" if value is None else tidy(str(value))
