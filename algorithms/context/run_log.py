"""A run's log, progress and Cancel. 'setup' builds on this alone, so it must need nothing but QGIS."""

from __future__ import annotations

import contextlib
import difflib
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ...core import InputError
from ...core.language import tr
from .dialog_terms import in_dialog_terms


class Cancelled(Exception):
    pass


def read_flag(name: str, text: str) -> bool:
    text = text.strip().casefold()
    if text not in ("true", "yes", "1", "false", "no", "0", ""):
        raise InputError(tr("{name} is '{value}'. It must be true or false.", name=name, value=text))
    return text in ("true", "yes", "1")


class RunLog(contextlib.ExitStack):
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> None:
        super().__init__()
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.feedback = feedback or QgsProcessingFeedback()
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.labels: dict[str, str] = {}
        """How messages name the inputs that have been read: by their parameter and their layer."""
        self._stopped = False
        self._warn_of_unknown_names()

    def prepare(self) -> None:
        """Called before any work."""

    def finish(self) -> dict[str, Any]:
        """Called after the work, for the algorithm's results."""
        raise NotImplementedError

    def note(self, text: str) -> None:
        """Logs something that was assumed or counted. The report repeats it."""
        if (text := in_dialog_terms(text, self.labels)) not in self.notes:
            self.notes.append(text)
            self.feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        if (text := in_dialog_terms(text, self.labels)) not in self.warnings:
            self.warnings.append(text)
            self.feedback.pushWarning(text)

    def _cancelled(self) -> bool:
        return bool(self._stopped or self.feedback.isCanceled())

    def check_cancel(self) -> None:
        if self._cancelled():
            raise Cancelled

    def heed_cancel(self, share: float) -> None:
        """Serves as the `progress` of a call to the core that is too short to move the bar."""
        self.check_cancel()

    def stop(self) -> None:
        """Cancels from another thread."""
        self._stopped = True

    def progress(self, percent: float, text: str = "") -> None:
        self.check_cancel()
        self.feedback.setProgress(percent)
        if text:
            self.feedback.setProgressText(text)

    def _warn_of_unknown_names(self) -> None:
        known = [definition.name() for definition in self.algorithm.parameterDefinitions()]
        for name in self.parameters:
            if name not in known:
                near = difflib.get_close_matches(name.upper(), known, 1)
                hint = " " + tr("Did you mean {name}?", name=near[0]) if near else ""
                self.warn(tr("There is no parameter '{name}', so it was ignored.", name=name) + hint)
