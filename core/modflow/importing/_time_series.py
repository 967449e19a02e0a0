"""MODFLOW 6's time series, as the value that it takes from them in each of its steps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import ArrayLike, FloatArray, IntArray, divide, sum_by
from ...errors import InputError
from ...language import tr
from ...model.units import TIME
from ._layout import Layout
from ._loading import FloPyObject
from ._timeline import Timeline

_NO_VALUE = 3.0e30
_METHODS = ("stepwise", "linear", "linearend")


class Column(NamedTuple):
    """Values in the files' units. Each is its number, plus one of the series in `table`, which is (step, series).

    The last series is all zeros, and stands for none.
    """

    numbers: FloatArray
    series: IntArray
    table: FloatArray
    owner: TimeSeries

    @property
    def changes(self) -> bool:
        return bool((self.series >= 0).any())

    def at(self, steps: int | slice | IntArray) -> FloatArray:
        """In one of MODFLOW's steps, or as (step, value) in several."""
        values = self.numbers + self.table[steps][..., self.series]
        if np.isnan(values).any():
            raise self.owner.too_short(int(self.series[np.nonzero(np.isnan(values))[-1][0]]))
        return np.asarray(values)


class TimeSeries:
    """Those of one package: `TimeSeries(package, layout).column(rows["stage"]).at(step)`."""

    def __init__(self, package: FloPyObject, layout: Layout) -> None:
        self._file, timeline = str(package.filename), layout.timeline
        self._sources: list[tuple[str, str]] = []
        found = []
        for file in getattr(getattr(package, "ts", None), "_packages", ()):
            for name, method, times, values in _series_in(file):
                self._sources.append((name, str(file.filename)))
                found.append(step_values(times * TIME.factor(layout.units), values, method, timeline))
        self._numbers = {name.lower(): number for number, (name, _) in enumerate(self._sources)}
        self._table = np.column_stack([*found, np.zeros(len(timeline.ends))])

    def column(self, given: ArrayLike) -> Column:
        """From numbers, or names of series, or both mixed."""
        values = np.atleast_1d(np.asarray(given))
        if values.dtype.kind in "fiu" and np.isfinite(values).all():
            return Column(values.astype(float), np.full(values.shape, -1), self._table, self)
        words, which = np.unique(values.astype(str), return_inverse=True)
        numbers, series = (np.array(one) for one in zip((0.0, -1), *map(self._meaning, words.tolist())))
        which = which.reshape(values.shape) + 1
        return Column(numbers[which], series[which], self._table, self)

    def too_short(self, series: int) -> InputError:
        return too_short(*self._sources[series])

    def _meaning(self, word: str) -> tuple[float, int]:
        try:
            if np.isfinite(number := float(word.lower().replace("d", "e"))):
                return number, -1
        except ValueError:
            pass
        if (series := self._numbers.get(word.strip("'\"").lower())) is None:
            raise no_such_series(word, self._file)
        return 0.0, series


def step_values(times: FloatArray, values: FloatArray, method: str, timeline: Timeline) -> FloatArray:
    """The mean over each step, or with "linearend" the value at its end. NaN where the series does not reach."""
    starts, ends = timeline.starts, timeline.ends
    times = snapped(times, timeline)
    if method == "linearend":
        return np.asarray(np.interp(ends, times, values, left=np.nan, right=np.nan))

    def value_at(when: FloatArray) -> FloatArray:
        earlier = np.maximum(np.searchsorted(times, when, side="right") - 1, 0)
        return values[earlier] if method == "stepwise" else np.asarray(np.interp(when, times, values))

    edges = np.union1d(np.append(starts, ends), np.clip(times, starts[0], ends[-1]))
    step, usual = np.searchsorted(ends, edges[1:]), value_at((starts + ends) / 2)
    # As a difference from the middle of the step, so that a value that stays the same does so exactly.
    beyond = sum_by(step, (value_at((edges[:-1] + edges[1:]) / 2) - usual[step]) * np.diff(edges), len(ends))
    means = np.where(starts < times[0], 0.0, usual + divide(beyond, ends - starts))
    return np.where(ends > times[-1], np.nan, means)


def snapped(times: FloatArray, timeline: Timeline) -> FloatArray:
    """Moves a time to the step's end that it misses only by rounding."""
    edges = np.append(0.0, timeline.ends)
    nearest = edges[np.searchsorted((edges[:-1] + edges[1:]) / 2, times)]
    return np.where(abs(nearest - times) <= 1e-8 * nearest, nearest, times)


def attribute(file: FloPyObject, *names: str) -> list[str]:
    """The words of whichever of these records a file of series has."""
    records = (getattr(file, name).get_data() for name in names)
    given = [word for record in records if record is not None for word in record[0]]
    return [str(word) for word in given if word is not None]


def _series_in(file: FloPyObject) -> Iterator[tuple[str, str, FloatArray, FloatArray]]:
    """The name, method, times and values of each."""
    names, rows = attribute(file, "time_series_namerecord"), file.timeseries.get_data()
    methods = [one.lower() for one in attribute(file, "interpolation_methodrecord")]
    methods = methods or [one.lower() for one in attribute(file, "interpolation_methodrecord_single")[:1]] * len(names)
    factors = attribute(file, "sfacrecord") or (attribute(file, "sfacrecord_single") or ["1"])[:1] * len(names)
    try:
        times, *columns = (np.asarray(rows[field], float) for field in rows.dtype.names[: len(names) + 1])
        scales = np.array(factors[: len(names)], float)
    except (AttributeError, TypeError, ValueError):
        raise damaged_series(file.filename) from None
    is_whole = min(len(columns), len(methods), len(scales)) >= len(names) and np.isfinite([times, *columns]).all()
    if not is_whole or set(methods[: len(names)]) - set(_METHODS) or (np.diff(times) < 0).any():
        raise damaged_series(file.filename)
    for name, method, scale, values in zip(names, methods, scales, columns):
        if (is_given := values != _NO_VALUE).any():
            yield name, method, times[is_given], values[is_given] * scale


def no_such_series(word: str, file: str) -> InputError:
    return InputError(
        tr(
            "{file} has '{word}' where a number or the name of one of its time series belongs. "
            "Check that the file is complete.",
            file=file,
            word=word,
        )
    )


def too_short(name: str, file: str) -> InputError:
    return InputError(
        tr(
            "The time series '{name}' in {file} does not cover the stress periods that use it. "
            "Check that the file is complete.",
            name=name,
            file=file,
        )
    )


def damaged_series(file: str) -> InputError:
    return InputError(
        tr(
            "{file} needs a method for each of its time series, times that rise, and values at each time. "
            "Check that the file is complete.",
            file=file,
        )
    )
