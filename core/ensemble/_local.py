"""Runs realisations on this machine's cores, each in a worker process: threads would queue for Python's lock.

The processes run the core's own launcher. Unlike those of `multiprocessing`, they never import the user's script.
"""

from __future__ import annotations

import contextlib
import queue
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Callable, NamedTuple, Union

from .._threads import cores
from ..errors import PhreaticError
from ..language import tr
from ..log import Log
from ..model.limits import BYTES_PER_CELL, physical_memory
from ..worker import wire
from ..worker.process import start_worker, stop_worker
from ._realisation import MonteCarlo, Outcome
from .plan import Plan, Workload

_AHEAD = 4  # the results that a process may have waiting, which evens out the realisations' times
_Reply = Union[Outcome, Exception]


class _Share(NamedTuple):
    """The arguments of the job `ensemble.realisations`."""

    plan: Plan
    first: int
    stop: int
    step: int


def process_count(plan: Plan, workload: Workload, log: Log) -> int:
    """By default as many as there are cores, and memory for."""
    if "qgis.core" in sys.modules or not _runs_in_an_interpreter():
        if workload.processes > 1:
            log.note(tr("`processes` has no effect, as Python runs inside another program here."))
        return 1
    steps = plan.model.schedule.steps if plan.model.schedule else 1
    kept_steps = steps if plan.rules or plan.plume else 0
    each = 3e8 + plan.model.bottom.size * (BYTES_PER_CELL + 60 * kept_steps)
    fitting = int(min(cores(), 0.7 * physical_memory() / each))
    return max(min(workload.processes or fitting, workload.realisations), 1)


def _runs_in_an_interpreter() -> bool:
    """Where Python is embedded or frozen, `sys.executable` is empty, or would start the whole program again."""
    return not getattr(sys, "frozen", False) and Path(sys.executable or "").name.lower().startswith("python")


@contextlib.contextmanager
def on_this_machine(plan: Plan, count: int, processes: int, tick: Callable[[], None]) -> Iterator[Iterator[Outcome]]:
    """The realisations, in order. The processes take them in turn, and start on entry."""
    if processes == 1:
        monte_carlo = MonteCarlo(plan)
        yield (monte_carlo.run(number, lambda done: tick()) for number in range(count))
        return
    with contextlib.ExitStack() as stack:
        closed = threading.Event()
        queues: list[queue.Queue[_Reply]] = [queue.Queue(_AHEAD) for _ in range(processes)]
        for first, replies in enumerate(queues):
            process = start_worker(sys.executable, sys.path, subprocess.DEVNULL, PHREATIC_ONE_THREAD="1")
            stack.callback(stop_worker, process)
            each = _replies(process.stdin, process.stdout, _Share(plan, first, count, processes))
            threading.Thread(target=_pass_on, args=[each, replies, closed], daemon=True).start()
        stack.callback(closed.set)
        yield (_take(queues[number % processes], tick) for number in range(count))


def _replies(requests: IO[bytes], answers: IO[bytes], share: _Share) -> Iterator[_Reply]:
    try:
        with answers:
            wire.send(requests, "ensemble.realisations", (tuple(share), {}))
            while True:
                kind, content = wire.receive(answers)
                if kind == "item":
                    yield content
                elif kind in ("refused", "failed"):
                    yield PhreaticError(content) if kind == "refused" else RuntimeError(content)
                if kind in ("result", "refused", "failed"):
                    return
    except (EOFError, OSError, ValueError, MemoryError):
        yield PhreaticError(
            tr("A process of the ensemble stopped unexpectedly. It may have run out of memory; lower `processes`.")
        )


def _pass_on(each: Iterator[_Reply], replies: queue.Queue[_Reply], closed: threading.Event) -> None:
    for reply in each:
        while not closed.is_set():
            with contextlib.suppress(queue.Full):
                replies.put(reply, timeout=0.1)
                break


def _take(replies: queue.Queue[_Reply], tick: Callable[[], None]) -> Outcome:
    while True:
        try:
            reply = replies.get(timeout=0.1)
        except queue.Empty:
            tick()
            continue
        if isinstance(reply, Exception):
            raise reply
        return reply
