"""One band of an input raster."""

from __future__ import annotations

from dataclasses import dataclass

from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle

from ...core.language import tr


@dataclass(frozen=True, eq=False)
class Band:
    parameter: str
    raster_name: str  # of the layer or the file
    raster_label: str  # the parameter and that name
    dataset: gdal.Dataset
    number: int
    crs: QgsCoordinateReferenceSystem
    hidden: list[tuple[float, float]]  # ranges that are nodata by the layer or the file, but not to GDAL

    @property
    def label(self) -> str:
        if self.dataset.RasterCount == 1:
            return self.raster_label
        return tr("{raster}, band {number}", raster=self.raster_label, number=self.number)

    @property
    def place(self) -> tuple[float, ...]:
        return tuple(self.dataset.GetGeoTransform())

    @property
    def box(self) -> QgsRectangle:
        return box_of(self.dataset)

    @property
    def spans_the_globe(self) -> bool:
        """Whether its first column follows its last, as at Greenwich in longitudes from 0 to 360."""
        _, step, shear, _, twist, _ = self.place
        gap = abs(abs(step) * self.dataset.RasterXSize - 360)
        return gap < 0.01 * abs(step) and not (shear or twist) and bool(self.crs.isGeographic())


def box_of(dataset: gdal.Dataset) -> QgsRectangle:
    corners = [(x, y) for x in (0, dataset.RasterXSize) for y in (0, dataset.RasterYSize)]
    x, y = zip(*(gdal.ApplyGeoTransform(dataset.GetGeoTransform(), *corner) for corner in corners))
    return QgsRectangle(min(x), min(y), max(x), max(y))
