"""Keeps Python's state of a QGIS background thread from one run to the next.

QGIS reuses its threads, but Python frees its state of one after each run. pybind11, on which newer matplotlib and SciPy
are built, remembers the state in which it was loaded, and crashes QGIS if a later run on that thread makes it use that.
"""

from __future__ import annotations

import contextlib
import threading

_THREAD = threading.local()


def keep_thread_state() -> None:
    if not hasattr(_THREAD, "is_kept"):
        _THREAD.is_kept = True
        with contextlib.suppress(ImportError, AttributeError):
            import ctypes

            ctypes.pythonapi.PyGILState_Ensure()  # Never released: the state is freed only with its last holder.
