"""Makes inputs for the algorithms, runs them in this process's QGIS, and reads what they wrote."""

import dataclasses

import numpy as np
from osgeo import gdal, gdal_array, osr
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)

CRS = "EPSG:25832"
WEST, NORTH = 500_000, 5_900_000


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.notes, self.warnings, self.errors = [], [], []

    def pushInfo(self, text):
        self.notes.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)


@dataclasses.dataclass
class Outcome:
    results: dict
    feedback: Feedback
    context: QgsProcessingContext

    def __getitem__(self, name):
        return self.results[name]

    @property
    def warnings(self):
        return "\n".join(self.feedback.warnings)

    @property
    def notes(self):
        return "\n".join(self.feedback.notes)

    @property
    def error(self):
        return "\n".join(self.feedback.errors)

    def raster(self, name="HEAD"):
        return read_raster(self[name])

    def layer(self, name):
        return self.context.getMapLayer(self[name]) or QgsVectorLayer(self[name])

    def rows(self, name):
        layer = self.layer(name)
        return [dict(zip(layer.fields().names(), feature.attributes())) for feature in layer.getFeatures()]


def attempt(algorithm, feedback=None, **parameters):
    feedback, context = feedback or Feedback(), QgsProcessingContext()
    context.setProject(QgsProject.instance())
    parameters = {name: str(value) if hasattr(value, "suffix") else value for name, value in parameters.items()}
    made = QgsApplication.processingRegistry().createAlgorithmById(f"phreatic:{algorithm}")
    results, _ = made.run(parameters, context, feedback)
    outcome = Outcome(results, feedback, context)
    assert "Traceback" not in outcome.error, outcome.error
    return outcome


def run(algorithm, **parameters):
    outcome = attempt(algorithm, **parameters)
    assert not outcome.error, outcome.error
    return outcome


def refusal(algorithm, **parameters):
    outcome = attempt(algorithm, **parameters)
    assert outcome.error
    return outcome.error


def layer(*features, crs=CRS, shift=True):
    """Features are (WKT, fields). Coordinates count from the test grids' north-west corner, with y negative."""
    kinds = {}
    for _, fields in features:
        kinds.update({name: "string" if isinstance(value, str) else "double" for name, value in fields.items()})
    shape = next(wkt for wkt, _ in features if wkt).split("(")[0].replace(" ", "")
    made = QgsVectorLayer(
        "&".join([f"{shape}?crs={crs}", *(f"field={n}:{k}" for n, k in kinds.items())]), "test", "memory"
    )
    for wkt, fields in features:
        feature, geometry = QgsFeature(made.fields()), QgsGeometry.fromWkt(wkt)
        if shift and crs:
            geometry.translate(WEST, NORTH)
        feature.setGeometry(geometry)
        feature.setAttributes([fields.get(name) for name in kinds])
        assert made.dataProvider().addFeature(feature)
    made.updateExtents()
    return made


def extent(width, height):
    return f"{WEST},{WEST + width},{NORTH - height},{NORTH} [{CRS}]"


def write_raster(path, values, place=(WEST, 10, 0, NORTH, 0, -10), crs=CRS, nodata=None, scale=None):
    dataset = gdal.GetDriverByName("GTiff").CreateCopy(str(path), gdal_array.OpenArray(np.array(values)))
    dataset.SetGeoTransform(place)
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetSpatialRef(reference)
    if nodata is not None:
        dataset.GetRasterBand(1).SetNoDataValue(nodata)
    if scale:
        dataset.GetRasterBand(1).SetScale(scale[0])
        dataset.GetRasterBand(1).SetOffset(scale[1])
    return str(path)


def read_raster(path):
    dataset = gdal.Open(str(path))
    values = dataset.ReadAsArray().astype(float).reshape(dataset.RasterCount, dataset.RasterYSize, -1)
    return np.where(values == dataset.GetRasterBand(1).GetNoDataValue(), np.nan, values)


def box_model(**more):
    """Ten columns and five rows of 10 m, confined, held at 5 m in the west."""
    west = layer(("LINESTRING (0 0, 0 -50)", {"head": 5}))
    usual = {"EXTENT": extent(100, 50), "CELL_SIZE": 10, "TOP": 0, "BOTTOM": -10, "K": 2, "AQUIFER_TYPE": "confined"}
    return {**usual, "FIXED_HEADS": west, "MODEL": "TEMPORARY_OUTPUT", **more}
