"""The concentration of the water that boundaries add, from the auxiliary variables that a transport model names."""

from __future__ import annotations

import dataclasses

import numpy as np

from ....arrays import FloatArray
from ....language import tr
from ....model.boundaries import Boundary
from ....words import quoted
from .._layout import Layout
from .._loading import Files
from ..findings import Findings


def concentration_names(files: Files) -> dict[str, str]:
    """By a flow package's name, its auxiliary variable in the SSM of the first model of a solute."""
    for mixing in files.beside("SSM"):
        if str(mixing.parent.model_type).lower().startswith("gwt"):
            sources = mixing.sources.get_data()
            return {} if sources is None else {str(row[0]).upper(): str(row[2]).lower() for row in sources}
    return {}


def with_concentrations(
    kind: str, boundary: Boundary, limits: FloatArray, layout: Layout, findings: Findings
) -> Boundary:
    """`limits` has the lowest and the highest in each cell of the files, or NaN. A feature can have only one."""
    layers, rows, columns = boundary.cells.T
    own = limits[:, np.searchsorted(layout.model_layers, layers), rows, columns]
    low, high = np.full((2, len(boundary.names)), np.nan)
    np.fmin.at(low, boundary.feature, own[0])
    np.fmax.at(high, boundary.feature, own[1])
    conc = np.where(low == high, low, 0.0)
    if conc.any():
        findings.imported(kind, tr("The concentrations that the transport model takes from it."))
    if names := [boundary.names[number] for number in np.flatnonzero(low < high)]:
        text = tr("The concentration in {names} varies in place or time, so it is left at 0.", names=quoted(names, 5))
        findings.unused(kind, text)
    return dataclasses.replace(boundary, conc=conc)
