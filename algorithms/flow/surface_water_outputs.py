"""The parameters for the results of streams and lakes."""

from __future__ import annotations

from collections.abc import Iterator

from ..framework import parameters as p
from ..framework.base import Definition


def surface_water_outputs() -> Iterator[Definition]:
    yield p.vector_output(
        "STREAMFLOW", "Streamflow", "At the end, for each reach: name, the flow [L³/T] that leaves it, stage, depth, "
        "length, and exchange [L³/T], which is positive into the aquifer.", p.LINES,
    )  # fmt: skip
    yield p.vector_output(
        "LAKE_LEVELS", "Lake levels and balances", "Fields: name, time, date, stage, area, volume, and in L³/T: "
        "precipitation, inflow, from_streams, from_aquifer, evaporation, to_aquifer, outflow, storage_change.", p.TABLE,
    )  # fmt: skip


def gauge_parameters() -> tuple[Definition, Definition]:
    points = p.features(
        "GAUGES", "Gauges", "Points, or a table with x and y. Each reads the nearest reach. Optional field: name.",
        p.POINTS,
    )  # fmt: skip
    return points, p.vector_output(
        "GAUGED", "Flows at gauges", "Fields: name, stream, time, date, flow [L³/T], stage.", p.POINTS
    )
