"""The steps of a 'Saltwater intrusion' run."""

from __future__ import annotations

import dataclasses

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Grid, Model, read_model
from ...core.arrays import FloatArray
from ...core.density.interface import at_base, interface_depth, interface_elevation, toe_points
from ...core.density.salt import CoupledSolution, DensityLaw, salt_problem
from ...core.jobs.transport import saltwater
from ...core.language import tr
from ...core.model.bands import as_bands
from ...core.model.geometry import geometry_of
from ...core.model.grid import widths, with_sizes
from ...core.model.units import LENGTH
from ..flow import flow_results
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.contours import contour_lines
from ..gis.crs import crs_of
from ..outputs.run_outputs import make_fields
from ..worker.client import Worker
from .solutes import read_solute_problem
from .transport_results import Subject
from .transport_run import SPAN, TransportRun


def run_saltwater(run: Run, worker: Worker) -> None:
    law = DensityLaw(run.number("CONC_SALT", above=0), run.number("DENSITY_FRESH"), run.number("DENSITY_SALT"))
    solved = read_model(run.file("MODEL"))
    model = solved.model
    sea_level = run.number("SEA_LEVEL") * LENGTH.factor(model.units) if run.flag("GHYBEN_HERZBERG") else None
    problem = salt_problem(solved, read_solute_problem(run, solved, until_settled=True), law, run, sea_level)
    subject = dataclasses.replace(Subject.solute(model), title=tr("Saltwater intrusion"), even=True)
    steps = TransportRun(run, worker, solved, problem, subject)
    coupled = worker.stream(
        saltwater, SPAN, steps.receive, str(solved.path), problem, law, steps.monitoring, storage=run.flag("STORAGE")
    )
    results = steps.finish(coupled.salt)
    toe = _write(run, model, coupled, law, results.band)
    if run.outputs.wanted("REPORT"):
        from .saltwater_report import write_saltwater_report

        write_saltwater_report(run, results, coupled, law.conc_salt, toe)


def _write(run: Run, model: Model, coupled: CoupledSolution, law: DensityLaw, band: int) -> list[FloatArray]:
    """Returns the toe's lines. `band` is the one that is shown first."""
    outputs, grid, flow, conc, conc_salt = run.outputs, model.grid, coupled.flow, coupled.salt.conc, law.conc_salt
    names = flow_results.band_names(model)
    for name, bands, colours in (
        ("HEAD", flow_results.in_length_unit(model, flow.head), styles.HEADS),
        ("FRESHWATER_HEAD", flow_results.in_length_unit(model, coupled.freshwater_head), styles.HEADS),
        ("DENSITY", as_bands(model, law.density(conc)), styles.DRAWDOWN),
    ):
        if outputs.wanted(name):
            outputs.raster(name, grid, bands, names, styles.ramp(bands, colours))
    if outputs.wanted("VELOCITY"):
        flow_results.write_velocity(run, model, coupled.velocity)
    if outputs.wanted("WATER_BUDGET"):
        flow_results.write_budget(run, "WATER_BUDGET", model, flow.budget)
    if outputs.wanted("BOUNDARY_FLOWS"):
        flow_results.write_boundary_flows(run, model, flow)
    if outputs.wanted("ISOCHLORS"):
        _write_isochlors(run, model, conc, conc_salt, band)
    if outputs.wanted("INTERFACE"):
        _write_interface(run, model, conc, conc_salt)
    toe = _toe_lines(run, grid, conc, conc_salt)
    if outputs.wanted("TOE"):
        places = ((geometries.line(line), (line[0, 0] if grid.section else np.nan,)) for line in toe)
        fields = make_fields({"x": float})
        outputs.features("TOE", fields, places, QgsWkbTypes.Type.LineString, crs_of(grid), styles.lines)
    return toe


def _write_isochlors(run: Run, model: Model, conc: FloatArray, conc_salt: float, shown: int) -> None:
    grid, names = model.grid, flow_results.band_names(model)
    rows = (
        (line, (number, name, level))
        for number, (name, band) in enumerate(zip(names, as_bands(model, conc)), 1)
        for line, level in contour_lines(run, grid, np.clip(band, 0.01 * conc_salt, 0.99 * conc_salt), conc_salt / 10)
    )
    fields = make_fields({"layer": int, "name": str, "conc": float})
    style = styles.contours("conc", names, shown)
    run.outputs.features("ISOCHLORS", fields, rows, QgsWkbTypes.Type.LineString, crs_of(grid), style)


def _write_interface(run: Run, model: Model, conc: FloatArray, conc_salt: float) -> None:
    grid, geometry = model.grid, geometry_of(model)
    level = interface_elevation(geometry, conc, conc_salt / 2)
    bands = np.array([level, interface_depth(geometry, level)]) / LENGTH.factor(model.units)
    sheet = with_sizes(grid, widths(grid), [grid.north - grid.south]) if grid.section else grid
    run.outputs.raster("INTERFACE", sheet, bands, ["elevation", "depth"], styles.ramp(bands, styles.HEADS, 0))


def _toe_lines(run: Run, grid: Grid, conc: FloatArray, conc_salt: float) -> list[FloatArray]:
    """An upright in a section, and a contour in plan."""
    if grid.section:
        top = grid.south + (grid.north - grid.south) / 10
        return [np.array([(x, y), (x, top)]) for x, y in toe_points(grid, conc, conc_salt / 2)]
    lines = contour_lines(run, grid, np.clip(at_base(conc) / conc_salt, 0.0, 1.0), 1.0, 0.5)
    return [np.array([(vertex.x(), vertex.y()) for vertex in line.asPolyline()]) for line, _ in lines]
