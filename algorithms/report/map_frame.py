"""Sets a finished map on its page: beneath it, where they cover nothing, its scale bar, north arrow, CRS and legend.

It is done as the map is saved, so that all is right for whatever part of it is then shown. Sizes are in inches.
"""

from __future__ import annotations

import math
import textwrap
import weakref
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...core import Grid
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.grid import map_metres
from ...core.model.units import LENGTHS
from ..gis.crs import crs_of, crs_title, true_north
from ..gis.styles import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import ContourSet
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

_LEFT, _RIGHT, _COLOUR_BAR, _FOOT = 0.85, 0.35, 0.85, 0.6
_TALLEST, _STRETCHED, _SHORTEST_COLOUR_BAR = 6.2, 2.9, 2.0
_MOST_NAMES = 20
SITE = "site"
"""The id of artists that are in the legend only if they are on the part of the map that is shown."""


@dataclass
class Frame:
    """`unit` is that of the scale bar, and `names` are (text, x, y)."""

    grid: Grid
    unit: str
    names: list[tuple[str, float, float]] = field(default_factory=list)


_FRAMES: weakref.WeakKeyDictionary[Figure, Frame] = weakref.WeakKeyDictionary()


def start_map(axes: Axes, grid: Grid) -> None:
    unit = next((name for name, metres in LENGTHS.items() if math.isclose(metres, grid.map_unit, rel_tol=1e-4)), "m")
    _FRAMES[axes.figure] = Frame(grid, unit)


def frame_of(axes: Axes) -> Frame:
    return _FRAMES[axes.figure]


def round_length(most: float) -> float:
    """The longest of 1, 2, 5, 10 and so on that is no longer."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (0.5, 1, 2, 5) if step * power <= most)


def is_true_to_shape(grid: Grid, size: FloatArray) -> bool:
    """A section, or a thin strip, is stretched to fit."""
    return not grid.section and bool(0.1 < size[1] / size[0] < 10)


def finish_map(axes: Axes) -> None:
    """Does nothing to a plot that is no map, or to a map that is finished."""
    if (frame := _FRAMES.pop(axes.figure, None)) is None:
        return
    if not frame.grid.section:  # So that a boundary along the edge is not hidden by the frame.
        for limits, setter in ((axes.get_xlim(), axes.set_xlim), (axes.get_ylim(), axes.set_ylim)):
            setter(np.array(limits) + np.array([-0.012, 0.012]) * np.ptp(limits))
    legend = _add_legend(axes)
    size = place_map(axes, frame.grid, legend + _FOOT)
    figure = axes.figure
    width, height = figure.get_size_inches()
    foot = figure.add_axes((0, legend / height, 1, _FOOT / height), xlim=(0, width), ylim=(0, _FOOT))
    foot.set_axis_off()
    limits = np.array([axes.get_xlim(), axes.get_ylim()]).T
    _add_foot(foot, frame, limits.mean(axis=0), size / np.ptp(limits, axis=0))
    _add_names(axes, frame.names, limits, size)


def label_contours(axes: Axes, lines: ContourSet) -> None:
    """The labels are turned, and the lines cut for them, as the map then lies on its page."""
    place_map(axes, frame_of(axes).grid, _FOOT)
    axes.clabel(lines, fontsize=7, fmt="%g")


def place_map(axes: Axes, grid: Grid, beneath: float) -> FloatArray:
    """Makes the page as high as the map needs, and returns the map's size on it."""
    figure, span = axes.figure, np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    page, bars = figure.get_figwidth(), figure.axes[1:]
    room = page - _LEFT - _RIGHT - _COLOUR_BAR * len(bars)
    size = np.array([room, _STRETCHED])
    if is_true_to_shape(grid, span):
        size = span * min(room / span[0], _TALLEST / span[1])
    tall = max(size[1], _SHORTEST_COLOUR_BAR if bars else 0.0)
    left, bottom = _LEFT + (room - size[0]) / 2, beneath + (0.5 if axes.get_xlabel() else 0.3)
    height = bottom + tall + (0.35 if axes.get_title() else 0.12)
    figure.set_size_inches(page, height)
    inches = np.array([page, height, page, height])
    axes.set_aspect("auto")
    axes.set_position(np.array([left, bottom + (tall - size[1]) / 2, *size]) / inches)
    axes.locator_params(axis="x", nbins=max(int(size[0] / 0.9), 1), steps=[1, 2, 5, 10], min_n_ticks=1)
    axes.locator_params(axis="y", nbins=max(int(size[1] / 0.6), 2), steps=[1, 2, 5, 10])
    for number, bar in enumerate(bars):
        long = max(0.85 * tall, _SHORTEST_COLOUR_BAR)
        box = [left + size[0] + 0.15 + number * _COLOUR_BAR, bottom + (tall - long) / 2, 0.16, long]
        bar.set_position(np.array(box) / inches)
        bar.set_ylabel(textwrap.fill(bar.get_ylabel(), int(15 * tall)), fontsize=9)
        bar.tick_params(labelsize=9)
    return size


def _add_legend(axes: Axes) -> float:
    """Of all that has a label, and of the keys of any legend that the map was given. Returns its height."""
    handles, labels = axes.get_legend_handles_labels()
    own = [(label, handle) for label, handle in zip(labels, handles) if handle.get_gid() == SITE]
    unseen = {label for label, _ in own} - {label for label, handle in own if _is_in_view(axes, handle)}
    keys, title = dict(zip(labels, handles)), None
    if (given := axes.get_legend()) is not None:
        given_keys = given.legend_handles if hasattr(given, "legend_handles") else given.legendHandles
        keys = {
            **{text.get_text(): keys.get(text.get_text(), key) for text, key in zip(given.get_texts(), given_keys)},
            **keys,
        }
        title = given.get_title().get_text() or None
        given.remove()
    keys = {label: key for label, key in keys.items() if label not in unseen}
    if not keys:
        return 0.0
    figure = axes.figure
    most = max(int((figure.get_figwidth() - 0.3) / (0.5 + 0.065 * max(map(len, keys)))), 1)
    legend = figure.legend(
        list(keys.values()), list(keys), loc="lower center", ncol=math.ceil(len(keys) / math.ceil(len(keys) / most)),
        fontsize=8, frameon=False, columnspacing=1.5, title=title, title_fontsize=8,
    )  # fmt: skip
    return float(legend.get_window_extent(figure.canvas.get_renderer()).height / figure.dpi + 0.06)


def _is_in_view(axes: Axes, artist: Line2D | Patch) -> bool:
    path, is_area = artist.get_path(), hasattr(artist, "get_facecolor")
    if not is_area and artist.get_linestyle() == "None":
        return bool(axes.viewLim.count_contains(path.vertices))
    return bool(len(path.vertices) and path.intersects_bbox(axes.viewLim, filled=is_area))


def _add_foot(foot: Axes, frame: Frame, centre: FloatArray, scale: FloatArray) -> None:
    """`scale` is the inches for a unit of the map's x and y."""
    grid = frame.grid
    across, up = scale / map_metres(grid) * LENGTHS[frame.unit]
    length, left, low = round_length(2.0 / across), _LEFT + 0.55, 0.12
    foot.barh(low, length * across, 0.06, left, color="white", edgecolor=INK, linewidth=0.7, gid="scale")
    foot.barh(low, length * across / 2, 0.06, left, color=INK, linewidth=0)
    foot.text(left + length * across + 0.06, low, _length_text(length, frame.unit), fontsize=8, va="center")
    if grid.section:
        lines = [tr("Vertical exaggeration {factor} : 1", factor=_factor(up / across))]
    else:
        crs = crs_of(grid)
        lines = textwrap.wrap(crs_title(crs).replace("$", r"\$"), 58, max_lines=2)
        bearing = math.radians(true_north(crs, centre))
        _add_north_arrow(foot, np.array([math.sin(bearing), math.cos(bearing)]) * scale)
    if not grid.section and not math.isclose(across, up, rel_tol=1e-3):
        length = round_length(0.42 / up)
        foot.bar(left - 0.03, length * up, 0.06, low - 0.03, color="white", edgecolor=INK, linewidth=0.7, gid="upright")
        foot.text(left + 0.05, low + max(length * up - 0.06, 0.14), _length_text(length, frame.unit), fontsize=8)
        text = tr("Stretched {factor} times from south to north", factor=_factor(up / across))
        lines += [
            text if up > across else tr("Stretched {factor} times from west to east", factor=_factor(across / up))
        ]
    foot.text(foot.get_xlim()[1] - _RIGHT, low - 0.06, "\n".join(lines), fontsize=8, ha="right", va="bottom")


def _factor(value: float) -> str:
    return tr("{number:,.0f}", number=value) if value >= 10 else f"{value:.2g}"


def _length_text(length: float, unit: str) -> str:
    length, unit = (length / 1000, "km") if unit == "m" and length >= 1000 else (length, unit)
    return f"{tr('{number:,.0f}', number=length) if length >= 1 else format(length, 'g')} {unit}"


def _add_north_arrow(foot: Axes, direction: FloatArray) -> None:
    middle, along = np.array([_LEFT + 0.1, 0.26]), direction / np.hypot(*direction)
    tip, notch, side = middle + 0.17 * along, middle - 0.09 * along, 0.08 * np.array([along[1], -along[0]])
    for wing, colour in ((-side, INK), (side, "white")):
        corners = np.array([tip, notch, middle - 0.17 * along + wing])
        foot.fill(*corners.T, facecolor=colour, edgecolor=INK, linewidth=0.6, gid="north")
    foot.text(*(middle + 0.26 * along), tr("N"), fontsize=9, fontweight="bold", ha="center", va="center")


def _add_names(axes: Axes, names: list[tuple[str, float, float]], limits: FloatArray, size: FloatArray) -> None:
    """Each takes the first corner of its place where it stays on the map and covers no other, if there is one."""
    places = (np.array([place for _, *place in names]).reshape(-1, 2) - limits[0]) / np.ptp(limits, axis=0) * size
    shown = {names[at][0]: at for at in np.flatnonzero(((places >= 0) & (places <= size)).all(axis=1))}
    if len(shown) > _MOST_NAMES:
        return
    taken = [(places[at] - 0.03, places[at] + 0.03) for at in shown.values()]
    for name, at in shown.items():
        box = np.array([0.07 * len(name) + 0.04, 0.14])
        for corner in np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]):
            low = places[at] + 0.04 * corner - box * (corner < 0)
            is_free = not any(((low < high) & (low + box > other)).all() for other, high in taken)
            if is_free and (low >= 0).all() and (low + box <= size).all():
                taken.append((low, low + box))
                axes.annotate(
                    name, names[at][1:], 4 * corner, textcoords="offset points", fontsize=8, zorder=5,
                    ha="left" if corner[0] > 0 else "right", va="bottom" if corner[1] > 0 else "top",
                    bbox={"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.75, "linewidth": 0},
                )  # fmt: skip
                break
