"""Cuts a layered result along a line."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.base import FLOW, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class Section(Algorithm):
    TITLE = "Cross-section along a line"
    GROUP = FLOW
    TAGS = "section,profile,transect,layers"
    HELP = (
        "Cuts a model in plan along a line, into a raster whose x is the distance along the line and whose y is "
        "elevation, and a plot with the layers and the water table. It shows the final heads, a property, or any "
        "raster with a band for each layer, such as drawdown or velocity."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield p.features("LINE", "Line", "One line; select it if the layer has several.", p.LINES, optional=False)
        yield p.choice("VALUES", "Values", "What to show.", ["head", "k", "kv", "porosity", "layer"])
        yield p.rasters("VALUES_RASTER", "Values from rasters", "Shown instead: a band or a raster for each layer.")
        yield from p.advanced(
            p.number("CELL_SIZE", "Cell width [model's length unit]", "By default finer than the model's cells."),
            p.number("CELL_HEIGHT", "Cell height [model's length unit]", "By default a 300th of the section."),
        )
        yield p.raster_output("SECTION", "Section", "Distance against elevation, with no CRS.", main=True)
        for name, label in (("K", "K"), ("KV", "Vertical K"), ("POROSITY", "Porosity")):
            yield p.raster_output(
                f"{name}_SECTION", f"{label} in the section", f"As {name}_RASTER, it makes a flow model of the section."
            )
        yield p.plot_output()
        yield p.report_output()

    def execute(self, run: Run) -> None:
        from .section_run import run_section

        run_section(run)
