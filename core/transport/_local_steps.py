"""The lengths of steps. They follow from the cells, the flow and the time since a source last jumped."""

from __future__ import annotations

import functools
import math

import numpy as np

from ..arrays import FloatArray, IntArray
from ._connections import DOWNSTREAM, UPSTREAM
from ._mass_budget import SourceTerms
from ._medium import FlowStep, Medium
from ._stiffness import CellRates, Treatment, choose_treatment, halve_steps

STEPS_SINCE_A_JUMP = 32
_ROUNDING = 1e-9


class LocalSteps:
    """How often each cell halves the common `step`, and which connections are implicit."""

    def __init__(
        self, medium: Medium, flow_step: FlowStep, step: float, high: float, last_levels: IntArray | None = None
    ) -> None:
        self.capacity, connections = medium.least_capacity(flow_step, high), flow_step.connections
        self.filling, entering = flow_step.filling(), flow_step.boundary_inflow + flow_step.inflow
        self.turnover: FloatArray = np.maximum(entering, entering - self.filling) / self.capacity
        kinds, plane = np.zeros(len(connections.cells), np.uint8), medium.model.top.size
        self.treatment = Treatment(kinds, np.zeros((medium.size, 2)), np.empty(medium.size), np.empty(medium.size))
        rates = CellRates(self.capacity, self.turnover, medium.decay, flow_step.stiff)
        choose_treatment(connections, _count_vertical(flow_step, plane), plane, rates, self.treatment)
        self.levels: IntArray = np.zeros(medium.size, np.int64) if last_levels is None else last_levels.copy()
        halve_steps(connections, flow_step.stiff, self.treatment, float(step), self.levels)
        self.surface_level = int(self.levels[flow_step.surface.bed_cells()].max(initial=0))
        """Streams and lakes step with the fastest cell that they exchange water with."""


def _count_vertical(flow_step: FlowStep, plane: int) -> int:
    """They come first, so bisection finds where they end."""
    cells, low, high = flow_step.connections.cells, 0, flow_step.through_wells.start
    while low < high:
        middle = (low + high) // 2
        if int(cells[middle, UPSTREAM]) % plane == int(cells[middle, DOWNSTREAM]) % plane:
            low = middle + 1
        else:
            high = middle
    return low


def renewal_time(medium: Medium, flow_step: FlowStep, high: float, percentile: float) -> float:
    """In which the flow, dispersion and decay renew the solute of a fast cell, though not of the very fastest."""
    passing = np.maximum(flow_step.outflow, flow_step.boundary_inflow) + flow_step.dispersion
    rates = (passing / medium.least_capacity(flow_step, high) + medium.decay)[~flow_step.thin]
    return 1 / (float(np.percentile(rates, percentile)) + 1e-300) if len(rates) else math.inf


def fitted_step(span: float, last: float, wanted: float) -> float:
    """A step that divides `span`, is no longer than `wanted`, and if it can is the `last` times a power of two."""
    count = round(span / last) if last else 0
    if not (count and math.isclose(count * last, span, rel_tol=1e-6)):
        count = 1
    while span > count * wanted * (1 + _ROUNDING):
        count *= 2
    while count % 2 == 0 and span <= count // 2 * wanted * (1 + _ROUNDING):
        count //= 2
    return span / count


class GrowingSteps:
    """What has happened since a jump is resolved by steps that grow with the time since."""

    def __init__(self, medium: Medium, flow_step: FlowStep, high: float) -> None:
        of_lakes = flow_step.surface.flushing_time()
        self._shortest = functools.cache(lambda: min(renewal_time(medium, flow_step, high, 98), of_lakes) / 8)

    def longest(self, terms: SourceTerms, time: float, otherwise: float) -> float:
        step = (time - terms.last_jump) / STEPS_SINCE_A_JUMP
        return step if step >= otherwise else max(step, min(self._shortest(), terms.last_pause))
