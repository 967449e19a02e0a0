"""Rewrites the names in the core's messages as the dialogs and the input layers have them.

The core names an argument as the library does, in backticks: `et_rate`, or for a feature's field `River.conductance`.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from qgis.core import QgsApplication

from ...core.ranks import ranked_like

_PARAMETERS = {
    "steps": "TIME_STEPS",
    "growth": "STEP_GROWTH",
    "series": "TIME_SERIES",
    "cell_width": "CELL_SIZE",
    "refine_grid.cell_size": "REFINE_CELL_SIZE",
    "angle": "GRID_ANGLE",
    "grid": "EXTENT",
    "solved": "MODEL",
    "Surface": "HEAD_RASTER",
    "terrain": "LEVEL_RASTER",
    "Lake.stage_area": "LAKE_TABLE",
    "MeasuredHead": "OBSERVATIONS",
    "MeasuredGain": "GAINS",
    "MeasuredFlow": "GAUGES",
    "MeasuredStage": "LAKE_LEVELS",
    "PilotPoints.points": "PILOT_POINTS",
    "PilotPoints.spacing": "PILOT_SPACING",
    "PilotPoints.layer": "PILOT_LAYER",
    "Units.length": "LENGTH_UNIT",
    "Units.time": "TIME_UNIT",
    "Units.k": "K_UNIT",
    "Units.rate": "RATE_UNIT",
    "Units.recharge": "RECHARGE_UNIT",
}
"""Where a parameter is not just the library's name in capitals."""
FIELD_NAMES = {
    "conductance": "cond",
    "bed_thickness": "bed_thick",
    "screen_bottom": "screen_bot",
    "bottom_depth": "bot_depth",
    "diversion_series": "div_series",
    "precipitation_series": "precip_series",
    "evaporation_series": "evap_series",
}
"""Where a layer's field is shorter than the feature's, so that a shapefile can hold it."""
_TERM = re.compile(r"`([A-Za-z_.]+)`")


def dialog_term(term: str) -> str | None:
    """None for what is no name of the library's, and so may be the user's own text."""
    if term in _PARAMETERS:
        return _PARAMETERS[term]
    owner, _, field = term.rpartition(".")
    if owner[:1].isupper():
        return FIELD_NAMES.get(field, field)
    provider = QgsApplication.processingRegistry().providerById("phreatic")
    algorithms = provider.algorithms() if provider else ()
    return term.upper() if any(one.parameterDefinition(term.upper()) for one in algorithms) else None


def in_dialog_terms(text: str, labels: Mapping[str, str]) -> str:
    """`labels` has, for a parameter, its name together with that of the layer that it was given."""

    def replacement(found: re.Match[str]) -> str:
        name = dialog_term(found[1])
        return found[0] if name is None else labels.get(name, name)

    return ranked_like(text, _TERM.sub(replacement, text))
