"""Multigrid by pairwise aggregation (Notay): the robust choice for sharp contrasts and ragged outlines.

Nodes merge only along links that are strong beside their others, so a block never straddles a barrier.
"""

from __future__ import annotations

import numpy as np

from .._compile import kernel
from ..arrays import Array, divide
from .cycle import COARSEST, Cycle
from .direct import Direct
from .stencil import Links

_QUALITY = 10.0  # bounds the condition number of each pair of levels
_SHRINK = 3.3  # visiting a level twice pays only if it has shrunk by well over half


class GraphLevel:
    def __init__(self, links: Links, diagonal: Array, block: Array) -> None:
        self.size = len(diagonal)
        self._links, self._diagonal, self._block = links[:4], diagonal, block
        self._inverse = divide(1.0, diagonal)
        self._work = np.zeros(self.size)

    def descend(self, b: Array, x: Array, coarse_b: Array) -> None:
        x[:] = b
        coarse_b.fill(0.0)
        _descend(*self._links, self._inverse, self._block, x, coarse_b)

    def ascend(self, b: Array, x: Array, coarse_x: Array) -> None:
        self._work[:] = b
        _ascend(*self._links, self._inverse, self._block, coarse_x, self._work, x)

    def multiply(self, x: Array, product: Array) -> None:
        np.multiply(self._diagonal, x, out=product)
        _subtract_links(*self._links, x, product)


def algebraic_multigrid(links: Links) -> Cycle:
    levels = []
    while len(links.leak) > COARSEST:
        diagonal = links.diagonal()
        for quality in (_QUALITY, 4 * _QUALITY, 1e30):
            block, coarse = _aggregate(links, diagonal, quality)
            if len(coarse.leak) < 0.7 * len(diagonal):
                break
        else:
            break
        levels.append(GraphLevel(links, diagonal, block))
        links = coarse
    return Cycle(levels, Direct(links), _SHRINK)


def _aggregate(links: Links, diagonal: Array, quality: float) -> tuple[Array, Links]:
    """Pairs nodes, then pairs of pairs. Returns each node's block (-1 for none) and the blocks' matrix."""
    size, weight = len(diagonal), diagonal
    # Smoothing alone solves a node that leaks this much.
    left_out = links.leak * _QUALITY >= 2 * diagonal
    block = np.arange(size, dtype=np.int32)
    for _ in range(3):
        pair = np.where(left_out, -1, -2).astype(np.int32)
        count = _pair(*links, weight, quality, pair)
        links = _merge(links, pair, count)
        weight = np.bincount(pair + 1, weight, count + 1)[1:]
        block = np.append(pair, np.int32(-1))[block]
        left_out = np.zeros(count, bool)
        if count * _SHRINK <= size:
            break
    return block, links


def _merge(links: Links, block: Array, count: int) -> Links:
    start, leak = np.zeros(count + 2, np.uint32), np.zeros(count)
    other, ahead, behind = (np.empty_like(values) for values in links[1:4])
    used = _sum_links(*links, block, start, other, ahead, behind, leak, np.full(count, -1))
    return Links(start[:-1], other[:used].copy(), ahead[:used].copy(), behind[:used].copy(), leak)


@kernel
def _pair(
    start: Array, other: Array, ahead: Array, behind: Array, leak: Array, weight: Array, quality: float, block: Array
) -> int:
    """Numbers the pairs in `block`, where -2 marks a free node. A node with no partner may join a pair."""
    strongest, partner = np.zeros(len(leak)), np.zeros(len(leak), np.int64)
    count = 0
    for i in range(len(leak)):
        best, best_quality = -1, quality
        for e in range(start[i], start[i + 1]):
            j = other[e]
            # Across a one-way link, as from a film on a slope, the two heads do not move together.
            strength = min(ahead[e], behind[e]) ** 2 / max(ahead[e], behind[e])
            if strength > strongest[j] and block[i] != -1:
                strongest[j], partner[j] = strength, i
            if strength > strongest[i] and block[j] >= 0:
                strongest[i], partner[i] = strength, j
            if block[i] == -2 and block[j] == -2:
                held = leak[i] * leak[j] / (leak[i] + leak[j] + 1e-300)
                found = 2 * weight[i] * weight[j] / ((weight[i] + weight[j]) * (strength + held))
                # Near ties go to the first link, which keeps blocks regular.
                if found < best_quality:
                    best, best_quality = int(j), 0.8 * found
        if block[i] != -2:
            continue
        if best < 0 and 3 * weight[i] < quality * strongest[i]:
            block[i] = block[partner[i]]
            continue
        block[i] = count
        if best >= 0:
            block[best] = count
        count += 1
    return count


@kernel
def _sum_links(
    start: Array, other: Array, ahead: Array, behind: Array, leak: Array, block: Array,
    new_start: Array, new_other: Array, new_ahead: Array, new_behind: Array, new_leak: Array, seen: Array,
) -> int:  # fmt: skip
    """Sorts the links between blocks by their earlier block, then adds up the repeated ones."""
    for i in range(len(leak)):
        a = block[i]
        if a >= 0:
            new_leak[a] += leak[i]
        for e in range(start[i], start[i + 1]):
            b = block[other[e]]
            if a >= 0 and b >= 0:
                new_start[min(a, b) + 2] += a != b
            elif a >= 0:
                new_leak[a] += behind[e]
            elif b >= 0:
                new_leak[b] += ahead[e]
    for a in range(2, len(new_start)):
        new_start[a] += new_start[a - 1]
    for i in range(len(leak)):
        a = block[i]
        for e in range(start[i], start[i + 1]):
            b = block[other[e]]
            if a >= 0 and b >= 0 and a != b:
                place = new_start[min(a, b) + 1]
                new_start[min(a, b) + 1] += 1
                new_other[place] = max(a, b)
                new_ahead[place], new_behind[place] = (ahead[e], behind[e]) if a < b else (behind[e], ahead[e])
    used = 0
    for a in range(len(new_leak)):
        begin, first = new_start[a], used
        new_start[a] = used
        for e in range(begin, new_start[a + 1]):
            b = new_other[e]
            if seen[b] >= first:
                new_ahead[seen[b]] += new_ahead[e]
                new_behind[seen[b]] += new_behind[e]
            else:
                seen[b] = used
                new_other[used], new_ahead[used], new_behind[used] = b, new_ahead[e], new_behind[e]
                used += 1
    new_start[len(new_leak)] = used
    return used


@kernel
def _descend(
    start: Array, other: Array, ahead: Array, behind: Array, inverse: Array, block: Array, x: Array, coarse_b: Array
) -> None:
    """Forward Gauss-Seidel from zero, with `x` holding the right-hand side at first."""
    for i in range(len(x)):
        value = x[i] * inverse[i]
        x[i] = value
        for e in range(start[i], start[i + 1]):
            x[other[e]] += behind[e] * value
    for i in range(len(x)):
        if block[i] >= 0:
            total = 0.0
            for e in range(start[i], start[i + 1]):
                total += ahead[e] * x[other[e]]
            coarse_b[block[i]] += total


@kernel
def _ascend(
    start: Array, other: Array, ahead: Array, behind: Array, inverse: Array, block: Array,
    coarse_x: Array, b: Array, x: Array,
) -> None:  # fmt: skip
    """The coarse correction, then backward Gauss-Seidel. Overwrites `b`."""
    for i in range(len(x)):
        value = x[i] + (coarse_x[block[i]] if block[i] >= 0 else 0.0)
        for e in range(start[i], start[i + 1]):
            b[other[e]] += behind[e] * value
    for back in range(len(x)):
        node = np.uint32(len(x) - 1 - back)
        total = b[node]
        for e in range(start[node], start[node + 1]):
            total += ahead[e] * x[other[e]]
        x[node] = total * inverse[node]


@kernel
def _subtract_links(start: Array, other: Array, ahead: Array, behind: Array, x: Array, product: Array) -> None:
    for i in range(len(x)):
        value, total = x[i], 0.0
        for e in range(start[i], start[i + 1]):
            total += ahead[e] * x[other[e]]
            product[other[e]] -= behind[e] * value
        product[i] -= total
