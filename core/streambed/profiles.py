"""The K of a river's bed and its levels along its line, from tests at sites."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable, Literal, NamedTuple

import numpy as np

from ..arrays import ArrayLike, BoolArray, FloatArray, IntArray, geometric_mean, sum_by
from ..errors import InputError
from ..language import tr
from ..log import Log, Progress
from ..model.features import River
from ..model.limits import MOST_FEATURES
from ..model.shapes import LINE, Shape, chainage, is_one_line
from ..placement.line_levels import tell_of_z, warn_of_broken_lines
from ..ranks import serious
from ..words import quoted
from ._channel import Reach, cut_reach, interpolate_logarithm, nearest_on_lines, segment_means
from ._drainage import DEEP_CUT, LONG, made_to_fall
from ._given import given_number
from ._links import Links, mouths_on_lines, without_gaps

Elevation = Callable[[FloatArray, FloatArray], ArrayLike]
"""From x and y on the map to the land's level in metres, with NaN where it is not known."""
Method = Literal["interpolate", "mean"]

_DAY = 86400.0  # s
_HIGHEST_K = 1.0  # m/s, which not even clean cobbles pass


@dataclass(frozen=True, eq=False)
class BedTest:
    """The conductivity `k` of a stream's bed in m/d, measured at the point `shape`, for `rivers_from_tests`.

    It may come from `standpipe_kv` (Hvorslev, 1951), from `grain_size_k`, or from any other test.

    >>> site = BedTest("S1", Shape.point(20, -27), k=0.4)
    """

    name: str
    shape: Shape
    k: float


@dataclass(frozen=True)
class Settings:
    """The arguments of `rivers_from_tests`, and how messages show values to a user who reads them from layers."""

    method: Method
    spacing: float
    max_distance: float
    water_depth: float | None
    elevation: Elevation | None
    stage_below: float
    map_unit: float
    k_field: str | None = None
    length_unit: float = 1.0  # metres in the user's unit


@dataclass(frozen=True, eq=False)
class Profile:
    """One part of a river's line. `k`, `stage` and `bed` are at the cuts, and `site_k` at the `site_distances`."""

    river: River
    reach: Reach
    k: FloatArray
    stage: FloatArray
    bed: FloatArray
    site_distances: FloatArray
    site_k: FloatArray

    def segments(self, map_unit: float) -> Iterator[River]:
        stage, bed = self.stage.tolist(), self.bed.tolist()
        to_map = np.array([map_unit, map_unit, np.nan])  # The levels take the place of z.
        for at, (vertices, k) in enumerate(zip(self.reach.segments(), segment_means(self.k).tolist())):
            yield dataclasses.replace(
                self.river, shape=Shape(LINE, (vertices / to_map,)), bed_k=k, conductance=None, series=None,
                stage=stage[at], stage_end=stage[at + 1], bed=bed[at], bed_end=bed[at + 1],
            )  # fmt: skip


class _Sites(NamedTuple):
    """The usable sites: their nearest lines, the distances along those, and their K."""

    line: IntArray
    distance: FloatArray
    k: FloatArray


class _Network(NamedTuple):
    """The rivers' parts that have a length, each with the number of its river."""

    rivers: Sequence[River]
    owner: IntArray
    reaches: list[Reach]

    @property
    def names(self) -> list[str]:
        return [self.rivers[number].name for number in self.owner]


def river_profiles(
    rivers: Sequence[River], sites: Sequence[BedTest], settings: Settings, log: Log, progress: Progress
) -> list[Profile]:
    """Of lines that have a width and a bed's thickness, and of points."""
    metres = np.array([settings.map_unit, settings.map_unit, 1.0])
    parts = [(at, part) for at, river in enumerate(rivers) for part in river.shape.parts if chainage(part)[-1] > 0]
    owner, lines = np.array([at for at, _ in parts]), [part * metres for _, part in parts]
    if not 0 < sum(chainage(line)[-1] for line in lines) / settings.spacing <= MOST_FEATURES:
        raise InputError(tr(
            "`rivers` has no length, or would be cut into over {most:,} segments. Raise `spacing`.", most=MOST_FEATURES
        ))  # fmt: skip
    if settings.elevation is not None:
        lines = without_gaps(lines, [rivers[at].name for at in owner], log)
    tests = _locate(sites, lines, settings, log, progress)
    on_line = [np.flatnonzero(tests.line == number) for number in range(len(lines))]
    marks = [tests.distance[own] for own in on_line]
    if settings.elevation is not None:
        marks = [np.append(own, mouths) for own, mouths in zip(marks, mouths_on_lines(lines))]
    reaches = [cut_reach(line, settings.spacing, own) for line, own in zip(lines, marks)]
    network = _Network(rivers, owner, reaches)
    k = _conductivities(network, tests, settings.method, log)
    stages, beds = _levels(network, settings, log)
    return [
        Profile(rivers[owner[at]], reaches[at], k[at], stages[at], beds[at], tests.distance[own], tests.k[own])
        for at, own in enumerate(on_line)
    ]


def warn_of_series(log: Log) -> None:
    log.warn(tr("{layer}: a series cannot follow a line that is cut up, so 'series' is left out.", layer="`rivers`"))


def _locate(
    sites: Sequence[BedTest], lines: list[FloatArray], settings: Settings, log: Log, progress: Progress
) -> _Sites:
    layer, field = "`sites`", settings.k_field or "`BedTest.k`"
    if several := [site.name for site in sites if len(site.shape.parts) > 1]:
        log.warn(
            tr("{layer}: {names} has several points, of which the first is used.", layer=layer, names=quoted(several))
        )
    k = np.array([site.k for site in sites], float)
    points = np.array([site.shape.parts[0][0, :2] for site in sites]) * settings.map_unit
    line, distance = nearest_on_lines(lines, points, settings.max_distance, progress)
    if unmeasured := [sites[at].name for at in np.flatnonzero(~(k > 0)).tolist()]:
        log.warn(tr(
            "{layer}: {names} has no {field} above zero, and is left out.",
            layer=layer, names=quoted(unmeasured), field=field,
        ))  # fmt: skip
    if far := [sites[at].name for at in np.flatnonzero((k > 0) & (line < 0)).tolist()]:
        log.warn(tr(
            "{layer}: {names} is farther than `max_distance` from every line, and is left out.",
            layer=layer, names=quoted(far),
        ))  # fmt: skip
    if not (used := (k > 0) & (line >= 0)).any():
        raise InputError(tr(
            "{layer}: no site with a {field} lies within {distance:g} m of a line. Check the layers' CRS.",
            layer=layer, field=field, distance=settings.max_distance,
        ))  # fmt: skip
    if (highest := k[used].max() / _DAY) > _HIGHEST_K:
        if settings.k_field:
            log.warn(serious(tr(
                "{layer}: {field} reaches {value:g} m/s. If it is in m/d, name the field '{field} (m/d)'.",
                layer=layer, field=field, value=highest,
            )))  # fmt: skip
        else:
            log.warn(serious(tr("`BedTest.k` reaches {value:g} m/s. Check that it is given in m/d.", value=highest)))
    return _Sites(line[used], distance[used], k[used])


def _conductivities(network: _Network, tests: _Sites, method: Method, log: Log) -> list[FloatArray]:
    """K at every cut."""
    if method == "mean":
        means = [geometric_mean(tests.k[network.owner[tests.line] == number]) for number in network.owner]
        values: list[FloatArray] = [np.full(len(reach.cuts), mean) for reach, mean in zip(network.reaches, means)]
    else:
        values = interpolate_logarithm(network.reaches, tests.line, tests.distance, tests.k)
    overall = geometric_mean(tests.k)
    if untested := [name for name, one in zip(network.names, values) if np.isnan(one[0])]:
        log.warn(tr(
            "{names} has no site, and takes the geometric mean of all of them, {mean:.3g} m/s.",
            names=quoted(untested), mean=overall / _DAY,
        ))  # fmt: skip
    return [np.nan_to_num(one, nan=overall) for one in values]


def _levels(network: _Network, settings: Settings, log: Log) -> tuple[list[FloatArray], list[FloatArray]]:
    """The stage and the base of the bed at every cut."""
    beds: list[FloatArray]
    if settings.elevation is not None:
        stages = _stages_from_land(network, settings.elevation, settings, log)
        beds = [np.full(1, np.nan)] * len(stages)
    else:
        stages = _stages_from_lines(network, log)
        beds = _along_lines(network, "bed", [(river.bed, river.bed_end) for river in network.rivers], log)
    for at, (number, stage) in enumerate(zip(network.owner, stages)):
        river = network.rivers[number]
        if np.isnan(stage).any():
            raise InputError(tr(
                "`rivers`: '{name}' has no `River.stage`. Give it, or a Z in the line, or `elevation`.", name=river.name
            ))  # fmt: skip
        if np.isnan(beds[at]).any():
            if settings.water_depth is None or river.bed_thickness is None:
                raise InputError(tr(
                    "Nothing gives the bed's level for '{name}'. Give `water_depth`, or a field 'bed'.", name=river.name
                ))  # fmt: skip
            beds[at] = stage - settings.water_depth - river.bed_thickness
    return stages, beds


def _along_lines(
    network: _Network, field: str, levels: Sequence[tuple[float | None, float | None]], log: Log
) -> list[FloatArray]:
    """At every cut, from each river's level at its start and at its end. NaN where it has none."""
    rivers, owner, reaches = network
    start, end = np.array(levels, float).T
    broken = [river.name for river, last in zip(rivers, end) if not (np.isnan(last) or is_one_line(river.shape))]
    warn_of_broken_lines(log, "`rivers`", field, broken)
    lengths = np.array([reach.cuts[-1] for reach in reaches])
    totals = sum_by(owner, lengths)
    before = np.cumsum(lengths) - lengths - (np.cumsum(totals) - totals)[owner]
    rise = np.nan_to_num(end - start)
    return [
        start[at] + rise[at] * (offset + reach.cuts) / totals[at] for at, reach, offset in zip(owner, reaches, before)
    ]


def _stages_from_lines(network: _Network, log: Log) -> list[FloatArray]:
    given = _along_lines(
        network, "stage", [(given_number(river.stage), river.stage_end) for river in network.rivers], log
    )
    heights = [reach.at(reach.cuts)[:, 2] for reach in network.reaches]
    if from_z := [at for at, one in enumerate(given) if np.isnan(one[0]) and not np.isnan(heights[at][0])]:
        names = network.names
        tell_of_z(
            log, "`rivers`", "stage", [names[at] for at in from_z], np.concatenate([heights[at] for at in from_z])
        )
    return [np.where(np.isnan(one), z, one) for one, z in zip(given, heights)]


def _stages_from_land(network: _Network, elevation: Elevation, settings: Settings, log: Log) -> list[FloatArray]:
    def land(points: FloatArray) -> FloatArray:
        x, y = points.T / settings.map_unit
        found: FloatArray = np.array(np.ma.filled(np.ma.asarray(elevation(x, y), float), np.nan))
        if found.shape != x.shape or np.isinf(found).any():
            raise InputError("`elevation` must return a finite level, or NaN, for each x and y.")  # english
        return found

    reaches, links = network.reaches, Links(network.reaches)
    starts = np.cumsum([len(reach.cuts) for reach in reaches])[:-1]
    levels = np.split(land(links.points), starts)
    for name, reach, level in zip(network.names, reaches, levels):
        if (gaps := np.isnan(level)).all():
            raise InputError(tr("`elevation` has no value along '{name}'. Check its extent and its CRS.", name=name))
        if gaps.any():
            log.warn(
                tr("`elevation` has no value along part of '{name}', which takes its levels from the rest.", name=name)
            )
            level[gaps] = np.interp(reach.cuts[gaps], reach.cuts[~gaps], level[~gaps])
    falling = made_to_fall(links, np.concatenate(levels), land)
    lowered = np.concatenate(levels) - falling
    log.note(tr(
        "Lines that join drain as one network, the way that the land falls. To make the stage fall, {count:,} of "
        "{total:,} levels were lowered, by up to {most:.3g}.",
        count=np.count_nonzero(lowered), total=len(lowered), most=lowered.max() / settings.length_unit,
    ))  # fmt: skip
    _warn_of_deep_cuts(network, np.split(lowered > DEEP_CUT, starts), settings, log)
    return np.split(falling - settings.stage_below, starts)


def _warn_of_deep_cuts(network: _Network, deep: list[BoolArray], settings: Settings, log: Log) -> None:
    lengths = [np.diff(reach.cuts)[one[:-1] & one[1:]].sum() for reach, one in zip(network.reaches, deep)]
    if sum(lengths) > LONG:
        log.warn(tr(
            "The stage was lowered by over {depth:.2g} along {length:,.0f} m of {names}. Check that `elevation` has "
            "no pit upstream, and that the lines cross no divide.",
            depth=DEEP_CUT / settings.length_unit, length=sum(lengths),
            names=quoted(name for name, length in zip(network.names, lengths) if length),
        ))  # fmt: skip
