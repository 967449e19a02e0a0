"""Reads rasters of any kind onto the model's grid."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Callable, NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProcessingUtils,
    QgsRasterLayer,
)

from ...core import Grid, InputError
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.log import Log
from ...core.model.averaging import Mean, averaged
from ...core.ranks import serious
from ..context.run_context import RunContext
from ..gdal_calls import Checker, gdal_errors
from .band import Band, box_of
from .crs import DEGREES, credible_crs, transform_to_grid
from .interpolation import finer_than_pixels, interpolate, with_margin
from .overlaps import Weights
from .pixel_map import PIXELS_AT_ONCE, Block, PixelMap, Window
from .raster_contents import check_contents, is_in_degrees, missing_values, runs_upwards

Geotransform = tuple[float, ...]
"""GDAL's six numbers that put pixels on the map."""

_WEIGHTS_KEPT = 10_000_000  # for the next band, at 12 bytes each
_USUAL_NODATA = (-9999.0, -32767.0, -32768.0, -99999.0, -999999.0)
_POSSIBLE_NODATA = (-999.0, 9999.0, 32767.0, 65535.0, 99999.0)


def raster_items(run: RunContext, name: str) -> list[object]:
    """The parameter's layers or files."""
    value = run.raw(name)
    return [] if value is None else list(value) if isinstance(value, (list, tuple)) else [value]


def open_bands(run: RunContext, name: str) -> list[Band]:
    """The bands of all the parameter's rasters, in order."""
    items = raster_items(run, name)
    bands = [band for item in items for band in open_raster(run, name, item)]
    if len(items) > 1:
        run.note(tr("From the top down: {bands}.", bands="; ".join(band.label for band in bands)))
    return bands


def open_raster(
    run: RunContext, name: str, item: object, check: Callable[[Log, str, gdal.Dataset], None] = check_contents
) -> list[Band]:
    # Loading a file as a QGIS layer would take its statistics, and leave them beside it.
    layer = (
        item
        if isinstance(item, QgsRasterLayer)
        else QgsProcessingUtils.mapLayerFromString(str(item), run.context, allowLoadingNewLayers=False)
    )
    layer = layer if isinstance(layer, QgsRasterLayer) else None
    path = layer.source() if layer else str(item)
    raster_name = layer.name() if layer else os.path.basename(path)
    label = f"{name} ('{raster_name}')"
    if layer and layer.providerType() != "gdal":
        raise InputError(tr("{raster} is not a raster file. Export it as a GeoTIFF first.", raster=label))
    with gdal_errors(tr("{raster} cannot be opened as a raster", raster=label)) as checked:
        dataset = checked(gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR))
    run.reads(path)
    check(run, label, dataset)
    if dataset.GetGeoTransform(can_return_null=True) is None:
        raise InputError(tr("{raster} has no place on the map. Georeference it first.", raster=label))
    crs = layer.crs() if layer else QgsCoordinateReferenceSystem.fromWkt(dataset.GetProjection())
    if not crs.isValid() and is_in_degrees(dataset):
        crs = QgsCoordinateReferenceSystem(DEGREES)
        run.note(tr("{raster} has longitudes and latitudes but no CRS, and is taken to be in WGS 84.", raster=label))
    crs = credible_crs(crs, lambda: box_of(dataset))
    bands = []
    for number in range(1, dataset.RasterCount + 1):
        if number == 1 or dataset.GetRasterBand(number).GetColorInterpretation() != gdal.GCI_AlphaBand:
            hidden = [(one.min(), one.max()) for one in layer.dataProvider().userNoDataValues(number)] if layer else []
            hidden += [(value, value) for value in missing_values(dataset.GetRasterBand(number))]
            bands.append(Band(name, raster_name, label, dataset, number, crs, hidden))
    if runs_upwards(dataset):
        run.note(tr("{raster} has its lowest level first, so its last band is the top layer.", raster=label))
        bands.reverse()
    return bands


class Surface(NamedTuple):
    """A coarse raster on the grid: interpolated, and with its pixels as steps. Both have the same nodata."""

    smooth: FloatArray
    stepped: FloatArray


class RasterReader:
    """Reads onto the grid any band that has the pixels and the CRS of this one. Make one for all such bands."""

    def __init__(self, run: RunContext, band: Band, grid: Grid) -> None:
        self._run, self._shape = run, (grid.rows, grid.columns)
        try:
            self._map = PixelMap(band, grid, transform_to_grid(run, band.raster_label, band.crs, grid))
        except QgsCsException:
            raise InputError(
                tr("The grid lies outside the area of the CRS of {raster}. Check both CRSs.", raster=band.raster_label)
            ) from None
        self._same = self._map.same_pixels()
        self._blocks = [] if self._same else list(self._map.blocks())
        self._weights: dict[int, Weights] = {}
        self._room = _WEIGHTS_KEPT

    def read(self, band: Band, mean: Mean = "arithmetic", factor: float = 1.0) -> FloatArray:
        """Averages a band, times `factor`, onto the grid, with NaN for nodata."""
        if self._same:
            return self._pixels(band, self._same, factor)
        notes = {
            "arithmetic": tr("{raster} is averaged onto the model's grid.", raster=band.raster_label),
            "geometric": tr("{raster} is averaged geometrically onto the model's grid.", raster=band.raster_label),
            "axial": tr("{raster} is averaged as directions onto the model's grid.", raster=band.raster_label),
        }
        self._run.note(notes[mean])
        return self._means(band, mean, factor)

    def in_turn(self, bands: Sequence[Band], most_bytes: float) -> Iterator[Band]:
        """Hands out bands of one raster to be read, while GDAL's cache holds only so much of them."""
        dataset, windows = bands[0].dataset, [self._same] if self._same else [one.window for one in self._blocks]
        size = np.array([dataset.RasterXSize, dataset.RasterYSize])
        spans = np.array([(*window[:2], *np.add(window[:2], window[2:])) for window in windows] or [(0, 0, 0, 0)])
        low, high = np.clip(spans[:, :2].min(axis=0), 0, size), np.clip(spans[:, 2:].max(axis=0), 0, size)
        cached = np.minimum(high - low + 2 * np.array(dataset.GetRasterBand(1).GetBlockSize()), size)
        count = max(int(most_bytes / (8 * cached.prod())), 1)
        for first in range(0, len(bands), count):
            some = bands[first : first + count]
            # Such a file unpacks all its bands for any one, so many are fetched in one go.
            if (
                len(some) > 1
                and (high > low).all()
                and dataset.GetMetadataItem("INTERLEAVE", "IMAGE_STRUCTURE") == "PIXEL"
            ):
                with gdal_errors(tr("{raster} cannot be read", raster=some[0].label)):
                    dataset.ReadRaster(*low.tolist(), *(high - low).tolist(), band_list=[one.number for one in some])
            yield from some
            dataset.FlushCache()

    def interpolate(self, band: Band, factor: float) -> Surface | None:
        """None unless some cells are smaller than the pixels. The others get their means."""
        low, narrow = finer_than_pixels(self._map)
        if not (low.any() or narrow.any()):
            return None
        if low.all() or narrow.all():
            note = tr("{raster} is coarser than the cells, so it is interpolated bilinearly.", raster=band.raster_label)
        else:
            note = tr(
                "{raster} is interpolated bilinearly where it is coarser than the cells, and averaged elsewhere.",
                raster=band.raster_label,
            )
        self._run.note(note)
        stepped, smooth = self._means(band, "arithmetic", factor), np.full(self._shape, np.nan)
        for rows, columns, window in self._blocks:
            if low[rows].any() or narrow[columns].any():
                block = Block(rows, columns, with_margin(window))
                smooth[rows, columns] = interpolate(self._map, block, self._pixels(band, block.window, factor))
        return Surface(np.where(np.isnan(stepped) | np.isnan(smooth), stepped, smooth), stepped)

    def _pixels(self, band: Band, window: Window, factor: float) -> FloatArray:
        with gdal_errors(tr("{raster} cannot be read", raster=band.label)) as checked:
            values = read_window(self._run, band, *window, checked)
        values *= factor
        return values

    def _means(self, band: Band, mean: Mean, factor: float) -> FloatArray:
        result = np.full(self._shape, np.nan)
        for number, block in enumerate(self._blocks):
            if (weights := self._weights.get(number)) is None:
                weights = Weights(self._map, block)
                if weights.size <= self._room:
                    self._weights[number], self._room = weights, self._room - weights.size
            result[block.rows, block.columns] = averaged(self._pixels(band, block.window, factor), mean, weights.mean)
        return result


def read_band(run: RunContext, band: Band, grid: Grid, mean: Mean = "arithmetic", factor: float = 1.0) -> FloatArray:
    return RasterReader(run, band, grid).read(band, mean, factor)


def interpolate_band(run: RunContext, band: Band, grid: Grid, factor: float) -> Surface | None:
    return RasterReader(run, band, grid).interpolate(band, factor)


def sample_band(run: RunContext, band: Band, grid: Grid, points: FloatArray) -> FloatArray:
    """The pixel at each point of the grid's map."""
    transform, inverse = transform_to_grid(run, band.label, band.crs, grid), gdal.InvGeoTransform(band.place)
    values = np.full(len(points), np.nan)
    with gdal_errors(tr("{raster} cannot be read", raster=band.label)) as checked:
        for number, (x, y) in enumerate(points.tolist()):
            if transform is not None:
                x, y = transform.transform(QgsPointXY(x, y), QgsCoordinateTransform.TransformDirection.Reverse)
            column, row = map(math.floor, gdal.ApplyGeoTransform(inverse, x, y))
            values[number] = read_window(run, band, column, row, 1, 1, checked)[0, 0]
    return values


def read_window(
    run: RunContext, band: Band, column: int, row: int, columns: int, rows: int, checked: Checker
) -> FloatArray:
    """A window of true values, which may reach past the raster's edges."""
    width = band.dataset.RasterXSize
    if not 0 <= column <= width - columns and band.spans_the_globe:
        cuts = [column, *range((column // width + 1) * width, column + columns, width), column + columns]
        pieces = [(start % width, row, stop - start, rows) for start, stop in zip(cuts, cuts[1:])]
        return np.hstack([read_window(run, band, *piece, checked) for piece in pieces])
    values = np.full((rows, columns), np.nan)
    left, right = max(column, 0), min(column + columns, width)
    top, bottom = max(row, 0), min(row + rows, band.dataset.RasterYSize)
    source = band.dataset.GetRasterBand(band.number)
    strip = max(PIXELS_AT_ONCE // max(right - left, 1), 1)
    for first in range(top, bottom if right > left else top, strip):
        run.check_cancel()
        window = left, first, right - left, min(strip, bottom - first)
        part = values[first - row : first - row + window[3], left - column : right - column]
        part[...] = checked(source.ReadAsArray(*window)).real
        if not source.GetMaskFlags() & gdal.GMF_ALL_VALID:
            part[checked(source.GetMaskBand().ReadAsArray(*window)) == 0] = np.nan
        for low, high in band.hidden:
            part[~((part < low) | (part > high))] = np.nan
        part[abs(part) > 1e30] = np.nan
        for flag in _USUAL_NODATA if np.fmin.reduce(part, axis=None) <= max(_USUAL_NODATA) else ():
            if (flagged := part == flag).any():
                run.warn(
                    tr(
                        "{raster} holds {value:g}, which is not marked as nodata but is taken to be.",
                        raster=band.label,
                        value=flag,
                    )
                )
                part[flagged] = np.nan
        _warn_of_possible_nodata(run, band, part)
    if (scale := source.GetScale()) not in (None, 1):
        values *= scale
    if offset := source.GetOffset():
        values += offset
    return values


def _warn_of_possible_nodata(run: RunContext, band: Band, values: FloatArray) -> None:
    """These could be true, and are believed where other pixels come near them."""
    for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
        if extreme in _POSSIBLE_NODATA and not ((values != extreme) & (abs(values / extreme - 1) < 0.05)).any():
            text = tr(
                "{raster} holds {value:g}, which is used so. If that marks no value, set it as the nodata value.",
                raster=band.label,
                value=extreme,
            )
            run.warn(serious(text))


def memory_raster(
    bands: Iterable[FloatArray], shape: tuple[int, int], place: Geotransform, crs: str = "", nodata: float = math.nan
) -> gdal.Dataset:
    dataset = gdal.GetDriverByName("MEM").Create("", shape[1], shape[0], 0)
    dataset.SetGeoTransform(place)
    if crs:
        dataset.SetProjection(crs)
    for number, values in enumerate(bands, 1):
        dataset.AddBand(gdal.GDT_Float32 if values.dtype == np.float32 else gdal.GDT_Float64)
        dataset.GetRasterBand(number).SetNoDataValue(nodata)
        dataset.GetRasterBand(number).WriteArray(np.where(np.isnan(values), nodata, values))
    return dataset
