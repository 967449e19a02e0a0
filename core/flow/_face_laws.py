"""What the faces of an imported model need beyond their saturated conductances."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, divide, neighbours
from ..model.flow_model import Model
from ..model.geometry import Geometry
from ..model.grid import cell_areas
from . import _wet_kernels as wet
from ._means import averagings, mean_faces
from ._wet_kernels import Downwards, Sideways

_MEANS = {"harmonic": wet.HARMONIC, "arithmetic": wet.ARITHMETIC, "logarithmic": wet.LOGARITHMIC}
_FADES_OVER = {"both_wet": 1.0, "dewatered": wet.LAST_WATER}


class FaceLaws(NamedTuple):
    """The faces that are not here are those of MODFLOW 6's Newton formulation."""

    sideways: dict[int, Sideways]
    downwards: Downwards | None
    is_standard: bool


def is_standard(model: Model) -> bool:
    return model._formulation is not None and model._formulation.wet_thickness == "standard"


def face_laws(
    model: Model, geometry: Geometry, conductance: list[FloatArray], barriers: dict[int, FloatArray]
) -> FaceLaws | None:
    """`conductance` is that of the saturated faces with their barriers."""
    if (formulation := model._formulation) is None:
        return None
    sideways = {
        axis: _sideways(model, geometry, axis, conductance[axis])
        for axis in (1, 2)
        if formulation.wet_thickness != "newton" and geometry.convertible.any() and model.shape[axis] > 1
    }
    downwards = _downwards(model, geometry, conductance[0], barriers.get(0, np.zeros(model.shape)))
    return FaceLaws(sideways, downwards, is_standard(model)) if sideways or downwards else None


def _sideways(model: Model, geometry: Geometry, axis: int, conductance: FloatArray) -> Sideways:
    means = np.array([_MEANS.get(one, wet.MEAN_THICKNESS) for one in averagings(model, geometry)], np.int64)
    if not is_standard(model):
        means[geometry.convertible.any(axis=(1, 2))] = wet.UPSTREAM_THICKNESS
    unwalled, thickness_share = mean_faces(model, geometry, axis), np.zeros(model.shape)
    own, other = neighbours(geometry.thickness, axis)
    neighbours(thickness_share, axis)[0][...] = divide(own, own + other)
    weight = np.where(means[:, None, None] == wet.LOGARITHMIC, unwalled.own_transmissivity, unwalled.own_share)
    wall = 1 - divide(conductance, unwalled.conductance)
    return Sideways(
        means,
        conductance.ravel(),
        np.clip(weight, 1e-15, 1 - 1e-15).ravel(),
        thickness_share.ravel(),
        np.where(wall > 1e-12, wall, 0.0).ravel(),
    )


def _downwards(model: Model, geometry: Geometry, conductance: FloatArray, between: FloatArray) -> Downwards | None:
    """None if the vertical flow is linear in the heads. Pinched-out cells add next to no resistance."""
    formulation, active = model._formulation, geometry.active
    if formulation is None or model.shape[0] == 1:
        return None
    dewaters = geometry.convertible if formulation.perches_on is None else formulation.perches_on
    perches = (active & dewaters & (model.perched and is_standard(model)))[1:] & (conductance[:-1] > 0)
    varies, fade = formulation.vertical != "constant", _FADES_OVER.get(formulation.vertical, 0.0)
    if not (perches.any() or (varies and geometry.convertible[: None if fade else -1].any())):
        return None
    passes = np.where(active, model.k if model.kv is None else model.kv, 1.0) * cell_areas(model.grid)
    upper, base = geometry.thickness / (2 * passes), np.full(model.shape, -np.inf)
    base[:-1][perches] = geometry.top[1:][perches]
    least = np.divide(wet.LEAST_SHARE, conductance, out=np.full(model.shape, np.inf), where=conductance > 0)
    by_gravity = np.where(
        active & geometry.convertible & (formulation.vertical == "dewatered") & (between == 0), 2 * passes, 0.0
    )
    lower = np.roll(upper, -1, axis=0)
    return Downwards(
        upper.ravel(), lower.ravel(), between.ravel(), least.ravel(), base.ravel(), by_gravity.ravel(),
        _can_dry(model, geometry).ravel(), varies, fade,
    )  # fmt: skip


def _can_dry(model: Model, geometry: Geometry) -> BoolArray:
    found = geometry.convertible | ~geometry.active
    for layer in range(1, len(found)):
        is_gap = geometry.pinched[layer] | (layer in model._confining_beds)
        found[layer] = np.where(is_gap, found[layer - 1], found[layer])
    return found
