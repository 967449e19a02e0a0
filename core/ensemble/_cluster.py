"""Runs realisations on a Dask cluster.

The core's source travels with the work, so the workers need only numpy, SciPy and numba, and cannot run
another version of it. Models and results travel in the form that the worker process uses.
"""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import io
import time
import uuid
import warnings
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from concurrent.futures import TimeoutError as NoAnswer
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Callable, TypeVar

from ..errors import InputError, PhreaticError
from ..language import tr
from ..model.flow_model import stacks_of, with_stacks
from ..model.stacks import in_memory
from ..worker import wire
from ._realisation import MonteCarlo, Outcome
from .plan import Plan
from .results import Failure

if TYPE_CHECKING:
    from distributed import Client
    from distributed import Future as Task

Result = TypeVar("Result")

ANSWER_SECONDS = 5
_MOST_STACK_BYTES = 2**30
_DESERTED_SECONDS = 60
_SILENT = tr("`scheduler`: the scheduler has stopped answering, and nothing was written.")
_PREPARED: dict[str, MonteCarlo] = {}  # on a cluster's worker: the latest ensemble, by its run


def answer(run: str, request: bytes, number: int) -> bytes:
    """A task's body, on the cluster's worker."""
    if (monte_carlo := _PREPARED.get(run)) is None:
        _PREPARED.clear()
        monte_carlo = _PREPARED[run] = MonteCarlo(wire.receive(io.BytesIO(request))[1])
    return _packed(monte_carlo.run(number))


def _packed(content: Plan | Outcome) -> bytes:
    wire.send(stream := io.BytesIO(), "", content)
    return stream.getvalue()


def _task() -> Callable[..., bytes]:
    """Dask sends a local function whole, where it would only name a module's. So this one uses no global."""

    def realisation(source: dict[str, bytes], digest: str, run: str, request: bytes, number: int) -> bytes:
        import contextlib
        import importlib
        import os
        import sys
        import tempfile
        from pathlib import Path

        home = os.environ.get("PHREATIC_CACHE") or os.path.join(os.path.expanduser("~"), ".cache", "phreatic")
        root, name = Path(home) / "cluster", f"phreatic_{digest}"
        if not (root / name).exists():
            root.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=root) as scratch:
                for path, content in source.items():
                    (file := Path(scratch, name, path)).parent.mkdir(parents=True, exist_ok=True)
                    file.write_bytes(content)
                with contextlib.suppress(OSError):  # Another worker may have been first.
                    Path(scratch, name).rename(root / name)
        if name not in sys.modules:
            sys.path.append(str(root))
            importlib.invalidate_caches()
        os.environ["PHREATIC_ONE_THREAD"] = "1"
        return bytes(importlib.import_module(f"{name}.ensemble._cluster").answer(run, request, number))

    return realisation


def _source() -> tuple[dict[str, bytes], str]:
    core = Path(__file__).resolve().parents[1]
    files = {file.relative_to(core).as_posix(): file.read_bytes() for file in sorted(core.rglob("*.py"))}
    return files, hashlib.sha256(b"".join(files.values())).hexdigest()[:16]


def _in_time(call: Callable[[], Result]) -> Result:
    """Dask's own timeouts do not cover every way in which a peer can keep silent."""
    outcome: Future[Result] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    Thread(target=attempt, daemon=True).start()
    return outcome.result(ANSWER_SECONDS + 1)


def _connect(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            tr(
                "`scheduler` needs the Python package 'distributed', which did not load ({error}). Install it for "
                "the Python that runs Phreatic (python3-distributed on Debian or Ubuntu), or give no `scheduler`.",
                error=error,
            )
        ) from None
    try:
        return _in_time(lambda: Client(address, timeout=ANSWER_SECONDS, set_as_default=False))
    except Exception as error:  # Whatever listens there may say anything.
        said = "" if isinstance(error, (NoAnswer, OSError)) else f" ({error})"
        raise InputError(
            tr(
                "`scheduler`: no Dask scheduler answers at '{address}'{said}. Check the address and that the scheduler "
                "is running, or give no `scheduler` to use this machine.",
                address=address,
                said=said,
            )
        ) from None


def _threads(client: Client) -> int:
    try:
        return int(sum(_in_time(client.nthreads).values()))
    except Exception:
        raise PhreaticError(_SILENT) from None


@contextlib.contextmanager
def on_a_cluster(plan: Plan, count: int, address: str, tick: Callable[[], None]) -> Iterator[Iterator[Outcome]]:
    """The realisations, in order. Those of a worker that is lost are run again on another."""
    client = _connect(address)
    try:
        deadline = time.monotonic() + ANSWER_SECONDS
        while not _threads(client):
            if time.monotonic() > deadline:
                raise InputError(
                    tr(
                        "`scheduler`: '{address}' has no workers. Start some with 'dask worker {address}'.",
                        address=address,
                    )
                )
            time.sleep(0.2)
        yield _gather(client, plan, count, tick)
    finally:
        with contextlib.suppress(Exception):
            _in_time(client.close)


def _gather(client: Client, plan: Plan, count: int, tick: Callable[[], None]) -> Iterator[Outcome]:
    run, (files, digest), task = uuid.uuid4().hex, _source(), _task()
    # As tasks, these stay with the scheduler. Scattered data would be lost with the worker that held it.
    source = client.submit(lambda: files, key=f"phreatic-source-{run}")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Large object|Sending large graph")  # english
        request = client.submit(bytes, _packed(_with_its_maps(plan)), key=f"phreatic-model-{run}")
    pending: deque[Task] = deque()
    for number in range(count):
        for later in range(number + len(pending), min(number + 3 * max(_threads(client), 1), count)):
            key = f"realisation-{run}-{later}"
            pending.append(client.submit(task, source, digest, run, request, later, key=key, priority=-later))
        yield _result(client, pending.popleft(), number, tick)


def _with_its_maps(plan: Plan) -> Plan:
    """A worker cannot read this machine's files, so it is sent the whole of each stack."""
    size = sum(4 * len(stack.times) * stack.mean.size for stack in stacks_of(plan.model).values())
    if size > _MOST_STACK_BYTES:
        raise InputError(
            tr(
                "`scheduler`: the model's rasters over time take {size:,.1f} GB, and at most 1 GB can be sent to a "
                "cluster. Give no `scheduler`, or use longer periods.",
                size=size / 2**30,
            )
        )
    return dataclasses.replace(plan, model=with_stacks(plan.model, lambda _, stack: in_memory(stack)))


def _result(client: Client, future: Task, number: int, tick: Callable[[], None]) -> Outcome:
    from distributed import KilledWorker

    asked = staffed = time.monotonic()
    while not future.done():
        tick()
        time.sleep(0.02)
        if time.monotonic() - asked > 2:
            asked = time.monotonic()
            staffed = asked if _threads(client) else staffed
            if asked - staffed > _DESERTED_SECONDS:
                raise PhreaticError(tr("`scheduler`: the cluster has lost all its workers, and nothing was written."))
    try:
        return wire.receive(io.BytesIO(future.result()))[1]
    except KilledWorker:
        return Failure(number + 1, tr("Every worker that ran it died, perhaps for lack of memory."))
    except CancelledError:
        raise PhreaticError(_SILENT) from None
    except Exception as error:
        raise PhreaticError(
            tr(
                "`scheduler`: a worker could not run the model ({kind}: {error}). Workers need numpy, SciPy and numba, "
                "and the same versions of Python and Dask as this machine.",
                kind=type(error).__name__,
                error=error,
            )
        ) from None
