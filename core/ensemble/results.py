"""What an ensemble finds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import FloatArray
from ..model.grid import Grid
from ..zones.zone import Zone

PERCENTS = (5, 50, 95)
"""The probabilities whose outlines are drawn."""


@dataclass(frozen=True, eq=False)
class ProbableZone(Zone):
    """The places that lie in a zone in at least `percent` per cent of the realisations."""

    percent: int


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The statistics of the realisations that `succeeded`. `run_ensemble` describes the fields."""

    head_mean: FloatArray
    head_spread: FloatArray
    zones: tuple[ProbableZone, ...]
    zone_probability: FloatArray | None
    zone_grid: Grid | None
    exceedance: FloatArray | None
    ever_exceeded: FloatArray | None
    succeeded: int
    failed: int
    large_enough: bool
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Failure(NamedTuple):
    number: int  # of the realisation, from 1
    cause: str


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The statistics of the first so many realisations.

    Areas are in m², with a row for each of `PERCENTS`: the area, and its lower and upper 95 % limit.
    """

    realisations: int
    mean_head_spread: float
    zone_areas: FloatArray  # (well, rule, percent, 3)
    plume_areas: FloatArray | None


@dataclass(frozen=True, eq=False)
class EnsembleRecord:
    """An ensemble, with what a report adds to it."""

    ensemble: Ensemble
    verdict: str  # on its size
    history: tuple[Checkpoint, ...]  # the last is of the whole ensemble
    first_failures: tuple[Failure, ...]
    base_areas: tuple[float, ...]  # m², of each well's zones in the model as it stands
