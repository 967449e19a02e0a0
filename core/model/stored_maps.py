"""Maps that stay in a zip file, and are read one at a time."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import AnyArray, FloatArray
from ..errors import InputError
from ..language import tr

MapReader = Callable[[int], FloatArray]


@dataclass(frozen=True)
class StoredMaps:
    """The members `folder`/0.npy and on. A model file records no `path`, as they are in that file itself."""

    path: str
    folder: str
    count: int
    checksum: int


def write_array(archive: zipfile.ZipFile, name: str, array: AnyArray) -> None:
    array = np.asarray(array, order="C")
    with archive.open(name, "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, np.lib.format.header_data_from_array_1_0(array))
        member.write(array.reshape(-1).view(np.uint8).data)


def read_array(archive: zipfile.ZipFile, name: str) -> FloatArray:
    with archive.open(name) as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def store_maps(archive: zipfile.ZipFile, folder: str, maps: Iterable[FloatArray]) -> StoredMaps:
    """Its `path` is left empty."""
    count = 0
    for count, values in enumerate(maps, 1):
        write_array(archive, f"{folder}/{count - 1}.npy", values)
    return StoredMaps("", folder, count, _checksum(archive, folder, count))


def _checksum(archive: zipfile.ZipFile, folder: str, count: int) -> int:
    return zlib.crc32(np.array([archive.getinfo(f"{folder}/{at}.npy").CRC for at in range(count)], "<u4").tobytes())


def open_maps(stored: StoredMaps) -> MapReader:
    """The file stays open for as long as the reader lives, as a long run's index is slow to read."""
    lost = tr(
        "'{file}' held this model's rasters over time, but has been moved, damaged or overwritten. Open the model "
        "again, or build it anew.",
        file=stored.path,
    )
    faults = (OSError, KeyError, ValueError, EOFError, zipfile.BadZipFile)
    try:
        archive = zipfile.ZipFile(stored.path)
        if _checksum(archive, stored.folder, stored.count) != stored.checksum:
            raise ValueError(stored.path)
    except faults as error:
        raise InputError(lost) from error

    def read(number: int) -> FloatArray:
        try:
            return read_array(archive, f"{stored.folder}/{number}.npy")
        except faults as error:
            raise InputError(lost) from error

    return read
