"""Finds the Python that workers run in, and starts them."""

from __future__ import annotations

import contextlib
import hashlib
import os
import shutil
import subprocess  # nosec B404
import sys
import tempfile
from pathlib import Path
from typing import IO, NamedTuple

from qgis.core import QgsApplication, QgsSettings

from ...core import PhreaticError
from ...core.language import tr
from ...core.worker.process import start_worker, stop_worker

PYTHON_SETTING = "PHREATIC_PYTHON"
"""The name of both the variable and Processing's setting."""
FLOPY_FOLDER = "for-flopy"
"""Within the worker's packages. What is in it fits their numpy, and goes when they are replaced."""
VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
# These would lead another Python to QGIS's libraries.
_QGIS_VARIABLES = (
    "PYTHONHOME", "PYTHONPATH", "PYTHONUSERBASE", "PYTHONPLATLIBDIR", "PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__",
)  # fmt: skip


class Python(NamedTuple):
    program: str
    home: str = ""
    """PYTHONHOME, where the program does not start without it."""
    chosen_by: str = ""
    """The variable or setting that names it, unless it is QGIS's own."""

    def variables(self) -> dict[str, str | None]:
        variables: dict[str, str | None] = dict.fromkeys(_QGIS_VARIABLES if self.chosen_by else ())
        return {**variables, "PYTHONHOME": self.home} if self.home else variables

    def search_path(self, packages: Path | None, flopy: Path | None = None) -> list[str | None]:
        usual: list[str | None] = [None] if self.chosen_by else [*sys.path]
        return [str(packages), str(flopy or packages / FLOPY_FOLDER), *usual] if packages else usual

    def packages(self) -> Path:
        """Where 'setup' installs numba. Only the worker looks there."""
        if folder := named_packages():
            return folder
        key = hashlib.sha256(os.fsencode(self.program)).hexdigest()[:8] if self.chosen_by else VERSION
        return profile_folder() / f"packages-{key}"


class Started(NamedTuple):
    process: subprocess.Popen[bytes]
    errors: IO[bytes]


_AHEAD: list[Started] = []


def profile_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / "phreatic"


def _as_path(text: str) -> str:
    """Windows copies a path with quotes round it."""
    return os.path.expanduser(text.strip().strip('"'))


def named_packages() -> Path | None:
    named = _as_path(os.environ.get("PHREATIC_PACKAGES", ""))
    return Path(os.path.abspath(named)) if named else None


def embedded_python(prefix: Path, application: Path) -> Python | None:
    """The Python of a QGIS whose program lies in `application`. `sys.executable` may be QGIS itself."""
    name = f"python{VERSION}"
    # On macOS, qgis_process may be a bundle within QGIS's.
    for contents in [folder for folder in (*application.parents, *prefix.parents) if folder.name == "Contents"]:
        programs = contents / "MacOS" / name, contents / "MacOS" / "bin" / name, contents / "MacOS" / "bin" / "python3"
        homes = contents / "Frameworks", contents / "MacOS", prefix
        if program := next(filter(Path.is_file, programs), None):
            return Python(str(program), next((str(home) for home in homes if _has_library(home)), ""))
    programs = prefix / "bin" / name, prefix / "python.exe", application / name
    return next((Python(str(program)) for program in programs if program.is_file()), None)


def _has_library(home: Path) -> bool:
    return (home / "lib" / f"python{VERSION}" / "os.py").is_file()


def qgis_python() -> Python | None:
    prefix = Path(sys.base_prefix)
    return embedded_python(prefix, Path(QgsApplication.applicationDirPath() or prefix))


def find_interpreter() -> Python | None:
    """The worker's Python: the one that the user chose, or else QGIS's."""
    own, named, source = qgis_python(), _as_path(os.environ.get(PYTHON_SETTING, "")), PYTHON_SETTING
    if not named:
        named = _as_path(str(QgsSettings().value(f"Processing/Configuration/{PYTHON_SETTING}") or ""))
        source = tr("The Python in Settings → Options → Processing → Providers → Phreatic")
    if not named:
        return own
    # An environment's folder will do. Links are not followed, as a virtual environment's program is one.
    inside = (os.path.join(named, *name.split("/")) for name in ("bin/python3", "python.exe", "Scripts/python.exe"))
    program = next(filter(os.path.isfile, (named, *inside)), None) or shutil.which(named)
    if program is None:
        raise wrong_python(Python(named, "", source), tr("there is no such program"))
    program = os.path.abspath(program)
    return Python(program, own.home if own and own.program == program else "", source)


def wrong_python(python: Python, reason: str) -> PhreaticError:
    return PhreaticError(
        tr(
            "{source} is '{program}', which does not start as Python: {reason}. Give the program of Python 3.9 or "
            "later, or leave it empty to use QGIS's own.",
            source=python.chosen_by,
            program=python.program,
            reason=reason.rstrip("."),
        )
    )


def start(python: Python, **variables: str) -> Started:
    if _AHEAD:
        return _AHEAD.pop()
    with contextlib.ExitStack() as on_failure:
        errors = on_failure.enter_context(tempfile.TemporaryFile())
        search_path = python.search_path(python.packages())
        process = start_worker(python.program, search_path, errors, **python.variables(), **variables)
        on_failure.pop_all()
    return Started(process, errors)


def start_ahead() -> None:
    """Lets the first run's worker load while QGIS does. If no run takes it, it ends with QGIS."""
    with contextlib.suppress(OSError, PhreaticError):  # The run will say what is wrong.
        if python := find_interpreter():
            _AHEAD.append(start(python))


def drop_ahead() -> None:
    """A worker that started before an installation has not loaded the new packages."""
    while _AHEAD:
        process, errors = _AHEAD.pop()
        with process, errors:
            stop_worker(process)
