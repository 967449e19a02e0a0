"""The `phreatic` provider."""

from __future__ import annotations

import contextlib
import time

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core._language import tr
from .age import Age
from .base import INSTANCES, RESOURCES, RUNNING
from .calibrate import Calibrate
from .example import Example
from .exportmodflow6 import ExportModflow6
from .flow import Flow
from .grainsize import GrainSize
from .heat import Heat
from .pathlines import Pathlines
from .protectionzones import ProtectionZones
from .riverbed import Riverbed
from .saltwater import Saltwater
from .section import Section
from .setup import Setup
from .standpipe import Standpipe
from .template import Template
from .transport import Transport
from .uncertainty import Uncertainty
from .wellflow import WellFlow
from .workflows import Workflows

_LONGEST_WAIT = 10  # seconds
ALGORITHMS = (
    Flow,
    Section,
    ExportModflow6,
    Pathlines,
    ProtectionZones,
    WellFlow,
    Transport,
    Heat,
    Age,
    Saltwater,
    Calibrate,
    Uncertainty,
    Standpipe,
    GrainSize,
    Riverbed,
    Example,
    Template,
    Workflows,
    Setup,
)


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self._on_retiring = contextlib.ExitStack()

    def id(self) -> str:
        return "phreatic"

    def name(self) -> str:
        return "Phreatic"

    def icon(self) -> QIcon:
        return QIcon(str(RESOURCES / "icon.svg"))

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def add_settings(self) -> None:
        """Shows the worker's Python in Processing's options. Runs read it from QGIS's settings."""
        from processing.core.ProcessingConfig import ProcessingConfig, Setting

        from .interpreter import PYTHON_SETTING

        label = tr("Python for the computations (empty for QGIS's own)")
        setting = Setting(self.name(), PYTHON_SETTING, label, "", valuetype=Setting.FILE)
        setting.read()
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(setting)
        self._on_retiring.callback(ProcessingConfig.settings.pop, PYTHON_SETTING, None)

    def stop_runs(self) -> None:
        for run in list(RUNNING):
            run.stop()

    def retire(self) -> None:
        """Call before QGIS deletes the provider and takes the plugin's modules away."""
        self._on_retiring.close()
        for algorithm in list(INSTANCES):
            algorithm.retired = True
        self.stop_runs()
        deadline = time.monotonic() + _LONGEST_WAIT
        while RUNNING and time.monotonic() < deadline:
            time.sleep(0.02)
        # A dialog that is still open would otherwise follow a dead pointer, and crash QGIS.
        for algorithm in list(INSTANCES):
            with contextlib.suppress(RuntimeError):  # QGIS has deleted it already.
                algorithm.setProvider(None)
