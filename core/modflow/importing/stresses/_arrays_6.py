"""MODFLOW 6's recharge and evapotranspiration as arrays, and its time-array series."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator

import numpy as np

from ....arrays import AnyArray, FloatArray
from ....model.units import TIME
from .._layout import Layout
from .._loading import FloPyObject
from .._time_series import attribute, damaged_series, no_such_series, snapped, too_short
from ._lines import Lines, cells_in_layers, damaged
from ._lists_6 import auxiliary_columns, auxiliary_names, blocks_in_run, multiplied

_ARRAY_NAME = re.compile(r"\n *([a-z][^\s,]*)(?:[ ,]+timearrayseries[ ,]+([^\s,]+))?")
_ARRAYS = {"RCH": ("irch", "recharge"), "EVT": ("ievt", "surface", "rate", "depth")}


class _ArraySeries:
    def __init__(self, file: FloPyObject, layout: Layout) -> None:
        self._file, self._timeline, self._size = file, layout.timeline, layout.active[0].size
        self._keys = list(file.tas_array.get_active_key_dict())
        self._times = snapped(np.array(self._keys, float) * TIME.factor(layout.units), layout.timeline)
        self.name = "".join(attribute(file, "time_series_namerecord")[:1]).lower()
        self._method = "".join(attribute(file, "interpolation_methodrecord")[:1]).lower()
        self._factor = float([*attribute(file, "sfacrecord"), "1"][0])
        if self._method not in ("stepwise", "linear") or not self._keys or (np.diff(self._times) <= 0).any():
            raise damaged_series(file.filename)
        self._array = functools.lru_cache(2)(self._read)

    def _read(self, number: int) -> FloatArray:
        values = np.asarray(self._file.tas_array.get_data(self._keys[number], apply_mult=True), float).ravel()
        if len(values) not in (1, self._size):
            raise damaged_series(self._file.filename)
        return np.broadcast_to(values * self._factor, self._size)

    def mean(self, step: int) -> FloatArray:
        start, end, times = self._timeline.starts[step], self._timeline.ends[step], self._times
        if start < times[0] or end > times[-1]:
            raise too_short(self.name, self._file.filename)
        if start == end:
            return self._at(start)
        edges = np.unique(np.clip(times, start, end))
        shares, middles = np.diff(edges) / (end - start), (edges[:-1] + edges[1:]) / 2
        return np.asarray(sum(share * self._at(middle) for share, middle in zip(shares, middles)))

    def _at(self, time: float) -> FloatArray:
        number = int(np.searchsorted(self._times, time, side="right")) - 1
        earlier, since = self._array(number), time - self._times[number]
        if self._method == "stepwise" or not since:
            return earlier
        return np.asarray(earlier + (self._array(number + 1) - earlier) * since / np.diff(self._times)[number])


def array_lines(kind: str, package: FloPyObject, layout: Layout) -> Iterator[Lines]:
    """An array holds until a block gives another, except that each block zeroes the auxiliary ones and the series."""
    series = {one.name: one for one in (_ArraySeries(file, layout) for file in package.tas._packages)}
    (layers, *names), shape = _ARRAYS[kind], layout.active.shape[1:]
    fields = {**{name: name for name in names}, **auxiliary_columns(package)}
    cells = cells_in_layers(np.zeros(shape, np.int64), layout)
    columns: dict[str, FloatArray] = dict.fromkeys(fields, np.zeros(len(cells)))
    followed: dict[str, _ArraySeries] = {}
    for period, steps in blocks_in_run(package, layout):
        columns.update(dict.fromkeys(followed, np.zeros(len(cells))))
        given, followed = dict(_ARRAY_NAME.findall(package.period_blocks[period].body.lower())), {}
        if layers in given:
            cells = cells_in_layers(_array(package, layers, period, len(cells)).astype(int).reshape(shape), layout)
        for name, field in fields.items():
            if field not in given:
                columns[name] = columns[name] if name in names else np.zeros(len(cells))
            elif word := given[field].strip("'\""):
                if word not in series:
                    raise no_such_series(word, package.filename)
                followed[name] = series[word]
            else:
                columns[name] = _array(package, field, period, len(cells))
        for step in steps if followed else steps[:1]:
            columns.update({name: one.mean(step) for name, one in followed.items()})
            yield Lines(step, cells, None, multiplied(kind, columns))


def _array(package: FloPyObject, name: str, period: int, size: int) -> FloatArray:
    values: AnyArray | None
    if name in (auxiliary := auxiliary_names(package)):
        # FloPy gives none of a block's auxiliary arrays unless the block has them all.
        package.aux.get_data_prep(period)
        storage, number = package.aux._get_storage_obj(), auxiliary.index(name)
        values = storage.get_data(number, apply_mult=False)
        if values is not None:  # Asked for one array, it would leave out the FACTOR of one that is INTERNAL.
            values = values * (storage.layer_storage[(number,)].factor or 1.0)
    else:
        values = getattr(package, name).get_data(period, apply_mult=True)
    if not isinstance(values, np.ndarray) or values.size != size:
        raise damaged(package.filename, period)
    return values.astype(float).ravel()
