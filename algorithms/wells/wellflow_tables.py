"""Writes what is found for wells in layered aquifers and is not on the map."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Callable

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.model.units import LENGTH
from ...core.radial.borehole import RadialModel
from ...core.radial.results import Isochrone, RadialFlow
from ..framework.run import Run
from ..gis import geometries, styles
from ..outputs.run_outputs import make_fields

Solved = list[tuple[RadialModel, RadialFlow]]
_RowsOfWell = Callable[[RadialModel, RadialFlow], Iterable[tuple[object, ...]]]


def write_tables(run: Run, solved: Solved, point_names: list[str]) -> None:
    outputs = run.outputs

    def write(name: str, fields: dict[str, type], rows_of: _RowsOfWell) -> None:
        if outputs.wanted(name):
            rows = ((None, (well.name, *row)) for well, flow in solved for row in rows_of(well, flow))
            outputs.features(name, make_fields({"well": str, **fields}), rows)

    write("RADII", {"days": float, "layer": str, "radius": float}, _radii)
    write("HEADS", {"layer": str, "radius": float, "elevation": float, "head": float}, _heads)
    write("WATER_TABLE", {"radius": float, "head": float}, _water_table)
    write(
        "POINT_TIMES",
        {"name": str, "forward_days": float, "forward_to": str, "backward_days": float, "backward_to": str},
        lambda well, flow: point_rows(point_names, flow),
    )
    if outputs.wanted("ISOCHRONES"):
        curves = (
            (geometries.line(part / LENGTH.factor(well.units)), (well.name, _shown_days(isochrone)))
            for well, flow in solved
            for isochrone in flow.isochrones
            for part in isochrone.parts
        )
        fields = make_fields({"well": str, "days": float})
        outputs.features("ISOCHRONES", fields, curves, QgsWkbTypes.Type.LineString, style=styles.lines)


def point_rows(names: list[str], flow: RadialFlow) -> Iterator[tuple[str, float, str, float, str]]:
    return zip(names, flow.forward.days.tolist(), flow.forward.fates, flow.backward.days.tolist(), flow.backward.fates)


def _shown_days(isochrone: Isochrone) -> float:
    return isochrone.days if isochrone.days < math.inf else math.nan


def _radii(well: RadialModel, flow: RadialFlow) -> Iterator[tuple[float, str, float]]:
    for isochrone in flow.isochrones:
        for name, radius in zip(well.layer_names, isochrone.reach / LENGTH.factor(well.units)):
            yield _shown_days(isochrone), name, radius


def _heads(well: RadialModel, flow: RadialFlow) -> Iterator[tuple[str, float, float, float]]:
    unit = LENGTH.factor(well.units)
    radii, elevations, heads = flow.radii / unit, flow.elevations / unit, flow.heads / unit
    for row, ring in np.argwhere(np.isfinite(heads)):
        yield well.layer_names[flow.layers[row]], radii[ring], elevations[row], heads[row, ring]


def _water_table(well: RadialModel, flow: RadialFlow) -> Iterator[tuple[float, float]]:
    unit = LENGTH.factor(well.units)
    yield 0.0, flow.well_head / unit
    yield from zip(flow.radii / unit, flow.water_table / unit)
