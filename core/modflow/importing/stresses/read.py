"""Gives a model its fixed heads, wells, rivers, drains, general heads, recharge and evapotranspiration."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from ....language import tr
from ....model.boundaries import Boundary, changing_entries
from ....model.flow_model import Model
from ....model.formulation import Formulation
from ....model.units import FLOW, LENGTH, Quantity
from ....words import counted
from .._entries import Listed, joined_boundary
from .._layout import Layout
from .._loading import Files
from ..findings import Findings
from ._areal import Areal
from ._concentrations import concentration_names, with_concentrations
from ._fhb import fhb_packages
from ._fixed_heads import FixedHeads
from ._lines import ActiveLines, Package, report_left_out
from ._packages import packages_of
from ._wells import Wells

_HEAD_DEPENDENT = {"RIV": ("rivers", "stage"), "DRN": ("drains", "elev"), "GHB": ("general_heads", "bhead")}
_LISTS = ("CHD", "WEL", "DRT", *_HEAD_DEPENDENT)
_CONDUCTANCE = Quantity(2, -1)


def with_stresses(model: Model, files: Files, layout: Layout, findings: Findings) -> Model:
    of_solute = concentration_names(files)
    packages = {kind: packages_of(kind, files, layout, findings, of_solute) for kind in _LISTS}
    active = {kind: ActiveLines(layout) for kind in (*_LISTS, "FHB")}
    heads, flows = fhb_packages(files, layout)
    fixed = FixedHeads([*packages["CHD"], *heads], files, layout, active["CHD"])
    wells = Wells(packages["WEL"], layout, active["WEL"])
    found = {"CHD": joined_boundary("fixed_heads", [fixed.always()], layout), "WEL": wells.boundary}
    found["FHB"] = joined_boundary("inflows", (_inflows(one, active["FHB"], layout) for one in flows), layout)
    sources = {kind: [kind] * bool(own) for kind, own in {**packages, "FHB": flows}.items()}
    sources["CHD"] += ["FHB"] * bool(heads)
    sources["DRN"] += sources["DRT"]
    packages["DRN"] += packages["DRT"]
    for kind, (own_kind, _) in _HEAD_DEPENDENT.items():
        lists = [_head_dependent(kind, one, active[kind], layout, findings) for one in packages[kind]]
        found[kind] = joined_boundary(own_kind, fixed.added_to(lists, model) if kind == "GHB" else lists, layout)
    for kind, boundary in found.items():
        for source in sources[kind] or ["BAS6"] * (kind == "CHD" and boundary is not None):
            _report(source, boundary, active[kind], findings)
        if boundary and (limits := active[kind].concentrations) is not None:
            found[kind] = with_concentrations(kind, boundary, limits, layout, findings)
    if fixed.count_at_times:
        text = tr(
            "Some heads are fixed for only a part of the run ({cells}). They are held by general heads of very high "
            "conductance. The water budget counts them as fixed heads, and other results as general heads.",
            cells=counted(fixed.count_at_times, "cell"),
        )
        findings.approximated("CHD", text)
    formulation = dataclasses.replace(
        model._formulation or Formulation(), keeps_low_levels=True, fixed_at_times=fixed.names_at_times
    )
    boundaries = (*model.boundaries, *filter(None, found.values()))
    model = dataclasses.replace(model, boundaries=boundaries, _formulation=wells.with_cutbacks(formulation, findings))
    for kind in ("RCH", "EVT"):
        if areal := packages_of(kind, files, layout, findings, {}):
            model = Areal(kind, areal, model, layout, findings).added()
    return model


def _inflows(package: Package, active: ActiveLines, layout: Layout) -> Iterator[Listed]:
    for lines in active.of(package):
        yield Listed(lines.step, lines.cells, package.name, layout.converted(lines.columns["q"], FLOW))


def _head_dependent(
    kind: str, package: Package, active: ActiveLines, layout: Layout, findings: Findings
) -> Iterator[Listed]:
    for step, cells, given, columns in active.of(package):
        names = package.name if given is None else np.where(given == "", package.name, given)
        level = layout.converted(columns.get(_HEAD_DEPENDENT[kind][1], ()), LENGTH)
        conductance = layout.converted(columns.get("cond", ()), _CONDUCTANCE)
        if (conductance < 0).any():
            findings.refused(kind, tr("A conductance below zero cannot be imported."))
        if "depth" in columns and columns["depth"].any():
            level = level + np.minimum(layout.converted(columns["depth"], LENGTH), 0.0)
            findings.approximated(
                kind,
                tr(
                    "A drain has its full conductance at once, and does not gain it over the depth in AUXDEPTHNAME. "
                    "That lowers no head by more than a third of that depth."
                ),
            )
        bed = layout.converted(columns.get("rbot", -np.inf), LENGTH)
        yield Listed(step, cells, names, level, np.maximum(conductance, 0.0), bed)


def _report(kind: str, boundary: Boundary | None, active: ActiveLines, findings: Findings) -> None:
    if boundary is None:
        findings.imported(kind, tr("No cell keeps such a boundary."))
    else:
        cells = counted(len(np.unique(boundary.cells, axis=0)), "cell")
        if boundary.kind == "inflows":
            text = tr("Inflows in {cells}.", cells=cells)
        elif kind == "WEL":
            text = tr("{wells} in {cells}.", wells=counted(len(boundary.names), "well"), cells=cells)
        elif boundary.kind == "fixed_heads":
            text = tr("Fixed heads in {cells}.", cells=cells)
        else:
            text = tr("Levels and conductances in {cells}.", cells=cells)
        changes = changing_entries(boundary).any()
        findings.imported(kind, f"{text} {tr('They change over time.')}" if changes else text)
    report_left_out(kind, active.left_out, findings)
