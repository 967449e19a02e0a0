"""Reads the gains that were measured along rivers and drains."""

from __future__ import annotations

import numpy as np

from ...core import InputError, Model
from ...core.arrays import Array
from ...core.language import tr
from ...core.model.boundaries import HEAD_DEPENDENT
from ...core.model.flow_model import flat_cells
from ...core.model.geometry import geometry_of
from ...core.model.grid import centres
from ...core.model.units import FLOW
from ...core.words import quoted
from ..framework.run import Run
from ..gis.sources import read_table
from .measured_rows import Rows, read_rows


def read_gains(run: Run, model: Model) -> tuple[tuple[tuple[str, ...], ...], Rows | None, Array]:
    if (table := read_table(run, "GAINS", ("name", "gain"))) is None:
        return (), None, np.zeros(0, int)
    table.require("name")
    rows = read_rows(table, model, "gain", FLOW)
    known = [name for one in model.boundaries if one.kind in HEAD_DEPENDENT for name in one.names]
    reaches = []
    for row, text in enumerate(table.texts("name")):
        parts = [text] if text in known else [part.strip() for part in text.split(";")]
        matches = [[name for name in known if name.casefold() == part.casefold()] for part in parts]
        if not all(matches):
            listed = quoted(known) or tr("none")
            raise table.fault(
                row, "name", tr(". The model's rivers, drains and general heads are: {listed}", listed=listed)
            )
        reaches.append(tuple(sorted({name for names in matches for name in names})))
    # A gain near zero is the difference of two gaugings, and no better known than the others.
    size = np.maximum(abs(rows.values), 0.1 * abs(rows.values[rows.used]).max(initial=0.0))
    rows.weigh(size * run.number("GAIN_ERROR", above=0) / 100)
    table.refuse(rows.used & (rows.errors == 0), "gain", tr(". Give it an 'error'"))
    used = [reaches[row] for row in np.flatnonzero(rows.used)]
    numbers = {reach: number for number, reach in enumerate(dict.fromkeys(used))}
    for reach in numbers:
        _check_reach(run, model, reach)
    return tuple(numbers), rows, np.array([numbers[reach] for reach in used], int)


def _cells_of(model: Model, reach: tuple[str, ...]) -> dict[str, Array]:
    """By kind of boundary."""
    return {
        one.kind: flat_cells(model, one.cells[np.isin(one.names, reach)[one.feature]])
        for one in model.boundaries
        if one.kind in HEAD_DEPENDENT and set(one.names) & set(reach)
    }


def _check_reach(run: Run, model: Model, reach: tuple[str, ...]) -> None:
    by_kind = _cells_of(model, reach)
    if len(by_kind) > len(reach):
        kinds = f" {tr('and')} ".join(by_kind)
        run.warn(
            tr(
                "GAINS: {names} names {kinds}, whose gains are added. Name them apart if not.",
                names=quoted(reach),
                kinds=kinds,
            )
        )
    cells = np.concatenate(list(by_kind.values()))
    cells = cells[geometry_of(model).active.ravel()[cells]]
    held = np.zeros(len(cells), bool)
    for heads in (one for one in model.boundaries if one.kind == "fixed_heads"):
        held |= np.isin(cells, flat_cells(model, heads.cells))
    if not len(cells):
        raise InputError(
            tr("GAINS: {names} lies outside the model, so it gains nothing. Remove its row.", names=quoted(reach))
        )
    if held.all():
        raise InputError(
            tr("GAINS: {names} lies in fixed-head cells, so it gains nothing. Remove its row.", names=quoted(reach))
        )
    if held.any():
        run.warn(
            tr(
                "GAINS: {names} has {held:,} of its {total:,} cells under fixed heads. What those take is not in its "
                "computed gain, so leave it out of the measured one too.",
                names=quoted(reach),
                held=held.sum(),
                total=len(cells),
            )
        )


def middle_of(model: Model, reach: tuple[str, ...]) -> Array:
    cells = np.concatenate(list(_cells_of(model, reach).values()))
    return centres(model.grid, cells[len(cells) // 2])
