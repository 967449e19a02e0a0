"""Finds the stress packages of a type, whichever program they are for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ....model.units import LENGTH
from .._layout import Layout
from .._loading import Files, FloPyObject
from .._values import options_of
from ..findings import Findings
from ._arrays_6 import array_lines
from ._lines import Lines, Package
from ._lists_6 import check_options, listed_lines, option
from ._modflow_2005 import packages_2005

_USUAL_CUTBACK = 0.1


def packages_of(
    kind: str, files: Files, layout: Layout, findings: Findings, concentrations: Mapping[str, str]
) -> list[Package]:
    """Wells that the program cuts back have a column "cutback", with the share of their cell's thickness."""
    if not files.is_modflow_6:
        return packages_2005(kind, files, layout, findings)
    found = []
    for package in files.take(kind):
        check_options(kind, package, findings)
        name, options = str(package.package_name).upper(), options_of(package)
        if "readasarrays" in options:
            lines = array_lines(kind, package, layout)
        else:
            lines = listed_lines(kind, package, layout, concentrations.get(name))
        if "auto_flow_reduce" in options:
            lines = _with_cutback(lines, package, layout)
        found.append(Package(name, str(package.filename), lines, seeks_water="fixed_cell" not in options))
    return found


def _with_cutback(all_lines: Iterator[Lines], package: FloPyObject, layout: Layout) -> Iterator[Lines]:
    usual = float(option(package, "auto_flow_reduce") or 0.0)
    for lines in all_lines:
        given = lines.columns.get("cutback", np.full(len(lines.cells), usual))
        if option(package, "flow_reduction_length"):
            at = tuple(np.clip(lines.cells, 0, np.subtract(layout.active.shape, 1)).T)
            share = layout.converted(given, LENGTH) / np.fmax(layout.top[at] - layout.bottom[at], 1e-9)
        else:
            share = np.where(given > 0, np.minimum(given, 1.0), _USUAL_CUTBACK)
        yield lines._replace(columns={**lines.columns, "cutback": share})
