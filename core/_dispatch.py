"""Chooses a kernel's compiled version where numba cannot be trusted to.

numba tells an argument's type by a string of bytes. Older releases, 0.56 among them, lose the first 40 bytes of a
longer string, as a named tuple's is. They then work the type out slowly, or take it for another.
"""

from __future__ import annotations

import functools
import importlib
from typing import Any, NamedTuple


class _NameThatFillsOverFortyBytesAllByItsOwnSelf(NamedTuple):
    field: float


_LOST_BYTES = 40
_PADDING = (None,) * _LOST_BYTES  # a byte each


@functools.cache
def mistakes_tuples() -> bool:
    probe = _NameThatFillsOverFortyBytesAllByItsOwnSelf(1.0)
    try:
        found = importlib.import_module("numba._dispatcher").compute_fingerprint(probe)
    except (AttributeError, ImportError, NotImplementedError):
        return False
    return not found.startswith(type(probe).__name__.encode())


@functools.cache
def choosing_by_itself(dispatcher: Any) -> type:
    """A kind of numba's dispatcher that keeps its own table of versions, by a string that has only padding to lose."""
    fingerprint = importlib.import_module("numba._dispatcher").compute_fingerprint

    def version_for(self: Any, arguments: tuple[object, ...]) -> Any:
        if any(isinstance(one, tuple) for one in arguments):
            return self.compile(tuple(map(self.typeof_pyval, arguments)))
        # A kernel that takes no tuple is left to numba from now on, which is quicker.
        self.__class__ = dispatcher
        return self

    def call(self: Any, *arguments: object, **keywords: object) -> object:
        if keywords:
            return dispatcher.__call__(self, *arguments, **keywords)
        try:
            kinds = fingerprint((_PADDING, arguments))[_LOST_BYTES:]
        except NotImplementedError:  # numba has no string for some types, such as text.
            return version_for(self, arguments)(*arguments)
        versions = vars(self).setdefault("_by_kinds", {})
        if kinds not in versions:
            versions[kinds] = version_for(self, arguments)
        return versions[kinds](*arguments)

    return type(dispatcher.__name__, (dispatcher,), {"__call__": call})
