"""Heat transport, as for a heat-pump doublet."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.base import TRANSPORT, Algorithm, Definition
from . import transport_parameters as t

if TYPE_CHECKING:
    from ..framework.run import Run

_DISPERSIVITIES = ("DISPERSIVITY", "DISPERSIVITY_T", "DISPERSIVITY_V")


class Heat(Algorithm):
    TITLE = "Heat transport"
    GROUP = TRANSPORT
    TAGS = "heat,temperature,thermal,geothermal,doublet,heat pump"
    HELP = (
        "Temperatures round wells that inject colder or warmer water, in a flow model. Injecting wells are those "
        "with a negative pumping. All other water enters at the background temperature.\n"
        "Heat is conducted through the model's top and base only if the ground beyond them is given a conductivity. "
        "Temperature does not change the flow."
    )

    def define(self) -> Iterator[Definition]:
        yield p.model_input()
        yield p.number("DURATION", "Duration [T]", "If empty: a transient model's own, or else the steady state.")
        yield p.number("BACKGROUND_TEMPERATURE", "Background temperature [°C]", "Of the undisturbed ground.", 10, 2)
        yield p.number("INJECTION_TEMPERATURE", "Injection temperature [°C]", "Give this or the change below.", None, 2)
        yield p.number(
            "TEMPERATURE_CHANGE", "Change in the heat pump [K]",
            "The wells inject what the others pump, this much warmer; negative for heating a building.", None, 2,
        )  # fmt: skip
        yield from t.numbers("THERMAL_CONDUCTIVITY", "HEAT_CAPACITY", "DISPERSIVITY")
        yield p.number(
            "CONFINING_CONDUCTIVITY", "Conductivity above and below the model [W/m/K]",
            "If empty, no heat is conducted through the model's top or base. Needs a duration.", None, 3,
        )  # fmt: skip
        yield from t.observations()
        yield from t.gauges()
        yield p.number("THRESHOLD", "Threshold [K]", "The change that outlines the plume.", 1, 2)
        yield from p.advanced(
            p.features(
                "SOURCES",
                "Other sources",
                "Field temperature fixes a temperature; power adds watts. Optional: name, layer, series.",
            ),
            p.number(
                "CONFINING_HEAT_CAPACITY",
                "Heat capacity above and below the model [MJ/m³/K]",
                "2.5 by default.",
                None,
                3,
            ),
            t.scheme("tvd", "upwind", "exponential"),
            *t.numbers(*_DISPERSIVITIES[1:]),
            *t.maps("THERMAL_CONDUCTIVITY", "HEAT_CAPACITY", *_DISPERSIVITIES),
            *t.timing(),
        )
        yield p.raster_output("TEMPERATURE", "Temperature", "At the end, in °C: a band for each layer.", main=True)
        yield from t.outputs("TEMPERATURE", "temperature", "energy")

    def execute(self, run: Run) -> None:
        worker = run.start_worker()
        from .transport_run import run_heat

        run_heat(run, worker)
