"""MVR, between streams and lakes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ....arrays import AnyArray, IntArray
from ....errors import InputError
from ....language import tr
from ....model.surface_water import FRACTION, MOVED
from ....model.units import FLOW
from ....words import counted
from .._layout import Layout
from .._loading import FloPyObject
from ..findings import Findings
from ._links import RULES, Routes

_RULES = {**RULES, "factor": FRACTION}
_HARMLESS = ("print_input", "print_flows", "modelnames", "budget_filerecord", "budgetcsv_filerecord")

Ends = Mapping[str, IntArray]
"""By a package's name in lower case, a row of (node, outlet) for each thing that it numbers."""


def read_movers(package: FloPyObject, givers: Ends, takers: Ends, layout: Layout, findings: Findings) -> list[Routes]:
    for name, option in package.blocks["options"].datasets.items():
        if option.has_data() and name not in _HARMLESS:
            findings.refused("MVR", tr("Phreatic does not know the option {option}.", option=name.upper()))
    none, found = np.zeros(0, np.int64), {}
    found[0] = Routes(0, none, none, none, none)
    for step, rows in _lists(package, layout):
        if rows is None:
            found[step] = Routes(step, none, none, none, none)
            continue
        giver, taker, kind = (np.char.lower(rows[name].astype(str)) for name in ("pname1", "pname2", "mvrtype"))
        is_known = np.isin(giver, list(givers)) & np.isin(taker, list(takers))
        for pair in np.unique(np.stack([giver, taker])[:, ~is_known], axis=1).T.tolist():
            text = tr("Phreatic cannot move water from {giver} to {taker}.", giver=pair[0], taker=pair[1])
            findings.refused("MVR", text)
        rows, kind = rows[is_known], kind[is_known]
        source, outlet = _ends(giver[is_known], rows["id1"], givers)
        target, value = _ends(taker[is_known], rows["id2"], takers)[0], np.asarray(rows["value"], float)
        rule = np.array([_RULES.get(one, -1) for one in kind.tolist()], np.int64)
        if (is_wrong := (np.minimum(source, target) < 0) | (rule < 0) | ~np.isfinite(value)).any():
            raise InputError(
                tr(
                    "{file}: mover {number} of stress period {period} names a reach, lake, outlet or rule that does "
                    "not exist. Check that the file is complete, and that MODFLOW runs it.",
                    file=package.filename, number=int(np.flatnonzero(is_known)[is_wrong.argmax()]) + 1,
                    period=int(layout.timeline.period_of[step]) + 1,
                )
            )  # fmt: skip
        rate = np.where(rule == FRACTION, value, layout.converted(value, FLOW))
        found[step] = Routes(step, source, target, rule + MOVED, rate, outlet)
    if most := max(len(one.source) for one in found.values()):
        findings.imported("MVR", tr("It has {movers} between streams and lakes.", movers=counted(most, "mover")))
    return list(found.values())


def _lists(package: FloPyObject, layout: Layout) -> Iterator[tuple[int, AnyArray | None]]:
    """Each holds from its step until the next. An empty block stops all movers."""
    blocks = {period: rows for period, rows in (package.perioddata.get_data() or {}).items() if rows is not None}
    headed = {int(one.data_items[0].get_data()) for one in package.blocks["period"].block_headers if one.data_items}
    for period, step in enumerate(layout.timeline.first_steps.tolist()):
        if period in blocks or period in headed:
            yield step, blocks[period] if len(blocks.get(period, ())) else None


def _ends(packages: AnyArray, numbers: AnyArray, ends: Ends) -> IntArray:
    """The nodes and the outlets, or -1 where there is none of that number."""
    found = np.full((len(packages), 2), -1)
    for name, own in ends.items():
        chosen = (packages == name) & (numbers >= 0) & (numbers < len(own))
        found[chosen] = own[numbers[chosen]]
    return found.T
