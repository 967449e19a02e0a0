"""Registers the Processing provider with QGIS."""

from __future__ import annotations

import os

import qgis.utils
from qgis.core import QgsApplication

from .algorithms.provider import Provider


def _runs_one_algorithm() -> bool:
    """Whether this is qgis_process, called to run one of the plugin's algorithms."""
    words = QgsApplication.arguments()
    return any(word == "run" and name.startswith("phreatic:") for word, name in zip(words, words[1:]))


class PhreaticPlugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            os.environ.setdefault("PHREATIC_LANGUAGE", QgsApplication.locale())
            if _runs_one_algorithm():
                from .algorithms.worker.interpreter import start_ahead

                start_ahead()
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._provider is not None and qgis.utils.iface is not None:
            self._provider.add_settings()

    def unload(self) -> None:
        if self._provider is not None:
            self._provider.retire()
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
