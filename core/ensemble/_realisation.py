"""Draws one model of an ensemble and runs it. The seed and its number alone decide the result."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..arrays import Array
from ..calibration._equivalents import SimulatedEquivalents
from ..calibration._forward import ForwardModel
from ..calibration.factors import Factors, scaled
from ..errors import PhreaticError
from ..flow._simulation import Simulation, State
from ..flow.solve import run_simulation
from ..io.model_file import SolvedModel
from ..log import Progress
from ..model.calibrated import Posterior
from ..model.flow_model import Model, band_layers
from ..tracking._model_field import ModelField
from ..transport._run import run_transport
from ..zones._canvas import ROUGH
from ..zones._delineation import Delineation
from ._fields import RandomField
from .plan import Plan, Range

_REDRAWS, _REFITS = 100, 6
_ZONE_FLAGS = ("at_edge", "unfinished", "extended", "stopped")


class Realiser:
    def __init__(self, plan: Plan) -> None:
        self._plan, fitted = plan, plan.posterior
        groups = [one.group for one in plan.ranges] + list(fitted.groups if fitted else ())
        self._factors = Factors(plan.model, groups, fitted.pilots if fitted else None)
        self._field = RandomField(plan.model.grid, plan.length) if plan.k_spread else None

    def draw(self, number: int, tick: Progress) -> Model:
        plan, model = self._plan, self._plan.model
        # A stream for each source, so that adding one leaves the draws of the others as they were.
        ranges, fitted, fields = (np.random.default_rng([plan.seed, number, source]) for source in range(3))
        stated, field = [_within(one, ranges) for one in plan.ranges], None
        if self._field:
            layers = band_layers(model)
            field = np.array([self._field.draw(fields) for _ in range(layers[-1] + 1)])[layers].ravel()

        def with_fitted(logs: Array) -> Model:
            change = self._factors.change(np.concatenate([stated, logs]))
            if field is not None:
                change["k"] = change.get("k", 0.0) + plan.k_spread * field
            return scaled(model, change)

        if plan.posterior is None:
            return with_fitted(np.zeros(0))
        readings = ForwardModel(self._factors, plan.posterior.measurements, tick)
        return with_fitted(_refitted(plan.posterior, fitted, lambda logs: readings.of(with_fitted(logs)).computed))

    def realise(self, number: int, tick: Progress = lambda done: None) -> dict[str, Any]:
        try:
            return self.results(self.draw(number, tick), tick)
        except PhreaticError as error:
            return {"failure": str(error)}

    def results(self, model: Model, tick: Progress) -> dict[str, Any]:
        plan, simulation = self._plan, Simulation(model, tick)
        equivalents = SimulatedEquivalents(simulation, plan.posterior.measurements) if plan.posterior else None
        heads: list[Array] = []
        thetas: list[float] = []

        def on_state(state: State) -> None:
            if equivalents:
                equivalents.read(len(thetas), state)
            thetas.append(state.theta)
            if not (plan.days or plan.solute):
                heads.clear()
            heads.append(state.head.copy())

        flow = run_simulation(simulation, None, on_state)
        solved = SolvedModel(Path(), model, flow, simulation.times, np.array(thetas), None, tuple(heads))
        found: dict[str, Any] = {"head": flow.head, "flags": simulation.warnings.flags(heads[-1]), "wells": []}
        if equivalents and plan.posterior:
            found["rmse"] = plan.posterior.measurements.rmse(equivalents.computed)
        if plan.days:
            delineation = Delineation(ModelField(solved, tick), plan.wells, ROUGH)
            found["wells"] = delineation.masks(plan.days, progress=tick)
            found["idle"] = delineation.idle
            zones = [zone for well in found["wells"] for zone in well.zones]
            found["flags"] += [flag for flag in _ZONE_FLAGS if any(flag in zone.doubts for zone in zones)]
        if plan.solute:
            carried = run_transport(solved, plan.solute, progress=tick)
            with np.errstate(invalid="ignore"):
                found["exceeded"] = np.array([carried.conc >= plan.threshold, carried.peak >= plan.threshold])
            if abs(carried.balance_error) > 1:
                found["flags"].append("unbalanced")
        return found


def _within(limits: Range, rng: Any) -> float:
    share, normal = rng.random(), rng.standard_normal()
    if limits.distribution == "uniform":
        return math.log(limits.low + share * (limits.high - limits.low))
    if limits.distribution == "lognormal":
        share = 0.5 + normal / (2 * 1.959964)
    return math.log(limits.low) + share * math.log(limits.high / limits.low)


def _about(posterior: Posterior, rng: Any) -> Array:
    """Cutting a draw at a bound would break the correlations that keep it fitting, so it is drawn again first."""
    for _ in range(_REDRAWS):
        logs = posterior.root @ rng.standard_normal(posterior.root.shape[1])
        if ((logs >= posterior.low) & (logs <= posterior.high)).all():
            break
    return np.clip(logs, posterior.low, posterior.high)


def _refitted(posterior: Posterior, rng: Any, compute: Callable[[Array], Array]) -> Array:
    """A draw, moved until it misses the measurements as the linearised model says that it would.

    A model's curvature, a random field and stated ranges would each spoil the fit. The steps are Gauss-Newton's with
    the calibration's Jacobian, so a linear model's draws stay as they are.
    """
    logs, data, jacobian = _about(posterior, rng), posterior.measurements, posterior.jacobian / posterior.scatter
    errors = data.errors * posterior.scatter
    target = (data.values + posterior.misfits * data.errors) / errors + jacobian @ logs
    miss, share = compute(logs) / errors - target, 1.0
    for _ in range(_REFITS):
        whitened = posterior.root.T @ (jacobian.T @ miss)
        if whitened @ whitened < 0.25 * min(jacobian.shape):
            break
        trial = np.clip(logs - share * posterior.root @ whitened, posterior.low, posterior.high)
        try:
            trial_miss = compute(trial) / errors - target
        except PhreaticError:
            trial_miss = np.full(len(miss), np.inf)
        if trial_miss @ trial_miss < miss @ miss:
            logs, miss = trial, trial_miss
        else:
            share /= 3
    return logs
