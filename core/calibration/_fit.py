"""Fits factors on a model to measurements, by bounded least squares in their logarithms."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import ConvergenceError, InputError, PhreaticError
from ..flow._simulation import Simulation
from ..flow.solve import run_simulation
from ..language import tr
from ..log import Progress
from ..model.calibrated import Group, PlacedMeasurements, PlacedPilots, Posterior
from ..model.flow_model import Model
from ..model.limits import physical_memory
from ..model.time import MOST_STEPS
from ..words import counted
from ._confidence import WIDEST, Confidence, confidence, covariance_root, redundancy
from ._equivalents import SimulatedEquivalents
from ._forward import ForwardModel
from .factors import Factors, scaled
from .pilots import prior_correlation

_MOST_RUNS = 100
_TIGHT, _LOOSE = 1e-6, 3e-2  # a pilot point's sensitivities only steer, and are improved from one step to the next
# Far too weak to move a fit, it stops the search from drifting along directions that the data cannot see.
_TETHER = 1e-4


class _Fit(NamedTuple):
    logs: Array
    system: Array
    misfits: Array
    repeats: Array  # each reading's redundancy, by whose root its rows of `system` and `misfits` are divided
    known: Confidence
    settled: bool  # whether another step would gain less than the noise


class Calibration:
    """`low` and `high` bound the logarithms. `spread` is their prior standard deviation, or infinite for no prior."""

    def __init__(
        self, model: Model, measurements: PlacedMeasurements, groups: Sequence[Group], pilots: PlacedPilots | None,
        low: Array, high: Array, spread: Array,
    ) -> None:  # fmt: skip
        _check_counts(model, len(measurements.values), spread, len(groups))
        self._measurements, self._low, self._high = measurements, low, high
        self._factors = Factors(model, groups, pilots)
        self._is_pilot, self._free = np.arange(len(spread)) >= len(groups), np.isinf(spread)
        whitening = np.eye(len(spread))
        if pilots:
            factor = np.linalg.cholesky(prior_correlation(model.grid, pilots))
            whitening[len(groups) :, len(groups) :] = np.linalg.inv(factor)
        self._prior = (whitening / spread)[~self._free]
        self._rough = self._is_pilot & ~self._free
        self._start = np.clip(0.0, low + 1e-3 * (high - low), high - 1e-3 * (high - low))
        self._steps = self._runs = 0

    def run(self, path: str | None, progress: Progress) -> dict[str, Any]:
        """Saves the calibrated model if a `path` is given."""
        measurements, factors, start = self._measurements, self._factors, self._start
        forward = ForwardModel(factors, measurements, lambda _: progress(0.85 * (1 - 0.85**self._steps)))
        before = forward.at(start).computed
        fit = self._fit(forward, start, _TETHER * self._free)
        width: Array = fit.known.half_width
        undetermined = (width > WIDEST) & self._free
        if (undetermined & (abs(fit.logs - start) > WIDEST / 3)).any():
            # What the data leave open would otherwise end wherever the noise had led it.
            tether = np.maximum(fit.known.scale / WIDEST * undetermined, _TETHER * self._free)
            fit = self._fit(forward, np.where(undetermined, (fit.logs + start) / 2, fit.logs), tether)
            width = np.where(undetermined, np.maximum(width, fit.known.half_width), fit.known.half_width)
            undetermined = (width > WIDEST) & self._free

        model = scaled(factors.model, factors.change(fit.logs))
        simulation = Simulation(model, lambda done: progress(0.9 + 0.1 * done))
        last, steps = SimulatedEquivalents(simulation, measurements), itertools.count()
        flow = run_simulation(
            simulation, path, lambda state: last.read(next(steps), state), self._posterior(fit, undetermined)
        )
        misfits = (last.computed - measurements.values) / measurements.errors
        misfits = np.concatenate([misfits, fit.misfits[len(misfits) :]])
        scatter = np.linalg.norm(misfits) / math.sqrt(max(len(misfits) - fit.known.rank, 1))
        return {
            "model": model, "flow": flow, "logs": fit.logs, "half_width": width, "at_bound": self._at_bound(fit.logs),
            "undetermined": undetermined, "inseparable": fit.known.inseparable, "alike": fit.known.alike,
            "scale": float(scatter), "before": before, "computed": last.computed, "dry": last.dry,
            "independent": float((1 / fit.repeats).sum()), "settled": fit.settled, "steps": self._steps,
            "runs": self._runs, "step_bias": self._step_bias(forward, model, fit, last.computed, undetermined),
        }  # fmt: skip

    def _step_bias(self, forward: ForwardModel, model: Model, fit: _Fit, computed: Array, undetermined: Array) -> Array:
        """How far the logarithms would move if the time steps were very short, going by a run with half as long."""
        schedule, count = model.schedule, len(computed)
        if schedule is None or 2 * schedule.steps > MOST_STEPS:
            return np.zeros(len(fit.logs))
        try:
            halved = dataclasses.replace(schedule, steps=2 * schedule.steps, growth=math.sqrt(schedule.growth))
            change = forward.of(dataclasses.replace(model, schedule=halved)).computed - computed
        except (InputError, ConvergenceError):
            return np.zeros(len(fit.logs))
        change *= (4 / 3 if schedule.crank_nicolson else 2) / (self._measurements.errors * np.sqrt(fit.repeats))
        root = covariance_root(fit.system, fit.known, undetermined)
        return -root @ (root.T @ (fit.system[:count].T @ change)) / fit.known.scatter**2

    def _at_bound(self, logs: Array) -> Array:
        return (logs - self._low < 1e-3) | (self._high - logs < 1e-3)

    def _fit(self, forward: ForwardModel, start: Array, tether: Array) -> _Fit:
        errors, tethers = self._measurements.errors, np.diag(tether)[tether > 0]
        found = self._search(forward, start, tethers)
        jacobian = forward.jacobian(found.x, np.where(self._rough, 0.1 * _LOOSE, _TIGHT)) / errors[:, None]
        system, groups = np.vstack([jacobian, self._prior]), len(self._factors.groups)
        movable = ~self._at_bound(found.x)
        step = np.linalg.lstsq(np.vstack([system, tethers])[:, movable], -found.fun, rcond=None)[0]

        repeats = redundancy(self._measurements, found.fun[: len(errors)])
        shares = np.concatenate([1 / repeats, np.ones(len(self._prior))])
        system, misfits = system * np.sqrt(shares)[:, None], found.fun[: len(system)] * np.sqrt(shares)
        # A group's interval is that of its mean, to which the pilot points add.
        of_means = system.copy()
        of_means[:, groups:] -= system[:, :groups] @ self._factors.pilots_in_means()
        known = confidence(of_means, misfits, shares.sum(), bool(len(self._prior)), groups)

        gain = np.linalg.norm(system[:, movable] @ step) / max(known.scale, 1e-2)
        settled = gain < 1 + 0.1 * math.sqrt(len(step)) or abs(step).max() < 1e-3
        return _Fit(found.x, system, misfits, repeats, known, bool(settled))

    def _search(self, forward: ForwardModel, start: Array, tethers: Array) -> Any:
        from scipy.optimize import least_squares

        values, errors = self._measurements.values, self._measurements.errors

        def misfits(logs: Array) -> Array:
            self._runs += 1
            try:
                computed = forward.at(logs).computed
            except PhreaticError:
                if np.allclose(logs, start):
                    raise
                # The search takes a trial that cannot be solved as a step too far, and shortens it.
                computed = np.full(len(values), np.inf)
            return np.concatenate([(computed - values) / errors, self._prior @ logs, tethers @ (logs - self._start)])

        def jacobian(logs: Array) -> Array:
            self._steps += 1
            of_data = forward.jacobian(logs, np.where(self._rough, _LOOSE, _TIGHT)) / errors[:, None]
            return np.vstack([of_data, self._prior, tethers])

        try:
            return least_squares(
                misfits, start, jacobian, (self._low, self._high), ftol=3e-3 if self._rough.any() else 1e-6, xtol=1e-5,
                gtol=1e-8, x_scale=np.where(self._is_pilot, 3.0, 1.0), max_nfev=_MOST_RUNS,
            )  # fmt: skip
        except np.linalg.LinAlgError:
            raise ConvergenceError(
                tr("The fit broke down. Estimate fewer parameters, or narrow their BOUNDS.")
            ) from None

    def _posterior(self, fit: _Fit, undetermined: Array) -> Posterior:
        data = dataclasses.replace(self._measurements, errors=self._measurements.errors * np.sqrt(fit.repeats))
        root, jacobian = covariance_root(fit.system, fit.known, undetermined), fit.system[: len(data.values)]
        return Posterior(
            tuple(self._factors.groups), self._factors.pilots, root, self._low - fit.logs, self._high - fit.logs,
            undetermined, data, fit.misfits[: len(data.values)], jacobian, fit.known.scatter,
        )  # fmt: skip


def _check_counts(model: Model, data: int, spread: Array, groups: int) -> None:
    if (free := int(np.isinf(spread).sum())) > data:
        raise InputError(
            tr(
                "There are more parameters than data: {parameters} without regularisation, and {observations}. "
                "Estimate fewer, join zones under one name, add observations, or set REGULARISE to 'all'.",
                parameters=counted(free, "parameter"),
                observations=counted(data, "observation"),
            )
        )
    plane = model.grid.rows * model.grid.columns
    needed = 4 * (len(spread) * model.bottom.size + (len(spread) - groups) * plane) + 50 * len(spread) * data
    if needed > 0.6 * (memory := physical_memory()):
        raise InputError(
            tr(
                "The sensitivities of {parameters} need {needed:,.0f} GB, and this machine has {memory:,.0f} GB. Use "
                "fewer pilot points or larger cells.",
                parameters=counted(len(spread), "parameter"),
                needed=needed / 2**30,
                memory=memory / 2**30,
            )
        )
