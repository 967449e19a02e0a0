"""Builds the aquifer, without its boundaries, from the parameters of 'Groundwater flow'."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core import Grid, InputError, Model, Units
from ...core._arrays import Array
from ...core._geometry import cell_geometry
from ...core._limits import MOST_LAYERS, check_size
from ...core._model import CELL_PROPERTIES, KINDS, SURFACE_PROPERTIES
from ...core._units import LENGTH, PROPERTY_QUANTITIES
from ...core._words import counted, quoted
from .grids import choose_grid
from .properties import LAYER_COLUMNS, NAMES, Properties
from .rasters import open_bands
from .shapes import POLYGON, centres_inside
from .sources import read_features, read_table
from .table import Table

if TYPE_CHECKING:
    from ..run import Run

_DEFAULTS = {
    field.name: field.default
    for field in dataclasses.fields(Model)
    if field.name in NAMES and isinstance(field.default, float)
}
_ANNOUNCED = ("porosity", "ss", "sy")


def read_aquifer(run: Run, units: Units) -> Model:
    bands = {name: open_bands(run, f"{name.upper()}_RASTER") for name in NAMES}
    table = read_table(run, "LAYERS", LAYER_COLUMNS)
    grid = choose_grid(run, units, bands, ["DOMAIN", "ZONES", *(kind.upper() for kind in KINDS)])
    if table is not None:
        if len(unused := table.unused(LAYER_COLUMNS)) == sum(map(bool, table.headings)):
            raise table.lacks("'thickness', 'bottom' or 'k'")
        if unused:
            run.warn(f"{table.label}: {quoted(unused)} is not a property's name, so it is not used.")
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

    surfaces, active = _shape_of_layers(run, grid, properties)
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
    table.refuse(bad, "sublayers", f". It must be a whole number from 1 to {MOST_LAYERS}")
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
            raise table.lacks(f"'thickness' or 'bottom', which it needs unless it has the section's {grid.rows} rows")
        return np.eye(grid.rows)
    edges = (grid.north - grid.cell_height * np.arange(grid.rows + 1)) * grid.elevation_unit
    level = first = np.nan_to_num(table.numbers("top", LENGTH, units)[0], nan=edges[0])
    for row in range(len(table)):
        level = bottoms[row] = level - thickness[row] if np.isnan(bottoms[row]) else bottoms[row]
    table.refuse(np.isnan(bottoms[:-1]), "thickness", ". Only the last layer may be without one")
    levels = np.minimum.accumulate([first, *np.nan_to_num(bottoms, nan=-np.inf)])
    overlap = np.minimum(edges[:-1, None], levels[:-1]) - np.maximum(edges[1:, None], levels[1:])
    shares = overlap / (edges[0] - edges[1])
    return np.where(shares > 1e-6, shares, 0.0)


def _stack(values: list[Any]) -> Array:
    """(layer, row, column), of length one along the axes where nothing varies."""
    same = all(value is values[0] for value in values)
    return np.array(np.broadcast_arrays(*map(np.atleast_2d, values[:1] if same else values)))


def _shape_of_layers(run: Run, grid: Grid, properties: Properties) -> tuple[Array, Array]:
    """The surfaces from the top down, no longer crossing, and which cells of the map are active."""
    values, shape = properties.values, (properties.layers, grid.rows, grid.columns)
    inside = _domain(run, grid)
    k = np.broadcast_to(_stack(values["k"]), shape)
    if np.isnan(k).all():
        raise InputError(
            "No cell has a K, so the model has no active cell. Give K, K_RASTER, or a k in LAYERS or ZONES."
        )
    if grid.section:
        known = {
            name: not np.isnan(values[name][0]).all()
            for name in ("top", "bottom", "thickness", "anisotropy", "anisotropy_angle")
        }
        if given := [name.upper() for name in known if known[name] or run.given(name.upper())]:
            run.warn(f"A section takes its levels from the rows, and uses K and KV alone: {', '.join(given)} ignored.")
        _count_inactive(run, inside, {"K": np.isnan(k)})
        return None, inside & ~np.isnan(k)
    surfaces = _surfaces(run, properties, shape)
    geometry = cell_geometry(surfaces[0], surfaces[1:], k)
    missing = {"top": np.isnan(geometry.top), "bottom": np.isnan(geometry.bottom), "K": np.isnan(k) & ~geometry.pinched}
    _count_inactive(run, inside, missing)
    active = geometry.active & inside
    for layer in range(properties.layers):
        pinched = geometry.pinched[layer] & inside
        if count := int(pinched.sum()):
            crossing = np.max(surfaces[layer + 1] - geometry.bottom[layer], where=pinched, initial=0.0)
            by = f" Its bottom lay up to {LENGTH.show(crossing, run.units())} above its top." if crossing > 1e-6 else ""
            run.warn(f"Layer {layer + 1} pinches out in {counted(count, 'cell')}, where water passes through it.{by}")
        if active.any() and not active[layer].any():
            run.warn(
                f"Layer {layer + 1} has no active cell. Each layer needs a bottom or thickness of its own, and a K."
            )
    return np.concatenate([geometry.top[:1], geometry.bottom]), active


def _surfaces(run: Run, properties: Properties, shape: tuple[int, int, int]) -> Array:
    values = properties.values
    surfaces = np.full((shape[0] + 1, *shape[1:]), np.nan)
    surfaces[0] = values["top"][0]
    for layer in range(shape[0]):
        next_top = values["top"][layer + 1] if layer + 1 < shape[0] else np.nan
        bottom = surfaces[layer + 1]
        bottom[...] = surfaces[layer] - values["thickness"][layer]
        np.copyto(bottom, values["bottom"][layer], where=np.isnan(values["thickness"][layer]))
        if count := int((abs(bottom - next_top) > 1e-3).sum()):
            run.warn(
                f"The top of layer {layer + 2} is not the bottom of layer {layer + 1} in {counted(count, 'cell')}. "
                "Layers lie directly on each other, so that bottom is used."
            )
        for fallback in (next_top, properties.base):
            np.copyto(bottom, fallback, where=np.isnan(bottom))
    for name, found in (("top", surfaces[:-1]), ("bottom", surfaces[1:])):
        if np.isnan(found).all():
            raise InputError(
                f"No cell has a {name}, so the model has no active cell. "
                f"Give {name.upper()}, {name.upper()}_RASTER, or a field in LAYERS or ZONES."
            )
    return surfaces


def _domain(run: Run, grid: Grid) -> Array:
    if (domain := read_features(run, "DOMAIN", grid)) is None:
        return np.ones((grid.rows, grid.columns), bool)
    domain.demand([POLYGON], "polygons")
    inside = np.zeros((grid.rows, grid.columns), bool)
    for shape in domain.shapes:
        window, covered = centres_inside(grid, shape)
        inside[window] |= covered
    if not inside.any():
        raise InputError(
            f"{domain.table.label} covers no cell's centre, so the model has no active cell. Check its CRS."
        )
    run.note(f"{counted(int((~inside).sum()), 'cell')} of each layer lie outside DOMAIN and are inactive.")
    return inside


def _count_inactive(run: Run, inside: Array, missing: dict[str, Array]) -> None:
    counts = {name: int((where & inside).sum()) for name, where in missing.items()}
    if any(counts.values()):
        total = int((np.logical_or.reduce(list(missing.values())) & inside).sum())
        reasons = ", ".join(f"{count:,} with no {name}" for name, count in counts.items() if count)
        run.note(f"Inactive for want of a value: {counted(total, 'cell')} ({reasons}).")


def _complete(run: Run, name: str, properties: Properties, active: Array, units: Units) -> Array:
    """Fills what nothing gave with the default, and says so."""
    values = _stack(properties.values[name])
    if name in SURFACE_PROPERTIES:
        for layer in range(1, len(values)):
            np.copyto(values[layer], values[layer - 1], where=np.isnan(values[layer]))
        if len(values) > 1 and not np.array_equal(values[0], values[-1], equal_nan=True):
            run.warn(f"{name.upper()} differs between layers. In each place only the highest active layer's is used.")
        values = _at_surface(values, active, properties.grid)
        active = active.any(axis=1 if properties.grid.section else 0)
    missing = np.isnan(values)
    if name in ("kv", "initial_head") and missing.all():
        if name == "kv" and (len(active) > 1 or properties.grid.section):
            run.note("KV is not given, so it equals K.")
        return None
    count = int((missing & active).sum()) if missing.any() else 0
    if name == "k" or not missing.any():
        return values
    if name == "initial_head":
        if count and run.choice("AQUIFER_TYPE") == "unconfined":
            run.warn(f"INITIAL_HEAD is missing in {counted(count, 'active cell')}, which start dry.")
        return values
    default = "K" if name == "kv" else PROPERTY_QUANTITIES[name].show(_DEFAULTS[name], units)
    if count and not missing.all():
        run.warn(f"{name.upper()} is not given in {counted(count, 'active cell')}, where it is {default}.")
    elif missing.all() and name in _ANNOUNCED:
        run.note(f"{name.upper()} is not given, so it is {default}.")
    elif missing.all() and name == "recharge":
        run.note("There is no recharge.")
    return np.where(missing, _stack(properties.values["k"]) if name == "kv" else _DEFAULTS[name], values)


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
