"""Groundwater flow: from GIS layers to heads."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework.base import FLOW, Algorithm, Definition
from .flow_parameters import flow_parameters

if TYPE_CHECKING:
    from ..framework.run import Run


class Flow(Algorithm):
    TITLE = "Groundwater flow"
    GROUP = FLOW
    TAGS = "heads,aquifer,drawdown,wells,rivers,water table,modflow"
    HELP = (
        "Computes steady or transient groundwater flow in one or many layers.\n"
        "Give a top, a bottom and K, as numbers or rasters, and at least one boundary that sets a head: fixed heads, "
        "rivers, or seepage at the top. There are no solver settings.\n"
        "A property can come from a number, the layer table, rasters or zones; the later wins. "
        "L and T stand for the length and time units. Hover over an advanced parameter for its help.\n"
        "Keep the model file: the other algorithms read it."
    )

    def define(self) -> Iterator[Definition]:
        return flow_parameters()

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .flow_run import run_flow

        run_flow(run, worker)
