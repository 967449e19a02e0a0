"""Exports a model as a MODFLOW 6 simulation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.base import FLOW, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class ExportModflow6(Algorithm):
    TITLE = "Export to MODFLOW 6"
    GROUP = FLOW
    TAGS = "modflow,mf6,export,review"
    HELP = (
        "Writes the model as a MODFLOW 6 simulation, in its own units. Run mf6 in the folder: the heads go to "
        "model.hds. Each time step is a stress period, and the starting heads are those of this model at time 0."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield p.folder_output("Simulation folder", "Files of the same names in it are replaced.")

    def execute(self, run: Run) -> None:
        from ...core import export_modflow6, read_model

        export = export_modflow6(
            read_model(run.file("MODEL")), run.outputs.path("FOLDER"), lambda share: run.progress(100 * share)
        )
        for warning in export.warnings:
            run.warn(warning)
        for note in export.notes:
            run.note(note)
