"""Which protection zones to draw, and a zone that has been drawn."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Union

from ..arrays import FloatArray
from ..errors import InputError
from ..language import tr
from ..model.shapes import Shape

_MOST_ZONES = 50  # besides the catchment


@dataclass(frozen=True)
class ZoneRule:
    """A zone as a law defines it: by a travel time in `days`, a least `radius` in metres, or both.

    `days` is 0 for a fixed radius alone, and `math.inf` for the whole catchment. These are the criteria of time of
    travel, distance and flow boundaries of US EPA (1987).

    >>> import math
    >>> england = [ZoneRule("SPZ1", 50, radius=50), ZoneRule("SPZ2", 400, radius=250), ZoneRule("SPZ3", math.inf)]
    >>> ZoneRule("Fence", radius=10)
    ZoneRule(name='Fence', days=0.0, radius=10.0)
    """

    name: str
    days: float = 0.0
    radius: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"A ZoneRule needs a name first, but was given {self.name!r}.")  # english
        for part in ("days", "radius"):
            value = getattr(self, part)
            if not _is_number(value) or not value >= 0 or (part == "radius" and value == math.inf):
                raise InputError(f"The zone '{self.name}' has `{part}` {value!r}. Give a number from 0.")  # english
            object.__setattr__(self, part, float(value))
        if not (self.days or self.radius):
            raise InputError(f"The zone '{self.name}' needs `days` or a `radius` above zero.")  # english


@dataclass(frozen=True)
class ZoneCheck:
    """Of the particles `tried` just outside the zone of `days`, how many `arrived`; and the area `added`, in m²."""

    days: float
    tried: int
    arrived: int
    added: float


@dataclass(frozen=True, eq=False)
class Zone:
    """The protection zone of a `well` by one `rule`, with the zones inside it (US EPA, 1987). `area` is in m².

    `shape` is a valid polygon in map coordinates, in which each outline is followed by its holes. It has no parts
    if the zone is empty.

    >>> zone = Zone("W1", ZoneRule("II", 50), 50.0, Shape.polygon([(0, 0), (10, 0), (10, 10)]))
    >>> zone.name, zone.days, zone.shape.parts[0][:, 0].tolist()
    ('II', 50.0, [0.0, 10.0, 10.0, 0.0])
    """

    well: str
    rule: ZoneRule
    area: float
    shape: Shape

    @property
    def name(self) -> str:
        return self.rule.name

    @property
    def days(self) -> float:
        return self.rule.days


@dataclass(frozen=True)
class FeedingWater:
    """A stream or a lake that feeds a well. `ProtectionZones` describes its fields."""

    term: str
    name: str
    share: float
    highest_share: float


@dataclass(frozen=True, eq=False)
class ProtectedWell:
    """A well of `ProtectionZones`, which describes its fields."""

    name: str
    points: FloatArray
    pathlines: tuple[FloatArray, ...]
    supply: dict[str, float]
    checks: tuple[ZoneCheck, ...] = ()
    fed_by: tuple[FeedingWater, ...] = ()
    pathline_sources: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class ProtectionZones:
    """What `delineate_zones` finds (US EPA, 1987). What was not asked for is empty.

    `zones` has each well's, from the innermost outwards. `surface_zones` are where water that enters at the water
    table reaches the well in time. Each of `wells` has:

    - a `name`, and `points` as rows of (x, y): one, or the centre of each cell of a well drawn as a line or an area;
    - `pathlines` back from the screen, as rows of (x, y, elevation in metres, days);
    - `supply`, in m³/d by where the water entered the aquifer: a term of the budget, "edge" for heads and inflows on
      the model's outline, or "storage or untraced". In a transient model it is that of the last step of pumping;
    - `checks`, one for each travel time in `days`: how many particles were `tried` forward from just outside that
      zone, how many `arrived` in time, and the area in m² that was `added` for them;
    - `fed_by`, always: the streams and lakes that feed it, from the largest. Each has its `term` of the budget, its
      `name`, its `share` of the well's water from 0 to 1, as for `supply`, and the `highest_share` of any step;
    - `pathline_sources`: for each pathline, the name of the stream or the lake at its far end, or "".

    >>> aquifer = Model(Grid(20, 30, 50.0, 50.0), k=20.0, top=0.0, bottom=-20.0, recharge=0.001)
    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -1000)]), head=12.0)
    >>> flow = solve_flow(add_features(aquifer, [lake, Well("W1", Shape.point(810, -490), 200.0)]), path="a.phreatic")
    >>> found = delineate_zones(read_model("a.phreatic"), 50, supply=True)
    >>> round(found.wells[0].supply["recharge"])
    200
    """

    zones: tuple[Zone, ...]
    surface_zones: tuple[Zone, ...]
    wells: tuple[ProtectedWell, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


GivenRules = Union[float, ZoneRule, Iterable[Union[float, ZoneRule]]]
"""Travel times in days, or rules."""


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


CATCHMENT = ZoneRule("catchment", math.inf)


def travel_time_rule(days: float) -> ZoneRule:
    if not _is_number(days) or not days > 0:
        raise InputError(f"A zone is given as {days!r}. Give days above zero, or a ZoneRule.")  # english
    return CATCHMENT if days == math.inf else ZoneRule(f"{days:g} days", days)


def outwards(rules: Iterable[ZoneRule]) -> list[ZoneRule]:
    """In the order of nesting: fixed radii first, and then by days."""
    return sorted(rules, key=lambda rule: (rule.days, rule.radius))


def zone_rules(given: GivenRules) -> list[ZoneRule]:
    """What a caller gave, as rules from the innermost zone outwards."""
    each = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    rules = [one if isinstance(one, ZoneRule) else travel_time_rule(one) for one in each]
    if len(rules) - min(rules.count(CATCHMENT), 1) > _MOST_ZONES:
        raise InputError(
            tr("There are {count} zones for each well; the limit is {limit}.", count=len(rules), limit=_MOST_ZONES)
        )
    return outwards(rules)


def travel_days(rules: Iterable[ZoneRule]) -> list[float]:
    """Each travel time once, from the shortest."""
    return sorted({rule.days for rule in rules if rule.days})
