"""Recharge and evapotranspiration: as maps in the columns where those can hold them, and elsewhere as cells."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ....arrays import BoolArray, FloatArray, IntArray, sum_by
from ....language import tr
from ....model.areal_cells import mean_rates
from ....model.boundaries import Boundary
from ....model.flow_model import Model, flat_cells
from ....model.formulation import Formulation
from ....model.geometry import geometry_of
from ....model.grid import sizes_at
from ....model.stacks import RasterStack
from ....model.units import LENGTH, SPEED
from .._entries import Listed, is_same, joined_boundary
from .._layout import Layout
from ..findings import Findings
from ._lines import ActiveLines, Lines, Package, report_left_out

_LEAST_DEPTH = 0.01  # metres
_TERMS: dict[str, Literal["recharge", "evapotranspiration"]] = {"RCH": "recharge", "EVT": "evapotranspiration"}


class _Rates(NamedTuple):
    """In m/d, from a step on, in `cells` of the files, which are `flat` in the model.

    Evapotranspiration has its full rate above `high`, and none below `low`. It has an entry for each segment.
    """

    step: int
    cells: IntArray
    flat: IntArray
    rate: FloatArray
    high: FloatArray | None
    low: FloatArray | None


class Areal:
    """The packages of one `kind`, "RCH" or "EVT"."""

    def __init__(
        self, kind: str, packages: Sequence[Package], model: Model, layout: Layout, findings: Findings
    ) -> None:
        self._kind, self._model, self._layout, self._findings = kind, model, layout, findings
        self._geometry, self._plane = geometry_of(model), model.top.size
        active = ActiveLines(layout)
        self._lists = [self._kept(active.of(one)) for one in packages]
        self._steps = [np.array([one.step for one in lists]) for lists in self._lists]
        report_left_out(kind, active.left_out & layout.active.any(axis=0), findings)
        self._high, self._low = np.full((2, self._plane), np.nan)
        self._as_cells = self._columns_as_cells()
        self._seek_water = {package.seeks_water for package in packages}

    def added(self) -> Model:
        rate, stack = self._maps()
        kind = "inflows" if self._kind == "RCH" else "rivers"
        cells: Boundary | None = None
        if self._as_cells.any() and (cells := joined_boundary(kind, map(self._listed, self._lists), self._layout)):
            rate = rate + mean_rates(cells, self._model.grid)
        self._report(rate, stack, cells)
        model = dataclasses.replace(self._model, _formulation=self._formulation())
        if self._kind == "RCH":
            return dataclasses.replace(model, recharge=rate, recharge_stack=stack, _recharge_cells=cells)
        surface, depth = (one.reshape(rate.shape) for one in (self._high, np.nan_to_num(self._high - self._low)))
        return dataclasses.replace(
            model, et_rate=rate, et_stack=stack, et_surface=surface, et_depth=depth, _et_cells=cells
        )

    def _kept(self, package: Iterator[Lines]) -> list[_Rates]:
        """Lists that follow one another share what they have in common. Rates that change take half the memory."""
        kept: list[_Rates] = []
        first = None
        for lines in package:
            new = self._rates(lines)
            first, new = first or new, new._replace(rate=new.rate.astype(np.float32))
            if kept:
                shared = [old if is_same(old, own) else own for old, own in zip(kept[-1][1:], new[1:])]
                if all(own is old for own, old in zip(shared, kept[-1][1:])):
                    continue
                new = _Rates(new.step, *shared)  # type: ignore[arg-type]
            kept.append(new)
        return [first] if first and len(kept) == 1 else kept

    def _rates(self, lines: Lines) -> _Rates:
        cells, converted = lines.cells, self._layout.converted
        rate = converted(lines.columns.get("recharge" if self._kind == "RCH" else "rate", ()), SPEED)
        high = low = None
        if self._kind == "EVT" and len(cells):
            if (rate < 0).any():
                self._findings.refused("EVT", tr("A rate below zero cannot be imported."))
            surface, depth = (converted(lines.columns[name], LENGTH) for name in ("surface", "depth"))
            depths, shares = _segments(lines)
            levels = surface - depths * np.maximum(depth, 0.0)
            rate, high = (np.maximum(rate, 0.0) * -np.diff(shares, axis=0)).ravel(), levels[:-1].ravel()
            cells, low = np.tile(cells, (len(depths) - 1, 1)), levels[1:].ravel()
            if ((is_sudden := low >= high) & (rate != 0)).any():
                text = tr("Where it stops at once below a level, it fades over {depth} here.", depth="1 cm")
                self._findings.approximated("EVT", text)
            low = np.where(is_sudden, high - _LEAST_DEPTH, low)
        return _Rates(lines.step, cells, flat_cells(self._model, self._layout.model_cells(cells)), rate, high, low)

    def _columns_as_cells(self) -> BoolArray:
        """Those with a rate under their highest cell, or with levels that differ between lists or entries."""
        is_highest, found = np.zeros(self._geometry.active.size, bool), np.zeros(self._plane, bool)
        is_highest[self._geometry.uppermost()] = True
        for one in (one for lists in self._lists for one in lists):
            acts = np.flatnonzero(one.rate)
            columns, differs = one.flat[acts] % self._plane, ~is_highest[one.flat[acts]]
            if one.high is not None and one.low is not None:
                is_first = np.isnan(self._high[columns])
                for known, own in ((self._high, one.high[acts]), (self._low, one.low[acts])):
                    known[columns[is_first]] = own[is_first]
                    differs |= known[columns] != own
                differs |= one.rate[acts] < 0
            found[columns[differs]] = True
        return found

    def _formulation(self) -> Formulation:
        found = self._model._formulation or Formulation()
        if len(self._seek_water) > 1 and found.wet_thickness == "standard" and self._model.unconfined:
            text = tr("Only some of the packages have FIXED_CELL. All pass to the cell below one that has dried.")
            self._findings.approximated(self._kind, text)
        if True in self._seek_water:
            return found
        return dataclasses.replace(found, fixed_cell_terms=(*found.fixed_cell_terms, _TERMS[self._kind]))

    def _maps(self) -> tuple[FloatArray, RasterStack | None]:
        steps = np.unique([0, *(one.step for lists in self._lists for one in lists)])
        if len(steps) == 1:
            return self._map(0), None
        timeline = self._layout.timeline
        stack = RasterStack.from_maps(timeline.holds_from[steps], map(self._map, steps), end=timeline.ends[-1])
        if all(np.array_equal(one, stack._maps[0]) for one in np.asarray(stack._maps)):  # type: ignore[index]
            return self._map(0), None
        return stack.mean, stack

    def _map(self, step: int) -> FloatArray:
        total = np.zeros(self._plane)
        for lists, steps in zip(self._lists, self._steps):
            if begun := int(np.searchsorted(steps, step, side="right")):
                one = lists[begun - 1]
                total += sum_by(one.flat % self._plane, one.rate, self._plane)
        return np.where(self._as_cells, 0.0, total).reshape(self._model.top.shape)

    def _listed(self, lists: Sequence[_Rates]) -> Iterator[Listed]:
        for step, cells, flat, rate, high, low in lists:
            own = np.flatnonzero(self._as_cells[flat % self._plane] & (rate != 0))
            flow = rate[own] * np.multiply(*sizes_at(self._model.grid, flat[own]))
            if high is None or low is None:
                yield Listed(step, cells[own], self._kind, flow)
            else:
                yield Listed(step, cells[own], self._kind, high[own], flow / (high - low)[own], low[own])

    def _report(self, rate: FloatArray, stack: RasterStack | None, cells: Boundary | None) -> None:
        count = int(np.count_nonzero(rate))
        if stack is None and (cells is None or cells._by_period is None):
            text = tr("Rates in {count:,} of the grid's columns, the same throughout.", count=count)
        else:
            text = tr("Rates in {count:,} of the grid's columns, which change over time.", count=count)
        self._findings.imported(self._kind, text)


def _segments(lines: Lines) -> tuple[FloatArray, FloatArray]:
    """The share of the extinction depth, and of the rate, at each end of the segments, as (end, entry)."""
    ones = np.ones(len(lines.cells))
    depths, shares = (
        [values for name, values in lines.columns.items() if name.startswith(prefix) and name != "petm0"]
        for prefix in ("pxdp", "petm")
    )
    if not depths and "petm0" in lines.columns:
        # With one segment, MODFLOW 6 heeds it only above the surface.
        return np.array([0 * ones, 0 * ones, ones]), np.array([lines.columns["petm0"], ones, 0 * ones])
    return np.array([0 * ones, *depths, ones]), np.array([lines.columns.get("petm0", ones), *shares, 0 * ones])
