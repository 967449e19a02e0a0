"""Where a model's cells lie, and in which units and steps it runs: what the reader of every package needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import ArrayLike, BoolArray, FloatArray, IntArray
from ...errors import InputError
from ...language import tr
from ...model.geometry import THINNEST
from ...model.grid import Grid
from ...model.limits import MOST_LAYERS, most_cells
from ...model.units import LENGTH, TIME, Quantity, Units
from ...words import counted
from ._loading import Files, FloPyObject
from ._periods import read_periods
from ._position import read_crs, read_grid, read_start_date, read_units, remarks_on
from ._timeline import Timeline
from ._values import file_of, needed_values, refuse_other_options
from .findings import Findings
from .imported import Corner


@dataclass(frozen=True, eq=False)
class Layout:
    """Arrays are in metres, and have the layers of the files, as (layer, row, column).

    Our model has a layer for each confining bed too: `model_layers` has its index for each layer of the files.
    `passes` marks the cells that MODFLOW 6 passes water straight through.
    """

    grid: Grid
    units: Units
    crs: str
    timeline: Timeline
    top: FloatArray
    bottom: FloatArray
    active: BoolArray
    passes: BoolArray
    model_layers: IntArray
    corner: Corner = "lower left"  # english

    def converted(self, values: ArrayLike, quantity: Quantity) -> FloatArray:
        """From the files' units to metres and days."""
        return np.asarray(values, float) * quantity.factor(self.units)

    def model_cells(self, cells: IntArray) -> IntArray:
        """Rows of (layer, row, column) from 0, as FloPy has them, as those of our model."""
        return np.column_stack([self.model_layers[cells[:, 0]], cells[:, 1:]])


def read_layout(files: Files, length_unit: str | None, time_unit: str | None, findings: Findings) -> Layout:
    """The aquifer's properties may yet change which cells are active."""
    dis = only_package(files, "DIS")
    shape = _shape(files, dis)
    remarks = remarks_on(files, dis)
    units = read_units(remarks, length_unit, time_unit, findings)
    grid, corner = read_grid(remarks, _sizes(dis, "delr"), _sizes(dis, "delc"), units, findings)
    timeline = Timeline(read_periods(files, dis, TIME.factor(units), findings), read_start_date(remarks, findings))
    surfaces = np.concatenate([needed_values(dis, name).reshape(-1, *shape[1:]) for name in ("top", "botm")])
    surfaces *= LENGTH.factor(units)
    if files.is_modflow_6:
        refuse_other_options("DIS", dis, ("length_units", "xorigin", "yorigin", "angrot", "crs"), findings)
        kinds = np.ones(shape, int) if dis.idomain.array is None else dis.idomain.array.reshape(shape)
        active, top, bottom = kinds > 0, surfaces[:-1], surfaces[1:]
        passes = _between_active_cells(kinds < 0, active)
        beds = (active[:-1] & (_gaps(top - bottom, passes)[1:] > THINNEST)).any(axis=(1, 2))
        layers = _with_beds(np.asarray(beds))
    else:
        active, layers = only_package(files, "BAS6").ibound.array != 0, _with_beds(dis.laycbd.array[:-1] != 0)
        top, bottom, passes = surfaces[layers], surfaces[layers + 1], np.zeros(shape, bool)
    text = tr(
        "{layers}, {rows} and {columns}.",
        layers=counted(shape[0], "layer"),
        rows=counted(shape[1], "row"),
        columns=counted(shape[2], "column"),
    )
    findings.imported("DIS", text)
    return Layout(grid, units, read_crs(remarks), timeline, top, bottom, active, passes, layers, corner)


def only_package(files: Files, *kinds: str) -> FloPyObject:
    """The package, of one of these types, that no model can do without."""
    if len(found := [one for kind in kinds for one in files.take(kind)]) != 1:
        raise InputError(
            tr(
                "The model in {file} needs exactly one package of the type {kinds}, and has {count}. Check that its "
                "name file is complete.",
                file=files.name_file.name,
                kinds="/".join(kinds),
                count=len(found),
            )
        )
    return found[0]


def _shape(files: Files, dis: FloPyObject) -> tuple[int, int, int]:
    sizes = (dis.nlay, dis.nrow, dis.ncol)
    layers, rows, columns = (int((one.get_data() if files.is_modflow_6 else one) or 0) for one in sizes)
    if min(layers, rows, columns) < 1 or layers > MOST_LAYERS or layers * rows * columns > most_cells():
        raise InputError(
            tr(
                "{file} has NLAY {layers:,}, NROW {rows:,} and NCOL {columns:,}. Each must be 1 or more, and this "
                "machine can hold {most:,.0f} cells in {most_layers} layers at most.",
                file=file_of(dis),
                layers=layers,
                rows=rows,
                columns=columns,
                most=most_cells(),
                most_layers=MOST_LAYERS,
            )
        )
    return layers, rows, columns


def _sizes(dis: FloPyObject, name: str) -> FloatArray:
    sizes = needed_values(dis, name).ravel()
    if (faulty := ~(np.isfinite(sizes) & (sizes > 0))).any():
        raise InputError(
            tr(
                "In {file}, value {number} of {name} is {value:g}. It must be above zero.",
                file=file_of(dis),
                number=int(faulty.argmax()) + 1,
                name=name.upper(),
                value=float(sizes[faulty][0]),
            )
        )
    return sizes


def _between_active_cells(passes: BoolArray, active: BoolArray) -> BoolArray:
    """The others pass nothing on, and are simply inactive."""
    reached = np.zeros((2, *passes.shape), bool)
    for own, order in zip(reached, (1, -1)):
        for layer in range(1, len(passes)):
            own[::order][layer] = passes[::order][layer] & (active[::order][layer - 1] | own[::order][layer - 1])
    return np.asarray(reached[0] & reached[1])


def _gaps(thickness: FloatArray, passes: BoolArray) -> FloatArray:
    """From the top of each cell that passes water to the next active one."""
    gaps = np.where(passes, thickness, 0.0)
    for layer in range(len(gaps) - 2, -1, -1):
        gaps[layer] += np.where(passes[layer], gaps[layer + 1], 0.0)
    return gaps


def _with_beds(beds: BoolArray) -> IntArray:
    return np.arange(len(beds) + 1) + np.append(0, beds.cumsum())
