"""Joins the lists that packages give for each stress period into one boundary of each kind."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import AnyArray, FloatArray, IntArray, divide, ranges
from ...model.boundaries import HEAD_DEPENDENT, Boundary
from ...model.period_values import PeriodValues
from ._layout import Layout


class Listed(NamedTuple):
    """A package's entries from one of MODFLOW's steps until its next list, in metres and days.

    `cells` are those of the files, from 0. The entries of one name become one feature. The rest is as in `Boundary`.
    """

    step: int
    cells: IntArray
    names: AnyArray
    value: FloatArray
    conductance: FloatArray | float = 0.0
    bed: FloatArray | float = -np.inf


def joined_boundary(kind: str, packages: Sequence[Sequence[Listed]], layout: Layout) -> Boundary | None:
    """Each package has its lists in the order of time. An entry that is in no list for a while has no effect then."""
    lists = [one for package in packages for one in package]
    if not sum(len(one.cells) for one in lists):
        return None
    names, entries, first = _entries(packages, layout)
    steps = np.unique([0, *(one.step for one in lists)])
    value, conductance, bed = np.full((3, len(steps), len(first)), np.nan)
    own_entries = iter(entries)
    for package in packages:
        rows = np.searchsorted(steps, [*(one.step for one in package), len(layout.timeline.ends)])
        for one, start, stop in zip(package, rows, rows[1:]):
            at = np.s_[start:stop, next(own_entries)]
            value[at], conductance[at], bed[at] = one.value, one.conductance, one.bed
    times = layout.timeline.holds_from[steps]
    days = np.maximum(np.diff(np.maximum(times, 0.0), append=layout.timeline.ends[-1]), 1e-300)
    is_rate = kind in ("wells", "inflows")
    value, conductance = np.nan_to_num(value) if is_rate else value, np.nan_to_num(conductance)
    means = [_mean(values, days) for values in (value, conductance, bed)]
    cells = layout.model_cells(np.concatenate([one.cells for one in lists])[first])
    _, feature_first, feature = np.unique(names[first], return_index=True, return_inverse=True)
    order = np.argsort(feature_first)
    return Boundary(
        kind, cells, means[0], means[1] if kind in HEAD_DEPENDENT else None, means[2],
        feature=np.argsort(order)[feature.ravel()], names=names[first][feature_first[order]].tolist(),
        _by_period=_by_period(times, (value, conductance, bed), means),
    )  # fmt: skip


def _entries(packages: Sequence[Sequence[Listed]], layout: Layout) -> tuple[AnyArray, list[IntArray], IntArray]:
    """The name in each line of all the lists, each list's entries, and each entry's first line.

    Lines are of one entry if they have the same package, cell and name, and as many like them come before in the list.
    """
    lists = [(number, one) for number, package in enumerate(packages) for one in package]
    names = np.concatenate([np.asarray(one.names, str) for _, one in lists])
    sizes = np.array([len(one.cells) for _, one in lists])
    owner, cells = ranges(sizes)[0], np.concatenate([one.cells for _, one in lists])
    key = np.ravel_multi_index(tuple(cells.T), layout.active.shape)
    for part in (np.array([number for number, _ in lists])[owner], np.unique(names, return_inverse=True)[1].ravel()):
        key = np.unique(key * (part.max() + 1) + part, return_inverse=True)[1].ravel()
    order, repeat = np.lexsort((key, owner)), np.empty(len(key), np.int64)
    repeat[order] = ranges(np.unique((owner * len(key) + key)[order], return_counts=True)[1])[1]
    _, first, entry = np.unique(key * (repeat.max() + 1) + repeat, return_index=True, return_inverse=True)
    by_line = np.argsort(first)
    return names, np.split(np.argsort(by_line)[entry.ravel()], sizes.cumsum()[:-1]), first[by_line]


def _mean(values: FloatArray, days: FloatArray) -> FloatArray:
    """Over the periods that list each entry, and exact where it never changes."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    is_known = np.isfinite(values)
    return np.where(low < high, divide(days @ np.where(is_known, values, 0.0), days @ is_known), low)


def _by_period(times: FloatArray, tables: Sequence[FloatArray], means: Sequence[FloatArray]) -> PeriodValues | None:
    differ = [np.fmin.reduce(values) < np.fmax.reduce(values) for values in tables]
    if not len(changing := np.flatnonzero(np.any(differ, axis=0))):
        return None
    columns = np.full(len(means[0]), -1)
    columns[changing] = np.arange(len(changing))
    value, conductance, bed = (
        (values[:, changing], mean[changing]) if own.any() else None for values, mean, own in zip(tables, means, differ)
    )
    changes = [
        value and np.nan_to_num(np.subtract(*value)),
        conductance and divide(*conductance),
        bed and np.subtract(*bed, out=np.zeros(bed[0].shape), where=np.isfinite(bed[0])),
    ]
    seen: dict[bytes, int] = {}
    keys = (b"".join(one[row].tobytes() for one in changes if one is not None) for row in range(len(times)))
    rows = np.array([seen.setdefault(key, len(seen)) for key in keys])
    kept, is_new = np.unique(rows, return_index=True)[1], np.diff(rows, prepend=-1) != 0
    return PeriodValues(times[is_new], rows[is_new], columns, *(None if one is None else one[kept] for one in changes))
