"""The implicit schemes: upwind, and exponential weighting. Both can take one step to the steady state."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._compile import COMPILED
from .._linear.solver import ALGEBRAIC, DIRECT, Solver
from .._linear.stencil import Links as Graph
from ..arrays import Array, divide
from ..errors import ConvergenceError
from ..language import tr
from ..model.flow_model import band_layers
from ._links import DOWN, FLOW, MIXING, UP
from ._medium import Medium, Passage
from ._sorption import LINEAR
from ._supply import Outcome, Supply

_LARGEST_DIRECT = 1_200_000  # cells times layers
_MOST_ITERATIONS = 200


class _Matrix:
    """Links of any pattern, as the linear solver wants them."""

    symmetric = False

    def __init__(self, graph: Graph) -> None:
        self._graph, self.size, self.diagonal = graph, len(graph.leak), graph.diagonal()
        self._sparse: Any = None

    def links(self) -> Graph:
        return self._graph

    def multiply(self, x: Array, product: Array) -> None:
        self._sparse = self._graph.sparse().tocsr() if self._sparse is None else self._sparse
        product[:] = self._sparse @ x


class Implicit:
    def __init__(self, medium: Medium, exponential: bool) -> None:
        self._medium, self._exponential = medium, exponential
        self.steps = 0

    def begin(self, passage: Passage, step: float, high: float) -> None:
        from scipy.sparse import csr_matrix

        self._passage, self._step, size = passage, step, self._medium.size
        self._solver: Solver | None = None
        self._leak: Array = None
        cells, values = passage.links
        self._up, self._down = cells[:, UP].astype(np.int64), cells[:, DOWN].astype(np.int64)
        self._flow, self._mixing = values[:, FLOW], np.maximum(values[:, MIXING], 0.0)
        negative = values[:, MIXING] - self._mixing
        if self._exponential:
            peclet = np.minimum(divide(self._flow, self._mixing), 700.0)
            self._mixing = self._mixing * np.where(peclet > 1e-9, divide(peclet, np.expm1(peclet)), 1.0)
        rows, columns = (
            np.concatenate([self._up, self._down] * 2),
            np.concatenate([self._up, self._down, self._down, self._up]),
        )
        self._extra = csr_matrix(
            (np.concatenate([negative, negative, -negative, -negative]), (rows, columns)), (size, size)
        )
        self._extra.eliminate_zeros()
        filling = (passage.water_after - passage.water) / (passage.end - passage.start)
        self._drain = np.maximum(passage.added + passage.inflow - passage.outflow - filling, 0.0)

    def _imbalance(self, c: Array, rate: Array) -> Array:
        flux = self._flow * c[self._up] + self._mixing * (c[self._up] - c[self._down])
        through = np.bincount(self._down, flux, len(c)) - np.bincount(self._up, flux, len(c))
        return through + rate - self._drain * c - self._extra @ c

    def _factor(self, leak: Array, held: Array) -> Solver:
        from scipy.sparse import diags

        size, free = self._medium.size, self._medium.active.copy()
        free[held] = False
        forth, back = self._flow + self._mixing, self._mixing
        leak = (
            leak
            + np.bincount(self._up, forth * ~free[self._down], size)
            + np.bincount(self._down, back * ~free[self._up], size)
        )
        first, second = np.minimum(self._up, self._down), np.maximum(self._up, self._down)
        order = np.flatnonzero(free[first] & free[second] & (forth > 0))
        order = order[np.argsort(first[order], kind="stable")]
        rising = (self._up < self._down)[order]
        start = np.concatenate([[0], np.cumsum(np.bincount(first[order], minlength=size))]).astype(np.uint32)
        ahead, behind = np.where(rising, back[order], forth[order]), np.where(rising, forth[order], back[order])
        solver = Solver(_Matrix(Graph(start, second[order].astype(np.uint32), ahead, behind, leak * free)))  # type: ignore[arg-type]
        layers = len(band_layers(self._medium.model))
        solver.method = ALGEBRAIC if COMPILED and size * layers**2 > _LARGEST_DIRECT else DIRECT
        solver.update(diags(free * 1.0) @ self._extra @ diags(free * 1.0) if self._extra.nnz else None)
        return solver

    def advance(self, c: Array, start: float, end: float, supply: Supply) -> Outcome:
        medium, steps = self._medium, max(math.ceil((end - start) / self._step - 1e-9), 1)
        days, exposure, gained, decayed = (end - start) / steps, np.zeros(medium.size), 0.0, 0.0
        # With this in place of the decay constant, decay alone is exact.
        decay = medium.decay if days * medium.decay.max() > 1 else np.expm1(medium.decay * days) / days
        for step in range(steps):
            before = medium.weigh(self._passage.water_at(start + step * days), c)[0]
            water = self._passage.water_at(start + (step + 1) * days)
            c[supply.held] = supply.held_conc
            mass, residual = self._solve(c, water, before / days + supply.rate, 1 / days + decay, supply.held)
            exposure, gained, decayed = (
                exposure + days * c,
                gained - days * residual[supply.held],
                decayed + days * decay @ mass,
            )
        self.steps += steps
        return Outcome(exposure, gained, decayed)

    def _solve(self, c: Array, water: Array, rate: Array, loss: Array, held: Array) -> tuple[Array, Array]:
        """Newton's method in the mass, whose isotherm may be infinitely steep at zero."""
        medium, change = self._medium, np.zeros(self._medium.size)
        mass, capacity = medium.weigh(water, c)
        for iteration in range(_MOST_ITERATIONS):
            residual = self._imbalance(c, rate) - loss * mass
            free = residual * medium.active
            free[held] = 0.0
            target = 1e-10 * (abs(rate).sum() + abs(residual[held]).sum() + abs(c) @ self._passage.outflow * 1e-3)
            target += 1e-15 * (abs(c) @ self._passage.mixing)
            if abs(free).sum() <= target or (
                iteration > 3 and (abs(change) <= 1e-7 * abs(c) + 1e-13 * abs(c).max()).all()
            ):
                return mass, residual
            leak = self._drain + loss * capacity
            if self._solver is None or not np.allclose(leak, self._leak, rtol=1e-8, atol=0):
                self._solver, self._leak = self._factor(leak, held), leak
            self._solver.solve(free, change, max(0.3 * target, 1e-8 * abs(free).sum()))
            if medium.kind == LINEAR:
                c += change
                mass = capacity * c
            else:
                mass = mass + capacity * change
                c[:] = medium.concentration(water, mass)
                capacity = medium.weigh(water, c)[1]
        raise ConvergenceError(
            tr("The transport equations did not converge, so there is no result. Try the scheme 'tvd'.")
        )
