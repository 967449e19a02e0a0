"""The levels of features that take them from a surface, cell by cell."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, ranges, shrunk, sum_by
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model.feature_table import ALL_LAYERS, NO_LAYER, FeatureTable, surface_numbers
from ..model.geometry import geometry_of
from ..model.grid import Grid, centres, describe_cell, from_cells, heights, widths
from ..model.sampling import bilinear, largest_cell, levels_at
from ..model.shapes import LINE, POLYGON, Shape
from ..model.surface import Surface, bands_of
from ..ranks import by_share
from ..words import counted
from ._edges import inside_rings
from .layers import Placement
from .line_levels import no_level
from .pieces import Pieces, centres_inside

HEAD_KINDS = ("fixed_heads", "general_heads")
_NEARLY_ALL = 0.9  # of the active cells
_FEWEST_SAMPLES, _MOST_SAMPLES = 2, 16  # along each side of a cell


def as_meant(table: FeatureTable, placement: Placement, log: Log) -> FeatureTable:
    """Heads from a surface act on all layers by default, and an outline that was drawn as a polygon is a line."""
    if table.kind not in HEAD_KINDS or not table.surfaces or placement.model.grid.section:
        return table
    by_default = (surface_numbers(table) >= 0) & (table.layers == NO_LAYER)
    dimensions, shares = table.shapes.dimensions.copy(), np.zeros(len(table))
    for row in np.flatnonzero(by_default & (dimensions == POLYGON)).tolist():
        window, covered = centres_inside(placement.model.grid, table.shapes[row])
        shares[row] = (covered & placement.usable[window]).sum() / placement.usable.sum()
    if (outlines := (shares > _NEARLY_ALL) & (table.kind == "fixed_heads")).any():
        dimensions[outlines] = LINE
        log.warn(tr(
            "{layer}: the area of {names} would fix the heads of the whole model, so only its outline is used. "
            "To fix the area, give a 'layer'.",
            layer=table.label, names=table.quoted(outlines),
        ))  # fmt: skip
    if (areas := (shares > 0) & ~outlines).any():
        log.warn(by_share(tr(
            "{layer}: the heads act on the whole area of {names} in all layers, {percent:.3g} % of the "
            "model. If only the outline is meant, use 'Polygons to lines'.",
            layer=table.label, names=table.quoted(areas), percent=100 * min(shares[areas].sum(), 1),
        ), shares[areas].sum(), serious_from=0.5))  # fmt: skip
    shapes = dataclasses.replace(table.shapes, dimensions=dimensions)
    return dataclasses.replace(table, shapes=shapes, layers=np.where(by_default, ALL_LAYERS, table.layers))


class SurfaceHeads:
    """`heads` is (layer, piece), at the centres of the `cells`. It is NaN for the features that have no surface."""

    def __init__(self, table: FeatureTable, pieces: Pieces, cells: IntArray, placement: Placement, log: Log) -> None:
        self._table, self._feature, self._cells, self._placement, self._log = (
            table,
            pieces.feature,
            cells,
            placement,
            log,
        )
        self._layers = np.arange(len(cells))[:, None]
        self._allowed = placement.allowed(cells, table.layers[pieces.feature] * (not placement.model.grid.section))
        self.heads = np.full(cells.shape, np.nan)
        self._from_below, self._from_above = np.zeros((2, *cells.shape), bool)
        for number, surface in enumerate(table.surfaces):
            self._read(surface, np.flatnonzero(surface_numbers(table)[pieces.feature] == number))
        self._tell_of_other_bands()

    def _read(self, surface: Surface, pieces: IntArray) -> None:
        grid, table, band = self._placement.model.grid, self._table, self._bands(surface)[:, None]
        cells, place = np.unique(self._cells[:, pieces], return_inverse=True)
        place = place.reshape(len(band), len(pieces))
        points = centres(grid, cells)
        levels = np.array([levels_at(one, points) for one in bands_of(surface)])
        if (beyond := np.isnan(levels).all(axis=0)).any():
            levels[:, beyond] = _beyond_the_values(surface, points[beyond], largest_cell(grid) / 2)
        if (lacking := np.isnan(levels).all(axis=0)[place] & self._allowed[:, pieces]).any():
            layer, piece = np.argwhere(lacking)[0]
            raise InputError(tr(
                "{layer}: `Surface` has no value under '{name}' at {place} ({cells} in all). Check the "
                "raster's extent and CRS, fill its nodata, or end the feature where the heads end.",
                layer=table.label, name=table.names[self._feature[pieces[piece]]],
                place=describe_cell(grid, int(cells[place[layer, piece]]), 1),
                cells=counted(len(np.unique(place[lacking])), "cell"),
            ))  # fmt: skip
        if (carried := (beyond[place] & self._allowed[:, pieces]).any(axis=0)).any():
            self._log.note(tr(
                "{layer}: the heads are carried on to {cells} of {names}, whose centres lie just beyond them.",
                layer=table.label, cells=counted(int(beyond.sum()), "cell"),
                names=table.quoted(self._feature[pieces[carried]]),
            ))  # fmt: skip
        lower = _from_the_next(levels[::-1])[::-1]
        self._from_below[:, pieces] = (np.isnan(levels) & ~np.isnan(lower))[band, place]
        self._from_above[:, pieces] = np.isnan(lower)[band, place]
        self.heads[:, pieces] = _from_the_next(lower)[band, place]

    def _bands(self, surface: Surface) -> IntArray:
        """For each sublayer."""
        count, parent = len(surface.levels), self._placement.parent
        if count not in (1, self._placement.layers, len(parent)):
            raise InputError(tr(
                "`Surface` has {bands} bands or rasters, but the model has {layers}. "
                "Give one for each layer, or one for all.",
                bands=count, layers=counted(self._placement.layers, "layer"),
            ))  # fmt: skip
        return np.arange(count) if count == len(parent) else parent * (count > 1)

    def _tell_of_other_bands(self) -> None:
        if (where := self._from_below & self._allowed).any():
            self._log.note(tr(
                "{layer}: in {cells} of {names} the layer has no head, as if dry, and takes that of the next below.",
                layer=self._table.label, cells=self._count(where), names=self._names(where),
            ))  # fmt: skip
        if (where := self._from_above & self._allowed).any():
            self._log.warn(tr(
                "{layer}: in {cells} of {names} the layer has no head, and takes that of the next above. "
                "If no water passes there, give the feature a 'layer'.",
                layer=self._table.label, cells=self._count(where), names=self._names(where),
            ))  # fmt: skip

    def dry(self, highest_rise: FloatArray) -> BoolArray:
        """The cells that the water never reaches, and that so need no fixed head. A feature's lowest still drains."""
        floor = geometry_of(self._placement.model).drying_levels().reshape(len(self._cells), -1)
        is_lowest = self._allowed & (np.cumsum(self._allowed[::-1], axis=0)[::-1] == 1)
        dry = self._allowed & (self.heads + highest_rise <= floor[self._layers, self._cells])
        dry &= ~is_lowest | self._from_below
        if dry.any():
            self._log.note(tr(
                "{layer}: in {cells} of {names} the head is below the cell's bottom, so the cell is not fixed.",
                layer=self._table.label, cells=self._count(dry), names=self._names(dry),
            ))  # fmt: skip
        return np.asarray(dry)

    def _count(self, where: BoolArray) -> str:
        return counted(len(np.unique((self._layers * self._placement.usable.size + self._cells)[where])), "cell")

    def _names(self, where: BoolArray) -> str:
        return self._table.quoted(self._feature[where.any(axis=0)])


def _from_the_next(levels: FloatArray) -> FloatArray:
    """Each band's gaps are filled from the nearest band before it that has a value."""
    source = np.maximum.accumulate(np.where(np.isnan(levels), 0, np.arange(len(levels))[:, None]))
    return np.take_along_axis(levels, source, axis=0)


def _beyond_the_values(surface: Surface, points: FloatArray, reach: float) -> FloatArray:
    """As (band, point), from the nearest pixel with a value, if that is no farther off than `reach` and a pixel."""
    from scipy.spatial import cKDTree

    known = np.asarray(~np.isnan(surface.levels).all(axis=0))
    if not len(rim := np.argwhere(known & ~shrunk(known))[:, ::-1]):
        return np.full((len(surface.levels), len(points)), np.nan)
    distance, nearest = cKDTree(from_cells(surface.grid, rim + 0.5)).query(points)
    levels = [bilinear(band, band.in_pixels(points), rim[nearest]) for band in bands_of(surface)]
    return np.where(distance <= reach + largest_cell(surface.grid), levels, np.nan)


def mean_levels(table: FeatureTable, pieces: Pieces, grid: Grid) -> FloatArray:
    """A river's or drain's surface over each piece's cell, within its polygon if it has one; else NaN."""
    levels, numbers = np.full(len(pieces.cell), np.nan), surface_numbers(table)
    for row in np.flatnonzero(numbers >= 0).tolist():
        own, surface = slice(*np.searchsorted(pieces.feature, [row, row + 1])), table.surfaces[numbers[row]]
        if len(surface.levels) > 1:
            raise InputError(f"The Surface of '{table.names[row]}' has several maps. It needs one.")  # english
        levels[own] = _means(surface, table.shapes[row], pieces.cell[own], grid)
        if np.isnan(levels[own]).any():
            raise no_level(table.label, table.names[row], centres(grid, pieces.cell[own][np.isnan(levels[own])][0]))
    return levels


def _means(surface: Surface, shape: Shape, cells: IntArray, grid: Grid) -> FloatArray:
    row, column = np.divmod(cells, grid.columns)
    pixel = min(widths(surface.grid).min(), heights(surface.grid).min())
    spans = np.maximum(widths(grid)[column], heights(grid)[row]) / pixel
    side = np.clip(np.ceil(spans - 1e-6), _FEWEST_SAMPLES, _MOST_SAMPLES).astype(np.int64)
    cell, place = ranges(side**2)
    within = (np.stack(np.divmod(place, side[cell]), axis=1) + 0.5) / side[cell, None]
    points = from_cells(grid, np.stack([column, row], axis=1)[cell] + within)
    levels = levels_at(bands_of(surface)[0], points)
    weight = ~np.isnan(levels)
    if shape.dimension == POLYGON:
        inside = weight & inside_rings(points, [ring[:, :2] for ring in shape.parts])
        weight = np.where(sum_by(cell, inside)[cell] > 0, inside, weight)
    count = sum_by(cell, weight)
    means = divide(sum_by(cell, np.where(weight, levels, 0.0)), count)
    if not count.all():
        means[count == 0] = _beyond_the_values(surface, centres(grid, cells[count == 0]), largest_cell(grid) / 2)[0]
    return means
