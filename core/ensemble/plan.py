"""What an ensemble varies, and what it asks of each realisation."""

from __future__ import annotations

from dataclasses import dataclass

from ..model.calibrated import Group, Posterior
from ..model.flow_model import Model
from ..transport.problem import TransportProblem

DISTRIBUTIONS = ("loguniform", "uniform", "lognormal")


@dataclass(frozen=True)
class Range:
    """Factors on a group, from `low` to `high`. A lognormal one lies between them 95 times in 100."""

    group: Group
    low: float
    high: float
    distribution: str = "loguniform"


@dataclass(frozen=True, eq=False)
class Plan:
    """`k_spread` is the standard deviation of a random field of ln K, correlated over `length` map units.

    Zones are drawn for each of `days`, for the named `wells` or else all. A `solute` is held against `threshold`.
    """

    model: Model
    seed: int
    ranges: tuple[Range, ...] = ()
    posterior: Posterior | None = None
    k_spread: float = 0.0
    length: float = 0.0
    days: tuple[float, ...] = ()
    wells: tuple[str, ...] = ()
    solute: TransportProblem | None = None
    threshold: float = 0.0
