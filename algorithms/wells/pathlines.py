"""Pathlines and travel times."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.base import WELLS, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class Pathlines(Algorithm):
    TITLE = "Pathlines"
    GROUP = WELLS
    TAGS = "particles,tracking,travel time,streamlines,modpath"
    HELP = (
        "Follows water through a flow model, forward to where it goes or backward to where it came from.\n"
        "A start's Z is its elevation, or its 'layer' field picks a layer. With neither it begins halfway up the "
        "water of the uppermost wet cell. Times are in the model's time unit."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield p.features("STARTS", "Starts", "Points, or lines and polygons to spread particles over. Optional: layer.")
        yield p.choice("DIRECTION", "Direction", "With the flow, or against it.", ["forward", "backward"])
        yield p.number("MAX_TIME", "Longest travel time [model's time unit]", "By default, until each particle leaves.")
        yield p.number("RETARDATION", "Retardation", "How many times slower than the water a particle moves.", 1)
        yield from p.advanced(
            p.choice(
                "WEAK_SINKS",
                "Weak sinks",
                "In a cell whose sink takes only some of its water, a particle passes, stops, or stops if the sink "
                "takes half or more. Backward, the same holds for sources.",
                ["pass", "stop", "half"],
            ),
            p.number("SPACING", "Spacing of particles [map units]", "On lines and polygons. By default a cell."),
            p.number(
                "START_TIME",
                "Start time [model's time unit]",
                "In a transient model. By default its start, or its end if backward.",
            ),
            p.choice(
                "TRAVEL_TIME_OF",
                "Travel time raster",
                "From the middle of each cell to a boundary, or until the first pathline enters each cell.",
                ["cells", "pathlines"],
            ),
        )
        fields = "The start's fields, then particle, time, fate and boundary."
        yield p.vector_output("PATHLINES", "Pathlines", f"Z is elevation and M is time. {fields}", p.LINES, usual=True)
        yield p.vector_output("END_POINTS", "End points", fields, p.POINTS, usual=True)
        yield p.raster_output("TRAVEL_TIME", "Travel time", "A band for each layer.")
        yield p.report_output()

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .pathlines_run import PathlinesRun

        PathlinesRun(run, worker).execute()
