"""Reads or lays out the pilot points of a calibration."""

from __future__ import annotations

import numpy as np

from ...core import InputError, Model
from ...core.arrays import Array
from ...core.calibration.pilots import SECTION_FLATNESS, lattice, stretch, usual_length
from ...core.language import tr
from ...core.model.calibrated import PlacedPilots
from ...core.model.feature_table import NO_LAYER
from ...core.model.shapes import POINT
from ...core.words import counted
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.sources import read_features

_MOST_PILOTS = 2000


def read_pilots(run: Run, model: Model) -> PlacedPilots | None:
    grid, spacing, layer = model.grid, run.number("PILOT_SPACING", above=0), run.count("PILOT_LAYER", 0) - 1
    count = 1 if grid.section else model.layer_groups[-1] + 1
    if layer >= count:
        raise InputError(
            tr("PILOT_LAYER is {number}, but the model has {layers}.", number=layer + 1, layers=counted(count, "layer"))
        )
    layer = layer if count > 1 else -1
    if (features := read_features(run, "PILOT_POINTS", grid)) is not None:
        if spacing:
            raise InputError(tr("Both PILOT_POINTS and PILOT_SPACING are given. Give one of them."))
        features.demand([POINT], tr("points"))
        chosen = read_layers(features.table, count, grid)
        chosen[chosen == NO_LAYER] = layer
        rows = [(*part[0, :2], own) for shape, own in zip(features.shapes, chosen) for part in shape.parts]
        table = np.unique(np.reshape(rows, (-1, 3)), axis=0)
        if len(table) < len(rows):
            run.warn(
                tr(
                    "{layer}: {points} left out.",
                    layer=features.table.label,
                    points=counted(len(rows) - len(table), "repeated point"),
                )
            )
    elif spacing:
        area = (grid.east - grid.west) * (grid.north - grid.south) * stretch(grid)[1]
        if (rough := area / spacing / spacing) > 50 * _MOST_PILOTS:  # too many even to lay out
            _check_count(rough)
        points = lattice(model, spacing, layer)
        table = np.column_stack([points, np.full(len(points), layer)])
    else:
        return None
    _check_count(len(table))
    return _pilots(run, model, table[:, :2], table[:, 2].astype(int))


def _check_count(count: float) -> None:
    if count > _MOST_PILOTS:
        raise InputError(
            tr(
                "There are {count:,.0f} pilot points; the limit is {limit:,}. Space them more widely.",
                count=count,
                limit=_MOST_PILOTS,
            )
        )


def _pilots(run: Run, model: Model, points: Array, layers: Array) -> PlacedPilots:
    grid = model.grid
    if not ((points >= (grid.west, grid.south)) & (points <= (grid.east, grid.north))).all(axis=1).any():
        raise InputError(
            tr("No pilot point lies in the model. Use a smaller PILOT_SPACING, or check PILOT_POINTS' CRS.")
        )
    length = run.number("CORRELATION_LENGTH", above=0) or usual_length(grid, points, layers)
    run.note(
        tr(
            "K is kriged between {points}, with a correlation length of {length:.4g}.",
            points=counted(len(points), "pilot point"),
            length=length,
        )
    )
    if grid.section:
        run.note(
            tr(
                "In a section the vertical spacing and correlation length are {ratio:g} times smaller.",
                ratio=SECTION_FLATNESS,
            )
        )
    elif model.layer_groups[-1] and (layers < 0).any():
        run.note(tr("One field of factors scales K in all layers. PILOT_LAYER picks one layer."))
    return PlacedPilots(points, layers, length)
