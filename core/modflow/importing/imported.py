"""What an import gives back."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ...arrays import FloatArray
from ...language import tr
from ...model.aquifer_origin import AquiferOrigin, Remark
from ...model.flow_model import Model, aquifer_origin
from ...ranks import serious
from .findings import Finding

Program = Literal["MODFLOW 6", "MODFLOW-2005", "MODFLOW-NWT"]
Corner = Literal["lower left", "upper left"]  # english


@dataclass(frozen=True, eq=False)
class ImportedModel:
    """The `model`, not yet solved, whose `units` are those of the files. Its map is in their length unit too.

    `findings` says what became of each package and option. `crs` is the coordinate system as the files name it, if
    they do. `times` has the end of each of MODFLOW's time steps in days, also where the model has become steady
    because nothing in it changes. `heads_file` is the file of MODFLOW's own heads, or empty if there is none.
    `no_head_marks` are the values that stand there for dry and inactive cells. `input_files` are the files that were
    read, and `named_files` all that they name, results too. `corner` is the one by which the files place the grid.

    Each finding has a `package`, a `text`, and a `fate`: "imported", "unused", "approximated" or "refused". The last
    two are also among the model's `warnings`.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> _ = solve_flow(Model(Grid(1, 5, 10.0, 10.0), 5.0, 8.0, 0.0, boundaries=[ends]), path="strip.phreatic")
    >>> _ = export_modflow6(read_model("strip.phreatic"), "strip")
    >>> imported = import_modflow("strip/mfsim.nam")
    >>> imported.program, {one.fate for one in imported.findings if one.package == "CHD"}
    ('MODFLOW 6', {'imported'})
    """

    model: Model
    program: Program
    findings: tuple[Finding, ...]
    crs: str
    times: FloatArray
    heads_file: str
    no_head_marks: tuple[float, ...] = ()
    input_files: tuple[str, ...] = ()
    named_files: tuple[str, ...] = ()
    corner: Corner = "lower left"  # english


def with_findings(model: Model, findings: Iterable[Finding]) -> Model:
    """What was approximated or left out becomes one of the model's `warnings`, which every later run repeats."""
    texts = [warning_of(one) for one in findings if one.fate in ("approximated", "refused")]
    remarks = tuple(Remark(text, is_warning=True, about="", checksum=0) for text in texts)
    origin = aquifer_origin(model) or AquiferOrigin(model.grid, None, None, ())
    origin = dataclasses.replace(origin, remarks=origin.remarks + remarks)
    return dataclasses.replace(model, _origin=origin) if remarks else model


def warning_of(finding: Finding) -> str:
    if finding.fate == "refused":
        return serious(tr("Left out of the import, in {package}: {text}", package=finding.package, text=finding.text))
    return tr("Approximated in the import, in {package}: {text}", package=finding.package, text=finding.text)
