"""MODFLOW-2005's BCF, which gives transmissivities and leakances in place of K and thickness."""

from __future__ import annotations

import numpy as np

from ....arrays import BoolArray, FloatArray, divide
from ....errors import InputError
from ....language import tr
from ....model.formulation import Averaging, Formulation
from ....model.rules import NOT_NEGATIVE
from ....model.units import LENGTH, PER_TIME, SPEED, Quantity
from .._layout import Layout, only_package
from .._loading import Files, FloPyObject
from .._values import as_written, check_cells, file_of
from ..findings import Findings
from ._properties import (
    NO_K,
    Properties,
    amounts,
    conducting,
    note_rewetting,
    starting_heads,
    thickness_of,
    with_rewetting,
)

_AVERAGING: tuple[Averaging, ...] = ("harmonic", "arithmetic", "logarithmic", "amt-lmk")
_CONFINED, _NO_TOP, _FIXED_TRANSMISSIVITY, _CONVERTIBLE = range(4)


def read_bcf(files: Files, bcf: FloPyObject, layout: Layout, findings: Findings) -> Properties:
    types = np.broadcast_to(_layer_types(bcf)[:, None, None], layout.active.shape)
    active, has_water_table = layout.active, np.isin(types, (_NO_TOP, _CONVERTIBLE))
    if bcf.iwdflg:
        note_rewetting("BCF6", wettable := has_water_table & (bcf.wetdry.array != 0), findings)
        active = active | wettable
    start, leakance = starting_heads(only_package(files, "BAS6"), layout), _leakance(bcf, layout, active)
    k = layout.converted(amounts(bcf, "hy", active & has_water_table), SPEED)
    k += layout.converted(amounts(bcf, "tran", active & ~has_water_table), Quantity(2, -1))  # over one metre
    active = conducting("BCF6", active, k, leakance > 0, findings)
    top = _with_headroom(layout, start, active, findings) if types.flat[0] == _NO_TOP else layout.top
    thickness_of(only_package(files, "DIS"), layout, active & (types == _CONVERTIBLE))
    thickness = np.where(has_water_table, top - layout.bottom, 1.0)
    halves, between = _resistances(leakance, active, layout, divide((top - layout.bottom) ** 2, 2 * k * thickness))
    storativity, sy = np.zeros((2, *k.shape))
    if layout.timeline.is_ever_transient:
        storativity = amounts(bcf, "sf1", active)
        sy = np.where(types == _NO_TOP, storativity, amounts(bcf, "sf2", active & (types >= _FIXED_TRANSMISSIVITY)))
    # Where only the transmissivity is given, the last mean is the logarithmic one.
    means = tuple(_AVERAGING[one] for one in np.minimum(bcf.intercellt.array, 2 + has_water_table[:, 0, 0]))
    formulation = Formulation(
        "standard",
        means if bcf.intercellt.array.any() else (),
        ss_when_confined=True,
        perches_on=active & (types >= _FIXED_TRANSMISSIVITY) if (types[1:] == _FIXED_TRANSMISSIVITY).any() else None,
    )
    if bcf.iwdflg:
        wetdry = np.where(wettable, as_written(bcf.wetdry.array), 0.0)
        formulation = with_rewetting(formulation, wetdry, (bcf.wetfct, bcf.iwetit, bcf.ihdwet), layout)
    return Properties(
        "BCF6", active, top, thickness, k, k * as_written(bcf.trpy.array).reshape(-1, 1, 1),
        divide(thickness, 2 * halves), between, has_water_table, storativity, sy, types != _CONFINED, start,
        formulation, perched=bool((types[1:] >= _FIXED_TRANSMISSIVITY).any()), loose=~has_water_table,
    )  # fmt: skip


def _layer_types(bcf: FloPyObject) -> FloatArray:
    types, means = bcf.laycon.array, bcf.intercellt.array
    if (types[1:] == _NO_TOP).any() or not np.isin([types, means], range(4)).all():
        raise InputError(
            tr(
                "In {file}, the layer types are {types}. Each digit must be 0 to 3, and only the first layer can be "
                "of type 1.",
                file=file_of(bcf),
                types=" ".join(map(str, 10 * means + types)),
            )
        )
    return np.asarray(types, float)


def _leakance(bcf: FloPyObject, layout: Layout, active: BoolArray) -> FloatArray:
    used = active[:-1] & active[1:]
    values = as_written(bcf.vcont.array)[: len(used)] if len(used) else np.zeros(used.shape)
    check_cells(bcf, "VCONT", values, used & ~NOT_NEGATIVE.allows(values), NOT_NEGATIVE.wanted)
    return np.where(used, layout.converted(values, PER_TIME), 0.0)


def _with_headroom(layout: Layout, start: FloatArray, active: BoolArray, findings: Findings) -> FloatArray:
    """A layer of type 1 is never confined, so it gets a top that the water should not reach."""
    top, own = layout.top.copy(), active[0]
    if not own.any():
        return top
    highest = max(
        start[active & (abs(start) < 1e5)].max(initial=-np.inf), layout.bottom[0][own].max(), top[0][own].max()
    )
    top[0] = highest + 3 * max(highest - layout.bottom[0][own].min(), 10.0)
    text = tr(
        "The first layer is of type 1, which has no top. It is given one at {level}, far above the water.",
        level=LENGTH.show(float(top.flat[0]), layout.units),
    )
    findings.imported("BCF6", text)
    return top


def _resistances(
    leakance: FloatArray, active: BoolArray, layout: Layout, isotropic: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Shares each resistance out between the halves of the cells above and below it, and what lies between them.

    Where there is no confining bed, the halves should add up to all of it. That leaves a range for each cell, which
    is found from the bottom up, and values are then chosen from the top down. If the range is empty, a rest remains.
    """
    whole = np.where(active[:-1] & active[1:], 1 / np.maximum(leakance, NO_K), 1 / NO_K)
    is_tight = (whole < 1 / NO_K) & (np.diff(layout.model_layers) == 1)[:, None, None]
    ends = np.full((1, *active.shape[1:]), 1 / NO_K)
    limit, even = np.where(is_tight, whole, whole / 4), np.where(is_tight, whole / 2, 1 / NO_K)
    low, high = np.zeros(active.shape), np.minimum(np.concatenate([ends, limit]), np.concatenate([limit, ends]))
    for layer in range(len(whole) - 1, -1, -1):
        least = np.maximum(whole[layer] - high[layer + 1], 0.0)
        most = np.minimum(whole[layer] - low[layer + 1], high[layer])
        fits = is_tight[layer] & (least < most)
        low[layer], high[layer] = np.where(fits, least, 0.0), np.where(fits, most, high[layer])
    wanted = np.minimum(np.concatenate([ends, even]), np.concatenate([even, ends]))
    wanted = np.where((wanted == 1 / NO_K) & (isotropic > 0), isotropic, np.where(wanted == 1 / NO_K, 1.0, wanted))
    halves = np.where((low < wanted) & (wanted < high), wanted, (low + high) / 2)
    for layer, rest in enumerate(whole):
        rest = rest - halves[layer]
        fits = (low[layer + 1] < rest) & (rest < high[layer + 1])
        halves[layer + 1] = np.where(
            is_tight[layer], np.where(fits, rest, np.minimum(rest, halves[layer + 1])), halves[layer + 1]
        )
    rest = whole - halves[:-1] - halves[1:]
    return halves, np.where(leakance > 0, np.where(rest > 1e-12 * whole, rest, 0.0), np.inf)
