"""What the stress packages of every program have in common, once they have been read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ....arrays import AnyArray, BoolArray, FloatArray, IntArray
from ....errors import InputError
from ....language import tr
from ....words import counted
from .._layout import Layout
from ..findings import Findings


class Lines(NamedTuple):
    """A package's list from one of MODFLOW's steps until its next, in the files' units and with all multipliers.

    `columns` go by the names that MODFLOW 6 gives them. `names` are empty where a line has none.
    """

    step: int
    cells: IntArray
    names: AnyArray | None
    columns: dict[str, FloatArray]

    def only(self, chosen: AnyArray) -> Lines:
        columns = {name: values[chosen] for name, values in self.columns.items()}
        return Lines(self.step, self.cells[chosen], None if self.names is None else self.names[chosen], columns)


class Package(NamedTuple):
    """`lines` can be gone through once. Recharge and evapotranspiration that `seeks_water` leave a cell that dries."""

    name: str
    file: str
    lines: Iterable[Lines]
    seeks_water: bool = False


def damaged(file: str, period: int) -> InputError:
    return InputError(
        tr(
            "{file} lacks values in stress period {period}, or has a cell outside the grid. "
            "Check that the file is complete.",
            file=file,
            period=period + 1,
        )
    )


def steps_of(first: int, following: int, layout: Layout) -> range:
    """Those from the start of one stress period to that of another, which may come after the last."""
    starts = np.append(layout.timeline.first_steps, len(layout.timeline.ends))
    return range(int(starts[first]), int(starts[following]))


class ActiveLines:
    """Checks lines, and leaves out those in inactive cells, which it marks in `left_out`.

    `concentrations` has the lowest and the highest of the water that they add to each cell, if they give any.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self.left_out = layout, np.zeros(layout.active.shape, bool)
        self.concentrations: FloatArray | None = None

    def of(self, package: Package) -> Iterator[Lines]:
        active, cells, is_active = self._layout.active, None, np.zeros(0, bool)
        for lines in package.lines:
            period = int(self._layout.timeline.period_of[lines.step])
            if lines.cells is not cells:
                if ((cells := lines.cells) < 0).any() or (cells >= active.shape).any():
                    raise damaged(package.file, period)
                is_active = active[tuple(cells.T)]
                self.left_out[tuple(cells[~is_active].T)] = True
            kept = lines if is_active.all() else lines.only(is_active)
            if not all(np.isfinite(values).all() for values in kept.columns.values()):
                raise damaged(package.file, period)
            if "conc" in kept.columns:
                self._note_concentrations(kept.only(kept.columns["q"] > 0) if "q" in kept.columns else kept)
            yield kept

    def _note_concentrations(self, lines: Lines) -> None:
        if self.concentrations is None:
            self.concentrations = np.full((2, *self.left_out.shape), np.nan)
        for limit, extreme in zip(self.concentrations, (np.fmin, np.fmax)):
            extreme.at(limit, tuple(lines.cells.T), lines.columns["conc"])


def report_left_out(kind: str, cells: BoolArray, findings: Findings) -> None:
    if count := int(cells.sum()):
        findings.unused(kind, tr("Entries in inactive cells are left out ({cells}).", cells=counted(count, "cell")))


def cells_in_layers(layers: IntArray, layout: Layout) -> IntArray:
    """One for each column, from a map of layers."""
    rows, columns = np.indices(layout.active.shape[1:])
    return np.column_stack([np.broadcast_to(layers, rows.shape).ravel(), rows.ravel(), columns.ravel()])
