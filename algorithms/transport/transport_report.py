"""The report of a transport run."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...core import Budget
from ...core.language import tr
from ...core.model.units import LENGTH, TIME
from ...core.transport.problem import IMPLICIT
from ...core.transport.solution import Breakthrough
from ..flow.flow_results import band_names
from ..framework.run import Run
from ..gis import styles
from ..gis.geometries import rings_of
from ..report import figures
from ..report.map_features import mark_boundaries
from ..report.page import Part, figure, write_report
from ..report.vocabulary import shown_name
from ..report.wording import amount, duration, group_unnamed, is_unnamed, shown_names
from .surface_results import Reaches
from .transport_answer import transport_answer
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
    write_report(run, results.subject.title, summary, parts, answer=list(transport_answer(results)))


def summary_of(results: Results) -> dict[str, str]:
    found = results.solution
    least, most = (extreme.reduce(results.bands, axis=None) for extreme in (np.fmin, np.fmax))
    low, high = figure(0.0 if abs(least) < 1e-9 * most else least), figure(most)
    return {
        tr("Time"): duration(float(found.times[-1]), results.model.units) if found.times[-1] else tr("Steady"),
        tr("Scheme"): tr("{scheme}, in up to {steps:,} steps", scheme=results.problem.scheme, steps=found.steps),
        results.subject.words.label: tr("{low} to {high}", low=low, high=high),
        tr("Balance error"): f"{found.balance_error:.2g} %",
    }


def _named_curves(curves: Sequence[Breakthrough]) -> list[Breakthrough]:
    """Wells without names become one curve: at each time, the value of theirs that is farthest from zero."""
    nameless = [one for one in curves if one.kind == "well" and is_unnamed(one.name)]
    if len(nameless) > 1:
        values = np.array([one.values for one in nameless])
        worst = np.take_along_axis(values, np.nan_to_num(abs(values), nan=-1.0).argmax(axis=0)[None], axis=0)[0]
        name = tr("the most of {count:,} unnamed", count=len(nameless))
        together = dataclasses.replace(nameless[0], name=name, values=worst)
        curves = [*(one for one in curves if one.kind != "well" or not is_unnamed(one.name)), together]
    names = shown_names([one.name for one in curves])
    return [dataclasses.replace(one, name=name) for one, name in zip(curves, names)]


def _curves_part(results: Results, title: str, kinds: tuple[str, ...]) -> Iterator[Part]:
    if not (curves := _named_curves([one for one in results.curves if one.kind in kinds])):
        return
    # Where they are too many to show, it is the least affected that are left out.
    curves.sort(key=lambda one: -np.nan_to_num(abs(one.values)).max())
    subject, plots, uses = results.subject, [], Counter(one.name for one in curves)
    shown = [subject.shown(curve.values) for curve in curves]
    if len(results.times) > 1:
        labels = [f"{one.name} ({shown_name(one.kind)})" if uses[one.name] > 1 else one.name for one in curves]
        axes = figures.line_plot(results.times, dict(zip(labels, shown)), _time_label(results), subject.words.label)
        plots.append(figures.as_png(axes))
    rows = [
        (one.name, shown_name(one.kind), values[-1], values[np.nan_to_num(abs(one.values)).argmax()])
        for one, values in zip(curves, shown)
    ]
    text = _largest(len(rows)) if plots else f"{subject.words.label}. {_largest(len(rows))}".strip()
    yield Part(title, text, plots, [tr("Name"), tr("Kind"), tr("At the end"), tr("Peak")], rows[:_MOST_ROWS])


def _largest(count: int) -> str:
    return tr("The {shown} largest of {count:,}.", shown=_MOST_ROWS, count=count) if count > _MOST_ROWS else ""


def _feature_part(results: Results) -> Iterator[Part]:
    if used := [one for one in results.by_feature if one.inflow or one.outflow]:
        groups = group_unnamed([one.term for one in used], [one.name for one in used])
        inflow, outflow = groups.sum(np.array([(one.inflow, one.outflow) for one in used]).T)
        rows = sorted(
            zip(map(shown_name, groups.terms), groups.names, inflow, outflow), key=lambda row: -row[2] - row[3]
        )
        headings = [tr("Term"), tr("Name"), tr("In"), tr("Out")]
        text = f"{tr('In the unit of the budget.')} {_largest(len(rows))}".strip()
        yield Part(tr("Budget by feature"), text, (), headings, rows[:_MOST_ROWS])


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
    groups = group_unnamed(["streams"] * len(reaches.names), reaches.names)
    for at in np.flatnonzero(wet).tolist():
        by_name.setdefault(groups.names[groups.of_feature[at]], []).append(float(reaches.values[at]))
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
    if len(results.times) > 1:
        text += " " + tr("The sums are over the whole run.")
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
        yield from _feature_part(results)
    yield Part(tr("Grid and steps"), _advice(results), technical=True)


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
            amount(value, LENGTH, results.model.units)
            for value in (numbers.numerical_dispersivity, numbers.dispersivity)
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
