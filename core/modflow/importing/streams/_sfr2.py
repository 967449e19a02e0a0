"""SFR2 of MODFLOW-2005 and MODFLOW-NWT, whose reaches are grouped in segments."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....arrays import AnyArray, FloatArray, divide, sum_by
from ....language import tr
from ....model.surface_water import (
    CROSS_SECTION,
    EXCESS,
    FRACTION,
    GIVEN_WHILE_FED,
    RATING,
    RECTANGLE,
    THRESHOLD,
    UP_TO,
)  # fmt: skip
from ....model.units import FLOW, LENGTH, SPEED
from ....words import counted
from .._lakes import ImportedLakes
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
)
from ._profiles import Profiles
from ._sfr2_file import check_segments, tabulated_flows

_RULE_OF_ICALC = np.array([GIVEN_WHILE_FED, RECTANGLE, CROSS_SECTION, RATING, RATING])
_RULE_OF_IPRIOR = np.array([UP_TO, THRESHOLD, FRACTION, EXCESS])


class Sfr2:
    """`read` fills `diversions` and `shares`."""

    def __init__(
        self, package: FloPyObject, lakes: ImportedLakes | None, layout: Layout, profiles: Profiles, findings: Findings
    ) -> None:
        self._package, self._lakes, self._layout = package, lakes, layout
        self._file, self._profiles, self._findings = str(package.file_name[0]), profiles, findings
        self._rows = rows = package.reach_data
        self.count, self._segment = len(rows), np.asarray(rows["iseg"], np.int64) - 1
        check_reaches(self._file, "ISEG", ~np.isin(np.diff(self._segment, prepend=-1), (0, 1)) | (self._segment < 0))
        self._length = layout.converted(rows["rchlen"], LENGTH)
        check_reaches(self._file, "RCHLEN", ~(self._length > 0))
        self._starts = np.flatnonzero(np.diff(self._segment, prepend=-1))
        self._ends = np.append(self._starts[1:], self.count) - 1
        self._whole_length = sum_by(self._segment, self._length)[self._segment]
        before = np.cumsum(self._length) - self._length
        self._along = (before - before[self._starts][self._segment] + self._length / 2) / self._whole_length
        self._segments = package.get_empty_segment_data(len(self._starts))
        self._profile, self._usual_width = np.full((2, len(self._starts)), -1.0)
        self._roughness_factor = 1.0
        self._first_slope = self._first_roughness = np.zeros(self.count)
        self.diversions: list[Routes] = []
        self.shares: list[Routes] = []

    def read(self) -> StreamPackage:
        given = [one for one in self._package.segment_data.values() if one is not None]
        if any(np.isin(one["icalc"], (1, 2)).any() for one in given):
            check_reaches(self._file, "CONST", np.array([not self._package.const > 0]))
            self._roughness_factor = roughness_factor("SFR", float(self._package.const), self._layout, self._findings)
        values = recorded(self._steps(), self._layout)
        text = tr(
            "It has {reaches} in {segments}.",
            reaches=counted(self.count, "stream cell"), segments=counted(len(self._starts), "segment"),
        )  # fmt: skip
        self._findings.imported("SFR", text)
        names = np.char.add("SFR ", (self._segment + 1).astype(str))
        return StreamPackage(self._cells(), names, self._length, self._first_slope, self._first_roughness, values)

    def _cells(self) -> AnyArray:
        """A reach in an inactive cell acts on the first active one below."""
        cells = np.column_stack([self._rows[name] for name in "kij"]).astype(np.int64)
        check_reaches(self._file, "KRCH, IRCH, JRCH", outside_grid(cells, self._layout))
        active = self._layout.active[:, cells[:, 1], cells[:, 2]]
        active = active & (np.arange(len(active))[:, None] >= cells[:, 0])
        cells[:, 0] = np.where(active.any(axis=0), active.argmax(axis=0), cells[:, 0])
        return cells

    def _steps(self) -> Iterator[tuple[int, ReachValues]]:
        timeline, (tabulated, flows) = self._layout.timeline, tabulated_flows(self._package, self._layout)
        for period, first in enumerate(timeline.first_steps.tolist()):
            if is_given := not period or self._package.dataset_5[period][0] > 0:
                self._apply(period)
            steps = np.flatnonzero(timeline.period_of == period).tolist() if len(tabulated) else [first] * is_given
            for step in steps:
                flow = np.array(self._segments["flow"], float)
                flow[tabulated] = flows[step]
                self._route(step, flow)
                yield step, self._values(step, flow)

    def _apply(self, period: int) -> None:
        """A segment keeps its values until it is listed again, and with unsaturated flow some of them for good."""
        package, kept = self._package, self._segments
        rows, option = package.segment_data[period].copy(), package.isfropt
        check_segments(package, period, len(kept))
        numbers = rows["nseg"] - 1
        if period and option >= 2:
            lasting = ("width1", "width2", *(("thickm1", "thickm2", "elevup", "elevdn") if option >= 4 else ()))
            for name in lasting:
                rows[name] = np.where(np.isin(rows["icalc"], (1, 2)), kept[name][numbers], rows[name])
        for name in kept.dtype.names:
            kept[name][numbers] = rows[name]
        for row in rows[rows["icalc"] >= 2]:
            self._profile[row["nseg"] - 1], self._usual_width[row["nseg"] - 1] = self._profile_of(row, period)

    def _profile_of(self, row: AnyArray, period: int) -> tuple[int, float]:
        """And a width that is usual for it."""
        convert, number = self._layout.converted, int(row["nseg"])
        own = self._segment == number - 1
        if row["icalc"] == 2:
            given = self._package.channel_geometry_data
            points = next((given[at][number] for at in range(period, -1, -1) if number in given.get(at, ())), [[0]] * 2)
            x, height = convert(points, LENGTH)
            check_reaches(self._file, "XCPT", own & (x[-1] <= x[0]))
            check_reaches(self._file, "ROUGHCH, ROUGHBK", own & (min(row["roughch"], row["roughbk"]) <= 0))
            if height.min() > 0:
                text = tr(
                    "The cross section of segment {segment} has no point at the top of its bed, where ZCPT is 0. The "
                    "water here rises until it carries the flow. MODFLOW may find no such depth, and pass no water "
                    "through that bed.", segment=number,
                )  # fmt: skip
                self._findings.approximated("SFR", text)
            banks = float(row["roughbk"]) / float(row["roughch"])
            return self._profiles.section_with_banks(x, height, banks), float(x[5] - x[2] or x[-1] - x[0])
        if row["icalc"] == 3:
            check_reaches(self._file, "CDPTH, FDPTH, AWDTH", own & (min(row["cdpth"], row["fdpth"], row["awdth"]) <= 0))
            flow = np.array([1.0, 2.0])
            depth, width = row["cdpth"] * flow ** row["fdpth"], row["awdth"] * flow ** row["bwdth"]
            usual = float(row["awdth"] * (1 / convert(row["cdpth"], LENGTH)) ** (row["bwdth"] / row["fdpth"]))
        else:
            table = np.array(self._package.channel_flow_data[period][number], float)
            table[:, 0] = np.where(table[:, 0] > 0, table[:, 0], (0.1, 0.01, 1.0))
            check_reaches(self._file, "FLOWTAB, DPTHTAB", own & ((np.diff(table[:2]) <= 0).any() | (table <= 0).any()))
            flow, depth, width = np.column_stack([table[:, 0] / 2, table])  # Below the table all three fall in step.
            usual = float(width.max())
        rating = self._profiles.rating(convert(depth, LENGTH), convert(flow, FLOW), convert(width, LENGTH))
        return rating, float(convert(usual, LENGTH))

    def _route(self, step: int, flow: FloatArray) -> None:
        """A diversion gets nothing from its tributaries, and the last segment gives to no diversion."""
        above, below, count = self._segments["iupseg"], self._segments["outseg"], len(self._starts)
        taking = np.flatnonzero((above > 0) & (above < count))
        priority = -self._segments["iprior"][taking]
        rule, asked = _RULE_OF_IPRIOR[np.where((priority < 0) | (priority > 3), 0, priority)], flow[taking]
        rate = np.where(rule == FRACTION, asked * (asked <= 1), self._layout.converted(asked, FLOW))
        self.diversions.append(Routes(step, self._ends[above[taking] - 1], self._starts[taking], rule, rate))
        joining = np.flatnonzero((below > 0) & (below <= count))
        joining = joining[above[below[joining] - 1] == 0]
        inside = np.setdiff1d(np.arange(self.count), self._ends)
        of_lakes = np.array([*self._lake_links()], np.int64).reshape(-1, 3).T
        source = np.concatenate([inside, self._ends[joining], of_lakes[0]])
        target = np.concatenate([inside + 1, self._starts[below[joining] - 1], of_lakes[1]])
        last = self.shares[-1] if self.shares else None
        if last is None or not (np.array_equal(last.source, source) and np.array_equal(last.target, target)):
            outlet = np.append(np.full(len(inside) + len(joining), -1), of_lakes[2])
            self.shares.append(Routes(step, source, target, SHARE, 1.0, outlet))

    def _lake_links(self) -> Iterator[tuple[int, int, int]]:
        """Each as its source, target and outlet."""
        lake_of, outlet_of = ({}, {}) if self._lakes is None else (self._lakes.lake_of, self._lakes.outlet_of)
        for segment in np.flatnonzero(self._segments["outseg"] < 0).tolist():
            if (lake := lake_of.get(("lak", -int(self._segments["outseg"][segment]) - 1))) is not None:
                yield self._ends[segment], self.count + lake, -1
        for segment in np.flatnonzero(self._segments["iupseg"] < 0).tolist():
            if (outlet := outlet_of.get(("lak", segment))) is not None:
                yield self.count + outlet[0], self._starts[segment], outlet[1]
            else:
                text = tr("Segment {segment} is fed by a lake whose outflow was not imported.", segment=segment + 1)
                self._findings.refused("SFR", text)

    def _values(self, step: int, flow: FloatArray) -> ReachValues:
        own, convert, length = self._segments[self._segment], self._layout.converted, self._length
        icalc, (bed_k, thickness, top, slope) = np.maximum(own["icalc"], 0), self._beds(own)
        is_rated, by_manning = icalc >= 2, np.isin(icalc, (1, 2))
        width = convert(self._between(own["width1"], own["width2"]), LENGTH)
        width = np.where(is_rated, self._usual_width[self._segment], width)
        check_reaches(self._file, "WIDTH", ~(width > 0) & ((icalc > 0) | (width != 0)))
        check_reaches(self._file, "SLOPE", by_manning & ~(slope > 0))
        check_reaches(self._file, "ROUGHCH", by_manning & ~(own["roughch"] > 0))
        roughness = np.where(by_manning, own["roughch"].astype(float) * self._roughness_factor, USUAL_ROUGHNESS)
        if not step:
            self._first_slope, self._first_roughness = np.maximum(slope, 0.0), roughness
        inflow = np.zeros(self.count)
        inflow[self._starts] = convert(flow, FLOW) * (self._segments["iupseg"] == 0)
        rain = (convert(own["pptsw"], SPEED) - convert(own["etsw"], SPEED)) * length * width
        runoff = convert(own["runoff"], FLOW) * length / self._whole_length
        return ReachValues(
            inflow, _RULE_OF_ICALC[icalc], np.where(is_rated, self._profile[self._segment], -1),
            SECONDS * np.sqrt(np.maximum(slope, 0.0)) / roughness * np.where(is_rated, 1.0, width),
            np.maximum(convert(self._between(own["depth1"], own["depth2"]), LENGTH), 0.0) * (icalc == 0), width,
            runoff + rain * ~is_rated, rain * is_rated, bed_k * length * width / thickness, top, top - thickness,
        )  # fmt: skip

    def _beds(self, own: AnyArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Their K, thickness, top and slope."""
        convert = self._layout.converted
        if self._package.isfropt in (1, 2, 3):
            bed_k, thickness, top, slope = (self._rows[name] for name in ("strhc1", "strthick", "strtop", "slope"))
        else:
            ends = (("hcond1", "hcond2"), ("thickm1", "thickm2"), ("elevup", "elevdn"))
            bed_k, thickness, top = (self._between(own[upper], own[lower]) for upper, lower in ends)
            slope = divide(convert(own["elevup"], LENGTH) - convert(own["elevdn"], LENGTH), self._whole_length)
        thickness = convert(np.where(thickness > 0, thickness, 1.0), LENGTH)
        return convert(bed_k, SPEED), thickness, convert(top, LENGTH), np.asarray(slope, float)

    def _between(self, upper: AnyArray, lower: AnyArray) -> FloatArray:
        """At the middle of each reach, from the values at its segment's ends."""
        return np.asarray(upper + (lower.astype(float) - upper) * self._along)
