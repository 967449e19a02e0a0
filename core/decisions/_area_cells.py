"""Finds the cells of each area."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import IntArray
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model.feature_table import layer_code
from ..model.flow_model import Model, are_confining_beds, band_layers
from ..model.geometry import Geometry
from ..model.grid import heights, map_metres, on_map, widths
from ..model.shapes import POLYGON, Shape, ring_area
from ..placement.pieces import centres_inside
from ..ranks import Rank, by_share, ranked
from ..words import listing, quoted
from .areas import Area

_MUCH = 0.05  # of a polygon's area


@dataclass(frozen=True, eq=False)
class AreaCells:
    """Areas may overlap, so the model is cut into pieces whose cells all lie in the same areas. Piece 0 is in none."""

    names: list[str]
    counts: list[int]
    plan_areas: list[float]
    piece: IntArray  # of each cell
    members: list[frozenset[int]]  # the areas of each piece


def place_areas(model: Model, geometry: Geometry, areas: Sequence[Area], log: Log) -> AreaCells:
    cover = _Cover(model, geometry)
    by_name: dict[str, list[IntArray]] = {}
    for number, area in enumerate(areas, 1):
        if not (isinstance(area, Area) and isinstance(area.shape, Shape) and area.shape.dimension == POLYGON):
            raise InputError(f"`areas` holds {area!r}, but it needs an Area with a polygon.")  # english
        name = area.name or f"area {number}"  # english
        if len(cells := cover.cells_of(name, area)):
            by_name.setdefault(name, []).append(cells)
    if not by_name:
        raise InputError(" ".join([tr("`areas` has no polygon with an active cell."), *cover.doubts()]))
    for doubt in cover.doubts():
        log.warn(doubt)
    if shared := [name for name, parts in by_name.items() if len(parts) > 1]:
        log.note(tr("Polygons that share a name are one area: {names}.", names=quoted(shared)))
    found = AreaCells([*by_name], [], [], np.zeros(geometry.active.size, np.int64), [frozenset()])
    for number, parts in enumerate(by_name.values()):
        cells = np.unique(np.concatenate(parts)) if len(parts) > 1 else parts[0]
        found.counts.append(int(cover.counts.ravel()[cells].sum()))
        found.plan_areas.append(cover.plan_area(cells))
        before, which = np.unique(found.piece[cells], return_inverse=True)
        found.piece[cells] = len(found.members) + which
        found.members.extend([found.members[piece] | {number} for piece in before])
    sharing = [found.members[piece] for piece in np.flatnonzero(np.bincount(found.piece[cover.counts.ravel()]))]
    if overlapping := sorted({number for members in sharing if len(members) > 1 for number in members}):
        names = quoted(found.names[number] for number in overlapping)
        log.note(tr("These areas overlap, so their budgets must not be added up: {names}.", names=names))
    return found


class _Cover:
    """An imported confining bed goes with the layer above it, but is not among the cells that `counts`."""

    def __init__(self, model: Model, geometry: Geometry) -> None:
        self._grid, self._layers = model.grid, band_layers(model)
        self.counts = on_map(model.grid, geometry.active) & ~are_confining_beds(model)[:, None, None]
        self._square_metres = float(map_metres(model.grid).prod())
        self._sizes = np.outer(heights(model.grid), widths(model.grid)).ravel() * self._square_metres
        self._missed: list[str] = []
        self._inactive: list[str] = []
        self._unlike: list[tuple[float, str]] = []

    def cells_of(self, name: str, area: Area) -> IntArray:
        """With the inactive ones, but none if all are."""
        window, inside = centres_inside(self._grid, area.shape)
        rows, columns = np.nonzero(inside)
        places = (rows + window[0].start) * self._grid.columns + columns + window[1].start
        cells = (self._bands(name, area)[:, None] * len(self._sizes) + places).ravel()
        if not self.counts.ravel()[cells].any():
            (self._inactive if len(cells) else self._missed).append(name)
            return np.zeros(0, np.int64)
        drawn = abs(sum(map(ring_area, area.shape.parts))) * self._square_metres
        if drawn and abs((share := self.plan_area(cells) / drawn) - 1) > _MUCH:
            self._unlike.append((abs(share - 1), f"'{name}' ({100 * share:.3g} %)"))
        return np.asarray(cells)

    def _bands(self, name: str, area: Area) -> IntArray:
        layer, last = layer_code(name, area.layer), int(self._layers[-1])
        if layer > last:
            raise InputError(f"The layer of '{name}' is {layer}, but the model's run from 0 to {last}.")  # english
        return np.flatnonzero((self._layers == layer) | (layer < 0))

    def plan_area(self, cells: IntArray) -> float:
        return float(self._sizes[np.unique(cells[self.counts.ravel()[cells]] % len(self._sizes))].sum())

    def doubts(self) -> list[str]:
        found = []
        if self._missed:
            found.append(
                tr(
                    "A polygon covers no cell's centre, so it is left out: {names}. Check its place and its CRS, or "
                    "use smaller cells.",
                    names=quoted(self._missed),
                )
            )
        if self._inactive:
            found.append(
                tr(
                    "A polygon covers no active cell, so it is left out: {names}. It lies outside the model's "
                    "outline, or its layer is absent there.",
                    names=quoted(self._inactive),
                )
            )
        found = [ranked(text, Rank.DOUBT, 1.0) for text in found]
        if self._unlike:
            text = tr(
                "A budget is that of the active cells whose centres a polygon covers, and their area differs from "
                "the polygon's. As a share of it they have: {shares}. Part of the polygon lies outside the "
                "aquifer, or the cells are too coarse for it.",
                shares=listing(text for _, text in sorted(self._unlike, reverse=True)),
            )
            found.append(by_share(text, max(self._unlike)[0], serious_from=0.25))
        return found
