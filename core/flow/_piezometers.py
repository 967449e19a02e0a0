"""The heads that piezometers show: between the cells, at their true distances from wells, and over their screens."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, divide, sum_by
from ..model.flow_model import band_layers, layer_spans
from ..model.geometry import water_levels
from ..model.observations import PlacedPoints
from ..placement._observer import Observer, Stencil
from ._near_wells import Cones, NearWells
from ._simulation import Simulation, State
from ._well_pairs import well_pairs


class Dupuit(NamedTuple):
    """How an interval's head changes with that between the cells, the wells' difference, and its own cell's head."""

    by_head: FloatArray
    by_difference: FloatArray
    by_own: FloatArray


class HeadsShown(NamedTuple):
    """A dry point has the head of its lowest cell, which a fit can still move."""

    heads: FloatArray
    of_intervals: FloatArray
    stencil: Stencil
    near_wells: tuple[Cones, Dupuit] | None

    def where_wet(self) -> FloatArray:
        return np.where(self.stencil.dry, np.nan, self.heads)


class Piezometers:
    """Call `advance` at each state in turn, and then `read` if it is wanted."""

    def __init__(self, simulation: Simulation, points: PlacedPoints) -> None:
        self._simulation, self.observer = simulation, Observer(simulation.model, points)
        pairs = well_pairs(simulation, self.observer)
        self.near_wells = None if pairs is None else NearWells(simulation, pairs)

    def advance(self, step: int) -> None:
        if self.near_wells is None:
            return
        model, equations = self._simulation.model, self._simulation.equations
        flows = equations.flows["wells"]
        if step == 0 and model.schedule and model.initial_head is not None:
            flows = self.near_wells.flows_before(flows, equations.residual)
        self.near_wells.means.add(step, flows)

    def read(self, state: State) -> HeadsShown:
        simulation, near_wells = self._simulation, None
        stencil = self.observer.stencil(water_levels(simulation.model, simulation.geometry, state.head))
        heads = stencil.between(state.head)
        if self.near_wells is not None:
            cones = self.near_wells.cones(state, stencil)
            difference = sum_by(self.near_wells.pairs.interval, cones.differences(), len(heads))
            heads, slopes = self._with_water_table(state, stencil, heads, difference)
            near_wells = cones, slopes
        return HeadsShown(self.observer.total(stencil.share * heads), heads, stencil, near_wells)

    def _with_water_table(
        self, state: State, stencil: Stencil, heads: FloatArray, difference: FloatArray
    ) -> tuple[FloatArray, Dupuit]:
        """Under a water table it is the potential of Girinskii (1946) that the cones add to, not the head."""
        model, geometry, cells = self._simulation.model, self._simulation.geometry, stencil.corners[0]
        layer, row, column = np.unravel_index(cells, geometry.active.shape)
        first, last = layer_spans(model, band_layers(model)[layer])
        base = geometry.bottom[last, row, column]
        full = geometry.top[first, row, column] - base
        depth, own = heads - base, state.head[cells] - base
        has_table = geometry.convertible_at(cells) & (depth > 0) & (own > 0) & (difference != 0)
        wet, own_wet = np.minimum(depth, full), np.minimum(own, full)
        potential = np.maximum(wet * (depth - wet / 2) + own_wet * difference, 0.0)
        now_wet = np.minimum(np.sqrt(2 * potential), full)
        slopes = Dupuit(
            np.where(has_table, divide(wet, now_wet), 1.0),
            np.where(has_table, divide(own_wet, now_wet), 1.0),
            np.where(has_table & (own < full), divide(difference, now_wet), 0.0),
        )
        return np.where(has_table, base + divide(potential, now_wet) + now_wet / 2, heads + difference), slopes
