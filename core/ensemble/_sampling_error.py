"""How much another seed could change an ensemble's results, and so whether it was large enough."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, divide
from ..language import tr
from ..words import round_step
from .results import PERCENTS, Checkpoint

_ACCEPTED_AREA_ERROR = 0.2  # about a tenth in an outline's reach
_FOR_THE_SPREAD = 194  # realisations that give a standard deviation to 10 %, 95 times in 100


class Verdict(NamedTuple):
    large_enough: bool
    text: str


def least_count(percent: float, total: int) -> int:
    """The fewest realisations that make up a percentage."""
    return max(math.ceil(percent / 100 * total - 1e-9), 1)


def areas_with_limits(areas: FloatArray, total: int) -> FloatArray:
    """For each of `PERCENTS`: the area, and its 95 % limits in an ensemble of this size, which may be 0 and infinite.

    `areas[n]` is covered at least n times. The limits are those of the probability ± 1.96 binomial standard errors.
    """
    rows = []
    for percent in PERCENTS:
        margin = 1.96 * math.sqrt(percent * (100 - percent) / total)
        least = areas[least_count(percent + margin, total)] if percent + margin < 100 else 0.0
        most = areas[least_count(percent - margin, total)] if percent > margin else math.inf
        rows.append((areas[least_count(percent, total)], least, most))
    return np.array(rows)


def judge_size(whole: Checkpoint) -> Verdict:
    count, outlines = whole.realisations, list(whole.zone_areas.reshape(-1, len(PERCENTS), 3))
    if whole.plume_areas is not None:
        outlines.append(whole.plume_areas)
    error = max(map(_area_error, outlines), default=0.0)
    # Sampling errors fall with the square root of the count.
    needed = max(count * (error / _ACCEPTED_AREA_ERROR) ** 2 if error < math.inf else 0.0, _FOR_THE_SPREAD)
    known = _in_words(100 * 1.96 / math.sqrt(2 * count - 2), 100 * error)
    if needed <= count:
        return Verdict(large_enough=True, text=tr("The ensemble was large enough. {known}", known=known))
    text = tr(
        "The ensemble was too small. {known} Use about {count:,.0f} realisations.",
        known=known,
        count=round_step(needed),
    )
    return Verdict(large_enough=False, text=text)


def _area_error(areas: FloatArray) -> float:
    """The most that sampling could move an area, as a share of it or, if that is larger, of the median's."""
    area, least, most = areas.T
    if np.isinf(most).any():
        return math.inf
    return float(divide((most - least) / 2, np.maximum(area, area[1] or area[0])).max())


def _in_words(spread: float, area: float) -> str:
    """Both errors are in per cent."""
    if area == math.inf:
        return tr(
            "Another seed could change the heads' spread by {spread:.0f} %, and the 5 % outlines by any amount.",
            spread=spread,
        )
    if area:
        return tr(
            "Another seed could change the heads' spread by {spread:.0f} %, and an outline's area by up to "
            "{area:.0f} %.",
            spread=spread,
            area=area,
        )
    return tr("Another seed could change the heads' spread by {spread:.0f} %.", spread=spread)
