"""MODFLOW-2005's multi-node wells (Konikow and others, 2009)."""

from __future__ import annotations

import numpy as np

from ....arrays import FloatArray, IntArray
from ....errors import InputError
from ....language import tr
from ....model.flow_model import Model, flat_cells
from ....model.geometry import Geometry, geometry_of
from ....model.grid import sizes_at
from ....model.units import FLOW, LENGTH, SPEED, Quantity
from ....words import counted, quoted
from .._layout import Layout
from .._loading import Files, FloPyObject
from .._values import as_written, file_of
from ..findings import Findings
from ._screened import SETTINGS, ScreenedWells, ScreenList, with_screened_wells

_USUAL_RADIUS = 0.1  # metres, where the conductance is given. It changes no flow.
_NO_LOSS = 1e6  # times the transmissivity: the conductance of a well that has its cell's head


def with_mnw2(model: Model, files: Files, layout: Layout, findings: Findings) -> Model:
    for package in files.take("MNW2"):
        wells, geometry = list(package.mnw.values()), geometry_of(model)
        if not wells:
            continue
        found = [_screens(model, geometry, number, one, package, layout) for number, one in enumerate(wells)]
        screens = ScreenList(*(np.concatenate(column) for column in zip(*found)))
        radius = np.array([layout.converted(as_written(one.node_data["rw"][0]), LENGTH) for one in wells])
        none = np.zeros(len(wells))
        listed = ScreenedWells(
            [str(one.wellid) for one in wells], np.where(radius > 0, radius, _USUAL_RADIUS), screens,
            layout.timeline.first_steps, _settings(package, wells, layout),
            seeps=np.bincount(screens.well, minlength=len(wells)) > 1, by_mean_level=none > 0, area=none, start=none,
        )  # fmt: skip
        model = with_screened_wells(model, listed, layout)
        text = tr(
            "{wells} with {screens}, each with a level of its own. The budget counts them as wells.",
            wells=counted(len(wells), "well"),
            screens=counted(len(screens.well), "screen"),
        )
        findings.imported("MNW2", text)
        _note_what_differs(wells, findings)
        if geometry.convertible_at(flat_cells(model, screens.cells)).any():
            text = tr("Where water leaves a well above the water table, its screen is wet up to the level in the well.")
            findings.approximated("MNW2", text)
    return model


def _note_what_differs(wells: list[FloPyObject], findings: Findings) -> None:
    def named(chosen: list[bool]) -> str:
        return quoted(str(one.wellid) for one, is_chosen in zip(wells, chosen) if is_chosen)

    if names := named([one.losstype.lower() == "general" and one.node_data["C"].any() for one in wells]):
        findings.refused(
            "MNW2", tr("A well loss that grows faster than the rate cannot be imported: {names}.", names=names)
        )
    if names := named([np.ptp(one.node_data["i"]) + np.ptp(one.node_data["j"]) > 0 for one in wells]):
        findings.approximated("MNW2", tr("Each screen of a slanted well is taken to be upright: {names}.", names=names))
    if names := named([one.ppflag > 0 for one in wells]):
        findings.approximated("MNW2", tr("The extra loss of partial penetration is left out: {names}.", names=names))
    if names := named([bool(one.qcut) or one.stress_period_data["qcut"].any() for one in wells]):
        text = tr(
            "A well at its limiting level pumps what it can, and is not switched off by QCUT: {names}.", names=names
        )
        findings.approximated("MNW2", text)


def _settings(package: FloPyObject, wells: list[FloPyObject], layout: Layout) -> dict[str, FloatArray]:
    """A well that a period does not list is shut."""
    found = {name: np.full((len(package.itmp), len(wells)), value) for name, value in SETTINGS.items()}
    number = {one.wellid: index for index, one in enumerate(wells)}
    limited = np.array([one.qlimit for one in wells])
    constant = np.array([one.hlim if one.qlimit > 0 else np.nan for one in wells], float)
    found["is_open"][:] = 0.0
    for period, count in enumerate(package.itmp):
        if count > 0:
            rows = package.stress_period_data[period]
            own = [number[name] for name in rows["wellid"]]
            found["is_open"][period, own] = 1.0
            found["pumping"][period, own] = -layout.converted(as_written(rows["qdes"]), FLOW)
            limit = np.where(limited[own] < 0, as_written(rows["hlim"]), constant[own])
            found["limit"][period, own] = layout.converted(limit, LENGTH)
        elif count < 0 and period:
            for table in found.values():
                table[period] = table[period - 1]
    return found


def _screens(
    model: Model, geometry: Geometry, number: int, well: FloPyObject, package: FloPyObject, layout: Layout
) -> ScreenList:
    rows, (layers, *_) = well.node_data, layout.active.shape
    line = np.arange(len(rows)).repeat(layers if well.nnodes < 0 else 1)
    layer = np.tile(np.arange(layers), len(rows)) if well.nnodes < 0 else rows["k"]
    own = np.column_stack([layer, rows["i"][line], rows["j"][line]]).astype(np.int64)
    if ((own < 0) | (own >= layout.active.shape)).any():
        raise InputError(
            tr(
                "In {file}, well {number} {fault}. Correct it.",
                file=file_of(package),
                number=well.wellid,
                fault=tr("is in no active cell"),
            )
        )
    cells = layout.model_cells(own)
    top, bottom = geometry.top[tuple(cells.T)], geometry.bottom[tuple(cells.T)]
    thickness = top - bottom
    if well.nnodes < 0:
        top = np.minimum(top, layout.converted(as_written(rows["ztop"][line]), LENGTH))
        bottom = np.maximum(bottom, layout.converted(as_written(rows["zbotm"][line]), LENGTH))
    conductance = _conductances(model, cells, thickness, well.losstype.lower(), rows[line], layout)
    conductance *= 1.0 if well.losstype.lower() == "specifycwc" else (top - bottom) / np.maximum(thickness, 1e-300)
    used = layout.active[tuple(own.T)] & (top > bottom)
    return ScreenList(*(one[used] for one in (np.full(len(line), number), cells, top, bottom, conductance)))


def _conductances(
    model: Model, cells: IntArray, thickness: FloatArray, loss: str, rows: FloPyObject, layout: Layout
) -> FloatArray:
    """Of a screen through the whole cell, with Peaceman's (1983) radius for anisotropy."""
    if loss == "specifycwc":
        return layout.converted(as_written(rows["cwc"]), Quantity(2, -1))
    ratio, (across, along) = model.anisotropy[tuple(cells.T)], sizes_at(model.grid, flat_cells(model, cells))
    transmissivity = model.k[tuple(cells.T)] * np.sqrt(ratio) * thickness
    if loss == "none":
        return np.asarray(_NO_LOSS * transmissivity)
    radius, outer = (layout.converted(as_written(rows[name]), LENGTH) for name in ("rw", "rskin"))
    effective_radius = 0.28 * np.hypot(ratio**0.25 * along, ratio**-0.25 * across) / (ratio**0.25 + ratio**-0.25)
    with np.errstate(all="ignore"):
        resistance = np.log(effective_radius / radius) / (2 * np.pi * transmissivity)
        if loss == "skin":
            of_skin = layout.converted(as_written(rows["kskin"]), SPEED) * thickness
            resistance += np.where(of_skin > 0, (1 / of_skin - 1 / transmissivity) * np.log(outer / radius), 0) / (
                2 * np.pi
            )
        elif loss == "general":
            resistance += layout.converted(as_written(rows["B"]), Quantity(-2, 1))
        is_open = (effective_radius >= radius) & (resistance > 0)
        return np.where(radius > 0, np.where(is_open, 1 / resistance, 0.0), transmissivity)
