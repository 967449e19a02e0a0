"""Turns an ensemble's statistics into its result, and says how far to trust it."""

from __future__ import annotations

import math

import numpy as np

from ..language import tr
from ..log import Log, Messages
from ..model.calibrated import Posterior
from ..model.plausibility import tell_of_assumed_porosity
from ..model.results import repeat_flow_warnings
from ..model.units import LENGTH, Units
from ..ranks import Rank, by_share, ranked
from ..words import counted, listing, quoted
from ._sampling_error import judge_size
from ._statistics import Statistics
from .plan import Plan
from .results import Ensemble, EnsembleRecord

_DOUBTS = {
    "cut_back": tr("wells or other withdrawals were cut back where cells ran dry"),
    "odd_heads": tr("heads lay above the top of an unconfined model, or below the bottom of a confined one"),
    "at_edge": tr("a zone met the model's edge, and may reach farther"),
    "unfinished": tr("the flow was so intricate that strips of a zone may be missing"),
    "extended": tr("a zone was longer than its well pumps at its last rate, so the last step's flow was held"),
    "stopped": tr("a zone was longer than its well pumps before it stops or slows, and holds only the run's water"),
    "through_borehole": tr("a zone took in water that comes through another well's borehole"),
    "fixed_head": tr("a well drew straight from a fixed head, which adds nothing to its zone"),
    "graded": tr("a zone lay over graded cells in oblique anisotropy, so a few per cent of it may be missing"),
    "crowded": tr("a zone lay among several stronger wells, so a few per cent of it may be missing"),
    "stronger_well": tr(
        "a much stronger well off its cell's centre may have turned a zone aside by 2 % of its width or more. Use "
        "`refine` at that well"
    ),
    "unbalanced": tr("the solute's balance error was above 1 %"),
}


def summarise(plan: Plan, statistics: Statistics, log: Messages) -> EnsembleRecord:
    count, history = statistics.succeeded, statistics.history()
    verdict, zones = judge_size(history[-1]), statistics.zones.probable_zones(count)
    _describe_realisations(plan, statistics, log)
    if plan.variation.posterior and math.isfinite(rmse := statistics.mean_rmse()):
        _describe_misfit(plan.variation.posterior, rmse, plan.model.units, log)
    (log.note if verdict.large_enough else log.warn)(verdict.text)
    repeat_flow_warnings(plan.flow_warnings, log)
    if zones or plan.plume is not None:
        tell_of_assumed_porosity(plan.model, log)
    if empty := [f"'{zone.well}' ({zone.name}, {zone.percent} %)" for zone in zones if not zone.area]:
        log.note(tr("No place lies in these zones that often, so they are empty: {names}.", names=listing(empty)))
    zone_probability, zone_grid = statistics.zones.probability(count)
    exceedance, ever_exceeded = statistics.exceedance()
    ensemble = Ensemble(
        statistics.heads.mean(), statistics.heads.spread(), zones, zone_probability, zone_grid, exceedance,
        ever_exceeded, count, statistics.failed, verdict.large_enough, tuple(log.notes), tuple(log.warnings),
    )  # fmt: skip
    failures = tuple(statistics.first_failures)
    return EnsembleRecord(ensemble, verdict.text, history, failures, statistics.zones.base_areas)


def _describe_realisations(plan: Plan, statistics: Statistics, log: Log) -> None:
    done, failed = statistics.succeeded, statistics.failed
    if failed:
        number, cause = statistics.first_failures[0]
        text = tr(
            "{failed:,} of {total:,} realisations failed, and the results are those of the other {done:,}. "
            "Failures are often the extremes, so the spread may be too small. Realisation {number}: {cause}",
            failed=failed,
            total=done + failed,
            done=done,
            number=number,
            cause=cause,
        )
        log.warn(by_share(text, failed / (done + failed), serious_from=0.05))
    for doubt, count in statistics.doubts.items():
        text = tr("In {count:,} of {done:,} realisations, {doubt}.", count=count, done=done, doubt=_DOUBTS[doubt])
        log.warn(ranked(text, Rank.DOUBT, count / done))
    if statistics.idle_wells and not plan.well_names:
        log.warn(
            tr(
                "These wells take no water out of the model as it stands, and get no zone: {names}.",
                names=quoted(statistics.idle_wells),
            )
        )
    if cells := statistics.heads.sometimes_dry():
        log.note(
            tr(
                "{cells} fell dry in some realisations. Their heads are those of the others, or nodata if they were "
                "dry in most.",
                cells=counted(cells, "cell"),
            )
        )


def _describe_misfit(posterior: Posterior, rmse: float, units: Units, log: Log) -> None:
    data = posterior.measurements
    fitted = data.rmse(data.values + posterior.misfits * data.errors)
    mean, best = (LENGTH.show(float(f"{value:.3g}"), units) for value in (rmse, fitted))
    text = tr(
        "The realisations miss the measured heads by {mean} on average, and the calibrated model by {best}.",
        mean=mean,
        best=best,
    )
    if rmse > 3 * max(fitted, float(np.median(data.errors[data.of_heads]))):
        log.warn(text + " " + tr("So they spread more widely than the data allow."))
    else:
        log.note(text)
