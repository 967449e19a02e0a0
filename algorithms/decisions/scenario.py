"""Scenario: what a change to a model does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber

from ..dialog.sections import Section
from ..flow.result_parameters import balance_output
from ..framework.base import DECISIONS, Algorithm, Definition
from .scenario_parameters import scenario_sections

if TYPE_CHECKING:
    from ..framework.run import Run


class Scenario(Algorithm):
    TITLE = "Scenario"
    GROUP = DECISIONS
    TAGS = "scenario,what if,drawdown,impact,new well,permit,drought"
    HELP = (
        "Changes a model, calibrated or imported, and compares it with the unchanged one: the drawdown, and the change "
        "in each river, stream and lake.\n"
        "Give only what changes. A feature replaces the model's of the same name, and is otherwise added. All values "
        "are in the model's units.\n"
        "Both models are solved on the same grid and time steps. Over time, both start as the unchanged model does, "
        "and the changes act from time 0.\n"
        "The scenario is a model too: the other algorithms read it."
    )

    def sections(self) -> Sequence[Section]:
        return scenario_sections()

    def define(self) -> Iterator[Definition]:
        yield from super().define()
        yield balance_output()
        yield QgsProcessingOutputNumber("LARGEST_DRAWDOWN", "Largest drawdown [L]")
        yield QgsProcessingOutputNumber("DRAWDOWN_AREA", "Area with drawdown over the threshold [L²]")

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .scenario_run import run_scenario

        run_scenario(run, worker)
