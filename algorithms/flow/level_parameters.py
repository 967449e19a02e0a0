"""The parameters that give levels to features which have none."""

from __future__ import annotations

from collections.abc import Iterator

from ..framework import parameters as p
from ..framework.base import Definition


def level_parameters() -> Iterator[Definition]:
    yield p.rasters(
        "HEAD_RASTER", "Heads from rasters",
        "For fixed and general heads with no head of their own: one band or raster for each layer, or one for all.",
    )  # fmt: skip
    yield p.rasters(
        "LEVEL_RASTER", "Water levels from a raster",
        "For rivers, drains and the beds of streams with no level of their own. By default the top.",
    )  # fmt: skip
    yield p.number("LEVEL_BELOW", "Water levels lie below it by [L]", "The depth of the water's surface.", 0, 3)
