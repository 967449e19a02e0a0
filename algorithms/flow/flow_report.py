"""The report of a flow run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core import Flow, Model
from ...core.arrays import BoolArray, FloatArray, compact
from ...core.flow.extras import Extras
from ...core.language import tr
from ...core.model.geometry import geometry_of
from ...core.model.grid import is_raster
from ...core.model.units import LENGTH, PROPERTY_QUANTITIES, TIME
from ...core.words import counted, solver_name
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.map_features import mark_boundaries as mark_boundaries
from ..report.page import Exact, Part, figure, write_report
from ..report.wording import duration, level, shown_names
from .budget_report import feature_part, run_budget_part, steady_budget_part
from .flow_answer import flow_answer
from .flow_results import band_names, in_length_unit, time_label, uppermost
from .surface_water_report import cut_short, surface_water_parts

_MOST_FEATURES = 40


class Additions(NamedTuple):
    """The answer starts with `answer`. Then comes the `opening`, and the `parts` follow the map of the heads."""

    title: str
    opening: Sequence[Part]
    parts: Sequence[Part]
    answer: Sequence[str] = ()


def write_flow_report(
    run: Run,
    model: Model,
    flow: Flow,
    extras: Extras,
    times: FloatArray,
    hydrographs: dict[str, FloatArray],
    additions: Additions,
) -> None:
    active = geometry_of(model).active
    active[list(model._confining_beds)] = False
    parts = []
    for part in _parts(model, flow, extras, times, hydrographs, active):
        run.check_cancel()
        parts.append(part)
    assumptions = [
        tr("Flow is saturated and of one density, and no water crosses the model's edge except at boundaries.")
    ]
    if model.schedule and model.schedule.crank_nicolson:
        assumptions.append(tr("Time steps are Crank-Nicolson, but implicit after a jump or a drying."))
    elif model.schedule:
        assumptions.append(tr("Time steps are implicit."))
    write_report(
        run,
        additions.title,
        _summary(model, flow, times, active),
        [*parts[:1], *additions.parts, *parts[1:]],
        assumptions,
        additions.opening,
        answer=[*additions.answer, *flow_answer(model, flow, extras, active)],
    )


def _summary(model: Model, flow: Flow, times: FloatArray, active: BoolArray) -> dict[str, str]:
    kind, time = tr("Unconfined") if model.unconfined else tr("Confined"), tr("Steady")
    if model.unconfined and model.confined_layers:
        kind = tr("Partly confined")
    if model.schedule:
        time = tr(
            "{duration} in {steps}",
            duration=duration(float(times[-1]), model.units),
            steps=counted(len(times) - 1, "step"),
        )
    summary = {
        tr("Model"): tr("{kind}, in section", kind=kind) if model.grid.section else kind,
        tr("Time"): time,
        tr("Cells"): tr(
            "{active:,} active in {layers}, of which {dry:,} dry",
            active=active.sum(),
            layers=counted(model.shape[0] - len(model._confining_beds), "layer"),
            dry=(active & np.isnan(flow.head)).sum(),
        ),
        tr("Balance error"): f"{flow.balance_error:.2g} %",
    }
    if np.isfinite(flow.head).any():
        low, high = (level(float(extreme(flow.head)), model.units) for extreme in (np.nanmin, np.nanmax))
        summary[tr("Heads")] = tr("{low} to {high}", low=low, high=high)
    return summary


def _parts(
    model: Model,
    flow: Flow,
    extras: Extras,
    times: FloatArray,
    hydrographs: dict[str, FloatArray],
    active: BoolArray,
) -> Iterator[Part]:
    units, heads = model.units, in_length_unit(model, flow.head)
    text = tr("In the uppermost wet cell.") + " " if len(heads) > 1 else ""
    head_label = tr("Head [{unit}]", unit=units.length)
    axes = figures.map_axes(model.grid, uppermost(heads)[0], head_label, styles.HEADS)
    if not is_raster(model.grid):
        figures.add_cell_edges(axes, model.grid)
    mark_boundaries(axes, model)
    yield Part(tr("Heads"), text + tr("Blank cells are inactive or dry."), [figures.as_png(axes)])
    if (drawdown := extras.drawdown) is not None:
        bands = in_length_unit(model, drawdown)
        shown = int(np.nansum(abs(bands), axis=(1, 2)).argmax())
        label = tr("Drawdown [{unit}], {layer}", unit=units.length, layer=band_names(model)[shown])
        axes = figures.map_axes(model.grid, bands[shown], label, *styles.drawdown_colours(bands[shown]))
        mark_boundaries(axes, model)
        yield Part(tr("Drawdown"), images=[figures.as_png(axes)])
    if hydrographs:
        lines = {
            name: values / LENGTH.factor(units)
            for name, values in zip(shown_names([*hydrographs]), hydrographs.values())
        }
        plots = []
        if model.schedule:
            plots.append(
                figures.as_png(figures.line_plot(times / TIME.factor(units), lines, time_label(model), head_label))
            )
        rows = [(name, tr("dry") if np.isnan(values[-1]) else Exact(values[-1])) for name, values in lines.items()]
        headings = [tr("Name"), tr("Final head [{unit}]", unit=units.length)]
        text = cut_short(len(rows), "OBSERVED")
        yield Part(tr("Observation points"), text, plots, headings, rows[:_MOST_FEATURES])
    yield from surface_water_parts(model, extras)
    yield (run_budget_part if model.schedule else steady_budget_part)(model, flow.budget)
    if model.boundaries:
        yield feature_part(model, extras.feature_budget)
    yield _convergence(model, flow, times)
    yield _property_ranges(model, active)


def _convergence(model: Model, flow: Flow, times: FloatArray) -> Part:
    found = flow.convergence
    x = times[1:] / TIME.factor(model.units) if model.schedule else np.arange(len(found.misfits))
    label = time_label(model) if model.schedule else tr("Iteration")
    axes = figures.line_plot(
        x, {"": np.maximum(found.misfits, 1e-16)}, label, tr("Imbalance / throughflow"), logarithmic=True
    )
    axes.xaxis.get_major_locator().set_params(integer=not model.schedule)
    text = tr(
        "Newton's method took {iterations}, and {solver} {linear:,}. The imbalance is summed over all cells, "
        "whatever its sign.",
        iterations=counted(found.iterations, "iteration"),
        solver=solver_name(found.method),
        linear=found.linear_iterations,
    )
    return Part(tr("Convergence"), text, [figures.as_png(axes)], technical=True)


def _property_ranges(model: Model, active: BoolArray) -> Part:
    rows = []
    for name, quantity in PROPERTY_QUANTITIES.items():
        if (values := getattr(model, name)) is None or np.isnan(compact(values)).all():
            continue
        used = (
            compact(values) if compact(values).size == 1 else values[active if values.ndim == 3 else active.any(axis=0)]
        )
        low, high = (
            figure(extreme.reduce(used, axis=None) / quantity.factor(model.units)) for extreme in (np.fmin, np.fmax)
        )
        span = low if low == high else tr("{low} to {high}", low=low, high=high)
        rows.append((name.upper(), span, quantity.symbol(model.units)))
    headings = [tr("Property"), tr("Values"), tr("Unit")]
    return Part(tr("Properties"), tr("In the active cells, defaults included."), (), headings, rows, technical=True)
