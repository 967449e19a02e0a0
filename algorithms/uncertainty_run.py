"""The steps of an ensemble's run: say what varies, run it, and say how far to trust it."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from ..core import InputError, Model, SolvedModel, read_model
from ..core._calibration.groups import Elements
from ..core._calibration.pilots import SECTION_FLATNESS
from ..core._calibration.terms import Group, Posterior
from ..core._ensemble.plan import DISTRIBUTIONS, Plan, Range
from ..core._language import tr
from ..core._limits import check_size
from ..core._units import LENGTH
from ..core._words import counted, listing, quoted
from .layers.ensemble_results import EnsembleResults
from .layers.limits import Limit, name_of, read_limits
from .layers.rules import Rule, read_rules, read_well_names, travel_days
from .layers.solutes import SoluteReader
from .run import Run
from .uncertainty import FACTORS
from .worker import Worker

_VARIABLE = ("k", "kv", "recharge", "river_cond", "ss", "sy", "porosity", "pumping")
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
    outputs.reserve()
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
    check_size(model.grid, 1 if model.grid.section else model.shape[0], heavier=3)
    rules = _rules(run, solved)
    plan = Plan(
        model, run.count("SEED", 0), _ranges(run, model), _posterior(run, solved), **_field(run, model),
        days=tuple(travel_days(rules)), wells=tuple(read_well_names(run)), **_plume(run),
    )  # fmt: skip
    _check_plan(run, plan)
    outputs.protect_inputs()
    if not scheduler:
        worker.warn_if_uncompiled()
    run.progress(3, tr("Running {realisations}", realisations=counted(count, "realisation")))
    found = worker.call(
        "ensemble", (3, 92), plan=plan, rings=[rule[1:] for rule in rules], count=count,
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
        from .reports.uncertainty import write_uncertainty_report

        write_uncertainty_report(run, solved, plan, results, found)


def _rules(run: Run, solved: SolvedModel) -> list[Rule]:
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


def _ranges(run: Run, model: Model) -> tuple[Range, ...]:
    def groups(elements: Elements, zone: str) -> list[Group]:
        whole = [Group(elements.parameter, "all")]
        return elements.divided("zones") + elements.by_layer() + whole if zone else whole

    found: list[Range] = []
    for limit in read_limits(run, "RANGES", model, _VARIABLE, groups):
        if any(one.group == limit.group for one in found):
            raise limit.fault(
                "zone", tr(", which has a range of {parameter} already. Keep one", parameter=limit.group.parameter)
            )
        found.append(_range(run, limit))
    for parameter, name in FACTORS.items():
        if (factor := run.number(name, least=1) or 1.0) > 1:
            elements, group = Elements(model, parameter), Group(parameter, "all")
            if not len(elements.members(group)):
                raise InputError(
                    tr("{name} is given, but MODEL has no {parameter}. Leave it empty.", name=name, parameter=parameter)
                )
            if math.log(factor) > elements.most(group):
                raise InputError(
                    tr(
                        "{name} is {factor:g}, which takes {parameter} above 1. Use a smaller factor.",
                        name=name,
                        factor=factor,
                        parameter=parameter,
                    )
                )
            found.append(Range(group, 1 / factor, factor))
    _warn_of_overlaps(run, model, found)
    return tuple(found)


def _range(run: Run, limit: Limit) -> Range:
    group, low, high, table, row = limit
    if math.isnan(low + high):
        raise limit.fault("low" if math.isnan(low) else "high", tr(". A range needs both ends"))
    distribution = re.sub(r"[- _]", "", table.texts("distribution")[row].casefold()) or DISTRIBUTIONS[0]
    if distribution not in DISTRIBUTIONS:
        raise limit.fault("distribution", tr(". It must be one of: {choices}", choices=", ".join(DISTRIBUTIONS)))
    if not low * (1 - 1e-9) <= 1 <= high * (1 + 1e-9):
        run.warn(
            tr(
                "{layer}: the model's own {parameter} is outside its range. Check the unit.",
                layer=table.label,
                parameter=name_of(group),
            )
        )
    return Range(group, low, high, distribution)


def _warn_of_overlaps(run: Run, model: Model, ranges: list[Range]) -> None:
    for parameter in dict.fromkeys(one.group.parameter for one in ranges):
        elements = Elements(model, parameter)
        members = [(one.group.name, elements.members(one.group)) for one in ranges if one.group.parameter == parameter]
        counts = np.bincount(np.concatenate([own for _, own in members]))
        if shared := [name for name, own in members if counts[own].max() > 1]:
            run.warn(
                tr(
                    "More than one range or factor acts on {parameter} in {names}. They multiply, so it goes beyond "
                    "each of them.",
                    parameter=parameter,
                    names=quoted(shared),
                )
            )


def _posterior(run: Run, solved: SolvedModel) -> Posterior | None:
    posterior = solved._posterior if run.flag("USE_CALIBRATION") else None
    if posterior is not None:
        run.note(
            tr(
                "The {parameters} vary by the fit's covariance. A realisation that strays from the measurements is "
                "fitted to them again.",
                parameters=counted(len(posterior.root), "calibrated parameter"),
            )
        )
        groups = zip(posterior.groups, posterior.undetermined)
        if vague := [name_of(one) for one, unknown in groups if unknown]:
            run.warn(
                tr(
                    "The calibration left these undetermined, so they are taken to lie within a factor of about 10, "
                    "and within their bounds: {names}.",
                    names=listing(vague),
                )
            )
    return posterior


def _field(run: Run, model: Model) -> dict[str, Any]:
    grid, spread, length = model.grid, run.number("K_SPREAD", least=0), run.number("CORRELATION_LENGTH", above=0)
    if not spread:
        if length:
            raise InputError(
                tr("CORRELATION_LENGTH is that of a random K field. Give K_SPREAD too, or leave it empty.")
            )
        return {}
    if spread > 3:
        raise InputError(tr("K_SPREAD is {spread:g}. It is in powers of ten, and must be 3 or less.", spread=spread))
    if not length:
        length = max(grid.east - grid.west, grid.north - grid.south) / 20
        run.warn(
            tr(
                "CORRELATION_LENGTH is not given, so it is {length:.4g}. Set it to the size of the aquifer's lenses.",
                length=length,
            )
        )
    if length < 2 * grid.cell_width:
        run.warn(
            tr(
                "CORRELATION_LENGTH is {length:.4g}, under two cells, so the grid does not resolve the random field.",
                length=length,
            )
        )
    if grid.section:
        run.note(tr("In a section the vertical correlation length is {ratio:g} times smaller.", ratio=SECTION_FLATNESS))
    return {"k_spread": spread * math.log(10), "length": length}


def _plume(run: Run) -> dict[str, Any]:
    if (threshold := run.number("THRESHOLD", above=0)) is not None:
        return {"solute": SoluteReader(run).plain_solute(), "threshold": threshold}
    if asked := [name for name in ("EXCEEDANCE", "EVER_EXCEEDED", "SOURCES") if run.given(name)]:
        raise InputError(tr("{name} needs a THRESHOLD.", name=asked[0]))
    return {}


def _check_plan(run: Run, plan: Plan) -> None:
    if not (plan.ranges or plan.posterior or plan.k_spread):
        raise InputError(
            tr(
                "Nothing is uncertain, so every realisation would be the same. Give K_FACTOR or another factor, "
                "K_SPREAD or RANGES, or a calibrated MODEL."
            )
        )
    varied = [one.group.parameter for one in plan.ranges]
    if (plan.days or plan.solute) and "porosity" not in varied:
        run.warn(tr("The porosity is taken as certain, though travel times go with it. Give a POROSITY_FACTOR."))
    fitted = {group.parameter for group in plan.posterior.groups} if plan.posterior else set()
    if twice := [name for name in varied if name in fitted]:
        run.warn(
            tr(
                "These have a range, but were calibrated too, and refitting undoes much of it: {names}. Untick "
                "USE_CALIBRATION to use the ranges alone.",
                names=listing(twice),
            )
        )
    if "k" in fitted and "recharge" not in (*fitted, *varied) and np.any(plan.model.recharge > 0):
        run.warn(
            tr(
                "The recharge is taken as certain, though the calibrated K goes with it, so the spread may be far too "
                "small. Give a RECHARGE_FACTOR, or calibrate the recharge too."
            )
        )
    own_kv = plan.model.kv is not None or "kv" in varied
    if own_kv and plan.model.shape[0] > 1 and (plan.k_spread or "k" in varied):
        run.note(tr("KV is held as K changes."))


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
