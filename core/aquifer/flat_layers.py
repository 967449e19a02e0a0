"""Fills the rows of a section from layers that lie flat.

A row that several layers share takes their mean by thickness. Across the layers they lie in series, so for KV that
mean is the harmonic one (Freeze and Cherry, 1979).
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..arrays import FloatArray, divide
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model.grid import Grid, row_edges
from ..words import counted
from .values import PROPERTIES, LayerError, LayerValues


class LevelsNeeded(InputError):
    """The layers have neither thicknesses nor bottoms, and are not one for each row."""

    def __init__(self, rows: int) -> None:
        self.wanted = tr("'thickness' or 'bottom', which it needs unless it has the section's {rows} rows", rows=rows)
        super().__init__(f"`layers` has no {self.wanted}.")  # english


def fill_rows(values: LayerValues, layers: Mapping[str, FloatArray], label: str, log: Log) -> None:
    """`layers` has "thickness", "confined" and any properties, each with an element for each layer from the top down.

    Where that is NaN, the one number that `values` holds so far serves. `label` names the layers in messages.
    """
    nothing = np.full(len(layers["thickness"]), np.nan)
    given = {name: layers.get(name, nothing) for name in PROPERTIES}
    shares = _shares_of_rows(values.grid, given.pop("top")[0], layers["thickness"], given.pop("bottom"))
    columns = {name: np.where(np.isnan(own), values[name][0], own) for name, own in given.items()}

    def mean(column: FloatArray) -> FloatArray:
        weights = np.where(np.isnan(column), 0.0, shares)
        return np.where(weights.any(axis=1), divide(weights @ np.nan_to_num(column), weights.sum(axis=1)), np.nan)

    rows = {name: mean(column) for name, column in columns.items()}
    if (mixed := np.count_nonzero(shares, axis=1) > 1).any():
        log.note(
            tr(
                "{layer}: {rows} of the section averages several layers.",
                layer=label,
                rows=counted(int(mixed.sum()), "row"),
            )
        )
        in_series = 1 / mean(1 / np.where(np.isnan(columns["kv"]), columns["k"], columns["kv"]))
        rows["kv"] = np.where(mixed, in_series, rows["kv"])
    for name, column in rows.items():
        values.set(name, 0, column[:, None] * np.ones(values.grid.columns))
    values.confined = _confined_rows(shares, layers["confined"], label, log)


def _confined_rows(shares: FloatArray, confined: FloatArray, label: str, log: Log) -> FloatArray:
    """Each row is as most of it is: confined, unconfined, or of the model's kind."""
    kinds = shares @ np.stack([np.isnan(confined), confined == 0, confined == 1], axis=1)
    if count := int((np.count_nonzero(kinds, axis=1) > 1).sum()):
        log.note(
            tr(
                "{layer}: 'confined' differs within {rows} of the section, where the greater part decides.",
                layer=label,
                rows=counted(count, "row"),
            )
        )
    return np.array([np.nan, 0.0, 1.0])[kinds.argmax(axis=1)]


def _shares_of_rows(grid: Grid, top: float, thickness: FloatArray, bottoms: FloatArray) -> FloatArray:
    """The share of each row that each layer fills, as (row, layer)."""
    if np.isnan(thickness).all() and np.isnan(bottoms).all():
        if len(thickness) != grid.rows:
            raise LevelsNeeded(grid.rows)
        return np.eye(grid.rows)
    edges = row_edges(grid)
    tops = [edges[0] if np.isnan(top) else top]
    for own_thickness, bottom in zip(thickness, bottoms):
        tops.append(tops[-1] - own_thickness if np.isnan(bottom) else bottom)
    if (unknown := np.isnan(tops[1:-1])).any():
        raise LayerError(int(unknown.argmax()), "thickness", np.nan, tr(". Only the last layer may be without one"))
    levels = np.minimum.accumulate(np.nan_to_num(tops, nan=-np.inf))
    overlap = np.minimum(edges[:-1, None], levels[:-1]) - np.maximum(edges[1:, None], levels[1:])
    shares = overlap / -np.diff(edges)[:, None]
    return np.where(shares > 1e-6, shares, 0.0)
