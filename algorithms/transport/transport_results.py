"""Writes the outputs of a transport run, in the user's units."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core import Budget, Model
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.bands import as_bands
from ...core.model.units import LENGTH, TIME
from ...core.transport.prepare import MEGAWATT_HOURS
from ...core.transport.problem import TransportProblem
from ...core.transport.solution import Solution, plume_extent
from ..flow.flow_results import band_names
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..outputs.run_outputs import Row, make_fields
from .surface_results import Reaches


class Words(NamedTuple):
    """What the user reads about a subject. Age has no mass, and so none of the last two."""

    label: str
    over_time: str
    progress: str
    mass: str = ""
    stored: str = ""


@dataclass(frozen=True)
class Subject:
    """How the core's concentrations and masses are named and shown. `field` and `mass` are the names of fields."""

    title: str
    output: str
    field: str
    words: Words
    mass: str
    mass_unit: str
    mass_factor: float
    factor: float = 1.0
    offset: float = 0.0
    even: bool = False  # whether a concentration's colours are evenly spaced, rather than by decades

    @staticmethod
    def solute(model: Model) -> Subject:
        words = Words(
            label=tr("Concentration"),
            over_time=tr("Concentration over time"),
            progress=tr("Carrying the mass"),
            mass=tr("Mass"),
            stored=tr("Stored mass"),
        )
        unit = tr("concentration × {length}³", length=model.units.length)
        factor = LENGTH.factor(model.units) ** -3
        return Subject(tr("Solute transport"), "CONCENTRATION", "conc", words, "mass", unit, factor)

    @staticmethod
    def heat(background: float) -> Subject:
        words = Words(
            label=tr("Temperature [°C]"),
            over_time=tr("Temperature over time"),
            progress=tr("Carrying the energy"),
            mass=tr("Energy"),
            stored=tr("Stored energy"),
        )
        return Subject(
            tr("Heat transport"),
            "TEMPERATURE",
            "temperature",
            words,
            "energy",
            "MWh",
            MEGAWATT_HOURS,
            offset=background,
        )

    @staticmethod
    def age(model: Model) -> Subject:
        words = Words(
            label=tr("Mean age [{unit}]", unit=model.units.time),
            over_time=tr("Mean age over time"),
            progress=tr("Carrying the age"),
        )
        return Subject(tr("Groundwater age"), "AGE", "age", words, "", "", 1.0, 1 / TIME.factor(model.units))

    def shown(self, values: FloatArray) -> FloatArray:
        return values * self.factor + self.offset

    def scale(self, values: FloatArray, least_top: float, threshold: float) -> tuple[Sequence[str], FloatArray]:
        """Colours and their stops, for values as they are shown. A plume's reach at least `least_top`."""
        if self.field == "temperature":
            reach = max(styles.value_range(abs(values - self.offset))[1], least_top)
            return styles.CHANGE, self.offset + np.linspace(-reach, reach, len(styles.CHANGE))
        if self.field == "age":
            return styles.SPEED, np.linspace(0, styles.value_range(values, 5)[1], len(styles.SPEED))
        if self.even:
            return styles.even_scale(values, styles.DRAWDOWN)
        return styles.log_scale(values, least_top, threshold)


class Outline(NamedTuple):
    geometry: QgsGeometry
    threshold: float
    area: float
    mass: float


class Results:
    """A run's results in the user's units."""

    def __init__(
        self, run: Run, model: Model, problem: TransportProblem, subject: Subject, solution: Solution,
        threshold: float | None,
    ) -> None:  # fmt: skip
        self._run, self.threshold = run, threshold
        self.model, self.problem, self.subject, self.solution = model, problem, subject, solution
        self.times = solution.times / TIME.factor(model.units)
        # A steady state has no start, so its budget is that of one unit of time.
        self.per_budget = subject.mass_factor * (1.0 if self.times[-1] else TIME.factor(model.units))
        conc = as_bands(model, solution.conc)
        self.bands = subject.shown(conc)
        self.band = int(np.nansum(abs(conc), axis=(1, 2)).argmax())
        self.curves = solution.breakthrough(mass_factor=self.per_budget)
        self.by_feature = solution.feature_budget(self.per_budget)

    def scale(self, values: FloatArray) -> tuple[Sequence[str], FloatArray]:
        """The traces that a plume leaves behind do not get the colours of a plume."""
        peak = float(np.fmax.reduce(abs(self.solution.peak), axis=None, initial=0.0))
        return self.subject.scale(values, self.threshold or 0.01 * peak, self.threshold or 0.0)

    @functools.cached_property
    def plume(self) -> Outline:
        extent = plume_extent(self.model.grid, self.solution, self.threshold, self._run)
        geometry = geometries.above(self._run, self.model.grid, extent.largest, extent.threshold or 1.0)
        area = extent.area / LENGTH.factor(self.model.units) ** 2
        return Outline(geometry, extent.threshold, area, extent.mass * self.subject.mass_factor)

    @functools.cached_property
    def reaches(self) -> Reaches | None:
        surface = self.solution.surface
        if surface is None or not len(surface.reaches):
            return None
        return Reaches(self.model, self.subject.shown(surface.reaches), surface.flow)

    def write(self) -> None:
        outputs, subject, grid, found = self._run.outputs, self.subject, self.model.grid, self.solution
        names, crs, mass = band_names(self.model), crs_of(grid), subject.mass
        for name, bands in ((subject.output, self.bands), ("PEAK", subject.shown(as_bands(self.model, found.peak)))):
            if outputs.wanted(name):
                outputs.raster(name, grid, bands, names, styles.stepped(self.band, *self.scale(bands[self.band])))
        if outputs.wanted("FIRST_ARRIVAL"):
            bands = as_bands(self.model, found.first_arrival) / TIME.factor(self.model.units)
            outputs.raster("FIRST_ARRIVAL", grid, bands, names, styles.ramp(bands, styles.TRAVEL, self.band))
        if outputs.wanted("PLUME"):
            plume = self.plume
            rows: list[Row] = [(plume.geometry, (plume.threshold, plume.area, plume.mass))] if plume.area else []
            fields = make_fields({"threshold": float, "area": float, mass: float})
            outputs.features("PLUME", fields, rows, QgsWkbTypes.Type.MultiPolygon, crs, styles.outline)
        for name in filter(outputs.wanted, ("BREAKTHROUGH", "OBSERVED")):
            kinds = {"name": str, "kind": str, "time": float, subject.field: float, **({mass: float} if mass else {})}
            outputs.features(name, make_fields(kinds), ((None, row[: len(kinds)]) for row in self._breakthrough()))
        for name, budget in (("BUDGET", found.budget), ("SURFACE_BUDGET", found.surface and found.surface.budget)):
            if outputs.wanted(name) and budget:
                fields = make_fields({"time": float, "term": str, "inflow": float, "outflow": float})
                outputs.features(name, fields, self._budget(budget))
        if outputs.wanted(name := f"STREAM_{subject.output}") and self.reaches:
            self.reaches.write(self._run, name, subject.field)
        if outputs.wanted("FEATURE_BUDGET"):
            fields = make_fields({"term": str, "name": str, "inflow": float, "outflow": float})
            outputs.features("FEATURE_BUDGET", fields, ((None, astuple(one)) for one in self.by_feature))
        if outputs.wanted("PARTICLES") and (particles := found.particles) is not None:
            points = particles.points / (1, 1, LENGTH.factor(self.model.units))
            values = zip((particles.layers.astype(int) + 1).tolist(), particles.conc)
            fields = make_fields({"layer": int, "conc": float})
            outputs.features(
                "PARTICLES", fields, zip(map(geometries.point, points), values), QgsWkbTypes.Type.PointZ, crs
            )

    def _breakthrough(self) -> Iterator[tuple[str, str, float, float, float]]:
        for curve in self.curves:
            for time, value, mass in zip(self.times, self.subject.shown(curve.values), curve.recovered):
                yield curve.name, curve.kind, float(f"{time:.13g}"), value, mass

    def _budget(self, budget: Budget) -> Iterator[Row]:
        for time, gains, losses in zip(self.times, budget.inflow * self.per_budget, budget.outflow * self.per_budget):
            for term, gain, loss in zip(budget.terms, gains, losses):
                yield None, (float(f"{time:.13g}"), term, gain, loss)
