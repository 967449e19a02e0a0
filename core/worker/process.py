"""Starts and stops worker processes."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess  # nosec B404
from collections.abc import Iterable, Mapping
from typing import Any

from . import _launch


def start_python(
    interpreter: str, arguments: list[str], variables: Mapping[str, str | None] | None = None, **streams: Any
) -> Any:
    """A variable that is None is taken out of the environment."""
    # The core's own threads and processes fill the cores, and BLAS's idle threads would only spin.
    merged = {**os.environ, "OPENBLAS_NUM_THREADS": "1", **(variables or {})}
    environment = {name: value for name, value in merged.items() if value is not None}
    hidden = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    return subprocess.Popen([interpreter, *arguments], env=environment, creationflags=hidden, **streams)  # nosec B603


def launch_arguments(search_path: Iterable[str | os.PathLike[str] | None]) -> list[str]:
    """None stands for the interpreter's own search path."""
    return [_launch.__file__, json.dumps([path and str(path) for path in search_path if path != ""])]


def start_worker(
    interpreter: str, search_path: Iterable[str | os.PathLike[str] | None], errors: Any, **variables: str | None
) -> Any:
    """Its standard input and output carry the messages."""
    arguments = launch_arguments(search_path)
    return start_python(interpreter, arguments, variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors)


def stop_worker(process: Any) -> None:
    process.kill()
    process.wait()
    with contextlib.suppress(OSError):
        process.stdin.close()
