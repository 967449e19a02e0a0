"""The water balance of every cell, and its derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._linear.stencil import Stencil
from .._linear.vectors import norm
from ..arrays import Array, strides
from . import _kernels as kernels
from ._network import Network
from ._stresses import Exchange, Held, Rate, Stresses


@dataclass(frozen=True, eq=False)
class Storage:
    """One step's storage. Capacities are SS and SY times the cell's area."""

    elastic: Array
    drainable: Array
    before: Array
    per_time: float


class Equations:
    """`evaluate` leaves each cell's net inflow in `residual`, and the flows that make it up in `faces` and `flows`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.size = size = len(network.bottom)
        self.axes = [(axis, stride) for axis, stride in enumerate(strides(network.shape)) if network.shape[axis] > 1]
        self.matrix = Stencil(network.shape, symmetric=not network.unconfined)
        self.cross_matrix: Any = None
        self.residual, self.leak = np.zeros(size), np.zeros(size)
        self.faces = tuple(np.zeros(size) for _ in range(3))
        self.flows: dict[str, Array] = {}
        self.stresses: Stresses = {}
        self.storage: Storage | None = None
        self.held = np.zeros(0, np.int64)
        self._source: Array = None
        self._capacity: Array = None
        self._drive: Array = None
        self._held_leak: Array = None
        self._linearised_leak: Array = None
        self.sideways_conductance = self._sum_sideways(np.zeros(size), network.conductance, network.conductance)
        self._saturated = self.faces
        if network.unconfined:
            self.fraction, self._slope = np.zeros(size), np.zeros(size)
            self._saturated = (self.faces[0], np.zeros(size), np.zeros(size))

    def pose(
        self, stresses: Stresses, storage: Storage | None = None, carried: Array = None, drive: Array = None
    ) -> None:
        """Sets the problem. `carried` is a further inflow to each cell, outside the budget's terms.

        `drive` is a head that pushes water across each face, by axis, as buoyancy does.
        """
        self._drive = drive
        if storage is not None and not self.network.unconfined and storage is not self.storage:
            self._capacity = storage.elastic * self.network.thickness * storage.per_time
        self.stresses, self.storage, self._source = stresses, storage, carried
        self.flows = {}
        for term, stress in stresses.items():
            if isinstance(stress, Held):
                self.held = stress.cells
            elif isinstance(stress, Rate) and stress.floor is None:
                self._source = np.bincount(stress.cells, stress.rate, self.size) + (
                    0.0 if self._source is None else self._source
                )
                self.flows[term] = stress.rate
                continue
            self.flows[term] = np.zeros(len(stress.cells))
        if storage is not None:
            self.flows["storage"] = np.zeros(self.size)

    def conductances_changed(self) -> None:
        self._held_leak = None

    def hold(self, head: Array) -> None:
        for stress in self.stresses.values():
            if isinstance(stress, Held):
                head[stress.cells] = stress.head

    def evaluate(self, head: Array) -> float:
        """Returns the sum of the cells' absolute imbalances."""
        residual, leak = self.residual, self.leak
        residual[:] = 0.0 if self._source is None else self._source
        leak.fill(0.0)
        self._flow_through_faces(head)
        for term, stress in self.stresses.items():
            if isinstance(stress, Exchange):
                kernels.exchange(*stress, head, self.flows[term], residual, leak)
            elif isinstance(stress, Rate) and stress.floor is not None:
                kernels.withdraw(*stress, head, self.flows[term], residual, leak)
            elif isinstance(stress, Held):
                self.flows[term] = -residual[stress.cells]
        if self.storage is not None:
            self._release(self.storage, head)
        residual[self.held] = leak[self.held] = 0.0
        return float(norm(residual))

    def throughflow(self) -> float:
        return sum(float(norm(flows)) for flows in self.flows.values()) / 2

    def _flow_through_faces(self, head: Array) -> None:
        network = self.network
        if network.unconfined:
            kernels.saturate(head, network.bottom, network.thickness, self.fraction, self._slope)
        for axis, stride in self.axes:
            flow, saturated = self.faces[axis], self._saturated[axis]
            kernels.drive_faces(head, head[stride:], network.conductance[axis], saturated)
            if self._drive is not None:
                saturated += self._drive[axis] * network.conductance[axis]
            if axis in network.cross:
                saturated += network.cross[axis] @ head
            if flow is not saturated:
                kernels.weigh_upstream(saturated, self.fraction, self.fraction[stride:], flow)
            self.residual[:stride] -= flow[:stride]
            kernels.balance_faces(flow, flow[stride:], self.residual[stride:])

    def _release(self, storage: Storage, head: Array) -> None:
        network, flow = self.network, self.flows["storage"]
        if network.unconfined:
            kernels.store(
                head, storage.before, network.bottom, network.thickness, storage.elastic, storage.drainable,
                storage.per_time, flow, self.residual, self.leak,
            )  # fmt: skip
        else:
            kernels.store_confined(head, storage.before, self._capacity, flow, self.residual, self.leak)
        flow[self.held] = 0.0

    def linearise(self, force: bool = False) -> bool:
        """Fills `matrix` from the last evaluation. Returns whether it changed."""
        if self.network.unconfined or self._held_leak is None:
            self._couple()
        elif not force and np.array_equal(self.leak, self._linearised_leak):
            return False
        self._linearised_leak = None if self.network.unconfined else self.leak.copy()
        np.add(self.leak, self._held_leak, out=self.matrix.leak)
        self.matrix.finish()
        return True

    def sideways(self) -> Array:
        """The matrix's diagonal without the vertical couplings, which never change."""
        return self._sum_sideways(self.matrix.leak.copy(), self.matrix.onward, self.matrix.ahead)

    def _sum_sideways(self, total: Array, own: tuple[Array, ...], following: tuple[Array, ...]) -> Array:
        for axis, stride in self.axes:
            if axis:
                total += own[axis]
                total[stride:] += following[axis][:-stride]
        return total

    def _couple(self) -> None:
        network, matrix, held = self.network, self.matrix, self.held
        # The trace of a leak keeps the matrix regular where cells are dry or every drain is idle.
        self._held_leak = 1e-15 * self.sideways_conductance
        for axis, stride in self.axes:
            by_own, by_next = matrix.onward[axis], matrix.ahead[axis]
            if network.unconfined and axis:
                kernels.differentiate_faces(
                    network.conductance[axis], self._saturated[axis], self.fraction, self.fraction[stride:],
                    self._slope, self._slope[stride:], by_own, by_next,
                )  # fmt: skip
            else:
                by_own[:] = by_next[:] = network.conductance[axis]
            # A face to a held cell is a leak of the cell on its other side.
            before, inner = held[held >= stride] - stride, held[held < self.size - stride]
            self._held_leak[before] += by_own[before]
            self._held_leak[inner + stride] += by_next[inner]
            by_own[before] = by_next[before] = by_own[held] = by_next[held] = 0.0
        self._held_leak[held] = self.sideways_conductance[held] = 0.0
        if network.cross:
            self.cross_matrix = self._cross_derivatives()

    def _cross_derivatives(self) -> Any:
        from scipy.sparse import diags

        free = np.ones(self.size)
        free[self.held] = 0.0
        total = 0
        for axis, cross in self.network.cross.items():
            stride, wetted = self.matrix.strides[axis], np.ones(self.size)
            if self.network.unconfined:
                wetted = np.where(self._saturated[axis] > 0, self.fraction, np.roll(self.fraction, -stride))
            total = total + diags([wetted * free, -wetted[:-stride] * free[stride:]], [0, -stride]) @ cross
        return (total @ diags(free)).tocsr()
