"""Writes the example valley's rasters, GeoPackage, project and instructions."""

from __future__ import annotations

import dataclasses
import json
import os
from pathlib import Path

from osgeo import ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

from ...core.arrays import FloatArray
from ...core.language import tr
from ..files import disk
from ..framework.run import Run
from ..gis import styles
from ..gis.crs import wkt_of
from ..gis.input_layers import LAYERS, Field, Layer
from ..outputs.writers import write_input_layers, write_raster
from . import example_valley as valley

_TERRAIN = ("#dfe9c8", "#c9d6a3", "#cdbb86", "#b08f63", "#8a6d56")
_HIDDEN = ("bottoms", "k", "measured_heads", "sites", "section_line", "cooling_plant", "proposal", "parishes", "limits")
_DRAWDOWN = Field(tr("Largest drawdown [L]"))
_EXTRA_LAYERS = {
    "section_line": Layer(ogr.wkbLineString, "#777777", "name"),
    "cooling_plant": Layer(ogr.wkbPoint, "#e08a00", "name power"),
    "proposal": LAYERS["wells"]._replace(colour="#f07ab0"),
    "limits": Layer(ogr.wkbPoint, "#2e8b57", "name layer max_drawdown", own={"max_drawdown": _DRAWDOWN}),
    "parishes": Layer(ogr.wkbPolygon, "#777777", "name layer"),
    "spill": LAYERS["sources"],
    "spill_series": LAYERS["time_series"],
}  # english


def write_example(run: Run) -> None:
    folder, crs = run.outputs.path("FOLDER"), QgsCoordinateReferenceSystem(valley.CRS)
    grid, rasters, vectors = dataclasses.replace(valley.GRID, crs=wkt_of(crs)), valley.rasters(), valley.vectors()
    for name, bands in rasters.items():
        titles = [str(layer["name"]) for layer in vectors["layers"]] if len(bands) > 1 else [name]
        write_raster(folder / f"{name}.tif", grid, bands, titles, tr("{name}.tif cannot be written", name=name))
    write_input_layers(folder / "valley.gpkg", grid.crs, vectors, {**LAYERS, **_EXTRA_LAYERS})
    write_input_layers(folder / "coast.gpkg", "", valley.coast())
    for name, text in valley.field_sheets().items():
        (folder / name).write_text(text, encoding="utf-8")
    _write_project(folder, crs, rasters, list(vectors))
    (folder / "runs.json").write_text(json.dumps(valley.RUNS, indent=2), encoding="utf-8")
    (folder / "README.txt").write_text(_instructions(), encoding="utf-8")
    run.outputs.keep_existing("FOLDER")
    run.outputs.results["PROJECT"] = project = os.path.join(run.outputs.results["FOLDER"], "valley.qgz")
    run.note(tr("Open {project}. README.txt beside it says what to enter.", project=project))


def _write_project(
    folder: Path, crs: QgsCoordinateReferenceSystem, rasters: dict[str, FloatArray], vectors: list[str]
) -> None:
    project, grid = QgsProject(), valley.GRID
    project.setCrs(crs)
    project.setTitle("Phreatic example: a river valley")  # english
    layers = [QgsVectorLayer(f"{folder / 'valley.gpkg'}|layername={name}", name, "ogr") for name in vectors]
    for name, bands in rasters.items():
        layers.append(QgsRasterLayer(str(folder / f"{name}.tif"), name, "gdal"))
        styles.ramp(bands, styles.SPEED if name == "k" else _TERRAIN)(layers[-1])
    for layer in layers:
        project.addMapLayer(layer, addToLegend=False)
        node = project.layerTreeRoot().addLayer(layer)
        node.setItemVisibilityChecked(layer.name() not in _HIDDEN)
        node.setExpanded(False)
    view = QgsRectangle(grid.west, grid.south, grid.east, grid.north).buffered(100)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(view, crs))
    is_written = project.write(str(path := folder / "valley.qgz"))
    project.clear()
    if not is_written:
        raise disk.cut_off(path)
    disk.check_project(path)
    for statistics in folder.glob("*.aux.xml"):
        statistics.unlink()


def _instructions() -> str:
    lines = [
        "A made-up river valley. Open valley.qgz, and find Phreatic in the Processing Toolbox.",
        "In the transport run a tank leaks 500 g a day for five years, and two wells clean up. The report's flows by",
        "feature give the mass that each recovers.",
        "The scenario adds the well in 'proposal' to the calibrated model, and the budget reads the scenario's model.",
        "coast.gpkg is a vertical section, for saltwater. Its second run starts from the concentration of the first.",
        "Hover over a field in a dialog to see its name. runs.json has the same values for scripts.",
    ]  # english
    for title, parameters in valley.RUNS.items():
        lines += ["", f"phreatic:{title}" + (" (as above, and also)" if "," in title else "")]  # english
        lines += [f"  {name:18} {str(value).replace('|layername=', ', layer ')}" for name, value in parameters.items()]
    return "\n".join(lines) + "\n"
