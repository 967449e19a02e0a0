"""The parameters that refine and turn a grid."""

from __future__ import annotations

from collections.abc import Iterator

from ..framework import parameters as p
from ..framework.base import Definition


def refinement_parameters() -> Iterator[Definition]:
    yield p.features(
        "REFINE", "Refine at", "Rows and columns narrow over these points, lines or polygons, and widen by at most "
        "half from one to the next. Optional field: cell_size [map units].",
    )  # fmt: skip
    yield p.number("REFINE_CELL_SIZE", "Refined cell size [map units]", "For features with no cell_size.", None, 4)
    yield p.number(
        "GRID_ANGLE", "Grid angle [degrees]", "Anticlockwise. The grid covers the outline, or else the extent.", None, 4
    )
    yield p.flag(
        "GRID_CHECK", "Check the grid", "Solves again with every cell halved, and reports how far the results move."
    )


def cells_output() -> Definition:
    return p.vector_output("CELLS", "Cells", "The true cells. Fields: row, column, head_1 and so on.", p.POLYGONS)
