"""Fits factors on a model to measurements, by bounded least squares in their logarithms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import ConvergenceError, InputError, PhreaticError
from .._flow.run import run
from .._flow.simulation import Progress, Simulation, State
from .._limits import physical_memory
from .._model import Model
from .._words import counted
from .confidence import WIDEST, confidence
from .factors import Factors, scaled
from .gauges import Gauges
from .pilots import prior_correlation
from .sensitivity import Sensitivity
from .terms import Group, Measurements, Pilots, Posterior

_MOST_RUNS = 100
_TIGHT, _LOOSE = 1e-6, 3e-2  # a pilot point's sensitivities only steer, and are improved from one step to the next
# Far too weak to move a fit, it stops the search from drifting along directions that the data cannot see.
_TETHER = 1e-4


class Readings:
    """What a model computes where and when the measurements were made."""

    def __init__(self, factors: Factors, measurements: Measurements, tick: Progress) -> None:
        self._factors, self._measurements, self._tick = factors, measurements, tick
        self._guess: Array = None
        self._rises = np.zeros((factors.count, factors.model.bottom.size), np.float32)
        self._solved: tuple[Array, Simulation, Gauges, State] | None = None

    def at(self, logs: Array) -> Gauges:
        simulation, gauges = self._set_up(logs)
        for step, state in zip(range(gauges.last_step + 1), simulation.states(self._guess)):
            gauges.read(step, state)
            self._guess = self._guess if step else state.head.copy()
        self._solved = None if gauges.last_step else (logs.copy(), simulation, gauges, state)
        return gauges

    def jacobian(self, logs: Array, accuracy: Array) -> Array:
        if self._solved and np.array_equal(self._solved[0], logs):
            simulation, gauges, states = self._solved[1], self._solved[2], None
        else:
            simulation, gauges = self._set_up(logs)
            states = simulation.states(self._guess)
        sensitivity = Sensitivity(simulation, self._factors, gauges, self._rises, accuracy)
        for step in range(gauges.last_step + 1):
            if states:
                gauges.read(step, state := next(states))
            elif self._solved:
                state = self._solved[3]
            sensitivity.advance(step, state, lambda: self._tick(0.0))
        return sensitivity.jacobian

    def _set_up(self, logs: Array) -> tuple[Simulation, Gauges]:
        simulation = Simulation(scaled(self._factors.model, self._factors.change(logs)), self._tick)
        return simulation, Gauges(simulation, self._measurements)


class Calibration:
    """`low` and `high` bound the logarithms. `spread` is their prior standard deviation, or infinite for no prior."""

    def __init__(
        self, model: Model, measurements: Measurements, groups: Sequence[Group], pilots: Pilots | None,
        low: Array, high: Array, spread: Array,
    ) -> None:  # fmt: skip
        _check_counts(model, len(measurements.values), spread, len(groups))
        self._measurements, self._low, self._high = measurements, low, high
        self._factors = Factors(model, groups, pilots)
        self._is_pilot = np.arange(len(spread)) >= len(groups)
        held = np.isfinite(spread)
        whitening = np.eye(len(spread))
        if pilots:
            factor = np.linalg.cholesky(prior_correlation(model.grid, pilots))
            whitening[len(groups) :, len(groups) :] = np.linalg.inv(factor)
        self._prior = (whitening / spread)[held]
        self._steering = np.vstack([self._prior, _TETHER * np.eye(len(spread))[~held]])
        self._rough = self._is_pilot & held
        self._history: list[float] = []

    def run(self, path: str | None, progress: Progress) -> dict[str, Any]:
        """Saves the calibrated model if a `path` is given."""
        measurements, factors = self._measurements, self._factors
        readings = Readings(factors, measurements, lambda _: progress(0.85 * (1 - 0.8 ** len(self._history))))
        start = np.clip(0.0, *(self._low + np.array([[1e-3], [1 - 1e-3]]) * (self._high - self._low)))
        first = readings.at(start)
        found = self._search(readings, start, first.computed)
        logs, misfits = found.x, found.fun[: len(measurements.values)]
        jacobian = readings.jacobian(logs, np.where(self._rough, 0.1 * _LOOSE, _TIGHT)) / measurements.errors[:, None]
        known = confidence(jacobian, misfits, self._prior, logs)
        at_bound = (logs - self._low < 1e-3) | (self._high - logs < 1e-3)
        step = np.linalg.lstsq(np.vstack([jacobian, self._steering])[:, ~at_bound], -found.fun, rcond=None)[0]

        heads = measurements.of_heads
        residuals = misfits * measurements.errors
        rmse = math.sqrt(np.mean(residuals[heads] ** 2)) if heads.any() else math.nan
        posterior = Posterior(
            tuple(factors.groups), factors.pilots, known.root, self._low - logs, self._high - logs,
            (known.half_width > WIDEST) & ~self._rough, measurements, rmse,
        )  # fmt: skip
        model = scaled(factors.model, factors.change(logs))
        simulation = Simulation(model, lambda done: progress(0.9 + 0.1 * done))
        last, steps = Gauges(simulation, measurements), iter(range(len(simulation.times)))
        flow = run(simulation, path, lambda state: last.read(next(steps), state), posterior)
        return {
            "model": model, "flow": flow, "logs": logs, "at_bound": at_bound, "undetermined": posterior.undetermined,
            "half_width": known.half_width, "correlation": known.correlation, "scale": known.scale,
            "inseparable": known.inseparable, "alike": known.alike, "history": np.array(self._history),
            "before": first.computed, "computed": last.computed, "dry_before": first.dry, "dry": last.dry,
            "settled": bool((abs(step) <= np.maximum(0.25 * known.half_width[~at_bound], 0.01)).all()),
            "runs": found.nfev,
        }  # fmt: skip

    def _search(self, readings: Readings, start: Array, first: Array) -> Any:
        from scipy.optimize import least_squares

        values, errors = self._measurements.values, self._measurements.errors
        accuracy = np.where(self._rough, _LOOSE, _TIGHT)
        latest = [0.0]

        def misfits(logs: Array) -> Array:
            try:
                computed = first if np.array_equal(logs, start) else readings.at(logs).computed
            except PhreaticError:
                # The search takes a trial that cannot be solved as a step too far, and shortens it.
                computed = np.full(len(values), np.inf)
            found = np.concatenate([(computed - values) / errors, self._steering @ logs])
            latest[0] = float(found @ found)
            return found

        def jacobian(logs: Array) -> Array:
            self._history.append(latest[0])
            return np.vstack([readings.jacobian(logs, accuracy) / errors[:, None], self._steering])

        smooth = self._rough.any()
        try:
            return least_squares(
                misfits, start, jacobian, (self._low, self._high), ftol=3e-3 if smooth else 1e-6, xtol=1e-5,
                gtol=1e-8, x_scale=np.where(self._is_pilot, 3.0, 1.0), max_nfev=_MOST_RUNS,
            )  # fmt: skip
        except np.linalg.LinAlgError:
            raise ConvergenceError("The fit broke down. Estimate fewer parameters, or narrow their BOUNDS.") from None


def _check_counts(model: Model, data: int, spread: Array, groups: int) -> None:
    if (free := int(np.isinf(spread).sum())) > data:
        raise InputError(
            f"There are more parameters than data: {counted(free, 'parameter')} without regularisation, and "
            f"{counted(data, 'observation')}. Estimate fewer, join zones under one name, add observations, or set "
            "REGULARISE to 'all'."
        )
    plane = model.grid.rows * model.grid.columns
    needed = 4 * (len(spread) * model.bottom.size + (len(spread) - groups) * plane) + 50 * len(spread) * data
    if needed > 0.6 * (memory := physical_memory()):
        raise InputError(
            f"The sensitivities of {counted(len(spread), 'parameter')} need {needed / 2**30:,.0f} GB, and this machine "
            f"has {memory / 2**30:,.0f} GB. Use fewer pilot points or larger cells."
        )
