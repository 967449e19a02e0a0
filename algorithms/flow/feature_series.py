"""Finds the series that each feature of a boundary layer follows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import Series
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.units import Quantity
from ...core.words import quoted
from ..context.run_context import RunContext
from ..gis.series import SeriesTable
from ..tables.table import Table


def own_series(
    run: RunContext, kind: str, table: Table, series: SeriesTable, values: FloatArray, quantities: Sequence[Quantity]
) -> list[Series | None]:
    """The series that replaces each feature's value. Without TIME_SERIES, a feature's own value serves."""
    found: list[Series | None] = [None] * len(table)
    if kind == "barriers":
        return found
    names = table.texts("series")
    idle = np.array([bool(name) for name in names]) & ~np.isnan(values) & (not run.given("TIME_SERIES"))
    if idle.any():
        run.warn(
            tr(
                "{layer}: there is no TIME_SERIES, so the series of {names} is not used.",
                layer=table.label,
                names=quoted(table.names[row] for row in np.flatnonzero(idle)),
            )
        )
    for row, name in enumerate(names):
        if name and not idle[row]:
            user = tr("'{name}' in {layer}", name=table.names[row], layer=table.label)
            index = series.index(name, quantities[row], user)
            found[row] = series.series[index]
    return found
