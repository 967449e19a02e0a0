"""Horizontal anisotropy at any angle.

As in MODFLOW 6's XT3D, each side of a face estimates the gradient along it from its own
neighbours, and the flow through the face is made the same from both sides.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import Array, compact, divide, strides
from .._grid import spacing
from .._model import Model


def tensor(model: Model) -> tuple[Array, Array, Array]:
    """K north, K east and their cross term, as shares of `model.k`."""
    if model.grid.section:
        return 1.0, 1.0, 0.0
    ratio, angle = compact(model.anisotropy), np.radians(compact(model.anisotropy_angle))
    sine, cosine = np.sin(angle), np.cos(angle)
    cross = (1 - ratio) * sine * cosine
    return sine**2 + ratio * cosine**2, cosine**2 + ratio * sine**2, np.where(abs(cross) > 1e-12, cross, 0.0)


def cross_terms(model: Model, conductance: list[Array], barriers: dict[int, Array]) -> dict[int, Any]:
    north, east, cross = tensor(model)
    if not np.any(cross):
        return {}
    from scipy.sparse import diags

    steps, distance = strides(model.shape), (0.0, *spacing(model.grid))
    terms = {}
    for axis, other, normal in ((1, 2, north), (2, 1, east)):
        if min(model.shape[1:]) == 1:
            continue
        # The jump in head across a barrier is not a gradient in the aquifer.
        ahead = ((conductance[other] > 0) & (barriers.get(other, 0) == 0)).ravel().astype(float)
        behind = np.roll(ahead, steps[other])
        span = divide(1.0, (ahead + behind) * distance[other])
        gradient = diags(
            [(ahead * span)[: -steps[other]], (behind - ahead) * span, -(behind * span)[steps[other] :]],
            [steps[other], 0, -steps[other]],
        )
        # Rows run southwards, which turns the sign of the cross term.
        tilt = np.nan_to_num(np.broadcast_to(cross / normal, model.shape)).ravel()
        half = conductance[axis].ravel() * distance[axis] / 2
        both_sides = diags([half * tilt, half[: -steps[axis]] * tilt[steps[axis] :]], [0, steps[axis]])
        terms[axis] = (both_sides @ gradient).tocsr()
    return terms
