"""Takes in what a library user gives: copies it, and refuses what would otherwise be read as something else."""

from __future__ import annotations

import weakref
from collections.abc import Iterable

import numpy as np

from ._arrays import Array, compact
from ._errors import InputError

_SEALED: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()
"""The read-only copies that models hold, which one model may share with another."""


def numbers(name: str, given: object) -> Array:
    """As floats, with NaN where a masked array is masked. It may still be the caller's array."""
    try:
        if isinstance(given, np.ma.MaskedArray):
            return np.ma.filled(given.astype(float), np.nan)
        if isinstance(given, (list, tuple)) and any(isinstance(one, np.ma.MaskedArray) for one in given):
            return np.asarray([numbers(name, one) for one in given])
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(
            f"'{name}' must be a number, or an array of numbers with rows of one length."
        ) from None  # english


def whole_numbers(name: str, given: object) -> Array:
    if type(given) is np.ndarray and given.dtype.kind in "iu":
        return given
    values = numbers(name, given)
    if len(faulty := values[~np.isfinite(values) | (values != np.round(values))]):
        raise InputError(f"'{name}' holds {faulty[0]:g}, but it needs whole numbers.")  # english
    return values.astype(np.int64)


def cell_list(given: object) -> Array:
    """A copy, with a row of (layer, row, column) for each cell."""
    cells = whole_numbers("cells", given)
    if cells.size and (cells.shape[-1:] != (3,) or np.asarray(given).dtype == bool):
        raise InputError(
            f"'cells' has the shape {cells.shape}, but each cell needs three indices: (layer, row, column), from 0. "
            "For the cells of a mask of that shape, give numpy.argwhere(mask)."
        )  # english
    return np.array(cells, np.int64).reshape(-1, 3)


def name_list(given: Iterable[str]) -> tuple[str, ...]:
    """One text is one name, not a name for each of its letters."""
    return ((given,) if given else ()) if isinstance(given, str) else tuple(given)


def sealed(values: Array, kind: type) -> Array:
    """A read-only array that no caller can reach. It takes no memory along the axes that were broadcast."""
    owner = values if values.base is None else values.base
    if _SEALED.get(id(owner)) is owner and values.dtype == kind:
        return values
    copy: Array = np.array(compact(values) if values.ndim else values, kind, order="C")
    copy.flags.writeable = False
    _SEALED[id(copy)] = copy
    return np.broadcast_to(copy, values.shape)
