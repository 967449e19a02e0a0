"""The streams and lakes that feed a well."""

from __future__ import annotations

import collections
from collections.abc import Sequence

from ..language import tr
from ..log import Messages
from ..words import listing
from .masks import WellMasks
from .zone import FeedingWater, ProtectedWell

_LEAST_SHARE = 5e-4  # one of the particles


def feeding_waters(points: Sequence[WellMasks]) -> tuple[FeedingWater, ...]:
    """Of a well that is made up of these `points`."""
    pumped: dict[int, float] = collections.defaultdict(float)
    given: dict[tuple[str, str], dict[int, float]] = collections.defaultdict(lambda: collections.defaultdict(float))
    for supply in (one for point in points for one in point.supplies):
        pumped[supply.period] += sum(supply.terms.values())
        for term, name, rate in supply.waters:
            given[term, name][supply.period] += rate
    found = []
    for (term, name), rates in given.items():
        shares = {period: rate / pumped[period] for period, rate in rates.items()}
        found.append(FeedingWater(term, name, shares.get(max(pumped), 0.0), max(shares.values())))
    found.sort(key=lambda one: -one.highest_share)
    return tuple(one for one in found if one.highest_share >= _LEAST_SHARE)


def with_shares(waters: Sequence[FeedingWater]) -> str:
    """Their names, each with its highest share."""
    shown = (tr("{name} ({percent:.1f} %)", name=one.name, percent=100 * one.highest_share) for one in waters)
    return listing(shown, 5)


def warn_of_feeding_waters(wells: Sequence[ProtectedWell], log: Messages) -> None:
    if fed := [f"'{well.name}': {with_shares(well.fed_by)}" for well in wells if well.fed_by]:
        log.warn(
            tr(
                "Streams or lakes feed these wells, with up to this share of their water: {wells}. The zones hold only "
                "the way through the ground. What enters those waters upstream can reach the wells too.",
                wells="; ".join(fed),
            )
        )
