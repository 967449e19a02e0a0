"""Runs a flow model from start to end."""

from __future__ import annotations

import contextlib
import os
from typing import Callable

from ..io.model_file import writing
from ..log import Progress
from ..model.calibrated import Posterior
from ..model.flow_model import Model
from ..model.geometry import water_levels
from ..model.results import Flow, Snapshot
from ._simulation import Simulation, State


def solve_flow(
    model: Model,
    progress: Progress | None = None,
    *,
    path: str | os.PathLike[str] | None = None,
    on_step: Callable[[Snapshot], None] | None = None,
) -> Flow:
    """Solves a model, and saves it with its heads as a `.phreatic` file if `path` is given.

    `progress` is told the share of the work that is done, and may raise to stop the run. `on_step` is
    given the heads at time zero and after each step. Raises `InputError` or `ConvergenceError`.
    """
    simulation = Simulation(model, progress)

    def on_state(state: State) -> None:
        if on_step is not None:
            on_step(Snapshot(state.time, water_levels(model, simulation.geometry, state.head)))

    return run(simulation, path, on_state)


def run(
    simulation: Simulation, path: str | os.PathLike[str] | None, on_state: Callable[[State], None],
    posterior: Posterior | None = None,
) -> Flow:  # fmt: skip
    with writing(path) if path else contextlib.nullcontext() as writer:
        for state in simulation.states():
            if writer is not None:
                writer.add_step(state.time, state.theta, state.head)
            on_state(state)
        flow = simulation.result()
        if writer is not None:
            writer.finish(simulation.model, flow, posterior)
    return flow
