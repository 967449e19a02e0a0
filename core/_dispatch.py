"""Chooses a kernel's compiled version where numba cannot be trusted to.

numba tells an argument's type by a string of bytes. Older releases, 0.56 among them, lose the first 40 bytes of a
longer string, as a named tuple's is. They then work the type out slowly, or take it for another.
"""

from __future__ import annotations

import functools
import importlib
from typing import Any, NamedTuple

import numpy as np


class _NameThatFillsOverFortyBytesAllByItsOwnSelf(NamedTuple):
    field: float


@functools.cache
def mistakes_tuples() -> bool:
    probe = _NameThatFillsOverFortyBytesAllByItsOwnSelf(1.0)
    try:
        found = importlib.import_module("numba._dispatcher").compute_fingerprint(probe)
    except (AttributeError, ImportError, NotImplementedError):
        return False
    return not found.startswith(type(probe).__name__.encode())


def _kinds(values: tuple[object, ...]) -> tuple[object, ...]:
    return tuple(
        [
            (one.dtype, one.ndim, one.flags.num) if isinstance(one, np.ndarray) else
            (type(one), _kinds(one)) if isinstance(one, tuple) else type(one)
            for one in values
        ]
    )  # fmt: skip


@functools.cache
def choosing_by_itself(dispatcher: Any) -> type:
    """A kind of numba's dispatcher that keeps its own table of the types in calls that pass a tuple."""

    def call(self: Any, *arguments: object, **keywords: object) -> object:
        if keywords or not any(isinstance(one, tuple) for one in arguments):
            return dispatcher.__call__(self, *arguments, **keywords)
        versions, kinds = vars(self).setdefault("_by_kinds", {}), _kinds(arguments)
        if kinds not in versions:
            versions[kinds] = self.compile(tuple(map(self.typeof_pyval, arguments)))
        return versions[kinds](*arguments)

    return type(dispatcher.__name__, (dispatcher,), {"__call__": call})
