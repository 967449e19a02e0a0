"""Reads a whole flow model from the parameters of 'Groundwater flow'."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...core import InputError, Model
from ...core.language import tr
from ...core.model.flow_model import surface_water_of
from ...core.model.plausibility import doubts
from ...core.model.units import PER_TIME, RATIO
from ..framework.run import Run
from ..gis.series import SeriesTable, read_schedule, read_start_date
from .aquifer import read_aquifer
from .boundaries import with_boundaries
from .stack_periods import first_date, open_stacks
from .stacks import with_stacks


def read_flow_model(run: Run) -> Model:
    units = run.units()
    series = SeriesTable(run, units, read_start_date(run), run.text("WELLS_NAME").removeprefix("field:"))
    stacks = open_stacks(run, units)
    if series.start is None and (first := first_date(stacks)) is not None:
        series.start = first
        run.note(tr("No START_DATE was given, so time 0 is the rasters' first date, {date}.", date=first))
    schedule = read_schedule(run, units, series.start)
    aquifer = read_aquifer(run, units)
    run.progress(8)
    model = with_boundaries(run, aquifer, series)
    for note in model.notes:
        run.note(note)
    for warning in model.warnings:
        run.warn(warning)
    factors = run.text("RECHARGE_SERIES")
    if factors and not (np.any(aquifer.recharge) or run.given("RECHARGE_STACK")):
        raise InputError(tr("RECHARGE_SERIES holds factors on the recharge, but there is none. Give RECHARGE too."))
    recharge_series = series.index(factors, RATIO, "RECHARGE_SERIES") if factors else -1
    series.report_unused()
    model = dataclasses.replace(
        model,
        perched=run.flag("PERCHED"),
        surface_leakance=(run.number("SURFACE_LEAKANCE", least=0) or 0.0) * PER_TIME.factor(units),
        schedule=schedule,
        series=tuple(series.series),
        recharge_series=recharge_series,
    )
    model = with_stacks(run, model, stacks, series.start)
    if schedule is None and model.series:
        run.note(tr("There is no DURATION, so the model is steady and uses the series' values at time 0."))
    if schedule is None and (water := surface_water_of(model)) and not np.isnan(water.lakes.stage).all():
        run.note(tr("There is no DURATION, so each lake finds its steady level, whatever its 'stage'."))
    if run.choice("START") == "mean" and (schedule is None or model.initial_head is not None):
        run.warn(tr("START is 'mean', which needs a DURATION and no INITIAL_HEAD, so it is not used."))
    elif schedule is not None and schedule.start == "mean":
        run.note(tr("The run starts from the steady state of the stresses' means over DURATION, wells included."))
    elif schedule is not None and model.initial_head is None:
        run.note(tr("There is no INITIAL_HEAD, so the run starts from the steady state at time 0, wells included."))
    for doubt in doubts(model):
        run.warn(doubt)
    return model
