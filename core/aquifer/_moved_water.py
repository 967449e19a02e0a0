"""Moves the streams and lakes that were given as cells to another grid. A reach becomes several, one after another."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.surface_water import UP_TO, Changes, Lakes, Links, Rates, Reaches, Returns, SurfaceWater

_ALONG_THE_REACH = ("lateral", "on_surface")


class Parts(NamedTuple):
    """For each new entry of a boundary, the old one that it is a `share` of. Those of one `entry` come together."""

    entry: IntArray
    share: FloatArray


NO_PARTS = Parts(np.zeros(0, np.int64), np.zeros(0))


def moved_water(water: SurfaceWater, streams: Parts, lakes: Parts) -> SurfaceWater:
    return SurfaceWater(reaches_of(water.reaches, streams), _lakes(water.lakes, lakes), _links(water, streams.entry))


def moved_returns(water: SurfaceWater, reach: IntArray, entry: IntArray, cells: IntArray) -> Returns | None:
    """`reach` has the old reach of each new one. Each of the new `cells` lies in the old one that is its `entry`."""
    if (old := water.returns) is None:
        return None
    target = np.searchsorted(np.append(reach, np.arange(len(water.reaches.length), water.nodes)), old.links.target)
    return Returns(old.kinds[entry], cells, old.place[entry], dataclasses.replace(old.links, target=target))


def rates_of(rates: Rates, entry: IntArray, factor: FloatArray | float = 1.0) -> Rates:
    factors, changes = np.broadcast_to(factor, len(entry)), None
    if rates.changes is not None:
        column = np.full(len(rates.value), -1)
        column[rates.changes.entries] = np.arange(len(rates.changes.entries))
        own = np.flatnonzero(column[entry] >= 0)
        changes = Changes(rates.changes.times, own, rates.changes.table[:, column[entry[own]]] * factors[own])
    return Rates(rates.value[entry] * factors, np.where(factors == 0, -1, rates.series[entry]), changes)


def reaches_of(old: Reaches, parts: Parts) -> Reaches:
    entry, share = parts
    if (hydraulics := old.hydraulics) is not None:
        rates = {name: one for name, one in vars(hydraulics).items() if isinstance(one, Rates)}
        moved = {name: rates_of(one, entry, share if name in _ALONG_THE_REACH else 1.0) for name, one in rates.items()}
        hydraulics = dataclasses.replace(hydraulics, **moved)  # type: ignore[arg-type]
    inflow = rates_of(old.inflow, entry, 1.0 * (np.diff(entry, prepend=-1) != 0))
    return Reaches(
        old.length[entry] * share, old.width[entry], old.slope[entry], old.roughness[entry], inflow, None, hydraulics
    )


def _lakes(old: Lakes, parts: Parts) -> Lakes:
    details = old.details and dataclasses.replace(old.details, connections=old.details.connections.of(parts.entry))
    return dataclasses.replace(old, area=old.area[parts.entry] * parts.share, details=details)


def _links(water: SurfaceWater, reach: IntArray) -> Links:
    """The old ones come first, and so keep their numbers."""
    node = np.append(reach, np.arange(len(water.reaches.length), water.nodes))
    old, within = water.links, np.flatnonzero(np.diff(node) == 0)
    none = np.full(len(within), -1)
    return Links(
        np.append(np.searchsorted(node, old.source, "right") - 1, within),
        np.append(np.searchsorted(node, old.target), within + 1),
        np.append(old.share, np.ones(len(within))),
        Rates(np.append(old.rate.value, none * np.nan), np.append(old.rate.series, none), old.rate.changes),
        rule=None if old.rule is None else np.append(old.rule, np.full(len(within), UP_TO)),
        outlet=None if old.outlet is None else np.append(old.outlet, none),
    )
