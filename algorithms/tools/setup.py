"""Reports which packages there are, and installs the missing ones on request."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingOutputBoolean, QgsProcessingOutputString

from ..framework import parameters as p
from ..framework.base import START, Algorithm, Definition

if TYPE_CHECKING:
    from .setup_run import SetupRun


class Setup(Algorithm):
    TITLE = "Check or complete the installation"
    GROUP = START
    TAGS = "setup,install,numba,flopy,compile,speed"
    HELP = (
        "Says which Python and packages Phreatic uses, and which are missing. It needs numpy and SciPy, and draws "
        "plots with matplotlib. Without numba the answers are the same, but zones and plumes take minutes in place of "
        "seconds, even in the example. FloPy is needed only to import MODFLOW models.\n"
        "Tick the box to download what is missing with pip, and to compile the solver. It all goes into the folder "
        "'phreatic' of your QGIS profile, and QGIS itself never loads numba. Delete that folder to undo it."
    )

    def define(self) -> Iterator[Definition]:
        yield p.flag(
            "INSTALL",
            "Install what is missing, and compile the solver",
            "Downloads about 140 MB from the Python Package Index.",
        )
        yield QgsProcessingOutputBoolean("COMPILED", "The solver is compiled")
        yield QgsProcessingOutputString("NUMBA", "numba's version")

    def new_run(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> SetupRun:
        from .setup_run import SetupRun

        return SetupRun(self, parameters, context, feedback)

    def execute(self, run: Any) -> None:
        run.execute()
