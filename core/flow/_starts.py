"""The heads that a solve starts from."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..language import tr
from ..model.bands import describe_place
from ..model.flow_model import Model
from ..model.geometry import Geometry
from ._stresses import HeadDependentFlow, SpecifiedHead, Stresses
from ._waterways import RoutedFlow

_FIRST_DEPTH = 1.0  # metres over the beds of streams and lakes, so that they all start wet
_NO_HEAD = 1e6  # metres: MODFLOW marks dry and inactive cells by numbers like 1e30


def first_guess(model: Model, geometry: Geometry, stresses: Stresses) -> FloatArray | None:
    """That of the program that the model was imported from."""
    if model._formulation is None or model._formulation.first_guess is None:
        return None
    given = np.where(geometry.active, model._formulation.first_guess, np.nan).ravel()
    return np.where(abs(given) < _NO_HEAD, given, full_head(model, geometry, stresses))


def full_head(model: Model, geometry: Geometry, stresses: Stresses) -> FloatArray:
    """A start with every cell full and every drain running, so that the first step is a confined solve."""
    fixed = stresses.get("fixed_heads")
    if not model.unconfined and isinstance(fixed, SpecifiedHead) and len(fixed.head):
        head = np.full(geometry.active.size, fixed.head.mean())
    else:
        highest = np.nan_to_num(np.fmax.reduce(geometry.top, axis=0))
        head = np.tile(highest.ravel(), model.shape[0])
    # Above its surface, evapotranspiration no longer depends on the head, and so could not set it.
    if isinstance(plants := stresses.get("evapotranspiration"), HeadDependentFlow):
        own = ~np.isnan(model.et_surface.ravel()[plants.cells % model.top.size])
        head[plants.cells[own]] = np.minimum(head[plants.cells[own]], plants.high[own])
    for stress in stresses.values():
        if isinstance(stress, HeadDependentFlow):
            head[stress.cells] = np.maximum(head[stress.cells], stress.level)
        elif isinstance(stress, RoutedFlow):
            head[stress.cells] = np.maximum(head[stress.cells], stress.level + _FIRST_DEPTH)
    return head


def initial_head(model: Model, geometry: Geometry, given: FloatArray) -> FloatArray:
    """A gap in an unconfined model's initial heads is a dry cell, as in the heads that a run writes."""
    head = np.where(np.isfinite(given), given, np.nan)
    if (missing := geometry.active & ~geometry.convertible & np.isnan(head)).any():
        raise InputError(
            tr(
                "`initial_head` is missing at {place}. Give it in every active cell, or nowhere to start from the "
                "steady state.",
                place=describe_place(model, int(missing.argmax())),
            )
        )
    below = np.full(model.shape[1:], np.nan)
    for layer in range(len(head) - 1, -1, -1):
        below = head[layer] = np.where(np.isnan(head[layer]), np.fmin(below, geometry.bottom[layer]), head[layer])
    return np.nan_to_num(head).ravel()
