"""The cells' tops and bottoms, and which cells take part."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from .flow_model import Model

# A layer thinner than a micrometre is a rounding error between two surfaces.
THINNEST = 1e-6


@dataclass(frozen=True, eq=False)
class Geometry:
    """Arrays of (layer, row, column). Tops and bottoms no longer cross.

    `convertible` says whether a cell has a water table when its head is below its top. It has one value for each
    layer, unless an imported model has both kinds of cell in one.
    """

    top: FloatArray
    bottom: FloatArray
    active: BoolArray
    pinched: BoolArray
    convertible: BoolArray

    @property
    def thickness(self) -> FloatArray:
        return np.where(self.active, self.top - self.bottom, 0.0)

    def uppermost(self) -> IntArray:
        """The flat index of each column's highest active cell, for the columns that have one."""
        plane = self.active[0].size
        columns = np.flatnonzero(self.active.any(axis=0))
        if len(self.active) == 1:
            return columns
        layers: IntArray = self.active.reshape(-1, plane).argmax(axis=0)
        return layers[columns] * plane + columns

    def convertible_at(self, cells: IntArray) -> BoolArray:
        return self.convertible.ravel()[cells // (self.active.size // self.convertible.size)]

    def drying_levels(self) -> FloatArray:
        """The head at which each cell runs dry, which a confined one never does."""
        return self.bottom if self.convertible.all() else np.where(self.convertible, self.bottom, -np.inf)

    def wet(self, head: FloatArray) -> BoolArray:
        """Which cells hold water."""
        if not self.convertible.any():
            return self.active
        return self.active & (head - self.drying_levels() > DRY_FRACTION * (self.top - self.bottom))


DRY_FRACTION = 1e-6
"""The share of a cell's thickness over which its drying is smoothed, as in MODFLOW 6."""


def cell_geometry(top: FloatArray, bottom: FloatArray, k: FloatArray) -> Geometry:
    """A surface that rises above one over it is pushed down to that one."""
    surfaces = np.concatenate([np.broadcast_to(top, bottom.shape[1:])[None], bottom])
    lowest = surfaces[0].copy()
    for surface in surfaces[1:]:
        np.copyto(surface, lowest, where=surface > lowest - THINNEST)
        np.fmin(lowest, surface, out=lowest)
    tops, bottoms = surfaces[:-1], surfaces[1:]
    return Geometry(tops, bottoms, (tops > bottoms) & ~np.isnan(k), tops == bottoms, np.ones((len(tops), 1, 1), bool))


def geometry_of(model: Model) -> Geometry:
    convertible = np.full((model.shape[0], 1, 1), bool(model.unconfined))
    convertible[list(model.confined_layers)] = False
    if model._formulation is not None and model._formulation.confined_cells is not None:
        convertible = convertible & ~np.broadcast_to(model._formulation.confined_cells, model.shape)
    return dataclasses.replace(cell_geometry(model.top, model.bottom, model.k), convertible=convertible)


def has_specific_yield(model: Model, geometry: Geometry) -> BoolArray:
    """In a shape that broadcasts to the cells."""
    given = None if model._formulation is None else model._formulation.stores_as_unconfined
    return geometry.convertible if given is None else given


def land_surface(model: Model, geometry: Geometry, cells: IntArray) -> FloatArray:
    """Above each column's highest active cell: the model's top, or in a section or a gap that cell's."""
    own = geometry.top.ravel()[cells]
    return own if model.grid.section else np.fmax(geometry.top[0].ravel()[cells % model.top.size], own)


def water_levels(model: Model, geometry: Geometry, head: FloatArray) -> FloatArray:
    """Heads as users see them: NaN where a cell is inactive or dry."""
    head = head.reshape(model.shape)
    return np.where(geometry.wet(head), head, np.nan)
