"""The sentences that open a scenario's report."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core import Model
from ...core.arrays import FloatArray
from ...core.decisions.scenario_plan import ScenarioPlan
from ...core.decisions.scenario_results import Comparison, Paired, area_over, largest_cell
from ...core.language import tr
from ...core.model.bands import describe_place
from ...core.model.flow_model import flat_cells
from ...core.model.units import AREA, FLOW, LENGTH, Quantity
from ...core.words import listing, term_name
from ..report.wording import amount, duration, group_unnamed, is_unnamed, percent

NO_DRAWDOWN = 1e-6  # metres
_SET_FLOWS = ("wells", "inflows", "recharge")
_NOTABLE = 0.02  # of the largest of its kind
_MOST_NAMED = 4
_LEAST_NET = 0.6  # of the largest change. Shares of less would be far over 100 %.
_MOST_UNTOLD = 0.25  # of a kind's change


def without_rounding(paired: Paired, quantity: Quantity) -> FloatArray:
    """The change, with zero for what the solver cannot tell from it."""
    least = NO_DRAWDOWN if quantity is LENGTH else 1e-6 * np.nan_to_num(abs(paired.unchanged)).max(initial=0)
    return np.where(np.nan_to_num(abs(paired.change), nan=np.inf) <= least, 0.0, paired.change)


def scenario_answer(plan: ScenarioPlan, found: Comparison, threshold: float) -> list[str]:
    model = plan.changed
    if not plan.changes:
        return [tr("The scenario changes nothing, so there is no drawdown.")]
    period = tr("These figures are for changes that last for ever.")
    if model.schedule:
        period = tr("These figures cover {time}.", time=duration(model.schedule.duration, model.units))
    return [*_heads(plan, found, threshold), *_water(model, found), *_surface_water(model, found), period]


def _heads(plan: ScenarioPlan, found: Comparison, threshold: float) -> Iterator[str]:
    model, units, largest = plan.changed, plan.changed.units, found.extremes.max(axis=0)
    if largest.max() <= NO_DRAWDOWN:
        yield tr("The changes move no head.")
        return
    for side in np.argsort(-largest, kind="stable").tolist():
        if largest[side] < largest.max() and largest[side] < min(threshold, _NOTABLE * largest.max()):
            continue
        values = -found.least if side else found.peak
        if not (values := np.nan_to_num(values).clip(0)).any():
            continue
        most = amount(values.max(), LENGTH, units)
        place = _place(plan.unchanged if side else model, largest_cell(values))
        yield (
            tr("Heads rise by up to {most}, at {place}.", most=most, place=place)
            if side
            else tr("The largest drawdown is {most}, at {place}.", most=most, place=place)
        )
        if (step := int(found.extremes[:, side].argmax())) and largest[side] > 1.01 * found.extremes[-1, side]:
            yield tr(
                "That is after {time}; at the end it is {last}.", time=duration(found.times[step], units),
                last=amount(found.extremes[-1, side], LENGTH, units),
            )  # fmt: skip
        area, least = area_over(model, values, threshold), amount(threshold, LENGTH, units)
        if not area:
            yield tr("Nowhere does it reach {least}.", least=least)
        elif not model.grid.section:
            extent = _area(model, area)
            yield (
                tr("They rise by {least} or more over {area}.", least=least, area=extent)
                if side
                else tr("It is {least} or more over {area}.", least=least, area=extent)
            )
        if (spread := found.spread) and largest[side] == largest.max():
            low, high = spread.drawdown.ravel().tolist()
            yield tr(
                "In 90 % of {count:,} realisations of the calibration it is {low} to {high} at that place.",
                count=spread.realisations, low=amount(low, LENGTH, units), high=amount(high, LENGTH, units),
            )  # fmt: skip
            if spread.area.any() and not model.grid.section:
                small, large = (_area(model, one) for one in spread.area.ravel().tolist())
                yield tr("The area is then {low} to {high}.", low=small, high=large)


def _place(model: Model, cell: int) -> str:
    place = describe_place(model, cell)
    for wells in (one for one in model.boundaries if one.kind == "wells"):
        here = flat_cells(model, wells.cells) % model.top.size == cell % model.top.size
        if names := [name for at in np.unique(wells.feature[here]) if not is_unnamed(name := wells.names[at])]:
            return tr("the well {name} ({place})", name=listing(names, 2), place=place)
    return place


def _area(model: Model, area: float) -> str:
    if model.units.length == "ft":
        return amount(area, Quantity(fixed=("acres", 4046.8564224)), model.units)
    unit = Quantity(fixed=("km²", 1e6)) if area >= 1e6 else Quantity(fixed=("ha", 1e4)) if area >= 1e4 else AREA
    return amount(area, unit, model.units)


def _water(model: Model, found: Comparison) -> Iterator[str]:
    """The change in the flows that are set is balanced by those that follow the heads."""
    units, terms = model.units, dict(zip(found.terms.names, without_rounding(found.terms, FLOW).T))
    steps = np.diff(found.times, prepend=0.0) if model.schedule else np.ones(1)
    is_set = {term: one for term, one in terms.items() if term in _SET_FLOWS}
    given = sum(is_set.values(), np.zeros(len(steps)))
    # Where the stresses vary, the last step alone would mislead.
    by_mean = bool(np.ptp(given) > _NOTABLE * abs(given).max())
    weights = steps / steps.sum() if by_mean else np.eye(1, len(steps), len(steps) - 1)[0]
    rates = _by_feature(found, weights @ without_rounding(found.features, FLOW))
    rates.update(
        {term_name(term): weights @ one for term, one in terms.items() if term not in (*_SET_FLOWS, *found.kinds)}
    )
    largest, net = max(map(abs, rates.values()), default=0.0), float(weights @ given)
    if not largest:
        return
    when = tr("On average") if by_mean else tr("At the end") if model.schedule else tr("In the long run")
    is_shift = abs(net) < _LEAST_NET * largest
    if is_shift:
        rates.update({term_name(term): weights @ one for term, one in is_set.items()})
    ordered = [one for one in sorted(rates.items(), key=lambda one: -abs(one[1])) if abs(one[1]) > _NOTABLE * largest]
    if is_shift:
        parts = [f"{name} {'+' if rate > 0 else ''}{amount(rate, FLOW, units)}" for name, rate in ordered]
        yield tr(
            "{when}, the net inflows to the aquifer change so: {parts}.", when=when, parts=listing(parts, _MOST_NAMED)
        )
        return
    shares = [
        tr(
            "{name} {rate}, or {share}",
            name=name,
            rate=amount(-np.sign(net) * rate, FLOW, units),
            share=percent(-rate / net),
        )
        for name, rate in ordered[:_MOST_NAMED]
    ]
    total, listed = amount(abs(net), FLOW, units), "; ".join(shares)
    by_wells = not any(one.any() for term, one in is_set.items() if term != "wells")
    if by_wells and net < 0:
        yield tr("{when}, the wells take {rate} more. That comes from: {parts}.", when=when, rate=total, parts=listed)
    elif by_wells:
        yield tr("{when}, the wells take {rate} less. That goes to: {parts}.", when=when, rate=total, parts=listed)
    elif net < 0:
        yield tr(
            "{when}, recharge and inflows less pumping fall by {rate}. That is made up by: {parts}.",
            when=when,
            rate=total,
            parts=listed,
        )
    else:
        yield tr(
            "{when}, recharge and inflows less pumping rise by {rate}. That goes to: {parts}.",
            when=when,
            rate=total,
            parts=listed,
        )


def _by_feature(found: Comparison, change: FloatArray) -> dict[str, float]:
    """Where more features share the change than a sentence can name, those of a kind are summed."""
    groups, rates = group_unnamed(found.kinds, found.features.names), {}
    sums = groups.sum(change)
    for term in (one for one in dict.fromkeys(groups.terms) if one not in _SET_FLOWS):
        own = {name: float(rate) for kind, name, rate in zip(groups.terms, groups.names, sums) if kind == term}
        sizes = sorted(map(abs, own.values()), reverse=True)
        is_spread = sum(sizes[_MOST_NAMED - 1 :]) > _MOST_UNTOLD * sum(sizes)
        if is_spread or (len(own) == 1 and not own.keys() & set(found.features.names)):
            rates[term_name(term)] = sum(own.values())
        else:
            rates.update({f"{name} ({term_name(term)})": rate for name, rate in own.items()})
    return rates


def _surface_water(model: Model, found: Comparison) -> Iterator[str]:
    for paired, quantity in ((found.streams, FLOW), (found.lakes, LENGTH)):
        if not (change := np.nan_to_num(without_rounding(paired, quantity))).any():
            continue
        step, at = np.unravel_index(abs(change).argmax(), change.shape)
        name = tr("one without a name") if is_unnamed(paired.names[at]) else paired.names[at]
        most = amount(abs(change[step, at]), quantity, model.units)
        if quantity is LENGTH and change[step, at] < 0:
            yield tr("Of the lakes, {name} changes most: it falls by up to {most}.", name=name, most=most)
        elif quantity is LENGTH:
            yield tr("Of the lakes, {name} changes most: it rises by up to {most}.", name=name, most=most)
        elif change[step, at] < 0:
            share = percent(-change[step, at] / paired.unchanged[step, at])
            yield tr(
                "Of the streams, {name} changes most: it loses up to {most}, or {share} of its flow.",
                share=share,
                name=name,
                most=most,
            )
        else:
            yield tr("Of the streams, {name} changes most: it gains up to {most}.", name=name, most=most)
