"""Finds out which packages load. It needs the standard library alone, as any of the others may be missing."""

from __future__ import annotations

import importlib
import importlib.machinery
import importlib.util
import json
import os
import platform
import re
import sys
import sysconfig
from pathlib import Path
from typing import IO

from ..errors import in_short
from ..language import tr

OLDEST_FLOPY = "3.9.2"
"""The last that runs on Python 3.9."""
# A package that was built for another numpy may fail only in its compiled parts.
_COMPILED_PARTS = {"scipy": "scipy.sparse.linalg", "matplotlib": "matplotlib.backends.backend_agg"}


def load(name: str, spare: str = "") -> str:
    """Imports a package, from the folder `spare` if Python's own fails, and gives its version."""
    try:
        module = importlib.import_module(name)
    except Exception:
        importlib.invalidate_caches()
        spec = importlib.machinery.PathFinder.find_spec(name, [spare]) if spare else None
        if spec is None or spec.loader is None:
            raise
        _forget(name)
        # Last, so that what it brought along hides nothing that Python has already.
        if spare not in sys.path:
            sys.path.append(spare)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except Exception:
            _forget(name)
            raise
    return str(getattr(module, "__version__", "?"))


def why_no_flopy() -> str:
    """Loads FloPy. Empty if it can be used."""
    try:
        version = load("flopy")
    except Exception as error:  # A pandas that was built for another numpy fails in many ways.
        return in_short(error)
    found, oldest = ([int(part) for part in re.findall(r"\d+", one)[:3]] for one in (version, OLDEST_FLOPY))
    return tr("version {version} is older than {oldest}", version=version, oldest=OLDEST_FLOPY) * (found < oldest)


def _forget(name: str) -> None:
    for loaded in [one for one in sys.modules if one.partition(".")[0] == name]:
        del sys.modules[loaded]


def _spare_pip() -> str:
    """The wheel that ensurepip would install. pip runs from it as it is, so nothing of Python's need change."""
    folders = sysconfig.get_config_var("WHEEL_PKG_DIR"), Path(os.__file__).parent / "ensurepip" / "_bundled"
    return next((str(wheel) for folder in folders if folder for wheel in Path(folder).glob("pip-*.whl")), "")


def _version_and_fault(name: str, spare: str) -> tuple[str, str]:
    try:
        if name == "numba":
            from .. import _compile

            return load(name) if _compile.COMPILED else "", _compile.WHY_UNCOMPILED
        if name == "flopy" and (fault := why_no_flopy()):
            return "", fault
        version = load(name, spare)
        importlib.import_module(_COMPILED_PARTS.get(name, name))
    except Exception as error:
        return "", in_short(error)
    return version, ""


def report(spares: dict[str, str], replies: IO[bytes]) -> None:
    """A line of JSON on Python, then one on each package. If a package crashes the process, its line is missing."""

    def tell(*words: str) -> None:
        replies.write(json.dumps(words).encode() + b"\n")
        replies.flush()

    tell(platform.python_version(), _spare_pip())
    for name, spare in spares.items():
        tell(*_version_and_fault(name, spare))
