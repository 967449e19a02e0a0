"""The steps of a 'Well protection zones' run."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import read_model
from ...core.jobs.zones import zones as zones_job
from ...core.language import tr
from ...core.model.units import LENGTH
from ...core.zones.zone import CATCHMENT
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..outputs.run_outputs import make_fields
from ..worker.client import Worker
from .rules import read_rules, read_well_names
from .zone_layers import write_zones


def run_zones(run: Run, worker: Worker) -> None:
    outputs = run.outputs
    rules = read_rules(run)
    solved = read_model(run.file("MODEL"))
    outputs.protect_inputs()
    crs, units = crs_of(solved.model.grid), solved.model.units
    needs_catchment = outputs.wanted("CATCHMENTS") and rules[-1].days < math.inf
    worker.warn_if_uncompiled()
    run.progress(5, tr("Tracking water back from the wells"))
    found = worker.call(
        zones_job, (5, 88), path=str(solved.path), rules=[*rules, CATCHMENT] if needs_catchment else rules,
        well_names=read_well_names(run), surface_zones=outputs.wanted("SURFACE_ZONES"),
        pathlines=outputs.wanted("PATHLINES"), supply=outputs.wanted("REPORT"),
    )  # fmt: skip
    worker.close()
    run.progress(88, tr("Drawing the zones"))
    for note in found.notes:
        run.note(note)
    for warning in found.warnings:
        run.warn(warning)

    write_zones(run, "ZONES", [zone for zone in found.zones if zone.rule in rules], crs, units)
    write_zones(run, "CATCHMENTS", [zone for zone in found.zones if zone.days == math.inf], crs, units)
    write_zones(run, "SURFACE_ZONES", found.surface_zones, crs, units)
    if outputs.wanted("PATHLINES"):
        unit = np.array([1, 1, LENGTH.factor(units), 1])
        rows = (
            (geometries.line(path / unit), (well.name, path[-1, 3])) for well in found.wells for path in well.pathlines
        )
        fields = make_fields({"well": str, "days": float})
        outputs.features("PATHLINES", fields, rows, QgsWkbTypes.Type.LineStringZM, crs, styles.lines)
    if outputs.wanted("REPORT"):
        run.progress(92, tr("Drawing the report"))
        from .protectionzones_report import write_zones_report

        write_zones_report(run, solved, found)
