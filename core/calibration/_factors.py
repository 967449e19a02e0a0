"""Scales a model's parameters by the factors of groups and of pilot points."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray, IntArray, divide, sum_by
from ..model.boundaries import HEAD_DEPENDENT, Boundary, scaled_boundary
from ..model.calibrated import Group, PlacedPilots
from ..model.flow_model import Model, band_layers, flat_cells
from ._kriging import kriging_weights
from .groups import FRACTIONS, OF_BOUNDARY, ParameterValues, weights_by_area

Change = dict[str, FloatArray]
"""By parameter, the logarithm of the factor on each of its values."""


class Factors:
    """Works on vectors of the factors' logarithms: the groups', then the pilot points'."""

    def __init__(self, model: Model, groups: Sequence[Group], pilots: PlacedPilots | None = None) -> None:
        self.model, self.groups, self.pilots = model, groups, pilots
        values = {name: ParameterValues(model, name) for name in {group.parameter for group in groups}}
        self._sizes = {name: len(one.values) for name, one in values.items()}
        self._members = [values[group.parameter].members(group) for group in groups]
        self.count = len(groups) + (len(pilots.points) if pilots else 0)
        self.kv_follows_k = model.kv is None and "kv" not in values
        if pilots:
            self._weights = kriging_weights(model.grid, pilots)
            layers = band_layers(model)
            self._acts_on = (pilots.layers[:, None] == layers) | (pilots.layers[:, None] < 0)

    def change(self, logs: FloatArray) -> Change:
        change: Change = {name: np.zeros(size) for name, size in self._sizes.items()}
        for group, members, log in zip(self.groups, self._members, logs):
            change[group.parameter][members] += log
        if self.pilots:
            by_layer = self._acts_on.T * logs[len(self.groups) :]
            change["k"] = change.get("k", 0.0) + (by_layer.astype(np.float32) @ self._weights).ravel().astype(float)
        return change

    def pilots_in_means(self) -> FloatArray:
        """Each pilot point's weight in the mean logarithm of K in each group."""
        weights = np.zeros((len(self.groups), self.count - len(self.groups)))
        for row, (group, members) in enumerate(zip(self.groups, self._members)):
            if self.pilots and group.parameter == "k":
                shares = np.bincount(members, weights_by_area(self.model.grid, members), self._sizes["k"])
                by_layer = (
                    self._weights @ shares.reshape(-1, self._weights.shape[1]).T.astype(np.float32) / shares.sum()
                )
                weights[row] = (by_layer * self._acts_on).sum(axis=1)
        return weights

    def unit_change(self, number: int) -> Change:
        """That of one logarithm alone, by 1."""
        if (pilot := number - len(self.groups)) >= 0:
            return {"k": (self._acts_on[pilot][:, None] * self._weights[pilot]).ravel()}
        parameter = self.groups[number].parameter
        values = np.zeros(self._sizes[parameter], np.float32)
        values[self._members[number]] = 1.0
        return {parameter: values}


def scaled(model: Model, change: Change) -> Model:
    """A well or a river in several layers is shared among them anew as their K changes."""

    def times_factor(name: str, values: FloatArray) -> FloatArray:
        if name not in change:
            return values
        values = values * np.exp(change[name]).reshape(values.shape)
        return np.minimum(values, 1.0) if name in FRACTIONS else values

    kv = model.k if model.kv is None and "kv" in change else model.kv
    return dataclasses.replace(
        model,
        k=times_factor("k", model.k),
        kv=None if kv is None else times_factor("kv", kv),
        recharge=times_factor("recharge", model.recharge),
        ss=times_factor("ss", model.ss),
        sy=times_factor("sy", model.sy),
        porosity=times_factor("porosity", model.porosity),
        boundaries=tuple(_scaled_boundary(model, one, change) for one in model.boundaries),
    )


def _scaled_boundary(model: Model, boundary: Boundary, change: Change) -> Boundary:
    factor = np.exp(_own_change(boundary, change))
    if "k" in change and len(split := np.flatnonzero(boundary.split >= 0)):
        by_k, reshare = np.exp(change["k"][flat_cells(model, boundary.cells[split])]), np.ones(len(boundary.cells))
        reshare[split] = divide(by_k, _mean_in_splits(boundary, split, by_k))
        return scaled_boundary(boundary, factor, reshare)
    return boundary if np.ndim(factor) == 0 else scaled_boundary(boundary, factor)


def entry_change(start: Model, model: Model, kind: str, change: Change) -> FloatArray | None:
    """To first order, the change in the logarithm of each entry's rate or conductance; None if there is none.

    `model` is `start`, scaled.
    """
    boundary = next(one for one in start.boundaries if one.kind == kind)
    own = _own_change(boundary, change)
    if "k" in change and len(split := np.flatnonzero(boundary.split >= 0)):
        at, each = tuple(boundary.cells[split].T), own + np.zeros(len(boundary.cells))
        by_k, so_far = change["k"].reshape(model.shape)[at], np.nan_to_num(model.k[at] / start.k[at], nan=1.0)
        means = [_mean_in_splits(boundary, split, values) for values in (so_far * by_k, so_far)]
        each[split] += by_k - divide(*means)
        return each
    return own if isinstance(own, np.ndarray) else None


def _own_change(boundary: Boundary, change: Change) -> FloatArray | float:
    return next((change[name] for name, kind in OF_BOUNDARY.items() if kind == boundary.kind and name in change), 0.0)


def nominal_shares(boundary: Boundary) -> FloatArray:
    """What each entry has of its conductance or rate, as the boundary was placed."""
    if boundary.kind in HEAD_DEPENDENT:
        return boundary.conductance
    return np.abs(np.where(boundary.series < 0, boundary.value, boundary.weight))


def _mean_in_splits(boundary: Boundary, entries: IntArray, values: FloatArray) -> FloatArray:
    """For each entry, the mean over those that it shares with, weighted by their shares."""
    shares, split = nominal_shares(boundary)[entries], boundary.split[entries]
    return divide(sum_by(split, shares * values), sum_by(split, shares))[split]
