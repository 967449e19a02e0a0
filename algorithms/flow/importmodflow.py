"""Opens and solves an existing MODFLOW model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
)

from ...core.language import tr
from ...core.model.units import LENGTHS, TIMES
from ..dialog.sections import Group, Section
from ..framework import parameters as p
from ..framework.base import FLOW, Algorithm, Definition
from .field_parameters import terrain_of_points
from .result_parameters import balance_output, result_groups

if TYPE_CHECKING:
    from ..framework.run import Run


class ImportModflow(Algorithm):
    TITLE = "Open a MODFLOW model"
    GROUP = FLOW
    TAGS = "modflow,mf6,nwt,import,open,flopy"
    HELP = (
        "Reads a model of MODFLOW 6, MODFLOW-2005 or MODFLOW-NWT on a structured grid, and solves it. The name file is "
        "all that most models need. None of the model's files is changed.\n"
        "The report says what became of each package. If MODFLOW's own heads lie beside the model, it opens with "
        "their difference from those computed here.\n"
        "Keep the model file: the other algorithms read it."
    )

    def sections(self) -> Sequence[Section]:
        results = result_groups(_own_outputs(), [terrain_of_points()])
        return [Section(tr("MODFLOW model"), list(_model())), Section(tr("Results"), list(results))]

    def define(self) -> Iterator[Definition]:
        yield from super().define()
        yield balance_output()
        yield QgsProcessingOutputNumber("DIFFERENCE_MEDIAN", "Difference from MODFLOW's heads: median [L]")
        yield QgsProcessingOutputNumber("DIFFERENCE_95", "Difference from MODFLOW's heads: 95 % are within [L]")
        yield QgsProcessingOutputNumber("DIFFERENCE_LARGEST", "Difference from MODFLOW's heads: largest [L]")

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .importmodflow_run import run_import

        run_import(run, worker)


def _model() -> Iterator[Group]:
    name_file = p.described(
        QgsProcessingParameterFile("NAME_FILE", "Name file", fileFilter="MODFLOW (*.nam *.NAM *.mfn);;* (*)"),
        "mfsim.nam for MODFLOW 6, or the model's name file for MODFLOW-2005 and NWT.",
    )
    skip = p.flag(
        "SKIP_REFUSED", "Go on without what cannot be imported", "The heads will then differ from MODFLOW's."
    )  # fmt: skip
    crs = p.described(
        QgsProcessingParameterCrs("CRS", "CRS", optional=True), "That of the grid's origin. It overrides the files'."
    )
    units = [
        p.described(
            QgsProcessingParameterEnum(name, label, list(options), optional=True, usesStaticStrings=True),
            "The unit that the model's numbers are in, if its files do not say.",
        )
        for name, label, options in (("LENGTH_UNIT", "Length unit (L)", LENGTHS), ("TIME_UNIT", "Time unit (T)", TIMES))
    ]
    porosity = p.number(
        "POROSITY", "Effective porosity",
        "For travel times, if no transport or tracking model beside the files has one. 0.25 by default.", None, 4,
    )  # fmt: skip
    place = [
        p.number("ORIGIN_X", "Lower left corner: x [map units]", "Of the grid. It overrides the files'."),
        p.number("ORIGIN_Y", "Lower left corner: y [map units]", "Of the grid. It overrides the files'."),
        p.number("GRID_ANGLE", "Grid angle [degrees]", "Anticlockwise. It overrides the files'.", None, 6),
    ]
    heads = p.described(
        QgsProcessingParameterFile("HEADS_FILE", "MODFLOW's heads", optional=True),
        "A binary or formatted file to compare with. By default the one that the model's output control names.",
    )
    difference = p.raster_output(
        "DIFFERENCE", "Difference from MODFLOW's heads",
        "Phreatic's less MODFLOW's [L]: for each layer, the largest at any saved time.",
    )  # fmt: skip
    yield Group("", [name_file, skip])
    yield Group(tr("Where the files do not say"), [crs, *units, porosity])
    yield Group(tr("Place on the map"), place, folded=True)
    yield Group(tr("Comparison with MODFLOW's heads"), [heads, difference], folded=True)


def _own_outputs() -> list[Definition]:
    text = "A layer for each kind of boundary, in the model's units."
    return [p.file_output("LAYERS_OUT", "Boundaries as layers", text, "GeoPackage (*.gpkg)", usual=True)]
