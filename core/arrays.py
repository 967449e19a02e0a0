"""Small array helpers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike as ArrayLike
    from numpy.typing import NDArray

    FloatArray = NDArray[np.floating[Any]]
    IntArray = NDArray[np.integer[Any]]
    BoolArray = NDArray[np.bool_]
    AnyArray = NDArray[Any]
else:  # numpy 1.20 has no NDArray.
    FloatArray = IntArray = BoolArray = AnyArray = np.ndarray
    ArrayLike = object
Values = TypeVar("Values", bound=AnyArray)


def ranges(counts: IntArray) -> tuple[IntArray, IntArray]:
    """For runs of the given lengths: the run that each element is in, and its place in that run."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def divide(numerator: ArrayLike, denominator: ArrayLike) -> FloatArray:
    """The quotient, and zero where the denominator is zero."""
    out = np.zeros(np.broadcast(numerator, denominator).shape)
    return np.divide(numerator, denominator, out=out, where=np.not_equal(denominator, 0))


def sum_by(group: IntArray, values: AnyArray, count: int = 0) -> FloatArray:
    """The sum of the values in each group, for at least `count` groups."""
    return np.bincount(group, values, count).astype(float, copy=False)


def geometric_mean(values: FloatArray) -> float:
    """NaN of no values."""
    return float(np.exp(np.log(values).mean())) if values.size else np.nan


def neighbours(values: Values, axis: int) -> tuple[Values, Values]:
    """Views of the cells before and after each inner face across an axis."""
    lead = (slice(None),) * axis
    return cast(Values, values[(*lead, slice(None, -1))]), cast(Values, values[(*lead, slice(1, None))])


def strides(shape: tuple[int, ...]) -> tuple[int, int, int]:
    """How far the flat index moves to the next layer, row and column."""
    return shape[1] * shape[2], shape[2], 1


def compact(values: Values) -> Values:
    """Undoes broadcasting: the axes along which a view repeats shrink to length one."""
    return cast(Values, values[tuple(slice(None) if step else slice(1) for step in values.strides)])


def grown(mask: AnyArray) -> BoolArray:
    """A map's true cells and their eight neighbours."""
    padded = np.pad(mask != 0, 1)
    rows = padded[:-2] | padded[1:-1] | padded[2:]
    return rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]


def shrunk(mask: AnyArray) -> BoolArray:
    """The true cells whose eight neighbours are true too. Those beyond the map are not."""
    return ~grown(np.pad(mask == 0, 1, constant_values=True))[1:-1, 1:-1]
