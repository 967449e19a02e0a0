"""A calibration's results in the user's units, and its output layers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, get_type_hints

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Model
from ...core.arrays import Array
from ...core.calibration.groups import ParameterValues, name_of
from ...core.language import tr
from ...core.model.calibrated import Group, PlacedPilots
from ...core.model.flow_model import band_layers
from ...core.model.geometry import geometry_of
from ...core.model.grid import on_map
from ...core.model.units import CONDUCTIVITY, FLOW, LENGTH, TIME
from ...core.words import counted, listing
from ..flow.flow_results import band_names, in_length_unit
from ..framework.run import Run
from ..gis import styles
from ..gis.crs import crs_of
from ..gis.geometries import point
from ..outputs.run_outputs import make_fields
from .measurements import Measured
from .range_table import QUANTITIES, unit_of


class Estimate(NamedTuple):
    parameter: str
    zone: str
    value: float
    low: float
    high: float
    unit: str
    start: float
    factor: float
    determined: str


class FitResults:
    def __init__(
        self, run: Run, start: Model, measured: Measured, groups: list[Group], pilots: PlacedPilots | None,
        bounds: tuple[Array, Array], found: dict[str, Any],
    ) -> None:  # fmt: skip
        self._run, self.measured, self.groups, self.pilots, self._found = run, measured, groups, pilots, found
        self.model = model = found["model"]
        logs, width = found["logs"], found["half_width"]
        self.factors = np.exp([logs, np.maximum(logs - width, bounds[0]), np.minimum(logs + width, bounds[1])]).T
        self.unit = np.where(measured.data.of_heads, LENGTH.factor(model.units), FLOW.factor(model.units))
        active_k = np.where(geometry_of(model).active, model.k, np.nan)
        self.k = on_map(model.grid, active_k) / CONDUCTIVITY.factor(model.units)
        parameters = {group.parameter for group in groups}
        elements = {name: (ParameterValues(start, name), ParameterValues(model, name)) for name in parameters}
        self.estimates = [self._estimate(at, *elements[group.parameter]) for at, group in enumerate(groups)]

    def _estimate(self, number: int, before: ParameterValues, after: ParameterValues) -> Estimate:
        group, units, found = self.groups[number], self.model.units, self._found
        start, value = (one.typical(group) / QUANTITIES[group.parameter].factor(units) for one in (before, after))
        own, *ends = self.factors[number]
        low, high = sorted(value * end / own for end in ends)
        factor = value / start if start else own
        known = "at bound" if found["at_bound"][number] else "no" if found["undetermined"][number] else "yes"
        unit = unit_of(group.parameter, units)
        return Estimate(group.parameter, group.name, value, low, high, unit, start, factor, known)

    def rmse(self, when: str = "computed") -> float:
        """Of the heads, in metres."""
        return self.measured.data.rmse(self._found[when])

    def describe(self, numbers: Iterable[int]) -> str:
        numbers = list(numbers)
        named = [name_of(self.groups[at]) for at in numbers if at < len(self.groups)]
        return listing(named + [counted(len(numbers) - len(named), "pilot point")] * (len(numbers) > len(named)))

    def confusions(self) -> list[str]:
        """In plain words, what the data cannot tell."""
        found = self._found
        texts = [self._inseparable(members) for members in found["inseparable"]]
        texts += [self._alike(members) for members in found["alike"]]
        told = {at for members in found["inseparable"] for at in members}
        if vague := [at for at in np.flatnonzero(found["undetermined"]).tolist() if at not in told]:
            texts.append(
                tr("The data leave these open by more than a factor of 10: {names}.", names=self.describe(vague))
            )
        return texts

    def _inseparable(self, members: list[int]) -> str:
        if len(members) == 1:
            return tr(
                "No observation responds to {names}, so it keeps its starting value.", names=self.describe(members)
            )
        cure = tr("Hold one of them, or add observations.")
        if self._lacks_a_gain(members):
            cure = tr("Heads alone fix only the ratio of recharge to K. Add GAINS, or estimate only one of the two.")
        return tr(
            "The data cannot tell these apart: {names}. Other values fit as well, so those given are arbitrary. {cure}",
            names=self.describe(members),
            cure=cure,
        )

    def _alike(self, members: list[int]) -> str:
        cure = tr("To narrow them, hold one or add observations.")
        if self._lacks_a_gain(members):
            cure = tr("Heads fix mainly the ratio of recharge to K, and the rest hangs on the boundaries. Add GAINS.")
        return tr(
            "The data can hardly tell these apart: {names}. A change in one is largely made up for by the others, "
            "which their intervals allow for. {cure}",
            names=self.describe(members),
            cure=cure,
        )

    def _lacks_a_gain(self, members: list[int]) -> bool:
        kinds = {self.groups[at].parameter for at in members if at < len(self.groups)}
        return {"k", "recharge"} <= kinds and bool(self.measured.data.of_heads.all())

    def write(self) -> None:
        outputs, model = self._run.outputs, self.model
        if outputs.wanted("FITTED_K"):
            band = styles.fullest_band(self.k)
            style = styles.stepped(band, *styles.k_scale(self.k[band]))
            outputs.raster("FITTED_K", model.grid, self.k, band_names(model), style)
        if outputs.wanted("HEAD"):
            heads = in_length_unit(model, self._found["flow"].head)
            outputs.raster("HEAD", model.grid, heads, band_names(model), styles.ramp(heads, styles.HEADS))
        if outputs.wanted("PILOTS") and self.pilots:
            pilots = zip(self.pilots.points, self.pilots.layers, self.factors[len(self.groups) :])
            rows = ((point(place), (layer + 1, *factors)) for place, layer, factors in pilots)
            fields = make_fields({"layer": int, "factor": float, "low": float, "high": float})
            outputs.features("PILOTS", fields, rows, QgsWkbTypes.Type.Point, crs_of(model.grid), styles.crosses)
        if outputs.wanted("RESIDUALS"):
            self._write_residuals()
        if outputs.wanted("ESTIMATES"):
            kinds = get_type_hints(Estimate)
            outputs.features("ESTIMATES", make_fields(kinds), ((None, row) for row in self.estimates))
        rmse = self.rmse() / LENGTH.factor(model.units)
        outputs.results["RMSE"] = None if math.isnan(rmse) else rmse

    def _write_residuals(self) -> None:
        data, model = self.measured.data, self.model
        measured, computed, errors = np.array([data.values, self._found["computed"], data.errors]) / self.unit
        groups = band_layers(model)
        layers = [*(groups[data.places.layers] + 1), *[None] * len(data.reaches)]
        columns = zip(
            self.measured.names,
            np.where(data.of_heads, "head", "gain"),
            (layers[site] for site in data.sites),
            data.times / TIME.factor(model.units),
            measured,
            computed,
            computed - measured,
            errors,
        )
        kinds = {"name": str, "kind": str, "layer": int}
        fields = make_fields({**kinds, **dict.fromkeys(("time", "measured", "computed", "residual", "error"), float)})
        style = styles.residuals(float(abs(computed - measured)[data.of_heads].max(initial=0.0)))
        rows = zip(map(point, self.measured.points), columns)
        self._run.outputs.features("RESIDUALS", fields, rows, QgsWkbTypes.Type.Point, crs_of(model.grid), style)
