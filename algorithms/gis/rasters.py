"""Reads rasters of any kind onto the model's grid."""

from __future__ import annotations

import math
import os
from typing import NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsRectangle,
)

from ...core import Grid, InputError
from ...core.arrays import FloatArray, divide
from ...core.language import tr
from ...core.model.averaging import Mean, averaged
from ..context.run_context import RunContext
from ..gdal_calls import Checker, gdal_errors
from .band import Band, box_of
from .crs import credible_crs, crs_of, reproject_box, transform_to_grid, wkt_of
from .interpolation import PixelMap
from .raster_contents import check_contents, runs_upwards

Geotransform = tuple[float, ...]
"""GDAL's six numbers that put pixels on the map."""

_PIXELS_AT_ONCE = 4_000_000
_USUAL_NODATA = (-9999.0, -32767.0, -32768.0, -99999.0, -999999.0)
_POSSIBLE_NODATA = (-999.0, 9999.0, 32767.0, 65535.0, 99999.0)


def geotransform(grid: Grid) -> Geotransform:
    return grid.west, grid.cell_width, 0.0, grid.north, 0.0, -grid.cell_height


def open_bands(run: RunContext, name: str) -> list[Band]:
    """The bands of all the parameter's rasters, in order."""
    value = run.raw(name)
    items = [] if value is None else value if isinstance(value, (list, tuple)) else [value]
    bands = [band for item in items for band in _open(run, name, item)]
    if len(items) > 1:
        run.note(tr("From the top down: {bands}.", bands="; ".join(band.label for band in bands)))
    return bands


def _open(run: RunContext, name: str, item: object) -> list[Band]:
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
    check_contents(run, label, dataset)
    if dataset.GetGeoTransform(can_return_null=True) is None:
        raise InputError(tr("{raster} has no place on the map. Georeference it first.", raster=label))
    crs = layer.crs() if layer else QgsCoordinateReferenceSystem.fromWkt(dataset.GetProjection())
    crs = credible_crs(crs, lambda: box_of(dataset))
    bands = []
    for number in range(1, dataset.RasterCount + 1):
        if number == 1 or dataset.GetRasterBand(number).GetColorInterpretation() != gdal.GCI_AlphaBand:
            hidden = [(one.min(), one.max()) for one in layer.dataProvider().userNoDataValues(number)] if layer else []
            bands.append(Band(name, raster_name, label, dataset, number, crs, hidden))
    if runs_upwards(dataset):
        run.note(tr("{raster} has its lowest level first, so its last band is the top layer.", raster=label))
        bands.reverse()
    return bands


def read_band(run: RunContext, band: Band, grid: Grid, mean: Mean = "arithmetic", factor: float = 1.0) -> FloatArray:
    """Averages a band, times `factor`, onto the grid, with NaN for nodata."""
    moved = transform_to_grid(run, band.raster_label, band.crs, grid) is not None
    with gdal_errors(tr("{raster} cannot be read", raster=band.label)) as checked:
        if not moved and (offset := _aligned(band, grid)) is not None:
            values = _read(run, band, *offset, grid.columns, grid.rows, checked)
            values *= factor
        else:
            notes = {
                "arithmetic": tr("{raster} is averaged onto the model's grid.", raster=band.raster_label),
                "geometric": tr("{raster} is averaged geometrically onto the model's grid.", raster=band.raster_label),
                "axial": tr("{raster} is averaged as directions onto the model's grid.", raster=band.raster_label),
            }
            run.note(notes[mean])
            values = _resample(run, band, grid, mean, factor, checked, moved=moved)
    return values


class Surface(NamedTuple):
    """A coarse raster on the grid: interpolated, and with its pixels as steps. Both have the same nodata."""

    smooth: FloatArray
    stepped: FloatArray


def interpolate_band(run: RunContext, band: Band, grid: Grid, factor: float) -> Surface | None:
    """None unless the pixels are larger than the cells."""
    transform = transform_to_grid(run, band.raster_label, band.crs, grid)
    try:
        pixel_map = PixelMap(band, grid, transform)
    except QgsCsException:
        return None
    if not pixel_map.is_coarse:
        return None
    run.note(tr("{raster} is coarser than the cells, so it is interpolated bilinearly.", raster=band.raster_label))
    with gdal_errors(tr("{raster} cannot be read", raster=band.label)) as checked:
        stepped = _resample(run, band, grid, "arithmetic", factor, checked, moved=transform is not None)
        smooth = pixel_map.interpolate(_read(run, band, *pixel_map.window, checked) * factor)
    return Surface(np.where(np.isnan(stepped) | np.isnan(smooth), stepped, smooth), stepped)


def sample_band(run: RunContext, band: Band, grid: Grid, points: FloatArray) -> FloatArray:
    """The pixel at each point of the grid's map."""
    transform, inverse = transform_to_grid(run, band.label, band.crs, grid), gdal.InvGeoTransform(band.place)
    values = np.full(len(points), np.nan)
    with gdal_errors(tr("{raster} cannot be read", raster=band.label)) as checked:
        for number, (x, y) in enumerate(points.tolist()):
            if transform is not None:
                x, y = transform.transform(QgsPointXY(x, y), QgsCoordinateTransform.TransformDirection.Reverse)
            column, row = map(math.floor, gdal.ApplyGeoTransform(inverse, x, y))
            values[number] = _read(run, band, column, row, 1, 1, checked)[0, 0]
    return values


def _aligned(band: Band, grid: Grid) -> tuple[int, int] | None:
    """The column and row of the grid's corner, if the band's pixels are the grid's cells."""
    west, width, shear, north, twist, height = band.place
    if shear or twist:
        return None
    column, row = (grid.west - west) / width, (grid.north - north) / height
    drift = (grid.cell_width / width - 1) * grid.columns, (-grid.cell_height / height - 1) * grid.rows
    fits = max(abs(column - round(column)), abs(row - round(row)), *map(abs, drift)) < 1e-4
    return (round(column), round(row)) if fits else None


def _read(run: RunContext, band: Band, column: int, row: int, columns: int, rows: int, checked: Checker) -> FloatArray:
    """A window of true values, which may reach past the raster's edges."""
    values = np.full((rows, columns), np.nan)
    left, right = max(column, 0), min(column + columns, band.dataset.RasterXSize)
    top, bottom = max(row, 0), min(row + rows, band.dataset.RasterYSize)
    source = band.dataset.GetRasterBand(band.number)
    strip = max(_PIXELS_AT_ONCE // max(right - left, 1), 1)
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
            run.warn(
                tr(
                    "{raster} holds {value:g}, which is used so. If that marks no value, set it as the nodata value.",
                    raster=band.label,
                    value=extreme,
                )
            )


def _resample(
    run: RunContext, band: Band, grid: Grid, mean: Mean, factor: float, checked: Checker, *, moved: bool
) -> FloatArray:
    """Works through the grid in strips, so that a huge raster is never in memory at once."""
    inverse = gdal.InvGeoTransform(band.place)

    def window(first: int, rows: int) -> tuple[int, int, int, int]:
        north = grid.north - first * grid.cell_height
        box = QgsRectangle(grid.west, north - rows * grid.cell_height, grid.east, north)
        box = reproject_box(run, box, crs_of(grid), band.crs) if moved else box
        corners = [(x, y) for x in (box.xMinimum(), box.xMaximum()) for y in (box.yMinimum(), box.yMaximum())]
        pixels = np.array([gdal.ApplyGeoTransform(inverse, *corner) for corner in corners])
        size = band.dataset.RasterXSize, band.dataset.RasterYSize
        low, high = np.clip(np.floor(pixels.min(axis=0)) - 2, 0, size), np.clip(pixels.max(axis=0) + 3, 0, size)
        return int(low[0]), int(low[1]), int(high[0]) - int(low[0]), int(high[1]) - int(low[1])

    # GDAL's average takes each cell for a box of pixels, which it is not once turned. Smaller boxes come closer.
    turned = moved or band.place[2] or band.place[4]
    fineness = int(np.clip(math.sqrt(25e6 / (grid.rows * grid.columns)), 2, 8)) if turned else 1
    pixels = max(math.prod(window(0, grid.rows)[2:]), grid.rows * grid.columns * fineness**2)
    strip = max(int(grid.rows * _PIXELS_AT_ONCE / pixels), 1)
    result = np.full((grid.rows, grid.columns), np.nan)
    for first in range(0, grid.rows, strip):
        rows = min(strip, grid.rows - first)
        column, row, columns, height = window(first, rows)
        if not (columns and height):
            continue
        values = _read(run, band, column, row, columns, height, checked)
        values *= factor
        corner = gdal.ApplyGeoTransform(band.place, column, row)
        place = (corner[0], *band.place[1:3], corner[1], *band.place[4:])
        target = (
            grid.west,
            grid.cell_width / fineness,
            0,
            grid.north - first * grid.cell_height,
            0,
            -grid.cell_height / fineness,
        )

        def average(
            values: FloatArray, place: Geotransform = place, target: Geotransform = target, rows: int = rows
        ) -> FloatArray:
            if not turned:
                return _average_boxes(values, place, target, (rows, grid.columns))
            source = memory_raster(values[None], place, wkt_of(band.crs) if moved else "")
            fine = memory_raster(
                np.full((1, rows * fineness, grid.columns * fineness), np.nan), target, grid.crs if moved else ""
            )
            checked(fine if gdal.Warp(fine, source, resampleAlg="average", errorThreshold=0.01) else None)
            samples = fine.ReadAsArray().reshape(rows, fineness, grid.columns, fineness)
            count = (~np.isnan(samples)).sum(axis=(1, 3))
            return np.where(count > 0, divide(np.nansum(samples, axis=(1, 3)), count), np.nan)

        result[first : first + rows] = averaged(values, mean, average)
    return result


def _average_boxes(values: FloatArray, place: Geotransform, target: Geotransform, shape: tuple[int, int]) -> FloatArray:
    """The exact mean by area where pixels and cells lie along the same axes."""
    from scipy.sparse import csr_matrix

    def overlaps(origin: int, step: int, pixels: int, cells: int) -> csr_matrix:
        edges = (target[origin] + target[step] * np.arange(cells + 1) - place[origin]) / place[step]
        cuts = np.union1d(np.arange(pixels + 1), edges)
        middle, length = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
        cell = np.floor((middle - edges[0]) / (edges[1] - edges[0])).astype(int)
        keep = (middle > 0) & (middle < pixels) & (cell >= 0) & (cell < cells)
        keep &= length > 1e-4 * min(1, abs(edges[1] - edges[0]))
        return csr_matrix((length[keep], (cell[keep], middle[keep].astype(int))), (cells, pixels))

    down, across = overlaps(3, 5, values.shape[0], shape[0]), overlaps(0, 1, values.shape[1], shape[1])
    known = ~np.isnan(values)
    total, area = ((across @ (down @ part).T).T for part in (np.where(known, values, 0.0), known.astype(float)))
    return np.where(area > 0, divide(total, area), np.nan)


def memory_raster(bands: FloatArray, place: Geotransform, crs: str = "", nodata: float = math.nan) -> gdal.Dataset:
    kind = gdal.GDT_Float32 if bands.dtype == np.float32 else gdal.GDT_Float64
    dataset = gdal.GetDriverByName("MEM").Create("", bands.shape[2], bands.shape[1], len(bands), kind)
    dataset.SetGeoTransform(place)
    if crs:
        dataset.SetProjection(crs)
    for number, values in enumerate(bands, 1):
        dataset.GetRasterBand(number).SetNoDataValue(nodata)
        dataset.GetRasterBand(number).WriteArray(
            values if math.isnan(nodata) else np.where(np.isnan(values), nodata, values)
        )
    return dataset
