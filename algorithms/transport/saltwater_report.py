"""The report of a saltwater run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core import Budget, Grid, Model
from ...core.arrays import FloatArray, IntArray
from ...core.density.interface import at_base, interface_elevation
from ...core.density.salt import CoupledSolution
from ...core.language import tr
from ...core.model.geometry import geometry_of
from ...core.model.grid import heights, map_metres, turned, widths
from ...core.model.units import AREA, LENGTH
from ...core.placement.section import cut_section
from ..flow.budget_report import run_budget_part, steady_budget_part
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.map_features import mark_boundaries
from ..report.page import Part, write_report
from ..report.wording import amount, percent, rounded, title_of
from .transport_answer import curves_of, strongest, when
from .transport_report import parts_of, summary_of
from .transport_results import Results

_ARROWS = 12, 28


def write_saltwater_report(
    run: Run, results: Results, coupled: CoupledSolution, conc_salt: float, toe: list[FloatArray]
) -> None:
    model, salt = results.model, coupled.salt.conc
    summary = summary_of(results)
    east, north, up = coupled.velocity
    if model.grid.section:
        summary[tr("Toe")] = ", ".join(f"x {line[0, 0]:.6g}" for line in toe[:5]) or tr("None")
        parts = [_section_part(model, model.grid, salt[:, 0], east[:, 0], up[:, 0], conc_salt)]
    else:
        line, crosses = _middle_line(model, salt)
        parts = [_interface_part(model, salt, conc_salt, toe, line)]
        if crosses:
            cut = cut_section(model, line)
            eastward, northward = (line[1] - line[0]) / np.linalg.norm(line[1] - line[0])
            conc, along, up = map(cut.take, (salt, eastward * east + northward * north, up))
            parts.append(_section_part(model, cut.grid, conc, along, up, conc_salt))
    parts += [*parts_of(results), _water_part(results, coupled.flow.budget)]
    assumptions = [tr("Density is linear in concentration. Viscosity is constant, and volumes of water are conserved.")]
    write_report(run, results.subject.title, summary, parts, assumptions, answer=list(_answer(results, conc_salt, toe)))


def _answer(results: Results, conc_salt: float, toe: list[FloatArray]) -> Iterator[str]:
    model, grid, base = results.model, results.model.grid, at_base(results.solution.conc)
    yield when(results)
    if not (salty := base >= conc_salt / 2).any():
        yield tr("At the end, the water at the aquifer's base is nowhere half saltwater or more.")
    elif salty.sum() == np.isfinite(base).sum():
        yield tr("At the end, the water at the aquifer's base is everywhere half saltwater or more.")
    elif grid.section:
        length = amount(float(salty[0] @ widths(grid)) * grid.map_unit, LENGTH, model.units)
        yield tr(
            "At the end, water that is half saltwater or more lies on {length} of the aquifer's base.", length=length
        )
        if toe:
            places = ", ".join(
                f"x = {line[0, 0]:.6g}" if abs(line[0, 0]) > 1e4 else f"x = {line[0, 0]:.4g}" for line in toe[:5]
            )
            yield tr("Its toe is at {places}.", places=places)
    else:
        part, whole = (
            heights(grid) @ cells @ widths(grid) * map_metres(grid).prod() for cells in (salty, np.isfinite(base))
        )
        yield tr(
            "At the end, water that is half saltwater or more lies on {area} of the aquifer's base, which is {share} "
            "of it.", area=amount(part, AREA, model.units), share=percent(part / whole),
        )  # fmt: skip
    if wells := curves_of(results, "well"):
        curve, at = strongest(wells)
        if (peak := float(curve.values[at])) < 1e-4 * conc_salt:
            yield tr("No well pumps as much as 0.01 % saltwater.")
        else:
            yield tr(
                "The saltiest well is {name}, with a concentration of up to {peak}, or {share} % saltwater.",
                name=title_of(curve.name), peak=rounded(peak), share=rounded(100 * peak / conc_salt, 2),
            )  # fmt: skip


def _water_part(results: Results, budget: Budget) -> Part:
    if not results.problem.duration:
        return steady_budget_part(results.model, budget)
    remark = tr("They are summed from the rates at {count:,} times, and so are approximate.", count=len(budget.times))
    return run_budget_part(results.model, budget, remark)


def _middle_line(model: Model, conc: FloatArray) -> tuple[FloatArray, bool]:
    """Along the middle row or column, whichever way the salt varies more; and whether that meets any cell."""
    grid, active = model.grid, geometry_of(model).active
    row, column = _cells_at(grid, np.array([0.5]), np.array([0.5]))
    mean, across, along = np.nan_to_num(conc).mean(axis=0), heights(grid), widths(grid)
    if _variance(np.average(mean, 0, across), along) >= _variance(np.average(mean, 1, along), across):
        ends, crossed = [(grid.west, grid.y[row[0]]), (grid.east, grid.y[row[0]])], active[:, row]
    else:
        ends, crossed = [(grid.x[column[0]], grid.south), (grid.x[column[0]], grid.north)], active[..., column]
    return turned(grid, np.array(ends)), bool(crossed.any())


def _variance(values: FloatArray, weights: FloatArray) -> float:
    return float(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))


def _cells_at(grid: Grid, down: FloatArray, along: FloatArray) -> tuple[IntArray, IntArray]:
    """The rows and the columns at these shares of the grid's height and width."""
    rows, columns = (
        np.searchsorted(sizes.cumsum(), shares * sizes.sum() * (1 + 1e-9))
        for sizes, shares in ((heights(grid), down), (widths(grid), along))
    )
    return rows, columns


def _interface_part(
    model: Model, conc: FloatArray, conc_salt: float, toe: list[FloatArray], section: FloatArray
) -> Part:
    level = interface_elevation(geometry_of(model), conc, conc_salt / 2) / LENGTH.factor(model.units)
    axes = figures.map_axes(
        model.grid, level, tr("Elevation of the interface [{unit}]", unit=model.units.length), styles.HEADS
    )
    mark_boundaries(axes, model)
    for line in toe:
        axes.plot(*line.T, color=figures.OUTFLOW)
    axes.plot(*section.T, color=styles.INK, linestyle="dashed")
    text = tr("Blank where there is none. Red is the toe, and the dashes the section.")
    return Part(tr("Interface"), text, [figures.as_png(axes)])


def _section_part(
    model: Model, grid: Grid, conc: FloatArray, along: FloatArray, up: FloatArray, conc_salt: float
) -> Part:
    lowest, highest = float(np.nanmin(conc)), float(np.nanmax(conc))
    axes = figures.map_axes(
        grid, conc, tr("Concentration"), styles.DRAWDOWN, (0, max(conc_salt, highest)), contoured=False
    )
    if model.grid.section:
        mark_boundaries(axes, model)
    levels = [share * conc_salt for share in (0.1, 0.5, 0.9) if lowest < share * conc_salt < highest]
    if levels and min(conc.shape) > 1:
        axes.contour(grid.x, grid.y, np.ma.masked_invalid(conc), levels, colors=styles.INK, linewidths=0.8)
    down, across = ((np.arange(count) + 0.5) / count for count in map(min, _ARROWS, conc.shape))
    rows, columns = _cells_at(grid, down, across)
    # The arrows are stretched as the section is.
    u = along[rows][:, columns] / (grid.east - grid.west) * 2
    v = up[rows][:, columns] / (grid.north - grid.south)
    size = np.hypot(u, v) + 1e-300
    x, y = grid.west + across * (grid.east - grid.west), grid.north - down * (grid.north - grid.south)
    axes.quiver(x, y, u / size, v / size, color="#33506e", scale=45, width=0.002, pivot="middle")
    axes.set(xlabel=tr("Distance"), ylabel=tr("Elevation [{unit}]", unit=model.units.length))
    text = tr(
        "Lines are isochlors at 10, 50 and 90 % of the salt's concentration. Arrows show the direction of flow alone."
    )
    return Part(tr("Section"), text, [figures.as_png(axes)])
