"""How well a calibrated model fits, and what it found, in a few sentences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.calibration.results import FitReport
from ...core.language import tr
from ...core.model.units import LENGTH
from ...core.words import counted, listing
from ..report.wording import amount, percent, rounded, title_of
from .calibrate_results import estimate_rows

_MOST_NAMED = 3


def calibration_answer(fit: FitReport) -> Iterator[str]:
    found = fit.residuals
    if found.is_head.any():
        yield from _heads(fit)
    if others := int((~found.is_head).sum()):
        close = int((abs(found.values) <= 2 * found.errors)[~found.is_head].sum())
        yield tr(
            "Measured flows and lake levels that are met within twice their error: {close:,} of {count:,}.",
            close=close, count=others,
        )  # fmt: skip
    yield from _estimates(fit)


def _heads(fit: FitReport) -> Iterator[str]:
    found = fit.residuals
    heads = np.flatnonzero(found.is_head)

    def shown(metres: float) -> str:
        return amount(metres, LENGTH, fit.model.units, 2)

    yield tr(
        "The calibrated model fits {heads} with a root mean square error of {after}; before, it was {before}.",
        heads=counted(len(heads), "measured head"), after=shown(fit.rmse), before=shown(fit.rmse_at_start),
    )  # fmt: skip
    if spread := float(np.ptp(found.measured[heads])):
        yield tr(
            "The error is {share} of their range of {range}.", share=percent(fit.rmse / spread), range=shown(spread)
        )
    if len(heads) > 1:
        worst = heads[abs(found.values[heads]).argmax()]
        name, miss = title_of(found.names[worst]), shown(abs(found.values[worst]))
        if found.values[worst] > 0:
            yield tr("The worst fit is at {name}, where the model is {miss} too high.", name=name, miss=miss)
        else:
            yield tr("The worst fit is at {name}, where the model is {miss} too low.", name=name, miss=miss)


def _estimates(fit: FitReport) -> Iterator[str]:
    rows = estimate_rows(fit)
    names = {
        one: f"{one.parameter.upper()} ({one.zone})" if one.zone != "all" else one.parameter.upper() for one in rows
    }
    determined = [one for one in rows if one.determined == "yes"]
    if len(determined) > _MOST_NAMED:
        yield tr("The data determine {count:,} of the {total:,} parameters.", count=len(determined), total=len(rows))
    else:
        for one in determined:
            yield tr(
                "{parameter} is {value}, with a 95 % interval from {low} to {high}.", parameter=names[one],
                value=f"{rounded(one.value)} {one.unit}".strip(), low=rounded(one.low), high=rounded(one.high),
            )  # fmt: skip
    if loose := [names[one] for one in rows if one.determined == "no"]:
        yield tr("Not determined by the data, and not to be quoted: {names}.", names=listing(loose, 5))
    if bound := [names[one] for one in rows if one.determined == "at bound"]:
        yield tr("Held at a bound, beyond which the data would go: {names}.", names=listing(bound, 5))
    if fit.pilot_points:
        yield tr("K varies from place to place, by factors that were fitted at pilot points.")
