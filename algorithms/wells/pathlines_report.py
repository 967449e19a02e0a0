"""The report of a pathline run."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...core import Model, SolvedModel, Units
from ...core.arrays import FloatArray, IntArray
from ...core.language import tr
from ...core.model.flow_model import flat_cells
from ...core.model.grid import centres
from ...core.model.shapes import POINT
from ...core.model.units import TIME
from ...core.tracking.release import EndPoints, Release
from ...core.tracking.starts import Starts
from ...core.words import counted
from ..flow.flow_results import in_length_unit, uppermost
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.map_features import mark, mark_boundaries
from ..report.page import Part, write_report
from ..report.site_shapes import SiteShapes, alike
from ..report.vocabulary import shown_name
from ..report.wording import duration, group_unnamed, is_unnamed, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _MOST_NAMED = 60, 3
_PALE = ("#c9dcec", "#e6f0ee", "#faf7e6")


class _Fate(NamedTuple):
    """The particles that end alike."""

    fate: str
    name: str
    is_named: bool
    days: FloatArray


def head_map(
    model: Model, head: FloatArray, wells: Collection[str] | None = None, around: FloatArray | None = None
) -> Axes:
    """A pale map of heads, to draw on."""
    heads = uppermost(in_length_unit(model, head))[0]
    axes = figures.map_axes(model.grid, heads, tr("Head [{unit}]", unit=model.units.length), _PALE, around=around)
    mark_site(axes, model, wells)
    return axes


def mark_site(axes: Axes, model: Model, wells: Collection[str] | None) -> None:
    """With the wells that are named, or all."""
    mark_boundaries(axes, model, without=() if wells is None else ["wells"])
    for boundary in (one for one in model.boundaries if one.kind == "wells" and wells):
        feature, cells = np.unique([boundary.feature, _in_plan(model, flat_cells(model, boundary.cells))], axis=1)
        points = np.where(np.isnan(boundary.points[feature]), centres(model.grid, cells), boundary.points[feature])
        names = np.array(boundary.names)[feature]
        if (chosen := np.isin(names, list(wells or ()))).any():
            labels = ["" if is_unnamed(name) else name for name in names[chosen].tolist()]
            mark(axes, SiteShapes("wells", alike(POINT, points[chosen, None]), labels))


def _in_plan(model: Model, cells: IntArray) -> IntArray:
    return cells % (model.grid.rows * model.grid.columns)


def _wells_concerned(model: Model, starts: Starts, ends: EndPoints) -> set[str] | None:
    """Those that particles end in, or start at or beside. None if there are no particles."""
    if not len(ends.fates):
        return None
    found, columns = set(ends.boundaries[ends.fates == "wells"]), model.grid.columns
    around = [down * columns + along for down in (-1, 0, 1) for along in (-1, 0, 1)]
    near = np.unique(_in_plan(model, starts.cells[starts.cells >= 0]))[:, None] + around
    for wells in (one for one in model.boundaries if one.kind == "wells"):
        beside = np.isin(_in_plan(model, flat_cells(model, wells.cells)), near)
        found.update(wells.names[at] for at in wells.feature[beside].tolist())
    return found


def write_pathlines_report(
    run: Run, solved: SolvedModel, release: Release, starts: Starts, paths: list[FloatArray], ends: EndPoints
) -> None:
    fates, units, groups = ends.fates, solved.model.units, _by_fate(ends)
    axes = head_map(solved.model, solved.flow.head, _wells_concerned(solved.model, starts, ends))
    figures.add_lines(axes, paths, colors=styles.PATH, linewidths=0.6)
    axes.plot(*np.array([path[0] for path in paths]).reshape(-1, 2).T, ".", color="black", markersize=3)
    text = tr("{drawn:,} of {count:,} are drawn, each from its dot.", drawn=len(paths), count=len(fates))
    if len(fates) and any(one.kind == "wells" for one in solved.model.boundaries):
        text += " " + tr("Only the wells that particles end in, or start beside, are shown.")
    parts = [Part(tr("Pathlines"), text, [figures.as_png(axes)])]
    if len(fates):
        parts.append(_fates_part(groups, units))
    directions = {"forward": tr("forward"), "backward": tr("backward")}
    summary = {
        tr("Direction"): directions[release.direction],
        tr("Particles"): tr("{count:,}", count=len(fates)),
        tr("Retardation"): f"{release.retardation:g}",
    }
    write_report(
        run,
        tr("Pathlines"),
        summary,
        parts,
        [tr("Particles move with the mean pore velocity, without dispersion.")],
        answer=list(_answer(groups, release, units)),
    )


def _by_fate(ends: EndPoints) -> list[_Fate]:
    """The most particles first."""
    groups = group_unnamed(ends.fates.tolist(), ends.boundaries.tolist())
    of_particle, found = np.array(groups.of_feature, int), []
    for number, (fate, name) in enumerate(zip(groups.terms, groups.names)):
        own = np.flatnonzero(of_particle == number)
        first = ends.boundaries[own[0]]
        found.append(_Fate(fate, name if first else "", not is_unnamed(first), ends.times[own]))
    return sorted(found, key=lambda one: -len(one.days))


def _answer(groups: list[_Fate], release: Release, units: Units) -> Iterator[str]:
    particles = counted(count := sum(len(one.days) for one in groups), "particle")
    if not count:
        yield tr("No particles were started from features. The travel times of the cells are in TRAVEL_TIME.")
        return
    if forward := release.direction == "forward":
        yield tr("The water was followed forward, to where it goes, with {particles}.", particles=particles)
    else:
        yield tr("The water was followed backward, to where it comes from, with {particles}.", particles=particles)
    unfinished = {
        "max_time": tr("Still under way at the time limit"),
        "model_end": tr("Still under way at the end of the model's run"),
        "stagnant": tr("In standing water"),
        "outside": tr("Started outside the model"),
        "dry": tr("In dry ground"),
    }
    if not (arrived := [one for one in groups if one.fate not in unfinished]):
        yield tr("None reaches a boundary.")
    # That a few reach a well matters more than where the many go.
    told = sorted(arrived, key=lambda one: one.fate != "wells")[:_MOST_NAMED]
    for one in told:
        first, median = (duration(float(pick(one.days)), units) for pick in (np.min, np.median))
        place = f"'{one.name}' ({shown_name(one.fate)})" if one.is_named else shown_name(one.fate)
        time = (
            tr("at least {first}, with a median of {median}", first=first, median=median) if first != median else first
        )
        share = percent(len(one.days) / count)
        if forward:
            yield tr("{share} go to {place}, and take {time}.", share=share, place=place, time=time)
        else:
            yield tr("{share} come from {place}, and take {time}.", share=share, place=place, time=time)
    if others := sum(len(one.days) for one in arrived) - sum(len(one.days) for one in told):
        yield tr("At other boundaries: {share}.", share=percent(others / count))
    for one in groups:
        if one.fate in unfinished:
            yield f"{unfinished[one.fate]}: {percent(len(one.days) / count)}."


def _fates_part(groups: list[_Fate], units: Units) -> Part:
    unit, factor = units.time, TIME.factor(units)
    rows = [
        (shown_name(one.fate), one.name, len(one.days), *np.percentile(np.nan_to_num(one.days) / factor, [0, 50, 100]))
        for one in groups[:_MOST_ROWS]
    ]
    times = np.nan_to_num(np.concatenate([one.days for one in groups])) / factor
    headings = [
        tr("Fate"),
        tr("Boundary"),
        tr("Particles"),
        tr("Least [{unit}]", unit=unit),
        tr("Median [{unit}]", unit=unit),
        tr("Most [{unit}]", unit=unit),
    ]
    plot = figures.line_plot(
        np.sort(times),
        {"": np.linspace(0, 100, len(times) + 1)[1:]},
        tr("Travel time [{unit}]", unit=unit),
        tr("Particles stopped [%]"),
    )
    return Part(tr("Fates and travel times"), "", [figures.as_png(plot)], headings, rows)
