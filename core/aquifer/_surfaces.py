"""Stacks the layers: the surfaces between them, where they pinch out, and which cells are active.

surfaces[0]   ------------------------------   the top
               layer 0          ___/           here layer 0 pinches out: its bottom is held down to its top
surfaces[1]   -----------------/
               layer 1
surfaces[2]   ------------------------------
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..language import tr
from ..log import Log
from ..model.geometry import cell_geometry
from ..model.units import LENGTH, Units
from ..ranks import serious
from ..words import counted
from ._levels import given_levels
from .values import LayerValues


def active_in_section(values: LayerValues, k: FloatArray, inside: BoolArray, log: Log) -> BoolArray:
    unused = ("top", "bottom", "thickness", "anisotropy", "anisotropy_angle")
    given = {name: not np.isnan(values[name][0]).all() for name in unused}
    given["bottom"] |= not np.isnan(values.base)
    if any(given.values()):
        log.warn(
            tr(
                "A section takes its levels from the rows, and uses K and KV alone: {names} ignored.",
                names=", ".join(
                    "`Layer.thickness`" if name == "thickness" else f"`{name}`" for name in unused if given[name]
                ),
            )
        )
    _note_inactive(inside, {"K": np.isnan(k)}, log)
    return inside & ~np.isnan(k)


def stack_layers(
    values: LayerValues, k: FloatArray, inside: BoolArray, units: Units, log: Log
) -> tuple[FloatArray, BoolArray]:
    """The surfaces from the top down, no longer crossing, and the active cells."""
    surfaces, absent = given_levels(values, ~np.isnan(k), log)
    geometry = cell_geometry(surfaces[0], surfaces[1:], k)
    missing = {"top": np.isnan(geometry.top), "bottom": np.isnan(geometry.bottom), "K": np.isnan(k) & ~geometry.pinched}
    _note_inactive(inside, missing, log)
    active = geometry.active & inside
    for layer in range(values.layers):
        topless = missing["top"][layer] & ~missing["K"][layer] & ~np.isnan(values["bottom"][layer])
        _warn_of_absence(layer, absent[layer] & geometry.pinched[layer] & inside, topless & inside, log)
        pinched = geometry.pinched[layer] & inside & ~absent[layer]
        if count := int(pinched.sum()):
            crossing = np.max(surfaces[layer + 1] - geometry.bottom[layer], where=pinched, initial=0.0)
            text = tr(
                "Layer {number} pinches out in {cells}, where water passes through it.",
                number=layer + 1,
                cells=counted(count, "cell"),
            )
            if crossing > 1e-6:
                text += " " + tr("Its bottom lay up to {height} above its top.", height=LENGTH.show(crossing, units))
            log.warn(text)
        if active.any() and not active[layer].any():
            said = tr(
                "Layer {number} has no active cell. Each layer needs a bottom or thickness of its own, and a K.",
                number=layer + 1,
            )
            log.warn(serious(said))
    return np.concatenate([geometry.top[:1], geometry.bottom]), active


def sublayer_bottoms(surfaces: FloatArray, sublayers: IntArray) -> FloatArray:
    """Each layer is split into equal parts."""
    if (sublayers == 1).all():
        return surfaces[1:]
    return np.array([
        bottom if part == count else top + (bottom - top) * part / count
        for top, bottom, count in zip(surfaces, surfaces[1:], sublayers)
        for part in range(1, count + 1)
    ])  # fmt: skip


def _warn_of_absence(layer: int, absent: BoolArray, topless: BoolArray, log: Log) -> None:
    if count := int(absent.sum()):
        log.warn(
            tr(
                "Layer {number} has no bottom or thickness in {cells}, so it is taken to be absent. It pinches out "
                "there, and water passes through it.",
                number=layer + 1,
                cells=counted(count, "cell"),
            )
        )
    if layer and (count := int(topless.sum())):
        text = tr(
            "Layer {number} has a bottom and a K but no top in {cells}, where it is inactive. "
            "Give `top` also where the layers above it are absent.",
            number=layer + 1,
            cells=counted(count, "cell"),
        )
        log.warn(serious(text))


def _note_inactive(inside: BoolArray, missing: Mapping[str, BoolArray], log: Log) -> None:
    counts = {name: int((where & inside).sum()) for name, where in missing.items()}
    if any(counts.values()):
        total = int((np.logical_or.reduce(list(missing.values())) & inside).sum())
        reasons = ", ".join(
            tr("{count:,} with no {name}", count=count, name=name) for name, count in counts.items() if count
        )
        log.note(
            tr("Inactive for want of a value: {cells} ({reasons}).", cells=counted(total, "cell"), reasons=reasons)
        )
