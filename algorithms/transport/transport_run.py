"""The steps of a transport run, whatever is carried."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...core import InputError, Model, SolvedModel, read_model
from ...core.arrays import FloatArray
from ...core.jobs.transport import transport
from ...core.language import tr
from ...core.model.bands import as_bands
from ...core.model.boundaries import ROUTED
from ...core.model.units import TIME
from ...core.transport.prepare import monitoring
from ...core.transport.problem import TransportProblem
from ...core.transport.solution import Frame, Solution
from ..flow.mesh_series import MeshSeries
from ..flow.observations import observation_points
from ..flow.surface_water_results import read_gauges
from ..framework.run import Run
from ..gis.sources import read_features
from ..tables.numerals import read_number
from ..worker.client import Worker
from .solutes import read_age_problem, read_heat_problem, read_solute_problem
from .transport_results import Results, Subject

SPAN = (5, 88)
"""Of the progress bar, while the worker computes."""


def run_solute(run: Run, worker: Worker) -> None:
    solved = read_model(run.file("MODEL"))
    _carry(run, worker, solved, read_solute_problem(run, solved), Subject.solute(solved.model))


def run_heat(run: Run, worker: Worker) -> None:
    solved = read_model(run.file("MODEL"))
    _carry(run, worker, solved, read_heat_problem(run, solved), Subject.heat(run.number("BACKGROUND_TEMPERATURE")))


def run_age(run: Run, worker: Worker) -> None:
    solved = read_model(run.file("MODEL"))
    _carry(run, worker, solved, read_age_problem(run, solved), Subject.age(solved.model))


def _carry(run: Run, worker: Worker, solved: SolvedModel, problem: TransportProblem, subject: Subject) -> None:
    steps = TransportRun(run, worker, solved, problem, subject)
    results = steps.finish(worker.stream(transport, SPAN, steps.receive, str(solved.path), problem, steps.monitoring))
    if run.outputs.wanted("REPORT"):
        from .transport_report import write_transport_report

        write_transport_report(run, results)


def _check_surface_outputs(run: Run, model: Model, along_streams: str) -> None:
    kinds = {one.kind for one in model.boundaries}
    if run.outputs.wanted(along_streams) and "streams" not in kinds:
        raise InputError(tr("The flow model has no streams. Leave {output} out.", output=along_streams))
    if run.outputs.wanted("SURFACE_BUDGET") and kinds.isdisjoint(ROUTED):
        raise InputError(tr("The flow model has no streams or lakes. Leave SURFACE_BUDGET out."))


class TransportRun:
    """What comes before the worker's job, beside it and after it."""

    def __init__(
        self, run: Run, worker: Worker, solved: SolvedModel, problem: TransportProblem, subject: Subject
    ) -> None:
        self._run, self._worker, self._problem, self._subject = run, worker, problem, subject
        self._model = model = solved.model
        features, outputs = read_features(run, "OBSERVATIONS", model.grid), run.outputs
        points = [] if features is None else observation_points(run, features, model)
        gauges = read_gauges(run, model) if run.has("GAUGES") else None
        outputs.protect_inputs()
        _check_surface_outputs(run, model, f"STREAM_{subject.output}")
        threshold = run.number("THRESHOLD", above=0) if run.has("THRESHOLD") else None
        if outputs.wanted("FIRST_ARRIVAL") and (threshold is None or not problem.duration):
            raise InputError(tr("FIRST_ARRIVAL needs a THRESHOLD and a DURATION."))
        if outputs.wanted("PARTICLES") and problem.scheme != "moc":
            raise InputError(tr("Only the scheme 'moc' has PARTICLES. Choose it, or leave PARTICLES out."))
        followed = monitoring(model, problem, run, points, threshold, self._output_times())
        self.monitoring = dataclasses.replace(followed, gauges=gauges.placed if gauges else None)
        times = self.monitoring.output_times
        self._series = MeshSeries(run, model, times, subject.field, "") if len(times) else None
        worker.warn_if_uncompiled()
        run.progress(SPAN[0], subject.words.progress)

    def _output_times(self) -> FloatArray | None:
        """None for the usual ones."""
        if not self._run.outputs.wanted("SERIES"):
            return np.zeros(0)
        texts = [text for text in self._run.text("OUTPUT_TIMES").split(";") if text.strip()]
        if not (texts and self._problem.duration):
            return None
        return np.array([read_number(text, "OUTPUT_TIMES") for text in texts]) * TIME.factor(self._model.units)

    def receive(self, item: Frame | str) -> None:
        """A frame of the series, or the warning that the run will be long."""
        if isinstance(item, str):
            self._run.warn(item)
        elif self._series:
            self._series.add(self._subject.shown(as_bands(self._model, item.conc)), item.velocity)

    def finish(self, solution: Solution) -> Results:
        """Writes all that solutes, heat, age and saltwater have in common, but the report."""
        run, subject = self._run, self._subject
        self._worker.close()
        run.progress(SPAN[1], tr("Writing the results"))
        steps = tr("The fastest cell took {steps:,} steps.", steps=solution.steps)
        run.feedback.pushInfo(steps + " " + tr("The balance error is {error:.2g} %.", error=solution.balance_error))
        for note in solution.notes:
            run.note(note)
        for warning in solution.warnings:
            run.warn(warning)
        results = Results(run, self._model, self._problem, subject, solution, self.monitoring.threshold)
        if self._series:
            self._series.finish(subject.words.over_time, results.band, results.scale)
        results.write()
        run.outputs.results["BALANCE_ERROR"] = solution.balance_error
        return results
