"""Resolves the flow round a well at its true position.

A block of cells round the well is cut ever finer towards it, and its flow is solved again. The model's flows through
the block's sides are kept, so no water is lost where the two meet.

    +-----+--+-+++-+--+-----+     Its rows and columns include the model's, and grow with their distance from the
    |     |  | ||| |  |     |     well, whose own fine cell is o. Other wells, and the nearest wall or river, draw
    +-----+--+-+++-+--+-----+     lines to them too. Layers are split towards the ends of a short screen.
    +=====+==+=+o+=+==+=====+
    +-----+--+-+++-+--+-----+     The method is telescopic mesh refinement (Ward and others, 1987), with flows given
    |     |  | ||| |  |     |     at the sides. A well that is a weak sink gets a nest of its one column, as in
    +-----+--+-+++-+--+-----+     Zheng (1994), so that paths can pass it by.

The flows at the sides are those of features at the centres of their cells. A well that lies d from its centre moves a
zone of radius r by about d r² / 2 R² if the sides are R away, so the block reaches as far as d and r need.
Points and sizes are those of the tracker's plane.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..flow._anisotropy import tensor
from ..model.flow_model import is_imported
from ..tracking import _pollock as pollock
from ..tracking._field import BACKWARD, new_records, pore_volumes, track
from ..tracking._model_field import ModelField
from ..tracking._plane import plane_unit
from ..tracking._pollock import LEVEL, SINK, WATER, Nest, WeakWellNests
from ._aquifer import NestAquifer, given_barriers
from ._block import Block
from ._grading import Column, Focus, centred_on, graded_along, sublayers, well_interval
from ._leakage import NestLeakage
from ._need import Layout, Need, room_beside_stronger
from ._nest_grid import NestGrid
from ._reach import GROWTH, LEAST_REACH, MOST_REACH, NARROWEST, block_round, coarsest, least_room
from ._site import Site, in_box, nearest_on
from ._stronger import StrongerWells
from ._wells import WellCells

_RIVALS_GROWTH, _OTHERS_GROWTH = 0.25, 0.6  # as `GROWTH`
_SLIGHT = 0.05
"""Of what flows on from its cell. An imported model may have thousands of wells that take less. Those get no nest, so
paths pass through them, and are out by at most that share of the cell."""
_LARGEST_SHARE = 0.2  # of a cell's width or height, for the fine cell of a well in it


class WellNest(NamedTuple):
    """A nest with its flow. `rates` are what each of the well's own fine `cells` takes out, as (period, cell)."""

    nest: Nest
    grid: NestGrid
    cells: IntArray
    rates: FloatArray
    pore_area: FloatArray  # of those cells
    is_held: bool  # whether one of them has a fixed head
    unresolved: IntArray  # the entries of stronger wells that it is too small for
    is_crowded: bool  # whether it is too coarse for the several stronger wells in it
    is_too_narrow: bool  # whether it leaves out graded cells that are too large for oblique anisotropy
    leakage: NestLeakage


class NestBuilder:
    """Lays out the nests of a model's wells, and fills them with the flow of each period.

    A nest is made finer and wider than the least only as far as it then has at most `most_cells`, or its `least_room`.
    Stronger wells can win it more.
    """

    def __init__(self, flow: ModelField, site: Site, wells: WellCells, most_cells: int) -> None:
        self._flow, self._site, self.wells, self._most_cells = flow, site, wells, most_cells
        self._barriers, self._all_barriers = given_barriers(flow, site), given_barriers(flow, None)
        is_oblique = np.nan_to_num(tensor(flow.model)[2]) != 0
        self._is_oblique, self._has_cross_terms = np.broadcast_to(is_oblique, flow.model.shape), is_oblique.any()
        self._plane, self._layers = flow.field.plane, np.arange(flow.model.shape[0] + 1.0)
        self._low, self._high = self._plane.points(wells.low), self._plane.points(wells.high)
        self._sizes = self._plane.sizes(wells.places)
        self._stagnation, self._weak = self._stagnation_distances()
        least, most = 0.002 * self._sizes.min(axis=1), 0.06 * self._sizes.max(axis=1)
        finest = np.where(self._stagnation > 0, np.clip(self._stagnation / 4, least, most), most)
        self._others_finest = np.minimum(finest[:, None], _LARGEST_SHARE * self._sizes)

    def _stagnation_distances(self) -> tuple[FloatArray, BoolArray]:
        """For each entry: about how far off its stagnation point is, Q / (2 π q); and if it is a weak sink."""
        records = self._flow.field.records[:, self.wells.cells].astype(float)
        volume = pore_volumes(records[..., WATER], self._flow.pore_area.ravel()[self.wells.cells])
        width, height = self._sizes.T
        taken = np.maximum(self._flow.pumping, 0.0) / volume * width * height
        passing = np.hypot(records[..., 2:4].sum(axis=-1) * height, records[..., 4:6].sum(axis=-1) * width) / 2
        leaving = np.maximum(records[..., 2:6] * (-1, 1, -1, 1), 0.0).sum(axis=-1) * width * height
        is_weak = (leaving > 0) & (taken > _SLIGHT * leaving * is_imported(self._flow.model))
        return (taken / (2 * np.pi * passing + 1e-30)).max(axis=0), is_weak.any(axis=0)

    def weak_well_nests(self) -> WeakWellNests:
        """Makes each well that takes only part of its cell's water take exactly that part."""
        flow, weak = self._flow, self._weak
        plan = self.wells.cells % flow.model.top.size
        columns, grids = np.unique(plan[weak]), []
        for column in columns:
            own = np.flatnonzero(plan == column)
            corner, points = np.floor(self.wells.places[own[0]]), self._plane.points(self.wells.places[own])
            edges = (
                graded_along(self._plane[axis], corner[axis] + np.arange(2), foci, self._sizes[own[0], axis])
                for axis in (1, 0)
                for foci in [_foci(points, self._others_finest[own], axis)]
            )
            grids.append(NestGrid(self._plane, self._layers, *edges))
        starts = np.cumsum([0, *(math.prod(grid.shape) for grid in grids)])
        records = new_records(len(flow.steps), starts[-1])
        for grid, start, stop in zip(grids, starts, starts[1:]):
            block = Block(flow, NestAquifer(flow, grid, None, self._all_barriers), None, self.wells.places)
            for period in range(len(flow.steps)):
                block.fill(records[period, start:stop], period)
        of_column = np.full(flow.model.top.size, -1, np.int32)
        of_column[columns] = np.arange(len(columns))
        lines = [values for grid in grids for values in grid.edges[1:]]
        ends = np.cumsum([0, *map(len, lines)])
        table = np.stack([starts[:-1], ends[:-1:2], ends[1::2], ends[2::2]], axis=1).astype(np.int64)
        return WeakWellNests(records, of_column, table, np.concatenate([np.zeros(0), *lines]))

    def build(self, entries: IntArray, days: tuple[float, float]) -> WellNest:
        """The nest round the well of these entries, for zones from the shortest to the longest of `days`."""
        flow, (grid, unresolved, is_crowded) = self._flow, self._layout(entries, days)
        places = np.where((self._low == self._high).all(axis=1)[:, None], self.wells.low, self.wells.places)
        block = Block(flow, NestAquifer(flow, grid, self._site, self._barriers), self._site, places)
        own = np.isin(block.entries["wells"].entry, entries)
        cells, number = np.unique(block.entries["wells"].cell[own], return_inverse=True)
        records, rates = new_records(len(flow.steps), math.prod(grid.shape)), np.zeros((len(flow.steps), len(cells)))
        for period, fine in enumerate(records):
            np.add.at(rates[period], number, np.maximum(block.fill(fine, period)[own], 0.0))
            fine[cells[rates[period] > 0], SINK] = np.inf
        used = rates.any(axis=0)
        cells, is_held = cells[used], bool(np.isin(cells[used], block.held_cells).any())
        pore_area = block.aquifer.pore_area.ravel()[cells]
        nest, is_too_narrow = Nest(records, *grid.edges), self._is_too_narrow(entries, grid)
        return WellNest(
            nest, grid, cells, rates[:, used], pore_area, is_held, unresolved, is_crowded, is_too_narrow, block.leakage
        )

    def _is_too_narrow(self, entries: IntArray, grid: NestGrid) -> bool:
        if not self._is_oblique.flat[self.wells.cells[entries]].any():
            return False
        coarse = coarsest(self._plane, self._low[entries].min(axis=0), self._high[entries].max(axis=0))
        first, last = block_round(self._plane, self.wells.places[entries], np.full((2, 2), LEAST_REACH * coarse))
        return bool(((first < grid.first) | (last > grid.last)).any())

    def _layout(self, entries: IntArray, days: tuple[float, float]) -> Layout:
        flow = self._flow
        rates = np.maximum([pumping[entries] for pumping in flow.pumping], 0.0)
        period, cells = int(rates.sum(axis=1).argmax()), self.wells.cells[entries]
        volume = pore_volumes(flow.field.records[period, cells, WATER], flow.pore_area.ravel()[cells])
        columns = np.unique(cells % flow.model.top.size, return_index=True)[1]
        per_area = volume[rates[period] > 0].sum() / self._sizes[entries[columns]].prod(axis=1).sum()
        radius = math.sqrt(rates[period].sum() * min(days[0], 1e9) / per_area / math.pi)
        layers, felt = self._sublayers(entries[rates[period] > 0], period, radius)
        need, stronger = self._need(entries, period, days[1], radius, felt)
        most_cells = max(self._most_cells, (len(layers) - 1) * least_room(self._plane, self.wells.places[entries[0]]))
        found = self._fitted(entries, layers, need, stronger, most_cells)
        # With cross terms a nest is solved directly, which takes too long for many more cells.
        more = room_beside_stronger(len(layers) - 1, 0 if self._has_cross_terms else 4 * self._most_cells)
        if (len(found.unresolved) or found.is_crowded) and more > most_cells:
            wider = need._replace(reach=np.maximum(need.reach, stronger.reach), stronger=stronger.matter)
            return self._fitted(entries, layers, wider, stronger, more)
        return found

    def _fitted(
        self, entries: IntArray, layers: FloatArray, need: Need, stronger: StrongerWells, most_cells: int
    ) -> Layout:
        for reach, growth in need.choices(float(self._sizes[entries].max())):
            grid = NestGrid(self._plane, layers, *self._edges(entries, need, np.minimum(need.reach, reach), growth))
            # To leave graded cells out of the nest costs more than to coarsen it, so that is put off.
            if math.prod(grid.shape) <= most_cells * (2 if reach <= NARROWEST * need.coarse else 1):
                break
        is_crowded = growth > GROWTH and stronger.crowd(need.rivals)
        # Only the cells that are left over go to stronger wells.
        own, holding = np.minimum(need.reach, reach), need._replace(stronger=stronger.matter)
        unit = float(stronger.cell_size[stronger.matter].max(initial=need.coarse))
        reaches = unit * np.minimum([MOST_REACH, 28, 20, 14, 10], math.ceil(stronger.reach / unit))
        for wider in np.unique(reaches[reaches > 0])[::-1]:
            wide = NestGrid(self._plane, layers, *self._edges(entries, holding, np.maximum(own, wider), growth))
            if math.prod(wide.shape) <= most_cells:
                return Layout(wide, self._unresolved(wide, holding, stronger), is_crowded)
        return Layout(grid, self._unresolved(grid, need, stronger), is_crowded)

    def _unresolved(self, grid: NestGrid, need: Need, stronger: StrongerWells) -> IntArray:
        is_open = np.array([grid.first > 0, grid.last < self._shape[:0:-1]])
        reach = np.array([need.low - grid.low, grid.high - need.high])[is_open].min(initial=math.inf)
        return stronger.unresolved(self._others(need, grid.low, grid.high), float(reach))

    def _sublayers(self, entries: IntArray, period: int, radius: float) -> tuple[FloatArray, float]:
        """The edges of the layers, and how far the ends of the screen are felt."""
        flow, model = self._flow, self._flow.model
        layer, plan = np.divmod(self.wells.cells[entries], model.top.size)
        entries, layer = entries[plan == plan[0]], layer[plan == plan[0]]
        at = (slice(None), *np.unravel_index(plan[0], model.shape[1:]))
        records = flow.field.records[period].reshape(*model.shape, -1)[at].astype(float)
        water, table = records[:, WATER], records[:, LEVEL] + records[:, WATER]
        layering = flow.replay.builder.placed["wells"].layering
        top, bottom = (
            layer + np.clip(np.nan_to_num(divide(table[layer] - end[entries], water[layer]), nan=default), 0, 1)
            for end, default in ((layering.screen_top, 0.0), (layering.screen_bottom, 1.0))
        )
        if bottom.max() <= top.min():
            return self._layers, 0.0
        column = Column(water, model.k[at], (model.k if model.kv is None else model.kv)[at])
        metres = plane_unit(model.grid)
        edges, felt = sublayers(column, (top.min(), bottom.max()), radius * metres)
        return edges, felt / metres

    def _need(
        self, entries: IntArray, period: int, days: float, radius: float, felt: float
    ) -> tuple[Need, StrongerWells]:
        low, high = self._low[entries].min(axis=0), self._high[entries].max(axis=0)
        coarse, extent = coarsest(self._plane, low, high), self._extent(entries, period, days)
        least, most, is_spread = LEAST_REACH * coarse, MOST_REACH * coarse, bool((low < high).any())
        extent = np.maximum([low - extent[0], extent[1] - high], 0.0)
        # In a fixed head's cell the model's flow is no guide to the zone.
        is_on_bank = bool(np.isin(self.wells.cells[entries], self._flow.replay.equations.fixed_cells).any())
        extent = np.maximum(extent, least * is_on_bank)
        near = np.minimum(extent + least, most)
        has_lines = bool(in_box(self._site.lines[0], self._site.lines[1], low - near[0], high + near[1]).any())
        is_oblique = bool(self._is_oblique.reshape(-1)[self.wells.cells[entries]].any())
        stagnation, to_line = float(self._stagnation[entries].max()), self._nearest_line(low)[1]
        rivals, pull, stronger = self._neighbours(entries, float(extent.max()), least)
        offset = math.dist(low, self._plane.centres(self.wells.low[entries[0]]))
        if has_lines or rivals.any() or is_spread:
            offset = 0.7 * coarse
        reach = np.full((2, 2), math.sqrt(100 * offset * min(extent.max(), 2 * stagnation)))
        reach = np.maximum(np.maximum(reach, felt), near if has_lines else least)
        finest = min(radius / 60, 0.02 * coarse, stagnation / 10, to_line / 3)
        # The model's flow does not show how near a strong well in the same cell brings the stagnation point.
        finest /= max(4 * finest * float(pull.max()), 1.0)
        if is_spread:
            finest = min(finest, radius**2 / math.dist(low, high) / 60)
        is_intricate = is_oblique or is_spread or (has_lines and to_line < min(extent.max(), 2 * least))
        reach = coarse * np.ceil(reach / coarse - 1e-9) + most * (is_oblique or is_on_bank)
        finest = max(finest, 1e-4 * coarse)
        return Need(low, high, reach, coarse, finest, is_intricate, rivals, pull, np.zeros_like(rivals)), stronger

    def _neighbours(self, entries: IntArray, extent: float, near: float) -> tuple[BoolArray, FloatArray, StrongerWells]:
        """The entries of other wells that are `near` and strong enough to bend the zone; and the stronger wells."""
        rates = abs(np.array(self._flow.pumping)).max(axis=0)
        distance = np.hypot(*(self._low - self._low[entries[0]]).T)
        _, well = np.unique(self.wells.cells % self._flow.model.top.size, return_inverse=True)
        ratio = sum_by(well, rates)[well] / rates[entries].sum()
        ratio[entries] = 0.0
        rivals = (distance < near) & (distance < 2 * ratio * extent)
        is_point = (self._low == self._high).all(axis=1)
        stronger = StrongerWells.among(self._plane, self.wells.low, distance, ratio * is_point, extent)
        return rivals, divide(ratio * is_point, distance), stronger

    def _extent(self, entries: IntArray, period: int, days: float) -> FloatArray:
        """The corners of a first guess at the zone, in the model's own flow."""
        turns = np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)
        layer, row, column = (np.repeat(at, 16) for at in np.unravel_index(self.wells.cells[entries], self._shape))
        ring = 0.5 + 0.49 * np.tile([turns.imag, turns.real], len(entries))
        starts = np.stack([layer, np.full(len(row), 0.5), row + ring[0], column + ring[1]], axis=1)
        ends = track(self._flow.field.steady_at(period), BACKWARD, starts, 0.0, days).particles
        points = self._plane.points(ends[:, [pollock.COLUMN, pollock.ROW]])
        return np.array([points.min(axis=0), points.max(axis=0)])

    @property
    def _shape(self) -> tuple[int, int, int]:
        return self._flow.model.shape

    def _nearest_line(self, point: FloatArray) -> tuple[FloatArray, float]:
        """The nearest point on any of the site's lines, and how far it is."""
        start, stop = self._site.lines - point
        if not len(start):
            return point, math.inf
        nearest = nearest_on(start, stop)
        distances = np.hypot(*nearest.T)
        return point + nearest[distances.argmin()], float(distances.min())

    def _others(self, need: Need, first: FloatArray, last: FloatArray) -> BoolArray:
        """The entries of the wells that draw lines to them in a nest between these corners."""
        low, high, near = self._low, self._high, LEAST_REACH * need.coarse
        others = in_box(low, high, need.low - near, need.high + near) | self._weak | need.stronger
        return np.asarray(others & in_box(low, high, first, last) & (low == high).all(axis=1))

    def _edges(self, entries: IntArray, need: Need, reach: FloatArray, growth: float) -> list[FloatArray]:
        """Those of the rows and of the columns."""
        plane, coarse, place = self._plane, need.coarse, self.wells.low[entries[0]]
        first, last = block = block_round(plane, self.wells.places[entries], reach)
        others = self._others(need, *plane.points(block))
        others[entries] = False
        points, finest = self._low[others], self._others_finest[others]
        finest = np.maximum(finest / np.maximum(finest * need.pull[others, None], 1.0), finest / 5)
        rivals = self._low[others & need.rivals]
        wells = self.wells.low[others][np.argsort(-need.pull[others], kind="stable")]
        sizes = np.clip(np.hypot(*(rivals - need.low).T) / 200, 0.002 * coarse, 0.02 * coarse)[:, None].repeat(2, 1)
        line, distance = self._nearest_line(need.low)
        if distance < LEAST_REACH * coarse:
            points, finest = (
                np.vstack([points, line]),
                np.vstack([finest, [max(distance * growth / 4, need.finest)] * 2]),
            )
        found, is_point, near = [], (need.low == need.high).all(), (LEAST_REACH - 1) * coarse
        for axis, own in ((1, plane.sizes(place)[1]), (0, plane.sizes(place)[0])):
            low, high, size = need.low[axis], need.high[axis], min(need.finest, _LARGEST_SHARE * own)
            fixed, ends = np.arange(first[axis], last[axis] + 1), well_interval(place[axis], size / own)
            if is_point:
                low, high = np.interp(ends, np.arange(len(plane[axis])), plane[axis])
                fixed = np.union1d(fixed, ends)
            foci = [Focus(low, high, max(size, (high - low) * growth / 6), growth), *_foci(points, finest, axis)]
            if growth <= GROWTH:
                foci += _foci(rivals, sizes, axis, _RIVALS_GROWTH if growth < GROWTH else _OTHERS_GROWTH)
                foci.append(Focus(low - near, high + near, 0.5 * coarse, 1.0))
            edges = graded_along(plane[axis], fixed, foci, coarse)
            edges = edges[(edges <= ends[0]) | (edges >= ends[1])] if is_point else edges
            found.append(centred_on(edges, fixed, wells[:, axis]))
        return found


def _foci(points: FloatArray, finest: FloatArray, axis: int, growth: float = _OTHERS_GROWTH) -> list[Focus]:
    """`finest` has a width and a height for each point."""
    return [Focus(at, at, size, growth) for at, size in set(zip(points[:, axis], finest[:, axis]))]
