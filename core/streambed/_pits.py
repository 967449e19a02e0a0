"""Finds the single pits in a terrain along a channel, which would drag down the stage of all below them."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ._drainage import LONG

# The longest pit in metres, and its least depth. A long hollow may well be the channel, unless it is deep.
_KINDS = ((30.0, 0.1), (120.0, 2.0))
_FEWEST_PIXELS = 2  # that a pit may be long
_NEAR, _MOST_ALIKE = 5, 3  # lengths of a pit; and the dips, itself included, that may lie so near
LOOK_AHEAD = LONG + _KINDS[-1][0]


def pits(distances: FloatArray, levels: FloatArray, pixel: float) -> BoolArray:
    """Of levels in the order of the flow. Dips that recur are no pits: there the line meets the true channel."""
    found = np.zeros(len(levels), bool)
    for length, least in _KINDS:
        rest = np.flatnonzero(~found)
        if len(rest) > 2 and (levels[rest] - np.minimum.accumulate(levels[rest])).max() > least:
            found[rest] = _pits(distances[rest], levels[rest], max(length, _FEWEST_PIXELS * pixel), least)
    return found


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
