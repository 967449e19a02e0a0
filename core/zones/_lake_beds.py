"""Lays the parts of a lake's bed out in a nest, so that the shore lies where the water ends.

The model knows only how much of a cell's bed lies at each level. The lowest of that goes to the deepest fine cells.
"""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, divide, ranges, sum_by
from ..flow._stresses import PlacedBoundary
from ..model.feature_table import surface_numbers
from ..model.grid import Grid, from_cells
from ..model.sampling import levels_at
from ..model.surface import bands_of
from ..placement._edges import segments_of
from ._aquifer import NestAquifer
from ._entries import NestEntries, drawn_entries
from ._nest_grid import NestGrid
from ._site import DrawnBoundary, Outline

_SHORE_POINTS = 20_000


def lake_entries(aquifer: NestAquifer, placed: PlacedBoundary, drawn: DrawnBoundary, grid: Grid) -> NestEntries:
    """A patch is a lake's part in one of the model's columns."""
    boundary, plan = placed.boundary, aquifer.grid.area.size
    entry = np.flatnonzero(aquifer.in_window(placed.cells) >= 0)
    entry = entry[np.argsort(boundary.value[placed.entries[entry]], kind="stable")]
    lake, (layer, row, column) = boundary.feature[placed.entries[entry]], boundary.cells[placed.entries[entry]].T
    keys = (lake * grid.rows + row) * grid.columns + column
    _, lowest, patch = np.unique(keys, return_index=True, return_inverse=True)
    chosen = entry[lowest]
    pieces = drawn_entries(
        aquifer, PlacedBoundary(boundary, placed.entries[chosen], placed.cells[chosen], placed.layering), drawn
    )
    cell, levels = pieces.cell % plan, np.zeros(len(pieces.cell))
    for outline in drawn.polygons:
        own = (lake[lowest] == outline.number)[pieces.entry] & (np.bincount(patch) > 1)[pieces.entry]
        if own.any():
            levels[own] = _ranks(aquifer.grid, cell[own], drawn, outline, grid)
    by_level, parts = np.lexsort((levels, pieces.entry)), np.argsort(patch, kind="stable")
    parts = parts[np.isin(patch[parts], pieces.entry)]
    part, piece, share = _paired(
        _ends(patch[parts], boundary.size[placed.entries[entry[parts]]]),
        _ends(pieces.entry[by_level], pieces.share[by_level]),
    )
    return NestEntries(entry[parts[part]], layer[parts[part]] * plan + cell[by_level[piece]], share, 0 * share)


def _ranks(nest: NestGrid, cells: IntArray, drawn: DrawnBoundary, outline: Outline, grid: Grid) -> FloatArray:
    """Numbers that rise as the bed does: its raster's levels, or else the nearness of the shore."""
    from scipy.spatial import cKDTree

    table, points = drawn.table, nest.centres[cells]
    if (surface := surface_numbers(table)[outline.number - len(drawn.dimensions)]) >= 0:
        return levels_at(bands_of(table.surfaces[surface])[0], from_cells(grid, nest.plane.places(points)))
    start, stop = segments_of(outline.rings)
    lengths = np.hypot(*(stop - start).T)
    counts = np.ceil(_SHORE_POINTS * lengths / lengths.sum()).astype(np.int64)
    side, step = ranges(counts)
    shore = start[side] + (stop - start)[side] * (step / counts[side])[:, None]
    return -np.asarray(cKDTree(shore, leafsize=64, compact_nodes=False).query(points)[0])


def _ends(patch: IntArray, sizes: FloatArray) -> FloatArray:
    """Where each ends, if those of a patch fill a length of 1 and the patches follow each other."""
    return np.cumsum(divide(sizes, sum_by(patch, sizes)[patch]))


def _paired(parts: FloatArray, pieces: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """From their ends, the parts and the pieces that overlap, and the share of the part that does."""
    ends = np.union1d(parts, pieces)
    lengths = np.diff(ends, prepend=0.0)
    middles, lengths = (ends - lengths / 2)[lengths > 1e-9], lengths[lengths > 1e-9]
    part, piece = (np.minimum(np.searchsorted(own, middles), len(own) - 1) for own in (parts, pieces))
    return part, piece, lengths / sum_by(part, lengths)[part]
