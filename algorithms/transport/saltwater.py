"""Saltwater intrusion."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.base import TRANSPORT, Algorithm, Definition
from . import transport_parameters as t

if TYPE_CHECKING:
    from ..framework.run import Run


class Saltwater(Algorithm):
    TITLE = "Saltwater intrusion"
    GROUP = TRANSPORT
    TAGS = "salt,seawater,density,coast,intrusion,interface,seawat"
    HELP = (
        "Flow and transport coupled through density, in a section or a model of several layers.\n"
        "In the flow model, give each boundary the level that is observed and, in its 'conc' field, the salinity of "
        "its water. For tides or a rising sea, make the flow model transient. To go on from an earlier result, give "
        "its concentration as the initial raster."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield p.number("DURATION", "Duration [T]", "If empty: a transient model's own, or else until the salt settles.")
        yield p.number("CONC_SALT", "Concentration of salt water", "In the unit of the 'conc' fields.", 35, 4)
        yield p.number("DENSITY_FRESH", "Density of fresh water [kg/m³]", "At a concentration of zero.", 1000, 2)
        yield p.number("DENSITY_SALT", "Density of salt water [kg/m³]", "At the concentration above.", 1025, 2)
        for parameter in t.solute_inputs():
            yield from [parameter] if parameter.name() in ("DISPERSIVITY", "OBSERVATIONS") else p.advanced(parameter)
        yield from p.advanced(
            p.flag(
                "GHYBEN_HERZBERG",
                "Start from the Ghyben-Herzberg interface",
                "Salt water then starts below the depth that the flow model's heads give.",
            ),
            p.number("SEA_LEVEL", "Sea level [L]", "For that first guess.", 0),
            p.flag(
                "STORAGE",
                "Use a transient model's storage",
                "Without it, the flow follows the boundaries at once. A steady model has none.",
                default=True,
            ),
        )
        yield from t.concentration_outputs()
        yield p.raster_output("HEAD", "Heads", "As a piezometer full of the cell's water shows them.")
        yield p.raster_output("FRESHWATER_HEAD", "Freshwater heads", "At the middle of each cell's water.")
        yield p.raster_output("DENSITY", "Density", "In kg/m³.")
        yield p.raster_output("VELOCITY", "Pore velocity", "The speed in each layer, then east, north and up.")
        yield p.raster_output(
            "INTERFACE", "Interface", "Where half the salt water's concentration is first met: elevation, then depth."
        )
        yield p.vector_output(
            "TOE",
            "Toe",
            "Where the interface meets the model's base: a line in plan, an upright in a section.",
            p.LINES,
        )
        yield p.vector_output(
            "ISOCHLORS",
            "Isochlors",
            "At each tenth of the salt water's concentration: layer, name, conc.",
            p.LINES,
            usual=True,
        )
        yield p.vector_output("WATER_BUDGET", "Water budget", "Fields: time, term, inflow, outflow [L³/T].", p.TABLE)
        yield p.vector_output("BOUNDARY_FLOWS", "Boundary flows", "At the end, for each feature and cell.", p.POINTS)

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .saltwater_run import run_saltwater

        run_saltwater(run, worker)
