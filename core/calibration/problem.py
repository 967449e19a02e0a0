"""Sets a calibration up: the parameters with their bounds and priors, and the measurements that count."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, get_args

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model._given import check_choice
from ..model.calibrated import GaugeSite, Group, PlacedMeasurements, PlacedPilots
from ..model.flow_model import Model, band_layers
from ..model.limits import check_size, physical_memory
from ..model.observations import PlacedPoints
from ..words import counted, listing, quoted
from ._factors import Factors, scaled
from ._gauging import screen_flows, screen_stages
from ._options import positive
from ._screening import UsedReadings, screen_gains, screen_heads
from .groups import CONDUCTANCES, Division, ParameterValues, name_of, why_idle
from .measurements import AllReadings
from .pilot_layout import PilotPoints, place_pilots
from .ranges import ParameterRange, factor_ranges

Estimable = Literal["k", "kv", "recharge", "river_cond", "ss", "sy", "stream_cond", "lake_cond"]
Regularisation = Literal["pilot_points", "all", "none"]

_USUAL_BOUND = math.log(1e4)
_MOST_GROUPS, _MOST_READINGS = 500, 100_000


class KeptLog(Log, Protocol):
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Settings:
    """The choices of `calibrate`."""

    estimate: Sequence[Estimable]
    by: Division
    bounds: Sequence[ParameterRange]
    pilot_points: PilotPoints | None
    regularise: Regularisation
    k_spread: float
    head_error: float | None
    gain_error: float

    def __post_init__(self) -> None:
        for name in [*map(str, self.estimate)] or [""]:
            check_choice("estimate", name, get_args(Estimable))
        check_choice("by", self.by, get_args(Division))
        check_choice("regularise", self.regularise, get_args(Regularisation))
        positive("k_spread", self.k_spread)
        positive("gain_error", self.gain_error)
        if self.head_error is not None:
            positive("head_error", self.head_error)


@dataclass(frozen=True, eq=False)
class Problem:
    """The unknowns are the natural logarithms of factors on the `model`: the groups', then the pilot points'.

    `low` and `high` bound them. `spread` is their prior standard deviation, or infinite for no prior.
    """

    model: Model
    measurements: PlacedMeasurements
    names: tuple[str, ...]  # of the readings
    groups: tuple[Group, ...]
    pilots: PlacedPilots | None
    low: FloatArray
    high: FloatArray
    spread: FloatArray


def define_problem(
    model: Model, start_head: FloatArray, readings: AllReadings, settings: Settings, log: KeptLog
) -> Problem:
    """Solves nothing, so that faults are found and warnings given before the fit starts."""
    check_size(model.grid, len(band_layers(model)), heavier=2)
    measurements, names = _measurements(model, start_head, readings, settings, log)
    pilots = None if settings.pilot_points is None else place_pilots(model, settings.pilot_points, log)
    if pilots and "k" not in settings.estimate:
        raise InputError(tr("Pilot points fit K. Add k to `estimate`, or leave them out."))
    values = {name: ParameterValues(model, name) for name in settings.estimate}
    bounds = _bounds(
        model, list(values.values()), _groups(model, list(values.values()), settings.by, log), settings, log
    )
    if held := {group: low for group, (low, high) in bounds.items() if high - low < 1e-9}:
        log.note(tr("`bounds` holds {names}.", names=listing(map(name_of, held))))
        model = scaled(model, Factors(model, list(held)).change(np.array([*held.values()])))
    groups = tuple(group for group in bounds if group not in held)
    ends = [bounds[group] for group in groups] + [(-_USUAL_BOUND, _USUAL_BOUND)] * (len(pilots.points) if pilots else 0)
    if not ends:
        raise InputError(tr("`bounds` holds every parameter, so nothing is left to estimate. Widen one."))
    without_prior = {"pilot_points": len(groups), "all": 0, "none": len(ends)}[settings.regularise]
    spread = np.where(np.arange(len(ends)) >= without_prior, settings.k_spread * math.log(10), np.inf)
    _check_counts(model, len(names), spread, len(groups))
    low, high = np.transpose(ends)
    return Problem(model, measurements, names, groups, pilots, low, high, spread)


def _measurements(
    model: Model, start_head: FloatArray, readings: AllReadings, settings: Settings, log: KeptLog
) -> tuple[PlacedMeasurements, tuple[str, ...]]:
    """Also gives each reading's name."""
    places = PlacedPoints(np.zeros((0, 2)), np.zeros(0, int), np.zeros(0, int))
    reaches: tuple[tuple[str, ...], ...] = ()
    gauges: tuple[GaugeSite, ...] = ()
    lakes: tuple[int, ...] = ()
    parts: list[UsedReadings] = []
    heads, gains, flows, stages = readings
    if heads:
        places, used = screen_heads(model, start_head, heads, settings.head_error, log)
        parts.append(used)
    if gains:
        reaches, used = screen_gains(model, gains, settings.gain_error, log)
        parts.append(used._replace(sites=len(places.cells) + used.sites))
    if flows:
        gauges, used = screen_flows(model, flows, settings.gain_error, log)
        parts.append(used._replace(sites=len(places.cells) + len(reaches) + used.sites))
    if stages:
        lakes, used = screen_stages(model, stages, settings.head_error, log)
        parts.append(used._replace(sites=len(places.cells) + len(reaches) + len(gauges) + used.sites))
    if not (names := tuple(name for part in parts for name in part.names)):
        raise InputError(
            tr(
                "No observation is left to fit. {warnings} Check their CRS, their layer and their unit.",
                warnings=" ".join(log.warnings),
            )
        )
    if len(names) > _MOST_READINGS:
        raise InputError(
            tr(
                "There are {count:,} readings; the limit is {limit:,}. Thin them, as to daily means.",
                count=len(names),
                limit=_MOST_READINGS,
            )
        )
    measurements = PlacedMeasurements(
        places,
        reaches,
        sites=np.concatenate([part.sites for part in parts]),
        times=np.concatenate([part.times for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        errors=np.concatenate([part.errors for part in parts]),
        gauges=gauges,
        lakes=lakes,
    )
    return measurements, names


def _groups(model: Model, estimated: list[ParameterValues], by: Division, log: Log) -> list[Group]:
    found = [group for values in estimated for group in _groups_of(model, values, by, log)]
    if len(found) > _MOST_GROUPS:
        raise InputError(
            tr(
                "The zones make {count:,} parameters; the limit is {limit}. Give like zones one name.",
                count=len(found),
                limit=_MOST_GROUPS,
            )
        )
    names = [values.parameter for values in estimated]
    if "k" in names and "kv" not in names and model.shape[0] > 1:
        log.note(
            tr("KV follows K, as the model has none of its own.")
            if model.kv is None
            else tr("KV is held as K changes.")
        )
    return found


def _groups_of(model: Model, values: ParameterValues, by: Division, log: Log) -> list[Group]:
    name = values.parameter
    if why := why_idle(name, model):
        raise InputError(tr("`estimate` has {name}, but {why}. Leave it out.", name=name, why=why))
    if not (groups := values.divided(by)):
        raise InputError(
            tr("`estimate` has {name}, but `model` has none to start from. Give the flow model one.", name=name)
        )
    if by == "zones" and name not in CONDUCTANCES:
        if idle := [group.name for group in values.by_zone() if group not in groups]:
            log.note(tr("There is no {name} to estimate in {names}.", name=name, names=quoted(idle)))
        if 0 < len(rest := [group.name for group in groups if group.zone < 0]) < len(groups):
            log.note(
                tr(
                    "Outside the zones, {name} is estimated too, as {names}. `bounds` can hold it.",
                    name=name,
                    names=quoted(rest),
                )
            )
    if uneven := [group.name for group in groups if not values.is_uniform(group)]:
        log.note(
            tr(
                "In {names}, {name} varies. One factor scales it, and the value given is its mean.",
                names=quoted(uneven),
                name=name,
            )
        )
    return groups


def _bounds(
    model: Model, estimated: list[ParameterValues], groups: list[Group], settings: Settings, log: Log
) -> dict[Group, tuple[float, float]]:
    """The logarithms of each group's least and greatest factor."""

    def groups_of(values: ParameterValues, zone: str = "") -> list[Group]:
        return [group for group in groups if group.parameter == values.parameter]

    bounds = {
        group: (-_USUAL_BOUND, min(_USUAL_BOUND, values.largest_log_factor(group)))
        for values in estimated
        for group in groups_of(values)
    }
    for given in factor_ranges(model, "bounds", settings.bounds, settings.estimate, groups_of):
        ends = np.log([given.low, given.high])
        low, high = np.where(np.isnan(ends), bounds[given.group], ends)
        if low > high:
            raise given.fault("parameter", tr(", with a bound too far from the model's value. Check its unit"))
        bounds[given.group] = low, high
    if outside := [name_of(group) for group, (low, high) in bounds.items() if low * high > 1e-12]:
        log.note(tr("These start outside their bounds, and are moved to them: {names}.", names=listing(outside)))
    return bounds


def _check_counts(model: Model, data: int, spread: FloatArray, groups: int) -> None:
    if (free := int(np.isinf(spread).sum())) > data:
        raise InputError(
            tr(
                "There are more parameters than data: {parameters} without regularisation, and {observations}. "
                "Estimate fewer, join zones under one name, add observations, or set `regularise` to 'all'.",
                parameters=counted(free, "parameter"),
                observations=counted(data, "observation"),
            )
        )
    plane = model.grid.rows * model.grid.columns
    needed = 4 * (len(spread) * model.bottom.size + (len(spread) - groups) * plane) + 50 * len(spread) * data
    if needed > 0.6 * (memory := physical_memory()):
        raise InputError(
            tr(
                "The sensitivities of {parameters} need {needed:,.0f} GB, and this machine has {memory:,.0f} GB. Use "
                "fewer pilot points or larger cells.",
                parameters=counted(len(spread), "parameter"),
                needed=needed / 2**30,
                memory=memory / 2**30,
            )
        )
