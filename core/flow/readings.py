"""Reads heads at points, and velocities, from a saved run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..io.model_file import SolvedModel
from ..log import Messages
from ..model.observations import ObservationPoint
from ..placement._observer import Observer
from ..placement.points import place_points
from ._replay import Replay
from ._velocity import velocities


def observe_heads(solved: SolvedModel, points: Sequence[ObservationPoint]) -> FloatArray:
    """Heads in metres, with a row for each of `solved.times` and a column for each point. NaN is a dry point.

    They are interpolated between the cells' centres (Hill and others, 2000). A point outside the model is refused.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> _ = solve_flow(Model(Grid(1, 5, 10.0, 10.0), 5.0, 8.0, 0.0, boundaries=[ends]), path="strip.phreatic")
    >>> observe_heads(read_model("strip.phreatic"), [ObservationPoint("P1", Shape.point(20, -5))]).round(3).tolist()
    [[11.25]]
    """
    placed, _ = place_points(solved.model, points, log := Messages())
    if log.warnings:
        raise InputError(" ".join(log.warnings))
    observer = Observer(solved.model, placed)
    return np.array([observer.read(snapshot.head) for snapshot in solved.snapshots()])


def pore_velocity(solved: SolvedModel, step: int = -1) -> FloatArray:
    """Darcy's flux over the porosity (Bear, 1972) in m/d, as (east, north, up) and then (layer, row, column).

    `step` is an index into `solved.times`. Cells that are inactive or dry have NaN.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> _ = solve_flow(Model(Grid(1, 5, 10.0, 10.0), 5.0, 8.0, 0.0, boundaries=[ends]), path="strip.phreatic")
    >>> east, north, up = pore_velocity(read_model("strip.phreatic"))
    >>> round(float(east[0, 0, 2]), 3)
    1.0
    """
    if not -len(solved.times) <= step < len(solved.times):
        raise InputError(f"'step' is {step}, but the run has {len(solved.times)} times, from 0.")  # english
    replay = Replay(solved)
    return velocities(replay, replay.state(step % len(solved.times)))
