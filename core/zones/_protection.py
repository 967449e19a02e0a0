"""Protection zones for the wells of a solved model."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np

from .._threads import map_in_threads
from ..arrays import compact
from ..errors import InputError
from ..flow._replay import Replay
from ..io.model_file import SolvedModel, check_solved
from ..language import tr
from ..log import Messages, Progress, part_of
from ..model._given import name_list
from ..model.flow_model import Model
from ..model.plausibility import tell_of_assumed_porosity
from ..model.results import repeat_flow_warnings
from ..model.shapes import POINT, Shape
from ..model.time import periods_of
from ..model.units import LENGTH, Units
from ..ranks import Rank, ranked
from ..tracking._model_field import ModelField
from ..words import listing, quoted
from . import polygons
from ._bank_wells import let_bank_wells_pump
from ._delineation import Delineation
from .feeding import feeding_waters, warn_of_feeding_waters
from .masks import Doubt, WellMasks, ZoneMask, unpacked
from .zone import GivenRules, ProtectedWell, ProtectionZones, Zone, ZoneCheck, ZoneRule, travel_days, zone_rules

_DOUBTS: dict[Doubt, str] = {
    "at_edge": tr(
        "These zones meet the model's edge, and may reach farther. Enlarge the model, unless a divide or river "
        "lies there"
    ),
    "extended": tr(
        "The travel time of these zones is longer than the well pumps at its last rate in the run, so the flow at the "
        "run's end is taken to go on unchanged"
    ),
    "stopped": tr(
        "The travel time of these zones is longer than the well pumps before it stops or slows, so they hold only the "
        "water that it takes in the run. If it will pump so again, lengthen the run"
    ),
    "unfinished": tr(
        "These zones have flow so intricate that strips of them may be missing. Check them against `pathlines`"
    ),
    "through_borehole": tr(
        "These zones include water that comes from another layer through another well's borehole, so they may have a "
        "part round that well. That water's pathlines, and its share of the supply, end at the borehole"
    ),
    "fixed_head": tr(
        "These zones are of wells that draw straight from a fixed head, and that water adds nothing to them. Use a "
        "river in place of the fixed head"
    ),
    "graded": tr(
        "These zones lie over graded cells, where the ground is most permeable at an angle to the grid, so a few per "
        "cent of them may be missing. Check them with `grid_check`"
    ),
    "crowded": tr(
        "These zones lie among several stronger wells, whose cones of depression the cells are too large to follow, "
        "so a few per cent of the zones may be missing. Use `refine` at those wells"
    ),
}
_FAR_TOO_SMALL = ("at_edge", "stopped", "unfinished", "fixed_head")  # Nothing bounds what these zones may lack.


def delineate_zones(
    solved: SolvedModel,
    rules: GivenRules = (50, 3500),
    *,
    well_names: Iterable[str] = (),
    surface_zones: bool = False,
    pathlines: bool = False,
    supply: bool = False,
    progress: Progress | None = None,
) -> ProtectionZones:
    """For each pumping well, the ground from beneath which water reaches it within each travel time.

    Each of `rules` is a travel time in days, `math.inf` for the catchment, or a `ZoneRule`. The zones are nested with
    fixed radii first and then by days, and each includes those before it. `well_names` picks some of the wells.
    `surface_zones`, `pathlines` and `supply` ask for those parts of the `ProtectionZones` too. Raises `InputError`.

    The flow is solved again on a finer grid round each well, with the features at their true positions, so a zone may
    be smaller than a cell. Water is tracked back from the screen by the method of Pollock (1988), with no dispersion.
    Particles are then tracked forward from just outside each zone, which is widened where one arrives in time. In
    uniform flow the zones are those of Bear and Jacobs (1965).

    >>> aquifer = Model(Grid(20, 30, 50.0, 50.0), k=20.0, top=0.0, bottom=-20.0, porosity=0.25)
    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -1000)]), head=12.0)
    >>> model = add_features(aquifer, [lake, Well("W1", Shape.point(810, -490), pumping=500.0)])
    >>> flow = solve_flow(model, path="site.phreatic")
    >>> for zone in delineate_zones(read_model("site.phreatic"), [ZoneRule("Fence", radius=10), 50]).zones:
    ...     print(zone.well, zone.name, f"{zone.area / 10_000:.2f} ha")
    W1 Fence 0.03 ha
    W1 50 days 0.50 ha
    """
    check_solved(solved)
    if not (nesting := zone_rules(rules)):
        raise InputError("`rules` is empty. Give travel times in days, as in [50, 3500].")  # english
    bank_wells = let_bank_wells_pump(replay := Replay(solved))
    flow = ModelField(solved, part_of(progress, 0.0, 0.15), replay)
    delineation = Delineation(flow, name_list(well_names))
    points_of: dict[int, list[WellMasks]] = {}
    for point in delineation.masks(
        travel_days(nesting), surface=surface_zones, pathlines=pathlines,
        supply=supply or replay.builder.waterways is not None, progress=part_of(progress, 0.15, 0.9),
    ):  # fmt: skip
        points_of.setdefault(point.feature, []).append(point)
    wells = list(points_of.values())

    def draw(points: list[WellMasks]) -> tuple[list[Zone], list[Zone]]:
        return _zones(points, nesting, solved.model.grid.map_unit)

    drawn = map_in_threads(draw, wells, part_of(progress, 0.9, 1.0))
    at_surface = tuple(zone for _, zones in drawn for zone in zones)
    protected, log = tuple(_whole_well(points) for points in wells), Messages()
    _say_what_was_assumed(solved.model, wells, delineation.idle, log)
    _warn_of_doubts(wells, nesting, log)
    _warn_of_stronger_wells(wells, log)
    warn_of_feeding_waters(protected, log)
    if on_banks := [well.name for well in protected if well.name in bank_wells]:
        log.warn(
            tr(
                "These wells share a cell with a fixed head, so only the finer grid round each has its drawdown: "
                "{names}. Their zones may be too small if that drawdown thins the aquifer, or if the fixed head ends "
                "nearby. Smaller cells avoid this.",
                names=quoted(on_banks),
            )
        )
    _tell_of_checks(protected, solved.model.units, log)
    repeat_flow_warnings(solved.flow.warnings, log)
    tell_of_assumed_porosity(solved.model, log)
    if empty := [f"'{zone.well}' ({zone.name})" for zone in at_surface if not zone.area]:
        log.note(
            tr(
                "No water from the water table arrives in time at {zones}, so `surface_zones` has no polygon for it.",
                zones=listing(empty),
            )
        )
    return ProtectionZones(
        zones=tuple(zone for zones, _ in drawn for zone in zones),
        surface_zones=at_surface,
        wells=protected if supply else tuple(dataclasses.replace(well, supply={}) for well in protected),
        notes=tuple(log.notes),
        warnings=tuple(log.warnings),
    )


def _masks(points: Sequence[WellMasks], rule: ZoneRule) -> list[ZoneMask]:
    return [mask for point in points for mask in point.zones if mask.days == rule.days]


def _zones(points: Sequence[WellMasks], rules: Sequence[ZoneRule], map_unit: float) -> tuple[list[Zone], list[Zone]]:
    """And those at the surface if the masks have them, which go by travel time alone."""
    shapes, masks = dict.fromkeys(point.shape for point in points), [_masks(points, rule) for rule in rules]
    groups = [
        [one for shape in shapes if rule.radius for one in polygons.buffered(shape, rule.radius / map_unit)]
        + [polygons.traced(mask.grid, unpacked(mask.grid, mask.packed)) for mask in own]
        for rule, own in zip(rules, masks)
    ]
    parts = [
        [
            polygons.traced(one.grid, unpacked(one.grid, one.packed_surface))
            for one in own
            if one.packed_surface is not None
        ]
        for own in masks
    ]
    whole, at_surface = polygons.nested_with_parts(groups, parts)

    def zone(rule: ZoneRule, shape: Shape) -> Zone:
        return Zone(points[0].name, rule, polygons.area(shape) * map_unit**2, shape)

    return [zone(rule, shape) for rule, shape in zip(rules, whole)], [
        zone(ZoneRule(rule.name, rule.days), shape) for rule, shape, own in zip(rules, at_surface, parts) if own
    ]


def _summed(checks: Sequence[ZoneCheck]) -> ZoneCheck:
    tried, arrived = sum(one.tried for one in checks), sum(one.arrived for one in checks)
    return ZoneCheck(checks[0].days, tried, arrived, sum(one.added for one in checks))


def _whole_well(points: Sequence[WellMasks]) -> ProtectedWell:
    supply: dict[str, float] = {}
    for point in points:
        for origin, rate in point.supply.items():
            if rate > 0:
                supply[origin] = supply.get(origin, 0.0) + rate
    checks = tuple(_summed([mask.check for mask in masks]) for masks in zip(*(point.zones for point in points)))
    return ProtectedWell(
        points[0].name,
        np.concatenate([point.points for point in points]),
        tuple(path for point in points for path in point.pathlines),
        supply,
        checks,
        feeding_waters(points),
        tuple(name for point in points for name in point.pathline_sources),
    )


def _say_what_was_assumed(
    model: Model, wells: Sequence[Sequence[WellMasks]], idle: Sequence[str], log: Messages
) -> None:
    if idle:
        log.warn(tr("These wells take no water out of the model, and get no zone: {names}.", names=quoted(idle)))
    if spread := [points[0].name for points in wells if points[0].shape.dimension != POINT]:
        log.note(tr("{names} is not one point, and draws evenly from all of its length or area.", names=quoted(spread)))
    porosity = compact(model.porosity)
    low, high = f"{np.nanmin(porosity):g}", f"{np.nanmax(porosity):g}"
    shown = low if low == high else tr("{low} to {high}", low=low, high=high)
    log.note(tr("The effective porosity is {porosity}. Halving it roughly doubles a zone's area.", porosity=shown))
    if model.schedule:
        log.note(
            tr(
                "The model is transient. A zone is the envelope over all times of arrival in the run, and a "
                "catchment that of the flows of all steps, each held steady."
            )
        )
        if any(one.is_steady for one in periods_of(model.schedule)[1:]):
            log.note(tr("A zone also holds that of each steady stress period, as if its flow went on for ever."))


def _tell_of_checks(wells: Sequence[ProtectedWell], units: Units, log: Messages) -> None:
    checks = [check for well in wells for check in well.checks]
    tried, arrived = sum(check.tried for check in checks), sum(check.arrived for check in checks)
    if arrived:
        log.note(
            tr(
                "Of {tried:,} particles released just outside the zones, {arrived:,} reached a well in time. The zones "
                "of {names} were widened for them, by {area:,.0f} {unit}² in all.",
                tried=tried,
                arrived=arrived,
                names=quoted(well.name for well in wells if any(check.arrived for check in well.checks)),
                area=sum(check.added for check in checks) / LENGTH.factor(units) ** 2,
                unit=units.length,
            )
        )
    elif tried:
        log.note(
            tr("Of {tried:,} particles released just outside the zones, none reached a well in time.", tried=tried)
        )


def _warn_of_doubts(wells: Sequence[Sequence[WellMasks]], rules: Sequence[ZoneRule], log: Messages) -> None:
    for doubt, text in _DOUBTS.items():
        named = [
            f"'{point.name}' ({rule.name})"
            for points in wells
            for point in points
            for rule in rules
            if any(doubt in mask.doubts for mask in _masks([point], rule))
        ]
        if named:
            log.warn(ranked(f"{text}: {listing(named, 60)}.", Rank.SERIOUS if doubt in _FAR_TOO_SMALL else Rank.DOUBT))


def _warn_of_stronger_wells(wells: Sequence[Sequence[WellMasks]], log: Messages) -> None:
    pairs = {(point.name, other): None for points in wells for point in points for other in point.unresolved}
    if pairs:
        log.warn(
            tr(
                "A much stronger well (in brackets) lies off its cell's centre, which may turn the zones of these "
                "wells aside by 2 % of their width or more: {names}. Shift the grid to centre a cell on the stronger "
                "well, or use smaller cells.",
                names=listing([f"'{name}' ('{other}')" for name, other in pairs], 60),
            )
        )
