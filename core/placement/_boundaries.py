"""Turns the features of one kind of boundary into entries in cells."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..language import tr
from ..log import Log, Progress
from ..model.boundaries import Boundary, Layering
from ..model.feature_table import (
    ALL_LAYERS,
    LEVEL_FIELDS,
    NO_LAYER,
    FeatureTable,
    are_on_terrain,
    nearest_factors,
    surface_numbers,
)
from ..model.grid import centres
from ..model.shapes import POINT, POLYGON
from ..model.time import Series, value_in_step
from ..model.units import LENGTH
from ..ranks import Rank, ranked
from ._checks import beds_by_depth
from ._fitting import fit, note_moved, warn_of_stranded
from ._overshoots import warn_of_overshoots
from ._surface_levels import HEAD_KINDS, SurfaceHeads, mean_levels
from .layers import Placement
from .line_levels import no_level, tell_of_z
from .pieces import whole_sizes


def bed_conductance(bed_k: FloatArray, width: FloatArray, thickness: FloatArray) -> FloatArray:
    """Per metre of channel, in m/d (McDonald and Harbaugh, 1988)."""
    return bed_k * width / thickness


class BoundaryPlacer:
    """A feature is cut into pieces, one in each cell of the map. Each layer's share of a piece becomes an entry."""

    def __init__(
        self, table: FeatureTable, series: Sequence[Series], placement: Placement, log: Log, progress: Progress
    ) -> None:
        self._table, self._placement, self._log = table, placement, log
        self._grid = grid = placement.model.grid
        self._whole = whole_sizes(grid, table.shapes)
        chosen = np.full(len(table), NO_LAYER) if grid.section else table.layers
        fitted = fit(placement.sides, table.shapes, chosen, progress, np.full(len(table), table.kind == "fixed_heads"))
        if grid.section and table.kind == "wells":  # A well's screens run from the top down, however it was drawn.
            fitted = fitted.only(np.lexsort((fitted.cells[0], fitted.pieces.feature)))
        self._pieces, self._cells, self._stranded, moved = fitted
        pieces = fitted.pieces
        if moved.any():
            note_moved(log, table.label, table.quoted(pieces.feature[moved]))
        self._chosen = chosen[pieces.feature]
        self._calibrated = nearest_factors(table, pieces.feature, centres(grid, pieces.cell))
        self._at_start = np.array([*(value_in_step(one, 0.0, 0.0, 0.0) for one in series), 0.0])[table.series]
        self._highest = np.array([*(one.values.max() for one in series), 0.0])[table.series]
        self._lowest = np.array([*(one.values.min() for one in series), 0.0])[table.series]
        has_heads = bool(table.surfaces) and table.kind in HEAD_KINDS
        self._surface_heads = SurfaceHeads(table, pieces, self._cells, placement, log) if has_heads else None

    def place(self) -> Boundary:
        kind = self._table.kind
        if kind == "fixed_heads":
            return self._fixed_heads()
        if kind in LEVEL_FIELDS:
            return self._head_dependent()
        return self._wells() if kind == "wells" else self._inflows()

    def _fixed_heads(self) -> Boundary:
        placement, pieces, chosen = self._placement, self._pieces, self._chosen
        head = self._first_level()
        at_level = placement.by_level(self._cells, chosen, head + self._at_start[pieces.feature])
        held = np.where(chosen == NO_LAYER, at_level, placement.allowed(self._cells, chosen))
        placed, heads = np.flatnonzero(held.any(axis=0)), self._in_layers(head)
        if self._surface_heads is not None:
            held &= ~self._surface_heads.dry((self._highest - self._at_start)[pieces.feature])
        piece, layer = np.nonzero(held.T)
        flat = layer * placement.usable.size + self._cells[layer, piece]
        head = self._one_head_in_each_cell(flat, pieces.feature[piece], heads[layer, piece], pieces.size[piece])
        return self._boundary(piece, layer, head, placed=placed)

    def _head_dependent(self) -> Boundary:
        table, placement, pieces, chosen = self._table, self._placement, self._pieces, self._chosen
        level = self._first_level()
        bed = self._beds(level) if table.kind == "rivers" else np.full(len(level), -np.inf)
        # A river lies in one sublayer of its layer, but a head at the model's side acts on all of them.
        spread = chosen == ALL_LAYERS if table.kind in ("rivers", "drains") else chosen != NO_LAYER
        if table.kind == "rivers":
            allowed = placement.under_a_river(self._cells, chosen, bed)
        else:
            allowed = placement.allowed(self._cells, chosen)
        first, highest, lowest = (level + one[pieces.feature] for one in (self._at_start, self._highest, self._lowest))
        shares = self._shares(spread, "conductance", placement.reached(self._cells, allowed, first, first))
        # A level that moves has an entry in every cell that it reaches, with no conductance until it does.
        piece, layer = np.nonzero(
            ((shares > 0) | (~spread & placement.reached(self._cells, allowed, highest, lowest))).T
        )
        sizes, share = self._sizes(), shares[layer, piece]
        conductance = self._conductance_per_size()[pieces.feature] * sizes * self._calibrated
        in_user_units = sizes / LENGTH.factor(placement.model.units) ** table.shapes.dimensions[pieces.feature]
        boundary = self._boundary(
            piece, layer, self._in_layers(level)[layer, piece], conductance=conductance[piece] * share, bed=bed[piece],
            size=in_user_units[piece] * share, split=np.where(spread[piece], _splits(piece), -1),
        )  # fmt: skip
        group = _splits(piece * placement.layers + np.where(spread[piece], placement.parent[layer], 0))
        layering = dataclasses.replace(Layering.none(boundary.cells), group=group, shared=spread[piece])
        return dataclasses.replace(boundary, _layering=layering) if (group >= 0).any() else boundary

    def _inflows(self) -> Boundary:
        uppermost = self._placement.by_level(self._cells, self._chosen, np.inf)
        return self._rates("inflow", self._sizes(), self._shares(self._chosen != NO_LAYER, "inflow", uppermost))

    def _wells(self) -> Boundary:
        numbers, pieces, section = self._table.numbers, self._pieces, self._grid.section
        top, bottom = (
            np.where(np.isnan(numbers[name]) | section, default, numbers[name])[pieces.feature]
            for name, default in (("screen_top", np.inf), ("screen_bottom", -np.inf))
        )
        shares = self._placement.by_transmissivity(self._cells, self._chosen, top, bottom)
        size = self._sizes() * shares.any(axis=0)
        if section:
            size = size * self._placement.k(self._cells)[0]
        of_the_well = divide(size, sum_by(pieces.feature, size, len(self._table))[pieces.feature])
        boundary = self._rates("pumping", of_the_well * self._calibrated, shares)
        piece, layer = np.nonzero(shares.T)
        feature, cells = pieces.feature[piece], self._cells[layer, piece]
        screen_top, screen_bottom = self._placement.screens(cells, layer, top[piece], bottom[piece])
        is_point = (self._table.shapes.dimensions == POINT) & (not section)
        layering = Layering(
            cells=boundary.cells,
            group=feature if section else piece,
            shared=np.ones(len(piece), bool),
            screen_top=screen_top,
            screen_bottom=screen_bottom,
            reach=pieces.size[piece] / (screen_top - screen_bottom) if section else np.ones(len(piece)),
            radius=np.where(is_point, numbers["radius"], np.nan)[feature],
            skin=np.nan_to_num(numbers["skin"])[feature],
        )
        return dataclasses.replace(boundary, _layering=layering)

    def _rates(self, name: str, scale: FloatArray, shares: FloatArray) -> Boundary:
        """`scale` turns a feature's rate into each piece's."""
        table, feature = self._table, self._pieces.feature
        rate = np.where(table.series >= 0, 0.0, table.numbers[name])[feature] * scale
        piece, layer = np.nonzero(shares.T)
        whole = feature[piece] if self._grid.section and table.kind == "wells" else piece
        share = shares[layer, piece]
        return self._boundary(piece, layer, rate[piece] * share, weight=scale[piece] * share, split=_splits(whole))

    def _boundary(
        self, piece: IntArray, layer: IntArray, value: FloatArray, *, conductance: FloatArray | None = None,
        bed: FloatArray | float = -np.inf, weight: FloatArray | float = 1.0, split: IntArray | int = -1,
        size: FloatArray | float = 1.0, placed: IntArray | None = None,
    ) -> Boundary:  # fmt: skip
        table, feature = self._table, self._pieces.feature[piece]
        self._tell_of_what_is_left_out(np.unique(piece) if placed is None else placed)
        if (stranded := self._stranded[layer, piece]).any():
            warn_of_stranded(self._log, table.label, table.quoted(feature[stranded]))
        if table.kind in LEVEL_FIELDS:
            sides, cells = self._placement.sides, self._cells[layer, piece]
            warn_of_overshoots(self._log, table, sides, self._pieces[piece], layer, cells)
        is_one_point = (table.shapes.dimensions == POINT) & (table.shapes.part_counts == 1)
        return Boundary(
            table.kind, self._placement.cells(layer, self._cells[layer, piece]), value, conductance, bed,
            series=table.series[feature], weight=weight, feature=feature, names=table.names,
            conc=np.nan_to_num(table.numbers["conc"]),
            points=np.where(is_one_point[:, None], table.shapes.starts()[:, :2], np.nan), split=split, size=size,
        )  # fmt: skip

    def _first_level(self) -> FloatArray:
        """Each piece's level; or, where a series gives it, the piece's height above the series."""
        table, pieces = self._table, self._pieces
        name, follows, has_surface = LEVEL_FIELDS[table.kind], table.series >= 0, surface_numbers(table) >= 0
        start = np.where(follows & np.isnan(table.numbers[name]), self._at_start, table.numbers[name])
        levels = self._levels(name, start, has_surface | are_on_terrain(table))
        if self._surface_heads is not None:
            levels = np.where(has_surface[pieces.feature], self._surface_heads.heads[0], levels)
        elif table.surfaces:
            levels = np.where(has_surface[pieces.feature], mean_levels(table, pieces, self._grid), levels)
        if len(unknown := np.flatnonzero(np.isnan(levels) & are_on_terrain(table)[pieces.feature])):
            piece = unknown[0]
            raise no_level(table.label, table.names[pieces.feature[piece]], centres(self._grid, pieces.cell[piece]))
        return levels - np.where(follows, start, 0.0)[pieces.feature]

    def _in_layers(self, first_level: FloatArray) -> FloatArray:
        """As (layer, piece)."""
        if self._surface_heads is None:
            return np.broadcast_to(first_level, self._cells.shape)
        heads = self._surface_heads.heads - self._at_start[self._pieces.feature]
        return np.where(np.isnan(heads), first_level, heads)

    def _beds(self, first_level: FloatArray) -> FloatArray:
        numbers, feature, by_depth = self._table.numbers, self._pieces.feature, beds_by_depth(self._table)
        above_stage = self._at_start - np.nan_to_num(numbers["depth"]) - np.nan_to_num(numbers["bed_thickness"])
        given = self._levels("bed", numbers["bed"], by_depth)
        return np.where(by_depth[feature], first_level + above_stage[feature], given)

    def _levels(self, name: str, start: FloatArray, told: BoolArray) -> FloatArray:
        """The log already has the source of the levels that are `told`."""
        table, pieces, from_z = self._table, self._pieces, np.isnan(start)
        if (untold := from_z & ~told).any():
            names = (table.names[row] for row in np.flatnonzero(untold))
            tell_of_z(self._log, table.label, name, names, pieces.z[untold[pieces.feature]])
        fall = np.nan_to_num(table.numbers[f"{name}_end"] - start)
        return np.where(from_z[pieces.feature], pieces.z, start[pieces.feature] + fall[pieces.feature] * pieces.along)

    def _shares(self, spread: BoolArray, name: str, otherwise: BoolArray) -> FloatArray:
        """Each layer's share of each piece: by transmissivity where it is `spread`."""
        if not spread.any():
            return otherwise.astype(float)
        shares = np.where(spread, self._placement.by_transmissivity(self._cells, self._chosen), otherwise)
        if (split := np.count_nonzero(shares, axis=0) > 1).any():
            self._log.note(
                tr(
                    "{layer}: the {field} of {names} is shared among layers by transmissivity.",
                    layer=self._table.label,
                    field=self._table.term(name),
                    names=self._table.quoted(self._pieces.feature[split]),
                )
            )
        return shares

    def _sizes(self) -> FloatArray:
        """Each piece's length or area, or its share of its feature's points."""
        several = (self._table.shapes.dimensions == POINT) & (self._whole > 1)
        if several.any():
            self._log.warn(
                tr(
                    "{layer}: {names} has several points, which share its value equally.",
                    layer=self._table.label,
                    names=self._table.quoted(several),
                )
            )
        return self._pieces.size / np.where(several, self._whole, 1.0)[self._pieces.feature]

    def _conductance_per_size(self) -> FloatArray:
        numbers = self._table.numbers
        conductance = numbers["conductance"].copy()
        missing = np.isnan(conductance)
        width = np.where(self._table.shapes.dimensions == POLYGON, 1.0, numbers["width"])
        conductance[missing] = bed_conductance(
            numbers["bed_k"][missing], width[missing], numbers["bed_thickness"][missing]
        )
        return conductance

    def _one_head_in_each_cell(
        self, cells: IntArray, feature: IntArray, head: FloatArray, size: FloatArray
    ) -> FloatArray:
        """A line that enters a cell twice gives it its mean. Of two features the later wins."""
        table = self._table
        _, group = np.unique(cells * len(table) + feature, return_inverse=True)
        if len(group) > group.max(initial=-1) + 1:
            head = (sum_by(group, size * head) / sum_by(group, size))[group]
        order = np.argsort(cells, kind="stable")
        level, series = (head + self._at_start[feature])[order], table.series[feature][order]
        clash = (np.diff(cells[order]) == 0) & ((abs(np.diff(level)) > 1e-3) | (np.diff(series) != 0))
        if clash.any():
            self._log.warn(
                tr(
                    "{layer}: {names} give different heads to the same {count:,} cell(s). Each takes that of the "
                    "feature that comes later in the layer. Check the heads where they meet.",
                    layer=table.label,
                    count=clash.sum(),
                    names=table.quoted(np.concatenate([feature[order][:-1][clash], feature[order][1:][clash]])),
                )
            )
        return head

    def _tell_of_what_is_left_out(self, placed: IntArray) -> None:
        table, pieces = self._table, self._pieces
        on_map = np.bincount(pieces.feature, minlength=len(table)) > 0
        share = divide(sum_by(pieces.feature[placed], pieces.size[placed], len(table)), self._whole)
        by_centres = (table.shapes.dimensions == POLYGON) & (table.kind == "fixed_heads")
        if table.kind == "wells":
            partly = tr("partly outside the active cells, so all of the pumping is taken from the rest")
        else:
            partly = tr("partly outside the active cells, so only the rest acts")
        # A layer often reaches beyond the model on purpose. What lies within it and is left out is a fault.
        lost, beyond = 1 - share, Rank.DOUBT if on_map.any() else Rank.SERIOUS
        no_cell = tr("left out, as its layer or screen (in elevations) meets no active cell")
        for where, text, rank in (
            (~on_map & ~by_centres, tr("outside the model or in inactive cells, and left out"), beyond),
            (~on_map & by_centres, tr("covering no active cell's centre, and left out"), beyond),
            (on_map & (share == 0), no_cell, Rank.SERIOUS),
            ((share > 0) & (share < 0.999) & ~by_centres, partly, Rank.DOUBT),
        ):
            if where.any():
                names = table.quoted(where)
                said = tr(
                    "{layer}: {count:,} {fault}: {names}.",
                    layer=table.label,
                    count=where.sum(),
                    fault=text,
                    names=names,
                )
                self._log.warn(ranked(said, rank, lost[where].sum() / len(table)))


def _splits(whole: IntArray) -> IntArray:
    """`whole` says what each entry is a share of. An entry that has all of it gets -1."""
    return np.where(np.bincount(whole)[whole] > 1, whole, -1)
