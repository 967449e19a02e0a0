"""Flow."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ..arrays import Array
from ..flow._simulation import Simulation, State
from ..flow._velocity import velocities
from ..flow.solve import run
from ..model.flow_model import Model
from ..model.geometry import water_levels
from ..placement._observer import Observer
from . import Channel


def flow(
    channel: Channel[Any], model: Model, path: str | None, points: dict[str, Array] | None,
    series_every: int, velocity: bool, reference: str,
) -> dict[str, Any]:  # fmt: skip
    """Emits every `series_every`th step, unless that is 0. `reference` is `start`, `no_wells` or empty."""
    share = 0.5 if reference == "no_wells" else 1.0
    simulation = Simulation(model, lambda done: channel.progress(done * share))
    observer = Observer(model, **points) if points else None
    found: dict[str, Any] = {"observed": [], "observed_layers": []}

    def on_state(state: State) -> None:
        step, last = len(found["observed"]), state.time == simulation.times[-1]
        emitted = series_every and (last or step % series_every == 0)
        head = water_levels(model, simulation.geometry, state.head) if observer or emitted else None
        found["observed"].append(observer.read(head) if observer else ())
        found["observed_layers"].append(observer.layers(head) if observer else ())
        if step == 0 and reference == "start":
            start = state.head if model.schedule else model.initial_head
            found["reference"] = water_levels(model, simulation.geometry, start)
        if emitted or (last and velocity):
            speeds = velocities(simulation, state)
            found["velocity"] = speeds if velocity else None
            if emitted:
                channel.emit({"time": state.time, "head": head, "velocity": speeds})

    found["flow"] = run(simulation, path, on_state)
    if reference == "no_wells":
        others = tuple(boundary for boundary in model.boundaries if boundary.kind != "wells")
        undisturbed = dataclasses.replace(model, boundaries=others)
        simulation = Simulation(undisturbed, lambda done: channel.progress((1 + done) / 2))
        found["reference"] = run(simulation, None, lambda state: None).head
    return {**found, **{name: np.array(found[name]) for name in ("observed", "observed_layers")}}
