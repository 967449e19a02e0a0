"""Cuts a network of streams into reaches, each in one cell."""

from __future__ import annotations

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray, ranges, sum_by
from ...language import tr
from ...log import Log, Progress
from ...model.boundaries import Boundary
from ...model.feature_table import FeatureTable, nearest_factors
from ...model.grid import centres
from ...model.shapes import LINE, POLYGON, Shape, Shapes, chainage
from ...model.surface_water import LEAST_SLOPE, Rates, Reaches
from ...model.units import LENGTH
from .._boundaries import bed_conductance
from .._fitting import fit, note_moved, warn_of_stranded
from ..layers import Placement
from ..line_levels import no_level
from ._network import Network, has_rate

ROUGHNESS = 0.035
_ALIKE = ("width", "conductance", "bed_k", "bed_thickness", "roughness", "conc")


def conductance_per_size(table: FeatureTable) -> FloatArray:
    numbers = table.numbers
    width = np.where(table.shapes.dimensions == POLYGON, 1.0, numbers.get("width", 1.0))
    own = bed_conductance(numbers["bed_k"], width, numbers["bed_thickness"])
    return np.where(np.isnan(numbers["conductance"]), own, numbers["conductance"])


class ReachPlacer:
    """A piece is the part of a stretch in one cell. Where a line was merely split, its two pieces are one reach.

    `stretch` and `reach` are those of each piece, in order downstream. `row` is the feature of each reach.
    """

    def __init__(self, network: Network, placement: Placement, log: Log, progress: Progress) -> None:
        self._network, self._table, self._placement, self._log = network, network.table, placement, log
        table, stretches, unit = network.table, network.stretches, placement.model.grid.map_unit
        self.unit = unit
        rows = np.array([one.row for one in stretches], np.int64)
        shapes = Shapes.pack([Shape(LINE, (one.vertices / (unit, unit, 1),)) for one in stretches])
        fitted = fit(placement.sides, shapes, table.layers[rows], progress, np.zeros(len(rows), bool))
        lengths = np.array([one.length for one in stretches])
        acts = placement.allowed(fitted.cells, table.layers[rows[fitted.pieces.feature]]).any(axis=0)
        self._fitted = fitted = fitted.only(acts & (lengths[fitted.pieces.feature] > 0))
        pieces = fitted.pieces
        self.stretch: IntArray = pieces.feature
        self._rows, middle = rows[self.stretch], pieces.along * lengths[self.stretch]
        self.begin: FloatArray = np.maximum(middle - pieces.size / 2, 0.0)
        self.end: FloatArray = np.minimum(middle + pieces.size / 2, lengths[self.stretch])
        self.first: IntArray = np.searchsorted(self.stretch, np.arange(len(stretches) + 1))  # piece of each stretch
        # The stretches are laid end to end, a metre apart, so that one distance finds any place.
        along = [chainage(one.vertices) for one in stretches]
        shifts = np.cumsum([0.0, *(one[-1] + 1 for one in along)])
        self._along = np.concatenate([[-1.0], *(own + shift for own, shift in zip(along, shifts))])
        self._vertices = np.concatenate([np.zeros((1, 3)), shapes.vertices])
        self._shift = shifts[self.stretch]
        leader = self._leaders()
        self._pieces = np.flatnonzero(leader == np.arange(len(leader)))
        self._pieces = self._pieces[np.argsort(self._rows[self._pieces], kind="stable")]
        number = np.zeros(len(leader), np.int64)
        number[self._pieces] = np.arange(len(self._pieces))
        self.reach: IntArray = number[leader]
        self.row: IntArray = self._rows[self._pieces]

    def _leaders(self) -> IntArray:
        """For each piece, the first of its reach."""
        network, table, cells = self._network, self._table, self._fitted.cells
        leader, fed = np.arange(len(self.stretch)), has_rate(table, "inflow") | network.takes
        alike = np.nan_to_num(np.column_stack([*(table.numbers[name] for name in _ALIKE), table.layers]), nan=-1)
        for number, one in enumerate(network.stretches):
            above, piece = network.entering[one.start], self.first[number]
            if one.start < network.lakes or len(above) != 1 or len(network.leaving[one.start]) != 1:
                continue
            other, last = network.stretches[above[0]], self.first[above[0] + 1] - 1
            if piece == self.first[number + 1] or last < self.first[above[0]]:
                continue
            is_split = one.row == other.row or (
                table.names[one.row] == table.names[other.row]
                and (alike[one.row] == alike[other.row]).all()
                and not fed[one.row]
            )
            goes_on = self.begin[piece] + other.length - self.end[last] < 1e-3
            if is_split and goes_on and (cells[:, piece] == cells[:, last]).all():
                leader[piece] = leader[last]
        return leader

    def at(self, pieces: IntArray, distances: FloatArray) -> FloatArray:
        """The (x, y, z) on the map at distances along the pieces' stretches."""
        distances = self._shift[pieces] + distances
        return np.column_stack([np.interp(distances, self._along, axis) for axis in self._vertices.T])

    def _lines(self) -> Shapes:
        piece = np.argsort(self.reach, kind="stable")
        begin, end = (self._shift[piece] + one[piece] for one in (self.begin, self.end))
        first = np.searchsorted(self._along, begin + 1e-6)
        counts = np.maximum(np.searchsorted(self._along, end - 1e-6) - first, 0) + 2
        owner, place = ranges(counts)
        vertices = self._vertices[first[owner] + place - 1]
        vertices[place == 0] = self.at(piece, self.begin[piece])
        vertices[place == counts[owner] - 1] = self.at(piece, self.end[piece])
        ones = np.ones(len(self.row), np.int64)
        return Shapes(LINE * ones, ones, np.bincount(self.reach[piece][owner], minlength=len(ones)), vertices)

    def place(self) -> tuple[Boundary, Reaches]:
        """The reaches have no inflow yet."""
        table, placement, row, model = self._table, self._placement, self.row, self._placement.model
        numbers, lines, length = table.numbers, self._lines(), sum_by(self.reach, self._fitted.pieces.size)
        top, fall = _profile(lines)
        if np.isnan(top + fall).any():
            reach = int(np.isnan(top + fall).argmax())
            raise no_level(table.label, table.names[row[reach]], lines.starts()[reach])
        base, fitted = top - numbers["bed_thickness"][row], self._fitted.only(self._pieces)
        layer = placement.by_level(fitted.cells, table.layers[row], base).argmax(axis=0)
        cells, stranded = (one[layer, np.arange(len(row))] for one in (fitted.cells, fitted.stranded))
        self._tell(fitted.moved, stranded, length * (fall < LEAST_SLOPE * length))
        factors = nearest_factors(table, row, centres(model.grid, fitted.pieces.cell))
        boundary = Boundary(
            "streams", placement.cells(layer, cells), top, conductance_per_size(table)[row] * length * factors, base,
            feature=row, names=table.names, conc=np.nan_to_num(numbers["conc"]),
            size=length / LENGTH.factor(model.units),
        )  # fmt: skip
        roughness = np.where(np.isnan(numbers["roughness"]), ROUGHNESS, numbers["roughness"])
        slope, dry = np.maximum(fall / length, LEAST_SLOPE), Rates.constant(np.zeros(len(row)))
        return boundary, Reaches(length, numbers["width"][row], slope, roughness[row], dry, lines)

    def _tell(self, moved: BoolArray, stranded: BoolArray, flat: FloatArray) -> None:
        table, log = self._table, self._log
        if moved.any():
            note_moved(log, table.label, table.quoted(self.row[moved]))
        if stranded.any():
            warn_of_stranded(log, table.label, table.quoted(self.row[stranded]))
        if flat.sum() >= 1:
            log.note(tr(
                "{layer}: the bed is flat along {length} of {names}. The depth there is that for a slope of {slope:g}.",
                layer=table.label, length=f"{flat.sum():,.0f} m", names=table.quoted(self.row[flat > 0]),
                slope=LEAST_SLOPE,
            ))  # fmt: skip
        outside = np.bincount(self._rows, minlength=len(table)) == 0
        outside[[one.row for one in self._network.in_lakes]] = False
        if outside.any():
            (log.warn if outside.all() else log.note)(tr(
                "{layer}: {count:,} lie outside the model or in inactive cells, and only pass water on: {names}.",
                layer=table.label, count=outside.sum(), names=table.quoted(outside),
            ))  # fmt: skip


def _profile(lines: Shapes) -> tuple[FloatArray, FloatArray]:
    """Each line's z at its middle, and its fall."""
    if not len(lines):
        return np.zeros(0), np.zeros(0)
    last, along, z = np.cumsum(lines.vertex_counts) - 1, chainage(lines.vertices), lines.vertices[:, 2]
    first = last + 1 - lines.vertex_counts
    return np.interp((along[first] + along[last]) / 2, along, z), z[first] - z[last]
