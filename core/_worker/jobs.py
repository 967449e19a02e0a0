"""What QGIS can ask of the core. A job takes a channel and plain values, arrays or the core's dataclasses."""

from __future__ import annotations

import dataclasses
import platform
import sys
from typing import Any, Callable, Protocol

import numpy as np
import scipy

from .. import _compile
from .._arrays import Array
from .._flow.run import run, solve_flow
from .._flow.simulation import Simulation, State
from .._flow.velocity import velocities
from .._geometry import water_levels
from .._grid import Grid
from .._linear.vectors import norm
from .._model import Boundary, Model
from .._observe import Observer
from .._time import Schedule


class Channel(Protocol):
    def progress(self, share: float) -> None: ...

    def emit(self, item: Any) -> None:
        """Hands a part of the result to QGIS while the job goes on."""


def describe_environment() -> dict[str, Any]:
    return {
        "python": platform.python_version(),
        "executable": sys.executable,
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "numba": sys.modules["numba"].__version__ if _compile.COMPILED else "",
        "why_uncompiled": _compile.WHY_UNCOMPILED,
        "cache": str(_compile.cache_root()),
    }


def warm_up() -> None:
    """Loads what numba and SciPy load on first use, while QGIS is still reading the layers."""
    import scipy.sparse.linalg  # noqa: F401

    norm(np.zeros(1))


def flow(
    channel: Channel, model: Model, path: str | None, points: dict[str, Array] | None,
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


def compile_kernels(channel: Channel) -> None:
    """Solves small models that between them call every kernel."""
    rng = np.random.default_rng(0)
    boundaries = (Boundary("fixed_heads", [(0, 0, 0)], 9.0), Boundary("wells", [(1, 15, 15)], 1.0))
    cases = [(unconfined, decades) for unconfined in (False, True) for decades in (0, 6)]
    for number, (unconfined, decades) in enumerate(cases):
        k = 10 ** (decades * (rng.random((2, 30, 30)) - 0.5))
        model = Model(
            Grid(30, 30, 10.0, 10.0), k, 10.0, [5.0, 0.0], recharge=1e-3, et_rate=1e-3, et_depth=2.0,
            unconfined=unconfined, boundaries=boundaries, schedule=Schedule(1.0, 4),
        )  # fmt: skip
        solve_flow(model)
        channel.progress((number + 1) / len(cases))


JOBS: dict[str, Callable[..., Any]] = {"flow": flow, "compile_kernels": compile_kernels}
