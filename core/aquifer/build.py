"""The library's way to build an aquifer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import ArrayLike, FloatArray
from ..errors import InputError
from ..language import tr
from ..log import Log, Messages, Progress, part_of
from ..model._given import numbers
from ..model.checks import check_model
from ..model.features import PropertyZone
from ..model.flow_model import CELL_PROPERTIES, Model
from ..model.geometry import geometry_of
from ..model.grid import Grid
from ..model.rules import NOT_NEGATIVE, RULES
from ..model.shapes import POLYGON, Shape, ring_area
from ..model.units import Units
from .builder import AquiferBuilder
from .flat_layers import fill_rows
from .values import LayerError, LayerValues, sublayer_counts

_METRES_AND_DAYS = Units()


@dataclass(frozen=True, eq=False)
class Layer:
    """One aquifer or aquitard, for `build_aquifer`: a hydrostratigraphic unit (Anderson, Woessner and Hunt, 2015).

    It starts where the layer above ends, and has either a `thickness` or the elevation of its `bottom`, in metres.
    The properties are those of `Model`, in metres and days. Each is a number, or a map of (row, column) with NaN where
    it is not known. Where it has neither level the layer is absent. `sublayers` splits it into that many equal parts.
    `confined`, unless it is None, overrides the model's `unconfined` for this layer.

    >>> gravel = Layer("Gravel", thickness=12.0, k=80.0, kv=8.0, porosity=0.2, sublayers=3)
    """

    name: str = ""
    thickness: ArrayLike | None = None
    bottom: ArrayLike | None = None
    k: ArrayLike | None = None
    kv: ArrayLike | None = None
    anisotropy: ArrayLike | None = None
    anisotropy_angle: ArrayLike | None = None
    porosity: ArrayLike | None = None
    ss: ArrayLike | None = None
    sy: ArrayLike | None = None
    initial_head: ArrayLike | None = None
    sublayers: int = 1
    confined: bool | None = None


def build_aquifer(
    grid: Grid,
    top: ArrayLike | None,
    layers: Sequence[Layer],
    zones: Iterable[PropertyZone] = (),
    domain: Shape | None = None,
    *,
    recharge: ArrayLike | None = None,
    et_rate: ArrayLike | None = None,
    et_depth: ArrayLike | None = None,
    et_surface: ArrayLike | None = None,
    unconfined: bool = True,
    units: Units = _METRES_AND_DAYS,
    progress: Progress | None = None,
) -> Model:
    """A model without boundaries, of `layers` stacked down from `top`, with `zones` painted over them in order.

    `top`, in metres, and the other arguments are as in `Model`: numbers or maps. Cells whose centres lie outside the
    polygons of `domain` are inactive, as are those with no top or K. A layer pinches out where its bottom rises above
    its top, or where it has no level and another layer goes on. What is assumed is said in the model's `notes` and
    `warnings`. Raises `InputError`.

    In a section the layers lie flat, from `top` or else from the grid's top, and take only numbers. A row that several
    share gets their mean K, and their KV in series (Freeze and Cherry, 1979). One layer with no thickness or bottom
    fills the section, and may have maps.

    >>> layers = [Layer("Sand", thickness=12.0, k=15.0, sublayers=2), Layer("Silt", bottom=0.0, k=0.1)]
    >>> channel = PropertyZone("Channel", Shape.polygon([(0, 0), (100, 0), (100, -200), (0, -200)]), k=80.0, layer=0)
    >>> model = build_aquifer(Grid(20, 30, 10.0, 10.0), 20.0, layers, [channel], recharge=5e-4)
    >>> model.bottom[:, 0, 0].tolist(), model.k[:, 0, 0].tolist()
    ([14.0, 8.0, 0.0], [80.0, 80.0, 0.1])
    """
    if not isinstance(layers, Sequence) or not layers or not all(isinstance(layer, Layer) for layer in layers):
        raise InputError("`layers` must be a list of one Layer or more.")  # english
    if not all(isinstance(layer.name, str) for layer in layers):
        raise InputError("A Layer's first field is its name. Give the others by keyword.")  # english
    if grid.section:
        values = LayerValues(grid, [""], np.ones(1, int))
    else:
        sublayers = sublayer_counts(numbers("sublayers", [layer.sublayers for layer in layers]))
        values = LayerValues(grid, [layer.name for layer in layers], sublayers)
    builder = AquiferBuilder(values, units, Messages(), part_of(progress, 0.0, 0.0))
    given = [_fields(layer, row, grid, builder.about("bottom")) for row, layer in enumerate(layers)]
    confined = np.array([_is_confined(layer, row) for row, layer in enumerate(layers)])
    if grid.section and (len(layers) > 1 or layers[0].thickness is not None or layers[0].bottom is not None):
        fill_rows(values, {**_flat_layers(top, given), "confined": confined}, "`layers`", builder.about("kv"))
    else:
        values.confined[:] = confined
        values.set("top", 0, _number_or_map("top", top, grid))
        for row, fields in enumerate(given):
            for name, value in fields.items():
                values.set(name, row, value)
    at_surface = {"recharge": recharge, "et_rate": et_rate, "et_depth": et_depth, "et_surface": et_surface}
    for name, areal in at_surface.items():
        value = _number_or_map(name, areal, grid)
        for layer in values.layers_served(name):
            values.set(name, layer, value)
    if zones := [zones] if isinstance(zones, PropertyZone) else list(zones):
        builder.paint(zones)
    if progress is not None:
        progress(0.5)
    model = builder.model(builder.stack(None if domain is None else _polygons(domain)), unconfined=unconfined)
    check_model(model, geometry_of(model))
    return model


def _number_or_map(name: str, given: ArrayLike | None, grid: Grid) -> FloatArray:
    values, shape = numbers(name, np.nan if given is None else given), (grid.rows, grid.columns)
    if values.shape not in ((), shape):
        raise InputError(f"`{name}` has the shape {values.shape}. Give one number, or a map of {shape}.")  # english
    return values


def _is_confined(layer: Layer, row: int) -> float:
    if layer.confined is None:
        return np.nan
    if not isinstance(layer.confined, (int, np.integer, np.bool_)) or layer.confined not in (0, 1):
        raise InputError(
            f"`layers`[{row}]: `Layer.confined` is {layer.confined!r}. It must be True, False or None."
        )  # english
    return float(layer.confined)


def _fields(layer: Layer, row: int, grid: Grid, log: Log) -> dict[str, FloatArray]:
    """The thickness comes before the bottom, which overrides it."""
    fields = {}
    for name in ("thickness", "bottom", *CELL_PROPERTIES):
        values = fields[name] = _number_or_map(f"Layer.{name}", getattr(layer, name), grid)
        rule = NOT_NEGATIVE if name == "thickness" else RULES[name]
        # A map's properties matter only in the active cells, where the model is checked.
        if (name == "thickness" or not values.ndim) and len(bad := values[~np.isnan(values) & ~rule.allows(values)]):
            raise LayerError(row, name, bad[0], tr(". It must be {wanted}", wanted=rule.wanted))
    if not np.isnan(fields["thickness"] + fields["bottom"]).all():
        log.warn(
            tr(
                "{layer}: {names} has both a thickness and a bottom. The bottom is used.",
                layer="`layers`",
                names=f"'{layer.name or f'layer {row + 1}'}'",
            )
        )
    return fields


def _flat_layers(top: ArrayLike | None, layers: Sequence[dict[str, FloatArray]]) -> dict[str, FloatArray]:
    level = numbers("top", np.nan if top is None else top)
    if level.ndim or any(value.ndim for fields in layers for value in fields.values()):
        raise InputError(
            "The layers of a section lie flat, so `top` and their fields must be numbers. Draw the rest as `zones`."
        )  # english
    return {"top": level[None], **{name: np.array([fields[name] for fields in layers]) for name in layers[0]}}


def _polygons(domain: Shape) -> list[Shape]:
    """Each outline with its holes, so that polygons which overlap do not cancel."""
    if not isinstance(domain, Shape) or domain.dimension != POLYGON:
        raise InputError("`domain` must be a Shape of one polygon or more.")  # english
    starts = [at for at, ring in enumerate(domain.parts) if at == 0 or ring_area(ring) > 0]
    return [Shape(POLYGON, domain.parts[start:stop]) for start, stop in zip(starts, [*starts[1:], len(domain.parts)])]
