"""Small array helpers."""

from __future__ import annotations

from typing import Any

import numpy as np

Array = Any
"""A numpy array. Its stubs differ too much between the supported versions to say more."""


def ranges(counts: Array) -> tuple[Array, Array]:
    """For runs of the given lengths: the run that each element is in, and its place in that run."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def divide(numerator: Array, denominator: Array) -> Array:
    """The quotient, and zero where the denominator is zero."""
    out = np.zeros(np.broadcast(numerator, denominator).shape)
    return np.divide(numerator, denominator, out=out, where=np.not_equal(denominator, 0))


def neighbours(values: Array, axis: int) -> tuple[Array, Array]:
    """Views of the cells before and after each inner face across an axis."""
    lead = (slice(None),) * axis
    return values[(*lead, slice(None, -1))], values[(*lead, slice(1, None))]


def strides(shape: tuple[int, ...]) -> tuple[int, int, int]:
    """How far the flat index moves to the next layer, row and column."""
    return shape[1] * shape[2], shape[2], 1


def compact(values: Array) -> Array:
    """Undoes broadcasting: the axes along which a view repeats shrink to length one."""
    return values[tuple(slice(None) if step else slice(1) for step in values.strides)]


def grown(mask: Array) -> Array:
    """A map's true cells and their eight neighbours."""
    padded = np.pad(mask != 0, 1)
    rows = padded[:-2] | padded[1:-1] | padded[2:]
    return rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]


def shrunk(mask: Array) -> Array:
    """The true cells whose eight neighbours are true too. Those beyond the map are not."""
    return ~grown(np.pad(mask == 0, 1, constant_values=True))[1:-1, 1:-1]
