"""Moves the entries of the model's boundaries to where their features lie in a nest.

An entry keeps the layer, the level and the conductance or rate that the model gave it in each period. It is shared
among the fine cells of its parent in which its feature has a piece. An entry that has none stays spread over its cell.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, ranges, sum_by
from ..flow._stresses import PlacedBoundary
from ..model.shapes import LINE, POLYGON
from ..tracking._model_field import ModelField
from ._aquifer import NestAquifer
from ._site import DrawnBoundary, DrawnReaches, NestPieces

_PEACEMAN_RADIUS = 0.2  # of a cell's side


class NestEntries(NamedTuple):
    """Parts of a boundary's effective entries, each in one fine cell."""

    entry: IntArray
    cell: IntArray
    share: FloatArray  # of the entry, by length or area on the map
    rise: FloatArray  # of its level above the entry's

    def only(self, chosen: BoolArray | IntArray) -> NestEntries:
        return NestEntries(self.entry[chosen], self.cell[chosen], self.share[chosen], self.rise[chosen])


NO_ENTRIES = NestEntries(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


def joined(*parts: NestEntries) -> NestEntries:
    return NestEntries(*map(np.concatenate, zip(NO_ENTRIES, *parts)))


def _pairs(keys: IntArray, wanted: IntArray) -> tuple[IntArray, IntArray]:
    """Every place in `keys` and in `wanted` that hold the same number."""
    order = np.argsort(keys, kind="stable")
    first, after = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    number, place = ranges(after - first)
    return order[first[number] + place], number


def in_sublayers(aquifer: NestAquifer, entries: NestEntries) -> NestEntries:
    """From cells that count the model's layers to each of their sublayers."""
    layer, cell = np.divmod(entries.cell, aquifer.grid.area.size)
    sublayer, number = _pairs(aquifer.grid.parents[0], layer)
    return entries.only(number)._replace(cell=sublayer * aquifer.grid.area.size + cell[number])


def _matched(aquifer: NestAquifer, keys: IntArray, pieces: NestPieces, parent: IntArray) -> tuple[IntArray, ...]:
    """The entries, layers and pieces that belong together. `parent` is as (layer, piece)."""
    entry, pair = _pairs(keys, (pieces.feature * aquifer.cells.size + parent).ravel())
    return (entry, *np.divmod(pair, max(len(pieces.cell), 1)))


def _keys(aquifer: NestAquifer, placed: PlacedBoundary, feature: IntArray | int) -> IntArray:
    parent = aquifer.in_window(placed.cells)
    return np.where(parent >= 0, feature * aquifer.cells.size + parent, -1)


def drawn_entries(aquifer: NestAquifer, placed: PlacedBoundary, drawn: DrawnBoundary) -> NestEntries:
    pieces, parent = drawn.pieces(aquifer.grid), aquifer.parent.reshape(len(aquifer.parent), -1)
    keys = _keys(aquifer, placed, placed.boundary.feature[placed.entries])
    return _shared(aquifer, pieces, *_matched(aquifer, keys, pieces, parent[:, pieces.cell]))


def reach_entries(aquifer: NestAquifer, placed: PlacedBoundary, drawn: DrawnReaches) -> NestEntries:
    """Each reach's parts come together, in order downstream."""
    pieces, parent = drawn.pieces(aquifer.grid), aquifer.parent.reshape(len(aquifer.parent), -1)
    entry, layer, piece = _matched(aquifer, _keys(aquifer, placed, placed.entries), pieces, parent[:, pieces.cell])
    order = np.argsort(piece)
    return _shared(aquifer, pieces, entry[order], layer[order], piece[order])


def _shared(aquifer: NestAquifer, pieces: NestPieces, entry: IntArray, layer: IntArray, piece: IntArray) -> NestEntries:
    share = divide(pieces.size[piece], sum_by(entry, pieces.size[piece])[entry])
    level = np.nan_to_num(pieces.level[piece])
    rise = level - sum_by(entry, share * level)[entry]
    return NestEntries(entry, layer * aquifer.grid.area.size + pieces.cell[piece], share, rise)


def well_entries(aquifer: NestAquifer, placed: PlacedBoundary, places: FloatArray, drawn: NestEntries) -> NestEntries:
    """Adds the entries that are not among the `drawn`: each at its place, if it can draw there for its own cell.

    If not, it goes to the nearest fine cell of which that is the parent.
    """
    grid, parent = aquifer.grid, aquifer.in_window(placed.cells)
    entry = np.setdiff1d(np.flatnonzero(parent >= 0), drawn.entry)
    points = np.clip(grid.plane.points(places[entry]), grid.low, grid.high)
    cell = parent[entry] // aquifer.cells[0].size * grid.area.size + grid.cells_at(points)
    for number in np.flatnonzero(aquifer.parent.ravel()[cell] != parent[entry]).tolist():
        if aquifer.is_on_side_of(int(cell[number]), int(placed.cells[entry[number]])):
            continue
        own = np.flatnonzero(aquifer.parent == parent[entry[number]])
        cell[number] = own[np.hypot(*(grid.centres[own % grid.area.size] - points[number]).T).argmin()]
    return joined(drawn, NestEntries(entry, cell, np.ones(len(entry)), np.zeros(len(entry))))


def drawn_fixed_heads(aquifer: NestAquifer, placed: PlacedBoundary, drawn: DrawnBoundary) -> NestEntries:
    """A line holds the fine cells that it passes through, and a polygon those that it mostly covers."""
    grid, boundary = aquifer.grid, placed.boundary
    pieces, feature = drawn.pieces(grid), boundary.feature[placed.entries]
    is_line = drawn.dimensions[pieces.feature] == LINE
    parents = aquifer.parent.reshape(len(aquifer.parent), -1)
    # Where lines meet in a cell, the model keeps the entry of only one.
    lines = pieces.only(is_line)
    unnamed = lines._replace(feature=0 * lines.feature)
    entry, layer, piece = _matched(aquifer, _keys(aquifer, placed, 0), unnamed, parents[:, lines.cell])
    is_own = lines.feature[piece] == feature[entry]
    rise = np.nan_to_num(lines.level[piece] - boundary.value[placed.entries[entry]])
    rise *= is_own | (boundary.series[placed.entries[entry]] < 0) & ~np.isin(lines.feature[piece], _moving(placed))
    found = [NestEntries(entry, layer * grid.area.size + lines.cell[piece], is_own * 1.0, rise)]
    found[0] = found[0].only(np.isin(entry, entry[is_own]) & (drawn.dimensions[feature[entry]] == LINE))
    covered = (drawn.dimensions[pieces.feature] == POLYGON) & (pieces.size > 0.5 * grid.area.ravel()[pieces.cell])
    lakes, keys = pieces.only(covered), _keys(aquifer, placed, feature)
    layer, row, column = np.unravel_index(parents[:, lakes.cell], aquifer.cells.shape)
    for down, across in sorted(np.ndindex(3, 3), key=lambda at: abs(at[0] - 1) + abs(at[1] - 1)):
        near = np.ravel_multi_index((layer, row + down - 1, column + across - 1), aquifer.cells.shape, "clip")
        entry, own_layer, piece = _matched(aquifer, keys, lakes, near)
        cell = own_layer * grid.area.size + lakes.cell[piece]
        found.append(NestEntries(entry, cell, np.ones(len(cell)), np.zeros(len(cell))))
    return joined(*found)


def _moving(placed: PlacedBoundary) -> IntArray:
    return placed.boundary.feature[placed.boundary.series >= 0]


class HeldCentres:
    """The fixed heads that are known only as cells. The model holds their centres, and so the lines between those.

    A fine cell's head follows the model's slope from its parent's centre to its own.
    """

    def __init__(self, flow: ModelField, aquifer: NestAquifer, placed: PlacedBoundary, drawn: NestEntries) -> None:
        grid, shape, parent = aquifer.grid, aquifer.cells.shape, aquifer.in_window(placed.cells)
        entry_of = np.full(aquifer.cells.size, -1)
        entry_of[parent[parent >= 0]] = np.flatnonzero(parent >= 0)
        is_fixed = np.pad(entry_of.reshape(shape) >= 0, ((0, 0), (1, 1), (1, 1)))
        entry_of[parent[drawn.entry]] = -1
        cell = np.flatnonzero(entry_of[aquifer.parent] >= 0)
        own, (_, *at) = aquifer.parent.ravel()[cell], np.unravel_index(cell, aquifer.parent.shape)
        layer, row, column = np.unravel_index(own, shape)
        places = grid.plane.places(grid.centres[cell % grid.area.size])
        centres = grid.first[::-1, None] + (row + 0.5, column + 0.5)
        down, across = (
            np.where(edges[index] >= centre, 1, np.where(edges[index + 1] < centre, -1, 0))
            for edges, index, centre in zip(grid.edges[1:], at, centres)
        )
        row, column = row + 1, column + 1
        held = is_fixed[layer, row + down, column] & is_fixed[layer, row, column + across]
        held &= is_fixed[layer, row + down, column + across]
        steps = ((0, 1), (1, 0), (0, -1), (-1, 0))
        alone = ~np.any([is_fixed[layer, row + i, column + j] for i, j in steps], axis=0)
        held |= alone & (abs(places.T[::-1] - centres) < _PEACEMAN_RADIUS).all(axis=0)
        self.entries = NestEntries(entry_of[own[held]], cell[held], np.ones(held.sum()), np.zeros(held.sum()))
        self._cells = aquifer.cells.ravel()[own[held]]
        self._slopes = [self._slope(flow, axis, places[held, 2 - axis]) for axis in (1, 2)]

    def _slope(self, flow: ModelField, axis: int, place: FloatArray) -> tuple[IntArray, FloatArray]:
        """The neighbour to take it from, and the factor on its head less the cell's. One beyond a wall is no guide."""
        step, conductance = (flow.model.shape[2] if axis == 1 else 1), flow.replay.network.conductance[axis]
        edges, own = flow.field.plane[2 - axis], np.unravel_index(self._cells, flow.model.shape)[axis]
        centres = (edges[:-1] + edges[1:]) / 2
        offset = np.interp(place, np.arange(len(edges)), edges) - centres[own]
        before, after = (abs(centres.take(own + side, mode="clip") - centres[own]) for side in (-1, 1))
        ahead, behind = conductance[self._cells] * after, conductance[self._cells - step] * before
        forward = np.where(offset > 0, ahead > 0.1 * behind, behind <= 0.1 * ahead)
        sign = np.where(forward, 1, -1) * (ahead + behind > 0)
        return self._cells + sign * step, sign * divide(offset, np.where(forward, after, before))

    def rise(self, heads: FloatArray) -> FloatArray:
        return np.sum([factor * (heads[other] - heads[self._cells]) for other, factor in self._slopes], axis=0)
