"""Steady flow to one well in flat layers, from its borehole log."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import ArrayLike, FloatArray, sum_by
from ..errors import InputError
from ..language import tr
from ..log import Log, Messages, Progress, no_progress
from ..model._given import numbers
from ..model.plausibility import for_library
from ..model.units import Units
from ..ranks import serious
from ..zones.polygons import circle
from ..zones.zone import GivenRules, Zone, ZoneRule, travel_days, zone_rules
from .borehole import Borehole, RadialModel, radial_model
from .results import Isochrone, RadialFlow


class PointsInLog(NamedTuple):
    """Points beside any of several wells. Each has a radius, and an elevation or else (where that is NaN) a depth."""

    radius: FloatArray
    elevation: FloatArray
    depth: FloatArray

    def below(self, top: float) -> FloatArray:
        """Rows of radius and elevation, for a log that starts at `top`."""
        return np.stack([self.radius, np.where(np.isnan(self.elevation), top - self.depth, self.elevation)], axis=1)


def solve_radial_flow(
    borehole: Borehole,
    rules: GivenRules = (50.0, 3500.0),
    *,
    points: ArrayLike | None = None,
    rings: int = 300,
    sublayers: int = 60,
    progress: Progress | None = None,
) -> RadialFlow:
    """The level in a well, the heads round it and its circular protection zones, with no regional flow.

    `rules` are travel times in days, or `ZoneRule`s. `points` are rows of a radius and an elevation in metres, whose
    travel times are wanted. The aquifer is cut into `rings`, and into about so many `sublayers`, with at least three in
    each layer. All screens share one level, and water above that seeps into the well.

    The finite differences are axisymmetric, as in Reilly and Harbaugh (1993), and the paths follow Pollock (1988).
    Raises `InputError` or `ConvergenceError`.

    >>> sand = BoreholeLayer("sand", thickness=20, k=10, kv=1, porosity=0.25, head=10, screened=True)
    >>> flow = solve_radial_flow(Borehole("W1", [sand], pumping=800), rules=[50])
    >>> round(flow.well_head, 2), round(flow.zones[0].area, -1)
    (4.14, 8000.0)
    """
    if not isinstance(borehole, Borehole):
        raise InputError(f"`borehole` is a {type(borehole).__name__}. Give a Borehole.")  # english
    log, nested = Messages(), zone_rules(rules)
    model = radial_model(borehole, rings, sublayers, Units(), log)
    for doubt in model.doubts():
        log.warn(for_library(doubt))
    return flow_to_well(model, nested, _points(points), 1.0, log, progress or no_progress)


def flow_to_well(
    model: RadialModel,
    rules: Sequence[ZoneRule],
    points: FloatArray,
    map_unit: float,
    log: Messages,
    progress: Progress,
) -> RadialFlow:
    """`rules` run outwards, `points` are (radius, elevation), and `map_unit` is in metres."""
    from ._paths import RadialPaths
    from ._rings import Rings

    rings, days = Rings(model), travel_days(rules)
    state = rings.solve()
    heads, sublayer_inflows = rings.wet_heads(state), rings.inflows(state)
    paths, isochrones = RadialPaths(rings, state), []
    for number, limit in enumerate(days):
        progress(0.5 + 0.5 * number / len(days))
        isochrones.append(paths.isochrone(limit))
    inflows, by_days = sum_by(rings.layer, sublayer_inflows), dict(zip(days, isochrones))
    _tell(model, inflows, [rule.name for rule in rules if rule.days and by_days[rule.days].cut_off], log)
    flow = RadialFlow(
        well_head=rings.well_head(state),
        inflows=inflows,
        radii=rings.radii[1:],
        water_table=np.take_along_axis(heads, np.isfinite(heads).argmax(axis=0)[None], axis=0)[0],
        heads=heads,
        elevations=(rings.levels[:-1] + rings.levels[1:]) / 2,
        layers=rings.layer,
        isochrones=tuple(isochrones),
        zones=_zones(model, rules, by_days, map_unit),
        forward=paths.travel_times(points, "forward"),
        backward=paths.travel_times(points, "backward"),
        balance_error=rings.balance_error(state),
        notes=tuple(log.notes),
        warnings=tuple(log.warnings),
    )
    progress(1.0)
    return flow


def _points(given: ArrayLike | None) -> FloatArray:
    points = np.zeros((0, 2)) if given is None else np.atleast_2d(numbers("points", given))
    if not points.size:
        return np.zeros((0, 2))
    if points.shape[1:] != (2,):
        raise InputError("`points` must be rows of (radius, elevation).")  # english
    if (faulty := ~np.isfinite(points).all(axis=1) | (points[:, 0] < 0)).any():
        point = points[faulty.argmax()].tolist()
        raise InputError(f"`points` holds {point}. Give a radius from 0, and a finite elevation.")  # english
    return points


def _zones(
    model: RadialModel, rules: Sequence[ZoneRule], isochrones: Mapping[float, Isochrone], map_unit: float
) -> tuple[Zone, ...]:
    """Each is a circle through its isochrone's farthest point, no smaller than its least radius or the zone inside."""
    zones, radius = [], 0.0
    for rule in rules:
        radius = max(radius, rule.radius, float(isochrones[rule.days].reach.max()) if rule.days else 0.0)
        zones.append(Zone(model.name, rule, math.pi * radius**2, circle(model.centre, radius / map_unit)))
    return tuple(zones)


def _tell(model: RadialModel, inflows: FloatArray, cut_off: list[str], log: Log) -> None:
    name = model.name
    if cut_off:
        text = tr(
            "'{well}': the isochrone of {zones} reaches the outer radius and stops there. Raise `model_radius`.",
            well=name,
            zones=", ".join(cut_off),
        )
        log.warn(serious(text))
    if model.pumping < 0:
        log.note(tr("'{well}' injects, so its isochrones and zones show how far the injected water gets.", well=name))
    if len(reverse := np.flatnonzero(inflows * np.sign(model.pumping) < -1e-3 * abs(model.pumping))):
        log.warn(
            tr(
                "'{well}' joins layers of different heads, "
                "and water flows the other way through the screen in {layers}.",
                well=name,
                layers=", ".join(model.layer_names[layer] for layer in reverse),
            )
        )
