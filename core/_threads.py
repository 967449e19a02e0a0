"""Spreads independent calls over the cores. Kernels release the GIL, so plain threads will do."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Callable, TypeVar

from ._compile import COMPILED
from .log import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")
Band = tuple[int, int]
"""A grid's rows from a first one up to, but not including, another."""

_CELLS_IN_A_BAND = 100_000  # fewer do not repay the waking of a thread
_MOST_BANDS = 4  # more would wait for memory


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """One in a process that shares the cores with others like it."""
    return 1 if os.environ.get("PHREATIC_ONE_THREAD") else min(cores(), 8)


@functools.cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """Kept between calls. A forked process has none of its parent's threads, so it gets its own."""
    return ThreadPoolExecutor(_MOST_BANDS - 1)


def in_bands(shape: tuple[int, int, int], kernel: Callable[[Band], None]) -> list[int]:
    """Calls the kernel on bands of a grid's rows at once, and returns the rows at which it cut.

    The cuts are even. The kernel must give the same result wherever they lie, so that no answer depends on the cores.
    """
    layers, rows, columns = shape
    bands = layers * rows * columns // _CELLS_IN_A_BAND
    if bands < 2 or rows < 8 or not COMPILED or threading.current_thread() is not threading.main_thread():
        kernel((0, rows))
        return []
    bands = min(bands, rows // 4, _MOST_BANDS, thread_count())
    edges = [rows * band // bands & ~1 for band in range(bands)] + [rows]
    others = [_helpers(os.getpid()).submit(kernel, band) for band in zip(edges[1:], edges[2:])]
    kernel((edges[0], edges[1]))
    for other in others:
        other.result()
    return edges[1:-1]


def map_in_threads(function: Callable[[Item], Result], items: Sequence[Item], progress: Progress) -> list[Result]:
    """The results in order. If a call or `progress` raises, the calls not yet begun are dropped."""
    results = []
    pool = ThreadPoolExecutor(thread_count()) if COMPILED and min(len(items), thread_count()) > 1 else None
    try:
        for result in (pool.map if pool else map)(function, items):
            results.append(result)
            progress(len(results) / len(items))
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return results
