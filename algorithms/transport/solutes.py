"""Reads what is carried, a solute or heat, from an algorithm's parameters."""

from __future__ import annotations

from datetime import datetime
from typing import TypeVar, get_args

from ...core import Model, Series, SolvedModel
from ...core.language import tr
from ...core.model.boundaries import ROUTED
from ...core.model.rules import NOT_NEGATIVE
from ...core.model.sources import HeatSource, Source
from ...core.model.units import FLOW, PUMPING, RATIO, TIME
from ...core.transport.inputs import Heat, Solute, Sorption
from ...core.transport.prepare import age_problem, heat_problem, solute_problem
from ...core.transport.problem import EtSolute, ParticleVelocity, Scheme, TransportProblem
from ...core.words import quoted
from ..framework.run import Run
from ..gis.series import SeriesTable
from .cell_values import CellValues
from .solute_sources import SourceFields, read_sources

Choice = TypeVar("Choice", bound=str)
_SCHEMES: tuple[Scheme, ...] = get_args(Scheme)
_SORPTIONS: tuple[Sorption, ...] = get_args(Sorption)
_ET_SOLUTES: tuple[EtSolute, ...] = get_args(EtSolute)
_VELOCITIES: tuple[ParticleVelocity, ...] = get_args(ParticleVelocity)


def read_solute(run: Run, model: Model) -> Solute:
    """A property that the algorithm has no parameter for keeps its default."""
    cells, series = CellValues(run, model), _series_table(run, model)
    factors = run.text("RECHARGE_CONC_SERIES")
    solute = Solute(
        diffusion=cells.read("diffusion"),
        porosity=cells.read("porosity"),
        sorption=_choice(run, "SORPTION", _SORPTIONS),
        retardation=cells.read("retardation"),
        kd=cells.read("kd"),
        sorption_capacity=cells.read("sorption_capacity"),
        freundlich_exponent=cells.read("freundlich_exponent"),
        langmuir_k=cells.read("langmuir_k"),
        bulk_density=cells.read("bulk_density"),
        half_life=cells.read("half_life"),
        recharge_conc=cells.read("recharge_conc"),
        dispersivity=cells.read("dispersivity"),
        dispersivity_t=cells.read("dispersivity_t"),
        dispersivity_v=cells.read("dispersivity_v"),
        initial_conc=cells.read("initial_conc"),
        recharge_conc_series=series.series[series.index(factors, RATIO, "RECHARGE_CONC_SERIES")] if factors else None,
        sources=read_sources(run, model, series, Source, SourceFields("conc", "mass_rate", FLOW, NOT_NEGATIVE)),
        et_solute=_choice(run, "ET_SOLUTE", _ET_SOLUTES),
        boundary_series=_boundary_series(run, model, series),
    )
    series.report_unused()
    cells.report_unused()
    return solute


def read_duration(run: Run, model: Model) -> float:
    """In days, or 0 if there is none."""
    return float(run.number("DURATION", least=0) or 0.0) * TIME.factor(model.units)


def read_scheme(run: Run) -> Scheme:
    return _choice(run, "SCHEME", _SCHEMES)


def read_solute_problem(run: Run, solved: SolvedModel, *, until_settled: bool = False) -> TransportProblem:
    model, count = solved.model, run.count("PARTICLES_PER_CELL") if run.has("PARTICLES_PER_CELL") else 9
    return solute_problem(
        solved, read_solute(run, model), run, read_duration(run, model), read_scheme(run), particles_per_cell=count,
        particle_velocity=_choice(run, "PARTICLE_VELOCITY", _VELOCITIES), until_settled=until_settled,
        progress=run.heed_cancel,
    )  # fmt: skip


def read_heat_problem(run: Run, solved: SolvedModel) -> TransportProblem:
    model = solved.model
    cells, series = CellValues(run, model), _series_table(run, model)
    heat = Heat(
        background_temperature=run.number("BACKGROUND_TEMPERATURE"),
        thermal_conductivity=cells.read("thermal_conductivity"),
        heat_capacity=cells.read("heat_capacity"),
        injection_temperature=run.number("INJECTION_TEMPERATURE"),
        temperature_change=run.number("TEMPERATURE_CHANGE"),
        confining_conductivity=run.number("CONFINING_CONDUCTIVITY"),
        confining_heat_capacity=run.number("CONFINING_HEAT_CAPACITY"),
        dispersivity=cells.read("dispersivity"),
        dispersivity_t=cells.read("dispersivity_t"),
        dispersivity_v=cells.read("dispersivity_v"),
        sources=read_sources(run, model, series, HeatSource, SourceFields("temperature", "power", RATIO, None)),
        boundary_series=_boundary_series(run, model, series),
    )
    series.report_unused()
    cells.report_unused()
    return heat_problem(solved, heat, run, read_duration(run, model), read_scheme(run), progress=run.heed_cancel)


def read_age_problem(run: Run, solved: SolvedModel) -> TransportProblem:
    cells = CellValues(run, solved.model)
    water = Solute(
        dispersivity=cells.read("dispersivity"),
        dispersivity_t=cells.read("dispersivity_t"),
        dispersivity_v=cells.read("dispersivity_v"),
        diffusion=cells.read("diffusion"),
        porosity=cells.read("porosity"),
    )
    cells.report_unused()
    return age_problem(solved, water, run)


def _choice(run: Run, name: str, options: tuple[Choice, ...]) -> Choice:
    """The first option, if the algorithm has no such parameter."""
    return options[options.index(run.choice(name))] if run.has(name) else options[0]


def _series_table(run: Run, model: Model) -> SeriesTable:
    date = model.schedule.start_date if model.schedule else ""
    return SeriesTable(run, model.units, datetime.fromisoformat(date) if date else None)


def _boundary_series(run: Run, model: Model, series: SeriesTable) -> dict[str, Series]:
    found = {}
    for boundary in model.boundaries:
        named = [name for name in dict.fromkeys(boundary.names) if series.has(name)]
        if rates := [
            name for name in named if boundary.kind == "wells" and series.is_among(name, PUMPING, model.series)
        ]:
            run.warn(
                tr("TIME_SERIES has the pumping of {names}, which is not read as what they add.", names=quoted(rates))
            )
        if flows := [name for name in named if boundary.kind in ROUTED and series.is_among(name, FLOW, model.series)]:
            run.warn(
                tr("TIME_SERIES has the inflow of {names}, which is not read as what they add.", names=quoted(flows))
            )
        if users := [name for name in named if name not in rates + flows]:
            run.note(
                tr("The water that {names} adds follows the column of that name in TIME_SERIES.", names=quoted(users))
            )
            found.update({name: series.series[series.index(name, RATIO, name)] for name in users})
    return found
