"""Turns the features of SOURCES into entries in cells."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import InputError, Units
from ...core.arrays import Array, divide
from ...core.language import tr
from ...core.model.feature_table import NO_LAYER
from ...core.model.rules import ValueRule
from ...core.model.shapes import POLYGON, Shapes
from ...core.model.units import RATIO, Quantity
from ...core.placement.layers import Placement
from ...core.placement.pieces import Pieces, centres_inside, cut_into_cells
from ...core.transport.solute import Sources
from ...core.words import quoted
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.series import SeriesTable
from ..gis.sources import Features, read_features
from ..tables.table import Table


class SourceFields(NamedTuple):
    """The field that holds a value and the one that adds at a rate, with the rate's kind and its further factor."""

    held: str
    rate: str
    quantity: Quantity
    factor: float
    rule: ValueRule | None


def read_sources(run: Run, placement: Placement, wet: Array, series: SeriesTable, fields: SourceFields) -> Sources:
    """`wet` marks the cells that hold water at the start."""
    model = placement.model
    if (features := read_features(run, "SOURCES", model.grid)) is None:
        return Sources()
    table = features.table
    amount, held, index = _strengths(table, model.units, series, fields)

    pieces = cut_into_cells(model.grid, Shapes.pack(features.shapes), placement.usable, run.heed_cancel)
    pieces = pieces[_claimed(run, placement, features, pieces, held)]
    chosen = read_layers(table, placement.layers, model.grid)[pieces.feature]
    allowed = placement.allowed(pieces.cell, chosen)
    in_water = allowed & wet.reshape(len(allowed), -1)[:, pieces.cell]
    allowed = np.where(in_water.any(axis=0), in_water, allowed)
    uppermost = allowed & (np.arange(len(allowed))[:, None] == allowed.argmax(axis=0))
    spread = placement.by_transmissivity(pieces.cell, chosen) * allowed
    shares = np.where(chosen == NO_LAYER, uppermost, spread) * pieces.size
    piece, layer = np.nonzero(shares.T)
    feature, share = pieces.feature[piece], shares[layer, piece]
    share = np.where(held[feature], 1.0, divide(share, np.bincount(feature, share, len(table))[feature]))
    if len(lost := np.setdiff1d(np.arange(len(table)), feature)):
        names = quoted(table.names[row] for row in lost)
        text = tr("{layer}: outside the model or its layer's active cells: {names}.", layer=table.label, names=names)
        if len(lost) == len(table):
            raise InputError(text + " " + tr("Check the layer's CRS."))
        run.warn(text + " " + tr("They are left out."))
    if len(allowed) > 1 and (chosen == NO_LAYER).any():
        run.note(
            tr(
                "{layer}: a source with no 'layer' lies in the uppermost cell that is wet at the start.",
                layer=table.label,
            )
        )
    cells = layer * placement.usable.size + pieces.cell[piece]
    return Sources(cells, amount[feature] * share, held[feature], index[feature], feature, tuple(table.names))


def _strengths(table: Table, units: Units, series: SeriesTable, fields: SourceFields) -> tuple[Array, Array, Array]:
    """For each feature: its value or the factor on its series, whether that is held, and its series or -1."""
    if not (table.has(fields.held) or table.has(fields.rate)):
        raise table.lacks(tr("'{held}' or '{rate}'", held=fields.held, rate=fields.rate))
    value = table.numbers(fields.held, None, rule=fields.rule)
    rate = table.numbers(fields.rate, fields.quantity, units, fields.rule)
    named = np.array([bool(name) for name in table.texts("series")], bool)
    table.refuse(
        (rate != 0) & (value != 0) & ~np.isnan(value + rate),
        fields.rate,
        tr(", and it has a {held} too. Give one of them", held=fields.held),
    )
    table.refuse(
        np.isnan(value) & np.isnan(rate) & ~named,
        fields.held if table.has(fields.held) else fields.rate,
        tr(". Every source needs a {held} or a {rate}", held=fields.held, rate=fields.rate),
    )
    if table.has(fields.held) and table.has(fields.rate):
        table.refuse(
            np.isnan(value) & np.isnan(rate),
            "series",
            tr(
                ", which could be its {held} or its {rate}. Put any number in the one that it replaces",
                held=fields.held,
                rate=fields.rate,
            ),
        )
    held = np.where(np.isnan(value), not table.has(fields.rate), ~(abs(rate) > 0))
    index = np.full(len(table), -1)
    for row, name in enumerate(table.texts("series")):
        if name:
            quantity = RATIO if held[row] else fields.quantity
            user = tr("'{name}' in {layer}", name=table.names[row], layer=table.label)
            index[row] = series.index(name, quantity, user)
    amount = np.where(named, 1.0, np.where(held, value, rate)) * np.where(held, 1.0, fields.factor)
    return amount, held, index


def _claimed(run: Run, placement: Placement, features: Features, pieces: Pieces, held: Array) -> Array:
    """A held polygon takes the cells whose centres it covers or, if there are none, the one with most of it."""
    keep = np.ones(len(pieces.cell), bool)
    for row in np.flatnonzero(held & (features.dimensions == POLYGON)):
        own = np.flatnonzero(pieces.feature == row)
        window, inside = centres_inside(placement.model.grid, features.shapes[row])
        covered = np.zeros(placement.usable.shape, bool)
        covered[window] = inside
        keep[own] = covered.ravel()[pieces.cell[own]]
        if len(own) and not keep[own].any():
            keep[own[pieces.size[own].argmax()]] = True
            run.warn(
                tr(
                    "{layer}: '{name}' is smaller than a cell, all of which it holds.",
                    layer=features.table.label,
                    name=features.table.names[row],
                )
            )
    return keep
