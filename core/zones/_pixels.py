"""Widens masks of pixels."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, IntArray


def with_neighbours(mask: BoolArray) -> BoolArray:
    """The true pixels, and those that share a side with one."""
    wider = mask.copy()
    for own, other in ((wider, mask), (wider.T, mask.T)):
        own[1:] |= other[:-1]
        own[:-1] |= other[1:]
    return wider


def _any_in_squares(mask: BoolArray, side: int) -> BoolArray:
    """Of each square that fits in the mask, which is so `side - 1` smaller each way."""
    done = 1
    while done < side:
        step = min(done, side - done)
        mask = mask[step:] | mask[:-step]
        mask, done = mask[:, step:] | mask[:, :-step], done + step
    return mask


def widened(mask: BoolArray, radius: int) -> BoolArray:
    """With a square round each true pixel."""
    return _any_in_squares(np.pad(mask, radius), 2 * radius + 1)


def closed(mask: BoolArray, radius: int) -> BoolArray:
    """With its gaps filled that are up to twice `radius` wide. No pixel is lost."""
    return ~_any_in_squares(~_any_in_squares(np.pad(mask, 2 * radius), 2 * radius + 1), 2 * radius + 1)


def halved(mask: BoolArray) -> BoolArray:
    """On pixels twice as large, each true if any part of it was."""
    mask = np.pad(mask, [(0, size % 2) for size in mask.shape])
    mask = mask[::2] | mask[1::2]
    return mask[:, ::2] | mask[:, 1::2]


def just_outside(mask: BoolArray) -> tuple[IntArray, IntArray]:
    """The rows and columns of the pixels that are two from the nearest true one, and so just beyond its outline."""
    near = widened(mask, 1)
    row, column = np.divmod(np.flatnonzero(with_neighbours(near) ^ near), mask.shape[1])
    return row, column
