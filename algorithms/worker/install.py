"""Installs what is missing with pip, into folders of the plugin's own. This needs nothing but QGIS."""

from __future__ import annotations

import contextlib
import os
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ...core import PhreaticError
from ...core.language import tr
from ...core.worker.imports import OLDEST_FLOPY
from ..context.run_log import RunLog
from .interpreter import FLOPY_FOLDER, Python, drop_ahead, named_packages, qgis_python
from .packages import (
    FOR_QGIS,
    TITLES,
    Inspection,
    Package,
    in_qgis,
    inspect,
    inspect_flopy,
    inspect_worker,
    run_python,
    spare_folder,
)

_MARK = "installed-by-phreatic"


def numba_is_wanted() -> bool:
    return not os.environ.get("PHREATIC_NO_NUMBA")


def complete(run: RunLog, python: Python | None, found: Inspection | None) -> list[str]:
    """Installs all that it can, and says why the rest failed."""
    failures = []
    for number, name in enumerate(FOR_QGIS, 1):
        try:
            _complete_qgis(run, name)
        except PhreaticError as error:
            failures.append(str(error))
        run.progress(8 * number)
    try:
        if python and found and found.version:
            _complete_worker(run, python, found)
        else:
            failures.append(tr("QGIS's Python interpreter was not found, so numba cannot be installed or used."))
    except PhreaticError as error:
        failures.append(str(error))
    return failures


def _complete_worker(run: RunLog, python: Python, found: Inspection) -> None:
    """SciPy comes with numba, which brings a numpy of its own that another SciPy may not fit."""
    if numba_is_wanted() and found.lacks("numpy", "scipy", "numba"):
        try:
            return _install_for_worker(run, python, found, ["numba", "scipy"])
        except PhreaticError as error:
            if not found.lacks("numpy", "scipy"):
                raise
            run.warn(str(error))  # There may be no numba for this Python, and SciPy alone is enough to run.
    if found.lacks("numpy", "scipy"):
        _install_for_worker(run, python, found, ["scipy"])


def install_flopy(run: RunLog, python: Python) -> None:
    """With its pandas, to fit the worker's numpy. It brings a matplotlib only if the worker cannot count on one."""
    packages = _folder_of_ours(python)
    found = inspect(run, python, packages, {"numpy": "", "matplotlib": ""}, Path(os.devnull))
    kept = [found.packages["numpy"]]
    if not (found.lacks("matplotlib") or spare_folder("matplotlib").exists()):
        kept.append(found.packages["matplotlib"])
    drop_ahead()
    with _replacing(target := packages / FLOPY_FOLDER) as fresh:
        pinned = [_stand_in(package, fresh.parent) for package in kept]
        _pip(run, python, found.spare_pip, ["flopy"], fresh, target, f"flopy>={OLDEST_FLOPY}", *pinned)
        _remove_records(kept, fresh)
        if not (flopy := inspect_flopy(run, python, fresh)).version:
            raise PhreaticError(_does_not_load(flopy))


def _folder_of_ours(python: Python) -> Path:
    target = python.packages()
    if named_packages() and target.exists() and not _may_replace(target):
        raise PhreaticError(
            tr(
                "PHREATIC_PACKAGES is '{folder}', which holds files that Phreatic did not install, so it was left "
                "alone. Name an empty folder, or install the packages there yourself.",
                folder=target,
            )
        )
    return target


def _install_for_worker(run: RunLog, python: Python, found: Inspection, names: list[str]) -> None:
    target = _folder_of_ours(python)
    drop_ahead()
    with _replacing(target) as fresh:
        _pip(run, python, found.spare_pip, names, fresh, target)
        if broken := inspect_worker(run, python, fresh).lacks("numpy", *reversed(names)):
            advice = tr(
                "If this Python refuses downloaded packages, as QGIS's may on macOS, choose another in Settings → "
                "Options → Processing → Providers → Phreatic."
            )
            raise PhreaticError(f"{_does_not_load(broken)} {advice}")


def _may_replace(folder: Path) -> bool:
    """Whether it holds only what was installed here."""
    if not folder.is_dir():
        return False
    mark = folder / _MARK
    ours = mark.read_text(encoding="utf-8").splitlines() if mark.is_file() else []
    return set(os.listdir(folder)) <= {*ours, _MARK, FLOPY_FOLDER, "__pycache__", ".DS_Store"}


def _complete_qgis(run: RunLog, name: str) -> None:
    """Installs a package for QGIS's own process if that lacks it, to fit the numpy that is there."""
    if in_qgis(name).version:
        return
    if (python := qgis_python()) is None:
        raise PhreaticError(
            tr("QGIS's Python interpreter was not found, so {package} cannot be installed.", package=TITLES[name])
        )
    if name != "numpy":
        return _install_for_qgis(run, python, name, name)
    try:
        _install_for_qgis(run, python, name, "numpy")
    except PhreaticError:
        _install_for_qgis(run, python, name, "numpy<2")  # GDAL may have been built for it.


def _install_for_qgis(run: RunLog, python: Python, name: str, requirement: str) -> None:
    with _replacing(target := spare_folder(name)) as fresh:
        if name == "numpy":
            kept, tried = [], {name: str(fresh), "osgeo.gdal_array": ""}
        else:
            kept = [in_qgis("numpy")]
            tried = {"numpy": str(spare_folder("numpy")), name: str(fresh)}
        pinned = [_stand_in(package, fresh.parent) for package in kept]
        _pip(run, python, inspect(run, python, None, {}).spare_pip, [requirement], fresh, target, *pinned)
        _remove_records(kept, fresh)
        if broken := inspect(run, python, None, tried).lacks(*tried):
            raise PhreaticError(_does_not_load(broken._replace(name=name)))
    if not (loaded := in_qgis(name)).version:
        raise PhreaticError(
            tr(
                "{package} was installed, but this QGIS cannot load it ({reason}). Restart QGIS.",
                package=TITLES[name],
                reason=loaded.fault,
            )
        )


def _stand_in(package: Package, folder: Path) -> str:
    """An empty wheel for a package that is there, so that pip chooses what fits it and fetches no other."""
    name, version = package.name, package.version
    if not version:
        raise PhreaticError(_does_not_load(package))
    with zipfile.ZipFile(path := folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        record = f"{name}-{version}.dist-info"
        wheel.writestr(f"{record}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        wheel.writestr(f"{record}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{record}/RECORD", "")
    return str(path)


def _remove_records(stand_ins: list[Package], folder: Path) -> None:
    for package in stand_ins:
        for record in folder.glob(f"{package.name}-*.dist-info"):
            shutil.rmtree(record)


def _does_not_load(package: Package) -> str:
    return tr(
        "{package} was downloaded but does not work ({reason}), so it was removed.",
        package=TITLES[package.name],
        reason=package.fault,
    )


@contextlib.contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    """A folder to fill, which takes the target's place unless there is an error."""
    target = Path(os.path.realpath(target))
    target.parent.mkdir(parents=True, exist_ok=True)
    # On Windows, what is made in a folder from mkdtemp stays for its owner alone.
    scratch = target.with_name(f".{target.name}-{os.urandom(4).hex()}")
    scratch.mkdir()
    try:
        yield (fresh := scratch / "new")
        (fresh / _MARK).write_text("\n".join(os.listdir(fresh)), encoding="utf-8")
        if target.exists():
            target.rename(scratch / "old")
        fresh.rename(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _pip(run: RunLog, python: Python, spare: str, names: list[str], fresh: Path, target: Path, *more: str) -> None:
    shown = ", ".join(TITLES.get(name, name) for name in names)
    run.progress(run.feedback.progress(), tr("Installing {packages} into {folder}", packages=shown, folder=target))
    ways = [["-m", "pip"], *([[os.path.join(spare, "pip")]] if spare else [])]
    pip = next((way for way in ways if run_python(run, python, [*way, "--version"]).status == 0), None)
    if pip is None:
        raise PhreaticError(
            tr(
                "{program} has neither pip nor ensurepip, so {packages} cannot be installed. Add pip (python3-pip in "
                "OSGeo4W Setup, Debian or Ubuntu; pip in conda), or install the packages with the tool that installed "
                "QGIS. Or choose a Python that has pip in Settings → Options → Processing → Providers → Phreatic.",
                program=python.program,
                packages=shown,
            )
        )
    options = ["--no-input", "--no-user", "--disable-pip-version-check", "--only-binary", ":all:"]
    done = run_python(run, python, [*pip, "install", *options, "--target", str(fresh), *names, *more])
    if done.status and names == ["flopy"]:  # Debian has no package of it.
        text = tr("pip could not install FloPy. It said: {said} Check the connection and proxy.", said=done.last_words)
        raise PhreaticError(text)
    if done.status:
        raise PhreaticError(
            tr(
                "pip could not install {packages}, and nothing was changed. It said: {said} Check the connection and "
                "proxy; on Debian or Ubuntu, install {debian} instead.",
                packages=shown,
                said=done.last_words,
                debian=", ".join(f"python3-{name.split('<')[0]}" for name in names),
            )
        )
