"""Says in plain words where a fit is not to be trusted."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ..language import tr
from ..log import Log
from ..model.plausibility import doubts
from ..ranks import Rank, by_share, ranked, ranked_like, serious
from ..words import counted, listing, quoted
from ._fit import Fit
from .groups import name_of
from .problem import Problem

_LEAST_BIAS = 0.05  # in a logarithm


def diagnose(problem: Problem, fit: Fit, log: Log) -> None:
    if not fit.converged:
        said = tr(
            "The fit had not settled after {runs}, so these may not be the best values. Calibrate the calibrated "
            "model again, estimate fewer parameters, or look for cells that fall dry.",
            runs=counted(fit.runs, "run"),
        )
        log.warn(serious(said))
    for text in identifiability(problem, fit):
        log.warn(text)
    if fit.at_bound.any():
        said = tr(
            "These ended on a bound, so their intervals do not hold: {names}. The data ask for a value beyond it, "
            "which often means that the model lacks something.",
            names=_named(problem, np.flatnonzero(fit.at_bound)),
        )
        log.warn(serious(said))
    _judge_intervals(problem, fit, log)
    _judge_time_steps(problem, fit, log)
    _judge_readings(problem, fit, log)
    for warning in (*doubts(fit.model), *fit.flow.warnings):
        log.warn(ranked_like(warning, tr("In the calibrated model: {warning}", warning=warning)))


def identifiability(problem: Problem, fit: Fit) -> list[str]:
    """What the data cannot tell."""
    texts = [_inseparable(problem, members) for members in fit.inseparable]
    texts += [_correlated(problem, members) for members in fit.correlated]
    told = {at for members in fit.inseparable for at in members}
    if vague := [at for at in np.flatnonzero(fit.undetermined).tolist() if at not in told]:
        text = tr(
            "The observations do not fix these to within a factor of 10: {names}. Predictions that depend on them are "
            "uncertain too. Hold them at known values, or add observations.",
            names=_named(problem, vague),
        )
        texts.append(serious(text))
    return texts


def _named(problem: Problem, parameters: Iterable[int]) -> str:
    numbers = list(parameters)
    names = [name_of(problem.groups[at]) for at in numbers if at < len(problem.groups)]
    if pilots := len(numbers) - len(names):
        names.append(counted(pilots, "pilot point"))
    return listing(names)


def _inseparable(problem: Problem, members: list[int]) -> str:
    if len(members) == 1:
        return tr("No observation responds to {names}, so it keeps its starting value.", names=_named(problem, members))
    cure = tr("Hold one of them, or add observations.")
    if _lacks_a_gain(problem, members):
        cure = tr(
            "Heads alone fix only the ratio of recharge to K. Add `MeasuredGain`, or estimate only one of the two."
        )
    text = tr(
        "The data cannot tell these apart: {names}. Other values fit as well, so those given are arbitrary. {cure}",
        names=_named(problem, members),
        cure=cure,
    )
    return serious(text)


def _correlated(problem: Problem, members: list[int]) -> str:
    cure = tr("To narrow them, hold one or add observations.")
    if _lacks_a_gain(problem, members):
        cure = tr(
            "Heads fix mainly the ratio of recharge to K, and the rest hangs on the boundaries. Add `MeasuredGain`."
        )
    return tr(
        "The data can hardly tell these apart: {names}. A change in one is largely made up for by the others, "
        "which their intervals allow for. {cure}",
        names=_named(problem, members),
        cure=cure,
    )


def _lacks_a_gain(problem: Problem, members: list[int]) -> bool:
    parameters = {problem.groups[at].parameter for at in members if at < len(problem.groups)}
    return {"k", "recharge"} <= parameters and not (problem.measurements.reaches or problem.measurements.gauges)


def _judge_intervals(problem: Problem, fit: Fit, log: Log) -> None:
    count = len(problem.names)
    if count == len(fit.logs) and np.isinf(problem.spread).all():
        log.warn(
            tr(
                "There are as many parameters as data, so a perfect fit proves nothing. The intervals use the errors "
                "given."
            )
        )
    elif fit.standard_error > 3:
        text = tr(
            "The residuals are {ratio:.3g} times the errors given, so the model may lack something, or other "
            "starting values may fit better. The intervals allow for that scatter, but not for a bias.",
            ratio=fit.standard_error,
        )
        log.warn(ranked(text, Rank.SERIOUS if fit.standard_error > 10 else Rank.DOUBT))
    if fit.independent_readings < count - 1:
        log.note(
            tr(
                "Each residual is like the one before it at its site, so the {count:,} readings count as "
                "{independent:,.0f} independent ones. The intervals are widened to match.",
                count=count,
                independent=fit.independent_readings,
            )
        )


def _judge_time_steps(problem: Problem, fit: Fit, log: Log) -> None:
    bias = abs(fit.step_bias[: len(problem.groups)])
    if (biased := np.flatnonzero((bias > _LEAST_BIAS) & ~fit.undetermined[: len(bias)])).size:
        text = tr(
            "The model's time steps are too long for these readings. Short ones would change these by about "
            "{change:.0f} % or less: {names}. Give the flow model more `steps`, or for a pumping test a "
            "`growth` such as 1.1.",
            change=100 * math.expm1(min(bias[biased].max(), 5.0)),
            names=_named(problem, biased),
        )
        log.warn(by_share(text, bias[biased].max()))


def _judge_readings(problem: Problem, fit: Fit, log: Log) -> None:
    misfits = abs(fit.computed - problem.measurements.values) / problem.measurements.errors
    if (outliers := np.flatnonzero(misfits > max(6 * float(np.median(misfits)), 3))).size:
        log.warn(
            tr(
                "These fit far worse than the rest. Check their values and places: {names}.",
                names=quoted(problem.names[at] for at in outliers),
            )
        )
    of_heads = problem.measurements.of_heads
    if (idle := fit.dry & ~of_heads).any():
        log.warn(
            tr(
                "These streams or lakes had water when measured, but are dry in the calibrated model, so those "
                "readings could not steer the fit: {names}. Start from a tighter bed, or look for a missing inflow.",
                names=quoted(problem.names[at] for at in np.flatnonzero(idle)),
            )
        )
    if (dry := fit.dry & of_heads).any():
        log.warn(
            tr(
                "These are in cells that are still dry, so what is computed there is only the cell's bottom or the "
                "head below it: {names}. Check the bottom and their layer.",
                names=quoted(problem.names[at] for at in np.flatnonzero(dry)),
            )
        )
