"""The implicit schemes: upwind, and exponential weighting (Patankar, 1980). Both reach a steady state in one step.

Flow and decay are centred in time as far as keeps every concentration within its bounds, and the rest is backward. A
step is halved until it changes each concentration nearly as the last one did, and doubled when it does so with ease.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import COMPILED
from .._linear.solver import ALGEBRAIC, DIRECT, Solver
from .._linear.sparse import SparseMatrix, SparseOperator
from ..arrays import FloatArray, IntArray, divide, sum_by
from ..errors import ConvergenceError
from ..language import tr
from ._conduction import ConfiningGround
from ._connections import DISPERSION, DOWNSTREAM, FLOW, UPSTREAM
from ._local_steps import STEPS_SINCE_A_JUMP, fitted_step, renewal_time
from ._mass_budget import MassTransfers, SourceTerms
from ._medium import Contents, FlowStep, Medium
from ._sorption import LINEAR
from ._surface_solute import SurfaceSolute
from ._watch import Watch

_LARGEST_DIRECT = 1_200_000  # cells times layers
_MOST_ITERATIONS = 200
_FACTORS_KEPT = 400_000  # cells in all
# The error that a step may make, as a share of a cell's concentration plus a share of the highest.
_TOLERANCE, _OF_THE_HIGHEST = 3e-3, 0.02
_FAINTEST = 1e-6  # of the highest so far: a plume that has faded below it sets no step
STEADY_STEP = 1e12
"""Days: one implicit step of this length is the steady state."""


class _Outcome(NamedTuple):
    conc: FloatArray
    held_gain: FloatArray
    decayed: float


class Implicit:
    def __init__(self, medium: Medium, watch: Watch, ground: ConfiningGround, surface: SurfaceSolute) -> None:
        self._medium, self._exponential = medium, medium.problem.scheme == "exponential"
        self._watch, self._ground, self._surface = watch, ground, surface
        self._trend: FloatArray = np.zeros(medium.size)
        self._highest, self._wanted, self.last_step = 0.0, math.inf, 0.0
        self.steps = 0

    def begin(self, flow_step: FlowStep, step: float, high: float) -> None:
        from scipy.sparse import csr_matrix

        self._flow_step, size = flow_step, self._medium.size
        self._solvers: dict[float, tuple[Solver, FloatArray]] = {}
        self._high = self._days = -math.inf
        self._flushing_time = flow_step.surface.flushing_time()
        cells, values = flow_step.connections
        self._up, self._down = cells[:, UPSTREAM].astype(np.int64), cells[:, DOWNSTREAM].astype(np.int64)
        self._whole_flow, self._dispersion = values[:, FLOW], np.maximum(values[:, DISPERSION], 0.0)
        negative = values[:, DISPERSION] - self._dispersion
        if self._exponential:
            peclet = np.minimum(divide(self._whole_flow, self._dispersion), 700.0)
            if not self._medium.buoyant:  # Those from held cells are centred already.
                peclet[np.isin(self._up, flow_step.sources.held_cells)] = 0.0
            self._dispersion = self._dispersion * np.where(peclet > 1e-9, divide(peclet, np.expm1(peclet)), 1.0)
        rows, columns = (
            np.concatenate([self._up, self._down] * 2),
            np.concatenate([self._up, self._down, self._down, self._up]),
        )
        self._cross_terms = csr_matrix(
            (np.concatenate([negative, negative, -negative, -negative]), (rows, columns)), (size, size)
        )
        self._cross_terms.eliminate_zeros()
        # A heat pump may return more water than it pumps.
        wells = flow_step.through_wells
        self._drain = np.maximum(flow_step.drain(), -sum_by(self._up[wells], self._whole_flow[wells], size))

    def _centre(self, days: float) -> None:
        """Shares the flow and the decay between a step's start and its end."""
        if math.isclose(days, self._days, rel_tol=1e-9):
            return
        self._days, flow_step = days, self._flow_step
        early = np.minimum(divide(0.75 * self._capacity, days * flow_step.outflow), 0.5)[self._up]
        early[flow_step.through_wells] = 0.0
        self._early_flow, self._flow = early * self._whole_flow, (1 - early) * self._whole_flow
        self._early_decay = np.minimum(0.5 * self._medium.decay, 0.25 / days)

    def _net_inflow(self, flux: FloatArray) -> FloatArray:
        return sum_by(self._down, flux, self._medium.size) - sum_by(self._up, flux, self._medium.size)

    def _imbalance(self, c: FloatArray, rate: FloatArray, drain: FloatArray) -> FloatArray:
        flux = self._flow * c[self._up] + self._dispersion * (c[self._up] - c[self._down])
        return self._net_inflow(flux) + rate - drain * c - self._cross_terms @ c

    def _factor(self, surplus: FloatArray, held: IntArray, of_lakes: FloatArray) -> Solver:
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
        layers = min(self._medium.model.shape)  # A section is one layer, turned on its side.
        solver.method = ALGEBRAIC if COMPILED and size * layers**2 > _LARGEST_DIRECT else DIRECT
        only_free = diags(free.astype(float))
        coupling = self._surface.coupling(of_lakes, free) if self._surface else None
        solver.update(only_free @ self._cross_terms @ only_free if self._cross_terms.nnz else None, coupling)
        return solver

    def _solver(self, surplus: FloatArray, held: IntArray, time: float) -> Solver:
        key, of_lakes = float(f"{self._days:.8g}"), self._surface.lake_responses(time, self._days)
        slopes = np.concatenate([surplus, of_lakes])
        if key not in self._solvers or not np.allclose(slopes, self._solvers[key][1], rtol=1e-7, atol=0):
            self._solvers.pop(key, None)
            while self._solvers and len(self._solvers) >= min(_FACTORS_KEPT // self._medium.size, 16):
                del self._solvers[next(iter(self._solvers))]
            self._solvers[key] = self._factor(surplus, held, of_lakes), slopes
        return self._solvers[key][0]

    def advance(self, c: FloatArray, start: float, end: float, terms: SourceTerms) -> MassTransfers:
        """Goes towards `end`, as far as no curve needs a point."""
        medium, flow_step, time = self._medium, self._flow_step, start
        if self._high < 0 or (medium.isotherm != LINEAR and terms.high > self._high):
            self._high, self._days, self._solvers = max(terms.high, 0.0), -math.inf, {}
            self._capacity = medium.least_capacity(flow_step, self._high)
            self._renewal = renewal_time(medium, flow_step, self._high, 90)
        conc_days, gained, decayed = np.zeros(medium.size), np.zeros(len(terms.held)), 0.0
        while time < end and not self._watch.strayed:
            if flow_step.end >= STEADY_STEP:
                days, found = end - time, self._try(c, time, end - time, terms)
            else:
                days, found = self._accurate_step(c, time, end, terms)
            if self._surface:
                self._surface.take_step(time, days)
            time = end if end - time < 1.5 * days else time + days
            self._watch.after_step(flow_step.wet, c, found.conc, time, days)
            self._watch.strayed |= self._surface.strays(time)
            c[:], self.steps = found.conc, self.steps + 1
            if self._ground:
                self._ground.relax(c, days)
            conc_days, gained, decayed = conc_days + days * c, gained + found.held_gain, decayed + found.decayed
        return MassTransfers(time, conc_days, gained, decayed)

    def _accurate_step(self, c: FloatArray, time: float, end: float, terms: SourceTerms) -> tuple[float, _Outcome]:
        shortest = min(self._renewal / 8, terms.last_pause / 2)
        counted = ~self._flow_step.thin
        # One lake feeds the next with its mean over a step, whether or not any cell shows it.
        longest = max((time - terms.last_jump) / STEPS_SINCE_A_JUMP, self._flushing_time / 8)
        while True:
            days = fitted_step(end - time, self.last_step, min(max(self._wanted, shortest), longest))
            found = self._try(c, time, days, terms)
            size, change = np.maximum(abs(c), abs(found.conc))[counted], found.conc - c
            highest = max(size.max(initial=1e-300), _FAINTEST * self._highest)
            surprise = abs(change - days * self._trend)[counted] * days / (days + (self.last_step or days))
            error = float((surprise / (size + _OF_THE_HIGHEST * highest)).max(initial=1e-300)) / _TOLERANCE
            if error <= 1.5 or days <= shortest * (1 + 1e-6):
                break
            self._wanted = days * min(max(error**-0.5, 1 / 16), 0.5)
        self._wanted = min(days / math.sqrt(error), max(2 * days, self._wanted))
        self._trend, self._highest, self.last_step = change / days, max(self._highest, highest), days
        return days, found

    def _try(self, c: FloatArray, time: float, days: float, terms: SourceTerms) -> _Outcome:
        medium, flow_step, found, drain = self._medium, self._flow_step, c.copy(), self._drain
        self._centre(days)
        before, late_decay = medium.mass_and_capacity(flow_step.contents(time), c)[0], medium.decay - self._early_decay
        rate = before * (1 / days - self._early_decay) + terms.rate + self._net_inflow(self._early_flow * c[self._up])
        if self._ground:
            given, taken = self._ground.exchange(days)
            rate, drain = rate + given / days, drain + taken / days
        mass, residual = self._solve(found, (time, days), rate, (drain, 1 / days + late_decay))
        return _Outcome(
            found, -days * residual[terms.held], days * float(self._early_decay @ before + late_decay @ mass)
        )

    def _mass_and_slope(self, contents: Contents, c: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Oblique flow can give small negative values, of which a curved isotherm sorbs nothing."""
        mass, capacity = self._medium.mass_and_capacity(contents, c)
        return mass, capacity if self._medium.isotherm == LINEAR else np.where(c < 0, contents.water, capacity)

    def _solve(
        self, c: FloatArray, step: tuple[float, float], given: FloatArray, losses: tuple[FloatArray, FloatArray]
    ) -> tuple[FloatArray, FloatArray]:
        """Newton's method in the mass, whose isotherm may be infinitely steep at zero.

        The `step` is a time and a length. The `losses` are in proportion to the concentration, and to the mass.
        """
        medium, change, (drain, loss) = self._medium, np.zeros(self._medium.size), losses
        held, contents = self._flow_step.sources.held_cells, self._flow_step.contents(sum(step))
        mass, capacity = self._mass_and_slope(contents, c)
        for iteration in range(_MOST_ITERATIONS):
            rate = given + self._surface.leakage(c, *step) if self._surface else given
            residual = self._imbalance(c, rate, drain) - loss * mass
            free = np.where(medium.active, residual, 0.0)
            free[held] = 0.0
            target = 1e-10 * (abs(rate).sum() + abs(residual[held]).sum() + abs(c) @ self._flow_step.outflow * 1e-3)
            target += 1e-15 * (abs(c) @ self._flow_step.dispersion)
            if abs(free).sum() <= target or (
                iteration > 3 and (abs(change) <= 1e-7 * abs(c) + 1e-13 * abs(c).max()).all()
            ):
                return mass, residual
            solver = self._solver(drain + loss * capacity, held, step[0])
            solver.solve(free, change, max(0.3 * target, 1e-8 * abs(free).sum()))
            if medium.isotherm == LINEAR:
                c += change
                mass = capacity * c
            else:
                mass = mass + capacity * change
                c[:] = medium.concentration(contents, mass)
                capacity = self._mass_and_slope(contents, c)[1]
        raise ConvergenceError(
            tr("The transport equations did not converge, so there is no result. Try the scheme 'tvd'.")
        )
