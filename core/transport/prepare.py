"""Poses a solute, heat or age as a `TransportProblem` on a solved model. Nothing here needs a compiled kernel."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import get_args

import numpy as np

from ..arrays import ArrayLike, FloatArray, IntArray, compact
from ..errors import InputError
from ..io.model_file import SolvedModel, check_solved, saved_heads
from ..language import tr
from ..log import Log, Progress, no_progress
from ..model._given import check_choice, numbers
from ..model.flow_model import Model, band_layers, sources_of
from ..model.geometry import geometry_of, water_levels
from ..model.limits import check_size
from ..model.observations import ObservationPoint
from ..model.shapes import POINT, Shape
from ..model.sources import HeatSource, Source
from ..model.time import MOST_STEPS, Series
from ..model.units import TIME
from ..placement.gauges import place_drawn_gauges
from ..placement.layers import Placement
from ..placement.points import place_points
from ..placement.sources import PlacedSources, check_sources, index_in, place_sources
from ..ranks import serious
from ..words import quoted
from ._properties import Properties
from .inputs import CELL_PROPERTIES, Heat, Solute, Sorption
from .problem import IMPLICIT, EtSolute, Monitoring, ParticleVelocity, Scheme, TransportProblem

WATER_HEAT_CAPACITY = 4.18  # MJ/m³/K
MEGAWATT_HOURS = WATER_HEAT_CAPACITY / 3600
"""In the heat problem's unit of mass, which is a kelvin in a cubic metre of water."""
_MEGAJOULES_A_DAY = 0.0864  # in a watt


def solute_problem(
    solved: SolvedModel, solute: Solute, log: Log, duration: float | None = None, scheme: Scheme = "tvd", *,
    particles_per_cell: int = 9, particle_velocity: ParticleVelocity = "linear", until_settled: bool = False,
    progress: Progress = no_progress,
) -> TransportProblem:  # fmt: skip
    """With `until_settled`, no duration means stepping until nothing changes, rather than one steady solve."""
    _check_classes(solved, solute, Solute)
    check_choice("sorption", solute.sorption, get_args(Sorption))
    check_choice("et_solute", solute.et_solute, get_args(EtSolute))
    check_choice("particle_velocity", particle_velocity, get_args(ParticleVelocity))
    if particles_per_cell not in [side * side for side in range(1, 11)]:
        raise InputError(
            tr(
                "`particles_per_cell` is {count}. It must be a square number up to 100, such as 4, 9 or 16.",
                count=particles_per_cell,
            )
        )
    model, series = solved.model, list[Series]()
    properties = Properties(model, solute, log)
    diffusion, porosity = properties.diffusion(), properties.porosity()
    sorption = properties.sorption(solute.sorption, compact(model.porosity) if porosity is None else porosity)
    duration, scheme = _timing(model, duration, scheme, log, until_settled=until_settled)
    recharge_conc = properties.recharge_conc()
    along, across, vertical = properties.dispersivities()
    recharge_series = index_in(series, _checked_series("recharge_conc_series", solute.recharge_conc_series))
    sources = _placed(solved, _with_the_models(model, solute.sources, log), series, log, progress)
    feature_series = _feature_series(model, solute.boundary_series, series)
    _refuse_negative_concentrations(model, series)
    return TransportProblem(
        duration, scheme, porosity=porosity, dispersivity=along, dispersivity_t=across, dispersivity_v=vertical,
        diffusion=diffusion, isotherm=sorption.isotherm, sorbed=sorption.sorbed, isotherm_constant=sorption.constant,
        decay=properties.decay(), initial=properties.filled("initial_conc", 0.0), recharge_conc=recharge_conc,
        recharge_series=recharge_series, sources=sources, series=tuple(series), feature_series=feature_series,
        particles_per_cell=int(particles_per_cell), particle_velocity=particle_velocity, et_solute=solute.et_solute,
    )  # fmt: skip


def heat_problem(
    solved: SolvedModel, heat: Heat, log: Log, duration: float | None = None, scheme: Scheme = "tvd", *,
    progress: Progress = no_progress,
) -> TransportProblem:  # fmt: skip
    """Heat as a solute (Hecht-Méndez and others, 2010), whose concentration is the temperature less the background.

    Conduction is its diffusion, and the heat that the grains store is its sorption.
    """
    _check_classes(solved, heat, Heat)
    check_choice("scheme", scheme, ("tvd", *IMPLICIT))
    model, background = solved.model, checked_number("background_temperature", heat.background_temperature)
    duration, scheme = _timing(model, duration, scheme, log)
    properties = Properties(model, heat, log)
    conductivity = properties.filled("thermal_conductivity", 2.0, "2 W/m/K")
    capacity = properties.filled("heat_capacity", 2.5, "2.5 MJ/m³/K")
    of_water = WATER_HEAT_CAPACITY * np.where(properties.active, model.porosity, 1e-9)
    if (capacity < of_water).any():
        raise InputError(
            tr("`heat_capacity` is below that of the pore water alone. Give that of the saturated ground.")
        )
    injected, recirculated = _injected_excess(solved, heat, log), heat.temperature_change is not None
    along, across, vertical = properties.dispersivities()
    check_sources(heat.sources, HeatSource, _user_layers(model))
    as_solute = [Source(one.name, one.shape, one.temperature, one.power, one.layer, one.series) for one in heat.sources]
    series: list[Series] = []
    sources = _placed(solved, as_solute, series, log, progress)
    value = np.where(sources.held, sources.value, sources.value * (_MEGAJOULES_A_DAY / WATER_HEAT_CAPACITY))
    feature_series = _feature_series(model, heat.boundary_series, series)
    problem = TransportProblem(
        duration, scheme, "heat", dispersivity=along, dispersivity_t=across, dispersivity_v=vertical,
        diffusion=conductivity * _MEGAJOULES_A_DAY / of_water, sorbed=capacity / of_water - 1,
        sources=dataclasses.replace(sources, value=value), series=tuple(series), feature_series=feature_series,
        feature_conc={
            one.kind: np.full(len(one.names), injected if one.kind == "wells" else 0.0) for one in model.boundaries
        },
        recirculated=recirculated, confining_effusivity=_confining_effusivity(heat, duration, log),
    )  # fmt: skip
    return _less_background(problem, background)


def age_problem(solved: SolvedModel, water: Solute, log: Log) -> TransportProblem:
    """Mean age as a solute that enters at zero and gains one a day (Goode, 1996). Of `water` only its mixing counts."""
    _check_classes(solved, water, Solute)
    model, schedule = solved.model, solved.model.schedule
    if schedule and model.initial_head is not None:
        text = tr("The flow model has no steady start, so all water is of age 0 at time 0, and ages are too low.")
        log.warn(serious(text))
    properties = Properties(model, water, log)
    along, across, vertical = properties.dispersivities()
    return TransportProblem(
        schedule.duration if schedule else 0.0, "exponential", "age", dispersivity=along, dispersivity_t=across,
        dispersivity_v=vertical, diffusion=properties.diffusion(), porosity=properties.porosity(), production=1.0,
        steady_start=model.initial_head is None,
        feature_conc={one.kind: np.zeros(len(one.names)) for one in model.boundaries},
    )  # fmt: skip


def monitoring(
    model: Model, problem: TransportProblem, log: Log, observations: Sequence[ObservationPoint] = (),
    threshold: float | None = None, output_times: ArrayLike | None = (), gauges: Sequence[ObservationPoint] = (),
) -> Monitoring:  # fmt: skip
    """With `output_times` of None they are the start and 20 even steps. A steady run shows its one state."""
    particles = problem.particles_per_cell if problem.scheme == "moc" else 0
    check_size(model.grid, len(band_layers(model)), heavier=2 + particles / 3)
    if threshold is not None and (threshold := checked_number("threshold", threshold)) <= 0:
        raise out_of_range("threshold", threshold, tr("above zero"))
    if output_times is None:
        times: FloatArray = np.linspace(0, problem.duration, 21)
    else:
        times = numbers("output_times", output_times).ravel()
        if not ((times >= 0) & (times <= problem.duration * (1 + 1e-9))).all() or len(times) > MOST_STEPS // 2:
            end = TIME.show(problem.duration, model.units)
            raise InputError(tr("`output_times` must lie from 0 to the duration, {duration}.", duration=end))
    times = np.unique(np.minimum(times, problem.duration))
    points, on_streams = _listed("observations", observations), _listed("gauges", gauges)
    if not all(isinstance(one.shape, Shape) and one.shape.dimension == POINT for one in on_streams):
        raise InputError("Each of `gauges` must lie at a point.")  # english
    gauged = place_drawn_gauges(model, on_streams, log) if on_streams else None
    if not points:
        return Monitoring(threshold=threshold, output_times=times, gauges=gauged)
    placed, rows = place_points(model, points, log)
    return Monitoring(tuple(points[row].name for row in rows), placed, threshold, times, gauged)


def _listed(name: str, given: Sequence[ObservationPoint]) -> list[ObservationPoint]:
    points: list[ObservationPoint] = [given] if isinstance(given, ObservationPoint) else list(given)
    if not all(isinstance(one, ObservationPoint) for one in points):
        raise InputError(f"Each of `{name}` must be an ObservationPoint.")  # english
    return points


def checked_number(name: str, value: object) -> float:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise out_of_range(name, value, tr("a finite number"))
    return float(value)


def out_of_range(name: str, value: object, wanted: str) -> InputError:
    return InputError(tr("{name} is {value}. It must be {wanted}.", name=f"`{name}`", value=value, wanted=wanted))


def _check_classes(solved: object, carried: object, kind: type) -> None:
    check_solved(solved)
    if not isinstance(carried, kind):
        raise InputError(f"A {kind.__name__} is needed here, not a {type(carried).__name__}.")  # english


def _checked_series(name: str, series: Series | None) -> Series | None:
    if series is not None and not isinstance(series, Series):
        raise InputError(f"`{name}` holds {series!r}, where a Series is needed.")  # english
    return series


def _user_layers(model: Model) -> int:
    return int(band_layers(model)[-1]) + 1


def _timing(
    model: Model, duration: float | None, scheme: Scheme, log: Log, *, until_settled: bool = False
) -> tuple[float, Scheme]:
    check_choice("scheme", scheme, get_args(Scheme))
    if duration is not None and (duration := checked_number("duration", duration)) < 0:
        raise out_of_range("duration", duration, tr("zero or more"))
    if duration:
        return duration, scheme
    if model.schedule:
        log.note(tr("No `duration` is given, so it is that of the flow model."))
        return model.schedule.duration, scheme
    if until_settled:
        log.note(tr("No `duration` is given, so the run goes on until the stored salt stops changing."))
    else:
        scheme = scheme if scheme in IMPLICIT else "exponential"
        log.note(tr("No `duration` is given, so this is the steady state, by the scheme '{scheme}'.", scheme=scheme))
    return 0.0, scheme


def _with_the_models(model: Model, own: Sequence[Source], log: Log) -> list[Source]:
    """The solute's `own` come last, and so win where both hold a cell."""
    kept = sources_of(model)
    check_sources([*kept, *own], Source, _user_layers(model))
    if kept:
        log.note(tr("The model keeps sources, which act too: {names}.", names=quoted(one.name for one in kept)))
    if twice := sorted({one.name for one in kept} & {one.name for one in own}):
        log.warn(
            tr(
                "Both the model and `sources` have {names}. Both act, so check that none is given twice.",
                names=quoted(twice),
            )
        )
    return [*kept, *own]


def _placed(
    solved: SolvedModel, sources: Sequence[Source], series: list[Series], log: Log, progress: Progress
) -> PlacedSources:
    if not sources:
        return PlacedSources()
    model = solved.model
    wet = ~np.isnan(water_levels(model, geometry_of(model), saved_heads(solved)(0)))
    return place_sources(Placement(model), sources, wet, series, log, progress)


def _feature_series(model: Model, by_name: Mapping[str, Series], series: list[Series]) -> dict[str, IntArray]:
    known = {name for boundary in model.boundaries for name in boundary.names}
    if unknown := [str(name) for name in by_name if name not in known]:
        raise InputError(f"`boundary_series` names {quoted(unknown)}, but the model has no such feature.")  # english
    index = {name: index_in(series, _checked_series("boundary_series", own)) for name, own in by_name.items()}
    return {
        boundary.kind: np.array([index.get(name, -1) for name in boundary.names])
        for boundary in model.boundaries
        if not index.keys().isdisjoint(boundary.names)
    }


def _refuse_negative_concentrations(model: Model, series: Sequence[Series]) -> None:
    minima = [(one.name, one.values.min()) for one in series]
    minima += [(f"`{one.kind}`", one.conc.min(initial=0)) for one in model.boundaries]
    for name, lowest in minima:
        if lowest < 0:
            raise InputError(
                tr(
                    "'{name}' has a concentration or rate of {value:g}. It must be zero or more.",
                    name=name,
                    value=lowest,
                )
            )


def _injected_excess(solved: SolvedModel, heat: Heat, log: Log) -> float:
    """How much warmer the injected water is than the background or, in a heat pump's loop, than the pumped water."""
    if heat.injection_temperature is not None and heat.temperature_change is not None:
        raise InputError(tr("Both `injection_temperature` and `temperature_change` are given. Give one of them."))
    excess = 0.0
    if heat.temperature_change is not None:
        excess = checked_number("temperature_change", heat.temperature_change)
    elif heat.injection_temperature is not None:
        excess = checked_number("injection_temperature", heat.injection_temperature) - heat.background_temperature
    if excess and "wells" not in solved.flow.budget.terms:
        text = tr("The flow model has no wells, so nothing is injected. An injecting well has a negative pumping.")
        log.warn(serious(text))
    return excess


def _confining_effusivity(heat: Heat, duration: float, log: Log) -> float:
    if heat.confining_conductivity is None:
        if heat.confining_heat_capacity is not None:
            log.warn(tr("`confining_heat_capacity` has no effect without `confining_conductivity`."))
        return 0.0
    capacity = 2.5 if heat.confining_heat_capacity is None else heat.confining_heat_capacity
    for name, value, like in (
        ("confining_conductivity", heat.confining_conductivity, "thermal_conductivity"),
        ("confining_heat_capacity", capacity, "heat_capacity"),
    ):
        if not (rule := CELL_PROPERTIES[like].rule).allows(np.array(checked_number(name, value))):
            raise out_of_range(name, value, rule.wanted)
    if heat.confining_conductivity and not duration:
        raise InputError(
            tr("`confining_conductivity` needs a `duration`: in a steady state that ground has taken all it can.")
        )
    if heat.confining_conductivity and heat.confining_heat_capacity is None:
        log.note(
            tr("{name} is not given, so it is {default}.", name="`confining_heat_capacity`", default="2.5 MJ/m³/K")
        )
    return math.sqrt(heat.confining_conductivity * _MEGAJOULES_A_DAY * capacity) / WATER_HEAT_CAPACITY


def _less_background(problem: TransportProblem, background: float) -> TransportProblem:
    """Series of temperatures get twins that count from the background. A heat pump's own series is a change."""
    sources, count = problem.sources, len(problem.series)
    twins = [dataclasses.replace(one, values=one.values - background) for one in problem.series]
    follows = sources.series >= 0
    sources = dataclasses.replace(
        sources,
        value=np.where(sources.held & ~follows, sources.value - background, sources.value),
        series=np.where(sources.held & follows, sources.series + count, sources.series),
    )
    named = {
        kind: index if kind == "wells" and problem.recirculated else np.where(index >= 0, index + count, index)
        for kind, index in problem.feature_series.items()
    }
    return dataclasses.replace(problem, sources=sources, series=(*problem.series, *twins), feature_series=named)
