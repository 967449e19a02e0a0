"""Time: the schedule of steps, and the columns of a table of series."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from ...core import InputError, Schedule, Series, Units
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.units import PUMPING, TIME, Quantity
from ...core.ranks import serious
from ...core.words import quoted
from ..context.run_context import RunContext
from ..tables.dates import AmbiguousDate, DateFault, read_dates
from ..tables.headings import split_heading
from ..tables.series_columns import NAME_HEADINGS, SeriesColumns, series_key
from ..tables.series_rows import has_dates_as_headings, in_long_form
from ..tables.time_columns import TIME_HEADINGS, TimeColumn, find_time_column
from .sources import read_table

_SERIAL_DATES = (18_000, 75_000)  # the years 1950 to 2100
_EARLIEST_YEAR = 1800
_TOLD_SINGLY = 5  # series with one fault; the rest are listed together


def read_start_date(run: RunContext) -> datetime | None:
    if not (text := run.text("START_DATE")):
        return None
    try:
        (start,), assumed = read_dates([text])
    except AmbiguousDate:
        raise InputError(
            tr(
                "START_DATE is '{text}', which is ambiguous: its parts could be swapped. Write it as 2024-03-31.",
                text=text,
            )
        ) from None
    except DateFault:
        raise InputError(
            tr("START_DATE is '{text}', which is not a date. Write it as 2024-03-31.", text=text)
        ) from None
    if assumed:
        run.note(tr("START_DATE is '{text}', which is read as {date}.", text=text, date=start))
    return start


def read_schedule(run: RunContext, units: Units, start: datetime | None) -> Schedule | None:
    if not (duration := run.number("DURATION", least=0)):
        return None
    days = duration * TIME.factor(units)
    if start is not None and days > (datetime.max - start).days:
        raise InputError(
            tr("DURATION is {duration:g}, which runs past the year 9999. Leave START_DATE empty.", duration=duration)
        )
    centred = run.choice("TIME_SCHEME") == "crank-nicolson"
    steps, growth = run.count("TIME_STEPS"), run.number("STEP_GROWTH", above=0)
    date = start.isoformat() if start else ""
    return Schedule(days, steps, growth, centred, date, "mean" if run.choice("START") == "mean" else "first")


def date_at(start_date: str, days: float) -> datetime:
    return datetime.fromisoformat(start_date) + timedelta(seconds=round(days * 86400))


def _is_among_first(names: list[str], name: str) -> bool:
    names.append(name)
    return len(names) <= _TOLD_SINGLY


class SeriesTable:
    """Hands out the columns of TIME_SERIES as they are asked for, as only their use says what unit they are in."""

    def __init__(self, run: RunContext, units: Units, start: datetime | None, name_hint: str = "") -> None:
        """`name_hint` is the heading that has the wells' names in their own layer."""
        self._run, self._units, self.start = run, units, start
        self._indices: dict[tuple[str, Quantity], int] = {}
        self.series: list[Series] = []
        self._columns: SeriesColumns | None = None
        self._late: list[str] = []
        self._gappy: list[str] = []
        if (table := read_table(run, "TIME_SERIES", TIME_HEADINGS)) is not None:
            if has_dates_as_headings(table) or find_time_column(table) is None:
                table = in_long_form(read_table(run, "TIME_SERIES", NAME_HEADINGS) or table, name_hint) or table
            self._time = find_time_column(table) or TimeColumn(table, "date" if table.has("date") else "time")
            table.require(self._time.name)
            self._columns = SeriesColumns(table, self._time.names, units, name_hint)
            self._times = self._read_times(self._time)

    def _read_times(self, column: TimeColumn) -> FloatArray:
        table, name = column.table, column.name
        if column.holds_dates:
            dates = column.dates()
            if self.start is None:
                self.start = min(dates)
                self._run.note(
                    tr("No START_DATE was given, so time 0 is the series' first date, {date}.", date=self.start)
                )
            times = np.array([(date - self.start) / timedelta(days=1) for date in dates])
        else:
            written = column.numbers()
            table.refuse(np.isnan(written), name, tr(". Every row needs a time"))
            times = written * table.factor(name, TIME, self._units)
            duration = (self._run.number("DURATION") or 0) * TIME.factor(self._units)
            serial = _SERIAL_DATES[0] < written.min() and written.max() < _SERIAL_DATES[1] and times.min() > duration
            table.refuse(
                serial, name, tr(", after the run's end. If it is a spreadsheet's number for a date, save it as a date")
            )
            table.refuse(
                name != "time" and written.min() > _EARLIEST_YEAR and times.min() > duration,
                name,
                tr(", which is not a date. Write dates as 2024-03-31"),
            )
        return times

    def has(self, name: str) -> bool:
        return self._columns is not None and self._columns.has(name)

    def named(self, name: str) -> str:
        """What to ask for to get the series that has just this name, or empty."""
        return "" if self._columns is None else self._columns.named(name)

    def could_be(self, name: str, quantity: Quantity) -> bool:
        """Whether its unit allows it, and nothing has read it as something else."""
        keys = {series_key(name), split_heading(name)[0]}
        is_other = any(read_as != quantity and series_key(used) in keys for used, read_as in self._indices)
        return self._columns is not None and not is_other and self._columns.could_be(name, quantity)

    def is_among(self, name: str, quantity: Quantity, known: Sequence[Series]) -> bool:
        """Whether it is a model's series of that name once more, as when one table is given to two algorithms."""
        keys = {series_key(name), split_heading(name)[0]}
        namesakes = [one for one in known if {series_key(one.name), split_heading(one.name)[0]} & keys]
        if self._columns is None or not (namesakes and self.could_be(name, quantity)):
            return False
        values = self._columns.read(name, quantity, name)[1]
        return any({*one.values} == {*values[~np.isnan(values)]} for one in namesakes)

    def ends_early(self, series: Series) -> bool:
        """Whether the table and the run go on after its last time for much longer than it ever pauses."""
        end = min(self._times.max(), (self._run.number("DURATION") or 0) * TIME.factor(self._units))
        return len(series.times) > 1 and bool(end - series.times[-1] > 1.5 * np.diff(series.times).max())

    def index(self, name: str, quantity: Quantity, user: str) -> int:
        """The place in `series` of a column, read as `quantity`. `user` names whatever asked for it."""
        if (name, quantity) not in self._indices:
            self.series.append(self._read(name, quantity, user))
            self._indices[name, quantity] = len(self.series) - 1
        return self._indices[name, quantity]

    def _read(self, name: str, quantity: Quantity, user: str) -> Series:
        if self._columns is None:
            raise InputError(
                tr("{user} names the series '{name}', but no TIME_SERIES table was given.", user=user, name=name)
            )
        table = self._time.table
        own, read = self._columns.read(name, quantity, user)
        values = np.full(len(table), np.nan)
        values[own] = read
        if (np.diff(self._times[own]) < 0).any():
            self._run.note(tr("{layer}: the rows are not in order of time, and have been sorted.", layer=table.label))
        rows = own[np.argsort(self._times[own], kind="stable")]
        rows = rows[~np.isnan(values[rows])]
        if not len(rows):
            raise InputError(
                tr("{layer}: the column '{name}' is empty. Give it at least one value.", layer=table.label, name=name)
            )
        if len(rows) < len(own) and _is_among_first(self._gappy, name):
            self._run.note(
                tr(
                    "{layer}: '{name}' has {count} gap(s), which are passed over.",
                    layer=table.label,
                    name=name,
                    count=len(own) - len(rows),
                )
            )
        repeated = np.diff(self._times[rows]) == 0
        if (clash := repeated & (np.diff(values[rows]) != 0)).any():
            raise table.fault(
                rows[1:][clash][0], self._time.name, tr(", as in another row with another {name}. Keep one", name=name)
            )
        rows = rows[np.concatenate([[True], ~repeated])]
        if (first := self._times[rows[0]]) > 0 and _is_among_first(self._late, name):
            when = TIME.show(first, self._units)
            self._run.warn(
                tr(
                    "{layer}: '{name}' begins at {time}, and its first value is used before then.",
                    layer=table.label,
                    name=name,
                    time=when,
                )
                + (" " + tr("If the well was idle until then, begin its series with 0.") if quantity == PUMPING else "")
            )
        if (last := self._times[rows[-1]]) < 0:
            text = tr(
                "{layer}: '{name}' ends {time} before the run starts. Check START_DATE.",
                layer=table.label,
                name=name,
                time=TIME.show(-last, self._units),
            )
            self._run.warn(serious(text))
        return Series(name, self._times[rows], values[rows], self._run.choice("INTERPOLATION") == "linear")

    def report_unused(self) -> None:
        """Call when all have been read."""
        if late := self._late[_TOLD_SINGLY:]:
            self._run.warn(tr("These series begin late too: {names}.", names=quoted(late)))
        if gappy := self._gappy[_TOLD_SINGLY:]:
            self._run.note(tr("These series have gaps too: {names}.", names=quoted(gappy)))
        if self._columns is not None and (unused := self._columns.unused()):
            self._run.warn(
                tr(
                    "{layer}: nothing names {names} as its series, so it is not used.",
                    layer=self._time.table.label,
                    names=quoted(unused),
                )
            )
