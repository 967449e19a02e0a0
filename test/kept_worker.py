"""Lets one real worker serve many runs, as starting it takes longer than most tests' models do."""

import contextlib
import os

from phreatic.algorithms.worker.client import Worker
from phreatic.core import PhreaticError

_PROCESS = ("_process", "_errors", "_messages", "_environment", "_numba_fault")
_IDLE = []


def _surroundings():
    return os.getcwd(), {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}


class KeptWorker(Worker):
    """A process that was killed, or left within a job, is stopped as usual."""

    def _start(self, numba_fault=""):
        self.close()
        self._is_idle, self._started_in = True, (self._python, _surroundings())
        if _IDLE and not numba_fault and _IDLE[0][0] == self._started_in:
            _, state, stop = _IDLE.pop()
            vars(self).update(state)
        else:
            stop_kept_worker()
            super()._start(numba_fault)
            stop = contextlib.ExitStack()
            stop._exit_callbacks, self._exit_callbacks = self._exit_callbacks, stop._exit_callbacks
        self.callback(self._keep_or_stop, stop)

    def _keep_or_stop(self, stop):
        if self._is_idle and self._process and self._process.poll() is None and not self._numba_fault and not _IDLE:
            _IDLE.append((self._started_in, {name: getattr(self, name) for name in _PROCESS}, stop))
            self._process = None
        else:
            stop.close()

    def kill(self):
        self._is_idle = False
        super().kill()

    def _next_message(self):
        kind, content = super()._next_message()
        self._has_answered = kind in ("result", "refused")
        return kind, content

    def _follow(self, job, relay, arguments):
        self._is_idle = self._has_answered = False
        try:
            yield from super()._follow(job, relay, arguments)
        except PhreaticError:
            self._is_idle = self._has_answered
            raise
        self._is_idle = True


def stop_kept_worker():
    while _IDLE:
        _IDLE.pop()[2].close()
