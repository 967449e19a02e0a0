"""The best rates of wells."""

from __future__ import annotations

from collections.abc import Sequence

from ..decisions.pumping.problem import ChosenWell, Limit, Optimum, Options
from . import Channel


def optimise(
    channel: Channel[None], model_path: str, wells: Sequence[ChosenWell], limits: Sequence[Limit], options: Options,
    path: str | None,
) -> Optimum:  # fmt: skip
    from ..decisions.pumping.optimise import find_optimum
    from ..io.model_file import read_model

    return find_optimum(read_model(model_path), wells, limits, options, path, channel.progress)
