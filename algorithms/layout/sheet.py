"""What a layout is to show, as plain values that any thread may hold. Sizes on the page are in millimetres."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...core import Grid, Shape
from ...core.arrays import FloatArray
from ...core.model.shapes import LINE, POINT, ring_area
from ..gis.styles import Style

MARGIN, PANEL, GRID_LABELS = 10.0, 76.0, 5.0
_METRIC_SCALES, _SCALES_IN_FEET = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10), (1.2, 1.8, 2.4, 3.6, 4.8, 6, 9.6, 12)


class Window(NamedTuple):
    """The `page`, the map's `size` on it, its scale as 1 : `scale`, and its corners in the grid's coordinates."""

    page: tuple[float, float]
    size: tuple[float, float]
    scale: float
    low: FloatArray
    high: FloatArray


class Overlay(NamedTuple):
    """A layer of the layout's own, as GeoJSON. With `has_classes`, its legend is that of its classes."""

    title: str
    content: str
    style: Style
    has_classes: bool = False


class Sheet(NamedTuple):
    """`overlays` are from the top down. `unit` is that of the scale bar. `facts` are the title block's rows."""

    title: str
    subtitle: str
    grid: Grid
    unit: str
    window: Window
    overlays: Sequence[Overlay]
    basis: Sequence[str]
    facts: Sequence[tuple[str, str]]
    warning: str


def window_round(points: FloatArray, grid: Grid, unit: str, page: tuple[float, float]) -> Window:
    """At the largest round scale that leaves room round the points. In feet, an inch is a round length."""
    size = np.array(page) - 2 * (MARGIN + GRID_LABELS) - (PANEL + 2, 0)
    least = max(1.2 * (np.ptp(points, axis=0) * grid.map_unit * 1000 / size).max(), 1.0)
    power = 10.0 ** math.floor(math.log10(least))
    steps = _SCALES_IN_FEET if unit == "ft" else _METRIC_SCALES
    scale = math.ceil(next(step * power for step in steps if step * power >= least) - 1e-6)
    centre, half = (points.min(axis=0) + points.max(axis=0)) / 2, size * scale / 2000 / grid.map_unit
    return Window(page, (float(size[0]), float(size[1])), scale, centre - half, centre + half)


def geojson(features: Iterable[tuple[Shape, dict[str, str]]], crs: str) -> str:
    """`crs` is WKT, or empty."""
    rows = [{"type": "Feature", "properties": fields, "geometry": _geometry(shape)} for shape, fields in features]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **named, "features": rows})


def _geometry(shape: Shape) -> dict[str, object]:
    parts = [part[:, :2].tolist() for part in shape.parts]
    if shape.dimension == POINT:
        return {"type": "MultiPoint", "coordinates": [part[0] for part in parts]}
    if shape.dimension == LINE:
        return {"type": "MultiLineString", "coordinates": parts}
    firsts = [at for at, ring in enumerate(shape.parts) if not at or ring_area(ring) > 0]
    return {"type": "MultiPolygon", "coordinates": [parts[a:b] for a, b in zip(firsts, [*firsts[1:], len(parts)])]}
