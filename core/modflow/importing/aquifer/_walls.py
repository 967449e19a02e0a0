"""The horizontal flow barriers of HFB."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from ....arrays import FloatArray, IntArray, divide
from ....errors import InputError
from ....flow._network import open_conductances
from ....language import tr
from ....model.boundaries import Barriers
from ....model.flow_model import Model
from ....model.geometry import geometry_of
from ....model.grid import sizes_at
from ....model.units import PER_TIME
from ....words import counted
from .._layout import Layout
from .._loading import Files, FloPyObject
from .._values import as_written, file_of, options_of, refuse_other_options
from ..findings import Findings
from ._properties import NO_K


class _Walls(NamedTuple):
    """Pairs of cells as (wall, side, index), and HYDCHR in the files' units."""

    cells: IntArray
    characteristic: FloatArray


_NONE = _Walls(np.zeros((0, 2, 3), np.int64), np.zeros(0))


def with_walls(model: Model, files: Files, layout: Layout, findings: Findings) -> Model:
    kind = "HFB" if files.is_modflow_6 else "HFB6"
    for package in files.take(kind):
        walls = _of_modflow_6(package, layout, findings) if files.is_modflow_6 else _of_modflow_2005(package)
        _check(walls, package, layout)
        is_used = layout.active[tuple(walls.cells.T)].all(axis=0)
        pairs, characteristic = walls.cells[is_used], walls.characteristic[is_used]
        cells, axis = layout.model_cells(pairs.min(axis=1)), abs(pairs[:, 0] - pairs[:, 1]).argmax(axis=1)
        resistance = 1 / np.maximum(layout.converted(characteristic, PER_TIME), NO_K)
        if (is_factor := characteristic < 0).any():
            if not files.is_modflow_6 or (characteristic < -1).any():
                findings.refused(kind, tr("A barrier cannot raise a conductance, as some with a negative HYDCHR do."))
            factors = np.minimum(-characteristic[is_factor], 1.0) if files.is_modflow_6 else np.ones(is_factor.sum())
            if files.is_modflow_6 and model.unconfined and "newtonoptions" not in options_of(files.model.name_file):
                text = tr(
                    "A negative HYDCHR is exact only where its two cells are wet to the same share of their thickness."
                )
                findings.approximated(kind, text)
            resistance[is_factor] = _as_resistances(model, cells[is_factor], axis[is_factor], factors)
        findings.imported(kind, tr("Barriers between {pairs} of active cells.", pairs=counted(len(cells), "pair")))
        if len(cells):
            model = dataclasses.replace(model, barriers=_joined(model.barriers, Barriers(cells, axis, resistance)))
    return model


def _of_modflow_2005(package: FloPyObject) -> _Walls:
    rows = package.hfb_data
    sides = [np.column_stack([rows["k"], rows[f"irow{side}"], rows[f"icol{side}"]]) for side in (1, 2)]
    return _Walls(np.stack(sides, axis=1).astype(np.int64), as_written(rows["hydchr"]))


def _of_modflow_6(package: FloPyObject, layout: Layout, findings: Findings) -> _Walls:
    refuse_other_options("HFB", package, (), findings)
    data, lists = package.stress_period_data, {0: _NONE}
    for period in {*data.get_active_key_dict(), *data.empty_keys}:
        if period < len(layout.timeline.periods):
            lists[period] = (
                _NONE if (rows := data.get_data(period)) is None or not len(rows) else _listed(rows, package)
            )
    first = _sorted(lists[0])
    if any(not np.array_equal(first, _sorted(one)) for one in lists.values()):
        text = tr("Barriers cannot change between stress periods. Only those of the first period can be kept.")
        findings.refused("HFB", text)
    return lists[0]


def _listed(rows: FloPyObject, package: FloPyObject) -> _Walls:
    try:
        sides = [np.array(rows[name].tolist(), np.int64).reshape(len(rows), 3) for name in ("cellid1", "cellid2")]
        return _Walls(np.stack(sides, axis=1), np.asarray(rows["hydchr"], float))
    except (TypeError, ValueError):
        text = tr("In {file}, each barrier needs two cells and a number. Correct it.", file=file_of(package))
        raise InputError(text) from None


def _sorted(walls: _Walls) -> FloatArray:
    table = np.column_stack([np.sort(walls.cells, axis=1).reshape(-1, 6), walls.characteristic])
    return table[np.lexsort(table.T)]


def _check(walls: _Walls, package: FloPyObject, layout: Layout) -> None:
    inside = ((walls.cells >= 0) & (walls.cells < layout.active.shape)).all(axis=(1, 2))
    touch = abs(walls.cells[:, 0] - walls.cells[:, 1]).sum(axis=1) == 1
    if (faulty := ~(inside & touch & np.isfinite(walls.characteristic))).any():
        first, second = (str(tuple(one)) for one in (walls.cells[faulty][0] + 1).tolist())
        raise InputError(
            tr(
                "In {file}, the barrier between the cells {first} and {second} needs two neighbours in the grid, and "
                "a number for HYDCHR. Correct that line.",
                file=file_of(package),
                first=first,
                second=second,
            )
        )


def _as_resistances(model: Model, cells: IntArray, axis: IntArray, factors: FloatArray) -> FloatArray:
    """Those that multiply the faces' conductances by the factors. Several on one face share their product."""
    geometry, flat = geometry_of(model), np.ravel_multi_index(tuple(cells.T), model.shape)
    _, face, repeats = np.unique(3 * flat + axis, return_inverse=True, return_counts=True)
    product = np.exp(np.bincount(face, np.log(factors)))[face]
    conductance = np.stack(open_conductances(model, geometry))[(axis, *cells.T)]
    thickness, (across, along) = geometry.thickness, sizes_at(model.grid, flat)
    height = (thickness[tuple(cells.T)] + thickness[tuple((cells + np.eye(3, dtype=int)[axis]).T)]) / 2
    area = np.choose(axis, [across * along, height * along, height * across])
    return divide(area * (1 / product - 1), conductance * repeats[face])


def _joined(first: Barriers | None, second: Barriers) -> Barriers:
    if first is None:
        return second
    cells, axis, resistance = (
        np.concatenate([vars(first)[name], vars(second)[name]]) for name in ("cells", "axis", "resistance")
    )
    return Barriers(cells, axis, resistance)
