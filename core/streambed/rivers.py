"""From tests of a stream's bed to the rivers of a model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import get_args

from ..errors import InputError
from ..log import Messages, Progress, no_progress
from ..model.features import River
from ..model.rules import FINITE, NOT_NEGATIVE, POSITIVE
from ..model.shapes import LINE, POINT, Shape
from ._given import checked, one_number
from .profiles import BedTest, Elevation, Method, Settings, river_profiles, warn_of_series


@dataclass(frozen=True, eq=False)
class RiverSegments:
    features: tuple[River, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def rivers_from_tests(
    rivers: Iterable[River], sites: Iterable[BedTest], *, method: Method = "interpolate",
    water_depth: float | None = None, elevation: Elevation | None = None, stage_below: float = 0.0,
    spacing: float = 50.0, max_distance: float = 100.0, map_unit: float = 1.0, progress: Progress | None = None,
) -> RiverSegments:  # fmt: skip
    """Cuts rivers into segments, each with the `bed_k` that the tests along it give. Lengths are in metres.

    The `rivers` are lines with a `width` and a `bed_thickness`. They are cut at the sites, and at least every
    `spacing`. Each site counts for the nearest line within `max_distance`. The `method` is to "interpolate" the
    logarithm of K along the channel and through confluences, or each river's geometric "mean". `map_unit` is the
    metres in a unit of the map.

    The stage is the river's own, or its z. Or else `elevation` is a function from arrays of x and y to the land's
    level: the stage is then `stage_below` that, lowered wherever it would rise downstream, and the rivers' own levels
    are not used. A `bed` that is not known lies `water_depth` and its thickness below the stage.

    The result has the `features` for `add_features`, `notes` and `warnings`. Raises `InputError`. A segment's
    conductance is `bed_k` times its width and length over the bed's thickness (McDonald and Harbaugh, 1988).

    >>> brook = River("Brook", Shape.line([(0, 0), (100, 0)]), stage=9, stage_end=8, width=2, bed_thickness=0.5)
    >>> sites = [BedTest("A", Shape.point(25, 3), k=0.1), BedTest("B", Shape.point(75, -2), k=1.0)]
    >>> segments = rivers_from_tests([brook], sites, water_depth=1).features
    >>> [(round(one.bed_k, 2), one.stage, one.bed) for one in segments]
    [(0.1, 9.0, 7.5), (0.39, 8.75, 7.25), (1.0, 8.25, 6.75)]
    """
    lines: list[River] = [rivers] if isinstance(rivers, River) else list(rivers)
    tests: list[BedTest] = [sites] if isinstance(sites, BedTest) else list(sites)
    log = Messages()
    _check_rivers(lines, log)
    _check_sites(tests)
    if method not in get_args(Method):
        raise InputError(f"`method` is {method!r}. Choose 'interpolate' or 'mean'.")  # english
    if not (elevation is None or callable(elevation)):
        raise InputError("`elevation` must be a function from arrays of x and y to levels.")  # english
    settings = Settings(
        method=method,
        spacing=checked("spacing", spacing, POSITIVE),
        max_distance=checked("max_distance", max_distance, POSITIVE),
        water_depth=None if water_depth is None else checked("water_depth", water_depth, NOT_NEGATIVE),
        elevation=elevation,
        stage_below=checked("stage_below", stage_below, FINITE),
        map_unit=checked("map_unit", map_unit, POSITIVE),
    )
    profiles = river_profiles(lines, tests, settings, log, progress or no_progress)
    features = tuple(segment for profile in profiles for segment in profile.segments(settings.map_unit))
    return RiverSegments(features, tuple(log.notes), tuple(log.warnings))


def _check_rivers(rivers: list[River], log: Messages) -> None:
    if not rivers or not all(isinstance(river, River) for river in rivers):
        raise InputError("`rivers` must be one or more River features.")  # english
    for river in rivers:
        if not isinstance(river.shape, Shape) or river.shape.dimension != LINE:
            raise InputError(f"'{river.name}' needs a line as its shape, as from Shape.line.")  # english
        for name in ("width", "bed_thickness"):
            checked(f"River.{name}", getattr(river, name), POSITIVE, f"'{river.name}': ")
        for name in ("stage", "stage_end", "bed", "bed_end"):
            if (level := getattr(river, name)) is not None:
                checked(f"River.{name}", level, FINITE, f"'{river.name}': ")
        if river.conductance is not None or river.bed_k is not None:
            log.note(f"'{river.name}': the tests replace its own `River.conductance` or `River.bed_k`.")  # english
        if river.series is not None:
            warn_of_series(log)


def _check_sites(sites: list[BedTest]) -> None:
    if not sites or not all(isinstance(site, BedTest) for site in sites):
        raise InputError("`sites` must be one or more BedTests.")  # english
    for site in sites:
        if not isinstance(site.shape, Shape) or site.shape.dimension != POINT:
            raise InputError(f"'{site.name}' needs a point as its shape, as from Shape.point.")  # english
        one_number("BedTest.k", site.k, f"'{site.name}': ")
