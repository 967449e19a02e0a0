"""MODFLOW 6's NPF, STO and IC."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....arrays import BoolArray, FloatArray, neighbours
from ....errors import InputError
from ....language import tr
from ....model.formulation import Averaging, Formulation, VerticalConductance
from ....model.rules import FINITE
from ....model.units import PER_LENGTH, SPEED
from .._layout import Layout, only_package
from .._loading import Files, FloPyObject
from .._values import cell_values, check_cells, file_of, options_of, refuse_other_options
from ..findings import Findings
from ._properties import (
    NO_K,
    Properties,
    amounts,
    conducting,
    note_rewetting,
    starting_heads,
    thickness_at_start,
    thickness_of,
    with_rewetting,
)

_OPTIONS = (
    "alternative_cell_averaging", "thickstrt", "cvoptions", "perched", "rewet_record", "xt3doptions", "k22overk",
    "k33overk",
)  # fmt: skip
_AVERAGING: dict[str, Averaging] = {one: one for one in ("harmonic", "logarithmic", "amt-lmk", "amt-hmk")}


class _Conductivity(NamedTuple):
    k: FloatArray
    across: FloatArray
    vertical: FloatArray
    angle: FloatArray | float = 0.0


def read_npf(files: Files, layout: Layout, findings: Findings) -> Properties:
    npf, ic, shape = only_package(files, "NPF"), only_package(files, "IC"), layout.active.shape
    refuse_other_options("NPF", npf, _OPTIONS, findings)
    refuse_other_options("IC", ic, (), findings)
    refuse_other_options("NAM", files.model.name_file, ("newtonoptions",), findings)
    options, start = options_of(npf), starting_heads(ic, layout)
    conductivity = _conductivity(npf, layout, findings)
    # Unlike MODFLOW-2005, it drops a cell with no K whatever its KV.
    k = amounts(npf, "k", layout.active)
    active = conducting("NPF", layout.active, k, np.zeros(k[1:].shape, bool), findings)
    kinds = _flags(npf, "icelltype", shape)
    by_start = active & (kinds < 0) & ("thickstrt" in options)
    full = thickness_of(only_package(files, "DIS"), layout, active)
    thickness = np.where(by_start, np.minimum(thickness_at_start(ic, layout, start, by_start), full), full)
    formulation = _formulation(files, npf, shape[0])
    if formulation.wet_thickness == "newton":
        _note_thin_beside_unconfined(thickness < full, active & (kinds != 0) & ~by_start, findings)
    if "rewet_record" in options and (wetting := cell_values(npf, "wetdry")) is not None:
        note_rewetting("NPF", active & (kinds != 0) & (wetting.reshape(shape) != 0), findings)
        record = npf.rewet_record.get_data()[0]
        settings = record["wetfct"], record["iwetit"], record["ihdwet"]
        formulation = with_rewetting(formulation, wetting.reshape(shape), settings, layout)
    storativity, sy, has_yield = _storage(files, layout, active, full, findings)
    return Properties(
        "NPF", active, layout.top, thickness, *conductivity[:3], np.zeros(full[1:].shape), (kinds != 0) & ~by_start,
        storativity, sy, has_yield, start, formulation, "perched" in options, conductivity.angle,
    )  # fmt: skip


def _note_thin_beside_unconfined(is_thin: BoolArray, has_water_table: BoolArray, findings: Findings) -> None:
    sides = (zip(neighbours(is_thin, axis), neighbours(has_water_table, axis)[::-1]) for axis in (1, 2))
    if any((own & other).any() for pairs in sides for own, other in pairs):
        text = tr(
            "With NEWTON, MODFLOW applies the wet share of a THICKSTRT cell twice to what flows from it into a cell "
            "with a water table. Here it counts once, so those faces conduct more."
        )
        findings.approximated("NPF", text)


def _flags(package: FloPyObject, name: str, shape: tuple[int, ...]) -> FloatArray:
    values = cell_values(package, name)
    return np.zeros(shape) if values is None else values.reshape(shape)


def _formulation(files: Files, npf: FloPyObject, layers: int) -> Formulation:
    mean = str(npf.alternative_cell_averaging.get_data() or "harmonic").lower()
    if mean not in _AVERAGING:
        raise InputError(
            tr(
                "In {file}, {name} is '{value}'. Choose one of: {options}.",
                file=file_of(npf),
                name="ALTERNATIVE_CELL_AVERAGING",
                value=mean,
                options=", ".join(_AVERAGING).upper(),
            )
        )
    vertical: VerticalConductance = "constant"
    if "cvoptions" in options_of(npf):
        vertical = "both_wet" if "dewatered" in str(npf.cvoptions.get_data()).lower() else "variable"
    is_newton = "newtonoptions" in options_of(files.model.name_file)
    return Formulation(
        "newton" if is_newton else "standard",
        () if mean == "harmonic" else (_AVERAGING[mean],) * layers,
        ss_when_confined=any("ss_confined_only" in options_of(one) for one in files.take("STO")),
        vertical=vertical,
    )


def principal_conductivities(npf: FloPyObject, layout: Layout) -> list[FloatArray]:
    found = [k := layout.converted(amounts(npf, "k", layout.active), SPEED), k, k]
    for axis, name in ((1, "k22"), (2, "k33")):
        if getattr(npf, name).has_data():
            factor = k if f"{name}overk" in options_of(npf) else SPEED.factor(layout.units)
            found[axis] = amounts(npf, name, layout.active) * factor
    return found


def _conductivity(npf: FloPyObject, layout: Layout, findings: Findings) -> _Conductivity:
    options, active = options_of(npf), layout.active
    k, second, third = principal_conductivities(npf, layout)
    if not npf.angle1.has_data():
        return _Conductivity(k, second, third)
    angles = [np.where(active, _flags(npf, f"angle{number}", k.shape), 0.0) for number in (1, 2, 3)]
    for number, angle in enumerate(angles):
        check_cells(npf, f"ANGLE{number + 1}", angle, ~np.isfinite(angle), FINITE.wanted)
    if "xt3doptions" not in options:
        along, across, vertical = _along_the_grid((k, second, third), angles)
        text = tr("Without XT3D, MODFLOW takes the turned K only along the rows and columns, and so does the import.")
        findings.imported("NPF", text)
        return _Conductivity(along, across, vertical) if npf.k22.has_data() else _Conductivity(k, k, vertical)
    if (angles[1] % 180).any() or (angles[2] % 180).any():
        findings.refused("NPF", tr("K cannot be tilted out of the layers, as ANGLE2 and ANGLE3 do with XT3D."))
    if ((angles[0] % 90 != 0) & (k != second)).any():
        text = tr(
            "K at an angle to the grid is solved as XT3D does it where the aquifer is uniform. Where K or the "
            "thickness changes, the neighbours are weighted a little differently."
        )
        findings.approximated("NPF", text)
    return _Conductivity(k, second, third, angles[0])


def _along_the_grid(principal: tuple[FloatArray, ...], degrees: list[FloatArray]) -> list[FloatArray]:
    """K in the direction of flow along each axis, from the ellipsoid (Langevin and others, 2017, chapter 4)."""
    from scipy.spatial.transform import Rotation

    # ANGLE2 lifts the first axis, and ANGLE3 turns clockwise about it.
    turns = np.stack([degrees[0].ravel(), -degrees[1].ravel(), -degrees[2].ravel()], axis=1)
    squares = Rotation.from_euler("ZYX", turns, degrees=True).as_matrix() ** 2
    squares[squares < 1e-24] = 0.0
    inverse = 1 / np.maximum(np.stack([one.ravel() for one in principal], axis=1), NO_K)
    return [1 / (squares[:, axis] * inverse).sum(axis=1).reshape(principal[0].shape) for axis in range(3)]


def _storage(
    files: Files, layout: Layout, active: BoolArray, thickness: FloatArray, findings: Findings
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """The storativity, the specific yield and the cells that have one."""
    none = np.zeros(active.shape)
    if not files.take("STO"):
        return none, none, none > 0
    sto = only_package(files, "STO")
    refuse_other_options("STO", sto, ("storagecoefficient", "ss_confined_only"), findings)
    is_needed, has_yield = layout.timeline.is_ever_transient, active & (_flags(sto, "iconvert", active.shape) != 0)
    ss = amounts(sto, "ss", active) if is_needed or sto.ss.has_data() else none
    sy = amounts(sto, "sy", has_yield) if has_yield.any() and (is_needed or sto.sy.has_data()) else none
    findings.imported("STO", tr("The storage, and which stress periods are steady."))
    return (
        ss if "storagecoefficient" in options_of(sto) else layout.converted(ss, PER_LENGTH) * thickness,
        sy,
        has_yield,
    )
