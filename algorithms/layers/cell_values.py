"""Reads a property of an existing model's cells from a number, rasters and zones, the later winning."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core import InputError, Model
from ...core._arrays import Array
from ...core._checks import Rule
from ...core._geometry import geometry_of
from ...core._grid import describe_cell, on_map
from ...core._units import Quantity
from ...core._words import counted, quoted
from .properties import read_layer_numbers
from .rasters import Band, open_bands, read_band
from .shapes import POLYGON, centres_inside
from .sources import read_features

if TYPE_CHECKING:
    from ..run import Run


class CellValues:
    def __init__(self, run: Run, model: Model) -> None:
        self._run, self._model = run, model
        self._active = on_map(model.grid, geometry_of(model).active)
        self._groups = np.array([0] if model.grid.section else model.layer_groups)
        is_input = run.has("ZONES") and not run.algorithm.parameterDefinition("ZONES").isDestination()
        self._zones = read_features(run, "ZONES", model.grid) if is_input else None
        self._asked = ["name", "layer"]
        if self._zones is not None:
            self._zones.demand([POLYGON], "polygons")
            self._layers = read_layer_numbers(self._zones.table, self._groups[-1] + 1, model.grid)
            self._covered = [centres_inside(model.grid, shape) for shape in self._zones.shapes]
            table = self._zones.table
            if missed := [name for name, (_, inside) in zip(table.names, self._covered) if not inside.any()]:
                run.warn(f"{table.label}: no cell's centre lies in {quoted(missed)}, which so has no effect.")

    def read(self, name: str, quantity: Quantity, rule: Rule) -> Array:
        """In metres and days, with NaN where nothing is given. It is one number if that serves all cells."""
        run, model = self._run, self._model
        factor = quantity.factor(model.units)
        values: Array = np.float64(np.nan)
        self._asked.append(name.lower())
        if (number := run.number(name)) is not None and not rule[0](values := np.float64(number * factor)):
            raise InputError(f"{name} is {number:g}. It must be {rule[1]}.")
        if bands := open_bands(run, f"{name}_RASTER"):
            maps = self._maps(name, bands, factor, rule)
            values = np.where(np.isnan(maps), values, maps)
        if self._zones is not None and self._zones.table.has(name):
            values = np.broadcast_to(values, self._active.shape).copy()
            given = self._zones.table.numbers(name.lower(), quantity, model.units, rule)
            for value, layer, (window, inside) in zip(given, self._layers, self._covered):
                if not np.isnan(value):
                    for band in np.flatnonzero((self._groups == layer - 1) | (not layer > 0)):
                        values[band][window][inside] = value
        return values.reshape(model.shape) if values.ndim else values

    def _maps(self, name: str, bands: list[Band], factor: float, rule: Rule) -> Array:
        run, model = self._run, self._model
        layers, users = len(self._groups), self._groups[-1] + 1
        if len(bands) not in (1, layers, users):
            raise InputError(
                f"{name}_RASTER has {len(bands)} bands, but the model has {counted(layers, 'layer')}. "
                "Give one for each, or one for all."
            )
        maps = np.array([read_band(run, band, model.grid) for band in bands]) * factor
        maps = np.broadcast_to(maps if len(bands) in (1, layers) else maps[self._groups], self._active.shape)
        if np.isnan(maps[self._active]).all():
            run.warn(f"{bands[0].label} has no value in the model's active cells. Check its extent and its CRS.")
        # An earlier run's result may be below zero by rounding.
        maps = np.where((maps < 0) & (maps > -1e-9 * np.nanmax(maps, initial=0)), 0.0, maps)
        if (faulty := self._active & ~np.isnan(maps) & ~rule[0](maps)).any():
            cell = int(faulty.argmax())
            place = describe_cell(model.grid, cell, model.shape[0])
            raise InputError(
                f"{bands[0].label}: {name} is {maps.flat[cell] / factor:g} at {place}. It must be {rule[1]}."
            )
        return maps

    def filled(self, name: str, quantity: Quantity, rule: Rule, default: Array, text: str = "") -> Array:
        """With `default` where nothing is given. `text`, if any, tells the user what that is."""
        values = self.read(name, quantity, rule)
        missing = np.isnan(values)
        if text and (count := int((missing & self._active.reshape(self._model.shape)).sum())):
            where = "" if missing.all() else f" in {counted(count, 'cell')}"
            self._run.note(f"{name} is not given{where}, so it is {text}.")
        return np.where(missing, default, values)

    def report_unused(self) -> None:
        if self._zones is not None and (unused := self._zones.table.unused(self._asked)):
            self._run.warn(
                f"{self._zones.table.label}: {quoted(unused)} is not a property of this run, so it is not used."
            )
