"""Pathlines."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..io.model_file import read_model
from . import Channel

_PARTICLES_AT_ONCE = 8000


def pathlines(
    channel: Channel[Any], path: str, release: dict[str, Any], starts: dict[str, Array] | None, paths: bool, raster: str
) -> None:
    """Emits the particles in batches, then the `raster` of travel times of the `cells` or the `pathlines`, if any."""
    from ..tracking._model_field import ModelField
    from ..tracking._pathlines import Release, Starts, first_arrivals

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
