"""The water balance of areas."""

from __future__ import annotations

from ..decisions.areas import Area, AreaBudgets
from ..io.model_file import read_model
from . import Channel


def budget(channel: Channel[None], path: str, areas: list[Area]) -> AreaBudgets:
    from ..decisions.budgets import area_budgets

    return area_budgets(read_model(path), areas, channel.progress)
