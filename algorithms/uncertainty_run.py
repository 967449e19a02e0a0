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
from ..core._limits import check_size
from ..core._units import LENGTH
from ..core._words import counted, listing
from .layers.ensemble_results import EnsembleResults
from .layers.limits import read_limits
from .layers.rules import Rule, read_rules, read_well_names, travel_days
from .layers.solutes import SoluteReader
from .run import Run
from .uncertainty import FACTORS
from .worker import Worker

_VARIABLE = ("k", "kv", "recharge", "river_cond", "ss", "sy", "porosity", "pumping")
_MOST_REALISATIONS = 100_000
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}")
_FLAGS = {
    "cut_back": "wells or other withdrawals were cut back where cells ran dry",
    "odd_heads": "heads lay above the top of an unconfined model, or below the bottom of a confined one",
    "at_edge": "a zone met the model's edge, and may reach farther",
    "unfinished": "the flow was so intricate that strips of a zone may be missing",
    "extended": "a zone was longer than its well pumps in the run, so the last step's flow was held",
    "unbalanced": "the solute's balance error was above 1 %",
}


def run_uncertainty(run: Run, worker: Worker) -> None:
    outputs = run.outputs
    outputs.reserve()
    solved, count, scheduler = read_model(run.file("MODEL")), run.count("REALISATIONS", 2), run.text("SCHEDULER")
    model = solved.model
    if count > _MOST_REALISATIONS:
        raise InputError(f"REALISATIONS is {count:,}; the limit is {_MOST_REALISATIONS:,}.")
    if scheduler and not _ADDRESS.fullmatch(scheduler):
        raise InputError(f"SCHEDULER is '{scheduler}'. Write it as tcp://host:8786, or leave it empty.")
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
    run.progress(3, f"Running {counted(count, 'realisation')}")
    found = worker.call(
        "ensemble", (3, 92), plan=plan, rings=[rule[1:] for rule in rules], count=count,
        processes=run.count("PROCESSES", 0), scheduler=scheduler,
    )  # fmt: skip
    worker.close()
    run.progress(92, "Writing the results")
    results = EnsembleResults(run, model, rules, found)
    _tell(run, plan, results, found)
    results.write()
    if outputs.wanted("REPORT"):
        from .reports.uncertainty import write_uncertainty_report

        write_uncertainty_report(run, solved, plan, results, found)


def _rules(run: Run, solved: SolvedModel) -> list[Rule]:
    """None, if no zones are asked for or can be drawn."""
    if not (run.outputs.wanted("ZONES") or run.outputs.wanted("PROBABILITY")):
        return []
    budget = solved.flow.budget
    if (
        solved.model.grid.section
        or "wells" not in budget.terms
        or not budget.outflow[:, budget.terms.index("wells")].any()
    ):
        run.warn("MODEL has no pumping well in plan view, so ZONES and PROBABILITY are not written.")
        return []
    if not travel_days(rules := read_rules(run)):
        raise InputError("The rules have only fixed radii, which are not uncertain. Add TRAVEL_TIMES.")
    return rules


def _ranges(run: Run, model: Model) -> tuple[Range, ...]:
    def groups(elements: Elements, zone: str) -> list[Group]:
        whole = [Group(elements.parameter, "all")]
        return elements.divided("zones") + elements.by_layer() + whole if zone else whole

    found: list[Range] = []
    table, limits = read_limits(run, "RANGES", model, _VARIABLE, groups)
    for group, low, high, row in limits:
        if table is None:
            break
        if math.isnan(low + high):
            raise table.fault(row, "low" if math.isnan(low) else "high", ". A range needs both ends")
        if (distribution := re.sub(r"[- _]", "", table.texts("distribution")[row].casefold())) not in (
            "",
            *DISTRIBUTIONS,
        ):
            raise table.fault(row, "distribution", f". It must be one of: {', '.join(DISTRIBUTIONS)}")
        if any(one.group == group for one in found):
            raise table.fault(row, "zone", f", which has a range of {group.parameter} already. Keep one")
        if not low * (1 - 1e-9) <= 1 <= high * (1 + 1e-9):
            run.warn(
                f"{table.label}: the model's own {group.parameter} of '{group.name}' is outside its range. "
                "Check the unit."
            )
        found.append(Range(group, low, high, distribution or DISTRIBUTIONS[0]))
    for parameter, name in FACTORS.items():
        if (factor := run.number(name, least=1) or 1.0) > 1:
            elements, group = Elements(model, parameter), Group(parameter, "all")
            if not len(elements.members(group)):
                raise InputError(f"{name} is given, but MODEL has no {parameter}. Leave it empty.")
            if math.log(factor) > elements.most(group):
                raise InputError(f"{name} is {factor:g}, which takes {parameter} above 1. Use a smaller factor.")
            found.append(Range(group, 1 / factor, factor))
    return tuple(found)


def _posterior(run: Run, solved: SolvedModel) -> Posterior | None:
    posterior = solved._posterior if run.flag("USE_CALIBRATION") else None
    if posterior is not None:
        run.note(
            f"The {counted(len(posterior.root), 'calibrated parameter')} vary by the fit's covariance. A realisation "
            "that strays from the measurements is fitted to them again."
        )
        if vague := [
            f"{one.parameter} of '{one.name}'"
            for one, unknown in zip(posterior.groups, posterior.undetermined)
            if unknown
        ]:
            run.warn(
                f"The calibration left these undetermined, so they are taken to lie within a factor of about 10, "
                f"and within their bounds: {listing(vague)}."
            )
    return posterior


def _field(run: Run, model: Model) -> dict[str, Any]:
    grid, spread, length = model.grid, run.number("K_SPREAD", least=0), run.number("CORRELATION_LENGTH", above=0)
    if not spread:
        if length:
            raise InputError("CORRELATION_LENGTH is that of a random K field. Give K_SPREAD too, or leave it empty.")
        return {}
    if spread > 3:
        raise InputError(f"K_SPREAD is {spread:g}. It is in powers of ten, and must be 3 or less.")
    if not length:
        length = max(grid.east - grid.west, grid.north - grid.south) / 20
        run.warn(f"CORRELATION_LENGTH is not given, so it is {length:.4g}. Set it to the size of the aquifer's lenses.")
    if length < 2 * grid.cell_width:
        run.warn(f"CORRELATION_LENGTH is {length:.4g}, under two cells, so the grid does not resolve the random field.")
    if grid.section:
        run.note(f"In a section the vertical correlation length is {SECTION_FLATNESS:g} times smaller.")
    return {"k_spread": spread * math.log(10), "length": length}


def _plume(run: Run) -> dict[str, Any]:
    if (threshold := run.number("THRESHOLD", above=0)) is not None:
        return {"solute": SoluteReader(run).plain_solute(), "threshold": threshold}
    if asked := [name for name in ("EXCEEDANCE", "EVER_EXCEEDED", "SOURCES") if run.given(name)]:
        raise InputError(f"{asked[0]} needs a THRESHOLD.")
    return {}


def _check_plan(run: Run, plan: Plan) -> None:
    if not (plan.ranges or plan.posterior or plan.k_spread):
        raise InputError(
            "Nothing is uncertain, so every realisation would be the same. Give K_FACTOR or another factor, K_SPREAD "
            "or RANGES, or a calibrated MODEL."
        )
    varied = [one.group.parameter for one in plan.ranges]
    if (plan.days or plan.solute) and "porosity" not in varied:
        run.warn("The porosity is taken as certain, though travel times go with it. Give a POROSITY_FACTOR.")
    fitted = {group.parameter for group in plan.posterior.groups} if plan.posterior else set()
    if twice := [name for name in varied if name in fitted]:
        run.warn(
            f"These have a range, but were calibrated too, and refitting undoes much of it: {listing(twice)}. "
            "Untick USE_CALIBRATION to use the ranges alone."
        )
    if plan.model.kv is not None and plan.model.shape[0] > 1 and (plan.k_spread or "k" in varied):
        run.note("KV is held as K changes.")


def _tell(run: Run, plan: Plan, results: EnsembleResults, found: dict[str, Any]) -> None:
    done, failed, units = found["done"], found["failed"], plan.model.units
    if failed:
        run.warn(
            f"{failed:,} of {done + failed:,} realisations failed, and the results are those of the other {done:,}. "
            f"Failures are often the extremes, so the spread may be too small. Realisation {found['failures'][0][0]}: "
            f"{found['failures'][0][1]}"
        )
    for flag, count in found["flags"].items():
        run.warn(f"In {count:,} of {done:,} realisations, {_FLAGS[flag]}.")
    if found["sometimes_dry"]:
        run.note(
            f"{counted(found['sometimes_dry'], 'cell')} fell dry in some realisations. Their heads are those of the "
            "others, or nodata if they were dry in most."
        )
    if plan.posterior and np.isfinite(found["rmse"]):
        data = plan.posterior.measurements
        fitted = data.rmse(data.values + plan.posterior.misfits * data.errors)
        mean, best = (LENGTH.show(float(f"{value:.3g}"), units) for value in (found["rmse"], fitted))
        text = f"The realisations miss the measured heads by {mean} on average, and the calibrated model by {best}."
        if found["rmse"] > 3 * max(fitted, np.median(data.errors[data.of_heads])):
            run.warn(f"{text} So they spread more widely than the data allow.")
        else:
            run.note(text)
    (run.note if results.needed <= done else run.warn)(results.verdict())
