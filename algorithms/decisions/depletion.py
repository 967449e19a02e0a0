"""The share of a new well's water that would come from streams, rivers or lakes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.base import DECISIONS, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class Depletion(Algorithm):
    TITLE = "Stream depletion map"
    GROUP = DECISIONS
    TAGS = "depletion,capture,streamflow,baseflow,permit,adjoint"
    HELP = (
        "For a small new well in each cell, the share of its water that would come from chosen rivers, streams, "
        "drains or lakes: as more leakage from them, or as less groundwater reaching them.\n"
        "The map is linear. For a real rate, which may dry a stream or leave it perched, run a scenario."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield p.text(
            "NAMES",
            "Take from these features",
            "Names separated by semicolons. By default all rivers, streams, drains and lakes. Fixed and general heads "
            "can be named too, and so can a whole kind, such as 'drains'.",
        )
        yield p.number(
            "DURATION",
            "Time since the well started [model's time unit]",
            "Empty is for ever. In a transient model the well starts at time 0.",
        )
        yield p.raster_output("FRACTION", "Share of the well's rate", "A band for each layer. 1 is all.", main=True)
        yield p.report_output()

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .depletion_run import run_depletion

        run_depletion(run, worker)
