"""What a package of lakes gives, whichever program it is for. All is in metres and days."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....arrays import ArrayLike, BoolArray, FloatArray, IntArray
from ....errors import InputError
from ....language import tr
from ....model.grid import sizes_at
from ....model.lake_details import ALWAYS
from ....model.units import LENGTH, Quantity
from .._layout import Layout

AREA, VOLUME, LEAKANCE = Quantity(2, 0), Quantity(3, 0), Quantity(0, -1)
ANY_LEVEL = -1e6
"""The invert of an outlet that takes its rate whatever the stage."""


class LakeBeds(NamedTuple):
    """`cells` are those of the files. `top` is the `base`, or the lake's bottom if that is higher. The rest is as in
    `Connections`."""

    lake: IntArray
    cells: IntArray
    conductance: FloatArray
    area: FloatArray
    top: FloatArray
    base: FloatArray
    wetted: IntArray
    low: FloatArray
    high: FloatArray
    ceiling: FloatArray
    dry_at: FloatArray
    floor: BoolArray

    def of(self, entries: IntArray | BoolArray) -> LakeBeds:
        return LakeBeds(*(values[entries] for values in self))  # type: ignore[arg-type]


class LakeOutlet(NamedTuple):
    """As in `Outlets`, with values for each of MODFLOW's steps or one for all. `target` is a lake, or -1.

    `number` is what the streams and movers call it, and `ratings` has the tables that `rating` counts.
    """

    number: int
    lake: int
    target: int = -1
    power: float = 1.0
    fade: float = 0.0
    invert: ArrayLike = ANY_LEVEL
    factor: ArrayLike = 0.0
    rate: ArrayLike = 0.0
    rating: ArrayLike = -1
    ratings: tuple[FloatArray, ...] = ()


class LakeValues(NamedTuple):
    """Each is (step, lake). `held` is the stage of a lake whose `status` is CONSTANT."""

    precipitation: FloatArray
    evaporation: FloatArray
    inflow: FloatArray
    withdrawal: FloatArray
    status: FloatArray
    held: FloatArray


class LakePackage(NamedTuple):
    """`tables` has rows of (stage, volume, area) for some of the lakes. The last fields are as in `LakeDetails`."""

    name: str
    names: list[str]
    start: FloatArray
    beds: LakeBeds
    tables: dict[int, FloatArray]
    values: LakeValues
    outlets: list[LakeOutlet]
    theta: float = 1.0
    covers_as_before: bool = False
    never_covered: tuple[str, ...] = ()
    sills: tuple[tuple[int, int, float], ...] = ()


def joined_beds(parts: list[LakeBeds]) -> LakeBeds:
    return LakeBeds(*map(np.concatenate, zip(*parts)))


def plain_beds(
    lake: IntArray, cells: IntArray, conductance: FloatArray, area: FloatArray, base: FloatArray
) -> LakeBeds:
    """Always wetted, and no floors."""
    count = len(lake)
    never, none = np.full(count, -np.inf), np.zeros(count, bool)
    return LakeBeds(lake, cells, conductance, area, base, base, np.full(count, ALWAYS), base, base, -never, never, none)


def cell_sizes(layout: Layout, cells: IntArray) -> tuple[FloatArray, FloatArray]:
    """The heights of their rows, and the widths of their columns."""
    grid = layout.grid
    return sizes_at(grid, cells[:, 1] * grid.columns + cells[:, 2])


def check_rows(file: str, name: str, faulty: ArrayLike) -> None:
    if np.any(faulty):
        raise InputError(
            tr(
                "In {file}, {name} is missing or impossible in entry {entry}. Check that the file is complete, and "
                "that MODFLOW runs it.",
                file=file, name=name, entry=int(np.argmax(faulty)) + 1,
            )
        )  # fmt: skip


def converted_table(file: str, rows: FloatArray, count: int, layout: Layout) -> FloatArray:
    """From `count` rows of a stage, a volume and areas."""
    check_rows(file, "STAGE", np.arange(max(count, 1)) >= len(rows))
    rows = rows[:count]
    check_rows(file, "STAGE", ~np.isfinite(rows[:, 0]) | (np.diff(rows[:, 0], prepend=-np.inf) <= 0))
    check_rows(file, "VOLUME", ~(np.diff(rows[:, 1], prepend=-np.inf) >= 0))
    check_rows(file, "AREA", ~(rows[:, 2:] >= 0).all(axis=1))
    return rows * [one.factor(layout.units) for one in (LENGTH, VOLUME, AREA, AREA)[: rows.shape[1]]]
