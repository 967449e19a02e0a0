"""A table's columns as numbers, texts or dates, with errors that name the row and the value."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Callable

import numpy as np

from ...core import InputError, Units
from ...core.arrays import ArrayLike, BoolArray, FloatArray
from ...core.language import tr
from ...core.log import Log
from ...core.model.rules import ValueRule
from ...core.model.units import LENGTH, RATIO, Quantity
from ...core.ranks import serious
from ...core.words import listing, quoted
from .column_units import is_level, unit_factor
from .dates import DateFault, is_date, read_dates
from .fields import FieldFinder, Naming
from .headings import parse_unit, split_heading, to_celsius
from .no_values import find_suspects, is_no_value_word
from .numerals import Ambiguous, decimal_marks, has_two_readings, is_blank, parse_number, tidy

# Here a large number of nines is a place, a moment, or a way to say 'very large'.
_OPEN_ENDED = (
    "time", "date", "x", "y", "days", "radius", "low", "high", "weight", "error", "cond", "resistance", "half_life",
)  # fmt: skip
_FLOWS = ("pumping", "inflow", "diversion", "gain", "power", "min_pumping", "max_pumping")
# Most numbers can be read in only one way, and quickly. 1.500 is not among them.
_PLAIN = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d{1,15}(?:\.\d+)?", re.ASCII)


class Table:
    """`label` names the parameter and the layer. `places` say in English where each row is, such as "line 4".

    `mark` is the decimal mark that the file's form suggests: a point, a comma, or empty for no telling.
    """

    def __init__(
        self, log: Log, label: str, headings: Sequence[str], rows: Sequence[Sequence[object]], places: Sequence[str],
        mark: str = ".",
    ) -> None:  # fmt: skip
        self.log, self.label, self.headings, self.rows = log, label, list(headings), rows
        self.places, self.mark = places, mark
        self._whole: Table | None = None
        self.naming, self._finder = Naming.FIELDS, FieldFinder(self)

    def named_as(self, naming: Naming) -> Table:
        """Call before any field is looked up."""
        self.naming, self._finder = naming, FieldFinder(self)
        return self

    def __len__(self) -> int:
        return len(self.rows)

    def _find(self, name: str) -> int | None:
        return self._finder.find(name)

    def heading(self, name: str) -> str:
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

    def cells(self, name: str) -> list[object]:
        index = self._find(name)
        return [None] * len(self) if index is None else [row[index] for row in self.rows]

    def without(self, rows: BoolArray, name: str) -> Table:
        """A copy with the field emptied in the marked rows."""
        index = self._find(name)
        kept = [
            [None if skip and at == index else cell for at, cell in enumerate(row)]
            for row, skip in zip(self.rows, rows)
        ]
        return Table(self.log, self.label, self.headings, kept, self.places, self.mark).named_as(self.naming)

    def with_rows(self, rows: Sequence[int]) -> Table:
        kept, places = [self.rows[row] for row in rows], [self.places[row] for row in rows]
        return Table(self.log, self.label, self.headings, kept, places, self.mark).named_as(self.naming)

    def column(self, name: str, rows: Sequence[int], heading: str) -> Table:
        """Some rows of one field, under a heading of its own."""
        index = self._find(name)
        kept = [[None if index is None else self.rows[row][index]] for row in rows]
        places = [self.places[row] for row in rows]
        part = Table(self.log, self.label, [heading], kept, places, self.mark).named_as(Naming.SERIES)
        part._whole = self
        return part

    def column_at(self, index: int, heading: str) -> Table:
        """One column under a heading of its own."""
        part = Table(self.log, self.label, [heading], [[row[index]] for row in self.rows], self.places, self.mark)
        part._whole = self
        return part.named_as(Naming.SERIES)

    def texts(self, name: str) -> list[str]:
        """Empty where a cell is."""
        return [_as_text(value) for value in self.cells(name)]

    @functools.cached_property
    def names(self) -> list[str]:
        return [name or place for name, place in zip(self.texts("name"), self.places)]

    def who(self, row: int) -> str:
        place, title = self.places[row], self.names[row]
        return shown_place(place) if title == place else f"'{title}' ({shown_place(place)})"

    def _shown(self, row: int, name: str) -> str:
        return name

    def fault(self, row: int, name: str, problem: str) -> InputError:
        value, name = _as_text(self.cells(name)[row]), self._shown(row, name)
        found = tr("{field} is {value}", field=name, value=repr(value)) if value else tr("{field} is empty", field=name)
        return InputError(f"{self.label}, {self.who(row)}: {found}{problem}.")

    def refuse(self, where: ArrayLike, name: str, problem: str) -> None:
        if np.any(where):
            raise self.fault(int(np.argmax(where)), name, problem)

    def factor(self, name: str, quantity: Quantity, units: Units) -> float:
        """Turns the column into metres and days. A unit in its heading wins over the chosen one."""
        level = self._holds_levels(name, quantity)
        return unit_factor(self.log, self.label, self.heading(name), quantity, units, level=level, field=name)

    def _holds_levels(self, name: str, quantity: Quantity | None) -> bool:
        return quantity == LENGTH and (self.naming is Naming.SERIES or is_level(name))

    def numbers(
        self, name: str, quantity: Quantity | None = RATIO, units: Units | None = None, rule: ValueRule | None = None,
        faults: dict[int, str] | None = None, *, record: bool = False,
    ) -> FloatArray:  # fmt: skip
        """In metres and days, or as written if `quantity` is None. NaN where a cell is empty or the field missing.

        Given `faults`, a cell that is no number is described there by its row, instead of being refused.
        A `record` follows something through time, which makes a mark for no value easier to tell.
        """
        values = self._numbers_in(self.cells(name), name, quantity, units, faults, record=record)
        self._check(values, name, rule)
        return values

    def _check(self, values: FloatArray, name: str, rule: ValueRule | None) -> None:
        if rule is not None:
            self.refuse(~np.isnan(values) & ~rule.allows(values), name, tr(". It must be {wanted}", wanted=rule.wanted))

    def _numbers_in(
        self, cells: list[object], name: str, quantity: Quantity | None, units: Units | None,
        faults: dict[int, str] | None, *, record: bool,
    ) -> FloatArray:  # fmt: skip
        unit = split_heading(self.heading(name))[1]
        suffix = unit if unit[:1].isalpha() or unit[:1] in "%°" else ""
        values = np.full(len(cells), np.nan)
        marks = functools.cache(lambda: decimal_marks(cells) or self._marks)
        words = []
        for row, cell in enumerate(cells):
            if type(cell) in (float, int):
                values[row] = cell
            elif type(cell) is str and _PLAIN.fullmatch(cell):
                values[row] = float(cell)
            elif not is_blank(cell):
                try:
                    values[row] = self._parse(name, str(cell).strip().removesuffix(suffix).strip(), marks)
                except ValueError as error:
                    if record and is_no_value_word(_as_text(cell)):
                        words.append(_as_text(cell))
                        continue
                    ambiguous = isinstance(error, Ambiguous)
                    problem = tr(", which {doubt}", doubt=error) if ambiguous else tr(", which is not a number")
                    if faults is None:
                        raise self.fault(row, name, problem if ambiguous else problem + tr(". Correct it")) from None
                    place = shown_place(self.places[row])
                    found = tr("its {field} is '{value}' ({place})", field=name, value=_as_text(cell), place=place)
                    faults[row] = found + problem
        self.refuse(np.isinf(values), name, tr(", which is not a finite number"))
        if words:
            self.log.warn(
                tr(
                    "{layer}: {field} has {words} in {count:,} row(s), which count as empty.",
                    layer=self.label,
                    field=name,
                    words=quoted(words),
                    count=len(words),
                )
            )
        self._reject_marks(name, values, quantity, faults, record=record)
        if quantity is not None:
            values *= self.factor(name, quantity, units or Units())
        elif name == "temperature" and (scale := to_celsius(unit)):
            self.log.note(tr("{layer}: '{heading}' is turned into °C.", layer=self.label, heading=self.heading(name)))
            values = (values + scale[0]) * scale[1]
        elif unit and name in ("conc", "low", "high"):
            self.log.note(
                tr(
                    "{layer}: the unit in '{heading}' is not converted. The numbers are used as they stand.",
                    layer=self.label,
                    heading=self.heading(name),
                )
            )
        return values

    def _reject_marks(
        self, name: str, values: FloatArray, quantity: Quantity | None, faults: dict[int, str] | None, *, record: bool
    ) -> None:
        """Refuses such values as -9999, unless the column's others make them credible."""
        marks, doubts = find_suspects(
            values,
            level=self._holds_levels(name, quantity),
            flow=name in _FLOWS or (record and quantity is not None and quantity.time < 0),
            record=record,
            open_ended=not record and name in _OPEN_ENDED,
        )
        problem = tr(", which looks like a mark for no value")
        if faults is None:
            self.refuse(marks, name, problem + tr(". Empty it or, if it is true, change its last digit"))
        else:
            for row in np.flatnonzero(marks).tolist():
                value, place = f"{values[row]:g}", shown_place(self.places[row])
                faults[row] = tr("its {field} is '{value}' ({place})", field=name, value=value, place=place) + problem
            values[marks] = np.nan
        if doubts.any():
            text = tr(
                "{layer}: {field} is {values} in {places}, and is used so. If that marks no value, empty it.",
                layer=self.label,
                field=name,
                values=listing(f"{value:g}" for value in np.unique(values[doubts])),
                places=listing((shown_place(self.places[row]) for row in np.flatnonzero(doubts).tolist()), 5),
            )
            self.log.warn(serious(text))

    def _parse(self, name: str, text: str, marks: Callable[[], set[str]]) -> float:
        mark = "."
        if has_two_readings(text):
            own = "," if "," in text else "."
            mark = next(iter(marks())) if len(marks()) == 1 else own if own == self.mark and not marks() else ""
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
        return decimal_marks(cell for row in self.rows for cell in row) if self._whole is None else self._whole._marks

    def holds_dates(self, name: str) -> bool:
        """Numbers such as 20240301 are dates, unless the heading gives them a unit or they are not all dates."""
        texts = (_as_text(cell) for cell in self.cells(name) if not is_blank(cell))
        if not is_date(first := next(texts, "")):
            return False
        if first.isdigit() and name == "time":
            return not parse_unit(split_heading(self.heading(name))[1]) and all(map(is_date, texts))
        return True

    def dates(self, name: str, texts: Sequence[str] = ()) -> list[datetime]:
        """`texts` stand in for the field's own, as when they have been joined to clock times."""
        try:
            dates, assumed = read_dates(texts or self.texts(name), split_heading(self.heading(name))[1])
        except DateFault as fault:
            raise self.fault(fault.row, name, fault.problem) from None
        if assumed:
            self.log.note(
                tr(
                    "{layer}: the dates are read as {first} to {last}. If that is wrong, write them in that form.",
                    layer=self.label,
                    first=f"{min(dates):%Y-%m-%d}",
                    last=f"{max(dates):%Y-%m-%d}",
                )
            )
        return dates


def shown_place(place: str) -> str:
    """Places are kept in English, as they also name the rows that have no name, in outputs and for scripts."""
    word, _, number = place.partition(" ")
    shown = {
        "line": tr("line {number}", number=number),
        "row": tr("row {number}", number=number),
        "feature": tr("feature {number}", number=number),
    }
    return shown.get(word, place)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}"
    return "" if value is None else tidy(str(value))
