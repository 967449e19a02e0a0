"""Finds the features that reach a little past a wall. That is seldom meant, and lets water bypass the wall."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by
from ..language import tr
from ..log import Log
from ..model.feature_table import FeatureTable
from ..model.shapes import POINT
from ..ranks import serious
from .pieces import Pieces
from .sides import Sides

_LITTLE = 0.1  # of a cell's side or area, and of the part on the other side


def warn_of_overshoots(
    log: Log, table: FeatureTable, sides: Sides, pieces: Pieces, layers: IntArray, cells: IntArray
) -> None:
    """Each of the `pieces` acts in one of the `layers`, and there in one of the map's `cells`."""
    if not len(sides.walls.line):
        return
    dimension = table.shapes.dimensions[pieces.feature]
    near = (dimension != POINT) & sides.walls.any_near(sides.centres(cells), 3)
    found = np.zeros(len(table), bool)
    for layer in np.unique(layers[near]).tolist():
        own = near & (layers == layer)
        found[_overshooting(sides, layer, pieces.feature[own], cells[own], pieces.extent[own])] = True
    if found.any():
        text = tr(
            "{layer}: {names} reaches a little past a wall, so it acts on both sides and water can bypass the "
            "wall. If it should end there, snap it to the wall.",
            layer=table.label,
            names=table.quoted(found),
        )
        log.warn(serious(text))


def _overshooting(sides: Sides, layer: int, feature: IntArray, cells: IntArray, share: FloatArray) -> IntArray:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    places, inverse = np.unique(np.stack([feature, cells], axis=1), axis=0, return_inverse=True)
    (feature, cells), share = places.T, sum_by(inverse.ravel(), share)
    centres = sides.centres(cells)
    pairs = KDTree(np.column_stack([centres, 10.0 * feature])).query_pairs(2.3, output_type="ndarray").T
    parted = sides.parted_in(layer, centres[pairs[0]], centres[pairs[1]])
    links = csr_matrix((np.ones((~parted).sum()), tuple(pairs[:, ~parted])), (len(cells), len(cells)))
    part = connected_components(links, directed=False)[1]
    size = sum_by(part, share)
    one, other = np.hstack([pairs[:, parted], pairs[::-1, parted]])
    is_little = size[part[one]] < _LITTLE * np.minimum(np.bincount(part)[part[one]], size[part[other]])
    return np.asarray(feature[one[is_little]])
