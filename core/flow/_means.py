"""MODFLOW's other means of two cells' transmissivities than the harmonic one (Goode and Appel, 1992)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, divide, neighbours
from ..model.flow_model import Model
from ..model.formulation import Averaging
from ..model.geometry import Geometry
from ..model.grid import cell_sizes
from ._anisotropy import tensor


class MeanFaces(NamedTuple):
    """The saturated faces across one axis, as (layer, row, column) arrays."""

    conductance: FloatArray
    own_share: FloatArray  # how much of a change in the logarithm of the cell's own K the conductance takes
    own_transmissivity: FloatArray  # as a share of the two cells' sum


def averagings(model: Model, geometry: Geometry) -> tuple[Averaging, ...]:
    """For each layer. Where there can be a water table, UPW averages K alone."""
    formulation, layers = model._formulation, model.shape[0]
    usual: tuple[Averaging, ...] = ("harmonic",)
    given = formulation.averaging if formulation and formulation.averaging else usual * layers
    if formulation is None or formulation.wet_thickness != "nwt":
        return given
    return tuple(
        ("amt-hmk" if one in ("harmonic", "amt-hmk") else "amt-lmk") if convertible.any() else one
        for one, convertible in zip(given, geometry.convertible)
    )


def has_other_means(model: Model, geometry: Geometry) -> bool:
    return any(one != "harmonic" for one in averagings(model, geometry))


def mean_faces(model: Model, geometry: Geometry, axis: int) -> MeanFaces:
    found, sizes, plan = MeanFaces(*np.zeros((3, *model.shape))), cell_sizes(model.grid), axis - 1
    lengths = neighbours(np.broadcast_to(sizes[plan], model.shape[1:]), plan)
    width = neighbours(np.broadcast_to(sizes[1 - plan], model.shape[1:]), plan)[0]
    k, thickness = np.where(geometry.active, model.k * tensor(model)[plan], 1.0), geometry.thickness
    for layer, averaging in enumerate(averagings(model, geometry)):
        (k1, k2), (b1, b2) = neighbours(k[layer], plan), neighbours(thickness[layer], plan)
        is_open, of_k = b1 * b2 > 0, averaging.startswith("amt")
        own, other = (k1, k2) if of_k else (np.where(is_open, k1 * b1, 1.0), np.where(is_open, k2 * b2, 1.0))
        mean, share = _mean(averaging, own, other, lengths[0] / (lengths[0] + lengths[1]))
        conductance = is_open * mean * (b1 + b2 if of_k else 2.0) * width / (lengths[0] + lengths[1])
        for whole, values in zip(found, (conductance, share, own / (own + other))):
            neighbours(whole[layer], plan)[0][...] = values
    return found


def _mean(
    averaging: Averaging, own: FloatArray, other: FloatArray, own_length: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Also gives the derivative of the mean's logarithm by that of `own`."""
    if averaging == "arithmetic":
        return (own + other) / 2, own / (own + other)
    if averaging in ("harmonic", "amt-hmk"):
        mean = 1 / (own_length / own + (1 - own_length) / other)
        return mean, mean * own_length / own
    logarithm = np.log(own / other)
    alike = abs(logarithm) < 1e-5
    mean = np.where(alike, (own + other) / 2, divide(own - other, np.where(alike, 1.0, logarithm)))
    return mean, np.where(alike, 0.5, (own - mean) / np.where(alike, 1.0, own - other))
