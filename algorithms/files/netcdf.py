"""Writes NetCDF in its classic form with 64-bit offsets, a time at a time.

The NetCDF library would hide a failed write, and HDF5 beneath it can bring the process down on a full disk.
"""

from __future__ import annotations

import struct
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Union

import numpy as np

from ...core.arrays import AnyArray

Attributes = Mapping[str, Union[str, int, np.float32]]

_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_TYPES = {"text": 2, "int32": 4, "float32": 5, "float64": 6}


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: AnyArray
    attributes: Attributes


class NetcdfWriter:
    """`record` shows the variables that change, at one time. In the file they gain the dimension `time`."""

    def __init__(
        self, path: Path, attributes: Attributes, fixed: Mapping[str, Variable], record: Mapping[str, Variable]
    ) -> None:
        self._path, self._names, self._count = path, list(record), 0
        variables = {
            **fixed,
            **{name: one._replace(dimensions=("time", *one.dimensions)) for name, one in record.items()},
        }
        sizes = {"time": 0}  # which stands for unlimited
        for one in (*fixed.values(), *record.values()):
            sizes.update(zip(one.dimensions, one.values.shape))
        header = b"CDF\x02" + _numbers(0, _DIMENSIONS, len(sizes))
        header += b"".join(_text(name) + _numbers(size) for name, size in sizes.items())
        header += _attributes(attributes) + _numbers(_VARIABLES, len(variables))
        entries = [
            _text(name)
            + _numbers(len(one.dimensions), *map(list(sizes).index, one.dimensions))
            + _attributes(one.attributes)
            + _numbers(_TYPES[one.values.dtype.name], one.values.nbytes)
            for name, one in variables.items()
        ]
        start = len(header) + sum(len(entry) + 8 for entry in entries)
        with path.open("wb") as file:
            file.write(header)
            for entry, one in zip(entries, variables.values()):
                file.write(entry + struct.pack(">Q", start))
                start += one.values.nbytes
            for one in fixed.values():
                file.write(_big_endian(one.values))

    def add(self, record: Mapping[str, Variable]) -> None:
        self._count += 1
        with self._path.open("r+b") as file:
            file.seek(4)
            file.write(_numbers(self._count))
            file.seek(0, 2)
            for name in self._names:
                file.write(_big_endian(record[name].values))


def _numbers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _text(text: str) -> bytes:
    content = text.encode()
    return _numbers(len(content)) + content + bytes(-len(content) % 4)


def _big_endian(values: AnyArray) -> bytes:
    return bytes(values.astype(values.dtype.newbyteorder(">")).tobytes())


def _attributes(attributes: Attributes) -> bytes:
    content = _numbers(_ATTRIBUTES, len(attributes))
    for name, value in attributes.items():
        if isinstance(value, str):
            content += _text(name) + _numbers(_TYPES["text"]) + _text(value)
        else:
            number = np.array(value, np.int32 if isinstance(value, int) else np.float32)
            content += _text(name) + _numbers(_TYPES[number.dtype.name], 1) + _big_endian(number)
    return content
