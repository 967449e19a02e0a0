"""The steps of a transport run, whatever is carried."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...core import InputError, Model
from ...core.arrays import Array
from ...core.jobs.transport import saltwater, transport
from ...core.language import tr
from ...core.model.flow_model import band_layers
from ...core.model.grid import on_map
from ...core.model.limits import check_size
from ...core.model.time import MOST_STEPS
from ...core.model.units import LENGTH, TIME
from ...core.transport.solute import IMPLICIT, Solute
from ..flow.mesh_series import MeshSeries
from ..framework.run import Run
from ..tables.numerals import read_number
from ..worker.client import Worker
from .solutes import SoluteReader
from .transport_results import Results, Subject


def run_transport(
    run: Run, worker: Worker, reader: SoluteReader, solute: Solute, subject: Subject, **more: Any
) -> dict[str, Any]:
    """With `more`, the job is `saltwater`, which takes those arguments too."""
    outputs, model = run.outputs, reader.model
    outputs.protect_inputs()
    particles = solute.particles if solute.scheme == "moc" else 0
    check_size(model.grid, len(band_layers(model)), heavier=2 + particles / 3)
    threshold = run.number("THRESHOLD", above=0) if run.has("THRESHOLD") else None
    if outputs.wanted("FIRST_ARRIVAL") and (threshold is None or not solute.duration):
        raise InputError(tr("FIRST_ARRIVAL needs a THRESHOLD and a DURATION."))
    if outputs.wanted("PARTICLES") and solute.scheme != "moc":
        raise InputError(tr("Only the scheme 'moc' has PARTICLES. Choose it, or leave PARTICLES out."))
    shown = _shown_times(run, model, solute.duration) if outputs.wanted("SERIES") else np.zeros(0)
    series = MeshSeries(run, model, shown, subject.field, "") if len(shown) else None
    worker.warn_if_uncompiled()
    run.progress(5, subject.words.progress)
    job: Any = saltwater if more else transport
    found = worker.stream(
        job,
        (5, 88),
        partial(_add_step, series, subject, model) if series else lambda step: None,
        path=str(reader.solved.path),
        solute=solute,
        points=reader.points and reader.points.for_job(),
        threshold=threshold,
        shown=shown,
        **more,
    )
    worker.close()
    run.progress(88, tr("Writing the results"))
    _tell(run, model, solute, subject, found)
    results = Results(run, reader, subject, found, threshold)
    if series:
        series.finish(subject.words.over_time, results.band, subject.scale)
    results.write()
    outputs.results["BALANCE_ERROR"] = found["balance_error"]
    if outputs.wanted("REPORT") and not more:
        from .transport_report import write_transport_report

        write_transport_report(run, results, solute)
    return {**found, "results": results}


def _add_step(series: MeshSeries, subject: Subject, model: Model, step: dict[str, Any]) -> None:
    series.add(subject.shown(on_map(model.grid, step["values"])), step.get("velocity"))


def _shown_times(run: Run, model: Model, duration: float) -> Array:
    if not duration:
        return np.zeros(1)
    texts = [text for text in run.text("OUTPUT_TIMES").split(";") if text.strip()]
    times = np.array([read_number(text, "OUTPUT_TIMES") for text in texts]) * TIME.factor(model.units)
    if ((times < 0) | (times > duration * (1 + 1e-9))).any() or len(times) > MOST_STEPS // 2:
        end = TIME.show(duration, model.units)
        raise InputError(tr("OUTPUT_TIMES must lie from 0 to the duration, {duration}.", duration=end))
    return np.unique(np.minimum(times, duration)) if texts else np.linspace(0, duration, 21)


def _tell(run: Run, model: Model, solute: Solute, subject: Subject, found: dict[str, Any]) -> None:
    steps = tr("The fastest cell took {steps:,} steps.", steps=found["steps"])
    balance = tr("The balance error is {error:.2g} %.", error=found["balance_error"])
    run.feedback.pushInfo(f"{steps} {balance}")
    if subject.mass and not np.any(found["stored"]) and not np.any(found["budget"]):
        run.warn(subject.words.nothing_enters)
    if abs(found["balance_error"]) > 1:
        cure = tr("'moc' does not conserve mass; check the result with 'tvd'.")
        run.warn(f"{balance} {cure}" if solute.scheme == "moc" else balance)
    if solute.scheme in IMPLICIT:
        numerical, real = (LENGTH.show(found[name], model.units) for name in ("numerical_dispersivity", "dispersivity"))
        text = tr(
            "The scheme '{scheme}' adds a dispersivity of up to {numerical} to the real {real}.",
            scheme=solute.scheme,
            numerical=numerical,
            real=real,
        )
        smeared = found["numerical_dispersivity"] > 0.5 * found["dispersivity"] and subject.field != "age"
        if smeared:
            run.warn(text + " " + tr("Use 'tvd' or smaller cells for a sharper plume."))
        else:
            run.note(text)
    if found.get("unsettled"):
        run.warn(
            tr(
                "In {count:,} cell(s) the water all but stands still and never settles, so they are nodata.",
                count=found["unsettled"],
            )
        )
    if found["padding"] > 1e-3:
        run.warn(
            tr(
                "To lengthen their steps, thin, dry or overdrawn cells hold {percent:.2g} % more water than the "
                "model's pores. That delays what passes through them. Check that SY is not above the porosity.",
                percent=100 * found["padding"],
            )
        )
    if "evapotranspiration" in found["terms"] and subject.field == "conc":
        run.note(tr("Evapotranspiration takes solute with its water, so it does not concentrate it."))
