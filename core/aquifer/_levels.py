"""Finds where each layer ends, and where it is absent. Surveys deliver a layer as nodata where it does not occur."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..language import tr
from ..log import Log
from ..words import counted
from .values import LayerValues, MissingProperty, NumberOrMap


class Levels(NamedTuple):
    """The `surfaces` from the top down, which may still cross, and where each layer has none of its own."""

    surfaces: FloatArray
    absent: BoolArray


def given_levels(values: LayerValues, has_k: BoolArray, log: Log) -> Levels:
    """A layer ends by its thickness, or else at its bottom, at the next top, or at the base. Or else it is absent."""
    surfaces = np.full((values.layers + 1, *has_k.shape[1:]), np.nan)
    surfaces[0] = values["top"][0]
    absent, ground = np.zeros(has_k.shape, bool), np.zeros(has_k.shape[1:], bool)
    for layer, (top, bottom) in enumerate(zip(surfaces, surfaces[1:])):
        bottom[...] = top - values["thickness"][layer]
        np.copyto(bottom, values["bottom"][layer], where=np.isnan(values["thickness"][layer]))
        if (gaps := _lacks_level(values, layer)).any():
            implied = _implied_bottom(values, layer, has_k, ground)
            absent[layer] = gaps & (np.isnan(implied) | np.isnan(top))
            np.copyto(bottom, np.where(np.isnan(implied), top, implied), where=gaps)
        if layer + 1 < values.layers:
            _meet_next_top(bottom, values["top"][layer + 1], layer, log)
        ground |= has_k[layer] & (top > bottom)
    if np.isnan(surfaces[:-1]).all():
        raise MissingProperty("top", "Give one.")  # english
    # Where no layer is left, the model has a hole.
    surfaces[1:][absent & ~ground] = np.nan
    absent &= ground
    if np.isnan(surfaces[1:]).all():
        if np.isnan(surfaces[0]).all():
            raise MissingProperty("top", "Give one.")  # english
        raise MissingProperty("bottom", "Give `top`, and each Layer a `bottom` or a `thickness`.")  # english
    for layer in reversed(range(values.layers)):
        np.copyto(surfaces[layer], surfaces[layer + 1], where=absent[layer] & np.isnan(surfaces[layer]))
    return Levels(surfaces, absent)


def _lacks_level(values: LayerValues, layer: int) -> BoolArray:
    return np.asarray(np.isnan(values["thickness"][layer]) & np.isnan(values["bottom"][layer]))


def _own_top(values: LayerValues, layer: int) -> NumberOrMap:
    """The first top is the model's, and says nothing of whether the first layer is there."""
    return values["top"][layer] if 0 < layer < values.layers else np.nan


def _is_unshaped(values: LayerValues, layer: int) -> bool:
    """Whether it has no level anywhere, so that a want of one cannot mark where it is absent."""
    return bool(_lacks_level(values, layer).all() and np.isnan(_own_top(values, layer)).all())


def _implied_bottom(values: LayerValues, layer: int, has_k: BoolArray, ground_above: BoolArray) -> FloatArray:
    """For where it has none of its own. NaN where it is absent."""
    level = np.full(ground_above.shape, np.nan)
    if not np.isnan(values.base):
        level[...] = values.base
        for lower in () if _lacks_level(values, layer).all() else range(layer + 1, values.layers):
            # The base fills no gap where that would squeeze out a lower layer.
            level[has_k[lower] & (_is_unshaped(values, lower) | (values["bottom"][lower] >= values.base))] = np.nan
    next_top = np.asarray(np.nan)
    for lower in reversed(range(layer + 1, values.layers)):
        own = _own_top(values, lower)
        next_top = np.where(np.isnan(own) & _lacks_level(values, lower), next_top, own)
    np.copyto(level, next_top, where=~np.isnan(next_top))
    occurs = has_k[layer] | ~np.isnan(_own_top(values, layer)) | _is_unshaped(values, layer)
    return np.where(occurs, level, np.where(ground_above, np.nan, _own_top(values, layer + 1)))


def _meet_next_top(bottom: FloatArray, next_top: NumberOrMap, layer: int, log: Log) -> None:
    if count := int((abs(bottom - next_top) > 1e-3).sum()):
        log.warn(
            tr(
                "The top of layer {lower} is not the bottom of layer {upper} in {cells}. "
                "Layers lie directly on each other, so that bottom is used.",
                lower=layer + 2,
                upper=layer + 1,
                cells=counted(count, "cell"),
            )
        )
    np.copyto(bottom, next_top, where=np.isnan(bottom))
