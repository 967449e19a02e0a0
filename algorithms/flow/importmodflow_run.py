"""The steps of an 'Open a MODFLOW model' run: read, place, solve, compare, write."""

from __future__ import annotations

from ...core import PhreaticError
from ...core.jobs import importing as jobs
from ...core.language import tr
from ...core.modflow.importing.imported import ImportedModel
from ..framework.run import Run
from ..worker.client import Worker
from .flow_run import FlowVariant, solve_and_write
from .import_place import place_model


def run_import(run: Run, worker: Worker) -> None:
    name_file = run.file("NAME_FILE")
    length, time = (run.choice(name) if run.given(name) else None for name in ("LENGTH_UNIT", "TIME_UNIT"))
    porosity, skip = run.number("POROSITY", above=0), run.flag("SKIP_REFUSED")
    run.progress(1, tr("Reading the model's files"))
    imported = worker.call(jobs.read, (1, 11), name_file, length, time, porosity, skip_refused=skip)
    for finding in imported.findings:
        (run.warn if finding.fate in ("approximated", "refused") else run.note)(f"{finding.package}: {finding.text}")
    solve_and_write(run, worker, place_model(run, imported), _Import(imported))


class _Import(FlowVariant):
    def __init__(self, imported: ImportedModel) -> None:
        self._imported, self.steady_times = imported, imported.times

    def failure(self, error: PhreaticError) -> PhreaticError:
        return error
