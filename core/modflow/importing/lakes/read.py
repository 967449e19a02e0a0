"""Joins the lakes of all packages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....arrays import ArrayLike, FloatArray
from ....language import tr
from ....model.boundaries import Boundary
from ....model.flow_model import Model
from ....model.lake_details import ACTIVE, Connections, LakeDetails, Outlets, Tables
from ....model.surface_water import Changes, Lakes, Links, Rates, downstream_order
from ....words import counted
from .._lakes import ImportedLakes
from .._layout import Layout
from .._loading import Files
from .._timeline import Timeline
from ..findings import Findings
from ..streams._by_step import averaged
from ._lak3 import read_lak3
from ._lak6 import read_lak6
from ._package import LakeOutlet, LakePackage, LakeValues, joined_beds


def read_lakes(model: Model, files: Files, layout: Layout, findings: Findings) -> ImportedLakes | None:
    packages = [
        read_lak6(files, one, layout, findings)
        if files.is_modflow_6
        else read_lak3(model, files, one, layout, findings)
        for one in files.take("LAK")
    ]
    if not packages:
        return None
    starts = np.cumsum([0, *(len(one.start) for one in packages)]).tolist()
    whole = _joined(packages, starts)
    beds, count = whole.beds, len(whole.start)
    boundary = Boundary(
        "lakes", layout.model_cells(beds.cells), beds.top, beds.conductance, beds.base, feature=beds.lake,
        names=whole.names
    )  # fmt: skip
    named = [(package.name, one.number) for package in packages for one in package.outlets]
    text = tr(
        "It has {lakes}. Connections to cells: {connections:,}. Outlets: {outlets}.",
        lakes=counted(count, "lake"), connections=len(beds.lake), outlets=len(named),
    )  # fmt: skip
    findings.imported("LAK", text)
    return ImportedLakes(
        model, boundary, _lakes(whole, layout.timeline), _links(whole.outlets, count, findings),
        {(one.name, lake): first + lake for one, first in zip(packages, starts) for lake in range(len(one.start))},
        {key: (one.lake, number) for number, (key, one) in enumerate(zip(named, whole.outlets))},
    )  # fmt: skip


def _joined(packages: list[LakePackage], starts: list[int]) -> LakePackage:
    """A lake with no name gets its number as one, and so does one that shares its name."""
    parts, given = list(zip(packages, starts)), [name for one in packages for name in one.names]
    uses = Counter(given)
    return packages[0]._replace(
        names=[name if name and uses[name] == 1 else f"{name or 'LAK'} {at}" for at, name in enumerate(given, 1)],
        start=np.concatenate([one.start for one in packages]),
        beds=joined_beds([one.beds._replace(lake=one.beds.lake + first) for one, first in parts]),
        tables={first + lake: rows for one, first in parts for lake, rows in one.tables.items()},
        values=LakeValues(*map(np.hstack, zip(*(one.values for one in packages)))),
        outlets=[
            outlet._replace(lake=outlet.lake + first, target=outlet.target + first * (outlet.target >= 0))
            for one, first in parts
            for outlet in one.outlets
        ],
    )


def _lakes(whole: LakePackage, timeline: Timeline) -> Lakes:
    """A withdrawal becomes an outlet where it would cancel an inflow, since the two still flush the lake."""
    values, count = whole.values, len(whole.start)
    is_flushed = ((values.inflow > 0) & (values.withdrawal > 0) & (values.status == ACTIVE)).any(axis=0)
    drawn = [LakeOutlet(-1, lake, rate=values.withdrawal[:, lake]) for lake in np.flatnonzero(is_flushed).tolist()]
    inflow = values.inflow - values.withdrawal * (~is_flushed & (values.status == ACTIVE))
    table = np.full(count, -1)
    table[list(whole.tables)] = np.arange(len(whole.tables))
    details = LakeDetails(
        Connections(*whole.beds[-len(Connections.__dataclass_fields__) :]), _outlets(whole.outlets + drawn, timeline),  # type: ignore[arg-type]
        Tables.of(list(whole.tables.values()), 3), table, whole.start, _rates(values.status, timeline),
        _rates(values.held, timeline), whole.theta, whole.covers_as_before, whole.never_covered,
        np.array([one[:2] for one in whole.sills]) if whole.sills else None,
        np.array([one[2] for one in whole.sills]) if whole.sills else None,
    )  # fmt: skip
    rain, evaporation, supply = (averaged(_rates(one, timeline), timeline) for one in (*values[:2], inflow))
    none = np.full(count, np.nan)
    stage = none if timeline.starts_steady else whole.start
    return Lakes(whole.beds.area, rain, evaporation, supply, stage, none, np.zeros(count), details)


def _outlets(outlets: list[LakeOutlet], timeline: Timeline) -> Outlets:
    def by_step(values: Sequence[ArrayLike]) -> Rates:
        table = np.array([np.broadcast_to(one, timeline.ends.shape) for one in values], float)
        return _rates(table.reshape(-1, len(timeline.ends)).T, timeline)

    firsts = np.cumsum([0, *(len(one.ratings) for one in outlets)])
    return Outlets(
        np.array([one.lake for one in outlets], np.int64),
        np.array([one.power for one in outlets], float),
        np.array([one.fade for one in outlets], float),
        by_step([one.invert for one in outlets]),
        by_step([one.factor for one in outlets]),
        averaged(by_step([one.rate for one in outlets]), timeline),
        by_step([np.where(np.less(one.rating, 0), -1, one.rating + first) for one, first in zip(outlets, firsts)]),
        Tables.of([rows for one in outlets for rows in one.ratings], 2),
    )


def _rates(table: FloatArray, timeline: Timeline) -> Rates:
    """From values as (step, entry). Those of the first step stand for the whole run."""
    differs = np.diff(table, axis=0) != 0
    steps, entries = np.flatnonzero(np.append(True, differs.any(axis=1))), np.flatnonzero(differs.any(axis=0))
    changes = Changes(timeline.holds_from[steps], entries, table[np.ix_(steps, entries)]) if len(entries) else None
    return Rates(table[0].copy(), np.full(table.shape[1], -1), changes)


def _links(outlets: list[LakeOutlet], count: int, findings: Findings) -> Links:
    source, target = np.array([(one.lake, one.target) for one in outlets], np.int64).reshape(-1, 2).T
    kept = np.flatnonzero(target >= 0)
    if len(order := downstream_order(count, source[kept], target[kept])) < count:
        findings.refused("LAK", tr("It leads water round in a loop, and Phreatic only routes it downstream."))
        kept = kept[np.isin(source[kept], order) | (source[kept] < target[kept])]
    return Links(source[kept], target[kept], np.ones(len(kept)), Rates.constant(np.full(len(kept), np.nan)), kept)
