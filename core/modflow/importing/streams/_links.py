"""Joins the connections, diversions and movers of all steps into one set of links."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....arrays import ArrayLike, BoolArray, FloatArray, IntArray, divide, ranges, sum_by
from ....language import tr
from ....model.surface_water import EXCESS, FRACTION, MOVED, THRESHOLD, UP_TO, Changes, Links, Rates
from .._timeline import Timeline
from ..findings import Findings
from ._by_step import joined, picked

SHARE = -1
RULES = {"upto": UP_TO, "threshold": THRESHOLD, "excess": EXCESS, "fraction": FRACTION}
_NEVER_EXCEEDED = 1e30


class Routes(NamedTuple):
    """Links from one step until the next of their list. With the rule SHARE the `rate` is a share of the rest."""

    step: int
    source: IntArray
    target: IntArray
    rule: ArrayLike
    rate: ArrayLike
    outlet: ArrayLike = -1


def links_of(lists: Sequence[Routes], timeline: Timeline) -> Links:
    """A link takes nothing while it is not listed."""
    sizes = [len(one.source) for one in lists]
    source, target, rule, rate, outlet = (
        np.concatenate([np.broadcast_to(getattr(one, name), size) for one, size in zip(lists, sizes)])
        for name in Routes._fields[1:]
    )
    row, turn = ranges(np.array(sizes))[0], np.empty(len(source), np.int64)
    own = row * (source.max(initial=0) + 1) + source
    turn[np.argsort(own, kind="stable")] = ranges(np.unique(own, return_counts=True)[1])[1]
    keys, link = np.unique(np.stack([source, turn, target, rule, outlet]).astype(np.int64), axis=1, return_inverse=True)
    source, _, target, rule, outlet = keys
    table = np.tile(np.where(rule % MOVED == EXCESS, _NEVER_EXCEEDED, 0.0), (len(lists), 1))
    table[row, link.ravel()] = rate
    is_share = rule == SHARE
    # Shares that change are taken as fractions, each of what those before it have left.
    varies = is_share & np.isin(source, source[is_share & (table != table[0]).any(axis=0)])
    shares = table[:, varies]
    before = shares.cumsum(axis=1) - shares
    left = 1 - before + before[:, np.searchsorted(source[varies], source[varies])]
    table[:, varies], rule[varies] = np.clip(divide(shares, left), 0.0, 1.0), FRACTION
    changing, is_share = np.flatnonzero((table != table[0]).any(axis=0)), is_share & ~varies
    changes = Changes(timeline.holds_from[[one.step for one in lists]], changing, table[:, changing])
    rates = Rates(np.where(is_share, np.nan, table[0]), np.full(len(rule), -1), changes if len(changing) else None)
    return Links(source, target, table[0] * is_share, rates, outlet, np.where(is_share, UP_TO, rule))


def joined_links(parts: Sequence[Links], nodes: int, findings: Findings) -> Links:
    """The parts take their turns in this order."""
    source, target, share = (
        np.concatenate([getattr(one, name) for one in parts]) for name in ("source", "target", "share")
    )
    outlet = np.concatenate([np.full(len(one.source), -1) if one.outlet is None else one.outlet for one in parts])
    rule = np.concatenate([np.full(len(one.source), UP_TO) if one.rule is None else one.rule for one in parts])
    rate, is_mover = joined([one.rate for one in parts]), rule >= MOVED
    _factors_to_shares(np.where(outlet < 0, source, nodes + outlet), share, rate, rule)
    is_kept = (share > 0) | ~np.isnan(rate.value) | (rate.series >= 0)
    for package, suspects in (("MVR", is_mover), ("SFR", target <= source)):
        if (closing := suspects & is_kept & _in_loops(source, target, is_kept, nodes)).any():
            findings.refused(package, tr("It leads water round in a loop, and Phreatic only routes it downstream."))
            is_kept &= ~closing
    return only(Links(source, target, share, rate, outlet, rule), is_kept)


def only(links: Links, chosen: BoolArray) -> Links:
    kept = np.flatnonzero(chosen)
    outlet, rule = (None if one is None else one[kept] for one in (links.outlet, links.rule))
    return Links(links.source[kept], links.target[kept], links.share[kept], picked(links.rate, kept), outlet, rule)


def _factors_to_shares(giver: IntArray, share: FloatArray, rate: Rates, rule: IntArray) -> None:
    """Movers that always take the same part are plain shares, if nothing else takes a rate there. Acts in place."""
    is_factor, count = rule == MOVED + FRACTION, giver.max(initial=0) + 1
    if rate.changes is not None:
        is_factor[rate.changes.entries] = False
    moved = sum_by(giver, np.where(is_factor, rate.value, 0.0), count)
    has_rate = ~np.isnan(rate.value) | (rate.series >= 0)
    is_plain = ((moved <= 1) & (sum_by(giver, has_rate & ~is_factor, count) == 0))[giver]
    share[is_plain] = np.where(is_factor, rate.value, share * (1 - moved[giver]))[is_plain]
    rate.value[is_plain], rule[is_plain] = np.nan, UP_TO


def _in_loops(source: IntArray, target: IntArray, chosen: BoolArray, nodes: int) -> BoolArray:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    graph = csr_matrix((np.ones(chosen.sum()), (source[chosen], target[chosen])), (nodes, nodes))
    part = connected_components(graph, connection="strong")[1]
    return np.asarray(part[source] == part[target])
