"""The surfaces between the aquifer's layers, and which of its cells are active."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import Grid, InputError
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.geometry import cell_geometry
from ...core.model.shapes import POLYGON
from ...core.model.units import LENGTH
from ...core.placement.pieces import centres_inside
from ...core.words import counted
from ..framework.run import Run
from ..gis.sources import read_features
from .properties import Properties


def stack(values: list[Any]) -> Array:
    """(layer, row, column), of length one along the axes where nothing varies."""
    same = all(value is values[0] for value in values)
    return np.array(np.broadcast_arrays(*map(np.atleast_2d, values[:1] if same else values)))


def shape_of_layers(run: Run, grid: Grid, properties: Properties) -> tuple[Array, Array]:
    """The surfaces from the top down, no longer crossing, and which cells of the map are active."""
    values, shape = properties.values, (properties.layers, grid.rows, grid.columns)
    inside = _domain(run, grid)
    k = np.broadcast_to(stack(values["k"]), shape)
    if np.isnan(k).all():
        raise InputError(
            tr("No cell has a K, so the model has no active cell. Give K, K_RASTER, or a k in LAYERS or ZONES.")
        )
    if grid.section:
        known = {
            name: not np.isnan(values[name][0]).all()
            for name in ("top", "bottom", "thickness", "anisotropy", "anisotropy_angle")
        }
        if given := [name.upper() for name in known if known[name] or run.given(name.upper())]:
            run.warn(
                tr(
                    "A section takes its levels from the rows, and uses K and KV alone: {names} ignored.",
                    names=", ".join(given),
                )
            )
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
            text = tr(
                "Layer {number} pinches out in {cells}, where water passes through it.",
                number=layer + 1,
                cells=counted(count, "cell"),
            )
            if crossing > 1e-6:
                text += " " + tr(
                    "Its bottom lay up to {height} above its top.", height=LENGTH.show(crossing, run.units())
                )
            run.warn(text)
        if active.any() and not active[layer].any():
            run.warn(
                tr(
                    "Layer {number} has no active cell. Each layer needs a bottom or thickness of its own, and a K.",
                    number=layer + 1,
                )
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
                tr(
                    "The top of layer {lower} is not the bottom of layer {upper} in {cells}. "
                    "Layers lie directly on each other, so that bottom is used.",
                    lower=layer + 2,
                    upper=layer + 1,
                    cells=counted(count, "cell"),
                )
            )
        for fallback in (next_top, properties.base):
            np.copyto(bottom, fallback, where=np.isnan(bottom))
    for name, found in (("top", surfaces[:-1]), ("bottom", surfaces[1:])):
        if np.isnan(found).all():
            raise InputError(
                tr(
                    "No cell has a {field}, so the model has no active cell. "
                    "Give {parameter}, {parameter}_RASTER, or a field in LAYERS or ZONES.",
                    field=name,
                    parameter=name.upper(),
                )
            )
    return surfaces


def _domain(run: Run, grid: Grid) -> Array:
    if (domain := read_features(run, "DOMAIN", grid)) is None:
        return np.ones((grid.rows, grid.columns), bool)
    domain.demand([POLYGON], tr("polygons"))
    inside = np.zeros((grid.rows, grid.columns), bool)
    for shape in domain.shapes:
        window, covered = centres_inside(grid, shape)
        inside[window] |= covered
    if not inside.any():
        raise InputError(
            tr(
                "{layer} covers no cell's centre, so the model has no active cell. Check its CRS.",
                layer=domain.table.label,
            )
        )
    run.note(
        tr("{cells} of each layer lie outside DOMAIN and are inactive.", cells=counted(int((~inside).sum()), "cell"))
    )
    return inside


def _count_inactive(run: Run, inside: Array, missing: dict[str, Array]) -> None:
    counts = {name: int((where & inside).sum()) for name, where in missing.items()}
    if any(counts.values()):
        total = int((np.logical_or.reduce(list(missing.values())) & inside).sum())
        reasons = ", ".join(
            tr("{count:,} with no {name}", count=count, name=name) for name, count in counts.items() if count
        )
        run.note(
            tr("Inactive for want of a value: {cells} ({reasons}).", cells=counted(total, "cell"), reasons=reasons)
        )
