"""Draws a model's site on a report's map."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...core import Model
from ...core.arrays import FloatArray, IntArray
from ...core.model.shapes import LINE, POINT, POLYGON, Shapes
from . import figures
from .map_frame import SITE, frame_of
from .site_shapes import LOOKS, SiteShapes, site_shapes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MANY = 300


def mark_boundaries(axes: Axes, model: Model, without: Collection[str] = ()) -> None:
    """All its features and its outline, but for the kinds that the map shows in its own way."""
    if figures.is_blank(axes):
        return
    frame_of(axes).unit = model.units.length
    for shapes in site_shapes(model):
        if shapes.kind not in without:
            mark(axes, shapes)


def mark(axes: Axes, site: SiteShapes) -> None:
    """One artist draws all the shapes of a dimension, however many they are."""
    if figures.is_blank(axes):
        return
    look, is_well = LOOKS[site.kind], site.kind == "wells"
    width = look.width * (0.6 if len(site.shapes) > _MANY else 1.0)
    pen = {"color": look.colour, "linestyle": "--" if look.dashed else "-", "zorder": 2.6 if is_well else 2.1}
    vertices, _, part = site.shapes.of_dimension(POLYGON)
    if len(vertices):
        rim = _broken(vertices, part) if site.rim is None else _lines(site.rim)
        if look.opacity:
            fill = {"facecolor": look.colour, "alpha": look.opacity, "linewidth": 0, "zorder": 1.5}
            figures.add_rings(axes, vertices, np.diff(part, prepend=-1) > 0, label=look.title, gid=SITE, **fill)
            axes.plot(*rim.T, color="white", linewidth=1.5, alpha=0.7, zorder=2.05)
            axes.plot(*rim.T, linewidth=0.7, **pen)
        else:
            axes.plot(*rim.T, linewidth=width, label=look.title, gid=SITE, **pen)
    if len(lines := _lines(site.shapes)):
        axes.plot(*lines.T, color="white", linewidth=width + 1, alpha=0.8, zorder=2.05)
        axes.plot(*lines.T, linewidth=width, label=look.title, gid=SITE, **pen)
    if len(points := site.shapes.of_dimension(POINT)[0]):
        size = (5.5 if is_well else 4.0) * (0.5 if len(points) > _MANY else 1.0)
        axes.plot(
            *points[:, :2].T, "o" if is_well else "s", color=look.colour, markersize=size, markeredgecolor="white",
            markeredgewidth=size / 9, label=look.title, gid=SITE, zorder=2.6,
        )  # fmt: skip
    if is_well:
        name_places(axes, site.names, site.shapes.starts())


def name_places(axes: Axes, names: Sequence[str], points: FloatArray) -> None:
    """They are written once the map is finished, if few of them are on it."""
    if not figures.is_blank(axes):
        frame_of(axes).names += [(figures.literal(name), x, y) for name, (x, y) in zip(names, points[:, :2]) if name]


def _lines(shapes: Shapes) -> FloatArray:
    vertices, _, part = shapes.of_dimension(LINE)
    return _broken(vertices, part)


def _broken(vertices: FloatArray, part: IntArray) -> FloatArray:
    """One line, with gaps between the parts."""
    return np.insert(vertices[:, :2], np.flatnonzero(np.diff(part)) + 1, np.nan, axis=0)
