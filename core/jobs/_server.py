"""The worker's side: runs jobs until QGIS closes the pipe or dies."""

from __future__ import annotations

import gc
import importlib
import os
import queue
import threading
import time
import traceback
from typing import IO, Any

import numpy as np

from .._compile import when_compiling
from .._linear.vectors import norm
from ..errors import PhreaticError
from ..language import tr
from ..worker.environment import describe_environment
from ..worker.wire import receive, send
from . import job_named

_SENDING = threading.Lock()


def _send(replies: IO[bytes], kind: str, content: Any) -> None:
    # A job's threads may start a compilation, and so a message, at any time.
    with _SENDING:
        send(replies, kind, content)


class _Channel:
    def __init__(self, replies: IO[bytes]) -> None:
        self._replies, self._last = replies, 0.0

    def progress(self, share: float) -> None:
        if time.monotonic() - self._last > 0.05:
            self._last = time.monotonic()
            _send(self._replies, "progress", share)

    def emit(self, item: Any) -> None:
        _send(self._replies, "item", item)


def serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    jobs: queue.Queue[tuple[str, Any]] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                jobs.put(receive(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    importlib.import_module("scipy.sparse.linalg")  # A worker whose SciPy is broken must not say that it is ready.
    _send(replies, "ready", describe_environment())
    when_compiling(lambda: _send(replies, "compiling", None))
    # What most jobs need loads while QGIS is still reading the layers, numba's own start included.
    importlib.import_module("..flow.solve", __package__)
    norm(np.zeros(1))
    gc.freeze()
    gc.enable()
    while True:
        name, (arguments, keywords) = jobs.get()
        try:
            _send(replies, "result", job_named(name)(_Channel(replies), *arguments, **keywords))
        except PhreaticError as error:
            _send(replies, "refused", str(error))
        except MemoryError:
            _send(replies, "refused", tr("The computation ran out of memory. Use larger cells or a smaller extent."))
        except OSError as error:
            _send(replies, "refused", tr("A file could not be written or read: {error}", error=error))
        except Exception:
            _send(replies, "failed", traceback.format_exc())
