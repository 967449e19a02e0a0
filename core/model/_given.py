"""Takes in what a library user gives: copies it, and refuses what would otherwise be read as something else."""

from __future__ import annotations

import weakref
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from ..arrays import AnyArray, FloatArray, IntArray, Values, compact
from ..errors import InputError
from ..language import tr

_SEALED: weakref.WeakValueDictionary[int, AnyArray] = weakref.WeakValueDictionary()
"""The read-only copies that models hold, which one model may share with another."""


def numbers(name: str, given: object) -> FloatArray:
    """As floats, with NaN where a masked array is masked. It may still be the caller's array."""
    try:
        if isinstance(given, np.ma.MaskedArray):
            return np.ma.filled(given.astype(float), np.nan)
        if isinstance(given, (list, tuple)) and any(isinstance(one, np.ma.MaskedArray) for one in given):
            return np.asarray([numbers(name, one) for one in given])
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(
            f"`{name}` must be a number, or an array of numbers with rows of one length."
        ) from None  # english


def whole_numbers(name: str, given: object) -> IntArray:
    if type(given) is np.ndarray and given.dtype.kind in "iu":
        return given
    values = numbers(name, given)
    if len(faulty := values[~np.isfinite(values) | (values != np.round(values))]):
        raise InputError(f"`{name}` holds {faulty[0]:g}, but it needs whole numbers.")  # english
    return values.astype(np.int64)


def cell_list(given: object) -> IntArray:
    """A copy, with a row of (layer, row, column) for each cell."""
    cells = whole_numbers("cells", given)
    if cells.size and (cells.shape[-1:] != (3,) or np.asarray(given).dtype == bool):
        raise InputError(
            f"`cells` has the shape {cells.shape}, but each cell needs three indices: (layer, row, column), from 0. "
            "For the cells of a mask of that shape, give numpy.argwhere(mask)."
        )  # english
    return np.array(cells, np.int64).reshape(-1, 3)


def name_list(given: Iterable[str] | None) -> tuple[str, ...]:
    """One text is one name, not a name for each of its letters."""
    if given is None:
        return ()
    return ((given,) if given else ()) if isinstance(given, str) else tuple(given)


def one_each(name: str, values: Values, count: int) -> Values:
    """A copy with an element for each entry."""
    try:
        return cast(Values, np.broadcast_to(values, (count,)).copy())
    except ValueError:
        raise InputError(f"`{name}` needs one number, or one for each of the {count} entries.") from None  # english


def filling(name: str, values: AnyArray, shape: tuple[int, ...], kind: type = float) -> AnyArray:
    """A read-only array of that shape, which no caller can reach. It takes no memory along the axes not given."""
    try:
        whole = np.broadcast_to(values[:, None, None] if values.ndim == 1 and len(shape) == 3 else values, shape)
    except ValueError:
        raise InputError(f"`{name}` has the shape {values.shape}, which does not fit {shape}.") from None  # english
    if _SEALED.get(id(whole.base)) is whole.base and whole.dtype == kind:
        return whole
    copy: AnyArray = np.array(compact(whole), kind, order="C")
    copy.flags.writeable = False
    _SEALED[id(copy)] = copy
    return np.broadcast_to(copy, shape)


def check_choice(name: str, value: object, options: Sequence[str]) -> None:
    if value not in options:
        raise InputError(
            tr(
                "{name} is '{value}'. Choose one of: {options}.",
                name=f"`{name}`",
                value=value,
                options=", ".join(options),
            )
        )
