"""Writes the example valley."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputFile

from ..framework import parameters as p
from ..framework.base import START, Algorithm, Definition

if TYPE_CHECKING:
    from ..framework.run import Run


class Example(Algorithm):
    TITLE = "Create the example valley"
    GROUP = START
    TAGS = "example,tutorial,sample,demo"
    HELP = (
        "Writes a made-up river valley with hills, two aquifers, a lake and a well field, as GeoTIFFs, a GeoPackage "
        "and a QGIS project. Open valley.qgz; README.txt beside it says what to enter in each dialog."
    )

    def define(self) -> Iterator[Definition]:
        yield p.folder_output("Example folder", "Files that are already there are never replaced.")
        yield QgsProcessingOutputFile("PROJECT", "QGIS project")

    def execute(self, run: Run) -> None:
        from .example_files import write_example

        write_example(run)
