"""Resolves the flow round a well at its true position.

A block of cells round the well is cut ever finer towards it, and its flow is solved again. The model's flows
through the block's sides, and to its boundaries and storage, are kept, so no water is lost where the two meet.

    +-----+--+-+++-+--+-----+     The block reaches six cells to each side of the well's (one is drawn). Its rows
    |     |  | ||| |  |     |     and columns include the model's, and grow with their distance from the well,
    +-----+--+-+++-+--+-----+     whose own fine cell is o. Another well in the block draws lines to it too.
    +=====+==+=+o+=+==+=====+
    +-----+--+-+++-+--+-----+     The layers are the model's. The method is telescopic mesh refinement (Ward and
    |     |  | ||| |  |     |     others, 1987), with flows given at the sides. A well that is a weak sink gets a
    +-----+--+-+++-+--+-----+     nest of its one column, as in Zheng (1994), so that paths can pass it by.

Places and sizes are in the model's fractional rows and columns.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..flow._anisotropy import tensor
from ..flow._network import barrier_resistances
from ..tracking._field import new_records, pore_volumes
from ..tracking._model_field import ModelField
from ..tracking._pollock import WATER, Nest, WeakWellNests
from ._block import Block, BlockWells

_REACH = 6  # cells on each side of the well's
_COARSEST = 0.5  # in cells
_GROWTH, _OTHERS_GROWTH = 0.2, 0.6  # of the fine cells' size with their distance from a well


@dataclass(frozen=True, eq=False)
class WellCells:
    """The wells' effective entries: each one's cell, and its place as fractional (row, column)."""

    cells: IntArray
    places: FloatArray


class _Grading(NamedTuple):
    """Along one axis: the wells' places, the size wanted at each, and how fast it grows away from the nest's own."""

    well: float
    finest: float
    growth: float
    others: FloatArray
    others_finest: FloatArray


class _Layout(NamedTuple):
    block: Block
    entries: IntArray  # of the wells' cells, those within the block
    wells: BlockWells
    own_cell: tuple[int, int]  # the fine row and column of the nest's own well


def _graded_edges(first: int, last: int, grading: _Grading) -> tuple[FloatArray, int]:
    """Edges that include every whole number from `first` to `last`, and the interval that the well is in."""
    well, finest, growth, others, their_finest = grading
    cell = int(well)
    low = min(max(well - finest / 2, cell), cell + 1 - finest)
    # No sliver is left between the well's interval and a side of its cell.
    if low - cell < 0.3 * finest:
        low = cell
    elif cell + 1 - low < 1.3 * finest:
        low = cell + 1 - finest
    high = cell + 1 if cell + 1 - low < 1.01 * finest else low + finest
    fixed = np.union1d(np.arange(first, last + 1.0), [low, high])
    # Samples crowd towards both ends, where the sizes that are wanted can be tiny.
    ramp = np.geomspace(1e-6, 0.5, 150)
    samples = np.concatenate([[0.0], ramp, 1 - ramp[-2::-1], [1.0]])
    edges = [fixed[:1]]
    for start, stop in zip(fixed, fixed[1:]):
        at = start + (stop - start) * np.union1d(samples, np.linspace(0, 1, 60))
        size = np.minimum(_COARSEST, finest + growth * abs(at - (low + high) / 2))
        near_others = their_finest[:, None] + _OTHERS_GROWTH * abs(at - others[:, None])
        size = np.minimum(size, np.min(near_others, axis=0, initial=1))
        # The integral of one over the size counts the cells, and the edges cut it into equal parts.
        count = np.concatenate([[0.0], np.cumsum(np.diff(at) * 2 / (size[:-1] + size[1:]))])
        parts = 1 if start == low else max(round(count[-1]), 1)
        edges += [np.interp(np.arange(1, parts) * count[-1] / parts, count, at), np.array([stop])]
    joined = np.concatenate(edges)
    return joined, int(np.searchsorted(joined, low))


class NestBuilder:
    """Lays out the nests of a model's wells, and fills them with the flow of each period."""

    def __init__(self, flow: ModelField, well_cells: WellCells) -> None:
        self._flow, self.well_cells = flow, well_cells
        self._barriers = barrier_resistances(flow.model, flow.replay.geometry)
        self._tensor = [np.broadcast_to(share, flow.model.shape) for share in tensor(flow.model)]
        self._stagnation, self._weak = self._stagnation_distances()
        self._others_finest = np.where(self._stagnation > 0, np.clip(self._stagnation / 4, 0.002, 0.06), 0.06)

    def _stagnation_distances(self) -> tuple[FloatArray, BoolArray]:
        """For each entry: about how many columns off its stagnation point is, Q / (2 π q); and if it is a weak sink."""
        records = self._flow.field.records[:, self.well_cells.cells].astype(float)
        volume = pore_volumes(records[..., WATER], self._flow.pore_area.ravel()[self.well_cells.cells])
        taken = np.maximum(self._flow.pumping, 0.0) / volume
        passing = np.hypot(records[..., 2] + records[..., 3], records[..., 4] + records[..., 5]) / 2
        leaving = (records[..., 2:6] * (-1, 1, -1, 1) > 0).any(axis=-1)
        return (taken / (2 * np.pi * passing + 1e-300)).max(axis=0), (leaving & (taken > 0)).any(axis=0)

    def weak_well_nests(self) -> WeakWellNests:
        """Makes each well that takes only part of its cell's water take exactly that part."""
        flow = self._flow
        plan = self.well_cells.cells % flow.model.top.size
        columns, first = np.unique(plan[self._weak], return_index=True)
        layouts = []
        for place in self.well_cells.places[self._weak][first]:
            entries = np.flatnonzero((self.well_cells.places == place).all(axis=1))
            layouts.append(self._layout(entries, self._others_finest[entries].max(), 0, _OTHERS_GROWTH))
        sizes = [math.prod(layout.block.shape) for layout in layouts]
        records = new_records(len(flow.steps), sum(sizes))
        starts = np.cumsum([0, *sizes])
        edges = [values for layout in layouts for values in layout.block.edges]
        for start, stop in zip(starts, starts[1:]):
            self._fill(records[:, start:stop], layouts.pop(0))  # Each block's solver is freed in turn.
        of_column = np.full(flow.model.top.size, -1, np.int32)
        of_column[columns] = np.arange(len(columns))
        ends = np.cumsum([0, *map(len, edges)])
        table = np.stack([starts[:-1], ends[:-1:2], ends[1::2], ends[2::2]], axis=1).astype(np.int64)
        return WeakWellNests(records, of_column, table, np.concatenate([np.zeros(0), *edges]))

    def build(self, entries: IntArray, finest: float) -> tuple[Nest, tuple[int, int]]:
        """The nest round the well of these entries, whose cell is at most `finest` columns wide; and that cell."""
        finest = max(min(finest, self._stagnation[entries].max() / 10), 1e-4)
        layout = self._layout(entries, finest, _REACH, _GROWTH)
        records = new_records(len(self._flow.steps), math.prod(layout.block.shape))
        self._fill(records, layout)
        return Nest(records, *layout.block.edges), layout.own_cell

    def _fill(self, records: FloatArray, layout: _Layout) -> None:
        for period, pumping in enumerate(self._flow.pumping):
            layout.block.fill(records[period], period, layout.wells, pumping[layout.entries])

    def _layout(self, entries: IntArray, finest: float, reach: int, growth: float) -> _Layout:
        flow = self._flow
        _, rows, columns = flow.model.shape
        well = self.well_cells.places[entries[0]]
        low = np.maximum(well.astype(int) - reach, 0)
        high = np.minimum(well.astype(int) + reach + 1, (rows, columns))
        near = np.flatnonzero(((self.well_cells.places >= low) & (self.well_cells.places < high)).all(axis=1))
        others = np.setdiff1d(near, entries)

        def edges_along(axis: int, size: float) -> tuple[FloatArray, int]:
            """`size` is that of the model's cells along the axis, in columns."""
            places, their_finest = self.well_cells.places[others, axis], self._others_finest[others] / size
            grading = _Grading(well[axis], min(finest / size, 0.2), growth, places, their_finest)
            return _graded_edges(low[axis], high[axis], grading)

        (row_edges, row), (column_edges, column) = edges_along(0, flow.field.aspect), edges_along(1, 1.0)
        block = Block(flow, self._tensor, self._barriers, (row_edges, column_edges))
        spots = [
            np.searchsorted(edges, self.well_cells.places[near, axis], "right") - 1
            for axis, edges in enumerate(block.edges)
        ]
        own = np.isin(near, entries)
        layer, *coarse = np.unravel_index(self.well_cells.cells[near], flow.model.shape)
        coarse_cells = layer, coarse[0] - low[0], coarse[1] - low[1]
        fine_cells = layer, np.where(own, row, spots[0]), np.where(own, column, spots[1])
        return _Layout(block, near, BlockWells(coarse_cells, fine_cells), (row, column))
