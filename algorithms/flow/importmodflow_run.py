"""The steps of an 'Open a MODFLOW model' run: read, place, solve, compare, write."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from ...core import InputError, PhreaticError
from ...core.jobs import importing as jobs
from ...core.language import tr
from ...core.modflow.importing.comparison import Comparison
from ...core.modflow.importing.imported import ImportedModel, warning_of
from ..context.dialog_terms import in_dialog_terms
from ..framework.run import Run
from ..report.page import Part
from ..worker.client import Worker
from .flow_run import FlowVariant, Solution, solve_and_write
from .import_comparison import comparison_part, log_comparison, no_comparison_part, verdict, write_difference
from .import_layers import check_layers_file, write_layers
from .import_place import Place

# The solver's messages name parameters of 'Groundwater flow', which this dialog does not have.
_IN_MODFLOW = {
    "FIXED_HEADS": "CHD", "WELLS": "WEL", "RIVERS": "RIV", "DRAINS": "DRN", "GENERAL_HEADS": "GHB", "STREAMS": "SFR",
    "LAKES": "LAK", "BARRIERS": "HFB", "RECHARGE": "RCH", "ET_RATE": "EVT", "SURFACE_LEAKANCE": "DRN (TOP)",
    "DOMAIN": "IDOMAIN (IBOUND)", "INITIAL_HEAD": "STRT", "BOTTOM": "BOTM", "TIME_STEPS": "NSTP", "DURATION": "PERLEN",
}  # fmt: skip  # english


def run_import(run: Run, worker: Worker) -> None:
    name_file, outputs = run.file("NAME_FILE"), run.outputs
    heads_file = run.file("HEADS_FILE") if run.given("HEADS_FILE") else ""
    length, time = (run.choice(name) if run.given(name) else None for name in ("LENGTH_UNIT", "TIME_UNIT"))
    porosity, skip, place = run.number("POROSITY", above=0), run.flag("SKIP_REFUSED"), Place(run)
    if porosity is not None and porosity > 1:
        raise InputError(tr("POROSITY is {value:g}. It is a fraction, and at most 1.", value=porosity))
    if outputs.wanted("LAYERS_OUT"):
        check_layers_file(run)

    run.progress(1, tr("Reading the model's files"))
    imported = worker.call(jobs.read, (1, 11), name_file, length, time, porosity, skip_refused=skip)
    for file in filter(None, (*imported.input_files, *imported.named_files, imported.heads_file)):
        run.reads(file)
    run.files_behind["NAME_FILE"] = (*imported.input_files, "" if heads_file else imported.heads_file)
    run.labels.update(_IN_MODFLOW)
    _log_findings(run, imported)
    model = place.of(imported)
    imported = dataclasses.replace(imported, model=model, heads_file=heads_file or imported.heads_file)
    _check_wanted(run, imported)

    solve_and_write(run, worker, model, variant := _Import(run, worker, imported))
    if outputs.wanted("DIFFERENCE"):
        write_difference(run, model, variant.comparison)
    if outputs.wanted("LAYERS_OUT"):
        run.progress(97, tr("Writing the boundaries"))
        write_layers(run, model)


def _log_findings(run: Run, imported: ImportedModel) -> None:
    """The report has a table of them, so the harmless ones are not kept as notes too."""
    for finding in imported.findings:
        if finding.fate in ("approximated", "refused"):
            run.warn(warning_of(finding))
        else:
            run.feedback.pushInfo(in_dialog_terms(f"{finding.package}: {finding.text}", {}))


def _check_wanted(run: Run, imported: ImportedModel) -> None:
    if run.outputs.wanted("DIFFERENCE") and not imported.heads_file:
        raise InputError(tr("DIFFERENCE needs MODFLOW's heads. Give HEADS_FILE, or leave DIFFERENCE out."))
    kinds = {one.kind for one in imported.model.boundaries}
    for output, kind, package in (("STREAMFLOW", "streams", "SFR"), ("LAKE_LEVELS", "lakes", "LAK")):
        if run.outputs.wanted(output) and kind not in kinds:
            text = tr("{output} needs a model with {package}. Leave {output} out.", output=output, package=package)
            raise InputError(text)


class _Import(FlowVariant):
    def __init__(self, run: Run, worker: Worker, imported: ImportedModel) -> None:
        self._run, self._worker, self._imported = run, worker, imported
        self.steady_times, self.needs_model_file = imported.times, bool(imported.heads_file)
        self.comparison: Comparison | None = None
        self._why_none = tr(
            "MODFLOW's own heads were not found beside the model, so nothing here shows that the import is faithful. "
            "To compare them, run MODFLOW with output control that saves the heads and open the model again, or give "
            "HEADS_FILE."
        )

    def title(self) -> str:
        file = Path(self._run.text("NAME_FILE")).absolute()
        name = file.parent.name if file.name.lower() == "mfsim.nam" else file.stem
        return tr("'{name}', imported from {program}", name=name, program=self._imported.program)

    def failure(self, error: PhreaticError) -> PhreaticError:
        texts = [tr("The model's files were read, but Phreatic could not solve it."), str(error)]
        if left_out := dict.fromkeys(one.package for one in self._imported.findings if one.fate == "refused"):
            texts.append(tr("The cause may be what was left out: {packages}.", packages=", ".join(left_out)))
        texts.append(tr(
            "Any change is to be made in MODFLOW's files. If MODFLOW solves them as they are, see the log for what was "
            "approximated, and please report it."
        ))  # fmt: skip
        return PhreaticError(" ".join(texts))

    def review(self, solution: Solution) -> Solution:
        run, imported = self._run, self._imported
        if not (imported.heads_file and solution.path):
            run.feedback.pushInfo(self._why_none)
            return solution
        run.progress(84, tr("Comparing with MODFLOW's heads"))
        found = self._worker.call(jobs.compare, (84, 88), imported, solution.path)
        if isinstance(found, str):
            self._why_none = tr("The heads are not compared with MODFLOW's. {reason}", reason=found)
            run.warn(self._why_none)
        else:
            self.comparison = found
            log_comparison(run, imported.model, found)
        return solution

    def answer(self) -> list[str]:
        if self.comparison:
            texts = [verdict(self._imported.model, self.comparison)]
        else:
            texts = [tr("The heads have not been compared with MODFLOW's own.")]
        if left_out := dict.fromkeys(one.package for one in self._imported.findings if one.fate == "refused"):
            texts.append(tr("Left out, wholly or in part: {packages}.", packages=", ".join(left_out)))
        return texts

    def opening(self) -> list[Part]:
        found = self.comparison
        return [comparison_part(self._imported.model, found) if found else no_comparison_part(self._why_none)]

    def parts(self) -> list[Part]:
        fates = {
            "refused": tr("left out"),
            "approximated": tr("approximated"),
            "imported": tr("imported"),
            "unused": tr("not needed"),
        }
        findings = sorted(self._imported.findings, key=lambda one: list(fates).index(one.fate))
        rows = [(one.package, fates[one.fate], in_dialog_terms(one.text, {})) for one in findings]
        return [Part(tr("What became of each package"), "", (), [tr("Package"), tr("Outcome"), tr("Details")], rows)]
