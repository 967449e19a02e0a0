"""Where a model's cells lie, and in which units and steps it runs: what the reader of every package needs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import ArrayLike, BoolArray, FloatArray, IntArray
from ...language import tr
from ...model.grid import Grid
from ...model.time import StressPeriod
from ...model.units import LENGTH, TIME, Quantity, Units
from ._loading import Files, FloPyObject
from ._timeline import Timeline
from .findings import Findings

_LENGTH_UNITS = {"feet": "ft", "meters": "m", "centimeters": "cm"}
_TIME_UNITS = ("seconds", "minutes", "hours", "days", "years")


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

    def converted(self, values: ArrayLike, quantity: Quantity) -> FloatArray:
        """From the files' units to metres and days."""
        return np.asarray(values, float) * quantity.factor(self.units)

    def model_cells(self, cells: IntArray) -> IntArray:
        """Rows of (layer, row, column) from 0, as FloPy has them, as those of our model."""
        return np.column_stack([self.model_layers[cells[:, 0]], cells[:, 1:]])


def read_layout(files: Files, length_unit: str | None, time_unit: str | None, findings: Findings) -> Layout:
    (dis,), model = files.take("DIS"), files.model
    units = _units(files, dis, length_unit, time_unit, findings)
    metres = LENGTH.factor(units)
    surfaces = np.concatenate([dis.top.array[None], dis.botm.array]).astype(float) * metres
    if files.is_modflow_6:
        kinds = np.ones(surfaces[1:].shape, int) if dis.idomain.array is None else dis.idomain.array
        layers, active, passes = np.arange(len(kinds)), kinds > 0, kinds < 0
    else:
        beds, active = dis.laycbd.array[:-1] != 0, files.take("BAS6")[0].ibound.array != 0
        layers, passes = np.arange(dis.nlay) + np.append(0, beds.cumsum()), np.zeros(active.shape, bool)
    place = model.modelgrid
    grid = _grid(dis.delr.array, dis.delc.array, (place.xoffset, place.yoffset), place.angrot, metres)
    timeline = Timeline(_periods(files, dis, TIME.factor(units)))
    return Layout(grid, units, "", timeline, surfaces[layers], surfaces[layers + 1], active, passes, layers)


def _units(files: Files, dis: FloPyObject, length_unit: str | None, time_unit: str | None, findings: Findings) -> Units:
    if files.simulation is not None:
        length, time = dis.length_units.get_data() or "", files.simulation.tdis.time_units.get_data() or ""
    else:
        length, time = ("", *_LENGTH_UNITS)[dis.lenuni], ("", *_TIME_UNITS)[dis.itmuni]
    length, time = (
        _LENGTH_UNITS.get(length.lower(), length_unit),
        time.lower() if time.lower() in _TIME_UNITS else time_unit,
    )
    if not (length and time):
        findings.approximated("DIS", tr("The files do not name their units, so metres and days are assumed."))
    return Units(length or "m", time or "days")


def _grid(widths: FloatArray, heights: FloatArray, origin: tuple[float, float], angle: float, metres: float) -> Grid:
    """MODFLOW turns its grid about the lower left corner, and we turn ours about the upper left."""
    side, turn = math.fsum(heights.tolist()), math.radians(angle)
    return Grid(
        len(heights), len(widths), float(widths.max()), float(heights.max()),
        origin[0] - side * math.sin(turn), origin[1] + side * math.cos(turn), map_unit=metres, angle=float(angle),
        column_widths=tuple(widths.tolist()), row_heights=tuple(heights.tolist()),
    )  # fmt: skip


def _periods(files: Files, dis: FloPyObject, days: float) -> list[StressPeriod]:
    if files.simulation is None:
        rows = zip(dis.perlen.array, dis.nstp.array, dis.tsmult.array, dis.steady.array)
        return [
            StressPeriod(float(span) * days, int(steps), float(by), bool(steady)) for span, steps, by, steady in rows
        ]
    found, storage = [], files.take("STO")
    is_steady = not storage
    for number, (span, steps, growth) in enumerate(files.simulation.tdis.perioddata.get_data()):
        if storage and (storage[0].steady_state.get_data(number) or storage[0].transient.get_data(number)):
            is_steady = bool(storage[0].steady_state.get_data(number))
        found.append(StressPeriod(float(span) * days, int(steps), float(growth), is_steady))
    return found
