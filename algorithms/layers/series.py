"""Time: the schedule of steps, and the columns of a table of series."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from ...core import InputError, Schedule, Series, Units
from ...core._arrays import Array
from ...core._language import tr
from ...core._units import TIME, Quantity
from ...core._words import quoted
from .dates import date_readings
from .headings import split_heading
from .sources import read_table
from .table import Table

if TYPE_CHECKING:
    from ..run import Run

_TIME_NAMES = ("time", "date")
_SERIAL_DATES = (18_000, 75_000)  # the years 1950 to 2100


def read_start_date(run: Run) -> datetime | None:
    if not (text := run.text("START_DATE")):
        return None
    readings = set(date_readings(text).values())
    if not readings:
        raise InputError(tr("START_DATE is '{text}', which is not a date. Write it as 2024-03-31.", text=text))
    if len(readings) > 1:
        raise InputError(
            tr(
                "START_DATE is '{text}', which is ambiguous: day and month could be swapped. Write it as 2024-03-31.",
                text=text,
            )
        )
    return readings.pop()


def read_schedule(run: Run, units: Units, start: datetime | None) -> Schedule | None:
    if not (duration := run.number("DURATION", least=0)):
        return None
    days = duration * TIME.factor(units)
    if start is not None and days > (datetime.max - start).days:
        raise InputError(
            tr("DURATION is {duration:g}, which runs past the year 9999. Leave START_DATE empty.", duration=duration)
        )
    centred = run.choice("TIME_SCHEME") == "crank-nicolson"
    steps, growth = run.count("TIME_STEPS"), run.number("STEP_GROWTH", above=0)
    return Schedule(days, steps, growth, centred, start.isoformat() if start else "")


def date_at(start_date: str, days: float) -> datetime:
    return datetime.fromisoformat(start_date) + timedelta(seconds=round(days * 86400))


class SeriesTable:
    """Hands out the columns of TIME_SERIES as they are asked for, as only their use says what unit they are in."""

    def __init__(self, run: Run, units: Units, start: datetime | None) -> None:
        self._run, self._units, self.start = run, units, start
        self._table = read_table(run, "TIME_SERIES", _TIME_NAMES)
        self._indices: dict[tuple[str, Quantity], int] = {}
        self.series: list[Series] = []
        if self._table is not None:
            self._time_name = next(filter(self._table.has, _TIME_NAMES), "time")
            self._table.require(self._time_name)
            self._times = self._read_times(self._table)

    def _read_times(self, table: Table) -> Array:
        name = self._time_name
        if table.holds_dates(name):
            dates = table.dates(name)
            if self.start is None:
                self.start = min(dates)
                self._run.note(
                    tr("No START_DATE was given, so time 0 is the series' first date, {date}.", date=self.start)
                )
            times = np.array([(date - self.start) / timedelta(days=1) for date in dates])
        else:
            written = table.numbers(name, None)
            table.refuse(np.isnan(written), name, tr(". Every row needs a time"))
            times = written * table.factor(name, TIME, self._units)
            duration = (self._run.number("DURATION") or 0) * TIME.factor(self._units)
            serial = _SERIAL_DATES[0] < written.min() and written.max() < _SERIAL_DATES[1] and times.min() > duration
            table.refuse(
                serial, name, tr(", after the run's end. If it is a spreadsheet's number for a date, save it as a date")
            )
        if (np.diff(times) < 0).any():
            self._run.note(tr("{layer}: the rows are not in order of time, and have been sorted.", layer=table.label))
        return times

    def has(self, name: str) -> bool:
        return self._table is not None and self._table.has(name)

    def index(self, name: str, quantity: Quantity, user: str) -> int:
        """The place in `series` of a column, read as `quantity`. `user` names whatever asked for it."""
        if (name, quantity) not in self._indices:
            self.series.append(self._read(name, quantity, user))
            self._indices[name, quantity] = len(self.series) - 1
        return self._indices[name, quantity]

    def _read(self, name: str, quantity: Quantity, user: str) -> Series:
        if (table := self._table) is None:
            raise InputError(
                tr("{user} names the series '{name}', but no TIME_SERIES table was given.", user=user, name=name)
            )
        if not table.has(name):
            raise table.lacks(tr("'{name}', which {user} names as its series", name=name, user=user))
        values = table.numbers(name, quantity, self._units)
        rows = np.argsort(self._times, kind="stable")
        rows = rows[~np.isnan(values[rows])]
        if not len(rows):
            raise InputError(
                tr("{layer}: the column '{name}' is empty. Give it at least one value.", layer=table.label, name=name)
            )
        if len(rows) < len(values):
            self._run.note(
                tr(
                    "{layer}: '{name}' has {count} gap(s), which are passed over.",
                    layer=table.label,
                    name=name,
                    count=len(values) - len(rows),
                )
            )
        repeated = np.diff(self._times[rows]) == 0
        if (clash := repeated & (np.diff(values[rows]) != 0)).any():
            raise table.fault(
                rows[1:][clash][0], self._time_name, tr(", as in another row with another {name}. Keep one", name=name)
            )
        rows = rows[np.concatenate([[True], ~repeated])]
        if (first := self._times[rows[0]]) > 0:
            when = TIME.show(first, self._units)
            self._run.warn(
                tr(
                    "{layer}: '{name}' begins at {time}, and its first value is used before then.",
                    layer=table.label,
                    name=name,
                    time=when,
                )
            )
        if (last := self._times[rows[-1]]) < 0:
            self._run.warn(
                tr(
                    "{layer}: '{name}' ends {time} before the run starts. Check START_DATE.",
                    layer=table.label,
                    name=name,
                    time=TIME.show(-last, self._units),
                )
            )
        return Series(name, self._times[rows], values[rows], self._run.choice("INTERPOLATION") == "linear")

    def report_unused(self) -> None:
        if self._table is not None:
            used = [split_heading(name)[0] for name, _ in self._indices]
            if unused := self._table.unused([self._time_name, *used]):
                self._run.warn(
                    tr(
                        "{layer}: nothing names {names} as its series, so it is not used.",
                        layer=self._table.label,
                        names=quoted(unused),
                    )
                )
