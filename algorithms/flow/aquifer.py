"""Builds the aquifer, without its boundaries, from the parameters of 'Groundwater flow'."""

from __future__ import annotations

import inspect

import numpy as np

from ...core import Grid, Model, Units
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.boundaries import KINDS
from ...core.model.flow_model import CELL_PROPERTIES, SURFACE_PROPERTIES
from ...core.model.limits import MOST_LAYERS, check_size
from ...core.model.units import LENGTH, PROPERTY_QUANTITIES
from ...core.words import counted, quoted
from ..framework.run import Run
from ..gis.grids import choose_grid
from ..gis.rasters import open_bands
from ..gis.sources import read_features, read_table
from ..tables.table import Table
from .properties import LAYER_COLUMNS, NAMES, Properties
from .surfaces import shape_of_layers, stack

_DEFAULTS = {name: one.default for name, one in inspect.signature(Model).parameters.items()}
_ANNOUNCED = ("porosity", "ss", "sy")


def read_aquifer(run: Run, units: Units) -> Model:
    bands = {name: open_bands(run, f"{name.upper()}_RASTER") for name in NAMES}
    table = read_table(run, "LAYERS", LAYER_COLUMNS)
    grid = choose_grid(run, units, bands, ["DOMAIN", "ZONES", *(kind.upper() for kind in KINDS)])
    if table is not None:
        if len(unused := table.unused(LAYER_COLUMNS)) == sum(map(bool, table.headings)):
            raise table.lacks(tr("'thickness', 'bottom' or 'k'"))
        if unused:
            run.warn(
                tr(
                    "{layer}: {names} is not a property's name, so it is not used.",
                    layer=table.label,
                    names=quoted(unused),
                )
            )
    if grid.section:
        layers = 1
    else:
        layers = len(table) if table else max(1, *(len(bands[name]) for name in ("bottom", "top", "k")))
    splits = _sublayers(table) if table and not grid.section else np.ones(layers, int)
    check_size(grid, int(splits.sum()))
    parent = np.repeat(np.arange(layers), splits)

    properties = Properties(run, grid, units, layers)
    properties.add_numbers()
    if table is not None and grid.section:
        properties.add_flat_layers(table, _shares_of_section(table, grid, units))
    elif table is not None:
        properties.add_table(table)
    # An earlier run's heads come with a band for each sublayer.
    restart = bands.pop("initial_head") if len(bands["initial_head"]) == len(parent) > layers else []
    for name, some in bands.items():
        if some:
            properties.add_bands(name, some)
    weaker = properties.values["initial_head"]
    if restart:
        properties.values["initial_head"] = [np.nan] * layers
    if zones := read_features(run, "ZONES", grid):
        properties.add_zones(zones)
    if restart:
        stronger = properties.values["initial_head"]
        maps = properties.read_maps(restart, "initial_head")
        properties.values["initial_head"] = [
            np.where(np.isnan(stronger[layer]), np.where(np.isnan(heads), weaker[layer], heads), stronger[layer])
            for layer, heads in zip(parent, maps)
        ]

    surfaces, active = shape_of_layers(run, grid, properties)
    properties.check_rasters(active)
    arrays = {
        name: _complete(run, name, properties, active[parent] if restart and name == "initial_head" else active, units)
        for name in NAMES
        if name not in ("top", "bottom")
    }
    arrays["k"] = arrays["k"] if active.all() else np.where(active, arrays["k"], np.nan)
    arrays["zones"] = properties.zones
    for name in (*CELL_PROPERTIES, "zones"):
        if arrays[name] is not None:
            arrays[name] = _as_model_array(arrays[name], grid, parent)
    if not grid.section:
        arrays["layer_groups"] = tuple(parent.tolist())
        arrays.update(top=surfaces[0], bottom=_split(surfaces, splits), layer_names=_layer_names(table, splits))
    return Model(grid, units=units, zone_names=tuple(properties.zone_names), **arrays)


def _sublayers(table: Table) -> Array:
    splits = np.nan_to_num(table.numbers("sublayers"), nan=1)
    bad = (splits < 1) | (splits > MOST_LAYERS) | (splits != np.round(splits))
    table.refuse(bad, "sublayers", tr(". It must be a whole number from 1 to {most}", most=MOST_LAYERS))
    return splits.astype(int)


def _layer_names(table: Table | None, splits: Array) -> tuple[str, ...]:
    given = table.texts("name") if table else [""] * len(splits)
    names = [name or f"layer {number}" for number, name in enumerate(given, 1)]
    return tuple(
        f"{name} ({part + 1}/{count})" if count > 1 else name
        for name, count in zip(names, splits)
        for part in range(count)
    )


def _shares_of_section(table: Table, grid: Grid, units: Units) -> Array:
    """The share of each row of the grid that each of the table's layers fills. They lie flat, from the top down."""
    thickness, bottoms = (table.numbers(name, LENGTH, units) for name in ("thickness", "bottom"))
    if np.isnan(thickness).all() and np.isnan(bottoms).all():
        if len(table) != grid.rows:
            raise table.lacks(
                tr("'thickness' or 'bottom', which it needs unless it has the section's {rows} rows", rows=grid.rows)
            )
        return np.eye(grid.rows)
    edges = (grid.north - grid.cell_height * np.arange(grid.rows + 1)) * grid.elevation_unit
    level = first = np.nan_to_num(table.numbers("top", LENGTH, units)[0], nan=edges[0])
    for row in range(len(table)):
        level = bottoms[row] = level - thickness[row] if np.isnan(bottoms[row]) else bottoms[row]
    table.refuse(np.isnan(bottoms[:-1]), "thickness", tr(". Only the last layer may be without one"))
    levels = np.minimum.accumulate([first, *np.nan_to_num(bottoms, nan=-np.inf)])
    overlap = np.minimum(edges[:-1, None], levels[:-1]) - np.maximum(edges[1:, None], levels[1:])
    shares = overlap / (edges[0] - edges[1])
    return np.where(shares > 1e-6, shares, 0.0)


def _complete(run: Run, name: str, properties: Properties, active: Array, units: Units) -> Array:
    """Fills what nothing gave with the default, and says so."""
    values = stack(properties.values[name])
    if name in SURFACE_PROPERTIES:
        for layer in range(1, len(values)):
            np.copyto(values[layer], values[layer - 1], where=np.isnan(values[layer]))
        if len(values) > 1 and not np.array_equal(values[0], values[-1], equal_nan=True):
            run.warn(
                tr(
                    "{name} differs between layers. In each place only the highest active layer's is used.",
                    name=name.upper(),
                )
            )
        values = _at_surface(values, active, properties.grid)
        active = active.any(axis=1 if properties.grid.section else 0)
    missing = np.isnan(values)
    if name in ("kv", "initial_head") and missing.all():
        if name == "kv" and (len(active) > 1 or properties.grid.section):
            run.note(tr("KV is not given, so it equals K."))
        return None
    count = int((missing & active).sum()) if missing.any() else 0
    if name == "k" or not missing.any():
        return values
    if name == "initial_head":
        if count and run.choice("AQUIFER_TYPE") == "unconfined":
            run.warn(tr("INITIAL_HEAD is missing in {cells}, which start dry.", cells=counted(count, "active cell")))
        return values
    default = "K" if name == "kv" else PROPERTY_QUANTITIES[name].show(_DEFAULTS[name], units)
    if count and not missing.all():
        run.warn(
            tr(
                "{name} is not given in {cells}, where it is {default}.",
                name=name.upper(),
                cells=counted(count, "active cell"),
                default=default,
            )
        )
    elif missing.all() and name in _ANNOUNCED:
        run.note(tr("{name} is not given, so it is {default}.", name=name.upper(), default=default))
    elif missing.all() and name == "recharge":
        run.note(tr("There is no recharge."))
    return np.where(missing, stack(properties.values["k"]) if name == "kv" else _DEFAULTS[name], values)


def _at_surface(values: Array, active: Array, grid: Grid) -> Array:
    """The value of each column's highest active cell."""
    if grid.section:
        values, active = np.broadcast_to(values, active.shape).swapaxes(0, 1), active.swapaxes(0, 1)
    if len(values) == 1:
        return values[0]
    return np.take_along_axis(np.broadcast_to(values, active.shape), active.argmax(axis=0)[None], axis=0)[0]


def _as_model_array(values: Array, grid: Grid, parent: Array) -> Array:
    if grid.section:
        return values.swapaxes(0, 1)
    return values if len(values) in (1, len(parent)) else values[parent]


def _split(surfaces: Array, splits: Array) -> Array:
    """The bottoms of all sublayers."""
    if (splits == 1).all():
        return surfaces[1:]
    return np.array([
        bottom if part == count else top + (bottom - top) * part / count
        for top, bottom, count in zip(surfaces, surfaces[1:], splits)
        for part in range(1, count + 1)
    ])  # fmt: skip
