"""The cells whose head is fixed by CHD or IBOUND. Those that are only at times become general heads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ....arrays import AnyArray, BoolArray, FloatArray, IntArray, sum_by
from ....model.flow_model import Model, flat_cells
from ....model.grid import sizes_at
from ....model.units import LENGTH
from .._entries import Listed
from .._layout import Layout
from .._loading import Files
from .._values import as_written, file_of
from ._lines import ActiveLines, Lines, Package

STIFFNESS = 1e6
"""A general head that stands for a fixed one conducts this many times as well as all else does to its cell."""


class FixedHeads:
    def __init__(self, packages: Sequence[Package], files: Files, layout: Layout, active: ActiveLines) -> None:
        self._layout, self._stay_fixed = layout, not files.is_modflow_6
        packages = [*([] if files.is_modflow_6 else [_in_ibound(files, layout)]), *packages]
        lists = [(number, lines) for number, package in enumerate(packages) for lines in active.of(package)]
        self._lists = sorted(lists, key=lambda one: (one[1].step, one[0]))
        self._place = np.full(layout.active.shape, -1)
        cells: list[IntArray] = [np.zeros((0, 3), np.int64)]
        names = [np.zeros(0, str)]
        for number, lines in self._lists:
            if not len(new := np.flatnonzero(self._place[tuple(lines.cells.T)] < 0)):
                continue
            new = new[np.sort(np.unique(lines.cells[new], axis=0, return_index=True)[1])]
            self._place[tuple(lines.cells[new].T)] = sum(map(len, cells)) + np.arange(len(new))
            own = np.full(len(new), "") if lines.names is None else lines.names[new]
            cells.append(lines.cells[new])
            names.append(np.where(own == "", packages[number].name, own))
        self._cells, self._names = np.concatenate(cells), np.concatenate(names)
        self.names_at_times: tuple[str, ...] = ()
        self._is_always: BoolArray = np.ones(len(self._cells), bool)
        for _, head in self._heads():
            self._is_always &= ~np.isnan(head)

    @property
    def count_at_times(self) -> int:
        return int((~self._is_always).sum())

    def always(self) -> Iterator[Listed]:
        cells, names = self._cells[self._is_always], self._names[self._is_always]
        return (Listed(step, cells, names, head[self._is_always]) for step, head in self._heads())

    def added_to(self, general_heads: Iterable[Iterable[Listed]], model: Model) -> Iterator[Iterable[Listed]]:
        """Those packages, and then the heads that are fixed at times. Their `names_at_times` tell them apart."""
        if not self.count_at_times:
            yield from general_heads
            return
        taken: set[str] = set()
        for package in general_heads:
            yield _noting_names(package, taken)
        names = self._names[~self._is_always]
        names = np.where(np.isin(names, sorted(taken)), np.char.add(names, " (CHD)"), names) if taken else names
        self.names_at_times = tuple(np.unique(names).tolist())
        yield self._at_times(model, names)

    def _at_times(self, model: Model, names: AnyArray) -> Iterator[Listed]:
        cells, timeline = self._cells[~self._is_always], self._layout.timeline
        conductance, storage = _ties(model, cells, self._layout)
        per_time = [0.0 if one.is_steady else 1 / np.diff(one.step_ends(), prepend=0).min() for one in timeline.periods]
        heads = {step: head[~self._is_always] for step, head in self._heads()}
        head = heads[0]
        for step in sorted({*heads, *timeline.first_steps.tolist()}):
            head = heads.get(step, head)
            stiff = STIFFNESS * (conductance + storage * per_time[timeline.period_of[step]])
            is_fixed = ~np.isnan(head)
            yield Listed(step, cells[is_fixed], names[is_fixed], head[is_fixed], stiff[is_fixed])

    def _heads(self) -> Iterator[tuple[int, FloatArray]]:
        """From each step at which a list begins, with NaN where a cell is free.

        In MODFLOW-2005 a cell keeps its last head once it has left the list, and the heads in one cell add up.
        """
        count, step = len(self._cells), 0
        head, owner = np.full(count, np.nan), np.full(count, -1)
        for number, lines in self._lists:
            if lines.step != step:
                yield step, head
                step, head = lines.step, head.copy()
            if not self._stay_fixed:
                head[owner == number] = np.nan
            if len(places := self._place[tuple(lines.cells.T)]):
                given = self._layout.converted(lines.columns["head"], LENGTH)
                head[places] = sum_by(places, given)[places] if self._stay_fixed else given
                owner[places] = number
        yield step, head


def _noting_names(package: Iterable[Listed], names: set[str]) -> Iterator[Listed]:
    for one in package:
        names.update(np.unique(one.names).tolist())
        yield one


def _in_ibound(files: Files, layout: Layout) -> Package:
    (basic,) = files.take("BAS6")
    is_fixed = (basic.ibound.array < 0) & layout.active
    lines = Lines(0, np.argwhere(is_fixed), None, {"head": as_written(basic.strt.array[is_fixed])})
    return Package("IBOUND", file_of(basic), [lines])


def _ties(model: Model, cells: IntArray, layout: Layout) -> tuple[FloatArray, FloatArray]:
    """About the most that each cell conducts to its neighbours, in m²/d, and stores, in m²."""
    own = layout.model_cells(cells)
    at, thickness = tuple(own.T), (layout.top - layout.bottom)[tuple(cells.T)]
    width, height = sizes_at(model.grid, flat_cells(model, own))
    k, kv = model.k[at] * np.maximum(model.anisotropy[at], 1.0), (model.k if model.kv is None else model.kv)[at]
    conductance = k * thickness * (width / height + height / width)
    if len(layout.active) > 1:
        conductance += kv * width * height / thickness
    return conductance, (model.ss[at] * thickness + model.sy[at] * model.unconfined) * width * height
