"""The units that users may choose, as factors to metres and days."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ..errors import InputError
from ..language import tr

_FOOT, _YEAR, _US_GALLON = 0.3048, 365.25, 0.003785411784

LENGTHS = {"m": 1.0, "ft": _FOOT, "cm": 0.01}
TIMES = {"days": 1.0, "seconds": 1 / 86400, "hours": 1 / 24, "years": _YEAR, "minutes": 1 / 1440}
TIME_SYMBOLS = {"days": "d", "seconds": "s", "hours": "h", "years": "year", "minutes": "min"}
CONDUCTIVITIES = {"m/s": 86400.0, "m/d": 1.0, "cm/s": 864.0, "ft/d": _FOOT}
RATES = {"m3/d": 1.0, "m3/h": 24.0, "m3/s": 86400.0, "L/s": 86.4, "gpm": _US_GALLON * 1440}
RECHARGES = {"mm/year": 0.001 / _YEAR, "mm/d": 0.001, "in/year": 0.0254 / _YEAR}


@dataclass(frozen=True)
class Units:
    """The units in which messages and exports show values. What you give and get is always in metres and days.

    - `length` is "m", "ft" or "cm", and `time` is "days", "seconds", "minutes", "hours" or "years".
    - `k` is "m/s", "m/d", "cm/s" or "ft/d".
    - `rate`, of wells, is "m3/d", "m3/h", "m3/s", "L/s" or "gpm".
    - `recharge`, which serves evapotranspiration too, is "mm/year", "mm/d" or "in/year".

    The last three may be "model", and then follow `length` and `time`. A year has 365.25 days. The foot is the
    international one and the gallon the US one, as in Thompson and Taylor (2008).

    >>> Units(length="ft", rate="gpm").k
    'model'
    """

    length: str = "m"
    time: str = "days"
    k: str = "model"
    rate: str = "model"
    recharge: str = "model"

    def __post_init__(self) -> None:
        for chosen, known in (
            (self.length, [*LENGTHS]),
            (self.time, [*TIMES]),
            (self.k, ["model", *CONDUCTIVITIES]),
            (self.rate, ["model", *RATES]),
            (self.recharge, ["model", *RECHARGES]),
        ):
            if chosen not in known:
                raise InputError(
                    tr("'{unit}' is not a known unit. Choose one of: {options}.", unit=chosen, options=", ".join(known))
                )


@dataclass(frozen=True)
class Quantity:
    """A kind of value: its powers of length and time, and which of the `Units`, if any, overrides them."""

    length: int = 0
    time: int = 0
    choice: Literal["", "k", "rate", "recharge"] = ""
    fixed: tuple[str, float] | None = None  # a symbol and its factor, for a value that is always in one unit

    def _chosen(self, units: Units) -> str:
        return str(getattr(units, self.choice)) if self.choice else "model"

    def factor(self, units: Units) -> float:
        """Multiplies a value in the user's units into metres and days."""
        if self.fixed:
            return self.fixed[1]
        if (chosen := self._chosen(units)) != "model":
            return {**CONDUCTIVITIES, **RATES, **RECHARGES}[chosen]
        return float(LENGTHS[units.length] ** self.length * TIMES[units.time] ** self.time)

    def symbol(self, units: Units) -> str:
        if self.fixed:
            return self.fixed[0]
        if (chosen := self._chosen(units)) != "model":
            return chosen.replace("m3", "m³")
        powers = (units.length, self.length), (TIME_SYMBOLS[units.time], self.time)
        above = "".join(name + " ²³"[power - 1].strip() for name, power in powers if power > 0)
        below = "".join(name for name, power in powers if power < 0)
        return f"{above or '1'}/{below}" if below else above

    def show(self, value: float, units: Units) -> str:
        """A value in metres and days, written in the user's units."""
        return f"{value / self.factor(units):.6g} {self.symbol(units)}".strip()


RATIO = Quantity()
LENGTH = Quantity(1)
AREA = Quantity(2)
TIME = Quantity(0, 1)
PER_LENGTH = Quantity(-1)
PER_TIME = Quantity(0, -1)
SPEED = Quantity(1, -1)
FLOW = Quantity(3, -1)
CONDUCTIVITY = Quantity(1, -1, "k")
PUMPING = Quantity(3, -1, "rate")
RECHARGE = Quantity(1, -1, "recharge")

PROPERTY_QUANTITIES = {
    "top": LENGTH,
    "bottom": LENGTH,
    "k": CONDUCTIVITY,
    "kv": CONDUCTIVITY,
    "anisotropy": RATIO,
    "anisotropy_angle": RATIO,
    "porosity": RATIO,
    "ss": PER_LENGTH,
    "sy": RATIO,
    "recharge": RECHARGE,
    "et_rate": RECHARGE,
    "et_depth": LENGTH,
    "et_surface": LENGTH,
    "initial_head": LENGTH,
}
