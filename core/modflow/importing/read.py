"""Turns a MODFLOW model's files into one of ours, package by package."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path

import numpy as np

from ...log import Progress, part_of
from ...model.flow_model import Model, changes_of
from ._anchors import with_anchors
from ._layout import Layout, read_layout
from ._loading import opened
from ._other_packages import account_for_the_rest
from ._surface_water import with_surface_water
from .aquifer.porosity import with_porosity
from .aquifer.read import read_aquifer
from .findings import Findings
from .imported import ImportedModel, with_findings
from .stresses.read import with_stresses
from .wells.maw import with_maw
from .wells.mnw2 import with_mnw2


def import_modflow(
    name_file: str | os.PathLike[str],
    progress: Progress | None = None,
    *,
    length_unit: str | None = None,
    time_unit: str | None = None,
    porosity: float | None = None,
    skip_refused: bool = False,
) -> ImportedModel:
    """Opens a model of MODFLOW 6, MODFLOW-2005 or MODFLOW-NWT on a structured grid (Langevin and others, 2017).

    The units and the `porosity` serve where the files have none. A package that cannot be imported raises
    `InputError`, unless `skip_refused`. The model is in metres and days like any other. It needs FloPy.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> _ = solve_flow(Model(Grid(1, 5, 10.0, 10.0), 5.0, 8.0, 0.0, boundaries=[ends]), path="strip.phreatic")
    >>> _ = export_modflow6(read_model("strip.phreatic"), "strip")
    >>> solve_flow(import_modflow("strip/mfsim.nam").model).head.round(3).tolist()
    [[[12.0, 11.5, 11.0, 10.5, 10.0]]]
    """
    findings = Findings()
    with opened(Path(name_file), findings, part_of(progress, 0.0, 0.95)) as files:
        layout = read_layout(files, length_unit, time_unit, findings)
        model, layout = read_aquifer(files, layout, findings)
        readers = (with_stresses, with_maw, with_mnw2, with_surface_water, with_anchors)
        for reader in readers:
            files.check_cancel()
            model = reader(model, files, layout, findings)
        heads_file = files.heads_file()
    model = with_porosity(model, files.name_file, layout, porosity, findings)
    account_for_the_rest(files, findings)
    if not skip_refused:
        findings.check_none_refused()
    return ImportedModel(
        with_findings(_with_schedule(model, layout), findings.all()), files.program, findings.all(), layout.crs,
        layout.timeline.ends, heads_file, files.no_head_marks(), files.input_files(), files.named_files(),
        layout.corner,
    )  # fmt: skip


def _with_schedule(model: Model, layout: Layout) -> Model:
    """A model that stores nothing, and in which nothing changes, is steady."""
    stores = layout.timeline.is_ever_transient and bool(np.any(model.ss) or (model.unconfined and np.any(model.sy)))
    has_lakes = layout.timeline.is_ever_transient and any(one.kind == "lakes" for one in model.boundaries)
    if stores or has_lakes or changes_of(model):
        return dataclasses.replace(model, schedule=layout.timeline.schedule())
    return dataclasses.replace(model, initial_head=None)
