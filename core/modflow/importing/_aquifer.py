"""The aquifer's properties, from NPF, STO and IC, or from LPF, UPW or BCF and BAS."""

from __future__ import annotations

import numpy as np

from ...model.flow_model import Model
from ...model.units import LENGTH, PER_LENGTH, SPEED
from ._layout import Layout
from ._loading import Files
from .findings import Findings


def read_aquifer(files: Files, layout: Layout, porosity: float | None, findings: Findings) -> Model:
    """With its walls, but no boundaries."""
    if files.is_modflow_6:
        (flow,), storage = files.take("NPF"), files.take("STO")
        k, kinds, start = flow.k.array, flow.icelltype.array.any(axis=(1, 2)), files.take("IC")[0].strt.array
        kv = k if flow.k33.array is None else flow.k33.array * (k if flow.k33overk.get_data() else 1)
    else:
        (flow,) = storage = files.take("LPF") + files.take("UPW")
        k, kinds, start = flow.hk.array, flow.laytyp.array != 0, files.take("BAS6")[0].strt.array
        kv = flow.vka.array
    ss, sy = (
        np.nan_to_num(np.asarray(getattr(storage[0], name).array if storage else 0, float)) for name in ("ss", "sy")
    )
    return Model(
        layout.grid, np.where(layout.active, layout.converted(k, SPEED), np.nan), layout.top[0], layout.bottom,
        layout.converted(kv, SPEED), porosity=porosity or 0.25, ss=layout.converted(ss, PER_LENGTH), sy=sy,
        initial_head=None if layout.timeline.starts_steady else layout.converted(start, LENGTH),
        unconfined=bool(kinds.any()), confined_layers=np.flatnonzero(~kinds).tolist(), units=layout.units,
    )  # fmt: skip
