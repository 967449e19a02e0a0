"""How well the data pin the fitted parameters down, by linearising the model at the fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, divide

_RANK_TOLERANCE = 2e-4  # of the singular values, with columns of unit length
_INSENSITIVE = 1e-5  # in measurement errors, for a factor of e
_ALIKE = 0.95
WIDEST = math.log(10)
"""A parameter whose interval reaches beyond this either way counts as undetermined."""


@dataclass(frozen=True, eq=False)
class Confidence:
    """Of the logarithms. `half_width` is that of the 95 % interval, and infinite where the data say nothing."""

    half_width: Array
    scale: float  # the residuals' scatter over the stated errors
    scatter: float  # the same, widened as Student's t is over the normal distribution
    inseparable: list[list[int]]
    alike: list[list[int]]


def confidence(system: Array, misfits: Array, regularised: bool, groups: int) -> Confidence:
    """`system` is the Jacobian of the `misfits`: the residuals in measurement errors, then any regularising ones."""
    from scipy.special import stdtrit

    lengths = np.linalg.norm(system, axis=0)
    inverse_lengths = divide(lengths > _INSENSITIVE, lengths)
    _, singular, directions = np.linalg.svd(np.linalg.qr(system * inverse_lengths, mode="r"))
    rank = int(np.count_nonzero(singular > _RANK_TOLERANCE))
    blind = directions[rank:].T @ directions[rank:]
    unknown = np.diag(blind) > 1e-4

    freedom = len(system) - rank
    scale = math.sqrt(misfits @ misfits / freedom) if freedom > 0 else 1.0
    # A prior's strength was set against the stated errors, so a close fit is no reason to shrink them.
    scale = max(scale, 1.0) if regularised else scale
    widening = float(stdtrit(freedom, 0.975)) / 1.96 if freedom > 0 and not regularised else 1.0

    root = inverse_lengths[:, None] * directions[:rank].T / singular[:rank]
    spread = np.linalg.norm(root, axis=1)
    correlation = divide(root @ root.T, np.outer(spread, spread)) * np.outer(~unknown, ~unknown)
    return Confidence(
        np.where(unknown, np.inf, 1.96 * widening * scale * spread),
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
