"""Changes a solved model, and compares the two."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable
from typing import Literal

import numpy as np

from ..arrays import FloatArray
from ..ensemble._inherited import InheritedSampler
from ..ensemble.variation import Variation
from ..errors import InputError, PhreaticError
from ..flow._restart import numbered, restarted, start_of
from ..flow.extras import Extras, WantedExtras
from ..io.model_file import SolvedModel, check_solved
from ..language import tr
from ..log import Messages, Progress, no_progress, part_of
from ..model._given import name_list
from ..model.features import Feature
from ..model.flow_model import Model
from ..model.grid import Grid
from ..model.observations import ObservationPoint
from ..model.time import Schedule, Series
from ..placement.points import place_points
from ..ranks import by_share
from ._comparison import Outcome, Saving, Side, blaming_the_unchanged, columns_of, compare
from .edits import Changes
from .scenario_plan import Reading, ScenarioPlan, Setting, check_realisations, on_grid, plan_scenario
from .scenario_results import Comparison, Scenario, Spread, area_over, largest_cell


def run_scenario(
    solved: SolvedModel, features: Iterable[Feature] = (), *, remove: Iterable[str] = (), pumping_factor: float = 1.0,
    recharge_factor: float = 1.0, recharge_series: Series | None = None,
    schedule: Schedule | Literal["steady"] | None = None, ss: float | None = None, sy: float | None = None,
    grid: Grid | None = None, points: Iterable[ObservationPoint] = (), realisations: int = 0, threshold: float = 0.1,
    path: str | os.PathLike[str] | None = None, progress: Progress | None = None,
) -> Scenario:  # fmt: skip
    """Solves the model with and without changes, on one grid and the same steps, and saves the changed one as `path`.

    The `features` replace those of their name, and are otherwise added. `remove` has names. The factors scale the
    model's own wells and recharge, and `recharge_series` has factors over time. The `schedule`, `ss`, `sy` and a finer
    `grid` serve both models, and are by default the model's own. If transient, both start as the unchanged model does.

    The result has the changed `model` and its `flow`, the `drawdown` in metres at the end, and its `peak` in each cell.
    Each of these has `names`, and the values `unchanged` and `changed` and their `change` at the `times`: the budget's
    `terms` and the `features` (with their `kinds`), as net inflow to the aquifer in m³/d; the flow at the end of the
    `streams`; the stages of the `lakes`; and, from time zero, the heads at the `points`. With `realisations` of a
    calibration, `spread` has the 5th and 95th percentiles of the changes, and of the area with `threshold` metres of
    drawdown. Read the `notes` and `warnings`. The difference of two runs is more certain than either (Anderson,
    Woessner and Hunt, 2015). Raises `InputError` or `ConvergenceError`.

    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -200)]), head=12.0)
    >>> _ = solve_flow(add_features(Model(Grid(20, 30, 10.0, 10.0), 15.0, 20.0, 0.0), [lake]), path="site.phreatic")
    >>> found = run_scenario(read_model("site.phreatic"), [Well("W1", Shape.point(205, -95), pumping=100.0)])
    >>> dict(zip(found.features.names, found.features.change[-1].round().tolist()))
    {'Lake': 100.0, 'W1': -100.0}
    """
    check_solved(solved)
    if path is not None and os.path.realpath(path) == os.path.realpath(solved.path):
        raise InputError("`path` is the model's own file. Give the scenario another.")  # english
    if not (schedule is None or isinstance(schedule, Schedule) or schedule == "steady"):
        raise InputError(f"`schedule` is {schedule!r}. It must be a Schedule, 'steady' or None.")  # english
    log, tick = Messages(), part_of(progress, 0.0, 0.0)
    own = solved.model.schedule if schedule is None else schedule
    model = on_grid(solved.model, grid or solved.model.grid, log, tick)
    given = [features] if isinstance(features, Feature) else list(features)
    changes = Changes(given, name_list(remove), pumping_factor, recharge_factor, recharge_series)
    plan = plan_scenario(solved, Setting(model, None if isinstance(own, str) else own, ss, sy), changes, log, tick)
    listed = [points] if isinstance(points, ObservationPoint) else list(points)
    placed, kept = place_points(plan.changed, listed, log) if listed else (None, np.zeros(0, np.int64))
    wanted = WantedExtras(placed)
    reading = Reading(wanted, wanted, check_realisations(solved, realisations, log), threshold)
    saving = Saving(os.fspath(path) if path else None)
    changed, outcome = solve_scenario(plan, reading, saving, progress or no_progress)
    found = outcome.comparison
    found = dataclasses.replace(
        found, points=dataclasses.replace(found.points, names=tuple(listed[at].name for at in kept)),
        warnings=tuple(dict.fromkeys((*log.warnings, *outcome.flow.warnings, *found.warnings))),
    )  # fmt: skip
    return Scenario(**vars(found), model=changed, flow=outcome.flow, notes=(*log.notes, *changed.notes))


def solve_scenario(plan: ScenarioPlan, reading: Reading, saving: Saving, progress: Progress) -> tuple[Model, Outcome]:
    """Also gives the changed model, with its initial heads."""
    unchanged, changed, share = plan.unchanged, plan.changed, 1 / (1 + reading.realisations)
    if plan.start is not None:
        with blaming_the_unchanged():
            start = start_of(plan.start, part_of(progress, 0.0, 0.05 * share))
        unchanged, changed = restarted(unchanged, start), restarted(changed, start, plan.stated)
    outcome = compare(
        Side(unchanged, reading.unchanged), Side(changed, reading.changed),
        saving._replace(posterior=plan.posterior_with(plan.stated)), part_of(progress, 0.05 * share, share),
    )  # fmt: skip
    if reading.realisations:
        plan = dataclasses.replace(plan, unchanged=unchanged, changed=changed)
        found = _with_spread(plan, reading, outcome.comparison, part_of(progress, share, 1.0))
        outcome = outcome._replace(comparison=found)
    return changed, outcome


def _with_spread(plan: ScenarioPlan, reading: Reading, nominal: Comparison, progress: Progress) -> Comparison:
    """Each draw of the calibration's factors serves both models."""
    before = InheritedSampler(plan.unchanged, Variation(posterior=plan.posterior_with(())), seed=0)
    after = InheritedSampler(plan.changed, Variation(posterior=plan.posterior_with(plan.stated)), seed=0)
    wanted, count, cell = WantedExtras(reading.changed.points), reading.realisations, largest_cell(nominal.furthest)
    is_rise = nominal.furthest.flat[cell] < 0
    rows: list[tuple[FloatArray, ...]] = []
    for number in range(count):
        tick = part_of(progress, number / count, number / count)
        try:
            draw = before.factors(number, tick)
            old, new = (Side(one.realised(draw, tick), wanted) for one in (before, after))
            found = compare(old, new, Saving(), tick).comparison
        except PhreaticError:
            continue
        most = -found.least if is_rise else found.peak
        area = area_over(plan.changed, most, reading.threshold)
        ends = (one.change[-1:].ravel() for one in (found.features, found.streams, found.lakes, found.points))
        rows.append((np.nan_to_num(most.ravel()[[cell]]), np.array([area]), *ends))
    warnings = nominal.warnings
    if failed := count - len(rows):
        text = tr(
            "{failed:,} of the {count:,} realisations could not be solved, so the ranges may be too narrow.",
            failed=failed, count=count,
        )  # fmt: skip
        warnings = (*warnings, by_share(text, failed / count))
    ranges = [np.percentile(np.array(values), [5, 95], axis=0) for values in zip(*rows)]
    return dataclasses.replace(nominal, spread=Spread(len(rows), *ranges) if len(rows) > 1 else None, warnings=warnings)


def change_in_reaches(plan: ScenarioPlan, unchanged: Extras, changed: Extras) -> FloatArray:
    """Of the flow in each of the changed model's reaches. NaN where its stream took another course before."""
    if (new := changed.stream_flow) is None or (old := unchanged.stream_flow) is None:
        return np.zeros(0) if new is None else new.flow
    keys = []
    for model, found in ((plan.unchanged, old), (plan.changed, new)):
        cells = next(one.cells for one in model.boundaries if one.kind == "streams")
        # A new junction can cut a cell's reach in two. The last then ends where the old one did.
        keys.append(numbered(list(zip(found.names, *cells[:, 1:].T.tolist()))[::-1])[::-1])
    before = np.append(old.flow, np.nan)[columns_of(keys[0], keys[1])]
    return np.asarray(new.flow - np.where(np.isin(new.names, old.names), before, 0.0))
