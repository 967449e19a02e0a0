"""MODFLOW 6's multi-aquifer wells."""

from __future__ import annotations

import numpy as np

from ....arrays import BoolArray, FloatArray, IntArray
from ....errors import InputError
from ....language import tr
from ....model.flow_model import Model, flat_cells
from ....model.geometry import geometry_of
from ....model.grid import sizes_at
from ....model.units import LENGTH, SPEED, Quantity
from ....words import counted
from .._layout import Layout
from .._loading import Files, FloPyObject
from .._time_series import TimeSeries
from .._values import file_of, options_of, refuse_other_options
from ..aquifer._npf import principal_conductivities
from ..findings import Findings
from ._maw_settings import maw_settings
from ._screened import ScreenedWells, ScreenList, with_screened_wells

_OPTIONS = (
    "auxiliary", "boundnames", "head_filerecord", "budget_filerecord", "budgetcsv_filerecord", "mfrcsv_filerecord",
    "no_well_storage", "flow_correction", "flowing_wells", "shutdown_theta", "shutdown_kappa", "ts_filerecord", "mover",
)  # fmt: skip
_EQUATIONS = ("specified", "thiem", "skin", "cumulative", "mean")


def with_maw(model: Model, files: Files, layout: Layout, findings: Findings) -> Model:
    for package in files.take("MAW"):
        refuse_other_options("MAW", package, _OPTIONS, findings)
        if (rows := _wells(package)) is None:
            continue
        options, radius = options_of(package), layout.converted(rows["radius"], LENGTH)
        start = layout.converted(TimeSeries(package, layout).column(rows["strt"]).at(0), LENGTH)
        given = rows["boundname"] if "boundname" in rows.dtype.names else [None] * len(rows)
        names = [str(name or "").strip("'\"") or f"MAW {number}" for number, name in enumerate(given, 1)]
        screens = _screens(model, files, package, rows, layout)
        steps, settings = maw_settings(package, start, layout, findings)
        area = np.pi * radius**2 * ("no_well_storage" not in options)
        seeps = np.full(len(rows), "flow_correction" in options)
        by_mean_level = np.full(len(rows), "newtonoptions" not in options_of(files.model.name_file))
        wells = ScreenedWells(names, radius, screens, steps, settings, seeps, by_mean_level, area, start)
        model = with_screened_wells(model, wells, layout)
        text = tr(
            "{wells} with {screens}, each with a level of its own. The budget counts them as wells.",
            wells=counted(len(rows), "well"),
            screens=counted(len(screens.well), "screen"),
        )
        findings.imported("MAW", text)
    return model


def _wells(package: FloPyObject) -> FloPyObject | None:
    rows, count = package.packagedata.get_data(), package.nmawwells.get_data() or 0
    if rows is None and not count:
        return None
    numbers = np.zeros(0) if rows is None else rows[rows.dtype.names[0]]
    if sorted(numbers.tolist()) != list(range(count)):
        text = tr(
            "{file} needs one line of PACKAGEDATA for each well. Check that it is complete.", file=file_of(package)
        )
        raise InputError(text)
    rows, wells = rows[np.argsort(numbers)], np.arange(count)
    _check(package, wells, ~(np.asarray(rows["radius"], float) > 0), tr("needs a radius above zero"))
    is_known = np.isin(np.char.lower(rows["condeqn"].astype(str)), _EQUATIONS)
    _check(package, wells, ~is_known, tr("has an unknown equation for its conductance"))
    return rows


def _check(package: FloPyObject, wells: IntArray, faulty: BoolArray, fault: str) -> None:
    if faulty.any():
        number = int(wells[faulty][0]) + 1
        raise InputError(
            tr("In {file}, well {number} {fault}. Correct it.", file=file_of(package), number=number, fault=fault)
        )


def _connections(package: FloPyObject, wells: FloPyObject, layout: Layout) -> tuple[FloPyObject, IntArray, IntArray]:
    """Their lines, wells, and cells in the files."""
    rows, every = package.connectiondata.get_data(), np.arange(len(wells))
    well = np.zeros(0, np.int64) if rows is None else np.asarray(rows[rows.dtype.names[0]], np.int64)
    _check(package, well, ~np.isin(well, every), tr("is not in PACKAGEDATA"))
    is_short = np.bincount(well, minlength=len(wells)) != wells["ngwfnodes"]
    _check(package, every, is_short | (rows is None), tr("needs NGWFNODES lines of CONNECTIONDATA"))
    cells = np.array([one if np.shape(one) == (3,) else (-1, -1, -1) for one in rows["cellid"]], np.int64)
    inside = np.asarray(((cells >= 0) & (cells < layout.active.shape)).all(axis=1))
    _check(package, well, ~inside | ~layout.active[tuple((cells * inside[:, None]).T)], tr("is in no active cell"))
    return rows, well, cells


def _screens(model: Model, files: Files, package: FloPyObject, wells: FloPyObject, layout: Layout) -> ScreenList:
    """The conductances are those of chapter 7 of Langevin and others (2017)."""
    rows, well, own = _connections(package, wells, layout)
    cells, equation = layout.model_cells(own), np.char.lower(wells["condeqn"].astype(str))[well]
    top, bottom = layout.top[tuple(own.T)], layout.bottom[tuple(own.T)]
    transmissivity = _transmissivity(model, files, layout, own)
    given_top, given_bottom, outer = (
        layout.converted(rows[name], LENGTH) for name in ("scrn_top", "scrn_bot", "radius_skin")
    )
    top = np.where(equation == "mean", np.minimum(top, given_top), top)
    bottom = np.where(equation == "mean", np.maximum(bottom, given_bottom), bottom)
    radius, of_skin = layout.converted(wells["radius"], LENGTH)[well], layout.converted(rows["hk_skin"], SPEED)
    effective_radius = np.sqrt(np.multiply(*sizes_at(model.grid, flat_cells(model, cells))) / (8 * np.pi))
    with np.errstate(all="ignore"):
        thiem = np.log(effective_radius / radius)
        skin = np.where(of_skin > 0, (transmissivity / (of_skin * (top - bottom)) - 1) * np.log(outer / radius), 0.0)
        by_equation = (
            layout.converted(rows["hk_skin"], Quantity(2, -1)),
            *(2 * np.pi * transmissivity / one for one in (thiem, skin, thiem + skin)),
            of_skin * np.pi * (radius + outer) * (top - bottom) / (outer - radius),
        )
    conductance = np.select([equation == one for one in _EQUATIONS], by_equation)
    is_sound = np.isfinite(conductance) & (conductance >= 0)
    _check(package, well, ~is_sound, tr("has a radius, screen or skin that gives no conductance of zero or more"))
    return ScreenList(well, cells, top, bottom, conductance)


def _transmissivity(model: Model, files: Files, layout: Layout, cells: IntArray) -> FloatArray:
    (npf,), at = files.take("NPF"), tuple(layout.model_cells(cells).T)
    if npf.angle1.has_data():  # Our K may then be that along the grid.
        first, second, _ = principal_conductivities(npf, layout)
        return np.asarray((np.sqrt(first * second) * (layout.top - layout.bottom))[tuple(cells.T)])
    return np.asarray(model.k[at] * np.sqrt(model.anisotropy[at]) * geometry_of(model).thickness[at])
