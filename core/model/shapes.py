"""Points, lines and polygons as plain arrays of coordinates."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import ArrayLike, FloatArray, IntArray
from ..errors import InputError
from ._given import numbers

POINT, LINE, POLYGON = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Shape:
    """A geometry, with x and y in the grid's map coordinates and z as an elevation in metres.

    Make one with `point`, `line`, `polygon` or `from_geojson`. `dimension` is 0 for points, 1 for lines and 2 for
    polygons. Each of `parts` has a row of (x, y, z) for each vertex, with NaN for a missing z. A polygon's parts are
    closed rings: outlines run anticlockwise, and holes clockwise. The types are those of the OGC's Simple Features.

    >>> Shape.polygon([(0, 0), (10, 0), (10, 10)]).parts[0].shape
    (4, 3)
    """

    dimension: int
    parts: tuple[FloatArray, ...]

    @staticmethod
    def point(x: float, y: float, z: float | None = None) -> Shape:
        return Shape(POINT, (_vertices([(x, y, np.nan if z is None else z)], 1),))

    @staticmethod
    def line(vertices: ArrayLike) -> Shape:
        """From rows of (x, y) or (x, y, z)."""
        return Shape(LINE, (_vertices(vertices, 2),))

    @staticmethod
    def polygon(outline: ArrayLike, holes: Sequence[ArrayLike] = ()) -> Shape:
        """The rings may run either way round, and need not repeat their first vertex."""
        rings = [_vertices(ring, 3) for ring in (outline, *holes)]
        closed = [ring if (ring[0, :2] == ring[-1, :2]).all() else np.concatenate([ring, ring[:1]]) for ring in rings]
        return Shape(POLYGON, tuple(oriented(closed)))

    @staticmethod
    def from_geojson(geometry: object) -> Shape:
        """From a GeoJSON geometry, or an object with `__geo_interface__` such as Shapely's. It may have many parts."""
        given: Any = getattr(geometry, "__geo_interface__", geometry)
        kind = str(given.get("type")) if isinstance(given, Mapping) else type(given).__name__
        single = kind.removeprefix("Multi")
        if single not in ("Point", "LineString", "Polygon") or not len(given.get("coordinates", ())):
            raise InputError(f"A Shape needs points, lines or polygons, but was given: {kind}.")  # english
        members = [given["coordinates"]] if single == kind else given["coordinates"]
        if single == "Point":
            return Shape(POINT, tuple(_vertices([member], 1) for member in members))
        if single == "LineString":
            return Shape(LINE, tuple(chained([_vertices(member, 2) for member in members])))
        return Shape(POLYGON, tuple(ring for one in members for ring in Shape.polygon(one[0], one[1:]).parts))


def _vertices(given: ArrayLike, fewest: int) -> FloatArray:
    values = numbers("vertices", given)
    if values.ndim != 2 or values.shape[1] not in (2, 3) or len(values) < fewest:
        raise InputError(f"This Shape needs {fewest} or more vertices, each as (x, y) or (x, y, z).")  # english
    if not np.isfinite(values[:, :2]).all():
        raise InputError("A Shape's x and y must be finite numbers.")  # english
    vertices = np.full((len(values), 3), np.nan)
    vertices[:, : values.shape[1]] = values
    return vertices


def without_z(shape: Shape) -> Shape:
    return Shape(shape.dimension, tuple(part * (1, 1, np.nan) for part in shape.parts))


def ring_area(ring: FloatArray) -> float:
    """Positive where the ring runs from the first axis towards the second."""
    x, y = (ring - ring[0]).T[:2]
    return float(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2)


def chainage(vertices: FloatArray) -> FloatArray:
    """The distance on the map from a line's start to each of its vertices."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(vertices[:, :2], axis=0).T))])


def oriented(rings: Sequence[FloatArray]) -> list[FloatArray]:
    """One polygon's outline turned anticlockwise, and its holes clockwise."""
    return [ring if (ring_area(ring) > 0) == (number == 0) else ring[::-1] for number, ring in enumerate(rings)]


def chained(lines: list[FloatArray]) -> list[FloatArray]:
    """The parts in the order in which they join end to start, if there is such an order."""
    if len(lines) < 2:
        return lines
    following, ends = {tuple(line[0, :2]): line for line in lines}, {tuple(line[-1, :2]) for line in lines}
    chain, at = [], next((start for start in following if start not in ends), None)
    while at in following:
        chain.append(following.pop(at))
        at = tuple(chain[-1][-1, :2])
    return chain if len(chain) == len(lines) else lines


def is_one_line(shape: Shape) -> bool:
    joints = zip(shape.parts, shape.parts[1:]) if shape.dimension == LINE else ()
    return all(np.allclose(one[-1, :2], other[0, :2], rtol=0, atol=1e-3) for one, other in joints)


@dataclass(frozen=True, eq=False)
class Shapes:
    """Many shapes in four arrays, which are quick to work on, to send and to save."""

    dimensions: IntArray  # of each shape
    part_counts: IntArray  # of each shape
    vertex_counts: IntArray  # of each part
    vertices: FloatArray

    @staticmethod
    def pack(shapes: Sequence[Shape]) -> Shapes:
        parts = [part for shape in shapes for part in shape.parts]
        return Shapes(
            np.array([shape.dimension for shape in shapes], np.int64),
            np.array([len(shape.parts) for shape in shapes], np.int64),
            np.array([len(part) for part in parts], np.int64),
            np.concatenate([np.zeros((0, 3)), *parts]),
        )

    def __len__(self) -> int:
        return len(self.dimensions)

    def __getitem__(self, number: int) -> Shape:
        first, starts = self._first_parts[number], self._first_vertices
        parts = range(first, first + self.part_counts[number])
        return Shape(
            int(self.dimensions[number]), tuple(self.vertices[starts[at] : starts[at + 1]].copy() for at in parts)
        )

    @functools.cached_property
    def _first_parts(self) -> IntArray:
        return np.cumsum(self.part_counts) - self.part_counts

    @functools.cached_property
    def _first_vertices(self) -> IntArray:
        return np.concatenate([[0], np.cumsum(self.vertex_counts)])

    def starts(self) -> FloatArray:
        """Each shape's first vertex."""
        return self.vertices[self._first_vertices[self._first_parts]]

    def of_dimension(self, dimension: int) -> tuple[FloatArray, IntArray, IntArray]:
        """All vertices of the points, lines or polygons, with the shape and the part that each belongs to."""
        part = np.repeat(np.arange(len(self.vertex_counts)), self.vertex_counts)
        shape = np.repeat(np.arange(len(self)), self.part_counts)[part]
        chosen = self.dimensions[shape] == dimension
        return self.vertices[chosen], shape[chosen], part[chosen]
