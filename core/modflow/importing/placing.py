"""Puts an imported model on a map."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...arrays import FloatArray, compact
from ...model.flow_model import Model
from ...model.grid import Grid, corners, turned_vectors, with_sizes
from ...model.grid import heights as row_heights
from ...model.grid import widths as column_widths
from .imported import ImportedModel

_SAME_UNIT = 1e-5  # The survey foot is two millionths longer than the international one.


def lower_left(grid: Grid) -> FloatArray:
    """The corner that MODFLOW takes as its origin."""
    return np.asarray(corners(grid)[1])


def placed_on_map(
    imported: ImportedModel,
    crs: str,
    map_unit: float,
    origin: tuple[float, float] | None = None,
    angle: float | None = None,
) -> Model:
    """The same aquifer on a map whose unit is `map_unit` metres, with its lower left corner at `origin`.

    By default the corner that the files give keeps its coordinates, and the grid its angle. A model in feet counts
    those of its map, whichever foot that has.
    """
    model, old = imported.model, imported.model.grid
    map_unit = old.map_unit if abs(map_unit / old.map_unit - 1) < _SAME_UNIT else map_unit
    scale, angle = old.map_unit / map_unit, old.angle if angle is None else angle
    by_upper_left = imported.corner == "upper left" and origin is None  # english
    before = np.array([old.west, old.north]) if by_upper_left else lower_left(old)
    after = before if origin is None else np.array(origin, float)
    is_moved = scale != 1 or angle != old.angle or (after != before).any()

    def moved(points: FloatArray) -> FloatArray:
        return turned_vectors((points - before) * scale, angle - old.angle) + after if is_moved else points

    west, north = moved(np.array([old.west, old.north])).tolist()
    grid = with_sizes(old, column_widths(old) * scale, row_heights(old) * scale)
    grid = dataclasses.replace(grid, west=west, north=north, angle=angle, crs=crs, map_unit=map_unit)
    water = model._surface_water
    if water is not None and (lines := water.reaches.lines) is not None:
        vertices = np.column_stack([moved(lines.vertices[:, :2]), lines.vertices[:, 2]])
        reaches = dataclasses.replace(water.reaches, lines=dataclasses.replace(lines, vertices=vertices))
        water = dataclasses.replace(water, reaches=reaches)
    return dataclasses.replace(
        model,
        grid=grid,
        anisotropy_angle=compact(model.anisotropy_angle) + angle - old.angle,
        boundaries=tuple(dataclasses.replace(one, points=moved(one.points)) for one in model.boundaries),
        _surface_water=water,
        _origin=model._origin and dataclasses.replace(model._origin, grid=grid),
    )
