"""QGIS's side of the worker process.

Importing numba can crash QGIS, so the core runs in a process of its own. That also makes Cancel
immediate, and gives the memory back when the run ends.
"""

from __future__ import annotations

import contextlib
import queue
import subprocess  # nosec B404
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from ..core import PhreaticError
from ..core._language import tr
from ..core._worker import wire
from ..core._worker.process import stop_worker
from .interpreter import find_interpreter, start

if TYPE_CHECKING:
    from .run import Run

_POLL_SECONDS = 0.05


class _Relay:
    """Passes a job's progress and items on to the run."""

    def __init__(self, run: Run, span: tuple[float, float], emit: Callable[[Any], None]) -> None:
        self._run, self._span, self.emit = run, span, emit

    def progress(self, share: float) -> None:
        self._run.progress(self._span[0] + share * (self._span[1] - self._span[0]))


class Worker(contextlib.ExitStack):
    def __init__(self, run: Run, packages: Path | None = None) -> None:
        super().__init__()
        self._run = run
        self._messages: queue.Queue[tuple[str, Any]] = queue.Queue(2)
        self._closed = threading.Event()
        self._environment: dict[str, Any] | None = None
        self._told_of_compiling = False
        self._process: Any = None
        self._result: Any = None
        self._why_in_process = tr("QGIS's Python interpreter was not found")
        if interpreter := find_interpreter():
            self._start(interpreter, packages)

    def _start(self, interpreter: str, packages: Path | None) -> None:
        try:
            self._process, self._errors = start(interpreter, packages)
        except OSError as error:
            self._why_in_process = tr("{program} did not start: {reason}", program=interpreter, reason=error.strerror)
            return
        self.enter_context(self._errors)
        self.callback(stop_worker, self._process)
        self.callback(self._closed.set)
        threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True).start()

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()

    def environment(self) -> dict[str, Any]:
        """The versions that jobs run with. Waits for the worker to load."""
        if self._environment is None and self._process is not None:
            kind, content = self._next_message()
            if kind == "ready":
                self._environment = content
            elif self._process.wait() < 0:
                raise self._died()
            else:
                self._why_in_process = tr("the worker did not start: {reason}", reason=self._last_words())
                self._process = None
        if self._environment is None:
            self._run.warn(
                tr("The computation runs inside QGIS, without numba, because {reason}.", reason=self._why_in_process)
            )
            from ..core._worker.jobs import describe_environment

            self._environment = describe_environment()
        return self._environment

    def warn_if_uncompiled(self) -> None:
        if not self.environment()["numba"] and self._process is not None:
            self._run.warn(
                tr(
                    "numba is not available ({reason}). The answer is the same, but large models are slow. To cure "
                    "this, run 'Check or complete the installation' (phreatic:setup) with INSTALL ticked.",
                    reason=self.environment()["why_uncompiled"],
                )
            )

    def call(
        self, job: str, span: tuple[float, float], on_item: Callable[[Any], None] | None = None, **arguments: Any
    ) -> Any:
        """Runs a job, moving the progress bar across `span`."""
        relay = _Relay(self._run, span, on_item or (lambda item: None))
        self.environment()
        if self._process is None:
            from ..core._worker.jobs import JOBS

            return JOBS[job](relay, **arguments)
        for item in self._follow(job, relay, arguments):
            relay.emit(item)
        return self._result

    def items(self, job: str, span: tuple[float, float], **arguments: Any) -> Iterator[Any]:
        """Runs a job that gives its result in parts, no faster than they are taken."""
        self.environment()
        if self._process is not None:
            return self._follow(job, _Relay(self._run, span, lambda item: None), arguments)
        items: list[Any] = []
        self.call(job, span, items.append, **arguments)
        return iter(items)

    def _follow(self, job: str, relay: _Relay, arguments: dict[str, Any]) -> Iterator[Any]:
        threading.Thread(target=self._send, args=[job, arguments], daemon=True).start()
        while True:
            kind, content = self._next_message()
            if kind == "result":
                self._result = content
                return
            if kind == "progress":
                relay.progress(content)
            elif kind == "item":
                yield content
            elif kind == "compiling":
                self._tell_of_compiling()
            elif kind == "refused":
                raise PhreaticError(content)
            elif kind == "failed":
                self._run.feedback.pushDebugInfo(content)
                raise PhreaticError(
                    tr("Phreatic has a fault; please report it with the log: {error}", error=content.splitlines()[-1])
                )
            else:
                raise self._died()

    def _tell_of_compiling(self) -> None:
        if not self._told_of_compiling:
            self._told_of_compiling = True
            text = tr("Compiling the solver for this machine. This happens once, and takes up to half a minute.")
            self._run.feedback.pushInfo(text)

    def _died(self) -> PhreaticError:
        self._run.check_cancel()
        text = tr(
            "The worker process stopped unexpectedly (exit status {status}), and nothing was written. It may have "
            "run out of memory or been killed; try larger cells.",
            status=self._process.wait(),
        )
        return PhreaticError(f"{text} {self._last_words()}".strip())

    def _last_words(self) -> str:
        self._errors.seek(0)
        return "".join(self._errors.read().decode(errors="replace").strip().splitlines()[-1:])

    def _next_message(self) -> tuple[str, Any]:
        while True:
            self._run.check_cancel()
            with contextlib.suppress(queue.Empty):
                return self._messages.get(timeout=_POLL_SECONDS)

    def _send(self, job: str, arguments: dict[str, Any]) -> None:
        try:
            wire.send(self._process.stdin, job, arguments)
        except (OSError, ValueError, MemoryError):
            self.kill()

    def _listen(self, replies: Any) -> None:
        with replies:
            try:
                while self._deliver(wire.receive(replies)):
                    pass
            except (EOFError, OSError, ValueError, MemoryError):
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(1)
                self.kill()
                self._deliver(("died", None))

    def _deliver(self, message: tuple[str, Any]) -> bool:
        """The queue is short, so that a fast worker waits for a slow disk and memory stays flat."""
        while not self._closed.is_set():
            with contextlib.suppress(queue.Full):
                self._messages.put(message, timeout=_POLL_SECONDS)
                return True
        return False
