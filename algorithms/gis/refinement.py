"""Narrows the grid's rows and columns over the features of REFINE."""

from __future__ import annotations

import numpy as np

from ...core import Grid, InputError, refine_grid
from ...core.aquifer.refinement import refined_shape, touch_grid
from ...core.arrays import BoolArray, FloatArray
from ...core.language import tr
from ...core.model.grid import heights, widths
from ...core.model.limits import check_refinement
from ...core.model.rules import POSITIVE
from ...core.ranks import Rank, ranked
from ...core.words import quoted
from ..context.run_context import RunContext
from ..tables.table import Table
from .sources import Features, read_features

_MOST_RATIO = 1e6  # of the largest cell to the smallest


def refined(run: RunContext, grid: Grid, layers: int) -> Grid:
    """`layers` counts the sublayers too, which must fit in memory."""
    usual, features = run.number("REFINE_CELL_SIZE", above=0), read_features(run, "REFINE", grid)
    if features is None and usual is not None:
        run.warn(tr("REFINE_CELL_SIZE is not used, as there is no REFINE layer to say where."))
    if features is None or not features.shapes:
        return grid
    sizes, inside = _sizes(features.table, usual, grid), _inside(run, features, grid)
    shapes, sizes = [shape for shape, kept in zip(features.shapes, inside) if kept], sizes[inside]
    check_refinement(grid, layers, sizes.min(), lambda least: refined_shape(grid, shapes, np.maximum(sizes, least)))
    fine = refine_grid(grid, shapes, sizes)
    run.note(
        tr(
            "{layer} refines the grid to {columns:,} columns, {narrowest:.3g} to {widest:.3g} wide, "
            "and {rows:,} rows, {lowest:.3g} to {highest:.3g} high.",
            layer=features.table.label,
            columns=fine.columns,
            narrowest=widths(fine).min(),
            widest=fine.cell_width,
            rows=fine.rows,
            lowest=heights(fine).min(),
            highest=fine.cell_height,
        )
    )
    return fine


def _sizes(table: Table, usual: float | None, grid: Grid) -> FloatArray:
    largest = max(grid.cell_width, grid.cell_height)
    least, most = largest / _MOST_RATIO, largest * (1 + 1e-9)
    cure = tr("It must be from {least:g} to the grid's cell size, {most:g}, in map units", least=least, most=largest)
    if usual is not None and not least <= usual <= most:
        raise InputError(tr("REFINE_CELL_SIZE is {value:g}. {cure}.", value=usual, cure=cure))
    own = table.numbers("cell_size", None, rule=POSITIVE)
    table.refuse((own < least) | (own > most), "cell_size", ". " + cure)
    if usual is None:
        table.refuse(np.isnan(own), "cell_size", tr(". Fill it in, or give REFINE_CELL_SIZE"))
        return own
    return np.where(np.isnan(own), usual, own)


def _inside(run: RunContext, features: Features, grid: Grid) -> BoolArray:
    inside, label = touch_grid(grid, features.shapes), features.table.label
    if not inside.any():
        raise InputError(tr("{layer} lies wholly outside the grid. Check its CRS, or leave it out.", layer=label))
    if not inside.all():
        names = quoted(name for name, kept in zip(features.table.names, inside) if not kept)
        text = tr("{layer}: what lies outside the grid refines nothing: {names}.", layer=label, names=names)
        run.warn(ranked(text, Rank.MINOR if inside.any() else Rank.DOUBT))
    return inside
