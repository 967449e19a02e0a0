"""How many steps a run will take, and what its grid does to a plume."""

from __future__ import annotations

from typing import Callable

import numpy as np

from .._compile import COMPILED
from ..arrays import FloatArray, divide, strides
from ..errors import InputError
from ..language import tr
from ..model.bands import describe_place
from ..model.flow_model import Model
from ..model.time import ends_steady
from ..model.units import TIME
from ..ranks import minor
from ..words import listing
from ._implicit import STEADY_STEP
from ._local_steps import LocalSteps
from ._medium import FlowStep, Medium
from ._moc import common_rate
from .solution import GridNumbers

_MOST_UPDATES = 3e11 if COMPILED else 1e9  # a cell's step takes about 20 ns compiled, so this is over an hour
_MANY_UPDATES = _MOST_UPDATES / 40
_TICK = 50  # the cells' steps that one step of the fastest cell costs, however few others take it
_COST = {"linear": 1, "langmuir": 2, "freundlich": 8}


def check_duration(model: Model, duration: float) -> None:
    if model.schedule and not ends_steady(model.schedule) and duration > model.schedule.duration * (1 + 1e-9):
        raise InputError(
            tr(
                "`duration` is {duration}, past the end of the transient flow model at {end}. Shorten it, or run the "
                "flow for longer.",
                duration=TIME.show(duration, model.units),
                end=TIME.show(model.schedule.duration, model.units),
            )
        )


def count_updates(medium: Medium, flow_step: FlowStep, step: float, high: float) -> FloatArray:
    """The steps that each cell takes in a day."""
    stepping = LocalSteps(medium, flow_step, step, high)
    if medium.problem.scheme != "moc":
        stepping.levels[flow_step.surface.bed_cells()] = stepping.surface_level
        return np.where(medium.active, 2.0**stepping.levels / step, 0.0)
    moves = 5 * medium.problem.particles_per_cell * common_rate(medium, flow_step, stepping.capacity)
    return np.where(medium.active, np.maximum(stepping.treatment.rate, moves), 0.0)


def check_effort(medium: Medium, updates: FloatArray, duration: float, on_delay: Callable[[str], None]) -> None:
    """Refuses a run of hours, and tells of one of many minutes. `updates` are each cell's steps over the whole run."""
    if updates.sum() > _MOST_UPDATES or updates.max() > _MOST_UPDATES / 300:
        cost = tr("which would take hours") if COMPILED else tr("which would take hours without numba")
        raise InputError(_describe_effort(medium, updates, duration, cost))
    if _COST[medium.problem.isotherm] * (updates.sum() + _TICK * updates.max()) > _MANY_UPDATES:
        on_delay(minor(_describe_effort(medium, updates, duration, tr("which may take from minutes to hours"))))


def _describe_effort(medium: Medium, updates: FloatArray, duration: float, cost: str) -> str:
    model, worst = medium.model, np.argsort(-updates, kind="stable")[:3]
    return tr(
        "The run would need {steps:.2g} steps of {length}, and {total:.2g} over all cells, {cost}. The shortest "
        "steps are those of the cells at {places}; {fast:,} cells are nearly as fast. Check `duration` and the "
        "units of `diffusion` and `half_life`, use larger cells there (`cell_width` or `refine_grid.cell_size`), or "
        "choose the scheme 'exponential', which takes long steps.",
        steps=updates.max(),
        length=TIME.show(duration / updates.max(), model.units),
        total=updates.sum(),
        cost=cost,
        places=listing(f"({describe_place(model, int(cell))})" for cell in worst),
        fast=int((updates >= updates.max() / 4).sum()),
    )


def grid_numbers(medium: Medium, flow_step: FlowStep, step: float, conc: FloatArray, peak: FloatArray) -> GridNumbers:
    """Typical values, weighted by the flow: Peclet and Courant numbers, and the implicit schemes' own dispersivity.

    Where cells differ, the size is that which a tenth of the plume has met or passed, and larger cells do not count.
    """
    stepping, scheme = LocalSteps(medium, flow_step, step, float(abs(conc).max())), medium.problem.scheme
    rate = common_rate(medium, flow_step, stepping.capacity)
    own = (
        step * 0.5**stepping.levels if scheme == "tvd" else min(step, 1 / (rate + 1e-300)) if scheme == "moc" else step
    )
    lengths, sideways = _sizes_in_the_flow(medium, flow_step)
    plume = (abs(peak) + 1e-300) * flow_step.water * medium.active
    size = _quantile(lengths, plume, 0.9)
    weight = np.where(flow_step.thin | (lengths > size), 0.0, flow_step.outflow * lengths)
    courant = _quantile(stepping.turnover * own, weight) if flow_step.end < STEADY_STEP else 0.0
    along, across = medium.flat(medium.problem.dispersivity), medium.flat(medium.problem.dispersivity_t)
    diffusive = divide(medium.flat(medium.problem.diffusion), divide(flow_step.outflow * lengths, flow_step.water))
    spread = _quantile(along + diffusive, weight)
    return GridNumbers(
        peclet=size / spread if spread else np.inf,
        courant=courant,
        dispersivity=_quantile(along, weight),
        # Up to a Courant number of 1.5 the implicit steps are centred, and add nothing to what the cells do.
        numerical_dispersivity=size * max(1, courant - 0.5) / 2,
        transverse=_quantile(across + diffusive, plume),
        numerical_transverse=_quantile(sideways, plume),
    )


def _sizes_in_the_flow(medium: Medium, flow_step: FlowStep) -> tuple[FloatArray, FloatArray]:
    """In plan: each cell's length along its flow, and the dispersivity across that flow of upwind weighting."""
    _, across, along = medium.layout.lengths
    faces, steps = flow_step.state.faces, strides(medium.model.shape)
    south, east = (abs(faces[axis]) + abs(np.roll(faces[axis], steps[axis])) for axis in (1, 2))
    angle = np.arctan2(south / along, east / across)
    sine, cosine = np.sin(angle), np.cos(angle)
    return along + (across - along) * sine**2, (along * sine + across * cosine) * sine * cosine / 2


def _quantile(values: FloatArray, weight: FloatArray, share: float = 0.5) -> float:
    order = np.argsort(values)
    place = np.searchsorted(np.cumsum(weight[order]), share * weight.sum())
    return float(values[order[place.clip(0, len(order) - 1)]])
