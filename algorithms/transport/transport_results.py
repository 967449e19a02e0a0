"""Writes the outputs of a transport run, in the user's units."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Model
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.grid import on_map
from ...core.model.units import LENGTH, TIME
from ..flow.flow_results import band_names
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..outputs.run_outputs import Row, make_fields
from .solutes import WATER_HEAT_CAPACITY, SoluteReader


class Words(NamedTuple):
    """What the user reads about a subject. Age has no mass, and so none of the last three."""

    label: str
    over_time: str
    progress: str
    mass: str = ""
    stored: str = ""
    nothing_enters: str = ""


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
            nothing_enters=tr(
                "Nothing brings any mass, so nothing changes. Give sources, or a value for water that enters."
            ),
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
            nothing_enters=tr(
                "Nothing brings any energy, so nothing changes. Give sources, or a value for water that enters."
            ),
        )
        factor = WATER_HEAT_CAPACITY / 3600
        return Subject(
            tr("Heat transport"), "TEMPERATURE", "temperature", words, "energy", "MWh", factor, offset=background
        )

    @staticmethod
    def age(model: Model) -> Subject:
        words = Words(
            label=tr("Mean age [{unit}]", unit=model.units.time),
            over_time=tr("Mean age over time"),
            progress=tr("Carrying the age"),
        )
        return Subject(tr("Groundwater age"), "AGE", "age", words, "", "", 1.0, 1 / TIME.factor(model.units))

    def shown(self, values: Array) -> Array:
        return values * self.factor + self.offset

    def scale(self, values: Array) -> tuple[Sequence[str], Array]:
        """Colours and their stops, for values as they are shown."""
        if self.field == "temperature":
            reach = styles.value_range(abs(values - self.offset))[1]
            return styles.CHANGE, self.offset + np.linspace(-reach, reach, len(styles.CHANGE))
        if self.field == "age":
            return styles.SPEED, np.linspace(0, styles.value_range(values, 5)[1], len(styles.SPEED))
        return styles.even_scale(values, styles.DRAWDOWN) if self.even else styles.log_scale(values)


class Results:
    """A run's results in the user's units."""

    def __init__(
        self, run: Run, reader: SoluteReader, subject: Subject, found: dict[str, Any], threshold: float | None
    ) -> None:
        self._run, self.model, self.subject, self.found = run, reader.model, subject, found
        self.times = found["times"] / TIME.factor(self.model.units)
        # A steady state has no start, so its budget is that of one unit of time.
        self.per_budget = subject.mass_factor * (1.0 if self.times[-1] else TIME.factor(self.model.units))
        self.excess = on_map(self.model.grid, found["conc"])
        self.bands = subject.shown(self.excess)
        self.band = int(np.nansum(abs(self.excess), axis=(1, 2)).argmax())
        points = reader.points.names if reader.points else ()
        observed = zip(points, found["observed"].T)
        self.curves = [(name, "observation", values, np.nan * values) for name, values in observed]
        pumped = zip(found["names"].get("wells", ()), found["wells"].T, found["recovered"].T)
        self.curves += [(name, "well", values, mass) for name, values, mass in pumped if not np.isnan(values).all()]
        self.threshold = threshold or 0.01 * float(np.nan_to_num(np.fmax.reduce(abs(self.excess), axis=None)))

    def plume(self) -> tuple[Any, float, float]:
        """The outline, its area, and the mass in the cells beyond the threshold."""
        grid, size = self.model.grid, abs(self.excess)
        if not self._run.given("THRESHOLD") and self.subject.field == "conc":
            self._run.note(
                tr(
                    "No THRESHOLD is given, so the plume is outlined at 1 % of its highest value, {threshold:.3g}.",
                    threshold=self.threshold,
                )
            )
        outline = geometries.above(self._run, grid, np.fmax.reduce(size), self.threshold or 1.0)
        y_unit = grid.elevation_unit if grid.section else grid.map_unit
        square = grid.map_unit * y_unit / LENGTH.factor(self.model.units) ** 2
        mass = self.found["mass"][size.ravel() >= self.threshold].sum() * self.subject.mass_factor
        return outline, max(outline.area(), 0.0) * square, float(mass)

    def by_feature(self) -> list[tuple[str, str, float, float]]:
        rows = []
        for term, masses in self.found["features"].items():
            names, group = np.unique(self.found["names"][term], return_inverse=True)
            sums = (np.bincount(group, part) * self.per_budget for part in masses)
            rows += [(term, str(name), gain, loss) for name, gain, loss in zip(names, *sums)]
        return rows

    def write(self) -> None:
        outputs, subject, grid, found = self._run.outputs, self.subject, self.model.grid, self.found
        names, crs, mass = band_names(self.model), crs_of(grid), subject.mass
        for name, bands in ((subject.output, self.bands), ("PEAK", subject.shown(on_map(grid, found["peak"])))):
            if outputs.wanted(name):
                outputs.raster(name, grid, bands, names, styles.stepped(self.band, *subject.scale(bands[self.band])))
        if outputs.wanted("FIRST_ARRIVAL"):
            bands = on_map(grid, found["arrival"]) / TIME.factor(self.model.units)
            outputs.raster("FIRST_ARRIVAL", grid, bands, names, styles.ramp(bands, styles.TRAVEL, self.band))
        if outputs.wanted("PLUME"):
            outline, *figures = self.plume()
            rows: Any = [(outline, (self.threshold, *figures))] * bool(figures[0])
            fields = make_fields({"threshold": float, "area": float, mass: float})
            outputs.features("PLUME", fields, rows, QgsWkbTypes.Type.MultiPolygon, crs, styles.outline)
        for name in filter(outputs.wanted, ("BREAKTHROUGH", "OBSERVED")):
            kinds = {"name": str, "kind": str, "time": float, subject.field: float, **({mass: float} if mass else {})}
            outputs.features(name, make_fields(kinds), ((None, row[: len(kinds)]) for row in self._breakthrough()))
        if outputs.wanted("BUDGET"):
            fields = make_fields({"time": float, "term": str, "inflow": float, "outflow": float})
            outputs.features("BUDGET", fields, self._budget())
        if outputs.wanted("FEATURE_BUDGET"):
            fields = make_fields({"term": str, "name": str, "inflow": float, "outflow": float})
            outputs.features("FEATURE_BUDGET", fields, ((None, row) for row in self.by_feature()))
        if outputs.wanted("PARTICLES"):
            unit = np.array([1, 1, LENGTH.factor(self.model.units)])
            rows = ((geometries.point(row[:3] / unit), (int(row[4]) + 1, row[3])) for row in found["particles"])
            fields = make_fields({"layer": int, "conc": float})
            outputs.features("PARTICLES", fields, rows, QgsWkbTypes.Type.PointZ, crs)

    def _breakthrough(self) -> Iterator[tuple[Any, ...]]:
        for name, kind, values, masses in self.curves:
            for time, value, mass in zip(self.times, self.subject.shown(values), masses * self.per_budget):
                yield name, kind, float(f"{time:.13g}"), value, mass

    def _budget(self) -> Iterator[Row]:
        for time, masses in zip(self.times, self.found["budget"] * self.per_budget):
            for term, (gain, loss) in zip(self.found["terms"], masses):
                yield None, (float(f"{time:.13g}"), term, gain, loss)
