"""The `phreatic` provider."""

from __future__ import annotations

import contextlib
import time

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core.language import tr
from .calibration.calibrate import Calibrate
from .calibration.uncertainty import Uncertainty
from .context.shared import RESOURCES
from .decisions.budget import Budget
from .decisions.depletion import Depletion
from .decisions.optimise import Optimise
from .decisions.scenario import Scenario
from .flow.exportmodflow6 import ExportModflow6
from .flow.flow import Flow
from .flow.importmodflow import ImportModflow
from .flow.section import Section
from .framework.base import INSTANCES, RUNNING
from .streambed.grainsize import GrainSize
from .streambed.riverbed import Riverbed
from .streambed.standpipe import Standpipe
from .tools.example import Example
from .tools.setup import Setup
from .tools.template import Template
from .tools.workflows import Workflows
from .transport.age import Age
from .transport.heat import Heat
from .transport.saltwater import Saltwater
from .transport.transport import Transport
from .wells.pathlines import Pathlines
from .wells.protectionzones import ProtectionZones
from .wells.wellflow import WellFlow

_LONGEST_WAIT = 10  # seconds
ALGORITHMS = (
    Flow,
    ImportModflow,
    Section,
    ExportModflow6,
    Pathlines,
    ProtectionZones,
    WellFlow,
    Transport,
    Heat,
    Age,
    Saltwater,
    Scenario,
    Calibrate,
    Uncertainty,
    Budget,
    Depletion,
    Optimise,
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

        from .worker.interpreter import PYTHON_SETTING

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
