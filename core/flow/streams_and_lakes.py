"""What a run gives back of its streams and lakes.

Flows are those of the budget, so after a Crank-Nicolson step they are its means. Levels are those at the step's end.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray
from ..model.shapes import Shapes


@dataclass(frozen=True, eq=False)
class StreamFlow:
    """A value for each reach at one `time` in days. Levels and lengths are in metres, and flows in m³/d.

    `names` has each reach's stream, and `lines[reach]` its `Shape`. `flow` leaves the reach's end, and is 0 where it
    runs dry. `exchange` is positive into the aquifer. `stage`, `depth` and `bed_top` are those of the reach's middle.
    `water_table` is the head in the uppermost wet cell there, or NaN.
    """

    time: float
    names: tuple[str, ...]
    lines: Shapes
    length: FloatArray
    flow: FloatArray
    stage: FloatArray
    depth: FloatArray
    exchange: FloatArray
    bed_top: FloatArray
    water_table: FloatArray


@dataclass(frozen=True, eq=False)
class GaugedFlows:
    """A row for each of `times` in days, and a column for each of the gauges' `names`, which lie on these `streams`.

    `flow` leaves the nearest reach, in m³/d. `stage` is that of its middle in metres, and its bed where it is dry.
    """

    times: FloatArray
    names: tuple[str, ...]
    streams: tuple[str, ...]
    flow: FloatArray
    stage: FloatArray
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class LakeLevels:
    """A row for each of `times` in days, and a column for each of the lakes' `names`.

    `stage` is in metres, and the bed's lowest point while a lake is dry. The wet `area` is in m², and `volume` in m³.
    `first_stage` has one row, for time 0. The rest are in m³/d, and balance:

        precipitation + inflow + from_streams + from_aquifer - evaporation - to_aquifer - outflow = storage_change

    `inflow` is the lake's own, or if negative the withdrawal that it could meet. `outflow` passes the weir.
    In an imported model it passes any outlet or sill, and `inflow` includes what holds a constant stage.
    """

    times: FloatArray
    names: tuple[str, ...]
    first_stage: FloatArray
    stage: FloatArray
    area: FloatArray
    volume: FloatArray
    precipitation: FloatArray
    inflow: FloatArray
    from_streams: FloatArray
    from_aquifer: FloatArray
    evaporation: FloatArray
    to_aquifer: FloatArray
    outflow: FloatArray
    storage_change: FloatArray
