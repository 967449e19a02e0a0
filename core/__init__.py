"""Groundwater models on numpy arrays, in metres and days. Only the names listed here are public."""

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
