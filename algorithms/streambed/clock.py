"""The times of a standpipe's readings, as a stopwatch, a clock or a logger gives them."""

from __future__ import annotations

import re

import numpy as np

from ...core import InputError
from ...core.arrays import FloatArray, IntArray
from ...core.language import tr
from ...core.model.units import TIME
from ..tables.headings import split_heading
from ..tables.numerals import is_blank
from ..tables.table import Table
from ..tables.time_columns import find_time_column
from .sites import SECONDS

_CLOCK = re.compile(r"(\d+):(\d\d(?:[.,]\d+)?)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)
_DAY = 1 / TIME.factor(SECONDS)


def read_seconds(table: Table, site: IntArray, faults: dict[int, str]) -> FloatArray:
    """Elapsed times, clock times, or dates with times, as seconds from any moment."""
    column = find_time_column(table)
    # A test within one day needs no date, and its times may then be minutes and seconds.
    if column and column.clock and len({*zip(site.tolist(), table.texts(column.name))}) > len(set(site.tolist())):
        dates = column.dates() if all(table.texts(column.name)) else []
    else:
        dates = table.dates("time") if table.holds_dates("time") else []
    if dates:
        return np.array([(date - dates[0]).total_seconds() for date in dates])
    texts = table.texts("time")
    clocks = [_CLOCK.fullmatch(text) if ":" in text else None for text in texts]
    is_clock = np.array([clock is not None for clock in clocks])
    if not is_clock.any():
        return table.numbers("time", TIME, SECONDS, faults=faults) * _DAY
    parts = np.array(
        [[float((part or "nan").replace(",", ".")) for part in clock.groups()[:3]] for clock in clocks if clock]
    )
    half = np.array([(clock[4] or "").lower() for clock in clocks if clock])
    hours = np.where(half == "", parts[:, 0], parts[:, 0] % 12 + np.where(half == "p", 12, 0))
    seconds = hours * 3600 + parts[:, 1] * 60 + np.nan_to_num(parts[:, 2])
    short = np.isnan(parts[:, 2]) & (half == "")
    if short.any() and _in_minutes(table, parts[short]):
        seconds[short] /= 60
    times = np.full(len(table), np.nan)
    times[is_clock] = seconds
    for row, text in enumerate(texts):
        if not (is_clock[row] or is_blank(text)):
            faults[row] = tr("a time is '{value}', among clock times", value=text)
    # A test that runs past midnight.
    order = np.flatnonzero(is_clock)[np.argsort(site[is_clock], kind="stable")]
    same = np.diff(site[order], prepend=-1) == 0
    nights = np.cumsum(same & (np.diff(times[order], prepend=0) < -_DAY / 2))
    times[order] += _DAY * nights
    return times


def _in_minutes(table: Table, parts: FloatArray) -> bool:
    """Whether times such as 12:30 are minutes and seconds, rather than hours and minutes."""
    hint = next(unit.casefold() for name, unit in map(split_heading, table.headings) if name == "time")
    if hint.startswith(("m", "h")):
        return hint.startswith("m")
    if parts[:, 0].max() > 24 or (parts[:, 1] % 1).any():
        return True
    if (parts[:, :2] == 0).all(axis=1).any():
        raise InputError(tr(
            "{layer}: times such as 0:00 could be hours and minutes, or minutes and seconds. "
            "Head the column 'time (mm:ss)' or 'time (hh:mm)'.",
            layer=table.label,
        ))  # fmt: skip
    table.log.warn(tr(
        "{layer}: times such as 10:15 are read as hours and minutes. If not, head them 'time (mm:ss)'.",
        layer=table.label,
    ))  # fmt: skip
    return False
