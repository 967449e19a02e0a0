"""Finds when each row of a table is: in a column of times or of dates, or in one of dates and one of clock times."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...core.arrays import FloatArray
from ...core.language import tr
from .dates import DateFault, is_date, read_dates
from .headings import split_heading
from .numerals import is_blank
from .table import Table

_DATES = (
    "date", "datetime", "date_time", "date/time", "date_/_time", "date_and_time", "date_&_time", "timestamp",
    "time_stamp", "datum", "datum/zeit", "datum/uhrzeit", "datum_zeit", "zeitstempel", "mess_datum", "peildatum",
    "datum/tijd", "data", "data/hora", "data_e_hora", "fecha", "date/heure", "date_heure",
)  # fmt: skip
_CLOCKS = ("time", "uhrzeit", "zeit", "hora", "heure", "tijd")
TIME_HEADINGS = (*_DATES, "time")
# Spreadsheets put a clock time on their day zero, or write it as a duration.
_DAY_ZERO = re.compile(r"^(1899|190[034])[-/]\d\d[-/]\d\d[ T]")
_DURATION = re.compile(r"^PT(\d+)H(\d\d)M([\d.]+)S$")
_CLOCK = re.compile(r"\d{1,2}:\d\d")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """`clock` names the column that has the time of day for each date in `name`, if there is one."""

    table: Table
    name: str
    clock: str = ""

    @property
    def names(self) -> list[str]:
        return [name for name in (self.name, self.clock) if name]

    @functools.cached_property
    def holds_dates(self) -> bool:
        return bool(self.clock) or self.table.holds_dates(self.name)

    def dates(self) -> list[datetime]:
        texts = self.table.texts(self.name)
        if self.clock:
            clocks = _clock_times(self.table, self.clock)
            wrong = [bool(clock) and not is_date(f"2000-01-01 {clock}") for clock in clocks]
            self.table.refuse(wrong, self.clock, tr(", which is not a time of day. Write it as 14:30"))
            texts = [
                day if not clock or clock in day else f"{_MIDNIGHT.sub('', day)} {clock}"
                for day, clock in zip(texts, clocks)
            ]
        return self.table.dates(self.name, texts)

    def numbers(self) -> FloatArray:
        """As written. Beside dates they must rise with those, or they are times of day, such as 1430."""
        table, written = self.table, self.table.numbers(self.name, None)
        if self.name == "time" and (name := _date_column(table)) and table.holds_dates(name):
            days = table.texts(name)
            first_day: dict[float, str] = {}
            again = [first_day.setdefault(time, day) != day for time, day in zip(written.tolist(), days)]
            zeros = [bool(re.fullmatch(r"0\d{3}|0\d{5}", text)) for text in table.texts("time")]
            problem = tr(
                ", which beside '{date}' looks like a time of day. Write it as 14:30, or remove one of the two columns",
                date=name,
            )
            table.refuse(np.array(again) | zeros | _run_backwards(written, days), "time", problem)
            table.log.note(tr("{layer}: 'time' is used, and not '{date}'.", layer=table.label, date=name))
        return written


def _run_backwards(times: FloatArray, days: list[str]) -> FloatArray:
    """The rows that have a greater time than another row, but an earlier date."""
    backwards = np.zeros(len(times), bool)
    if (np.diff(times) < 0).any():
        rows = [row for row in np.argsort(times, kind="stable").tolist() if days[row] and not np.isnan(times[row])]
        texts = [*dict.fromkeys(days[row] for row in rows)]
        try:
            dates = dict(zip(texts, read_dates(texts).values)) if texts else {}
        except DateFault:
            return backwards
        backwards[rows[1:]] = [dates[days[later]] < dates[days[earlier]] for earlier, later in zip(rows, rows[1:])]
    return backwards


def find_time_column(table: Table) -> TimeColumn | None:
    if not (date := _date_column(table)):
        return next((TimeColumn(table, name) for name in ("time", "date") if any(table.texts(name))), None)
    clocks = _present(table, _CLOCKS)
    for clock in clocks:
        if any(map(_CLOCK.match, _clock_times(table, clock))):
            return TimeColumn(table, date, clock)
        if clock != "time" and any(_clock_times(table, clock)):
            table.log.warn(
                tr(
                    "{layer}: '{field}' is not read as the time of day. If it is that, write it as 14:30.",
                    layer=table.label,
                    field=table.heading(clock),
                )
            )
    return TimeColumn(table, "time" if "time" in clocks and not all(map(is_blank, table.cells("time"))) else date)


def _present(table: Table, names: tuple[str, ...]) -> list[str]:
    keys = [split_heading(heading)[0] for heading in table.headings]
    return [name for name in names if keys.count(name) == 1 or (name in ("date", "time") and name in keys)]


def _date_column(table: Table) -> str:
    """Headings other than 'date' may mean something else, such as a vertical datum, and so must hold dates."""
    names = _present(table, _DATES)
    return next((name for name in names if (any(table.texts(name)) if name == "date" else table.holds_dates(name))), "")


def _clock_times(table: Table, name: str) -> list[str]:
    return ["" if is_blank(text) else _DURATION.sub(r"\1:\2:\3", _DAY_ZERO.sub("", text)) for text in table.texts(name)]
