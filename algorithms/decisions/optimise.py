"""Finds the rates of wells that pump the most, or the least, within limits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber

from ..framework import parameters as p
from ..framework.base import DECISIONS, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run

_WHEN = "Optional: from_time and to_time, as times [T] or dates."


class Optimise(Algorithm):
    TITLE = "Optimise pumping rates"
    GROUP = DECISIONS
    TAGS = "optimise,optimize,yield,well field,dewatering,pit,linear programming,management,gwm"
    HELP = (
        "Finds the rates of chosen wells that pump the most, as for a well field's yield, or the least, as for a "
        "pit's dewatering. They keep limits on heads, drawdown, streamflow, depletion and lake levels, and no well "
        "runs dry. The full model checks the answer.\n"
        "The report says which limits bind, and what easing each would gain. If no rates can keep the limits, the run "
        "stops and names those that conflict."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield p.choice("GOAL", "Pump in all", "'most' is for a yield, and 'least' for dewatering.", ["most", "least"])
        yield p.text(
            "WELL_NAMES", "Wells of the model",
            "Names separated by semicolons. The others pump as before. With no wells here or below, all are chosen.",
        )  # fmt: skip
        yield p.features(
            "WELLS", "New wells, or wells with bounds", "Optional fields: name, min_pumping, max_pumping, and for a "
            "well with a radius min_level and max_level [L]. One with a name that the model lacks is new, and may "
            "have layer, screen_top, screen_bot, radius [L] and skin.",
        )  # fmt: skip
        yield p.number(
            "MAX_PUMPING", "Largest rate of a well", "In the model's unit of pumping, for wells with no max_pumping.",
            decimals=6,
        )  # fmt: skip
        yield p.features(
            "LIMITS", "Limits on heads and drawdown", "Points with any of min_head, max_head, min_drawdown and "
            f"max_drawdown [L], a name, and a layer or screen_top and screen_bot [L]. {_WHEN}", p.POINTS,
        )  # fmt: skip
        yield p.features(
            "GAUGES", "Limits on streamflow",
            f"Points on the model's streams, with min_flow or max_flow [L³/T], and a name. {_WHEN}", p.POINTS,
        )  # fmt: skip
        yield p.features(
            "WATERS", "Limits on depletion and lake levels", "A table with the name of a river, stream, lake or "
            "drain, or several with semicolons, and max_depletion [L³/T]; or of a lake, with min_stage or max_stage "
            f"[L]. {_WHEN}", p.TABLE,
        )  # fmt: skip
        yield p.choice(
            "DRAWDOWN_FROM", "Drawdown and depletion against",
            "'no_pumping' is the model with the chosen wells at rest, and 'model' is the model as it stands.",
            ["no_pumping", "model"],
        )  # fmt: skip
        yield from p.advanced(*self._rare())
        yield p.vector_output(
            "RATES", "Best rates", "Fields: name, pumping, its mean over the run, and the rate before. A well with a "
            "series has its rates at the peak.", p.POINTS, main=True,
        )  # fmt: skip
        yield p.vector_output(
            "BINDING", "Limits that bind", "Each limit where it is tightest: name, kind, time, bound, value, slack, "
            "unit, binds, and price, which is the pumping that easing it by one unit would gain or save.", p.TABLE,
            usual=True,
        )  # fmt: skip
        yield p.file_output(
            "OPTIMISED", "Model with the best rates", "For every algorithm that reads a model.", p.MODEL_FILES,
            usual=True,
        )  # fmt: skip
        yield p.raster_output("HEAD", "Heads", "At the end: a band for each layer, with nodata where dry.")
        yield p.raster_output(
            "DRAWDOWN", "Drawdown", "Positive where the head has fallen; nodata where dry.", usual=True
        )
        yield p.report_output()
        yield QgsProcessingOutputNumber("TOTAL", "Total pumping")

    def _rare(self) -> Iterator[Definition]:
        yield p.number(
            "MIN_PUMPING", "Least rate of a well", "For wells with no min_pumping. Below zero they may inject.", 0, 6
        )
        yield p.choice(
            "START", "Start of a transient model", "'kept' starts from the model's own first heads. With 'steady' the "
            "new rates also act in the steady state that it starts from.", ["kept", "steady"],
        )  # fmt: skip
        yield p.number(
            "TOLERANCE", "Tolerance of levels [L] (default 1 mm)", "By how much a limit on a level may be missed.",
            decimals=5,
        )  # fmt: skip

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .optimise_run import run_optimise

        run_optimise(run, worker)
