"""Warns where the flow to a feature, or through a wall, may be far from what the site was drawn to mean."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import FloatArray, strides
from ..language import tr
from ..model.boundaries import origin_of
from ..model.feature_table import NO_LAYER
from ..model.flow_model import Model, flat_cells
from ..model.geometry import Geometry
from ..model.grid import has_equal_cells, sizes_at
from ..placement.layers import MUCH_MORE_PERMEABLE
from ..ranks import by_share, serious
from ..words import quoted
from ._anisotropy import tensor
from ._network import Network
from ._stress_builder import StressBuilder

_NOTABLE = 0.1  # of the flow through the walls
_NOTABLE_SKIN = 0.3  # about 4 % of a usual drawdown
_VERY_OBLIQUE = 0.85  # the cross term squared, over the product of the other two: a ratio of 0.04 at 45°


def levels_under_wet_aquifers(
    model: Model, geometry: Geometry, builder: StressBuilder, head: FloatArray
) -> Iterator[str]:
    """A tunnel in a clay takes little of the water above it. A pit that is dug to the same level takes it all."""
    if model.grid.section or model.shape[0] == 1 or not model.unconfined:
        return
    for kind in ("fixed_heads", "drains", "general_heads"):
        if (placed := builder.placed.get(kind)) is None or (origin := origin_of(placed.boundary, model.grid)) is None:
            continue
        names, feature = placed.boundary.names, placed.boundary.feature[placed.entries]
        by_level = np.zeros(len(names), bool)
        by_level[len(names) - len(origin.table) :] = origin.table.layers == NO_LAYER
        entries = np.flatnonzero(by_level[feature] & builder.acting.get(kind, True))
        layer, row, column = np.unravel_index(placed.cells[entries], model.shape)
        at = np.s_[:, row, column]
        is_wet = geometry.active[at] & (head.reshape(model.shape)[at] > geometry.bottom[at] + 0.1)
        is_above = np.arange(model.shape[0])[:, None] < layer
        missed = is_above & is_wet & (model.k[at] > MUCH_MORE_PERMEABLE * model.k[layer, row, column])
        if len(sealed := entries[missed.any(axis=0)]):
            yield tr(
                "{kind}: the level of {names} lies in a tight layer, so it hardly drains the wet, permeable layer "
                "above. If it is open to that layer, as a pit or a ditch is, give it that 'layer', or all layers.",
                kind=f"`{kind}`",
                names=quoted(names[index] for index in feature[sealed]),
            )


def steps_at_walls(model: Model, network: Network, head: FloatArray) -> Iterator[str]:
    """Above the lower water table, a wall is driven only by the head above each point of it (Dupuit, 1863)."""
    if model.barriers is None or not network.unconfined:
        return
    passed = excess = 0.0
    for axis in (1, 2):
        first = np.unique(flat_cells(model, model.barriers.cells[model.barriers.axis == axis]))
        first = first[network.conductance[axis][first] > 0]
        second = first + strides(model.shape)[axis]
        upper, lower = np.where(head[first] > head[second], (first, second), (second, first))
        bottom, thickness = network.bottom[upper], network.thickness[upper]
        per_metre, wet = network.conductance[axis][first] / thickness, np.clip(head[upper] - bottom, 0.0, thickness)
        passed += (per_metre * wet * (head[upper] - head[lower])).sum()
        to_top, to_bottom = (np.maximum(level - head[lower], 0.0) for level in (bottom + wet, bottom))
        excess += (per_metre * (to_top**2 - to_bottom**2) / 2).sum()
    if excess > _NOTABLE * (passed - excess) > 0:
        text = tr(
            "`barriers`: the water table steps down at the walls. As in MODFLOW, the whole step drives water through "
            "their wet height, so they pass about {percent:.0f} % more than at these heads they would in nature.",
            percent=100 * excess / (passed - excess),
        )
        yield by_share(text, excess / passed, serious_from=0.5)


def oblique_cones(model: Model, builder: StressBuilder) -> Iterator[str]:
    """Cells that grow with their distance from a well are never narrow beside its cone, however far it spreads."""
    if has_equal_cells(model.grid) or (wells := builder.placed.get("wells")) is None:
        return
    at = np.unravel_index(wells.cells, model.shape)
    north, east, cross = (np.broadcast_to(one, model.shape)[at] for one in tensor(model))
    if len(oblique := wells.entries[cross**2 > _VERY_OBLIQUE * north * east]):
        text = tr(
            "`wells`: the cone of {names} is narrow and lies aslant the rows and columns, which differ in size. The "
            "drawdown near it may be 10 % or more too small. Turn the grid to the `anisotropy_angle`.",
            names=quoted(wells.boundary.names[index] for index in wells.boundary.feature[oblique]),
        )
        yield serious(text)


def levels_in_long_cells(model: Model, builder: StressBuilder) -> Iterator[str]:
    """In anisotropic ground the radius of Peaceman (1983) is far from 0.14 of a long cell's diagonal."""
    if model.grid.section or (wells := builder.placed.get("wells")) is None:
        return
    at, (height, width) = np.unravel_index(wells.cells, model.shape), sizes_at(model.grid, wells.cells)
    north, east = (np.broadcast_to(one, model.shape)[at] for one in tensor(model)[:2])
    skin = np.log((north * width**2 + east * height**2) / ((north + east) * (width**2 + height**2) / 2)) / 2
    skin += np.log(np.sqrt(2 * (north + east)) / (np.sqrt(north) + np.sqrt(east)))
    is_long = np.maximum(height, width) > 1.5 * np.minimum(height, width)
    if (wrong := is_long & (abs(skin) > _NOTABLE_SKIN) & ~np.isnan(wells.layering.radius)).any():
        yield tr(
            "`wells`: {names} lies in a long cell in anisotropic ground, so the level in it is out by as much as a "
            "skin of {skin:.1f} would make it. Use `refine` to give it a square cell.",
            names=quoted(wells.boundary.names[index] for index in wells.boundary.feature[wells.entries[wrong]]),
            skin=float(abs(skin[wrong]).max()),
        )
