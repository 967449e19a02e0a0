"""Chooses the edges of a nest's layers, rows and columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, ranges

_RAMP = np.geomspace(1e-5, 2.0, 120)
_TIGHT = 0.05  # of a layer's KV: a neighbour with less lets little water pass the end of a screen
_LONG = 100  # times a zone's radius: beside such a screen the flow is level
_DEPTH_GROWTH, _MOST_ADDED = 0.5, 14


class Focus(NamedTuple):
    """A stretch of an axis, the size that is wanted along it, and how fast that grows with the distance from it."""

    low: float
    high: float
    finest: float
    growth: float


def graded(fixed: FloatArray, foci: Sequence[Focus], largest: float = 1.5) -> FloatArray:
    """Edges that include the `fixed` ones. No cell is more than `largest` times the size that is wanted."""
    low, high, finest, growth = np.array(foci).T[..., None]
    samples = np.concatenate(
        [fixed, (low - _RAMP).ravel(), (high + _RAMP).ravel(), np.linspace(fixed[0], fixed[-1], 500)]
    )
    at = np.unique(np.clip(samples, fixed[0], fixed[-1]))
    size = (finest + growth * np.maximum(np.maximum(low - at, at - high), 0.0)).min(axis=0)
    # The integral of one over the size counts the cells, and the edges cut it into equal parts.
    count = np.concatenate([[0.0], np.cumsum(np.diff(at) * 2 / (size[:-1] + size[1:]))])
    before = np.interp(fixed, at, count)
    parts = np.maximum(np.round(np.diff(before) + (1.5 - largest)), 1).astype(np.int64)
    stretch, place = ranges(parts)
    edges = np.interp(before[stretch] + place * (np.diff(before) / parts)[stretch], count, at)
    return np.append(np.where(place == 0, fixed[stretch], edges), fixed[-1])


def graded_along(edges: FloatArray, fixed: FloatArray, foci: Sequence[Focus], unit: float) -> FloatArray:
    """As `graded`, in the fractional rows or columns that have these `edges`, and with foci measured as those are.

    `unit` is the size of the larger cells.
    """
    at = np.interp(fixed, np.arange(len(edges)), edges) / unit
    scaled = [Focus(low / unit, high / unit, finest / unit, growth) for low, high, finest, growth in foci]
    # A graded model's own cells can each be too large, all the way out from the well.
    largest = 1.5 if np.ptp(np.diff(edges)) < 1e-9 else 1.1
    return np.interp(graded(at, scaled, largest), at, fixed)


def centred_on(edges: FloatArray, fixed: FloatArray, wells: FloatArray) -> FloatArray:
    """Moves the edges that are not `fixed`, so that each well in turn lies as near its cell's centre as it can.

    A well acts at that centre, however the cells round it grow. A strong one that is a few metres out turns the zones
    of its neighbours aside.
    """
    edges, is_free = edges.copy(), abs(edges[:, None] - fixed).min(axis=1) > 1e-9
    for well in wells.tolist():
        cell = int(np.searchsorted(edges[1:-1], well, "right"))
        sides = np.array([cell, cell + 1])
        away, moved = abs(edges[sides] - well), sides[is_free[sides]]
        if len(moved):
            half = away.mean() if len(moved) == 2 else max(away[~is_free[sides]][0], away.sum() / 20)
            limits = [(9 * edges[moved + side] + edges[moved]) / 10 for side in (-1, 1)]
            edges[moved] = np.clip(well + np.where(moved == cell, -half, half), *limits)
        is_free[sides] = False
    return edges


def well_interval(well: float, finest: float) -> tuple[float, float]:
    """Round the well and within its cell, with no sliver left between it and a side of that cell."""
    cell = int(well)
    low = min(max(well - finest / 2, cell), cell + 1 - finest)
    if low - cell < 0.3 * finest:
        return cell, cell + finest
    return (cell + 1 - finest, cell + 1) if cell + 1 - low < 1.3 * finest else (low, low + finest)


class Column(NamedTuple):
    """The layers at a well, from the top: their water's thickness, and their conductivities."""

    water: FloatArray
    k: FloatArray
    kv: FloatArray


def sublayers(column: Column, screen: tuple[float, float], radius: float) -> tuple[FloatArray, float]:
    """Graded towards each end of a screen that lies within an aquifer; and how far from the well that end is felt.

    The `screen` is in fractional layers. `radius` is that of the smallest zone. Distances are in metres.
    """
    whole, wet = np.arange(len(column.water) + 1.0), np.flatnonzero(column.water > 0)
    # Depths are stretched so that the ground is isotropic.
    depths = np.append(0.0, np.cumsum(np.where(column.water > 0, column.water * np.sqrt(column.k / column.kv), 0.0)))
    ends, foci, reach = np.interp(screen, whole, depths), [], 0.0
    split, length = np.zeros(len(column.water), bool), ends[1] - ends[0]
    for end, layer in zip(ends, (int(screen[0]), int(np.ceil(screen[1])) - 1)):
        tight = wet[column.kv[wet] < _TIGHT * column.kv[layer]]
        first, stop = tight[tight < layer].max(initial=-1) + 1, tight[tight > layer].min(initial=len(split))
        beyond = min(end - depths[first], depths[stop] - end)
        if beyond > 0.03 * length and length < _LONG * radius:
            foci.append(end)
            split[first:stop], reach = True, max(reach, 1.5 * (depths[stop] - depths[first]))
    if not foci:
        return whole, 0.0
    finest = max(min(length, radius) / 4, length / 40)
    inner = [end for end in foci if abs(depths - end).min() > 0.05 * finest]
    for growth in _DEPTH_GROWTH * 1.2 ** np.arange(12):
        edges = graded(np.union1d(depths, inner), [Focus(end, end, finest, growth) for end in foci])
        edges = np.setdiff1d(edges, depths)
        own = np.searchsorted(depths, edges) - 1
        added = (own + (edges - depths[own]) / np.diff(depths)[own])[split[own]]
        if len(added) <= _MOST_ADDED:
            break
    return np.union1d(whole, added), reach if len(added) else 0.0
