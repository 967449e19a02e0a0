"""Spreads independent calls over the cores. Kernels release the GIL, so plain threads will do."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable

from ._compile import COMPILED


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """One in a process that shares the cores with others like it."""
    return 1 if os.environ.get("PHREATIC_ONE_THREAD") else min(cores(), 8)


def map_in_threads(
    function: Callable[[Any], Any], items: Sequence[Any], progress: Callable[[float], None]
) -> list[Any]:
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
