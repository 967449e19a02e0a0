"""Gathers each aquifer property from numbers, the layer table, rasters and zones, the later winning."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core import Grid, InputError, Units
from ...core._arrays import Array, divide
from ...core._checks import NOT_NEGATIVE, RULES
from ...core._grid import describe_cell
from ...core._units import LENGTH, PROPERTY_QUANTITIES
from ...core._words import counted, quoted
from .rasters import Band, read_band
from .shapes import POLYGON, centres_inside
from .sources import Features
from .table import Table

if TYPE_CHECKING:
    from ..run import Run

NAMES = tuple(PROPERTY_QUANTITIES)
LAYER_COLUMNS = (*NAMES, "name", "thickness", "sublayers")
_MEANS = {"k": "geometric", "kv": "geometric", "anisotropy": "geometric", "anisotropy_angle": "axial"}


def read_layer_numbers(table: Table, layers: int, grid: Grid) -> Array:
    """The `layer` field: from 1, with 0 for all and NaN where it is empty."""
    if grid.section:
        if any(table.texts("layer")):
            table.log.warn(f"{table.label}: in a section the geometry alone picks the cells, so 'layer' is not used.")
        return np.full(len(table), np.nan)
    numbers = table.numbers("layer")
    bad = ~np.isnan(numbers) & ((numbers < 0) | (numbers > layers) | (numbers != np.round(numbers)))
    table.refuse(bad, "layer", f". The model has {counted(layers, 'layer')}: use 1 to {layers}, or 0 for all")
    return numbers


class Properties:
    """For each property and layer: a number or a map, NaN where nothing has been said."""

    def __init__(self, run: Run, grid: Grid, units: Units, layers: int) -> None:
        self._run, self.grid, self._units, self.layers = run, grid, units, layers
        self.values: dict[str, list[Any]] = {name: [np.nan] * layers for name in (*NAMES, "thickness")}
        self.zones: Array = None
        self.zone_names: list[str] = []
        self.base = np.nan
        self._suspects: list[tuple[Band, str, int, Array]] = []
        self._gaps: list[tuple[Band, str, int, Array]] = []

    def _layers_served(self, name: str) -> range:
        """One top is the model's: each lower layer starts where the one above ends."""
        return range(1 if name == "top" else self.layers)

    def _lay(self, name: str, layer: int, value: Any) -> None:
        known, old = ~np.isnan(value), self.values[name][layer]
        if np.any(known):
            self.values[name][layer] = value if np.all(known) else np.where(known, value, old)
            if name == "bottom":
                thickness = self.values["thickness"]
                thickness[layer] = np.nan if np.all(known) else np.where(known, np.nan, thickness[layer])

    def add_numbers(self) -> None:
        for name in NAMES:
            if (number := self._run.number(name.upper())) is None:
                continue
            value = number * PROPERTY_QUANTITIES[name].factor(self._units)
            if not RULES[name][0](np.float64(value)):
                raise InputError(f"{name.upper()} is {number:g}. It must be {RULES[name][1]}.")
            if name == "bottom":
                self.base = value
            else:
                for layer in self._layers_served(name):
                    self._lay(name, layer, value)

    def _columns(self, table: Table) -> dict[str, Array]:
        """Thickness comes before bottom, which overrides it."""
        columns = {"thickness": table.numbers("thickness", LENGTH, self._units, NOT_NEGATIVE)}
        for name in filter(table.has, NAMES):
            columns[name] = table.numbers(name, PROPERTY_QUANTITIES[name], self._units, RULES[name])
        return columns

    def add_table(self, table: Table) -> None:
        columns = self._columns(table)
        if "bottom" in columns and (both := ~np.isnan(columns["thickness"] + columns["bottom"])).any():
            names = quoted(table.names[row] for row in np.flatnonzero(both))
            self._run.warn(f"{table.label}: {names} has both a thickness and a bottom. The bottom is used.")
        for name, values in columns.items():
            for layer, value in enumerate(values):
                self._lay(name, layer, value)

    def add_flat_layers(self, table: Table, shares: Array) -> None:
        """For a section, whose rows the table's layers fill by `shares`. Within a row they lie in series for KV."""
        given = self._columns(table)
        columns = {
            name: np.where(np.isnan(given.get(name, np.nan)), self.values[name][0], given.get(name, np.nan))
            * np.ones(len(table))
            for name in NAMES
            if name not in ("top", "bottom")
        }

        def mean(values: Array) -> Array:
            weights = shares * ~np.isnan(values)
            return np.where(weights.any(axis=1), divide(weights @ np.nan_to_num(values), weights.sum(axis=1)), np.nan)

        rows = {name: mean(values) for name, values in columns.items()}
        if (mixed := np.count_nonzero(shares, axis=1) > 1).any():
            self._run.note(f"{table.label}: {counted(int(mixed.sum()), 'row')} of the section averages several layers.")
            in_series = 1 / mean(1 / np.where(np.isnan(columns["kv"]), columns["k"], columns["kv"]))
            rows["kv"] = np.where(mixed, in_series, rows["kv"])
        for name, values in rows.items():
            self._lay(name, 0, values[:, None] * np.ones(self.grid.columns))

    def read_maps(self, bands: list[Band], name: str) -> list[Array]:
        maps = [read_band(self._run, band, self.grid, _MEANS.get(name, "arithmetic")) for band in bands]
        for raster in {band.label.split(", band")[0] for band in bands}:
            if all(np.isnan(values).all() for band, values in zip(bands, maps) if band.label.startswith(raster)):
                self._run.warn(f"{raster} has no value on the model's grid. Check its extent and its CRS.")
        for values in maps:
            values *= PROPERTY_QUANTITIES[name].factor(self._units)
        return maps

    def add_bands(self, name: str, bands: list[Band]) -> None:
        if len(bands) not in (1, self.layers):
            raise InputError(
                f"{name.upper()}_RASTER has {len(bands)} bands or rasters, but the model has "
                f"{counted(self.layers, 'layer')}. Give one for each layer, or one for all."
            )
        for number, (band, values) in enumerate(zip(bands, self.read_maps(bands, name))):
            gaps = np.isnan(values)
            faulty = ~gaps & ~RULES[name][0](values)
            for layer in self._layers_served(name) if len(bands) == 1 else [number]:
                self._lay(name, layer, values)
                for record, where in ((self._suspects, faulty), (self._gaps, gaps)):
                    if where.any():
                        record.append((band, name, layer, where))

    def add_zones(self, zones: Features) -> None:
        zones.demand([POLYGON], "polygons")
        table, columns = zones.table, self._columns(zones.table)
        if not any(map(table.has, columns)):
            self._run.warn(f"{table.label} has no field named for a property (such as k), so it only names zones.")
        chosen = np.nan_to_num(read_layer_numbers(table, self.layers, self.grid))
        shape = self.grid.rows, self.grid.columns
        self.zone_names = list(dict.fromkeys(table.names))
        numbers = {name: number for number, name in enumerate(self.zone_names)}
        self.zones = np.full((self.layers, *shape), -1, np.int32)
        painted: dict[tuple[str, int], Array] = {}
        missed = []
        for row, outline in enumerate(zones.shapes):
            self._run.check_cancel()
            window, inside = centres_inside(self.grid, outline)
            if not inside.any():
                missed.append(table.names[row])
            own = [int(chosen[row]) - 1] if chosen[row] else None
            for layer in own or range(self.layers):
                self.zones[layer][window][inside] = numbers[table.names[row]]
            for name, values in columns.items():
                for layer in () if np.isnan(values[row]) else own or self._layers_served(name):
                    if (name, layer) not in painted:
                        painted[name, layer] = np.full(shape, np.nan)
                    painted[name, layer][window][inside] = values[row]
                    if name == "thickness" and ("bottom", layer) in painted:
                        painted["bottom", layer][window][inside] = np.nan
        for (name, layer), values in sorted(painted.items(), key=lambda item: item[0][0] != "thickness"):
            self._lay(name, layer, values)
        if missed:
            self._run.warn(f"{table.label}: no cell's centre lies in {quoted(missed)}, which so has no effect.")

    def check_rasters(self, active: Array) -> None:
        """Only now is it known which cells matter. `active` is (layer, row, column) on the map."""
        for band, name, layer, faulty in self._suspects:
            values = self.values[name][layer]
            if (where := faulty & active[layer] & ~RULES[name][0](values)).any():
                cell = int(where.argmax())
                raise InputError(
                    f"{band.label}: {name.upper()} is {PROPERTY_QUANTITIES[name].show(values.flat[cell], self._units)} "
                    f"at {describe_cell(self.grid, cell, 1)} ({counted(int(where.sum()), 'cell')} in all). It must be "
                    f"{RULES[name][1]}. Correct the raster, or make those cells nodata."
                )
        for band, name, layer, gaps in self._gaps:
            if count := int((gaps & active[layer] & ~np.isnan(self.values[name][layer])).sum()):
                self._run.note(f"{band.label} has no value in {counted(count, 'cell')}, where another input gives it.")
