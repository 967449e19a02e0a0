"""The cross-section and the report of a well in a layered aquifer."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.language import tr
from ...core.model.units import CONDUCTIVITY, LENGTH, PUMPING
from ...core.zones.zone import Zone, ZoneRule
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.page import Part, write_report
from ..report.vocabulary import shown_name
from .boreholes import Well
from .protectionzones_report import ZONE_ASSUMPTIONS, area_part

_MOST_DRAWN = 25
_WATER = "#00a0d2"
_TIGHT_TO_OPEN = ("#a89f94", "#e3d5b3", "#fbf3d5")
_ASSUMPTIONS = [
    tr("Flow is steady, and the same in all directions: there is no regional gradient, and no other well."),
    tr("The layers are flat and even, and keep their undisturbed heads at the model's radius."),
    tr("There are no losses in the screen or the casing, so a real well's level lies lower."),
]


def cross_section(well: Well, found: dict[str, Any], rules: list[ZoneRule]) -> Any:
    """The log with its screens, heads as dotted lines, the water table and the isochrones."""
    borehole, axes = well.borehole, figures.new_axes(4.6)
    unit, length = LENGTH.factor(borehole["units"]), borehole["units"].length
    levels = (borehole["top"] - np.concatenate([[0], np.cumsum(borehole["thickness"])])) / unit
    reach = max((one["reach"].max() for one in found["isochrones"].values()), default=np.inf)
    width = min(1.2 * reach, borehole["model_radius"]) / unit
    log_k, casing = np.log(borehole["k"]), 0.025 * width
    for number, title in enumerate(well.layer_names):
        top, bottom = levels[number : number + 2]
        openness = 1 - (log_k.max() - log_k[number]) / max(np.ptp(log_k), 3)
        axes.axhspan(bottom, top, color=figures.blend(_TIGHT_TO_OPEN, openness), linewidth=0)
        axes.axhline(bottom, color="#8a8174", linewidth=0.5)
        if top - bottom > 0.025 * np.ptp(levels):
            axes.text(1.01 * width, (top + bottom) / 2, figures.literal(title)[:25], fontsize=8, va="center")
        if number <= np.flatnonzero(borehole["screened"])[-1]:
            hatch = "-----" if borehole["screened"][number] else None
            axes.fill_between(
                [-casing, 0], bottom, top, facecolor="white", edgecolor=styles.INK, hatch=hatch, linewidth=0.8
            )
    radii, heads = found["radii"] / unit, np.ma.masked_invalid(found["heads"] / unit)
    shown = heads[:, (radii > 0.02 * width) & (radii <= width)]
    if shown.count() and np.ptp(shown.compressed()) > 1e-6:
        middles = (found["levels"][:-1] + found["levels"][1:]) / 2 / unit
        steps = np.linspace(shown.min(), shown.max(), 14)[1:-1]
        axes.contour(radii, middles, heads, steps, colors="#66727f", linewidths=0.5, linestyles="dotted")
    axes.plot(radii, found["water_table"] / unit, color=_WATER, label=tr("water table or uppermost head"))
    level = found["well_head"] / unit
    axes.plot(-casing / 2, level, "v", color=_WATER, markeredgecolor=styles.INK, label=tr("level in the well"))
    colours = styles.palette([rule.name for rule in rules])
    for rule in rules:
        for number, part in enumerate(found["isochrones"][rule.days]["parts"] if rule.days else ()):
            label = None if number else figures.literal(rule.name)
            axes.plot(*(part / unit).T, color=colours[rule.name], linewidth=1.8, label=label)
    highest = max(levels[0], np.nanmax(found["water_table"]) / unit, level)
    axes.set(xlim=(-1.3 * casing, width), ylim=(levels[-1], highest + 0.04 * (highest - levels[-1])))
    axes.set(xlabel=tr("Distance from the well [{unit}]", unit=length))
    axes.set(ylabel=tr("Elevation [{unit}]", unit=length))
    axes.legend(fontsize=8, frameon=False, ncol=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return axes


def _points_part(timed: list[tuple[Any, ...]]) -> Part:
    headings = [tr("Well"), tr("Point"), tr("Forward [days]"), tr("To"), tr("Backward [days]"), tr("To")]
    rows = [
        (well, point, forward, shown_name(end), backward, shown_name(origin))
        for well, point, forward, end, backward, origin in timed
    ]
    return Part(tr("Travel times of the points"), "", (), headings, rows)


def write_well_figures(
    run: Run,
    solved: list[tuple[Well, dict[str, Any]]],
    rules: list[ZoneRule],
    zones: list[Zone],
    timed: list[tuple[Any, ...]],
) -> None:
    if run.outputs.wanted("PLOT"):
        figures.save_plot(run, cross_section(*solved[0], rules))
    if not run.outputs.wanted("REPORT"):
        return
    units = solved[0][0].borehole["units"]
    unit, rate, length = LENGTH.factor(units), PUMPING.factor(units), units.length
    rows = [
        (
            well.borehole["name"],
            well.borehole["pumping"] / rate,
            f"{found['well_head'] / unit:.2f}",
            f"{found['balance_error']:.1g}",
        )
        for well, found in solved
    ]
    headings = [
        tr("Well"),
        tr("Pumping [{unit}]", unit=PUMPING.symbol(units)),
        tr("Level [{unit}]", unit=length),
        tr("Balance error [%]"),
    ]
    parts = [Part(tr("Wells"), "", (), headings, rows), area_part(zones, units)]
    if timed:
        parts.append(_points_part(timed))
    timed_rules = [rule for rule in rules if rule.days]
    headings = [tr("Layer"), f"K [{CONDUCTIVITY.symbol(units)}]", tr("Porosity"), tr("Share of the flow [%]")]
    headings += [f"{rule.name} [{length}]" for rule in timed_rules]
    for well, found in solved[:_MOST_DRAWN]:
        run.check_cancel()
        borehole = well.borehole
        shares = np.round(100 * np.bincount(found["layer"], found["inflow"]) / borehole["pumping"], 1)
        reaches = [found["isochrones"][rule.days]["reach"] / unit for rule in timed_rules]
        k = borehole["k"] / CONDUCTIVITY.factor(units)
        layers = list(zip(well.layer_names, k, borehole["porosity"], shares, *reaches))
        text = tr(
            "Screens are hatched, and dotted lines are equal heads. The table gives the farthest reach in each layer."
        )
        image = figures.as_png(cross_section(well, found, rules))
        parts.append(Part(borehole["name"], text, [image], headings, layers))
    count = tr("{count:,}", count=len(solved))
    if len(solved) > _MOST_DRAWN:
        count = tr("{count:,}; the first {drawn} are drawn", count=len(solved), drawn=_MOST_DRAWN)
    summary = {tr("Wells"): count}
    write_report(run, tr("Well in a layered aquifer"), summary, parts, _ASSUMPTIONS + ZONE_ASSUMPTIONS)
