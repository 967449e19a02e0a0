"""Python's own tables grow in jumps that depend on the tests before, so only the data of arrays are counted."""

import gc
import tracemalloc

import numpy as np


def array_bytes():
    """Of the arrays that were made since tracemalloc started, and are still held."""
    gc.collect()
    of_arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
    return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([of_arrays]).traces)
