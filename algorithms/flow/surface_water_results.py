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
from .flow_results import Changes, times_and_dates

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


def write_streams_and_lakes(run: Run, model: Model, extras: Extras, gauges: Gauges | None, changes: Changes) -> None:
    if extras.stream_flow is not None and run.outputs.wanted("STREAMFLOW"):
        _write_reaches(run, model, extras.stream_flow, changes.reaches)
    if extras.lake_levels is not None and run.outputs.wanted("LAKE_LEVELS"):
        _write_lakes(run, model, extras.lake_levels, changes.lakes)
    if extras.gauged is not None and gauges is not None and run.outputs.wanted("GAUGED"):
        _write_gauged(run, model, extras.gauged, gauges.points, changes)


def _columns(
    model: Model, found: StreamFlow | LakeLevels | GaugedFlows, fields: dict[str, Quantity],
    **changes: tuple[FloatArray | None, Quantity],
) -> tuple[dict[str, type], FloatArray]:  # fmt: skip
    """The fields, with those of the `changes` that there are, and their values along the last axis."""
    given = {**{name: (getattr(found, name), unit) for name, unit in fields.items()}, **changes}
    columns = {name: one / unit.factor(model.units) + 0.0 for name, (one, unit) in given.items() if one is not None}
    return dict.fromkeys(columns, float), np.stack(list(columns.values()), axis=-1)


def _write_reaches(run: Run, model: Model, found: StreamFlow, change: FloatArray | None) -> None:
    numbers, values = _columns(model, found, _REACH_FIELDS, change=(change, FLOW))
    rows = (
        (line(np.concatenate(found.lines[reach].parts)[:, :2]), (name, *own))
        for reach, (name, own) in enumerate(zip(found.names, values.tolist()))
    )
    fields = make_fields({"name": str, **numbers})
    style = stream_style.streamflow(stream_style.scale_of(found, model.units))
    run.outputs.features("STREAMFLOW", fields, rows, QgsWkbTypes.Type.LineString, crs_of(model.grid), style)


def _write_lakes(run: Run, model: Model, lakes: LakeLevels, change: FloatArray | None) -> None:
    moments = times_and_dates(model, lakes.times)
    numbers, values = _columns(model, lakes, _LAKE_FIELDS, change=(change, LENGTH))
    rows = (
        (None, (name, *moment, *own))
        for lake, name in enumerate(lakes.names)
        for moment, own in zip(moments, values[:, lake].tolist())
    )
    fields = make_fields({"name": str, "time": float, "date": datetime, **numbers})
    run.outputs.features("LAKE_LEVELS", fields, rows)


def _write_gauged(run: Run, model: Model, gauged: GaugedFlows, points: list[FloatArray], changes: Changes) -> None:
    numbers, values = _columns(
        model, gauged, {"flow": FLOW, "stage": LENGTH}, change=(changes.gauged_flow, FLOW),
        stage_chg=(changes.gauged_stage, LENGTH),
    )  # fmt: skip
    moments = times_and_dates(model, gauged.times)
    rows = (
        (point(place), (name, stream, *moment, *own))
        for gauge, (name, stream, place) in enumerate(zip(gauged.names, gauged.streams, points))
        for moment, own in zip(moments, values[:, gauge].tolist())
    )
    fields = make_fields({"name": str, "stream": str, "time": float, "date": datetime, **numbers})
    style = functools.partial(styles.named_points, time=moments[-1][0])
    run.outputs.features("GAUGED", fields, rows, QgsWkbTypes.Type.Point, crs_of(model.grid), style)
