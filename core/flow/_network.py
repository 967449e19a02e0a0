"""Cells and the conductances between them: all that the equations know of a model's shape."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, divide, neighbours
from ..model.flow_model import Model
from ..model.geometry import Geometry
from ..model.grid import cell_areas, cell_sizes
from ._anisotropy import cross_terms, tensor
from ._face_laws import FaceLaws, face_laws, is_standard
from ._means import has_other_means, mean_faces
from ._storage import StorageRules, storage_rules

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class Drainage(NamedTuple):
    """The most that can drain from each cell's base, however low the head beneath is.

    That is `conductance` times the head above the `base`, as with MODFLOW 6's PERCHED. But it is never less than
    `by_gravity`, KV times the area, which the ground passes without being saturated.
    """

    base: FloatArray
    conductance: FloatArray
    by_gravity: FloatArray


@dataclass(frozen=True, eq=False)
class Network:
    """Flat arrays over the cells. Inactive and pinched-out cells have no thickness.

    Each cell owns three of its six faces:

          +-----------+
          |           |
          |     c   --+--> axis 2: east, to the next column
          |    /|     |
          +---/-+-----+
             v  v
        axis 0  axis 1: south, to the next row
        down, to the next layer
    """

    shape: tuple[int, int, int]
    conductance: tuple[FloatArray, ...]  # when saturated, of the face to the next layer, row and column
    bottom: FloatArray  # in an unconfined model, minus infinity in the layers that are kept confined
    thickness: FloatArray
    unconfined: bool  # whether any face or storage depends on a water table
    cross: dict[int, csr_matrix]  # by axis, the matrix that gives the faces' flow from the tensor's cross terms
    drainage: Drainage | None = None  # where water may perch
    sizes: tuple[FloatArray, FloatArray] | None = None  # of the rows and of the columns, where the cells differ
    laws: FaceLaws | None = None
    storage_rules: StorageRules | None = None


def in_series(first: FloatArray, second: FloatArray) -> FloatArray:
    return divide(first * second, first + second)


def vertical_conductance(resistance: FloatArray, active: BoolArray, pinched: BoolArray) -> FloatArray:
    """From each cell's resistance over half its thickness. Pinched-out cells share the resistance of their gap."""
    conductance = np.zeros(active.shape)
    if not pinched.any():
        conductance[:-1] = divide(active[:-1] & active[1:], resistance[:-1] + resistance[1:])
        return conductance
    own = np.where(active, resistance, np.inf)
    above, below, faces_above, faces_below = own.copy(), own.copy(), np.ones(own.shape), np.ones(own.shape)
    for values, faces, order in ((above, faces_above, 1), (below, faces_below, -1)):
        values, faces, gap = values[::order], faces[::order], pinched[::order]
        for layer in range(1, len(own)):
            values[layer][gap[layer]] = values[layer - 1][gap[layer]]
            faces[layer][gap[layer]] += faces[layer - 1][gap[layer]]
    conductance[:-1] = (faces_above[:-1] + faces_below[1:] - 1) / (above[:-1] + below[1:])
    return conductance


def open_conductances(model: Model, geometry: Geometry) -> list[FloatArray]:
    """The faces' conductances without barriers, as (layer, row, column) arrays."""
    active, thickness = geometry.active, geometry.thickness
    conductance: list[FloatArray] = [np.zeros(model.shape) for _ in range(3)]
    if model.shape[0] > 1:
        kv = np.where(active, model.k if model.kv is None else model.kv, 1.0)
        conductance[0] = vertical_conductance(thickness / (2 * cell_areas(model.grid) * kv), active, geometry.pinched)
    if has_other_means(model, geometry):
        return [conductance[0], *(mean_faces(model, geometry, axis).conductance for axis in (1, 2))]
    across, along = cell_sizes(model.grid)
    north, east, _ = tensor(model)
    for axis, share, aspect in ((1, north, along / across), (2, east, across / along)):
        transmissivity = np.where(active, thickness * model.k * (2 * aspect * share), 0.0)
        neighbours(conductance[axis], axis)[0][...] = in_series(*neighbours(transmissivity, axis))
    return conductance


def barrier_resistances(model: Model, geometry: Geometry) -> dict[int, FloatArray]:
    """By axis, the barriers' resistance over the area of each face."""
    found: dict[int, FloatArray] = {}
    barriers = model.barriers
    if barriers is None:
        return {}
    across, along = cell_sizes(model.grid)
    for axis in np.unique(barriers.axis):
        chosen, resistance = barriers.axis == axis, np.zeros(model.shape)
        np.add.at(resistance, tuple(barriers.cells[chosen].T), barriers.resistance[chosen])
        inner = neighbours(resistance, axis)[0]
        height = sum(neighbours(geometry.thickness, axis)) / 2
        inner[...] = divide(inner, across * along if axis == 0 else height * (along if axis == 1 else across))
        found[int(axis)] = resistance
    return found


def free_drainage(model: Model, geometry: Geometry, conductance: FloatArray) -> Drainage | None:
    """None if no cell has an unconfined one below it."""
    if model.shape[0] == 1 or not geometry.convertible[1:].any():
        return None
    # Across pinched-out cells, the conductance is shared by several faces in series.
    faces, drains = np.ones(model.shape), np.zeros(model.shape, bool)
    for layer in range(model.shape[0] - 2, -1, -1):
        gap = geometry.pinched[layer + 1]
        faces[layer] += np.where(gap, faces[layer + 1], 0.0)
        drains[layer] = np.where(gap, drains[layer + 1], geometry.convertible[layer + 1])
    drains &= geometry.active & (conductance > 0)
    by_gravity = (model.k if model.kv is None else model.kv) * cell_areas(model.grid)
    return Drainage(
        np.where(drains, geometry.bottom, 0.0).ravel(),
        (conductance / faces).ravel(),
        np.where(drains, by_gravity, np.inf).ravel(),
    )


def network_of(model: Model, geometry: Geometry) -> Network:
    conductance, barriers = open_conductances(model, geometry), barrier_resistances(model, geometry)
    for axis, resistance in barriers.items():
        conductance[axis] /= 1 + conductance[axis] * resistance
    across, along = cell_sizes(model.grid)
    laws, rules = face_laws(model, geometry, conductance, barriers), storage_rules(model, geometry)
    unconfined = bool(geometry.convertible.any() or laws or rules)
    perches = model.perched and not is_standard(model) and not (laws and laws.downwards)
    return Network(
        model.shape,
        tuple(values.ravel() for values in conductance),
        np.where(geometry.active, geometry.drying_levels() if unconfined else geometry.bottom, 0.0).ravel(),
        geometry.thickness.ravel(),
        unconfined,
        cross_terms(tensor(model), conductance, barriers, (across, along)),
        free_drainage(model, geometry, conductance[0]) if perches else None,
        None
        if across.size == along.size == 1
        else (np.resize(across, model.shape[1]), np.resize(along, model.shape[2])),
        laws,
        rules,
    )
