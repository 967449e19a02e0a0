"""Reads a scenario's changes, its period and its grid."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping
from datetime import datetime

from ...core import Feature, Grid, InputError, Model, PropertyZone, Schedule, SolvedModel
from ...core.decisions.edits import Changes, kind_of, names_in
from ...core.decisions.scenario_plan import ScenarioPlan, Setting, finer_grid, on_grid, plan_scenario
from ...core.decisions.scenario_time import over_duration
from ...core.language import tr
from ...core.model.flow_model import band_layers
from ...core.model.plausibility import doubts
from ...core.model.units import PER_LENGTH, PUMPING, RATIO, TIME
from ..flow.aquifer import read_zones
from ..flow.boundaries import naming_rows, read_boundaries
from ..framework.run import Run
from ..gis.refinement import refined
from ..gis.series import SeriesTable, read_start_date
from ..gis.sources import read_features
from ..tables.table import Table


def read_plan(run: Run, solved: SolvedModel) -> ScenarioPlan:
    model, units = on_grid(solved.model, _read_grid(run, solved.model), run, run.heed_cancel), solved.model.units
    series = SeriesTable(run, units, _start_date(run, model), run.text("WELLS_NAME").removeprefix("field:"))
    features, tables = read_boundaries(run, model, series)
    zones: list[PropertyZone] = []
    if (polygons := read_features(run, "ZONES", model.grid)) and polygons.shapes:
        zones = read_zones(run, polygons, int(band_layers(model)[-1]) + 1, model.grid, units)
        tables["zones"] = polygons.table
    factors = run.text("RECHARGE_SERIES")
    index = series.index(factors, RATIO, "RECHARGE_SERIES") if factors else None
    series.report_unused()
    if "wells" in tables:
        run.note(tr("Pumping is read in the model's unit, {unit}.", unit=PUMPING.symbol(units)))
    changes = Changes(
        _with_free_names(model, [*features, *zones], tables),
        [name.strip() for name in run.text("REMOVE").split(";") if name.strip()],
        run.number("PUMPING_FACTOR", least=0), run.number("RECHARGE_FACTOR", least=0),
        None if index is None else series.series[index],
    )  # fmt: skip
    ss = run.number("SS", least=0)
    setting = Setting(
        model, _read_schedule(run, model, series.start), ss and ss * PER_LENGTH.factor(units), run.number("SY", least=0)
    )
    with naming_rows(model, features, tables):
        plan = plan_scenario(solved, setting, changes, run, run.heed_cancel)
    for kind in tables:  # From here on a message may be about the model's own features too.
        run.labels.pop(kind.upper(), None)
    for note in plan.changed.notes:
        run.note(note)
    for warning in (*plan.changed.warnings, *doubts(plan.changed)):
        run.warn(warning)
    return plan


def _with_free_names(model: Model, features: list[Feature], tables: Mapping[str, Table]) -> list[Feature]:
    """A feature without a name is known by its row, and must not replace one of the model's that had that row."""
    known = {name for names in names_in(model).values() for name in names}
    taken = known | {one.name for one in features}
    free = (name for number in itertools.count(1) if (name := f"feature {number}") not in taken)  # english
    names = {
        (kind, name): next(free)
        for kind, table in tables.items()
        for name, given in zip(table.names, table.texts("name"))
        if not given and name in known
    }
    return [dataclasses.replace(one, name=names.get((kind_of(one), one.name), one.name)) for one in features]


def _read_grid(run: Run, model: Model) -> Grid:
    grid, width, height = model.grid, run.number("CELL_SIZE", above=0), run.number("CELL_HEIGHT", above=0)
    if width or height:
        grid = finer_grid(grid, width or grid.cell_width, height or width)
        run.note(
            tr(
                "The cells are up to {width:.6g} wide and {height:.6g} high.",
                width=grid.cell_width,
                height=grid.cell_height,
            )
        )
    return refined(run, grid, len(band_layers(model)))


def _start_date(run: Run, model: Model) -> datetime | None:
    given = read_start_date(run)
    if model.schedule is None or not model.schedule.start_date:
        return given
    own = datetime.fromisoformat(model.schedule.start_date)
    if given not in (None, own):
        raise InputError(tr(
            "START_DATE is {given}, but the model starts on {own}. Leave it empty, and give a change that begins later "
            "a series.", given=given, own=own,
        ))  # fmt: skip
    return own


def _read_schedule(run: Run, model: Model, start: datetime | None) -> Schedule | None:
    """What is not given stays as it is in the model."""
    own, duration = model.schedule, run.number("DURATION", least=0)
    if duration:
        days = duration * TIME.factor(model.units)
        schedule = Schedule(days) if own is None else over_duration(own, days)
    elif own is not None and duration is None:
        schedule = own
    else:
        if idle := [name for name in ("TIME_STEPS", "STEP_GROWTH", "TIME_SCHEME", "START") if run.given(name)]:
            run.warn(tr("{name} is not used, as the scenario is steady. Give a DURATION.", name=", ".join(idle)))
        return None
    if start is not None and schedule.duration > (datetime.max - start).days:
        raise InputError(
            tr(
                "DURATION is {duration:g}, which runs past the year 9999. Leave START_DATE empty.",
                duration=duration or 0,
            )
        )
    scheme, first = (run.choice(name) if run.given(name) else None for name in ("TIME_SCHEME", "START"))
    return dataclasses.replace(
        schedule,
        steps=run.count("TIME_STEPS") if run.given("TIME_STEPS") else schedule.steps,
        growth=run.number("STEP_GROWTH", above=0) or schedule.growth,
        crank_nicolson=schedule.crank_nicolson if scheme is None else scheme == "crank-nicolson",
        start=schedule.start if first is None else "mean" if first == "mean" else "first",
        start_date=start.isoformat() if start else "",
    )
