"""The steps of a 'Well in a layered aquifer' run."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...core import InputError
from ...core.jobs.radial import wellflow
from ...core.language import tr
from ...core.model.units import LENGTH
from ..framework.run import Run
from ..gis.crs import crs_of
from ..worker.client import Worker
from .boreholes import read_points, read_wells
from .rules import read_rules
from .wellflow_tables import Solved, write_tables
from .zone_layers import write_zones


def run_wellflow(run: Run, worker: Worker) -> None:
    outputs, units = run.outputs, run.units()
    rules = read_rules(run)
    wells, plane = read_wells(run, units)
    table, points = read_points(run, units)
    if table is None and outputs.wanted("POINT_TIMES"):
        raise InputError(tr("POINT_TIMES needs points. Give POINTS, or leave POINT_TIMES out."))
    outputs.protect_inputs()
    worker.warn_if_uncompiled()
    solved: Solved = []
    drawn = outputs.wanted("REPORT") or outputs.wanted("PLOT")
    keep_heads = drawn or outputs.wanted("HEADS")
    for flow, well in zip(worker.items(wellflow, (5, 85), wells, rules, points, plane.map_unit), wells):
        solved.append((well, flow if keep_heads else dataclasses.replace(flow, heads=np.zeros((0, 0)))))
        level = LENGTH.show(flow.well_head, units)
        run.feedback.pushInfo(tr("The level in '{well}' is {level}.", well=well.name, level=level))
        for note in flow.notes:
            run.note(note)
        for warning in flow.warnings:
            run.warn(warning)
    worker.close()

    point_names = table.names if table else []
    write_tables(run, solved, point_names)
    if outputs.wanted("ZONES") and not run.given("WELLS"):
        run.note(tr("With no WELLS, the zones are drawn round 0, 0 with no CRS."))
    write_zones(run, "ZONES", [zone for _, flow in solved for zone in flow.zones], crs_of(plane), units)
    if drawn:
        from .wellflow_report import write_well_figures

        write_well_figures(run, solved, point_names)
    outputs.results["WELL_HEAD"] = solved[0][1].well_head / LENGTH.factor(units)
