"""The steps of a 'Saltwater intrusion' run."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import InputError, Model
from ...core.arrays import Array
from ...core.density.interface import at_base, ghyben_herzberg, interface_elevation
from ...core.language import tr
from ...core.model.geometry import geometry_of
from ...core.model.grid import on_map
from ...core.model.units import LENGTH, TIME
from ...core.transport.solute import Solute
from ..flow import flow_results
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.contours import contour_lines
from ..gis.crs import crs_of
from ..outputs.run_outputs import make_fields
from ..worker.client import Worker
from .solutes import SoluteReader
from .transport_results import Subject
from .transport_run import run_transport

_DENSITIES = (900.0, 1500.0)  # kg/m³, from hot water to brine


def run_saltwater(run: Run, worker: Worker) -> None:
    conc_salt = run.number("CONC_SALT", above=0)
    fresh, salt = _density(run, "DENSITY_FRESH"), _density(run, "DENSITY_SALT")
    if salt < fresh:
        raise InputError(
            tr("DENSITY_SALT is {salt:g}, below DENSITY_FRESH at {fresh:g}. Swap them.", salt=salt, fresh=fresh)
        )
    reader = SoluteReader(run)
    model = reader.model
    solute = reader.solute(settles=True)
    excess = salt / fresh - 1
    if run.flag("GHYBEN_HERZBERG"):
        if np.any(solute.initial) or not excess:
            raise InputError(
                tr("GHYBEN_HERZBERG needs different densities, and no INITIAL_CONC. Give one start or the other.")
            )
        sea = run.number("SEA_LEVEL") * LENGTH.factor(model.units)
        salty = ghyben_herzberg(geometry_of(model), reader.solved.flow.head, excess, sea)
        solute = dataclasses.replace(solute, initial=conc_salt * salty)
    _doubt(run, model, solute, conc_salt)
    subject = dataclasses.replace(Subject.solute(model), title=tr("Saltwater intrusion"), even=True)
    found = run_transport(
        run, worker, reader, solute, subject, excess=excess, conc_salt=conc_salt, storage=run.flag("STORAGE")
    )
    run.note(
        tr(
            "Flow and transport took turns {count:,} times over {duration}.",
            count=found["couplings"],
            duration=TIME.show(found["times"][-1], model.units),
        )
    )
    if found["cut_back"]:
        run.warn(tr("At the end, wells are cut back where their cells run dry. BOUNDARY_FLOWS shows which."))
    toe = _write(run, model, found, conc_salt, fresh + (salt - fresh) * found["conc"] / conc_salt)
    if run.outputs.wanted("REPORT"):
        from .saltwater_report import write_saltwater_report

        write_saltwater_report(run, found["results"], solute, conc_salt, toe)


def _density(run: Run, name: str) -> float:
    if not _DENSITIES[0] <= (value := run.number(name)) <= _DENSITIES[1]:
        raise InputError(
            tr(
                "{name} is {value:g}. Give it in kg/m³, as in 1000 for fresh water and 1025 for the sea.",
                name=name,
                value=value,
            )
        )
    return float(value)


def _doubt(run: Run, model: Model, solute: Solute, conc_salt: float) -> None:
    given = [
        np.max(solute.initial),
        *(one.conc.max(initial=0) for one in model.boundaries),
        *solute.sources.value[solute.sources.held & (solute.sources.series < 0)],
    ]
    if 0 < max(given) < conc_salt / 10 or max(given) > 10 * conc_salt:
        run.warn(
            tr(
                "The highest concentration given is {highest:g}, but CONC_SALT is {salt:g}. Check their unit.",
                highest=max(given),
                salt=conc_salt,
            )
        )
    if model.shape[0] < 4:
        run.warn(
            tr(
                "With {count} layer(s) the model cannot show a wedge. Use sublayers, or a section.",
                count=model.shape[0],
            )
        )
    held = np.zeros(model.shape, bool)
    held.flat[solute.sources.cells[solute.sources.held & (solute.sources.value > 0)]] = True
    for boundary in (one for one in model.boundaries if one.kind == "fixed_heads"):
        fresh = boundary.conc[boundary.feature] == 0
        if (held[tuple(boundary.cells.T)] & fresh).any() and boundary.kind not in solute.feature_series:
            run.warn(
                tr("SOURCES holds salt in fixed heads with no 'conc', whose levels so count as those of fresh water.")
            )


def _write(run: Run, model: Model, found: dict[str, Any], conc_salt: float, density: Array) -> list[Array]:
    """Returns the toe's lines."""
    outputs, grid, flow = run.outputs, model.grid, found["flow"]
    names = flow_results.band_names(model)
    for name, bands, colours in (
        ("HEAD", flow_results.in_length_unit(model, flow.head), styles.HEADS),
        ("FRESHWATER_HEAD", flow_results.in_length_unit(model, found["freshwater_head"]), styles.HEADS),
        ("DENSITY", on_map(grid, density), styles.DRAWDOWN),
    ):
        if outputs.wanted(name):
            outputs.raster(name, grid, bands, names, styles.ramp(bands, colours))
    if outputs.wanted("VELOCITY"):
        flow_results.write_velocity(run, model, found["velocity"])
    if outputs.wanted("WATER_BUDGET"):
        flow_results.write_budget(run, "WATER_BUDGET", model, flow.budget)
    if outputs.wanted("BOUNDARY_FLOWS"):
        flow_results.write_boundary_flows(run, model, flow)
    if outputs.wanted("ISOCHLORS"):
        _write_isochlors(run, model, found["conc"], conc_salt, found["results"].band)
    if outputs.wanted("INTERFACE"):
        _write_interface(run, model, found["conc"], conc_salt)
    toe = _toe(run, model, at_base(found["conc"]) / conc_salt)
    if outputs.wanted("TOE"):
        places = ((geometries.line(line), (line[0, 0] if grid.section else np.nan,)) for line in toe)
        fields = make_fields({"x": float})
        outputs.features("TOE", fields, places, QgsWkbTypes.Type.LineString, crs_of(grid), styles.lines)
    return toe


def _write_isochlors(run: Run, model: Model, conc: Array, conc_salt: float, shown: int) -> None:
    grid, names = model.grid, flow_results.band_names(model)
    rows = (
        (line, (number, name, level))
        for number, (name, band) in enumerate(zip(names, on_map(grid, conc)), 1)
        for line, level in contour_lines(run, grid, np.clip(band, 0.01 * conc_salt, 0.99 * conc_salt), conc_salt / 10)
    )
    fields = make_fields({"layer": int, "name": str, "conc": float})
    style = styles.contours("conc", names, shown)
    run.outputs.features("ISOCHLORS", fields, rows, QgsWkbTypes.Type.LineString, crs_of(grid), style)


def _write_interface(run: Run, model: Model, conc: Array, conc_salt: float) -> None:
    grid, geometry = model.grid, geometry_of(model)
    level = interface_elevation(geometry, conc, conc_salt / 2)
    top = np.fmax.reduce(np.where(geometry.active, geometry.top, np.nan))
    bands = np.array([level, top - level]) / LENGTH.factor(model.units)
    sheet = dataclasses.replace(grid, rows=1, cell_height=grid.north - grid.south) if grid.section else grid
    run.outputs.raster("INTERFACE", sheet, bands, ["elevation", "depth"], styles.ramp(bands, styles.HEADS, 0))


def _toe(run: Run, model: Model, share: Array) -> list[Array]:
    grid = model.grid
    if not grid.section:
        lines = contour_lines(run, grid, np.clip(share, 0.0, 1.0), 1.0, 0.5)
        return [np.array([(vertex.x(), vertex.y()) for vertex in line.asPolyline()]) for line, _ in lines]
    first, second = share[0, :-1] - 0.5, share[0, 1:] - 0.5
    at = np.flatnonzero(((first < 0) != (second < 0)) & np.isfinite(first + second))
    places = grid.x[at] + grid.cell_width * first[at] / (first[at] - second[at])
    return [np.array([(x, grid.south), (x, grid.south + (grid.north - grid.south) / 10)]) for x in places]
