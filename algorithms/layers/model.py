"""Reads a whole flow model from the parameters of 'Groundwater flow'."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ...core import InputError, Model
from ...core._language import tr
from ...core._model import KINDS
from ...core._units import PER_TIME, RATIO
from .aquifer import read_aquifer
from .barriers import read_barriers
from .boundaries import BoundaryReader
from .placement import Placement
from .plausibility import doubts
from .series import SeriesTable, read_schedule, read_start_date
from .sources import read_features

if TYPE_CHECKING:
    from ..run import Run


def read_flow_model(run: Run) -> tuple[Model, Placement]:
    units = run.units()
    series = SeriesTable(run, units, read_start_date(run))
    schedule = read_schedule(run, units, series.start)
    aquifer = read_aquifer(run, units)
    placement = Placement(aquifer)
    if not placement.usable.any():
        raise InputError(
            tr(
                "The model has no active cell. A cell needs a top, a bottom below that top, and a K. "
                "Check that TOP is above BOTTOM, and that the rasters, ZONES and DOMAIN overlap."
            )
        )
    run.progress(8)
    boundaries = []
    for kind in KINDS:
        if (features := read_features(run, kind.upper(), aquifer.grid)) is not None and features.shapes:
            boundaries.append(BoundaryReader(run, kind, features, placement, series).read())
    walls = read_features(run, "BARRIERS", aquifer.grid)
    factors = run.text("RECHARGE_SERIES")
    if factors and not np.any(aquifer.recharge):
        raise InputError(tr("RECHARGE_SERIES holds factors on the recharge, but there is none. Give RECHARGE too."))
    recharge_series = series.index(factors, RATIO, "RECHARGE_SERIES") if factors else -1
    series.report_unused()
    model = dataclasses.replace(
        aquifer,
        unconfined=run.choice("AQUIFER_TYPE") == "unconfined",
        surface_leakance=(run.number("SURFACE_LEAKANCE", least=0) or 0.0) * PER_TIME.factor(units),
        boundaries=tuple(boundaries),
        barriers=read_barriers(run, walls, placement) if walls and walls.shapes else None,
        schedule=schedule,
        series=tuple(series.series),
        recharge_series=recharge_series,
    )
    if schedule is None and model.series:
        run.note(tr("There is no DURATION, so the model is steady and uses the series' values at time 0."))
    if schedule is not None and model.initial_head is None:
        run.note(tr("There is no INITIAL_HEAD, so the run starts from the steady state at time 0, wells included."))
    for doubt in doubts(model):
        run.warn(doubt)
    return model, placement
