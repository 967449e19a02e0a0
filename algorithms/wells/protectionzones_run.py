"""The steps of a 'Well protection zones' run."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import read_model
from ...core.checking.room import check_room_to_halve
from ...core.jobs.zones import zones as zones_job
from ...core.language import tr
from ...core.model.flow_model import surface_water_of
from ...core.model.units import LENGTH
from ...core.zones.measures import measure_zones
from ...core.zones.zone import CATCHMENT
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..layout.writing import read_base_map, wants_layout, write_layout
from ..outputs.run_outputs import make_fields
from ..worker.client import Worker
from .protectionzones_layout import zones_sheet
from .rules import read_rules, read_well_names
from .zone_layers import write_zones
from .zones_grid_check import GridChecks, check_grid_of_zones


def run_zones(run: Run, worker: Worker) -> None:
    outputs = run.outputs
    rules = read_rules(run)
    solved = read_model(run.file("MODEL"))
    outputs.protect_inputs()
    crs, units = crs_of(solved.model.grid), solved.model.units
    needs_catchment = outputs.wanted("CATCHMENTS") and rules[-1].days < math.inf
    if checks_grid := run.flag("GRID_CHECK"):
        check_room_to_halve(solved.model)
    well_names = read_well_names(run)
    base_map = []
    if has_layout := wants_layout(run):
        run.choice("PAGE_SIZE")  # A wrong one is refused before the work.
        base_map = read_base_map(run, solved.model.grid)
    worker.warn_if_uncompiled()
    run.progress(5, tr("Tracking water back from the wells"))
    found = worker.call(
        zones_job, (5, 26 if checks_grid else 88), path=str(solved.path), well_names=well_names,
        rules=[*rules, CATCHMENT] if needs_catchment else rules, surface_zones=outputs.wanted("SURFACE_ZONES"),
        pathlines=outputs.wanted("PATHLINES"), supply=outputs.wanted("REPORT") or has_layout,
    )  # fmt: skip
    for note in found.notes:
        run.note(note)
    for warning in found.warnings:
        run.warn(warning)
    checks = check_grid_of_zones(run, worker, solved, found, well_names) if checks_grid else GridChecks()
    worker.close()
    run.progress(88, tr("Drawing the zones"))

    named = found.wells if surface_water_of(solved.model) else ()
    write_zones(run, "ZONES", [zone for zone in found.zones if zone.rule in rules], crs, units, named)
    write_zones(run, "CATCHMENTS", [zone for zone in found.zones if zone.days == math.inf], crs, units, named)
    write_zones(run, "SURFACE_ZONES", found.surface_zones, crs, units, named)
    if outputs.wanted("PATHLINES"):
        unit = np.array([1, 1, LENGTH.factor(units), 1])
        fields = make_fields({"well": str, "days": float, **({"source": str} if named else {})})
        rows = (
            (geometries.line(path / unit), (well.name, path[-1, 3], source)[: len(fields)])
            for well in found.wells
            for path, source in zip(well.pathlines, well.pathline_sources)
        )
        outputs.features("PATHLINES", fields, rows, QgsWkbTypes.Type.LineStringZM, crs, styles.lines)
    measured = measure_zones(solved.model, found) if has_layout or outputs.wanted("REPORT") else []
    if has_layout:
        run.progress(90, tr("Drawing the layout"))
        write_layout(run, zones_sheet(run, solved, [one for one in measured if one.zone.rule in rules]), base_map)
    if outputs.wanted("REPORT"):
        run.progress(92, tr("Drawing the report"))
        from .protectionzones_report import write_zones_report

        write_zones_report(run, solved, found, measured, checks)
