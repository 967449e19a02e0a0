"""Finds the Python that workers run in, and starts them."""

from __future__ import annotations

import contextlib
import sys
import tempfile
from pathlib import Path
from typing import IO, Any, NamedTuple

from qgis.core import QgsApplication

from ..core._worker.process import start_worker


class Started(NamedTuple):
    process: Any
    errors: IO[bytes]


_AHEAD: list[Started] = []


def find_interpreter() -> str | None:
    """The Python that QGIS embeds. `sys.executable` may be QGIS itself, or some other Python."""
    prefix, version = Path(sys.base_prefix), f"python{sys.version_info.major}.{sys.version_info.minor}"
    bundle = Path(QgsApplication.applicationDirPath() or prefix)
    candidates = (prefix / "bin" / version, prefix / "python.exe", bundle / version, bundle / "bin" / version)
    return next((str(path) for path in candidates if path.is_file()), None)


def private_packages() -> Path:
    """Where 'setup' installs numba. Only the worker looks there."""
    name = f"packages-{sys.version_info.major}.{sys.version_info.minor}"
    return Path(QgsApplication.qgisSettingsDirPath()) / "phreatic" / name


def start(interpreter: str, packages: Path | None = None) -> Started:
    if _AHEAD and packages is None:
        return _AHEAD.pop()
    with contextlib.ExitStack() as on_failure:
        errors = on_failure.enter_context(tempfile.TemporaryFile())
        process = start_worker(interpreter, (packages or private_packages(), *sys.path), errors)
        on_failure.pop_all()
    return Started(process, errors)


def start_ahead() -> None:
    """Lets the first run's worker load while QGIS does. If no run takes it, it ends with QGIS."""
    if interpreter := find_interpreter():
        with contextlib.suppress(OSError):
            _AHEAD.append(start(interpreter))
