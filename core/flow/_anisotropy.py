"""Horizontal anisotropy at any angle.

As in MODFLOW 6's XT3D (Provost and others, 2017), each side of a face estimates the gradient along it from its own
neighbours, and the flow through the face is made the same from both sides. For the face between a and b:

        n1 | n2
        ---+---
         a | b        the gradient along the face is n1 - s1 on one side, and n2 - s2 on the other
        ---+---
        s1 | s2
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, compact, divide, strides
from ..model.flow_model import Model

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


def tensor(model: Model) -> tuple[FloatArray, FloatArray, FloatArray]:
    """K north, K east and their cross term, as shares of `model.k`."""
    if model.grid.section:
        return np.ones((1, 1, 1)), np.ones((1, 1, 1)), np.zeros((1, 1, 1))
    ratio, angle = compact(model.anisotropy), np.radians(compact(model.anisotropy_angle))
    sine, cosine = np.sin(angle), np.cos(angle)
    cross = (1 - ratio) * sine * cosine
    return sine**2 + ratio * cosine**2, cosine**2 + ratio * sine**2, np.where(abs(cross) > 1e-12, cross, 0.0)


def cross_terms(
    shares: tuple[FloatArray, ...],
    conductance: list[FloatArray],
    barriers: dict[int, FloatArray],
    widths: tuple[FloatArray | float, FloatArray | float],
) -> dict[int, csr_matrix]:
    """`shares` are as `tensor` gives them, and `widths` are those of the rows and of the columns in metres."""
    north, east, cross = shares
    shape = conductance[0].shape
    if not np.any(cross) or min(shape[1:]) == 1:
        return {}
    from scipy.sparse import diags

    steps = strides(shape)
    half = {
        axis: (np.ones(shape) * width / 2).ravel()
        for axis, width in ((1, np.reshape(widths[0], (-1, 1))), (2, widths[1]))
    }
    terms = {}
    for axis, other, normal in ((1, 2, north), (2, 1, east)):
        step = steps[other]
        # The jump in head across a barrier is not a gradient in the aquifer.
        ahead = ((conductance[other] > 0) & (barriers.get(other, 0) == 0)).ravel().astype(float)
        behind, reach = np.roll(ahead, step), ahead * (half[other] + np.roll(half[other], -step))
        span = divide(1.0, reach + np.roll(reach, step))
        gradient = diags([(ahead * span)[:-step], (behind - ahead) * span, -(behind * span)[step:]], [step, 0, -step])
        # Rows run southwards, which turns the sign of the cross term.
        lever = half[axis] * np.nan_to_num(np.broadcast_to(cross / normal, shape)).ravel()
        face = conductance[axis].ravel()
        both_sides = diags([face * lever, face[: -steps[axis]] * lever[steps[axis] :]], [0, steps[axis]])
        terms[axis] = (both_sides @ gradient).tocsr()
    return terms
