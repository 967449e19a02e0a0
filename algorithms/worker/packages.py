"""Which packages QGIS's process and the worker have. This needs nothing but QGIS."""

from __future__ import annotations

import json
import subprocess  # nosec B404
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ...core import PhreaticError
from ...core.errors import in_short
from ...core.language import tr
from ...core.worker.imports import load
from ...core.worker.process import launch_arguments, start_python
from ..context.run_log import RunLog
from .interpreter import VERSION, Python, profile_folder

TITLES = {"numpy": "numpy", "scipy": "SciPy", "matplotlib": "matplotlib", "numba": "numba", "flopy": "FloPy"}
FOR_QGIS = ("numpy", "scipy", "matplotlib")
FOR_WORKER = ("numpy", "scipy", "numba")


class Package(NamedTuple):
    name: str
    version: str
    """Empty if it cannot be used."""
    fault: str = ""
    crashes: bool = False


class Inspection(NamedTuple):
    version: str
    """Python's. Empty if it did not start."""
    fault: str
    packages: dict[str, Package]
    spare_pip: str = ""

    def lacks(self, *names: str) -> Package | None:
        """The first of them that cannot be used."""
        return next((self.packages[name] for name in names if not self.packages[name].version), None)


class Finished(NamedTuple):
    status: int
    output: str
    last_words: str


def spare_folder(name: str) -> Path:
    """Where 'setup' puts a package that QGIS's own process lacks."""
    return profile_folder() / f"{name}-for-qgis-{VERSION}"


def in_qgis(name: str) -> Package:
    """Loads a package into QGIS's process: its own, or else the one that 'setup' installed."""
    try:
        return Package(name, load(name, str(spare_folder(name))))
    except Exception as error:  # A package built for another numpy fails in many ways.
        return Package(name, "", in_short(error))


def missing(package: Package, program: str = "QGIS") -> PhreaticError:
    return PhreaticError(
        tr(
            "Phreatic needs {package}, which {program} cannot load ({reason}). To cure this, run 'Check or complete "
            "the installation' (phreatic:setup) with INSTALL ticked.",
            package=TITLES[package.name],
            program=program,
            reason=package.fault,
        )
    )


def no_plots(matplotlib: Package) -> str:
    return tr(
        "QGIS cannot load matplotlib ({reason}), so no PLOT is written and reports have no plots. To cure this, run "
        "'Check or complete the installation' (phreatic:setup) with INSTALL ticked.",
        reason=matplotlib.fault,
    )


def run_python(run: RunLog, python: Python, arguments: list[str]) -> Finished:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": errors}
        try:
            process = start_python(python.program, arguments, python.variables(), **streams)
        except OSError as error:
            return Finished(1, "", error.strerror or str(error))
        with process:
            try:
                while process.poll() is None:
                    time.sleep(0.05)
                    run.progress(run.feedback.progress())  # A batch's dialog answers only when progress is reported.
            finally:
                process.kill()
        output.seek(0)
        errors.seek(0)
        said = " ".join(errors.read().decode(errors="replace").strip().splitlines()[-2:])
        return Finished(process.returncode, output.read().decode(errors="replace"), said)


def inspect(
    run: RunLog, python: Python, folder: Path | None, spares: Mapping[str, str], flopy: Path | None = None
) -> Inspection:
    """Tries the packages in a process of their own, as one may crash it. `spares` has their names, as for `load`."""
    done = run_python(run, python, [*launch_arguments(python.search_path(folder, flopy)), json.dumps(spares)])
    try:
        (version, spare_pip), *lines = map(json.loads, done.output.splitlines())
    except (ValueError, TypeError):
        fault = done.last_words or tr("it ended with exit status {status}", status=done.status)
        return Inspection("", fault, {name: Package(name, "", fault) for name in spares})
    crash = tr("it crashes Python as it loads, with exit status {status}", status=done.status)
    packages = {name: Package(name, "", crash, crashes=True) for name in spares}
    packages.update({name: Package(name, *line) for name, line in zip(spares, lines)})
    return Inspection(version, "", packages, spare_pip)


def inspect_flopy(run: RunLog, python: Python, folder: Path | None = None) -> Package:
    """Apart from the others, which are not to wait for it. `folder` is searched in place of the installed FloPy's."""
    return inspect(run, python, python.packages(), {"flopy": ""}, folder).packages["flopy"]


def inspect_worker(run: RunLog, python: Python, folder: Path | None = None) -> Inspection:
    return inspect(run, python, folder or python.packages(), dict.fromkeys(FOR_WORKER, ""))
