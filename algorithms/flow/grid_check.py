"""Tells the user what halving the cells did."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ...core import ConvergenceError, GridCheck, InputError, Model
from ...core.jobs import flow as jobs
from ...core.language import tr
from ...core.model.units import FLOW, LENGTH
from ...core.words import term_name
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.map_features import mark_boundaries
from ..report.page import Exact, Part
from ..report.wording import group_unnamed, shown_names
from ..worker.client import Worker
from .flow_results import in_length_unit

_MOST_FEATURES = 40


def run_grid_check(
    run: Run, worker: Worker, model: Model, path: str, finer_path: str = "", until: int = 88
) -> GridCheck | None:
    """The model's own results are still worth having if the finer one cannot be solved."""
    run.progress(26, tr("Solving again with every cell halved"))
    try:
        check = worker.call(
            jobs.grid_check, (26, until), path, finer_path or str(run.outputs.scratch() / "finer.phreatic")
        )
    except (ConvergenceError, InputError) as error:
        run.warn(str(error))
        return None
    log_grid_check(run, model, check)
    return check


def log_grid_check(run: Run, model: Model, check: GridCheck) -> None:
    for note in check.notes:
        run.note(note)
    for warning in check.warnings:
        run.warn(warning)
    if run.algorithm.outputDefinition("GRID_HEAD_CHANGE") is not None:
        run.outputs.results["GRID_HEAD_CHANGE"] = check.percentile_95 / LENGTH.factor(model.units)
        run.outputs.results["GRID_FLOW_CHANGE"] = 100 * check.flow_change


def grid_check_parts(model: Model, check: GridCheck) -> list[Part]:
    """For the report."""
    units, parts = model.units, [grid_check_part(model, check)]
    length, rate = LENGTH.factor(units), FLOW.factor(units)
    if lakes := sorted(check.lakes, key=lambda one: -abs(one.finer_stage - one.stage))[:_MOST_FEATURES]:
        names = shown_names([one.name for one in lakes])
        stages = [(name, Exact(one.stage / length), Exact(one.finer_stage / length)) for name, one in zip(names, lakes)]
        headings = [tr("Name"), tr("Stage [{unit}]", unit=units.length), tr("Halved")]
        text = tr("Each lake's stage at the time when the two grids differ most.")
        parts.append(Part(tr("Check of the grid: lakes"), text, (), headings, stages))
    if streams := sorted(check.streams, key=lambda one: -abs(one.finer_outflow - one.outflow))[:_MOST_FEATURES]:
        names = shown_names([one.name for one in streams])
        flows = [(name, one.outflow / rate, one.finer_outflow / rate) for name, one in zip(names, streams)]
        headings = [tr("Name"), tr("Flow [{unit}]", unit=FLOW.symbol(units)), tr("Halved")]
        text = tr("The flow at each stream's end, as a mean over the run.")
        parts.append(Part(tr("Check of the grid: streams"), text, (), headings, flows))
    return parts


def grid_check_part(model: Model, check: GridCheck, without: Collection[str] = ()) -> Part:
    """`without` are the terms to leave out of the map and the table."""
    largest = styles.largest_of_bands(in_length_unit(model, check.head_change))
    label = tr("Change of head [{unit}]", unit=model.units.length)
    axes = figures.map_axes(model.grid, largest, label, *styles.drawdown_colours(largest), contoured=False)
    mark_boundaries(axes, model, without)
    groups = group_unnamed(check.terms, check.names)
    unit, before, after = (
        FLOW.symbol(model.units),
        *(groups.sum(one.T).T / FLOW.factor(model.units) for one in (check.flow, check.finer_flow)),
    )
    largest_first = np.argsort(-abs(after - before).max(axis=1), kind="stable")
    order = [at for at in largest_first if groups.terms[at] not in without][:_MOST_FEATURES]
    rows = [
        (term_name(groups.terms[at]), groups.names[at], before[at, 0], after[at, 0], before[at, 1], after[at, 1])
        for at in order
    ]
    headings = [
        tr("Term"), tr("Name"), tr("In [{unit}]", unit=unit), tr("In, halved"), tr("Out [{unit}]", unit=unit),
        tr("Out, halved"),
    ]  # fmt: skip
    text = tr(
        "The error that the cells cause is up to twice these changes. The map has the largest change in any layer and "
        "at any time. The table has the flows that change most, as means over the run."
    )
    limit = tr("Rasters are not read again, so their detail within a cell may move the results further.")
    return Part(tr("Check of the grid"), " ".join([*check.notes, text, limit]), [figures.as_png(axes)], headings, rows)
