"""MVR, to streams and lakes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....arrays import AnyArray, BoolArray, IntArray
from ....errors import InputError
from ....language import tr
from ....model.surface_water import FRACTION, MOVED
from ....model.units import FLOW
from ....words import counted
from .._layout import Layout
from .._loading import FloPyObject
from .._values import refuse_other_options
from ..findings import Findings
from ._givers import SHARED, Givers
from ._links import RULES, Routes

_RULES = {**RULES, "factor": FRACTION}
_HARMLESS = ("modelnames", "budget_filerecord", "budgetcsv_filerecord")

Ends = Mapping[str, IntArray]
"""By a package's name in lower case, a row of (node, outlet) for each thing that it numbers."""


class Partners(NamedTuple):
    """All that movers can connect."""

    givers: Ends
    takers: Ends
    boundaries: Givers


def read_movers(package: FloPyObject, partners: Partners, layout: Layout, findings: Findings) -> list[Routes]:
    """A list holds until the next, and an empty one stops all movers."""
    refuse_other_options("MVR", package, _HARMLESS, findings)
    first_steps, none = layout.timeline.first_steps.tolist(), np.zeros(0, np.int64)
    blocks = {
        first_steps[period]: package.perioddata.get_data(period) if block.body.strip() else None
        for period, block in package.period_blocks.items()
        if period < len(first_steps)
    }
    found, rows = [], None
    for step in sorted({0, *blocks, *partners.boundaries.steps}):
        if (rows := blocks.get(step, rows)) is None:
            found.append(Routes(step, none, none, none, none))
        else:
            found.append(_routes(step, rows, partners, layout, findings))
            _check(found[-1], package, layout)
    if most := max(len(one.source) for one in found):
        findings.imported("MVR", tr("It has {movers} to streams and lakes.", movers=counted(most, "mover")))
    return found


def _routes(step: int, rows: AnyArray, partners: Partners, layout: Layout, findings: Findings) -> Routes:
    giver, taker, kind = (np.char.lower(rows[name].astype(str)) for name in ("pname1", "pname2", "mvrtype"))
    entries = {
        name: np.column_stack([own, np.full(len(own), -1)]) for name, own in partners.boundaries.at(step).items()
    }
    givers = {**partners.givers, **entries}
    (source, outlet), target = _ends(giver, rows["id1"], givers), _ends(taker, rows["id2"], partners.takers)[0]
    is_known = np.isin(giver, list(givers)) & np.isin(taker, list(partners.takers))
    for one, other in _pairs(giver, taker, ~is_known):
        findings.refused("MVR", tr("Phreatic cannot move water from {giver} to {taker}.", giver=one, taker=other))
    for one, _ in _pairs(giver, taker, is_known & (source == SHARED)):
        text = tr("It takes water from an entry of {giver} that shares its cell with another of its kind.", giver=one)
        findings.refused("MVR", text)
    kept = is_known & ((source >= 0) | ~np.isin(giver, list(entries)))  # An entry that is not listed gives nothing.
    rule, value = np.array([_RULES.get(one, -1) for one in kind.tolist()], np.int64), np.asarray(rows["value"], float)
    rate = np.select([rule < 0, rule == FRACTION], [np.nan, value], layout.converted(value, FLOW))
    return Routes(step, source[kept], target[kept], rule[kept] + MOVED, rate[kept], outlet[kept])


def _pairs(giver: AnyArray, taker: AnyArray, chosen: BoolArray) -> list[tuple[str, str]]:
    return sorted(set(zip(giver[chosen].tolist(), taker[chosen].tolist())))


def _check(routes: Routes, package: FloPyObject, layout: Layout) -> None:
    if ((np.minimum(routes.source, routes.target) < 0) | ~np.isfinite(routes.rate)).any():
        raise InputError(
            tr(
                "{file}: a mover of stress period {period} names a reach, lake, outlet or rule that does not exist. "
                "Check that the file is complete, and that MODFLOW runs it.",
                file=package.filename, period=int(layout.timeline.period_of[routes.step]) + 1,
            )
        )  # fmt: skip


def _ends(packages: AnyArray, numbers: AnyArray, ends: Ends) -> IntArray:
    """The nodes and the outlets, or -1 where there is none of that number."""
    found = np.full((len(packages), 2), -1)
    for name, own in ends.items():
        chosen = (packages == name) & (numbers >= 0) & (numbers < len(own))
        found[chosen] = own[numbers[chosen]]
    return found.T
