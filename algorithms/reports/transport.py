"""The report of a transport run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core._transport.solute import IMPLICIT, Solute
from ...core._units import LENGTH, TIME
from ..layers import styles
from ..layers.flow_results import band_names
from ..layers.geometries import rings_of
from ..layers.transport_results import Results
from . import figures
from .flow import mark_boundaries
from .page import Part, figure, write_report

if TYPE_CHECKING:
    from ..run import Run

_MOST_ROWS = 40


def value_map(results: Results, contoured: bool = False) -> Any:
    subject, values = results.subject, results.bands[results.band]
    colours, stops = subject.scale(values)
    label = subject.label + f", {band_names(results.model)[results.band]}" * (len(results.bands) > 1)
    axes = figures.map_axes(
        results.model.grid, values, label, colours, (stops[0], stops[-1]), contoured, colours is styles.PLUME
    )
    mark_boundaries(axes, results.model)
    return axes


def write_transport_report(run: Run, results: Results, solute: Solute) -> None:
    axes = value_map(results)
    summary = summary_of(results, solute)
    units = results.model.units
    text = "The layer with the most is shown. " * (len(results.bands) > 1)
    if results.subject.mass:
        outline, area, mass = results.plume()
        for ring in rings_of(outline):
            axes.plot(*ring.T, color=styles.INK, linewidth=0.8)
        text += f"The line is the threshold, {results.threshold:.3g}, in any layer."
        summary["Plume"] = f"{figure(area)} {units.length}², holding {figure(mass)} ({results.subject.mass_unit})"
    parts = [Part("At the end", text, [figures.as_png(axes)]), *parts_of(results, solute)]
    write_report(run, results.subject.title, summary, parts)


def summary_of(results: Results, solute: Solute) -> dict[str, str]:
    found = results.found
    return {
        "Time": TIME.show(found["times"][-1], results.model.units) if found["times"][-1] else "Steady",
        "Scheme": f"{solute.scheme}, in up to {found['steps']:,} steps",
        "Values": " to ".join(figure(extreme.reduce(results.bands, axis=None)) for extreme in (np.fmin, np.fmax)),
        "Balance error": f"{found['balance_error']:.2g} %",
    }


def parts_of(results: Results, solute: Solute) -> Iterator[Part]:
    subject, found, units = results.subject, results.found, results.model.units
    time_label, steady = f"Time [{units.time}]", len(results.times) == 1
    if results.curves:
        lines = {name: subject.shown(values) for name, _, values, _ in results.curves}
        plots = [] if steady else [figures.as_png(figures.line_plot(results.times, lines, time_label, subject.label))]
        rows = [
            (name, kind, lines[name][-1], lines[name][np.nan_to_num(abs(values)).argmax()])
            for name, kind, values, _ in results.curves
        ]
        yield Part("Observation points and wells", "", plots, ["Name", "Kind", "At the end", "Peak"], rows[:_MOST_ROWS])
    if subject.mass:
        unit = subject.mass_unit + f" per {TIME.symbol(units)}" * steady
        terms = [term.replace("_", " ") for term in found["terms"]]
        inflow, outflow = found["budget"][-1].T * results.per_budget
        plots = [figures.as_png(figures.budget_bars(terms, inflow, outflow, f"{subject.mass.capitalize()} [{unit}]"))]
        if not steady:
            stored = {"": found["stored"] * subject.mass_factor}
            plots.append(figures.as_png(figures.line_plot(results.times, stored, time_label, f"Stored {subject.mass}")))
        text = f"In {unit}. A gain in storage counts as outflow."
        yield Part("Budget", text, plots, ["Term", "In", "Out"], list(zip(terms, inflow, outflow)))
        rows = sorted((row for row in results.by_feature() if any(row[2:])), key=lambda row: -row[2] - row[3])
        if rows:
            yield Part("Budget by feature", "", (), ["Term", "Name", "In", "Out"], rows[:_MOST_ROWS])
    yield Part("Grid and steps", _advice(found, solute, results))


def _advice(found: dict[str, Any], solute: Solute, results: Results) -> str:
    peclet = found["peclet"]
    text = f"The typical grid Peclet number is {peclet:.3g}, and the Courant number {found['courant']:.2g}. "
    if solute.scheme in IMPLICIT:
        numerical, real = (
            LENGTH.show(found[name], results.model.units) for name in ("numerical_dispersivity", "dispersivity")
        )
        text += f"The scheme's own dispersivity is up to {numerical}, beside the real {real}. "
    limit = {"tvd": 10, "moc": np.inf}.get(solute.scheme, 2)
    if peclet <= limit:
        return text + "The cells are small enough for this scheme along the flow."
    return text + f"Above a Peclet number of {limit} this scheme spreads fronts too much: use smaller cells, or 'moc'."
