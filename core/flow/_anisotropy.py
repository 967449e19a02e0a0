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
    """K along the columns, K along the rows and their cross term, as shares of `model.k`, in the grid's own axes."""
    if model.grid.section:
        return np.ones((1, 1, 1)), np.ones((1, 1, 1)), np.zeros((1, 1, 1))
    return turned(compact(model.anisotropy), compact(model.anisotropy_angle) - model.grid.angle)


def turned(ratio: FloatArray, degrees: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    cross = (1 - ratio) * sine * cosine
    return sine**2 + ratio * cosine**2, cosine**2 + ratio * sine**2, np.where(abs(cross) > 1e-12, cross, 0.0)


def cross_terms(
    shares: tuple[FloatArray, ...],
    conductance: list[FloatArray],
    barriers: dict[int, FloatArray],
    widths: tuple[FloatArray | float, FloatArray | float],
    lean: float = 0.0,
) -> dict[int, csr_matrix]:
    """`shares` are as `tensor` gives them, and `widths` are those of the rows and of the columns in metres.

    With a `lean` of 1, each side takes its gradient from only the neighbour that lies along the main direction as
    seen from the other side: s1 and n2, or n1 and s2. That is not XT3D, but smears a narrow cone far less.
    """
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
        is_open = ((conductance[other] > 0) & (barriers.get(other, 0) == 0)).ravel().astype(float)
        reach = is_open * (half[other] + np.roll(half[other], -step))
        # Rows run southwards, which turns the sign of the cross term.
        lever = half[axis] * np.nan_to_num(np.broadcast_to(cross / normal, shape)).ravel()
        face = conductance[axis].ravel()
        own, beyond = diags(face * lever), diags(face[: -steps[axis]] * lever[steps[axis] :], steps[axis])
        if lean:
            bias = (lean - 1e-9) * np.sign(lever)
            both = own @ _gradient(is_open, reach, step, bias) + beyond @ _gradient(is_open, reach, step, -bias)
        else:
            # The nearer neighbour counts for more, which gives the slope of the parabola through the three heads.
            ahead, behind = reach**2, np.roll(reach, step) ** 2
            nearer = divide(np.where(ahead * behind > 0, behind - ahead, 0.0), behind + ahead)
            both = (own + beyond) @ _gradient(is_open, reach, step, nearer)
        terms[axis] = both.tocsr()
    return terms


def _gradient(is_open: FloatArray, reach: FloatArray, step: int, bias: FloatArray) -> csr_matrix:
    """From the neighbours ahead and behind. A `bias` of 1 takes only the first, where that is open."""
    from scipy.sparse import diags

    ahead, behind = is_open * (1 + bias), np.roll(is_open, step) * (1 - bias)
    span = divide(1.0, reach * ahead + np.roll(reach, step) * behind)
    return diags([(ahead * span)[:-step], (behind - ahead) * span, -(behind * span)[step:]], [step, 0, -step])
