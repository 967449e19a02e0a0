"""Reads geometries from their well-known binary form."""

from __future__ import annotations

import struct

import numpy as np

from ...core.arrays import FloatArray
from ...core.model.shapes import LINE, POINT, POLYGON, Shape, chained, oriented


def shapes_from_wkb(wkb: bytes) -> list[Shape]:
    """The parts of a geometry without curves, by dimension, the highest first."""
    parts: dict[int, list[FloatArray]] = {POLYGON: [], LINE: [], POINT: []}

    def read(at: int) -> int:
        order = "<" if wkb[at] else ">"
        (code,) = struct.unpack_from(order + "I", wkb, at + 1)
        extras, kind = divmod(code & 0xFFFF, 1000)
        has_z = bool(extras & 1 or code >> 31)
        width, at = 2 + has_z + (extras >> 1), at + 5

        def count() -> int:
            nonlocal at
            at += 4
            return int(struct.unpack_from(order + "I", wkb, at - 4)[0])

        def vertices(length: int) -> FloatArray:
            nonlocal at
            values = np.frombuffer(wkb, order + "f8", length * width, at).reshape(length, width)
            at += values.nbytes
            points = np.full((length, 3), np.nan)
            points[:, : 2 + has_z] = values[:, : 2 + has_z]
            return points

        if kind in (1, 2):
            parts[kind - 1].append(vertices(1 if kind == 1 else count()))
        elif kind in (3, 17):
            rings = [vertices(count()) for _ in range(count())]
            parts[POLYGON] += oriented([_closed(ring) for ring in rings if len(ring)])
        else:
            for _ in range(count()):
                at = read(at)
        return at

    read(0)
    usable = {kind: [part for part in found if len(part) > kind] for kind, found in parts.items()}
    usable[LINE] = chained(usable[LINE])
    return [Shape(kind, tuple(found)) for kind, found in usable.items() if found]


def _closed(ring: FloatArray) -> FloatArray:
    """QGIS draws a ring that does not end at its start as if it did, and calls it valid."""
    return ring if (ring[0, :2] == ring[-1, :2]).all() else np.concatenate([ring, ring[:1]])
