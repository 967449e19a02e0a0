"""STR, the older package of streams (Prudic, 1989)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....arrays import AnyArray, FloatArray, IntArray
from ....errors import InputError
from ....language import tr
from ....model.grid import sizes_at
from ....model.surface_water import GIVEN_DEPTH, GIVEN_WHILE_FED, RECTANGLE, THRESHOLD
from ....model.units import FLOW, LENGTH, Quantity
from ....words import counted
from .._layout import Layout
from .._loading import FloPyObject
from ..findings import Findings
from ._links import SHARE, Routes
from ._package import (
    SECONDS,
    USUAL_ROUGHNESS,
    ReachValues,
    StreamPackage,
    check_reaches,
    outside_grid,
    recorded,
    roughness_factor,
)  # fmt: skip

_PLACE = ("k", "i", "j", "segment", "reach")


def keeps_its_reaches(package: FloPyObject, layout: Layout, findings: Findings) -> bool:
    given = package.segment_data
    if len(given) < len(layout.timeline.periods):
        raise InputError(
            tr("{file} ends before its last stress period. Check that the file is complete.", file=package.file_name[0])
        )
    lists = [
        package.stress_period_data.data.get(at) for at, one in given.items() if at == 0 or not np.array_equal(one, -1)
    ]
    if all(isinstance(one, np.ndarray) and np.array_equal(_places(one), _places(lists[0])) for one in lists):
        return True
    findings.refused("STR", tr("Its reaches are not the same in every stress period."))
    return False


def _places(rows: AnyArray) -> IntArray:
    return np.column_stack([rows[name] for name in _PLACE]).astype(np.int64)


class Str:
    """`read` fills `diversions` and `shares`."""

    def __init__(self, package: FloPyObject, layout: Layout, findings: Findings) -> None:
        self._package, self._layout, self._findings = package, layout, findings
        self._file, self._rows = str(package.file_name[0]), package.stress_period_data.data[0]
        self.count, self._segment = len(self._rows), np.asarray(self._rows["segment"], np.int64) - 1
        is_start = np.asarray(self._rows["reach"] <= 1)
        check_reaches(
            self._file, "SEG", (np.diff(self._segment, prepend=-1) != is_start) | (self._segment >= package.nss)
        )
        self._starts = np.flatnonzero(is_start)
        self._ends = np.append(self._starts[1:], self.count) - 1
        self._by_manning = package.icalc > 0
        self._factor = roughness_factor("STR", float(package.const), layout, findings) if self._by_manning else 1.0
        self.diversions: list[Routes] = []
        self.shares: list[Routes] = []

    def read(self) -> StreamPackage:
        cells, rows, grid = _places(self._rows)[:, :3], self._rows, self._layout.grid
        check_reaches(self._file, "LAYER, ROW, COL", outside_grid(cells, self._layout))
        values = recorded(self._steps(), self._layout)
        text = tr(
            "It has {reaches} in {segments}.",
            reaches=counted(self.count, "stream cell"), segments=counted(len(self._starts), "segment"),
        )  # fmt: skip
        self._findings.imported("STR", text)
        length = np.sqrt(np.multiply(*sizes_at(grid, cells[:, 1] * grid.columns + cells[:, 2])))  # STR has none.
        roughness = rows["rough"].astype(float) * self._factor if self._by_manning else 0 * length + USUAL_ROUGHNESS
        slope = rows["slope"].astype(float) if self._by_manning else 0 * length
        return StreamPackage(
            cells, np.char.add("STR ", (self._segment + 1).astype(str)), length, slope, roughness, values
        )

    def _steps(self) -> Iterator[tuple[int, ReachValues]]:
        for period, step in enumerate(self._layout.timeline.first_steps.tolist()):
            if isinstance(segments := self._package.segment_data[period], np.ndarray):
                rows = self._package.stress_period_data.data[period]
                yield step, self._values(rows, self._route(step, rows, segments[: len(self._starts)]))

    def _route(self, step: int, rows: AnyArray, segments: AnyArray) -> AnyArray:
        """Gives the inflow of each segment, which is -1 where other segments feed it."""
        flow, starts, ends = self._layout.converted(rows["flow"][self._starts], FLOW), self._starts, self._ends
        count = len(starts)
        table = np.column_stack([segments[name] for name in segments.dtype.names or ()]).astype(np.int64)
        table[:, self._package.ntrib : -1], table[:, -1] = 0, table[:, -1] * (self._package.ndiv > 0)
        check_reaches(self._file, "ITRIB, IUPSEG", table.max(axis=1)[self._segment] > count)
        taking = np.flatnonzero((table[:, -1] > 0) & (flow >= 0))
        source, target = ends[table[taking, -1] - 1], starts[taking]
        self.diversions.append(Routes(step, source, target, THRESHOLD, flow[taking]))
        joined, column = np.nonzero((table[:, :-1] > 0) & (flow < 0)[:, None])
        inside = np.setdiff1d(np.arange(self.count), ends)
        source, target = np.append(inside, ends[table[joined, column] - 1]), np.append(inside + 1, starts[joined])
        check_reaches(self._file, "ITRIB", np.bincount(source, minlength=self.count) > 1)
        self.shares.append(Routes(step, source, target, SHARE, 1.0))
        flow = np.maximum(flow, 0.0)
        flow[taking] = flow[joined] = -1
        return flow

    def _values(self, rows: AnyArray, flow: AnyArray) -> ReachValues:
        convert = self._layout.converted
        none: FloatArray = np.zeros(self.count)
        inflow, rule, conveyance, width = none.copy(), none + GIVEN_WHILE_FED, none, none + 1.0
        inflow[self._starts] = np.maximum(flow, 0.0)
        top, stage = convert(rows["stop"], LENGTH), convert(rows["stage"], LENGTH)
        if self._by_manning:
            for name in ("width", "slope", "rough"):
                check_reaches(self._file, name.upper(), ~(rows[name] > 0))
            width, stage, rule = convert(rows["width"], LENGTH), top, none + RECTANGLE
            conveyance = SECONDS * width * np.sqrt(rows["slope"].astype(float)) / rows["rough"] / self._factor
            rule[self._starts[flow == 0]] = GIVEN_DEPTH
        if self._by_manning or (stage < top).any():
            text = tr(
                "A reach's depth follows from its own flow. STR gives none to the reach in which a dry stream begins "
                "to flow again, and takes a diversion out of the flow in the reach above it."
            )
            self._findings.approximated("STR", text)
        top = np.minimum(top, stage)
        conductance, base = convert(rows["cond"], Quantity(2, -1)), convert(rows["sbot"], LENGTH)
        return ReachValues(inflow, rule, none - 1, conveyance, stage - top, width, none, none, conductance, top, base)
