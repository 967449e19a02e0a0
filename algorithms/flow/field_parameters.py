"""The parameters, such as WELLS_PUMPING, that give a layer's fields as constants, other fields or expressions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from qgis.core import QgsPropertyDefinition

from ..dialog.sections import Fields
from ..framework import parameters as p
from ..framework.base import Definition


class Input(NamedTuple):
    title: str
    fields: str


_COMMON, _BED = "layer series conc", "cond bed_k bed_thick width"  # english
_SCREEN = "screen_top screen_bot top_depth bot_depth"  # english
INPUTS = {
    "FIXED_HEADS": Input("Fixed heads", f"name head head_end {_COMMON}"),
    "WELLS": Input("Wells", f"name pumping {_SCREEN} radius skin {_COMMON}"),
    "RIVERS": Input("Rivers", f"name stage stage_end bed bed_end depth {_BED} {_COMMON}"),
    "DRAINS": Input("Drains", f"name level level_end {_BED} {_COMMON}"),
    "GENERAL_HEADS": Input("General heads", f"name head head_end {_BED} {_COMMON}"),
    "INFLOWS": Input("Inflows", f"name inflow {_COMMON}"),
    "STREAMS": Input(
        "Streams", f"name bed_top bed_top_end {_BED} roughness inflow {_COMMON} share diversion div_series snap"
    ),
    "LAKES": Input(
        "Lakes",
        "name bed_top depth cond bed_k bed_thick precipitation precip_series evaporation evap_series stage "
        f"outlet_level outlet_width inflow {_COMMON}",
    ),
    "BARRIERS": Input("Barriers", "name resistance layer"),
    "OBSERVATIONS": Input("Observation points", f"name layer {_SCREEN}"),
    "GAUGES": Input("Gauges", "name"),
}  # english

_MEANINGS = {
    "name": "The name in results and messages.",
    "layer": "The model's layer, from 1; 0 is all.",
    "series": "The name of a time series, which overrides the value.",
    "conc": "The concentration of the water that enters.",
    "head": "The head [L].",
    "head_end": "The head at a line's end [L].",
    "pumping": "In the unit of pumping; positive takes water out.",
    "screen_top": "The elevation of the screen's top [L].",
    "screen_bot": "The elevation of the screen's bottom [L].",
    "top_depth": "The depth of the screen's top below the model's top [L].",
    "bot_depth": "The depth of the screen's bottom below the model's top [L].",
    "radius": "The well's radius [L].",
    "skin": "The skin factor, which needs a radius.",
    "stage": "The water level [L].",
    "stage_end": "The water level at a line's end [L].",
    "bed": "The elevation of the bed's base [L].",
    "bed_end": "The elevation of the bed's base at a line's end [L].",
    "depth": "The depth of the water [L], for a river with no bed of its own.",
    "cond": "The conductance: a total on a point, per length on a line and per area on a polygon.",
    "bed_k": "The bed's conductivity, in the unit of K.",
    "bed_thick": "The bed's thickness [L].",
    "width": "The width [L].",
    "level": "The level above which it drains [L].",
    "level_end": "The level at a line's end [L].",
    "inflow": "The inflow: a total on a point, per length on a line and per area on a polygon.",
    "resistance": "The wall's thickness over its K [T].",
    "bed_top": "The elevation of the bed's top [L].",
    "bed_top_end": "The elevation of the bed's top at a line's end [L].",
    "roughness": "Manning's n in SI units; 0.035 by default.",
    "share": "The fraction of the flow that it takes where streams part.",
    "diversion": "The flow that it takes where streams part [L³/T].",
    "div_series": "The name of a time series, which overrides the diversion.",
    "snap": "The widest gap across which its end joins a stream or a lake [L]; 10 m by default.",
    "precipitation": "On the water, in the unit of recharge.",
    "precip_series": "The name of a time series, which overrides the precipitation.",
    "evaporation": "From the water, in the unit of recharge.",
    "evap_series": "The name of a time series, which overrides the evaporation.",
    "outlet_level": "The elevation of the weir's crest [L].",
    "outlet_width": "The width of the weir [L].",
    "STREAMS_INFLOW": "The flow that enters at the upstream end [L³/T].",
    "LAKES_INFLOW": "The flow that is added [L³/T]; negative takes water out.",
    "LAKES_DEPTH": "The depth of the bed below the stage, or else below the top [L].",
    "LAKES_STAGE": "The level that a transient run starts from [L]; by default the steady one.",
    "error": "The misfit to be expected, as a standard deviation [L].",
    "weight": "How much the measurement counts.",
}  # english
_HOW = "A constant fills in what is missing; field:NAME or expression:TEXT replaces the layer's own field."  # english


def observation_parameters(more: str = "") -> Iterator[Definition]:
    """For an algorithm that reads a model, which keeps only the tops of its cells."""
    yield from field_parameters("OBSERVATIONS", more=more)
    yield terrain_of_points()


def terrain_of_points() -> Definition:
    text = "The model's top as it was given. The depths of the points' screens count from it."
    return p.rasters("TOP_RASTER", "Observation points: terrain [L]", text)


def with_fields(layer: Definition, *usual: str) -> tuple[Definition, Fields]:
    return layer, Fields(list(field_parameters(layer.name())), usual)


def field_parameters(*inputs: str, more: str = "") -> Iterator[Definition]:
    """Those of the inputs named, or of all, and of `more` fields that one algorithm reads.

    They are texts, as a spin box would round a K in m/s to zero.
    """
    for name in inputs or INPUTS:
        for field in f"{INPUTS[name].fields} {more}".split():
            label = f"{INPUTS[name].title}: {field}"
            key = f"{name}_{field.upper()}"
            parameter = p.text(key, label, f"{_MEANINGS.get(key, _MEANINGS[field])} {_HOW}")
            parameter.setIsDynamic(True)
            parameter.setDynamicLayerParameterName(name)
            # For a number the button offers fields of numbers and of text; for a text, only the latter.
            kind = QgsPropertyDefinition.DataType.DataTypeNumeric
            parameter.setDynamicPropertyDefinition(QgsPropertyDefinition(parameter.name(), kind, label, ""))
            yield parameter
