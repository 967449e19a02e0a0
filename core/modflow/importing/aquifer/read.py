"""Makes a model of the aquifer from NPF, STO and IC, or from LPF, UPW or BCF and BAS."""

from __future__ import annotations

import dataclasses

import numpy as np

from ....arrays import BoolArray, FloatArray, divide, neighbours
from ....errors import InputError
from ....language import tr
from ....model.boundaries import Barriers
from ....model.flow_model import Model
from ....model.formulation import Formulation
from ....words import counted
from .._layout import Layout, only_package
from .._loading import Files
from ..findings import Findings
from ._bcf import read_bcf
from ._lpf import read_lpf
from ._npf import read_npf
from ._properties import NO_K, Properties
from ._surfaces import in_our_layers, marked, stacked_surfaces
from ._walls import with_walls

_NO_RESISTANCE = 1e-9  # of the cell above: that of a gap which MODFLOW passes water straight through


def read_aquifer(files: Files, layout: Layout, findings: Findings) -> tuple[Model, Layout]:
    """With its walls, but no boundaries. The layout comes back with the cells that are active in the end."""
    given = _properties(files, layout, findings)
    if not given.active.any():
        raise InputError(
            tr("The model in {file} has no active cell. Check IBOUND or IDOMAIN, and K.", file=files.name_file.name)
        )
    layout = dataclasses.replace(layout, active=given.active)
    surfaces, layers = stacked_surfaces(layout, given, findings), layout.model_layers
    thickness = -np.diff(surfaces, axis=0)
    own, beds = thickness[layers], thickness[layers[:-1] + 1]
    _note_other_means(given, own, findings)
    k, across = (np.maximum(one * divide(given.thickness, own), NO_K) for one in (given.k, given.k_across))
    kv = np.maximum(given.kv * divide(own, np.maximum(given.thickness, 1e-12)), NO_K)
    in_bed = (np.diff(layers) > 1)[:, None, None] & given.active[:-1] & (given.active | layout.passes)[1:]
    between = np.where(given.between > 0, given.between, _NO_RESISTANCE * own[:-1] / kv[:-1])
    converts = np.asarray(marked(given.active & given.has_water_table, layout).any(axis=(1, 2)))
    start = in_our_layers(given.start, layout, (given.start[:-1] + given.start[1:]) / 2)
    is_turned = (given.active & (k != across)).any()
    model = Model(
        layout.grid,
        k=in_our_layers(np.where(given.active, k, np.nan), layout, np.where(in_bed & (between < np.inf), NO_K, np.nan)),
        top=surfaces[0],
        bottom=surfaces[1:],
        kv=in_our_layers(kv, layout, np.maximum(divide(beds, between), NO_K)),
        anisotropy=in_our_layers(across / k, layout, 1.0) if is_turned else 1.0,
        anisotropy_angle=layout.grid.angle + in_our_layers(given.angle + 0 * k, layout, 0.0) if is_turned else 0.0,
        ss=in_our_layers(divide(given.storativity, own), layout, 0.0),
        sy=in_our_layers(given.sy, layout, 0.0),
        initial_head=None if layout.timeline.starts_steady else start,
        unconfined=bool(converts.any()),
        barriers=_seals(given, layout),
        units=layout.units,
        layer_names=_layer_names(files, layout),
        layer_groups=(np.searchsorted(layers, np.arange(len(thickness)), "right") - 1).tolist(),
        confined_layers=np.flatnonzero(~converts).tolist() if converts.any() else (),
        perched=given.perched and (bool(converts[1:].any()) or given.formulation.perches_on is not None),
        _formulation=_formulation(given, layout, converts, start),
        _confining_beds=np.setdiff1d(np.arange(len(thickness)), layers).tolist(),
    )
    text = tr(
        "K and the layer types: {active} are active, and {count:,} of them can have a water table.",
        active=counted(int(given.active.sum()), "cell"),
        count=int((given.active & given.has_water_table).sum()),
    )
    findings.imported(given.kind, text)
    findings.imported("IC" if files.is_modflow_6 else "BAS6", tr("The starting heads."))
    return with_walls(model, files, layout, findings), layout


def _note_other_means(given: Properties, thickness: FloatArray, findings: Findings) -> None:
    """K is scaled to keep a cell's transmissivity. That is not enough where the thickness has its own mean."""
    for layer, mean in enumerate(given.formulation.averaging):
        shares = divide(given.thickness[layer], thickness[layer])[given.active[layer]]
        if mean in ("amt-lmk", "amt-hmk") and len(shares) and np.ptp(shares) > 1e-4 * shares.max():
            text = tr(
                "In layer {layer}, the thickness that carries water is not that of the cells, as with THICKSTRT. "
                "Each cell keeps its transmissivity, but the mean between two of them differs a little from MODFLOW's.",
                layer=layer + 1,
            )
            findings.approximated(given.kind, text)


def _properties(files: Files, layout: Layout, findings: Findings) -> Properties:
    if files.is_modflow_6:
        return read_npf(files, layout, findings)
    package = only_package(files, "LPF", "UPW", "BCF6")
    return (read_bcf if package.name[0].upper() == "BCF6" else read_lpf)(files, package, layout, findings)


def _seals(given: Properties, layout: Layout) -> Barriers | None:
    """For the resistance that no confining bed is there to hold, and for a K of zero that a mean would let pass."""
    no_bed, active = (np.diff(layout.model_layers) == 1)[:, None, None], given.active
    faces = [no_bed & (given.between > 0) & active[:-1] & active[1:]]
    is_mixed = np.array([one != "harmonic" for one in given.formulation.averaging] or [False])[:, None, None]
    for axis, k in ((1, given.k_across), (2, given.k)):
        is_shut = np.logical_or(*neighbours(is_mixed & (k <= NO_K), axis))
        faces.append(is_shut & np.logical_and(*neighbours(active, axis)))
    cells = [np.argwhere(one) for one in faces]
    if not sum(counts := [len(one) for one in cells]):
        return None
    resistance = np.append(np.minimum(given.between[faces[0]], 1 / NO_K), np.full(sum(counts[1:]), 1 / NO_K))
    return Barriers(layout.model_cells(np.concatenate(cells)), np.repeat([0, 1, 2], counts), resistance)


def _layer_names(files: Files, layout: Layout) -> list[str]:
    names = []
    for number, count in enumerate(np.diff(layout.model_layers, append=layout.model_layers[-1] + 1), 1):
        gap, bed = (
            tr("gap under layer {number}", number=number),
            tr("confining bed under layer {number}", number=number),
        )
        names += [tr("layer {number}", number=number), gap if files.is_modflow_6 else bed][:count]
    return names


def _formulation(given: Properties, layout: Layout, converts: BoolArray, start: FloatArray) -> Formulation:
    active, has_water_table = given.active, given.active & given.has_water_table
    confined = marked(active & ~has_water_table, layout) & converts[:, None, None]
    has_yield, perches_on = active & given.has_yield, given.formulation.perches_on
    stores = given.storativity.any() or given.sy.any()
    wetdry = given.formulation.wetting_threshold
    averaging = dict(zip(layout.model_layers.tolist(), given.formulation.averaging))
    return dataclasses.replace(
        given.formulation,
        averaging=tuple(averaging.get(layer, "harmonic") for layer in range(len(converts))) if averaging else (),
        confined_cells=confined if confined.any() else None,
        stores_as_unconfined=marked(has_yield, layout) if stores and (has_yield != has_water_table).any() else None,
        first_guess=start,
        wetting_threshold=None if wetdry is None else in_our_layers(wetdry, layout, 0.0),
        perches_on=None if perches_on is None else marked(perches_on, layout),
    )
