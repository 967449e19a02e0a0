"""Ensembles."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..ensemble.plan import Plan, Workload
from ..ensemble.results import EnsembleRecord
from ..log import Messages
from . import Channel

if TYPE_CHECKING:
    from ..ensemble._realisation import Outcome


def ensemble(channel: Channel[None], plan: Plan, workload: Workload) -> EnsembleRecord:
    from ..ensemble._run import run_plan

    return run_plan(plan, workload, Messages(), channel.progress)


def realisations(channel: Channel[Outcome], plan: Plan, first: int, stop: int, step: int) -> None:
    """Emits one process's share of an ensemble."""
    from ..ensemble._realisation import MonteCarlo

    monte_carlo = MonteCarlo(plan)
    for number in range(first, stop, step):
        channel.emit(monte_carlo.run(number))
