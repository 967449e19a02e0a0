"""Writes one raster or layer to a new file, and fails if it is not whole.

GDAL and QGIS pass over many a failed write. So they write to memory, and Python copies that to the disk. What they
must write to the disk themselves is read back.
"""

from __future__ import annotations

import contextlib
import math
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Callable, NamedTuple, Optional

import numpy as np
from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsRasterFileWriter,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from ...core import Grid, InputError
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.grid import is_raster, on_map
from ..files import disk, geopackage
from ..gdal_calls import Checker, gdal_errors
from ..gis.input_layers import LAYERS, InputRow, Layer, write_package
from ..gis.north_up import as_pixels, pixels_of
from ..gis.rasters import memory_raster

NODATA = -9999.0
Row = tuple[Optional[QgsGeometry], Sequence[object]]
"""A geometry or None, and the attributes."""

_CHUNK = 1 << 24


class Contents(NamedTuple):
    fields: QgsFields
    rows: Iterable[Row]
    kind: QgsWkbTypes.Type
    crs: QgsCoordinateReferenceSystem


def write_raster(
    path: Path, grid: Grid, values: FloatArray, bands: Sequence[str], what: str,
    callback: Callable[..., int] | None = None, table: str = "",
) -> None:  # fmt: skip
    """`table` is its name in a GeoPackage."""
    driver = QgsRasterFileWriter.driverForExtension(path.suffix)
    values = values if driver == "GTiff" else values.astype("float32")
    named = [f"RASTER_TABLE={table}"] if table else []
    options = ["INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"] if driver == "GTiff" else named
    if driver == "GTiff" and not is_raster(grid):  # Most pixels repeat their neighbours.
        options += ["COMPRESS=DEFLATE", "ZLEVEL=1"]
    pixels = pixels_of(grid, len(values := on_map(grid, values)))
    with gdal_errors(tr("{failure} (a .tif can hold it)", failure=what)) as checked:
        source = memory_raster(as_pixels(grid, pixels, values), pixels.shape, pixels.place, grid.crs, NODATA)
        for number, title in enumerate(bands[: source.RasterCount], 1):
            source.GetRasterBand(number).SetDescription(title)
        with _through_memory(path) if _writes_to_memory(driver) else contextlib.nullcontext(str(path)) as name:
            checked(
                gdal.GetDriverByName(driver).CreateCopy(name, source, options=options, callback=callback)
            ).FlushCache()
        if not _writes_to_memory(driver) and not _reads_back(path, source):
            raise disk.cut_off(path)
    if table:
        geopackage.seal(path, table)


def write_features(
    path: Path, contents: Contents, context: QgsProcessingContext, what: str, table: str = "", shapes: str = ""
) -> None:
    """`table` and `shapes` name the layer and its geometry column, in a format that has such names."""
    driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    written = path.with_suffix(".shp") if path.suffix.lower() == ".dbf" else path
    # A GeoPackage is the format for millions of pathlines, which must not fill the memory.
    in_memory = driver != "GPKG" and _writes_to_memory(driver)
    if driver == "FlatGeobuf":  # It drops rows that have no geometry, or in a later GDAL refuses them.
        what = tr("{failure} (a .gpkg can hold it)", failure=what)
    with gdal_errors(what), _through_memory(written) if in_memory else contextlib.nullcontext(str(written)) as name:
        sink = _sink(name, driver, contents, context, table, shapes)
        try:
            count = fill(sink, contents, for_spreadsheets=driver == "CSV")
        finally:
            del sink
    _take_name(path, what)
    if driver == "GPKG":
        geopackage.seal(path, table, count)
    elif not in_memory and _count(path) != count:
        raise disk.cut_off(path)
    elif driver == "FlatGeobuf" and _count(path) != count:
        raise InputError(what)


def _take_name(path: Path, what: str) -> None:
    """QGIS adds a format's usual ending to its others, as in a.json.geojson."""
    if not path.exists():
        found = [file for file in path.parent.iterdir() if file.stem == path.name and file.is_file()]
        if len(found) != 1:
            raise InputError(what)
        found[0].rename(path)


def write_input_layers(
    path: Path, crs: str, tables: Mapping[str, Sequence[InputRow]], layers: dict[str, Layer] = LAYERS
) -> None:
    """Reads the GeoPackage back, as a table or a style that could not be saved raises no error."""
    with disk.blaming_a_full_disk(path):
        write_package(path, crs, tables, layers)
    geopackage.check(path, {**{name: len(rows) for name, rows in tables.items()}, "layer_styles": len(tables)})


def fill(sink: QgsFeatureSink, contents: Contents, *, for_spreadsheets: bool = False) -> int:
    """Returns the number of rows, or raises RuntimeError."""
    count, blank, flag = 0, QgsFeature(contents.fields), QgsFeatureSink.Flag.FastInsert
    for geometry, values in contents.rows:
        feature = QgsFeature(blank)
        feature.setAttributes([_attribute(value, for_spreadsheets=for_spreadsheets) for value in values])
        if geometry is not None:
            feature.setGeometry(geometry)
        if not sink.addFeature(feature, flag):
            raise RuntimeError(sink.lastError())
        count += 1
    if not sink.flushBuffer():
        raise RuntimeError(sink.lastError())
    return count


def put_sqlite_tables(path: Path, tables: Mapping[str, Path]) -> None:
    """Adds or replaces tables of an SQLite or SpatiaLite file in one transaction, each from a file of its own."""
    what, staged = tr("'{file}' cannot be written", file=path), next(iter(tables.values()))
    with disk.naming(path), disk.blaming_a_full_disk(staged), gdal_errors(what) as checked:
        database = checked(
            gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE, open_options=["LIST_ALL_TABLES=YES"])
        )
        checked(database.StartTransaction())
        try:
            for table, file in tables.items():
                source = checked(gdal.OpenEx(str(file), gdal.OF_VECTOR))
                _copy_layer(checked(source.GetLayerByName(table)), database, table, checked)
            checked(database.CommitTransaction())
        except RuntimeError:
            with contextlib.suppress(RuntimeError):
                database.RollbackTransaction()
            raise
        finally:
            source = database = None


def _copy_layer(layer: ogr.Layer, database: gdal.Dataset, table: str, checked: Checker) -> None:
    """GDAL's own CopyLayer would start a transaction of its own."""
    shapes = layer.GetGeometryColumn() or "geometry"
    options = ["OVERWRITE=YES", "LAUNDER=NO", "FID=ogc_fid", f"GEOMETRY_NAME={shapes}"]
    copy = checked(database.CreateLayer(table, layer.GetSpatialRef(), layer.GetGeomType(), options))
    for field in layer.schema:
        checked(copy.CreateField(field))
    for feature in layer:
        new = ogr.Feature(copy.GetLayerDefn())
        checked(new.SetFrom(feature))
        checked(copy.CreateFeature(new))
    checked(copy.SyncToDisk())


def _sink(
    name: str, driver: str, contents: Contents, context: QgsProcessingContext, table: str, shapes: str
) -> QgsFeatureSink:
    fields, _, kind, crs = contents
    if name.lower().endswith(".mif"):
        driver = "MapInfo MIF"  # QGIS would choose MapInfo's TAB.
    elif not table:
        try:
            return QgsProcessingUtils.createFeatureSink(name, context, fields, kind, crs)[0]
        except QgsProcessingException as error:
            raise RuntimeError(error) from None
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = driver, table, "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    own = [f"GEOMETRY_NAME={shapes}"] if shapes else []
    if driver == "SQLite":
        own += ["LAUNDER=NO", "FID=ogc_fid"]
    # QGIS's empty SRID would lose the CRS.
    options.layerOptions = own + [one for one in QgsVectorFileWriter.defaultLayerOptions(driver) if one != "SRID="]
    writer = QgsVectorFileWriter.create(name, fields, kind, crs, context.transformContext(), options)
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        raise RuntimeError(writer.errorMessage())
    return writer


def _writes_to_memory(driver: str) -> bool:
    found = gdal.GetDriverByName(driver)
    # These two can only read from it.
    return bool(found and found.GetMetadataItem(gdal.DCAP_VIRTUALIO) == "YES" and driver not in ("netCDF", "BAG"))


@contextlib.contextmanager
def _through_memory(path: Path) -> Iterator[str]:
    """Yields the name to write to. Whatever is then beside that goes beside `path`."""
    folder = f"/vsimem/phreatic-{uuid.uuid4().hex}"
    gdal.Mkdir(folder, 0o777)
    try:
        yield f"{folder}/{path.name}"
        for name in gdal.ReadDirRecursive(folder) or ():
            if not name.endswith("/"):
                _copy_out(f"{folder}/{name}", path.parent / name)
    finally:
        with contextlib.suppress(RuntimeError):
            gdal.RmdirRecursive(folder)


def _copy_out(name: str, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    size, source = gdal.VSIStatL(name).size, gdal.VSIFOpenL(name, "rb")
    try:
        with path.open("wb") as file:
            for start in range(0, size, _CHUNK):
                file.write(gdal.VSIFReadL(1, min(_CHUNK, size - start), source))
    finally:
        gdal.VSIFCloseL(source)


def _reads_back(path: Path, source: gdal.Dataset) -> bool:
    with contextlib.suppress(RuntimeError):
        written = gdal.Open(str(path))
        parts = [gdal.Open(name) for name, _ in written.GetSubDatasets()] or [written] if written else []
        read = [part.GetRasterBand(n + 1).ReadAsArray() for part in parts if part for n in range(part.RasterCount)]
        return len(read) == source.RasterCount and all(
            band is not None and np.array_equal(band, source.GetRasterBand(n + 1).ReadAsArray(), equal_nan=True)
            for n, band in enumerate(read)
        )
    return False


def _count(path: Path) -> int | None:
    with contextlib.suppress(InputError), gdal_errors("") as checked:
        written = checked(gdal.OpenEx(str(path), gdal.OF_VECTOR))
        return sum(1 for _ in checked(written.GetLayer(0)))
    return None


def _attribute(value: object, *, for_spreadsheets: bool) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return None if math.isnan(value) else value + 0.0
    if isinstance(value, datetime):
        return QDateTime(value.date(), value.time(), Qt.TimeSpec.UTC)
    # A spreadsheet would run such a text as a formula.
    if for_spreadsheets and isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value
