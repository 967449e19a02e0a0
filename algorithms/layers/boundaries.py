"""Turns the features of a boundary layer into entries in cells."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core import Boundary
from ...core._arrays import Array, divide
from ...core._checks import NOT_NEGATIVE, POSITIVE, Rule
from ...core._language import tr
from ...core._time import value_in_step
from ...core._units import CONDUCTIVITY, LENGTH, PUMPING, Quantity
from ...core._words import quoted
from .line_levels import tell_of_z, warn_of_broken_lines
from .placement import Placement
from .properties import read_layer_numbers
from .series import SeriesTable
from .shapes import LINE, POINT, POLYGON, cut_into_cells, whole_sizes
from .sources import Features

if TYPE_CHECKING:
    from ..run import Run

LEVEL_FIELDS = {"fixed_heads": "head", "rivers": "stage", "drains": "level", "general_heads": "head"}


class BoundaryReader:
    def __init__(self, run: Run, kind: str, features: Features, placement: Placement, series: SeriesTable) -> None:
        self._run, self._kind, self._features = run, kind, features
        self._placement, self._series = placement, series
        self._table, self._dimension = features.table, features.dimensions
        grid = placement.model.grid
        self._units, self._section = placement.model.units, grid.section
        self._whole = whole_sizes(grid, features.shapes)
        self._pieces = cut_into_cells(grid, features.shapes, placement.usable, run.check_cancel, kind == "fixed_heads")
        self._layer = read_layer_numbers(features.table, placement.layers, grid)[self._pieces.feature]
        self._series_index = np.full(len(self._table), -1)
        self._at_start = np.zeros(len(self._table))

    def read(self) -> Boundary:
        pieces, kind = self._pieces, self._kind
        fields: dict[str, Array] = {}
        if kind in LEVEL_FIELDS:
            fields["value"] = self._first_level(LEVEL_FIELDS[kind])
            scale = np.ones(len(pieces.cell))
            shares = self._level_shares(fields["value"] + self._at_start[pieces.feature])
            if kind != "fixed_heads":
                sizes = self._sizes()
                fields["conductance"] = self._conductance()[pieces.feature] * sizes
                fields["size"] = sizes / LENGTH.factor(self._units) ** self._dimension[pieces.feature]
            if kind == "rivers":
                fields["bed"] = self._levels("bed", self._table.numbers("bed", LENGTH, self._units), from_z=False)
        else:
            rate, scale, shares = self._wells() if kind == "wells" else self._inflows()
            fields["value"] = rate[pieces.feature] * scale
        piece, layer = np.nonzero(shares.T)
        fields = {name: values[piece] for name, values in {**fields, "weight": scale}.items()}
        for name in set(fields) & ({"conductance", "size"} if kind in LEVEL_FIELDS else {"value", "weight"}):
            fields[name] = fields[name] * shares[layer, piece]
        feature = pieces.feature[piece]
        cells = self._placement.cells(layer, pieces.cell[piece])
        if kind == "fixed_heads":
            self._settle_shared_cells(cells, feature, fields["value"], pieces.size[piece])
        else:
            whole = feature if self._section and kind == "wells" else piece
            fields["split"] = np.where(np.bincount(whole)[whole] > 1, whole, -1)
        self._report_missing(np.unique(piece))
        lone = [shape.dimension == POINT and len(shape.parts) == 1 for shape in self._features.shapes]
        points = [shape.parts[0][0, :2] if one else (np.nan, np.nan) for shape, one in zip(self._features.shapes, lone)]
        return Boundary(
            kind, cells, feature=feature, series=self._series_index[feature], names=tuple(self._table.names),
            conc=np.nan_to_num(self._table.numbers("conc", None)), points=np.array(points), **fields,
        )  # fmt: skip

    def _names(self, features: Array) -> str:
        return quoted(self._table.names[number] for number in np.unique(features))

    def _follow_series(self, own: Array, quantities: list[Quantity]) -> Array:
        """Which features follow a series. `quantities` is its kind for a point, a line and a polygon."""
        names = self._table.texts("series")
        idle = np.array([bool(name) for name in names]) & ~np.isnan(own) & (not self._run.given("TIME_SERIES"))
        if idle.any():
            users = self._names(np.flatnonzero(idle))
            self._run.warn(
                tr(
                    "{layer}: there is no TIME_SERIES, so the series of {names} is not used.",
                    layer=self._table.label,
                    names=users,
                )
            )
        for row, name in enumerate(names):
            if name and not idle[row]:
                user = tr("'{name}' in {layer}", name=self._table.names[row], layer=self._table.label)
                index = self._series_index[row] = self._series.index(name, quantities[self._dimension[row]], user)
                self._at_start[row] = value_in_step(self._series.series[index], 0.0, 0.0, 0.0)
        return self._series_index >= 0

    def _first_level(self, name: str) -> Array:
        """Each piece's level; or, where a series gives it, the piece's height above the series."""
        start = self._table.numbers(name, LENGTH, self._units)
        follows = self._follow_series(start, [LENGTH] * 3)
        start = np.where(follows & np.isnan(start), self._at_start, start)
        if (sloping := follows & ~np.isnan(self._table.numbers(f"{name}_end", LENGTH, self._units))).any():
            names = self._names(np.flatnonzero(sloping))
            self._run.note(
                tr(
                    "{layer}: the series moves the whole of {names}, keeping its fall.",
                    layer=self._table.label,
                    names=names,
                )
            )
        return self._levels(name, start) - np.where(follows, start, 0.0)[self._pieces.feature]

    def _levels(self, name: str, start: Array, from_z: bool = True) -> Array:
        table, pieces = self._table, self._pieces
        end = table.numbers(f"{name}_end", LENGTH, self._units)
        missing = np.isnan(start)
        if missing.any():
            has_z = np.array([not np.isnan(shape.parts[0][0, 2]) for shape in self._features.shapes])
            # One Z cannot be both a river's stage and its bed.
            if not from_z:
                has_z &= ~np.isnan(table.numbers("stage", LENGTH, self._units)) | (self._series_index >= 0)
            if (missing & ~has_z).any():
                table.require(name)
                table.refuse(missing & ~has_z, name, tr(". Every feature needs one, or a Z in its geometry"))
            tell_of_z(self._features, name, np.flatnonzero(missing), pieces.z[missing[pieces.feature]])
        if (unused := ~np.isnan(end) & (missing | (self._dimension != LINE))).any():
            names = self._names(np.flatnonzero(unused))
            self._run.warn(
                tr(
                    "{layer}: {field}_end needs a line with a {field}, so it is not used for {names}.",
                    layer=table.label,
                    field=name,
                    names=names,
                )
            )
        warn_of_broken_lines(self._features, name, end)
        level = start[pieces.feature] + np.nan_to_num(end - start)[pieces.feature] * pieces.along
        return np.where(missing[pieces.feature], pieces.z * LENGTH.factor(self._units), level)

    def _level_shares(self, level: Array) -> Array:
        placement, cells, layer = self._placement, self._pieces.cell, self._layer
        # A river lies in one sublayer of its layer, but a head at the model's side acts on all of them.
        spread = layer == 0 if self._kind in ("rivers", "drains") else ~np.isnan(layer)
        if self._kind == "fixed_heads":
            return np.where(spread, placement.allowed(cells, layer), placement.by_level(cells, layer, level))
        return self._spread(spread, "cond", placement.by_level(cells, layer, level))

    def _spread(self, spread: Array, name: str, otherwise: Array) -> Array:
        if not spread.any():
            return otherwise
        shares = np.where(spread, self._placement.by_transmissivity(self._pieces.cell, self._layer), otherwise)
        if (split := np.count_nonzero(shares, axis=0) > 1).any():
            names = self._names(self._pieces.feature[split])
            self._run.note(
                tr(
                    "{layer}: the {field} of {names} is shared among layers by transmissivity.",
                    layer=self._table.label,
                    field=name,
                    names=names,
                )
            )
        return shares

    def _sizes(self) -> Array:
        """Each piece's length or area, or its share of its feature's points."""
        several = (self._dimension == POINT) & (self._whole > 1)
        if several.any():
            names = self._names(np.flatnonzero(several))
            self._run.warn(
                tr(
                    "{layer}: {names} has several points, which share its value equally.",
                    layer=self._table.label,
                    names=names,
                )
            )
        return self._pieces.size / np.where(several, self._whole, 1.0)[self._pieces.feature]

    def _per_size(self, name: str, length: int, rule: Rule | None = None) -> Array:
        """A field that is a total on a point, per length on a line and per area on a polygon."""
        values = self._table.numbers(name, None, rule=rule)
        for dimension in np.unique(self._dimension):
            quantity = Quantity(length - int(dimension), -1)
            values[self._dimension == dimension] *= self._table.factor(name, quantity, self._units)
        return values

    def _conductance(self) -> Array:
        table, units = self._table, self._units
        given = self._per_size("cond", 2, NOT_NEGATIVE)
        if (missing := np.isnan(given)).any():
            if not table.has("cond") and not table.has("bed_k"):
                is_river = self._kind == "rivers"
                raise table.lacks(tr("'cond', or 'bed_k', 'bed_thick' and 'width'") if is_river else "'cond'")
            bed_k = table.numbers("bed_k", CONDUCTIVITY, units, NOT_NEGATIVE)
            unusable = np.isnan(bed_k) | (self._dimension == POINT)
            table.refuse(missing & unusable, "cond", tr(". Every feature needs one, or a line with bed_k"))
            thickness, width = (table.numbers(name, LENGTH, units, POSITIVE) for name in ("bed_thick", "width"))
            width = np.where(self._dimension == POLYGON, 1.0, width)
            for name, values in (("bed_thick", thickness), ("width", width)):
                if (missing & np.isnan(values)).any():
                    table.require(name)
                    table.refuse(missing & np.isnan(values), name, tr(". It is needed with bed_k"))
            given = np.where(missing, bed_k * width / thickness, given)
        return given

    def _rates(self, name: str, values: Array, quantities: list[Quantity]) -> Array:
        follows = self._follow_series(values, quantities)
        if (missing := np.isnan(values) & ~follows).any():
            self._table.require(name)
            self._table.refuse(missing, name, tr(". Every feature needs one, if only 0"))
        return np.where(follows, 0.0, values)

    def _inflows(self) -> tuple[Array, Array, Array]:
        rate = self._rates("inflow", self._per_size("inflow", 3), [Quantity(3 - size, -1) for size in range(3)])
        uppermost = self._placement.by_level(self._pieces.cell, self._layer, np.inf)
        return rate, self._sizes(), self._spread(~np.isnan(self._layer), "inflow", uppermost)

    def _wells(self) -> tuple[Array, Array, Array]:
        table, pieces = self._table, self._pieces
        rate = self._rates("pumping", table.numbers("pumping", PUMPING, self._units), [PUMPING] * 3)
        top, bottom = (table.numbers(name, LENGTH, self._units) for name in ("screen_top", "screen_bot"))
        table.refuse(top < bottom, "screen_top", tr(", which is below screen_bot. Both are elevations, not depths"))
        if self._section and not np.isnan([top, bottom]).all():
            self._run.warn(
                tr(
                    "{layer}: in a section a well is drawn as its screen, so the screen's fields are not used.",
                    layer=table.label,
                )
            )
        top, bottom = (
            np.where(np.isnan(values) | self._section, default, values)[pieces.feature]
            for values, default in ((top, np.inf), (bottom, -np.inf))
        )
        shares = self._placement.by_transmissivity(pieces.cell, self._layer, top, bottom)
        size = self._sizes() * shares.any(axis=0)
        if self._section:
            size = size * self._placement.k(pieces.cell)[0]
        if len(rate) and rate.max() <= 0 and rate.min() < 0:
            self._run.warn(
                tr(
                    "{layer}: no pumping is positive, so these wells inject. Positive takes water out.",
                    layer=table.label,
                )
            )
        return rate, divide(size, np.bincount(pieces.feature, size, len(rate))[pieces.feature]), shares

    def _settle_shared_cells(self, cells: Array, feature: Array, head: Array, size: Array) -> None:
        """A line that enters a cell twice gives it its mean. Of two features the later wins."""
        flat = np.ravel_multi_index(tuple(cells.T), self._placement.model.shape)
        _, group = np.unique(flat * len(self._table) + feature, return_inverse=True)
        if len(group) > group.max(initial=-1) + 1:
            head[:] = (np.bincount(group, size * head) / np.bincount(group, size))[group]
        order = np.argsort(flat, kind="stable")
        level, series = (head + self._at_start[feature])[order], self._series_index[feature][order]
        clash = (np.diff(flat[order]) == 0) & ((abs(np.diff(level)) > 1e-3) | (np.diff(series) != 0))
        if clash.any():
            names = self._names(np.concatenate([feature[order][:-1][clash], feature[order][1:][clash]]))
            self._run.warn(
                tr(
                    "{layer}: {count:,} cell(s) have differing heads from {names}. The later one wins.",
                    layer=self._table.label,
                    count=clash.sum(),
                    names=names,
                )
            )

    def _report_missing(self, placed: Array) -> None:
        pieces, label, count = self._pieces, self._table.label, len(self._table)
        on_map = np.bincount(pieces.feature, minlength=count) > 0
        share = divide(np.bincount(pieces.feature[placed], pieces.size[placed], count), self._whole)
        by_centres = (self._dimension == POLYGON) & (self._kind == "fixed_heads")
        if self._kind == "wells":
            partly = tr("partly outside the active cells, so all of the pumping is taken from the rest")
        else:
            partly = tr("partly outside the active cells, so only the rest acts")
        for where, text in (
            (~on_map & ~by_centres, tr("outside the model or in inactive cells, and left out")),
            (~on_map & by_centres, tr("covering no active cell's centre, and left out")),
            (on_map & (share == 0), tr("left out, as its layer or screen (in elevations) meets no active cell")),
            ((share > 0) & (share < 0.999) & ~by_centres, partly),
        ):
            if where.any():
                names = self._names(np.flatnonzero(where))
                self._run.warn(
                    tr("{layer}: {count:,} {fault}: {names}.", layer=label, count=where.sum(), fault=text, names=names)
                )
