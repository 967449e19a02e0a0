"""The SERIES output: one variable for each layer, and perhaps the velocities, fed a time at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ...core import Model
from ...core.arrays import FloatArray
from ...core.model.bands import as_bands
from ...core.model.geometry import geometry_of
from ...core.model.grid import on_map
from ...core.model.units import SPEED
from ..framework.run import Run
from ..gis import styles
from ..outputs.mesh import MeshWriter
from .flow_results import uppermost


class MeshSeries:
    def __init__(self, run: Run, model: Model, times: FloatArray, name: str, unit: str) -> None:
        self._run, self._model, self._name, self._unit = run, model, name, unit
        path = run.outputs.path("SERIES")
        used = np.asarray(on_map(model.grid, geometry_of(model).active).any(axis=0))
        self._writer = MeshWriter(path, model.grid, used, times, model.schedule.start_date if model.schedule else "")
        self._extremes: list[FloatArray] = []
        self._has_water_table = name == "head" and len(as_bands(model, model.bottom)) > 1
        self._had_gaps: set[int] = set()

    def add(self, bands: FloatArray, velocity: FloatArray | None = None) -> None:
        model, vectors = self._model, {}
        if velocity is not None:
            east, north, up = (as_bands(model, part) / SPEED.factor(model.units) for part in velocity)
            for number, components in enumerate(zip(east, up if model.grid.section else north), 1):
                vectors[f"velocity_layer_{number}"] = *components, SPEED.symbol(model.units)
        scalars = {f"{self._name}_layer_{number}": (band, self._unit) for number, band in enumerate(bands, 1)}
        if self._has_water_table:
            table = uppermost(bands)[0]
            self._had_gaps.update(np.flatnonzero((np.isnan(bands) & ~np.isnan(table)).any(axis=(1, 2))).tolist())
            scalars["water_table"] = table, self._unit
        self._writer.add(scalars, vectors)
        for extreme in (np.fmin, np.fmax):
            self._extremes.append(np.array([extreme.reduce(values, axis=None) for values, _ in scalars.values()]))

    def finish(self, title: str, band: int, scale: Callable[[FloatArray], tuple[Sequence[str], FloatArray]]) -> None:
        """`scale` gives the colours and their stops from the extremes of the band that is shown.

        Heads open on the water table if that band is ever dry in places.
        """
        layer, outputs = f"_layer_{band + 1}", self._run.outputs
        scalar, shown = ("water_table", -1) if band in self._had_gaps else (self._name + layer, band)
        style = styles.mesh(scalar, "velocity" + layer, *scale(np.array(self._extremes)[:, shown]))
        outputs.load(outputs.results["SERIES"], title, "Mesh", style)
