"""Registers the Processing provider with QGIS."""

from __future__ import annotations

import os

from qgis.core import QgsApplication

from .algorithms.provider import Provider


class PhreaticPlugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            os.environ.setdefault("PHREATIC_LANGUAGE", QgsApplication.locale())
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            self._provider.stop_runs()
            self._provider.await_runs()
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
