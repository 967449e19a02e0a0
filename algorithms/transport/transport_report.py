"""The report of a transport run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...core import Budget
from ...core.language import tr
from ...core.model.units import LENGTH, TIME
from ...core.transport.problem import IMPLICIT
from ..flow.flow_results import band_names
from ..framework.run import Run
from ..gis import styles
from ..gis.geometries import rings_of
from ..report import figures
from ..report.map_features import mark_boundaries
from ..report.page import Part, figure, write_report
from ..report.vocabulary import shown_name
from .surface_results import Reaches
from .transport_results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 40


def _value_map(results: Results) -> Axes:
    subject, values = results.subject, results.bands[results.band]
    colours, stops = results.scale(values)
    label = subject.words.label
    if len(results.bands) > 1:
        label += f", {band_names(results.model)[results.band]}"
    axes = figures.map_axes(
        results.model.grid,
        values,
        label,
        ["#ffffff" if colour == styles.PLUME[0] else colour for colour in colours],  # Clear, on a page.
        (stops[0], stops[-1]),
        contoured=False,
        logarithmic=colours is styles.PLUME,
    )
    mark_boundaries(axes, results.model)
    return axes


def write_transport_report(run: Run, results: Results) -> None:
    axes = _value_map(results)
    summary = summary_of(results)
    units = results.model.units
    text = tr("The layer with the most is shown.") + " " if len(results.bands) > 1 else ""
    if results.subject.mass:
        outline, threshold, area, mass = results.plume
        for ring in rings_of(outline):
            axes.plot(*ring.T, color=styles.INK, linewidth=0.8)
        text += tr("The line is the threshold, {threshold:.3g}, in any layer.", threshold=threshold)
        summary[tr("Plume")] = tr(
            "{area} {length}², holding {mass} ({unit})",
            area=figure(area),
            length=units.length,
            mass=figure(mass),
            unit=results.subject.mass_unit,
        )
    parts = [Part(tr("At the end"), text, [figures.as_png(axes)]), *parts_of(results)]
    write_report(run, results.subject.title, summary, parts)


def summary_of(results: Results) -> dict[str, str]:
    found = results.solution
    low, high = (figure(extreme.reduce(results.bands, axis=None)) for extreme in (np.fmin, np.fmax))
    return {
        tr("Time"): TIME.show(found.times[-1], results.model.units) if found.times[-1] else tr("Steady"),
        tr("Scheme"): tr("{scheme}, in up to {steps:,} steps", scheme=results.problem.scheme, steps=found.steps),
        tr("Values"): tr("{low} to {high}", low=low, high=high),
        tr("Balance error"): f"{found.balance_error:.2g} %",
    }


def _curves_part(results: Results, title: str, kinds: tuple[str, ...]) -> Iterator[Part]:
    if not (curves := [one for one in results.curves if one.kind in kinds]):
        return
    subject, plots = results.subject, []
    shown = [subject.shown(curve.values) for curve in curves]
    if len(results.times) > 1:
        lines = {curve.name: values for curve, values in zip(curves, shown)}
        plots.append(figures.as_png(figures.line_plot(results.times, lines, _time_label(results), subject.words.label)))
    rows = [
        (one.name, shown_name(one.kind), values[-1], values[np.nan_to_num(abs(one.values)).argmax()])
        for one, values in zip(curves, shown)
    ]
    yield Part(title, "", plots, [tr("Name"), tr("Kind"), tr("At the end"), tr("Peak")], rows[:_MOST_ROWS])


def _time_label(results: Results) -> str:
    return tr("Time [{unit}]", unit=results.model.units.time)


def _streams_part(results: Results, reaches: Reaches) -> Part:
    axes, classes = figures.plain_map(results.model.grid), reaches.classes()
    mark_boundaries(axes, results.model, without=["streams"])
    wet, group = ~np.isnan(reaches.values), np.digitize(reaches.values, [one[0] for one in classes[1:]])
    for number, (_, _, colour, title) in enumerate(classes):
        if lines := [reaches.lines[at] for at in np.flatnonzero(wet & (group == number))]:
            figures.add_lines(axes, lines, colors=colour, linewidths=2.5, capstyle="round", label=title)
    if lines := [reaches.lines[at] for at in np.flatnonzero(~wet)]:
        figures.add_lines(axes, lines, colors=styles.INK, linewidths=1.2, linestyles=":", label=tr("dry"))
    axes.set_title(results.subject.words.label, fontsize=10)
    figures.legend(axes)
    by_name: dict[str, list[float]] = {}
    for at in np.flatnonzero(wet).tolist():
        by_name.setdefault(reaches.names[at], []).append(float(reaches.values[at]))
    rows = sorted(((name, min(own), max(own)) for name, own in by_name.items()), key=lambda row: -row[2])
    headings = [tr("Name"), tr("Lowest"), tr("Highest")]
    return Part(tr("Along the streams"), tr("At the end."), [figures.as_png(axes)], headings, rows[:_MOST_ROWS])


def _budget_part(results: Results, title: str, budget: Budget) -> Part:
    unit = results.subject.mass_unit
    if len(results.times) == 1:
        unit = tr("{mass} per {time}", mass=unit, time=TIME.symbol(results.model.units))
    terms = [shown_name(term) for term in budget.terms]
    inflow, outflow = budget.inflow[-1] * results.per_budget, budget.outflow[-1] * results.per_budget
    plots = []
    if budget is results.solution.budget:
        words, stored = results.subject.words, {"": results.solution.stored * results.subject.mass_factor}
        plots.append(figures.as_png(figures.budget_bars(terms, inflow, outflow, f"{words.mass} [{unit}]")))
        if len(results.times) > 1:
            plots.append(figures.as_png(figures.line_plot(results.times, stored, _time_label(results), words.stored)))
    text, rows = tr("In {unit}. A gain in storage counts as outflow.", unit=unit), list(zip(terms, inflow, outflow))
    return Part(title, text, plots, [tr("Term"), tr("In"), tr("Out")], rows)


def parts_of(results: Results) -> Iterator[Part]:
    subject, found = results.subject, results.solution
    yield from _curves_part(results, tr("Observation points and wells"), ("observation", "well"))
    if results.reaches:
        yield _streams_part(results, results.reaches)
    yield from _curves_part(results, tr("Lakes and gauges"), ("lake", "gauge"))
    if subject.mass:
        yield _budget_part(results, tr("Budget"), found.budget)
        if found.surface:
            yield _budget_part(results, tr("Budget of streams and lakes"), found.surface.budget)
        used = sorted(
            (one for one in results.by_feature if one.inflow or one.outflow), key=lambda one: -one.inflow - one.outflow
        )
        rows = [(shown_name(one.term), one.name, one.inflow, one.outflow) for one in used]
        if rows:
            yield Part(
                tr("Budget by feature"), "", (), [tr("Term"), tr("Name"), tr("In"), tr("Out")], rows[:_MOST_ROWS]
            )
    yield Part(tr("Grid and steps"), _advice(results))


def _advice(results: Results) -> str:
    numbers = results.solution.grid_numbers
    peclet = numbers.peclet
    sentences = [
        tr(
            "The typical grid Peclet number is {peclet:.3g}, and the Courant number {courant:.2g}.",
            peclet=peclet,
            courant=numbers.courant,
        )
    ]
    if results.problem.scheme in IMPLICIT:
        numerical, real = (
            LENGTH.show(value, results.model.units) for value in (numbers.numerical_dispersivity, numbers.dispersivity)
        )
        sentences.append(
            tr(
                "The scheme's own dispersivity is up to {numerical}, beside the real {real}.",
                numerical=numerical,
                real=real,
            )
        )
    limit = {"tvd": 10, "moc": np.inf}.get(results.problem.scheme, 2)
    if peclet <= limit:
        verdict = tr("The cells are small enough for this scheme along the flow.")
    else:
        verdict = tr(
            "Above a Peclet number of {limit} this scheme spreads fronts too much. Use 'moc', or smaller cells: give "
            "the plume's outline to the flow model as REFINE.",
            limit=limit,
        )
    return " ".join([*sentences, verdict])
