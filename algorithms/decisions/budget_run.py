"""The steps of a 'Water budget of areas' run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...core import Budget, InputError, Model, read_model
from ...core.decisions.areas import Area, AreaBudget, YearlyTotals
from ...core.decisions.years import is_steady
from ...core.jobs.budget import budget
from ...core.language import tr
from ...core.model.feature_table import layer_choice
from ...core.model.flow_model import band_layers
from ...core.model.shapes import POLYGON
from ...core.model.units import FLOW, LENGTH
from ..flow.flow_results import in_time_unit
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.sources import read_features
from ..outputs.run_outputs import Row, make_fields
from ..report import figures
from ..worker.client import Worker
from .budget_charts import main_chart
from .budget_report import write_budget_report

_FLOWS = {"inflow": float, "outflow": float}


class _Columns(NamedTuple):
    """An area's rates and totals, with the texts that name each of their columns."""

    keys: list[tuple[str, ...]]
    rates: Budget
    totals: YearlyTotals


def run_budget(run: Run, worker: Worker) -> None:
    solved = read_model(run.file("MODEL"))
    model, areas = solved.model, _read_areas(run, solved.model)
    run.outputs.protect_inputs()
    run.progress(5, tr("Adding up the flows"))
    found = worker.call(budget, (5, 80), str(solved.path), areas)
    for note in found.notes:
        run.note(note)
    for warning in found.warnings:
        run.warn(warning)
    _write_tables(run, model, ("BUDGET", "YEARLY"), ("name", "term"), [*map(_by_term, found.areas)])
    keys, columns = ("name", "neighbour", "side"), [*map(_by_neighbour, found.areas)]
    _write_tables(run, model, ("NEIGHBOURS", "YEARLY_NEIGHBOURS"), keys, columns)
    if run.outputs.wanted("PLOT"):
        figures.save_plot(run, main_chart(model, found.areas))
    if run.outputs.wanted("REPORT"):
        write_budget_report(run, solved, areas, found.areas)


def _read_areas(run: Run, model: Model) -> list[Area]:
    if (features := read_features(run, "AREAS", model.grid)) is None:
        raise InputError(tr("{name} is needed.", name="AREAS"))
    features.demand([POLYGON], tr("polygons"))
    table = features.table
    layers = read_layers(table, int(band_layers(model)[-1]) + 1, model.grid).tolist()
    if not all(table.texts("name")):
        run.note(
            tr("{layer}: each polygon with no 'name' is an area of its own, named by its number.", layer=table.label)
        )
    return [Area(name, shape, layer_choice(layer)) for name, shape, layer in zip(table.names, features.shapes, layers)]


def _by_term(area: AreaBudget) -> _Columns:
    return _Columns([(area.name, term) for term in area.by_term.terms], area.by_term, area.yearly)


def _by_neighbour(area: AreaBudget) -> _Columns:
    keys: list[tuple[str, ...]] = [(area.name, *key) for key in zip(area.by_neighbour.terms, area.sides)]
    return _Columns(keys, area.by_neighbour, area.yearly_by_neighbour)


def _write_tables(run: Run, model: Model, names: tuple[str, str], keys: Sequence[str], areas: list[_Columns]) -> None:
    (of_steps, of_years), fields = names, {**dict.fromkeys(keys, str), **_FLOWS}
    if run.outputs.wanted(of_steps):
        run.outputs.features(of_steps, make_fields({"time": float, **fields}), _step_rows(model, areas))
    if run.outputs.wanted(of_years):
        when = {"year": int, "days": float, "part_year": str}
        run.outputs.features(of_years, make_fields({**when, **fields}), _year_rows(model, areas))


def _step_rows(model: Model, areas: list[_Columns]) -> Iterator[Row]:
    unit = FLOW.factor(model.units)
    for step, days in enumerate(areas[0].rates.times):
        time = in_time_unit(model, days)
        for keys, rates, _ in areas:
            for key, gain, loss in zip(keys, rates.inflow[step].tolist(), rates.outflow[step].tolist()):
                yield None, (time, *key, gain / unit, loss / unit)


def _year_rows(model: Model, areas: list[_Columns]) -> Iterator[Row]:
    unit, first = LENGTH.factor(model.units) ** 3, areas[0].totals
    for row, (year, days, is_whole) in enumerate(zip(first.years.tolist(), first.days.tolist(), first.is_whole)):
        when = None if is_steady(model) else year, round(days, 6), "no" if is_whole else "yes"
        for keys, _, totals in areas:
            for key, gain, loss in zip(keys, totals.inflow[row].tolist(), totals.outflow[row].tolist()):
                yield None, (*when, *key, gain / unit, loss / unit)
