"""What all the algorithms share."""

from __future__ import annotations

import html
import weakref
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Callable, Union

from qgis.core import (
    QgsMessageLog,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ...core.language import tr
from ..context.dialog_terms import in_dialog_terms
from ..context.shared import RESOURCES
from ..dialog.sections import Section, parameters_of
from ._thread_state import keep_thread_state

if TYPE_CHECKING:
    from qgis.PyQt.QtWidgets import QWidget

    from ..context.run_log import RunLog
    from .run import Run

Definition = Union[QgsProcessingParameterDefinition, QgsProcessingOutputDefinition]

RUNNING: set[RunLog] = set()

INSTANCES: weakref.WeakSet[Algorithm] = weakref.WeakSet()
"""The copies of algorithms that dialogs, models and tasks hold."""

# The toolbox sorts by name, so the numbers keep the order of the work.
START = ("start", "1 Getting started")
STREAMBED = ("streambed", "2 Stream beds")
FLOW = ("flow", "3 Flow")
CALIBRATION = ("calibration", "4 Calibration and uncertainty")
WELLS = ("wells", "5 Pathlines and well protection")
TRANSPORT = ("transport", "6 Transport")
DECISIONS = ("decisions", "7 Scenarios and decisions")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names itself, yields its parameters from `define`, and does its work in `execute`."""

    TITLE: str
    GROUP: tuple[str, str]
    TAGS: str
    HELP: str
    retired = False  # once the plugin has been unloaded

    def __init__(self) -> None:
        super().__init__()
        self.afterwards: list[Callable[[], None]] = []
        """What the run leaves to be done once it has succeeded."""

    def sections(self) -> Sequence[Section]:
        """The tabs of a dialog that is too long for one list. `define` then yields their parameters."""
        return ()

    def define(self) -> Iterator[Definition]:
        return parameters_of(self.sections())

    def new_run(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> RunLog:
        from ..worker.packages import in_qgis, missing

        if not (numpy := in_qgis("numpy")).version:
            raise missing(numpy)
        from .run import Run

        return Run(self, parameters, context, feedback)

    def execute(self, run: Run) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return type(self).__name__.lower()

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP[0]

    def group(self) -> str:
        return tr(self.GROUP[1])

    def tags(self) -> list[str]:
        return list(dict.fromkeys(f"groundwater,{tr('groundwater')},{self.TAGS},{tr(self.TAGS)}".split(",")))

    def shortHelpString(self) -> str:
        """Each line becomes a paragraph beside the dialog."""
        lines = [html.escape(tr(self.HELP), quote=False)]
        headings = {
            next(parameters_of([section])).name(): f'<a name="section{number}"><b><u>{section.title}</u></b></a>'
            for number, section in enumerate(self.sections())
        }
        for one in self.parameterDefinitions():
            if one.name() in headings:
                lines.append(headings[one.name()])
            if one.type() == "multilayer" and any(line.endswith(one.help()) for line in lines):
                continue
            if not (one.isDestination() or one.flags() & type(one).Flag.FlagAdvanced):
                label, text = (
                    html.escape(text, quote=False) for text in (one.description().split(" [")[0], one.help())
                )
                lines.append(f"<b>{label}</b>: {text}")
        return "\n".join(lines)

    def icon(self) -> QIcon:
        return QIcon(str(RESOURCES / "icons" / f"{self.GROUP[0]}.svg"))

    def createInstance(self) -> Algorithm:
        INSTANCES.add(instance := type(self)())
        instance.retired = self.retired
        return instance

    def createCustomParametersWidget(self, parent: QWidget | None = None) -> QWidget | None:
        """With None, QGIS opens its standard dialog."""
        if not (sections := self.sections()):
            return None
        try:
            from ..dialog.tabbed import tabbed_dialog

            return tabbed_dialog(self, sections, parent)
        except Exception as error:  # Processing's dialog is no stable interface, so a later QGIS may fail in any way.
            text = tr("This QGIS cannot show the tabs, so its standard dialog is used: {error}", error=repr(error))
            QgsMessageLog.logMessage(text, "Phreatic")
            return None

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for definition in self.define():
            definition.setDescription(tr(definition.description()))
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                definition.setHelp(tr(definition.help()))
                self.addParameter(definition)

    def preprocessParameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """A dialog passes each field that was left alone as an empty text, which a copied command would list."""
        fields = {one.name() for one in self.parameterDefinitions() if one.isDynamic()}
        return {name: None if name in fields and value == "" else value for name, value in parameters.items()}

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        # QGIS would turn away tables that it cannot parse, without saying why. Each value is checked as it is read.
        return True, ""

    def validateInputCrs(self, parameters: dict[str, Any], context: QgsProcessingContext) -> bool:
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        keep_thread_state()
        from ...core import PhreaticError
        from ..context.run_log import Cancelled
        from ..files.disk import NO_ROOM
        from ..worker.packages import in_qgis, missing

        to_load = context.layersToLoadOnCompletion()
        run: Any = None  # a `Run`, but for 'setup', whose `execute` takes its own kind
        try:
            with self.new_run(parameters, context, feedback) as run:
                RUNNING.add(run)
                if self.retired:
                    raise Cancelled
                run.prepare()
                self.execute(run)
                return run.finish()
        except Cancelled:
            message = tr("The run was cancelled, and nothing was written.")
        except PhreaticError as error:
            message = in_dialog_terms(str(error), run.labels if run else {})
        except ImportError:
            # Only some inputs need SciPy in QGIS's own process, and they are read before anything is solved.
            if (scipy := in_qgis("scipy")).version:
                raise
            message = str(missing(scipy))
        except MemoryError:
            message = tr("The run ran out of memory. Use larger cells or a smaller extent.")
        except OSError as error:
            message = tr("A file could not be read or written: {error}", error=error)
            if error.errno in NO_ROOM:
                message = tr(
                    "The results cannot be written: {reason}. Make room on the disk, or choose another place.",
                    reason=error.strerror,
                )
        finally:
            RUNNING.discard(run)
        # QGIS would go on to load the outputs that were never written, and complain of them.
        context.setLayersToLoadOnCompletion(to_load)
        self.afterwards.clear()
        raise QgsProcessingException(message)

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        """With no results of its own, QGIS keeps the run's."""
        while self.afterwards:
            self.afterwards.pop(0)()
        return {}
