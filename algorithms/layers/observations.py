"""Observation points: where they are, and the series read at them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...core._arrays import Array
from ...core._language import tr
from ...core._words import quoted
from .placement import Placement
from .properties import read_layer_numbers
from .shapes import POINT, cut_into_cells
from .sources import Features, read_features

if TYPE_CHECKING:
    from ..run import Run


@dataclass(frozen=True, eq=False)
class Observations:
    names: list[str]
    points: Array
    cells: Array
    layers: Array  # from 0, or -1 for the uppermost wet layer
    rows: Array  # in their table

    def for_job(self) -> dict[str, Array]:
        return {"points": self.points, "cells": self.cells, "layers": self.layers}


def read_observations(run: Run, placement: Placement) -> Observations | None:
    features = read_features(run, "OBSERVATIONS", placement.model.grid)
    return None if features is None else place_observations(run, features, placement)


def place_observations(run: Run, features: Features, placement: Placement) -> Observations:
    grid = placement.model.grid
    features.demand([POINT], tr("points"))
    table = features.table
    shapes = [shape._replace(parts=shape.parts[:1]) for shape in features.shapes]
    if several := [name for name, shape in zip(table.names, features.shapes) if len(shape.parts) > 1]:
        run.warn(tr("{layer}: only the first point of {names} is used.", layer=table.label, names=quoted(several)))
    pieces = cut_into_cells(grid, shapes, placement.usable, run.check_cancel)
    if len(outside := np.setdiff1d(np.arange(len(table)), pieces.feature)):
        names = quoted(table.names[row] for row in outside)
        run.warn(tr("{layer}: outside the model, and left out: {names}.", layer=table.label, names=names))
    chosen = np.nan_to_num(read_layer_numbers(table, placement.layers, grid))
    chosen = chosen[pieces.feature]
    first, after = (np.searchsorted(placement.parent, chosen - 1, side) for side in ("left", "right"))
    if (after - first > 1).any():
        run.note(tr("{layer}: in a layer with sublayers, the middle one is read.", layer=table.label))
    points = np.array([shapes[row].parts[0][0, :2] for row in pieces.feature]).reshape(-1, 2)
    layers = np.where(chosen > 0, (first + after) // 2, -1)
    return Observations([table.names[row] for row in pieces.feature], points, pieces.cell, layers, pieces.feature)
