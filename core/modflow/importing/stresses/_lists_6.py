"""MODFLOW 6's stress packages that are given as lists, and the options of all of them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....arrays import AnyArray, FloatArray, IntArray
from ....errors import InputError
from ....language import tr
from .._layout import Layout
from .._loading import FloPyObject
from .._time_series import TimeSeries
from .._values import refuse_other_options
from ..findings import Findings
from ._lines import Lines, damaged, steps_of
from ._names import BoundaryNames

_MULTIPLIED = {"CHD": "head", "WEL": "q", "RIV": "cond", "DRN": "cond", "GHB": "cond", "RCH": "recharge", "EVT": "rate"}
_OF_ALL = ("auxiliary", "auxmultname", "boundnames", "ts_filerecord", "mover", "afrcsv_filerecord")
_OF_ARRAYS = ("readasarrays", "fixed_cell", "tas_filerecord")
_OWN_OPTIONS = {
    "CHD": ("dev_no_newton",),
    "WEL": ("auto_flow_reduce", "flow_reduction_length", "auto_flow_reduce_auxname"),
    "DRN": ("auxdepthname", "dev_cubic_scaling"),
    "RCH": _OF_ARRAYS,
    "EVT": (*_OF_ARRAYS, "surf_rate_specified"),
}
_AUXILIARY_COLUMNS = {"multiplier": "auxmultname", "depth": "auxdepthname", "cutback": "auto_flow_reduce_auxname"}


def check_options(kind: str, package: FloPyObject, findings: Findings) -> None:
    refuse_other_options(kind, package, (*_OF_ALL, *_OWN_OPTIONS.get(kind, ())), findings)


def option(package: FloPyObject, name: str) -> str | float | None:
    """None if it is not given, or this FloPy or this package does not have it."""
    found: str | float | None = getattr(package, name).get_data() if hasattr(package, name) else None
    return found


def auxiliary_names(package: FloPyObject) -> list[str]:
    names = package.auxiliary.get_data()
    words = [] if names is None else [str(word).lower() for word in names[0]]
    return words[1:] if words[:1] in (["auxiliary"], ["aux"]) else words


def auxiliary_columns(package: FloPyObject) -> dict[str, str]:
    """The auxiliary variables that options give a meaning, by that meaning."""
    found = {use: str(name).lower() for use, key in _AUXILIARY_COLUMNS.items() if (name := option(package, key))}
    if missing := set(found.values()) - set(auxiliary_names(package)):
        raise InputError(
            tr(
                "An option in {file} names the auxiliary variable '{name}', which the file does not have. "
                "Add it to AUXILIARY.",
                file=package.filename,
                name=min(missing),
            )
        )
    return found


def blocks_in_run(package: FloPyObject, layout: Layout) -> Iterator[tuple[int, range]]:
    """The period of each block, and the steps until the next."""
    count = len(layout.timeline.first_steps)
    periods = sorted(period for period in package.period_blocks if period < count)
    for period, following in zip(periods, [*periods[1:], count]):
        yield period, steps_of(period, following, layout)


def listed_lines(kind: str, package: FloPyObject, layout: Layout, concentration: str | None) -> Iterator[Lines]:
    """`concentration` is the name of an auxiliary variable."""
    series, spelled, lists = TimeSeries(package, layout), BoundaryNames(package), package.stress_period_data
    others, auxiliary = {"cellid", "boundname", *auxiliary_names(package)}, auxiliary_columns(package)
    if kind == "EVT" and not package.surf_rate_specified.get_data():
        others.add("petm0")  # Older versions of FloPy have the column all the same.
    if concentration and concentration in auxiliary_names(package):
        auxiliary["conc"] = concentration
    for period, steps in blocks_in_run(package, layout):
        if not package.period_blocks[period].body.strip():
            yield Lines(steps[0], np.zeros((0, 3), np.int64), None, {})
            continue
        rows = lists.get_data(period)
        cells = _cells(rows, package.filename, period)
        fields = {**{name: name for name in rows.dtype.names if name not in others}, **auxiliary}
        if set(fields.values()) - set(rows.dtype.names):
            raise damaged(package.filename, period)
        columns = {name: series.column(rows[field]) for name, field in fields.items()}
        names = spelled.of(rows["boundname"], period) if "boundname" in rows.dtype.names else None
        for step in steps if any(one.changes for one in columns.values()) else steps[:1]:
            values = {name: one.at(step) for name, one in columns.items()}
            yield Lines(step, cells, names, multiplied(kind, values))


def multiplied(kind: str, columns: dict[str, FloatArray]) -> dict[str, FloatArray]:
    found = dict(columns)
    if "multiplier" in found:
        found[_MULTIPLIED[kind]] = found[_MULTIPLIED[kind]] * found.pop("multiplier")
    return found


def _cells(rows: AnyArray | None, file: str, period: int) -> IntArray:
    try:
        if rows is not None:
            return np.array(rows["cellid"].tolist(), np.int64).reshape(len(rows), 3)
    except (TypeError, ValueError):
        pass
    raise damaged(file, period)
