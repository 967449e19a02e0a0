"""Which band of a stack of rasters holds when."""

from __future__ import annotations

import calendar
import re
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ...core import InputError, Units
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.units import TIME
from ..context.run_context import RunContext
from ..gis.raster_contents import check_values
from ..gis.raster_times import StatedTimes, Time, axis_times, named_times
from ..gis.rasters import open_raster, raster_items
from ..gis.series import date_at, read_start_date
from ..tables.dates import DateFault, read_dates
from ..tables.numerals import read_number

_MID_MONTH = range(14, 18)
_EVERY = re.compile(r"\b(daily|monthly|yearly)\b(?:\s+from\b)?", re.IGNORECASE)
_MONTH = re.compile(r"\d{4}-\d\d")
_DATE_LIKE = re.compile(r"\d+([-/.])\w+\1\d+.*|.*[A-Za-z]{3}.*|(19|20)\d\d[01]\d[0-3]\d")


class BandPlace(NamedTuple):
    """Both count from 0. The rasters are not kept open, as a list may have thousands."""

    raster: int
    band: int


class Stack:
    """The bands of RECHARGE_STACK or ET_STACK, and their `times` once those are known."""

    def __init__(self, run: RunContext, name: str) -> None:
        self.name, self.items = name, raster_items(run, name)
        self.places: list[BandPlace] = []
        self._labels: list[str] = []
        self.times: StatedTimes | None = None
        self.fault: InputError | None = None
        on_axes, in_names = [], []
        for raster, item in enumerate(self.items):
            run.check_cancel()
            bands = open_raster(run, name, item, check_values)
            self.places += [BandPlace(raster, band) for band in range(len(bands))]
            self._labels.append(bands[0].raster_label)
            in_names.append(named_times(bands[0].dataset, bands[0].raster_name))
            try:
                on_axes.append(axis_times(bands[0].raster_label, bands[0].dataset))
            except InputError as error:
                on_axes.append(None)
                self.fault = error
        self.on_axis, self.in_names = _joined(on_axes), _joined(in_names)
        self.label = self._labels[0] if len(self.items) == 1 else name

    def describe(self, place: BandPlace) -> str:
        return tr("{raster}, band {number}", raster=self._labels[place.raster], number=place.band + 1)


def _joined(parts: list[StatedTimes | None]) -> StatedTimes | None:
    stated = [part for part in parts if part is not None]
    starts = [time for part in stated for time in part.starts]
    if len(stated) < len(parts) or len(set(map(type, starts))) != 1:
        return None
    return StatedTimes(starts, max(stated, key=lambda part: max(part.starts)).end)


class _Regular(NamedTuple):
    """Bands that follow one another `every` day, month or year."""

    first: Time
    every: str

    def time(self, band: int) -> Time:
        if not isinstance(first := self.first, datetime):
            return first + band
        if self.every == "daily":
            return first + timedelta(days=band)
        year, month = divmod(12 * first.year + first.month - 1 + band * (12 if self.every == "yearly" else 1), 12)
        return first.replace(year, month + 1, min(first.day, calendar.monthrange(year, month + 1)[1]))


def open_stacks(run: RunContext, units: Units) -> list[Stack]:
    """STACK_TIMES serves those that have no time axis. If there are none, it replaces the axes."""
    stacks = [Stack(run, name) for name in ("RECHARGE_STACK", "ET_STACK") if run.given(name)]
    given = _given_times(run, units)
    if given and not stacks:
        run.warn(tr("STACK_TIMES is not used, as there is no RECHARGE_STACK or ET_STACK."))
    replaces = all(stack.on_axis for stack in stacks)
    for stack in stacks:
        if given and (replaces or not stack.on_axis):
            stack.times = _fitted(stack, given)
            if stack.on_axis or stack.in_names not in (None, StatedTimes(stack.times.starts)):
                run.warn(tr("{raster} has times of its own, which STACK_TIMES replaces.", raster=stack.label))
        elif stack.on_axis:
            stack.times = stack.on_axis
        elif stack.in_names and not stack.fault:
            stack.times = stack.in_names
            run.note(tr("{raster}: the dates are taken from the names of its bands or files.", raster=stack.label))
        else:
            raise stack.fault or InputError(
                tr(
                    "{raster} has {count:,} band(s), and does not say when they hold. Give STACK_TIMES, as in 0;31;59, "
                    "2024-01-01;2024-02-01 or 2024-01-01;monthly.",
                    raster=stack.label, count=len(stack.places),
                )
            )  # fmt: skip
    return stacks


def _given_times(run: RunContext, units: Units) -> list[Time] | _Regular:
    if not (word := _EVERY.search(text := run.text("STACK_TIMES"))):
        return _listed_times(run, text, units)
    every, rest = word[1].lower(), _EVERY.sub("", text, count=1).strip(";, \n")
    firsts = _listed_times(run, f"{rest}-01-01" if re.fullmatch(r"(1[89]|2[01])\d\d", rest) else rest, units)
    first = firsts[0] if firsts else read_start_date(run) or 0.0
    if firsts[1:] or not (every == "daily" or isinstance(first, datetime)):
        raise InputError(tr(
            "STACK_TIMES is '{text}', which needs one date to count from. Give START_DATE, or write it as in "
            "2024-01-01;{every}.", text=text, every=every,
        ))  # fmt: skip
    return _Regular(first, every)


def _listed_times(run: RunContext, listed: str, units: Units) -> list[Time]:
    texts = [text.strip() for text in re.split(r"[;\n]", listed) if text.strip()]
    texts = [f"{text}-01" if _MONTH.fullmatch(text) else text for text in texts]
    if len(texts) == 1 and texts[0].count(",") > 1:
        raise InputError(tr("STACK_TIMES is '{text}'. Put semicolons between the times.", text=texts[0]))
    times: list[Time]
    if any(map(_DATE_LIKE.fullmatch, texts)):
        try:
            dates, assumed = read_dates(texts)
        except DateFault as error:
            raise InputError(tr("STACK_TIMES holds '{text}'", text=texts[error.row]) + f"{error.problem}.") from None
        times = list(dates)
        if assumed:
            run.note(tr("STACK_TIMES is read as {first} to {last}.", first=dates[0], last=dates[-1]))
    else:
        times = [read_number(text, "STACK_TIMES") * TIME.factor(units) for text in texts]
    return times


def _fitted(stack: Stack, times: list[Time] | _Regular) -> StatedTimes:
    count = len(stack.places)
    if isinstance(times, _Regular):
        try:
            times = [times.time(band) for band in range(count + 1)]
        except (ValueError, OverflowError):
            raise InputError(tr("By STACK_TIMES, {raster} runs past the year 9999.", raster=stack.label)) from None
    if len(times) not in (count, count + 1):
        raise InputError(
            tr(
                "STACK_TIMES has {times:,} time(s), but {raster} has {count:,} band(s). Give the start of each, and "
                "if you like the end of the last.",
                times=len(times), raster=stack.label, count=count,
            )
        )  # fmt: skip
    return StatedTimes(times[:count], times[count] if times[count:] else None)


def first_date(stacks: list[Stack]) -> datetime | None:
    """That from which all the dated stacks hold."""
    firsts = [min(stack.times.starts) for stack in stacks if stack.times]
    return max((first for first in firsts if isinstance(first, datetime)), default=None)


class Periods(NamedTuple):
    """Those that the run meets, in order, with their starts, and the days that each band's values are for."""

    places: list[BandPlace]
    starts: FloatArray
    lengths: FloatArray


def periods_of(run: RunContext, stack: Stack, start: datetime | None, duration: float, units: Units) -> Periods:
    """Refuses a stack that does not cover the run."""

    def days(time: Time) -> float:
        return (time - (start or time)) / timedelta(days=1) if isinstance(time, datetime) else time

    def shown(time: float) -> str:
        if start is None or not -365 * (start.year - 2) < time < 365 * (9998 - start.year):
            return TIME.show(time, units)
        return str(date_at(start.isoformat(), time)).removesuffix(" 00:00:00")

    stated = stack.times or StatedTimes([])
    order = np.argsort(starts := np.array(list(map(days, stated.starts))), kind="stable")
    starts, places = starts[order], [stack.places[at] for at in order]
    if (np.diff(order) < 0).any():
        run.note(tr("{raster}: the bands are not in order of time, and have been sorted.", raster=stack.label))
    if len(twice := np.flatnonzero(np.diff(starts) == 0)):
        first, second = (stack.describe(place) for place in places[twice[0] : twice[0] + 2])
        raise InputError(
            tr(
                "{first} and {second} both start at {time}. Keep one band for each time.",
                first=first, second=second, time=shown(starts[twice[0]]),
            )
        )  # fmt: skip
    end = days(stated.end) if stated.end is not None else starts[-1] + _last_length(starts)
    if starts[0] > 0 or end < duration * (1 - 1e-9) or end <= max(starts[-1], 0):
        raise InputError(
            tr(
                "{raster} covers {first} to {last}, but the run is from {start} to {end}. Change START_DATE or "
                "DURATION, or give the bands' times in STACK_TIMES, where one more time ends the last band.",
                raster=stack.label, first=shown(starts[0]), last=shown(end), start=shown(0.0), end=shown(duration),
            )
        )  # fmt: skip
    lengths = np.diff(starts, append=end)
    used = np.flatnonzero((starts + lengths > 0) & ((starts < duration) | (starts <= 0)))
    if len(starts) > 2 and (gaps := used[(lengths[used] > 1.8 * np.median(lengths)) & (used < len(starts) - 1)]).size:
        run.warn(
            tr(
                "{raster}: the band of {time} holds for {length}, far longer than most. Check that none is missing.",
                raster=stack.label, time=shown(starts[gaps[0]]), length=TIME.show(lengths[gaps[0]], units),
            )
        )  # fmt: skip
    dates = [date_at(start.isoformat(), time) for time in starts] if start and _is_monthly(starts) else []
    if stated.end is None and dates and all(date.day == _days_in_month(date) for date in dates):
        run.warn(
            tr(
                "{raster} is dated at the end of each month, and each band holds from then on. If the bands are for "
                "the months that end then, they act a month late: give the months' first days in STACK_TIMES.",
                raster=stack.label,
            )
        )
    if stated.end is None and dates and all(date.day in _MID_MONTH for date in dates):
        run.warn(
            tr(
                "{raster} is dated in the middle of each month, and each band holds from then on. If the bands are "
                "the months' means, give the months' first days in STACK_TIMES.",
                raster=stack.label,
            )
        )
    run.note(
        tr(
            "{raster}: the run uses {count:,} band(s), the first from {first} and the last from {last}.",
            raster=stack.label, count=len(used), first=shown(starts[used[0]]), last=shown(starts[used[-1]]),
        )
    )  # fmt: skip
    return Periods([places[at] for at in used], starts[used], _own_lengths(lengths, dates)[used])


def _last_length(starts: FloatArray) -> float:
    """As long as the longest of the last twelve, and so as any month or year."""
    if len(starts) == 1:
        return np.inf
    longest = float(np.diff(starts[-13:]).max())
    return 31.0 if 28 <= longest <= 31 else 366.0 if 365 <= longest <= 366 else longest


def _is_monthly(starts: FloatArray) -> bool:
    return len(starts) > 1 and 28 <= np.diff(starts).min() <= 31


def _days_in_month(date: datetime) -> int:
    return calendar.monthrange(date.year, date.month)[1]


def _own_lengths(lengths: FloatArray, monthly_dates: list[datetime]) -> FloatArray:
    """A month's band is for that month's days, also if it is the last, or is dated in the middle or at the end."""
    if monthly_dates and all(date.day in (1, *_MID_MONTH, _days_in_month(date)) for date in monthly_dates):
        return np.where(lengths <= 31, list(map(_days_in_month, monthly_dates)), lengths)
    return lengths
