"""What a package of streams gives, whichever program it is for."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....arrays import AnyArray, BoolArray, FloatArray, IntArray
from ....errors import InputError
from ....language import tr
from ....model.surface_water import Rates
from ....model.units import LENGTH, TIME
from .._layout import Layout
from ..findings import Findings
from ._by_step import ByStep

SECONDS = 86_400
USUAL_ROUGHNESS = 0.035  # shown for a reach whose depth does not follow from Manning's equation


class ReachValues(NamedTuple):
    """In one step, in metres and days. The bed's `conductance`, `top` and `base` are its own; the rest is as in
    `Hydraulics`."""

    inflow: FloatArray
    rule: FloatArray
    profile: FloatArray
    conveyance: FloatArray
    depth: FloatArray
    width: FloatArray
    lateral: FloatArray
    on_surface: FloatArray
    conductance: FloatArray
    top: FloatArray
    base: FloatArray


class StreamPackage(NamedTuple):
    """`cells` are those of the files, or -1 for a reach in none. `values` has each field of `ReachValues`.

    `slope` and `roughness`, which is Manning's n in SI units, are those of the first step.
    """

    cells: IntArray
    names: AnyArray
    length: FloatArray
    slope: FloatArray
    roughness: FloatArray
    values: dict[str, Rates]


def recorded(steps: Iterable[tuple[int, ReachValues]], layout: Layout) -> dict[str, Rates]:
    kept: list[ByStep] = []
    for step, values in steps:
        kept = kept or [ByStep(one) for one in values]
        for one, own in zip(kept, values):
            one.add(step, own)
    return {name: one.rates(layout.timeline) for name, one in zip(ReachValues._fields, kept)}


def roughness_factor(package: str, constant: float, layout: Layout, findings: Findings) -> float:
    """What the files' n is multiplied by to give in SI units the flow that MODFLOW finds with this constant."""
    fitting = SECONDS * TIME.factor(layout.units) / LENGTH.factor(layout.units) ** (1 / 3)
    if abs(constant / fitting - 1) > 0.01:
        text = tr(
            "The files give Manning's equation the constant {constant:.6g}, but their units need {fitting:.6g}. It is "
            "used as MODFLOW uses it, so the streams are {times:.3g} times as deep as their roughness would make them.",
            constant=constant, fitting=fitting, times=(fitting / constant) ** 0.6,
        )  # fmt: skip
        findings.imported(package, text)
    return float(fitting / constant)


def check_reaches(file: str, column: str, is_wrong: BoolArray) -> None:
    if is_wrong.any():
        raise InputError(
            tr(
                "{file}: reach {reach} has no valid {column}. Check that the file is complete, and that MODFLOW runs "
                "it.",
                file=file, reach=int(np.argmax(is_wrong)) + 1, column=column,
            )
        )  # fmt: skip


def outside_grid(cells: IntArray, layout: Layout) -> BoolArray:
    return np.asarray(((cells < 0) | (cells >= layout.active.shape)).any(axis=1))
