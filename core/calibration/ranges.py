"""The lowest and highest values of parameters: a calibration's bounds, or an ensemble's ranges."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

from ..errors import InputError
from ..language import tr
from ..model.calibrated import Group
from ..model.flow_model import Model
from ..words import quoted
from .groups import Parameter, ParameterValues, why_idle

Distribution = Literal["loguniform", "uniform", "lognormal"]


@dataclass(frozen=True)
class ParameterRange:
    """The values that a parameter may take: its bounds in `calibrate`, or its range in an ensemble.

    `parameter` is "k", "kv" or "recharge" in m/d, "ss" in 1/m, "sy", "porosity", "pumping" in m³/d, or "river_cond",
    "stream_cond" or "lake_cond", a bed's conductance in m²/d for each unit of its length or area, in the model's length
    unit. `zone` names a zone, a layer or a feature; with none the range holds for the whole model. Where the values
    vary, `low` and `high` are those of their mean by area, geometric for K, and one factor scales them all (Hill and
    Tiedeman, 2007).

    Bounds may leave one end open, and equal ones hold the value. An ensemble needs both ends, and draws from the
    `distribution`. A "lognormal" one lies between them 95 times in 100.

    >>> gravel = ParameterRange("k", 20, 200, zone="Gravel")
    """

    parameter: Parameter
    low: float | None = None
    high: float | None = None
    zone: str = ""
    distribution: Distribution = "loguniform"


class RangeError(InputError):
    """A fault in one field of one range. It keeps its parts, so that a caller can point to its own source."""

    def __init__(self, argument: str, row: int, given: ParameterRange, field: str, problem: str) -> None:
        self.row, self.field, self.problem = row, field, problem
        value, term = getattr(given, field), f"`ParameterRange.{field}`"
        found = tr("{field} is {value}", field=term, value=repr(value))
        found = tr("{field} is empty", field=term) if value in (None, "") else found
        super().__init__(f"`{argument}`[{row}]: {found}{problem}.")


@dataclass(frozen=True)
class FactorRange:
    """A range as factors on a group's typical value, with NaN for an open end. It was `given` in a `row`."""

    group: Group
    low: float
    high: float
    given: ParameterRange
    argument: str
    row: int

    def fault(self, field: str, problem: str) -> RangeError:
        """`problem` goes on from "low is 5", with its own punctuation first."""
        return RangeError(self.argument, self.row, self.given, field, problem)


def factor_ranges(
    model: Model, argument: str, ranges: Iterable[ParameterRange], parameters: Sequence[str],
    groups: Callable[[ParameterValues, str], list[Group]],
) -> list[FactorRange]:  # fmt: skip
    """`groups` gives those that a range's zone may name, or for no zone those that the range stands for."""
    values: dict[str, ParameterValues] = {}
    found = []
    for row, given in enumerate([ranges] if isinstance(ranges, ParameterRange) else ranges):
        if not isinstance(given, ParameterRange):
            raise InputError(f"`{argument}` holds {given!r}, but it needs a ParameterRange.")  # english
        if fault := _fault_in(given, model, parameters):
            raise RangeError(argument, row, given, *fault)
        if given.parameter not in values:
            values[given.parameter] = ParameterValues(model, given.parameter)
        own = values[given.parameter]
        known = [group for group in groups(own, given.zone) if len(own.members(group))]
        if not (chosen := _named(known, given.zone)):
            names = quoted(group.name for group in known) or tr("none")
            problem = tr(
                ". The parts of the model that have a {parameter} are: {names}", parameter=own.parameter, names=names
            )
            raise RangeError(argument, row, given, "zone", problem)
        found += [_as_factors(own, group, argument, row, given) for group in chosen]
    return found


def _fault_in(given: ParameterRange, model: Model, parameters: Sequence[str]) -> tuple[str, str] | None:
    """The field at fault, and the problem."""
    for end, value in (("low", given.low), ("high", given.high)):
        if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
            return end, tr(", which is not a finite number")
    if given.low is not None and given.high is not None and given.low > given.high:
        return "low", tr(", which is above high")
    if given.parameter not in parameters:
        return "parameter", tr(". It must be one of: {choices}", choices=", ".join(parameters))
    if given.distribution not in get_args(Distribution):
        return "distribution", tr(". It must be one of: {choices}", choices=", ".join(get_args(Distribution)))
    if why := why_idle(given.parameter, model):
        return "parameter", tr(", but {why}. Remove the row", why=why)
    return None


def _named(groups: list[Group], zone: str) -> list[Group]:
    if zone == "":
        return groups
    exact = [group for group in groups if group.name == zone]
    return (exact or [group for group in groups if group.name.casefold() == str(zone).casefold()])[:1]


def _as_factors(values: ParameterValues, group: Group, argument: str, row: int, given: ParameterRange) -> FactorRange:
    if not (typical := values.typical(group)):
        problem = tr(", which follows a series in '{zone}', or sums to zero", zone=group.name)
        raise RangeError(argument, row, given, "parameter", problem)
    factors = [math.nan if end is None else end / typical for end in (given.low, given.high)]
    for end, factor in zip(("low", "high"), factors):
        if factor <= 0:
            problem = tr(". It must not be zero, and must have the sign of the model's value")
            raise RangeError(argument, row, given, end, problem)
        if math.log(factor) > values.largest_log_factor(group) + 1e-9:
            problem = tr(", which takes {parameter} above 1. It is a fraction, not per cent", parameter=given.parameter)
            raise RangeError(argument, row, given, end, problem)
    low, high = factors if typical > 0 else factors[::-1]
    return FactorRange(group, low, high, given, argument, row)
