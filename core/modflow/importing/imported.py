"""What an import gives back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ...arrays import FloatArray
from ...model.flow_model import Model
from .findings import Finding

Program = Literal["MODFLOW 6", "MODFLOW-2005", "MODFLOW-NWT"]


@dataclass(frozen=True, eq=False)
class ImportedModel:
    """The `model`, not yet solved, whose `units` are those of the files. Its map is in their length unit too.

    `findings` says what became of each package and option. `crs` is the coordinate system as the files name it, if
    they do. `times` has the end of each of MODFLOW's time steps in days, also where the model has become steady
    because nothing in it changes. `heads_file` is the file of MODFLOW's own heads, or empty if there is none.
    """

    model: Model
    program: Program
    findings: tuple[Finding, ...]
    crs: str
    times: FloatArray
    heads_file: str
