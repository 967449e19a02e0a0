"""How the entries of an imported boundary differ from one stress period to the next."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray


class PeriodChange(NamedTuple):
    """Against the boundary's own values, which are the means over the run.

    `value` is added as a series would be, times the entry's weight, and `bed` is added. `conductance` is a factor,
    which is 0 while the entry is not listed. So whatever scales the boundary scales it in every period.
    """

    value: FloatArray | float
    conductance: FloatArray | float
    bed: FloatArray | float


AS_THE_MEAN = PeriodChange(0.0, 1.0, 0.0)


@dataclass(frozen=True, eq=False)
class PeriodValues:
    """Tables of `PeriodChange` as (row, column), or None for one that never differs.

    From each of `times`, in days, one of `rows` holds until the next; the first and the last hold beyond. `columns`
    has each entry's column, or -1 if it never changes, as is so for any entries that come after these.
    """

    times: FloatArray
    rows: IntArray
    columns: IntArray
    value: FloatArray | None = None
    conductance: FloatArray | None = None
    bed: FloatArray | None = None

    def row_at(self, time: float) -> int:
        return int(self.rows[max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)])

    def columns_of(self, entries: IntArray) -> IntArray:
        return np.append(self.columns, -1)[np.minimum(entries, len(self.columns))]

    def of(self, row: int, entries: IntArray) -> PeriodChange:
        columns, tables = self.columns_of(entries), (self.value, self.conductance, self.bed)
        return PeriodChange(
            *(
                none if table is None else np.append(table[row], none)[columns]
                for table, none in zip(tables, AS_THE_MEAN)
            )
        )
