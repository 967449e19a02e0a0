"""The reports of standpipe tests, grain sizes and river beds."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.language import tr
from ...core.streambed.channel import geometric_mean
from ...core.streambed.standpipe import Fit
from ..framework.run import Run
from ..report import figures
from ..report.page import Part, figure, write_report

_MOST_ROWS = 500
_MOST_PLOTS = 60
_MOST_CURVES = 30
_MOST_REACHES = 8
_ACROSS = 4  # panels in a row


class Profile(NamedTuple):
    """A river line's values at its cuts, and the K measured at places along it."""

    name: str
    cuts: Array
    k: Array
    stage: Array
    bed: Array
    places: Array
    measured: Array


def _table(columns: dict[str, Any], headings: dict[str, str]) -> Part:
    rows = list(zip(*(columns[name][:_MOST_ROWS] for name in headings)))
    total = len(columns["site"])
    text = tr("The first {shown} of {total:,}.", shown=_MOST_ROWS, total=total) if total > _MOST_ROWS else ""
    return Part(tr("Results"), text, (), [*headings.values()], rows)


def _summary(k: Array) -> dict[str, str]:
    known = k[k > 0]
    summary = {tr("With a result"): tr("{count:,} of {total:,}", count=len(known), total=len(k))}
    if len(known):
        summary["K"] = tr(
            "{low:.2g} to {high:.2g} m/s; the geometric mean is {mean:.2g}",
            low=known.min(), high=known.max(), mean=geometric_mean(known),
        )  # fmt: skip
    return summary


def write_standpipe_report(run: Run, columns: dict[str, Any], fit: Fit, readings: tuple[Array, Array, Array]) -> None:
    sound = np.flatnonzero(~np.isnan(columns["kv"]))
    shown = np.sort(sound[np.argsort(-columns["bent"][sound], kind="stable")[:_MOST_PLOTS]])
    images = []
    for first in range(0, len(shown), 3 * _ACROSS):
        run.check_cancel()
        sites = shown[first : first + 3 * _ACROSS]
        panels = figures.new_panels(-(-len(sites) // _ACROSS), _ACROSS)
        for axes, site in zip(panels, sites):
            time, head = (values[readings[0] == site] for values in readings[1:])
            fall = np.log(head[0] / head)
            bent = columns["bent"][site]
            fitted = fit.intercept[site] + fit.slope[site] * fall
            axes.plot(fitted, fall, color=figures.OUTFLOW if bent else figures.INFLOW, linewidth=1)
            axes.plot(time - time[0], fall, ".", color="black", markersize=3)
            name = figures.literal(columns["site"][site])[:20]
            axes.set_title(tr("{site} (bent)", site=name) if bent else name, fontsize=9)
        for axes in panels[len(sites) :]:
            axes.set_axis_off()
        images.append(figures.as_png(panels[0]))
    text = tr("ln(h₀/h) against seconds. The first reading is not fitted.")
    if len(shown) < len(sound):
        text += " " + tr("{count} sites are drawn, the bent ones before all.", count=len(shown))
    headings = {
        "site": tr("Site"),
        "kv": "Kv [m/s]",
        "error_pct": tr("Error [%]"),
        "slope": tr("Slope [s]"),
        "r2": "r²",
        "readings": tr("Readings"),
        "note": tr("Note"),
    }
    parts = [_table(columns, headings), Part(tr("Readings and fits"), text, images)]
    write_report(run, tr("Standpipe tests"), _summary(columns["kv"]), parts)


def write_grains_report(
    run: Run, columns: dict[str, Any], curves: dict[int, tuple[Array, Array]], measured: Array
) -> None:
    axes, names = figures.new_axes(4.0), columns["site"]
    for number, name in enumerate(names[:_MOST_CURVES]):
        size, passing = curves.get(number, ([columns["d10"][number], columns["d60"][number]], [10, 60]))
        axes.plot(size, passing, ".-", linewidth=1, label=figures.literal(name) if len(names) <= 20 else None)
    axes.set(xscale="log", xlabel=tr("Grain size [mm]"), ylabel=tr("Passing [%]"), ylim=(0, 102))
    axes.grid(color="#e8edf2", which="both")
    figures.legend(axes)
    headings = {
        "site": tr("Site"),
        "d10": "d10 [mm]",
        "uniformity": tr("Uniformity"),
        "k_beyer": "Beyer [m/s]",
        "k_hazen": "Hazen",
        "k_kozeny": "Kozeny-Carman",
        "note": tr("Note"),
    }
    text = tr("The first {count} are drawn.", count=_MOST_CURVES) if len(names) > _MOST_CURVES else ""
    parts = [Part(tr("Curves"), text, [figures.as_png(axes)]), _table(columns, headings)]
    if measured is not None and len(both := np.flatnonzero((measured > 0) & (columns["k_beyer"] > 0))):
        parts.append(_comparison([names[number] for number in both], measured[both], columns["k_beyer"][both]))
    write_report(run, tr("Conductivity from grain sizes"), _summary(columns["k_beyer"]), parts)


def _comparison(names: list[str], measured: Array, beyer: Array) -> Part:
    axes = figures.new_axes(4.5)
    span = [min(measured.min(), beyer.min()) / 2, max(measured.max(), beyer.max()) * 2]
    axes.loglog(span, span, color="#8a94a0", linewidth=0.8)
    axes.loglog(measured, beyer, "o", color=figures.INFLOW, markersize=4)
    if len(names) <= _MOST_CURVES:
        for name, place in zip(names, zip(measured, beyer)):
            axes.annotate(figures.literal(name), place, (4, 2), textcoords="offset points", fontsize=7)
    axes.set(xlabel=tr("Standpipe Kv [m/s]"), ylabel=tr("K after Beyer [m/s]"))
    ratio = beyer / measured
    text = tr(
        "Beyer's K is typically {ratio:.2g} times the standpipe's. "
        "A sieved sample has lost the layering that lowers Kv.",
        ratio=np.median(ratio),
    )
    headings = [tr("Site"), tr("Standpipe [m/s]"), "Beyer [m/s]", tr("Ratio")]
    rows = list(zip(names[:_MOST_ROWS], measured, beyer, ratio))
    return Part(tr("Beside the standpipe tests"), text, [figures.as_png(axes)], headings, rows)


def write_riverbed_report(run: Run, profiles: list[Profile], sites: int, length: str) -> None:
    parts = []
    distance = tr("Distance along the line [m]")
    for profile in sorted(profiles, key=lambda one: -len(one.measured))[:_MOST_REACHES]:
        along = figures.line_plot(profile.cuts, {"": profile.k}, distance, tr("K of the bed [m/s]"), logarithmic=True)
        along.plot(profile.places, profile.measured, "o", color=figures.OUTFLOW, markersize=4)
        lines = {tr("stage"): profile.stage, tr("base of the bed"): profile.bed}
        levels = figures.line_plot(profile.cuts, lines, distance, tr("Elevation [{unit}]", unit=length))
        images = [figures.as_png(along), figures.as_png(levels)]
        parts.append(Part(profile.name, tr("The dots are the sites."), images))
    if len(profiles) > _MOST_REACHES:
        count = tr("{count:,}; the {shown} with most sites are drawn", count=len(profiles), shown=_MOST_REACHES)
    else:
        count = figure(len(profiles))
    summary = {tr("Lines"): count, tr("Sites used"): figure(sites)}
    write_report(run, tr("River boundary from field tests"), summary, parts)
