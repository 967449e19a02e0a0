"""Compiles kernels with numba where that is safe, and otherwise leaves them as plain Python."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib
import os
import re
import sys
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ._dispatch import choosing_by_itself, mistakes_tuples
from .arrays import FloatArray
from .errors import in_short
from .language import tr

Kernel = Callable[..., Any]

# Reordering sums lets loops vectorise; infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_OLDEST_NUMBA = (0, 53)
_RELATIVE_IMPORT = re.compile(r"^from (\.+)(?: import )?([\w.]+)", re.MULTILINE)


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


def _keep_by_content(compiled: Any, function: Kernel, folder: Path) -> None:
    """numba would compile again whenever the source is moved or installed anew, though `folder` is named for it."""
    with contextlib.suppress(AttributeError, TypeError):  # With no cache, or in a numba that keeps it otherwise.
        cache, python = compiled._cache, sys.implementation.cache_tag
        name = f"{function.__qualname__}-{function.__code__.co_firstlineno}.{python}"
        cache._cache_file = type(cache._cache_file)(
            cache_path=str(folder), filename_base=name, source_stamp=folder.name
        )


def _compiled(numba: Any, function: Kernel, **more_options: bool) -> Kernel:
    # Cached code imports its module by the full name, so it serves only one name of this package.
    key = f"{__package__}-{fingerprint(Path(function.__code__.co_filename))}"
    folder = cache_root() / f"numba-{numba.__version__}" / key
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", **more_options}
        compiled = numba.njit(cache=_writable(folder), **options)(function)
    finally:
        numba.config.CACHE_DIR = usual
    _keep_by_content(compiled, function, folder)
    if compiled is not function and mistakes_tuples():
        compiled.__class__ = choosing_by_itself(compiled.__class__)
    return compiled


def _trial(values: FloatArray) -> float:
    return values[0] + values[1]


def _import_numba() -> tuple[Any, str]:
    """numba if it works, or else why not."""
    if "qgis.core" in sys.modules:
        return None, tr("importing it can crash QGIS's own process")
    if os.environ.get("PHREATIC_NO_NUMBA"):
        return None, tr("PHREATIC_NO_NUMBA is set")
    try:
        import numba

        version = str(numba.__version__)
    except Exception as error:  # A numba built for another numpy fails in many ways.
        if isinstance(error, ModuleNotFoundError) and error.name == "numba":
            return None, tr("it is not installed")
        return None, tr("it does not load: {error}", error=in_short(error))
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST_NUMBA:
        oldest = ".".join(map(str, _OLDEST_NUMBA))
        return None, tr("version {version} is too old; {oldest} or later is needed", version=version, oldest=oldest)
    try:
        importlib.import_module("numba.core.event")
        _compiled(numba, _trial)(np.ones(2))
    except Exception as error:
        return None, tr("version {version} cannot compile: {error}", version=version, error=in_short(error))
    return numba, ""


_numba, WHY_UNCOMPILED = _import_numba()
COMPILED = _numba is not None


def kernel(function: Kernel) -> Kernel:
    """Marks a function of arrays and numbers for compilation."""
    return _compiled(_numba, function) if COMPILED else function


def inlined_kernel(function: Kernel) -> Kernel:
    """A kernel that becomes part of its callers: for the step of an inner loop, if the compiler finds it too long."""
    if COMPILED and hasattr(_numba.core.cpu.CPUTargetOptions, "forceinline"):  # The oldest numba lacks it.
        return _compiled(_numba, function, forceinline=True)
    return kernel(function)


def when_compiling(callback: Callable[[], None]) -> None:
    """Calls back whenever a kernel is about to be compiled rather than read from the cache."""
    if not COMPILED:
        return
    from numba.core import event

    methods = {"on_start": lambda self, _: callback(), "on_end": lambda self, _: None}
    event.register("numba:compile", type("Listener", (event.Listener,), methods)())
