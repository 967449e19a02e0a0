"""Hands on the fields that only streams have to the segments into which their lines are cut."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...core import River
from ...core.streambed.profiles import Profile
from ..tables.headings import split_heading
from ..tables.table import Table

_ALONG, _AT_THE_START = ("roughness", "snap"), ("inflow", "share", "diversion")


class StreamFields:
    """The numbers stay as they were written, under a heading with their unit. `kinds` are the output's fields."""

    def __init__(self, lines: Table) -> None:
        self.has_inflows = lines.has("inflow") or lines.has("bed_top")
        self.kinds: dict[str, type] = {}
        self._columns: dict[str, Sequence[object]] = {}
        for field in filter(lines.has, (*_ALONG, *_AT_THE_START)):
            unit = split_heading(lines.heading(field))[1]
            self.kinds[f"{field}({unit})" if unit else field] = float
            self._columns[field] = [None if np.isnan(one) else one for one in lines.numbers(field, None).tolist()]
        # As `series`, that of the inflow would be a river's stage.
        for field, source in (("inflow_series", "series"), ("div_series", "div_series")):
            if any(names := lines.texts(source)) and (self.has_inflows or field == source):
                self.kinds[field], self._columns[field] = str, [name or None for name in names]

    def of_segments(self, rivers: Sequence[River], profiles: Sequence[Profile]) -> Iterator[list[object]]:
        """What enters a line goes to the segment at its upstream end."""
        row_of = {river: row for row, river in enumerate(rivers)}
        heads: dict[River, tuple[float, Profile, int]] = {}
        for profile in profiles:
            last = len(profile.reach.cuts) - 2
            for level, segment in ((profile.bed[0], 0), (profile.bed[-1], last)):
                if profile.river not in heads or level > heads[profile.river][0] + 1e-6:
                    heads[profile.river] = level, profile, segment
        for profile in profiles:
            row = row_of[profile.river]
            for segment in range(len(profile.reach.cuts) - 1):
                is_head = heads[profile.river][1:] == (profile, segment)
                yield [own[row] if is_head or field in _ALONG else None for field, own in self._columns.items()]
