"""How well the data pin the fitted parameters down, by linearising the model at the fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, divide
from ..model.calibrated import PlacedMeasurements

_RANK_TOLERANCE = 2e-4  # of the singular values, with columns of unit length
_INSENSITIVE = 1e-5  # in measurement errors, for a factor of e
_ALIKE = 0.95
WIDEST = math.log(10)
"""A parameter whose interval reaches beyond this either way counts as undetermined."""


@dataclass(frozen=True, eq=False)
class Confidence:
    """Of the logarithms. `half_width` is that of the 95 % interval, and infinite where the data say nothing."""

    half_width: Array
    rank: int
    scale: float  # the residuals' scatter over the stated errors
    scatter: float  # the same, widened as Student's t is over the normal distribution
    inseparable: list[list[int]]
    alike: list[list[int]]


def redundancy(data: PlacedMeasurements, misfits: Array) -> Array:
    """For each reading, how many of its site's readings tell as much as one independent one.

    That is 1 unless each residual is plainly like the one before it, as a logger's are.
    """
    order = np.lexsort((data.times, data.sites))
    follows = np.diff(data.sites[order]) == 0
    earlier, later = misfits[order][:-1][follows], misfits[order][1:][follows]
    power = (earlier @ earlier + later @ later) / 2
    likeness = earlier @ later / power if power else 0.0
    if likeness * math.sqrt(len(later)) < 2:
        return np.ones(len(misfits))
    counts, of_reading = np.unique(np.bincount(data.sites)[data.sites], return_inverse=True)
    # The variance of the mean of a first-order autoregression, over that of independent values.
    lags = [np.arange(1, count) for count in counts]
    return np.array([1 + 2 * (1 - lag / count) @ likeness**lag for lag, count in zip(lags, counts)])[of_reading]


def confidence(system: Array, misfits: Array, independent: float, regularised: bool, groups: int) -> Confidence:
    """`system` is the Jacobian of the `misfits`: the residuals in measurement errors, then any regularising ones.

    Together they count as so many `independent` ones.
    """
    from scipy.special import stdtrit

    lengths = np.linalg.norm(system, axis=0)
    inverse_lengths = divide(lengths > _INSENSITIVE, lengths)
    _, singular, directions = np.linalg.svd(np.linalg.qr(system * inverse_lengths, mode="r"))
    rank = int(np.count_nonzero(singular > _RANK_TOLERANCE))
    blind = directions[rank:].T @ directions[rank:]
    unknown = np.diag(blind) > 1e-4

    # A whole record's shape tells more than its few independent readings do, so the fit never uses all of those up.
    spare = len(system) - rank
    freedom = max(independent - rank, min(spare, independent / 2))
    scale = math.sqrt(misfits @ misfits / freedom) if freedom > 0 else 1.0
    # A prior's strength was set against the stated errors, so a close fit is no reason to shrink them.
    scale = max(scale, 1.0) if regularised else scale
    widening = float(stdtrit(max(freedom, min(spare, 3)), 0.975)) / 1.96 if freedom > 0 and not regularised else 1.0

    root = inverse_lengths[:, None] * directions[:rank].T / singular[:rank]
    spread = np.linalg.norm(root, axis=1)
    correlation = divide(root @ root.T, np.outer(spread, spread)) * np.outer(~unknown, ~unknown)
    return Confidence(
        np.where(unknown, np.inf, 1.96 * widening * scale * spread),
        rank,
        scale,
        max(scale * widening, 1e-6),
        _sets((abs(blind) > 1e-4) & np.outer(unknown, unknown)),
        [one for one in _sets(abs(correlation[:groups, :groups]) > _ALIKE) if len(one) > 1],
    )


def covariance_root(system: Array, known: Confidence, undetermined: Array) -> Array:
    """For drawing models. What the data leave open is taken to lie within about `WIDEST`."""
    width = np.full(len(undetermined), WIDEST / 1.96)
    for members in known.inseparable:
        width[members] *= math.sqrt(len(members))
    _, singular, directions = np.linalg.svd(
        np.linalg.qr(np.vstack([system / known.scatter, np.diag(1 / width)[undetermined]]), mode="r")
    )
    # The same for any sign that the factorisation gives its vectors.
    return directions.T / singular @ directions


def _sets(linked: Array) -> list[list[int]]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    labels, used = connected_components(csr_matrix(linked), directed=False)[1], linked.any(axis=0)
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels[used])]
