"""The parameters that transport, heat, age and saltwater share."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterDefinition

from ..flow.field_parameters import field_parameters, observation_parameters
from ..flow.surface_water_outputs import gauge_parameters
from ..framework import parameters as p
from ..framework.base import Definition

# For each property: its label, help, and decimals in the dialog.
PROPERTIES = {
    "DISPERSIVITY": (
        "Dispersivity along the flow [L] (default 10 m)",
        "Often a tenth of the plume's length, or less.",
        4,
    ),
    "DISPERSIVITY_T": (
        "Dispersivity across the flow [L]",
        "By default a tenth of that along it. A section uses this.",
        5,
    ),
    "DISPERSIVITY_V": ("Vertical dispersivity [L]", "By default a hundredth of that along the flow.", 6),
    "DIFFUSION": ("Diffusion [L²/T]", "In the pores, tortuosity included. None by default.", 14),
    "POROSITY": ("Porosity", "By default that of the flow model.", 4),
    "RETARDATION": ("Retardation", "For linear sorption: 1 or more. 1 by default.", 3),
    "HALF_LIFE": ("Half-life [T]", "Of dissolved and sorbed mass alike. No decay by default.", 3),
    "INITIAL_CONC": ("Initial concentration", "None by default. Its raster can be an earlier run's result.", 8),
    "RECHARGE_CONC": ("Concentration in the recharge", "None by default.", 8),
    "BULK_DENSITY": ("Bulk density [kg/L]", "For sorption given by KD or a capacity. 1.6 by default.", 3),
    "KD": ("Sorption coefficient [L/kg]", "Linear Kd, or Freundlich's Kf.", 6),
    "FREUNDLICH_EXPONENT": ("Freundlich exponent", "The sorbed concentration is Kf times c to this power.", 3),
    "SORPTION_CAPACITY": ("Langmuir capacity [concentration × L/kg]", "The most that can be sorbed.", 6),
    "LANGMUIR_K": (
        "Langmuir constant [1/concentration]",
        "Half the capacity is sorbed at a concentration of one over this.",
        6,
    ),
    "THERMAL_CONDUCTIVITY": ("Thermal conductivity [W/m/K] (default 2)", "Of the saturated ground.", 3),
    "HEAT_CAPACITY": ("Heat capacity [MJ/m³/K] (default 2.5)", "Of the saturated ground.", 3),
}
PLAIN_PROPERTIES = (
    "DISPERSIVITY", "DISPERSIVITY_T", "DISPERSIVITY_V", "DIFFUSION", "RETARDATION", "HALF_LIFE", "INITIAL_CONC",
    "RECHARGE_CONC",
)  # fmt: skip
"""Those that do not depend on the porosity, which an ensemble varies."""


def numbers(*names: str) -> Iterator[QgsProcessingParameterDefinition]:
    for name in names:
        label, text, decimals = PROPERTIES[name]
        yield p.number(name, label, text, None, decimals)


def rasters(*names: str) -> Iterator[QgsProcessingParameterDefinition]:
    for name in names:
        label = PROPERTIES[name][0].split(" [")[0]
        yield p.rasters(
            f"{name}_RASTER", f"{label} from rasters", "Overrides the number: a band for each layer, or one for all."
        )


def maps(*names: str) -> Iterator[QgsProcessingParameterDefinition]:
    """The properties' rasters, and the zones that can give any of them."""
    yield from rasters(*names)
    yield p.features(
        "ZONES", "Property zones", "Polygons with these properties in lower case, and optionally a layer.", p.POLYGONS
    )


def scheme(*names: str) -> QgsProcessingParameterDefinition:
    text = (
        "'tvd' conserves mass and keeps fronts sharp. 'moc' keeps them sharpest, but conserves mass only roughly. "
        "'upwind' and 'exponential' take long steps, and smear fronts."
    )
    return p.choice("SCHEME", "Scheme", text, names or ["tvd", "moc", "upwind", "exponential"])


def observations() -> Iterator[QgsProcessingParameterDefinition]:
    yield p.features(
        "OBSERVATIONS", "Observation points", "Optional fields: name, layer, screen_top [L], screen_bot [L].", p.POINTS
    )
    yield from p.advanced(*observation_parameters())


def gauges() -> Iterator[QgsProcessingParameterDefinition]:
    yield from p.advanced(gauge_parameters()[0], *field_parameters("GAUGES"))


def series() -> Iterator[QgsProcessingParameterDefinition]:
    yield p.features(
        "TIME_SERIES", "Time series", "A table with time, and the columns that sources name. A column named as a well, "
        "river or other feature of the flow model gives what the water that it adds carries.", p.TABLE,
    )  # fmt: skip
    yield p.choice(
        "INTERPOLATION", "Between a series' times", "A value holds, or changes linearly.", ["step", "linear"]
    )


def timing() -> Iterator[QgsProcessingParameterDefinition]:
    yield from series()
    yield p.text(
        "OUTPUT_TIMES", "Times in the mesh [T]", "Separated by semicolons. By default the start and 20 even steps."
    )


def particles() -> Iterator[QgsProcessingParameterDefinition]:
    yield p.number("PARTICLES_PER_CELL", "Particles in a cell (moc)", "A square number.", 9, 0)
    yield p.choice("PARTICLE_VELOCITY", "Particles' velocity (moc)", "How it is interpolated.", ["linear", "bilinear"])


def outputs(main: str, what: str, mass: str) -> Iterator[Definition]:
    """`main` names the quantity's raster, `what` its field, and `mass` what is conserved."""
    yield p.vector_output("PLUME", "Plume", f"The outline beyond the threshold: threshold, area, {mass}.", p.POLYGONS)
    yield p.vector_output(
        "BREAKTHROUGH", "Breakthrough curves",
        f"At observation points, pumping wells, lakes and gauges: name, kind, time, {what}, and the {mass} pumped or "
        "passed on so far.", p.TABLE,
    )  # fmt: skip
    yield p.vector_output("BUDGET", "Budget", f"The {mass} since the start: time, term, inflow, outflow.", p.TABLE)
    yield p.vector_output("FEATURE_BUDGET", "Budget by feature", "Over the run: term, name, inflow, outflow.", p.TABLE)
    yield p.vector_output(
        f"STREAM_{main}", "Along the streams", f"At the end, for each reach: name, flow [L³/T], {what}.", p.LINES
    )
    yield p.vector_output("SURFACE_BUDGET", "Budget of streams and lakes", "With the fields of the budget.", p.TABLE)
    yield p.raster_output("FIRST_ARRIVAL", "First arrival", "When each cell first passes the threshold.")
    yield p.raster_output("PEAK", "Peak", "The most extreme value that each cell has had.")
    yield p.file_output("SERIES", "Results over time", "A mesh for the Temporal Controller.", "UGRID NetCDF (*.nc)")
    yield p.report_output()
    yield QgsProcessingOutputNumber("BALANCE_ERROR", "Balance error [%]")


def concentration_outputs() -> Iterator[Definition]:
    yield p.raster_output(
        "CONCENTRATION", "Concentration", "At the end: a band for each layer, with nodata where dry.", main=True
    )
    yield from outputs("CONCENTRATION", "conc", "mass")
    yield p.vector_output("PARTICLES", "Particles (moc)", "At the end. Fields: layer, conc.", p.POINTS)


def duration() -> QgsProcessingParameterDefinition:
    return p.number("DURATION", "Duration [T]", "If empty: a transient model's own, or else the steady plume.")


def sources() -> QgsProcessingParameterDefinition:
    return p.features(
        "SOURCES", "Sources", "Field conc fixes a concentration; mass_rate adds that mass in all, each unit of time. "
        "Optional: name, layer, series.",
    )  # fmt: skip


def solute_inputs() -> Iterator[QgsProcessingParameterDefinition]:
    yield sources()
    usual, rare = ("DISPERSIVITY", "RETARDATION", "HALF_LIFE"), [*PROPERTIES][:-2]
    yield from numbers(*usual)
    yield from observations()
    yield from gauges()
    yield p.number("THRESHOLD", "Threshold", "For the plume's outline and its first arrival.", None, 8)
    yield from p.advanced(
        scheme(),
        p.choice(
            "SORPTION", "Isotherm", "Linear takes RETARDATION or KD.", ["linear", "freundlich", "langmuir", "none"]
        ),
        *numbers(*(name for name in rare if name not in usual)),
        *maps(*rare),
        *timing(),
        p.text(
            "RECHARGE_CONC_SERIES",
            "Series of factors on the recharge's concentration",
            "The name of a column of the time series.",
        ),
        p.optional_choice(
            "ET_SOLUTE",
            "Solute in evapotranspiration",
            "It leaves with the water, or stays behind as salts do.",
            ["leaves", "stays"],
        ),
        *particles(),
    )
