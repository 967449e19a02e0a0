"""How much a warning matters. Its rank is set where it is made, and never read from its text, which is translated."""

from __future__ import annotations

import enum
from collections.abc import Iterable
from typing import NamedTuple

_UNKNOWN_SHARE = 0.01  # So what is known to be slight comes after what was not measured.


class Rank(enum.IntEnum):
    """The numbers are part of the model file's format."""

    SERIOUS = 0  # The result may be wrong.
    DOUBT = 1  # It could change the result. So counts a warning that nobody ranked.
    MINOR = 2  # It cannot change the result.


class RankedText(str):
    """A text like any other, so joining or formatting it drops the rank: `ranked_like` puts that back."""

    rank: Rank
    share: float  # of what it is about that is affected, which orders the warnings of one rank


def ranked(text: str, rank: Rank, share: float = _UNKNOWN_SHARE) -> str:
    warning = RankedText(text)
    warning.rank, warning.share = rank, min(float(share), 1.0) if share > 0 else 0.0
    return warning


def serious(text: str) -> str:
    """The result may be wrong."""
    return ranked(text, Rank.SERIOUS, 1.0)


def minor(text: str) -> str:
    """Housekeeping, which a report folds away. Only for what cannot change the answer."""
    return ranked(text, Rank.MINOR)


def by_share(text: str, share: float, serious_from: float = 0.1) -> str:
    """For an effect of known size, as a share of 1. However small, it is not folded away."""
    return ranked(text, Rank.DOUBT if share < serious_from else Rank.SERIOUS, share)


def ranked_like(original: str, text: str) -> str:
    """For a text that repeats or rewords a warning."""
    return ranked(text, original.rank, original.share) if isinstance(original, RankedText) else text


def rank_of(warning: str) -> Rank:
    return warning.rank if isinstance(warning, RankedText) else Rank.DOUBT


class SortedWarnings(NamedTuple):
    serious: list[str]
    doubts: list[str]
    minor: list[str]


def worst_first(warnings: Iterable[str]) -> SortedWarnings:
    """Within a rank the larger effects come first, and the others stay in the order in which they arose."""
    ordered = sorted(warnings, key=lambda one: -(one.share if isinstance(one, RankedText) else _UNKNOWN_SHARE))
    return SortedWarnings(*([one for one in ordered if rank_of(one) is rank] for rank in Rank))
