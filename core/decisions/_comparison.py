"""Solves the changed and the unchanged model side by side, step for step."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Iterator, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray
from ..errors import ConvergenceError, InputError
from ..flow._restart import Key, numbered
from ..flow._simulation import Simulation, State
from ..flow.extras import Extras, FlowStep, WantedExtras
from ..flow.solve import ExtrasReader, run_simulation
from ..language import tr
from ..log import Progress, no_progress
from ..model.bands import as_bands
from ..model.calibrated import Posterior
from ..model.flow_model import Model, surface_water_of
from ..model.geometry import water_levels
from ..model.grid import in_cells
from ..model.results import Flow
from ..model.surface_water import downstream_order
from ..placement.gauges import PlacedGauges
from ..ranks import Rank, minor, rank_of, ranked_like
from ..words import counted, quoted
from .scenario_results import Comparison, Paired

_FIGURES = re.compile(r"\d[\d.,]*")


class Side(NamedTuple):
    """A model, and what to read from its run."""

    model: Model
    wanted: WantedExtras


class Saving(NamedTuple):
    path: str | None = None
    posterior: Posterior | None = None
    on_step: Callable[[FlowStep], None] = lambda step: None


class Outcome(NamedTuple):
    flow: Flow
    extras: Extras
    unchanged: Extras
    comparison: Comparison


@contextlib.contextmanager
def blaming_the_unchanged() -> Iterator[None]:
    try:
        yield
    except (InputError, ConvergenceError) as error:
        kind = InputError if isinstance(error, InputError) else ConvergenceError
        raise kind(tr("The unchanged model fails on the scenario's grid and steps. {cause}", cause=error)) from error


class _Run:
    def __init__(self, side: Side, on_step: Callable[[FlowStep], None], progress: Progress) -> None:
        self.simulation = Simulation(side.model, progress)
        self.reader = ExtrasReader(self.simulation, dataclasses.replace(side.wanted, feature_budget=True), on_step)
        self.ends = _stream_ends(side.model)
        self.outflows: list[FloatArray] = []

    def read(self, state: State) -> FloatArray:
        """Gives the heads, with NaN where dry."""
        self.reader.read(state)
        if state.time or self.simulation.model.schedule is None:
            water = state.surface_water
            self.outflows.append(np.zeros(0) if water is None else water.nodes.outflow[self.ends.reaches])
        return water_levels(self.simulation.model, self.simulation.geometry, state.head)


def _stream_ends(model: Model) -> PlacedGauges:
    """For each name, the reach that is furthest downstream."""
    streams, water = next((one for one in model.boundaries if one.kind == "streams"), None), surface_water_of(model)
    last: dict[str, int] = {}
    if streams is not None and water is not None:
        order = downstream_order(water.nodes, water.links.source, water.links.target)
        last = {streams.names[streams.feature[reach]]: reach for reach in order[order < len(streams.cells)].tolist()}
    names = tuple(name for name in dict.fromkeys(streams.names if streams else ()) if name in last)
    return PlacedGauges(names, np.array([last[name] for name in names], np.int64), np.zeros(len(names)))


class _Drawdown:
    def __init__(self, simulation: Simulation) -> None:
        self._model, self._geometry = simulation.model, simulation.geometry
        self.last: FloatArray = np.full(self._model.shape, np.nan)
        self.peak = self.least = self.last
        self.extremes: list[tuple[float, float]] = []
        self._dried = self._wetted = np.zeros(self._model.shape, bool)

    def add(self, before: FloatArray, after: FloatArray) -> None:
        was_dry, is_dry = np.isnan(before), np.isnan(after)
        self._dried, self._wetted = is_dry & ~was_dry, was_dry & ~is_dry
        self.last = self._drawdown(before, after)
        self.last[list(self._model._confining_beds)] = np.nan
        self.peak, self.least = np.fmax(self.peak, self.last), np.fmin(self.least, self.last)
        known = np.nan_to_num(self.last)
        self.extremes.append((max(float(known.max()), 0.0), max(float(-known.min()), 0.0)))

    def _drawdown(self, before: FloatArray, after: FloatArray) -> FloatArray:
        """A cell that is dry in one model alone has the drawdown below it, and at least its saturated thickness.

        The head below would not do, as it differs from the cell's own wherever water flows up or down.
        """
        found, bottom, below = before - after, self._geometry.bottom, np.full(before.shape[1:], np.nan)
        for layer in range(len(found) - 1, -1, -1) if self._dried.any() or self._wetted.any() else ():
            np.copyto(found[layer], np.fmax(before[layer] - bottom[layer], below), where=self._dried[layer])
            np.copyto(found[layer], np.fmin(bottom[layer] - after[layer], below), where=self._wetted[layer])
            below = np.where(np.isnan(found[layer]), below, found[layer])
        return found

    def warnings(self) -> Iterator[str]:
        if count := int(as_bands(self._model, self._dried).sum()):
            yield tr(
                "The scenario leaves {cells} dry that the unchanged model has wet. Their drawdown is that of the "
                "layer below, and at least the saturated thickness that they had.", cells=counted(count, "cell"),
            )  # fmt: skip
        if count := int(as_bands(self._model, self._wetted).sum()):
            yield tr(
                "The scenario wets {cells} that the unchanged model has dry. Their rise is that of the layer "
                "below, and at least the saturated thickness that they gain.", cells=counted(count, "cell"),
            )  # fmt: skip


def compare(unchanged: Side, changed: Side, saving: Saving, progress: Progress = no_progress) -> Outcome:
    """The unchanged model takes each step just after the other, so neither's heads are kept."""
    reached = 0.0

    def report(share: float) -> None:
        nonlocal reached
        progress(reached := share * (1.0 if changed.model.schedule else 0.5))

    after = _Run(changed, saving.on_step, report)
    with blaming_the_unchanged():
        before = _Run(unchanged, lambda step: None, lambda share: progress(reached))
    states, drawdown = before.simulation.states(), _Drawdown(after.simulation)

    def on_state(state: State) -> None:
        with blaming_the_unchanged():
            old = before.read(next(states))
        new = after.read(state)
        if state.time or changed.model.schedule is None:
            drawdown.add(old, new)

    flow = run_simulation(after.simulation, saving.path, on_state, saving.posterior)
    old_flow, old, new = before.simulation.result(), before.reader.extras(), after.reader.extras(drawdown.last)
    if changed.model.schedule:
        new.observed[:1] = old.observed[:1]  # The changes have not acted yet, though a well's cone has gone with it.
    assert old.feature_budget and new.feature_budget  # nosec B101
    budgets = old.feature_budget, new.feature_budget
    keys, features = _paired([(list(zip(one.terms, one.names)), one.inflow - one.outflow) for one in budgets], 0.0)
    terms, totals = _paired(
        [(one.budget.terms, one.budget.inflow - one.budget.outflow) for one in (old_flow, flow)], 0.0
    )
    streams, outflows = _paired([(one.ends.names, np.array(one.outflows)) for one in (before, after)], 0.0)
    none = np.zeros((len(flow.budget.times), 0))
    levels = [(numbered(one.names), one.stage) if one else ([], none) for one in (old.lake_levels, new.lake_levels)]
    lakes, stages = _paired(levels, np.nan)
    repeated = _of_the_unchanged(old_flow.warnings, flow.warnings)
    comparison = Comparison(
        flow.budget.times, drawdown.last, drawdown.peak, drawdown.least, np.array(drawdown.extremes),
        Paired(terms, *totals),
        Paired(tuple(name for _, name in keys), *features), tuple(kind for kind, _ in keys), Paired(streams, *outflows),
        Paired(tuple(name for name, _ in lakes), *stages), Paired((), old.observed, new.observed), None,
        (*drawdown.warnings(), *_beside_removed_wells(unchanged.model, changed), *repeated),
    )  # fmt: skip
    return Outcome(flow, new, old, comparison)


def _beside_removed_wells(unchanged: Model, changed: Side) -> Iterator[str]:
    """Heads are read at a point's true distance from a well, but only from one that the model has."""
    if (points := changed.wanted.points) is None or changed.model.schedule is None:
        return
    old, new = (
        {
            (name, *place)
            for one in model.boundaries if one.kind == "wells"
            for name, place in zip(one.names, one.points.tolist())
        }
        for model in (unchanged, changed.model)
    )  # fmt: skip
    grid, kept = unchanged.grid, {one[1:] for one in new}
    gone = sorted(one for one in old if one[1:] not in kept and not np.isnan(one[1]))
    places = in_cells(grid, points.points)
    if near := [name for name, *at in gone if (abs(places - in_cells(grid, np.array(at))).max(axis=1) < 2).any()]:
        yield tr(
            "An observation point lies within two cells of where {names} was, so its early recovery is only as exact "
            "as the cells. For more, replace the well by one that pumps 0.", names=quoted(near),
        )  # fmt: skip


def _of_the_unchanged(warnings: Sequence[str], told: Sequence[str]) -> Iterator[str]:
    """One that the scenario has too, but for its figures, adds little, unless it is serious."""
    alike = {_FIGURES.sub("", one) for one in told}
    for warning in (one for one in warnings if one not in told):
        text = tr("In the unchanged model: {warning}", warning=warning)
        adds_little = _FIGURES.sub("", warning) in alike and rank_of(warning) is not Rank.SERIOUS
        yield minor(text) if adds_little else ranked_like(warning, text)


def _paired(
    sides: Sequence[tuple[Sequence[Key], FloatArray]], missing: float
) -> tuple[tuple[Key, ...], list[FloatArray]]:
    """The columns of the unchanged and of the changed model under the keys of both, those of the changed first."""
    keys = tuple(dict.fromkeys(key for own, _ in reversed(sides) for key in own))
    return keys, [
        np.column_stack([values, np.full(len(values), missing)])[:, columns_of(own, keys)] for own, values in sides
    ]


def columns_of(known: Sequence[Key], wanted: Sequence[Key]) -> IntArray:
    """-1 for what is not known."""
    column = {key: number for number, key in enumerate(known)}
    return np.array([column.get(key, -1) for key in wanted], np.int64)
