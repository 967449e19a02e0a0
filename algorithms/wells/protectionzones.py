"""Protection zones of the wells of a flow model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber

from ..framework import parameters as p
from ..framework.base import WELLS, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class ProtectionZones(Algorithm):
    TITLE = "Well protection zones"
    GROUP = WELLS
    TAGS = "protection,capture,catchment,wellhead,isochrone,zones"
    HELP = (
        "For each pumping well of a flow model, draws the ground from beneath which water reaches the well within "
        "each travel time. The flow is resolved round the well's true position, so a zone may be smaller than a cell.\n"
        "A zone's size depends directly on the effective porosity given in 'Groundwater flow'."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield from p.zone_parameters()
        yield p.flag(
            "GRID_CHECK", "Check the grid", "Solves again with every cell halved, and reports how far the results move."
        )
        yield from p.advanced(
            p.well_names(),
            p.map_layers("BASE_MAP", "Layout: base map", "From the top down. By default the project's visible layers."),
            p.text("LAYOUT_TITLE", "Layout: title", "By default 'Well protection zones'."),
            p.text("CLIENT", "Layout: client", "For the title block."),
            p.text("AUTHOR", "Layout: author", "For the title block."),
            p.optional_choice("PAGE_SIZE", "Layout: page size", "The page lies in landscape.", p.PAGE_SIZES),
        )
        fields = "Fields: well, zone, days, area."
        yield p.vector_output(
            "ZONES", "Protection zones", f"Each includes those inside it. {fields}", p.POLYGONS, usual=True
        )
        yield p.vector_output("CATCHMENTS", "Catchments", f"With no limit on the travel time. {fields}", p.POLYGONS)
        yield p.vector_output(
            "SURFACE_ZONES",
            "Zones at the water table",
            f"Where water that enters at the water table reaches the well in time. {fields}",
            p.POLYGONS,
        )
        yield p.vector_output("PATHLINES", "Pathlines", "Back from each well. Z is elevation, and M days.", p.LINES)
        yield p.report_output()
        yield p.file_output(
            "LAYOUT",
            "Print layout",
            "The zones over your base map, with a legend and a title block. It is also added to the project's layouts.",
            "PDF (*.pdf);;PNG (*.png)",
        )
        yield p.file_output(
            "LAYOUT_PROJECT", "Print layout as a project", "The same layout with its layers, to edit.", "QGZ (*.qgz)"
        )
        yield QgsProcessingOutputNumber("GRID_HEAD_CHANGE", "Check of the grid: change of 95 % of the heads [L]")
        yield QgsProcessingOutputNumber("GRID_FLOW_CHANGE", "Check of the grid: change of the larger flows [%]")
        yield QgsProcessingOutputNumber("GRID_ZONE_CHANGE", "Check of the grid: most of a finer zone left outside [%]")

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .protectionzones_run import run_zones

        run_zones(run, worker)
