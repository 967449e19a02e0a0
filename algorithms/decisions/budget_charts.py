"""The charts of areas' budgets. Each term has its colour, with inflows above the axis and outflows below."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...core import Model
from ...core.arrays import FloatArray
from ...core.decisions.areas import AreaBudget, mean_rates
from ...core.decisions.years import is_steady
from ...core.language import tr
from ...core.model.units import FLOW, TIME, Quantity
from ...core.words import term_name
from ..flow.flow_results import time_label
from ..gis.styles import INK
from ..report import figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VOLUME = Quantity(3)
_MOST_BARS = 30
_COLOURS = {
    "fixed_heads": "#5b2a86",
    "wells": "#d62718",
    "rivers": "#00b3e6",
    "drains": "#2e8b57",
    "general_heads": "#b07ac9",
    "inflows": "#e08a00",
    "streams": "#1d6fb8",
    "lakes": "#12436d",
    "recharge": "#8fc866",
    "evapotranspiration": "#f2c94c",
    "seepage": "#3fb8a5",
    "storage": "#a9825a",
    "neighbours": "#a3adb8",
}


def per_year(model: Model) -> str:
    return tr("{volume}/year", volume=VOLUME.symbol(model.units))


def main_chart(model: Model, areas: Sequence[AreaBudget]) -> Axes:
    return comparison_chart(model, areas) if is_steady(model) or len(areas) > 1 else step_chart(model, areas[0])


def comparison_chart(model: Model, areas: Sequence[AreaBudget]) -> Axes:
    """A bar for each area, of its mean over the run."""
    shown, unit = areas[:_MOST_BARS], FLOW.factor(model.units)
    inflow, outflow = np.array([mean_rates(area.yearly) for area in shown]).swapaxes(0, 1) / unit
    axes = _bars([area.name for area in shown], areas[0].by_term.terms, inflow, outflow)
    if len(areas) > len(shown):
        axes.set_title(tr("The first {shown} of {count:,}", shown=len(shown), count=len(areas)), fontsize=9)
    elif not is_steady(model):
        axes.set_title(tr("Means over the run"), fontsize=9)
    return _finished(axes, FLOW.symbol(model.units))


def year_chart(model: Model, area: AreaBudget) -> Axes:
    """A star marks a part year."""
    totals, unit = area.yearly, VOLUME.factor(model.units)
    labels = [f"{year}" if is_whole else f"{year}*" for year, is_whole in zip(totals.years, totals.is_whole)]
    axes = _bars(labels, area.by_term.terms, totals.inflow / unit, totals.outflow / unit)
    axes.set_xlabel(tr("Year"))
    return _finished(axes, VOLUME.symbol(model.units))


def step_chart(model: Model, area: AreaBudget) -> Axes:
    """A rate holds for the whole of its step."""
    budget, unit, axes = area.by_term, FLOW.factor(model.units), figures.new_axes(3.4)
    edges = np.append(0.0, budget.times) / TIME.factor(model.units)
    for term, label, base, height in _stacked(budget.terms, budget.inflow / unit, budget.outflow / unit):
        low, high = (np.append(values[0], values) for values in (base, base + height))
        axes.fill_between(edges, low, high, step="pre", color=_COLOURS[term], linewidth=0, label=label)
    axes.set(xlim=(0, edges[-1]), xlabel=time_label(model))
    axes.set_title(figures.literal(area.name), fontsize=9)
    return _finished(axes, FLOW.symbol(model.units))


def _bars(labels: Sequence[str], terms: Sequence[str], inflow: FloatArray, outflow: FloatArray) -> Axes:
    axes, places = figures.new_axes(3.8), np.arange(len(labels))
    for term, label, base, height in _stacked(terms, inflow, outflow):
        axes.bar(places, height, 0.7, base, color=_COLOURS[term], label=label)
    ticks = places[:: (len(labels) - 1) // _MOST_BARS + 1]
    shown = [figures.literal(labels[place][:25]) for place in ticks]
    is_crowded = len(shown) * max(map(len, shown)) > 60
    axes.set_xticks(ticks)
    axes.set_xticklabels(shown, rotation=45 if is_crowded else 0, ha="right" if is_crowded else "center")
    margin = max(0.6, (5 - len(labels)) / 2)
    axes.set_xlim(-margin, len(labels) - 1 + margin)
    return axes


def _stacked(
    terms: Sequence[str], inflow: FloatArray, outflow: FloatArray
) -> Iterator[tuple[str, str, FloatArray, FloatArray]]:
    """The term, label, base and height of each band. Only a term's first has a label."""
    above, below = np.zeros((2, len(inflow)))
    for term, gains, losses in zip(terms, inflow.T, outflow.T):
        if gains.any() or losses.any():
            yield term, term_name(term), above, gains
            yield term, "", below, -losses
            above, below = above + gains, below - losses


def _finished(axes: Axes, unit: str) -> Axes:
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.use_sticky_edges = False
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.set_ylabel(tr("Out (below) and in (above) [{unit}]", unit=unit))
    axes.grid(axis="y", color="#e8edf2")
    axes.set_axisbelow(True)
    figures.legend(axes)
    return axes
