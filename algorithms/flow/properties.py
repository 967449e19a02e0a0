"""Gathers each aquifer property from numbers, the layer table, rasters and zones, the later winning."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import Grid, InputError, Units
from ...core.arrays import Array, divide
from ...core.language import tr
from ...core.model.grid import describe_cell
from ...core.model.rules import NOT_NEGATIVE, RULES
from ...core.model.shapes import POLYGON
from ...core.model.units import LENGTH, PROPERTY_QUANTITIES
from ...core.placement.pieces import centres_inside
from ...core.words import counted, quoted
from ..framework.run import Run
from ..gis.band import Band
from ..gis.layer_field import read_layers
from ..gis.raster_contents import unit_factor
from ..gis.rasters import read_band
from ..gis.sources import Features
from ..tables.table import Table

NAMES = tuple(PROPERTY_QUANTITIES)
LAYER_COLUMNS = (*NAMES, "name", "thickness", "sublayers")
_MEANS = {"k": "geometric", "kv": "geometric", "anisotropy": "geometric", "anisotropy_angle": "axial"}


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
            self._run.warn(
                tr(
                    "{layer}: {names} has both a thickness and a bottom. The bottom is used.",
                    layer=table.label,
                    names=names,
                )
            )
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
            self._run.note(
                tr(
                    "{layer}: {rows} of the section averages several layers.",
                    layer=table.label,
                    rows=counted(int(mixed.sum()), "row"),
                )
            )
            in_series = 1 / mean(1 / np.where(np.isnan(columns["kv"]), columns["k"], columns["kv"]))
            rows["kv"] = np.where(mixed, in_series, rows["kv"])
        for name, values in rows.items():
            self._lay(name, 0, values[:, None] * np.ones(self.grid.columns))

    def read_maps(self, bands: list[Band], name: str) -> list[Array]:
        mean, quantity = _MEANS.get(name, "arithmetic"), PROPERTY_QUANTITIES[name]
        maps = [
            read_band(self._run, band, self.grid, mean, unit_factor(self._run, band, quantity, self._units))
            for band in bands
        ]
        for raster in dict.fromkeys(band.raster_label for band in bands):
            if all(np.isnan(values).all() for band, values in zip(bands, maps) if band.raster_label == raster):
                self._run.warn(
                    tr("{raster} has no value on the model's grid. Check its extent and its CRS.", raster=raster)
                )
        return maps

    def add_bands(self, name: str, bands: list[Band]) -> None:
        if len(bands) not in (1, self.layers):
            raise InputError(
                tr(
                    "{name}_RASTER has {bands} bands or rasters, but the model has {layers}. "
                    "Give one for each layer, or one for all.",
                    name=name.upper(),
                    bands=len(bands),
                    layers=counted(self.layers, "layer"),
                )
            )
        for number, (band, values) in enumerate(zip(bands, self.read_maps(bands, name))):
            gaps = np.isnan(values)
            faulty = ~gaps & ~RULES[name].allows(values)
            for layer in self._layers_served(name) if len(bands) == 1 else [number]:
                self._lay(name, layer, values)
                for record, where in ((self._suspects, faulty), (self._gaps, gaps)):
                    if where.any():
                        record.append((band, name, layer, where))

    def add_zones(self, zones: Features) -> None:
        zones.demand([POLYGON], tr("polygons"))
        table, columns = zones.table, self._columns(zones.table)
        if not any(map(table.has, columns)):
            self._run.warn(
                tr("{layer} has no field named for a property (such as k), so it only names zones.", layer=table.label)
            )
        chosen = read_layers(table, self.layers, self.grid)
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
            own = [int(chosen[row])] if chosen[row] >= 0 else None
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
            self._run.warn(
                tr(
                    "{layer}: no cell's centre lies in {names}, which so has no effect.",
                    layer=table.label,
                    names=quoted(missed),
                )
            )

    def check_rasters(self, active: Array) -> None:
        """Only now is it known which cells matter. `active` is (layer, row, column) on the map."""
        for band, name, layer, faulty in self._suspects:
            values = self.values[name][layer]
            if (where := faulty & active[layer] & ~RULES[name].allows(values)).any():
                cell = int(where.argmax())
                raise InputError(
                    tr(
                        "{raster}: {name} is {value} at {place} ({cells} in all). It must be {rule}. "
                        "Correct the raster, or make those cells nodata.",
                        raster=band.label,
                        name=name.upper(),
                        value=PROPERTY_QUANTITIES[name].show(values.flat[cell], self._units),
                        place=describe_cell(self.grid, cell, 1),
                        cells=counted(int(where.sum()), "cell"),
                        rule=RULES[name].wanted,
                    )
                )
        for band, name, layer, gaps in self._gaps:
            if count := int((gaps & active[layer] & ~np.isnan(self.values[name][layer])).sum()):
                self._run.note(
                    tr(
                        "{raster} has no value in {cells}, where another input gives it.",
                        raster=band.label,
                        cells=counted(count, "cell"),
                    )
                )
