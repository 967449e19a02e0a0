"""One well in a layered aquifer, from its borehole log."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber

from ..framework import parameters as p
from ..framework.base import WELLS, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class WellFlow(Algorithm):
    TITLE = "Well in a layered aquifer, from its log"
    GROUP = WELLS
    TAGS = "well,borehole,log,radial,axisymmetric,isochrone,protection"
    HELP = (
        "Steady flow to one well in flat layers, with no flow model: the level in the well, the water table, "
        "travel times and circular protection zones. There is no regional flow, and wells do not affect each other.\n"
        "Give a layer of wells, and a 'well' column in the log, to do many at once."
    )

    def define(self) -> Iterator[Definition]:
        yield p.features(
            "LAYERS",
            "Borehole log",
            "A row for each layer from the top: name, thickness (or from and to as depths, or top and bottom), k, kv, "
            "porosity, head (undisturbed), screened (yes or no), and well if there are several.",
            p.TABLE,
            optional=False,
        )
        yield from p.unit_parameters()
        yield p.number("TOP", "Top of the log [L]", "Its elevation, on the datum of the heads. 0 by default.")
        yield p.number(
            "PUMPING", "Pumping [unit of pumping]", "Positive takes water out, and negative injects.", None, 6
        )
        yield p.number("WELL_RADIUS", "Radius of the well [L] (default 0.1 m)", "Of the borehole at its screen.")
        yield p.number("MODEL_RADIUS", "Radius of the model [L] (default 1000 m)", "Where the heads are undisturbed.")
        yield p.number("RECHARGE", "Recharge [unit of recharge]", "May be negative. None by default.", None, 13)
        yield p.features(
            "WELLS",
            "Wells",
            "Points with a name. Their fields pumping, top, well_radius, model_radius and recharge "
            "override the numbers.",
            p.POINTS,
        )
        yield from p.zone_parameters()
        yield from p.advanced(
            p.features("POINTS", "Points for travel times", "A table: name, radius, and elevation or depth.", p.TABLE),
            p.number("RINGS", "Rings", "From the well to the model's radius.", 300, 0),
            p.number("SUBLAYERS", "Sublayers", "Shared among the layers by thickness; each gets at least 3.", 60, 0),
        )
        yield p.vector_output(
            "RADII", "Radii", "The farthest reach in each layer: well, days, layer, radius.", p.TABLE, usual=True
        )
        yield p.vector_output("ZONES", "Protection zones", "Circles: well, zone, days, area.", p.POLYGONS, usual=True)
        yield p.vector_output("ISOCHRONES", "Isochrones", "x is radius and y elevation. Fields: well, days.", p.LINES)
        yield p.vector_output("HEADS", "Heads", "For each wet cell: well, layer, radius, elevation, head.", p.TABLE)
        yield p.vector_output(
            "WATER_TABLE", "Water table", "well, radius, head. The first row is the well's level.", p.TABLE
        )
        yield p.vector_output(
            "POINT_TIMES",
            "Travel times of the points",
            "well, name, forward_days, forward_to, backward_days, backward_to.",
            p.TABLE,
        )
        yield p.plot_output()
        yield p.report_output()
        yield QgsProcessingOutputNumber("WELL_HEAD", "Level in the (first) well [L]")

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .wellflow_run import run_wellflow

        run_wellflow(run, worker)
