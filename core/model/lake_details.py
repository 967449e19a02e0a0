"""What the lakes of an imported model have beyond flat beds and one weir (Merritt and Konikow, 2000; Langevin and
others, 2017). All is in metres and days."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from .rates import Rates

ALWAYS, BY_THE_HIGHER, BY_THE_MEAN, BY_THE_HEAD = range(4)
"""How a connection is wetted: by which of the stage and the head."""
ACTIVE, CONSTANT, INACTIVE = range(3)
"""A lake's status."""


@dataclass(frozen=True, eq=False)
class Connections:
    """One for each entry of the lakes. Its conductance grows from nothing to all as a level rises from `low` to `high`.

    That level is found by the rule `wetted` from the stage and the head, of which neither counts above `ceiling`.
    Nothing passes once the head has fallen to `dry_at`. A `floor` adds its area to a lake without a table, as the stage
    rises from `low` to `high`. Under water, it keeps recharge and evapotranspiration from its cell.
    """

    wetted: IntArray
    low: FloatArray
    high: FloatArray
    ceiling: FloatArray
    dry_at: FloatArray
    floor: BoolArray

    def of(self, entries: IntArray) -> Connections:
        return Connections(**{name: values[entries] for name, values in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Tables:
    """Table `n` has the `rows` from `first_row[n]`, each a level and its values, with straight lines between them.

    Below the first row its values hold. Above the last, the last line goes on.
    """

    first_row: IntArray
    rows: FloatArray

    @staticmethod
    def of(tables: Sequence[FloatArray], columns: int) -> Tables:
        return Tables(np.cumsum([0, *map(len, tables)]), np.concatenate([np.zeros((0, columns)), *tables]))

    def table(self, number: int) -> FloatArray:
        return self.rows[self.first_row[number] : self.first_row[number + 1]]


@dataclass(frozen=True, eq=False)
class Outlets:
    """With the depth of its `lake` over its `invert`, each passes the sum of

    - `factor` times the depth to the `power`;
    - `rate`, which fades over the last `fade` metres of the depth, and as the lake runs dry;
    - the flow at that depth in one of the `ratings`, unless `rating` is -1.
    """

    lake: IntArray
    power: FloatArray
    fade: FloatArray
    invert: Rates
    factor: Rates
    rate: Rates
    rating: Rates
    ratings: Tables


@dataclass(frozen=True, eq=False)
class LakeDetails:
    """By lake: `table` is its number in `tables` of (stage, volume, area), or -1. While its `status` is CONSTANT it is
    `held` at that stage. While INACTIVE it passes no water, and stays where it was, or at its `start`.

    In a transient step the beds meet `theta` of the new stage and the rest of the old. With `covers_as_before`, the old
    stage says what is under water. No lake keeps out the terms that are `never_covered`. After each step, water crosses
    the `sills` between the pairs of lakes that are `joined`.
    """

    connections: Connections
    outlets: Outlets
    tables: Tables
    table: IntArray
    start: FloatArray
    status: Rates
    held: Rates
    theta: float = 1.0
    covers_as_before: bool = False
    never_covered: tuple[str, ...] = ()
    joined: IntArray | None = None
    sills: FloatArray | None = None

    def rates(self) -> list[Rates]:
        outlets = self.outlets
        return [self.status, self.held, outlets.invert, outlets.factor, outlets.rate, outlets.rating]

    def of(self, entries: IntArray, lakes: IntArray) -> LakeDetails:
        """For some entries of some lakes. The outlets keep their numbers, and those of other lakes have no lake."""
        number = np.full(len(self.table), -1)
        number[lakes] = np.arange(len(lakes))
        return dataclasses.replace(
            self, connections=self.connections.of(entries), table=self.table[lakes], start=self.start[lakes],
            outlets=dataclasses.replace(self.outlets, lake=number[self.outlets.lake]), joined=None, sills=None,
        )  # fmt: skip
