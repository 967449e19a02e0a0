"""What a model keeps of how its aquifer was built: the zones and the outline as drawn, and what was assumed.

A model's arrays can be replaced afterwards, by a caller or by a calibration. So nothing here is given back before it
has been compared with them.
"""

from __future__ import annotations

import dataclasses
import functools
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, compact
from .feature_table import FeatureTable, features_of
from .features import Feature
from .grid import Grid, on_map
from .shapes import POLYGON, Shape, Shapes

LEVELS = ("top", "bottom", "thickness")
"""The fields of a zone that shape the layers, rather than fill their cells."""


class ModelArrays(NamedTuple):
    """A model's properties by name, with None for those that it lacks, and the layer of each band of its maps."""

    grid: Grid
    properties: Mapping[str, FloatArray | None]
    band_layers: IntArray
    active: BoolArray
    confining_beds: tuple[int, ...] = ()  # which no zone paints

    def checksum(self, name: str) -> int:
        """That of any of the `LEVELS` covers them all."""
        total = 0
        for values in (self.properties[one] for one in (("top", "bottom") if name in LEVELS else (name,))):
            if values is not None:
                total = zlib.crc32(np.ascontiguousarray(compact(values)).data, total)
        return total


@dataclass(frozen=True, eq=False)
class Footprints:
    """The cells of the map that polygons cover, as runs of `lengths` cells from the flat indices `starts`."""

    run_counts: IntArray  # of each polygon
    starts: IntArray
    lengths: IntArray

    def cells(self, number: int) -> IntArray:
        """Those of one polygon."""
        own = np.s_[self._first_runs[number] : self._first_runs[number + 1]]
        lengths = self.lengths[own]
        shifts = (self.starts[own] + lengths - lengths.cumsum()).repeat(lengths)
        return shifts + np.arange(len(shifts))

    def covered(self, grid: Grid) -> BoolArray:
        """A map of the cells that any polygon covers."""
        inside = np.zeros(grid.rows * grid.columns, bool)
        for start, length in zip(self.starts.tolist(), self.lengths.tolist()):
            inside[start : start + length] = True
        return inside.reshape(grid.rows, grid.columns)

    @functools.cached_property
    def _first_runs(self) -> IntArray:
        return np.concatenate([[0], np.cumsum(self.run_counts)])


@dataclass(frozen=True, eq=False)
class Polygons:
    """The outline."""

    shapes: Shapes
    footprints: Footprints


@dataclass(frozen=True, eq=False)
class PaintedZones:
    """The zones in the order in which they were painted. `checksum` is that of the levels, if any zone sets those."""

    table: FeatureTable
    footprints: Footprints
    checksum: int


@dataclass(frozen=True)
class Remark:
    """A note or a warning, which holds for as long as the property that it is `about` has this `checksum`."""

    text: str
    is_warning: bool
    about: str
    checksum: int


@dataclass(frozen=True, eq=False)
class AquiferOrigin:
    grid: Grid
    zones: PaintedZones | None
    domain: Polygons | None
    remarks: tuple[Remark, ...]
    assumed_porosity: float | None = None  # by an import, whose files have none


def valid_remarks(remarks: Sequence[Remark], arrays: ModelArrays) -> list[Remark]:
    checksums = {name: arrays.checksum(name) for name in {remark.about for remark in remarks} - {""}}
    return [remark for remark in remarks if remark.checksum == checksums.get(remark.about, 0)]


def kept_domain(domain: Polygons, arrays: ModelArrays) -> Shape | None:
    """None once a cell outside it has been made active."""
    outside = on_map(arrays.grid, arrays.active) & ~domain.footprints.covered(arrays.grid)
    rings = tuple(ring for number in range(len(domain.shapes)) for ring in domain.shapes[number].parts)
    return None if outside.any() else Shape(POLYGON, rings)


def last_painted(
    table: FeatureTable, covered: Footprints, chosen: BoolArray, arrays: ModelArrays, *, at_surface: bool = False
) -> IntArray:
    """For each active cell, or each column's highest: the row of the last chosen zone that covers it, or -1."""
    rows = np.full(arrays.active.shape, -1, np.int32)
    bands = rows.reshape(len(arrays.band_layers), -1)
    for row in np.flatnonzero(chosen).tolist():
        layer = -1 if arrays.grid.section else table.layers[row]
        cells = covered.cells(row)
        for band in np.flatnonzero((arrays.band_layers == layer) | (layer < 0)):
            bands[band, cells] = row
    rows[~arrays.active] = rows[list(arrays.confining_beds)] = -1
    return np.take_along_axis(rows, arrays.active.argmax(axis=0)[None], axis=0)[0] if at_surface else rows


def kept_zones(zones: PaintedZones, arrays: ModelArrays, names: Sequence[str]) -> list[Feature]:
    """The zones among `names`, each with the values that its cells now hold, and None where they hold several."""
    table, numbers = zones.table, {}
    for name, given in table.numbers.items():
        if np.isnan(given).all():
            continue
        if name in LEVELS:
            if zones.checksum == arrays.checksum(name):
                numbers[name] = given
            continue
        held = arrays.properties[name]
        if (held := arrays.properties["k"] if held is None and name == "kv" else held) is not None:
            rows = last_painted(table, zones.footprints, ~np.isnan(given), arrays, at_surface=held.ndim == 2)
            numbers[name] = _even_values(given, rows[rows >= 0], held[rows >= 0])
    known = set(names)
    found = features_of(dataclasses.replace(table, numbers=numbers), [None] * len(table))
    return [zone for zone in found if zone.name in known]


def _even_values(given: FloatArray, rows: IntArray, held: FloatArray) -> FloatArray:
    """A zone that decides no cell keeps what it was given, which may count on a finer grid."""
    values = given.copy()
    values[rows] = held
    values[rows[~np.isclose(held, values[rows], rtol=1e-12, atol=0)]] = np.nan
    return values
