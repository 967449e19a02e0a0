"""Turns the core's dataclasses into JSON and a list of arrays, and back. Nothing is ever pickled."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ._arrays import Array, compact
from ._calibration.terms import Group, Measurements, Pilots, Posterior
from ._ensemble.plan import Plan, Range
from ._flow.result import Budget, Convergence, Flow
from ._grid import Grid
from ._model import Barriers, Boundary, Model
from ._time import Schedule, Series
from ._transport.solute import Solute, Sources
from ._units import Units

_CLASSES = {
    kind.__name__: kind
    for kind in (
        Barriers, Boundary, Budget, Convergence, Flow, Grid, Group, Measurements, Model, Pilots, Plan, Posterior, Range,
        Schedule, Series, Solute, Sources, Units,
    )
}  # fmt: skip


def encode(value: Any, arrays: list[Array]) -> Any:
    """A tree that JSON can hold. Its arrays are appended to `arrays`."""
    if isinstance(value, np.ndarray):
        arrays.append(compact(value) if value.ndim else value)
        return {"array": len(arrays) - 1, "shape": value.shape}
    if dataclasses.is_dataclass(value):
        fields = {field.name: encode(getattr(value, field.name), arrays) for field in dataclasses.fields(value)}
        return {"class": type(value).__name__, "fields": fields}
    if isinstance(value, dict):
        return {"fields": {key: encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, (tuple, list)):
        return [encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def decode(tree: Any, arrays: list[Array]) -> Any:
    if isinstance(tree, list):
        return tuple(decode(item, arrays) for item in tree)
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        array, shape = arrays[tree["array"]], tuple(tree["shape"])
        return array if array.shape == shape else np.broadcast_to(array, shape)
    fields = {key: decode(item, arrays) for key, item in tree["fields"].items()}
    return _CLASSES[tree["class"]](**fields) if "class" in tree else fields
