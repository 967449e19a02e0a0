"""How large a model this machine can hold."""

from __future__ import annotations

import ctypes
import math
import os
import sys
from pathlib import Path

from ..errors import InputError
from ..language import tr
from .grid import Grid

MOST_CELLS = 200_000_000
MOST_LAYERS = 500  # in plan; a section's rows are limited only as cells
MOST_FEATURES = 1_000_000
BYTES_PER_CELL = 700  # QGIS and the worker together, with the hungrier multigrid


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
    cells, memory = grid.rows * grid.columns * layers, physical_memory()
    # Sparse LU fills in, and more so the more layers there are.
    per_cell = heavier * (BYTES_PER_CELL if compiled else 2000 * min(layers, 20))
    most = min(MOST_CELLS, 0.85 * memory / per_cell)
    if cells <= most:
        return
    scale = max(math.sqrt(cells / most), cells / most if min(grid.rows, grid.columns) ** 2 < cells / most else 0)
    size = 1.05 * scale * grid.cell_width
    digit = 10 ** (math.floor(math.log10(size)) - 1)
    fitting = math.ceil(size / digit) * digit
    height = fitting * grid.cell_height / grid.cell_width
    cell_size, needed = f"{fitting:g}", tr("{size:,.0f} GB of memory", size=cells * per_cell / 2**30)
    if not math.isclose(height, fitting):
        cell_size = tr("{width:g} with a `cell_height` of {height:.3g}", width=fitting, height=height)
    raise InputError(
        tr(
            "The grid is too large: {columns:,} columns, {rows:,} rows and {layers} layer(s) make {cells:,} cells, "
            "which need about {needed}. This machine has {memory:,.0f} GB, enough for {most:,.0f} cells. A cell size "
            "(`cell_width`) of {size} would fit, as would a smaller `grid`.",
            columns=grid.columns,
            rows=grid.rows,
            layers=layers,
            cells=cells,
            needed=needed if compiled else tr("{cost} without numba", cost=needed),
            memory=memory / 2**30,
            most=most,
            size=cell_size,
        )
    )
