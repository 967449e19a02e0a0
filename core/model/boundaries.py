"""Boundaries and barriers as entries in cells, which is what the solver reads."""

from __future__ import annotations

import dataclasses
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ..arrays import ArrayLike, BoolArray, FloatArray, IntArray, divide
from ..errors import InputError
from ._given import cell_list, name_list, numbers, one_each, whole_numbers
from .feature_table import FeatureTable, features_of, nearest_factors
from .features import Feature
from .grid import Grid, centres, plan_shape
from .period_values import PeriodValues
from .time import Series

ROUTED = ("streams", "lakes")
"""Their entries are the beds of the model's surface water, which has the rest of what they need."""
KINDS = ("fixed_heads", "wells", "rivers", "drains", "general_heads", "inflows", *ROUTED)
HEAD_DEPENDENT = ("rivers", "drains", "general_heads", *ROUTED)


@dataclass(frozen=True, eq=False)
class Origin:
    """The features that were placed on `grid` to give the entries from `first_entry` on, and what that had to report.

    `checksum` is that of the entries. Once a caller has changed those, the features no longer describe them.
    `scale` is what a calibration has since multiplied each entry's conductance or rate by.
    """

    table: FeatureTable
    grid: Grid
    first_entry: int
    checksum: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    scale: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Layering:
    """How the entries of drawn features follow the water through the layers. It holds for these `cells` alone.

    The entries of one `group`, 0 or more, come together from the top down. They are one well, or one place of a river,
    drain or general head. Such a place acts on the uppermost of its cells that its level reaches or, if `shared`, on
    all of them by their thickness below that level. The other fields are of wells: the part of the screen that is in
    the cell, and its length for each metre of that, which differs from 1 only in a section.
    """

    cells: IntArray
    group: IntArray
    shared: BoolArray
    screen_top: FloatArray
    screen_bottom: FloatArray
    reach: FloatArray
    radius: FloatArray
    skin: FloatArray

    @staticmethod
    def none(cells: IntArray) -> Layering:
        """For entries that stay in their cells."""
        count, missing = len(cells), np.broadcast_to(np.nan, len(cells))
        ones, zeros = np.broadcast_to(1.0, count), np.broadcast_to(0.0, count)
        return Layering(cells, np.full(count, -1), np.zeros(count, bool), missing, missing, ones, missing, zeros)

    def of(self, entries: IntArray) -> Layering:
        return Layering(**{name: values[entries] for name, values in vars(self).items()})


@dataclass(frozen=True, eq=False, init=False)
class Boundary:
    """One `kind` of boundary given as cells, with an entry for each cell of each feature.

    Most models are easier to make from features, with `add_features`, which gives them boundaries of this class.

    - `kind` is "fixed_heads", "wells", "rivers", "drains", "general_heads" or "inflows". They are the CHD, WEL, RIV,
      DRN, GHB and again WEL of MODFLOW 6 (Langevin and others, 2017).
    - `cells` has a row of (layer, row, column), from 0, for each entry.
    - `value` is the head, stage or level in metres; for wells the pumping in m³/d, where positive takes water out;
      for inflows the inflow in m³/d.
    - `conductance`, in m²/d, is needed by rivers, drains and general heads. `bed` is the base of a river's bed.
    - Where `series` is an index into `Model.series`, `weight` times that series is added to the value.
    - `feature` says which feature each entry is part of; by default each is its own. `names`, `conc` (of the water that
      it adds) and `points` (the map coordinates of a point, else NaN) have an element for each feature.
    - Entries with the same `split` of 0 or more share a rate or conductance by K, and calibration shares it anew.
    - `size` is the length or area that a conductance was given per, in the user's units.

    >>> Boundary("rivers", cells=[(0, 4, 0), (0, 4, 1)], value=12.0, conductance=50.0, bed=10.0).value.tolist()
    [12.0, 12.0]
    """

    kind: str
    cells: IntArray
    value: FloatArray
    conductance: FloatArray
    bed: FloatArray
    series: IntArray
    weight: FloatArray
    feature: IntArray
    names: tuple[str, ...]
    conc: FloatArray
    points: FloatArray
    split: IntArray
    size: FloatArray
    _origin: Origin | None = field(repr=False)
    _layering: Layering | None = field(repr=False)
    _by_period: PeriodValues | None = field(repr=False)

    def __init__(
        self,
        kind: str,
        cells: ArrayLike,
        value: ArrayLike,
        conductance: ArrayLike | None = None,
        bed: ArrayLike = -np.inf,
        series: ArrayLike = -1,
        weight: ArrayLike = 1.0,
        feature: ArrayLike | None = None,
        names: Sequence[str] = (),
        conc: ArrayLike = 0.0,
        points: ArrayLike | None = None,
        split: ArrayLike = -1,
        size: ArrayLike = 1.0,
        _origin: Origin | None = None,
        _layering: Layering | None = None,
        _by_period: PeriodValues | None = None,
    ) -> None:
        if kind not in KINDS:
            raise InputError(f"'{kind}' is not a kind of boundary. Choose one of: {', '.join(KINDS)}.")  # english
        count = len(cells := cell_list(cells))
        if conductance is None and kind in HEAD_DEPENDENT and count:
            raise InputError(
                f"A Boundary of {kind} needs a 'conductance' in m²/d; without one no water would pass. "
                "For a level that holds whatever the flow, use 'fixed_heads'."
            )  # english
        conductance = 0.0 if conductance is None else conductance
        feature = np.arange(count) if feature is None else feature
        stored = vars(self)
        stored.update(kind=kind, cells=cells, _origin=_origin, _layering=_layering, _by_period=_by_period)
        for name, given in {
            "value": value,
            "conductance": conductance,
            "bed": bed,
            "weight": weight,
            "size": size,
        }.items():
            stored[name] = one_each(name, numbers(name, given), count)
        for name, given in {"series": series, "feature": feature, "split": split}.items():
            stored[name] = one_each(name, whole_numbers(name, given), count).astype(np.int64, copy=False)
        names = name_list(names) or tuple(str(number + 1) for number in range(self.feature.max(initial=-1) + 1))
        places = np.full((len(names), 2), np.nan) if points is None else numbers("points", points)
        if places.size != 2 * len(names) or (places.ndim > 1 and places.shape[-1] != 2):
            raise InputError(f"'points' needs an (x, y) for each of the {len(names)} features.")  # english
        stored.update(names=names, conc=one_each("conc", numbers("conc", conc), len(names)))
        stored.update(points=places.reshape(len(names), 2).copy())


@dataclass(frozen=True, eq=False, init=False)
class Barriers:
    """Walls given as faces, as in MODFLOW's HFB (Hsieh and Freckleton, 1993). A `Wall` is easier to draw.

    Each `resistance`, in days, lies between one of `cells` and the next along an `axis`: 0 is down, 1 south, 2 east.

    >>> Barriers(cells=[(0, 0, 4), (0, 1, 4)], axis=2, resistance=100.0).axis.tolist()
    [2, 2]
    """

    cells: IntArray
    axis: IntArray
    resistance: FloatArray
    _origin: Origin | None = field(repr=False)

    def __init__(self, cells: ArrayLike, axis: ArrayLike, resistance: ArrayLike, _origin: Origin | None = None) -> None:
        count = len(cells := cell_list(cells))
        vars(self).update(
            cells=cells,
            axis=one_each("axis", whole_numbers("axis", axis), count).astype(np.int64, copy=False),
            resistance=one_each("resistance", numbers("resistance", resistance), count),
            _origin=_origin,
        )


Entries = TypeVar("Entries", Boundary, Barriers)


def checksum(entries: Boundary | Barriers) -> int:
    total = 0
    for values in (getattr(entries, one.name) for one in dataclasses.fields(entries)):
        if isinstance(values, np.ndarray):
            total = zlib.crc32(values.tobytes(), total)
        elif isinstance(values, (str, tuple)):
            total = zlib.crc32("\0".join(values).encode(errors="replace"), total)
    return total


def with_origin(entries: Entries, origin: Origin) -> Entries:
    """Marks the entries, as they are now, as the origin's."""
    return dataclasses.replace(entries, _origin=dataclasses.replace(origin, checksum=checksum(entries)))


def origin_of(entries: Boundary | Barriers, grid: Grid) -> Origin | None:
    """None where the entries were given as cells, or have been changed since they were placed."""
    origin = entries._origin
    return origin if origin is not None and origin.grid == grid and origin.checksum == checksum(entries) else None


def layering_of(boundary: Boundary) -> Layering:
    layering = boundary._layering
    return layering if layering and np.array_equal(layering.cells, boundary.cells) else Layering.none(boundary.cells)


def changing_entries(boundary: Boundary) -> BoolArray:
    """Those that follow a series, or differ between an imported model's stress periods."""
    by_period, entries = boundary._by_period, np.arange(len(boundary.cells))
    return (boundary.series >= 0) | (by_period is not None and by_period.columns_of(entries) >= 0)


def scaled_boundary(boundary: Boundary, factor: FloatArray | float, reshare: FloatArray | float = 1.0) -> Boundary:
    """Multiplies each entry's conductance or rate. `reshare` does too, but only moves it within a feature."""
    whole = factor * reshare
    if boundary.kind in HEAD_DEPENDENT:
        scaled = dataclasses.replace(boundary, conductance=boundary.conductance * whole)
    else:
        scaled = dataclasses.replace(boundary, value=boundary.value * whole, weight=boundary.weight * whole)
    if boundary._origin is None or (origin := origin_of(boundary, boundary._origin.grid)) is None:
        return scaled
    before = np.ones(len(boundary.cells)) if origin.scale is None else origin.scale
    return with_origin(scaled, dataclasses.replace(origin, scale=before * factor))


def kept_features(entries: Boundary | Barriers, grid: Grid, series: Sequence[Series]) -> list[Feature]:
    """The features behind the entries, with whatever a calibration has made of them."""
    if (origin := origin_of(entries, grid)) is None:
        return []
    table = origin.table
    own = [series[index] if 0 <= index < len(series) else None for index in table.series]
    if isinstance(entries, Boundary) and origin.scale is not None and (origin.scale != 1).any():
        table, mean = _with_scale(entries, origin, origin.scale)
        if entries.kind not in HEAD_DEPENDENT:
            own = [one and dataclasses.replace(one, values=one.values * by) for one, by in zip(own, mean)]
    return features_of(table, own, series)


def _with_scale(boundary: Boundary, origin: Origin, scale: FloatArray) -> tuple[FeatureTable, FloatArray]:
    """Each feature takes its mean factor, which is also returned, and keeps how the factor varies along it."""
    table, placed = origin.table, np.s_[origin.first_entry :]
    feature, scale = boundary.feature[placed] - (len(boundary.names) - len(table)), scale[placed]
    amount = (boundary.conductance if boundary.kind in HEAD_DEPENDENT else boundary.weight)[placed]
    mean = divide(np.bincount(feature, amount, len(table)), np.bincount(feature, amount / scale, len(table)))
    if boundary.kind == "streams":  # A short part of a split line may have no reach of its own.
        of_name = {name: factor for name, factor in zip(table.names, mean.tolist()) if factor}
        mean = np.where(mean == 0, [of_name.get(name, 0.0) for name in table.names], mean)
    mean[mean == 0] = 1.0
    in_model = np.ravel_multi_index(
        tuple(boundary.cells[placed].T), (boundary.cells.max(initial=0) + 1, *plan_shape(origin.grid))
    )
    keys, place = np.unique(
        np.stack([feature, in_model % (origin.grid.rows * origin.grid.columns)]), axis=1, return_inverse=True
    )
    place, points = place.ravel(), centres(origin.grid, keys[1])
    local = divide(np.bincount(place, amount), np.bincount(place, amount / scale)) / mean[keys[0]]
    local *= nearest_factors(table, keys[0], points)
    varies = np.isin(keys[0], keys[0][(abs(local - 1) > 1e-9) & (local > 0)])
    fitted = ("conductance", "bed_k") if boundary.kind in HEAD_DEPENDENT else ("pumping", "inflow")
    scaled = {name: values * mean if name in fitted else values for name, values in table.numbers.items()}
    factors = np.column_stack([keys[0], points, local])[varies]
    return dataclasses.replace(table, numbers=scaled, factors=factors), mean
