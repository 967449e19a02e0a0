"""The description of an aquifer and its boundaries, in metres and days."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ._arrays import Array
from ._errors import InputError
from ._grid import Grid, plan_shape
from ._time import Schedule, Series
from ._units import Units

KINDS = ("fixed_heads", "wells", "rivers", "drains", "general_heads", "inflows")
HEAD_DEPENDENT = ("rivers", "drains", "general_heads")
CELL_PROPERTIES = ("k", "kv", "anisotropy", "anisotropy_angle", "porosity", "ss", "sy", "initial_head")
SURFACE_PROPERTIES = ("top", "recharge", "et_rate", "et_depth")


def _spread(owner: object, name: str, length: int, kind: type) -> None:
    """Stores a field as an array with one element for each entry."""
    try:
        values: Array = np.broadcast_to(np.asarray(getattr(owner, name), kind), (length,)).copy()
    except ValueError:
        raise InputError(f"'{name}' needs one number, or one for each of the {length} entries.") from None  # english
    object.__setattr__(owner, name, values)


@dataclass(frozen=True, eq=False)
class Boundary:
    """One kind of boundary, with an entry for each cell of each feature.

    `value` is the head, stage or level; for wells the pumping (positive takes water out); for inflows
    the inflow. Where `series` is an index into `Model.series`, `weight` times that series is added.
    `names`, `conc` and `points` have an element for each feature, which `feature` indexes.
    Entries with the same `split` of 0 or more share a rate or conductance by K, and calibration shares it anew.
    """

    kind: str
    cells: Array  # (layer, row, column)
    value: Array
    conductance: Array = 0.0
    bed: Array = -np.inf
    series: Array = -1
    weight: Array = 1.0
    feature: Array = None  # by default, each entry is a feature
    names: tuple[str, ...] = ()
    conc: Array = 0.0
    points: Array = None  # map coordinates of point features, NaN for the others
    split: Array = -1
    size: Array = 1.0  # the length or area that a conductance was given per, in the user's units

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"'{self.kind}' is not a kind of boundary. Choose one of: {', '.join(KINDS)}.")  # english
        object.__setattr__(self, "cells", np.asarray(self.cells, np.int64).reshape(-1, 3))
        count = len(self.cells)
        if self.feature is None:
            object.__setattr__(self, "feature", np.arange(count))
        for name in ("value", "conductance", "bed", "weight", "size", "series", "feature", "split"):
            _spread(self, name, count, np.int64 if name in ("series", "feature", "split") else float)
        names = tuple(self.names) or tuple(str(number + 1) for number in range(self.feature.max(initial=-1) + 1))
        object.__setattr__(self, "names", names)
        _spread(self, "conc", len(names), float)
        points = np.full((len(names), 2), np.nan) if self.points is None else np.asarray(self.points, float)
        object.__setattr__(self, "points", points.reshape(len(names), 2))


@dataclass(frozen=True, eq=False)
class Barriers:
    """Resistances in days, each on the face between a cell and the next along an axis (0 is down, 1 south, 2 east)."""

    cells: Array
    axis: Array
    resistance: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", np.asarray(self.cells, np.int64).reshape(-1, 3))
        _spread(self, "axis", len(self.cells), np.int64)
        _spread(self, "resistance", len(self.cells), float)


@dataclass(frozen=True, eq=False)
class Model:
    """An aquifer system. A property is a number, a value for each layer, a map, or a map for each layer.

    A cell whose top, bottom or `k` is NaN is inactive. One with no thickness is pinched out, and passes
    water up and down. A section takes `top` and `bottom` from its grid. `anisotropy` is K across the main
    direction over K along it, and `anisotropy_angle` that direction in degrees anticlockwise from east.
    """

    grid: Grid
    k: Array
    top: Array = None
    bottom: Array = None
    kv: Array = None  # by default, k
    anisotropy: Array = 1.0
    anisotropy_angle: Array = 0.0
    porosity: Array = 0.25
    ss: Array = 1e-5
    sy: Array = 0.15
    recharge: Array = 0.0
    et_rate: Array = 0.0
    et_depth: Array = 0.0
    initial_head: Array = None
    unconfined: bool = True
    surface_leakance: float = 0.0
    boundaries: tuple[Boundary, ...] = ()
    barriers: Barriers | None = None
    schedule: Schedule | None = None  # None is steady
    series: tuple[Series, ...] = ()
    recharge_series: int = -1  # an index into `series`, of factors on the recharge
    units: Units = field(default_factory=Units)
    layer_names: tuple[str, ...] = ()
    layer_groups: tuple[int, ...] = ()  # for each layer, the user's layer (from 0) that it is a sublayer of
    zones: Array = None  # an index into `zone_names` for each cell, -1 for none
    zone_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        grid = self.grid
        if grid.section:
            edges = (grid.north - np.arange(grid.rows + 1) * grid.cell_height) * grid.elevation_unit
            object.__setattr__(self, "top", edges[0])
            object.__setattr__(self, "bottom", edges[1:])
        if self.top is None or self.bottom is None:
            raise InputError("A model in plan needs a top and a bottom.")  # english
        layers = len(self.bottom) if np.ndim(self.bottom) in (1, 3) else 1
        for name in ("bottom", *CELL_PROPERTIES):
            self._broadcast(name, (layers, *plan_shape(grid)), float)
        for name in SURFACE_PROPERTIES:
            self._broadcast(name, plan_shape(grid), float)
        self._broadcast("zones", self.shape, np.int32)
        names = tuple(self.layer_names) or tuple(f"layer {number + 1}" for number in range(layers))
        object.__setattr__(self, "layer_names", names)
        object.__setattr__(self, "layer_groups", tuple(self.layer_groups) or tuple(range(layers)))
        for name in ("boundaries", "series", "zone_names"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    def _broadcast(self, name: str, shape: tuple[int, ...], kind: type) -> None:
        """Stores a read-only view of full shape, which takes no memory along the axes that were not given."""
        if getattr(self, name) is None:
            return
        values: Array = np.asarray(getattr(self, name), kind)
        try:
            values = np.broadcast_to(values[:, None, None] if values.ndim == 1 and len(shape) == 3 else values, shape)
        except ValueError:
            raise InputError(f"'{name}' has the shape {values.shape}, which does not fit {shape}.") from None  # english
        object.__setattr__(self, name, values)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Layers, rows and columns."""
        return self.bottom.shape


def flat_cells(model: Model, cells: Array) -> Array:
    return np.ravel_multi_index(tuple(cells.T), model.shape)


def band_layers(model: Model) -> Array:
    """For each band of the model's maps, the user's layer from 0. A section is one band."""
    return np.array([0] if model.grid.section else model.layer_groups)
