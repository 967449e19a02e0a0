"""Zones, heads and plumes with their uncertainty, by Monte Carlo."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber

from ..framework import parameters as p
from ..framework.base import CALIBRATION, Algorithm, Definition
from ..transport import transport_parameters as t

if TYPE_CHECKING:
    from ..framework.run import Run

_FACTOR = "With 2, it lies between half and twice the model's, in the whole model at once."


class Uncertainty(Algorithm):
    TITLE = "Uncertainty of zones, heads and plumes"
    GROUP = CALIBRATION
    TAGS = "uncertainty,monte carlo,ensemble,probability,stochastic,random field,protection zones,dask"
    HELP = (
        "Runs a flow model many times with other values, and maps how probable each result is.\n"
        "A calibrated model brings the uncertainty that its fit left. Add to that, or state instead, how far K, "
        "recharge and porosity may be off, and how much K varies from place to place. Calibration says nothing of "
        "the porosity, on which the zones depend most.\n"
        "The 5 % zone holds every place that lies in the zone in at least 5 % of the runs, and so is the largest. "
        "The same seed gives the same result. The report says whether the runs were enough."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield p.number("REALISATIONS", "Realisations", "How many models are drawn and run.", 200, 0)
        yield p.number("K_FACTOR", "K is uncertain by a factor of", _FACTOR)
        yield p.number("RECHARGE_FACTOR", "Recharge is uncertain by a factor of", _FACTOR)
        yield p.number("POROSITY_FACTOR", "Porosity is uncertain by a factor of", _FACTOR)
        yield p.number(
            "K_SPREAD", "Random K field: spread of log10 K", "A standard deviation: about 0.3 in sand, 0.7 in gravel."
        )
        yield p.number(
            "CORRELATION_LENGTH", "Random K field: correlation length [map units]",
            "The distance over which the correlation falls to 1/e. By default a twentieth of the model's length.",
        )  # fmt: skip
        yield from p.zone_parameters()
        yield from p.advanced(p.well_names(), *self._rare(), *self._plume())
        yield p.vector_output(
            "ZONES",
            "Zones at 5, 50 and 95 %",
            "Fields: well, zone, days, probability [%], area.",
            p.POLYGONS,
            usual=True,
        )
        yield p.raster_output(
            "PROBABILITY",
            "Probability of lying in a zone",
            "From 0 to 1, for any of the wells: a band for each zone.",
            usual=True,
        )
        yield p.raster_output("HEAD_MEAN", "Mean head", "At the end: a band for each layer.")
        yield p.raster_output("HEAD_SPREAD", "Spread of the head", "Its standard deviation.", usual=True)
        yield p.raster_output(
            "EXCEEDANCE", "Probability of passing the threshold", "From 0 to 1, at the end: a band for each layer."
        )
        yield p.raster_output("EVER_EXCEEDED", "Probability of ever passing it", "The same, at any time of the run.")
        yield p.report_output()
        yield QgsProcessingOutputNumber("SUCCEEDED", "Realisations that succeeded")
        yield QgsProcessingOutputNumber("FAILED", "Realisations that failed")

    def _rare(self) -> Iterator[Definition]:
        yield p.features(
            "RANGES", "Ranges", "A table with parameter, zone, low, high, and optionally distribution: loguniform, "
            "uniform or lognormal.", p.TABLE,
        )  # fmt: skip
        yield p.flag(
            "USE_CALIBRATION", "Use the calibration's uncertainty", "If the model is a calibrated one.", default=True
        )
        yield p.number("SEED", "Seed", "Another seed draws other models.", 1, 0)
        yield p.number("PROCESSES", "Processes", "On this machine. With 0, one for each core.", 0, 0)
        yield p.text(
            "SCHEDULER", "Dask scheduler",
            "Such as tcp://host:8786. The model and the program are sent there, so use only a cluster that you trust.",
        )  # fmt: skip

    def _plume(self) -> Iterator[Definition]:
        yield p.number("THRESHOLD", "Threshold concentration", "Give it to carry a solute in each run.", None, 8)
        yield t.sources()
        yield t.duration()
        yield from t.numbers(*t.PLAIN_PROPERTIES)
        yield from t.rasters("INITIAL_CONC", "RECHARGE_CONC")
        yield t.scheme("tvd", "upwind", "exponential")
        yield from t.series()

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .uncertainty_run import run_uncertainty

        run_uncertainty(run, worker)
