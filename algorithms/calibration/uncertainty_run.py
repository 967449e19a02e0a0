"""The steps of an ensemble's run: run it, and say how far to trust it."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...core import InputError, SolvedModel, read_model
from ...core.ensemble.plan import Plan
from ...core.jobs.ensemble import ensemble
from ...core.language import tr
from ...core.model.flow_model import band_layers
from ...core.model.limits import check_size
from ...core.model.units import LENGTH
from ...core.words import counted, quoted
from ...core.zones.zone import ZoneRule, travel_days
from ..framework.run import Run
from ..wells.rules import read_rules
from ..worker.client import Worker
from .uncertainty_plan import read_plan
from .uncertainty_results import EnsembleResults

_MOST_REALISATIONS = 100_000
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}")
_FLAGS = {
    "cut_back": tr("wells or other withdrawals were cut back where cells ran dry"),
    "odd_heads": tr("heads lay above the top of an unconfined model, or below the bottom of a confined one"),
    "at_edge": tr("a zone met the model's edge, and may reach farther"),
    "unfinished": tr("the flow was so intricate that strips of a zone may be missing"),
    "extended": tr("a zone was longer than its well pumps in the run, so the last step's flow was held"),
    "stopped": tr("a zone was longer than its well pumps before it stops, so it holds only the water taken in the run"),
    "unbalanced": tr("the solute's balance error was above 1 %"),
}


def run_uncertainty(run: Run, worker: Worker) -> None:
    outputs = run.outputs
    solved, count, scheduler = read_model(run.file("MODEL")), run.count("REALISATIONS", 2), run.text("SCHEDULER")
    model = solved.model
    if count > _MOST_REALISATIONS:
        raise InputError(
            tr("REALISATIONS is {count:,}; the limit is {limit:,}.", count=count, limit=_MOST_REALISATIONS)
        )
    if scheduler and not _ADDRESS.fullmatch(scheduler):
        raise InputError(
            tr("SCHEDULER is '{scheduler}'. Write it as tcp://host:8786, or leave it empty.", scheduler=scheduler)
        )
    check_size(model.grid, len(band_layers(model)), heavier=3)
    rules = _rules(run, solved)
    plan = read_plan(run, solved, rules)
    outputs.protect_inputs()
    if not scheduler:
        worker.warn_if_uncompiled()
    run.progress(3, tr("Running {realisations}", realisations=counted(count, "realisation")))
    found = worker.call(
        ensemble, (3, 92), plan=plan, rings=[(rule.days, rule.radius) for rule in rules], count=count,
        processes=run.count("PROCESSES", 0), scheduler=scheduler,
    )  # fmt: skip
    worker.close()
    run.progress(92, tr("Writing the results"))
    results = EnsembleResults(run, model, rules, found)
    _tell(run, plan, results, found)
    for warning in solved.flow.warnings:
        run.warn(tr("From the flow run: {warning}", warning=warning))
    results.write()
    if outputs.wanted("REPORT"):
        from .uncertainty_report import write_uncertainty_report

        write_uncertainty_report(run, solved, plan, results, found)


def _rules(run: Run, solved: SolvedModel) -> list[ZoneRule]:
    """None, if no zones are asked for or can be drawn."""
    if not (run.outputs.wanted("ZONES") or run.outputs.wanted("PROBABILITY")):
        return []
    budget = solved.flow.budget
    pumps = "wells" in budget.terms and budget.outflow[:, budget.terms.index("wells")].any()
    if solved.model.grid.section or not pumps:
        run.warn(tr("MODEL has no pumping well in plan view, so ZONES and PROBABILITY are not written."))
        return []
    if not travel_days(rules := read_rules(run)):
        raise InputError(tr("The rules have only fixed radii, which are not uncertain. Add TRAVEL_TIMES."))
    return rules


def _tell(run: Run, plan: Plan, results: EnsembleResults, found: dict[str, Any]) -> None:
    done, failed, units = found["done"], found["failed"], plan.model.units
    if failed:
        number, cause = found["failures"][0]
        run.warn(
            tr(
                "{failed:,} of {total:,} realisations failed, and the results are those of the other {done:,}. "
                "Failures are often the extremes, so the spread may be too small. Realisation {number}: {cause}",
                failed=failed,
                total=done + failed,
                done=done,
                number=number,
                cause=cause,
            )
        )
    for flag, count in found["flags"].items():
        run.warn(tr("In {count:,} of {done:,} realisations, {doubt}.", count=count, done=done, doubt=_FLAGS[flag]))
    if found["idle"] and not plan.wells:
        run.warn(
            tr(
                "These wells take no water out of the model as it stands, and get no zone: {names}.",
                names=quoted(found["idle"]),
            )
        )
    if found["sometimes_dry"]:
        run.note(
            tr(
                "{cells} fell dry in some realisations. Their heads are those of the others, or nodata if they were "
                "dry in most.",
                cells=counted(found["sometimes_dry"], "cell"),
            )
        )
    if plan.posterior and np.isfinite(found["rmse"]):
        data = plan.posterior.measurements
        fitted = data.rmse(data.values + plan.posterior.misfits * data.errors)
        mean, best = (LENGTH.show(float(f"{value:.3g}"), units) for value in (found["rmse"], fitted))
        text = tr(
            "The realisations miss the measured heads by {mean} on average, and the calibrated model by {best}.",
            mean=mean,
            best=best,
        )
        if found["rmse"] > 3 * max(fitted, np.median(data.errors[data.of_heads])):
            run.warn(text + " " + tr("So they spread more widely than the data allow."))
        else:
            run.note(text)
    (run.note if results.needed <= done else run.warn)(results.verdict())
