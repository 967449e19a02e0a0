"""Reads the features of SOURCES."""

from __future__ import annotations

from typing import NamedTuple, TypeVar

import numpy as np

from ...core import Model, Units
from ...core.arrays import BoolArray, FloatArray
from ...core.language import tr
from ...core.model.feature_table import layer_choice
from ...core.model.flow_model import band_layers
from ...core.model.rules import ValueRule
from ...core.model.sources import HeatSource, Source
from ...core.model.units import RATIO, Quantity
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.series import SeriesTable
from ..gis.sources import read_features
from ..tables.table import Table

Kind = TypeVar("Kind", Source, HeatSource)


class SourceFields(NamedTuple):
    """The field that holds a value and the one that adds at a rate, with the rate's kind."""

    held: str
    rate: str
    quantity: Quantity
    rule: ValueRule | None


def read_sources(run: Run, model: Model, series: SeriesTable, kind: type[Kind], fields: SourceFields) -> list[Kind]:
    if (features := read_features(run, "SOURCES", model.grid)) is None:
        return []
    table = features.table
    amounts, held = _strengths(table, model.units, fields)
    layers = read_layers(table, int(band_layers(model)[-1]) + 1, model.grid).tolist()
    found: list[Kind] = []
    for row, (name, column, amount) in enumerate(zip(table.names, table.texts("series"), amounts.tolist())):
        own = None
        if column:
            user = tr("'{name}' in {layer}", name=name, layer=table.label)
            own = series.series[series.index(column, RATIO if held[row] else fields.quantity, user)]
        value, rate = (amount, None) if held[row] else (None, amount)
        found.append(kind(name, features.shapes[row], value, rate, layer_choice(layers[row]), own))
    return found


def _strengths(table: Table, units: Units, fields: SourceFields) -> tuple[FloatArray, BoolArray]:
    """For each feature: its value or rate, which is 0 where a series replaces it, and whether it is held."""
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
    return np.where(named, 0.0, np.where(held, value, rate)), held
