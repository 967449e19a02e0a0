"""Messages between QGIS and the worker: a length, a JSON header, and the bytes of its arrays."""

from __future__ import annotations

import dataclasses
import enum
import functools
import importlib
import json
from typing import IO, Any

import numpy as np

from ..arrays import AnyArray
from ..io.codec import decode, encode

_CORE = __name__.rsplit(".", 2)[0]  # Its name differs between QGIS and the worker.


def _name_of(kind: type) -> str:
    return f"{kind.__module__.removeprefix(_CORE)}:{kind.__name__}"


@functools.cache
def _class_named(name: str) -> type:
    module, _, title = name.partition(":")
    kind = getattr(importlib.import_module(_CORE + module), title)
    if not (dataclasses.is_dataclass(kind) or issubclass(kind, (tuple, enum.Enum))):
        raise ValueError(name)
    return kind


def send(stream: IO[bytes], kind: str, content: Any) -> None:
    arrays: list[AnyArray] = []
    tree = encode(content, arrays, _name_of)
    header = json.dumps([kind, tree, [(array.dtype.str, array.shape) for array in arrays]]).encode()
    stream.write(len(header).to_bytes(8, "little") + header)
    for array in arrays:
        stream.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    stream.flush()


def receive(stream: Any) -> tuple[str, Any]:
    """Raises EOFError if the other side has gone."""
    length = int.from_bytes(_fill(stream, bytearray(8)), "little")
    if length > 2**31:
        raise EOFError
    kind, tree, layouts = json.loads(_fill(stream, bytearray(length)))
    arrays = [np.empty(shape, dtype) for dtype, shape in layouts]
    for array in arrays:
        _fill(stream, array.reshape(-1).view(np.uint8))
    return kind, decode(tree, arrays, _class_named)


def _fill(stream: Any, buffer: Any) -> Any:
    if stream.readinto(buffer) < len(buffer):
        raise EOFError
    return buffer
