"""Multigrid by pairwise aggregation (Notay 2010): the robust choice for sharp contrasts and ragged outlines.

Nodes merge only along couplings that are strong beside their others, so an aggregate never straddles a barrier. A
pair's quality is that of Napov and Notay (2012), and the smoother is Gauss-Seidel (Saad 2003, section 4.1).
"""

from __future__ import annotations

import numpy as np

from .._compile import kernel
from ..arrays import FloatArray, IntArray, divide, sum_by
from .cycle import COARSEST, Cycle
from .direct import Direct
from .sparse import SparseMatrix

_QUALITY = 10.0  # bounds the condition number of each pair of levels
_COARSENING = 3.3  # visiting a level twice pays only if it has shrunk by well over half
_LEFT_OUT, _UNPAIRED = -1, -2  # in place of an aggregate's number
_Couplings = tuple[IntArray, IntArray, FloatArray, FloatArray]
"""A matrix without its surplus, as a plain tuple for the reason that `stencil.ByAxis` gives."""


class AlgebraicLevel:
    def __init__(self, matrix: SparseMatrix, diagonal: FloatArray, aggregate: IntArray) -> None:
        self.size = len(diagonal)
        self._couplings, self._diagonal, self._aggregate = matrix[:4], diagonal, aggregate
        self._inverse = divide(1.0, diagonal)
        self._work = np.zeros(self.size)

    def descend(self, b: FloatArray, x: FloatArray, coarse_b: FloatArray) -> None:
        x[:] = b
        coarse_b.fill(0.0)
        _descend(self._couplings, self._inverse, self._aggregate, x, coarse_b)

    def ascend(self, b: FloatArray, x: FloatArray, coarse_x: FloatArray) -> None:
        self._work[:] = b
        _ascend(self._couplings, self._inverse, self._aggregate, coarse_x, self._work, x)

    def multiply(self, x: FloatArray, product: FloatArray) -> None:
        np.multiply(self._diagonal, x, out=product)
        _subtract_couplings(self._couplings, x, product)


def algebraic_multigrid(matrix: SparseMatrix, *, transposed: bool = False) -> Cycle:
    levels = []
    while len(matrix.surplus) > COARSEST:
        diagonal = matrix.diagonal()
        for quality in (_QUALITY, 4 * _QUALITY, 1e30):
            aggregate, coarse = _coarsen(matrix, diagonal, quality)
            if len(coarse.surplus) < 0.7 * len(diagonal):
                break
        else:
            break
        own = matrix._replace(upper=matrix.lower, lower=matrix.upper) if transposed else matrix
        levels.append(AlgebraicLevel(own, diagonal, aggregate))
        matrix = coarse
    return Cycle(levels, Direct(matrix, transposed=transposed), _COARSENING)


def _coarsen(matrix: SparseMatrix, diagonal: FloatArray, quality: float) -> tuple[IntArray, SparseMatrix]:
    """Pairs nodes, then pairs of pairs. Returns each node's aggregate, or _LEFT_OUT, and the aggregates' matrix."""
    size, weight = len(diagonal), diagonal
    # Smoothing alone solves a node whose diagonal dominates this much.
    left_out = matrix.surplus * _QUALITY >= 2 * diagonal
    aggregate = np.arange(size, dtype=np.int32)
    for _ in range(3):
        pair = np.where(left_out, _LEFT_OUT, _UNPAIRED).astype(np.int32)
        count = _pair(matrix, weight, quality, pair)
        matrix = _galerkin_product(matrix, pair, count)
        weight = sum_by(pair + 1, weight, count + 1)[1:]
        aggregate = np.append(pair, np.int32(_LEFT_OUT))[aggregate]
        left_out = np.zeros(count, bool)
        if count * _COARSENING <= size:
            break
    return aggregate, matrix


def _galerkin_product(matrix: SparseMatrix, aggregate: IntArray, count: int) -> SparseMatrix:
    """The coarse matrix, whose entries are the sums of the fine ones over the aggregates."""
    start, surplus = np.zeros(count + 2, np.uint32), np.zeros(count)
    neighbour, upper, lower = np.empty_like(matrix.neighbour), np.empty_like(matrix.upper), np.empty_like(matrix.lower)
    coarse = SparseMatrix(start, neighbour, upper, lower, surplus)
    _sort_couplings(matrix, aggregate, coarse)
    used = _sum_repeated(coarse, np.full(count, -1))
    return SparseMatrix(start[:-1], neighbour[:used].copy(), upper[:used].copy(), lower[:used].copy(), surplus)


@kernel
def _pair(matrix: SparseMatrix, weight: FloatArray, quality: float, aggregate: IntArray) -> int:
    """Numbers the pairs in `aggregate`, and returns their count. A node with no partner may join a pair."""
    start, neighbour, upper, lower, surplus = matrix
    strongest, partner = np.zeros(len(surplus)), np.zeros(len(surplus), np.int64)
    count = 0
    for i in range(len(surplus)):
        best, best_quality = -1, quality
        for e in range(start[i], start[i + 1]):
            j = neighbour[e]
            # Across a one-way coupling, as from a film on a slope, the two heads do not move together.
            strength = min(upper[e], lower[e]) ** 2 / max(upper[e], lower[e])
            if strength > strongest[j] and aggregate[i] != _LEFT_OUT:
                strongest[j], partner[j] = strength, i
            if strength > strongest[i] and aggregate[j] >= 0:
                strongest[i], partner[i] = strength, j
            if aggregate[i] == _UNPAIRED and aggregate[j] == _UNPAIRED:
                in_series = surplus[i] * surplus[j] / (surplus[i] + surplus[j] + 1e-300)
                found = 2 * weight[i] * weight[j] / ((weight[i] + weight[j]) * (strength + in_series))
                # Near ties go to the first coupling, which keeps aggregates regular.
                if found < best_quality:
                    best, best_quality = int(j), 0.8 * found
        if aggregate[i] != _UNPAIRED:
            continue
        if best < 0 and 3 * weight[i] < quality * strongest[i]:
            aggregate[i] = aggregate[partner[i]]
            continue
        aggregate[i] = count
        if best >= 0:
            aggregate[best] = count
        count += 1
    return count


@kernel
def _sort_couplings(matrix: SparseMatrix, aggregate: IntArray, coarse: SparseMatrix) -> None:
    """Sorts the couplings between aggregates by their earlier aggregate. Those to a node left out join the surplus."""
    start, neighbour, upper, lower, surplus = matrix
    coarse_start, coarse_neighbour, coarse_upper, coarse_lower, coarse_surplus = coarse
    for i in range(len(surplus)):
        a = aggregate[i]
        if a >= 0:
            coarse_surplus[a] += surplus[i]
        for e in range(start[i], start[i + 1]):
            b = aggregate[neighbour[e]]
            if a >= 0 and b >= 0:
                coarse_start[min(a, b) + 2] += 1 if a != b else 0
            elif a >= 0:
                coarse_surplus[a] += lower[e]
            elif b >= 0:
                coarse_surplus[b] += upper[e]
    for a in range(2, len(coarse_start)):
        coarse_start[a] += coarse_start[a - 1]
    for i in range(len(surplus)):
        a = aggregate[i]
        for e in range(start[i], start[i + 1]):
            b = aggregate[neighbour[e]]
            if a >= 0 and b >= 0 and a != b:
                place = coarse_start[min(a, b) + 1]
                coarse_start[min(a, b) + 1] += 1
                coarse_neighbour[place] = max(a, b)
                coarse_upper[place], coarse_lower[place] = (upper[e], lower[e]) if a < b else (lower[e], upper[e])


@kernel
def _sum_repeated(matrix: SparseMatrix, seen: IntArray) -> int:
    """Adds up the couplings between the same two nodes, in place, and returns how many are left."""
    start, neighbour, upper, lower, surplus = matrix
    used = 0
    for a in range(len(surplus)):
        begin, first = start[a], used
        start[a] = used
        for e in range(begin, start[a + 1]):
            b = neighbour[e]
            if seen[b] >= first:
                upper[seen[b]] += upper[e]
                lower[seen[b]] += lower[e]
            else:
                seen[b] = used
                neighbour[used], upper[used], lower[used] = b, upper[e], lower[e]
                used += 1
    start[len(surplus)] = used
    return used


@kernel
def _descend(
    couplings: _Couplings, inverse: FloatArray, aggregate: IntArray, x: FloatArray, coarse_b: FloatArray
) -> None:
    """Forward Gauss-Seidel from zero, with `x` holding the right-hand side at first."""
    start, neighbour, upper, lower = couplings
    for i in range(len(x)):
        value = x[i] * inverse[i]
        x[i] = value
        for e in range(start[i], start[i + 1]):
            x[neighbour[e]] += lower[e] * value
    for i in range(len(x)):
        if aggregate[i] >= 0:
            total = 0.0
            for e in range(start[i], start[i + 1]):
                total += upper[e] * x[neighbour[e]]
            coarse_b[aggregate[i]] += total


@kernel
def _ascend(
    couplings: _Couplings, inverse: FloatArray, aggregate: IntArray, coarse_x: FloatArray, b: FloatArray, x: FloatArray
) -> None:
    """The coarse correction, then backward Gauss-Seidel. Overwrites `b`."""
    start, neighbour, upper, lower = couplings
    for i in range(len(x)):
        value = x[i] + (coarse_x[aggregate[i]] if aggregate[i] >= 0 else 0.0)
        for e in range(start[i], start[i + 1]):
            b[neighbour[e]] += lower[e] * value
    for back in range(len(x)):
        node = np.uint32(len(x) - 1 - back)
        total = b[node]
        for e in range(start[node], start[node + 1]):
            total += upper[e] * x[neighbour[e]]
        x[node] = total * inverse[node]


@kernel
def _subtract_couplings(couplings: _Couplings, x: FloatArray, product: FloatArray) -> None:
    start, neighbour, upper, lower = couplings
    for i in range(len(x)):
        value, total = x[i], 0.0
        for e in range(start[i], start[i + 1]):
            total += upper[e] * x[neighbour[e]]
            product[neighbour[e]] -= lower[e] * value
        product[i] -= total
