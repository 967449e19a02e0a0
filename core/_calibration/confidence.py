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
    correlation: Array
    root: Array  # of the covariance, cut down to `WIDEST` in the directions that are wider
    scale: float  # the residuals' scatter over the stated errors
    inseparable: list[list[int]]
    alike: list[list[int]]


def confidence(jacobian: Array, residuals: Array, prior: Array, logs: Array) -> Confidence:
    """`jacobian` and `residuals` are in measurement errors, and `prior` has a row for each regularising equation."""
    from scipy.special import stdtrit

    lengths = np.linalg.norm(system := np.vstack([jacobian, prior]), axis=0)
    inverse_lengths = divide(lengths > _INSENSITIVE, lengths)
    _, singular, directions = np.linalg.svd(np.linalg.qr(system * inverse_lengths, mode="r"))
    rank = int(np.count_nonzero(singular > _RANK_TOLERANCE))
    blind = directions[rank:].T @ directions[rank:]
    unknown = np.diag(blind) > 1e-4

    freedom, misfit = len(system) - rank, float(residuals @ residuals + np.sum((prior @ logs) ** 2))
    scale = math.sqrt(misfit / freedom) if freedom > 0 else 1.0
    # A prior's strength was set against the stated errors, so a close fit is no reason to shrink them.
    scale = max(scale, 1.0) if len(prior) else scale
    quantile = float(stdtrit(freedom, 0.975)) if freedom > 0 and not len(prior) else 1.96

    root = inverse_lengths[:, None] * directions[:rank].T / singular[:rank]
    spread = np.linalg.norm(root, axis=1)
    correlation = divide(root @ root.T, np.outer(spread, spread)) * np.outer(~unknown, ~unknown)
    unseen = np.where(inverse_lengths > 0, inverse_lengths, 1.0)[:, None] * directions[rank:].T
    unseen = divide(unseen, abs(unseen).max(axis=0, initial=0.0)) * WIDEST / 1.96
    axes, sizes, _ = np.linalg.svd(root * scale * quantile / 1.96, full_matrices=False)
    sizes = np.minimum(sizes, WIDEST / 1.96 / abs(axes).max(axis=0, initial=1e-300)) if not len(prior) else sizes
    return Confidence(
        np.where(unknown, np.inf, quantile * scale * spread),
        correlation,
        np.hstack([axes * sizes, unseen]),
        scale,
        _sets((abs(blind) > 1e-4) & np.outer(unknown, unknown)),
        [one for one in _sets(abs(correlation) > _ALIKE) if len(one) > 1],
    )


def _sets(linked: Array) -> list[list[int]]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    labels, used = connected_components(csr_matrix(linked), directed=False)[1], linked.any(axis=0)
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels[used])]
