"""QGIS's side of the worker process.

Importing numba can crash QGIS, so the core runs in a process of its own. That also makes Cancel
immediate, and gives the memory back when the run ends.
"""

from __future__ import annotations

import contextlib
import dataclasses
import queue
import subprocess  # nosec B404
import threading
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING, Any, Callable, TypeVar, cast

from ...core import PhreaticError
from ...core.jobs import Channel, name_of_job
from ...core.language import tr
from ...core.ranks import minor
from ...core.worker import wire
from ...core.worker.environment import Environment, describe_environment
from ...core.worker.process import stop_worker
from ..context.run_log import RunLog
from .install import numba_is_wanted
from .interpreter import Python, find_interpreter, named_packages, start, wrong_python
from .offer import install_on_request, offer_missing, require
from .packages import Package, inspect_worker, missing
from .slowness import estimate, is_slow, uncompiled_warning

if TYPE_CHECKING:
    from typing_extensions import Concatenate, ParamSpec

    Given = ParamSpec("Given")

Item = TypeVar("Item")
Result = TypeVar("Result")
Span = tuple[float, float]
"""The part of the progress bar, in per cent, that a job moves it across."""
_POLL_SECONDS = 0.05


def _ignore(item: object) -> None:
    pass


class _Relay:
    """Passes a job's progress and items on to the run."""

    def __init__(self, run: RunLog, span: Span, emit: Callable[[Any], None]) -> None:
        self._run, self._span, self.emit = run, span, emit

    def progress(self, share: float) -> None:
        self._run.progress(self._span[0] + share * (self._span[1] - self._span[0]))


class Worker(contextlib.ExitStack):
    def __init__(self, run: RunLog) -> None:
        super().__init__()
        self._run = run
        self._told_of_compiling = False
        self._result: object = None
        self._why_in_process = tr("QGIS's Python interpreter was not found")
        self._python = find_interpreter()
        if (folder := named_packages()) and not folder.is_dir():
            run.warn(minor(tr("PHREATIC_PACKAGES is '{folder}', which is not a folder.", folder=folder)))
        self._start()

    def _start(self, numba_fault: str = "") -> None:
        """In place of any earlier process. With a `numba_fault`, it leaves numba alone."""
        self.close()
        self._environment: Environment | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._numba_fault = numba_fault
        if (python := self._python) is None:
            return
        try:
            self._process, self._errors = start(python, **({"PHREATIC_NO_NUMBA": "1"} if numba_fault else {}))
        except OSError as error:
            self._do_without(python, error.strerror or str(error))
            return
        self._messages: queue.Queue[tuple[str, Any]] = queue.Queue(2)
        closed = threading.Event()
        self.enter_context(self._errors)
        self.callback(stop_worker, self._process)
        self.callback(closed.set)
        arguments = [self._process, self._process.stdout, self._messages, closed]
        threading.Thread(target=_listen, args=arguments, daemon=True).start()

    def _do_without(self, python: Python, reason: str) -> None:
        if python.chosen_by:
            raise wrong_python(python, reason)
        self._process = None
        self._why_in_process = tr("{program} did not start: {reason}", program=python.program, reason=reason)

    def kill(self) -> None:
        if (process := self._process) is not None:
            process.kill()

    def environment(self) -> Environment:
        """The versions that jobs run with. Waits for the worker to load."""
        while self._environment is None and self._python is not None and self._process is not None:
            kind, content = self._next_message()
            if kind == "ready":
                self._environment = dataclasses.replace(
                    content, why_uncompiled=self._numba_fault or content.why_uncompiled
                )
            else:
                self._recover(self._python)
        if self._environment is None:
            require(self._run, "scipy")
            text = tr("The computation runs inside QGIS, without numba, because {reason}.", reason=self._why_in_process)
            self._run.warn(minor(text))
            self._environment = describe_environment()
        return self._environment

    def _recover(self, python: Python) -> None:
        """Finds out why the worker ended as it loaded, and starts another if that can help."""
        death, found = self._died(), inspect_worker(self._run, python)
        if not found.version:
            self._do_without(python, found.fault)
        elif package := found.lacks("numpy", "scipy"):
            self._install_or_refuse(python, package)
        elif found.packages["numba"].crashes and not self._numba_fault:
            self._start(found.packages["numba"].fault)
        elif self._process and self._process.wait() < 0:
            raise death
        else:
            self._do_without(python, self._last_words())

    def _install_or_refuse(self, python: Python, package: Package) -> None:
        if not offer_missing(self._run, package):
            raise missing(package, python.program)
        self._start()

    def warn_if_uncompiled(self, cell_steps: int = 0) -> None:
        """Before a slow run in the desktop it offers numba. `cell_steps` is a flow model's cells times its steps."""
        if self.environment().numba:
            return
        algorithm = self._run.algorithm.name()
        if self._process is None:
            self._run.warn(minor(estimate(algorithm)))
            return
        if numba_is_wanted() and is_slow(algorithm, cell_steps):
            text = tr(
                "This run will be slow, as numba is not available ({reason}).",
                reason=self.environment().why_uncompiled,
            )
            if install_on_request(self._run, f"{text} {estimate(algorithm)}", tr("Run without it")):
                self._start()
        if not self.environment().numba:
            self._run.warn(minor(uncompiled_warning(self.environment().why_uncompiled, algorithm)))

    def call(
        self, job: Callable[Concatenate[Channel[None], Given], Result], span: Span, /,
        *arguments: Given.args, **keywords: Given.kwargs,
    ) -> Result:  # fmt: skip
        """Runs a job, moving the progress bar across `span`."""
        return self.stream(job, span, _ignore, *arguments, **keywords)

    def stream(
        self, job: Callable[Concatenate[Channel[Item], Given], Result], span: Span, on_item: Callable[[Item], None], /,
        *arguments: Given.args, **keywords: Given.kwargs,
    ) -> Result:  # fmt: skip
        """Runs a job that hands over parts of its result as it goes."""
        relay = _Relay(self._run, span, on_item)
        self.environment()
        if self._process is None:
            return job(relay, *arguments, **keywords)
        for item in self._follow(name_of_job(job), relay, (arguments, keywords)):
            on_item(item)
        return cast(Result, self._result)

    def items(
        self, job: Callable[Concatenate[Channel[Item], Given], None], span: Span, /,
        *arguments: Given.args, **keywords: Given.kwargs,
    ) -> Iterator[Item]:  # fmt: skip
        """Runs a job that gives all of its result in parts, no faster than they are taken."""
        self.environment()
        if self._process is not None:
            return self._follow(name_of_job(job), _Relay(self._run, span, _ignore), (arguments, keywords))
        items: list[Item] = []
        self.stream(job, span, items.append, *arguments, **keywords)
        return iter(items)

    def _follow(self, job: str, relay: _Relay, arguments: object) -> Iterator[Any]:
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
            status=self._process.wait() if self._process else None,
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

    def _send(self, job: str, arguments: object) -> None:
        try:
            if (process := self._process) and process.stdin:
                wire.send(process.stdin, job, arguments)
        except (OSError, ValueError, MemoryError):
            self.kill()


def _listen(
    process: subprocess.Popen[bytes],
    replies: IO[bytes],
    messages: queue.Queue[tuple[str, Any]],
    closed: threading.Event,
) -> None:
    def deliver(message: tuple[str, Any]) -> bool:
        """The queue is short, so that a fast worker waits for a slow disk and memory stays flat."""
        while not closed.is_set():
            with contextlib.suppress(queue.Full):
                messages.put(message, timeout=_POLL_SECONDS)
                return True
        return False

    with replies:
        try:
            while deliver(wire.receive(replies)):
                pass
        except (EOFError, OSError, ValueError, MemoryError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
            process.kill()
            deliver(("died", None))
