"""Turns the core's dataclasses into JSON and a list of arrays, and back. Nothing is ever pickled."""

from __future__ import annotations

import dataclasses
import enum
import os
from collections.abc import Mapping
from typing import Any, Callable

import numpy as np

from ..arrays import AnyArray, compact
from ..ranks import Rank, RankedText, ranked

Tree = Any
"""What JSON can hold."""


def encode(value: object, arrays: list[AnyArray], name_of: Callable[[type], str]) -> Tree:
    """The value's arrays are appended to `arrays`. `name_of` gives the name by which a class is recorded."""

    def tree(item: Any) -> Tree:
        if item is None or type(item) in (str, float, int, bool):
            return item
        if isinstance(item, RankedText):
            return {"warning": str(item), "rank": item.rank.value, "share": item.share}
        if isinstance(item, np.ndarray):
            arrays.append(compact(item) if item.ndim else item)
            return {"array": len(arrays) - 1, "shape": item.shape}
        if isinstance(item, enum.Enum):
            return {"class": name_of(type(item)), "member": item.name}
        if dataclasses.is_dataclass(item) or hasattr(item, "_fields"):
            names = getattr(item, "_fields", None) or [field.name for field in dataclasses.fields(item) if field.init]
            return {"class": name_of(type(item)), "fields": {name: tree(getattr(item, name)) for name in names}}
        if isinstance(item, Mapping):
            return {"fields": {key: tree(one) for key, one in item.items()}}
        if isinstance(item, (tuple, list)):
            return [tree(one) for one in item]
        if isinstance(item, os.PathLike):
            return os.fspath(item)
        return item.item() if isinstance(item, np.generic) else item

    return tree(value)


def decode(tree: Tree, arrays: list[AnyArray], class_named: Callable[[str], Any]) -> Any:
    """Lists come back as tuples, and paths as texts."""
    if isinstance(tree, list):
        return tuple(decode(item, arrays, class_named) for item in tree)
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        array, shape = arrays[tree["array"]], tuple(tree["shape"])
        return array if array.shape == shape else np.broadcast_to(array, shape)
    if "warning" in tree:
        return ranked(tree["warning"], Rank(tree["rank"]), tree["share"])
    if "member" in tree:
        return class_named(tree["class"])[tree["member"]]
    fields = {key: decode(item, arrays, class_named) for key, item in tree["fields"].items()}
    return class_named(tree["class"])(**fields) if "class" in tree else fields
