"""Reads a property of an existing model's cells from a number, rasters and zones, the later winning."""

from __future__ import annotations

import numpy as np

from ...core import InputError, Model
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.bands import describe_place
from ...core.model.flow_model import are_confining_beds, band_layers
from ...core.model.geometry import geometry_of
from ...core.model.grid import on_map
from ...core.model.rules import ValueRule
from ...core.model.shapes import POLYGON
from ...core.model.units import Quantity
from ...core.placement.pieces import centres_inside
from ...core.ranks import serious
from ...core.transport.inputs import CELL_PROPERTIES
from ...core.words import counted, quoted
from ..framework.run import Run
from ..gis.band import Band
from ..gis.layer_field import read_layers
from ..gis.raster_contents import unit_factor
from ..gis.rasters import open_bands, read_band
from ..gis.sources import read_features


class CellValues:
    def __init__(self, run: Run, model: Model) -> None:
        self._run, self._model = run, model
        self._active = on_map(model.grid, geometry_of(model).active)
        self._groups = band_layers(model)
        is_input = run.has("ZONES") and not run.algorithm.parameterDefinition("ZONES").isDestination()
        self._zones = read_features(run, "ZONES", model.grid) if is_input else None
        self._asked = ["name", "layer"]
        if self._zones is not None:
            self._zones.demand([POLYGON], tr("polygons"))
            self._layers = read_layers(self._zones.table, self._groups[-1] + 1, model.grid)
            self._covered = [centres_inside(model.grid, shape) for shape in self._zones.shapes]
            table = self._zones.table
            if missed := [name for name, (_, inside) in zip(table.names, self._covered) if not inside.any()]:
                run.warn(
                    tr(
                        "{layer}: no cell's centre lies in {names}, so it has no effect. Check where it lies, or use "
                        "smaller cells.",
                        layer=table.label,
                        names=quoted(missed),
                    )
                )

    def read(self, field: str) -> FloatArray:
        """In metres and days, with NaN where nothing is given. It is one number if that serves all cells."""
        run, model, name, (quantity, rule) = self._run, self._model, field.upper(), CELL_PROPERTIES[field]
        factor = quantity.factor(model.units)
        values: FloatArray = np.array(np.nan)
        self._asked.append(field)
        if (number := run.number(name)) is not None and not rule.allows(values := np.array(number * factor)):
            raise InputError(tr("{name} is {value:g}. It must be {rule}.", name=name, value=number, rule=rule.wanted))
        if bands := open_bands(run, f"{name}_RASTER"):
            maps = self._maps(name, bands, quantity, rule)
            values = np.where(np.isnan(maps), values, maps)
        if self._zones is not None and self._zones.table.has(name):
            values = np.broadcast_to(values, self._active.shape).copy()
            given = self._zones.table.numbers(field, quantity, model.units, rule)
            for value, layer, (window, inside) in zip(given, self._layers, self._covered):
                if not np.isnan(value):
                    for band in np.flatnonzero(((self._groups == layer) & ~are_confining_beds(model)) | (layer < 0)):
                        values[band][window][inside] = value
        return values.reshape(model.shape) if values.ndim else values

    def _maps(self, name: str, bands: list[Band], quantity: Quantity, rule: ValueRule) -> FloatArray:
        run, model = self._run, self._model
        layers, users = len(self._groups), self._groups[-1] + 1
        if len(bands) not in (1, layers, users):
            raise InputError(
                tr(
                    "{name}_RASTER has {bands} bands, but the model has {layers}. Give one for each, or one for all.",
                    name=name,
                    bands=len(bands),
                    layers=counted(layers - len(model._confining_beds), "layer"),
                )
            )
        maps = np.array(
            [read_band(run, band, model.grid) * unit_factor(run, band, quantity, model.units) for band in bands]
        )
        if len(bands) not in (1, layers):
            maps = np.where(are_confining_beds(model)[:, None, None], np.nan, maps[self._groups])
        maps = np.broadcast_to(maps, self._active.shape)
        if np.isnan(maps[self._active]).all():
            text = tr(
                "{raster} has no value in the model's active cells. Check its extent and its CRS.",
                raster=bands[0].label,
            )
            run.warn(serious(text))
        # An earlier run's result may be below zero by rounding.
        maps = np.where((maps < 0) & (maps > -1e-9 * np.nanmax(maps, initial=0)), 0.0, maps)
        if (faulty := self._active & ~np.isnan(maps) & ~rule.allows(maps)).any():
            cell = int(faulty.argmax())
            place = describe_place(model, cell)
            raise InputError(
                tr(
                    "{raster}: {name} is {value:g} at {place}. It must be {rule}.",
                    raster=bands[0].label,
                    name=name,
                    value=maps.flat[cell] / quantity.factor(model.units),
                    place=place,
                    rule=rule.wanted,
                )
            )
        return maps

    def report_unused(self) -> None:
        if self._zones is not None and (unused := self._zones.table.unused(self._asked)):
            self._run.warn(
                tr(
                    "{layer}: {names} is not a property of this run, so it is not used.",
                    layer=self._zones.table.label,
                    names=quoted(unused),
                )
            )
