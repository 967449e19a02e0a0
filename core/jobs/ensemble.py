"""Ensembles."""

from __future__ import annotations

from typing import Any

from ..ensemble.plan import Plan
from . import Channel


def ensemble(channel: Channel[Any], **arguments: Any) -> dict[str, Any]:
    from ..ensemble._run import run_ensemble

    return run_ensemble(**arguments, progress=channel.progress)


def realisations(channel: Channel[Any], plan: Plan, first: int, count: int, step: int) -> None:
    """Emits one process's share of an ensemble."""
    from ..ensemble._realisation import Realiser

    realiser = Realiser(plan)
    for number in range(first, count, step):
        channel.emit(realiser.realise(number))
