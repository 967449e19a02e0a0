"""What QGIS can ask of the core. A job takes a channel and plain values, arrays or the core's dataclasses.

Each imports its own subject, as every run waits for the worker to load.
"""

from __future__ import annotations

import dataclasses
import platform
import sys
from typing import Any, Callable, Protocol

import numpy as np
import scipy

from .. import _compile
from .._arrays import Array
from .._ensemble.plan import Plan
from .._flow.run import run
from .._flow.simulation import Simulation, State
from .._flow.velocity import velocities
from .._geometry import water_levels
from .._linear.vectors import norm
from .._model import Model
from .._modelfile import read_model
from .._observe import Observer
from .._transport.solute import Solute

_PARTICLES_AT_ONCE = 8000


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
    from .samples import run_samples

    run_samples(channel.progress)


def pathlines(
    channel: Channel, path: str, release: dict[str, Any], starts: dict[str, Array] | None, paths: bool, raster: str
) -> None:
    """Emits the particles in batches, then the `raster` of travel times of the `cells` or the `pathlines`, if any."""
    from .._tracking.model_field import ModelField
    from .._tracking.pathlines import Release, Starts, first_arrivals

    flow = ModelField(read_model(path), lambda done: channel.progress(0.1 * done))
    launch, earliest = Release(flow, **release), np.full(flow.model.shape, np.nan)
    places, moved = launch.place(Starts(**starts)) if starts else (np.zeros((0, 4)), np.zeros(0))
    share = 0.4 if raster == "cells" else 0.9
    for first in range(0, len(places), _PARTICLES_AT_ONCE):
        number = first + np.flatnonzero(places[first : first + _PARTICLES_AT_ONCE, 0] >= 0)
        tracks = launch.track(places[number], paths or raster == "pathlines", lambda done: None)
        channel.emit({"number": number, "moved": moved[number], **launch.describe(tracks, paths)})
        if raster == "pathlines" and len(number):
            earliest = np.fmin(earliest, first_arrivals(tracks, flow.model.shape))
        channel.progress(0.1 + share * first / len(places))
    if raster == "cells":
        earliest = launch.times_of_cells(lambda done: channel.progress(0.5 + 0.5 * done))
    if raster:
        channel.emit({"raster": earliest})


def zones(channel: Channel, path: str, names: tuple[str, ...], **wanted: Any) -> dict[str, Any]:
    from .._tracking.model_field import ModelField
    from .._tracking.zones import Delineation

    delineation = Delineation(ModelField(read_model(path), lambda done: channel.progress(0.15 * done)), names)
    points = delineation.run(**wanted, progress=lambda done: channel.progress(0.15 + 0.85 * done))
    return {"points": points, "idle": delineation.idle}


def wellflow(channel: Channel, wells: tuple[dict[str, Any], ...], days: tuple[float, ...], points: Array) -> None:
    """Emits each well's results."""
    from .._tracking.radial import Borehole, RadialFlow

    for number, well in enumerate(wells, 1):
        channel.emit(RadialFlow(Borehole(**well)).solve().results(days, points))
        channel.progress(number / len(wells))


def transport(
    channel: Channel, path: str, solute: Solute, points: dict[str, Array] | None, threshold: float | None, shown: Array
) -> dict[str, Any]:
    """Emits the concentrations at each of the `shown` times."""
    from .._transport.run import Transport

    carried = Transport(read_model(path), solute, points, threshold)
    return carried.run(shown, lambda time, values: channel.emit({"values": values}), channel.progress)


def saltwater(channel: Channel, path: str, shown: Array, **arguments: Any) -> dict[str, Any]:
    """Emits the concentrations and velocities at each of the `shown` times."""
    from .._density.run import Saltwater

    coupled = Saltwater(read_model(path), **arguments)
    return coupled.run(
        shown, lambda values, speeds: channel.emit({"values": values, "velocity": speeds}), channel.progress
    )


def calibrate(channel: Channel, path: str | None, **problem: Any) -> dict[str, Any]:
    from .._calibration.fit import Calibration

    return Calibration(**problem).run(path, channel.progress)


def ensemble(channel: Channel, **arguments: Any) -> dict[str, Any]:
    from .._ensemble.run import run_ensemble

    return run_ensemble(**arguments, progress=channel.progress)


def realisations(channel: Channel, plan: Plan, first: int, count: int, step: int) -> None:
    """Emits one process's share of an ensemble."""
    from .._ensemble.realisation import Realiser

    realiser = Realiser(plan)
    for number in range(first, count, step):
        channel.emit(realiser.realise(number))


JOBS: dict[str, Callable[..., Any]] = {
    job.__name__: job
    for job in (
        flow,
        pathlines,
        zones,
        wellflow,
        transport,
        saltwater,
        calibrate,
        ensemble,
        realisations,
        compile_kernels,
    )
}
