"""Installs numba where only the worker sees it."""

from __future__ import annotations

import shutil
import tempfile
import time
from pathlib import Path

from ..core import PhreaticError
from ..core._language import tr
from ..core._worker.process import start_python
from .interpreter import find_interpreter, private_packages
from .run import Run
from .worker import Worker


def install_numba(run: Run) -> None:
    """SciPy comes too, as numba brings a numpy of its own that QGIS's SciPy may not fit."""
    if (interpreter := find_interpreter()) is None:
        raise PhreaticError(tr("QGIS's Python interpreter was not found, so numba cannot be installed or used."))
    target = private_packages()
    target.parent.mkdir(parents=True, exist_ok=True)
    run.progress(5, tr("Installing numba into {folder}", folder=target))
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        fresh, log = Path(scratch) / "packages", Path(scratch) / "pip.log"
        arguments = [
            "-m",
            "pip",
            "install",
            "--no-input",
            "--only-binary",
            ":all:",
            "--target",
            str(fresh),
            "numba",
            "scipy",
        ]
        with log.open("wb") as output, start_python(interpreter, arguments, stdout=output, stderr=output) as pip:
            try:
                while pip.poll() is None:
                    time.sleep(0.1)
                    run.progress(min(run.feedback.progress() + 0.1, 55))
            finally:
                pip.kill()
        if pip.returncode:
            said = " ".join(log.read_text(errors="replace").strip().splitlines()[-2:])
            raise PhreaticError(
                tr(
                    "pip could not install numba, and nothing was changed. It said: {said} Check the connection and "
                    "proxy; on Debian or Ubuntu, install the package python3-numba instead.",
                    said=said,
                )
            )
        with Worker(run, fresh) as trial:
            found = trial.environment()
        if not found["numba"]:
            raise PhreaticError(
                tr(
                    "numba was downloaded but does not load, so it was removed: {reason}",
                    reason=found["why_uncompiled"],
                )
            )
        shutil.rmtree(target, ignore_errors=True)
        fresh.rename(target)
