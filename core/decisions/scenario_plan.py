"""The two models that a scenario compares. Nothing here needs a compiled kernel."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ..aquifer.regridding import regridded
from ..arrays import FloatArray
from ..ensemble.variation import describe_posterior
from ..errors import InputError
from ..flow.extras import WantedExtras
from ..io.model_file import SolvedModel
from ..language import tr
from ..log import Log, Progress
from ..model.calibrated import Inheritance, Posterior
from ..model.flow_model import Model, changes_of
from ..model.geometry import geometry_of
from ..model.grid import Grid, heights, widths, with_sizes
from ..model.limits import MOST_CELLS
from ..model.time import Schedule, periods_of
from ..model.units import PER_LENGTH, RATIO, TIME, Quantity
from ..ranks import minor, serious
from ..words import counted
from .edits import Changes, described, edited, edits_of
from .scenario_time import after_the_start, on_the_same_steps

_FEW_REALISATIONS, _FEW_STEPS = 50, 10


@dataclass(frozen=True, eq=False)
class ScenarioPlan:
    """The models have one grid and the same steps. If transient, both take their first heads from `start`.

    `changes` has a sentence for each, and `stated` what they gave, as `Inheritance` has it. `posterior` is the model's.
    """

    unchanged: Model
    changed: Model
    start: Model | None
    changes: tuple[str, ...]
    stated: tuple[str, ...]
    posterior: Posterior | None

    def posterior_with(self, stated: tuple[str, ...]) -> Posterior | None:
        if self.posterior is None or (old := self.posterior.inheritance) is None:
            return None
        return dataclasses.replace(self.posterior, inheritance=dataclasses.replace(old, stated=(*old.stated, *stated)))


@dataclass(frozen=True, eq=False)
class Reading:
    """What to read from each model. The `realisations` give the spread of the area with `threshold` m of drawdown."""

    unchanged: WantedExtras
    changed: WantedExtras
    realisations: int
    threshold: float


def check_realisations(solved: SolvedModel, count: int, log: Log) -> int:
    if count < 0 or count == 1 or count % 1:
        raise InputError(tr("`realisations` is {count:g}. It must be 0, or a whole number from 2.", count=count))
    if solved._posterior is None:
        if count:
            log.warn(minor(tr("`realisations` is not used, as the model was not calibrated.")))
        return 0
    if not count:
        log.note(
            tr("The scenario keeps the calibration's uncertainty. Give `realisations` to see that of the changes.")
        )
        return 0
    describe_posterior(solved._posterior, log)
    if count < _FEW_REALISATIONS:
        log.warn(
            tr("With {count} realisations the ranges are rough, and probably too narrow. Use 50 or more.", count=count)
        )
    return int(count)


def finer_grid(grid: Grid, width: float, height: float) -> Grid:
    """Over the same ground, with no cell larger than this or than it was."""
    if width > grid.cell_width * (1 + 1e-9) and height > grid.cell_height * (1 + 1e-9):
        raise InputError(tr(
            "`cell_width` is {size:g}, but the model's cells are {own:g} wide. A scenario can only make them smaller.",
            size=width, own=grid.cell_width,
        ))  # fmt: skip
    if (grid.east - grid.west) / width * (grid.north - grid.south) / height > MOST_CELLS:
        raise InputError(
            tr("`cell_width` is {size:g}, which makes too many cells. Raise it, or use `refine`.", size=width)
        )
    sizes = []
    for own, most in ((widths(grid), width), (heights(grid), height)):
        if own.max() <= most * (1 + 1e-9):
            sizes.append(own)
        elif not np.ptp(own):
            count = math.ceil(own.sum() / most - 1e-6)
            sizes.append(np.full(count, most if math.isclose(count * most, own.sum()) else own.sum() / count))
        else:
            parts = np.ceil(own / most - 1e-6).astype(np.int64)
            sizes.append((own / parts).repeat(parts))
    return with_sizes(grid, *sizes)


def on_grid(model: Model, grid: Grid, log: Log, progress: Progress) -> Model:
    if grid == model.grid:
        return model
    new, old = ((one.west, one.east, one.south, one.north) for one in (grid, model.grid))
    is_alike = (grid.angle, grid.section) == (model.grid.angle, model.grid.section)
    if not (is_alike and np.allclose(new, old, rtol=0, atol=1e-3 * min(grid.cell_width, grid.cell_height))):
        raise InputError("`grid` must cover the same ground as the model's, at the same angle.")  # english
    if grid.columns < model.grid.columns or grid.rows < model.grid.rows:
        raise InputError("`grid` must be no coarser than the model's.")  # english
    log.note(tr(
        "The unchanged model is solved again on the finer grid, of {columns:,} columns and {rows:,} rows, so that the "
        "grid itself causes no drawdown. Rasters are not read again.", columns=grid.columns, rows=grid.rows,
    ))  # fmt: skip
    return regridded(model, grid, progress)


@dataclass(frozen=True, eq=False)
class Setting:
    """What both models share. `model` is the unchanged one on the scenario's grid; `ss` and `sy` replace its own."""

    model: Model
    schedule: Schedule | None
    ss: float | None = None
    sy: float | None = None


def plan_scenario(
    solved: SolvedModel, setting: Setting, changes: Changes, log: Log, progress: Progress
) -> ScenarioPlan:
    model, schedule = setting.model, setting.schedule
    edits = edits_of(model, changes, log)
    storage = {name: value for name, value in (("ss", setting.ss), ("sy", setting.sy)) if value is not None}
    start = None if schedule is None else _start(model, schedule, log)
    schedule = schedule and after_the_start(model, schedule, log)
    unchanged = dataclasses.replace(model, schedule=schedule, **storage)  # type: ignore[arg-type]
    changed = edited(unchanged, changes, edits, log, progress)
    _tell_of_time(model, changed, log, has_storage=bool(storage))
    sentences = described(edits, changes)
    for sentence in sentences:
        log.note(sentence)
    if not sentences:
        log.warn(
            serious(tr("The scenario changes nothing, so its drawdown is zero. Give features, `remove` or a factor."))
        )
    if (posterior := solved._posterior) is not None:
        old = posterior.inheritance or Inheritance(solved.model)
        new = Inheritance(old.calibrated, (*old.stated, *storage), start, old.stated)
        if start is not None and old.start is not None:
            # A transient scenario's initial heads are themselves uncertain, as they came from a steady state.
            first = on_grid(old.start, model.grid, log, progress)
            new = dataclasses.replace(new, start=first, stated_at_start=old.stated_at_start)
        posterior = dataclasses.replace(posterior, inheritance=new)
    stated = tuple(f"{one.kind}:{one.name}" for one in edits if one.action != "removed")
    return ScenarioPlan(*on_the_same_steps(unchanged, changed), start, tuple(sentences), stated, posterior)


def _start(model: Model, schedule: Schedule, log: Log) -> Model:
    own = model.schedule
    if schedule.start != (own.start if own else "first"):
        if own is None or model.initial_head is None:
            log.note(tr(
                "Both runs start from the unchanged model's steady state by `start` '{start}', and the changes act "
                "from time 0.", start=schedule.start,
            ))  # fmt: skip
            return dataclasses.replace(model, schedule=schedule, initial_head=None)
        log.warn(tr("`start` is not used, as the model has initial heads."))
    log.note(tr("Both runs start from the unchanged model's heads and lake levels, and the changes act from time 0."))
    return model


def _tell_of_time(model: Model, changed: Model, log: Log, *, has_storage: bool) -> None:
    own, schedule = model.schedule, changed.schedule
    if schedule is None:
        log.note(tr("Both runs are steady, so this is the effect of changes that last for ever."))
        if changes_of(changed):
            log.warn(tr("The scenario is steady, so all that changes in time keeps its value of time 0."))
        if has_storage:
            log.warn(tr("`ss` and `sy` are not used, as the scenario is steady. Give a `duration`."))
        return
    was_steady = own is None or all(one.is_steady for one in periods_of(own))
    is_transient, active = not all(one.is_steady for one in periods_of(schedule)), geometry_of(changed).active
    if is_transient and not (changed.ss[active].any() or (changed.unconfined and changed.sy[active].any())):
        log.warn(serious(tr(
            "The model has no storage, so the changes have their full effect at once, as if they had lasted for ever. "
            "Give `ss` and `sy`."
        )))  # fmt: skip
    elif is_transient and was_steady and not has_storage:
        log.warn(tr(
            "The model is steady, so its storage has played no part so far, but it sets how fast the drawdown spreads. "
            "Its `ss` is {ss}, and its `sy` {sy}. If those were not meant, give your own.",
            ss=_span(model, model.ss, PER_LENGTH), sy=_span(model, model.sy, RATIO),
        ))  # fmt: skip
    if own is not None and schedule.duration < own.duration and schedule.steps < min(own.steps, _FEW_STEPS):
        log.warn(tr(
            "The scenario is cut short to {steps}, so its drawdown may come too late and be too small. Raise `steps`.",
            steps=counted(schedule.steps, "step"),
        ))  # fmt: skip
    if own is not None and schedule.duration > own.duration * (1 + 1e-9) and changes_of(model):
        last = max(own.duration, *(one.times[-1] for one in changes_of(model)))
        if schedule.duration > last:
            log.warn(tr(
                "The model's stresses are known until {time}. From then on they keep their last values.",
                time=TIME.show(last, model.units),
            ))  # fmt: skip


def _span(model: Model, values: FloatArray, quantity: Quantity) -> str:
    used = values[geometry_of(model).active]
    low, high = (quantity.show(float(one), model.units) for one in (used.min(), used.max()))
    return low if low == high else tr("{low} to {high}", low=low, high=high)
