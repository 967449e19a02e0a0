"""A block of the model's cells, cut finer, whose flow is solved again from the flows through its sides.

Each fine cell has its parent's properties and saturated thickness, and its share by area of what the parent gains from
boundaries and storage. Only the wells move, each into the one fine cell that holds it.
Axis 0 runs down, 1 south and 2 east.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._compile import COMPILED
from .._linear.solver import ALGEBRAIC, DIRECT
from ..arrays import BoolArray, FloatArray, IntArray, divide, neighbours
from ..errors import ConvergenceError
from ..flow._anisotropy import cross_terms
from ..flow._equations import Equations
from ..flow._network import Network
from ..flow._newton import Newton
from ..flow._solvability import connected_parts
from ..flow._stresses import SpecifiedFlow, SpecifiedHead
from ..language import tr
from ..model.grid import spacing
from ..tracking._field import fill_rates, pore_volumes
from ..tracking._model_field import ModelField
from ..tracking._pollock import LEVEL, RECORD, SINK, SOURCE, WATER

_LARGEST_DIRECT = 12_000
_ROUNDING = 1e-5  # of the records' single precision, with room to spare


class BlockWells(NamedTuple):
    """The layers, rows and columns of the wells' entries, counted from the block's corner."""

    parent_cells: tuple[IntArray, IntArray, IntArray]
    fine_cells: tuple[IntArray, IntArray, IntArray]


class Block:
    """The fine grid, and its equations.

    `tensor` is the model's conductivity tensor over K, `barriers` its walls' resistances by axis, and `edges` are those
    of the fine rows and columns.
    """

    def __init__(
        self,
        flow: ModelField,
        tensor: Sequence[FloatArray],
        barriers: dict[int, FloatArray],
        edges: tuple[FloatArray, FloatArray],
    ) -> None:
        self._flow, self.edges = flow, edges
        model = flow.model
        self._window = np.s_[:, int(edges[0][0]) : int(edges[0][-1]), int(edges[1][0]) : int(edges[1][-1])]
        self._parents = [(values[:-1] - values[0]).astype(int) for values in edges]
        self._widths = np.diff(edges[0])[:, None], np.diff(edges[1])
        self._area_share = self._widths[0] * self._widths[1]
        self.shape = (model.shape[0], len(self._area_share), self._area_share.shape[1])
        network, metres = flow.replay.network, spacing(model.grid)
        self._thickness = self._refined(network.thickness.reshape(model.shape)[self._window])
        self._tensor = tuple(self._refined(part[self._window]) for part in tensor)
        self._metres = self._widths[0] * metres[0], self._widths[1] * metres[1]
        transmissivity = np.where(self._thickness > 0, self._thickness * self._refined(model.k[self._window]), 0.0)
        self._full_conductance = [
            self._refined(network.conductance[0].reshape(model.shape)[self._window]) * self._area_share
        ]
        self._barriers: dict[int, FloatArray] = {}
        self._on_parent_face: dict[int, BoolArray] = {}
        for axis in (1, 2):
            along, across = self._metres[axis - 1], self._metres[2 - axis]
            # The resistances of two half cells, and of a wall on their parents' face, lie in series.
            with np.errstate(divide="ignore"):
                half = along / 2 / (across * transmissivity * np.nan_to_num(self._tensor[axis - 1]))
            crossing = np.diff(self._parents[axis - 1], append=-1) != 0
            self._on_parent_face[axis] = crossing[:, None] if axis == 1 else crossing
            resistance = np.full(self.shape, np.inf)
            neighbours(resistance, axis)[0][...] = sum(neighbours(half, axis))
            if axis in barriers:
                wall = self._refined(barriers[axis][self._window]) / self._widths[2 - axis]
                self._barriers[axis] = wall * self._on_parent_face[axis]
                resistance += self._barriers[axis]
            self._full_conductance.append(1 / resistance)
        self._newton: Newton | None = None

    def _refined(self, values: FloatArray) -> FloatArray:
        """Each fine cell with its parent's value."""
        return values[:, self._parents[0][:, None], self._parents[1]]

    def _linear_problem(self, records: FloatArray) -> Newton:
        """The cells keep the saturation that the model gave them, so the equations are linear."""
        wet = divide(self._refined(records[..., WATER]), self._thickness)
        conductance: list[FloatArray] = [self._full_conductance[0]]
        for axis in (1, 2):
            from_next = self._on_parent_face[axis] & (self._refined(records[..., 2 * axis + 1]) < 0)
            conductance.append(self._full_conductance[axis] * np.where(from_next, np.roll(wet, -1, axis), wet))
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

    def fill(self, fine: FloatArray, period: int, wells: BlockWells, pumping: FloatArray) -> None:
        """Writes the tracker's records of the fine cells for one period."""
        flow = self._flow
        records = flow.field.records[period].reshape(*flow.model.shape, RECORD)[self._window].astype(float)
        volume = pore_volumes(records[..., WATER], flow.pore_area[self._window])
        through = records[..., :6] * volume[..., None]
        # What passes a top face and not the bottom face above it is a boundary's, unless it is mere rounding.
        at_top = through[..., 0] - np.insert(through[:-1, ..., 1], 0, 0.0, axis=0)
        at_top[abs(at_top) <= _ROUNDING * abs(through[..., 0])] = 0.0
        within = (through[..., 1::2] - through[..., ::2]).sum(axis=-1)
        np.add.at(within, wells.parent_cells, pumping)
        inflow = self._refined(within + at_top) * self._area_share
        np.add.at(inflow, wells.fine_cells, -pumping)
        faces = self._face_flows(records, through, inflow)

        fine_volume = self._refined(volume) * self._area_share
        fill_rates(fine, fine_volume, faces, self._refined(at_top) * self._area_share)
        for part, rate in ((SINK, np.maximum(pumping, 0.0)), (SOURCE, np.maximum(-pumping, 0.0))):
            without_wells = records[..., part].copy()
            np.add.at(without_wells, wells.parent_cells, -rate / volume[wells.parent_cells])
            strength = self._refined(np.where(without_wells >= _ROUNDING * records[..., part], without_wells, 0.0))
            np.add.at(strength, wells.fine_cells, rate / fine_volume[wells.fine_cells])
            fine[:, part] = strength.ravel()
        for part in (LEVEL, WATER):
            fine[:, part] = self._refined(records[..., part]).ravel()

    def _face_flows(self, records: FloatArray, through: FloatArray, inflow: FloatArray) -> list[FloatArray]:
        """The flow through every fine face, by axis. `inflow` gains what passes `through` the block's sides."""
        faces = [np.zeros(np.add(self.shape, np.eye(3, dtype=int)[axis])) for axis in range(3)]
        for axis in (1, 2):
            for side, sign in ((0, 1), (-1, -1)):
                edge = (slice(None),) * axis + (side,)
                faces[axis][edge] = (self._refined(through[..., 2 * axis - side]) * self._widths[2 - axis])[edge]
                inflow[edge] += sign * faces[axis][edge]
        if self._newton is None or self._flow.model.unconfined:
            self._newton = self._linear_problem(records)
        equations = self._newton.equations
        equations.set_stresses(
            {
                "held": SpecifiedHead(self._held, np.zeros(len(self._held))),
                "inflow": SpecifiedFlow(np.arange(inflow.size), inflow.ravel()),
            }
        )
        if not self._newton.solve(np.zeros(inflow.size)):
            raise ConvergenceError(
                tr("The flow round a well could not be resolved. Look there for extreme K or thin cells.")
            )
        for axis, solved in enumerate(equations.faces):
            inner = (slice(None),) * axis + (slice(1, -1),)
            faces[axis][inner] = neighbours(solved.reshape(self.shape), axis)[0]
        return faces
