"""The report of a pathline run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core import Model, SolvedModel
from ...core.arrays import AnyArray, FloatArray
from ...core.language import tr
from ...core.model.units import TIME
from ...core.tracking.release import EndPoints, Release
from ..flow.flow_results import in_length_unit, uppermost
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.map_features import mark_boundaries
from ..report.page import Part, write_report
from ..report.vocabulary import shown_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 60
_PALE = ("#c9dcec", "#e6f0ee", "#faf7e6")


def head_map(model: Model, head: FloatArray) -> Axes:
    """A pale map of heads, to draw on."""
    heads = uppermost(in_length_unit(model, head))[0]
    axes = figures.map_axes(model.grid, heads, tr("Head [{unit}]", unit=model.units.length), _PALE)
    mark_boundaries(axes, model)
    return axes


def write_pathlines_report(
    run: Run, solved: SolvedModel, release: Release, paths: list[FloatArray], ends: EndPoints
) -> None:
    fates, times = ends.fates, np.nan_to_num(ends.times) / TIME.factor(solved.model.units)
    unit, axes = solved.model.units.time, head_map(solved.model, solved.flow.head)
    figures.add_lines(axes, paths, colors=styles.PATH, linewidths=0.6)
    axes.plot(*np.array([path[0] for path in paths]).reshape(-1, 2).T, ".", color="black", markersize=3)
    text = tr("{drawn:,} of {count:,} are drawn, each from its dot.", drawn=len(paths), count=len(fates))
    parts = [Part(tr("Pathlines"), text, [figures.as_png(axes)])]
    if len(fates):
        parts.append(_fates_part(fates, ends.boundaries, times, unit))
    directions = {"forward": tr("forward"), "backward": tr("backward")}
    summary = {
        tr("Direction"): directions[release.direction],
        tr("Particles"): tr("{count:,}", count=len(fates)),
        tr("Retardation"): f"{release.retardation:g}",
    }
    write_report(
        run, tr("Pathlines"), summary, parts, [tr("Particles move with the mean pore velocity, without dispersion.")]
    )


def _fates_part(fates: AnyArray, names: AnyArray, times: FloatArray, unit: str) -> Part:
    ends, group = np.unique([f"{fate}\t{name}" for fate, name in zip(fates, names)], return_inverse=True)
    rows = []
    for one in np.argsort(-np.bincount(group))[:_MOST_ROWS]:
        fate, name = ends[one].split("\t", 1)
        own = times[group == one]
        rows.append((shown_name(fate), name, len(own), *np.percentile(own, [0, 50, 100])))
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
