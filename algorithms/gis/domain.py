"""Reads the model's outline, which may be drawn as polygons or as lines that close."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry, QgsLineString

from ...core import Grid, InputError, Shape
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.shapes import LINE, POLYGON
from ...core.placement.line_levels import describe_point
from ..context.run_context import RunContext
from .sources import read_features
from .wkb import shapes_from_wkb

_CLOSED = 1e-4  # of the outline's span: a gap that was not meant


def read_domain(run: RunContext, grid: Grid) -> list[Shape] | None:
    """As polygons."""
    if (domain := read_features(run, "DOMAIN", grid)) is None:
        return None
    domain.demand([LINE, POLYGON], tr("polygons"))
    polygons, label = [one for one in domain.shapes if one.dimension == POLYGON], domain.table.label
    if lines := [part[:, :2] for one in domain.shapes if one.dimension == LINE for part in one.parts]:
        if (area := _enclosed(_rings(label, lines))).isEmpty():
            raise InputError(tr("{layer}: its lines enclose no area. Use a layer of polygons.", layer=label))
        run.note(tr("{layer}: the area that its lines enclose is used. A ring inside another is a hole.", layer=label))
        polygons += shapes_from_wkb(bytes(area.asWkb()))[:1]
    return polygons


def _rings(label: str, lines: list[FloatArray]) -> list[FloatArray]:
    """The lines, joined end to end."""
    rings, gap = [], _CLOSED * np.ptp(np.concatenate(lines), axis=0).max()
    ends = np.array([line[[0, -1]] for line in lines])
    for first, line in enumerate(lines):
        if np.isinf(ends[first]).any():
            continue
        chain, ends[first] = [line], np.inf
        while True:
            distances = np.linalg.norm(ends - chain[-1][-1], axis=2)
            if np.linalg.norm(chain[-1][-1] - line[0]) <= min(gap, distances.min()):
                break
            if distances.min() > gap:
                raise InputError(tr(
                    "{layer}: a line ends at {place}, so the outline is not closed. Close it, or use a polygon.",
                    layer=label, place=describe_point(chain[-1][-1]),
                ))  # fmt: skip
            number, end = divmod(int(distances.argmin()), 2)
            chain.append(lines[number][:: -1 if end else 1])
            ends[number] = np.inf
        rings.append(np.concatenate([*chain, line[:1]]))
    return rings


def _enclosed(rings: list[FloatArray]) -> QgsGeometry:
    outlines = [QgsGeometry(QgsLineString(*ring.T.tolist())) for ring in rings]
    pairs = [(QgsGeometry.fromPolygonXY([one.asPolyline()]).makeValid(), one) for one in outlines]
    area = QgsGeometry()
    for polygon, outline in sorted((pair for pair in pairs if pair[0].area() > 0), key=lambda pair: -pair[0].area()):
        if area.isEmpty():
            area = polygon
        elif area.contains(polygon) and outline.disjoint(QgsGeometry(area.constGet().boundary())):
            area = area.difference(polygon)
        else:
            area = area.combine(polygon)
    return area
