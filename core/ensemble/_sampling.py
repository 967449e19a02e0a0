"""Draws the models of an ensemble. The seed and a model's number alone decide it."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..arrays import FloatArray
from ..calibration._factors import Factors, scaled
from ..calibration._forward import ForwardModel
from ..errors import PhreaticError
from ..log import Progress, no_progress
from ..model.calibrated import Posterior
from ..model.flow_model import Model, band_layers
from ._random_field import random_field
from .variation import Heterogeneity, RandomFactor, Variation

_REDRAWS, _REFITS = 100, 6


class Sampler:
    def __init__(self, model: Model, variation: Variation, seed: int) -> None:
        self._model, self._variation, self._seed = model, variation, seed
        posterior, heterogeneity = variation.posterior, variation.heterogeneity
        groups = [one.group for one in variation.factors] + list(posterior.groups if posterior else ())
        self._factors = Factors(model, groups, posterior.pilots if posterior else None)
        self._field = FieldOfLnK(model, heterogeneity)

    def draw(self, number: int, tick: Progress = no_progress) -> Model:
        posterior = self._variation.posterior
        for_factors, for_posterior, for_field = random_streams(self._seed, number)
        stated = [log_factor(one, for_factors) for one in self._variation.factors]
        field = self._field.draw(for_field)

        def with_fitted(logs: FloatArray) -> Model:
            change = self._factors.change(np.concatenate([np.array(stated), logs]))
            if field is not None:
                change["k"] = change.get("k", 0.0) + field
            return scaled(self._model, change)

        if posterior is None:
            return with_fitted(np.zeros(0))
        forward = ForwardModel(self._factors, posterior.measurements, tick)
        drawn = from_posterior(posterior, for_posterior)
        return with_fitted(refitted(posterior, drawn, lambda logs: forward.of(with_fitted(logs)).computed))


class FieldOfLnK:
    def __init__(self, model: Model, heterogeneity: Heterogeneity | None) -> None:
        self._model, self._heterogeneity = model, heterogeneity
        self._field = random_field(model.grid, heterogeneity.correlation_length) if heterogeneity else None

    def draw(self, rng: np.random.Generator) -> FloatArray | None:
        """Each layer has its own, which its sublayers share."""
        if self._field is None or (heterogeneity := self._heterogeneity) is None:
            return None
        layers = band_layers(self._model)
        unit_fields = np.array([self._field.draw(rng) for _ in range(layers[-1] + 1)])
        return heterogeneity.spread * math.log(10) * unit_fields[layers].ravel()


def random_streams(seed: int, number: int) -> list[np.random.Generator]:
    """One for each source, so that adding one leaves the draws of the others as they were."""
    return [np.random.default_rng([seed, number, one]) for one in range(3)]


def log_factor(factor: RandomFactor, rng: np.random.Generator) -> float:
    share, normal = rng.random(), rng.standard_normal()
    if factor.distribution == "uniform":
        return math.log(factor.low + share * (factor.high - factor.low))
    if factor.distribution == "lognormal":
        share = 0.5 + normal / (2 * 1.959964)
    return math.log(factor.low) + share * math.log(factor.high / factor.low)


def from_posterior(posterior: Posterior, rng: np.random.Generator) -> FloatArray:
    """Cutting a draw at a bound would break the correlations that keep it fitting, so it is drawn again first."""
    for _ in range(_REDRAWS):
        logs = posterior.root @ rng.standard_normal(posterior.root.shape[1])
        if ((logs >= posterior.low) & (logs <= posterior.high)).all():
            break
    return np.clip(logs, posterior.low, posterior.high)


def refitted(posterior: Posterior, logs: FloatArray, compute: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """A draw, moved until it misses the measurements as the linearised model says that it would.

    A model's curvature, a random field and stated ranges would each spoil the fit. The steps are Gauss-Newton's with
    the calibration's Jacobian, as in null-space Monte Carlo (Tonkin and Doherty, 2009), so a linear model's draws stay
    as they are.
    """
    data, jacobian = posterior.measurements, posterior.jacobian / posterior.scatter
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
