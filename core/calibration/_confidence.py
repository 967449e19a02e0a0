"""Linear confidence intervals of the fitted parameters, and their correlation (Hill and Tiedeman, 2007)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, divide
from ..model.calibrated import PlacedMeasurements

_RANK_TOLERANCE = 2e-4  # of the singular values, with columns of unit length
_INSENSITIVE = 1e-5  # in measurement errors, for a factor of e
_HIGH_CORRELATION = 0.95
WIDEST = math.log(10)
"""A parameter whose interval reaches beyond this either way counts as undetermined."""


@dataclass(frozen=True, eq=False)
class Confidence:
    """Of the logarithms. `half_width` is that of the 95 % interval, and infinite where the data say nothing."""

    half_width: FloatArray
    rank: int
    standard_error: float  # of the regression: the residuals' scatter over the stated errors
    scatter: float  # the same, widened as Student's t is over the normal distribution
    inseparable: list[list[int]]  # sets of parameters of which the data fix only a combination
    correlated: list[list[int]]


def redundancy(data: PlacedMeasurements, misfits: FloatArray) -> FloatArray:
    """For each reading, how many of its site's readings tell as much as one independent one.

    That is 1 unless each residual is plainly like the one before it, as a logger's are.
    """
    order = np.lexsort((data.times, data.sites))
    follows = np.diff(data.sites[order]) == 0
    earlier, later = misfits[order][:-1][follows], misfits[order][1:][follows]
    power = (earlier @ earlier + later @ later) / 2
    autocorrelation = earlier @ later / power if power else 0.0
    if autocorrelation * math.sqrt(len(later)) < 2:
        return np.ones(len(misfits))
    counts, of_reading = np.unique(np.bincount(data.sites)[data.sites], return_inverse=True)
    # The variance of the mean of a first-order autoregression, over that of independent values.
    lags = [np.arange(1, count) for count in counts]
    return np.array([1 + 2 * (1 - lag / count) @ autocorrelation**lag for lag, count in zip(lags, counts)])[of_reading]


def confidence(
    system: FloatArray, misfits: FloatArray, independent: float, groups: int, *, regularised: bool
) -> Confidence:
    """`system` is the Jacobian of the `misfits`: the residuals in measurement errors, then any regularising ones.

    Together they count as so many `independent` ones.
    """
    from scipy.special import stdtrit

    lengths = np.linalg.norm(system, axis=0)
    inverse_lengths = divide(1.0, np.where(lengths > _INSENSITIVE, lengths, 0.0))
    _, singular, directions = np.linalg.svd(np.linalg.qr(system * inverse_lengths, mode="r"))
    rank = int(np.count_nonzero(singular > _RANK_TOLERANCE))
    null_space = directions[rank:].T @ directions[rank:]  # projects on to the null space
    unknown = np.diag(null_space) > 1e-4

    # A whole record's shape tells more than its few independent readings do, so the fit never uses all of those up.
    spare = len(system) - rank
    freedom = max(independent - rank, min(spare, independent / 2))
    standard_error = math.sqrt(misfits @ misfits / freedom) if freedom > 0 else 1.0
    # A prior's strength was set against the stated errors, so a close fit is no reason to shrink them.
    standard_error = max(standard_error, 1.0) if regularised else standard_error
    widening = float(stdtrit(max(freedom, min(spare, 3)), 0.975)) / 1.96 if freedom > 0 and not regularised else 1.0

    root = inverse_lengths[:, None] * directions[:rank].T / singular[:rank]
    spread = np.linalg.norm(root, axis=1)
    correlation = np.where(np.outer(~unknown, ~unknown), divide(root @ root.T, np.outer(spread, spread)), 0.0)
    return Confidence(
        np.where(unknown, np.inf, 1.96 * widening * standard_error * spread),
        rank,
        standard_error,
        max(standard_error * widening, 1e-6),
        _sets((abs(null_space) > 1e-4) & np.outer(unknown, unknown)),
        [one for one in _sets(abs(correlation[:groups, :groups]) > _HIGH_CORRELATION) if len(one) > 1],
    )


def covariance_root(system: FloatArray, intervals: Confidence, undetermined: BoolArray) -> FloatArray:
    """For drawing models. What the data leave open is taken to lie within about `WIDEST`."""
    width = np.full(len(undetermined), WIDEST / 1.96)
    for members in intervals.inseparable:
        width[members] *= math.sqrt(len(members))
    _, singular, directions = np.linalg.svd(
        np.linalg.qr(np.vstack([system / intervals.scatter, np.diag(1 / width)[undetermined]]), mode="r")
    )
    # The same for any sign that the factorisation gives its vectors.
    return directions.T / singular @ directions


def _sets(linked: BoolArray) -> list[list[int]]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    labels, used = connected_components(csr_matrix(linked), directed=False)[1], linked.any(axis=0)
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels[used])]
