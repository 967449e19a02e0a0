"""Stacks an imported model's layers and confining beds, so that no surfaces cross and no inactive cell passes water."""

from __future__ import annotations

import numpy as np

from ....arrays import BoolArray, FloatArray
from ....errors import InputError
from ....language import tr
from ....model.geometry import THINNEST
from .._layout import Layout
from .._values import place_of
from ..findings import Findings
from ._properties import Properties

_THIN = 10 * THINNEST
_DUMMY_THICKNESS = 1.0


def in_our_layers(values: FloatArray, layout: Layout, in_beds: FloatArray | float) -> FloatArray:
    """`in_beds` is one value, or has one for under each layer but the last."""
    layers = layout.model_layers
    found = np.empty((layers[-1] + 1, *layout.active.shape[1:]), np.asarray(values).dtype)
    has_bed = np.diff(layers) > 1
    found[layers], found[layers[:-1][has_bed] + 1] = (
        values,
        in_beds[has_bed] if isinstance(in_beds, np.ndarray) else in_beds,
    )
    return found


def marked(cells: BoolArray, layout: Layout, beds: BoolArray | None = None) -> BoolArray:
    return in_our_layers(cells.astype(np.int8), layout, 0 if beds is None else beds.astype(np.int8)) > 0


def stacked_surfaces(layout: Layout, properties: Properties, findings: Findings) -> FloatArray:
    """The top, and the bottom of each of our layers. Only those of the active cells are sure to be the files'."""
    active, passes, layers = properties.active, layout.passes, layout.model_layers
    loose = np.zeros(active.shape, bool) if properties.loose is None else properties.loose & active
    is_dummy = loose & ~(properties.top - layout.bottom > THINNEST)
    given = np.full((layers[-1] + 2, *active.shape[1:]), np.nan)
    for cells in (np.ones(active.shape, bool), active):
        for offset, values in enumerate((properties.top, layout.bottom)):
            given[layers + offset] = np.where(cells, values, given[layers + offset])
    _check_finite(active & ~loose & ~np.isfinite(properties.top + layout.bottom))
    is_fixed = _beside(marked(active & ~loose, layout))
    # A loose cell's top still says when it stores as an unconfined one.
    is_fixed[layers] |= loose & properties.has_yield
    sound = given[is_fixed | _beside(marked(active & ~is_dummy, layout))]
    sound = sound[np.isfinite(sound)]
    low, high = (sound.min(), sound.max()) if len(sound) else (0.0, 0.0)
    surfaces = np.clip(np.nan_to_num(given, nan=low), low, high)
    is_last = ~np.logical_or.accumulate(is_fixed[::-1])[::-1][layers + 1]
    least = np.where(is_dummy & is_last, _DUMMY_THICKNESS, np.where(passes, 0.0, _THIN))
    is_open = (properties.between == 0) & (active | passes)[:-1] & (active | passes)[1:]
    closes = marked(passes, layout, passes[:-1])
    _put_in_order(surfaces, in_our_layers(least, layout, np.where(is_open, 0.0, _THIN)), is_fixed, closes)
    moved = np.maximum(abs(surfaces[layers] - properties.top), abs(surfaces[layers + 1] - layout.bottom))
    _note_moved(active & ~(moved < 1e-3), loose, findings)
    return surfaces


def _check_finite(faulty: BoolArray) -> None:
    if faulty.any():
        raise InputError(tr("In DIS, a top or bottom is not a number at {place}. Correct it.", place=place_of(faulty)))


def _beside(cells: BoolArray) -> BoolArray:
    """Their tops and bottoms."""
    none = np.zeros(cells[:1].shape, bool)
    return np.concatenate([cells, none]) | np.concatenate([none, cells])


def _put_in_order(surfaces: FloatArray, least: FloatArray, is_fixed: BoolArray, closes: BoolArray) -> None:
    """Each layer gets its least thickness, and none where it `closes`. Fixed surfaces move only for want of room."""
    floor = np.where(is_fixed[-1], surfaces[-1], -np.inf)
    for layer in range(len(least) - 1, -1, -1):
        own = np.where(is_fixed[layer], surfaces[layer], np.maximum(surfaces[layer], floor + least[layer]))
        surfaces[layer] = np.where(closes[layer] & ~is_fixed[layer], surfaces[layer + 1], own)
        floor = np.where(is_fixed[layer], surfaces[layer], floor + least[layer])
    for layer, thickness in enumerate(least):
        lower = np.minimum(surfaces[layer + 1], surfaces[layer] - thickness)
        surfaces[layer + 1] = np.where(closes[layer] | (lower > surfaces[layer] - THINNEST), surfaces[layer], lower)


def _note_moved(moved: BoolArray, loose: BoolArray, findings: Findings) -> None:
    if (moved & loose).any():
        text = tr(
            "Confined cells that BCF gives by their transmissivity have no true thickness in DIS, so one is made up: "
            "{place}. The heads do not depend on it, but travel times and plumes do. Give the real tops and bottoms.",
            place=place_of(moved & loose),
        )
        findings.approximated("DIS", text)
    if (moved & ~loose).any():
        text = tr(
            "Active cells that reach up into one above them are cut off there, and keep their transmissivity: {place}.",
            place=place_of(moved & ~loose),
        )
        findings.approximated("DIS", text)
