"""Joins the lists that packages give for each stress period into one boundary of each kind."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import AnyArray, BoolArray, FloatArray, IntArray, divide, ranges
from ...model.boundaries import HEAD_DEPENDENT, Boundary
from ...model.period_values import PeriodValues
from ._layout import Layout

_LEAST_WEIGHT = 1e-6  # of the run, in a mean: a steady period may have no length


class Listed(NamedTuple):
    """A package's entries from one of MODFLOW's steps until its next list, in metres and days.

    `cells` are those of the files, from 0. The entries of one name become one feature. The rest is as in `Boundary`.
    """

    step: int
    cells: IntArray
    names: AnyArray | str
    value: FloatArray
    conductance: FloatArray | float = 0.0
    bed: FloatArray | float = -np.inf


def joined_boundary(kind: str, packages: Iterable[Iterable[Listed]], layout: Layout) -> Boundary | None:
    """Each package has its lists in the order of time. An entry that is in no list for a while has no effect then.

    Only what changes is kept of each list, so they may come from generators.
    """
    entries = _Entries(layout.active.shape)
    unlisted = (0.0 if kind in ("wells", "inflows") else np.nan, 0.0, np.nan)
    histories = [_History(value) for value in unlisted]
    for package in packages:
        for one, own in entries.numbered(package):
            for history, values in zip(histories, (one.value, one.conductance, one.bed)):
                history.add(one.step, own, values, entries.count)
        for history in histories:
            history.end_package()
    if not entries.count:
        return None
    steps = np.unique([0, *(change.step for history in histories for change in history.changes)])
    times, end = layout.timeline.holds_from[steps], layout.timeline.ends[-1]
    days = np.maximum(np.diff(np.maximum(times, 0.0), append=end), _LEAST_WEIGHT * (end or 1.0))
    tables = [history.table(steps, days) for history in histories]
    value, conductance, bed = (table.mean for table in tables)
    return Boundary(
        kind, layout.model_cells(np.concatenate(entries.cells)), value, conductance if kind in HEAD_DEPENDENT else None,
        bed, feature=np.concatenate(entries.features), names=list(entries.names), _by_period=_by_period(times, tables),
    )  # fmt: skip


class _Entries:
    """Lines are of one entry if they have the same package, cell and name, and as many like them come before."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self.count = shape, 0
        self.names: dict[str, int] = {}
        self.cells: list[IntArray] = []
        self.features: list[IntArray] = []

    def numbered(self, package: Iterable[Listed]) -> Iterator[tuple[Listed, IntArray]]:
        """Each list with the entry of each of its lines."""
        known: IntArray = np.zeros((4, 0), np.int64)
        own: IntArray = known[3]
        last = None
        for one in package:
            if last is None or not (is_same(one.cells, last.cells) and is_same(one.names, last.names)):
                own, known = self._numbers(one, known)
            last = one
            yield one, own

    def _numbers(self, one: Listed, known: IntArray) -> tuple[IntArray, IntArray]:
        """`known` has the cell, feature, repeat and number of the package's entries so far."""
        cell, feature = np.ravel_multi_index(tuple(one.cells.T), self._shape), self._features(one)
        order, repeat = np.lexsort((feature, cell)), np.empty(len(cell), np.int64)
        repeat[order] = ranges(np.unique(cell * len(self.names) + feature, return_counts=True)[1])[1]
        lines = np.stack([cell, feature, repeat, np.full(len(cell), -1)])
        both = np.concatenate([known, lines], axis=1)
        order = np.lexsort(both[:3])
        follows = np.flatnonzero(~np.diff(both[:3, order], axis=1).any(axis=0))
        lines[3, order[follows + 1] - known.shape[1]] = both[3, order[follows]]
        new = np.flatnonzero(lines[3] < 0)
        lines[3, new] = self.count + np.arange(len(new))
        self.count += len(new)
        self.cells.append(one.cells[new])
        self.features.append(feature[new])
        return lines[3], np.concatenate([known, lines[:, new]], axis=1)

    def _features(self, one: Listed) -> IntArray:
        if not len(one.cells):
            return np.zeros(0, np.int64)
        names, first, which = np.unique(one.names, return_index=True, return_inverse=True)
        order, numbers = np.argsort(first), np.empty(len(names), np.int64)
        numbers[order] = [self.names.setdefault(name, len(self.names)) for name in names[order].tolist()]
        return np.broadcast_to(numbers[which.ravel()], len(one.cells))


def is_same(one: AnyArray | str | None, other: AnyArray | str | None) -> bool:
    return one is other or bool(np.array_equal(np.asarray(one), np.asarray(other)))


class _Change(NamedTuple):
    step: int
    entries: IntArray
    values: FloatArray


class _Table(NamedTuple):
    """`values` is (row, column), with a column for each entry that `varies`."""

    mean: FloatArray
    varies: BoolArray
    values: FloatArray


class _History:
    """Of one quantity. NaN stands for a level that does not matter while its entry is not listed."""

    def __init__(self, unlisted: float) -> None:
        self._unlisted, self._first = unlisted, 0
        self._now: FloatArray = np.zeros(0)
        self.changes: list[_Change] = []

    def add(self, step: int, entries: IntArray, values: FloatArray | float, count: int) -> None:
        before = np.append(self._now, np.full(count - self._first - len(self._now), self._unlisted))
        self._now = before.copy() if np.isnan(self._unlisted) else np.full(len(before), self._unlisted)
        self._now[entries - self._first] = values
        if len(changed := np.flatnonzero(self._now != before)):
            self.changes.append(_Change(step, (self._first + changed).astype(np.int32), self._now[changed]))

    def end_package(self) -> None:
        self._first, self._now = self._first + len(self._now), np.zeros(0)

    def table(self, steps: IntArray, days: FloatArray) -> _Table:
        """The mean is exact where nothing changes. Before its first list, an entry has the level of that."""
        mean, varies = np.full(self._first, self._unlisted), np.zeros(self._first, bool)
        for step, entries, values in self.changes:
            is_first = np.isnan(mean[entries]) | (step == 0)
            mean[entries[is_first]], varies[entries[~is_first]] = values[is_first], True
        column, now = np.cumsum(varies) - 1, mean[varies]
        table, changes = np.empty((len(steps), len(now))), sorted(self.changes, key=lambda one: one.step)[::-1]
        for row, step in enumerate(steps):
            while changes and changes[-1].step == step:
                _, entries, values = changes.pop()
                now[column[entries[varies[entries]]]] = values[varies[entries]]
            table[row] = now
        mean[varies] = days @ table / days.sum()
        return _Table(mean, varies, table)


def _by_period(times: FloatArray, tables: Sequence[_Table]) -> PeriodValues | None:
    changing = np.logical_or.reduce([table.varies for table in tables])
    if not changing.any():
        return None
    changes: list[FloatArray | None] = []
    for (mean, varies, values), is_factor in zip(tables, (False, True, False)):
        change = np.full((len(times), changing.sum()), float(is_factor)) if varies.any() else None
        if change is not None:
            change[:, varies[changing]] = divide(values, mean[varies]) if is_factor else values - mean[varies]
        changes.append(change)
    seen: dict[bytes, int] = {}
    keys = (b"".join(one[row].tobytes() for one in changes if one is not None) for row in range(len(times)))
    rows = np.array([seen.setdefault(key, len(seen)) for key in keys])
    kept, is_new = np.unique(rows, return_index=True)[1], np.diff(rows, prepend=-1) != 0
    columns = np.where(changing, np.cumsum(changing) - 1, -1)
    return PeriodValues(times[is_new], rows[is_new], columns, *(None if one is None else one[kept] for one in changes))
