"""Takes features out of a model's boundaries, whether they were drawn or given as cells."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping

import numpy as np

from ..aquifer._moved_water import Parts, rates_of, reaches_of
from ..arrays import BoolArray, IntArray
from ..model.boundaries import ROUTED, Barriers, Boundary, layering_of, origin_of
from ..model.flow_model import Model
from ..model.grid import Grid
from ..model.lake_details import LakeDetails
from ..model.rates import Rates
from ..model.shapes import Shapes
from ..model.surface_water import Lakes, Links, SurfaceWater
from ..model.well_controls import WellControls

GIVEN_WALLS = "barriers"
"""The name of all the walls that were given as faces, which have none of their own."""


def given_cells(boundary: Boundary, grid: Grid, without: Collection[str] = ()) -> Boundary | None:
    """The entries that were given as cells, but for those of these names."""
    entries, features = _kept(boundary, grid, without)
    if not len(entries):
        return None
    names, by_period = tuple(boundary.names[at] for at in np.flatnonzero(features)), boundary._by_period
    each = ("cells", "value", "conductance", "bed", "series", "weight", "split", "size")
    return Boundary(
        boundary.kind, feature=_renumbered(features)[boundary.feature[entries]], names=names,
        conc=boundary.conc[features], points=boundary.points[features], _layering=layering_of(boundary).of(entries),
        _by_period=by_period and dataclasses.replace(by_period, columns=by_period.columns_of(entries)),
        **{name: getattr(boundary, name)[entries] for name in each},
    )  # fmt: skip


def _kept(boundary: Boundary, grid: Grid, without: Collection[str]) -> tuple[IntArray, BoolArray]:
    origin = origin_of(boundary, grid)
    features = np.array([name not in without for name in boundary.names], bool)
    features[len(features) - (len(origin.table) if origin else 0) :] = False
    return np.flatnonzero(features[boundary.feature]), features


def _renumbered(is_kept: BoolArray) -> IntArray:
    return np.where(is_kept, np.cumsum(is_kept) - 1, -1)


def given_walls(barriers: Barriers | None, grid: Grid) -> Barriers | None:
    if barriers is None or (origin := origin_of(barriers, grid)) is None:
        return barriers
    own = np.s_[: origin.first_entry]
    return Barriers(barriers.cells[own], barriers.axis[own], barriers.resistance[own]) if origin.first_entry else None


def controls_without(controls: WellControls | None, names: Collection[str]) -> WellControls | None:
    if controls is None or not (kept := [at for at, name in enumerate(controls.names) if name not in names]):
        return None
    arrays = {name: one[..., kept] for name, one in vars(controls).items() if name not in ("names", "times")}
    return WellControls(names=tuple(controls.names[at] for at in kept), times=controls.times, **arrays)


def given_water(model: Model, without: Mapping[str, Collection[str]]) -> SurfaceWater | None:
    """The network of the streams and lakes that `given_cells` leaves. What flowed into the others leaves the model."""
    if (water := model._surface_water) is None:
        return None
    none = np.zeros(0, np.int64), np.zeros(len(water.lakes.stage), bool)
    found = {one.kind: _kept(one, model.grid, without.get(one.kind, ())) for one in model.boundaries}
    (reaches, _), (beds, lakes) = (found.get(kind, none) for kind in ROUTED)
    if not len(reaches) + len(beds):
        return None
    lakes = lakes[: len(water.lakes.stage)]
    node = _renumbered(np.append(np.isin(np.arange(len(water.reaches.length)), reaches), lakes))
    lines = water.reaches.lines and Shapes.pack([water.reaches.lines[at] for at in reaches]) if len(reaches) else None
    links = _links(water.links, node[water.links.source], node[water.links.target])
    if (details := water.lakes.details) is not None and links.outlet is not None:
        outlet = np.append(_renumbered(lakes[details.outlets.lake]), -1)
        links = dataclasses.replace(links, outlet=outlet[links.outlet])
    if returns := water.returns:
        moved = _links(returns.links, returns.links.source, node[returns.links.target])
        returns = dataclasses.replace(returns, links=moved) if len(moved.source) else None
    channels = dataclasses.replace(reaches_of(water.reaches, Parts(reaches, np.ones(len(reaches)))), lines=lines)
    return SurfaceWater(channels, _lakes(water.lakes, beds, lakes), links, returns)


def _links(old: Links, source: IntArray, target: IntArray) -> Links:
    kept = np.flatnonzero((source >= 0) & (target >= 0))
    outlet, rule = (None if one is None else one[kept] for one in (old.outlet, old.rule))
    return Links(source[kept], target[kept], old.share[kept], rates_of(old.rate, kept), outlet, rule)


def _lakes(old: Lakes, beds: IntArray, is_kept: BoolArray) -> Lakes:
    kept = np.flatnonzero(is_kept)
    details = _details(old.details, beds, is_kept) if old.details and len(kept) else None
    return Lakes(
        old.area[beds], rates_of(old.precipitation, kept), rates_of(old.evaporation, kept), rates_of(old.inflow, kept),
        old.stage[kept], old.outlet_level[kept], old.outlet_width[kept], details,
    )  # fmt: skip


def _details(old: LakeDetails, beds: IntArray, is_kept: BoolArray) -> LakeDetails:
    kept, number, outlets = np.flatnonzero(is_kept), _renumbered(is_kept), old.outlets
    own = np.flatnonzero(is_kept[outlets.lake])
    rates = {name: rates_of(one, own) for name, one in vars(outlets).items() if isinstance(one, Rates)}
    outlets = dataclasses.replace(
        outlets, lake=number[outlets.lake[own]], power=outlets.power[own], fade=outlets.fade[own], **rates  # type: ignore[arg-type]
    )  # fmt: skip
    joined = sills = None
    if old.joined is not None and old.sills is not None and (both := is_kept[old.joined].all(axis=1)).any():
        joined, sills = number[old.joined[both]], old.sills[both]
    return dataclasses.replace(
        old.of(beds, kept), outlets=outlets, status=rates_of(old.status, kept), held=rates_of(old.held, kept),
        joined=joined, sills=sills,
    )  # fmt: skip
