"""Has FloPy read a model's files, each when it is first asked for."""

from __future__ import annotations

import contextlib
import io
import os
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path

from ...errors import PhreaticError
from ...language import tr
from ...log import Progress
from ...worker.imports import why_no_flopy
from .findings import Findings
from .imported import Program
from .loaders import modflow6, modflow2005
from .loaders.name_files import entries_of, has_block, not_a_name_file, text_of_name_file
from .loaders.reading import FloPyObject, Loader, Reading, is_from_flopy
from .loaders.simulation import Simulation, simulation_of

__all__ = ["Files", "FloPyObject", "opened", "optional_reading"]

_ONE_AT_A_TIME = threading.Lock()
"""An import stands in for some of FloPy's functions."""


class Files:
    """The flow `model` as FloPy has it. Only MODFLOW 6 has a `simulation`.

    `listed` has the type of each package in the name file, without MODFLOW 6's "6". The `model` starts with the
    aquifer's packages, and gains each other as it is taken.
    """

    def __init__(self, loader: Loader, reading: Reading, findings: Findings) -> None:
        self.name_file, self.listed = loader.name_file, loader.listed
        self.model, self.simulation = loader.model, loader.simulation
        self.taken: set[str] = set()
        self._loader, self._reading, self._findings = loader, reading, findings
        self._packages = {kind: loader.load(kind) for kind in loader.always_read if kind in self.listed}

    @property
    def is_modflow_6(self) -> bool:
        return self.simulation is not None

    @property
    def program(self) -> Program:
        return "MODFLOW 6" if self.is_modflow_6 else "MODFLOW-NWT" if "UPW" in self.listed else "MODFLOW-2005"

    def take(self, kind: str) -> list[FloPyObject]:
        """The packages of a type, such as "WEL". The caller answers for them: a type that none takes is refused.

        So is one that FloPy cannot read, and then there are none.
        """
        self.taken.add(kind)
        if kind in self.listed and kind not in self._packages:
            try:
                self._packages[kind] = self._loader.load(kind)
            except Exception as error:  # FloPy raises whatever it meets.
                self._findings.refused(kind, self._reading.why_unread(error))
                self._packages[kind] = []
        self._reading.check()
        return list(self._packages.get(kind, ()))

    def beside(self, *kinds: str) -> Iterator[FloPyObject]:
        """Packages such as "MST" from the other models of a simulation. Any that cannot be read is passed over."""
        return self._loader.beside(kinds)

    def heads_file(self) -> str:
        path = self._loader.heads_file()
        return str(path) if path and path.stat().st_size else ""

    def input_files(self) -> tuple[str, ...]:
        return self._reading.expected()

    def named_files(self) -> tuple[str, ...]:
        return tuple(sorted(map(str, self._loader.named_files())))

    def no_head_marks(self) -> tuple[float, ...]:
        """HNOFLO and HDRY. MODFLOW 6 has no choice of them."""
        packages = () if self.is_modflow_6 else self.model.packagelist
        return tuple(float(getattr(one, name)) for one in packages for name in ("hnoflo", "hdry") if hasattr(one, name))

    def check_cancel(self) -> None:
        self._reading.advance(0)


@contextlib.contextmanager
def opened(name_file: Path, findings: Findings, progress: Progress) -> Iterator[Files]:
    """FloPy reads some arrays only when they are used, so all reading must be done within this."""
    name_file = Path(os.path.abspath(name_file))
    text = text_of_name_file(name_file)
    with _ONE_AT_A_TIME, Reading(name_file, progress) as reading, _quiet():
        try:
            yield Files(_loader_for(name_file, text, reading, findings), reading, findings)
        except Exception as error:
            reading.check()
            if not is_from_flopy(error):
                raise
            raise reading.unreadable(error) from error
        reading.check()
    if reading.unended:
        text = tr(
            "No line end follows the last number of {files}. MODFLOW reads that too, but check that it is whole.",
            files=", ".join(path.name for path in reading.unended),
        )
        findings.imported("NAM", text)


@contextlib.contextmanager
def optional_reading(path: Path) -> Iterator[Reading]:
    """For a file beside the model's, once those have been read."""
    with _ONE_AT_A_TIME, Reading(path, lambda share: None) as reading, _quiet():
        yield reading


def _loader_for(name_file: Path, text: str, reading: Reading, findings: Findings) -> Loader:
    if has_block(text, "(TIMING|MODELS)") or name_file.name.lower() == "mfsim.nam":
        simulation = Simulation(name_file, findings)
    elif has_block(text, "PACKAGES") and not has_block(text, "DIMENSIONS"):
        simulation = simulation_of(name_file, findings)
    elif has_block(text, r"\w+"):
        raise not_a_name_file(name_file)
    else:
        entries = entries_of(name_file, text)
        _require_flopy()
        return modflow2005.Modflow2005(name_file, entries, reading, findings)
    member = simulation.flow_model(name_file)
    _require_flopy()
    return modflow6.Modflow6(simulation, member, modflow6.Sources(simulation, reading, findings), reading, findings)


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


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.filterwarnings("ignore", module=r"(flopy|pandas|pyproj|matplotlib)\b")
        for category in UserWarning, DeprecationWarning, FutureWarning:
            warnings.simplefilter("ignore", category)
        yield
