"""The steps of a 'Stream depletion map' run."""

from __future__ import annotations

from ...core import read_model
from ...core.jobs.depletion import depletion
from ...core.language import tr
from ...core.model.bands import as_bands
from ...core.model.units import TIME
from ..flow.flow_results import band_names
from ..framework.run import Run
from ..gis import styles
from ..worker.client import Worker
from .depletion_report import COLOURS, span_of, write_depletion_report


def run_depletion(run: Run, worker: Worker) -> None:
    solved, given = read_model(run.file("MODEL")), run.number("DURATION", above=0)
    model, names = solved.model, [name.strip() for name in run.text("NAMES").split(";") if name.strip()]
    duration = None if given is None else given * TIME.factor(model.units)
    run.outputs.protect_inputs()
    worker.warn_if_uncompiled()
    run.progress(5, tr("Finding the shares"))
    found = worker.call(depletion, (5, 85), str(solved.path), names, duration)
    for note in found.notes:
        run.note(note)
    for warning in found.warnings:
        run.warn(warning)
    bands = as_bands(model, found.fraction)
    style = styles.ramp(bands, COLOURS, None, span_of(bands[styles.fullest_band(bands)]))
    run.outputs.raster("FRACTION", model.grid, bands, band_names(model), style)
    if run.outputs.wanted("REPORT"):
        write_depletion_report(run, model, found, names, duration)
