"""One run of an algorithm, with its worker and its outputs."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ...core.ranks import minor
from ..context.run_context import RunContext
from ..outputs.run_outputs import Outputs
from ..worker.client import Worker
from ..worker.packages import in_qgis, no_plots


class Run(RunContext):
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> None:
        super().__init__(algorithm, parameters, context, feedback)
        self.outputs = self.enter_context(Outputs(self))
        self._worker: Worker | None = None

    def prepare(self) -> None:
        in_qgis("scipy")  # If it is the one from 'setup', a plain import would not find it.
        if (self.given("PLOT") or self.given("REPORT")) and not (matplotlib := in_qgis("matplotlib")).version:
            self.warn(minor(no_plots(matplotlib)))
            self.parameters = {name: value for name, value in self.parameters.items() if name != "PLOT"}
        self.outputs.reserve()

    def finish(self) -> dict[str, Any]:
        return self.outputs.commit()

    def stop(self) -> None:
        super().stop()
        if self._worker is not None:
            self._worker.kill()

    def start_worker(self) -> Worker:
        """Call early: the worker loads while the layers are being read."""
        self._worker = self.enter_context(Worker(self))
        if not in_qgis("scipy").version:
            self._worker.environment()  # If the worker lacks it too, that is said before any layer is read.
        return self._worker
