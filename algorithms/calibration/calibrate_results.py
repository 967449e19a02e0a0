"""A calibration's results in the user's units, and its output layers."""

from __future__ import annotations

import math
from typing import NamedTuple, get_type_hints

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Model
from ...core.arrays import FloatArray
from ...core.calibration.results import FitReport
from ...core.model.bands import as_bands
from ...core.model.geometry import geometry_of
from ...core.model.units import CONDUCTIVITY, LENGTH, TIME
from ..flow.flow_results import band_names, in_length_unit
from ..framework.run import Run
from ..gis import styles
from ..gis.crs import crs_of
from ..gis.geometries import point
from ..outputs.run_outputs import make_fields
from .measurements import MEASURED
from .range_table import QUANTITIES, unit_of


class EstimateRow(NamedTuple):
    parameter: str
    zone: str
    value: float
    low: float
    high: float
    unit: str
    start: float
    factor: float
    determined: str


def estimate_rows(fit: FitReport) -> list[EstimateRow]:
    rows, units = [], fit.model.units
    for one in fit.estimates:
        factor, unit = QUANTITIES[one.parameter].factor(units), unit_of(one.parameter, units)
        value, low, high, start = (number / factor for number in (one.value, one.low, one.high, one.start))
        rows.append(EstimateRow(one.parameter, one.zone, value, low, high, unit, start, one.factor, one.determined))
    return rows


def reading_units(fit: FitReport) -> FloatArray:
    """What each reading is divided by to be in the user's units."""
    factors = {name: quantity.factor(fit.model.units) for name, quantity in MEASURED.items()}
    return np.array([factors[name] for name in fit.residuals.quantities])


def mapped_k(model: Model) -> FloatArray:
    active_k = np.where(geometry_of(model).active, model.k, np.nan)
    return as_bands(model, active_k) / CONDUCTIVITY.factor(model.units)


def write_results(run: Run, fit: FitReport) -> None:
    outputs, model = run.outputs, fit.model
    if outputs.wanted("FITTED_K"):
        band = styles.fullest_band(k := mapped_k(model))
        outputs.raster("FITTED_K", model.grid, k, band_names(model), styles.stepped(band, *styles.k_scale(k[band])))
    if outputs.wanted("HEAD"):
        heads = in_length_unit(model, fit.flow.head)
        outputs.raster("HEAD", model.grid, heads, band_names(model), styles.ramp(heads, styles.HEADS))
    if outputs.wanted("PILOTS") and (pilots := fit.pilot_points):
        rows = zip(map(point, pilots.points), zip(pilots.layers + 1, pilots.factors, pilots.low, pilots.high))
        fields = make_fields({"layer": int, "factor": float, "low": float, "high": float})
        outputs.features("PILOTS", fields, rows, QgsWkbTypes.Type.Point, crs_of(model.grid), styles.crosses)
    if outputs.wanted("RESIDUALS"):
        _write_residuals(run, fit)
    if outputs.wanted("ESTIMATES"):
        fields = make_fields(get_type_hints(EstimateRow))
        outputs.features("ESTIMATES", fields, ((None, row) for row in estimate_rows(fit)))
    outputs.results["RMSE"] = None if math.isnan(fit.rmse) else fit.rmse / LENGTH.factor(model.units)


def _write_residuals(run: Run, fit: FitReport) -> None:
    residuals, model = fit.residuals, fit.model
    measured, computed, errors = np.array([residuals.measured, residuals.computed, residuals.errors]) / reading_units(
        fit
    )
    columns = zip(
        residuals.names,
        residuals.quantities,
        (layer + 1 if layer >= 0 else None for layer in residuals.layers),
        residuals.times / TIME.factor(model.units),
        measured,
        computed,
        computed - measured,
        errors,
    )
    kinds = {"name": str, "kind": str, "layer": int}
    fields = make_fields({**kinds, **dict.fromkeys(("time", "measured", "computed", "residual", "error"), float)})
    style = styles.residuals(float(abs(computed - measured)[residuals.is_head].max(initial=0.0)), residuals.quantities)
    rows = zip(map(point, residuals.points), columns)
    run.outputs.features("RESIDUALS", fields, rows, QgsWkbTypes.Type.Point, crs_of(model.grid), style)
