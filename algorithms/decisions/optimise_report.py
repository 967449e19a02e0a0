"""The report on the best rates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.decisions.pumping.problem import QUANTITIES, LimitResult, Optimum, Options, describe, rounded, subject
from ...core.language import tr
from ...core.model.units import LENGTH, PUMPING, TIME, Units
from ...core.words import listing
from ..flow.flow_results import band_names, in_length_unit, time_label
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.map_features import mark_boundaries, name_places
from ..report.page import Exact, Part, write_report

_MOST_PLOTS, _MOST_ROWS = 4, 100


def answer(best: Optimum, options: Options) -> list[str]:
    units = best.model.units
    total, varies = rounded(best.total, PUMPING, units), any(not np.isclose(r.mean, r.pumping) for r in best.rates)
    total = tr("{rate} on average", rate=total) if varies else total
    if options.goal == "most":
        sentences = [tr("The most that can be pumped within the limits is {total}.", total=total)]
    else:
        sentences = [tr("The least pumping that keeps the limits is {total}.", total=total)]
    if working := sorted((one for one in best.rates if one.pumping), key=lambda one: -abs(one.pumping)):
        rates = listing((f"'{one.name}' {rounded(one.pumping, PUMPING, units)}" for one in working), 5)
        sentences.append(
            tr("The peak rates are: {rates}.", rates=rates) if varies else tr("The rates are: {rates}.", rates=rates)
        )
    binding = [one for one in _tightest_first(best) if one.binds]
    if own := [one for one in binding if one.quantity != "pumping"]:
        sentences.append(tr("These limits bind: {limits}.", limits=listing((describe(one, units) for one in own), 4)))
    elif binding:
        sentences.append(tr("Only the bounds of the rates bind."))
    if any(one.quantity in ("drawdown", "depletion") for one in binding) and any(one.before for one in best.rates):
        sentences.append(_against(options))
    if not best.is_linear:
        sentences.append(
            tr("The model is not linear, so this optimum is local: quite different rates might do better.")
        )
    return sentences


def write_optimise_report(run: Run, best: Optimum, options: Options) -> None:
    units = best.model.units
    summary = {
        tr("Total pumping"): rounded(best.total, PUMPING, units),
        tr("Runs of the model"): str(best.runs + 1),
        tr("Balance error"): f"{best.flow.balance_error:.2g} %",
    }
    assumptions = [
        _against(options),
        tr(
            "The full model delivers these rates, and keeps the limits on levels within {tolerance}, and those on "
            "flows within 0.01 % or a millionth of all the water that passes through it.",
            tolerance=rounded(options.tolerance, LENGTH, units),
        ),
        tr("The rates use up the limits that bind, and leave no margin for errors in the model."),
    ]
    parts = [_rates(best), *([_limits(best)] if best.limits else []), _map(best), *_over_time(best)]
    write_report(run, tr("The best pumping rates"), summary, parts, assumptions, answer=answer(best, options))


def _against(options: Options) -> str:
    if options.against == "no_pumping":
        return tr("Drawdown and depletion are against the model with the chosen wells at rest.")
    return tr("Drawdown and depletion are against the model as it stands.")


def _tightest_first(best: Optimum) -> list[LimitResult]:
    return sorted(best.limits, key=lambda one: (not one.binds, one.quantity == "pumping", -one.price))


def _rates(best: Optimum) -> Part:
    unit, rate = PUMPING.symbol(best.model.units), PUMPING.factor(best.model.units)
    headings = [tr("Name"), tr("Best rate [{unit}]", unit=unit), tr("Before [{unit}]", unit=unit)]
    rows = [(one.name, one.pumping / rate, one.before / rate, one.mean / rate) for one in best.rates]
    if all(np.isclose(one.mean, one.pumping) for one in best.rates):
        return Part(tr("Rates"), "", (), headings, [row[:3] for row in rows])
    return Part(tr("Rates"), "", (), [*headings, tr("Mean of the best rate [{unit}]", unit=unit)], rows)


def _limits(best: Optimum) -> Part:
    model, limits = best.model, _tightest_first(best)
    unit = PUMPING.symbol(model.units)
    headings = [tr("Limit"), tr("Value"), tr("Slack"), tr("Unit"), tr("Binds"), tr("Price [{unit}]", unit=unit)]
    rows = [_limit_row(one, model.units) for one in limits[:_MOST_ROWS]]
    if model.schedule:
        headings.append(time_label(model))
        rows = [[*row, one.time / TIME.factor(model.units)] for row, one in zip(rows, limits)]
    text = tr(
        "Each limit where it is tightest. The price is the pumping that easing it by one unit would gain or save, as "
        "long as the same limits bind."
    )
    if len(limits) > _MOST_ROWS:
        text += " " + tr("The first {shown} of {count:,}", shown=_MOST_ROWS, count=len(limits)) + "."
    return Part(tr("Limits"), text, (), headings, rows)


def _limit_row(limit: LimitResult, units: Units) -> list[object]:
    quantity, text = QUANTITIES[limit.quantity], describe(limit, units)
    factor = quantity.factor(units)
    value = Exact(limit.value / factor) if quantity == LENGTH else limit.value / factor
    return [
        text[:1].upper() + text[1:], value, 0.0 if limit.binds else limit.slack / factor, quantity.symbol(units),
        tr("yes") if limit.binds else tr("no"), limit.price * factor / PUMPING.factor(units),
    ]  # fmt: skip


def _map(best: Optimum) -> Part:
    model, bands = best.model, in_length_unit(best.model, best.drawdown)
    shown = int(np.nansum(abs(bands), axis=(1, 2)).argmax())
    label = tr("Drawdown [{unit}], {layer}", unit=model.units.length, layer=band_names(model)[shown])
    placed = [one for one in best.limits if one.quantity not in ("pumping", "wet_screen") and np.isfinite(one.point[0])]
    axes = figures.map_axes(model.grid, bands[shown], label, *styles.drawdown_colours(bands[shown]))
    for binds, colour, title in ((False, "white", tr("limit")), (True, "#f2c230", tr("limit that binds"))):
        if points := [one.point for one in placed if one.binds == binds]:
            axes.plot(*zip(*points), "^", color=colour, markeredgecolor=styles.INK, markersize=7, label=title, zorder=6)
    binding = {one.name: one.point for one in placed if one.binds}
    name_places(axes, list(binding), np.array(list(binding.values())).reshape(-1, 2))
    mark_boundaries(axes, model)
    return Part(tr("Drawdown"), tr("At the end of the run.") if model.schedule else "", [figures.as_png(axes)])


def _over_time(best: Optimum) -> Iterator[Part]:
    units, plots = best.model.units, []
    for one in [one for one in _tightest_first(best) if one.binds and len(one.times) > 1][:_MOST_PLOTS]:
        quantity = QUANTITIES[one.quantity]
        lines = {subject(one.quantity, one.name): one.values, tr("limit"): np.full(len(one.times), one.limit)}
        lines = {name: values / quantity.factor(units) for name, values in lines.items()}
        axes = figures.line_plot(one.times / TIME.factor(units), lines, time_label(best.model), quantity.symbol(units))
        plots.append(figures.as_png(axes))
    if plots:
        yield Part(tr("Limits that bind, over time"), images=plots)
