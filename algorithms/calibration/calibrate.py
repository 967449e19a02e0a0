"""Fits a flow model to measured heads, flows and lake levels."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterEnum

from ..flow.field_parameters import observation_parameters
from ..framework import parameters as p
from ..framework.base import CALIBRATION, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run

ESTIMABLE = ["k", "kv", "recharge", "river_cond", "ss", "sy", "stream_cond", "lake_cond"]
_TRUST = "Optional: time, error (a standard deviation), weight."


class Calibrate(Algorithm):
    TITLE = "Calibrate a model"
    GROUP = CALIBRATION
    TAGS = "calibration,fit,inverse,pest,pilot points,parameter estimation,residuals"
    HELP = (
        "Fits a flow model to measured heads, river gains, gauged flows and lake levels. It finds one value for each "
        "name among the model's zones, and one for each layer, river, stream or lake outside them. Where a property "
        "varies within one, it finds a factor on it.\n"
        "Give a spacing of pilot points to fit a smooth K field as well.\n"
        "Heads alone fix only the ratio of recharge to K. To estimate both, add a measured gain. The report says "
        "what the data cannot tell apart."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield p.features(
            "OBSERVATIONS",
            "Measured heads",
            f"Points with head [L], a name, and a layer or screen_top and screen_bot [L]. {_TRUST}",
            p.POINTS,
        )
        estimate = QgsProcessingParameterEnum(
            "ESTIMATE", "Parameters to estimate", ESTIMABLE, True, ["k"], usesStaticStrings=True
        )
        yield p.described(estimate, "ss and sy need a transient model.")
        yield p.features(
            "GAINS", "Measured river gains", "A table with the name of a river, stream, lake or drain, or several "
            f"with semicolons, and gain [L³/T], which is negative for a loss. {_TRUST}", p.TABLE,
        )  # fmt: skip
        yield p.features(
            "GAUGES", "Gauged flows", f"Points on the model's streams, with flow [L³/T] and a name. {_TRUST}", p.POINTS
        )
        yield p.features(
            "LAKE_LEVELS", "Measured lake levels", f"A table with the name of a lake, and stage [L]. {_TRUST}", p.TABLE
        )
        yield p.number(
            "HEAD_ERROR", "Error of a head [L] (default 0.1 m)",
            "The misfit to be expected, as a standard deviation. It weighs heads and lake levels against flows and "
            "against smoothness.",
        )  # fmt: skip
        yield p.number(
            "PILOT_SPACING", "Spacing of pilot points [map units]", "Leave it empty to fit zones and layers alone."
        )
        yield from p.advanced(*self._rare(), *observation_parameters(more="head error weight"))  # english
        yield p.file_output(
            "CALIBRATED", "Calibrated model", "For every algorithm that reads a model.", p.MODEL_FILES, main=True
        )
        yield p.vector_output(
            "ESTIMATES", "Estimates", "Fields: parameter, zone, value, the 95 % interval from low to high, unit, "
            "start, factor, determined.", p.TABLE, usual=True,
        )  # fmt: skip
        yield p.vector_output(
            "RESIDUALS", "Residuals", "Fields: name, kind, layer, time, measured, computed, residual (computed less "
            "measured), error.", p.POINTS, usual=True,
        )  # fmt: skip
        yield p.raster_output("FITTED_K", "Fitted K", "A band for each layer, in the unit of K.", usual=True)
        yield p.raster_output("HEAD", "Calibrated heads", "At the end: a band for each layer, with nodata where dry.")
        yield p.vector_output(
            "PILOTS", "Fitted pilot points", "Fields: layer, factor on K, and its 95 % interval from low to high.",
            p.POINTS,
        )  # fmt: skip
        yield p.report_output()
        yield QgsProcessingOutputNumber("RMSE", "Root mean square error of the heads [L]")

    def _rare(self) -> Iterator[Definition]:
        yield p.features(
            "READINGS", "Heads over time", f"A table with name and head, for the measured points. {_TRUST}",
            p.TABLE,
        )  # fmt: skip
        yield p.features("GAUGED", "Flows over time", f"A table with name and flow, for the gauges. {_TRUST}", p.TABLE)
        yield p.choice(
            "BY", "One value for each", "'layers' ignores the zones, and takes rivers by name. 'model' is one factor.",
            ["zones", "layers", "model"],
        )  # fmt: skip
        yield p.features(
            "BOUNDS", "Bounds", "A table with parameter, zone, low and high. Equal bounds hold a value. By default a "
            "parameter stays within a factor of 10,000 of its start.", p.TABLE,
        )  # fmt: skip
        yield p.number(
            "GAIN_ERROR", "Error of a gain [%]", "For gains and gauged flows without an error of their own.", 10, 1
        )
        yield p.features("PILOT_POINTS", "Pilot points", "In place of a spacing. Optional field: layer.", p.POINTS)
        yield p.number("PILOT_LAYER", "Layer of the pilot points", "From 1. With 0, one field scales all layers.", 0, 0)
        yield p.number(
            "K_SPREAD", "Expected spread of log10 K", "A standard deviation. Less gives a field nearer the start.", 0.5
        )
        yield p.number(
            "CORRELATION_LENGTH", "Correlation length [map units]", "By default 1.5 times the pilot points' spacing."
        )
        yield p.choice(
            "REGULARISE", "Hold near the start", "'all' also holds the zones' values, with the same spread.",
            ["pilot_points", "all", "none"],
        )  # fmt: skip

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .calibrate_run import run_calibration

        run_calibration(run, worker)
