"""The cross-section and the report of a well in a layered aquifer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...core.language import tr
from ...core.model.units import CONDUCTIVITY, LENGTH, PUMPING
from ...core.radial.borehole import RadialModel
from ...core.radial.results import Isochrone, RadialFlow
from ...core.zones.zone import ZoneRule
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.page import Exact, Part, write_report
from ..report.vocabulary import shown_name
from ..report.wording import amount, level, shown_names, title_of
from .protectionzones_report import ZONE_ASSUMPTIONS, area_part
from .wellflow_tables import Solved, point_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN, _MOST_NAMED = 25, 2
_WATER = "#00a0d2"
_TIGHT_TO_OPEN = ("#a89f94", "#e3d5b3", "#fbf3d5")
_ASSUMPTIONS = [
    tr("Flow is steady, and the same in all directions: there is no regional gradient, and no other well."),
    tr("The layers are flat and even, and keep their undisturbed heads at the model's radius."),
    tr("There are no losses in the screen or the casing, so a real well's level lies lower."),
]


def _timed_zones(flow: RadialFlow) -> list[tuple[ZoneRule, Isochrone]]:
    isochrones = {one.days: one for one in flow.isochrones}
    return [(zone.rule, isochrones[zone.days]) for zone in flow.zones if zone.days]


def cross_section(well: RadialModel, flow: RadialFlow) -> Axes:
    """The log with its screens, heads as dotted lines, the water table and the isochrones."""
    axes = figures.new_axes(4.6)
    unit, length = LENGTH.factor(well.units), well.units.length
    levels = (well.top - np.concatenate([[0], np.cumsum(well.thickness)])) / unit
    reach = max((one.reach.max() for one in flow.isochrones), default=np.inf)
    width = min(1.2 * reach, well.model_radius) / unit
    log_k, casing = np.log(well.k), 0.025 * width
    for number, title in enumerate(well.layer_names):
        top, bottom = levels[number : number + 2]
        openness = 1 - (log_k.max() - log_k[number]) / max(np.ptp(log_k), 3)
        axes.axhspan(bottom, top, color=figures.blend(_TIGHT_TO_OPEN, openness), linewidth=0)
        axes.axhline(bottom, color="#8a8174", linewidth=0.5)
        if top - bottom > 0.025 * np.ptp(levels):
            axes.text(1.01 * width, (top + bottom) / 2, figures.literal(title)[:25], fontsize=8, va="center")
        if number <= np.flatnonzero(well.screened)[-1]:
            hatch = "-----" if well.screened[number] else None
            axes.fill_between(
                [-casing, 0], bottom, top, facecolor="white", edgecolor=styles.INK, hatch=hatch, linewidth=0.8
            )
    radii, heads = flow.radii / unit, np.ma.masked_invalid(flow.heads / unit)
    shown = heads[:, (radii > 0.02 * width) & (radii <= width)]
    if shown.count() and np.ptp(shown.compressed()) > 1e-6:
        middles = flow.elevations / unit
        steps = np.linspace(shown.min(), shown.max(), 14)[1:-1]
        axes.contour(radii, middles, heads, steps, colors="#66727f", linewidths=0.5, linestyles="dotted")
    axes.plot(radii, flow.water_table / unit, color=_WATER, label=tr("water table or uppermost head"))
    in_well = flow.well_head / unit
    axes.plot(-casing / 2, in_well, "v", color=_WATER, markeredgecolor=styles.INK, label=tr("level in the well"))
    colours = styles.palette([zone.name for zone in flow.zones])
    for rule, isochrone in _timed_zones(flow):
        for number, part in enumerate(isochrone.parts):
            label = None if number else figures.literal(rule.name)
            axes.plot(*(part / unit).T, color=colours[rule.name], linewidth=1.8, label=label)
    highest = max(levels[0], np.nanmax(flow.water_table) / unit, in_well)
    axes.set(xlim=(-1.3 * casing, width), ylim=(levels[-1], highest + 0.04 * (highest - levels[-1])))
    axes.set(xlabel=tr("Distance from the well [{unit}]", unit=length))
    axes.set(ylabel=tr("Elevation [{unit}]", unit=length))
    axes.legend(fontsize=8, frameon=False, ncol=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return axes


def _points_part(solved: Solved, names: list[str]) -> Part:
    headings = [tr("Well"), tr("Point"), tr("Forward [days]"), tr("To"), tr("Backward [days]"), tr("To")]
    rows = [
        (name, point, forward, shown_name(end), backward, shown_name(origin))
        for name, (_, flow) in zip(shown_names([well.name for well, _ in solved]), solved)
        for point, forward, end, backward, origin in point_rows(shown_names(names), flow)
    ]
    return Part(tr("Travel times of the points"), "", (), headings, rows)


def _answer(solved: Solved) -> Iterator[str]:
    for well, flow in solved[:_MOST_NAMED]:
        units, pumps = well.units, well.pumping > 0
        name = title_of(well.name) if solved[1:] else tr("the well")
        rate, head = amount(abs(well.pumping), PUMPING, units), level(flow.well_head, units)
        if pumps:
            yield tr("With {rate} pumped, the water in {name} stands at {level}.", rate=rate, name=name, level=head)
        else:
            yield tr("With {rate} injected, the water in {name} stands at {level}.", rate=rate, name=name, level=head)
        for rule, isochrone in _timed_zones(flow):
            reach = amount(float(isochrone.reach.max()), LENGTH, units)
            if isochrone.cut_off:
                reach = tr("the model's radius, {reach}, or beyond", reach=reach)
            if pumps:
                yield tr(
                    "In {days:,g} days (zone '{zone}'), water reaches it from as far as {reach}.",
                    days=isochrone.days,
                    zone=rule.name,
                    reach=reach,
                )
            else:
                yield tr(
                    "In {days:,g} days (zone '{zone}'), its water spreads as far as {reach}.",
                    days=isochrone.days,
                    zone=rule.name,
                    reach=reach,
                )
    if solved[_MOST_NAMED:]:
        yield tr("The table of zones has all {count:,} wells.", count=len(solved))


def write_well_figures(run: Run, solved: Solved, point_names: list[str]) -> None:
    if run.outputs.wanted("PLOT"):
        figures.save_plot(run, cross_section(*solved[0]))
    if not run.outputs.wanted("REPORT"):
        return
    units, names = solved[0][0].units, shown_names([well.name for well, _ in solved])
    unit, rate, length = LENGTH.factor(units), PUMPING.factor(units), units.length
    rows = [
        (name, well.pumping / rate, Exact(flow.well_head / unit), float(f"{flow.balance_error:.1g}"))
        for name, (well, flow) in zip(names, solved)
    ]
    headings = [
        tr("Well"),
        tr("Pumping [{unit}]", unit=PUMPING.symbol(units)),
        tr("Level [{unit}]", unit=length),
        tr("Balance error [%]"),
    ]
    parts = [
        Part(tr("Wells"), "", (), headings, rows),
        area_part([replace(zone, well=name) for name, (_, flow) in zip(names, solved) for zone in flow.zones], units),
    ]
    if point_names:
        parts.append(_points_part(solved, point_names))
    headings = [tr("Layer"), f"K [{CONDUCTIVITY.symbol(units)}]", tr("Porosity"), tr("Share of the flow [%]")]
    headings += [f"{rule.name} [{length}]" for rule, _ in _timed_zones(solved[0][1])]
    for name, (well, flow) in zip(names, solved[:_MOST_DRAWN]):
        run.check_cancel()
        shares = np.round(100 * flow.inflows / well.pumping, 1)
        reaches = [isochrone.reach / unit for _, isochrone in _timed_zones(flow)]
        k = well.k / CONDUCTIVITY.factor(units)
        layers = list(zip(well.layer_names, k, well.porosity, shares, *reaches))
        text = tr(
            "Screens are hatched, and dotted lines are equal heads. The table gives the farthest reach in each layer."
        )
        image = figures.as_png(cross_section(well, flow))
        parts.append(Part(name if solved[1:] else tr("Section"), text, [image], headings, layers))
    count = tr("{count:,}", count=len(solved))
    if len(solved) > _MOST_DRAWN:
        count = tr("{count:,}; the first {drawn} are drawn", count=len(solved), drawn=_MOST_DRAWN)
    summary = {tr("Wells"): count}
    write_report(
        run,
        tr("Well in a layered aquifer"),
        summary,
        parts,
        _ASSUMPTIONS + ZONE_ASSUMPTIONS,
        answer=list(_answer(solved)),
    )
