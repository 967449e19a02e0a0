"""Runs an ensemble from start to end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..errors import ConvergenceError
from ..language import tr
from ..log import Progress
from ._cluster import on_a_cluster
from ._local import on_this_machine, process_count
from ._realisation import Realiser
from .plan import Plan
from .tally import Ring, Tally

_HOPELESS = 20  # failures with no success


def run_ensemble(
    plan: Plan, rings: Sequence[Ring], count: int, processes: int, scheduler: str, progress: Progress
) -> dict[str, Any]:
    """Realisations are summed in their order, so the result is the same wherever and however fast they ran."""
    number = 0

    def tick() -> None:
        progress(number / count)

    processes = 0 if scheduler else process_count(plan, processes, count)
    source = on_a_cluster(plan, count, scheduler, tick) if scheduler else on_this_machine(plan, count, processes, tick)
    with source as each:
        tally = Tally(plan, rings, Realiser(plan).results(plan.model, lambda done: tick()), count)
        for number, found in enumerate(each):
            tally.add(number, found)
            tick()
            if tally.failed >= _HOPELESS and not tally.done:
                break
    if tally.done < max(tally.failed, 2):
        raise ConvergenceError(
            tr(
                "{failed:,} of {total:,} realisations failed, so the rest would mislead. Narrow the ranges. The first "
                "failed with: {cause}",
                failed=tally.failed,
                total=tally.done + tally.failed,
                cause=tally.first_failure(),
            )
        )
    return {**tally.result(), "processes": processes}
