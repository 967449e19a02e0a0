"""SFR's settings in each period for the reaches of an imported model, which need not be rectangles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, divide
from ..flow._routing import Channels
from ..flow._surface_water import SurfaceWaterState
from ..flow._waterways import Waterways
from ..model.flow_model import Model
from ..model.surface_water import CLOSED, GIVEN_DEPTH, LEAST_SLOPE, RECTANGLE
from ..model.units import FLOW, LENGTH, SPEED
from ._packages import in_units

_SECONDS = 86_400
_ALL_THERE_IS = 1e15  # m³/d
_LEAST_DEPTH = 2e-5  # metres: SFR closes the bed under less


class WrittenBeds(NamedTuple):
    top: FloatArray
    base: FloatArray


class ReachSettings:
    """`keeps_stages` says whether any reach had to be given this run's stage."""

    def __init__(self, model: Model, waterways: Waterways, beds: WrittenBeds) -> None:
        self._model, self._waterways, self._beds = model, waterways, beds
        self._last: dict[str, FloatArray] = {}
        self.keeps_stages = False

    def lines(self, channels: Channels, water: SurfaceWaterState, head: FloatArray) -> list[str]:
        """Only those that differ from the period before, as SFR keeps the others."""
        lines = []
        for name, values in self._settings(channels, water, head).items():
            changed, self._last[name] = np.flatnonzero(values != self._last.get(name, np.nan)), values
            for reach, value in zip(changed.tolist(), values[changed].tolist()):
                word = ("SIMPLE" if value else "ACTIVE") if name == "STATUS" else f"{value:.15g}"
                lines.append(f"{reach + 1} {name} {word}")
        return lines

    def _settings(self, channels: Channels, water: SurfaceWaterState, head: FloatArray) -> dict[str, FloatArray]:
        model, (top, base), own = self._model, self._beds, np.s_[: self._waterways.reaches]
        reaches, beds, nodes = self._waterways.water.reaches, self._waterways.beds, water.nodes
        has_moved = _has_moved(self._waterways)
        is_kept = ~np.isin(channels.rule, (RECTANGLE, GIVEN_DEPTH, CLOSED)) | has_moved
        self.keeps_stages |= bool(is_kept.any())
        is_simple = is_kept | (channels.rule == GIVEN_DEPTH)
        stage = np.where(is_simple, np.maximum(nodes.stage[own], top + _LEAST_DEPTH), top)
        # The conductance that passes this run's exchange, with some to spare where the reach runs dry.
        fitted = divide(water.beds.exchange[own], stage - np.maximum(head[beds.cells[own]], base))
        fitted = np.maximum(fitted, 0.0) * np.where(nodes.outflow[own] > 0, 1.0, 2.0)
        conductance = np.where(is_kept, fitted, beds.conductance[own] * channels.conductance)
        taken_in = np.maximum(water.supply.inflow[own], -nodes.received[own])
        lateral = np.where(channels.on_surface != 0, nodes.supplied[own] - taken_in, channels.lateral)
        roughness = divide(
            _SECONDS * reaches.width * np.sqrt(np.maximum(reaches.slope, LEAST_SLOPE)), channels.conveyance
        )
        return {
            "STATUS": is_simple.astype(float),
            "STAGE": in_units(model, stage, LENGTH),
            "BEDK": in_units(model, divide(conductance * (top - base), reaches.length * reaches.width), SPEED),
            "MANNING": np.where(channels.rule == RECTANGLE, roughness, reaches.roughness),
            "RUNOFF": in_units(model, np.where(channels.rule == CLOSED, -_ALL_THERE_IS, lateral), FLOW),
        }


def _has_moved(waterways: Waterways) -> BoolArray:
    """For each reach, whether its bed is at another level in some period."""
    found, given = np.zeros(waterways.reaches, bool), waterways.water.reaches.hydraulics
    for rates in (given.rise, given.base_rise) if given else ():
        if rates.changes is not None:
            found[rates.changes.entries] = True
    return found
