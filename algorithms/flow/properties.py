"""Gathers each layer's properties from the dialog's numbers, the layer table and rasters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import InputError, Units
from ...core.aquifer.values import PROPERTIES, LayerValues
from ...core.arrays import BoolArray, FloatArray
from ...core.language import tr
from ...core.model.averaging import mean_for
from ...core.model.grid import describe_cell
from ...core.model.rules import NOT_NEGATIVE, RULES
from ...core.model.units import LENGTH, PROPERTY_QUANTITIES
from ...core.ranks import serious
from ...core.words import counted, quoted
from ..framework.run import Run
from ..gis.band import Band
from ..gis.raster_contents import unit_factor
from ..gis.rasters import interpolate_band, read_band
from ..tables.answers import read_answers
from ..tables.table import Table

LAYER_COLUMNS = (*PROPERTIES, "name", "thickness", "sublayers", "confined")
_SURFACES = ("top", "bottom", "initial_head", "et_surface")


class _RasterCells(NamedTuple):
    """Some cells of a band, which gives the property `name` of a layer."""

    band: Band
    name: str
    layer: int
    where: BoolArray


def property_columns(table: Table, units: Units) -> dict[str, FloatArray]:
    """Thickness comes before bottom, which overrides it."""
    columns = {"thickness": table.numbers("thickness", LENGTH, units, NOT_NEGATIVE)}
    for name in filter(table.has, PROPERTIES):
        columns[name] = table.numbers(name, PROPERTY_QUANTITIES[name], units, RULES[name])
    return columns


class PropertyReader:
    """Adds to `values`, where the later source wins."""

    def __init__(self, run: Run, values: LayerValues, units: Units) -> None:
        self._run, self._values, self._grid, self._units = run, values, values.grid, units
        self._suspects: list[_RasterCells] = []
        self._gaps: list[_RasterCells] = []
        self._stepped: dict[Band, FloatArray] = {}  # the bands that were interpolated, as their pixels have them
        self._stepped_levels: dict[tuple[str, int], FloatArray] = {}

    def add_numbers(self) -> None:
        for name in PROPERTIES:
            if (number := self._run.number(name.upper())) is None:
                if name == "recharge" and self._run.given("RECHARGE_STACK"):
                    self._values.set(name, 0, 0.0)  # Else the log would say that there is none.
                continue
            value = number * PROPERTY_QUANTITIES[name].factor(self._units)
            if not RULES[name].allows(np.array(value)):
                raise InputError(
                    tr(
                        "{name} is {value:g}. It must be {rule}.",
                        name=name.upper(),
                        value=number,
                        rule=RULES[name].wanted,
                    )
                )
            if name == "bottom":
                self._values.base = value
            else:
                for layer in self._values.layers_served(name):
                    self._values.set(name, layer, value)

    def add_table(self, table: Table) -> None:
        columns = property_columns(table, self._units)
        if "bottom" in columns and (both := ~np.isnan(columns["thickness"] + columns["bottom"])).any():
            names = quoted(table.names[row] for row in np.flatnonzero(both))
            self._run.warn(
                tr(
                    "{layer}: {names} has both a thickness and a bottom. The bottom is used.",
                    layer=table.label,
                    names=names,
                )
            )
        for name, values in columns.items():
            for layer, value in enumerate(values):
                self._values.set(name, layer, value)
        self._values.confined[: len(table)] = read_answers(table, "confined")

    def _read_map(self, band: Band, name: str) -> FloatArray:
        factor = unit_factor(self._run, band, PROPERTY_QUANTITIES[name], self._units)
        if name in _SURFACES and (surface := interpolate_band(self._run, band, self._grid, factor)):
            self._stepped[band] = surface.stepped
            return surface.smooth
        return read_band(self._run, band, self._grid, mean_for(name), factor)

    def _read_maps(self, bands: list[Band], name: str) -> list[FloatArray]:
        maps = [self._read_map(band, name) for band in bands]
        for raster in dict.fromkeys(band.raster_label for band in bands):
            if all(np.isnan(values).all() for band, values in zip(bands, maps) if band.raster_label == raster):
                text = tr("{raster} has no value on the model's grid. Check its extent and its CRS.", raster=raster)
                self._run.warn(serious(text))
        return maps

    def add_bands(self, name: str, bands: list[Band]) -> None:
        if name == "initial_head" and len(bands) == len(self._values.parent) > self._values.layers:
            self._values.set_sublayer_heads(self._read_maps(bands, name))
            return
        if len(bands) not in (1, self._values.layers):
            raise InputError(
                tr(
                    "{name}_RASTER has {bands} bands or rasters, but the model has {layers}. "
                    "Give one for each layer, or one for all.",
                    name=name.upper(),
                    bands=len(bands),
                    layers=counted(self._values.layers, "layer"),
                )
            )
        for number, (band, values) in enumerate(zip(bands, self._read_maps(bands, name))):
            gaps = np.isnan(values)
            faulty = ~gaps & ~RULES[name].allows(values)
            for layer in self._values.layers_served(name) if len(bands) == 1 else [number]:
                self._values.set(name, layer, values)
                if band in self._stepped:
                    self._stepped_levels[name, layer] = self._stepped[band]
                for record, where in ((self._suspects, faulty), (self._gaps, gaps)):
                    if where.any():
                        record.append(_RasterCells(band, name, layer, where))

    def keep_pinch_outs(self) -> None:
        """Where the pixels give a layer neither thickness nor K, interpolation must not leave a wedge of dead cells."""
        values = self._values

        def level(name: str, layer: int) -> FloatArray:
            stepped = self._stepped_levels.get((name, layer), np.nan)
            return np.where(np.isnan(stepped), values[name][layer] if layer < values.layers else np.nan, stepped)

        top = level("top", 0)
        for layer in range(values.layers if self._stepped_levels and not self._grid.section else 0):
            bottom = np.where(np.isnan(own := level("bottom", layer)), level("top", layer + 1), own)
            bottom = np.where(np.isnan(thickness := values["thickness"][layer]), bottom, top - thickness)
            values.set("thickness", layer, np.where((bottom > top - 1e-6) & np.isnan(values["k"][layer]), 0.0, np.nan))
            top = np.fmin(top, bottom)

    def check_rasters(self, active: BoolArray) -> None:
        """Only now is it known which cells matter. `active` is (layer, row, column) on the map."""
        for band, name, layer, faulty in self._suspects:
            values = np.asarray(self._values[name][layer])
            if (where := faulty & active[layer] & ~RULES[name].allows(values)).any():
                cell = int(where.argmax())
                raise InputError(
                    tr(
                        "{raster}: {name} is {value} at {place} ({cells} in all). It must be {rule}. "
                        "Correct the raster, or make those cells nodata.",
                        raster=band.label,
                        name=name.upper(),
                        value=PROPERTY_QUANTITIES[name].show(values.flat[cell], self._units),
                        place=describe_cell(self._grid, cell, 1),
                        cells=counted(int(where.sum()), "cell"),
                        rule=RULES[name].wanted,
                    )
                )
        for band, name, layer, gaps in self._gaps:
            if count := int((gaps & active[layer] & ~np.isnan(self._values[name][layer])).sum()):
                self._run.note(
                    tr(
                        "{raster} has no value in {cells}, where another input gives it.",
                        raster=band.label,
                        cells=counted(count, "cell"),
                    )
                )
