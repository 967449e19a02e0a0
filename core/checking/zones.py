"""Delineates zones again on finer cells, and measures how far they reach beyond those that were given."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import FloatArray, divide, ranges
from ..errors import InputError
from ..io.model_file import SolvedModel, check_solved
from ..language import tr
from ..log import Messages, Progress
from ..model.shapes import Shape
from ..model.units import LENGTH, Units
from ..placement._edges import inside_rings, segments_of
from ..ranks import by_share, serious
from ..words import listing, quoted
from ..zones import polygons
from ..zones._protection import delineate_zones
from ..zones.zone import ProtectionZones, Zone, ZoneRule
from .results import ZoneChange, ZoneChanges
from .room import tell_where_to_refine

# The nests and the outlines alone make two zones differ by up to a third of these.
_NOTABLE_SHARE = 0.02  # of the finer zone's area
_NOTABLE_DISTANCE = 0.05  # of the root of the given zone's area
_ALONG, _ACROSS = 2000, 200  # the points that are tried along a zone's outline, and across its box


def check_zones(
    found: ProtectionZones, finer: SolvedModel, *, well_names: Iterable[str] = (), progress: Progress | None = None
) -> ZoneChanges:
    """Delineates the zones that were `found` again in the `finer` model that `check_grid` saved, and compares them.

    Give the same `well_names` as to `delineate_zones`. There is a warning where over 2 % of a finer zone lies outside
    the given one, or where it reaches beyond that by over 5 % of its width, taken as the root of its area. A zone that
    moves by less no longer depends on the cells (Anderson, Woessner and Hunt, 2015). Areas are in m² and distances
    in metres. Raises `InputError` or `ConvergenceError`.

    >>> aquifer = Model(Grid(20, 30, 50.0, 50.0), k=20.0, top=0.0, bottom=-20.0)
    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -1000)]), head=12.0)
    >>> _ = solve_flow(add_features(aquifer, [lake, Well("W1", Shape.point(810, -490), 500.0)]), path="site.phreatic")
    >>> site = read_model("site.phreatic")
    >>> _ = check_grid(site, "finer.phreatic")
    >>> (change,) = check_zones(delineate_zones(site, 365), read_model("finer.phreatic")).changes
    >>> f"{change.area / 1e4:.1f} ha, {change.finer_area / 1e4:.1f} ha, {change.outside:.0%} outside"
    '3.7 ha, 3.7 ha, 0% outside'
    """
    if not isinstance(found, ProtectionZones):
        raise InputError("`found` must be what `delineate_zones` gave.")  # english
    check_solved(finer)
    rules = list(dict.fromkeys(zone.rule for zone in found.zones))
    if not any(rule.days for rule in rules):
        return ZoneChanges((), (), ())
    given = _by_well(found.zones)
    again = _by_well(delineate_zones(finer, rules, well_names=well_names, progress=progress).zones)
    changes = tuple(
        _change(well, rule, given.get((well, rule), []), again.get((well, rule), []), finer.model.grid.map_unit)
        for well, rule in {**given, **again}
        if rule.days
    )
    log = Messages()
    _tell(changes, finer.model.units, log)
    tell_where_to_refine(finer.model, log)
    return ZoneChanges(changes, tuple(log.notes), tuple(log.warnings))


def _by_well(zones: Sequence[Zone]) -> dict[tuple[str, ZoneRule], list[Shape]]:
    """Wells of one name count as one."""
    shapes: dict[tuple[str, ZoneRule], list[Shape]] = {}
    for zone in zones:
        shapes.setdefault((zone.well, zone.rule), []).append(zone.shape)
    return shapes


def _change(well: str, rule: ZoneRule, given: list[Shape], again: list[Shape], map_unit: float) -> ZoneChange:
    own, finer, both = (polygons.union(shapes) for shapes in (given, again, given + again))
    area, finer_area, whole = (polygons.area(shape) * map_unit**2 for shape in (own, finer, both))
    distance, place = _farthest_beyond(own, finer) if area and finer_area else (math.nan, (math.nan, math.nan))
    outside = min(max(whole - area, 0.0) / finer_area, 1.0) if finer_area else 0.0
    return ZoneChange(well, rule, area, finer_area, outside, distance * map_unit, place, finer)


def _farthest_beyond(given: Shape, finer: Shape) -> tuple[float, tuple[float, float]]:
    """The largest distance from `given` to a point of `finer`, and that point. It may lie in a hole or a bay."""
    rings = [ring[:, :2] for ring in given.parts]
    points = _points_of([ring[:, :2] for ring in finer.parts])
    points = points[~inside_rings(points, rings)]
    if not len(points):
        return 0.0, (math.nan, math.nan)
    distances, places = np.full(len(points), np.inf), points @ (1, 1j)
    for start, stop in zip(*(ends @ (1, 1j) for ends in segments_of(rings))):
        share = np.clip(divide(((places - start) * np.conj(stop - start)).real, abs(stop - start) ** 2), 0, 1)
        np.minimum(distances, abs(places - start - share * (stop - start)), out=distances)
    x, y = points[distances.argmax()].tolist()
    return float(distances.max()), (x, y)


def _points_of(rings: list[FloatArray]) -> FloatArray:
    """Its vertices, points between them, and a lattice within it."""
    start, stop = segments_of(rings)
    lengths = np.hypot(*(stop - start).T)
    counts = np.ceil(_ALONG * lengths / lengths.sum()).astype(np.int64)
    segment, step = ranges(counts)
    lattice = np.stack(np.meshgrid(*np.linspace(start.min(axis=0), start.max(axis=0), _ACROSS).T), -1).reshape(-1, 2)
    along = start[segment] + (stop - start)[segment] * (step / counts[segment])[:, None]
    return np.concatenate([along, lattice[inside_rings(lattice, rings)]])


def _tell(changes: Sequence[ZoneChange], units: Units, log: Messages) -> None:
    compared = [one for one in changes if one.area and one.finer_area]
    for one in compared:
        log.note(
            tr(
                "With every cell halved, the zone '{zone}' of '{well}' has {finer:,.0f} {unit}² instead of "
                "{area:,.0f}. Of that, {share:.1f} % lies outside the given zone, by up to {distance}.",
                zone=one.rule.name, well=one.well, finer=one.finer_area / LENGTH.factor(units) ** 2, unit=units.length,
                area=one.area / LENGTH.factor(units) ** 2, share=100 * one.outside, distance=_length(one, units),
            )
        )  # fmt: skip
    if notable := [_how_far(one, units) for one in compared if _is_notable(one)]:
        text = tr(
            "These zones may be too small, as they reach farther when the cells are halved: {zones}. Solve the "
            "flow again with a smaller `cell_width`, or `refine` there.",
            zones=listing(notable, 60),
        )
        log.warn(by_share(text, max(one.outside for one in compared)))
    if lone := list(dict.fromkeys(one.well for one in changes if not (one.area and one.finer_area))):
        text = tr(
            "These wells get a zone on only one of the two grids: {names}. Solve the flow again with a smaller "
            "`cell_width`, or `refine` there.",
            names=quoted(lone),
        )
        log.warn(serious(text))


def _is_notable(change: ZoneChange) -> bool:
    return change.outside > _NOTABLE_SHARE or change.distance > _NOTABLE_DISTANCE * math.sqrt(change.area)


def _length(change: ZoneChange, units: Units) -> str:
    return LENGTH.show(float(f"{change.distance:.2g}"), units)


def _how_far(change: ZoneChange, units: Units) -> str:
    return tr(
        "'{well}' ({zone}) by {share:.1f} % of its area, and by {distance} at x {x:.0f}, y {y:.0f}",
        well=change.well, zone=change.rule.name, share=100 * change.outside, distance=_length(change, units),
        x=change.place[0], y=change.place[1],
    )  # fmt: skip
