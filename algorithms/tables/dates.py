"""Dates as people type them."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from ...core.language import tr
from .numerals import tidy

_MONTHS = (
    "january januar janner janeiro enero janvier gennaio januari",
    "february februar fevereiro febrero fevrier febbraio februari",
    "march marz mrz marco marzo mars maart",
    "april abril avril aprile",
    "may mai maio mayo maggio mei",
    "june juni junho junio juin giugno",
    "july juli julho julio juillet luglio",
    "august agosto aout augustus",
    "september setembro septiembre septembre settembre",
    "october oktober outubro octubre octobre ottobre",
    "november novembro noviembre novembre",
    "december dezember dezembro diciembre decembre dicembre",
)  # english
_CLOCK = re.compile(
    r"(?:(?<=\d)t|[ ,_]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap])?(?:\.?m\.?)? ?"
    r"(?:z|utc|gmt|uhr|h)?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_COMPACT = re.compile(r"((?:18|19|20|21)\d\d)(\d\d)(\d\d)(?:[t _-]?(\d\d)(?::?(\d\d)(?::?(\d\d))?)?)?(z|[+-][\d:]+)?")
_EARLIEST = 1940
_ORDERS = ("dmy", "mdy", "ymd")


class _Day(NamedTuple):
    year: int
    month: int
    day: int
    short: bool  # the year has two digits


class DateFault(ValueError):
    """`problem` follows the value in a message."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row, self.problem = row, problem


class AmbiguousDate(DateFault):
    """The dates fit two orders of day, month and year."""


class Dates(NamedTuple):
    values: list[datetime]
    assumed: bool  # the century, or the order of the parts, is the likeliest and not certain


def is_date(text: str) -> bool:
    return bool(_split(text)[0])


def read_dates(texts: Sequence[str], pattern: str = "") -> Dates:
    """One order of day, month and year must fit them all. A `pattern` such as dd/mm/yy says which."""
    said = _order_in(pattern)
    split = [_split(text, said) for text in texts]
    orders = {said} if said else {*_ORDERS}
    for row, (days, _) in enumerate(split):
        if not (orders := orders & days.keys()):
            raise DateFault(row, tr(", which is not a date like those above it. Write dates as 2024-03-31"))
    readings: dict[str, list[datetime]] = {}
    for order in sorted(orders):
        if (dates := _in_order(split, order)) not in readings.values():
            readings[order] = dates
    likely = _likely(readings, slashed="/" in "".join(texts[:1]))
    if len(likely) > 1:
        row, first, second = next((row, *pair) for row, pair in enumerate(zip(*likely[:2])) if pair[0] != pair[1])
        problem = tr(
            ", which is ambiguous: it could be {first} or {second}. Write dates in that form",
            first=f"{first:%Y-%m-%d}",
            second=f"{second:%Y-%m-%d}",
        )
        raise AmbiguousDate(row, problem)
    return Dates(likely[0], len(readings) > 1 or any(days[min(orders)].short for days, _ in split))


def _order_in(pattern: str) -> str:
    """From such as dd/mm/yy, TT.MM.JJJJ, dd-mm-aaaa and jj/mm/aaaa. Empty if it gives none."""
    pattern = pattern.lower()
    letters = str.maketrans("ajtg", "yddd") if "aa" in pattern else str.maketrans("jt", "yd")
    pattern = pattern.translate(letters)
    said = "".join(dict.fromkeys(re.findall("[dmy]", pattern)))
    return said if said in _ORDERS and "yy" in pattern else ""


def _likely(readings: dict[str, list[datetime]], *, slashed: bool) -> list[list[datetime]]:
    if len(readings) == 1:
        return [*readings.values()]
    # A logger's even steps pass midnight in only one of the readings.
    if len(even := [dates for dates in readings.values() if _has_even_hours(dates)]) == 1:
        return even
    usual = [dates for order, dates in readings.items() if order != "ymd"]
    if year_first := readings.get("ymd"):
        # Taking days for years scatters a record over decades. With slashes the year is seldom first.
        span, usual_span = (max(dates) - min(dates) for dates in (year_first, usual[0]))
        scattered = span >= 0.9 * usual_span if slashed else span > 2 * usual_span
        if not scattered or (_is_sorted(year_first) and not _is_sorted(usual[0])):
            return [*usual, year_first]
    return usual


def _has_even_hours(dates: list[datetime]) -> bool:
    steps = {later - earlier for earlier, later in zip(dates, dates[1:])}
    return len(steps) == 1 and timedelta() < abs(steps.pop()) < timedelta(days=1)


def _is_sorted(dates: list[datetime]) -> bool:
    return sorted(dates) in (dates, dates[::-1])


def _in_order(split: list[tuple[dict[str, _Day], timedelta]], order: str) -> list[datetime]:
    first = _first_year(days[order].year for days, _ in split if days[order].short)
    dates = []
    for days, clock in split:
        year, month, day, short = days[order]
        dates.append(datetime(first + (year - first) % 100 if short else year, month, day) + clock)
    return dates


def _first_year(short_years: Iterable[int]) -> int:
    """Two-digit years are one unbroken stretch, which starts after the widest gap between them."""
    years = sorted(set(short_years)) or [0]
    # Years that lie far apart either way round are those of a record, not of a forecast.
    if max((year - _EARLIEST) % 100 for year in years) - min((year - _EARLIEST) % 100 for year in years) <= 60:
        return _EARLIEST
    _, first = max(((year - before) % 100, year) for before, year in zip([years[-1], *years], years))
    return _EARLIEST + (first - _EARLIEST) % 100


def _split(text: str, said: str = "") -> tuple[dict[str, _Day], timedelta]:
    """The day that each order of the parts gives, and the time of day."""
    if not (text := tidy(text)).isascii():
        text = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    text = _WEEKDAY.sub("", text.lower().removeprefix("'"))
    if found := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*found.groups("00")[:6]) + (found[7] or "")
    clock = timedelta()
    if found := _CLOCK.search(text):
        hour, minute, second, half, sign, zone_hour, zone_minute = found.groups("")
        if int(hour) > 24 or int(minute) > 59:
            return {}, clock
        hours = int(hour) % 12 + (12 if half == "p" else 0) if half else int(hour)
        clock = timedelta(0, 3600 * hours + 60 * int(minute) + float(second.replace(",", ".") or 0))
        if sign:
            clock -= int(sign + "1") * timedelta(hours=int(zone_hour), minutes=int(zone_minute or 0))
        text = text[: found.start()]
    return _days(text, said), clock


@functools.lru_cache(maxsize=1024)
def _days(text: str, said: str) -> dict[str, _Day]:
    days = {}
    for order, (year, month, day) in _day_readings(text, said).items():
        try:
            datetime(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
        except (ValueError, OverflowError):
            continue
        if len(year) == 2 or (len(year) == 4 and 1 < int(year) < 9999):
            days[order] = _Day(int(year), int(month), int(day), len(year) == 2)
    return days


def _day_readings(text: str, said: str) -> dict[str, tuple[str, str, str]]:
    """The order that the heading has `said` wins over what points or a month's name suggest."""
    parts = [part for part in re.findall(r"\d+|[a-z]+", text) if part not in ("de", "of", "st", "nd", "rd", "th")]
    # A clock time such as 13:05:20, and a number such as 1,010.25, have three parts too.
    if len(parts) != 3 or ":" in text or any(part.isdigit() and len(part) == 3 for part in parts):
        return {}
    if words := [part for part in parts if part.isalpha()]:
        months = [
            str(number)
            for number, names in enumerate(_MONTHS, 1)
            if len(words[0]) > 2 and any(name.startswith(words[0]) for name in names.split())
        ]
        if len(words) > 1 or len(months) != 1:
            return {}
        first, second = (part for part in parts if part.isdigit())
        year_first = len(first) == 4 or (said == "ymd" and len(second) != 4 and parts[1] == words[0])
        certain = (first, months[0], second) if year_first else (second, months[0], first)
    elif len(parts[0]) == 4:
        certain = (parts[0], parts[1], parts[2])
    elif "." in text and not (said == "mdy" or (said == "ymd" and len(parts[2]) == 2)):
        certain = (parts[2], parts[1], parts[0])
    else:
        readings = {"dmy": (parts[2], parts[1], parts[0]), "mdy": (parts[2], parts[0], parts[1])}
        return {**readings, "ymd": (parts[0], parts[1], parts[2])} if len(parts[2]) == 2 else readings
    return {"dmy": certain, "mdy": certain, "ymd": certain}
