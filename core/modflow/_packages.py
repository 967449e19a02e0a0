"""What the writers of all packages share."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray
from ..model.flow_model import Model
from ..model.units import Quantity
from ._syntax import block


class Package(NamedTuple):
    """One input file of the model. `kind` is its type in MODFLOW, such as "NPF"."""

    kind: str
    name: str
    text: str

    @property
    def file_name(self) -> str:
        return f"{self.name}.{self.kind.lower()}"


class StressPeriod(NamedTuple):
    """In days. A steady one starts and ends at time zero."""

    start: float
    end: float


@dataclass
class PeriodBlocks:
    """MODFLOW keeps a period's entries until another block replaces them."""

    blocks: list[str] = field(default_factory=list)
    last: list[str] = field(default_factory=list)
    most_entries: int = 0

    def add(self, period: int, lines: list[str]) -> None:
        if lines != self.last:
            self.blocks.append(block("PERIOD", lines, period))
            self.last, self.most_entries = lines, max(self.most_entries, len(lines))


def starts_steady(model: Model) -> bool:
    return model.schedule is None or model.initial_head is None


def stress_periods(model: Model, times: FloatArray) -> list[StressPeriod]:
    """Each time step is one."""
    steps = [StressPeriod(start, end) for start, end in zip(times, times[1:])]
    return [StressPeriod(0.0, 0.0), *steps] if starts_steady(model) else steps


def in_units(model: Model, values: FloatArray, quantity: Quantity) -> FloatArray:
    return values / quantity.factor(model.units)


def cell_ids(model: Model, cells: IntArray) -> list[str]:
    """Flat indices as MODFLOW's layer, row and column, which count from 1."""
    from_one = np.stack(np.unravel_index(cells, model.shape), axis=1) + 1
    return [f"{k} {i} {j}" for k, i, j in from_one.tolist()]
