"""Protection zones."""

from __future__ import annotations

from typing import Any

from ..io.model_file import read_model
from . import Channel


def zones(channel: Channel[Any], path: str, names: tuple[str, ...], **wanted: Any) -> dict[str, Any]:
    from ..tracking._model_field import ModelField
    from ..zones._delineation import Delineation

    delineation = Delineation(ModelField(read_model(path), lambda done: channel.progress(0.15 * done)), names)
    points = delineation.run(**wanted, progress=lambda done: channel.progress(0.15 + 0.85 * done))
    return {"points": points, "idle": delineation.idle}
