"""Mean groundwater age."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber

from ..framework import parameters as p
from ..framework.base import TRANSPORT, Algorithm, Definition
from . import transport_parameters as t

if TYPE_CHECKING:
    from ..framework.run import Run

_PROPERTIES = ("DISPERSIVITY", "DISPERSIVITY_T", "DISPERSIVITY_V", "DIFFUSION", "POROSITY")


class Age(Algorithm):
    TITLE = "Groundwater age"
    GROUP = TRANSPORT
    TAGS = "age,residence time,vulnerability"
    HELP = (
        "The mean time since the water in each cell, and in each pumping well, entered the model. It is in the "
        "model's time unit. A transient model starts from the ages of its steady start, and gives those at its end."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield from t.numbers(_PROPERTIES[0])
        yield from t.observations()
        yield from p.advanced(*t.numbers(*_PROPERTIES[1:]), *t.maps(*_PROPERTIES))
        yield p.raster_output("AGE", "Mean age", "A band for each layer.", main=True)
        yield p.vector_output("OBSERVED", "Ages at points and wells", "Fields: name, kind, time, age.", p.TABLE)
        yield p.report_output()
        yield QgsProcessingOutputNumber("BALANCE_ERROR", "Balance error [%]")

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .transport_run import run_age

        run_age(run, worker)
