"""Runs realisations on this machine's cores, each in a worker process: threads would queue for Python's lock."""

from __future__ import annotations

import contextlib
import queue
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Iterator
from typing import Any, Callable

from .._threads import cores
from ..errors import PhreaticError
from ..language import tr
from ..model.limits import BYTES_PER_CELL, physical_memory
from ..worker import wire
from ..worker.process import start_worker, stop_worker
from ._realisation import Realiser
from .plan import Plan

_AHEAD = 4  # the results that a process may have waiting, which evens out the realisations' times


def process_count(plan: Plan, wanted: int, count: int) -> int:
    """`wanted` is 0 for as many as there are cores, and memory for."""
    if "qgis.core" in sys.modules:
        return 1
    steps = plan.model.schedule.steps if plan.model.schedule else 1
    each = 3e8 + plan.model.bottom.size * (BYTES_PER_CELL + 60 * steps * bool(plan.days or plan.solute))
    return max(min(wanted or min(cores(), int(0.7 * physical_memory() / each)), count), 1)


@contextlib.contextmanager
def on_this_machine(plan: Plan, count: int, processes: int, tick: Callable[[], None]) -> Iterator[Iterator[Any]]:
    """The realisations, in order. The processes take them in turn, and start on entry."""
    if processes == 1:
        realiser = Realiser(plan)
        yield (realiser.realise(number, lambda done: tick()) for number in range(count))
        return
    with contextlib.ExitStack() as stack:
        closed = threading.Event()
        queues: list[queue.Queue[Any]] = [queue.Queue(_AHEAD) for _ in range(processes)]
        for first, results in enumerate(queues):
            process = start_worker(sys.executable, sys.path, subprocess.DEVNULL, PHREATIC_ONE_THREAD="1")
            stack.callback(stop_worker, process)
            job = {"plan": plan, "first": first, "count": count, "step": processes}
            threading.Thread(target=_follow, args=[process, job, results, closed], daemon=True).start()
        stack.callback(closed.set)
        yield (_take(queues[number % processes], tick) for number in range(count))


def _follow(process: Any, job: dict[str, Any], results: queue.Queue[Any], closed: threading.Event) -> None:
    kind = ""
    while kind not in ("result", "refused", "failed", "died"):
        try:
            if not kind:
                wire.send(process.stdin, "ensemble.realisations", ((), job))
            kind, content = wire.receive(process.stdout)
        except (EOFError, OSError, ValueError, MemoryError):
            kind, content = "died", None
        while kind in ("item", "refused", "failed", "died") and not closed.is_set():
            with contextlib.suppress(queue.Full):
                results.put((kind, content), timeout=0.1)
                break


def _take(results: queue.Queue[Any], tick: Callable[[], None]) -> Any:
    while True:
        try:
            kind, content = results.get(timeout=0.1)
        except queue.Empty:
            tick()
            continue
        if kind == "item":
            return content
        if kind == "failed":
            raise RuntimeError(content)
        raise PhreaticError(
            content
            or tr("A process of the ensemble stopped unexpectedly. It may have run out of memory; lower PROCESSES.")
        )
