"""Reads the layers of boundaries and walls as the core's features."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...core import Feature, InputError, Model, Series, Shape, add_features
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.boundaries import ROUTED
from ...core.model.feature_table import FEATURE_CLASSES, OTHER_SERIES, FeatureError, layer_choice, number_fields
from ...core.model.flow_model import band_layers
from ...core.model.units import CONDUCTIVITY, FLOW, LENGTH, PUMPING, RATIO, RECHARGE, TIME, Quantity
from ...core.placement.add import field_faults
from ..context.dialog_terms import FIELD_NAMES
from ..context.run_context import RunContext
from ..gis.layer_field import read_layers
from ..gis.series import SeriesTable
from ..gis.sources import Features, read_features
from ..tables.table import Table
from .feature_series import own_series
from .lake_beds import with_lake_beds
from .levels import with_levels

_QUANTITIES = {
    "pumping": PUMPING,
    "bed_k": CONDUCTIVITY,
    "resistance": TIME,
    "skin": RATIO,
    "roughness": RATIO,
    "share": RATIO,
    "inflow": FLOW,
    "diversion": FLOW,
    "precipitation": RECHARGE,
    "evaporation": RECHARGE,
}  # the other fields are lengths
_PER_SIZE = {"conductance": 2, "inflow": 3}
"""The power of length on a point. These are per length on a line, and per area on a polygon."""
_STANDS_IN_FOR = {
    "bed_k": ("conductance",),
    "width": ("conductance",),
    "bed_thickness": ("conductance", "bed"),
    "depth": ("bed",),
}
"""A layer that has all of those may use these names for something else."""


def with_boundaries(run: RunContext, aquifer: Model, series: SeriesTable) -> Model:
    """The model keeps the series that have been read from `series` by then."""
    features, tables = read_boundaries(run, aquifer, series)
    with naming_rows(aquifer, features, tables):
        return add_features(dataclasses.replace(aquifer, series=tuple(series.series)), features, run.heed_cancel)


def read_boundaries(run: RunContext, aquifer: Model, series: SeriesTable) -> tuple[list[Feature], dict[str, Table]]:
    """Also the layers' tables, by kind. One error has the faults of all layers."""
    tables: dict[str, Table] = {}
    features: list[Feature] = []
    faults: list[InputError] = []
    for kind in sorted(FEATURE_CLASSES, key=lambda kind: kind == "wells"):  # see `own_series`
        try:
            if (layer := read_features(run, kind.upper(), aquifer.grid)) is not None and layer.shapes:
                tables[kind] = layer.table
                features += list(_FeatureReader(run, kind, layer, aquifer, series).read())
        except InputError as error:
            faults.append(error)
    try:
        features = with_lake_beds(run, aquifer, with_levels(run, aquifer, features))
    except InputError as error:
        raise _together([*faults, error], tables) from None
    if faults:
        raise _together([*faults, *field_faults(aquifer, features)], tables)
    return features, tables


@contextlib.contextmanager
def naming_rows(aquifer: Model, features: Sequence[Feature], tables: Mapping[str, Table]) -> Iterator[None]:
    """A fault in placing the features is told by their layer, row and field."""
    try:
        yield
    except FeatureError as error:
        faults = field_faults(aquifer, features)
        if not faults and any(one.kind == error.kind for one in aquifer.boundaries):
            raise  # Its row counts the model's own features too.
        raise _together(faults or [error], tables) if error.kind in tables else error from None


def _together(faults: Sequence[InputError], tables: Mapping[str, Table]) -> InputError:
    """A line for each fault, and one for all the fields that a layer lacks."""
    lines, lacking = [], defaultdict(list)
    for fault in faults:
        if not isinstance(fault, FeatureError):
            lines.append(str(fault))
        elif wanted := _lacking(fault, table := tables[fault.kind]):
            lacking[fault.kind].append(wanted)
        else:
            lines.append(str(table.fault(fault.row, FIELD_NAMES.get(fault.field, fault.field), fault.problem)))
    for kind, fields in lacking.items():
        wanted = functools.reduce(lambda one, other: tr("{one}, and no {other}", one=one, other=other), fields)
        lines.append(f"{tables[kind].lacks(wanted)}" + (" " + tr("Or give HEAD_RASTER.") if "'head'" in fields else ""))
    return InputError("\n".join(dict.fromkeys(lines)))


def _lacking(error: FeatureError, table: Table) -> str:
    """The field that the whole layer lacks, with those that would do instead; or empty."""
    column = FIELD_NAMES.get(error.field, error.field)
    if column == "cond" and error.kind in ROUTED:
        return ""
    if column == "cond" and not table.has("cond") and not table.has("bed_k"):
        return tr("'cond', or 'bed_k', 'bed_thick' and 'width'") if error.kind == "rivers" else "'cond'"
    if column == "bed" and not table.has("bed") and not table.has("depth"):
        return tr("'bed' or 'depth'")
    return "" if column == "cond" or table.has(column) else f"'{column}'"


class _FeatureReader:
    def __init__(self, run: RunContext, kind: str, layer: Features, aquifer: Model, series: SeriesTable) -> None:
        self._run, self._kind, self._layer, self._aquifer, self._series = run, kind, layer, aquifer, series
        self._table, self._units, self._dimensions = layer.table, aquifer.units, layer.dimensions

    def read(self) -> Iterator[Feature]:
        table, aquifer = self._table, self._aquifer
        layers = read_layers(table, int(band_layers(aquifer)[-1]) + 1, aquifer.grid).tolist()
        numbers: dict[str, FloatArray] = {}
        for field in number_fields(self._kind):
            others = [numbers[other] for other in _STANDS_IN_FOR.get(field, ()) if other in numbers]
            if not others or np.isnan(others).any() or self._kind in ROUTED:
                numbers[field] = self._numbers(field)
        series = {
            "series": self._own_series("series", "inflow" if self._kind in ROUTED else next(iter(numbers)), numbers)
        }
        for field in OTHER_SERIES.get(self._kind, ()):
            series[field] = self._own_series(field, field.removesuffix("_series"), numbers)
        columns = {field: values.tolist() for field, values in numbers.items() if not np.isnan(values).all()}
        for row, (name, shape) in enumerate(zip(table.names, self._shapes_in_metres())):
            fields: dict[str, Any] = {field: at[row] for field, at in columns.items() if not math.isnan(at[row])}
            fields.update({field: own[row] for field, own in series.items() if own[row] is not None})
            fields["layer"] = layer_choice(layers[row])
            yield FEATURE_CLASSES[self._kind](name, shape, **fields)

    def _own_series(self, field: str, replaced: str, numbers: dict[str, FloatArray]) -> list[Series | None]:
        quantities = [self._quantity(replaced, dimension) for dimension in self._dimensions.tolist()]
        column = FIELD_NAMES.get(field, field)
        if replaced == "inflow" and self._kind in ROUTED and self._table.has("inflow_series"):
            column = column if any(self._table.texts(column)) else "inflow_series"
        return own_series(self._run, self._kind, self._table, self._series, numbers[replaced], quantities, column)

    def _is_per_size(self, field: str) -> bool:
        return field in _PER_SIZE and not (field == "inflow" and self._kind in ROUTED)

    def _shapes_in_metres(self) -> list[Shape]:
        if (factor := LENGTH.factor(self._units)) == 1:
            return self._layer.shapes
        return [Shape(one.dimension, tuple(part * (1, 1, factor) for part in one.parts)) for one in self._layer.shapes]

    def _quantity(self, field: str, dimension: int) -> Quantity:
        return (
            Quantity(_PER_SIZE[field] - dimension, -1) if self._is_per_size(field) else _QUANTITIES.get(field, LENGTH)
        )

    def _numbers(self, field: str) -> FloatArray:
        table, column = self._table, FIELD_NAMES.get(field, field)
        if not self._is_per_size(field):
            return table.numbers(column, None if field == "conc" else self._quantity(field, 0), self._units)
        values = np.full(len(table), np.nan)
        for dimension in np.unique(self._dimensions).tolist():
            rows = self._dimensions == dimension
            values[rows] = table.numbers(column, self._quantity(field, dimension), self._units)[rows]
        return values
