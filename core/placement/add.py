"""Adds features to a model."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

import numpy as np

from ..arrays import AnyArray
from ..errors import InputError
from ..log import Messages, Progress, part_of
from ..model.boundaries import (
    ROUTED,
    Barriers,
    Boundary,
    Layering,
    Origin,
    kept_features,
    layering_of,
    origin_of,
    with_origin,
)
from ..model.checks import check_active_cells, check_kinds
from ..model.feature_table import FEATURE_CLASSES, FeatureError, FeatureTable, tabulate
from ..model.features import Feature, PropertyZone
from ..model.flow_model import Model, sources_of
from ..model.grid import Grid
from ..model.sources import Source
from ._boundaries import BoundaryPlacer
from ._checks import check_features
from ._surface_levels import as_meant
from ._walls import place_walls
from .layers import Placement
from .sources import check_sources, copy_of
from .surface_water.add import with_surface_water
from .terrain import ModelTop, screens_as_elevations
from .zones import with_zones


def add_features(model: Model, features: Iterable[Feature], progress: Progress | None = None) -> Model:
    """A copy of the model with the features placed on its grid, beside the features and boundaries that it has.

    Lines and polygons act by their exact length or area in each cell, so a feature means the same on any grid. To try
    a finer one, add `model.features` to an aquifer on that grid. What is left out or assumed is said in the new
    model's `notes` and `warnings`. Raises `InputError`. The boundaries are those of Langevin and others (2017).

    A `PropertyZone` is painted first, on the active cells. If it changes K, the model's features are placed anew, as
    wells and others are shared among the layers by K. A `Source` is kept for `solve_transport`, and flow ignores it.
    Each piece of a feature goes to a cell on its own side of every `Wall`, so a new wall also places them anew.

    >>> from phreatic.core import FixedHead, Grid, Model, Shape, Well, solve_flow
    >>> aquifer = Model(Grid(20, 30, 10.0, 10.0), k=15.0, top=20.0, bottom=0.0)
    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -200)]), head=12.0)
    >>> model = add_features(aquifer, [lake, Well("W1", Shape.point(205, -95), pumping=300.0)])
    >>> [feature.name for feature in model.features]
    ['Lake', 'W1']
    >>> round(float(solve_flow(model).boundary_flows["fixed_heads"].sum()))
    300
    """
    if not isinstance(model, Model):
        raise InputError(f"Features are added to a Model, not to a {type(model).__name__}.")  # english
    given = [features] if isinstance(features, Feature) else list(features)
    zones = [one for one in given if isinstance(one, PropertyZone)]
    by_kind = _by_kind([one for one in given if not isinstance(one, (PropertyZone, Source))])
    if zones:
        model = with_zones(model, zones, part_of(progress, 0.0, 0.0))
    if "barriers" in by_kind or any(zone.k is not None for zone in zones):
        by_kind = {one.kind: [] for one in model.boundaries if origin_of(one, model.grid)} | by_kind
    placement, series = Placement(model), list(model.series)
    check_active_cells(placement.usable)
    check_kinds(model)
    if sources := [one for one in given if isinstance(one, Source)]:
        check_sources(sources, Source, placement.layers)
        model = dataclasses.replace(model, _sources=(*sources_of(model), *map(copy_of, sources)))
    boundaries, barriers = {one.kind: one for one in model.boundaries}, model.barriers
    routed = {kind: by_kind.pop(kind) for kind in ROUTED if kind in by_kind}
    # Walls come first, as they decide the cells of all else.
    for number, (kind, new) in enumerate(sorted(by_kind.items(), key=lambda item: item[0] != "barriers")):
        old = barriers if kind == "barriers" else boundaries.get(kind)
        log, within = Messages(), part_of(progress, number / len(by_kind), (number + 1) / len(by_kind))
        own = [*(kept_features(old, model.grid, series) if old else ()), *new]
        table = as_meant(tabulate(kind, screens_as_elevations(own, ModelTop(model), log), series), placement, log)
        check_features(table, placement, log)
        if kind == "barriers":
            walls = place_walls(table, placement, log, within)
            barriers = _joined_barriers(barriers, walls, _origin(table, model.grid, log))
            placement = Placement(dataclasses.replace(model, barriers=barriers))
        else:
            placed = BoundaryPlacer(table, series, placement, log, within).place()
            boundaries[kind] = _joined_boundary(boundaries.get(kind), placed, _origin(table, model.grid, log))
    model = dataclasses.replace(model, boundaries=tuple(boundaries.values()), barriers=barriers, series=tuple(series))
    return with_surface_water(model, routed, placement, part_of(progress, 1.0, 1.0)) if routed else model


def field_faults(model: Model, features: Iterable[Feature]) -> list[FeatureError]:
    """What `add_features` would refuse in the features' fields: every field that is empty, and not just the first."""
    faults, placement, log = [], Placement(model), Messages()
    for kind, own in _by_kind(features).items():
        table = tabulate(kind, own, [])
        while True:
            try:
                check_features(table, placement, log)
                break
            except FeatureError as fault:
                faults.append(fault)
                if fault.field == "layer" or not np.isnan((values := table.numbers[fault.field])[fault.row]):
                    break
                values[np.isnan(values)] = 1.0
    return faults


def _origin(table: FeatureTable, grid: Grid, log: Messages) -> Origin:
    return Origin(table, grid, first_entry=0, checksum=0, notes=tuple(log.notes), warnings=tuple(log.warnings))


def _by_kind(features: Iterable[Feature]) -> dict[str, list[Feature]]:
    found: dict[type, list[Feature]] = {kind: [] for kind in FEATURE_CLASSES.values()}
    for feature in features:
        if type(feature) not in found:
            known = ", ".join(kind.__name__ for kind in (*found, Source, PropertyZone))
            raise InputError(f"A {type(feature).__name__} cannot be added. The features are: {known}.")  # english
        found[type(feature)].append(feature)
    return {name: found[kind] for name, kind in FEATURE_CLASSES.items() if found[kind]}


def _joined_barriers(old: Barriers | None, new: Barriers, origin: Origin) -> Barriers:
    """The new entries, after those of the old that were given as cells."""
    if old is None:
        return with_origin(new, origin)
    count = _given_entries(old, origin.grid)
    joined = _joined_arrays(old, new, count)
    barriers = Barriers(joined["cells"], joined["axis"], joined["resistance"])
    return with_origin(barriers, dataclasses.replace(origin, first_entry=count))


def _joined_boundary(old: Boundary | None, new: Boundary, origin: Origin) -> Boundary:
    """The new entries, after those of the old that were given as cells."""
    if old is None:
        return with_origin(new, origin)
    count, earlier = _given_entries(old, origin.grid), origin_of(old, origin.grid)
    named, joined = len(old.names) - (len(earlier.table) if earlier else 0), _joined_arrays(old, new, count)
    joined["feature"][count:] += named
    joined["split"][count:] += (old.split[:count].max(initial=-1) + 1) * (new.split >= 0)
    joined["conc"] = np.concatenate([old.conc[:named], new.conc])
    joined["points"] = np.concatenate([old.points[:named], new.points])
    layering = _joined_arrays(layering_of(old), layering_of(new), count)
    layering["group"][count:] += np.where(
        layering["group"][count:] < 0, 0, layering["group"][:count].max(initial=-1) + 1
    )
    names = old.names[:named] + new.names
    boundary = Boundary(
        old.kind, names=names, _origin=None, _layering=Layering(**layering), _by_period=old._by_period, **joined
    )
    return with_origin(boundary, dataclasses.replace(origin, first_entry=count))


def _given_entries(old: Boundary | Barriers, grid: Grid) -> int:
    return origin.first_entry if (origin := origin_of(old, grid)) else len(old.cells)


def _joined_arrays(old: object, new: object, count: int) -> dict[str, AnyArray]:
    arrays = {name: values for name, values in vars(old).items() if isinstance(values, np.ndarray)}
    return {name: np.concatenate([values[:count], getattr(new, name)]) for name, values in arrays.items()}
