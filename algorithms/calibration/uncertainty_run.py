"""The steps of an ensemble's run."""

from __future__ import annotations

from ...core import read_model
from ...core.ensemble.plan import Workload
from ...core.jobs.ensemble import ensemble
from ...core.language import tr
from ...core.words import counted
from ..framework.run import Run
from ..worker.client import Worker
from .uncertainty_plan import read_plan
from .uncertainty_results import write_ensemble


def run_uncertainty(run: Run, worker: Worker) -> None:
    solved = read_model(run.file("MODEL"))
    workload = Workload(run.count("REALISATIONS", 2), run.count("PROCESSES", 0), run.text("SCHEDULER"))
    plan = read_plan(run, solved)
    run.outputs.protect_inputs()
    if not workload.scheduler:
        worker.warn_if_uncompiled()
    run.progress(3, tr("Running {realisations}", realisations=counted(workload.realisations, "realisation")))
    record = worker.call(ensemble, (3, 92), plan, workload)
    worker.close()
    run.progress(92, tr("Writing the results"))
    for warning in record.ensemble.warnings:
        run.warn(warning)
    for note in record.ensemble.notes:
        run.note(note)
    write_ensemble(run, plan, record.ensemble)
    if run.outputs.wanted("REPORT"):
        from .uncertainty_report import write_uncertainty_report

        write_uncertainty_report(run, solved, plan, record)
