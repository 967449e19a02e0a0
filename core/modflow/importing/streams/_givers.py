"""The wells, drains, rivers and general heads that movers can take water from."""

from __future__ import annotations

import dataclasses

import numpy as np

from ....arrays import IntArray
from ....model.surface_water import RETURNING, Links, Returns
from .._layout import Layout
from .._loading import Files
from ..stresses._lists_6 import listed_lines

_PACKAGES = {"wells": "WEL", "rivers": "RIV", "drains": "DRN", "general_heads": "GHB"}
SHARED = -2
"""In place of the source of an entry that has others of its kind in its cell."""


class Givers:
    """An entry's source is a number for its kind and cell, from `first` on. A list changes at the `steps`."""

    def __init__(self, files: Files, first: int, layout: Layout) -> None:
        self._first, self._layout, self._shape = first, layout, (len(RETURNING), *layout.active.shape)
        self._lists: dict[str, dict[int, IntArray]] = {}
        self.names: list[str] = []
        for number, kind in enumerate(RETURNING):
            packages = files.take(_PACKAGES[kind])
            names = [str(one.package_name).lower() for one in packages if one.mover.get_data()]
            self.names += names
            for package in packages if names else ():
                lists = self._lists[str(package.package_name).lower()] = {0: np.zeros(0, np.int64)}
                last = None
                for lines in listed_lines(_PACKAGES[kind], package, layout, concentration=None):
                    if lines.cells is not last:
                        places = (np.full(len(lines.cells), number), *lines.cells.T)
                        lists[lines.step], last = first + np.ravel_multi_index(places, self._shape), lines.cells
        self.steps = {step for lists in self._lists.values() for step in lists}

    def at(self, step: int) -> dict[str, IntArray]:
        """By package, the source of each entry."""
        now = {name: lists[max(at for at in lists if at <= step)] for name, lists in self._lists.items()}
        sources, counts = np.unique(np.concatenate([np.zeros(0, np.int64), *now.values()]), return_counts=True)
        return {name: np.where(np.isin(now[name], sources[counts > 1]), SHARED, now[name]) for name in self.names}

    def returns(self, links: Links) -> Returns | None:
        """From the movers that have these sources."""
        if not len(links.source):
            return None
        sources, place = np.unique(links.source, return_inverse=True)
        kinds, *cells = np.unravel_index(sources - self._first, self._shape)
        own = dataclasses.replace(links, source=place.ravel())
        return Returns(kinds, self._layout.model_cells(np.column_stack(cells)), np.arange(len(sources)), own)
