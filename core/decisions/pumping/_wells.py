"""The chosen wells, and the model with other rates for them."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...arrays import FloatArray, IntArray, sum_by
from ...errors import InputError
from ...language import tr
from ...log import Log
from ...model.boundaries import Boundary, kept_features, layering_of, origin_of
from ...model.features import Well
from ...model.flow_model import Model, flat_cells, model_times
from ...model.grid import centres
from ...model.time import Series, value_in_step
from ...model.units import PUMPING
from ...placement.add import add_features
from ...words import near_names, quoted
from .problem import ChosenWell


def wells_of(model: Model) -> Boundary:
    return next((one for one in model.boundaries if one.kind == "wells"), None) or Boundary("wells", [], [])


class ChosenWells:
    """`pattern` is (step, well): what each pumps at a rate of 1, which is its peak. Step 0 is the start."""

    def __init__(self, model: Model, chosen: Sequence[ChosenWell], log: Log) -> None:
        self.names = _checked_names(model, chosen)
        self._numbers = {name: number for number, name in enumerate(self.names)}
        self.low, self.high = np.array([_bounds(model, one, name) for one, name in zip(chosen, self.names)]).T
        new = [dataclasses.replace(one.well, pumping=0.0) for one in chosen if isinstance(one.well, Well)]
        self._given, self._drawn = _parted(model)
        self._drawn += new
        self._bare = dataclasses.replace(model, boundaries=tuple(b for b in model.boundaries if b.kind != "wells"))
        as_given = self._with_factors(np.ones(len(chosen)))
        # A linear series peaks at the end of a step.
        peaks = _peaks(np.concatenate([self._asked(as_given, fraction) for fraction in (0.0, 1.0)]))
        self.before = np.where([isinstance(one.well, Well) for one in chosen], 0.0, peaks)
        self._start_idle_wells(peaks == 0)
        self._peaks = np.where(peaks == 0, 1.0, peaks)
        self.unit_model = self.with_rates(np.ones(len(chosen)))
        self.pattern = self._asked(self.unit_model)
        lengths = np.diff(model_times(model))
        self.means = lengths @ self.pattern[1:] / lengths.sum() if model.schedule else self.pattern[0]
        self._tell(log)

    def with_rates(self, rates: FloatArray) -> Model:
        return self._with_factors(rates / self._peaks)

    def owners(self, wells: Boundary) -> IntArray:
        """For each entry, the number of its chosen well, or -1."""
        return np.array([self._numbers.get(name, -1) for name in wells.names], np.int64)[wells.feature]

    def points(self) -> FloatArray:
        """Of a line, a polygon or a group, the middle of its cells."""
        model, wells = self.unit_model, wells_of(self.unit_model)
        places, owner = wells.points[wells.feature], self.owners(wells)
        places = np.where(np.isnan(places), centres(model.grid, flat_cells(model, wells.cells)), places)
        return np.array([places[owner == number].mean(axis=0) for number in range(len(self.names))])

    def _with_factors(self, factors: FloatArray) -> Model:
        model, given = self._bare, self._given
        if len(given.cells):
            by = np.append(factors, 1.0)[self.owners(given)]
            given = dataclasses.replace(given, value=given.value * by, weight=given.weight * by)
            model = dataclasses.replace(model, boundaries=(*model.boundaries, given))
        drawn = [
            _scaled(one, float(factors[self._numbers[one.name]])) if one.name in self._numbers else one
            for one in self._drawn
        ]
        return add_features(model, drawn) if drawn else model

    def _start_idle_wells(self, is_idle: FloatArray) -> None:
        """Gives those that never pump a constant rate of 1, shared equally among their parts."""
        idle, given = {name for name, flag in zip(self.names, is_idle) if flag}, self._given
        names = [given.names[feature] for feature in given.feature]
        parts = Counter([*names, *(one.name for one in self._drawn)])
        shares = np.array([1 / parts[name] if name in idle else 0.0 for name in names])
        value, weight = np.where(shares > 0, shares, given.value), np.where(shares > 0, 0.0, given.weight)
        self._given = dataclasses.replace(given, value=value, weight=weight)
        self._drawn = [
            dataclasses.replace(one, pumping=1 / parts[one.name], series=None) if one.name in idle else one
            for one in self._drawn
        ]

    def _asked(self, model: Model, fraction: float = 0.5) -> FloatArray:
        wells, times = wells_of(model), model_times(model)
        entries = np.flatnonzero((owner := self.owners(wells)) >= 0)
        rows, controls = np.zeros((len(times), len(self.names))), model._well_controls
        for step in range(1 if model.schedule else 0, len(times)):
            start, end = times[max(step - 1, 0)], times[step]
            added = np.array([*(value_in_step(one, start, end, fraction) for one in model.series), 0.0])
            added = added[wells.series[entries]]
            if (periods := wells._by_period) is not None:
                added += periods.of(periods.row_at((start + end) / 2), entries).value
            rows[step] = sum_by(owner[entries], wells.value[entries] + wells.weight[entries] * added, len(self.names))
            if controls is not None:
                row = controls.row_at((start + end) / 2)
                follows_its_rate = controls.is_open[row] & np.isnan(controls.held[row])
                rows[step] *= np.append(follows_its_rate, True)[controls.numbers_of(self.names)]
        return rows

    def _tell(self, log: Log) -> None:
        names = np.array(self.names)
        if len(idle := names[~self.pattern.any(axis=0)]):
            raise InputError(tr(
                "These wells cannot pump, as they lie outside the model, are shut or hold a level: {names}. Move "
                "them, or leave them out.", names=quoted(idle),
            ))  # fmt: skip
        steps = self.pattern[1:] if len(self.pattern) > 1 else self.pattern
        if len(varying := names[np.ptp(steps, axis=0) > 1e-9]):
            log.note(tr(
                "These wells keep their pattern in time, and their rates and bounds are those at its peak: {names}.",
                names=quoted(varying),
            ))  # fmt: skip
        if len(turned := names[(self.before < 0) & (self.low >= 0)]):
            log.warn(tr(
                "These wells inject in the model, but may only pump here: {names}. To let them inject, give them a "
                "negative `ChosenWell.min_pumping`.", names=quoted(turned),
            ))  # fmt: skip


def _peaks(asked: FloatArray) -> FloatArray:
    """The rate furthest from zero. An imported well that never pumps has its mean and its changes cancel."""
    peaks = asked[abs(asked).argmax(axis=0), np.arange(asked.shape[1])]
    return np.where(abs(peaks) < 1e-12, 0.0, peaks)


def _scaled(well: Well, factor: float) -> Well:
    if (series := well.series) is None or factor == 1:
        return dataclasses.replace(well, pumping=(well.pumping or 0.0) * factor)
    own = Series(f"{series.name} × {factor:.15g}", series.times, series.values * factor, series.linear)
    return dataclasses.replace(well, series=own)


def _parted(model: Model) -> tuple[Boundary, list[Well]]:
    """The wells that were given as cells, and those that were drawn."""
    wells = wells_of(model)
    if (origin := origin_of(wells, model.grid)) is None:
        return dataclasses.replace(wells, _origin=None), []
    entries, named = np.arange(origin.first_entry), len(wells.names) - len(origin.table)
    arrays = {name: values for name, values in vars(wells).items() if isinstance(values, np.ndarray)}
    kept = {name: values[:named] if name in ("conc", "points") else values[entries] for name, values in arrays.items()}
    layering = layering_of(wells).of(entries)
    given = dataclasses.replace(wells, names=wells.names[:named], _origin=None, _layering=layering, **kept)  # type: ignore[arg-type]
    return given, [one for one in kept_features(wells, model.grid, model.series) if isinstance(one, Well)]


def _checked_names(model: Model, chosen: Sequence[ChosenWell]) -> tuple[str, ...]:
    known, names = wells_of(model).names, []
    for one in chosen:
        if not isinstance(one.well, (str, Well)):
            raise InputError(f"A chosen well is {one.well!r}. It must be a name or a Well.")  # english
        name = one.well.name if isinstance(one.well, Well) else one.well
        if isinstance(one.well, str) and name not in known:
            raise InputError(tr("The model has no well named '{name}'.", name=name) + " " + near_names(name, known))
        if name in names or (isinstance(one.well, Well) and name in known):
            raise InputError(tr("Two wells are named '{name}'. Give each a name of its own.", name=name))
        names.append(name)
    if not names:
        raise InputError(tr("There is no well to find a rate for. Give `wells`."))
    return tuple(names)


def _bounds(model: Model, well: ChosenWell, name: str) -> tuple[float, float]:
    low, high = float(well.min_pumping), np.inf if well.max_pumping is None else float(well.max_pumping)
    if not (np.isfinite(low) and low <= high):
        raise InputError(tr(
            "The rate of '{name}' cannot be at least {low} and at most {high}. Correct one of them.",
            name=name, low=PUMPING.show(low, model.units), high=PUMPING.show(high, model.units),
        ))  # fmt: skip
    return low, high
