"""Reads what an ensemble varies, and what it asks of each realisation."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core import InputError, Model, SolvedModel
from ...core.calibration.groups import ParameterValues, name_of
from ...core.calibration.pilots import SECTION_FLATNESS
from ...core.calibration.ranges import FactorRange, factor_ranges
from ...core.ensemble.plan import Plan, Range
from ...core.language import tr
from ...core.model.calibrated import Group, Posterior
from ...core.words import counted, listing, quoted
from ...core.zones.zone import ZoneRule, travel_days
from ..framework.run import Run
from ..transport.solutes import read_solute_problem
from ..wells.rules import read_well_names
from .range_table import read_ranges

FACTORS = {"k": "K_FACTOR", "recharge": "RECHARGE_FACTOR", "porosity": "POROSITY_FACTOR"}

_VARIABLE = ("k", "kv", "recharge", "river_cond", "ss", "sy", "porosity", "pumping")


def read_plan(run: Run, solved: SolvedModel, rules: list[ZoneRule]) -> Plan:
    model = solved.model
    plan = Plan(
        model, run.count("SEED", 0), _ranges(run, model), _posterior(run, solved), **_field(run, model),
        days=tuple(travel_days(rules)), wells=tuple(read_well_names(run)), **_plume(run, solved),
    )  # fmt: skip
    _check_plan(run, plan)
    return plan


def _ranges(run: Run, model: Model) -> tuple[Range, ...]:
    def groups(elements: ParameterValues, zone: str) -> list[Group]:
        whole = [Group(elements.parameter, "all")]
        return elements.divided("zones") + elements.by_layer() + whole if zone else whole

    found: list[Range] = []
    table = read_ranges(run, "RANGES", model.units, _VARIABLE, drawn=True)
    with table.naming_rows():
        for limit in factor_ranges(model, "ranges", table.ranges, _VARIABLE, groups):
            if any(one.group == limit.group for one in found):
                raise limit.fault(
                    "zone", tr(", which has a range of {parameter} already. Keep one", parameter=limit.group.parameter)
                )
            found.append(_range(run, limit))
    for parameter, name in FACTORS.items():
        if (factor := run.number(name, least=1) or 1.0) > 1:
            elements, group = ParameterValues(model, parameter), Group(parameter, "all")
            if not len(elements.members(group)):
                raise InputError(
                    tr("{name} is given, but MODEL has no {parameter}. Leave it empty.", name=name, parameter=parameter)
                )
            if math.log(factor) > elements.largest_log_factor(group):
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


def _range(run: Run, limit: FactorRange) -> Range:
    group, low, high = limit.group, limit.low, limit.high
    if math.isnan(low + high):
        raise limit.fault("low" if math.isnan(low) else "high", tr(". A range needs both ends"))
    if not low * (1 - 1e-9) <= 1 <= high * (1 + 1e-9):
        run.warn(
            tr(
                "{layer}: the model's own {parameter} is outside its range. Check the unit.",
                layer="`ranges`",
                parameter=name_of(group),
            )
        )
    return Range(group, low, high, limit.given.distribution)


def _warn_of_overlaps(run: Run, model: Model, ranges: list[Range]) -> None:
    for parameter in dict.fromkeys(one.group.parameter for one in ranges):
        elements = ParameterValues(model, parameter)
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


def _plume(run: Run, solved: SolvedModel) -> dict[str, Any]:
    if (threshold := run.number("THRESHOLD", above=0)) is not None:
        return {"solute": read_solute_problem(run, solved), "threshold": threshold}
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
