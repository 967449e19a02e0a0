"""Compiles kernels with numba where that is safe, and otherwise leaves them as plain Python."""

from __future__ import annotations

import functools
import hashlib
import os
import re
import sys
from pathlib import Path
from typing import Any, Callable

from ._language import tr

Kernel = Callable[..., Any]

# Reordering sums lets loops vectorise; infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]+) import", re.MULTILINE)


def _import_numba() -> tuple[Any, str]:
    if "qgis.core" in sys.modules:
        return None, tr("importing it can crash QGIS's own process")
    if os.environ.get("PHREATIC_NO_NUMBA"):
        return None, tr("PHREATIC_NO_NUMBA is set")
    try:
        import numba
    except Exception as error:  # A numba built for another numpy fails in many ways.
        return None, str(error)
    return numba, ""


_numba, WHY_UNCOMPILED = _import_numba()
COMPILED = _numba is not None


def cache_root() -> Path:
    if chosen := os.environ.get("PHREATIC_CACHE"):
        return Path(chosen)
    home = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home) / "phreatic"


@functools.cache
def fingerprint(source: Path) -> str:
    """A hash of a module and of the modules that it imports from; numba watches only the first."""
    text = source.read_text(encoding="utf-8")
    digest = hashlib.sha256(text.encode())
    for dots, name in _RELATIVE_IMPORT.findall(text):
        imported = source.parents[len(dots) - 1].joinpath(*name.split(".")).with_suffix(".py")
        if imported.exists():
            digest.update(fingerprint(imported).encode())
    return digest.hexdigest()[:16]


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def kernel(function: Kernel) -> Kernel:
    """Marks a function of arrays and numbers for compilation."""
    if not COMPILED:
        return function
    folder = cache_root() / f"numba-{_numba.__version__}" / fingerprint(Path(function.__code__.co_filename))
    usual, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, str(folder)
    try:
        options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
        return _numba.njit(cache=_writable(folder), **options)(function)
    finally:
        _numba.config.CACHE_DIR = usual


def when_compiling(callback: Callable[[], None]) -> None:
    """Calls back whenever a kernel is about to be compiled rather than read from the cache."""
    if not COMPILED:
        return
    from numba.core import event

    methods = {"on_start": lambda self, _: callback(), "on_end": lambda self, _: None}
    event.register("numba:compile", type("Listener", (event.Listener,), methods)())
