"""The water budget in a report: as rates if it is steady, and else as volumes over the whole run."""

from __future__ import annotations

import numpy as np

from ...core import Budget, Model
from ...core.arrays import FloatArray
from ...core.flow.by_feature import FeatureBudget
from ...core.language import tr
from ...core.model.units import FLOW, TIME, Quantity
from ...core.words import term_name
from ..report import figures
from ..report.page import Part
from ..report.wording import duration, group_unnamed
from .flow_results import time_label

VOLUME = Quantity(3)
_MOST_FEATURES, _MOST_LINES = 40, 8


def volumes(table: Budget | FeatureBudget) -> tuple[FloatArray, FloatArray]:
    """In and out over the run. Each row has the mean rates of the step that ends at its time."""
    steps = np.diff(table.times, prepend=0.0)
    return steps @ table.inflow, steps @ table.outflow


def mean_rates(model: Model, times: FloatArray, rates: FloatArray) -> FloatArray:
    return np.asarray(np.diff(times, prepend=0.0) @ rates / times[-1] if model.schedule else rates[-1])


def steady_budget_part(model: Model, budget: Budget) -> Part:
    return _by_term(model, budget, FLOW, (budget.inflow[-1], budget.outflow[-1]), "", [])


def run_budget_part(model: Model, budget: Budget, remark: str = "") -> Part:
    text = tr(
        "Volumes over the whole run of {duration}. Water released from storage counts as inflow.",
        duration=duration(float(budget.times[-1]), model.units),
    )
    net = dict(zip(map(term_name, budget.terms), (budget.inflow - budget.outflow).T))
    return _by_term(
        model, budget, VOLUME, volumes(budget), f"{text} {remark}".strip(), _course(model, budget.times, net)
    )


def _by_term(
    model: Model, budget: Budget, quantity: Quantity, totals: tuple[FloatArray, FloatArray], text: str, plots: list[str]
) -> Part:
    unit, terms = quantity.symbol(model.units), [*map(term_name, budget.terms)]
    inflow, outflow = _without_rounding(np.array(totals) / quantity.factor(model.units))
    label = tr("Flow [{unit}]", unit=unit) if quantity is FLOW else tr("Volume [{unit}]", unit=unit)
    bars = figures.as_png(figures.budget_bars(terms, inflow, outflow, label))
    rows = [*zip(terms, inflow, outflow), (tr("total"), inflow.sum(), outflow.sum())]
    headings = [tr("Term"), tr("In [{unit}]", unit=unit), tr("Out [{unit}]", unit=unit)]
    return Part(tr("Water budget"), text, [bars, *plots], headings, rows)


def _without_rounding(values: FloatArray) -> FloatArray:
    return np.where(values > 1e-9 * values.max(initial=0.0), values, 0.0)


def _course(model: Model, times: FloatArray, net: dict[str, FloatArray]) -> list[str]:
    if len(times) < 2:
        return []
    lines = {name: rates / FLOW.factor(model.units) for name, rates in net.items()}
    label = tr("Net inflow [{unit}]", unit=FLOW.symbol(model.units))
    return [figures.as_png(figures.line_plot(times / TIME.factor(model.units), lines, time_label(model), label))]


def feature_part(model: Model, budget: FeatureBudget | None) -> Part:
    if budget is None:
        return Part(tr("Flows by feature"), tr("There are too many features and steps. Ask for FEATURE_BUDGET."))
    groups, quantity = group_unnamed(budget.terms, budget.names), VOLUME if model.schedule else FLOW
    totals = volumes(budget) if model.schedule else (budget.inflow[-1], budget.outflow[-1])
    inflow, outflow = _without_rounding(groups.sum(np.array(totals)) / quantity.factor(model.units))
    largest = np.argsort(-inflow - outflow, kind="stable")[:_MOST_FEATURES].tolist()
    rows = [(term_name(groups.terms[at]), groups.names[at], inflow[at], outflow[at]) for at in largest]
    texts, plots = [tr("Into the aquifer, and out of it.")], []
    if model.schedule:
        net = groups.sum(budget.inflow - budget.outflow)
        lines = {f"{name} ({term})": net[:, at] for (term, name, *_), at in zip(rows, largest[:_MOST_LINES])}
        texts, plots = (
            [tr("Volumes over the whole run, into the aquifer and out of it.")],
            _course(model, budget.times, lines),
        )
        if plots and len(rows) > _MOST_LINES:
            texts.append(tr("The plot has the {count} largest.", count=_MOST_LINES))
    if (count := len(groups.names)) > _MOST_FEATURES:
        texts.append(
            tr("The table has the {shown} largest of {count:,}; FEATURE_BUDGET has all.", shown=len(rows), count=count)
        )
    unit = quantity.symbol(model.units)
    headings = [tr("Term"), tr("Name"), tr("In [{unit}]", unit=unit), tr("Out [{unit}]", unit=unit)]
    return Part(tr("Flows by feature"), " ".join(texts), plots, headings, rows)
