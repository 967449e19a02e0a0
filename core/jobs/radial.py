"""Wells in level layers."""

from __future__ import annotations

from typing import Any

from ..arrays import Array
from . import Channel


def wellflow(channel: Channel[Any], wells: tuple[dict[str, Any], ...], days: tuple[float, ...], points: Array) -> None:
    """Emits each well's results."""
    from ..radial._rings import Borehole, RadialFlow

    for number, well in enumerate(wells, 1):
        channel.emit(RadialFlow(Borehole(**well)).solve().results(days, points))
        channel.progress(number / len(wells))
