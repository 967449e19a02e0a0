"""The report of a pathline run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection

from ...core import Model, SolvedModel
from ...core._arrays import Array
from ..layers import styles
from ..layers.flow_results import in_length_unit, uppermost
from . import figures
from .flow import mark_boundaries
from .page import Part, write_report

if TYPE_CHECKING:
    from ..run import Run

_MOST_ROWS = 60
_PALE = ("#c9dcec", "#e6f0ee", "#faf7e6")


def head_map(model: Model, head: Array) -> Any:
    """A pale map of heads, to draw on."""
    heads = uppermost(in_length_unit(model, head))[0]
    axes = figures.map_axes(model.grid, heads, f"Head [{model.units.length}]", _PALE)
    mark_boundaries(axes, model)
    return axes


def write_pathlines_report(
    run: Run, solved: SolvedModel, paths: list[Array], fates: Array, names: Array, times: Array
) -> None:
    unit, axes = solved.model.units.time, head_map(solved.model, solved.flow.head)
    axes.add_collection(LineCollection(paths, colors=styles.PATH, linewidths=0.6))
    axes.plot(*np.array([path[0] for path in paths]).reshape(-1, 2).T, ".", color="black", markersize=3)
    parts = [
        Part("Pathlines", f"{len(paths):,} of {len(fates):,} are drawn, each from its dot.", [figures.as_png(axes)])
    ]
    if len(fates):
        ends, group = np.unique([f"{fate}\t{name}" for fate, name in zip(fates, names)], return_inverse=True)
        largest = np.argsort(-np.bincount(group))[:_MOST_ROWS]
        rows = [
            (*ends[one].split("\t", 1), int(np.sum(group == one)), *np.percentile(times[group == one], [0, 50, 100]))
            for one in largest
        ]
        headings = ["Fate", "Boundary", "Particles", *(f"{which} [{unit}]" for which in ("Least", "Median", "Most"))]
        plot = figures.line_plot(
            np.sort(times),
            {"": np.linspace(0, 100, len(times) + 1)[1:]},
            f"Travel time [{unit}]",
            "Particles stopped [%]",
        )
        parts.append(Part("Fates and travel times", "", [figures.as_png(plot)], headings, rows))
    summary = {
        "Direction": run.choice("DIRECTION"),
        "Particles": f"{len(fates):,}",
        "Retardation": f"{run.number('RETARDATION'):g}",
    }
    write_report(run, "Pathlines", summary, parts, ["Particles move with the mean pore velocity, without dispersion."])
