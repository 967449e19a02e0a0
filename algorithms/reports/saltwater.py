"""The report of a saltwater run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core._arrays import Array
from ...core._density.interface import interface_elevation
from ...core._geometry import geometry_of
from ...core._section import cut_section
from ...core._transport.solute import Solute
from ...core._units import LENGTH
from ..layers import styles
from ..layers.transport_results import Results
from . import figures
from .flow import budget_part
from .page import Part, write_report
from .transport import parts_of, summary_of

if TYPE_CHECKING:
    from ..run import Run

_ARROWS = 12, 28


def write_saltwater_report(run: Run, results: Results, solute: Solute, conc_salt: float, toe: list[Array]) -> None:
    model, found, summary = results.model, results.found, summary_of(results, solute)
    grid, unit, parts = model.grid, LENGTH.factor(results.model.units), []
    east, north, up = found["velocity"]
    text = (
        "Lines are isochlors at 10, 50 and 90 % of the salt's concentration. Arrows show the direction of flow alone."
    )
    if grid.section:
        summary["Toe"] = ", ".join(f"x {line[0, 0]:.6g}" for line in toe[:5]) or "None"
        conc, along, up = (values[:, 0] for values in (found["conc"], east, up))
    else:
        level = interface_elevation(geometry_of(model), found["conc"], conc_salt / 2) / unit
        axes = figures.map_axes(grid, level, f"Elevation of the interface [{model.units.length}]", styles.HEADS)
        for line in toe:
            axes.plot(*line.T, color=figures.OUTFLOW)
        # The section runs through the middle, in the direction in which the salt varies more.
        mean = np.nan_to_num(found["conc"]).mean(axis=0)
        eastwards = mean.mean(axis=0).std() >= mean.mean(axis=1).std()
        x, y = grid.x[grid.columns // 2], grid.y[grid.rows // 2]
        line = np.array([(grid.west, y), (grid.east, y)] if eastwards else [(x, grid.south), (x, grid.north)])
        axes.plot(*line.T, color=styles.INK, linestyle="dashed")
        parts.append(
            Part(
                "Interface",
                "Blank where there is none. Red is the toe, and the dashes the section.",
                [figures.as_png(axes)],
            )
        )
        if (
            not geometry_of(model)
            .active[(slice(None), grid.rows // 2) if eastwards else (..., grid.columns // 2)]
            .any()
        ):
            return write_report(run, results.subject.title, summary, [*parts, *parts_of(results, solute)])
        cut = cut_section(model, line)
        grid, (conc, along, up) = cut.grid, map(cut.take, (found["conc"], east if eastwards else north, up))
    axes = figures.map_axes(
        grid, conc, "Concentration", styles.DRAWDOWN, (0, max(conc_salt, np.nanmax(conc))), contoured=False
    )
    levels = [share * conc_salt for share in (0.1, 0.5, 0.9) if np.nanmin(conc) < share * conc_salt < np.nanmax(conc)]
    if levels and min(conc.shape) > 1:
        axes.contour(grid.x, grid.y, np.ma.masked_invalid(conc), levels, colors=styles.INK, linewidths=0.8)
    rows, columns = (slice(size // count // 2, None, max(size // count, 1)) for size, count in zip(conc.shape, _ARROWS))
    # The arrows are stretched as the section is.
    u, v = along[rows, columns] / (grid.east - grid.west) * 2, up[rows, columns] / (grid.north - grid.south)
    size = np.hypot(u, v) + 1e-300
    axes.quiver(
        grid.x[columns], grid.y[rows], u / size, v / size, color="#33506e", scale=45, width=0.002, pivot="middle"
    )
    axes.set(xlabel="Distance", ylabel=f"Elevation [{model.units.length}]")
    parts += [
        Part("Section", text, [figures.as_png(axes)]),
        *parts_of(results, solute),
        budget_part(model, found["flow"].budget),
    ]
    assumptions = ["Density is linear in concentration. Viscosity is constant, and volumes of water are conserved."]
    return write_report(run, results.subject.title, summary, parts, assumptions)
