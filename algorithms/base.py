"""What all the algorithms share."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingOutputDefinition
from qgis.PyQt.QtGui import QIcon

if TYPE_CHECKING:
    from .run import Run

RESOURCES = Path(__file__).resolve().parents[1] / "resources"
RUNNING: set[Run] = set()

START = ("start", "Getting started")
FLOW = ("flow", "Flow")
CALIBRATION = ("calibration", "Calibration and uncertainty")
TRANSPORT = ("transport", "Transport")
STREAMBED = ("streambed", "Stream beds")
WELLS = ("wells", "Pathlines and well protection")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names itself, yields its parameters from `define`, and does its work in `execute`."""

    TITLE: str
    GROUP: tuple[str, str]
    TAGS: str
    HELP: str

    def define(self) -> Iterator[Any]:
        raise NotImplementedError

    def execute(self, run: Run) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return type(self).__name__.lower()

    def displayName(self) -> str:
        return self.TITLE

    def groupId(self) -> str:
        return self.GROUP[0]

    def group(self) -> str:
        return self.GROUP[1]

    def tags(self) -> list[str]:
        return ["groundwater", *self.TAGS.split(",")]

    def shortHelpString(self) -> str:
        return self.HELP

    def icon(self) -> QIcon:
        return QIcon(str(RESOURCES / "icons" / f"{self.GROUP[0]}.svg"))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in self.define():
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                self.addParameter(definition)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        # QGIS would turn away tables that it cannot parse, without saying why. Each value is checked as it is read.
        return True, ""

    def validateInputCrs(self, parameters: dict[str, Any], context: Any) -> bool:
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        from ..core import PhreaticError
        from .run import Cancelled, Run

        run = Run(self, parameters, context, feedback)
        RUNNING.add(run)
        try:
            with run:
                self.execute(run)
                return run.outputs.commit()
        except Cancelled:
            message = "The run was cancelled, and nothing was written."
        except PhreaticError as error:
            message = str(error)
        except MemoryError:
            message = "The run ran out of memory. Use larger cells or a smaller extent."
        except OSError as error:
            message = f"A file could not be read or written: {error}"
        finally:
            RUNNING.discard(run)
        raise QgsProcessingException(message)
