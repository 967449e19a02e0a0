"""The water balance of areas."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.base import DECISIONS, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class Budget(Algorithm):
    TITLE = "Water budget of areas"
    GROUP = DECISIONS
    TAGS = "budget,water balance,zonebudget,catchment,groundwater body,yearly"
    HELP = (
        "Gives the water balance of polygons in a flow model: by term and by neighbour, for each step and each year.\n"
        "An area takes the cells whose centres it covers, in all layers or in that of its 'layer' field. Polygons that "
        "share a name are one area, and areas may overlap. Water released from storage counts as inflow."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield p.features("AREAS", "Areas", "Polygons with a name. Optional: layer.", p.POLYGONS, optional=False)
        yield p.vector_output(
            "BUDGET",
            "Budget by term",
            "Rates in L³/T for each step: time, name, term, inflow and outflow. The term 'neighbours' is the flow "
            "across the area's limits, above and below too.",
            p.TABLE,
            main=True,
        )
        yield p.vector_output(
            "NEIGHBOURS",
            "Budget by neighbour",
            "Rates in L³/T for each step: time, name, neighbour, side, inflow and outflow.",
            p.TABLE,
        )
        yield p.vector_output(
            "YEARLY",
            "Yearly totals by term",
            "Volumes in L³: year, days, part_year, name, term, inflow and outflow.",
            p.TABLE,
            usual=True,
        )
        yield p.vector_output(
            "YEARLY_NEIGHBOURS",
            "Yearly totals by neighbour",
            "Volumes in L³: year, days, part_year, name, neighbour, side, inflow and outflow.",
            p.TABLE,
        )
        yield p.plot_output()
        yield p.report_output()

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .budget_run import run_budget

        run_budget(run, worker)
