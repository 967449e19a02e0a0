"""A calibration's results in the user's units, and its output layers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Model
from ...core._arrays import Array
from ...core._calibration.groups import Elements
from ...core._calibration.terms import Group, Pilots
from ...core._geometry import geometry_of
from ...core._grid import on_map
from ...core._units import CONDUCTIVITY, FLOW, LENGTH, TIME
from ...core._words import counted, listing
from . import styles
from .crs import crs_of
from .flow_results import band_names, in_length_unit
from .geometries import point
from .limits import QUANTITIES, unit_of
from .measurements import Measured
from .outputs import make_fields

if TYPE_CHECKING:
    from ..run import Run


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
        self, run: Run, start: Model, measured: Measured, groups: list[Group], pilots: Pilots | None,
        bounds: tuple[Array, Array], found: dict[str, Any],
    ) -> None:  # fmt: skip
        self._run, self.measured, self.groups, self.pilots, self._found = run, measured, groups, pilots, found
        self.model = model = found["model"]
        logs, width = found["logs"], found["half_width"]
        self.factors = np.exp([logs, np.maximum(logs - width, bounds[0]), np.minimum(logs + width, bounds[1])]).T
        self.unit = np.where(measured.data.of_heads, LENGTH.factor(model.units), FLOW.factor(model.units))
        self.k = on_map(model.grid, np.where(geometry_of(model).active, model.k, np.nan)) / CONDUCTIVITY.factor(
            model.units
        )
        self.estimates = []
        for parameter in dict.fromkeys(group.parameter for group in groups):
            before, after, factor = (
                Elements(start, parameter),
                Elements(model, parameter),
                QUANTITIES[parameter].factor(model.units),
            )
            for number, group in enumerate(groups):
                if group.parameter == parameter:
                    first, value = before.typical(group) / factor, after.typical(group) / factor
                    ends = sorted(value * self.factors[number, 1:] / self.factors[number, 0])
                    known = (
                        "at bound" if found["at_bound"][number] else "no" if found["undetermined"][number] else "yes"
                    )
                    ratio = value / first if first else self.factors[number, 0]
                    self.estimates.append(
                        Estimate(
                            parameter,
                            group.name,
                            value,
                            ends[0],
                            ends[1],
                            unit_of(parameter, model.units),
                            first,
                            ratio,
                            known,
                        )
                    )

    def rmse(self, when: str = "computed") -> float:
        """Of the heads, in metres."""
        return self.measured.data.rmse(self._found[when])

    def describe(self, numbers: Iterable[int]) -> str:
        numbers = list(numbers)
        named = [f"{self.groups[at].parameter} of '{self.groups[at].name}'" for at in numbers if at < len(self.groups)]
        return listing(named + [counted(len(numbers) - len(named), "pilot point")] * (len(numbers) > len(named)))

    def confusions(self) -> list[str]:
        """In plain words, what the data cannot tell."""
        found, texts, told = self._found, [], set()
        for sets, text in (
            (
                found["inseparable"],
                "The data cannot tell these apart: {}. Other values fit as well, so those given are arbitrary.",
            ),
            (found["alike"], "The data can hardly tell these apart: {}. A change in one is made up for by the others."),
        ):
            for members in sets:
                kinds = {self.groups[at].parameter for at in members if at < len(self.groups)}
                told.update(members)
                if len(members) == 1:
                    texts.append(
                        f"No observation responds to {self.describe(members)}, so it keeps its starting value."
                    )
                elif {"k", "recharge"} <= kinds and self.measured.data.of_heads.all():
                    cure = (
                        "Heads alone fix only the ratio of recharge to K. Add GAINS, or estimate only one of the two."
                    )
                    texts.append(f"{text.format(self.describe(members))} {cure}")
                else:
                    texts.append(f"{text.format(self.describe(members))} Hold one of them, or add observations.")
        if vague := [at for at in np.flatnonzero(found["undetermined"]).tolist() if at not in told]:
            texts.append(f"The data leave these open by more than a factor of 10: {self.describe(vague)}.")
        return texts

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
            rows = (
                (point(place), (layer + 1, *factors))
                for place, layer, factors in zip(
                    self.pilots.points, self.pilots.layers, self.factors[len(self.groups) :]
                )
            )
            fields = make_fields({"layer": int, "factor": float, "low": float, "high": float})
            outputs.features("PILOTS", fields, rows, QgsWkbTypes.Type.Point, crs_of(model.grid), styles.crosses)
        if outputs.wanted("RESIDUALS"):
            self._write_residuals()
        if outputs.wanted("ESTIMATES"):
            kinds = {
                name: str if name in ("parameter", "zone", "unit", "determined") else float for name in Estimate._fields
            }
            outputs.features("ESTIMATES", make_fields(kinds), ((None, row) for row in self.estimates))
        rmse = self.rmse() / LENGTH.factor(model.units)
        outputs.results["RMSE"] = None if math.isnan(rmse) else rmse

    def _write_residuals(self) -> None:
        data, model = self.measured.data, self.model
        measured, computed, errors = (
            values / self.unit for values in (data.values, self._found["computed"], data.errors)
        )
        groups = np.array([0] if model.grid.section else model.layer_groups)
        layers = [*(groups[data.places["layers"]] + 1), *[None] * len(data.reaches)]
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
