"""From field tests to a river boundary."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterField

from ..framework import parameters as p
from ..framework.base import STREAMBED, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class Riverbed(Algorithm):
    TITLE = "River boundary from field tests"
    GROUP = STREAMBED
    TAGS = "river,streambed,conductance,leakage,drain"
    HELP = (
        "Carries the conductivity measured at sites onto river lines, and writes a layer that 'Groundwater flow' "
        "takes as rivers, streams or drains, whatever its unit of K. Levels come from an elevation raster, or from the "
        "lines' stage and bed, or their bed_top."
    )

    def define(self) -> Iterator[Definition]:
        yield p.features(
            "RIVERS",
            "River lines",
            "Optional fields: name, width, bed_thick, stage, bed and bed_top with their _end, layer, conc, and a "
            "stream's roughness, inflow, share and diversion.",
            p.LINES,
            optional=False,
        )
        yield p.features("SITES", "Test results", "Points with a conductivity in m/s.", p.POINTS, optional=False)
        field = QgsProcessingParameterField("FIELD", "Field of the conductivity", "kv", "SITES", optional=True)
        yield p.described(field, "Such as kv or k_beyer.")
        yield p.choice(
            "METHOD", "Method", "Interpolate the logarithm along the channel, or take each line's geometric mean.",
            ["interpolate", "mean"],
        )  # fmt: skip
        yield next(p.unit_parameters())
        yield p.number("WIDTH", "Width [L]", "Where a line has none of its own.")
        yield p.number("BED_THICKNESS", "Thickness of the bed [L]", "Where a line has no bed_thick.")
        yield p.rasters("ELEVATION", "Elevation raster", "The stage is read from it, and made to fall downstream.")
        yield p.number(
            "WATER_DEPTH",
            "Depth of the water [L]",
            "Where no bed level is given, the bed's top lies this far below the stage.",
        )
        yield from p.advanced(
            p.number("STAGE_BELOW", "Stage below the raster [L]", "For a raster that shows the banks.", 0),
            p.number("SPACING", "Longest segment [m]", "The lines are cut at the sites, and evenly between.", 50),
            p.number(
                "MAX_DISTANCE",
                "Limit on a site's distance [m]",
                "A site farther from every line is left out.",
                100,
            ),
        )
        fields = "name, bed_k(m/s), bed_thick, width, stage, bed, level and bed_top with their _end, layer, conc."
        yield p.vector_output("OUTPUT", "River boundary", fields, p.LINES, main=True)
        yield p.report_output()

    def execute(self, run: Run) -> None:
        from .riverbed_run import run_riverbed

        run_riverbed(run)
