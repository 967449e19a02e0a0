"""Messages between QGIS and the worker: a length, a JSON header, and the bytes of its arrays."""

from __future__ import annotations

import json
from typing import IO, Any

import numpy as np

from .._arrays import Array
from .._codec import decode, encode


def send(stream: IO[bytes], kind: str, content: Any) -> None:
    arrays: list[Array] = []
    tree = encode(content, arrays)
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
    return kind, decode(tree, arrays)


def _fill(stream: Any, buffer: Any) -> Any:
    if stream.readinto(buffer) < len(buffer):
        raise EOFError
    return buffer
