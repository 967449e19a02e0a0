"""Has FloPy read a model's files."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import PhreaticError
from ...language import tr
from ...worker.imports import why_no_flopy
from .findings import Findings
from .imported import Program

FloPyObject = Any
"""A simulation, model, package or array of FloPy's, which has no types of its own."""


@dataclass(eq=False)
class Files:
    """The flow `model` as FloPy has it. Only MODFLOW 6 has a `simulation`.

    `listed` has the type of each package in the name file, without MODFLOW 6's "6", and whether FloPy read it or not.
    """

    name_file: Path
    program: Program
    model: FloPyObject
    simulation: FloPyObject | None
    listed: tuple[str, ...]
    taken: set[str] = field(default_factory=set)

    @property
    def is_modflow_6(self) -> bool:
        return self.program == "MODFLOW 6"

    def take(self, kind: str) -> list[FloPyObject]:
        """The packages of a type, such as "WEL". The caller answers for them: a type that none takes is refused."""
        self.taken.add(kind)
        if self.is_modflow_6:
            return [one for one in self.model.packagelist if _type_of(one) == kind and one.parent_file is None]
        return [one for one in self.model.packagelist if one.name[0].upper() == kind]


def _type_of(package: FloPyObject) -> str:
    kind = str(package.package_type).upper()
    return {"RCHA": "RCH", "EVTA": "EVT"}.get(kind, kind)


def _require_flopy() -> None:
    if reason := why_no_flopy():
        raise PhreaticError(
            tr(
                "MODFLOW's files are read with FloPy, which is not available ({reason}). In QGIS, run 'Check or "
                "complete the installation' (phreatic:setup) with INSTALL ticked. Elsewhere, run 'pip install "
                "--upgrade flopy'.",
                reason=reason,
            )
        )


def load(name_file: Path, findings: Findings) -> Files:
    _require_flopy()
    import flopy

    if name_file.name.lower() == "mfsim.nam":
        simulation = flopy.mf6.MFSimulation.load(sim_ws=str(name_file.parent), verbosity_level=0)
        model = next(one for one in map(simulation.get_model, simulation.model_names) if one.model_type[:3] == "gwf")
        listed = tuple(str(row[0]).upper().removesuffix("6") for row in model.name_file.packages.get_data())
        return Files(name_file, "MODFLOW 6", model, simulation, listed)
    model = flopy.modflow.Modflow.load(name_file.name, model_ws=str(name_file.parent), check=False, forgive=False)
    listed = tuple(name.upper() for name in model.get_package_list())
    return Files(name_file, "MODFLOW-NWT" if "UPW" in listed else "MODFLOW-2005", model, None, listed)
