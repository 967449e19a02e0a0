"""Finds the single pits in a terrain along a channel, which would drag down the stage of all below them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ._drainage import DEEP_CUT, LONG


class Hollow(NamedTuple):
    """Its greatest length and its least depth in metres. It may always be so many `pixels` long."""

    length: float
    depth: float
    pixels: int


# Banks, trees and a line beside its channel all raise a reading. So a low one is believed, unless it is very low.
PIT, DIP = Hollow(120.0, DEEP_CUT, 2), Hollow(30.0, 0.5, 0)
_NEAR, _MOST_ALIKE = 5, 3  # lengths of a pit; and the dips, itself included, that may lie so near
LOOK_AHEAD = LONG + PIT.length


def pits(distances: FloatArray, levels: FloatArray, pixel: float, kind: Hollow) -> BoolArray:
    """Of levels in the order of the flow. Dips that recur are no pits: there the line meets the true channel."""
    if len(levels) < 3 or (levels - np.minimum.accumulate(levels)).max() <= kind.depth:
        return np.zeros(len(levels), bool)
    return _pits(distances, levels, max(kind.length, kind.pixels * pixel), kind.depth)


def _pits(distances: FloatArray, levels: FloatArray, length: float, least: float) -> BoolArray:
    filled, found = _filled(distances, levels, length), np.zeros(len(levels), bool)
    firsts, afters = np.flatnonzero(np.diff(filled > levels + 1e-6, prepend=False, append=False)).reshape(-1, 2).T
    if not len(firsts):
        return found
    deepest, places = np.maximum.reduceat(filled - levels, firsts), distances[firsts]
    for dip in np.flatnonzero(deepest > least).tolist():
        near = slice(*np.searchsorted(places, places[dip] + _NEAR * length * np.array([-1, 1])))
        if (abs(np.log2(deepest[near] / deepest[dip])) < 1).sum() > _MOST_ALIKE:
            continue
        # The ground before an embankment is a dip too, but it lies on the channel's fall to the ground beyond.
        first, after = firsts[dip], afters[dip]
        beyond = slice(after, np.searchsorted(distances, distances[after] + LONG, "right"))
        channel = np.full(after - first, levels[beyond].min())
        if first:
            rim, along = levels[:first].min(where=~found[:first], initial=np.inf), distances[first - 1]
            slope = min(((levels[beyond] - rim) / (distances[beyond] - along)).min(), 0.0)
            channel = rim + slope * (distances[first:after] - along)
        if (depths := channel - levels[first:after]).max() > least:
            found[first:after] = depths > 1e-6
    return found


def _filled(distances: FloatArray, levels: FloatArray, length: float) -> FloatArray:
    """Hollows up to that length are filled to their lower rim: a morphological closing (Serra, 1982)."""
    ends = np.searchsorted(distances, distances + length, "right")
    highest = _over_runs(np.maximum, levels, np.arange(len(levels)), ends)
    starts = np.searchsorted(distances, distances - length)
    return _over_runs(np.minimum, highest, starts, np.arange(len(levels)) + 1)


def _over_runs(pick: np.ufunc, values: FloatArray, first: IntArray, after: IntArray) -> FloatArray:
    return np.asarray(pick.reduceat(np.append(values, 0.0), np.stack([first, after], axis=1).ravel())[::2])
