"""MODFLOW-2005's flows and heads that change linearly between given times (Leake and Lilly, 1997)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....arrays import AnyArray, FloatArray
from ....model.units import TIME
from .._layout import Layout
from .._loading import Files, FloPyObject
from .._time_series import damaged_series, step_values
from .._values import as_written, file_of
from ._lines import Lines, Package


def fhb_packages(files: Files, layout: Layout) -> tuple[list[Package], list[Package]]:
    """Its heads, which are those at a step's end, and its flows, which are the step's mean."""
    heads, flows = [], []
    for package in files.take("FHB"):
        if package.nhed:
            values = _by_step(package, package.ds7, package.cnstm7, "linearend", layout)
            heads.append(Package("FHB", file_of(package), _lines(package.ds7, "head", values)))
        if package.nflw:
            values = _by_step(package, package.ds5, package.cnstm5, "linear", layout)
            flows.append(Package("FHB", file_of(package), _lines(package.ds5, "q", values)))
    return heads, flows


def _by_step(package: FloPyObject, rows: AnyArray, factor: float, method: str, layout: Layout) -> FloatArray:
    """As (step, cell). After the last time, a value goes on changing as before it."""
    given = np.column_stack([rows[name] for name in rows.dtype.names or () if name.startswith(("sbhed", "flwrat"))])
    timeline, values = layout.timeline, as_written(given) * factor
    times = as_written(package.bdtime).ravel() * package.bdtimecnstm * TIME.factor(layout.units)
    if len(times) == 1 or not (timeline.is_ever_transient or package.ifhbss):
        return np.broadcast_to(values[:, 0], (len(timeline.ends), len(values)))
    if times[0] or (np.diff(times) < 0).any() or times[-1] == times[-2]:
        raise damaged_series(file_of(package))
    beyond = values[:, -1] + (values[:, -1] - values[:, -2]) / (times[-1] - times[-2]) * timeline.ends[-1]
    times, values = np.append(times, times[-1] + timeline.ends[-1]), np.column_stack([values, beyond])
    distinct, which = np.unique(values, axis=0, return_inverse=True)
    return np.column_stack([step_values(times, one, method, timeline) for one in distinct])[:, which.ravel()]


def _lines(rows: AnyArray, name: str, values: FloatArray) -> Iterator[Lines]:
    """Flows in one cell add up. Of its heads, the last holds."""
    cells, kept = np.column_stack([rows[axis] for axis in "kij"]).astype(np.int64), np.arange(len(rows))
    if name == "head":
        kept = np.sort(kept[::-1][np.unique(cells[::-1], axis=0, return_index=True)[1]])
    cells = cells[kept]
    return (Lines(step, cells, None, {name: own[kept]}) for step, own in enumerate(values))
