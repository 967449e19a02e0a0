"""Fixed heads, wells, rivers, drains, general heads, recharge and evapotranspiration."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from ...model.flow_model import Model
from ...model.units import FLOW, LENGTH, SPEED, Quantity
from ._entries import Listed, joined_boundary
from ._layout import Layout
from ._loading import Files, FloPyObject
from .findings import Findings

_KINDS = {"CHD": "fixed_heads", "WEL": "wells", "RIV": "rivers", "DRN": "drains", "GHB": "general_heads"}


def with_stresses(model: Model, files: Files, layout: Layout, findings: Findings) -> Model:
    boundaries = []
    for name, kind in _KINDS.items():
        packages = [list(_lists(files, one, name, layout)) for one in files.take(name)]
        if name == "CHD" and not files.is_modflow_6:
            held, start = files.model.bas6.ibound.array < 0, layout.converted(files.model.bas6.strt.array, LENGTH)
            packages.insert(0, [Listed(0, np.argwhere(held), np.full(held.sum(), "BAS6"), start[held])])
        boundaries.append(joined_boundary(kind, packages, layout))
    recharge = sum(
        (one.recharge if files.is_modflow_6 else one.rech).array[0].reshape(model.top.shape)
        for one in files.take("RCH")
    )
    return dataclasses.replace(
        model, boundaries=tuple(filter(None, boundaries)), recharge=layout.converted(recharge, SPEED)
    )


def _lists(files: Files, package: FloPyObject, name: str, layout: Layout) -> Iterator[Listed]:
    for period, rows in sorted(package.stress_period_data.data.items()):
        if not isinstance(rows, np.ndarray):
            continue
        cells = (
            np.array(rows["cellid"].tolist()) if files.is_modflow_6 else np.column_stack([rows[one] for one in "kij"])
        )
        columns = [rows[one] for one in rows.dtype.names[1 if files.is_modflow_6 else 3 :]]
        names = np.array(
            [f"WEL {k + 1},{i + 1},{j + 1}" for k, i, j in cells] if name == "WEL" else [name] * len(cells)
        )
        value = -layout.converted(columns[0], FLOW) if name == "WEL" else layout.converted(columns[0], LENGTH)
        listed = Listed(layout.timeline.first_steps[period], cells, names, value)
        if name not in ("WEL", "CHD"):
            listed = listed._replace(conductance=layout.converted(columns[1], Quantity(2, -1)))
        yield listed._replace(bed=layout.converted(columns[2], LENGTH)) if name == "RIV" else listed
