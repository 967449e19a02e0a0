"""Wells in flat layers."""

from __future__ import annotations

from collections.abc import Sequence

from ..log import Messages, part_of
from ..radial.borehole import RadialModel
from ..radial.results import RadialFlow
from ..radial.well import PointsInLog, flow_to_well
from ..zones.zone import ZoneRule
from . import Channel


def wellflow(
    channel: Channel[RadialFlow],
    wells: Sequence[RadialModel],
    rules: Sequence[ZoneRule],
    points: PointsInLog,
    map_unit: float,
) -> None:
    """Emits each well's results."""
    for number, well in enumerate(wells):
        progress = part_of(channel.progress, number / len(wells), (number + 1) / len(wells))
        channel.emit(flow_to_well(well, rules, points.below(well.top), map_unit, Messages(), progress))
