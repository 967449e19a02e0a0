"""Decides which readings count, how far each is trusted, and where in the model it is compared."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import InputError
from ..flow._well_pairs import AT_THE_WELL, true_places
from ..language import tr
from ..log import Log
from ..model.boundaries import HEAD_DEPENDENT, changing_entries, layering_of
from ..model.flow_model import Model, are_confining_beds, flat_cells
from ..model.geometry import geometry_of
from ..model.grid import centres, has_equal_cells, on_map
from ..model.observations import PlacedPoints
from ..model.rules import NOT_NEGATIVE, POSITIVE
from ..model.units import LENGTH, TIME
from ..placement._observer import Observer
from ..placement.points import place_points
from ..ranks import by_share
from ..words import quoted
from .measurements import GainReadings, PointReadings, ReadingError, Readings, reach_names

_USUAL_HEAD_ERROR = 0.1  # m


class UsedReadings(NamedTuple):
    """The readings that count. `errors` have been divided by the weights."""

    names: list[str]
    sites: IntArray
    times: FloatArray
    values: FloatArray
    errors: FloatArray


class Screen:
    """`used` marks the readings that still count."""

    def __init__(self, readings: Readings, model: Model, log: Log) -> None:
        self._readings, self._log, self.label = readings, log, readings.label
        readings.refuse(np.isinf(readings.values), readings.quantity, tr(", which is not a finite number"))
        for field, values, rule in (("error", readings.errors, POSITIVE), ("weight", readings.weights, NOT_NEGATIVE)):
            problem = tr(". It must be {wanted}", wanted=rule.wanted)
            readings.refuse(~np.isnan(values) & ~rule.allows(values), field, problem)
        self._times, self.used = self._times_in(model), np.ones(len(readings.values), bool)
        self.leave_out(np.isnan(readings.values), tr("without a {field}", field=readings.quantity))
        self.leave_out(readings.weights == 0, tr("of no weight"))
        readings.refuse(np.isnan(self._times) & self.used, "time", tr(". Every reading needs one, or none"))
        if model.schedule:
            beyond = (self._times < 0) | (self._times > model.schedule.duration * (1 + 1e-9))
            duration = TIME.show(model.schedule.duration, model.units)
            self.leave_out(beyond, tr("at times outside the run's {duration}", duration=duration))

    def _times_in(self, model: Model) -> FloatArray:
        times, count = self._readings.times, len(self._readings.values)
        if model.schedule is None:
            if times is not None:
                self._log.note(
                    tr("{layer}: the model is steady, so '{name}' is not used.", layer=self.label, name="time")
                )
            return np.zeros(count)
        if times is None:
            self._log.warn(
                tr("{layer} has no 'time', so its values are taken as those at the end of the run.", layer=self.label)
            )
            return np.full(count, model.schedule.duration)
        return times

    def leave_out(self, rows: BoolArray, why: str) -> None:
        if (rows := rows & self.used).any():
            self._log.warn(
                tr("{layer}: {why}, and left out: {names}.", layer=self.label, why=why, names=self.named(rows))
            )
            self.used[rows] = False

    def named(self, rows: BoolArray) -> str:
        return quoted(self._readings.names[row] for row in np.flatnonzero(rows).tolist())

    def weighted_errors(self, usual: FloatArray | float) -> FloatArray:
        own, weights = self._readings.errors, self._readings.weights
        return np.where(np.isnan(own), usual, own) / np.where(weights > 0, weights, 1.0)

    def result(self, sites: IntArray, errors: FloatArray) -> UsedReadings:
        names = [self._readings.names[row] for row in np.flatnonzero(self.used).tolist()]
        return UsedReadings(names, sites, self._times[self.used], self._readings.values[self.used], errors[self.used])


def usual_level_error(model: Model, own: FloatArray, given: float | None, log: Log) -> float:
    """For the heads or stages that have no error of their `own`."""
    if given is None and np.isnan(own).any():
        log.note(tr("`head_error` is not given, so it is {error}.", error=LENGTH.show(_USUAL_HEAD_ERROR, model.units)))
    return given or _USUAL_HEAD_ERROR


def screen_heads(
    model: Model, start_head: FloatArray, heads: PointReadings, usual_error: float | None, log: Log
) -> tuple[PlacedPoints, UsedReadings]:
    placed, inside = place_points(model, heads.points, log, heads.points_label)
    placed_as = np.full(len(heads.points), -1)
    placed_as[inside] = np.arange(len(inside))
    point_of, screen = placed_as[heads.point_of], Screen(heads.readings, model, log)
    screen.used[point_of < 0] = False
    usual_error = usual_level_error(model, heads.readings.errors[screen.used], usual_error, log)
    cells, chosen = (np.append(values, 0)[point_of] for values in (placed.cells, placed.layers))
    screens = np.full((len(inside) + 1, 2), np.nan)
    screens[:-1] = np.nan if placed.screens is None else placed.screens
    layers = _layers_measured(model, screen, heads.readings.values, cells, chosen, screens[point_of, 1])
    cells = cells + layers * model.grid.rows * model.grid.columns
    if model.layer_groups[-1] and not model.grid.section and (guessed := screen.used & (chosen < 0)).any():
        log.warn(
            tr(
                "`MeasuredHead`: these have no 'layer', and are taken to be screened at the water table: {names}. If "
                "they are deeper, give their layer or their screen.",
                names=screen.named(guessed),
            )
        )
    _warn_of_wells(model, screen, cells, np.vstack([placed.points, (np.nan, np.nan)])[point_of], log)

    # Points that repeat one another are one place, with readings over time.
    point, layers = point_of[screen.used], layers[screen.used]
    numbers: dict[tuple[float, ...], int] = {}
    keys = zip(*placed.points[point].T.tolist(), layers.tolist(), *np.nan_to_num(screens[point], nan=np.inf).T.tolist())
    sites = np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)
    first = np.unique(sites, return_index=True)[1]
    places = PlacedPoints(
        placed.points[point[first]],
        placed.cells[point[first]],
        layers[first],
        None if placed.screens is None else screens[point[first]],
    )
    _warn_of_dry_cells(screen, Observer(model, places).stencil(start_head).dry[sites], log)
    return places, screen.result(sites, screen.weighted_errors(usual_error))


def _layers_measured(
    model: Model, screen: Screen, heads: FloatArray, cells: IntArray, chosen: IntArray, feet: FloatArray
) -> IntArray:
    """A reading without a layer is in the uppermost that holds water at its head, whatever the model computes.

    `feet` are the bottoms of the screens, or NaN.
    """
    geometry, plane = geometry_of(model), model.grid.rows * model.grid.columns
    active = on_map(model.grid, geometry.active).reshape(-1, plane)[:, cells] & ~are_confining_beds(model)[:, None]
    wet = active & (on_map(model.grid, geometry.drying_levels()).reshape(-1, plane)[:, cells] < heads)
    layers = np.where(chosen >= 0, chosen, np.where(wet.any(axis=0), wet.argmax(axis=0), active.argmax(axis=0)))
    own = layers, np.arange(len(layers))
    screen.leave_out(~active[own], tr("in a layer that is inactive or pinched out there"))
    screen.leave_out(~wet[own] & np.isnan(feet), tr("in a dry cell, as the measured head is below its bottom"))
    screen.leave_out(
        (heads <= feet) & geometry.convertible_at(layers * plane + cells), tr("with a measured head below the screen")
    )
    return layers


def _warn_of_dry_cells(screen: Screen, of_used: BoolArray, log: Log) -> None:
    dry = screen.used.copy()
    dry[screen.used] = of_used
    if dry.any():
        log.warn(
            tr(
                "{layer}: these lie where the model is dry with its starting values, though the calibration may "
                "change that: {names}.",
                layer=screen.label,
                names=screen.named(dry),
            )
        )


def _warn_of_wells(model: Model, screen: Screen, cells: IntArray, points: FloatArray, log: Log) -> None:
    """Beside a well that was drawn as a point, a reading is compared at its true distance and needs no warning."""
    for wells in (one for one in model.boundaries if one.kind == "wells"):
        pumped, pumps = flat_cells(model, wells.cells), (wells.value != 0) | changing_entries(wells)
        places, radius, near = true_places(model, wells), layering_of(wells).radius, np.zeros(len(cells), bool)
        for entry in np.flatnonzero(pumps & np.isin(pumped, cells) & np.isnan(radius)):
            distance = np.hypot(*(points - places[entry]).T) * model.grid.map_unit
            near |= screen.used & (cells == pumped[entry]) & ~(distance > AT_THE_WELL)
        if near.any():
            log.warn(
                tr(
                    "{layer}: in the cell of a pumping well: {names}. The model's head there is that at a fifth of a "
                    "cell from the well, so a level in the well itself biases the fit. Give these a weight of 0, or "
                    "use smaller cells.",
                    layer=screen.label,
                    names=screen.named(near),
                )
            )


def screen_gains(
    model: Model, gains: GainReadings, usual_error: float, log: Log
) -> tuple[tuple[tuple[str, ...], ...], UsedReadings]:
    """Also gives the reaches, by the names that their features have in the model. `usual_error` is in per cent."""
    readings, screen = gains.readings, Screen(gains.readings, model, log)
    known, reaches = reach_names(model), []
    for row, parts in enumerate(gains.reaches):
        matches = [[name for name in known if name.casefold() == part.casefold()] for part in parts]
        if not all(matches):
            listed = quoted(known) or tr("none")
            problem = tr(". The model's streams, lakes, rivers, drains and general heads are: {listed}", listed=listed)
            raise ReadingError(readings, row, "name", problem)
        reaches.append(tuple(sorted({name for names in matches for name in names})))
    # A gain near zero is the difference of two gaugings, and no better known than the others.
    size = np.maximum(abs(readings.values), 0.1 * abs(readings.values[screen.used]).max(initial=0.0))
    errors = screen.weighted_errors(size * usual_error / 100)
    readings.refuse(screen.used & (errors == 0), "gain", tr(". Give it an 'error'"))
    used = [reaches[row] for row in np.flatnonzero(screen.used)]
    numbers = {reach: number for number, reach in enumerate(dict.fromkeys(used))}
    for reach in numbers:
        _check_reach(model, reach, log)
    return tuple(numbers), screen.result(np.array([numbers[reach] for reach in used], int), errors)


def _cells_of(model: Model, reach: tuple[str, ...]) -> dict[str, IntArray]:
    """By kind of boundary."""
    return {
        one.kind: flat_cells(model, one.cells[np.isin(one.names, reach)[one.feature]])
        for one in model.boundaries
        if one.kind in HEAD_DEPENDENT and set(one.names) & set(reach)
    }


def _check_reach(model: Model, reach: tuple[str, ...], log: Log) -> None:
    by_kind, names = _cells_of(model, reach), quoted(reach)
    if len(by_kind) > len(reach):
        log.warn(
            tr(
                "`MeasuredGain`: {names} names {kinds}, whose gains are added. Name them apart if not.",
                names=names,
                kinds=f" {tr('and')} ".join(by_kind),
            )
        )
    cells = np.concatenate(list(by_kind.values()))
    cells = cells[geometry_of(model).active.ravel()[cells]]
    held = np.zeros(len(cells), bool)
    for heads in (one for one in model.boundaries if one.kind == "fixed_heads"):
        held |= np.isin(cells, flat_cells(model, heads.cells))
    if not len(cells):
        raise InputError(
            tr("`MeasuredGain`: {names} lies outside the model, so it gains nothing. Remove its row.", names=names)
        )
    if held.all():
        raise InputError(
            tr("`MeasuredGain`: {names} lies in fixed-head cells, so it gains nothing. Remove its row.", names=names)
        )
    if held.any():
        text = tr(
            "`MeasuredGain`: {names} has {held:,} of its {total:,} cells under fixed heads. What those take is not "
            "in its computed gain, so leave it out of the measured one too.",
            names=names,
            held=held.sum(),
            total=len(cells),
        )
        log.warn(by_share(text, held.sum() / len(cells)))


def middle_of(model: Model, reach: tuple[str, ...]) -> FloatArray:
    cells = np.concatenate(list(_cells_of(model, reach).values()))
    if has_equal_cells(model.grid):
        return centres(model.grid, cells[[len(cells) // 2]])
    sizes = [one.size[np.isin(one.names, reach)[one.feature]] for one in model.boundaries if one.kind in HEAD_DEPENDENT]
    along = np.concatenate(sizes).cumsum()
    return centres(model.grid, cells[np.searchsorted(along, along[-1:] / 2)])
