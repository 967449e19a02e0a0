"""Finds the series that each feature of a boundary layer follows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core import Series
from ...core.arrays import BoolArray, FloatArray
from ...core.language import tr
from ...core.model.units import PUMPING, Quantity
from ...core.ranks import serious
from ...core.words import quoted
from ..context.run_context import RunContext
from ..gis.series import SeriesTable
from ..tables.series_columns import series_key
from ..tables.table import Table


def own_series(
    run: RunContext,
    kind: str,
    table: Table,
    series: SeriesTable,
    values: FloatArray,
    quantities: Sequence[Quantity],
    column: str = "series",
) -> list[Series | None]:
    """The series that replaces each feature's value. Without TIME_SERIES, a feature's own value serves.

    Read the wells last, so that none takes by its name a series that is a level of something else.
    """
    found: list[Series | None] = [None] * len(table)
    if kind == "barriers":
        return found
    names = table.texts(column)
    idle = np.array([bool(name) for name in names]) & ~np.isnan(values) & (not run.given("TIME_SERIES"))
    if idle.any():
        text = tr(
            "{layer}: there is no TIME_SERIES, so the series of {names} is not used.",
            layer=table.label,
            names=quoted(table.names[row] for row in np.flatnonzero(idle)),
        )
        run.warn(serious(text))
    for row, name in enumerate(names):
        if name and not idle[row]:
            user = tr("'{name}' in {layer}", name=table.names[row], layer=table.label)
            index = series.index(name, quantities[row], user)
            found[row] = series.series[index]
    if kind == "wells" and run.given("TIME_SERIES"):
        named = _by_their_names(run, table, series, [row for row, name in enumerate(names) if not name])
        found = [named.get(row, one) for row, one in enumerate(found)]
        _tell_of_named(run, table, series, named)
        _tell_of_others(run, table, np.array([one is None for one in found]), values, len(named))
    return found


def _by_their_names(run: RunContext, wells: Table, series: SeriesTable, rows: list[int]) -> dict[int, Series]:
    """A series named as a well is its pumping, unless its unit or another use shows that it is something else."""
    names, found, other = wells.texts("name"), {}, []
    factors = series_key(run.text("RECHARGE_SERIES"))
    for row in rows:
        if not (name := series.named(names[row])):
            continue
        if series.could_be(name, PUMPING) and series_key(names[row]) != factors:
            found[row] = series.series[series.index(name, PUMPING, name)]
        else:
            other.append(names[row])
    if other:
        run.warn(
            tr(
                "{layer}: the series named {names} is not read as that well's pumping, as its unit is not a volume "
                "per time, or it is used for something else.",
                layer=wells.label,
                names=quoted(other),
            )
        )
    return found


def _tell_of_named(run: RunContext, wells: Table, series: SeriesTable, named: dict[int, Series]) -> None:
    if not named:
        return
    run.note(
        tr(
            "{layer}: {count:,} well(s) pump as the series of their name in TIME_SERIES: {names}.",
            layer=wells.label,
            count=len(named),
            names=quoted(wells.names[row] for row in named),
        )
    )
    counts = Counter(series_key(wells.names[row]) for row in named)
    if shared := [wells.names[row] for row in named if counts[series_key(wells.names[row])] > 1]:
        run.warn(
            tr(
                "{layer}: several wells are named {names}, and each pumps the whole of that series. If it is their "
                "sum, give each its own name and share.",
                layer=wells.label,
                names=quoted(shared),
            )
        )
    if ended := [wells.names[row] for row, one in named.items() if one.values[-1] and series.ends_early(one)]:
        run.warn(
            tr(
                "{layer}: the series of {names} ends well before the others, and its last rate goes on. If the well "
                "was shut down, end its series with 0.",
                layer=wells.label,
                names=quoted(ended),
            )
        )


def _tell_of_others(run: RunContext, wells: Table, without: BoolArray, values: FloatArray, named: int) -> None:
    """Of the wells that are `without` a series."""
    problem = tr(", and TIME_SERIES has no series of its name. Give it one of the two")
    wells.refuse(without & np.isnan(values), "pumping", problem)
    if named and without.any():
        run.note(
            tr(
                "{layer}: {count:,} well(s) have no series, and pump at a constant rate: {names}.",
                layer=wells.label,
                count=int(without.sum()),
                names=quoted(wells.names[row] for row in np.flatnonzero(without)),
            )
        )
