"""Pore velocities at the cells' centres."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, divide, strides
from ..model.geometry import water_levels
from ..model.grid import cell_sizes, turned_vectors
from ._simulation import Simulation, State
from ._stresses import SURFACE_TERMS


def velocities(simulation: Simulation, state: State) -> FloatArray:
    """The map's (east, north, up) in m/d, from the mean over opposite faces; NaN where a cell is inactive or dry."""
    model, network = simulation.model, simulation.network
    wet = network.thickness
    if model.unconfined:
        wet = np.clip(state.head - network.bottom, 0.0, wet)
    across, along = cell_sizes(model.grid)
    areas = across * along, along * wet.reshape(model.shape), across * wet.reshape(model.shape)
    fixed = state.stresses["fixed_heads"].cells if "fixed_heads" in state.stresses else np.zeros(0, int)
    result = np.empty((3, len(wet)), np.float32)
    for axis, stride in enumerate(strides(model.shape)):
        flow = (state.faces[axis] + np.roll(state.faces[axis], stride)) / 2
        # Water enters a fixed-head cell on the model's edge through the face that is missing.
        if axis:
            closed = network.conductance[axis] == 0
            flow[fixed[closed[fixed] | closed[fixed - stride]]] *= 2
        else:
            for term in set(SURFACE_TERMS) & set(state.flows):
                flow += np.bincount(state.stresses[term].cells, state.flows[term] / 2, len(flow))
        result[2 - axis] = divide(flow if axis == 2 else -flow, (areas[axis] * model.porosity).ravel())
    result[:2] = turned_vectors(result[:2].T, model.grid.angle).T
    result[:, np.isnan(water_levels(model, simulation.geometry, state.head)).ravel()] = np.nan
    return result.reshape(3, *model.shape)
