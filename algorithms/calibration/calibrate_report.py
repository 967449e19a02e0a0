"""The report of a calibration."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...core.arrays import FloatArray, IntArray
from ...core.calibration.problem import Problem
from ...core.calibration.results import FitReport
from ...core.language import tr
from ...core.model.bands import shown_layers
from ...core.model.calibrated import Measurable, PlacedMeasurements
from ...core.model.units import CONDUCTIVITY, LENGTH, TIME, Quantity
from ..context.dialog_terms import in_dialog_terms
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.map_features import mark_boundaries
from ..report.page import Exact, Part, figure, write_report
from ..report.wording import shown_names
from ..wells.pathlines_report import head_map
from .calibrate_answer import calibration_answer
from .calibrate_results import estimate_rows, mapped_k, reading_units
from .measurements import MEASURED

_MOST_ROWS, _MOST_PANELS = 15, 12
_DETERMINED = {"yes": tr("yes"), "no": tr("no"), "at bound": tr("at bound")}
_TABLES: dict[Measurable, str] = {
    "gain": tr("Gains"),
    "flow": tr("Gauged flows"),
    "stage": tr("Lake levels"),
    "head": tr("The heads that fit worst"),
}
_ASSUMPTIONS = [
    tr(
        "Intervals come from the residuals' scatter, and the model made linear in the parameters' logarithms at the "
        "fit."
    ),
    tr("They hold if the sites' errors are independent, and the model's layers, zones and boundaries are right."),
    tr("The search goes downhill from the starting values. Another start may find another fit."),
]


def write_calibration_report(run: Run, problem: Problem, fit: FitReport) -> None:
    data, units = problem.measurements, fit.model.units
    answer = list(calibration_answer(fit))
    residuals = dataclasses.replace(fit.residuals, names=tuple(shown_names(fit.residuals.names)))
    fit = dataclasses.replace(fit, residuals=residuals)
    parts = [_estimates(run, fit)]
    if data.of_heads.any():
        parts.append(Part(tr("Measured and computed heads"), images=[_scatter(data, fit)]))
        text = tr(
            "Computed less measured, as each point's mean. A patch of one colour shows where the model is at fault."
        )
        parts.append(Part(tr("Residuals"), text, [_residual_map(data, fit)]))
    if fit.model.schedule and len(data.sites) > len(np.unique(data.sites)):
        parts.append(_in_time(data, fit))
    for quantity, title in _TABLES.items():
        if len(chosen := np.flatnonzero(np.array(fit.residuals.quantities) == quantity)):
            parts.append(_table(data, fit, chosen, title, MEASURED[quantity]))
    fits_k = fit.pilot_points or any(group.parameter == "k" for group in problem.groups)
    k = mapped_k(fit.model)
    if fits_k and np.nanmax(k) > np.nanmin(k):
        parts.append(_k_map(fit, k))
    before, after = (figure(rmse / LENGTH.factor(units)) for rmse in (fit.rmse_at_start, fit.rmse))
    summary = {
        tr("Observations"): figure(len(data.values)),
        tr("Parameters"): figure(len(problem.low)),
        tr("RMSE of the heads [{unit}]", unit=units.length): tr(
            "{before} at the start, {after} calibrated", before=before, after=after
        ),
        tr("Residuals over the errors given"): f"{fit.standard_error:.2g}",
        tr("Steps of the search"): figure(fit.iterations),
    }
    if not data.of_heads.any():
        del summary[tr("RMSE of the heads [{unit}]", unit=units.length)]
    write_report(run, tr("Calibration"), summary, parts, _ASSUMPTIONS, answer=answer)


def _estimates(run: Run, fit: FitReport) -> Part:
    told = in_dialog_terms(" ".join(fit.identifiability), run.labels)
    told = told or tr("The data tell all the estimated parameters apart.")
    headings = [
        tr("Parameter"), tr("Zone"), tr("Value"), tr("95 % from"), tr("to"), tr("Unit"), tr("Start"), tr("Factor"),
        tr("Determined"),
    ]  # fmt: skip
    rows = [one._replace(determined=_DETERMINED[one.determined]) for one in estimate_rows(fit)]
    return Part(tr("Estimates"), told, (), headings, rows)


def _scatter(data: PlacedMeasurements, fit: FitReport) -> str:
    axes, unit = figures.new_axes(4.2), fit.model.units.length
    heads = np.array([data.values, fit.computed_at_start, fit.residuals.computed]) / reading_units(fit)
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


def _residual_map(data: PlacedMeasurements, fit: FitReport) -> str:
    model = fit.model
    sites, residuals = data.sites[data.of_heads], (fit.residuals.values / reading_units(fit))[data.of_heads]
    means, axes = np.bincount(sites, residuals) / np.bincount(sites), head_map(model, fit.flow.head)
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


def _in_time(data: PlacedMeasurements, fit: FitReport) -> Part:
    units, factors = fit.model.units, reading_units(fit)
    every, site_of = np.unique(data.sites, return_inverse=True)
    misfits = np.bincount(site_of, (fit.residuals.values / data.errors) ** 2) / np.bincount(site_of)
    sites = np.sort(every[np.argsort(-misfits)[:_MOST_PANELS]])
    columns = min(len(sites), 3)
    panels = figures.new_panels(-(-len(sites) // columns), columns)
    for axes, site in zip(panels, sites):
        rows = np.flatnonzero(data.sites == site)
        rows = rows[np.argsort(data.times[rows])]
        times = data.times[rows] / TIME.factor(units)
        axes.plot(times, (data.values / factors)[rows], ".", color=styles.INK, markersize=3)
        axes.plot(times, (fit.residuals.computed / factors)[rows], color=figures.INFLOW, linewidth=1)
        unit = MEASURED[fit.residuals.quantities[rows[0]]].symbol(units)
        axes.set_title(f"{figures.literal(fit.residuals.names[rows[0]])} [{unit}]", fontsize=8)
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


def _table(data: PlacedMeasurements, fit: FitReport, chosen: IntArray, title: str, quantity: Quantity) -> Part:
    units = fit.model.units
    unit = quantity.symbol(units)
    worst = chosen[np.argsort(-(abs(fit.residuals.values) / data.errors)[chosen])[:_MOST_ROWS]]
    columns = np.array([data.values, fit.residuals.computed, fit.residuals.values, data.errors]) / reading_units(fit)
    headings = [f"{name} [{unit}]" for name in (tr("Measured"), tr("Computed"), tr("Residual"), tr("Error"))]
    # Levels are shown to a thousandth; a flow may be far less than that.
    columns = np.vectorize(Exact, [object])(columns.round(3)) if quantity is LENGTH else columns
    if fit.model.schedule:
        columns = np.vstack([data.times / TIME.factor(units), columns])
        headings.insert(0, tr("Time [{unit}]", unit=TIME.symbol(units)))
    text = ""
    if len(worst) < len(chosen) and not data.of_heads[worst[0]]:
        text = tr("These are the {count} of {total:,} readings that fit worst.", count=len(worst), total=len(chosen))
    return Part(title, text, (), [tr("Name"), *headings], [(fit.residuals.names[at], *columns[:, at]) for at in worst])


def _k_map(fit: FitReport, k: FloatArray) -> Part:
    model, pilots = fit.model, fit.pilot_points
    groups = [model.layer_groups[layer] for layer in shown_layers(model)]
    own = groups.index(pilots.layers[0]) if pilots and pilots.layers[0] >= 0 else None
    band = styles.fullest_band(k) if own is None else own
    colours, stops = styles.k_scale(k[band])
    label = f"K [{CONDUCTIVITY.symbol(model.units)}]"
    axes = figures.map_axes(
        model.grid, k[band], label, colours, (stops[0], stops[-1]), contoured=False, logarithmic=True
    )
    mark_boundaries(axes, model)
    if pilots:
        axes.plot(*pilots.points.T, "+", color=styles.INK, markersize=4)
    text = "" if len(k) == 1 else tr("In '{layer}'.", layer=model.layer_names[shown_layers(model)[band]])
    return Part(tr("Fitted K"), text, [figures.as_png(axes)])
