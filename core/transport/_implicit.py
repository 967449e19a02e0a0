"""The implicit schemes: upwind, and exponential weighting (Patankar, 1980). Both reach a steady state in one step."""

from __future__ import annotations

import math

import numpy as np

from .._compile import COMPILED
from .._linear.solver import ALGEBRAIC, DIRECT, Solver
from .._linear.sparse import SparseMatrix, SparseOperator
from ..arrays import FloatArray, IntArray, divide, sum_by
from ..errors import ConvergenceError
from ..language import tr
from ..model.flow_model import band_layers
from ._connections import DISPERSION, DOWNSTREAM, FLOW, UPSTREAM
from ._mass_budget import MassTransfers, SourceTerms
from ._medium import FlowStep, Medium
from ._sorption import LINEAR

_LARGEST_DIRECT = 1_200_000  # cells times layers
_MOST_ITERATIONS = 200


class Implicit:
    def __init__(self, medium: Medium) -> None:
        self._medium, self._exponential = medium, medium.problem.scheme == "exponential"
        self.steps = 0

    def begin(self, flow_step: FlowStep, step: float, high: float) -> None:
        from scipy.sparse import csr_matrix

        self._flow_step, self._step, size = flow_step, step, self._medium.size
        self._solver: Solver | None = None
        self._surplus: FloatArray = np.zeros(0)
        cells, values = flow_step.connections
        self._up, self._down = cells[:, UPSTREAM].astype(np.int64), cells[:, DOWNSTREAM].astype(np.int64)
        self._flow, self._dispersion = values[:, FLOW], np.maximum(values[:, DISPERSION], 0.0)
        negative = values[:, DISPERSION] - self._dispersion
        if self._exponential:
            peclet = np.minimum(divide(self._flow, self._dispersion), 700.0)
            self._dispersion = self._dispersion * np.where(peclet > 1e-9, divide(peclet, np.expm1(peclet)), 1.0)
        rows, columns = (
            np.concatenate([self._up, self._down] * 2),
            np.concatenate([self._up, self._down, self._down, self._up]),
        )
        self._cross_terms = csr_matrix(
            (np.concatenate([negative, negative, -negative, -negative]), (rows, columns)), (size, size)
        )
        self._cross_terms.eliminate_zeros()
        filling = (flow_step.water_after - flow_step.water) / (flow_step.end - flow_step.start)
        self._drain = np.maximum(flow_step.boundary_inflow + flow_step.inflow - flow_step.outflow - filling, 0.0)

    def _imbalance(self, c: FloatArray, rate: FloatArray) -> FloatArray:
        flux = self._flow * c[self._up] + self._dispersion * (c[self._up] - c[self._down])
        through = sum_by(self._down, flux, len(c)) - sum_by(self._up, flux, len(c))
        return through + rate - self._drain * c - self._cross_terms @ c

    def _factor(self, surplus: FloatArray, held: IntArray) -> Solver:
        from scipy.sparse import diags

        size, free = self._medium.size, self._medium.active.copy()
        free[held] = False
        forth, back = self._flow + self._dispersion, self._dispersion
        surplus = (
            surplus
            + sum_by(self._up, np.where(free[self._down], 0.0, forth), size)
            + sum_by(self._down, np.where(free[self._up], 0.0, back), size)
        )
        first, second = np.minimum(self._up, self._down), np.maximum(self._up, self._down)
        order = np.flatnonzero(free[first] & free[second] & (forth > 0))
        order = order[np.argsort(first[order], kind="stable")]
        rising = (self._up < self._down)[order]
        start = np.concatenate([[0], np.cumsum(np.bincount(first[order], minlength=size))]).astype(np.uint32)
        ahead, behind = np.where(rising, back[order], forth[order]), np.where(rising, forth[order], back[order])
        matrix = SparseMatrix(start, second[order].astype(np.uint32), ahead, behind, np.where(free, surplus, 0.0))
        solver = Solver(SparseOperator(matrix))
        layers = len(band_layers(self._medium.model))
        solver.method = ALGEBRAIC if COMPILED and size * layers**2 > _LARGEST_DIRECT else DIRECT
        only_free = diags(free.astype(float))
        solver.update(only_free @ self._cross_terms @ only_free if self._cross_terms.nnz else None)
        return solver

    def advance(self, c: FloatArray, start: float, end: float, terms: SourceTerms) -> MassTransfers:
        medium, steps = self._medium, max(math.ceil((end - start) / self._step - 1e-9), 1)
        days, decayed = (end - start) / steps, 0.0
        conc_days, gained = np.zeros(medium.size), np.zeros(len(terms.held))
        # With this in place of the decay constant, decay alone is exact.
        decay = medium.decay if days * medium.decay.max() > 1 else np.expm1(medium.decay * days) / days
        for step in range(steps):
            before = medium.mass_and_capacity(self._flow_step.water_at(start + step * days), c)[0]
            water = self._flow_step.water_at(start + (step + 1) * days)
            c[terms.held] = terms.held_conc
            mass, residual = self._solve(c, water, before / days + terms.rate, 1 / days + decay, terms.held)
            conc_days += days * c
            gained -= days * residual[terms.held]
            decayed += float(days * decay @ mass)
        self.steps += steps
        return MassTransfers(conc_days, gained, decayed)

    def _solve(
        self, c: FloatArray, water: FloatArray, rate: FloatArray, loss: FloatArray, held: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """Newton's method in the mass, whose isotherm may be infinitely steep at zero."""
        medium, change = self._medium, np.zeros(self._medium.size)
        mass, capacity = medium.mass_and_capacity(water, c)
        for iteration in range(_MOST_ITERATIONS):
            residual = self._imbalance(c, rate) - loss * mass
            free = np.where(medium.active, residual, 0.0)
            free[held] = 0.0
            target = 1e-10 * (abs(rate).sum() + abs(residual[held]).sum() + abs(c) @ self._flow_step.outflow * 1e-3)
            target += 1e-15 * (abs(c) @ self._flow_step.dispersion)
            if abs(free).sum() <= target or (
                iteration > 3 and (abs(change) <= 1e-7 * abs(c) + 1e-13 * abs(c).max()).all()
            ):
                return mass, residual
            surplus = self._drain + loss * capacity
            if self._solver is None or not np.allclose(surplus, self._surplus, rtol=1e-8, atol=0):
                self._solver, self._surplus = self._factor(surplus, held), surplus
            self._solver.solve(free, change, max(0.3 * target, 1e-8 * abs(free).sum()))
            if medium.isotherm == LINEAR:
                c += change
                mass = capacity * c
            else:
                mass = mass + capacity * change
                c[:] = medium.concentration(water, mass)
                capacity = medium.mass_and_capacity(water, c)[1]
        raise ConvergenceError(
            tr("The transport equations did not converge, so there is no result. Try the scheme 'tvd'.")
        )
