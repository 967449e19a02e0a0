"""The steps of a 'Check or complete the installation' run. They need nothing but QGIS."""

from __future__ import annotations

from collections.abc import Iterable

from ...core import PhreaticError
from ...core.jobs.setup import compile_kernels
from ...core.language import tr
from ..context.run_log import RunLog, read_flag
from ..worker.install import complete, install_flopy
from ..worker.interpreter import Python, find_interpreter, wrong_python
from ..worker.packages import (
    FOR_QGIS,
    TITLES,
    Inspection,
    Package,
    in_qgis,
    inspect_flopy,
    inspect_worker,
    missing,
    no_plots,
)
from ..worker.slowness import uncompiled_warning


class SetupRun(RunLog):
    def execute(self) -> None:
        self._numba = _check_and_install(self)

    def finish(self) -> dict[str, bool | str]:
        return {"COMPILED": bool(self._numba), "NUMBA": self._numba}


def _check_and_install(run: RunLog) -> str:
    """Gives the version of numba, if the solver is compiled."""
    install = read_flag("INSTALL", run.algorithm.parameterAsString(run.parameters, "INSTALL", run.context))
    python = find_interpreter()
    found = python and inspect_worker(run, python)
    if python and found and python.chosen_by and not found.version:
        raise wrong_python(python, found.fault)
    failures = complete(run, python, found) if install else []
    if install and python and found and found.lacks(*found.packages):
        found = inspect_worker(run, python)
    _describe_qgis(run)
    if python and found and found.version:
        _describe_worker(run, python, found)
        flopy = inspect_flopy(run, python)
        if install and not flopy.version and not found.lacks("numpy"):
            flopy = _with_flopy(run, python, flopy)
        _describe_flopy(run, flopy)
    else:
        reason = found.fault if found else tr("QGIS's Python interpreter was not found")
        run.warn(tr("The computation runs inside QGIS, without numba, because {reason}.", reason=reason))
    if failures:
        raise PhreaticError("\n".join(failures))
    numba = found.packages["numba"].version if found and not found.lacks("numpy", "scipy") else ""
    if install and numba:
        from ..worker.client import Worker

        with Worker(run) as worker:
            run.note(tr("Compiled code is kept in {folder}.", folder=worker.environment().cache))
            worker.call(compile_kernels, (60, 100))
    return numba


def _with_flopy(run: RunLog, python: Python, lacking: Package) -> Package:
    """All else works without FloPy, so a failure is only a warning."""
    try:
        install_flopy(run, python)
    except PhreaticError as error:
        run.warn(str(error))
        return lacking
    return inspect_flopy(run, python)


def _describe_flopy(run: RunLog, flopy: Package) -> None:
    if flopy.version:
        run.note(tr("MODFLOW's files are read with FloPy {version}.", version=flopy.version))
    else:
        run.note(
            tr(
                "FloPy is not available ({reason}). Only the import of MODFLOW models needs it. INSTALL downloads it.",
                reason=flopy.fault,
            )
        )


def _versions(packages: Iterable[Package]) -> str:
    return ", ".join(f"{TITLES[one.name]} {one.version or tr('missing')}" for one in packages)


def _describe_qgis(run: RunLog) -> None:
    numpy, scipy, matplotlib = packages = [in_qgis(name) for name in FOR_QGIS]
    run.note(tr("QGIS reads, writes and draws with: {packages}.", packages=_versions(packages)))
    for package in (numpy, scipy):
        if not package.version:
            run.warn(str(missing(package)))
    if not matplotlib.version:
        run.warn(no_plots(matplotlib))


def _describe_worker(run: RunLog, python: Python, found: Inspection) -> None:
    run.note(
        tr(
            "The computations use Python {version} ({program}) with: {packages}.",
            version=found.version,
            program=python.program,
            packages=_versions(found.packages.values()),
        )
    )
    if package := found.lacks("numpy", "scipy"):
        run.warn(str(missing(package, python.program)))
    if numba := found.lacks("numba"):
        run.warn(uncompiled_warning(numba.fault, run.algorithm.name()))
