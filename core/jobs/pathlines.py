"""Pathlines."""

from __future__ import annotations

from ..arrays import FloatArray
from ..io.model_file import read_model
from ..tracking.release import Batch, Release
from ..tracking.starts import Starts
from . import Channel


def pathlines(
    channel: Channel[Batch | FloatArray], path: str, starts: Starts, release: Release, *, paths: bool
) -> None:
    """Emits the particles in batches, and then the travel times of the cells, if the release asks for them."""
    from ..tracking._pathlines import follow_particles

    for found in follow_particles(read_model(path), starts, release, paths=paths, progress=channel.progress):
        channel.emit(found)
