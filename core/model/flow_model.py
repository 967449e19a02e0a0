"""The description of an aquifer and its boundaries, in metres and days."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Callable

import numpy as np

from ..arrays import ArrayLike, BoolArray, FloatArray, IntArray, compact
from ..errors import InputError
from ._given import filling, name_list, numbers, whole_numbers
from .aquifer_origin import AquiferOrigin, ModelArrays, kept_domain, kept_zones, valid_remarks
from .boundaries import ROUTED, Barriers, Boundary, Origin, kept_features, origin_of
from .features import Feature
from .formulation import Formulation
from .grid import Grid, plan_shape, row_edges
from .shapes import Shape
from .sources import Source
from .stacks import RasterStack
from .surface_water import SurfaceWater
from .time import Schedule, Series, step_ends
from .units import Units
from .well_controls import WellControls

CELL_PROPERTIES = ("k", "kv", "anisotropy", "anisotropy_angle", "porosity", "ss", "sy", "initial_head")
SURFACE_PROPERTIES = ("top", "recharge", "et_rate", "et_depth", "et_surface")
_METRES_AND_DAYS = Units()


@dataclass(frozen=True, eq=False, init=False)
class Model:
    """An aquifer system, with the equations of MODFLOW 6's Newton formulation (Langevin and others, 2017).

    A property is a number, a value for each layer, a map, or a map for each layer. Those of the surface are a number
    or a map. The model keeps a read-only copy of each, as (layer, row, column), and takes a masked value as NaN.

    - `top` (of the surface) and `bottom` are elevations in metres; `bottom` sets the number of layers. A section takes
      both from its grid. A cell whose top, bottom or `k` is NaN is inactive. One with no thickness is pinched out, and
      passes water up and down.
    - `k` and `kv` are the horizontal and vertical hydraulic conductivity in m/d; `kv` is `k` by default.
    - `anisotropy` is K across the main direction over K along it, and `anisotropy_angle` is that direction in degrees
      anticlockwise from east.
    - `porosity` is the effective porosity, `sy` the specific yield, and `ss` the specific storage in 1/m.
    - `recharge` and `et_rate` (of the surface) are in m/d. Evapotranspiration falls linearly from that rate at
      `et_surface`, or where that is NaN at the top, to nothing at `et_depth` metres below it. `recharge_series` is the
      index in `series` of factors on the recharge.
    - Either rate may be a `RasterStack`. That becomes `recharge_stack` or `et_stack`, and the rate its mean. The stack
      is always scaled, cell by cell, to the rate: to be rid of it, replace it by None.
    - `surface_leakance`, in 1/d, drains the water that rises above the top.
    - If `unconfined`, a cell is confined only while its head is above its top, except that the layers whose indices
      are in `confined_layers` always are.
    - With `perched`, water drains freely from a cell's base where the head below is under it, so that it can pond on
      a clay. Otherwise that head sucks it down, as in MODFLOW's Newton formulation.
    - With no `schedule` the model is steady. With one it starts from `initial_head`, or else from the steady state.
    - `boundaries` and `barriers` are given as cells. `add_features` makes them from wells, rivers and walls as they are
      drawn, which `features` then gives back.
    - `units` are those in which messages and exports show values.
    - `layer_groups` says for each layer which of the user's layers, from 0, it is a sublayer of. `zones` has an index
      into `zone_names` for each cell, or -1. Calibration estimates by these.

    `build_aquifer` makes a model from layers, zones and an outline.

    >>> model = Model(Grid(50, 80, 20.0, 20.0), k=[15.0, 0.01], top=20.0, bottom=[5.0, 0.0], recharge=5e-4)
    >>> model.shape
    (2, 50, 80)
    """

    grid: Grid
    k: FloatArray
    top: FloatArray
    bottom: FloatArray
    kv: FloatArray | None
    anisotropy: FloatArray
    anisotropy_angle: FloatArray
    porosity: FloatArray
    ss: FloatArray
    sy: FloatArray
    recharge: FloatArray
    et_rate: FloatArray
    et_depth: FloatArray
    initial_head: FloatArray | None
    unconfined: bool
    surface_leakance: float
    boundaries: tuple[Boundary, ...]
    barriers: Barriers | None
    schedule: Schedule | None
    series: tuple[Series, ...]
    recharge_series: int
    units: Units
    layer_names: tuple[str, ...]
    layer_groups: tuple[int, ...]
    zones: IntArray | None
    zone_names: tuple[str, ...]
    confined_layers: tuple[int, ...]
    perched: bool
    et_surface: FloatArray
    recharge_stack: RasterStack | None
    et_stack: RasterStack | None
    _origin: AquiferOrigin | None = field(repr=False)
    _sources: tuple[Source, ...] = field(repr=False)
    _surface_water: SurfaceWater | None = field(repr=False)
    _formulation: Formulation | None = field(repr=False)
    _recharge_cells: Boundary | None = field(repr=False)  # see areal_cells.py
    _et_cells: Boundary | None = field(repr=False)
    _confining_beds: tuple[int, ...] = field(repr=False)  # the layers that were not layers in an imported model
    _well_controls: WellControls | None = field(repr=False)

    def __init__(
        self,
        grid: Grid,
        k: ArrayLike,
        top: ArrayLike | None = None,
        bottom: ArrayLike | None = None,
        kv: ArrayLike | None = None,
        anisotropy: ArrayLike = 1.0,
        anisotropy_angle: ArrayLike = 0.0,
        porosity: ArrayLike = 0.25,
        ss: ArrayLike = 1e-5,
        sy: ArrayLike = 0.15,
        recharge: ArrayLike | RasterStack = 0.0,
        et_rate: ArrayLike | RasterStack = 0.0,
        et_depth: ArrayLike = 0.0,
        initial_head: ArrayLike | None = None,
        unconfined: bool = True,
        surface_leakance: float = 0.0,
        boundaries: Sequence[Boundary] = (),
        barriers: Barriers | None = None,
        schedule: Schedule | None = None,
        series: Sequence[Series] = (),
        recharge_series: int = -1,
        units: Units = _METRES_AND_DAYS,
        layer_names: Sequence[str] = (),
        layer_groups: Sequence[int] = (),
        zones: ArrayLike | None = None,
        zone_names: Sequence[str] = (),
        *,
        confined_layers: Sequence[int] = (),
        perched: bool = False,
        et_surface: ArrayLike = np.nan,
        recharge_stack: RasterStack | None = None,
        et_stack: RasterStack | None = None,
        _origin: AquiferOrigin | None = None,
        _sources: Sequence[Source] = (),
        _surface_water: SurfaceWater | None = None,
        _formulation: Formulation | None = None,
        _recharge_cells: Boundary | None = None,
        _et_cells: Boundary | None = None,
        _confining_beds: Sequence[int] = (),
        _well_controls: WellControls | None = None,
    ) -> None:
        if grid.section:
            edges = row_edges(grid)
            top, bottom = edges[0], edges[1:]
        if top is None or bottom is None:
            raise InputError("A model in plan needs a top and a bottom.")  # english
        bottoms = numbers("bottom", bottom)
        layers = len(bottoms) if bottoms.ndim in (1, 3) else 1
        shape, stored = (layers, *plan_shape(grid)), vars(self)
        of_cells = {
            "bottom": bottoms, "k": k, "kv": kv, "anisotropy": anisotropy, "anisotropy_angle": anisotropy_angle,
            "porosity": porosity, "ss": ss, "sy": sy, "initial_head": initial_head,
        }  # fmt: skip
        for name, given in of_cells.items():
            stored[name] = None if given is None else filling(name, numbers(name, given), shape)
        recharge, stored["recharge_stack"] = _mean_and_stack("recharge", recharge, recharge_stack, shape[1:])
        et_rate, stored["et_stack"] = _mean_and_stack("et_rate", et_rate, et_stack, shape[1:])
        for name, given in zip(SURFACE_PROPERTIES, (top, recharge, et_rate, et_depth, et_surface)):
            stored[name] = filling(name, self._of_the_surface(name, numbers(name, given)), shape[1:])
        stored.update(
            grid=grid,
            unconfined=unconfined,
            surface_leakance=surface_leakance,
            boundaries=tuple(boundaries),
            barriers=barriers,
            schedule=schedule,
            series=tuple(series),
            recharge_series=recharge_series,
            units=units,
            layer_names=name_list(layer_names) or tuple(f"layer {number + 1}" for number in range(layers)),
            layer_groups=tuple(layer_groups) or tuple(range(layers)),
            zones=None if zones is None else filling("zones", whole_numbers("zones", zones), shape, np.int32),
            zone_names=name_list(zone_names),
            confined_layers=_layer_indices(confined_layers, layers),
            perched=perched,
            _origin=_origin,
            _sources=tuple(_sources),
            _surface_water=_surface_water,
            _formulation=_formulation,
            _recharge_cells=_recharge_cells,
            _et_cells=_et_cells,
            _confining_beds=tuple(_confining_beds),
            _well_controls=_well_controls,
        )

    def _of_the_surface(self, name: str, values: FloatArray) -> FloatArray:
        """A value for each layer would otherwise be spread over the columns, if there were as many of those."""
        layers = len(self.bottom)
        if layers == 1 or values.ndim not in (1, 3) or len(values) != layers:
            return values
        tops = values[:, None, None] if values.ndim == 1 else values
        fits = name == "top" and all(have in (1, need) for have, need in zip(tops.shape, self.shape))
        if not (fits and np.allclose(tops[1:], self.bottom[:-1], rtol=0, atol=1e-6, equal_nan=True)):
            why = "each starts where the one above ends" if name == "top" else "it acts at the top"  # english
            raise InputError(
                f"'{name}' has a value for each of the {layers} layers, but {why}. Give one number, or a map of the "
                f"shape {self.shape[1:]}."
            )  # english
        return tops[0]

    @property
    def shape(self) -> tuple[int, int, int]:
        """Layers, rows and columns."""
        layers, rows, columns = self.bottom.shape
        return layers, rows, columns

    @property
    def features(self) -> tuple[Feature, ...]:
        """The features that were added, by kind. In a calibrated model they have the fitted values.

        A boundary has none if it was given as cells, or if its cells or values have been changed since, which
        gives a Python warning. The zones come last, with the values that their cells now hold: a property that
        has come to vary within one is None.
        """
        for entries in self._entries():
            if entries._origin is not None and origin_of(entries, self.grid) is None:
                kind = entries._origin.table.kind
                text = f"The cells of the {kind} have been changed, so their features are left out."  # english
                warnings.warn(text, stacklevel=2)
        placed = (one for entries in self._entries() for one in kept_features(entries, self.grid, self.series))
        return (*placed, *sources_of(self), *zones_of(self))

    @property
    def domain(self) -> Shape | None:
        """The outline's polygons as they were drawn, not merged. None without one, or once cells outside are active."""
        origin = aquifer_origin(self)
        return kept_domain(origin.domain, model_arrays(self)) if origin and origin.domain else None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed as the aquifer was built and the features were placed."""
        return (*self._remarks(warnings=False), *(text for origin in self._origins() for text in origin.notes))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was left out or changed in building and placing. `Flow.warnings` repeats it."""
        return (*self._remarks(warnings=True), *(text for origin in self._origins() for text in origin.warnings))

    def _remarks(self, *, warnings: bool) -> list[str]:
        origin = aquifer_origin(self)
        remarks = [one for one in origin.remarks if one.is_warning == warnings] if origin else []
        return list(dict.fromkeys(one.text for one in valid_remarks(remarks, model_arrays(self)))) if remarks else []

    def _entries(self) -> tuple[Boundary | Barriers, ...]:
        return self.boundaries if self.barriers is None else (*self.boundaries, self.barriers)

    def _origins(self) -> Iterator[Origin]:
        return (entries._origin for entries in self._entries() if entries._origin is not None)


def _mean_and_stack(
    name: str, given: ArrayLike | RasterStack, stack: RasterStack | None, shape: tuple[int, ...]
) -> tuple[ArrayLike, RasterStack | None]:
    rate, stack = (given.mean, given) if isinstance(given, RasterStack) else (given, stack)
    if stack is not None and (not isinstance(stack, RasterStack) or stack.mean.shape != shape):
        raise InputError(f"The stack of `{name}` must be a RasterStack of maps with the shape {shape}.")  # english
    if stack is not None and stack.mean.any() and not numbers(name, rate).any():
        raise InputError(f"`{name}` is 0, which would cancel its stack. Give the stack itself as `{name}`.")  # english
    return rate, stack


def aquifer_origin(model: Model) -> AquiferOrigin | None:
    """None for a model that was given as arrays, or has been moved to another grid."""
    return model._origin if model._origin is not None and model._origin.grid == model.grid else None


def model_arrays(model: Model) -> ModelArrays:
    """An aquifer is built with no K in its inactive cells."""
    properties = {name: getattr(model, name) for name in ("bottom", *CELL_PROPERTIES, *SURFACE_PROPERTIES)}
    active = np.broadcast_to(~np.isnan(compact(model.k)), model.shape)
    return ModelArrays(model.grid, properties, band_layers(model), active, model._confining_beds)


def zones_of(model: Model) -> list[Feature]:
    origin = aquifer_origin(model)
    return kept_zones(origin.zones, model_arrays(model), model.zone_names) if origin and origin.zones else []


def sources_of(model: Model) -> tuple[Source, ...]:
    """Those of solute. They are placed by each transport run, as it depends on the heads which cells they lie in."""
    return model._sources


def surface_water_of(model: Model) -> SurfaceWater | None:
    """None if the model has neither streams nor lakes, or they have been taken out of its boundaries."""
    return model._surface_water if any(one.kind in ROUTED for one in model.boundaries) else None


def _layer_indices(given: Sequence[int], layers: int) -> tuple[int, ...]:
    indices = tuple(given)
    if any(isinstance(index, (bool, np.bool_)) or index not in range(layers) for index in indices):
        raise InputError(
            f"'confined_layers' is {given}. It needs indices of layers, from 0 to {layers - 1}."
        )  # english
    return tuple(map(int, indices))


def flat_cells(model: Model, cells: IntArray) -> IntArray:
    return np.asarray(np.ravel_multi_index(tuple(cells.T), model.shape))


def band_layers(model: Model) -> IntArray:
    """For each band of the model's maps, the user's layer from 0. A section is one band."""
    return np.array([0] if model.grid.section else model.layer_groups)


def is_imported(model: Model) -> bool:
    return model._formulation is not None


def are_confining_beds(model: Model) -> BoolArray:
    """For each band of the model's maps. Such a bed is no part of the user's layer above it, and holds no feature."""
    return np.isin(np.arange(len(band_layers(model))), model._confining_beds)


def layer_spans(model: Model, layers: IntArray) -> tuple[IntArray, IntArray]:
    """The first and the last sublayer of each of these layers of the user's."""
    parent = np.array(model.layer_groups)
    last = np.searchsorted(parent, layers, "right") - 1
    return np.searchsorted(parent, layers), last - np.isin(last, model._confining_beds)


def stacks_of(model: Model) -> dict[str, RasterStack]:
    return {name: stack for name in ("recharge_stack", "et_stack") if (stack := getattr(model, name)) is not None}


def with_stacks(model: Model, change: Callable[[str, RasterStack], RasterStack]) -> Model:
    """`change` is given each stack and its field's name."""
    changed = {name: change(name, stack) for name, stack in stacks_of(model).items()}
    recharge, et = changed.get("recharge_stack"), changed.get("et_stack")
    return dataclasses.replace(model, recharge_stack=recharge, et_stack=et) if changed else model


def changes_of(model: Model) -> list[Series]:
    """All that changes in time: the model's series, and stepped ones with the times of its stacks and periods."""
    times = {name: stack.times for name, stack in stacks_of(model).items()}
    listed = {
        "recharge": model._recharge_cells,
        "et_rate": model._et_cells,
        **{one.kind: one for one in model.boundaries},
    }
    times.update({name: one._by_period.times for name, one in listed.items() if one and one._by_period is not None})
    if (water := surface_water_of(model)) is not None and len(routed := water.change_times()):
        times["streams"] = routed
    if model._well_controls is not None and len(model._well_controls.times) > 1:
        times["well_controls"] = model._well_controls.times
    return [*model.series, *(Series(name, own, own) for name, own in times.items())]


def model_times(model: Model) -> FloatArray:
    """Time zero and the end of every step."""
    return step_ends(model.schedule, changes_of(model)) if model.schedule else np.zeros(1)
