"""Adds wells that are given by their screens' conductances to a model, as wells with a radius and a skin."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from ....arrays import BoolArray, FloatArray, IntArray, sum_by
from ....flow._wells import LEAST_RESISTANCE, PEACEMAN
from ....model.boundaries import Boundary, Layering
from ....model.flow_model import Model, flat_cells
from ....model.grid import centres, sizes_at
from ....model.time import Series
from ....model.well_controls import BY_TIME, WellControls
from .._appending import unused_names, with_entries
from .._layout import Layout

SETTINGS = {
    "pumping": 0.0, "is_open": 1.0, "held": np.nan, "limit": np.nan, "fade_level": np.nan, "fade_length": 0.0,
    "overflow_level": 0.0, "overflow_conductance": 0.0, "overflow_length": 0.0,
}  # fmt: skip
"""The rate, and the tables of `WellControls`, with their values for a well of which nothing is said."""
_CONSTANT = ("seeps", "by_mean_level", "area", "start")


class ScreenList(NamedTuple):
    """In metres and days, with our model's cells. `conductance` is that of a screen that is all wet."""

    well: IntArray
    cells: IntArray
    top: FloatArray
    bottom: FloatArray
    conductance: FloatArray


class ScreenedWells(NamedTuple):
    """`settings` has each of `SETTINGS` as (step, well), from each of MODFLOW's `steps` until the next."""

    names: list[str]
    radius: FloatArray
    screens: ScreenList
    steps: IntArray
    settings: dict[str, FloatArray]
    seeps: BoolArray
    by_mean_level: BoolArray
    area: FloatArray
    start: FloatArray


def with_screened_wells(model: Model, wells: ScreenedWells, layout: Layout) -> Model:
    given = wells.screens
    order = np.lexsort((-given.bottom, given.well))
    order = order[(given.conductance > 0)[order] & (given.top > given.bottom)[order]]
    if not len(order):
        return model
    screens, names = ScreenList._make(one[order] for one in given), unused_names(model, wells.names)
    times, pumping = layout.timeline.holds_from[wells.steps], wells.settings["pumping"]
    changes, series = np.ptp(pumping, axis=0) > 0, list(model.series)
    for number in np.flatnonzero(changes):
        is_new = np.diff(pumping[:, number], prepend=np.nan) != 0
        series.append(Series(names[number], times[is_new], pumping[is_new, number]))
    well, share = screens.well, screens.conductance / sum_by(screens.well, screens.conductance)[screens.well]
    points, widest = np.full((len(names), 2), np.nan), np.lexsort((share, well))
    points[well[widest]] = centres(model.grid, flat_cells(model, screens.cells[widest]))
    boundary = Boundary(
        "wells", screens.cells, np.where(changes, 0.0, pumping[0])[well] * share,
        series=np.where(changes, len(model.series) + changes.cumsum() - 1, -1)[well], weight=share, feature=well,
        names=names, points=points, _layering=_layering(model, screens, wells.radius[well]),
    )  # fmt: skip
    controls = _controls(wells._replace(names=names), times, model._well_controls)
    return with_entries(dataclasses.replace(model, series=tuple(series), _well_controls=controls), boundary)


def _layering(model: Model, screens: ScreenList, radius: FloatArray) -> Layering:
    """The skin makes Thiem's conductance equal to the one given, so that it follows K in a calibration."""
    at = tuple(screens.cells.T)
    resistance = 2 * np.pi * model.k[at] * np.sqrt(model.anisotropy[at]) * (screens.top - screens.bottom)
    resistance /= screens.conductance
    allowed = np.maximum(resistance, 2 * LEAST_RESISTANCE)
    of_cell = np.log(PEACEMAN * np.hypot(*sizes_at(model.grid, flat_cells(model, screens.cells))) / radius)
    return Layering(
        screens.cells, screens.well, np.zeros(len(radius), bool), screens.top, screens.bottom, allowed / resistance,
        radius, allowed - of_cell,
    )  # fmt: skip


def _controls(wells: ScreenedWells, times: FloatArray, earlier: WellControls | None) -> WellControls:
    names, tables = tuple(wells.names), [wells.settings[name] for name in BY_TIME]
    constant = [getattr(wells, name) for name in _CONSTANT]
    if earlier is not None:
        both = np.union1d(times, earlier.times)
        old, new = [earlier.row_at(one) for one in both], np.maximum(np.searchsorted(times, both, "right") - 1, 0)
        tables = [np.hstack([getattr(earlier, name)[old], values[new]]) for name, values in zip(BY_TIME, tables)]
        constant = [np.append(getattr(earlier, name), values) for name, values in zip(_CONSTANT, constant)]
        names, times = earlier.names + names, both
    whole = np.nan_to_num(np.hstack(tables), nan=1e300)
    is_new = np.append(True, (whole[1:] != whole[:-1]).any(axis=1))
    (seeps, by_mean_level, area, start), (is_open, *others) = constant, (values[is_new] for values in tables)
    return WellControls(names, seeps, by_mean_level, area, start, times[is_new], is_open > 0, *others)
