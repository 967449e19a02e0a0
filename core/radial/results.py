"""What is found for a well in flat layers."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray, IntArray
from ..zones.zone import Zone


@dataclass(frozen=True, eq=False)
class Isochrone:
    """Where the water is that takes `days` to reach a pumping well, or that left an injecting one that long ago."""

    days: float
    parts: tuple[FloatArray, ...]  # of the curve, with rows of radius and elevation in metres
    reach: FloatArray  # the farthest radius of its paths in each layer, in metres
    cut_off: bool  # at the model's radius


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """For each point, the days to its fate: "well", "outer radius" or "water table".

    They are NaN for the other fates: "outside", "dry" and "stagnant".
    """

    days: FloatArray
    fates: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class RadialFlow:
    """What `solve_radial_flow` found. Levels, heads and radii are in metres.

    - `well_head` is the level in the well, without losses in its screen, and `inflows` what each layer gives, in m³/d.
    - `heads` has a row for each sublayer and a column for each of `radii`, with NaN where it is dry. The sublayers'
      middles are at `elevations`, in the log's `layers`. `water_table` is the uppermost head at each radius.
    - `zones` run outwards. `isochrones` has one for each travel time, from the shortest, with its `days`, its farthest
      `reach` in each layer, its `parts` as rows of radius and elevation, and whether `model_radius` has it `cut_off`.
    - `forward` and `backward` have the `days` and `fates` of the points that were given.
    - `balance_error` is in per cent.

    In one confined layer the heads are those of Thiem (1906).

    >>> sand = BoreholeLayer("sand", thickness=20, k=10, head=10, screened=True)
    >>> flow = solve_radial_flow(Borehole("W1", [sand], pumping=800), points=[(100, -7)])
    >>> round(float(flow.forward.days[0])), flow.forward.fates
    (196, ('well',))
    """

    well_head: float
    inflows: FloatArray
    radii: FloatArray
    water_table: FloatArray
    heads: FloatArray
    elevations: FloatArray
    layers: IntArray
    isochrones: tuple[Isochrone, ...]
    zones: tuple[Zone, ...]
    forward: TravelTimes
    backward: TravelTimes
    balance_error: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
