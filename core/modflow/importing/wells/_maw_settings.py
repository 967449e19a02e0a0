"""What the PERIOD blocks of MAW set for each well."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....arrays import FloatArray, IntArray
from ....errors import InputError
from ....language import tr
from ....model.units import FLOW, LENGTH, Quantity
from .._layout import Layout
from .._loading import FloPyObject
from .._time_series import TimeSeries
from .._values import file_of, options_of
from ..findings import Findings
from ._screened import SETTINGS

_STATUS = {"inactive": 0.0, "active": 1.0, "constant": 2.0}
_VALUES = {
    "status": ("status",),
    "rate": ("pumping",),
    "well_head": ("held",),
    "head_limit": ("limit",),
    "rate_scaling": ("fade_level", "fade_length"),
    "flowing_well": ("overflow_level", "overflow_conductance", "overflow_length"),
}
_QUANTITIES = {"pumping": FLOW, "overflow_conductance": Quantity(2, -1)}


def maw_settings(
    package: FloPyObject, start: FloatArray, layout: Layout, findings: Findings
) -> tuple[IntArray, dict[str, FloatArray]]:
    """The steps from which they hold, and each of `SETTINGS` as (step, well). `start` has the wells' first levels."""
    timeline, series = layout.timeline, TimeSeries(package, layout)
    lines = list(_lines(package, len(start), len(timeline.periods), findings))
    is_number = [word == "off" or name == "status" for _, _, name, word in lines]
    column = series.column(["0" if plain else line[3] for plain, line in zip(is_number, lines)])
    firsts = timeline.first_steps[[0, *(line[0] for line in lines)]]
    steps = np.arange(len(timeline.ends)) if column.changes else np.unique(firsts)
    # Each table first holds the number of the line that applies, as a later line replaces an earlier one.
    applying = {name: np.full((len(steps), len(start)), -1) for names in _VALUES.values() for name in names}
    for number, (row, (_, well, name, _)) in enumerate(zip(np.searchsorted(steps, firsts[1:]), lines)):
        applying[name][row, well] = number
    numbers = np.array([_STATUS.get(line[3], np.nan) for line in lines])
    numbers, of_series = np.append(np.where(is_number, numbers, column.numbers), 0.0), np.append(column.series, -1)
    found, unset = {}, {**SETTINGS, "status": _STATUS["active"]}
    for name, table in applying.items():
        line = np.maximum.accumulate(table, axis=0)
        varying = column.table[steps[:, None], of_series[line]]
        if np.isnan(varying).any():
            raise series.too_short(int(of_series[line][np.isnan(varying)][0]))
        factor = 1.0 if name == "status" else _QUANTITIES.get(name, LENGTH).factor(layout.units)
        found[name] = np.where(line < 0, start if name == "held" else unset[name], (numbers[line] + varying) * factor)
    status = found.pop("status")
    found["is_open"], found["pumping"] = np.minimum(status, 1.0), np.where(status == 1, 0.0 - found["pumping"], 0.0)
    found["held"] = np.where(status == _STATUS["constant"], found["held"], np.nan)
    if "flowing_wells" not in options_of(package):
        found["overflow_conductance"][:] = 0.0
    return steps, found


def _lines(package: FloPyObject, wells: int, periods: int, findings: Findings) -> Iterator[tuple[int, int, str, str]]:
    """The period, the well, the name of a setting, and its value as it is written."""
    for period in sorted(one for one in package.perioddata.get_active_key_dict() if one < periods):
        rows = package.perioddata.get_data(period)
        for well, keyword, *rest in () if rows is None else rows.tolist():
            keyword, words = str(keyword).lower(), [str(one).lower() for one in rest if one is not None]
            if keyword == "shut_off":
                text = tr("SHUT_OFF is left out: a well at its HEAD_LIMIT pumps what it can, however little that is.")
                findings.approximated("MAW", text)
            elif keyword in _VALUES:
                is_known = words[:1] and (keyword != "status" or words[0] in _STATUS)
                is_known = is_known and (keyword == "head_limit" or "off" not in words)
                if not (is_known and 0 <= well < wells and len(words) >= len(_VALUES[keyword])):
                    raise InputError(
                        tr(
                            "In {file}, the setting {name} of well {well} in stress period {period} is not understood. "
                            "Correct that line.",
                            file=file_of(package),
                            name=keyword.upper(),
                            well=well + 1,
                            period=period + 1,
                        )
                    )
                yield from ((period, well, name, word) for name, word in zip(_VALUES[keyword], words))
            elif keyword != "auxiliary":
                findings.refused("MAW", tr("Phreatic has nothing like the option {option}.", option=keyword.upper()))
