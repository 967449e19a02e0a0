"""What a model's maps show of its site: features as they were drawn, and the others as cells and faces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core import Barriers, Boundary, Grid, Model
from ...core.arrays import BoolArray, FloatArray, IntArray
from ...core.language import tr
from ...core.model.boundaries import origin_of
from ...core.model.flow_model import aquifer_origin, flat_cells, sources_of, surface_water_of
from ...core.model.grid import centres, from_cells
from ...core.model.shapes import LINE, POINT, POLYGON, Shapes
from ...core.words import term_name
from ..gis.styles import INK
from .wording import is_unnamed


class Look(NamedTuple):
    """`width` is of lines, in points. `opacity` is of the inside of areas."""

    title: str
    colour: str
    width: float
    opacity: float = 0.35
    dashed: bool = False


LOOKS = {
    "zones": Look(tr("property zones"), "#8a7f70", 0.5, 0.0, dashed=True),
    "outline": Look(tr("model outline"), INK, 0.9, 0.0),
    "general_heads": Look(term_name("general_heads"), "#b07ac9", 1.8),
    "fixed_heads": Look(term_name("fixed_heads"), "#5b2a86", 1.8),
    "inflows": Look(term_name("inflows"), "#b8860b", 1.8),
    "drains": Look(term_name("drains"), "#2e8b57", 1.2),
    "lakes": Look(term_name("lakes"), "#4db2e8", 0.9, 0.55),
    "rivers": Look(term_name("rivers"), "#00aeb8", 1.7),
    "streams": Look(term_name("streams"), "#009dff", 1.5),
    "barriers": Look(tr("walls"), "#222222", 2.2, 0.0),
    "sources": Look(tr("sources"), "#d9539b", 1.2, 0.15),
    "wells": Look(term_name("wells"), "#d62718", 1.8),
}
"""From the bottom up."""


class SiteShapes(NamedTuple):
    """`kind` is a key of `LOOKS`. `names` has one for each shape, or none. Cells come as strips, within a `rim`."""

    kind: str
    shapes: Shapes
    names: Sequence[str] = ()
    rim: Shapes | None = None


def site_shapes(model: Model) -> list[SiteShapes]:
    """From the bottom up. A model's tables are read, as to make each of its `features` would be slow."""
    found = [one for boundary in model.boundaries for one in _of_boundary(model, boundary)]
    if model.barriers is not None:
        found += _of_barriers(model, model.barriers)
    if (outline := model.domain) is not None:
        found.append(SiteShapes("outline", Shapes.pack([outline])))
    if (origin := aquifer_origin(model)) and origin.zones:
        found.append(SiteShapes("zones", origin.zones.table.shapes))
    found.append(SiteShapes("sources", Shapes.pack([source.shape for source in sources_of(model)])))
    return sorted((one for one in found if len(one.shapes)), key=lambda one: list(LOOKS).index(one.kind))


def _of_boundary(model: Model, boundary: Boundary) -> Iterator[SiteShapes]:
    grid, kind, water = model.grid, boundary.kind, surface_water_of(model)
    given = slice(None)
    if origin := origin_of(boundary, grid):
        given = slice(origin.first_entry)
        names = ["" if is_unnamed(name) else name for name in origin.table.names]
        yield SiteShapes(kind, origin.table.shapes, names)
    if not len(cells := _on_the_map(model, boundary.cells[given])):
        return
    if kind == "streams" and water is not None and water.reaches.lines is not None:
        yield SiteShapes(kind, water.reaches.lines)
    elif kind == "wells":
        feature, cells = np.unique([boundary.feature[given], cells], axis=1)
        points = np.where(np.isnan(boundary.points[feature]), centres(grid, cells), boundary.points[feature])
        own = ["" if name == str(at) or is_unnamed(name) else name for at, name in enumerate(boundary.names, 1)]
        names = [own[at] for at in feature.tolist()]
        yield SiteShapes(kind, alike(POINT, points[:, None]), names)
    else:
        yield _as_cells(kind, grid, cells)


def _of_barriers(model: Model, barriers: Barriers) -> Iterator[SiteShapes]:
    grid, given = model.grid, slice(None)
    if origin := origin_of(barriers, grid):
        given = slice(origin.first_entry)
        yield SiteShapes("barriers", origin.table.shapes)
    cells, axis = _on_the_map(model, barriers.cells[given]), barriers.axis[given]
    south, east = (np.divmod(np.unique(cells[axis == one]), grid.columns) for one in (0 if grid.section else 1, 2))
    yield SiteShapes("barriers", _faces(grid, (south[0] + 1, south[1]), (east[0], east[1] + 1)))
    if not grid.section and (axis == 0).any():
        yield _as_cells("barriers", grid, cells[axis == 0])


def _on_the_map(model: Model, cells: IntArray) -> IntArray:
    return flat_cells(model, cells) % (model.grid.rows * model.grid.columns)


def _as_cells(kind: str, grid: Grid, cells: IntArray) -> SiteShapes:
    covered: BoolArray = np.zeros((grid.rows, grid.columns), bool)
    covered.flat[cells] = True
    north, west = (np.nonzero(np.diff(covered, axis=axis, prepend=False, append=False)) for axis in (0, 1))
    row, first, last = west[0][::2], west[1][::2], west[1][1::2]
    rings = np.array([(first, row), (first, row + 1), (last, row + 1), (last, row), (first, row)], float)
    strips = alike(POLYGON, from_cells(grid, np.moveaxis(rings, -1, 0)))
    return SiteShapes(kind, strips, rim=_faces(grid, north, west))


def _faces(grid: Grid, north: Sequence[IntArray], west: Sequence[IntArray]) -> Shapes:
    """Each side is given as the rows and the columns of the cells that have it."""
    starts = [np.column_stack(side[::-1]).astype(float) for side in (north, west)]
    ends = [np.stack([start, start + step], axis=1) for start, step in zip(starts, np.eye(2))]
    return alike(LINE, from_cells(grid, np.concatenate(ends)))


def alike(dimension: int, places: FloatArray) -> Shapes:
    """Shapes of one part and as many vertices each, from (shape, vertex, x and y)."""
    ones, flat = np.ones(len(places), np.int64), places.reshape(-1, 2)
    return Shapes(dimension * ones, ones, places.shape[1] * ones, np.column_stack([flat, np.full(len(flat), np.nan)]))
