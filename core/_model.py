"""The description of an aquifer and its boundaries, in metres and days."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ._arrays import Array
from ._errors import InputError
from ._given import cell_list, name_list, numbers, sealed, whole_numbers
from ._grid import Grid, plan_shape
from ._time import Schedule, Series
from ._units import Units

KINDS = ("fixed_heads", "wells", "rivers", "drains", "general_heads", "inflows")
HEAD_DEPENDENT = ("rivers", "drains", "general_heads")
CELL_PROPERTIES = ("k", "kv", "anisotropy", "anisotropy_angle", "porosity", "ss", "sy", "initial_head")
SURFACE_PROPERTIES = ("top", "recharge", "et_rate", "et_depth")


def _spread(owner: object, name: str, length: int, kind: type) -> None:
    """Stores a field as an array with one element for each entry."""
    given = (numbers if kind is float else whole_numbers)(name, getattr(owner, name))
    try:
        values: Array = np.broadcast_to(given, (length,)).astype(kind)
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
    conductance: Array = None  # in m²/d; rivers, drains and general heads need it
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
        object.__setattr__(self, "cells", cell_list(self.cells))
        count = len(self.cells)
        if self.conductance is None:
            if self.kind in HEAD_DEPENDENT and count:
                raise InputError(
                    f"A Boundary of {self.kind} needs a 'conductance' in m²/d; without one no water would pass. "
                    "For a level that holds whatever the flow, use 'fixed_heads'."
                )  # english
            object.__setattr__(self, "conductance", 0.0)
        if self.feature is None:
            object.__setattr__(self, "feature", np.arange(count))
        for name in ("value", "conductance", "bed", "weight", "size", "series", "feature", "split"):
            _spread(self, name, count, np.int64 if name in ("series", "feature", "split") else float)
        names = name_list(self.names) or tuple(str(number + 1) for number in range(self.feature.max(initial=-1) + 1))
        object.__setattr__(self, "names", names)
        _spread(self, "conc", len(names), float)
        points = np.full((len(names), 2), np.nan) if self.points is None else numbers("points", self.points)
        if points.size != 2 * len(names) or (points.ndim > 1 and points.shape[-1] != 2):
            raise InputError(f"'points' needs an (x, y) for each of the {len(names)} features.")  # english
        object.__setattr__(self, "points", points.reshape(len(names), 2).copy())


@dataclass(frozen=True, eq=False)
class Barriers:
    """Resistances in days, each on the face between a cell and the next along an axis (0 is down, 1 south, 2 east)."""

    cells: Array
    axis: Array
    resistance: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", cell_list(self.cells))
        _spread(self, "axis", len(self.cells), np.int64)
        _spread(self, "resistance", len(self.cells), float)


@dataclass(frozen=True, eq=False)
class Model:
    """An aquifer system. A property is a number, a value for each layer, a map, or a map for each layer.

    `top`, `recharge`, `et_rate` and `et_depth` belong to the surface, so each is a number or a map. The model keeps
    copies of the arrays that it is given, and takes a masked value as NaN.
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
        bottom = numbers("bottom", self.bottom)
        layers = len(bottom) if bottom.ndim in (1, 3) else 1
        for name in ("bottom", *CELL_PROPERTIES):
            self._broadcast(name, (layers, *plan_shape(grid)), float)
        for name in SURFACE_PROPERTIES:
            self._keep_to_surface(name)
            self._broadcast(name, plan_shape(grid), float)
        self._broadcast("zones", self.shape, np.int32)
        names = name_list(self.layer_names) or tuple(f"layer {number + 1}" for number in range(layers))
        object.__setattr__(self, "layer_names", names)
        object.__setattr__(self, "layer_groups", tuple(self.layer_groups) or tuple(range(layers)))
        object.__setattr__(self, "zone_names", name_list(self.zone_names))
        for name in ("boundaries", "series"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    def _keep_to_surface(self, name: str) -> None:
        """A value for each layer would otherwise be spread over the columns, if there were as many of those."""
        values, layers = numbers(name, getattr(self, name)), len(self.bottom)
        if layers == 1 or values.ndim not in (1, 3) or len(values) != layers:
            return
        tops = values[:, None, None] if values.ndim == 1 else values
        fits = name == "top" and all(have in (1, need) for have, need in zip(tops.shape, self.shape))
        if not (fits and np.allclose(tops[1:], self.bottom[:-1], rtol=0, atol=1e-6, equal_nan=True)):
            why = "each lower layer starts where the one above ends" if name == "top" else "acts at the top"  # english
            raise InputError(
                f"'{name}' has a value for each of the {layers} layers, but {why}. Give one number, or a map of the "
                f"shape {self.shape[1:]}."
            )  # english
        object.__setattr__(self, name, tops[0])

    def _broadcast(self, name: str, shape: tuple[int, ...], kind: type) -> None:
        """Stores a read-only copy of full shape, which takes no memory along the axes that were not given."""
        if getattr(self, name) is None:
            return
        values = (numbers if kind is float else whole_numbers)(name, getattr(self, name))
        try:
            values = np.broadcast_to(values[:, None, None] if values.ndim == 1 and len(shape) == 3 else values, shape)
        except ValueError:
            raise InputError(f"'{name}' has the shape {values.shape}, which does not fit {shape}.") from None  # english
        object.__setattr__(self, name, sealed(values, kind))

    @property
    def shape(self) -> tuple[int, int, int]:
        """Layers, rows and columns."""
        return self.bottom.shape


def flat_cells(model: Model, cells: Array) -> Array:
    return np.ravel_multi_index(tuple(cells.T), model.shape)


def band_layers(model: Model) -> Array:
    """For each band of the model's maps, the user's layer from 0. A section is one band."""
    return np.array([0] if model.grid.section else model.layer_groups)
