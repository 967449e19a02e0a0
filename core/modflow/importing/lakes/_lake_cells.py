"""Turns LAK3's cells into connections and tables, as that package does (Merritt and Konikow, 2000)."""

from __future__ import annotations

import numpy as np

from ....arrays import BoolArray, FloatArray, IntArray, divide
from ....model.lake_details import ALWAYS, BY_THE_HEAD, BY_THE_HIGHER
from ....model.units import LENGTH, SPEED
from .._layout import Layout, only_package
from .._loading import Files
from .._values import as_written
from ._package import LEAKANCE, LakeBeds, cell_sizes, joined_beds, plain_beds

TABLE_ROWS = 151
_LEAST_DEPTH, _LEAST_WATER = 40.0, 1e-3  # of a table, and over a cell that counts in it, in the files' unit


class LakeCells:
    """`lake` numbers the lakes' cells from 0, and is -1 elsewhere. `leakance` is the beds', in 1/d."""

    def __init__(self, files: Files, lake: IntArray, leakance: FloatArray, layout: Layout) -> None:
        self._lake, self._leakance, self._layout = lake, leakance, layout
        self._flow = only_package(files, "LPF", "UPW", "BCF6")
        self._kind, self._shape = self._flow.name[0].upper(), lake.shape
        # Only a column that is lake from the top has a floor.
        row, column = np.nonzero(lake[0] >= 0)
        depth = np.cumprod(lake[:, row, column] >= 0, axis=0).sum(axis=0)
        self._lowest = np.column_stack([depth - 1, row, column])

    def beds(self, roughness: float, free: BoolArray) -> LakeBeds:
        """`roughness` is SURFDEPTH. A floor acts on the first of the `free` cells under it."""
        floors = self._floors(roughness, free)
        beds = joined_beds([floors, *(self._banks(axis, side) for axis in (1, 2) for side in (-1, 1))])
        bottom = np.full(self._lake.max() + 1, np.inf)
        np.minimum.at(bottom, floors.lake, floors.base)
        return beds._replace(top=np.maximum(beds.base, bottom[beds.lake]))

    def _floors(self, roughness: float, free: BoolArray) -> LakeBeds:
        layout, above = self._layout, tuple(self._lowest.T)
        cells = np.column_stack([np.minimum(above[0] + 1, self._shape[0] - 1), *above[1:]])
        bed, area = np.maximum(self._leakance[above], 0.0), np.multiply(*cell_sizes(layout, cells))
        bed = np.where(cells[:, 0] > above[0], bed, 0.0)
        conductance = area * _in_series(bed, self._under_floors(cells)) if bed.any() else bed
        takes = free[:, above[1], above[2]] & (np.arange(self._shape[0])[:, None] >= cells[:, 0])
        cells[:, 0] = np.where(takes.any(axis=0), takes.argmax(axis=0), cells[:, 0])
        beds, every = (
            plain_beds(self._lake[above], cells, conductance, area, layout.bottom[above]),
            np.ones(len(bed), bool),
        )
        wetted = beds.wetted + (BY_THE_HIGHER if roughness > 0 else ALWAYS)
        return beds._replace(wetted=wetted, high=beds.low + roughness, floor=every)

    def _under_floors(self, cells: IntArray) -> FloatArray | None:
        """The leakance of the aquifer between a floor and the middle of these cells, if it counts."""
        layout, flow, at, above = self._layout, self._flow, tuple(cells.T), tuple(self._lowest.T)
        if self._kind == "BCF6":
            between = np.minimum(above[0], self._shape[0] - 2), *above[1:]
            return 2 * layout.converted(as_written(flow.vcont.array[between]), LEAKANCE) if flow.iwdflg else None
        given, k = as_written(flow.vka.array[at]), as_written(flow.hk.array[at])
        kv = layout.converted(np.where(flow.layvka.array[at[0]] != 0, divide(k, given), given), SPEED)
        found = divide(2 * kv, layout.top[at] - layout.bottom[at])
        for layer in np.intersect1d(np.flatnonzero(np.diff(layout.model_layers) > 1), above[0]).tolist():
            own, bed = above[0] == layer, layout.converted(as_written(flow.vkcb[layer].array[above[1:]]), SPEED)
            thickness = np.maximum(layout.bottom[above] - layout.top[at], 1e-12)
            found[own] = _in_series(found, bed / thickness)[own]
        return found

    def _banks(self, axis: int, side: int) -> LakeBeds:
        """Of the cells that have a lake on one side."""
        layout, lake = self._layout, self._lake
        beside = np.roll(lake, -side, axis)
        np.moveaxis(beside, axis, 0)[0 if side < 0 else -1] = -1
        cells = np.argwhere((beside >= 0) & (lake < 0) & layout.active)
        at = tuple(cells.T)
        # Unless the lake also lies over the cell, its bank has the leakance of the top layer.
        is_under = ((lake[:, at[1], at[2]] >= 0) & (np.arange(len(lake))[:, None] < at[0])).any(axis=0)
        bed = np.maximum(np.where(is_under, self._leakance[at], self._leakance[0][at[1:]]), 0.0)
        length, width = cell_sizes(layout, cells)[:: 1 if axis == 1 else -1]
        k, converts = self._beside_banks(cells, axis)
        leakance = _in_series(bed, 2 * k / length)
        leakance = np.where(converts, leakance, bed) if self._kind == "BCF6" else leakance
        top, bottom = layout.top[at], layout.bottom[at]
        area = width * np.maximum(top - bottom, 0.0)
        beds = plain_beds(beside[at], cells, leakance * area, area, bottom)
        return beds._replace(wetted=np.where(converts, BY_THE_HEAD, ALWAYS), high=top, ceiling=top)

    def _beside_banks(self, cells: IntArray, axis: int) -> tuple[FloatArray, BoolArray]:
        """The cells' K along an axis, and whether they have a water table."""
        flow, at = self._flow, tuple(cells.T)
        if self._kind == "BCF6":
            k, ratio, converts = flow.hy.array[at], flow.trpy.array[at[0]], np.isin(flow.laycon.array[at[0]], (1, 3))
        else:
            k, ratio, types = flow.hk.array[at], flow.chani.array[at[0]], flow.laytyp.array[at[0]]
            ratio = np.where(ratio > 0, ratio, flow.hani.array[at])
            by_start = self._kind == "UPW" or "THICKSTRT" in str(flow.options).upper()
            converts = types > 0 if by_start else types != 0
        return self._layout.converted(as_written(k) * (as_written(ratio) if axis == 1 else 1.0), SPEED), converts

    def table(self, lake: int) -> FloatArray:
        """Rows of (stage, volume, area) at even steps. Each step adds the area at its top."""
        layout, unit = self._layout, LENGTH.factor(self._layout.units)
        cells = self._lowest[self._lake[tuple(self._lowest.T)] == lake]
        cells = cells[np.argsort(layout.bottom[tuple(cells.T)])]
        floors, covered = layout.bottom[tuple(cells.T)], np.cumsum(np.multiply(*cell_sizes(layout, cells)))
        highest = layout.top[0][self._lake[0] == lake].max(initial=floors[0] + _LEAST_DEPTH * unit)
        stage, step = np.linspace(floors[0], highest, TABLE_ROWS, retstep=True)
        reached = stage + _LEAST_WATER * unit * np.append(1, np.full(TABLE_ROWS - 1, -1))
        area = covered[np.searchsorted(floors, reached) - 1]
        return np.column_stack([stage, np.append(0.0, np.cumsum(area[1:] * step)), area])


def _in_series(one: FloatArray, other: FloatArray | None) -> FloatArray:
    return one if other is None else divide(one * other, one + other)
