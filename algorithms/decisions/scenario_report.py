"""The report of a scenario."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core import Model
from ...core.arrays import FloatArray
from ...core.decisions.scenario_plan import ScenarioPlan
from ...core.decisions.scenario_results import Comparison, Paired, drawdown_levels
from ...core.language import tr
from ...core.model.units import FLOW, LENGTH, TIME, Quantity
from ...core.words import counted, term_name
from ..flow.flow_results import in_length_unit, time_label, uppermost
from ..flow.flow_run import Solution
from ..flow.grid_check import grid_check_parts
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.map_features import mark_boundaries
from ..report.map_frame import label_contours
from ..report.page import Exact, Part, figure, write_report
from ..report.wording import amount, duration, group_unnamed, shown_names
from .scenario_answer import NO_DRAWDOWN, scenario_answer, without_rounding

_MOST_ROWS, _MOST_LINES = 40, 8


def write_scenario_report(
    run: Run, plan: ScenarioPlan, solution: Solution, found: Comparison, threshold: float
) -> None:
    model, parts = plan.changed, []
    for part in _parts(model, solution, found, threshold):
        run.check_cancel()
        parts.append(part)
    time = tr("Steady")
    if model.schedule:
        steps = counted(len(found.times), "step")
        time = tr("{duration} in {steps}", duration=duration(model.schedule.duration, model.units), steps=steps)
    summary = {
        tr("Changes"): " ".join(plan.changes) or tr("None."),
        tr("Time"): time,
        tr("Balance error"): f"{solution.flow.balance_error:.2g} %",
    }
    assumptions = [
        tr("Each change is the scenario less the unchanged model, solved on the same grid and the same time steps."),
        tr("Drawdown is the mean of a cell. In a pumped well it is larger."),
    ]
    if model.schedule:
        assumptions.append(
            tr("Both runs start from the unchanged model's heads and lake levels, and the changes act from time 0.")
        )
    if found.spread:
        assumptions.append(
            tr("The ranges hold only what the calibration left uncertain in the parameters that it fitted.")
        )
    write_report(run, tr("Scenario"), summary, parts, assumptions, answer=scenario_answer(plan, found, threshold))


def _parts(model: Model, solution: Solution, found: Comparison, threshold: float) -> Iterator[Part]:
    spread = found.spread
    if found.extremes.max() > NO_DRAWDOWN:
        yield _drawdown(model, found, threshold)
    terms = Paired(tuple(map(term_name, found.terms.names)), found.terms.unchanged, found.terms.changed)
    text = tr("Net inflow to the aquifer. A positive change is water that the aquifer gains, or no longer loses.")
    yield _changes(model, _Table(tr("Where the water comes from"), text, FLOW, found.times), terms, None)
    if found.features.names:
        yield _features(model, found)
    if found.streams.names:
        table = _Table(tr("Streamflow"), tr("The flow at each stream's lower end."), FLOW, found.times)
        yield _changes(model, table, found.streams, spread.streams if spread else None)
    if found.lakes.names:
        yield _changes(
            model, _Table(tr("Lake levels"), "", LENGTH, found.times), found.lakes, spread.lakes if spread else None
        )
    if found.points.names:
        text = tr("Heads. A negative change is drawdown, and a dash is a point that is dry.")
        table = _Table(tr("Observation points"), text, LENGTH, solution.times)
        yield _changes(model, table, found.points, spread.points if spread else None)
    yield from grid_check_parts(model, solution.check) if solution.check else ()
    heads, label = uppermost(in_length_unit(model, solution.flow.head))[0], tr("Head [{unit}]", unit=model.units.length)
    mark_boundaries(axes := figures.map_axes(model.grid, heads, label, styles.HEADS), model)
    yield Part(tr("Heads in the scenario"), tr("In the uppermost wet cell."), [figures.as_png(axes)], technical=True)


def _drawdown(model: Model, found: Comparison, threshold: float) -> Part:
    units, length = model.units, LENGTH.factor(model.units)
    bands, label = in_length_unit(model, found.furthest), tr("Drawdown [{unit}]", unit=units.length)
    shown = styles.largest_of_bands(bands)
    axes = figures.map_axes(model.grid, shown, label, *styles.drawdown_colours(shown), contoured=False)
    low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
    levels = [one for one in drawdown_levels(max(high, -low), threshold / length) if low < one < high]
    if levels and min(shown.shape) > 1 and not figures.is_blank(axes):
        x, y = np.moveaxis(model.grid.centres, -1, 0)
        widths = [1.4 if np.isclose(abs(one), threshold / length) else 0.5 for one in levels]
        label_contours(
            axes, axes.contour(x, y, np.ma.masked_invalid(shown), levels, colors=styles.INK, linewidths=widths)
        )
    mark_boundaries(axes, model)
    images = [figures.as_png(axes)]
    texts = [
        tr("In each place the largest of any layer.") if len(bands) > 1 else "",
        tr("The map has the largest at any time.") if model.schedule else "",
        tr("A rise is negative.") if low < -0.01 * high else "",
        tr("The bold line is at {threshold}.", threshold=amount(threshold, LENGTH, units))
        if max(high, -low) > threshold / length
        else "",
    ]
    if model.schedule:
        named = zip((tr("largest drawdown"), tr("largest rise")), found.extremes.T / length)
        lines = {name: np.append(0.0, one) for name, one in named if one.max() > 0.01 * max(high, -low)}
        times = np.append(0.0, found.times) / TIME.factor(units)
        images.append(figures.as_png(figures.line_plot(times, lines, time_label(model), _change_label(model, LENGTH))))
    return Part(tr("Drawdown"), " ".join(filter(None, texts)), images)


class _Table(NamedTuple):
    title: str
    text: str
    quantity: Quantity
    times: FloatArray


def _features(model: Model, found: Comparison) -> Part:
    groups, own = group_unnamed(found.kinds, found.features.names), found.features
    names = tuple(f"{name} ({term_name(term)})" for term, name in zip(groups.terms, groups.names))
    ranges = None
    if found.spread:  # Percentiles cannot be summed.
        ranges = np.where(np.bincount(groups.of_feature) == 1, groups.sum(found.spread.features), np.nan)
    text = tr("Net inflow to the aquifer. For a river, a stream or a lake, a positive change is water that it loses.")
    summed = Paired(names, groups.sum(own.unchanged), groups.sum(own.changed))
    return _changes(model, _Table(tr("Flows by feature"), text, FLOW, found.times), summed, ranges)


def _change_label(model: Model, quantity: Quantity) -> str:
    return tr("Change [{unit}]", unit=quantity.symbol(model.units))


def _changes(model: Model, table: _Table, paired: Paired, ranges: FloatArray | None) -> Part:
    """A chart over time and a table, with the largest changes first."""
    factor, unit, names = (
        table.quantity.factor(model.units),
        table.quantity.symbol(model.units),
        shown_names(paired.names),
    )
    change = without_rounding(paired, table.quantity) / factor
    peak = np.take_along_axis(change, np.nan_to_num(abs(change)).argmax(axis=0)[None], axis=0)[0]
    order = np.argsort(-np.nan_to_num(abs(peak)), kind="stable")[:_MOST_ROWS].tolist()
    kind = Exact if table.quantity is LENGTH else float
    least = 0.0 if table.quantity is LENGTH else 1e-6 * abs(paired.unchanged).max()
    before, after = (
        np.where(np.nan_to_num(abs(one[-1]), nan=np.inf) < least, 0.0, one[-1]) / factor
        for one in (paired.unchanged, paired.changed)
    )
    columns: dict[str, Sequence[object]] = {
        tr("Name"): names,
        tr("Unchanged [{unit}]", unit=unit): [*map(kind, before)],
        tr("Scenario [{unit}]", unit=unit): [*map(kind, after)],
        _change_label(model, table.quantity): change[-1].tolist(),
    }
    if ranges is not None:
        ends = np.where((change == 0).all(axis=0), 0.0, ranges / factor).T
        columns[tr("Range, 5 to 95 %")] = [
            tr("{low} to {high}", low=figure(low), high=figure(high)) for low, high in ends
        ]
    texts, images = [table.text], []
    if model.schedule:
        columns[tr("Largest change")] = peak.tolist()
        texts.append(tr("The table is for the last step, but for the largest change."))
        if lines := {names[at]: change[:, at] for at in order[:_MOST_LINES] if np.nan_to_num(peak[at])}:
            times, label = table.times / TIME.factor(model.units), _change_label(model, table.quantity)
            images.append(figures.as_png(figures.line_plot(times, lines, time_label(model), label)))
    if len(names) > _MOST_ROWS:
        texts.append(tr("These are the {shown} largest of {count:,} changes.", shown=_MOST_ROWS, count=len(names)))
    rows = [[column[at] for column in columns.values()] for at in order]
    return Part(table.title, " ".join(filter(None, texts)), images, list(columns), rows)
