"""Copies the ready-made modeler workflows to where the toolbox finds them."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingOutputFolder

from .base import RESOURCES, START, Algorithm

if TYPE_CHECKING:
    from .run import Run


class Workflows(Algorithm):
    # As part of the provider, they would more than double what the plugin adds to QGIS's start.
    TITLE = "Add the workflows to the toolbox"
    GROUP = START
    TAGS = "workflows,modeler,model designer,chain"
    HELP = (
        "Adds four ready-made models under Models in the toolbox: from flow to protection zones, from field tests to "
        "flow, from flow through calibration to uncertain zones, and from flow to a plume.\n"
        "Each runs from one dialog, and opens in the Model Designer. Those that are already there are kept."
    )

    def define(self) -> Iterator[Any]:
        yield QgsProcessingOutputFolder("FOLDER", "Folder of the models")

    def execute(self, run: Run) -> None:
        folder = Path(QgsApplication.qgisSettingsDirPath()) / "processing" / "models"
        folder.mkdir(parents=True, exist_ok=True)
        for file in sorted((RESOURCES / "workflows").glob("*.model3")):
            workflow, target = QgsProcessingModelAlgorithm(), folder / f"phreatic-{file.name}"
            if target.exists():
                run.warn(f"'{target}' exists, and may hold your changes, so it is kept.")
            elif workflow.fromFile(str(file)) and workflow.toFile(str(target)):
                run.note(f"Added '{workflow.displayName()}'.")
            else:
                raise OSError(target)
        run.outputs.results["FOLDER"] = str(folder)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        if models := QgsApplication.processingRegistry().providerById("model"):
            models.refreshAlgorithms()
        return {}
