"""Gives WEL's entries names and places, and finds how they are cut back as their cells dry."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from ....arrays import AnyArray
from ....language import tr
from ....model.boundaries import Boundary
from ....model.formulation import Formulation
from ....model.grid import Grid, centres
from ....model.units import FLOW
from .._entries import Listed, is_same, joined_boundary
from .._layout import Layout
from ..findings import Findings
from ._lines import ActiveLines, Lines, Package


class Wells:
    def __init__(self, packages: Sequence[Package], layout: Layout, active: ActiveLines) -> None:
        self._layout, self._active = layout, active
        self._cutbacks: dict[str, set[float]] = {}
        lists = (self._listed(one, one.name if packages[1:] else "WEL") for one in packages)
        found = joined_boundary("wells", lists, layout)
        self.boundary = found and _with_points(found, layout.grid)

    def _listed(self, package: Package, prefix: str) -> Iterator[Listed]:
        """A name that an earlier package cuts back otherwise gains this one's, and so is a well of its own."""
        earlier = {name: set(shares) for name, shares in self._cutbacks.items()}
        names: AnyArray = np.zeros(0, str)
        last: tuple[AnyArray | None, ...] = ()
        for lines in self._active.of(package):
            shares = lines.columns.get("cutback", np.zeros(len(lines.cells)))
            if not (last and all(map(is_same, (lines.cells, lines.names, shares), last))):
                last, names = (lines.cells, lines.names, shares), _names(lines, prefix)
                pairs = set(zip(names.tolist(), shares.tolist()))
                if taken := [name for name, share in pairs if share not in earlier.get(name, (share,))]:
                    names = np.where(np.isin(names, taken), np.char.add(names, f" {package.name}"), names)
                    pairs = set(zip(names.tolist(), shares.tolist()))
                for name, share in pairs:
                    self._cutbacks.setdefault(name, set()).add(share)
            pumping = -self._layout.converted(lines.columns.get("q", ()), FLOW)
            yield Listed(lines.step, lines.cells, names, pumping)

    def with_cutbacks(self, formulation: Formulation, findings: Findings) -> Formulation:
        shares = {name: max(own) or None for name, own in sorted(self._cutbacks.items())}
        if any(len(own) > 1 for own in self._cutbacks.values()):
            findings.approximated(
                "WEL", tr("A well whose entries are cut back over different shares of their cells takes the largest.")
            )
        for share in sorted({max(own) for own in self._cutbacks.values()} - {0.0})[-1:]:
            findings.imported(
                "WEL", tr("Pumping fades over the lowest {share:.3g}% of a drying cell, at most.", share=100 * share)
            )
        usual = next(iter(shares.values()), None)
        others = {name: share for name, share in shares.items() if share != usual}
        own = tuple(share or 0.0 for share in others.values())
        return dataclasses.replace(formulation, cutback=usual, cutback_names=tuple(others), cutbacks=own)


def _names(lines: Lines, prefix: str) -> AnyArray:
    """The entries with no name that lie above one another are one well."""
    if lines.names is not None and (lines.names != "").all():
        return lines.names
    places = np.array([f"{prefix} R{row} C{column}" for row, column in (lines.cells[:, 1:] + 1).tolist()], str)
    return places if lines.names is None else np.where(lines.names == "", places, lines.names)


def _with_points(wells: Boundary, grid: Grid) -> Boundary:
    """A name that several rows or columns share is a group of wells, which has no point."""
    place, first = wells.cells[:, 1] * grid.columns + wells.cells[:, 2], np.zeros(len(wells.names), np.int64)
    first[wells.feature] = place
    points = centres(grid, first)
    points[wells.feature[place != first[wells.feature]]] = np.nan
    return dataclasses.replace(wells, points=points)
