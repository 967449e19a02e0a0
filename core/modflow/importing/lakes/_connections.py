"""The connections and tables of MODFLOW 6's LAK."""

from __future__ import annotations

import numpy as np

from ....arrays import AnyArray, FloatArray, IntArray, divide
from ....model.lake_details import ALWAYS, BY_THE_HEAD, BY_THE_HIGHER, BY_THE_MEAN
from ....model.units import LENGTH, SPEED
from .._layout import Layout, only_package
from .._loading import Files, FloPyObject
from .._time_series import TimeSeries
from .._values import cell_values, file_of, needed_values, options_of
from ._package import ANY_LEVEL, LEAKANCE, LakeBeds, cell_sizes, check_rows, converted_table, joined_beds, plain_beds

_TYPES = ("vertical", "horizontal", "embeddedh", "embeddedv")
_NO_BED = 3.0e30


class LakConnections:
    """`embedded` has the lakes that lie within a cell, whose `tables` have the area of the bed as a fourth column."""

    def __init__(self, files: Files, package: FloPyObject, counts: IntArray, layout: Layout) -> None:
        self._files, self._package, self._layout, self._file = files, package, layout, file_of(package)
        self._rows = rows = self._checked(package.connectiondata.get_data(), counts)
        self._lake, self._cells = np.asarray(rows["ifno"], np.int64), np.array(rows["cellid"].tolist(), np.int64)
        check_rows(self._file, "CELLID", ((self._cells < 0) | (self._cells >= layout.active.shape)).any(axis=1))
        self._at, self._type = tuple(self._cells.T), np.char.lower(rows["claktype"].astype(str))
        check_rows(self._file, "CLAKTYPE", ~np.isin(self._type, _TYPES))
        self._is_embedded = np.char.startswith(self._type, "embedded")
        self.embedded: IntArray = self._lake[self._is_embedded]
        self.tables = self._tables(len(counts))
        check_rows(self._file, "TAB6", self._is_embedded & ~np.isin(self._lake, list(self.tables)))
        self._npf, self._is_newton = only_package(files, "NPF"), "newtonoptions" in options_of(files.model.name_file)
        kinds = cell_values(self._npf, "icelltype")
        kinds = np.zeros(len(rows)) if kinds is None else kinds.reshape(layout.active.shape)[self._at]
        self._by_start = (kinds < 0) & ("thickstrt" in options_of(self._npf))
        self._converts = (kinds != 0) & ~self._by_start

    def _checked(self, rows: AnyArray | None, counts: IntArray) -> AnyArray:
        check_rows(self._file, "CONNECTIONDATA", np.arange(counts.sum()) >= (0 if rows is None else len(rows)))
        rows = np.asarray(rows)
        check_rows(self._file, "IFNO", ~np.isin(rows["ifno"], np.arange(len(counts))))
        check_rows(self._file, "NLAKECONN", np.bincount(rows["ifno"], minlength=len(counts)) != counts)
        check_rows(self._file, "CELLID", [not isinstance(one, tuple) or len(one) != 3 for one in rows["cellid"]])
        return rows[np.lexsort((rows["iconn"], rows["ifno"]))]

    def _tables(self, lakes: int) -> dict[int, FloatArray]:
        package, found = self._package, {}
        listed = package.tables.get_data()
        listed = [] if listed is None else listed.tolist()
        check_rows(self._file, "TABLES", np.arange(package.ntables.get_data() or 0) >= len(listed))
        loaded = {_file_key(one.filename): one for one in self._files.model.packagelist if one.package_type == "laktab"}
        check_rows(self._file, "TAB6", [not 0 <= row[0] < lakes or _file_key(row[-1]) not in loaded for row in listed])
        for lake, *_, name in listed:
            table, columns = loaded[_file_key(name)], 4 if lake in self.embedded else 3
            given = table.table.get_data()
            rows = np.array([] if given is None else [row[:columns] for row in given.tolist()], float)
            found[lake] = converted_table(name, rows, table.nrow.get_data() or 0, self._layout)
        return found

    def beds(self) -> LakeBeds:
        layout, is_vertical = self._layout, self._type == "vertical"
        top, bottom = layout.top[self._at], layout.bottom[self._at]
        low, high, height = self._extents(top, bottom)
        width, length = (layout.converted(self._rows[name], LENGTH) for name in ("connwidth", "connlen"))
        check_rows(self._file, "CONNLEN", ~is_vertical & ~(length > 0))
        check_rows(self._file, "CONNWIDTH", (self._type == "horizontal") & ~(width >= 0))
        area = np.select(
            [is_vertical, self._is_embedded], [np.multiply(*cell_sizes(layout, self._cells)), 1], height * width
        )
        conductance = area * self._leakance(np.where(is_vertical, (top - bottom) / 2, length))
        rule = BY_THE_HIGHER if self._is_newton else BY_THE_MEAN
        rule = BY_THE_HEAD if "dev_groundwater_head_conductance" in options_of(self._package) else rule
        # Without Newton's formulation a dry cell is inactive, and only a vertical connection reaches on past it.
        dries = self._converts & ~is_vertical & (not self._is_newton)
        beds = plain_beds(self._lake, self._cells, conductance, area, low)._replace(
            wetted=np.where(np.where(is_vertical, high > low, self._converts), rule, ALWAYS), high=high, ceiling=high,
            dry_at=np.where(dries, bottom, -np.inf), floor=is_vertical,
        )  # fmt: skip
        embedded = [self._strips(beds, entry) for entry in np.flatnonzero(self._is_embedded).tolist()]
        return joined_beds([beds.of(~self._is_embedded), *embedded])

    def _extents(self, top: FloatArray, bottom: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each connection's lowest and highest level, and the height that conducts."""
        layout, is_side, is_vertical = self._layout, self._type == "horizontal", self._type == "vertical"
        low, high = (layout.converted(self._rows[name], LENGTH) for name in ("belev", "telev"))
        check_rows(self._file, "BELEV, TELEV", is_side & ~(low <= high))
        roughness = layout.converted(max(self._package.surfdep.get_data() or 0.0, 0.0), LENGTH)
        cases = [is_vertical, is_side & (low < high)]
        low, high = np.select(cases, [top, low], bottom), np.select(cases, [top + roughness, high], top)
        share = np.ones(len(low))
        if (by_start := self._by_start & (low == bottom) & (high == top)).any():
            start = needed_values(only_package(self._files, "IC"), "strt").reshape(layout.active.shape)[self._at]
            share[by_start] = np.minimum(divide(layout.converted(start, LENGTH) - bottom, top - bottom), 1.0)[by_start]
        return low, high, share * (high - low)

    def _leakance(self, length: FloatArray) -> FloatArray:
        """Of the bed, in series with this length of the aquifer."""
        layout, npf, given = self._layout, self._npf, np.char.lower(self._rows["bedleak"].astype(str))
        bed = TimeSeries(self._package, layout).column(np.where(given == "none", str(_NO_BED), given)).numbers
        check_rows(self._file, "BEDLEAK", bed < 0)
        k = needed_values(npf, "k").reshape(layout.active.shape)[self._at]
        if (vertical := cell_values(npf, "k33")) is not None:
            vertical = vertical.reshape(layout.active.shape)[self._at] * (k if "k33overk" in options_of(npf) else 1.0)
            k = np.where(np.isin(self._type, ("vertical", "embeddedv")), vertical, k)
        aquifer, bed = divide(layout.converted(k, SPEED), length), layout.converted(bed, LEAKANCE)
        return divide(aquifer * bed, aquifer + bed)

    def _strips(self, beds: LakeBeds, entry: int) -> LakeBeds:
        """An embedded lake's bed, as one connection for each row of its table."""
        stage, volume, surface, area = self.tables[int(beds.lake[entry])].T
        empty = int(np.append(volume * surface * area > 0, True).argmax())
        base = np.full(len(stage), stage[empty - 1] if empty else beds.base[entry])
        strips, added = beds.of(np.full(len(stage), entry)), np.diff(area, prepend=0.0)
        low, high = np.append(ANY_LEVEL, stage[:-1]), np.append(ANY_LEVEL, stage[1:])
        if not self._converts[entry]:
            added = np.diff(np.minimum(area, np.interp(beds.ceiling[entry], stage, area)), prepend=0.0)
        return strips._replace(
            conductance=strips.conductance * added, area=added, top=base, base=base, low=low, high=high
        )


def _file_key(name: str) -> str:
    return name.replace("\\", "/").strip("'\"").removeprefix("./").lower()
