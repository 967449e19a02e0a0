"""Writes the outputs of a flow run, in the user's units."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Budget, Flow, Model
from ...core.arrays import FloatArray
from ...core.flow.by_feature import FeatureBudget, WellLevels
from ...core.flow.extras import Extras
from ...core.language import tr
from ...core.model.bands import as_bands, layer_numbers, shown_layers
from ...core.model.flow_model import flat_cells
from ...core.model.grid import centres
from ...core.model.units import FLOW, LENGTH, PUMPING, SPEED, TIME
from ...core.ranks import minor
from ...core.words import round_step
from ..framework.run import Run
from ..gis import styles
from ..gis.contours import contour_lines
from ..gis.crs import crs_of
from ..gis.geometries import point
from ..gis.series import date_at
from ..outputs.run_outputs import Row, make_fields
from .cells import write_cells
from .observations import Observations, warn_of_dry_screens

_MOST_CONTOURS = 1000


class Changes(NamedTuple):
    """A scenario's results less those of the unchanged model, in the shapes of the results and in metres and days."""

    features: FloatArray | None = None
    observed: FloatArray | None = None
    reaches: FloatArray | None = None
    lakes: FloatArray | None = None
    gauged_flow: FloatArray | None = None
    gauged_stage: FloatArray | None = None


def band_names(model: Model) -> list[str]:
    return ["section"] if model.grid.section else [model.layer_names[layer] for layer in shown_layers(model)]


def in_length_unit(model: Model, values: FloatArray) -> FloatArray:
    """As raster bands."""
    return as_bands(model, values) / LENGTH.factor(model.units)


def uppermost(bands: FloatArray) -> FloatArray:
    """The first value from the top in each place."""
    return np.take_along_axis(bands, np.isfinite(bands).argmax(axis=0)[None], axis=0)


def write_heads(run: Run, model: Model, flow: Flow) -> None:
    outputs, grid, heads, names = run.outputs, model.grid, in_length_unit(model, flow.head), band_names(model)
    if outputs.wanted("HEAD"):
        outputs.raster("HEAD", grid, heads, names, styles.ramp(heads, styles.HEADS))
    shown = styles.fullest_band(heads)
    if styles.has_gaps(heads, shown):
        run.note(
            tr(
                "No layer is wet everywhere. HEAD opens on '{layer}', which has the most wet cells; WATER_TABLE has "
                "no such gaps.",
                layer=names[shown],
            )
        )
    elif shown:
        run.note(tr("HEAD opens on '{layer}', the highest layer that is wet everywhere.", layer=names[shown]))
    if outputs.wanted("CELLS"):
        write_cells(run, model, heads)
    if outputs.wanted("WATER_TABLE"):
        table = uppermost(heads)
        outputs.raster("WATER_TABLE", grid, table, ["water table"], styles.ramp(table, styles.HEADS))
    if outputs.wanted("CONTOURS"):
        low, high = styles.value_range(heads)
        interval = run.number("CONTOUR_INTERVAL", above=0)
        if interval and (high - low) / interval > _MOST_CONTOURS:
            text = tr(
                "A CONTOUR_INTERVAL of {interval:g} would give over {most} levels, so it is not used.",
                interval=interval,
                most=_MOST_CONTOURS,
            )
            run.warn(minor(text))
            interval = None
        interval = interval or round_step(max(np.ptp(styles.value_range(heads[shown], 0.5)) / 20, (high - low) / 200))
        rows = (
            (line, (number, name, level))
            for number, (name, band) in enumerate(zip(names, heads), 1)
            for line, level in contour_lines(run, grid, band, interval)
        )
        fields, style = make_fields({"layer": int, "name": str, "head": float}), styles.contours("head", names, shown)
        outputs.features("CONTOURS", fields, rows, QgsWkbTypes.Type.LineString, crs_of(grid), style)


def write_drawdown(run: Run, model: Model, drawdown: FloatArray, name: str = "DRAWDOWN") -> None:
    bands = in_length_unit(model, drawdown)
    shown = int(np.nansum(abs(bands), axis=(1, 2)).argmax())
    colours, span = styles.drawdown_colours(bands[shown])
    run.outputs.raster(name, model.grid, bands, band_names(model), styles.ramp(bands, colours, shown, span))


def write_velocity(run: Run, model: Model, velocity: FloatArray) -> None:
    """The speed in each layer, then the east, north and upward components in each."""
    parts = np.concatenate([np.linalg.norm(velocity, axis=0)[None], velocity]) / SPEED.factor(model.units)
    bands, layers = np.concatenate([as_bands(model, part) for part in parts]), band_names(model)
    names = [f"{part}, {layer}" for part in ("speed", "east", "north", "up") for layer in layers]
    shown = styles.fullest_band(bands[: len(layers)])
    style = styles.ramp(bands, styles.SPEED, shown, (0.0, styles.value_range(bands[shown], 1)[1]))
    run.outputs.raster("VELOCITY", model.grid, bands, names, style)


def write_budget(run: Run, name: str, model: Model, budget: Budget) -> None:
    rate = FLOW.factor(model.units)
    rows = (
        (None, (in_time_unit(model, moment), term, gains[column] / rate, losses[column] / rate))
        for moment, gains, losses in zip(budget.times, budget.inflow, budget.outflow)
        for column, term in enumerate(budget.terms)
    )
    run.outputs.features(name, make_fields({"time": float, "term": str, "inflow": float, "outflow": float}), rows)


def write_feature_budget(run: Run, model: Model, budget: FeatureBudget, change: FloatArray | None) -> None:
    rate = FLOW.factor(model.units)
    columns = {"inflow": budget.inflow, "outflow": budget.outflow, **({} if change is None else {"change": change})}
    rows = (
        (None, (in_time_unit(model, moment), *row))
        for moment, *rates in zip(budget.times, *(one / rate for one in columns.values()))
        for row in zip(budget.terms, budget.names, *rates)
    )
    fields = make_fields({"time": float, "term": str, "name": str, **dict.fromkeys(columns, float)})
    run.outputs.features("FEATURE_BUDGET", fields, rows)


def write_well_levels(run: Run, model: Model, wells: WellLevels) -> None:
    if np.isnan(wells.level).all():
        run.warn(minor(tr("WELL_LEVELS has no level. That needs WELLS with a radius, and water in them.")))
    pumping, levels = wells.pumping.T / PUMPING.factor(model.units), wells.level.T / LENGTH.factor(model.units)
    rows = (
        (None, (name, in_time_unit(model, moment), rate, level))
        for name, own_rates, own_levels in zip(wells.names, pumping, levels)
        for moment, rate, level in zip(wells.times, own_rates, own_levels)
    )
    fields = make_fields({"name": str, "time": float, "pumping": float, "level": float})
    run.outputs.features("WELL_LEVELS", fields, rows)


def in_time_unit(model: Model, days: float) -> float:
    """Without the rounding that a change of unit leaves."""
    return float(f"{days / TIME.factor(model.units):.13g}")


def times_and_dates(model: Model, times: FloatArray) -> list[tuple[float, datetime | None]]:
    start = model.schedule.start_date if model.schedule else ""
    return [(in_time_unit(model, days), date_at(start, days) if start else None) for days in times.tolist()]


def time_label(model: Model) -> str:
    start = model.schedule.start_date.removesuffix("T00:00:00") if model.schedule else ""
    if start:
        return tr("Time [{unit}] since {start}", unit=model.units.time, start=start)
    return tr("Time [{unit}]", unit=model.units.time)


def write_boundary_flows(run: Run, model: Model, flow: Flow) -> None:
    rate = FLOW.factor(model.units)

    def rows() -> Iterator[Row]:
        for boundary in model.boundaries:
            keys = np.stack([boundary.feature, flat_cells(model, boundary.cells)], axis=1)
            unique, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            totals = np.bincount(group.ravel(), flow.boundary_flows[boundary.kind], len(unique)) / rate
            # A level that moves has entries in cells that it reaches only at other times.
            acts = (totals != 0) | (boundary.size[first] > 0)
            cells = np.column_stack([layer_numbers(model, boundary.cells[:, 0]), boundary.cells[:, 1:] + 1])
            for entry, place, total in zip(first[acts], centres(model.grid, unique[acts, 1]), totals[acts]):
                name = boundary.names[boundary.feature[entry]]
                yield point(place), (boundary.kind, name, *cells[entry], total)

    fields = make_fields({"term": str, "name": str, "layer": int, "row": int, "column": int, "flow": float})
    largest = float(max((abs(values).max(initial=0) for values in flow.boundary_flows.values()), default=0) / rate)
    run.outputs.features(
        "BOUNDARY_FLOWS", fields, rows(), QgsWkbTypes.Type.Point, crs_of(model.grid), styles.flows(largest)
    )


def write_observed(
    run: Run, model: Model, points: Observations, times: FloatArray, extras: Extras, change: FloatArray | None
) -> None:
    """Without a `change` in the heads, drawdown counts from the start."""
    heads, layers = extras.observed, extras.observed_layers
    drawdown = heads[0] - heads if change is None else 0.0 - change
    warn_of_dry_screens(run, points, heads)
    length, moments, numbers = LENGTH.factor(model.units), times_and_dates(model, times), layer_numbers(model, layers)
    rows = (
        (
            point(points.placed.points[number]),
            (name, layer, *moment, head, fall),
        )
        for number, (name, series) in enumerate(zip(points.names, heads.T / length))
        for moment, head, fall, layer in zip(moments, series, drawdown[:, number] / length, numbers[:, number])
    )
    fields = make_fields({"name": str, "layer": int, "time": float, "date": datetime, "head": float, "drawdown": float})
    run.outputs.features("OBSERVED", fields, rows, QgsWkbTypes.Type.Point, crs_of(model.grid), styles.named_points)
