"""A block of the model's cells, cut finer, whose flow is solved again from the flows through its sides."""

from __future__ import annotations

import numpy as np

from .._compile import COMPILED
from .._linear.solver import ALGEBRAIC, DIRECT
from ..arrays import Array, divide, neighbours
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


class Block:
    """The fine grid, and its equations."""

    def __init__(self, flow: ModelField, shares: list[Array], barriers: dict[int, Array], *edges: Array) -> None:
        self._flow, self.edges = flow, edges
        model = flow.model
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
