"""Plots for reports, as base64 PNG. They use matplotlib's Figure alone, as pyplot would start a GUI.

Only this module imports matplotlib. Without it a report draws on `_Blank` axes, and keeps its text and tables.
"""

from __future__ import annotations

import base64
import dataclasses
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...core import Grid, InputError
from ...core.arrays import BoolArray, FloatArray, IntArray
from ...core.language import tr
from ...core.model.grid import (
    corners,
    from_cells,
    heights,
    in_cells,
    is_raster,
    turned,
    widths,
    with_sizes,
    x_edges,
    y_edges,
)
from ..framework.run import Run
from ..gis.styles import INK, value_range
from ..worker.packages import in_qgis
from .map_frame import finish_map, frame_of, label_contours, start_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INFLOW, OUTFLOW = "#1d6fb8", "#c8402b"
_WIDTH = 8.0
_MOST_PIXELS = 500
_MOST_EDGES = 200
_MOST_LINES = 12


class _Blank:
    """Takes the place of axes, and of whatever is asked of them."""

    def __getattr__(self, name: str) -> _Blank:
        return self

    def __call__(self, *arguments: object, **options: object) -> _Blank:
        return self

    def __iter__(self) -> Iterator[_Blank]:
        return iter(())


def _new_figure(height: float, **options: object) -> Figure:
    if not in_qgis("matplotlib").version:
        return _Blank()
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    FigureCanvasAgg(figure := Figure(figsize=(_WIDTH, height), dpi=110, **options))
    return figure


def is_blank(axes: object) -> bool:
    return isinstance(axes, _Blank)


def literal(text: str) -> str:
    """Users' text, which matplotlib must take neither for mathematics nor for a hidden label."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")[:60]


def new_axes(height: float = 3.2) -> Axes:
    axes = _new_figure(height, constrained_layout=True).add_subplot()
    axes.tick_params(labelsize=9)
    return axes


def stacked_axes(heights: tuple[int, int]) -> tuple[Axes, Axes]:
    """A plot over a lower one, on one x axis."""
    if is_blank(figure := _new_figure(4.4, constrained_layout=True)):
        return figure, figure
    upper, lower = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": heights})
    for axes in (upper, lower):
        axes.tick_params(labelsize=9)
        axes.ticklabel_format(useOffset=False)
        axes.grid(color="#e8edf2")
        axes.set_axisbelow(True)
    return upper, lower


def new_panels(rows: int, columns: int) -> list[Axes]:
    if is_blank(figure := _new_figure(1.7 * rows)):
        return [figure] * (rows * columns)
    panels = figure.subplots(rows, columns, squeeze=False, gridspec_kw={"hspace": 0.55, "wspace": 0.3}).ravel()
    figure.subplots_adjust(0.06, 0.17 / rows, 0.98, 1 - 0.17 / rows)
    for axes in panels:
        axes.tick_params(labelsize=7)
    return list(panels)


def as_png(axes: Axes) -> str:
    """Empty without matplotlib."""
    if is_blank(axes):
        return ""
    finish_map(axes)
    axes.figure.savefig(buffer := io.BytesIO(), format="png", metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()


def save_plot(run: Run, axes: Axes) -> None:
    if (path := run.outputs.path("PLOT")).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(tr("PLOT is '{file}'. Use a name that ends in .png, .svg or .pdf.", file=path.name))
    finish_map(axes)
    axes.figure.savefig(path, dpi=200)


def legend(axes: Axes) -> None:
    if not is_blank(axes) and axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))


def map_axes(
    grid: Grid, values: FloatArray, label: str, colours: Sequence[str], span: tuple[float, float] | None = None,
    *, contoured: bool = True, logarithmic: bool = False, around: FloatArray | None = None,
) -> Axes:  # fmt: skip
    """Values in colour under their contours: of the whole grid, or of the part `around` some points."""
    if is_blank(axes := plain_map(grid, _shown_corners(grid, values))):
        return axes
    from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
    from matplotlib.ticker import MaxNLocator

    if around is not None:
        zoom_to(axes, around)
        grid, values = _part_shown(axes, grid, values)
    down, along = _thinned(heights(grid)), _thinned(widths(grid))
    values, (x, y) = values[np.ix_(down, along)], _on_map(grid, grid.x[along], grid.y[down])
    low, high = span or value_range(values)
    shown, norm = (np.maximum(values, low), LogNorm(low, high)) if logarithmic else (values, Normalize(low, high))
    ramp = LinearSegmentedColormap.from_list("ramp", ["#" + colour[-6:] for colour in colours])
    if is_raster(grid):
        extent = grid.west, grid.east, grid.south, grid.north
        image = axes.imshow(shown, ramp, norm=norm, aspect="auto", interpolation="nearest", extent=extent)
    else:
        edges = np.append(x_edges(grid)[along], grid.east), np.append(y_edges(grid)[down], grid.south)
        image = axes.pcolormesh(*_on_map(grid, *edges), np.ma.masked_invalid(shown), cmap=ramp, norm=norm)
    axes.figure.colorbar(image, cax=axes.figure.add_axes((0.9, 0.1, 0.02, 0.8)), label=literal(label), format="%g")
    known = values[np.isfinite(values)]
    levels = [
        level
        for level in MaxNLocator(15, steps=[1, 2, 5, 10]).tick_values(low, high)
        if known.size and known.min() < level < known.max()
    ]
    if contoured and min(values.shape) > 1 and levels:
        lines = axes.contour(x, y, np.ma.masked_invalid(values), levels, colors=INK, linewidths=0.4, linestyles="solid")
        if max(map(len, lines.allsegs)) < 40:
            label_contours(axes, lines)
    return axes


def plain_map(grid: Grid, outline: FloatArray | None = None) -> Axes:
    """An empty map that holds the points of an `outline`, or the whole grid.

    As it is saved it gets its scale bar, north arrow and CRS, and a legend of all that has a label.
    """
    outline = corners(grid) if outline is None else outline
    (west, south), (east, north) = outline.min(axis=0), outline.max(axis=0)
    if not is_blank(axes := _new_figure(_WIDTH).add_subplot()):
        start_map(axes, grid)
    axes.tick_params(labelsize=9)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.set(xlim=(west, east), ylim=(south, north))
    return axes


def _part_shown(axes: Axes, grid: Grid, values: FloatArray) -> tuple[Grid, FloatArray]:
    places = in_cells(grid, np.array([(x, y) for x in axes.get_xlim() for y in axes.get_ylim()]))
    size = np.array([grid.columns, grid.rows])
    first = np.clip(np.floor(places.min(axis=0)) - 1, 0, size - 1)
    columns, rows = map(slice, first.astype(int), np.clip(places.max(axis=0) + 2, first + 1, size).astype(int))
    west, north = from_cells(grid, first).tolist()
    moved = dataclasses.replace(grid, west=west, north=north)
    return with_sizes(moved, widths(grid)[columns], heights(grid)[rows]), values[rows, columns]


def _shown_corners(grid: Grid, values: FloatArray) -> FloatArray:
    """The box round a turned grid is far larger than the site, so there the cells with a value set the map's edges."""
    known = np.isfinite(values)
    if not grid.angle or not known.any():
        return corners(grid)
    rows = np.flatnonzero(known.any(axis=1))
    ends = known[rows].argmax(axis=1), grid.columns - known[rows, ::-1].argmax(axis=1)
    return from_cells(
        grid, np.concatenate([np.column_stack([end, rows + side]) for end in ends for side in (0.0, 1.0)])
    )


def _thinned(sizes: FloatArray) -> IntArray:
    """The rows or columns to draw. Where they are too many, the narrow ones stand in for their neighbours too."""
    if len(sizes) < _MOST_PIXELS or not np.ptp(sizes):
        return np.arange(0, len(sizes), len(sizes) // _MOST_PIXELS + 1)
    return np.unique(np.searchsorted(sizes.cumsum(), np.linspace(0, sizes.sum(), _MOST_PIXELS, endpoint=False)))


def _on_map(grid: Grid, x: FloatArray, y: FloatArray) -> FloatArray:
    """(x and y, row, column) on the map, of the places where these lines along the grid's own axes cross."""
    return np.moveaxis(turned(grid, np.stack(np.meshgrid(x, y), axis=-1)), -1, 0)


def add_cell_edges(axes: Axes, grid: Grid) -> None:
    """Faintly, and only where they are few enough to be told apart."""
    if max(grid.rows, grid.columns) <= _MOST_EDGES:
        nodes = np.moveaxis(_on_map(grid, x_edges(grid), y_edges(grid)), 0, -1)
        add_lines(axes, [*nodes[:, [0, -1]], *nodes[[0, -1]].swapaxes(0, 1)], colors=INK, linewidths=0.3, alpha=0.15)


def zoom_to(axes: Axes, points: FloatArray) -> None:
    """Stays on the map. A section keeps its exaggeration."""
    if is_blank(axes):
        return
    whole = np.array([axes.get_xlim(), axes.get_ylim()]).T
    size = np.ptp(whole, axis=0)
    shape = size if frame_of(axes).grid.section else np.array([4.0, 3.0])
    size = np.minimum(1.4 * shape * ((np.ptp(points, axis=0) / shape).max() or np.inf), size)
    low = np.clip((points.min(axis=0) + points.max(axis=0) - size) / 2, whole[0], whole[1] - size)
    axes.set(xlim=(low[0], low[0] + size[0]), ylim=(low[1], low[1] + size[1]))


def add_lines(axes: Axes, lines: Sequence[FloatArray], **style: object) -> None:
    if not is_blank(axes):
        from matplotlib.collections import LineCollection

        axes.add_collection(LineCollection(lines, **style))


def add_area(axes: Axes, rings: Sequence[FloatArray], **style: object) -> None:
    if not is_blank(axes):
        from matplotlib.patches import PathPatch
        from matplotlib.path import Path

        axes.add_patch(PathPatch(Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)), **style))


def add_rings(axes: Axes, vertices: FloatArray, is_first: BoolArray, **style: object) -> None:
    """As `add_area`, for very many rings, which come one after the other."""
    if not is_blank(axes):
        from matplotlib.patches import PathPatch
        from matplotlib.path import Path

        patch = PathPatch(Path(vertices[:, :2], np.where(is_first, Path.MOVETO, Path.LINETO)), **style)
        axes.add_artist(patch)  # `add_patch` would go through the segments one by one.
        if patch not in axes.patches:  # Before matplotlib 3.5, where a legend would not find it.
            axes.fill([], [], **{**style, "gid": None})


def area_key(axes: Axes, **style: object) -> object:
    """An entry for a legend."""
    if is_blank(axes):
        return axes
    from matplotlib.patches import Patch

    return Patch(**style)


def line_key(axes: Axes, **style: object) -> object:
    if is_blank(axes):
        return axes
    from matplotlib.lines import Line2D

    return Line2D([], [], **style)


def blend(colours: Sequence[str], share: float) -> list[float]:
    """The colour at a share of the way along a ramp."""
    channels = np.array([list(bytes.fromhex(colour[-6:])) for colour in colours]).T / 255
    return [float(np.interp(share, np.linspace(0, 1, len(colours)), channel)) for channel in channels]


def line_plot(
    x: FloatArray | IntArray, lines: Mapping[str, FloatArray], x_label: str, y_label: str, *, logarithmic: bool = False
) -> Axes:
    axes = new_axes()
    for name, values in list(lines.items())[:_MOST_LINES]:
        axes.plot(x, values, label=literal(name), linewidth=1.3, marker="." if len(x) < 30 else None)
    if len(lines) > _MOST_LINES:
        axes.set_title(tr("The first {shown} of {count:,}", shown=_MOST_LINES, count=len(lines)), fontsize=9)
    if logarithmic:
        axes.set_yscale("log")
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(color="#e8edf2")
    legend(axes)
    return axes


def budget_bars(terms: Sequence[str], inflow: FloatArray, outflow: FloatArray, label: str) -> Axes:
    axes = new_axes(1.1 + 0.35 * len(terms))
    axes.barh(terms, inflow, color=INFLOW, label=tr("into the aquifer"))
    axes.barh(terms, -outflow, color=OUTFLOW, label=tr("out of the aquifer"))
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel(label)
    legend(axes)
    return axes
