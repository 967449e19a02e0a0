"""What each of MODFLOW's flow packages says of the aquifer, in one form."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from ....arrays import BoolArray, FloatArray
from ....language import tr
from ....model.formulation import Formulation
from ....model.rules import FINITE, NOT_NEGATIVE
from ....model.units import LENGTH
from ....words import counted
from .._layout import Layout
from .._loading import FloPyObject
from .._values import check_cells, needed_values, place_of
from ..findings import Findings

NO_K = 1e-20
"""In m/d: stands for a K of zero, which our models cannot have."""


@dataclass(frozen=True, eq=False)
class Properties:
    """In metres and days, with the layers of the files. Values in inactive cells mean nothing.

    `k`, `k_across` and `kv` hold over `thickness`, which need not be the cell's. `angle` is that of `k` against the
    rows. `storativity` is the specific storage times the thickness. `between` has for each layer but the last the
    resistance in days that lies under it, apart from the cells' own; it may be infinite. Where the files leave the
    surfaces open, `top` is the one to take, and `loose` marks the cells whose thickness plays no part in MODFLOW.
    """

    kind: str
    active: BoolArray
    top: FloatArray
    thickness: FloatArray
    k: FloatArray
    k_across: FloatArray
    kv: FloatArray
    between: FloatArray
    has_water_table: BoolArray
    storativity: FloatArray
    sy: FloatArray
    has_yield: BoolArray
    start: FloatArray
    formulation: Formulation
    perched: bool = False
    angle: FloatArray | float = 0.0
    loose: BoolArray | None = None


def amounts(package: FloPyObject, name: str, used: BoolArray) -> FloatArray:
    """An array that cannot be negative, in the files' units, and 0 where it is not used."""
    values = needed_values(package, name).reshape(used.shape)
    check_cells(package, name.upper(), values, used & ~NOT_NEGATIVE.allows(values), NOT_NEGATIVE.wanted)
    return np.where(used, values, 0.0)


def starting_heads(package: FloPyObject, layout: Layout) -> FloatArray:
    """A cell that is inactive until it is wetted starts at its base."""
    values = needed_values(package, "strt").reshape(layout.active.shape)
    check_cells(package, "STRT", values, layout.active & ~np.isfinite(values), FINITE.wanted)
    return np.where(layout.active, layout.converted(values, LENGTH), layout.bottom)


def thickness_of(dis: FloPyObject, layout: Layout, used: BoolArray) -> FloatArray:
    thickness = layout.top - layout.bottom
    shown, faulty = thickness / LENGTH.factor(layout.units), used & ~NOT_NEGATIVE.allows(thickness)
    check_cells(dis, "TOP - BOTM", shown, faulty, NOT_NEGATIVE.wanted)
    return np.where(used, thickness, 0.0)


def thickness_at_start(package: FloPyObject, layout: Layout, start: FloatArray, used: BoolArray) -> FloatArray:
    """For THICKSTRT."""
    shown, wanted = start / LENGTH.factor(layout.units), tr("above the cell's base, as THICKSTRT is set")
    check_cells(package, "STRT", shown, used & (start < layout.bottom), wanted)
    return start - layout.bottom


def conducting(kind: str, active: BoolArray, k: FloatArray, links: BoolArray, findings: Findings) -> BoolArray:
    """The active cells, less those that have no K and are linked to no cell above or below."""
    linked = k > 0
    linked[:-1] |= links
    linked[1:] |= links
    if (dropped := active & ~linked).any():
        text = tr("As in MODFLOW, cells whose K is zero are inactive: {place}.", place=place_of(dropped))
        findings.imported(kind, text)
    return active & linked


def with_rewetting(
    formulation: Formulation, wetdry: FloatArray, settings: tuple[float, int, int], layout: Layout
) -> Formulation:
    """`settings` are WETFCT, IWETIT and IHDWET."""
    factor, interval, equation = settings
    return dataclasses.replace(
        formulation,
        wetting_threshold=layout.converted(wetdry, LENGTH),
        wetting_factor=float(factor),
        wetting_interval=max(int(interval), 1),
        wets_by_threshold=bool(equation),
    )


def note_rewetting(kind: str, wettable: BoolArray, findings: Findings) -> None:
    text = tr("The rewetting of {cells}, at the threshold WETDRY.", cells=counted(int(wettable.sum()), "cell"))
    findings.imported(kind, text)
