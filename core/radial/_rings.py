"""Steady flow to one well in flat layers, by finite differences on rings round it (Reilly and Harbaugh, 1993).

    column    0      1   2    ...   rings    last
            +----+ +---+----+-----+--------+ +--+
    casing  |    | |   |    |     |        |-|  |   a row for each sublayer
            +-||-+ +-|-+-|--+--|--+---|----+ +--+
    screen  |pump|-|   |    |     |        |-|  |
            +----+ +---+----+-----+--------+ +--+
             well  ^ well_radius           ^ model_radius

Column 0 of the network is the well itself, whose cells are joined so tightly that they share one level, and the
last column holds the undisturbed heads. Water above the well's level seeps into it, as into any lower cell.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from ..arrays import FloatArray
from ..errors import ConvergenceError, InputError
from ..flow._equations import Equations
from ..flow._following import CUTBACK_FRACTION
from ..flow._network import Network
from ..flow._newton import ATTEMPTS, Attempt, Newton
from ..flow._simulation import State
from ..flow._stresses import SpecifiedFlow, SpecifiedHead, Stresses
from ..language import tr
from ..model.units import LENGTH, PUMPING
from .borehole import FEWEST_RINGS, FEWEST_SUBLAYERS, RadialModel


def ring_edges(well_radius: float, model_radius: float, rings: int) -> FloatArray:
    """Geometric near the well, and ever more even outwards, where rings must stay under the leakage length."""
    radii = np.geomspace(well_radius, model_radius, 4000)
    measure = np.log(radii) + 4 * radii / model_radius
    return np.exp(np.interp(np.linspace(measure[0], measure[-1], rings + 1), measure, np.log(radii)))


class Rings:
    """`layer` is each sublayer's, `levels` are their tops and the base, and `radii` and `area` are each column's."""

    def __init__(self, well: RadialModel) -> None:
        self.model = well
        by_thickness = np.round(well.sublayers * well.thickness / well.thickness.sum())
        counts = np.maximum(by_thickness, FEWEST_SUBLAYERS).astype(int)
        self.layer = np.repeat(np.arange(len(counts)), counts)
        self._height = (well.thickness / counts)[self.layer]
        self.levels = well.top - np.concatenate([[0.0], np.cumsum(self._height)])
        self.edges = ring_edges(well.well_radius, well.model_radius, well.rings)
        self.radii = np.concatenate([self.edges[:1], np.sqrt(self.edges[:-1] * self.edges[1:]), self.edges[-1:]])
        self.shape = len(self.layer), 1, len(self.radii)
        self.area = np.concatenate([[0.0], np.pi * np.diff(self.edges**2), [0.0]])
        self._screened = well.screened[self.layer]
        self._pump = int(np.flatnonzero(self._screened)[-1])
        self.network = self._network()

    def solve(self) -> State:
        state = self._settle()
        self._check(state)
        return state

    def well_head(self, state: State) -> float:
        return float(state.head[self._pump * len(self.radii)])

    def wet_heads(self, state: State) -> FloatArray:
        """For each sublayer and each radius beyond the well's, with NaN where it is dry."""
        head = state.head.reshape(len(self.layer), -1)
        return np.where(head - self.levels[1:, None] > 1e-6 * self._height[:, None], head, np.nan)[:, 1:]

    def inflows(self, state: State) -> FloatArray:
        """From each sublayer into the well."""
        return -state.faces[2].reshape(len(self.layer), -1)[:, 0]

    def balance_error(self, state: State) -> float:
        """In per cent."""
        total = sum(abs(flow).sum() for flow in state.flows.values())
        return float(200 * sum(flow.sum() for flow in state.flows.values()) / total)

    def _network(self) -> Network:
        well, height = self.model, self._height[:, None]
        radial, vertical = np.zeros((2, *self.shape[::2]))
        radial[:, :-1] = 2 * np.pi * well.k[self.layer, None] * height / np.diff(np.log(self.radii))
        radial[~self._screened, 0] = 0.0
        half = height / (2 * well.kv[self.layer, None])
        vertical[:-1] = self.area / (half[:-1] + half[1:])
        vertical[: self._pump, 0] = 1e4 * radial[:, 0].sum()
        thickness = height * np.ones(len(self.radii))
        thickness[self._pump + 1 :, 0] = 0.0
        bottom = np.repeat(self.levels[1:], len(self.radii))
        conductance = vertical.ravel(), np.zeros(radial.size), radial.ravel()
        return Network(self.shape, conductance, bottom, thickness.ravel(), True, {})

    def _stresses(self) -> Stresses:
        well, columns = self.model, len(self.radii)
        ramp = CUTBACK_FRACTION * self._height
        outermost = np.arange(len(self.layer)) * columns + columns - 1
        pump = np.array([self._pump])
        rings = np.arange(1, columns - 1)
        each = np.ones(len(rings))
        return {
            "fixed_heads": SpecifiedHead(outermost, well.head[self.layer]),
            "wells": SpecifiedFlow(pump * columns, np.array([-well.pumping]), self.levels[pump + 1], ramp[pump]),
            "recharge": SpecifiedFlow(rings, well.recharge * self.area[rings], self.levels[-1] * each, ramp[-1] * each),
        }

    def _settle(self) -> State:
        well, stresses = self.model, self._stresses()
        equations = Equations(self.network)
        equations.set_stresses(stresses)
        head = np.full(equations.size, max(well.top, well.head.max()))
        if well.rings >= 5 * FEWEST_RINGS:
            # On coarser rings the water table falls through the thin sublayers in far fewer iterations.
            coarse = Rings(dataclasses.replace(well, rings=well.rings // 5))
            rows = coarse._settle().head.reshape(len(self.layer), -1)
            here, there = np.log(self.radii[1:]), np.log(coarse.radii[1:])
            head = np.array([[row[0], *np.interp(here, there, row[1:])] for row in rows]).ravel()
        # Beside the narrow rings' great conductance, the usual pseudo-storage would all but stop the heads.
        if not Newton(equations).solve(head, [Attempt(60, 0.0), Attempt(200, 1e-6), *ATTEMPTS]):
            raise ConvergenceError(
                tr(
                    "The flow to '{well}' did not converge. Check the log for extreme K or a wrong unit.",
                    well=well.name,
                )
            )
        return State(0.0, head, equations.faces, equations.flows, stresses)

    def _check(self, state: State) -> None:
        well = self.model
        if (given := -state.flows["wells"][0]) < well.pumping - 1e-6 * abs(well.pumping):
            raise InputError(
                tr(
                    "Pumping {pumping} empties the well '{well}': its level falls to the screen's bottom, {level}, at "
                    "{most}. Pump less, or check the units, K and the heads.",
                    pumping=PUMPING.show(well.pumping, well.units),
                    well=well.name,
                    level=LENGTH.show(self.levels[self._pump + 1], well.units),
                    most=PUMPING.show(given, well.units),
                )
            )
        if abs(state.flows["recharge"].sum()) < 0.9999 * abs(well.recharge * self.area.sum()):
            raise InputError(
                tr(
                    "The negative `recharge` dries the ground round '{well}'. Make it, or `model_radius`, smaller.",
                    well=well.name,
                )
            )
