"""Isochrones and travel times round a well, by Pollock's (1988) method on its rings.

Across a ring the tracker's coordinate is the square of the radius, in which steady radial flow has an even speed.
"""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, sum_by
from ..flow._simulation import State
from ..tracking import _pollock as pollock
from ..tracking._field import BACKWARD, FORWARD, fill_records, new_records, track, tracking_options
from ..tracking._pollock import Field, Tracks
from ..tracking.release import Direction
from ._rings import Rings
from .results import Isochrone, TravelTimes

_FIRST_PATHS, _MOST_ROUNDS, _MOST_PATHS = 120, 24, 3000
_GAP = 0.01  # between neighbouring ends, as a share of the reach and of the log's depth


class RadialPaths:
    def __init__(self, rings: Rings, state: State) -> None:
        self._rings, self._model, self._inflows = rings, rings.model, rings.inflows(state)
        network, records = rings.network, new_records(1, len(state.head))
        pore_area = rings.model.porosity[rings.layer, None, None] * np.maximum(rings.area, 1e-9)
        fill_records(records[0], network, state, pore_area, network.bottom)
        # Whatever enters the well or the outer ring has arrived.
        records.reshape(len(rings.layer), len(rings.radii), -1)[:, [0, -1], pollock.SINK : pollock.SOURCE + 1] = np.inf
        self._field = Field(records, rings.shape)

    def isochrone(self, days: float) -> Isochrone:
        """Paths start at shares of the well's flow, and more are added wherever neighbours end far apart."""
        model, layer = self._model, self._rings.layer
        flow = np.maximum(self._inflows * model.pumping, 0.0)
        joints = np.cumsum(sum_by(layer, flow)) / flow.sum()
        first = np.concatenate([np.linspace(0, 1, _FIRST_PATHS), joints - 1e-9, joints + 1e-9])
        fresh = np.unique(np.clip(first, 0, 1))
        reach = np.zeros(len(model.thickness))
        shares = np.zeros(0)
        ends: FloatArray = np.zeros((0, 3))
        for _ in range(_MOST_ROUNDS):
            tracks = self._from_screen(fresh, days)
            np.maximum.at(reach, layer, self._farthest(tracks))
            last = tracks.particles
            radius = self._radius(last[:, pollock.COLUMN])
            found = np.stack([radius, last[:, pollock.ELEVATION], last[:, pollock.FATE]], axis=1)
            shares = np.concatenate([shares, fresh])
            order = np.argsort(shares)
            shares, ends = shares[order], np.concatenate([ends, found])[order]
            apart = np.hypot(*(np.diff(ends[:, :2], axis=0) / (reach.max(), model.thickness.sum())).T) > _GAP
            fresh = ((shares[:-1] + shares[1:]) / 2)[apart & (np.diff(shares) > 1e-8)]
            if not len(fresh) or len(shares) > _MOST_PATHS:
                break
        outside = ends[:, 0] >= self._rings.edges[-1] * (1 - 1e-9)
        on_curve = (ends[:, 2] == pollock.TIME_UP) | outside
        breaks = np.flatnonzero(apart | ~on_curve[:-1] | ~on_curve[1:]) + 1
        parts = tuple(part[:, :2] for part in np.split(ends, breaks) if len(part) > 1)
        return Isochrone(days, parts, reach, cut_off=bool(outside.any()))

    def travel_times(self, points: FloatArray, direction: Direction) -> TravelTimes:
        """Of points that are (radius, elevation)."""
        if not len(points):
            return TravelTimes(np.zeros(0), ())
        edges, levels, (radius, elevation) = self._rings.edges, self._rings.levels, points.T
        column = np.interp(radius**2, edges**2, np.arange(len(edges))).clip(0, len(edges) - 1 - 1e-9) + 1
        row = np.clip(np.searchsorted(-levels, -elevation) - 1, 0, len(levels) - 2)
        water = self._field.records[0, row * len(self._rings.radii) + column.astype(int), pollock.WATER].astype(float)
        above_base = elevation - levels[row + 1]
        wet = (water > 0) & (above_base <= water + 1e-6)
        outside = (radius > edges[-1]) | (elevation > levels[0]) | (elevation < levels[-1])
        depth = np.clip(1 - above_base / np.maximum(water, 1e-300), 0, 1)
        places = np.stack([row, depth, np.full(len(row), 0.5), column], axis=1)
        ends = track(self._field, tracking_options(direction), places).particles
        side = np.where(ends[:, pollock.COLUMN] < 1.5, "well", "outer radius")
        fate = np.select(
            [outside, ~wet, ends[:, pollock.FATE] == pollock.IN_CELL, ends[:, pollock.FATE] == pollock.AT_TOP],
            ["outside", "dry", side, "water table"],
            "stagnant",
        )
        days = np.where(np.isin(fate, ("outside", "dry", "stagnant")), np.nan, ends[:, pollock.ELAPSED])
        return TravelTimes(days, tuple(fate.tolist()))

    def _radius(self, column: FloatArray) -> FloatArray:
        edges = self._rings.edges
        return np.sqrt(np.interp(column - 1, np.arange(len(edges)), edges**2))

    def _farthest(self, tracks: Tracks) -> FloatArray:
        """The largest radius of the paths in each sublayer."""
        columns, sublayers = tracks.vertices[:, 0], tracks.vertices[:, 4].astype(int) // len(self._rings.radii)
        farthest, order = np.zeros(len(self._rings.layer)), np.argsort(columns, kind="stable")
        farthest[sublayers[order]] = self._radius(columns[order])
        return farthest

    def _from_screen(self, shares: FloatArray, days: float) -> Tracks:
        """Follows the water that passes the screen, back from a pumping well or onward from an injecting one."""
        pumping, inflows = self._model.pumping, self._inflows
        rows = np.flatnonzero(np.sign(pumping) * inflows > 1e-12 * abs(pumping))
        bounds = np.concatenate([[0.0], np.cumsum(inflows[rows])]) / inflows[rows].sum()
        at = np.clip(np.searchsorted(bounds, shares) - 1, 0, len(rows) - 1)
        depth = np.clip((shares - bounds[at]) / np.diff(bounds)[at], 0.0, 1.0)
        places = np.stack([rows[at], depth, np.full(len(at), 0.5), np.ones(len(at))], axis=1)
        return track(self._field, BACKWARD if pumping > 0 else FORWARD, places, 0.0, days, paths=True)
