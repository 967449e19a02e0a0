"""The water balance of every cell and its derivatives.

These are the equations of MODFLOW 6's Newton formulation (Langevin and others, 2017), unless the model was imported.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._linear.coupling import Coupling
from .._linear.stencil import Stencil
from .._linear.vectors import norm
from ..arrays import FloatArray, IntArray, divide, strides, sum_by
from . import _kernels as kernels
from ._budget import FixedHeadFaces
from ._controlled_wells import controlled_flows
from ._kernels import Balance, Saturation, Withdrawal
from ._kernels import Storage as Storage
from ._network import Network
from ._routing import LakeStep
from ._storage import store_by_rules
from ._stresses import HeadDependentFlow, SpecifiedFlow, SpecifiedHead, Stresses
from ._surface_water import SurfaceWaterBalance, routed_flow
from ._waterways import RoutedFlow
from ._wells import ScreenFlows, Screens, coupling_matrix, screen_flows
from ._wet_faces import WetFaces
from ._wet_kernels import FaceSlopes

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

NEVER_FLAT = 0.01  # of the conductance: a flow that its head cannot move would leave the matrix singular


class Equations:
    """`evaluate` leaves each cell's net inflow in `residual`, and the flows that make it up in `faces` and `flows`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.size = size = len(network.bottom)
        self.axes = [(axis, stride) for axis, stride in enumerate(strides(network.shape)) if network.shape[axis] > 1]
        self.matrix = Stencil(network.shape, network.sizes, symmetric=not network.unconfined)
        self.cross_matrix: csr_matrix | None = None
        """What Newton's matrix has beyond its stencil: from rotated anisotropy, and from wells with several screens."""
        self._of_anisotropy: csr_matrix | None = None
        self.surface_water: SurfaceWaterBalance | None = None
        self.coupling: Coupling | None = None
        """What Newton's matrix has from streams and lakes, beyond its diagonal."""
        self.screens: Screens | None = None
        self.screen_flows = ScreenFlows(*np.zeros((5, 0)))
        self._linearised_screens: FloatArray = np.zeros(0)
        self._fixed_faces: FixedHeadFaces | None = None
        self.drainage_slope = np.full(size if network.drainage else 0, -1.0)
        self._balance = Balance(np.zeros(size), np.zeros(size))
        self.residual, self._head_coefficient = self._balance
        self.faces = tuple(np.zeros(size) for _ in range(3))
        self.flows: dict[str, FloatArray] = {}
        self.stresses: Stresses = {}
        self.storage: Storage | None = None
        self.fixed_cells: IntArray = np.zeros(0, np.int64)
        self._source: FloatArray | None = None
        self._capacity: FloatArray = np.zeros(0)
        self._buoyancy: Sequence[FloatArray] | FloatArray | None = None
        self._to_fixed_heads: FloatArray | None = None
        self._linearised: FloatArray | None = None
        self.sideways_conductance = self._sum_sideways(np.zeros(size), network.conductance, network.conductance)
        self._saturated = self.faces
        self.wet_faces = None if network.laws is None else WetFaces(network, network.laws)
        if network.unconfined:
            self._saturation = Saturation(np.zeros(size), np.zeros(size))
            self.fraction = self._saturation.fraction
            self._saturated = (self.faces[0], np.zeros(size), np.zeros(size))

    def set_stresses(
        self,
        stresses: Stresses,
        storage: Storage | None = None,
        extra_inflow: FloatArray | None = None,
        buoyancy: Sequence[FloatArray] | FloatArray | None = None,
        lakes: LakeStep | None = None,
    ) -> None:
        """Sets the problem. `extra_inflow` is a further inflow to each cell, outside the budget's terms.

        `buoyancy` is a head that pushes water across each face, by axis. Without `lakes`, each finds its steady stage.
        """
        self._buoyancy = buoyancy
        if storage is not None and not self.network.unconfined and storage is not self.storage:
            self._capacity = storage.elastic * self.network.thickness * storage.per_time
        self.stresses, self.storage, self._source = stresses, storage, extra_inflow
        self.flows = {}
        wells = stresses.get("wells")
        screens = wells.screens if isinstance(wells, SpecifiedFlow) else None
        if screens is not None and screens is not self.screens:
            self.screen_flows = ScreenFlows.of(screens)
        self.screens = screens
        self._set_surface_water(routed_flow(stresses), lakes)
        for term, stress in stresses.items():
            if isinstance(stress, SpecifiedHead):
                self.fixed_cells = stress.cells
            elif isinstance(stress, SpecifiedFlow) and stress.floor is None:
                self._source = sum_by(stress.cells, stress.rate, self.size) + (
                    0.0 if self._source is None else self._source
                )
                self.flows[term] = stress.rate if self.surface_water is None else stress.rate.copy()
                continue
            self.flows[term] = np.zeros(len(stress.cells))
        if storage is not None:
            self.flows["storage"] = np.zeros(self.size)

    def _set_surface_water(self, routed: RoutedFlow | None, lakes: LakeStep | None) -> None:
        if routed is None:
            self.surface_water = None
            return
        if self.surface_water is None or self.surface_water.waterways is not routed.waterways:
            self.surface_water = SurfaceWaterBalance(routed, self.size // self.network.shape[0])
        self.surface_water.set(routed, lakes)

    def conductances_changed(self) -> None:
        self._to_fixed_heads = None

    def apply_fixed_heads(self, head: FloatArray) -> None:
        for stress in self.stresses.values():
            if isinstance(stress, SpecifiedHead):
                head[stress.cells] = stress.head

    def evaluate(self, head: FloatArray) -> float:
        """Returns the sum of the cells' absolute imbalances."""
        residual, head_coefficient = self._balance
        residual[:] = 0.0 if self._source is None else self._source
        head_coefficient.fill(0.0)
        self._flow_through_faces(head)
        for term, stress in self.stresses.items():
            if isinstance(stress, HeadDependentFlow):
                kernels.exchange(stress, head, self.flows[term], self._balance)
            elif isinstance(stress, SpecifiedFlow) and stress.floor is not None and stress.ramp is not None:
                self._withdraw(
                    Withdrawal(stress.cells, stress.rate, stress.floor, stress.ramp), stress.screens, head, term
                )
        if self.surface_water is not None:
            self.surface_water.add_to(self._balance, self.stresses, self.flows, head)
        for term, stress in self.stresses.items():
            if isinstance(stress, SpecifiedHead):
                self.flows[term] = -residual[stress.cells]
        if self.storage is not None:
            self._release(self.storage, head)
        residual[self.fixed_cells] = head_coefficient[self.fixed_cells] = 0.0
        return float(norm(residual))

    def _withdraw(self, withdrawal: Withdrawal, screens: Screens | None, head: FloatArray, term: str) -> None:
        if screens is None:
            kernels.withdraw(withdrawal, head, self.flows[term], self._balance)
            return
        alone, found = withdrawal.rate.copy(), self.screen_flows
        alone[screens.entries] = 0.0
        kernels.withdraw(withdrawal._replace(rate=alone), head, self.flows[term], self._balance)
        screen_flows(screens, withdrawal.rate, head, found)
        if isinstance(wells := self.stresses[term], SpecifiedFlow) and wells.controls is not None:
            controlled_flows(screens, wells.controls, withdrawal.rate, head, found)
        self.flows[term][screens.entries] = found.flow
        np.add.at(self.residual, screens.cells, found.flow)
        np.add.at(self._head_coefficient, screens.cells, found.net)

    @property
    def fixed_faces(self) -> FixedHeadFaces:
        if self._fixed_faces is None or self._fixed_faces.cells is not self.fixed_cells:
            self._fixed_faces = FixedHeadFaces(self.network, self.fixed_cells)
        return self._fixed_faces

    @property
    def face_slopes(self) -> dict[int, FaceSlopes]:
        """For the axes whose faces are not those of MODFLOW 6's Newton formulation."""
        return {} if self.wet_faces is None else self.wet_faces.slopes

    def as_shown(self, head: FloatArray) -> FloatArray:
        """Outside the solver, a cell that is out has a head under its bottom."""
        return head if self.wet_faces is None else self.wet_faces.as_shown(head)

    def as_solved(self, shown: FloatArray) -> FloatArray:
        return shown if self.wet_faces is None else self.wet_faces.as_solved(shown)

    def with_rest(self, diagonal: FloatArray | None = None) -> csr_matrix | None:
        """`cross_matrix` with the derivatives that are not safe for the stencil, from `WetFaces.rest_matrix`."""
        rest = None if self.wet_faces is None else self.wet_faces.rest_matrix(self.fixed_faces.is_free, diagonal)
        if rest is None or self.cross_matrix is None:
            return self.cross_matrix if rest is None else rest
        return self.cross_matrix + rest

    def throughflow(self) -> float:
        others = (flows for term, flows in self.flows.items() if not isinstance(self.stresses.get(term), SpecifiedHead))
        return sum(float(norm(flows)) for flows in (self.fixed_faces.flows(self.faces), *others)) / 2

    def _flow_through_faces(self, head: FloatArray) -> None:
        network = self.network
        if network.unconfined:
            kernels.saturate(self.as_shown(head), network.bottom, network.thickness, self._saturation)
        for axis, stride in self.axes:
            flow, saturated = self.faces[axis], self._saturated[axis]
            kernels.darcy_flows(head, head[stride:], network.conductance[axis], saturated)
            if self._buoyancy is not None:
                saturated += self._buoyancy[axis] * network.conductance[axis]
            if axis in network.cross:
                saturated += network.cross[axis] @ head
            if axis == 0 and network.drainage is not None:
                kernels.limit_drainage(network.drainage, head, flow, self.drainage_slope)
            if self.wet_faces is not None and axis in self.wet_faces.slopes:
                self.wet_faces.evaluate(axis, head, self._saturation, saturated, flow)
            elif flow is not saturated:
                kernels.weigh_upstream(saturated, self.fraction, self.fraction[stride:], flow)
            self.residual[:stride] -= flow[:stride]
            kernels.balance_faces(flow, flow[stride:], self.residual[stride:])

    def _release(self, storage: Storage, head: FloatArray) -> None:
        network, flow = self.network, self.flows["storage"]
        if (shown := self.as_shown(head)) is not head:
            storage, head = storage._replace(before=self.as_shown(storage.before)), shown
        if network.storage_rules is not None:
            store_by_rules(storage, network.storage_rules, head, flow, self._balance)
        elif network.unconfined:
            kernels.store(storage, network.bottom, network.thickness, head, flow, self._balance)
        else:
            kernels.store_confined(head, storage.before, self._capacity, flow, self._balance)
        flow[self.fixed_cells] = 0.0

    def linearise(self, *, force: bool = False) -> bool:
        """Fills `matrix` from the last evaluation. Returns whether it changed."""
        screens = np.concatenate([self.screen_flows.slope, self.screen_flows.response])
        if self.network.unconfined or self._to_fixed_heads is None:
            self._to_fixed_heads = self._couple()
        elif not force and self.surface_water is None and self._is_as_linearised(screens):
            return False
        self._linearised = None if self.network.unconfined else self._head_coefficient.copy()
        self._linearised_screens, self.cross_matrix = screens, self._of_anisotropy
        if self.screens is not None:
            of_wells = coupling_matrix(self.screens, self.screen_flows, self.fixed_faces.is_free)
            if of_wells is not None:
                self.cross_matrix = of_wells if self._of_anisotropy is None else self._of_anisotropy + of_wells
        self.coupling = None if self.surface_water is None else self.surface_water.coupling(self.sideways_conductance)
        np.add(self._head_coefficient, self._to_fixed_heads, out=self.matrix.surplus)
        self.matrix.update_diagonal()
        if self.screens is not None and self.cross_matrix is not None:
            self._tie_to_wells(self.screens.cells, self.cross_matrix)
        return True

    def _tie_to_wells(self, screened: IntArray, cross_matrix: csr_matrix) -> None:
        """A cell that only a well reaches has no diagonal in the stencil, and would pass for inactive."""
        from scipy.sparse import csr_matrix

        alone = np.unique(screened[(self.matrix.diagonal[screened] == 0) & self.fixed_faces.is_free[screened]])
        if len(alone):
            own = cross_matrix.diagonal()[alone]
            self.cross_matrix = cross_matrix - csr_matrix((own, (alone, alone)), cross_matrix.shape)
            self.matrix.surplus[alone] += own
            self.matrix.update_diagonal()

    def _is_as_linearised(self, screens: FloatArray) -> bool:
        return (
            self._linearised is not None
            and np.array_equal(self._head_coefficient, self._linearised)
            and np.array_equal(screens, self._linearised_screens)
        )

    def sideways(self) -> FloatArray:
        """The matrix's diagonal without the vertical couplings, which never change."""
        return self._sum_sideways(self.matrix.surplus.copy(), self.matrix.lower, self.matrix.upper)

    def _sum_sideways(
        self, total: FloatArray, own: tuple[FloatArray, ...], following: tuple[FloatArray, ...]
    ) -> FloatArray:
        for axis, stride in self.axes:
            if axis:
                total += own[axis]
                total[stride:] += following[axis][:-stride]
        return total

    def _couple(self) -> FloatArray:
        """Fills the matrix's couplings, and returns each cell's conductance to fixed heads."""
        network, matrix, fixed = self.network, self.matrix, self.fixed_cells
        # A trace keeps the matrix regular where cells are dry or every drain is idle.
        to_fixed_heads = 1e-15 * self.sideways_conductance
        for axis, stride in self.axes:
            by_own, by_next = matrix.lower[axis], matrix.upper[axis]
            if slopes := self.face_slopes.get(axis):
                by_own[:], by_next[:] = slopes.by_own, slopes.by_next
            elif network.unconfined and axis:
                conductance, flow = network.conductance[axis], self._saturated[axis]
                kernels.differentiate_faces(conductance, flow, self._saturation, stride, by_own, by_next)
            else:
                by_own[:] = by_next[:] = network.conductance[axis]
            if axis == 0 and len(limited := np.flatnonzero(self.drainage_slope >= 0)):
                least = NEVER_FLAT * network.conductance[0][limited]
                by_own[limited], by_next[limited] = np.maximum(self.drainage_slope[limited], least), 0.0
            # A face to a fixed head acts as a boundary of the cell on its other side.
            before, inner = fixed[fixed >= stride] - stride, fixed[fixed < self.size - stride]
            to_fixed_heads[before] += by_own[before]
            to_fixed_heads[inner + stride] += by_next[inner]
            by_own[before] = by_next[before] = by_own[fixed] = by_next[fixed] = 0.0
        to_fixed_heads[fixed] = self.sideways_conductance[fixed] = 0.0
        if network.cross:
            self._of_anisotropy = self._cross_derivatives()
        return to_fixed_heads

    def _cross_derivatives(self) -> csr_matrix:
        from scipy.sparse import csr_matrix, diags

        free = np.ones(self.size)
        free[self.fixed_cells] = 0.0
        total = csr_matrix((self.size, self.size))
        for axis, cross in self.network.cross.items():
            stride, wetted = self.matrix.strides[axis], np.ones(self.size)
            if self.network.unconfined:
                wetted = np.where(self._saturated[axis] > 0, self.fraction, np.roll(self.fraction, -stride))
            if axis in self.face_slopes:
                wetted = np.where(self._saturated[axis] != 0, divide(self.faces[axis], self._saturated[axis]), wetted)
            total = total + diags([wetted * free, -wetted[:-stride] * free[stride:]], [0, -stride]) @ cross
        return (total @ diags(free)).tocsr()
