"""Finds the reach that each gauge reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray, divide
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model.features import Feature
from ..model.flow_model import Model, flat_cells, surface_water_of
from ..model.grid import centres, map_metres, sizes_at
from ..model.shapes import LINE, Shapes
from ..model.surface_water import SurfaceWater, downstream_order
from ..model.units import LENGTH
from ..words import listing, quoted

_AS_NEAR = 1e-3  # metres
_FAR = 2.0  # times the larger of the cell's side and the stream's width


@dataclass(frozen=True, eq=False)
class PlacedGauges:
    names: tuple[str, ...]
    reaches: IntArray  # among the entries of the streams
    distances: FloatArray  # from each gauge to its reach, in metres


def reach_lines(model: Model, water: SurfaceWater) -> Shapes:
    """Each reach on the map. One that was never drawn is a line of no length at its cell's centre."""
    if water.reaches.lines is not None:
        return water.reaches.lines
    cells = next(flat_cells(model, one.cells) for one in model.boundaries if one.kind == "streams")
    ones, points = np.ones(len(cells), np.int64), np.column_stack([centres(model.grid, cells), np.nan * cells])
    return Shapes(LINE * ones, ones, 2 * ones, points.repeat(2, axis=0))


def place_drawn_gauges(model: Model, gauges: Sequence[Feature], log: Log, label: str = "`gauges`") -> PlacedGauges:
    """Their shapes are points."""
    if several := [one.name for one in gauges if len(one.shape.parts) > 1]:
        log.warn(tr("{layer}: only the first point of {names} is used.", layer=label, names=quoted(several)))
    points = np.array([one.shape.parts[0][0] for one in gauges])
    return place_gauges(model, [one.name for one in gauges], points, log, label)


def place_gauges(
    model: Model, names: Sequence[str], points: FloatArray, log: Log, label: str = "`gauges`"
) -> PlacedGauges:
    """`points` has a row of (x, y) on the map for each name."""
    streams, water = next((one for one in model.boundaries if one.kind == "streams"), None), surface_water_of(model)
    if streams is None or water is None or not len(streams.cells):
        raise InputError(tr("{layer}: a gauge needs `streams`, but the model has none.", layer=label))
    vertices, reach, part = reach_lines(model, water).of_dimension(LINE)
    scale, first = map_metres(model.grid), np.flatnonzero(part[:-1] == part[1:])
    starts, spans = vertices[first, :2] * scale, np.diff(vertices[:, :2], axis=0)[first] * scale
    squares, rank = (spans**2).sum(axis=1), np.zeros(water.nodes, np.int64)
    order = downstream_order(water.nodes, water.links.source, water.links.target)
    rank[order] = np.arange(len(order))
    reaches, distances = np.zeros(len(names), np.int64), np.zeros(len(names))
    for gauge, point in enumerate(np.asarray(points, float)):
        offsets = point[:2] * scale - starts
        along = np.clip(divide((offsets * spans).sum(axis=1), squares), 0.0, 1.0)
        away = np.hypot(*(offsets - along[:, None] * spans).T)
        nearest = np.unique(reach[first[away <= away.min() + _AS_NEAR]])
        # Between two reaches of a line, the upper one's outflow passes the gauge. At a junction it reads all streams.
        on_one_line = len(nearest) <= 2 and len({streams.names[at] for at in streams.feature[nearest]}) == 1
        reaches[gauge] = nearest[rank[nearest].argmin() if on_one_line else rank[nearest].argmax()]
        distances[gauge] = away.min()
        if not on_one_line and np.ptp(streams.feature[nearest]):
            log.warn(tr(
                "{layer}: '{name}' lies where streams meet, and reads '{stream}'. Move it onto the one that it gauges.",
                layer=label, name=names[gauge], stream=streams.names[streams.feature[reaches[gauge]]],
            ))  # fmt: skip
    sides = np.maximum(*sizes_at(model.grid, flat_cells(model, streams.cells[reaches])))
    if len(far := np.flatnonzero(distances > _FAR * np.maximum(sides, water.reaches.width[reaches]))):
        gauges = listing(
            tr(
                "'{name}' is {distance} from '{stream}'", name=names[at],
                distance=LENGTH.show(float(f"{distances[at]:.3g}"), model.units),
                stream=streams.names[streams.feature[reaches[at]]],
            )
            for at in far.tolist()
        )  # fmt: skip
        log.warn(
            tr(
                "{layer}: far from any stream in the model, and read at the nearest: {gauges}. Check where they lie.",
                layer=label,
                gauges=gauges,
            )
        )
    return PlacedGauges(tuple(names), reaches, distances)
