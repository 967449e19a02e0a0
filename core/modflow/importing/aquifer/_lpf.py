"""MODFLOW-2005's LPF, and MODFLOW-NWT's UPW, which has the same input."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ....arrays import BoolArray, FloatArray, divide
from ....language import tr
from ....model.formulation import Averaging, Formulation, VerticalConductance
from ....model.rules import NOT_NEGATIVE
from ....model.units import LENGTH, PER_LENGTH, SPEED
from .._layout import Layout, only_package
from .._loading import Files, FloPyObject
from .._values import as_written, check_cells, place_of
from ..findings import Findings
from ..loaders.aquifer2005 import option_words
from ._properties import (
    Properties,
    amounts,
    conducting,
    note_rewetting,
    starting_heads,
    thickness_at_start,
    thickness_of,
    with_rewetting,
)

_AVERAGING: dict[int, Averaging] = {0: "harmonic", 1: "logarithmic"}
_FEW_ROWS_AND_COLUMNS = 7


def read_lpf(files: Files, package: FloPyObject, layout: Layout, findings: Findings) -> Properties:
    kind, dis, bas = package.name[0].upper(), only_package(files, "DIS"), only_package(files, "BAS6")
    options, types = option_words(Path(package.fn_path)), _by_layer(package.laytyp)
    by_start = (types < 0) & ("THICKSTRT" in options)
    converts = np.broadcast_to(types > 0 if kind == "UPW" else (types != 0) & ~by_start, layout.active.shape)
    wettable, formulation = (
        _wettable(kind, package, converts & (layout.top > layout.bottom), findings),
        _formulation(kind, package, options),
    )
    if wettable.any():
        wetdry = np.where(wettable, as_written(package.wetdry.array), 0.0)
        formulation = with_rewetting(formulation, wetdry, (package.wetfct, package.iwetit, package.ihdwet), layout)
    active, start = layout.active | wettable, starting_heads(bas, layout)
    k = layout.converted(amounts(package, "hk", active), SPEED)
    given = amounts(package, "vka", active)
    kv = np.where(_by_layer(package.layvka) != 0, divide(k, given), layout.converted(given, SPEED))
    between = _confining_beds(package, dis, layout, active)
    active = conducting(kind, active, k, (kv[:-1] > 0) & (kv[1:] > 0) & np.isfinite(between), findings)
    active = _with_neighbours(active, findings) if kind == "UPW" else active
    full = thickness_of(dis, layout, active)
    storativity, sy = np.zeros((2, *k.shape))
    if layout.timeline.is_ever_transient:
        storativity, sy = amounts(package, "ss", active), amounts(package, "sy", active & converts)
        if kind == "UPW" or "STORAGECOEFFICIENT" not in options:
            storativity = layout.converted(storativity, PER_LENGTH) * full
        if kind == "UPW" and (converts[1:] & ~converts[:-1]).any():
            text = tr(
                "A confined layer lies above a convertible one. MODFLOW-NWT 1.3 then gives SY to the wrong layer, or "
                "loses it. Here each layer has its own, so the heads differ where a water table moves below the "
                "confined layer."
            )
            findings.approximated(kind, text)
    return Properties(
        kind, active, layout.top, np.where(by_start, thickness_at_start(bas, layout, start, active & by_start), full),
        k, k * _anisotropy(package, active), kv, between, converts, storativity, sy, converts, start,
        formulation, perched=kind == "LPF" and "NOVFC" not in options,
    )  # fmt: skip


def _with_neighbours(active: BoolArray, findings: Findings) -> BoolArray:
    """NWT counts the cells above and below only in the smallest grids."""
    around = np.pad(active, 1)
    has_one = around[1:-1, :-2, 1:-1] | around[1:-1, 2:, 1:-1] | around[1:-1, 1:-1, :-2] | around[1:-1, 1:-1, 2:]
    if sum(active.shape[1:]) < _FEW_ROWS_AND_COLUMNS:
        has_one |= around[:-2, 1:-1, 1:-1] | around[2:, 1:-1, 1:-1]
    if (alone := active & ~has_one).any():
        text = tr(
            "As in MODFLOW-NWT, cells with no active neighbour in their layer are inactive: {place}.",
            place=place_of(alone),
        )
        findings.imported("UPW", text)
    return active & ~alone


def _by_layer(flags: FloPyObject) -> FloatArray:
    return as_written(flags.array).reshape(-1, 1, 1)


def _wettable(kind: str, package: FloPyObject, converts: BoolArray, findings: Findings) -> BoolArray:
    if kind == "UPW" or not package.laywet.array.any():
        return np.zeros(converts.shape, bool)
    wettable: BoolArray = converts & (_by_layer(package.laywet) != 0) & (package.wetdry.array != 0)
    note_rewetting(kind, wettable, findings)
    return wettable


def _anisotropy(package: FloPyObject, active: BoolArray) -> FloatArray:
    constant = _by_layer(package.chani)
    return np.where(constant > 0, constant, amounts(package, "hani", active & (constant <= 0)))


def _confining_beds(package: FloPyObject, dis: FloPyObject, layout: Layout, active: BoolArray) -> FloatArray:
    """Their resistance."""
    has_bed, resistance = np.diff(layout.model_layers) > 1, np.zeros(active[1:].shape)
    used = active[:-1] & active[1:] & has_bed[:, None, None]
    thickness, kv = layout.bottom[:-1] - layout.top[1:], np.zeros(used.shape)
    for layer in np.flatnonzero(has_bed):
        kv[layer] = as_written(package.vkcb[int(layer)].array)
    shown, name = thickness / LENGTH.factor(layout.units), tr("the thickness of the confining bed")
    check_cells(dis, name, shown, used & (kv > 0) & ~NOT_NEGATIVE.allows(thickness), NOT_NEGATIVE.wanted)
    resistance[used] = np.where(kv > 0, divide(thickness, layout.converted(kv, SPEED)), np.inf)[used]
    return resistance


def _formulation(kind: str, package: FloPyObject, options: list[str]) -> Formulation:
    means = tuple(_AVERAGING.get(int(one), "amt-lmk") for one in package.layavg.array)
    averaging = means if set(means) != {"harmonic"} else ()
    if kind == "UPW":
        return Formulation("nwt", averaging)
    vertical: VerticalConductance = "variable" if "NOCVCORRECTION" in options or "NOVFC" in options else "dewatered"
    return Formulation(
        "standard",
        averaging,
        ss_when_confined=True,
        vertical="constant" if "CONSTANTCV" in options else vertical,
    )
