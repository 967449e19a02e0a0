"""Features of one kind as columns, the form in which they are checked, placed and saved."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..words import quoted
from ._given import numbers
from .features import (
    Drain,
    Feature,
    FixedHead,
    GeneralHead,
    Inflow,
    Lake,
    LayerChoice,
    PropertyZone,
    River,
    Stream,
    Wall,
    Well,
)
from .shapes import Shape, Shapes, without_z
from .surface import Surface
from .time import Series

FEATURE_CLASSES: dict[str, type[Feature]] = {
    "fixed_heads": FixedHead,
    "wells": Well,
    "rivers": River,
    "drains": Drain,
    "general_heads": GeneralHead,
    "inflows": Inflow,
    "streams": Stream,
    "lakes": Lake,
    "barriers": Wall,
}
"""The features that become entries in cells. Zones change the properties instead."""
_CLASSES = {**FEATURE_CLASSES, "zones": PropertyZone}
ALL_LAYERS, NO_LAYER = -1, -2
"""In an array of features' layers, what stands for "all" and for None."""
OTHER_SERIES = {"streams": ("diversion_series",), "lakes": ("precipitation_series", "evaporation_series")}
_NOT_NUMBERS = (
    "name", "shape", "layer", "series", "stage_area", "_factors", "_on_terrain",
    *OTHER_SERIES["streams"], *OTHER_SERIES["lakes"],
)  # fmt: skip
LEVEL_FIELDS = {"fixed_heads": "head", "rivers": "stage", "drains": "level", "general_heads": "head"}
_SURFACE_FIELDS = {**LEVEL_FIELDS, "lakes": "bed_top"}


class FeatureError(InputError):
    """A fault in one field of one feature. It keeps its parts, so that a caller can point to its own source."""

    def __init__(self, table: FeatureTable, row: int, field: str, problem: str) -> None:
        self.kind, self.row, self.field, self.problem = table.kind, row, field, problem
        value = table.layers[row] if field == "layer" else table.numbers[field][row]
        term = table.term(field)
        found = tr("{field} is empty", field=term)
        if not np.isnan(value):
            found = tr("{field} is {value}", field=term, value=f"{value:g}")
        super().__init__(f"{table.label}, '{table.names[row]}': {found}{problem}.")


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """`numbers` has a column for each numeric field, with NaN for None. `series` indexes the model's, or is -1.

    `factors` has rows of (feature, x, y, factor). They say how a calibration has varied a conductance or a rate
    along a feature: on any grid, each cell takes the factor that is nearest to it.

    `surface` indexes the `surfaces` that stand for features' levels, or is -1. `on_terrain` marks the features whose
    levels were read from a terrain; their z is NaN where that had no value. Older model files have neither.

    `other_series` is as `series`, for each of the kind's `OTHER_SERIES`. `stage_areas` has rows of (lake, stage, area).
    """

    kind: str
    names: tuple[str, ...]
    shapes: Shapes
    numbers: dict[str, FloatArray]
    layers: IntArray
    series: IntArray
    factors: FloatArray
    surfaces: tuple[Surface, ...] = ()
    surface: IntArray | None = None
    on_terrain: BoolArray | None = None
    other_series: dict[str, IntArray] = dataclasses.field(default_factory=dict)
    stage_areas: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.names)

    @property
    def label(self) -> str:
        """The kind as messages name it."""
        return f"`{self.kind}`"

    def term(self, field: str) -> str:
        """A field as messages name it."""
        return f"`{_CLASSES[self.kind].__name__}.{field}`"

    def quoted(self, rows: IntArray | BoolArray) -> str:
        return quoted(self.names[row] for row in (np.flatnonzero(rows) if rows.dtype == bool else np.unique(rows)))

    def refuse(self, where: BoolArray, field: str, problem: str) -> None:
        """`problem` goes on from "pumping is 5", with its own punctuation first."""
        if where.any():
            raise FeatureError(self, int(where.argmax()), field, problem)


def surface_numbers(table: FeatureTable) -> IntArray:
    return np.full(len(table), -1) if table.surface is None else table.surface


def are_on_terrain(table: FeatureTable) -> BoolArray:
    return np.zeros(len(table), bool) if table.on_terrain is None else table.on_terrain


def number_fields(kind: str) -> list[str]:
    return [field.name for field in dataclasses.fields(_CLASSES[kind]) if field.name not in _NOT_NUMBERS]


def tabulate(kind: str, features: Sequence[Feature], series: list[Series]) -> FeatureTable:
    """The features' series are looked up in `series`, which gains those that it lacks."""
    factors = [np.zeros((0, 4))]
    for row, feature in enumerate(features):
        if not (isinstance(feature.name, str) and isinstance(feature.shape, Shape) and feature.shape.parts):
            raise InputError(f"{type(feature).__name__} {feature.name!r} needs a name and then a Shape.")  # english
        if (varied := getattr(feature, "_factors", None)) is not None:
            factors.append(np.insert(varied, 0, row, axis=1))
    levels = [getattr(feature, _SURFACE_FIELDS.get(kind, "name")) for feature in features]
    surfaces = {one: index for index, one in enumerate(dict.fromkeys(one for one in levels if type(one) is Surface))}
    return FeatureTable(
        kind,
        tuple(feature.name for feature in features),
        Shapes.pack(
            [without_z(one.shape) if type(level) is Surface else one.shape for one, level in zip(features, levels)]
        ),
        {field: _column(features, field, _SURFACE_FIELDS.get(kind)) for field in number_fields(kind)},
        np.array([layer_code(feature.name, getattr(feature, "layer", None)) for feature in features], np.int64),
        _series_column(features, "series", series),
        np.concatenate(factors),
        tuple(surfaces),
        np.array([surfaces[one] if type(one) is Surface else -1 for one in levels], np.int64) if surfaces else None,
        np.array([getattr(one, "_on_terrain", False) for one in features])
        if kind in ("rivers", "drains", "streams")
        else None,
        {field: _series_column(features, field, series) for field in OTHER_SERIES.get(kind, ())},
        _stage_areas(features) if kind == "lakes" else None,
    )


def _series_column(features: Sequence[Feature], field: str, series: list[Series]) -> IntArray:
    known, indices = {id(one): index for index, one in enumerate(series)}, np.full(len(features), -1)
    for row, feature in enumerate(features):
        if (own := getattr(feature, field, None)) is None:
            continue
        if not isinstance(own, Series):
            raise InputError(f"The {field} of '{feature.name}' is {own!r}. It must be a Series.")  # english
        if id(own) not in known:
            known[id(own)] = len(series)
            series.append(own)
        indices[row] = known[id(own)]
    return indices


def _stage_areas(lakes: Sequence[Feature]) -> FloatArray:
    found = [np.zeros((0, 3))]
    for row, lake in enumerate(lakes):
        if (given := getattr(lake, "stage_area", None)) is not None:
            pairs = numbers("stage_area", given)
            if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs) or not np.isfinite(pairs).all():
                raise InputError(f"The stage_area of '{lake.name}' needs rows of a stage and an area.")  # english
            found.append(np.insert(pairs[np.lexsort(pairs.T[::-1])], 0, row, axis=1))
    return np.concatenate(found)


def stage_area_of(table: FeatureTable, row: int) -> FloatArray:
    """From the lowest stage up. It is empty for a lake that has none."""
    return np.zeros((0, 2)) if table.stage_areas is None else table.stage_areas[table.stage_areas[:, 0] == row, 1:]


def _column(features: Sequence[Feature], field: str, level: str | None) -> FloatArray:
    """The field named as the `level` may hold surfaces."""
    values = np.full(len(features), np.nan)
    for row, feature in enumerate(features):
        if (value := getattr(feature, field)) is not None and not (field == level and type(value) is Surface):
            try:
                values[row] = value
            except (TypeError, ValueError):
                raise InputError(
                    f"The {field} of '{feature.name}' is {value!r}. It must be a number."
                ) from None  # english
    return values


def layer_code(name: str, layer: LayerChoice) -> int:
    if layer is None or layer == "all":
        return NO_LAYER if layer is None else ALL_LAYERS
    if not isinstance(layer, (int, np.integer)) or layer < 0:
        raise InputError(f"The layer of '{name}' is {layer!r}. It must be a whole number from 0, or 'all'.")  # english
    return int(layer)


def layer_choice(code: int) -> LayerChoice:
    return None if code == NO_LAYER else "all" if code == ALL_LAYERS else code


def features_of(table: FeatureTable, series: Sequence[Series | None], others: Sequence[Series] = ()) -> list[Feature]:
    """The reverse of `tabulate`. `series` has each feature's own, and `others` are what `other_series` index."""
    columns = {field: values.tolist() for field, values in table.numbers.items()}
    varied, features = set(table.factors[:, 0].tolist()), []
    surface, on_terrain = surface_numbers(table).tolist(), are_on_terrain(table).tolist()
    for row, (name, layer) in enumerate(zip(table.names, table.layers.tolist())):
        fields: dict[str, Any] = {
            field: values[row] for field, values in columns.items() if not math.isnan(values[row])
        }
        fields["layer"] = layer_choice(layer)
        if series[row] is not None:
            fields["series"] = series[row]
        if surface[row] >= 0:
            fields[_SURFACE_FIELDS[table.kind]] = table.surfaces[surface[row]]
        for field, indices in table.other_series.items():
            if 0 <= indices[row] < len(others):
                fields[field] = others[indices[row]]
        if table.stage_areas is not None and len(pairs := stage_area_of(table, row)):
            fields["stage_area"] = pairs
        if on_terrain[row]:
            fields["_on_terrain"] = True
        if row in varied:
            fields["_factors"] = table.factors[table.factors[:, 0] == row, 1:]
        features.append(_CLASSES[table.kind](name, table.shapes[row], **fields))
    return features


def nearest_factors(table: FeatureTable, rows: IntArray, points: FloatArray) -> FloatArray:
    """What `table.factors` holds for the features in these rows at these map points; 1 where it holds nothing."""
    found = np.ones(len(rows))
    for row in np.unique(table.factors[:, 0]):
        from scipy.spatial import cKDTree

        own = table.factors[table.factors[:, 0] == row]
        found[rows == row] = own[cKDTree(own[:, 1:3]).query(points[rows == row])[1], 3]
    return found
