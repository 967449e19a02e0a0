"""Steady flow to one well in flat layers, on rings round it.

Column 0 of the network is the well itself, whose cells are joined so tightly that they share one level, and the
last column holds the undisturbed heads. Water above the well's level seeps into it, as into any lower cell.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import ConvergenceError, InputError
from ..flow._equations import Equations
from ..flow._network import Network
from ..flow._newton import ATTEMPTS, Newton
from ..flow._simulation import State
from ..flow._stresses import CUTBACK_FRACTION, SpecifiedFlow, SpecifiedHead, Stresses
from ..language import tr
from ..model.units import LENGTH, PUMPING, Units
from ..tracking import _pollock as pollock
from ..tracking._field import BACKWARD, FORWARD, fill_records, new_records, track
from ..tracking._pollock import Field, Tracks

_LEAST_SUBLAYERS, _FEWEST_RINGS = 3, 10
_FIRST_PATHS, _MOST_ROUNDS, _MOST_PATHS = 120, 24, 3000
_GAP = 0.01  # between neighbouring ends, as a share of the reach and of the log's depth


@dataclass(frozen=True, eq=False)
class Borehole:
    """A well and its log, with an element for each layer from the top, in metres and days."""

    name: str
    top: float
    thickness: Array
    k: Array
    kv: Array
    porosity: Array
    head: Array
    screened: Array
    pumping: float
    well_radius: float
    model_radius: float
    recharge: float
    rings: int
    sublayers: int
    units: Units


def ring_edges(well_radius: float, model_radius: float, rings: int) -> Array:
    """Geometric near the well, and ever more even outwards, where rings must stay under the leakage length."""
    radii = np.geomspace(well_radius, model_radius, 4000)
    measure = np.log(radii) + 4 * radii / model_radius
    return np.exp(np.interp(np.linspace(measure[0], measure[-1], rings + 1), measure, np.log(radii)))


class RadialFlow:
    def __init__(self, well: Borehole) -> None:
        self.well = well
        by_thickness = np.round(well.sublayers * well.thickness / well.thickness.sum())
        counts = np.maximum(by_thickness, _LEAST_SUBLAYERS).astype(int)
        self.layer = np.repeat(np.arange(len(counts)), counts)
        self._height = (well.thickness / counts)[self.layer]
        self.levels = well.top - np.concatenate([[0.0], np.cumsum(self._height)])
        self.edges = ring_edges(well.well_radius, well.model_radius, well.rings)
        self.radii = np.concatenate([self.edges[:1], np.sqrt(self.edges[:-1] * self.edges[1:]), self.edges[-1:]])
        self._shape = len(self.layer), 1, len(self.radii)
        self._area = np.concatenate([[0.0], np.pi * np.diff(self.edges**2), [0.0]])
        self._screened = well.screened[self.layer].astype(bool)
        self._pump = int(np.flatnonzero(self._screened)[-1])
        self._net = self._network()

    def solve(self) -> RadialFlow:
        network, state = self._net, self._settle()
        self._check(state)
        head = state.head.reshape(len(self.layer), -1)
        self.well_head = float(head[self._pump, 0])
        self.heads = np.where(head - self.levels[1:, None] > 1e-6 * self._height[:, None], head, np.nan)[:, 1:]
        self.inflow = -state.faces[2].reshape(head.shape)[:, 0]
        total = sum(abs(flow).sum() for flow in state.flows.values())
        self.balance_error = float(200 * sum(flow.sum() for flow in state.flows.values()) / total)
        records = new_records(1, head.size)
        pore_area = self.well.porosity[self.layer, None, None] * np.maximum(self._area, 1e-9)
        fill_records(records[0], network, state, pore_area, network.bottom)
        # Whatever enters the well or the outer ring has arrived.
        records.reshape(*head.shape, -1)[:, [0, -1], pollock.SINK : pollock.SOURCE + 1] = np.inf
        self._field = Field(records, self._shape)
        return self

    def _network(self) -> Network:
        well, height = self.well, self._height[:, None]
        radial, vertical = np.zeros((2, *self._shape[::2]))
        radial[:, :-1] = 2 * np.pi * well.k[self.layer, None] * height / np.diff(np.log(self.radii))
        radial[~self._screened, 0] = 0.0
        half = height / (2 * well.kv[self.layer, None])
        vertical[:-1] = self._area / (half[:-1] + half[1:])
        vertical[: self._pump, 0] = 1e4 * radial[:, 0].sum()
        thickness = height * np.ones(len(self.radii))
        thickness[self._pump + 1 :, 0] = 0.0
        bottom = np.repeat(self.levels[1:], len(self.radii))
        conductance = vertical.ravel(), np.zeros(radial.size), radial.ravel()
        return Network(self._shape, conductance, bottom, thickness.ravel(), True, {})

    def _stresses(self) -> Stresses:
        well, columns = self.well, len(self.radii)
        ramp = CUTBACK_FRACTION * self._height
        outermost = np.arange(len(self.layer)) * columns + columns - 1
        pump = np.array([self._pump])
        rings = np.arange(1, columns - 1)
        each = np.ones(len(rings))
        return {
            "fixed_heads": SpecifiedHead(outermost, well.head[self.layer]),
            "wells": SpecifiedFlow(pump * columns, np.array([-well.pumping]), self.levels[pump + 1], ramp[pump]),
            "recharge": SpecifiedFlow(
                rings, well.recharge * self._area[rings], self.levels[-1] * each, ramp[-1] * each
            ),
        }

    def _settle(self) -> State:
        well, stresses = self.well, self._stresses()
        equations = Equations(self._net)
        equations.set_stresses(stresses)
        head = np.full(equations.size, max(well.top, well.head.max()))
        if well.rings >= 5 * _FEWEST_RINGS:
            # On coarser rings the water table falls through the thin sublayers in far fewer iterations.
            coarse = RadialFlow(dataclasses.replace(well, rings=well.rings // 5))
            rows = coarse._settle().head.reshape(len(self.layer), -1)
            here, there = np.log(self.radii[1:]), np.log(coarse.radii[1:])
            head = np.array([[row[0], *np.interp(here, there, row[1:])] for row in rows]).ravel()
        # Beside the narrow rings' great conductance, the usual pseudo-storage would all but stop the heads.
        if not Newton(equations).solve(head, [(60, 0.0), (200, 1e-6), *ATTEMPTS]):
            raise ConvergenceError(
                tr(
                    "The flow to '{well}' did not converge. Check the log for extreme K or a wrong unit.",
                    well=well.name,
                )
            )
        return State(0.0, head, equations.faces, equations.flows, stresses)

    def _check(self, state: State) -> None:
        well = self.well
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
        if abs(state.flows["recharge"].sum()) < 0.9999 * abs(state.stresses["recharge"][1].sum()):
            raise InputError(
                tr(
                    "The negative RECHARGE dries the ground round '{well}'. Make it, or MODEL_RADIUS, smaller.",
                    well=well.name,
                )
            )

    def results(self, days: Sequence[float], points: Array) -> dict[str, Any]:
        return {
            "well_head": self.well_head,
            "balance_error": self.balance_error,
            "heads": self.heads,
            "levels": self.levels,
            "layer": self.layer,
            "inflow": self.inflow,
            "radii": self.radii[1:],
            "water_table": self.water_table(),
            "isochrones": [self.isochrone(limit) for limit in days],
            "points": self.travel_times(self._elevations(points)) if len(points) else (),
        }

    def _elevations(self, points: Array) -> Array:
        """(radius, elevation) from (radius, elevation, depth), where one of the last two is NaN."""
        radius, elevation, depth = points.T
        return np.stack([radius, np.where(np.isnan(elevation), self.well.top - depth, elevation)], axis=1)

    def water_table(self) -> Array:
        """At each radius beyond the well's: the head of the uppermost wet cell."""
        return np.take_along_axis(self.heads, np.isfinite(self.heads).argmax(axis=0)[None], axis=0)[0]

    def _radius(self, column: Array) -> Array:
        return np.sqrt(np.interp(column - 1, np.arange(len(self.edges)), self.edges**2))

    def _from_screen(self, shares: Array, days: float) -> Tracks:
        """Follows the water that passes the screen, back from a pumping well or onward from an injecting one."""
        pace = -math.copysign(1, self.well.pumping)
        rows = np.flatnonzero(-pace * self.inflow > 1e-12 * abs(self.well.pumping))
        bounds = np.concatenate([[0.0], np.cumsum(self.inflow[rows])]) / self.inflow[rows].sum()
        at: Array = np.clip(np.searchsorted(bounds, shares) - 1, 0, len(rows) - 1)
        depth = np.clip((shares - bounds[at]) / np.diff(bounds)[at], 0.0, 1.0)
        places = np.stack([rows[at], depth, np.full(len(at), 0.5), np.ones(len(at))], axis=1)
        return track(self._field, FORWARD if pace > 0 else BACKWARD, places, 0.0, days, paths=True)

    def isochrone(self, days: float) -> dict[str, object]:
        """The curve's parts as (radius, elevation), the farthest reach in each layer, and whether it is cut off."""
        flow = np.maximum(self.inflow * self.well.pumping, 0.0)
        joints = np.cumsum(np.bincount(self.layer, flow)) / flow.sum()
        first = np.concatenate([np.linspace(0, 1, _FIRST_PATHS), joints - 1e-9, joints + 1e-9])
        fresh = np.unique(np.clip(first, 0, 1))
        reach = np.zeros(len(self.well.thickness))
        shares, ends = np.zeros(0), np.zeros((0, 3))
        for _ in range(_MOST_ROUNDS):
            tracks = self._from_screen(fresh, days)
            rows = tracks.vertices[:, 4].astype(int) // len(self.radii)
            farthest = np.zeros(len(self.layer))
            order = np.argsort(tracks.vertices[:, 0], kind="stable")
            farthest[rows[order]] = self._radius(tracks.vertices[order, 0])
            np.maximum.at(reach, self.layer, farthest)
            last = tracks.particles
            radius = self._radius(last[:, pollock.COLUMN])
            found = np.stack([radius, last[:, pollock.ELEVATION], last[:, pollock.FATE]], axis=1)
            shares = np.concatenate([shares, fresh])
            order = np.argsort(shares)
            shares = shares[order]
            ends = np.concatenate([ends, found])[order]
            apart = np.hypot(*(np.diff(ends[:, :2], axis=0) / (reach.max(), self.well.thickness.sum())).T) > _GAP
            fresh = ((shares[:-1] + shares[1:]) / 2)[apart & (np.diff(shares) > 1e-8)]
            if not len(fresh) or len(shares) > _MOST_PATHS:
                break
        outside = ends[:, 0] >= self.edges[-1] * (1 - 1e-9)
        on_curve = (ends[:, 2] == pollock.TIME_UP) | outside
        breaks = np.flatnonzero(apart | ~on_curve[:-1] | ~on_curve[1:]) + 1
        parts = [part[:, :2] for part in np.split(ends, breaks) if len(part) > 1]
        return {"parts": parts, "reach": reach, "cut_off": bool(outside.any())}

    def travel_times(self, points: Array) -> list[dict[str, object]]:
        """For each (radius, elevation): the days and the fate forward, then backward. A dry point has neither."""
        ring = np.interp(points[:, 0] ** 2, self.edges**2, np.arange(len(self.edges)))
        column = ring.clip(0, len(self.edges) - 1 - 1e-9) + 1
        row = np.clip(np.searchsorted(-self.levels, -points[:, 1]) - 1, 0, len(self.layer) - 1)
        water = self._field.records[0, row * len(self.radii) + column.astype(int), pollock.WATER].astype(float)
        above_base = points[:, 1] - self.levels[row + 1]
        wet = (water > 0) & (above_base <= water + 1e-6)
        outside = (points[:, 0] > self.edges[-1]) | (points[:, 1] > self.levels[0]) | (points[:, 1] < self.levels[-1])
        depth = np.clip(1 - above_base / np.maximum(water, 1e-300), 0, 1)
        places = np.stack([row, depth, np.full(len(row), 0.5), column], axis=1)
        found = []
        for options in (FORWARD, BACKWARD):
            ends = track(self._field, options, places).particles
            side = np.where(ends[:, pollock.COLUMN] < 1.5, "well", "outer radius")
            fate = np.select(
                [outside, ~wet, ends[:, pollock.FATE] == pollock.IN_CELL, ends[:, pollock.FATE] == pollock.AT_TOP],
                ["outside", "dry", side, "water table"],
                "stagnant",
            )
            days = np.where(np.isin(fate, ("outside", "dry", "stagnant")), np.nan, ends[:, pollock.ELAPSED])
            found.append({"days": days, "fates": fate.tolist()})
        return found
