"""The features whose depletion is asked for, and how their flow into the aquifer follows the heads."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, sum_by
from ..calibration._forcing import exact_cross_matrix
from ..errors import InputError
from ..flow._equations import Equations
from ..flow._stresses import HeadDependentFlow
from ..flow._waterways import RoutedFlow
from ..language import tr
from ..model.flow_model import Model
from ..words import near_names, quoted, term_name
from ._adjoint import Linearisation

USUAL = ("rivers", "streams", "drains", "lakes")
_KINDS = (*USUAL, "fixed_heads", "general_heads")
Chosen = dict[str, BoolArray]
"""By kind, for each of the boundary's features. A kind with none is left out."""


def choose_features(model: Model, names: Sequence[str]) -> Chosen:
    known = {one.kind: one.names for one in model.boundaries if one.kind in _KINDS and len(one.cells)}
    chosen = {kind: np.full(len(own), not names and kind in USUAL) for kind, own in known.items()}
    for name in names:
        for kind, matches in _named(model, known, name).items():
            chosen[kind] |= matches
    if found := {kind: own for kind, own in chosen.items() if own.any()}:
        return found
    text = tr("The model has no rivers, streams, drains or lakes to take water from.")
    if known:
        cure = tr(
            "If its fixed or general heads stand for such water, give them in `names`: {names}.",
            names=quoted([*known, *(name for own in known.values() for name in own)]),
        )
        raise InputError(f"{text} {cure}")
    raise InputError(text)


def _named(model: Model, known: dict[str, tuple[str, ...]], name: str) -> Chosen:
    """By the very name, or else whatever its case, or else as a whole kind."""
    folded = name.strip().casefold()
    for found in (
        {kind: np.array([one == name for one in own]) for kind, own in known.items()},
        {kind: np.array([one.strip().casefold() == folded for one in own]) for kind, own in known.items()},
        {kind: np.full(len(own), kind == folded.replace(" ", "_")) for kind, own in known.items()},
    ):
        if any(own.any() for own in found.values()):
            return found
    text = tr("`names` has '{name}', which is no river, stream, drain, lake, fixed head or general head.", name=name)
    if kind := next((one.kind for one in model.boundaries if name in one.names), None):
        text += " " + tr("It is one of the {kind}.", kind=term_name(kind))
    raise InputError(f"{text} {near_names(name, (one for own in known.values() for one in own))}")


def chosen_entries(state: Linearisation, chosen: Chosen, kind: str) -> IntArray:
    """Among those that take effect."""
    placed = state.replay.builder.placed[kind]
    return np.flatnonzero(chosen[kind][placed.boundary.feature[placed.entries]])


def fixed_cells(state: Linearisation, chosen: Chosen) -> IntArray:
    if "fixed_heads" not in chosen:
        return np.zeros(0, np.int64)
    return state.equations.fixed_cells[chosen_entries(state, chosen, "fixed_heads")]


def response(state: Linearisation, chosen: Chosen) -> FloatArray:
    """How fast their flow into the aquifer grows as each of the adjoint's unknowns falls."""
    equations, water = state.equations, state.equations.surface_water
    found = np.zeros(equations.size + (0 if water is None else len(water.found.slopes.loss)))
    for kind in chosen:
        stress, entries = equations.stresses[kind], chosen_entries(state, chosen, kind)
        cells = stress.cells[entries]
        if isinstance(stress, HeadDependentFlow):
            responds = equations.as_solved(state.head)[cells] >= stress.low[entries]
            np.add.at(found, cells, stress.conductance[entries] * responds)
        elif isinstance(stress, RoutedFlow) and water is not None:
            beds, slopes = stress.beds[entries], water.found.slopes
            np.add.at(found, cells, slopes.exchange_by_head[beds])
            found[equations.size :] -= sum_by(water.waterways.node_of[beds], slopes.exchange[beds], len(slopes.loss))
        else:
            _add_fixed_heads(state, cells, found[: equations.size])
    found[equations.fixed_cells] = 0.0
    return found


def _add_fixed_heads(state: Linearisation, cells: IntArray, found: FloatArray) -> None:
    """They give what their cells' balances lack, so this is their rows of the matrix of a model with no fixed heads."""
    free = Equations(state.replay.network)
    state.evaluate(free, {term: one for term, one in state.equations.stresses.items() if term == "wells"})
    free.linearise()
    for axis, stride in free.axes:
        before, inner = cells[cells >= stride] - stride, cells[cells < free.size - stride]
        found[before] += free.matrix.lower[axis][before]
        found[inner + stride] += free.matrix.upper[axis][inner]
    if (cross := exact_cross_matrix(free)) is not None:
        found -= np.asarray(cross[cells].sum(axis=0)).ravel()
