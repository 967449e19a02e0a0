"""An empty GeoPackage of the input layers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterCrs

from ...core.language import tr
from ..framework import parameters as p
from ..framework.base import START, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class Template(Algorithm):
    TITLE = "Create empty input layers"
    GROUP = START
    TAGS = "template,digitise,geopackage,new"
    HELP = (
        "Writes a GeoPackage with an empty layer for each input of 'Groundwater flow', with the right fields, forms "
        "that check their values, and styles. Draw what you need and leave the rest. No file is ever replaced."
    )

    def define(self) -> Iterator[Definition]:
        yield p.described(
            QgsProcessingParameterCrs("CRS", "CRS", optional=True),
            "By default the project's. A projected one is best; a section needs none.",
        )
        yield p.file_output("OUTPUT", "Input layers", "A new GeoPackage.", "GeoPackage (*.gpkg)", main=True)

    def execute(self, run: Run) -> None:
        from ...core import InputError
        from ..gis.crs import wkt_of
        from ..gis.grids import chosen_crs
        from ..gis.input_layers import LAYERS
        from ..outputs.writers import write_input_layers

        path, crs, project = run.outputs.path("OUTPUT"), chosen_crs(run), run.context.project()
        if path.suffix.lower() != ".gpkg":
            raise InputError(tr("OUTPUT is '{file}'. Use a name that ends in .gpkg.", file=path.name))
        if not crs.isValid() and project is not None:
            crs = project.crs()
        if not crs.isValid():
            run.note(tr("No CRS was given, so the layers are in plain coordinates."))
        write_input_layers(path, wkt_of(crs), {name: [] for name in LAYERS})
        run.outputs.keep_existing("OUTPUT")
        for name in LAYERS:
            source = f"{run.outputs.results['OUTPUT']}|layername={name}"
            run.outputs.load(source, name, "Vector", lambda layer: layer.loadDefaultStyle())
