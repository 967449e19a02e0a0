"""The report of protection zones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import Model, SolvedModel, Units
from ...core.arrays import FloatArray
from ...core.checking.results import ZoneChange
from ...core.language import tr
from ...core.model.units import LENGTH, PUMPING
from ...core.zones.measures import MeasuredZone
from ...core.zones.zone import ProtectedWell, ProtectionZones, Zone
from ..flow.grid_check import grid_check_part
from ..framework.run import Run
from ..gis.crs import crs_of, crs_title
from ..report import figures
from ..report.map_features import mark
from ..report.page import Part, write_report
from ..report.vocabulary import shown_name
from .pathlines_report import head_map
from .protectionzones_answer import answer, well_shapes, zones_part
from .zone_layers import shown_area, shown_days, zone_colours
from .zones_grid_check import GridChecks

_SMALL = 0.15  # of the width of all the zones
ZONE_ASSUMPTIONS = [
    tr("A zone holds every point, at any depth, from which water reaches the well in time, projected on the map."),
    tr("Water moves with its mean pore velocity. Dispersion, fractures and karst would bring some of it sooner."),
    tr("Time spent above the water table is not counted."),
]


def area_part(zones: Sequence[Zone], units: Units) -> Part:
    rows = [
        (zone.well, zone.name, shown_days(zone), zone.rule.radius or np.nan, shown_area(zone, units)) for zone in zones
    ]
    headings = [tr("Well"), tr("Zone"), tr("Days"), tr("Least radius [m]"), tr("Area [{unit}²]", unit=units.length)]
    return Part(tr("Areas"), tr("Each zone includes those inside it."), (), headings, rows)


def write_zones_report(
    run: Run, solved: SolvedModel, found: ProtectionZones, measured: Sequence[MeasuredZone], checks: GridChecks
) -> None:
    model, zones, wells = solved.model, found.zones, found.wells
    changes = checks.zones.changes if checks.zones else ()
    parts = [_map_part(run, solved, found, changes), _supply_part(model, wells), *_feeding_parts(model, wells)]
    parts += _check_parts(found, model.units)
    if changes:
        parts.append(_changes_part(changes, model.units))
    if checks.flow:
        parts.append(grid_check_part(model, checks.flow, without=["wells"]))
    summary = {
        tr("Wells"): tr("{count:,}", count=len(wells)),
        tr("Zones"): ", ".join(zone_colours(zones)),
        tr("Flow"): tr("Transient") if model.schedule else tr("Steady"),
        "CRS": crs_title(crs_of(model.grid)),
    }
    write_report(
        run, tr("Well protection zones"), summary, parts, ZONE_ASSUMPTIONS, [zones_part(measured, model.units)],
        answer=answer(model, measured),
    )  # fmt: skip


def _map_part(run: Run, solved: SolvedModel, found: ProtectionZones, changes: Sequence[ZoneChange]) -> Part:
    """All the zones, and a closer map of the inner ones where that shows them better."""
    whole = _outlines(found.zones, found.wells)
    images = [_map(solved, found, changes, whole)]
    size = np.ptp(whole, axis=0).max()
    small = [one for one in found.zones if one.area and np.ptp(_outlines([one], ()), axis=0).max() < _SMALL * size]
    if small and np.ptp(inner := _outlines(small, found.wells), axis=0).max() < size / 3:
        images.append(_map(solved, found, changes, inner))
    texts = [
        tr("Over the heads in the uppermost wet cells, at the end of the run."),
        tr("The second map shows the inner zones.") if images[1:] else "",
        tr("Only the wells that were asked for are shown. Any others still pump.") if run.given("WELL_NAMES") else "",
    ]
    return Part(tr("Map"), " ".join(filter(None, texts)), images)


def _outlines(zones: Sequence[Zone], wells: Sequence[ProtectedWell]) -> FloatArray:
    return np.concatenate(
        [*(ring[:, :2] for zone in zones for ring in zone.shape.parts), *(one.points for one in wells)]
    )


def _map(solved: SolvedModel, found: ProtectionZones, changes: Sequence[ZoneChange], around: FloatArray) -> str:
    axes = head_map(solved.model, solved.flow.head, wells=(), around=around)
    mark(axes, well_shapes(solved.model, found.wells))
    colours = zone_colours(found.zones)
    for zone in sorted(found.zones, key=lambda zone: (-zone.rule.days, -zone.rule.radius)):
        if rings := [ring[:, :2] for ring in zone.shape.parts]:
            colour = colours[zone.rule.name]
            figures.add_area(axes, rings, facecolor=colour + "55", edgecolor=colour, linewidth=0.8, zorder=1.9)
    keys = [
        figures.area_key(axes, facecolor=colour + "55", edgecolor=colour, label=figures.literal(name))
        for name, colour in colours.items()
    ]
    if finer := [ring[:, :2] for one in changes for ring in one.finer_shape.parts]:
        figures.add_lines(axes, finer, colors="black", linewidths=0.6, linestyles="dashed", label=tr("On halved cells"))
    axes.legend(handles=keys)
    return figures.as_png(axes)


def _check_parts(found: ProtectionZones, units: Units) -> list[Part]:
    """None if all zones are fixed radii."""
    checks = {(well.name, check.days): check for well in found.wells for check in well.checks}
    rows = [
        (zone.well, zone.name, check.tried, check.arrived, check.added / LENGTH.factor(units) ** 2)
        for zone in found.zones
        if (check := checks.get((zone.well, zone.days)))
    ]
    headings = [tr("Well"), tr("Zone"), tr("Particles"), tr("Arrived"), tr("Area added [{unit}²]", unit=units.length)]
    text = tr(
        "Particles were tracked forward from just outside each zone, at all depths and times. Where one reached the "
        "well in time, the zone was widened and tried again. This tests the outline, not the model."
    )
    return [Part(tr("Check of the zones"), text, (), headings, rows, technical=True)] if rows else []


def _changes_part(changes: Sequence[ZoneChange], units: Units) -> Part:
    metres, unit = LENGTH.factor(units), units.length
    rows = [
        (one.well, one.rule.name, one.area / metres**2, one.finer_area / metres**2, round(100 * one.outside, 1),
         round(one.distance / metres, 1))
        for one in changes
    ]  # fmt: skip
    headings = [
        tr("Well"), tr("Zone"), tr("Area [{unit}²]", unit=unit), tr("Area, halved"), tr("Outside [%]"),
        tr("By up to [{unit}]", unit=unit),
    ]  # fmt: skip
    text = tr(
        "The zones were drawn again with every cell halved. The table has the share of each finer zone that lies "
        "outside the given one, and the largest distance by which it does. The outputs hold the given zones."
    )
    return Part(tr("Zones on halved cells"), text, (), headings, rows)


def _as_heading(name: str) -> str:
    return name[:1].upper() + name[1:]


def _supply_part(model: Model, wells: Sequence[ProtectedWell]) -> Part:
    units = model.units
    usual = ["recharge", "rivers", "edge"]
    notable = {name for well in wells for name, rate in well.supply.items() if rate > 5e-4 * sum(well.supply.values())}
    origins = usual + sorted(notable - set(usual))
    rows = []
    for well in wells:
        rate = sum(well.supply.values())
        shares = [round(100 * well.supply.get(name, 0.0) / rate, 1) for name in origins]
        rows.append((well.name, rate / PUMPING.factor(units), *shares))
    headings = [
        tr("Well"),
        tr("Pumping [{unit}]", unit=PUMPING.symbol(units)),
        *(f"{_as_heading(shown_name(name))} [%]" for name in origins),
    ]
    text = tr(
        "By where the water entered the aquifer, however long ago. 'Edge' is heads and inflows on the model's outline."
    )
    if model.schedule:
        text += " " + tr("The flow is that of the well's last step of pumping.")
    return Part(tr("Where the water comes from"), text, (), headings, rows)


def _feeding_parts(model: Model, wells: Sequence[ProtectedWell]) -> list[Part]:
    """None if no stream or lake feeds a well."""
    headings = [tr("Well"), tr("Term"), tr("Name"), tr("Share [%]")]
    text = tr(
        "These wells draw water from streams or lakes. The zones hold only that water's way through the ground. "
        "Whatever enters those waters upstream, even far outside the zones, can reach the wells too, so their "
        "catchments need protection as well."
    )
    if model.schedule:
        headings.append(tr("Highest share [%]"))
        text += " " + tr("The highest share is that of any step, with its flow held steady.")
    rows = [
        (well.name, shown_name(one.term), one.name, round(100 * one.share, 1), round(100 * one.highest_share, 1))
        for well in wells
        for one in well.fed_by
    ]
    title = tr("Streams and lakes that feed the wells")
    return [Part(title, text, (), headings, [row[: len(headings)] for row in rows])] if rows else []
