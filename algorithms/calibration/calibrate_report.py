"""The report of a calibration."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.language import tr
from ...core.model.units import CONDUCTIVITY, FLOW, LENGTH, TIME
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.page import Exact, Part, figure, write_report
from ..wells.pathlines_report import head_map
from .calibrate_results import FitResults

_MOST_ROWS, _MOST_PANELS = 15, 12
_DETERMINED = {"yes": tr("yes"), "no": tr("no"), "at bound": tr("at bound")}
_ASSUMPTIONS = [
    tr(
        "Intervals come from the residuals' scatter, and the model made linear in the parameters' logarithms at the "
        "fit."
    ),
    tr("They hold if the sites' errors are independent, and the model's layers, zones and boundaries are right."),
    tr("The search goes downhill from the starting values. Another start may find another fit."),
]


def write_calibration_report(run: Run, results: FitResults, found: dict[str, Any]) -> None:
    data, units = results.measured.data, results.model.units
    parts = [_estimates(results)]
    if data.of_heads.any():
        parts.append(Part(tr("Measured and computed heads"), images=[_scatter(results, found)]))
        text = tr(
            "Computed less measured, as each point's mean. A patch of one colour shows where the model is at fault."
        )
        parts.append(Part(tr("Residuals"), text, [_residual_map(results, found)]))
    if results.model.schedule and len(data.sites) > len(np.unique(data.sites)):
        parts.append(_in_time(results, found))
    tables = (~data.of_heads, tr("Gains"), FLOW), (data.of_heads, tr("The heads that fit worst"), LENGTH)
    for chosen, title, unit in tables:
        if chosen.any():
            parts.append(_table(results, found, np.flatnonzero(chosen), title, unit.symbol(units)))
    fits_k = results.pilots or any(group.parameter == "k" for group in results.groups)
    if fits_k and np.nanmax(results.k) > np.nanmin(results.k):
        parts.append(_k_map(results))
    before, after = (figure(results.rmse(when) / LENGTH.factor(units)) for when in ("before", "computed"))
    summary = {
        tr("Observations"): figure(len(data.values)),
        tr("Parameters"): figure(len(found["logs"])),
        tr("RMSE of the heads [{unit}]", unit=units.length): tr(
            "{before} at the start, {after} calibrated", before=before, after=after
        ),
        tr("Residuals over the errors given"): f"{found['scale']:.2g}",
        tr("Steps of the search"): figure(found["steps"]),
    }
    write_report(run, tr("Calibration"), summary, parts, _ASSUMPTIONS)


def _estimates(results: FitResults) -> Part:
    told = " ".join(results.confusions()) or tr("The data tell all the estimated parameters apart.")
    headings = [
        tr("Parameter"), tr("Zone"), tr("Value"), tr("95 % from"), tr("to"), tr("Unit"), tr("Start"), tr("Factor"),
        tr("Determined"),
    ]  # fmt: skip
    rows = [one._replace(determined=_DETERMINED[one.determined]) for one in results.estimates]
    return Part(tr("Estimates"), told, (), headings, rows)


def _scatter(results: FitResults, found: dict[str, Any]) -> str:
    data, axes, unit = results.measured.data, figures.new_axes(4.2), results.model.units.length
    heads = np.array([data.values, found["before"], found["computed"]]) / results.unit
    measured, before, after = heads[:, data.of_heads]
    span = styles.value_range(np.concatenate([measured, after]))
    axes.plot(span, span, color=styles.INK, linewidth=0.6)
    # A start that was far off would squash the fit into a flat line.
    margin = 0.25 * (span[1] - span[0])
    low, high = span[0] - margin, span[1] + margin
    hidden = np.count_nonzero((before < low) | (before > high))
    label = tr("start ({hidden:,} off the plot)", hidden=hidden) if hidden else tr("start")
    axes.plot(measured, before, "o", color="#b9c3cd", markerfacecolor="none", markersize=4, label=label)
    axes.plot(measured, after, "o", color=figures.INFLOW, markersize=4, label=tr("calibrated"))
    axes.set(xlabel=tr("Measured [{unit}]", unit=unit), ylabel=tr("Computed [{unit}]", unit=unit), ylim=(low, high))
    axes.ticklabel_format(useOffset=False)
    figures.legend(axes)
    return figures.as_png(axes)


def _residual_map(results: FitResults, found: dict[str, Any]) -> str:
    data, model = results.measured.data, results.model
    sites, residuals = data.sites[data.of_heads], ((found["computed"] - data.values) / results.unit)[data.of_heads]
    means, axes = np.bincount(sites, residuals) / np.bincount(sites), head_map(model, found["flow"].head)
    largest = abs(means).max() or 1.0
    signs = (
        (means > 0, styles.TOO_HIGH, tr("computed too high")),
        (means <= 0, styles.TOO_LOW, tr("computed too low")),
    )
    for chosen, colour, label in signs:
        axes.scatter(
            *data.places.points[chosen].T, 8 + 160 * abs(means[chosen]) / largest, colour, edgecolors="white",
            linewidths=0.5, zorder=3,
        )  # fmt: skip
        axes.scatter([], [], 40, colour, label=label)
    axes.legend(fontsize=8, frameon=False, ncol=6, loc="lower center", bbox_to_anchor=(0.5, 1))
    axes.set_xlabel(tr("The largest circle is {largest:.2g} {unit}", largest=largest, unit=model.units.length))
    return figures.as_png(axes)


def _in_time(results: FitResults, found: dict[str, Any]) -> Part:
    data, units = results.measured.data, results.model.units
    every, site_of = np.unique(data.sites, return_inverse=True)
    misfits = np.bincount(site_of, ((found["computed"] - data.values) / data.errors) ** 2) / np.bincount(site_of)
    sites = np.sort(every[np.argsort(-misfits)[:_MOST_PANELS]])
    columns = min(len(sites), 3)
    panels = figures.new_panels(-(-len(sites) // columns), columns)
    for axes, site in zip(panels, sites):
        rows = np.flatnonzero(data.sites == site)
        rows = rows[np.argsort(data.times[rows])]
        times = data.times[rows] / TIME.factor(units)
        axes.plot(times, (data.values / results.unit)[rows], ".", color=styles.INK, markersize=3)
        axes.plot(times, (found["computed"] / results.unit)[rows], color=figures.INFLOW, linewidth=1)
        unit = (LENGTH if data.of_heads[rows[0]] else FLOW).symbol(units)
        axes.set_title(f"{figures.literal(results.measured.names[rows[0]])} [{unit}]", fontsize=8)
        axes.ticklabel_format(useOffset=False)
        # A pumping test's readings crowd at its start.
        if times[0] > 0 and np.median(times) < times[-1] / 5:
            axes.set_xscale("log")
    for axes in panels[len(sites) :]:
        axes.set_visible(False)
    text = tr("Dots are measured and lines computed, against the time [{unit}].", unit=TIME.symbol(units))
    if len(sites) < len(every):
        text += " " + tr("These are the {count} of {total:,} sites that fit worst.", count=len(sites), total=len(every))
    return Part(tr("In time"), text, [figures.as_png(panels[0])])


def _table(results: FitResults, found: dict[str, Any], chosen: Any, title: str, unit: str) -> Part:
    data, units = results.measured.data, results.model.units
    worst = chosen[np.argsort(-(abs(found["computed"] - data.values) / data.errors)[chosen])[:_MOST_ROWS]]
    columns = np.array([data.values, found["computed"], found["computed"] - data.values, data.errors]) / results.unit
    headings = [f"{name} [{unit}]" for name in (tr("Measured"), tr("Computed"), tr("Residual"), tr("Error"))]
    # Heads are shown to a thousandth; a gain may be far less than that.
    columns = np.vectorize(Exact, [object])(columns.round(3)) if data.of_heads[worst[0]] else columns
    if results.model.schedule:
        columns = np.vstack([data.times / TIME.factor(units), columns])
        headings.insert(0, tr("Time [{unit}]", unit=TIME.symbol(units)))
    return Part(title, "", (), [tr("Name"), *headings], [(results.measured.names[at], *columns[:, at]) for at in worst])


def _k_map(results: FitResults) -> Part:
    model, pilots = results.model, results.pilots
    own = model.layer_groups.index(pilots.layers[0]) if pilots and pilots.layers[0] >= 0 else None
    band = styles.fullest_band(results.k) if own is None else own
    colours, stops = styles.k_scale(results.k[band])
    label = f"K [{CONDUCTIVITY.symbol(model.units)}]"
    axes = figures.map_axes(model.grid, results.k[band], label, colours, (stops[0], stops[-1]), False, True)
    if pilots:
        axes.plot(*pilots.points.T, "+", color=styles.INK, markersize=4)
    text = "" if len(results.k) == 1 else tr("In '{layer}'.", layer=model.layer_names[band])
    return Part(tr("Fitted K"), text, [figures.as_png(axes)])
