"""How large a model this machine can hold."""

from __future__ import annotations

import ctypes
import math
import os
import sys
from pathlib import Path
from typing import Callable

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..language import tr
from .grid import Grid, has_equal_cells, heights, widths

MOST_CELLS = 200_000_000
MOST_LAYERS = 500  # in plan; a section's rows are limited only as cells
MOST_FEATURES = 1_000_000
BYTES_PER_CELL = 700  # QGIS and the worker together, with the hungrier multigrid

ShapeWith = Callable[[float], tuple[int, int]]
"""A refined grid's rows and columns, if no cell were to be smaller than a size."""


def physical_memory() -> float:
    """Bytes, or fewer if a container says so."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return kilobytes.value * 1024 if known else math.inf
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    except (OSError, ValueError):
        return total


def check_size(grid: Grid, layers: int, *, compiled: bool = True, heavier: float = 1.0) -> None:
    """Refuses a grid that would not fit, and names a cell size that would. `heavier` compares the job with flow."""
    if layers > MOST_LAYERS:
        raise InputError(
            tr(
                "The model has {layers:,} layers, sublayers included; the limit is {most}.",
                layers=layers,
                most=MOST_LAYERS,
            )
        )
    # Sparse LU fills in, and more so the more layers there are.
    per_cell = heavier * (BYTES_PER_CELL if compiled else 2000 * min(layers, 20))
    if grid.rows * grid.columns * layers <= (most := most_cells(per_cell)):
        return

    def shape_with(least: float) -> tuple[int, int]:
        return _merged(heights(grid), least), _merged(widths(grid), least)

    if has_equal_cells(grid):
        cure = _larger_cells(grid, grid.rows, grid.columns, most / layers)
    else:
        cure = _less_refinement(grid, min(widths(grid).min(), heights(grid).min()), shape_with, most / layers)
    raise InputError(_too_large(grid.rows, grid.columns, layers, per_cell, compiled=compiled) + " " + cure)


def check_refinement(grid: Grid, layers: int, finest: float, shape_with: ShapeWith) -> None:
    """As `check_size`, before a grid is refined down to cells of the `finest` size."""
    (rows, columns), most = shape_with(finest), most_cells(BYTES_PER_CELL)
    if rows * columns * layers > most:
        cure = _less_refinement(grid, finest, shape_with, most / layers)
        raise InputError(_too_large(rows, columns, layers, BYTES_PER_CELL) + " " + cure)


def most_cells(per_cell: float = BYTES_PER_CELL) -> float:
    return min(MOST_CELLS, 0.85 * physical_memory() / per_cell)


def _merged(sizes: FloatArray, least: float) -> int:
    """About how many would be left if none were smaller than the least."""
    return math.ceil(np.minimum(sizes / least, 1).sum())


def _rounded_up(size: float) -> float:
    digit = 10.0 ** (math.floor(math.log10(size)) - 1)
    return math.ceil(size / digit) * digit


def _too_large(rows: int, columns: int, layers: int, per_cell: float, *, compiled: bool = True) -> str:
    cells = rows * columns * layers
    needed = tr("{size:,.0f} GB of memory", size=cells * per_cell / 2**30)
    return tr(
        "The grid is too large: {columns:,} columns, {rows:,} rows and {layers} layer(s) make {cells:,} cells, "
        "which need about {needed}. This machine has {memory:,.0f} GB, enough for {most:,.0f} cells.",
        columns=columns,
        rows=rows,
        layers=layers,
        cells=cells,
        needed=needed if compiled else tr("{cost} without numba", cost=needed),
        memory=physical_memory() / 2**30,
        most=most_cells(per_cell),
    )


def _larger_cells(grid: Grid, rows: int, columns: int, most: float) -> str:
    """`most` is for one layer."""
    excess = max(rows * columns / most, 1)
    fitting = _rounded_up(1.05 * grid.cell_width * (excess if min(rows, columns) ** 2 < excess else math.sqrt(excess)))
    height, size = fitting * grid.cell_height / grid.cell_width, f"{fitting:g}"
    if not math.isclose(height, fitting):
        size = tr("{width:g} with a `cell_height` of {height:.3g}", width=fitting, height=height)
    return tr("A cell size (`cell_width`) of {size} would fit, as would a smaller `grid`.", size=size)


def _less_refinement(grid: Grid, least: float, shape_with: ShapeWith, most: float) -> str:
    while least < max(grid.cell_width, grid.cell_height):
        if (excess := math.prod(shape_with(least)) / (0.9 * most)) <= 1:
            return tr(
                "It would fit with no refined cell smaller than {size:g} (`refine_grid.cell_size`, and the features' "
                "own), or with fewer or smaller features to refine at.",
                size=least,
            )
        least = _rounded_up(least * max(math.sqrt(excess), 1.1))
    rows, columns = (grid.north - grid.south) / grid.cell_height, (grid.east - grid.west) / grid.cell_width
    return tr("Leave out the refinement.") + " " + _larger_cells(grid, math.ceil(rows), math.ceil(columns), most)
