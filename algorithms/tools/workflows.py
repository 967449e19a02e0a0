"""Copies the ready-made modeler workflows to where the toolbox finds them."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputFolder,
)

from ...core.language import tr
from ..context.shared import RESOURCES
from ..framework.base import START, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


def workflow_files() -> list[Path]:
    return sorted((RESOURCES / "workflows").glob("*.model3"))


def workflow_texts(workflow: QgsProcessingModelAlgorithm) -> list[str]:
    texts: list[str] = []

    def note(text: str) -> str:
        texts.append(text)
        return text

    _reworded(workflow, note)
    return texts


def _reworded(workflow: QgsProcessingModelAlgorithm, reword: Callable[[str], str]) -> QgsProcessingModelAlgorithm:
    workflow.setName(reword(workflow.name()))
    workflow.setHelpContent({name: reword(text) for name, text in workflow.helpContent().items()})
    for name in workflow.parameterComponents():
        definition = workflow.parameterDefinition(name)
        definition.setDescription(reword(definition.description()))
    for name in workflow.childAlgorithms():
        child = workflow.childAlgorithm(name)
        child.setDescription(reword(child.description()))
        child.setModelOutputs({reword(label): output for label, output in child.modelOutputs().items()})
    workflow.updateDestinationParameters()
    return workflow


class Workflows(Algorithm):
    # As part of the provider, they would more than double what the plugin adds to QGIS's start.
    TITLE = "Add the workflows to the toolbox"
    GROUP = START
    TAGS = "workflows,modeler,model designer,chain"
    HELP = (
        "Adds five ready-made models under Models in the toolbox: from flow to protection zones, from field tests to "
        "flow, from flow through calibration to uncertain zones, from flow to a plume, and from a model to a permit's "
        "figures.\n"
        "Each runs from one dialog, and opens in the Model Designer. Those that are already there are kept."
    )

    def define(self) -> Iterator[Definition]:
        yield QgsProcessingOutputFolder("FOLDER", "Folder of the models")

    def execute(self, run: Run) -> None:
        from ..files import disk
        from ..files.staging import Staging

        folder, added = Path(QgsApplication.qgisSettingsDirPath()) / "processing" / "models", []
        with Staging() as staging:
            drafts = staging.folder_for(folder)
            for file in workflow_files():
                workflow, target = QgsProcessingModelAlgorithm(), folder / f"phreatic-{file.name}"
                if target.exists():
                    run.warn(tr("'{file}' exists, and may hold your changes, so it is kept.", file=target))
                    continue
                if not workflow.fromFile(str(file)):
                    raise OSError(file)
                _reworded(workflow, tr).toFile(str(drafts / target.name))
                disk.check_xml(drafts / target.name)
                staging.put(drafts / target.name, target)
                added.append(workflow.displayName())
            staging.commit()
        for name in added:
            run.note(tr("Added '{name}'.", name=name))
        run.outputs.results["FOLDER"] = str(folder)

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        if models := QgsApplication.processingRegistry().providerById("model"):
            models.refreshAlgorithms()
        return {}
