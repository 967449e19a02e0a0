"""How the wells of an imported model are run, beyond their rates."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray

BY_TIME = (
    "is_open",
    "held",
    "limit",
    "fade_level",
    "fade_length",
    "overflow_level",
    "overflow_conductance",
    "overflow_length",
)


@dataclass(frozen=True, eq=False)
class WellControls:
    """For the wells with a level that have these `names`, as in MODFLOW 6's MAW (Langevin and others, 2017).

    A screen above a well's level seeps freely if the well `seeps`; otherwise the whole difference in head draws on
    it. With `by_mean_level`, a screen is wet up to the mean of its cell's head and the level, and not up to the higher.
    The casing stores water over an `area`, at first up to the level `start`. The other arrays are (time, well), and
    hold from each of `times` until the next. All are in metres and days, and NaN stands for none.

    - A well that is not `is_open` passes no water, not even between its screens.
    - `held` is a level that the well keeps, whatever its rate.
    - The pump slows down so that the level does not pass `limit`.
    - Otherwise pumping fades out as the level falls through `fade_length` to `fade_level`, and injection as it rises.
    - The well overflows above `overflow_level`, by a conductance that sets in over `overflow_length`.
    """

    names: tuple[str, ...]
    seeps: BoolArray
    by_mean_level: BoolArray
    area: FloatArray
    start: FloatArray
    times: FloatArray
    is_open: BoolArray
    held: FloatArray
    limit: FloatArray
    fade_level: FloatArray
    fade_length: FloatArray
    overflow_level: FloatArray
    overflow_conductance: FloatArray
    overflow_length: FloatArray

    def numbers_of(self, names: Iterable[str]) -> IntArray:
        """-1 for a well that has no controls."""
        number = {name: index for index, name in enumerate(self.names)}
        return np.array([number.get(name, -1) for name in names], np.int64)

    def limited(self) -> set[str]:
        """The wells whose pumps slow down by their levels, at any time."""
        slows = ~(np.isnan(self.limit) & np.isnan(self.fade_level)).all(axis=0)
        return {self.names[number] for number in np.flatnonzero(slows)}

    def row_at(self, time: float) -> int:
        return max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)
