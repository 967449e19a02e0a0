"""SFR of MODFLOW 6."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import PureWindowsPath

import numpy as np

from ....arrays import AnyArray, FloatArray, IntArray, divide, sum_by
from ....errors import InputError
from ....language import tr
from ....model.surface_water import CLOSED, CROSS_SECTION, FRACTION, GIVEN_DEPTH, RECTANGLE, downstream_order
from ....model.units import FLOW, LENGTH, SPEED
from ....words import counted
from .._layout import Layout
from .._loading import FloPyObject
from .._time_series import Column, TimeSeries
from .._values import refuse_other_options
from ..findings import Findings
from ._links import RULES, SHARE, Routes
from ._package import SECONDS, ReachValues, StreamPackage, check_reaches, outside_grid, recorded, roughness_factor
from ._profiles import Profiles

_READ = ("boundnames", "ts_filerecord", "mover", "unit_conversion", "length_conversion", "time_conversion", "storage")
_HARMLESS = (
    "auxiliary", "stage_filerecord", "budget_filerecord", "budgetcsv_filerecord", "package_convergence_filerecord",
    "maximum_picard_iterations", "maximum_iterations", "maximum_depth_change", "dev_no_check", "dev_no_final_check",
    "dev_storage_weight", "ats_courant",
)  # fmt: skip
_STATUSES = {"active": RECTANGLE, "simple": GIVEN_DEPTH, "inactive": CLOSED}


class Sfr6:
    """Its reaches are the nodes from `first` on. `read` fills `diversions` and `shares`."""

    def __init__(
        self, package: FloPyObject, first: int, layout: Layout, profiles: Profiles, findings: Findings
    ) -> None:
        self._package, self._first, self._layout, self._findings = package, first, layout, findings
        self._file, self._profiles = str(package.filename), profiles
        self.count = int(package.nreaches.get_data() or 0)
        self._rows = rows = self._by_reach(package.packagedata.get_data(), "PACKAGEDATA")
        for column in ("rlen", "rwid", "rgrd"):
            check_reaches(self._file, column.upper(), ~(np.asarray(rows[column], float) > 0))
        self._length, self._width, self._top, self._thickness = (
            layout.converted(rows[column], LENGTH) for column in ("rlen", "rwid", "rtp", "rbth")
        )
        self._cells = self._read_cells()
        check_reaches(self._file, "RTP", ~np.isfinite(self._top))
        check_reaches(self._file, "RBTH", ~(self._thickness >= 0) | ((self._thickness == 0) & (self._cells[:, 0] >= 0)))
        self._read_connections()
        self._series, none = TimeSeries(package, layout), np.zeros(self.count)
        given = {"bedk": rows["rhk"], "manning": rows["man"], "upstream_fraction": rows["ustrf"], "stage": rows["rtp"]}
        given.update(dict.fromkeys(("inflow", "rainfall", "evaporation", "runoff"), none))
        given["diversion"] = np.zeros(len(self._diverted))
        self._settings: dict[str, Column] = {name: self._series.column(values) for name, values in given.items()}
        self._status, self._section, self._span = none + RECTANGLE, none - 1, self._width.copy()
        self._roughness_factor = roughness_factor("SFR", self._constant(), layout, findings)
        self._first_roughness: FloatArray = none
        self.diversions: list[Routes] = []
        self.shares: list[Routes] = []

    def read(self) -> StreamPackage:
        self._account_for_options()
        if (sections := self._package.crosssections.get_data()) is not None:
            self._set_sections(self._reaches(sections["ifno"]), sections[sections.dtype.names[-1]])
        values = recorded(self._steps(), self._layout)
        text = tr(
            "{name} has {reaches} and {diversions}.",
            name=self._package.package_name, reaches=counted(self.count, "stream cell"),
            diversions=counted(len(self._diverted), "diversion"),
        )  # fmt: skip
        self._findings.imported("SFR", text)
        slope = np.asarray(self._rows["rgrd"], float)
        return StreamPackage(self._cells, self._names(), self._length, slope, self._first_roughness, values)

    def _by_reach(self, rows: AnyArray | None, block: str) -> AnyArray:
        numbers = self._reaches(np.zeros(0, int) if rows is None else rows["ifno"])
        check_reaches(self._file, block, np.bincount(numbers, minlength=max(self.count, 1)) != 1)
        return np.asarray(rows)[np.argsort(numbers)]

    def _reaches(self, numbers: AnyArray) -> IntArray:
        numbers = np.asarray(numbers, float)
        if (is_wrong := ~((numbers >= 0) & (numbers < self.count))).any():
            raise InputError(
                tr(
                    "{file} names reach {reach:g}, but has {count} reaches. Check that the file is complete.",
                    file=self._file, reach=numbers[is_wrong][0] + 1, count=self.count,
                )
            )  # fmt: skip
        return numbers.astype(np.int64)

    def _read_cells(self) -> IntArray:
        cells = np.array(
            [one if isinstance(one, tuple) and len(one) == 3 else (-1,) * 3 for one in self._rows["cellid"]]
        )
        check_reaches(self._file, "CELLID", outside_grid(cells, self._layout) & (cells != -1).any(axis=1))
        return cells

    def _read_connections(self) -> None:
        """FloPy counts from 0 and keeps the sign, so the first reach is -0.0 where it lies downstream."""
        rows, counts = self._package.connectiondata.get_data(), np.asarray(self._rows["ncon"], float)
        table = np.full((self.count, 1 if rows is None else len(rows.dtype.names)), np.nan)
        for at, name in enumerate(() if rows is None else rows.dtype.names[1:]):
            table[self._reaches(rows["ifno"]), at] = np.asarray(rows[name], float)
        table[np.arange(table.shape[1]) >= counts[:, None]] = np.nan
        check_reaches(self._file, "CONNECTIONDATA", np.isfinite(table).sum(axis=1) != counts)
        self._source, column = np.nonzero(np.isfinite(table) & np.signbit(table))
        self._target = self._reaches(abs(table[self._source, column]))
        rows = self._package.diversions.get_data()
        rows = np.zeros(0, [(name, int) for name in ("ifno", "idv", "iconr", "cprior")]) if rows is None else rows
        source, target = self._reaches(rows["ifno"]), self._reaches(rows["iconr"])
        check_reaches(self._file, "DIVERSIONS", np.bincount(source, minlength=self.count) != self._rows["ndv"])
        links = {pair: link for link, pair in enumerate(zip(self._source.tolist(), self._target.tolist()))}
        link = np.array([links.get(pair, -1) for pair in zip(source.tolist(), target.tolist())], int)
        rule = np.array([RULES.get(str(one).lower(), -1) for one in rows["cprior"]], int)
        check_reaches(self._file, "DIVERSIONS", np.isin(np.arange(self.count), source[(link < 0) | (rule < 0)]))
        order = np.argsort(link)  # MODFLOW serves them in the order of the connections.
        self._diverted, self._rule = link[order], rule[order]
        self._diversion_of = {pair: at for at, pair in enumerate(zip(source[order], rows["idv"][order]))}

    def _constant(self) -> float:
        whole, length, time = (
            getattr(self._package, f"{name}_conversion").get_data() or 1.0 for name in ("unit", "length", "time")
        )
        return float(whole * length ** (1 / 3) * time)

    def _account_for_options(self) -> None:
        refuse_other_options("SFR", self._package, _READ + _HARMLESS, self._findings)
        if self._package.storage.get_data() and self._layout.timeline.is_ever_transient:
            text = tr(
                "{option}: the channels store no water here, so a flood passes down them within its time step, neither "
                "delayed nor flattened. That matters only where the steps are shorter than its time of travel.",
                option="STORAGE",
            )
            self._findings.approximated("SFR", text)

    def _steps(self) -> Iterator[tuple[int, ReachValues]]:
        timeline, blocks = self._layout.timeline, self._package.perioddata.get_data() or {}
        for period, first in enumerate(timeline.first_steps.tolist()):
            if is_given := blocks.get(period) is not None and len(blocks[period]) > 0:
                self._apply(blocks[period])
            steps = [first] if is_given or not period else []
            if any(one.changes for one in self._settings.values()):
                steps = np.flatnonzero(timeline.period_of == period).tolist()
            for step in steps:
                now = {name: one.at(step) for name, one in self._settings.items()}
                self._route(step, now["diversion"], now["upstream_fraction"])
                yield step, self._values(step, now)

    def _apply(self, rows: AnyArray) -> None:
        """A setting holds until it is given again."""
        reach, setting = self._reaches(rows["ifno"]), np.char.lower(rows["sfrsetting"].astype(str))
        words = [rows[name] for name in _columns(rows)[2:]] or [np.full(len(rows), None)]
        for name in np.unique(setting).tolist():
            own = setting == name
            entries, values = reach[own], words[0][own]
            if name == "diversion":
                found = np.array([self._diversion_of.get(pair, -1) for pair in zip(entries, values)])
                check_reaches(self._file, "DIVERSION", np.isin(np.arange(self.count), entries[found < 0]))
                entries, values = found, words[min(1, len(words) - 1)][own]
            if name in self._settings:
                given, kept = self._series.column(values), self._settings[name]
                kept.numbers[entries], kept.series[entries] = given.numbers, given.series
            elif name == "status":
                self._status[entries] = [_STATUSES.get(str(one).lower(), np.nan) for one in values]
                check_reaches(self._file, "STATUS", np.isnan(self._status))
            elif name.startswith("cross_section"):
                self._set_sections(entries, [_last_word(row) for row in rows[own].tolist()])
            elif not name.startswith("auxiliary"):
                self._findings.refused("SFR", tr("Phreatic has nothing like the option {option}.", option=name.upper()))

    def _set_sections(self, reaches: IntArray, files: AnyArray | list[str]) -> None:
        tables = {
            _plain_path(one.filename): one.table.get_data()
            for one in self._package.parent.packagelist
            if one.package_type == "sfrtab"
        }
        for reach, file in zip(reaches.tolist(), files):
            points = _points(tables.get(_plain_path(file)))
            if points is None:
                text = tr("FloPy could not read the cross section in {file}. A rectangle would replace it.", file=file)
                self._findings.refused("SFR", text)
                continue
            x, height = points[0] * self._width[reach], self._layout.converted(points[1], LENGTH)
            self._section[reach] = self._profiles.section_of_pieces(x, height, points[2])
            self._span[reach] = x[-1] - x[0]

    def _route(self, step: int, asked: FloatArray, fractions: FloatArray) -> None:
        source, target, first = self._source, self._target, self._first
        shared = np.setdiff1d(np.arange(len(source)), self._diverted)
        weights = (fractions * (self._status != CLOSED))[target[shared]]
        shares = divide(weights, sum_by(source[shared], weights, self.count)[source[shared]])
        rates = np.where(self._rule == FRACTION, asked, self._layout.converted(asked, FLOW))
        for lists, links, rule, rate in (
            (self.shares, shared, SHARE, shares),
            (self.diversions, self._diverted, self._rule, rates),
        ):
            if not lists or not np.array_equal(lists[-1].rate, rate):
                lists.append(Routes(step, first + source[links], first + target[links], rule, rate))

    def _values(self, step: int, now: dict[str, FloatArray]) -> ReachValues:
        convert, status, length = self._layout.converted, self._status, self._length
        check_reaches(self._file, "MAN", ~(now["manning"] > 0))
        roughness = now["manning"] * self._roughness_factor
        if not step:
            self._first_roughness = roughness
        is_given, is_open = status == GIVEN_DEPTH, status != CLOSED
        is_section = (self._section >= 0) & (status == RECTANGLE)
        depth = np.maximum(convert(now["stage"], LENGTH) - self._top, 0.0) * is_given
        perimeter, surface = np.tile(np.where(is_given & (depth == 0), 0.0, self._width), (2, 1))
        for reach in np.flatnonzero(is_given & (self._section >= 0)).tolist():
            perimeter[reach], surface[reach] = self._profiles.wetted(int(self._section[reach]), depth[reach])
        evaporated = convert(now["evaporation"], SPEED) * length * surface
        gained = convert(now["runoff"], FLOW) + convert(now["rainfall"], SPEED) * length * self._span
        conductance = divide(convert(now["bedk"], SPEED) * length * perimeter, self._thickness)
        conveyance = SECONDS * np.sqrt(np.asarray(self._rows["rgrd"], float)) / roughness
        return ReachValues(
            convert(now["inflow"], FLOW) * is_open, np.where(is_section, CROSS_SECTION, status), self._section,
            conveyance * np.where(is_section, 1.0, self._width), depth, self._width,
            (gained - evaporated * ~is_section) * is_open, -evaporated * is_section,
            conductance * is_open * (self._cells[:, 0] >= 0), self._top, self._top - self._thickness,
        )  # fmt: skip

    def _names(self) -> AnyArray:
        """A reach with no boundary name is named for its unbranched stretch."""
        source, target = self._source, self._target
        goes_on = (np.bincount(source)[source] == 1) & (np.bincount(target)[target] == 1)
        above, stretch = dict(zip(target[goes_on].tolist(), source[goes_on].tolist())), list(range(self.count))
        for reach in downstream_order(self.count, source, target).tolist():
            stretch[reach] = stretch[above.get(reach, reach)]
        given = self._rows["boundname"] if "boundname" in _columns(self._rows) else [None] * self.count
        label = str(self._package.package_name).upper() if self._first else "SFR"
        return np.array([
            f"{label} {first + 1}" if name is None or str(name) in ("", "nan") else str(name)
            for name, first in zip(given, stretch)
        ])  # fmt: skip


def _columns(rows: AnyArray) -> tuple[str, ...]:
    return rows.dtype.names or ()


def _plain_path(file: object) -> str:
    return PureWindowsPath(str(file).strip("'\"")).as_posix().lower()


def _last_word(row: tuple[object, ...]) -> str:
    return [one for one in row if isinstance(one, str)][-1]


def _points(table: AnyArray | None) -> FloatArray | None:
    """A cross section's rows of x, height and factor on the roughness, if they are sound."""
    if table is None or len(table) < 2:
        return None
    points = np.ones((3, len(table)))
    for row, name in enumerate(_columns(table)[:3]):
        points[row] = np.asarray(table[name], float)
    points[2, np.isnan(points[2])] = 1.0
    is_sound = np.isfinite(points).all() and (np.diff(points[0]) >= 0).all() and (points[2, :-1] > 0).all()
    return points if is_sound and points[0, -1] > points[0, 0] else None
