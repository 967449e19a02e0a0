"""Protection zones."""

from __future__ import annotations

from collections.abc import Sequence

from ..checking.results import ZoneChanges
from ..io.model_file import read_model
from ..zones.zone import ProtectionZones, ZoneRule
from . import Channel


def zones(
    channel: Channel[None], path: str, rules: Sequence[ZoneRule], *, well_names: Sequence[str], surface_zones: bool,
    pathlines: bool, supply: bool,
) -> ProtectionZones:  # fmt: skip
    from ..zones._protection import delineate_zones

    return delineate_zones(
        read_model(path), rules, well_names=well_names, surface_zones=surface_zones, pathlines=pathlines, supply=supply,
        progress=channel.progress,
    )  # fmt: skip


def zone_changes(
    channel: Channel[None], found: ProtectionZones, finer_path: str, well_names: Sequence[str]
) -> ZoneChanges:
    from ..checking.zones import check_zones

    return check_zones(found, read_model(finer_path), well_names=well_names, progress=channel.progress)
