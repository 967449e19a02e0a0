"""Groundwater flow: from GIS layers to heads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber

from ...core.language import tr
from ..dialog.sections import Section
from ..framework.base import FLOW, Algorithm, Definition
from .flow_parameters import flow_sections
from .result_parameters import balance_output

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
        "L and T stand for the length and time units. Hover over a parameter for its help.\n"
        "A field that a layer lacks can be a constant, or come from another field or an expression: use the button "
        "beside it.\n"
        "Keep the model file: the other algorithms read it."
    )

    def sections(self) -> Sequence[Section]:
        return flow_sections()

    def define(self) -> Iterator[Definition]:
        yield from super().define()
        yield balance_output()
        yield QgsProcessingOutputNumber("GRID_HEAD_CHANGE", "Check of the grid: change of 95 % of the heads [L]")
        yield QgsProcessingOutputNumber("GRID_FLOW_CHANGE", "Check of the grid: change of the larger flows [%]")

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .flow_run import solve_and_write
        from .model import read_flow_model

        run.progress(1, tr("Reading the layers"))
        solve_and_write(run, worker, read_flow_model(run))
