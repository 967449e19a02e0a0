"""Flow of water whose density varies, solved in freshwater heads (Guo and Langevin, 2002) and given in observed ones.

Volume is conserved (Boussinesq). `excess` is a density's excess over fresh water, as a share of it.
"""

from __future__ import annotations

import dataclasses
from typing import Callable

import numpy as np

from .._linear.solver import DIRECT
from ..arrays import FloatArray, IntArray
from ..errors import ConvergenceError
from ..flow._equations import Equations, Storage
from ..flow._newton import Newton
from ..flow._routing import LakeStep
from ..flow._simulation import State, state_of
from ..flow._solvability import check_lakes_have_levels
from ..flow._stresses import HeadDependentFlow, SpecifiedFlow, SpecifiedHead, Stresses
from ..flow._surface_water import routed_flow
from ..flow._waterways import RoutedFlow
from ..flow._wells import Screens, owners
from ..language import tr
from ..model.bands import describe_place
from ..tracking._field import water_thickness
from ..transport._medium import Medium
from ._buoyant_beds import BuoyantBeds

_LARGEST_DIRECT = 50_000


class BuoyantFlow:
    def __init__(self, medium: Medium, head: FloatArray) -> None:
        self._medium, model = medium, medium.model
        self._true = true = medium.flow.network
        self._bottom = medium.flat(medium.flow.geometry.bottom)
        # The copy's cells are stretched into freshwater heads, and its vertical faces carry the damping.
        conductance = true.conductance[0].copy(), *true.conductance[1:]
        self._network = dataclasses.replace(
            true, conductance=conductance, bottom=true.bottom.copy(), thickness=true.thickness.copy()
        )
        self.equations = Equations(self._network)
        self.newton = Newton(self.equations)
        if medium.size <= _LARGEST_DIRECT and min(model.shape) == 1:
            self.newton.solver.method = DIRECT
        self.head, self._freshwater_head = head.copy(), head.copy()
        self._pairs = [
            (np.flatnonzero(others >= 0), others[others >= 0].astype(np.int64)) for others in medium.following
        ]
        # Between a section's rows, each one's water weighs over its own half.
        upper, lower = (medium.layout.lengths[0][cells] for cells in self._pairs[0])
        self._shares: list[FloatArray | float] = [upper / (upper + lower), 0.5, 0.5]
        self._damping: FloatArray = np.zeros(medium.size)
        self._last_vertical_flow: FloatArray = np.zeros(medium.size)
        self._capacities = medium.flow.capacities()
        self._beds: BuoyantBeds | None = None
        if routed := routed_flow(medium.flow.builder.at_start()):
            self.equations.surface_water = self._beds = BuoyantBeds(routed, model.top.size)
            self._beds.stages[:] = medium.flow.lake_stages[0]

    def set_damping(self, resistance: FloatArray) -> None:
        """A resistance on each vertical face, which acts only on the change in its flow since the last solve."""
        self._damping = resistance
        vertical = self._true.conductance[0]
        self._network.conductance[0][:] = vertical / (1 + vertical * resistance)
        self.equations.conductances_changed()

    def as_fresh(self, excess: FloatArray) -> FloatArray:
        """The last observed heads, as freshwater heads at these densities."""
        return self.head + (self.head - self._bottom - water_thickness(self._true, self.head) / 2) * excess

    def solve(
        self,
        stresses: Stresses,
        excess: FloatArray,
        own_excess: Callable[[str, IntArray], FloatArray],
        time: float,
        days: float,
    ) -> State:
        """`own_excess` is that of a term's water in given cells. With `days` of 0 there is no storage."""
        true, network, equations = self._true, self._network, self.equations
        middle = self._bottom + water_thickness(true, self.head) / 2
        ratio = 1 + excess

        def fresh(level: FloatArray, cells: IntArray | slice) -> FloatArray:
            return middle[cells] + (level - middle[cells]) * ratio[cells]

        everywhere = slice(None)
        if true.unconfined:
            network.bottom[:] = fresh(true.bottom, everywhere)
            network.thickness[:] = true.thickness * ratio
        in_fresh_heads: Stresses = {}
        for term, stress in stresses.items():
            cells = stress.cells
            if isinstance(stress, SpecifiedHead):
                in_fresh_heads[term] = SpecifiedHead(
                    cells, stress.head + (stress.head - middle[cells]) * own_excess(term, cells)
                )
            elif isinstance(stress, SpecifiedFlow):
                floor = None if stress.floor is None else fresh(stress.floor, cells)
                screens = stress.screens and _in_fresh_heads(stress.screens, self.head, middle, excess)
                in_fresh_heads[term] = stress._replace(floor=floor, screens=screens)
            elif isinstance(stress, RoutedFlow):
                in_fresh_heads[term] = stress
            elif term in ("rivers", "general_heads"):
                # Its own water stands on its bed; between there and the cell's middle is a mix of the two.
                own = own_excess(term, cells)
                bed = np.where(np.isfinite(stress.low), stress.low, middle[cells])
                between = (own + excess[cells]) / 2 * (bed - middle[cells])
                level = stress.level + (stress.level - bed) * own + between
                in_fresh_heads[term] = stress._replace(level=level, low=stress.low + between)
            else:
                levels = [fresh(level, cells) for level in (stress.level, stress.low, stress.high)]
                in_fresh_heads[term] = HeadDependentFlow(cells, stress.conductance / ratio[cells], *levels)
        buoyancy = np.zeros((3, len(excess)))
        for axis, ((first, second), share) in enumerate(zip(self._pairs, self._shares)):
            mean = share * excess[first] + (1 - share) * excess[second]
            buoyancy[axis, first] = mean * (middle[first] - middle[second])
        buoyancy[0] += self._damping * self._last_vertical_flow
        storage = None
        if days:
            elastic, drainable = self._capacities
            before = fresh(self.head, everywhere)
            storage = Storage(elastic / ratio ** (2 if true.unconfined else 1), drainable / ratio, before, 1 / days)
        if self._beds:
            own = np.zeros(len(self._beds.waterways.node_of))
            for term, stress in stresses.items():
                if isinstance(stress, RoutedFlow):
                    own[stress.beds] = own_excess(term, stress.cells)
            self._beds.weigh(own, excess, middle)
        equations.set_stresses(in_fresh_heads, storage, buoyancy=buoyancy, lakes=self._lakes(time, days))
        if not self.newton.solve(self._freshwater_head):
            model = self._medium.model
            place = describe_place(model, int(np.nan_to_num(abs(equations.residual)).argmax()))
            raise ConvergenceError(
                tr(
                    "The flow did not converge, so there is no result. The largest imbalance is at {place}.",
                    place=place,
                )
            )
        self.head = middle + (self._freshwater_head - middle) / ratio
        self._last_vertical_flow = equations.faces[0].copy()
        if self._beds:
            check_lakes_have_levels(self._medium.model, self._beds)
        return dataclasses.replace(state_of(equations, time, self.head), stresses=stresses)

    def _lakes(self, time: float, days: float) -> LakeStep | None:
        """Lakes store water if the ground does, and then start as in the flow model. Else they find their level."""
        if self._beds is None or not self._medium.stores:
            return None
        waterways = self._beds.waterways
        if not time:
            return waterways.held_at(waterways.water.lakes.stage)
        return waterways.filling_from(self._beds.stages, 1 / days if days else 0.0)


def _in_fresh_heads(screens: Screens, head: FloatArray, middle: FloatArray, excess: FloatArray) -> Screens:
    """The water in a well with a radius is layered as that beside it is, so still water stays still."""
    well = owners(screens)
    head, middle, excess = (values[screens.cells] for values in (head, middle, excess))
    # What a freshwater head gains on the way down from the well's level to each screen.
    level = np.minimum(head, middle)
    gains = (np.roll(level, 1) - level) * (np.roll(excess, 1) + excess) / 2
    uppermost = screens.first[:-1]
    gains[uppermost] = ((head - level) * excess)[uppermost]
    total = np.cumsum(gains)
    lift = (total - gains)[uppermost][well] - total
    stretch = np.where(screens.has_level[well], 0.0, excess)
    return screens._replace(
        bottom=screens.bottom + (screens.bottom - middle) * stretch,
        top=screens.top + (screens.top - middle) * stretch,
        per_metre=screens.per_metre / (1 + stretch),
        lift=lift,
    )
