"""Depletion maps."""

from __future__ import annotations

from collections.abc import Sequence

from ..decisions.depletion_map import Depletion
from ..io.model_file import read_model
from . import Channel


def depletion(channel: Channel[None], path: str, names: Sequence[str], duration: float | None) -> Depletion:
    from ..decisions._depletion import map_depletion

    return map_depletion(read_model(path), names, duration=duration, progress=channel.progress)
