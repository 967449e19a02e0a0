"""Starts and stops worker processes."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess  # nosec B404
from collections.abc import Iterable
from typing import Any

from . import launch


def start_python(
    interpreter: str, arguments: list[str], variables: dict[str, str] | None = None, **streams: Any
) -> Any:
    # The core's own threads and processes fill the cores, and BLAS's idle threads would only spin.
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", **(variables or {})}
    hidden = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    return subprocess.Popen([interpreter, *arguments], env=environment, creationflags=hidden, **streams)  # nosec B603


def start_worker(interpreter: str, search_path: Iterable[Any], errors: Any, **variables: str) -> Any:
    """Its standard input and output carry the messages."""
    arguments = [launch.__file__, json.dumps([str(path) for path in search_path if path])]
    return start_python(interpreter, arguments, variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors)


def stop_worker(process: Any) -> None:
    process.kill()
    process.wait()
    with contextlib.suppress(OSError):
        process.stdin.close()
