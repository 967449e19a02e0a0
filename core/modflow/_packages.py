"""What the writers of all packages share."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.flow_model import Model, model_times
from ..model.time import steady_steps
from ..model.units import LENGTH, TIME, Quantity
from ._barrier_layers import exported_layers
from ._syntax import block

_MOST_IN_MEMORY = 2**24
CLEARANCE = 1e-5
"""The metres by which a bed is kept inside its cell, as SFR and LAK demand."""


class Package(NamedTuple):
    """One input file of the model. `kind` is its type in MODFLOW, such as "NPF"."""

    kind: str
    name: str
    text: str
    periods: PeriodBlocks | None = None  # they follow the text

    def write(self, folder: Path) -> None:
        with (folder / self.file_name).open("w", encoding="ascii") as file:
            file.write(self.text)
            if self.periods is not None:
                self.periods.move_to(file)

    @property
    def file_name(self) -> str:
        return f"{self.name}.{self.kind.lower()}"


class StressPeriod(NamedTuple):
    """In days. A steady one starts and ends at time zero."""

    start: float
    end: float


class PeriodBlocks:
    """MODFLOW keeps a period's entries until another block replaces them. Years of daily maps wait on disk."""

    def __init__(self) -> None:
        self._blocks = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY, "w+", encoding="ascii")  # noqa: SIM115
        weakref.finalize(self, self._blocks.close)
        self._last: list[str] = []
        self.most_entries = 0

    def add(self, period: int, lines: list[str]) -> None:
        if lines != self._last:
            self._blocks.write(block("PERIOD", lines, period))
            self._last, self.most_entries = lines, max(self.most_entries, len(lines))

    def move_to(self, file: TextIO) -> None:
        self._blocks.seek(0)
        shutil.copyfileobj(self._blocks, file)
        self._blocks.close()


def starts_steady(model: Model) -> bool:
    return model.schedule is None or model.initial_head is None


def stress_periods(model: Model, times: FloatArray) -> list[StressPeriod]:
    """Each time step is one."""
    steps = [StressPeriod(start, end) for start, end in zip(times, times[1:])]
    return [StressPeriod(0.0, 0.0), *steps] if starts_steady(model) else steps


def storage_states(model: Model) -> dict[int, str]:
    """STO's word for each period, from 1, in which that changes."""
    ends = np.array([0.0, *(one.end for one in stress_periods(model, model_times(model)))])
    is_steady = (steady_steps(model.schedule, ends) if model.schedule else True) | (ends[1:] == 0)
    changes = np.flatnonzero(np.append(True, is_steady[1:] != is_steady[:-1])).tolist()
    return {number + 1: "STEADY-STATE" if is_steady[number] else "TRANSIENT" for number in changes}


def in_units(model: Model, values: FloatArray, quantity: Quantity) -> FloatArray:
    return values / quantity.factor(model.units)


def routing_options(model: Model, name: str) -> list[str]:
    """Those that SFR and LAK share. Manning's and the weir's formulas are in metres and seconds."""
    return [
        "BOUNDNAMES",
        f"STAGE FILEOUT {name}.stage",
        f"BUDGET FILEOUT {name}.cbc",
        f"LENGTH_CONVERSION {1 / LENGTH.factor(model.units):.15g}",
        f"TIME_CONVERSION {86_400 * TIME.factor(model.units):.15g}",
    ]


def cell_ids(model: Model, cells: IntArray) -> list[str]:
    """Flat indices as MODFLOW's layer, row and column, which count from 1."""
    layer, row, column = np.unravel_index(cells, model.shape)
    from_one = np.stack([exported_layers(model, layer), row, column], axis=1) + 1
    return [f"{k} {i} {j}" for k, i, j in from_one.tolist()]
