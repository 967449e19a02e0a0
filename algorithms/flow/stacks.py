"""Reads recharge and evapotranspiration over time, one band at a time."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from ...core import InputError, Model, RasterStack
from ...core.aquifer.zoned_surface import zoned_columns
from ...core.arrays import BoolArray, FloatArray
from ...core.language import tr
from ...core.model.geometry import geometry_of
from ...core.model.grid import describe_cell
from ...core.model.units import RECHARGE, TIMES
from ...core.words import counted
from ..framework.run import Run
from ..gis.band import Band
from ..gis.raster_contents import check_values, stated_depth, stated_unit, unit_factor
from ..gis.rasters import RasterReader, open_raster
from .stack_periods import BandPlace, Periods, Stack, periods_of

_RATES = {"RECHARGE_STACK": "recharge", "ET_STACK": "et_rate"}
_BYTES_AT_ONCE = 32_000_000
_PER_MONTH = re.compile(r"(/|\s|\.|_|per\s*)(mo|mon|months?|monat|mes|mês)\b", re.IGNORECASE)
_SUM_OVER_TIME = re.compile(r"time:\s*sum\b(?!.*time:\s*mean)")
_DEPTH_IN = {"mm/year": 0.001, "mm/d": 0.001, "in/year": 0.0254}
_ROUNDING = 1e-5  # m/d. Packed as integers, a zero may come out just below it.


def with_stacks(run: Run, model: Model, stacks: list[Stack], start: datetime | None) -> Model:
    """A stack overrides the number, the table and the raster of its rate, which fill its gaps. Zones override it."""
    duration = model.schedule.duration if model.schedule else 0.0
    for stack in stacks:
        if model.grid.section:
            raise InputError(
                tr("{name} is a map in plan, which a section cannot use. Give RECHARGE_SERIES.", name=stack.name)
            )
        if model.schedule is None:
            run.warn(tr("There is no DURATION, so only the band of {raster} at time 0 is used.", raster=stack.label))
        periods, rate = periods_of(run, stack, start, duration, model.units), _RATES[stack.name]
        maps = _StackMaps(run, model, stack, periods)
        try:
            read = RasterStack.from_maps(
                np.maximum(periods.starts, 0), maps.read(), run.outputs.scratch() / "maps", end=duration or None
            )
        except OSError as error:
            raise InputError(
                tr(
                    "{raster} cannot be stored beside the outputs: {reason}. Choose another disk for them.",
                    raster=stack.label, reason=error.strerror,
                )
            ) from None  # fmt: skip
        maps.report()
        if rate == "recharge":
            model = dataclasses.replace(model, recharge=read.mean, recharge_stack=read)
        else:
            model = dataclasses.replace(model, et_rate=read.mean, et_stack=read)
    return model


class _WholeRaster(Band):
    """What is said of one band of thousands is said once, of them all."""

    @property
    def label(self) -> str:
        return self.raster_label


class _StackMaps:
    def __init__(self, run: Run, model: Model, stack: Stack, periods: Periods) -> None:
        self._run, self._model, self._stack, self._periods = run, model, stack, periods
        self._rate = _RATES[stack.name]
        self._own: FloatArray = getattr(model, self._rate)
        self._zoned = zoned_columns(model, self._rate)
        self._needed: BoolArray = geometry_of(model).active.any(axis=0) & ~self._zoned
        self._gaps = np.zeros(self._own.shape, bool)
        self._first_gap = ""
        self._reader: tuple[object, RasterReader] | None = None

    def read(self) -> Iterator[FloatArray]:
        places = self._periods.places
        done = 0
        for raster, group in itertools.groupby(places, lambda place: place.raster):
            bands = open_raster(self._run, self._stack.name, self._stack.items[raster], check_values)
            chosen = [_WholeRaster(**vars(bands[place.band])) for place in group]
            factors = self._factors(chosen[0], self._periods.lengths[done : done + len(chosen)])
            reader = self._reader_for(chosen[0])
            for band, factor in zip(reader.in_turn(chosen, _BYTES_AT_ONCE), factors.tolist()):
                yield self._completed(reader.read(band, "arithmetic", factor), places[done])
                done += 1
                self._run.progress(8 + 4 * done / len(places))

    def _factors(self, band: Band, lengths: FloatArray) -> FloatArray:
        """To m/d, for bands that are for so many days."""
        run, unit, depth = self._run, stated_unit(band), stated_depth(band)
        if depth is not None and np.isfinite(lengths).all():
            if self._holds_sums(band, depth):
                run.warn(
                    tr(
                        "{raster} is in '{unit}', so each band is taken as the sum over its own period.",
                        raster=self._stack.label, unit=unit,
                    )
                )  # fmt: skip
                return depth / lengths
            if depth in _DEPTH_IN.values() and not np.allclose(
                depth / lengths, RECHARGE.factor(self._model.units), atol=0
            ):
                run.warn(
                    tr(
                        "If each band of {raster} is the sum over its own period, set RECHARGE_UNIT to 'model'.",
                        raster=self._stack.label,
                    )
                )
        factors = np.full(len(lengths), unit_factor(run, band, RECHARGE, self._model.units))
        # A sum for February fell in fewer days than a mean month has.
        is_month = bool(_PER_MONTH.search(unit)) & (lengths >= 28) & (lengths <= 31)
        return np.where(is_month, factors * TIMES["years"] / 12 / lengths, factors)

    def _holds_sums(self, band: Band, depth: float) -> bool:
        """By its own word, or as the chosen unit cannot be meant. Metres and feet may be left from a terrain model."""
        methods = band.dataset.GetRasterBand(band.number).GetMetadataItem("cell_methods") or ""
        return bool(_SUM_OVER_TIME.search(methods)) or (
            depth < 0.1 and depth != _DEPTH_IN.get(self._model.units.recharge)
        )

    def _reader_for(self, band: Band) -> RasterReader:
        pixels = band.place, band.dataset.RasterXSize, band.dataset.RasterYSize, band.crs.toWkt()
        if self._reader is None or self._reader[0] != pixels:
            self._reader = pixels, RasterReader(self._run, band, self._model.grid)
        return self._reader[1]

    def _completed(self, values: FloatArray, place: BandPlace) -> FloatArray:
        grid, missing = self._model.grid, np.isnan(values)
        if self._needed.any() and missing[self._needed].all():
            raise InputError(
                tr(
                    "{raster} has no value in any active cell. Check its extent and its CRS, or leave that band out.",
                    raster=self._stack.describe(place),
                )
            )
        if (gaps := missing & self._needed).any():
            where = describe_cell(grid, int(gaps.argmax()), 1)
            self._first_gap = self._first_gap or f"{self._stack.describe(place)}, {where}"
            self._gaps |= gaps
        if self._rate == "et_rate" and (negative := (values < -_ROUNDING) & self._needed).any():
            raise InputError(
                tr(
                    "{raster} is {value} at {place}. Evapotranspiration must be zero or more: correct its sign.",
                    raster=self._stack.describe(place),
                    value=RECHARGE.show(float(values.flat[negative.argmax()]), self._model.units),
                    place=describe_cell(grid, int(negative.argmax()), 1),
                )
            )
        values = np.where(missing | self._zoned, self._own, values)
        return np.maximum(values, 0.0) if self._rate == "et_rate" else values

    def report(self) -> None:
        run, name, rate = self._run, self._stack.label, self._rate.upper()
        if self._gaps.any():
            run.warn(
                tr(
                    "{raster} has no value in {cells} at some time, where {rate} is used, or else 0. The first is "
                    "in {first}.",
                    raster=name, cells=counted(int(self._gaps.sum()), "active cell"), rate=rate, first=self._first_gap,
                )
            )  # fmt: skip
        if self._zoned.any():
            cells = counted(int(self._zoned.sum()), "cell")
            run.warn(tr("In {cells} the value of ZONES holds at all times, not {raster}.", cells=cells, raster=name))
        if self._own[self._needed].any():
            run.note(tr("{raster} replaces {rate} wherever it has a value.", raster=name, rate=rate))
