"""What a flow run found, in a few sentences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core import Budget, Flow, Model
from ...core.arrays import BoolArray
from ...core.flow.by_feature import FeatureBudget
from ...core.flow.extras import Extras
from ...core.language import tr
from ...core.model.flow_model import model_times
from ...core.model.grid import heights, widths
from ...core.model.time import steady_steps
from ...core.model.units import FLOW, LENGTH, PUMPING
from ...core.words import term_name
from ..report.wording import amount, duration, level, percent, shares
from .budget_report import VOLUME, mean_rates, volumes

_NO_FLOW = 1e-9  # m³/d, which only rounding leaves


def flow_answer(model: Model, flow: Flow, extras: Extras, active: BoolArray) -> Iterator[str]:
    yield from _heads(model, flow, active)
    yield from _water(model, flow.budget)
    if extras.feature_budget is not None:
        yield from _wells(model, extras.feature_budget)
    if model.grid.section:
        slice_ = amount(model.grid.elevation_unit, LENGTH, model.units)
        yield tr("Flows and volumes are those of a slice {thickness} thick.", thickness=slice_)
    if extras.drawdown is not None and np.isfinite(extras.drawdown).any():
        if (largest := float(np.nanmax(extras.drawdown))) >= 5e-4:
            yield tr("The largest drawdown in a cell is {drawdown}.", drawdown=amount(largest, LENGTH, model.units))
        else:
            yield tr("There is no drawdown.")


def _heads(model: Model, flow: Flow, active: BoolArray) -> Iterator[str]:
    if not (wet := np.isfinite(flow.head)).any():
        yield tr("Every cell is dry at the end.") if model.schedule else tr("Every cell is dry.")
        return
    low, high = (level(float(extreme(flow.head)), model.units) for extreme in (np.nanmin, np.nanmax))
    if model.schedule:
        time = duration(float(flow.budget.times[-1]), model.units)
        yield tr("After {time}, the heads range from {low} to {high}.", time=time, low=low, high=high)
    else:
        yield tr("In the steady state, the heads range from {low} to {high}.", low=low, high=high)
    if not model.grid.section and (dry := active.any(axis=0) & ~wet.any(axis=0)).any():
        part, whole = (heights(model.grid) @ cells @ widths(model.grid) for cells in (dry, active.any(axis=0)))
        yield tr("The aquifer is dry to its base in {share} of the model's area.", share=percent(float(part / whole)))


def _water(model: Model, budget: Budget) -> Iterator[str]:
    """Storage counts by its net change: what it takes in winter and gives back in summer is no source."""
    inflow, outflow = (mean_rates(model, budget.times, rates).copy() for rates in (budget.inflow, budget.outflow))
    if "storage" in budget.terms:
        at = budget.terms.index("storage")
        gain = outflow[at] - inflow[at]
        inflow[at], outflow[at] = max(-gain, 0.0), max(gain, 0.0)
    if (total := float(inflow.sum())) < _NO_FLOW:
        yield tr("No water enters or leaves the aquifer.")
        return
    terms = [*map(term_name, budget.terms)]
    flow, sources, sinks = amount(total, FLOW, model.units), shares(terms, inflow), shares(terms, outflow)
    if not model.schedule:
        yield tr(
            "The flow through the aquifer is {flow}. It comes from {sources}. It goes to {sinks}.",
            flow=flow,
            sources=sources,
            sinks=sinks,
        )
        return
    yield tr(
        "Over the run, the mean flow through the aquifer is {flow}. It comes from {sources}. It goes to {sinks}.",
        flow=flow,
        sources=sources,
        sinks=sinks,
    )
    # In a steady stress period the heads move without any term of storage.
    if "storage" in budget.terms and not steady_steps(model.schedule, model_times(model))[1:].any():
        released, stored = (one[budget.terms.index("storage")] for one in volumes(budget))
        if abs(change := stored - released) > 1e-6 * total * budget.times[-1]:
            volume = amount(abs(change), VOLUME, model.units)
            yield (
                tr("The aquifer ends with {volume} more water than it began with.", volume=volume)
                if change > 0
                else tr("The aquifer ends with {volume} less water than it began with.", volume=volume)
            )


def _wells(model: Model, budget: FeatureBudget) -> Iterator[str]:
    """What a well only passes from one layer to another is not pumped."""
    if "wells" not in budget.terms:
        return
    net = (budget.outflow - budget.inflow)[:, np.array(budget.terms) == "wells"]
    pumped, injected = (float(mean_rates(model, budget.times, np.maximum(sign * net, 0)).sum()) for sign in (1, -1))
    least = max(1e-6 * (pumped + injected), _NO_FLOW)
    taken, given = (amount(rate, PUMPING, model.units) for rate in (pumped, injected))
    if model.schedule:
        taken, given = (tr("{rate} on average", rate=rate) for rate in (taken, given))
    if pumped > least:
        yield tr("The wells pump {rate}.", rate=taken)
    if injected > least:
        yield tr("Wells inject {rate}.", rate=given)
    if max(pumped, injected) <= least:
        yield tr("The wells deliver no water.")
