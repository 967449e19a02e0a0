"""Turns a table with a row for each series, and times as its headings, into one with a row for each name and time."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...core import InputError
from ...core.language import tr
from ...core.words import quoted
from .dates import is_date
from .fields import Naming
from .headings import name_key, parse_unit, split_heading
from .numerals import is_blank, tidy
from .series_columns import NAME_HEADINGS, holds_words
from .table import Table

_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
_YEAR = re.compile(r"(19|20)\d\d")
_PREFIX = re.compile(r"^[A-Za-z]?_?(?=(19|20)\d\d\D?\d\d)")  # R and databases let no name begin with a digit


def has_dates_as_headings(table: Table) -> bool:
    """Plain numbers do not count: beside a column of times they are names."""
    return sum(bool(re.search("[-/.]", heading)) and is_date(_without_unit(heading)) for heading in table.headings) > 1


def in_long_form(table: Table, name_hint: str = "") -> Table | None:
    """None unless some headings are times. `name_hint` is the heading that has the names in another layer."""
    bare = [_without_unit(heading) for heading in table.headings]
    times = {index: date for index, heading in enumerate(bare) if (date := _as_date(heading))}
    if not (dated := bool(times)):
        times = {index: heading for index, heading in enumerate(bare) if _NUMBER.fullmatch(heading)}
    if not times:
        return None
    if not dated and all(map(_YEAR.fullmatch, times.values())):
        times, dated = {index: f"{year}-01-01" for index, year in times.items()}, True
        table.log.note(tr("{layer}: the headings are read as years, each from 1 January.", layer=table.label))
    others = [index for index, heading in enumerate(table.headings) if heading and index not in times]
    key = _name_column(table, others, name_hint)
    unit = next((index for index in others if name_key(table.headings[index]) == "unit"), None)
    _tell_of_others(table, [table.headings[index] for index in others if index not in (key, unit)])
    time_unit, value_unit = _units(table, [*times], dated=dated)
    headings = ["name", "date" if dated else _with_unit("time", time_unit), _with_unit("value", value_unit), "unit"]
    rows, places = [], []
    for row, place in zip(table.rows, table.places):
        if not all(is_blank(row[index]) for index in times):
            rows += [[row[key], when, row[at], "" if unit is None else row[unit]] for at, when in times.items()]
            places += [f"{place}, {table.headings[at]}" for at in times]
    if not rows:
        raise InputError(tr("{layer} has no rows. Fill it in.", layer=table.label))
    table.log.note(
        tr(
            "{layer} has a row for each series, named by '{field}', and its headings are the times.",
            layer=table.label,
            field=table.headings[key],
        )
    )
    width = 4 if any(not is_blank(row[3]) for row in rows) else 3
    long = Table(table.log, table.label, headings[:width], [row[:width] for row in rows], places, table.mark)
    return long.named_as(Naming.SERIES)


def _without_unit(heading: str) -> str:
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", tidy(heading))


def _with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def _as_date(heading: str) -> str:
    """A month, as in 2024-03, 03/2024 or Mar 2024, is its first day. Empty for what is no date."""
    heading = _PREFIX.sub("", heading)
    if found := re.fullmatch(r"((?:19|20)\d\d)[-/_.]?(\d\d)", heading):
        heading = f"{found[1]}-{found[2]}-01"
    elif found := re.fullmatch(r"(\d\d?)[-/_.]((?:19|20)\d\d)", heading):
        heading = f"{found[2]}-{found[1]}-01"
    elif re.fullmatch(r"[^\W\d_]{3,}\.?[-/_ ]?((19|20)\d\d)", heading):
        heading = f"1 {heading}"
    return heading if is_date(heading) else ""


def _name_column(table: Table, others: Sequence[int], hint: str) -> int:
    keys = {name_key(table.headings[index]): index for index in reversed(others)}
    if known := [keys[name] for name in ("name", name_key(hint), *NAME_HEADINGS) if name in keys]:
        return known[0]
    worded = [index for key, index in keys.items() if key != "unit" and holds_words(table, table.headings[index])]
    if len(candidates := worded or others) != 1:
        raise table.lacks("'name'")
    return candidates[0]


def _tell_of_others(table: Table, headings: Sequence[str]) -> None:
    if faulty := [heading for heading in headings if re.match(r"\d.*\d$|\d$", _without_unit(heading))]:
        raise InputError(
            tr(
                "{layer}: the heading '{heading}' is not a time like the others. Write dates as 2024-03-31.",
                layer=table.label,
                heading=faulty[0],
            )
        )
    if headings:
        table.log.note(
            tr(
                "{layer}: these columns are not times, and are not used: {names}.",
                layer=table.label,
                names=quoted(headings),
            )
        )


def _units(table: Table, columns: Sequence[int], *, dated: bool) -> tuple[str, str]:
    """That of the times and that of the values. The headings can give only one of them."""
    units = [*dict.fromkeys(split_heading(table.headings[index])[1] for index in columns)]
    if len(units) > 1:
        raise InputError(
            tr("{layer}: the headings have different units, {units}. Use one.", layer=table.label, units=quoted(units))
        )
    is_time = not dated and (unit := parse_unit(units[0])) is not None and (unit.length, unit.time) == (0, 1)
    return (units[0], "") if is_time else ("", units[0])
