"""The parameters of recharge and evapotranspiration over time."""

from __future__ import annotations

from collections.abc import Iterator

from ..framework import parameters as p
from ..framework.base import Definition


def stack_parameters() -> Iterator[Definition]:
    over_time = "A NetCDF with a time axis, or bands or rasters with their times. Each holds until the next."
    yield p.rasters("RECHARGE_STACK", "Recharge over time [unit of recharge]", over_time)
    yield p.rasters("ET_STACK", "Evapotranspiration over time [unit of recharge]", over_time)
    times = "Numbers or dates, with semicolons. Or daily, monthly or yearly, alone or as in 2024-01-01;monthly."
    yield p.text("STACK_TIMES", "Times of those rasters", times)
