"""The steps to the best rates: read the wells and the limits, search, and write the results."""

from __future__ import annotations

from typing import NamedTuple, get_args, get_type_hints

from qgis.core import QgsWkbTypes

from ...core import read_model
from ...core.decisions.pumping.problem import QUANTITIES, Against, Goal, Optimum, Options, Start
from ...core.jobs.optimise import optimise
from ...core.language import tr
from ...core.model.units import LENGTH, PUMPING
from ...core.words import counted
from ..flow.flow_results import band_names, in_length_unit, in_time_unit, write_drawdown
from ..framework.run import Run
from ..gis import styles
from ..gis.crs import crs_of
from ..gis.geometries import point
from ..outputs.run_outputs import make_fields
from ..worker.client import Worker
from .optimise_inputs import read_limits, read_wells
from .optimise_report import answer, write_optimise_report


class LimitRow(NamedTuple):
    name: str
    kind: str
    time: float
    bound: float
    value: float
    slack: float
    unit: str
    binds: str
    price: float


def run_optimise(run: Run, worker: Worker) -> None:
    model = read_model(run.file("MODEL")).model
    wells, levels = read_wells(run, model)
    limits, tolerance = read_limits(run, model) + levels, run.number("TOLERANCE", above=0)
    options = Options(
        run.choice_of("GOAL", get_args(Goal)), run.choice_of("DRAWDOWN_FROM", get_args(Against)),
        run.choice_of("START", get_args(Start)),
        Options.tolerance if tolerance is None else tolerance * LENGTH.factor(model.units),
    )  # fmt: skip
    run.outputs.protect_inputs()
    worker.warn_if_uncompiled()
    run.progress(5, tr("Finding the rates of {wells}", wells=counted(len(wells), "well")))
    path = str(run.outputs.path("OPTIMISED")) if run.outputs.wanted("OPTIMISED") else None
    best = worker.call(optimise, (5, 90), run.file("MODEL"), wells, limits, options, path)
    worker.close()

    run.progress(90, tr("Writing the results"))
    run.feedback.pushInfo(" ".join(answer(best, options)))
    for note in best.notes:
        run.note(note)
    for warning in best.warnings:
        run.warn(warning)
    _write_results(run, best)
    if run.outputs.wanted("REPORT"):
        write_optimise_report(run, best, options)


def _write_results(run: Run, best: Optimum) -> None:
    outputs, model, rate = run.outputs, best.model, PUMPING.factor(best.model.units)
    rows = [
        (point((one.x, one.y)), (one.name, one.pumping / rate, one.mean / rate, one.before / rate))
        for one in best.rates
    ]
    fields = make_fields({"name": str, "pumping": float, "mean": float, "before": float})
    style = styles.pumping(max(abs(one.pumping) for one in best.rates) / rate)
    outputs.features("RATES", fields, rows, QgsWkbTypes.Type.Point, crs_of(model.grid), style)
    if outputs.wanted("BINDING"):
        outputs.features("BINDING", make_fields(get_type_hints(LimitRow)), ((None, row) for row in _limit_rows(best)))
    if outputs.wanted("HEAD"):
        heads = in_length_unit(model, best.flow.head)
        outputs.raster("HEAD", model.grid, heads, band_names(model), styles.ramp(heads, styles.HEADS))
    if outputs.wanted("DRAWDOWN"):
        write_drawdown(run, model, best.drawdown)
    outputs.results["TOTAL"] = best.total / rate


def _limit_rows(best: Optimum) -> list[LimitRow]:
    rows, units = [], best.model.units
    for one in best.limits:
        quantity = QUANTITIES[one.quantity]
        factor, time = quantity.factor(units), in_time_unit(best.model, one.time)
        rows.append(LimitRow(
            one.name, "wet_screen" if one.quantity == "wet_screen" else f"{one.side}_{one.quantity}", time,
            one.limit / factor, one.value / factor, one.slack / factor, quantity.symbol(units),
            "yes" if one.binds else "no", one.price * factor / PUMPING.factor(units),
        ))  # fmt: skip
    return rows
