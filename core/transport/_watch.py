"""What is looked at after every step: each cell's peak and first arrival, and whether a curve needs another point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._compile import kernel
from ..arrays import BoolArray, FloatArray, IntArray

_BEND = 0.006  # of its peak so far: a curve gets a point when it has left its last point's tangent by this
_FAINTEST = 1e-5  # of the highest concentration: the least peak that counts
_VALUE, _SLOPE, _TIME, _RECORDED_VALUE, _RECORDED_SLOPE, _RECORDED_TIME, _PEAK = range(7)


class Peaks(NamedTuple):
    peak: FloatArray
    arrival: FloatArray
    threshold: float


class Curves(NamedTuple):
    """Each curve is a weighted sum over cells, whose entries run from its `starts` to the next curve's."""

    starts: IntArray
    cells: IntArray
    weights: FloatArray
    course: FloatArray  # a row for each curve
    highest: FloatArray  # of one item: the highest concentration so far


@kernel
def new_peak(peaks: Peaks, cell: int, old: float, new: float, end: float, days: float) -> None:
    """For a cell that has gone from `old` to beyond its peak in the step to `end`."""
    peak, arrival, threshold = peaks
    if abs(new) >= threshold > abs(peak[cell]):
        arrival[cell] = end - days * (abs(new) - threshold) / max(abs(new) - min(abs(old), threshold), 1e-300)
    peak[cell] = new


@kernel
def _new_peaks(peaks: Peaks, wet: BoolArray, old: FloatArray, new: FloatArray, end: float, days: float) -> None:
    for cell in range(len(new)):
        if wet[cell] and abs(new[cell]) > abs(peaks.peak[cell]):
            new_peak(peaks, cell, old[cell], new[cell], end, days)


@kernel
def straying(curves: Curves, c: FloatArray, time: float) -> float:
    """Follows the curves to `time`. Above 1, one of them needs a point."""
    starts, cells, weights, course, highest = curves
    worst = 0.0
    for curve in range(len(course)):
        value = 0.0
        for at in range(starts[curve], starts[curve + 1]):
            value += weights[at] * c[cells[at]]
        if time > course[curve, _TIME]:
            course[curve, _SLOPE] = (value - course[curve, _VALUE]) / (time - course[curve, _TIME])
        course[curve, _VALUE], course[curve, _TIME] = value, time
        course[curve, _PEAK] = max(course[curve, _PEAK], abs(value))
        along = course[curve, _RECORDED_SLOPE] * (time - course[curve, _RECORDED_TIME])
        allowed = _BEND * max(course[curve, _PEAK], _FAINTEST * highest[0], 1e-300)
        worst = max(worst, abs(value - course[curve, _RECORDED_VALUE] - along) / allowed)
    return worst


class Watch:
    def __init__(self, size: int, threshold: float | None, curves: int) -> None:
        self.peaks = Peaks(np.zeros(size), np.full(size, np.nan), np.inf if threshold is None else float(threshold))
        none = np.zeros(0, np.int64)
        self.curves = Curves(np.zeros(curves + 1, np.int64), none, np.zeros(0), np.zeros((curves, 7)), np.zeros(1))
        self.strayed = False

    def restart(self) -> None:
        self.peaks.peak[:], self.peaks.arrival[:], self.curves.course[:], self.curves.highest[:] = 0.0, np.nan, 0.0, 0.0

    def follow(self, curve: IntArray, cells: IntArray, weights: FloatArray) -> None:
        """Gives the `curve` that each of the `cells` counts in."""
        order = np.argsort(curve, kind="stable")
        starts = np.searchsorted(curve[order], np.arange(len(self.curves.starts))).astype(np.int64)
        self.curves = self.curves._replace(starts=starts, cells=cells[order].astype(np.int64), weights=weights[order])

    def expect(self, c: FloatArray, high: float) -> None:
        """`high` is the concentration that is about to come, if that is known."""
        if len(self.curves.cells):
            self.curves.highest[0] = max(self.curves.highest[0], abs(c).max(), high if high < np.inf else 0.0)

    def note(self, wet: BoolArray, old: FloatArray, new: FloatArray, end: float, days: float) -> None:
        _new_peaks(self.peaks, wet, old, new, float(end), float(days))

    def after_step(self, wet: BoolArray, old: FloatArray, new: FloatArray, end: float, days: float) -> None:
        self.note(wet, old, new, end, days)
        self.expect(new, 0.0)
        self.strayed = straying(self.curves, new, float(end)) > 1

    def recorded(self, c: FloatArray, time: float) -> None:
        straying(self.curves, c, float(time))
        self.curves.course[:, _RECORDED_VALUE : _RECORDED_TIME + 1] = self.curves.course[:, : _TIME + 1]
        self.strayed = False
