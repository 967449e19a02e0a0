"""Groundwater models on numpy arrays, in metres and days. Only the names listed here are public."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._errors import ConvergenceError, InputError, PhreaticError
    from ._flow.result import Budget, Convergence, Flow, Snapshot
    from ._flow.run import solve_flow
    from ._grid import Grid
    from ._model import Barriers, Boundary, Model
    from ._modelfile import SolvedModel, read_model
    from ._time import Schedule, Series
    from ._units import Units

__all__ = [
    "Barriers",
    "Boundary",
    "Budget",
    "Convergence",
    "ConvergenceError",
    "Flow",
    "Grid",
    "InputError",
    "Model",
    "PhreaticError",
    "Schedule",
    "Series",
    "Snapshot",
    "SolvedModel",
    "Units",
    "read_model",
    "solve_flow",
]
_MODULES = ("_errors", "_units", "_grid", "_time", "_model", "_flow.result", "_modelfile", "_flow.run")


def __getattr__(name: str) -> Any:
    """Names load on first use, as the dialogs need parts of this package while QGIS starts, but not numpy."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(importlib.import_module(f".{module}", __name__), name, None):
            globals()[name] = found
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")  # english


def __dir__() -> list[str]:
    return list(__all__)
