"""A well and its borehole log, and their checks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model.plausibility import doubts_of_values
from ..model.rules import FINITE, POSITIVE, RULES, ValueRule
from ..model.shapes import POINT, Shape
from ..model.units import LENGTH, Units

FEWEST_RINGS, FEWEST_SUBLAYERS = 10, 3  # the latter in each layer
_MOST_CELLS, _MOST_LAYERS = 2_000_000, 500
_USUAL_POROSITY = 0.25


@dataclass(frozen=True)
class BoreholeLayer:
    """A layer of a borehole log: its `thickness` in metres, and its horizontal and vertical conductivity in m/d.

    `head` is its undisturbed head, as an elevation in metres. A `screened` layer needs one; any other takes one between
    those above and below it. Without `kv` it is `k`, and without a `porosity` that is 0.25, each with a warning.
    Freeze and Cherry (1979) tabulate both properties.

    >>> sand = BoreholeLayer("sand", thickness=20, k=10, kv=1, porosity=0.3, head=-2, screened=True)
    """

    name: str
    thickness: float
    k: float
    kv: float | None = None
    porosity: float | None = None
    head: float | None = None
    screened: bool = False


@dataclass(frozen=True, eq=False)
class Borehole:
    """A well that takes `pumping` m³/d, or injects if that is negative, from flat `layers` listed from the top.

    `top` is the elevation of the first layer's top in metres, on the datum of the heads. These are undisturbed at
    `model_radius` metres, the radius of influence of Thiem (1906), and `recharge` m/d falls within it. `well_radius` is
    the borehole's at its screen, in metres. `shape` is the point that zones are drawn round, on a map in metres; by
    default the origin.

    >>> clay = BoreholeLayer("clay", thickness=5, k=0.001)
    >>> sand = BoreholeLayer("sand", thickness=20, k=10, head=98, screened=True)
    >>> borehole = Borehole("W1", [clay, sand], pumping=800, top=100, shape=Shape.point(500, -300))
    """

    name: str
    layers: Sequence[BoreholeLayer]
    pumping: float
    top: float = 0.0
    well_radius: float = 0.1
    model_radius: float = 1000.0
    recharge: float = 0.0
    shape: Shape | None = None

    def __post_init__(self) -> None:
        layers = tuple(self.layers) if np.iterable(self.layers) else ()
        if not layers or not all(isinstance(layer, BoreholeLayer) for layer in layers):
            raise InputError(f"The `layers` of '{self.name}' must be a list of one or more BoreholeLayer.")  # english
        object.__setattr__(self, "layers", layers)


@dataclass(frozen=True, eq=False)
class RadialModel:
    """A borehole that has been checked and completed. Its arrays have an element for each layer, from the top."""

    name: str
    layer_names: tuple[str, ...]
    thickness: FloatArray
    k: FloatArray
    kv: FloatArray
    porosity: FloatArray
    head: FloatArray
    screened: BoolArray
    pumping: float
    top: float
    well_radius: float
    model_radius: float
    recharge: float
    centre: FloatArray  # x and y on the map
    rings: int
    sublayers: int
    units: Units  # for messages

    def doubts(self) -> Iterator[str]:
        """Of values whose unit is probably wrong."""
        areal, pumping = {"recharge": abs(self.recharge)}, {self.name: abs(self.pumping)}
        return doubts_of_values(self.units, float(self.k.max()), areal, pumping)


def radial_model(borehole: Borehole, rings: int, sublayers: int, units: Units, log: Log) -> RadialModel:
    name, layers = borehole.name, borehole.layers
    _check_size(borehole, rings, sublayers)
    _check_well(borehole, units)
    thickness, k = _column(borehole, "thickness", POSITIVE), _column(borehole, "k", POSITIVE)
    kv, porosity = _column(borehole, "kv", POSITIVE), _column(borehole, "porosity", RULES["porosity"])
    kv, porosity = with_usual_properties(k, kv, porosity, log)
    screened = _screens(borehole)
    head = _heads(borehole, screened, borehole.top - np.cumsum(thickness), units, log)
    centre = np.zeros(2) if borehole.shape is None else borehole.shape.parts[0][0, :2].copy()
    return RadialModel(
        name, tuple(layer.name for layer in layers), thickness, k, kv, porosity, head, screened,
        pumping=float(borehole.pumping), top=float(borehole.top), well_radius=float(borehole.well_radius),
        model_radius=float(borehole.model_radius), recharge=float(borehole.recharge), centre=centre, rings=int(rings),
        sublayers=int(sublayers), units=units,
    )  # fmt: skip


def with_usual_properties(
    k: FloatArray, kv: FloatArray, porosity: FloatArray, log: Log
) -> tuple[FloatArray, FloatArray]:
    """`kv` and `porosity`, with a value wherever they have NaN."""
    for field, values, usual in (("kv", kv, "k"), ("porosity", porosity, f"{_USUAL_POROSITY:g}")):
        if empty := int(np.isnan(values).sum()):
            log.warn(
                tr(
                    "{layer}: {field} is empty in {count} row(s), where it is {value}.",
                    layer="`layers`",
                    field=field,
                    count=empty,
                    value=usual,
                )
            )
    return np.where(np.isnan(kv), k, kv), np.where(np.isnan(porosity), _USUAL_POROSITY, porosity)


def _check_size(borehole: Borehole, rings: int, sublayers: int) -> None:
    for name, count, least in (("rings", rings, FEWEST_RINGS), ("sublayers", sublayers, 1)):
        if not isinstance(count, Integral) or count < least:
            raise InputError(f"`{name}` is {count!r}. It must be a whole number from {least}.")  # english
    layers = len(borehole.layers)
    if layers > _MOST_LAYERS or rings * (sublayers + FEWEST_SUBLAYERS * layers) > _MOST_CELLS:
        raise InputError(
            tr(
                "'{well}' is past the limit of {layers} layers or {cells:,} cells. Use fewer `rings`.",
                well=borehole.name,
                layers=_MOST_LAYERS,
                cells=_MOST_CELLS,
            )
        )


def _check_well(borehole: Borehole, units: Units) -> None:
    name, shape = borehole.name, borehole.shape
    for field in ("pumping", "top", "well_radius", "model_radius", "recharge"):
        if not (isinstance(value := getattr(borehole, field), Real) and math.isfinite(value)):
            raise InputError(f"'{name}' has `{field}` {value!r}. It must be a finite number.")  # english
    if not borehole.pumping:
        raise InputError(f"'{name}' has no `pumping`. Give a rate that is not zero.")  # english
    if shape is not None and not (isinstance(shape, Shape) and shape.dimension == POINT and len(shape.parts) == 1):
        raise InputError(f"The `shape` of '{name}' must be one point, from Shape.point.")  # english
    if not 0 < borehole.well_radius < borehole.model_radius / 2:
        raise InputError(
            tr(
                "'{well}': `well_radius` is {inner} and `model_radius` {outer}. The first must be above zero, and far "
                "smaller.",
                well=name,
                inner=LENGTH.show(borehole.well_radius, units),
                outer=LENGTH.show(borehole.model_radius, units),
            )
        )


def _column(borehole: Borehole, field: str, rule: ValueRule) -> FloatArray:
    """A property of each layer, with NaN where an optional one is None or NaN."""
    given = [getattr(layer, field) for layer in borehole.layers]
    values = np.array(
        [one if isinstance(one, Real) else math.nan if one is None else -math.inf for one in given], float
    )
    left_out = np.isnan(values) & (field not in ("thickness", "k"))
    if (faulty := ~rule.allows(values) & ~left_out).any():
        at = faulty.argmax()
        layer = f"The layer '{borehole.layers[at].name}' of '{borehole.name}'"  # english
        raise InputError(f"{layer} has `{field}` {given[at]!r}. It must be {rule.wanted}.")  # english
    return values


def _screens(borehole: Borehole) -> BoolArray:
    for layer in borehole.layers:
        if layer.screened not in (True, False):
            raise InputError(f"'{layer.name}' has `screened` {layer.screened!r}. Give True or False.")  # english
    screened = np.array([layer.screened for layer in borehole.layers], bool)
    if not screened.any():
        raise InputError(
            tr(
                "{layer}: '{well}' has no screen. Set 'screened' to yes in at least one layer.",
                layer="`layers`",
                well=borehole.name,
            )
        )
    return screened


def _heads(borehole: Borehole, screened: BoolArray, bottoms: FloatArray, units: Units, log: Log) -> FloatArray:
    head = _column(borehole, "head", FINITE)
    known = ~np.isnan(head)
    if (missing := screened & ~known).any():
        raise InputError(
            tr(
                "`layers`: '{layer}' of '{well}' has no head. A screened layer needs its undisturbed head.",
                layer=borehole.layers[int(missing.argmax())].name,
                well=borehole.name,
            )
        )
    if not known.all():
        log.note(tr("{layer}: layers with no head take one between those above and below them.", layer="`layers`"))
        head = np.interp(np.arange(len(head)), np.flatnonzero(known), head[known])
    if not (head > bottoms)[screened].any():
        raise InputError(
            tr(
                "`layers`: '{layer}' of '{well}' has the head {head}, which leaves every screen dry. "
                "Heads are elevations, as `top` is.",
                layer=borehole.layers[int(screened.argmax())].name,
                well=borehole.name,
                head=LENGTH.show(head[screened.argmax()], units),
            )
        )
    return head
