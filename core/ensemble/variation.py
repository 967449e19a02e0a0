"""What an ensemble varies: parameters within ranges, a random field of K, and a calibration's uncertainty."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np

from ..calibration._kriging import SECTION_FLATNESS, stretch
from ..calibration.groups import Parameter, ParameterValues, name_of
from ..calibration.ranges import Distribution, FactorRange, ParameterRange, factor_ranges
from ..errors import InputError
from ..io.model_file import SolvedModel
from ..language import tr
from ..log import Log
from ..model.calibrated import Group, Posterior
from ..model.flow_model import Model
from ..model.grid import Grid, has_equal_cells
from ..ranks import serious
from ..words import counted, listing, quoted
from ._checks import at_least

VARIABLE: tuple[Parameter, ...] = get_args(Parameter)


@dataclass(frozen=True)
class RandomFactor:
    """A factor on a group's values, from `low` to `high`. A lognormal one lies between them 95 times in 100."""

    group: Group
    low: float
    high: float
    distribution: Distribution = "loguniform"


@dataclass(frozen=True)
class Heterogeneity:
    """A random field of log10 K: its standard deviation, and its correlation length in map units."""

    spread: float
    correlation_length: float


@dataclass(frozen=True, eq=False)
class Variation:
    factors: tuple[RandomFactor, ...] = ()
    posterior: Posterior | None = None
    heterogeneity: Heterogeneity | None = None


def variation_of(
    solved: SolvedModel, log: Log, *, ranges: Iterable[ParameterRange], factors: Mapping[Parameter, float | None],
    k_spread: float | None, correlation_length: float | None, use_calibration: bool,
) -> Variation:  # fmt: skip
    """From the arguments of `run_ensemble`. `factors` holds those such as `k_factor`, by their parameter."""
    model = solved.model
    drawn = _from_ranges(model, ranges, log) + _from_factors(model, factors)
    _warn_of_overlaps(model, drawn, log)
    posterior = solved._posterior if use_calibration else None
    if posterior is not None:
        describe_posterior(posterior, log)
    return Variation(tuple(drawn), posterior, _heterogeneity(model.grid, k_spread, correlation_length, log))


def check_variation(model: Model, variation: Variation, log: Log, *, travel_times: bool) -> None:
    """Says what is taken as certain though the results go with it. Zones and plumes depend on `travel_times`."""
    if not (variation.factors or variation.posterior or variation.heterogeneity):
        raise InputError(
            tr(
                "Nothing is uncertain, so every realisation would be the same. Give `k_factor` or another factor, "
                "`k_spread` or `ranges`, or a calibrated `model`."
            )
        )
    varied = [one.group.parameter for one in variation.factors]
    if travel_times and "porosity" not in varied:
        log.warn(tr("The porosity is taken as certain, though travel times go with it. Give a `porosity_factor`."))
    fitted = {group.parameter for group in variation.posterior.groups} if variation.posterior else set()
    if twice := [name for name in varied if name in fitted]:
        log.warn(
            tr(
                "These have a range, but were calibrated too, and refitting undoes much of it: {names}. Turn off "
                "`use_calibration` to use the ranges alone.",
                names=listing(twice),
            )
        )
    if "k" in fitted and "recharge" not in (*fitted, *varied) and np.any(model.recharge > 0):
        text = tr(
            "The recharge is taken as certain, though the calibrated K goes with it, so the spread may be far too "
            "small. Give a `recharge_factor`, or calibrate the recharge too."
        )
        log.warn(serious(text))
    own_kv = model.kv is not None or "kv" in varied
    if own_kv and model.shape[0] > 1 and (variation.heterogeneity or "k" in varied):
        log.note(tr("`kv` is held as K changes."))


def _groups_to_name(values: ParameterValues, zone: str) -> list[Group]:
    whole = [Group(values.parameter, "all")]
    return values.divided("zones") + values.by_layer() + whole if zone else whole


def _from_ranges(model: Model, ranges: Iterable[ParameterRange], log: Log) -> list[RandomFactor]:
    found: list[RandomFactor] = []
    for given in factor_ranges(model, "ranges", ranges, VARIABLE, _groups_to_name):
        if any(one.group == given.group for one in found):
            raise given.fault(
                "zone", tr(", which has a range of {parameter} already. Keep one", parameter=given.group.parameter)
            )
        found.append(_from_range(given, log))
    return found


def _from_range(given: FactorRange, log: Log) -> RandomFactor:
    if math.isnan(given.low + given.high):
        raise given.fault("low" if math.isnan(given.low) else "high", tr(". A range needs both ends"))
    if not given.low * (1 - 1e-9) <= 1 <= given.high * (1 + 1e-9):
        text = tr(
            "{layer}: the model's own {parameter} is outside its range. Check the unit.",
            layer="`ranges`",
            parameter=name_of(given.group),
        )
        log.warn(serious(text))
    return RandomFactor(given.group, given.low, given.high, given.given.distribution)


def _from_factors(model: Model, factors: Mapping[Parameter, float | None]) -> list[RandomFactor]:
    found = []
    for parameter, given in factors.items():
        name = f"`{parameter}_factor`"
        if given is None or (factor := at_least(name, given, 1)) == 1:
            continue
        values, group = ParameterValues(model, parameter), Group(parameter, "all")
        if not len(values.members(group)):
            raise InputError(
                tr("{name} is given, but `solved` has no {parameter}. Leave it out.", name=name, parameter=parameter)
            )
        if math.log(factor) > values.largest_log_factor(group):
            raise InputError(
                tr(
                    "{name} is {factor:g}, which takes {parameter} above 1. Use a smaller factor.",
                    name=name,
                    factor=factor,
                    parameter=parameter,
                )
            )
        found.append(RandomFactor(group, 1 / factor, factor))
    return found


def _warn_of_overlaps(model: Model, factors: list[RandomFactor], log: Log) -> None:
    for parameter in dict.fromkeys(one.group.parameter for one in factors):
        values = ParameterValues(model, parameter)
        members = [(one.group.name, values.members(one.group)) for one in factors if one.group.parameter == parameter]
        counts = np.bincount(np.concatenate([own for _, own in members]))
        if shared := [name for name, own in members if counts[own].max() > 1]:
            log.warn(
                tr(
                    "More than one range or factor acts on {parameter} in {names}. They multiply, so it goes beyond "
                    "each of them.",
                    parameter=parameter,
                    names=quoted(shared),
                )
            )


def describe_posterior(posterior: Posterior, log: Log) -> None:
    log.note(
        tr(
            "The {parameters} vary by the fit's covariance. A realisation that strays from the measurements is "
            "fitted to them again.",
            parameters=counted(len(posterior.root), "calibrated parameter"),
        )
    )
    if posterior.inheritance is not None:
        log.note(tr(
            "The measurements belong to the calibrated model, so that is what is fitted. Its factors then act on the "
            "scenario, but not on the features and zones that this gave, which are taken as certain."
        ))  # fmt: skip
    if vague := [name_of(one) for one, unknown in zip(posterior.groups, posterior.undetermined) if unknown]:
        log.warn(
            tr(
                "The calibration left these undetermined, so they are taken to lie within a factor of about 10, "
                "and within their bounds: {names}.",
                names=listing(vague),
            )
        )


def _heterogeneity(grid: Grid, spread: float | None, length: float | None, log: Log) -> Heterogeneity | None:
    spread = 0.0 if spread is None else at_least("`k_spread`", spread, 0)
    length = 0.0 if length is None else at_least("`correlation_length`", length, 0)
    if not spread:
        if length:
            raise InputError(tr("`correlation_length` is that of a random K field. Give `k_spread` too, or neither."))
        return None
    if spread > 3:
        raise InputError(tr("`k_spread` is {spread:g}. It is in powers of ten, and must be 3 or less.", spread=spread))
    if not length:
        length = max(grid.east - grid.west, grid.north - grid.south) / 20
        log.warn(
            tr(
                "`correlation_length` is not given, so it is {length:.4g}. Set it to the size of the aquifer's lenses.",
                length=length,
            )
        )
    if not has_equal_cells(grid):
        if length < 2 * max(stretch(grid) * (grid.cell_width, grid.cell_height)):
            log.warn(
                tr(
                    "`correlation_length` is {length:.4g}, under two of the largest cells, so only the smaller cells "
                    "can resolve the random field.",
                    length=length,
                )
            )
    elif length < 2 * grid.cell_width:
        log.warn(
            tr(
                "`correlation_length` is {length:.4g}, under two cells, so the grid does not resolve the random field.",
                length=length,
            )
        )
    if grid.section:
        log.note(tr("In a section the vertical correlation length is {ratio:g} times smaller.", ratio=SECTION_FLATNESS))
    return Heterogeneity(spread, length)
