"""Reads the gauges, and writes the results of streams and lakes in the user's units."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Feature, InputError, Model
from ...core.arrays import FloatArray
from ...core.flow.extras import Extras
from ...core.flow.streams_and_lakes import GaugedFlows, LakeLevels, StreamFlow
from ...core.language import tr
from ...core.model.shapes import POINT
from ...core.model.units import FLOW, LENGTH, Quantity
from ...core.placement.gauges import PlacedGauges, place_drawn_gauges
from ..framework.run import Run
from ..gis import stream_style, styles
from ..gis.crs import crs_of
from ..gis.geometries import line, point
from ..gis.sources import read_features
from ..outputs.run_outputs import make_fields
from .flow_results import times_and_dates

_LAKE_FLOWS = "precipitation inflow from_streams from_aquifer evaporation to_aquifer outflow storage_change"  # english
_LAKE_FIELDS = {"stage": LENGTH, "area": Quantity(2), "volume": Quantity(3), **dict.fromkeys(_LAKE_FLOWS.split(), FLOW)}
_REACH_FIELDS = {"flow": FLOW, "stage": LENGTH, "depth": LENGTH, "exchange": FLOW, "length": LENGTH}


@dataclass(frozen=True, eq=False)
class Gauges:
    points: list[FloatArray]
    placed: PlacedGauges


def check_wanted(run: Run, model: Model, gauges: Gauges | None) -> None:
    kinds = {one.kind for one in model.boundaries}
    for output, needed, is_there in (
        ("STREAMFLOW", "STREAMS", "streams" in kinds),
        ("LAKE_LEVELS", "LAKES", "lakes" in kinds),
        ("GAUGED", "GAUGES", gauges is not None),
    ):
        if run.outputs.wanted(output) and not is_there:
            raise InputError(tr("{output} needs {name}. Give that, or leave {output} out.", output=output, name=needed))


def read_gauges(run: Run, model: Model) -> Gauges | None:
    if (features := read_features(run, "GAUGES", model.grid)) is None or not features.shapes:
        return None
    features.demand([POINT], tr("points"))
    gauges = [Feature(name, shape) for name, shape in zip(features.table.names, features.shapes)]
    placed = place_drawn_gauges(model, gauges, run, features.table.label)
    return Gauges([shape.parts[0][0, :2] for shape in features.shapes], placed)


def write_streams_and_lakes(run: Run, model: Model, extras: Extras, gauges: Gauges | None) -> None:
    if extras.stream_flow is not None and run.outputs.wanted("STREAMFLOW"):
        _write_reaches(run, model, extras.stream_flow)
    if extras.lake_levels is not None and run.outputs.wanted("LAKE_LEVELS"):
        _write_lakes(run, model, extras.lake_levels)
    if extras.gauged is not None and gauges is not None and run.outputs.wanted("GAUGED"):
        _write_gauged(run, model, extras.gauged, gauges.points)


def _columns(model: Model, found: StreamFlow | LakeLevels, fields: dict[str, Quantity]) -> FloatArray:
    """With the fields along the last axis."""
    return np.stack([getattr(found, name) / unit.factor(model.units) + 0.0 for name, unit in fields.items()], axis=-1)


def _write_reaches(run: Run, model: Model, found: StreamFlow) -> None:
    values = _columns(model, found, _REACH_FIELDS)
    rows = (
        (line(np.concatenate(found.lines[reach].parts)[:, :2]), (name, *own))
        for reach, (name, own) in enumerate(zip(found.names, values.tolist()))
    )
    fields = make_fields({"name": str, **dict.fromkeys(_REACH_FIELDS, float)})
    style = stream_style.streamflow(stream_style.scale_of(found, model.units))
    run.outputs.features("STREAMFLOW", fields, rows, QgsWkbTypes.Type.LineString, crs_of(model.grid), style)


def _write_lakes(run: Run, model: Model, lakes: LakeLevels) -> None:
    moments, values = times_and_dates(model, lakes.times), _columns(model, lakes, _LAKE_FIELDS)
    rows = (
        (None, (name, *moment, *own))
        for lake, name in enumerate(lakes.names)
        for moment, own in zip(moments, values[:, lake].tolist())
    )
    fields = make_fields({"name": str, "time": float, "date": datetime, **dict.fromkeys(_LAKE_FIELDS, float)})
    run.outputs.features("LAKE_LEVELS", fields, rows)


def _write_gauged(run: Run, model: Model, gauged: GaugedFlows, points: list[FloatArray]) -> None:
    flows, stages = gauged.flow.T / FLOW.factor(model.units), gauged.stage.T / LENGTH.factor(model.units)
    moments = times_and_dates(model, gauged.times)
    rows = (
        (point(place), (name, stream, *moment, flow, stage))
        for name, stream, place, *series in zip(gauged.names, gauged.streams, points, flows, stages)
        for moment, flow, stage in zip(moments, *series)
    )
    fields = make_fields({"name": str, "stream": str, "time": float, "date": datetime, "flow": float, "stage": float})
    style = functools.partial(styles.named_points, time=moments[-1][0])
    run.outputs.features("GAUGED", fields, rows, QgsWkbTypes.Type.Point, crs_of(model.grid), style)
