"""How reports show the terms of transport and tracking, which output fields hold in English."""

from __future__ import annotations

from ...core.language import tr
from ...core.words import term_name

_NAMES = {
    "fixed_concentrations": tr("fixed concentrations"),
    "sources": tr("sources"),
    "decay": tr("decay"),
    "groundwater": tr("groundwater"),
    "outflow": tr("outflow"),
    "evaporation": tr("evaporation"),
    "lake": tr("lake"),
    "gauge": tr("gauge"),
    "conduction": tr("conduction"),
    "edge": tr("edge"),
    "storage or untraced": tr("storage or untraced"),  # english
    "max_time": tr("max time"),
    "model_end": tr("model end"),
    "stagnant": tr("stagnant"),
    "outside": tr("outside"),
    "dry": tr("dry"),
    "well": tr("well"),
    "outer radius": tr("outer radius"),
    "water table": tr("water table"),
    "observation": tr("observation"),
}


def shown_name(term: str) -> str:
    return _NAMES.get(term) or term_name(term)
