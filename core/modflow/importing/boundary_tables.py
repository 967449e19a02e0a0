"""An imported model's boundaries as tables in its own units, with the fields that a flow run reads."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import FloatArray, IntArray, divide
from ...model.boundaries import HEAD_DEPENDENT, ROUTED, Barriers, Boundary, layering_of
from ...model.flow_model import Model, changes_of, flat_cells, surface_water_of
from ...model.grid import centres, from_cells, sizes_at
from ...model.period_values import AS_THE_MEAN
from ...model.shapes import chainage
from ...model.surface_water import Rates, SurfaceWater
from ...model.time import mean_over, start_time, value_in_step
from ...model.units import AREA, FLOW, LENGTH, SPEED, TIME

Columns = dict[str, FloatArray]

_VALUE_FIELDS = {
    "fixed_heads": "head", "wells": "pumping", "rivers": "stage", "drains": "level", "general_heads": "head",
    "inflows": "inflow", "streams": "bed_top", "lakes": "bed_top",
}  # fmt: skip


class BoundaryTable(NamedTuple):
    """A row for each entry, or for each well with a screen. Without `points` or `lines` its shape is its cell."""

    kind: str
    names: list[str]
    cells: IntArray
    columns: Columns
    points: FloatArray | None = None
    lines: list[FloatArray] | None = None


class Change(NamedTuple):
    """From `time`, in the model's unit, these `rows` of a table have the values in `columns`."""

    time: float
    rows: IntArray
    columns: Columns


class BoundaryValues:
    def __init__(self, model: Model, boundary: Boundary) -> None:
        self._model, self._boundary, self._water = model, boundary, surface_water_of(model)
        self._length, entries = LENGTH.factor(model.units), np.arange(len(boundary.cells))
        group = layering_of(boundary).group if boundary.kind == "wells" else np.full(len(entries), -1)
        self._is_screen = group >= 0
        starts = ~self._is_screen | (np.diff(group, prepend=-1) != 0)
        self._first, self._row = entries[starts], starts.cumsum() - 1
        self._lines = None
        self._size = np.prod(sizes_at(model.grid, flat_cells(model, boundary.cells)), axis=0) / self._length**2
        if boundary.kind == "streams" and self._water and (lines := self._water.reaches.lines) is not None:
            self._lines = [np.concatenate(lines[reach].parts)[:, :2] for reach in entries.tolist()]
            self._size = np.array([chainage(line)[-1] for line in self._lines]) * model.grid.map_unit / self._length

    def table(self) -> BoundaryTable:
        """What changes has its mean over the run."""
        model, boundary, first = self._model, self._boundary, self._first
        points = None
        if boundary.kind in ("wells", "inflows"):
            points = centres(model.grid, flat_cells(model, boundary.cells[first]))
        names = [boundary.names[feature] for feature in boundary.feature[first].tolist()]
        columns = {**self._at(None), **self._lasting()}
        return BoundaryTable(boundary.kind, names, boundary.cells[first], columns, points, self._lines)

    def changes(self) -> Iterator[Change]:
        """Each row that ever changes is given at the start, and again whenever it does."""
        if (schedule := self._model.schedule) is None:
            return
        start = start_time(schedule)
        times = np.unique(np.concatenate([[start], *(one.times for one in changes_of(self._model))]))
        before = first = self._at(start)
        is_listed = np.zeros(len(self._first), bool)
        for time in times[(times > start) & (times < schedule.duration)].tolist():
            now = self._at(time)
            same = [(now[name] == old) | (np.isnan(now[name]) & np.isnan(old)) for name, old in before.items()]
            rows = np.flatnonzero(~np.all(same, axis=0))
            for moment, some, columns in ((0.0, rows[~is_listed[rows]], first), (time, rows, now)):
                if len(some):
                    yield Change(moment / TIME.factor(self._model.units), some, _rows_of(columns, some))
            is_listed[rows], before = True, now

    def _at(self, time: float | None) -> Columns:
        boundary, units, by_period = self._boundary, self._model.units, self._boundary._by_period
        series, change = self._series_values(time), AS_THE_MEAN
        if by_period is not None and time is not None:
            change = by_period.of(by_period.row_at(time), np.arange(len(boundary.cells)))
        value = boundary.value + boundary.weight * (series[boundary.series] + change.value)
        field = _VALUE_FIELDS[boundary.kind]
        if boundary.kind in ("wells", "inflows"):
            return {field: np.bincount(self._row, value).astype(float) / FLOW.factor(units)}
        if boundary.kind not in HEAD_DEPENDENT:
            return {field: np.where(np.asarray(change.conductance) > 0, value, np.nan) / self._length}
        conductance = boundary.conductance * change.conductance * TIME.factor(units) / AREA.factor(units)
        columns = {field: value / self._length, "cond": divide(conductance, self._size), "cell_cond": conductance}
        if boundary.kind == "rivers":
            columns["bed"] = (boundary.bed + change.bed) / self._length
        if self._water is not None and boundary.kind in ROUTED:
            columns.update(self._routed_rates(self._water, series, time))
        return columns

    def _series_values(self, time: float | None) -> FloatArray:
        """With a last one of zero, for what follows no series."""
        model = self._model
        if time is None and model.schedule is not None:
            return np.array([*(mean_over(one, model.schedule.duration) for one in model.series), 0.0])
        return np.array([*(value_in_step(one, time or 0.0, time or 0.0, 0.0) for one in model.series), 0.0])

    def _routed_rates(self, water: SurfaceWater, series: FloatArray, time: float | None) -> Columns:
        def given(rates: Rates, unit: float) -> FloatArray:
            return rates.given(series, time) / unit

        flow, speed = FLOW.factor(self._model.units), SPEED.factor(self._model.units)
        if self._boundary.kind == "streams":
            return {"inflow": given(water.reaches.inflow, flow)}
        lakes, lake = water.lakes, self._boundary.feature
        return {
            "precipitation": given(lakes.precipitation, speed)[lake],
            "evaporation": given(lakes.evaporation, speed)[lake],
            "inflow": given(lakes.inflow, flow)[lake],
        }

    def _lasting(self) -> Columns:
        boundary, water, length = self._boundary, self._water, self._length
        if water is not None and boundary.kind == "streams":
            return {
                "bed_thick": (boundary.value - boundary.bed) / length, "width": water.reaches.width / length,
                "roughness": water.reaches.roughness, "length": water.reaches.length / length,
            }  # fmt: skip
        if water is not None and boundary.kind == "lakes":
            return {"stage": water.lakes.stage[boundary.feature] / length}
        if not self._is_screen.any():
            return {}
        layering, first = layering_of(boundary), self._first
        least, most = (extreme.reduceat(layering.skin, first) for extreme in (np.fmin, np.fmax))
        columns = {
            "screen_top": np.fmax.reduceat(layering.screen_top, first) / length,
            "screen_bot": np.fmin.reduceat(layering.screen_bottom, first) / length,
            "radius": layering.radius[first] / length,
            "skin": np.where(most - least < 1e-9, least, np.nan),
        }
        return {name: np.where(self._is_screen[first], values, np.nan) for name, values in columns.items()}


def _rows_of(columns: Columns, rows: IntArray) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def wall_table(model: Model, barriers: Barriers) -> BoundaryTable:
    """A line on each face. Those between layers have none, and are left out."""
    upright = barriers.axis > 0
    cells, is_east = barriers.cells[upright], barriers.axis[upright] == 2
    ends = np.stack([np.column_stack([is_east, ~is_east]), np.ones((len(cells), 2))], axis=1)
    lines = list(from_cells(model.grid, cells[:, None, [2, 1]] + ends))
    resistance = barriers.resistance[upright] / TIME.factor(model.units)
    names = [f"HFB {number + 1}" for number in range(len(cells))]  # english
    return BoundaryTable("barriers", names, cells, {"resistance": resistance}, lines=lines)
