"""Fits factors on a model to measurements, by bounded least squares in their logarithms.

The search is SciPy's trust-region reflective one (Branch and others, 1999). Priors enter as further residuals, which
is Tikhonov regularisation (Doherty, 2003).
"""

from __future__ import annotations

import dataclasses
import itertools
import math
import os
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import ConvergenceError, InputError, PhreaticError
from ..flow._simulation import Simulation, State
from ..flow.solve import run_simulation
from ..language import tr
from ..log import Progress, part_of
from ..model.calibrated import Posterior
from ..model.flow_model import Model
from ..model.results import Flow
from ..model.time import MOST_STEPS, with_halved_steps
from ._confidence import WIDEST, Confidence, confidence, covariance_root, redundancy
from ._equivalents import SimulatedEquivalents
from ._factors import Factors, scaled
from ._forward import ForwardModel
from ._kriging import prior_correlation
from .problem import Problem

_MOST_RUNS = 100
_TIGHT, _LOOSE = 1e-6, 3e-2  # a pilot point's sensitivities only steer, and are improved from one step to the next
_LEAST_GAIN_WITH_PILOTS = 3e-3  # of the sum of squares in one step, below which the search ends
# Far too weak to move a fit, it stops the search from drifting along directions that the data cannot see.
_WEAK_PRIOR = 1e-4


@dataclass(frozen=True, eq=False)
class Fit:
    """The calibrated `model`. Arrays have an element for each logarithm, and from `computed` on for each reading."""

    model: Model
    flow: Flow
    posterior: Posterior
    logs: FloatArray
    half_width: FloatArray  # of the 95 % interval
    at_bound: BoolArray
    undetermined: BoolArray
    step_bias: FloatArray  # the change that very short time steps would make
    computed: FloatArray
    computed_at_start: FloatArray
    dry: BoolArray
    inseparable: list[list[int]]
    correlated: list[list[int]]
    standard_error: float  # of the regression: the residuals over the errors given
    independent_readings: float
    converged: bool
    iterations: int
    runs: int


class _Minimum(NamedTuple):
    """`misfits` are the weighted residuals of the readings and then of the priors, and `system` is their Jacobian."""

    logs: FloatArray
    system: FloatArray
    misfits: FloatArray
    redundancy: FloatArray  # of each reading, by whose root its rows of `system` and `misfits` are divided
    intervals: Confidence
    without_priors: FloatArray  # the groups' half-widths, if only the pilot points were regularised
    converged: bool  # whether another step would gain less than the noise


def fit(
    problem: Problem, path: str | os.PathLike[str] | None, progress: Progress,
    on_state: Callable[[State], None] = lambda state: None,
) -> Fit:  # fmt: skip
    """Saves the calibrated model if a `path` is given. `on_state` is given each state of that model's run."""
    regression, measurements = _Regression(problem, progress), problem.measurements
    computed_at_start = regression.forward.at(regression.start).computed
    minimum, half_width, undetermined = regression.estimate()

    model = scaled(problem.model, regression.factors.change(minimum.logs))
    simulation = Simulation(model, part_of(progress, 0.9, 1.0))
    equivalents, steps = SimulatedEquivalents(simulation, measurements), itertools.count()

    def read(state: State) -> None:
        equivalents.read(next(steps), state)
        on_state(state)

    posterior = _posterior(problem, minimum, undetermined)
    flow = run_simulation(simulation, path, read, posterior)
    misfits = (equivalents.computed - measurements.values) / measurements.errors
    misfits = np.concatenate([misfits, minimum.misfits[len(misfits) :]])
    return Fit(
        model=model,
        flow=flow,
        posterior=posterior,
        logs=minimum.logs,
        half_width=half_width,
        at_bound=_at_bound(problem, minimum.logs),
        undetermined=undetermined | _is_left_open(minimum, half_width),
        step_bias=_step_bias(regression.forward, model, posterior, equivalents.computed),
        computed=equivalents.computed,
        computed_at_start=computed_at_start,
        dry=equivalents.dry,
        inseparable=minimum.intervals.inseparable,
        correlated=minimum.intervals.correlated,
        standard_error=float(np.linalg.norm(misfits)) / math.sqrt(max(len(misfits) - minimum.intervals.rank, 1)),
        independent_readings=float((1 / minimum.redundancy).sum()),
        converged=minimum.converged,
        iterations=regression.iterations,
        runs=regression.runs,
    )


class _Regression:
    def __init__(self, problem: Problem, progress: Progress) -> None:
        self._problem, spread, groups = problem, problem.spread, len(problem.groups)
        self.iterations = self.runs = 0
        self.factors = Factors(problem.model, problem.groups, problem.pilots)
        self.forward = ForwardModel(
            self.factors, problem.measurements, lambda _: progress(0.85 * (1 - 0.85**self.iterations))
        )
        margin = 1e-3 * (problem.high - problem.low)
        self.start: FloatArray = np.clip(0.0, problem.low + margin, problem.high - margin)
        self._is_pilot, self._has_no_prior = np.arange(len(spread)) >= groups, np.isinf(spread)
        self._solved_loosely = self._is_pilot & ~self._has_no_prior
        whitening = np.eye(len(spread))
        if problem.pilots:
            factor = np.linalg.cholesky(prior_correlation(problem.model.grid, problem.pilots))
            whitening[groups:, groups:] = np.linalg.inv(factor)
        self._prior = (whitening / spread)[~self._has_no_prior]

    def estimate(self) -> tuple[_Minimum, FloatArray, BoolArray]:
        """The minimum, the intervals' half-widths, and which parameters are undetermined."""
        weak = np.where(self._has_no_prior, _WEAK_PRIOR, 0.0)
        minimum = self._minimise(self.start, weak)
        width = minimum.intervals.half_width
        undetermined = (width > WIDEST) & self._has_no_prior
        if (undetermined & (abs(minimum.logs - self.start) > WIDEST / 3)).any():
            # What the data leave open would otherwise end wherever the noise had led it.
            weights = np.maximum(np.where(undetermined, minimum.intervals.standard_error / WIDEST, 0.0), weak)
            minimum = self._minimise(np.where(undetermined, (minimum.logs + self.start) / 2, minimum.logs), weights)
            width = np.maximum(np.where(undetermined, width, 0.0), minimum.intervals.half_width)
        return minimum, width, (width > WIDEST) & self._has_no_prior

    def _minimise(self, guess: FloatArray, weights: FloatArray) -> _Minimum:
        """`weights` draw each logarithm to its start. Unlike the priors, they do not narrow the intervals."""
        measurements, groups = self._problem.measurements, len(self._problem.groups)
        to_start = np.diag(weights)[weights > 0]
        logs, misfits = self._search(guess, to_start)
        system = self._jacobian(logs, 0.1 * _LOOSE)
        movable = ~_at_bound(self._problem, logs)
        step = np.linalg.lstsq(np.vstack([system, to_start])[:, movable], -misfits, rcond=None)[0]

        repeats = redundancy(measurements, misfits[: len(measurements.values)])
        shares = np.concatenate([1 / repeats, np.ones(len(self._prior))])
        system, misfits = system * np.sqrt(shares)[:, None], misfits[: len(system)] * np.sqrt(shares)
        # A group's interval is that of its mean, to which the pilot points add.
        of_means = system.copy()
        of_means[:, groups:] -= system[:, :groups] @ self.factors.pilots_in_means()
        intervals = confidence(of_means, misfits, float(shares.sum()), groups, regularised=len(self._prior) > 0)
        without_priors = intervals.half_width[:groups]
        if held := np.count_nonzero(~self._has_no_prior[:groups]):
            kept = np.delete(np.arange(len(system)), len(repeats) + np.arange(held))
            alone = confidence(of_means[kept], misfits[kept], float(shares[kept].sum()), groups, regularised=True)
            without_priors = alone.half_width[:groups]

        gain = np.linalg.norm(system[:, movable] @ step) / max(intervals.standard_error, 1e-2)
        converged = gain < 1 + 0.1 * math.sqrt(len(step)) or abs(step).max() < 1e-3
        return _Minimum(logs, system, misfits, repeats, intervals, without_priors, bool(converged))

    def _jacobian(self, logs: FloatArray, loose_accuracy: float) -> FloatArray:
        """Of the weighted residuals of the readings, and then of the priors."""
        of_readings = self.forward.jacobian(logs, np.where(self._solved_loosely, loose_accuracy, _TIGHT))
        return np.vstack([of_readings / self._problem.measurements.errors[:, None], self._prior])

    def _search(self, guess: FloatArray, to_start: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The logarithms, and their misfits."""
        from scipy.optimize import least_squares

        problem = self._problem
        values, errors = problem.measurements.values, problem.measurements.errors

        def misfits(logs: FloatArray) -> FloatArray:
            self.runs += 1
            try:
                computed = self.forward.at(logs).computed
            except PhreaticError:
                if np.allclose(logs, guess):
                    raise
                # The search takes a trial that cannot be solved as a step too far, and shortens it.
                computed = np.full(len(values), np.inf)
            return np.concatenate([(computed - values) / errors, self._prior @ logs, to_start @ (logs - self.start)])

        def jacobian(logs: FloatArray) -> FloatArray:
            self.iterations += 1
            return np.vstack([self._jacobian(logs, _LOOSE), to_start])

        try:
            found = least_squares(
                misfits, guess, jacobian, (problem.low, problem.high), xtol=1e-5, gtol=1e-8, max_nfev=_MOST_RUNS,
                ftol=_LEAST_GAIN_WITH_PILOTS if self._solved_loosely.any() else 1e-6,
                x_scale=np.where(self._is_pilot, 3.0, 1.0),
            )  # fmt: skip
        except np.linalg.LinAlgError:
            raise ConvergenceError(
                tr("The fit broke down. Estimate fewer parameters, or narrow their `bounds`.")
            ) from None
        return found.x, found.fun


def _is_left_open(minimum: _Minimum, half_width: FloatArray) -> BoolArray:
    """A prior narrows a group's interval, but only the data can determine it."""
    groups, left_open = len(minimum.without_priors), np.zeros(len(half_width), bool)
    left_open[:groups] = np.maximum(minimum.without_priors, half_width[:groups]) > WIDEST
    return left_open


def _at_bound(problem: Problem, logs: FloatArray) -> BoolArray:
    return (logs - problem.low < 1e-3) | (problem.high - logs < 1e-3)


def _posterior(problem: Problem, minimum: _Minimum, undetermined: BoolArray) -> Posterior:
    measurements, count = problem.measurements, len(problem.measurements.values)
    return Posterior(
        groups=problem.groups,
        pilots=problem.pilots,
        root=covariance_root(minimum.system, minimum.intervals, undetermined),
        low=problem.low - minimum.logs,
        high=problem.high - minimum.logs,
        undetermined=undetermined,
        measurements=dataclasses.replace(measurements, errors=measurements.errors * np.sqrt(minimum.redundancy)),
        misfits=minimum.misfits[:count],
        jacobian=minimum.system[:count],
        scatter=minimum.intervals.scatter,
    )


def _step_bias(forward: ForwardModel, model: Model, posterior: Posterior, computed: FloatArray) -> FloatArray:
    """How far the logarithms would move if the time steps were very short, by Richardson's extrapolation."""
    schedule, root = model.schedule, posterior.root
    if schedule is None or 2 * schedule.steps > MOST_STEPS:
        return np.zeros(len(root))
    try:
        change = forward.of(dataclasses.replace(model, schedule=with_halved_steps(schedule))).computed - computed
    except (InputError, ConvergenceError):
        return np.zeros(len(root))
    change *= (4 / 3 if schedule.crank_nicolson else 2) / posterior.measurements.errors
    return -root @ (root.T @ (posterior.jacobian.T @ change)) / posterior.scatter**2
