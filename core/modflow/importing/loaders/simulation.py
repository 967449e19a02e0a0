"""The models in a simulation of MODFLOW 6, and which of them is imported."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import NamedTuple

from ....errors import InputError
from ....language import tr
from ..findings import Findings
from .blocks import Block, read_blocks, rows_of
from .folder import Folder, cut_off
from .name_files import SIMULATION, Entry, lacking, several_models, unstructured

_FOLDERS_ABOVE = 3


class Member(NamedTuple):
    """A model of the `kind` GWF, GWT, GWE or PRT, with the `blocks` and the `entries` of its name file."""

    kind: str
    name: str
    path: Path
    blocks: list[Block]
    entries: list[Entry]


class Simulation:
    def __init__(self, path: Path, findings: Findings) -> None:
        self.path, self.folder, self._findings = path, Folder(path.parent, findings), findings
        blocks = read_blocks(path, "SIM")
        if not (timing := _entries(blocks, "TIMING", path)):
            raise lacking(path, "TDIS")
        self.timing = timing[0].file
        self.models, self._exchanges = _entries(blocks, "MODELS", path), _entries(blocks, "EXCHANGES", path)

    def member(self, model: Entry) -> Member:
        path = self.folder.find(model.file, self.path)
        blocks = read_blocks(path, "NAM")
        name = "".join(letter if letter.isalnum() or letter in "-_." else "_" for letter in model.name.lower())
        return Member(model.kind, name or "model", path, blocks, _entries(blocks, "PACKAGES", path))

    def flow_model(self, given: Path) -> Member:
        """One of several can be chosen by its own name file, if it exchanges no water with the others."""
        flow = [one for one in self.models if one.kind == "GWF"]
        if not flow:
            text = tr(
                "'{file}' has no flow model (GWF), only {models}. Give the mfsim.nam of the flow model that it uses.",
                file=self.path,
                models=", ".join(sorted({one.kind for one in self.models})) or "MODELS",
            )
            raise InputError(text)
        joined = any(one.kind == "GWF-GWF" for one in self._exchanges)
        chosen = [one for one in flow if not joined and self.is_file_of(one, given)] or flow
        if len(chosen) > 1:
            names = ", ".join(one.name for one in flow)
            error = several_models(tr("'{file}' has several flow models: {names}.", file=self.path, names=names))
            raise error if joined else InputError(f"{error} {tr('Give the name file of one of them.')}")
        member = self.member(chosen[0])
        kinds = {one.kind for one in member.entries}
        for kind in kinds & {"DISV", "DISU"}:
            raise unstructured(member.path, kind)
        for kind in (kind for kind in ("DIS", "NPF", "IC") if kind not in kinds):
            raise lacking(member.path, kind)
        self._account_for_all_but(chosen[0])
        return member

    def named_files(self) -> set[Path]:
        """With the solvers' files, and those of the models that are not run."""
        named = [row[1] for row in rows_of(read_blocks(self.path, "SIM"), "SOLUTIONGROUP") if row[1:]]
        for model in self.models:
            with contextlib.suppress(InputError):
                named += [one.file for one in self.member(model).entries]
        for written in (*named, *(one.file for one in self._exchanges)):
            with contextlib.suppress(InputError):
                self.folder.look_for(written)
        return {self.path, *self.folder.found}

    def is_file_of(self, model: Entry, path: Path) -> bool:
        return (found := self.folder.look_for(model.file)) is not None and found.samefile(path)

    def _account_for_all_but(self, imported: Entry) -> None:
        self._findings.unused("IMS", tr("Phreatic's solver needs no settings."))
        for one in (one for one in self.models if one is not imported):
            self._findings.unused(one.kind, tr("The model {name} is not run.", name=one.name))
        for one in self._exchanges:
            if "GWF" in (sides := one.kind.split("-")) and not set(sides) <= {"GWF", "GWT", "GWE", "PRT"}:
                self._findings.refused(one.kind, tr("Phreatic has nothing like this package."))
            else:
                self._findings.unused(one.kind, tr("It passes results on to a model that is not run."))


def simulation_of(name_file: Path, findings: Findings) -> Simulation:
    """The one that lists a model's own name file, in its folder or in one above."""
    for folder in list(name_file.parents)[:_FOLDERS_ABOVE]:
        if path := Folder(folder, findings).look_for(SIMULATION):
            simulation = Simulation(path, findings)
            if any(simulation.is_file_of(one, name_file) for one in simulation.models):
                return simulation
    raise InputError(
        tr(
            "'{file}' is one model of MODFLOW 6, and no mfsim.nam beside it lists it. As `name_file`, give the "
            "mfsim.nam of its simulation, which has its times.",
            file=name_file,
        )
    )


def _entries(blocks: list[Block], name: str, path: Path) -> list[Entry]:
    rows = rows_of(blocks, name)
    if any(len(row) < 2 for row in rows):
        raise cut_off(path)
    return [
        Entry(kind.upper().replace("6", ""), file, name="".join(word for word in more[:1] if word[:1] not in "#!"))
        for kind, file, *more in rows
    ]
