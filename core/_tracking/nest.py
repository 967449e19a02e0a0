"""Resolves the flow round a well at its true position.

A block of cells round the well is cut ever finer towards it, and its flow is solved again. The model's flows
through the block's sides, and to its boundaries and storage, are kept, so no water is lost where the two meet.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, divide, neighbours
from .._compile import COMPILED
from .._errors import ConvergenceError
from .._flow.anchors import connected_parts
from .._flow.anisotropy import cross_terms, tensor
from .._flow.equations import Equations
from .._flow.network import Network, barrier_resistances
from .._flow.newton import Newton
from .._flow.stresses import Held, Rate
from .._grid import spacing
from .._linear.solver import ALGEBRAIC, DIRECT
from .field import Nest, Pockets, fill_rates, new_records, pore_volumes
from .model_field import ModelField
from .pollock import LEVEL, RECORD, SINK, SOURCE, WATER

_REACH = 6  # cells on each side of the well's
_COARSEST = 0.5  # in cells
_GROWTH, _OTHERS_GROWTH = 0.2, 0.6  # of the fine cells' size with their distance from a well
_LARGEST_DIRECT = 12_000


@dataclass(frozen=True, eq=False)
class Intakes:
    """The wells' effective entries: each one's cell, and its place as fractional (row, column)."""

    cells: Array
    places: Array


def graded_edges(
    first: int, last: int, well: float, finest: float, growth: float, others: Array, their_finest: Array
) -> tuple[Array, int]:
    """Edges that include every whole number from `first` to `last`, and the interval that the well is in."""
    cell = int(well)
    low = min(max(well - finest / 2, cell), cell + 1 - finest)
    low = cell if low - cell < 0.3 * finest else cell + 1 - finest if cell + 1 - low < 1.3 * finest else low
    high = cell + 1 if cell + 1 - low < 1.01 * finest else low + finest
    fixed = np.union1d(np.arange(first, last + 1.0), [low, high])
    # Samples crowd towards both ends, where the sizes that are wanted can be tiny.
    ramp = np.geomspace(1e-6, 0.5, 150)
    samples = np.concatenate([[0.0], ramp, 1 - ramp[-2::-1], [1.0]])
    edges: list[Array] = [fixed[:1]]
    for start, stop in zip(fixed, fixed[1:]):
        at = start + (stop - start) * np.union1d(samples, np.linspace(0, 1, 60))
        size = np.minimum(_COARSEST, finest + growth * abs(at - (low + high) / 2))
        size = np.minimum(
            size, np.min(their_finest[:, None] + _OTHERS_GROWTH * abs(at - others[:, None]), axis=0, initial=1)
        )
        count = np.concatenate([[0.0], np.cumsum(np.diff(at) * 2 / (size[:-1] + size[1:]))])
        parts = 1 if start == low else max(round(count[-1]), 1)
        edges += [np.interp(np.arange(1, parts) * count[-1] / parts, count, at), [stop]]
    joined = np.concatenate(edges)
    return joined, int(np.searchsorted(joined, low))


class NestBuilder:
    def __init__(self, flow: ModelField, intakes: Intakes) -> None:
        self._flow, self._intakes = flow, intakes
        self._barriers = barrier_resistances(flow.model, flow.replay.geometry)
        self._tensor = [np.broadcast_to(share, flow.model.shape) for share in tensor(flow.model)]
        self._stagnation, self._weak = self._stagnation_distances()
        self._others_finest = np.where(self._stagnation > 0, np.clip(self._stagnation / 4, 0.002, 0.06), 0.06)

    def _stagnation_distances(self) -> tuple[Array, Array]:
        """For each intake: roughly how many columns off its stagnation point is, and whether it is a weak sink."""
        records = self._flow.field.records[:, self._intakes.cells].astype(float)
        taken = np.maximum(self._flow.pumping, 0.0) / pore_volumes(
            records[..., WATER], self._flow.pore_area.ravel()[self._intakes.cells]
        )
        passing = np.hypot(records[..., 2] + records[..., 3], records[..., 4] + records[..., 5]) / 2
        leaving = (records[..., 2:6] * (-1, 1, -1, 1) > 0).any(axis=-1)
        return (taken / (2 * np.pi * passing + 1e-300)).max(axis=0), (leaving & (taken > 0)).any(axis=0)

    def pockets(self) -> Pockets:
        """Makes each well that takes only part of its cell's water take exactly that part."""
        flow = self._flow
        plan, of_column = self._intakes.cells % flow.model.top.size, np.full(flow.model.top.size, -1, np.int32)
        columns, first = np.unique(plan[self._weak], return_index=True)
        layouts = []
        for place in self._intakes.places[self._weak][first]:
            entries = np.flatnonzero((self._intakes.places == place).all(axis=1))
            layouts.append(self._layout(entries, self._others_finest[entries].max(), 0, _OTHERS_GROWTH))
        sizes = [int(np.prod(block.shape)) for block, *_ in layouts]
        records, starts = new_records(len(flow.steps), sum(sizes)), np.cumsum([0, *sizes])
        edges = [values for block, *_ in layouts for values in block.edges]
        for start, stop in zip(starts, starts[1:]):
            self._fill(records[:, start:stop], *layouts.pop(0)[:-1])
        of_column[columns], ends = np.arange(len(columns)), np.cumsum([0, *map(len, edges)])
        table = np.stack([starts[:-1], ends[:-1:2], ends[1::2], ends[2::2]], axis=1).astype(np.int64)
        return Pockets(records, of_column, table, np.concatenate([np.zeros(0), *edges]))

    def build(self, entries: Array, finest: float) -> tuple[Nest, tuple[int, int]]:
        """The nest round the well of these entries, whose cell is at most `finest` columns wide; and that cell."""
        finest = max(min(finest, self._stagnation[entries].max() / 10), 1e-4)
        block, near, coarse_cells, fine_cells, own_cell = self._layout(entries, finest, _REACH, _GROWTH)
        records = new_records(len(self._flow.steps), int(np.prod(block.shape)))
        self._fill(records, block, near, coarse_cells, fine_cells)
        return Nest(records, *block.edges), own_cell

    def _fill(self, records: Array, block: _Block, near: Array, coarse_cells: tuple, fine_cells: tuple) -> None:
        for period, pumping in enumerate(self._flow.pumping):
            block.fill(records[period], period, coarse_cells, fine_cells, pumping[near])

    def _layout(self, entries: Array, finest: float, reach: int, growth: float) -> tuple:
        """The block, the intakes within it, their cells in the model and in the block, and the well's own cell."""
        flow, (_, rows, columns) = self._flow, self._flow.model.shape
        well = self._intakes.places[entries[0]]
        low = np.maximum(well.astype(int) - reach, 0)
        high = np.minimum(well.astype(int) + reach + 1, (rows, columns))
        near = np.flatnonzero(((self._intakes.places >= low) & (self._intakes.places < high)).all(axis=1))
        others = np.setdiff1d(near, entries)
        (row_edges, row), (column_edges, column) = (
            graded_edges(
                low[axis], high[axis], well[axis], min(finest / scale, 0.2), growth,
                self._intakes.places[others, axis], self._others_finest[others] / scale,
            )
            for axis, scale in enumerate((flow.field.aspect, 1.0))
        )  # fmt: skip
        block = _Block(flow, self._tensor, self._barriers, row_edges, column_edges)
        spots = [
            np.searchsorted(edges, self._intakes.places[near, axis], "right") - 1
            for axis, edges in enumerate(block.edges)
        ]
        own = np.isin(near, entries)
        layer, *coarse = np.unravel_index(self._intakes.cells[near], flow.model.shape)
        coarse_cells = layer, coarse[0] - low[0], coarse[1] - low[1]
        fine_cells = layer, np.where(own, row, spots[0]), np.where(own, column, spots[1])
        return block, near, coarse_cells, fine_cells, (row, column)


class _Block:
    """The fine grid, and its equations."""

    def __init__(self, flow: ModelField, shares: list[Array], barriers: dict[int, Array], *edges: Array) -> None:
        self._flow, self.edges, model = flow, edges, flow.model
        self._window = np.s_[:, int(edges[0][0]) : int(edges[0][-1]), int(edges[1][0]) : int(edges[1][-1])]
        self._parents = [(values[:-1] - values[0]).astype(int) for values in edges]
        self._widths = np.diff(edges[0])[:, None], np.diff(edges[1])
        self._share = self._widths[0] * self._widths[1]
        self.shape = (model.shape[0], len(self._share), self._share.shape[1])
        network, metres = flow.replay.network, spacing(model.grid)
        self._thickness = self._spread(network.thickness.reshape(model.shape)[self._window])
        self._tensor = tuple(self._spread(share[self._window]) for share in shares)
        self._metres = self._widths[0] * metres[0], self._widths[1] * metres[1]
        transmissivity = np.where(self._thickness > 0, self._thickness * self._spread(model.k[self._window]), 0.0)
        self._saturated = [self._spread(network.conductance[0].reshape(model.shape)[self._window]) * self._share]
        self._barriers: dict[int, Array] = {}
        self._on_parent_face = {}
        for axis in (1, 2):
            along, across = self._metres[axis - 1], self._metres[2 - axis]
            with np.errstate(divide="ignore"):
                half = along / 2 / (across * transmissivity * np.nan_to_num(self._tensor[axis - 1]))
            crossing = np.diff(self._parents[axis - 1], append=-1) != 0
            self._on_parent_face[axis] = crossing[:, None] if axis == 1 else crossing
            resistance = np.full(self.shape, np.inf)
            neighbours(resistance, axis)[0][...] = sum(neighbours(half, axis))
            if axis in barriers:
                wall = self._spread(barriers[axis][self._window]) / self._widths[2 - axis]
                self._barriers[axis] = wall * self._on_parent_face[axis]
                resistance += self._barriers[axis]
            self._saturated.append(1 / resistance)
        self._newton: Newton | None = None

    def _spread(self, values: Array) -> Array:
        return values[:, self._parents[0][:, None], self._parents[1]]

    def _prepare(self, records: Array) -> Newton:
        """The cells keep the saturation that the model gave them, so the equations are linear."""
        wet = divide(self._spread(records[..., WATER]), self._thickness)
        conductance = self._saturated[:1]
        for axis in (1, 2):
            from_next = self._on_parent_face[axis] & (self._spread(records[..., 2 * axis + 1]) < 0)
            conductance.append(self._saturated[axis] * np.where(from_next, np.roll(wet, -1, axis), wet))
        cross = cross_terms(self._tensor, conductance, self._barriers, self._metres)
        nothing = np.zeros(wet.size)
        network = Network(self.shape, tuple(values.ravel() for values in conductance), nothing, nothing, False, cross)
        newton = Newton(Equations(network))
        newton.solver.method = ALGEBRAIC if COMPILED and wet.size > _LARGEST_DIRECT and not cross else DIRECT
        # Flows alone leave each connected part's level free, so its best-connected cell is held.
        strength = newton.equations.sideways_conductance + conductance[0].ravel()
        order = np.argsort(-strength)
        self._held = order[np.unique(connected_parts(network)[1][order], return_index=True)[1]]
        return newton

    def fill(self, fine: Array, period: int, coarse_wells: tuple, fine_wells: tuple, pumping: Array) -> None:
        flow = self._flow
        records = flow.field.records[period].reshape(*flow.model.shape, RECORD)[self._window].astype(float)
        volume = pore_volumes(records[..., WATER], flow.pore_area[self._window])
        through = records[..., :6] * volume[..., None]
        at_top = through[..., 0] - np.insert(through[:-1, ..., 1], 0, 0.0, axis=0)
        at_top *= abs(at_top) > 1e-5 * abs(through[..., 0])
        within = (through[..., 1::2] - through[..., ::2]).sum(axis=-1)
        np.add.at(within, coarse_wells, pumping)
        inflow = self._spread(within + at_top) * self._share
        np.add.at(inflow, fine_wells, -pumping)
        faces = [np.zeros(np.add(self.shape, np.eye(3, dtype=int)[axis])) for axis in range(3)]
        for axis in (1, 2):
            for side, sign in ((0, 1), (-1, -1)):
                edge = (slice(None),) * axis + (side,)
                faces[axis][edge] = (self._spread(through[..., 2 * axis - side]) * self._widths[2 - axis])[edge]
                inflow[edge] += sign * faces[axis][edge]

        if self._newton is None or flow.model.unconfined:
            self._newton = self._prepare(records)
        equations = self._newton.equations
        equations.pose({"held": Held(self._held, 0.0), "inflow": Rate(np.arange(inflow.size), inflow.ravel())})
        if not self._newton.solve(np.zeros(inflow.size)):
            raise ConvergenceError(
                "The flow round a well could not be resolved. Look there for extreme K or thin cells."
            )
        for axis, solved in enumerate(equations.faces):
            inner = (slice(None),) * axis + (slice(1, -1),)
            faces[axis][inner] = neighbours(solved.reshape(self.shape), axis)[0]

        fine_volume = self._spread(volume) * self._share
        fill_rates(fine, fine_volume, faces, self._spread(at_top) * self._share)
        for part, rate in ((SINK, np.maximum(pumping, 0.0)), (SOURCE, np.maximum(-pumping, 0.0))):
            own = records[..., part].copy()
            np.add.at(own, coarse_wells, -rate / volume[coarse_wells])
            spread = self._spread(np.where(own >= 1e-5 * records[..., part], own, 0.0))
            np.add.at(spread, fine_wells, rate / fine_volume[fine_wells])
            fine[:, part] = spread.ravel()
        for part in (LEVEL, WATER):
            fine[:, part] = self._spread(records[..., part]).ravel()
