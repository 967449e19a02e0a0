"""Reports what the worker has, and installs numba on request."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputBoolean, QgsProcessingOutputString

from ..core._language import tr
from . import parameters as p
from .base import START, Algorithm

if TYPE_CHECKING:
    from .run import Run


class Setup(Algorithm):
    TITLE = "Check or complete the installation"
    GROUP = START
    TAGS = "setup,install,numba,compile,speed"
    HELP = (
        "Says which Python, numpy, SciPy and numba the computations use. Without numba the answers are the same, "
        "but large models are slow.\n"
        "Tick the box to download numba with pip, if it is missing, and to compile the solver. It goes into a folder "
        "of your QGIS profile that QGIS itself never loads, so it cannot harm QGIS. Delete that folder to undo it."
    )

    def define(self) -> Iterator[Any]:
        yield p.flag(
            "INSTALL",
            "Install numba if it is missing, and compile the solver",
            "Downloads about 120 MB from the Python Package Index.",
        )
        yield QgsProcessingOutputBoolean("COMPILED", "The solver is compiled")
        yield QgsProcessingOutputString("NUMBA", "numba's version")

    def execute(self, run: Run) -> None:
        from .install import install_numba

        install, worker = run.flag("INSTALL"), run.start_worker()
        if install and not worker.environment()["numba"]:
            worker.close()
            install_numba(run)
            worker = run.start_worker()
        found = worker.environment()
        run.note(f"Python {found['python']} ({found['executable']}), numpy {found['numpy']}, SciPy {found['scipy']}.")
        if found["numba"]:
            run.note(
                tr("numba {version}. Compiled code is kept in {folder}.", version=found["numba"], folder=found["cache"])
            )
        worker.warn_if_uncompiled()
        if install and found["numba"]:
            worker.call("compile_kernels", (60, 100))
        run.outputs.results.update(COMPILED=bool(found["numba"]), NUMBA=found["numba"])
