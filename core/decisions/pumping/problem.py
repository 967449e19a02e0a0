"""What is asked of the best rates, and what is found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ...arrays import FloatArray
from ...language import tr
from ...model.features import Well
from ...model.flow_model import Model
from ...model.observations import ObservationPoint
from ...model.results import Flow
from ...model.units import FLOW, LENGTH, PUMPING, Quantity, Units

Goal = Literal["most", "least"]
Against = Literal["no_pumping", "model"]
Start = Literal["kept", "steady"]
Limited = Literal["head", "drawdown", "flow", "depletion", "stage", "level"]

QUANTITIES: dict[str, Quantity] = {
    "head": LENGTH, "drawdown": LENGTH, "flow": FLOW, "depletion": FLOW, "stage": LENGTH, "level": LENGTH,
    "wet_screen": LENGTH, "pumping": PUMPING,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class ChosenWell:
    """A well whose rate `optimise_pumping` may set, from `min_pumping` to `max_pumping` in m³/d.

    `well` is the name of one of the model's wells, or a new `Well`, whose own `pumping` is not used. A negative rate
    injects. A well that follows a series or stress periods keeps their pattern, and its rate is that at their peak.

    >>> old, new = ChosenWell("W1", max_pumping=900), ChosenWell(Well("W2", Shape.point(300, -80)))
    """

    well: str | Well
    min_pumping: float = 0.0
    max_pumping: float | None = None


@dataclass(frozen=True, eq=False)
class Limit:
    """Keeps a `quantity` from going under `low` or over `high`, in metres or m³/d.

    - The "head" and the "drawdown" are read `at` an `ObservationPoint`, and so is the "flow" in the nearest stream.
    - The "depletion" is what a river, stream, lake, drain or general head loses to the pumping. `at` is its name, or
      several names, whose depletions are added.
    - The "stage" is that of the lake named `at`, and the "level" that in a well with a radius.

    In a transient model it holds at the end of every step, or only `from_time` and `to_time`, in days.

    >>> pit = Limit(ObservationPoint("Pit", Shape.point(420, -310)), "head", high=4.0, from_time=30)
    >>> brook = Limit("Brook", "depletion", high=250)
    """

    at: ObservationPoint | str | Sequence[str]
    quantity: Limited
    low: float | None = None
    high: float | None = None
    from_time: float | None = None
    to_time: float | None = None


@dataclass(frozen=True)
class Options:
    """As `optimise_pumping` describes them."""

    goal: Goal = "most"
    against: Against = "no_pumping"
    start: Start = "kept"
    tolerance: float = 0.001


@dataclass(frozen=True)
class Rate:
    """In m³/d. `pumping` is at the peak of a well's pattern, as is what it pumped `before`; `mean` is over the run."""

    name: str
    pumping: float
    mean: float
    before: float
    x: float
    y: float


@dataclass(frozen=True, eq=False)
class LimitResult:
    """One side of a limit, at the `time` when it is nearest to being broken. `values` has it at all its `times`.

    `price` is how much the total would improve, in m³/d, for each metre or m³/d by which the limit were eased.
    """

    name: str
    quantity: str
    side: Literal["min", "max"]
    limit: float
    value: float
    slack: float
    tolerance: float
    binds: bool
    price: float
    time: float
    point: tuple[float, float]  # NaN if it has no one place
    times: FloatArray
    values: FloatArray


@dataclass(frozen=True, eq=False)
class Optimum:
    """`model` has the `rates`, and `flow` is its run. `total` is their mean sum in m³/d.

    `drawdown` is in metres at the end. Unless the model `is_linear` between no pumping and the rates, they are a
    local optimum. `runs` counts those of the search.
    """

    rates: tuple[Rate, ...]
    total: float
    limits: tuple[LimitResult, ...]
    model: Model
    flow: Flow
    drawdown: FloatArray
    is_linear: bool
    runs: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def rounded(value: float, quantity: Quantity, units: Units, digits: int = 4) -> str:
    """In the user's units."""
    number = value / quantity.factor(units)
    shown = tr("{number:,.0f}", number=number) if abs(number) >= 10 ** (digits - 1) else f"{number + 0:.{digits}g}"
    return f"{shown} {quantity.symbol(units)}"


def subject(quantity: str, name: str) -> str:
    phrases = {
        "head": tr("the head at '{name}'", name=name),
        "drawdown": tr("the drawdown at '{name}'", name=name),
        "flow": tr("the streamflow at '{name}'", name=name),
        "depletion": tr("the depletion of '{name}'", name=name),
        "stage": tr("the stage of '{name}'", name=name),
        "level": tr("the level in '{name}'", name=name),
        "wet_screen": tr("the water above the intake of '{name}'", name=name),
        "pumping": tr("the rate of '{name}'", name=name),
    }
    return phrases[quantity]


def describe(limit: LimitResult, units: Units) -> str:
    what, value = subject(limit.quantity, limit.name), rounded(limit.limit, QUANTITIES[limit.quantity], units, 6)
    if limit.quantity == "wet_screen":
        return tr("'{name}' must not run dry", name=limit.name)
    if limit.side == "min":
        return tr("{what} must be at least {value}", what=what, value=value)
    return tr("{what} must be at most {value}", what=what, value=value)
