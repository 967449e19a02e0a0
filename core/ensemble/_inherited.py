"""Draws a scenario of a calibrated model. A draw is fitted on the calibrated model, and then acts on the scenario."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..aquifer.regridding import regridded
from ..arrays import BoolArray, FloatArray
from ..calibration._factors import Change, Factors, scaled
from ..calibration._forward import ForwardModel
from ..calibration.groups import OF_BOUNDARY
from ..flow._restart import restarted, start_of
from ..log import Progress, no_progress
from ..model.aquifer_origin import last_painted
from ..model.calibrated import Group, Posterior
from ..model.flow_model import SURFACE_PROPERTIES, Model, aquifer_origin, model_arrays
from ..model.grid import Grid, in_cells, on_map
from ._sampling import FieldOfLnK, from_posterior, log_factor, random_streams, refitted
from .variation import Variation


class Draw(NamedTuple):
    """Logarithms of the factors from ranges and from the calibration, and of a random field on the scenario's grid."""

    ranged: FloatArray
    fitted: FloatArray
    field: FloatArray | None


class InheritedSampler:
    """With one seed, a scenario and the calibrated model have the same factors in each realisation."""

    def __init__(self, model: Model, variation: Variation, seed: int) -> None:
        assert variation.posterior and variation.posterior.inheritance  # nosec B101
        self._posterior, self._variation, self._seed = variation.posterior, variation, seed
        self._inheritance = inheritance = variation.posterior.inheritance
        self._field, calibrated = FieldOfLnK(model, variation.heterogeneity), inheritance.calibrated
        zones = calibrated.zones
        if zones is not None and calibrated.grid != model.grid:
            zones = regridded(calibrated, model.grid).zones

        def scaling(of: Model, stated: Collection[str]) -> _Scaling:
            zoned = of if of is calibrated else dataclasses.replace(of, zones=zones)
            ranged = _Groups(of, [_in_zones_of(of, model, one.group) for one in variation.factors], None)
            fitted = _Groups(zoned, self._posterior.groups, self._posterior)
            return _Scaling(
                of, ranged, fitted, {name: _is_stated(of, name, stated) for name in fitted.parameters}, model.grid
            )

        self._calibrated, self._scenario = scaling(calibrated, ()), scaling(model, inheritance.stated)
        self._start = scaling(inheritance.start, inheritance.stated_at_start) if inheritance.start else None

    def draw(self, number: int, tick: Progress = no_progress) -> Model:
        return self.realised(self.factors(number, tick), tick)

    def factors(self, number: int, tick: Progress) -> Draw:
        for_factors, for_posterior, for_field = random_streams(self._seed, number)
        ranged = np.array([log_factor(one, for_factors) for one in self._variation.factors])
        draw = Draw(ranged, from_posterior(self._posterior, for_posterior), self._field.draw(for_field))
        forward = ForwardModel(self._calibrated.fitted.factors, self._posterior.measurements, tick)

        def compute(logs: FloatArray) -> FloatArray:
            return forward.of(self._calibrated.by(draw._replace(fitted=logs))).computed

        return draw._replace(fitted=refitted(self._posterior, draw.fitted, compute))

    def realised(self, draw: Draw, tick: Progress) -> Model:
        """Each starts from its own steady state, as it would drift away from another's."""
        model = self._scenario.by(draw)
        if self._start is None:
            return model
        return restarted(model, start_of(self._start.by(draw), tick), self._inheritance.stated)


class _Groups:
    """Factors on those of the groups that a model still has."""

    def __init__(self, model: Model, groups: Sequence[Group | None], posterior: Posterior | None) -> None:
        kinds, pilots = {one.kind for one in model.boundaries}, posterior.pilots if posterior else None
        kept = {
            at: one
            for at, one in enumerate(groups)
            if one is not None and (one.parameter not in OF_BOUNDARY or OF_BOUNDARY[one.parameter] in kinds)
        }
        self.factors = Factors(model, list(kept.values()), pilots)
        self.parameters = {one.parameter for one in kept.values()} | ({"k"} if pilots else set())
        self._kept = [*kept, *range(len(groups), len(groups) + self.factors.count - len(kept))]

    def change(self, logs: FloatArray) -> Change:
        return self.factors.change(logs[self._kept])


class _Scaling(NamedTuple):
    model: Model
    ranged: _Groups
    fitted: _Groups
    is_stated: dict[str, BoolArray | bool]
    field_grid: Grid

    def by(self, draw: Draw) -> Model:
        change = self.ranged.change(draw.ranged)
        for name, logs in self.fitted.change(draw.fitted).items():
            change[name] = change.get(name, 0.0) + np.where(self.is_stated[name], 0.0, logs)
        if draw.field is not None:
            change["k"] = change.get("k", 0.0) + _at_centres(draw.field, self.field_grid, self.model.grid)
        return scaled(self.model, change)


def _in_zones_of(model: Model, scenario: Model, group: Group) -> Group | None:
    if group.zone < 0:
        return group
    name = scenario.zone_names[group.zone]
    return dataclasses.replace(group, zone=model.zone_names.index(name)) if name in model.zone_names else None


def _is_stated(model: Model, parameter: str, stated: Collection[str]) -> BoolArray | bool:
    """For each of the parameter's values."""
    if parameter in OF_BOUNDARY:
        boundary = next(one for one in model.boundaries if one.kind == OF_BOUNDARY[parameter])
        return np.array([f"{boundary.kind}:{name}" in stated for name in boundary.names], bool)[boundary.feature]
    if parameter in stated or (origin := aquifer_origin(model)) is None or (zones := origin.zones) is None:
        return parameter in stated
    gives, at_surface = ~np.isnan(zones.table.numbers[parameter]), parameter in SURFACE_PROPERTIES
    rows = last_painted(zones.table, zones.footprints, gives, model_arrays(model), at_surface=at_surface)
    return np.array([*(f"zones:{name}" in stated for name in zones.table.names), False])[rows.ravel()]


def _at_centres(values: FloatArray, own: Grid, grid: Grid) -> FloatArray:
    if own == grid:
        return values
    places = np.clip(in_cells(own, grid.centres), 0, (own.columns - 1, own.rows - 1)).astype(np.int64)
    return np.asarray(on_map(own, values)[:, places[..., 1], places[..., 0]].ravel())
