"""Wells that were drawn: those with a radius as MAW, and the rates that the others need in WEL."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by
from ..flow._controlled_wells import DEEPEST, Controls
from ..flow._following import CUTBACK_FRACTION
from ..flow._simulation import Simulation, State
from ..flow._stresses import PlacedBoundary, SpecifiedFlow
from ..flow._wells import Screens, owners
from ..model.flow_model import Model
from ..model.units import FLOW, LENGTH, SPEED, Quantity
from ._packages import Package, PeriodBlocks, cell_ids, in_units
from ._syntax import block, bound_name

_LAST_WATER = 1e-3  # of a well's screened length: MAW's rate fades over this height above the foot
_NEVER = 1e9  # MAW scales an injection down where the level is above this


def cutback_of(model: Model) -> float | None:
    """WEL's AUTO_FLOW_REDUCE."""
    return CUTBACK_FRACTION if model._formulation is None else model._formulation.cutback


def listed_rates(flow: Simulation, state: State, wells: SpecifiedFlow) -> FloatArray:
    """The rates with which WEL, after its own cutback near a cell's bottom, takes what each drawn entry took."""
    geometry, cells, taken = flow.geometry, wells.cells, state.flows["wells"]
    bottom, top = geometry.bottom.ravel()[cells], geometry.top.ravel()[cells]
    share, placed = cutback_of(flow.model), flow.builder.placed["wells"]
    x = np.clip((state.head[cells] - bottom) / (share * (top - bottom)), 0.0, 1.0) if share else np.ones(len(cells))
    is_reduced = geometry.convertible_at(cells) & (taken < 0) & (x > 1e-6)
    needed = taken / np.where(is_reduced, x * x * (3 - 2 * x), 1.0)
    with_own_cutback = flow.model._formulation.cutback_names if flow.model._formulation else ()
    is_alike = ~np.isin(placed.boundary.names, with_own_cutback)[placed.boundary.feature[placed.entries]]
    is_as_asked = ((placed.layering.group < 0) & is_alike) | np.isclose(needed, wells.rate, 1e-9, 0.0)
    return np.where(is_as_asked, wells.rate, needed)


class MultiAquiferWells:
    """Only MAW's equation MEAN keeps a screen that ends within a cell, so its skin is given Thiem's conductance."""

    def __init__(self, model: Model, placed: PlacedBoundary, screens: Screens, fixed_cells: IntArray) -> None:
        self._model, self._placed, self._screens = model, placed, screens
        self._foot = screens.bottom[screens.first[1:] - 1]
        self._entries = screens.entries[screens.first[:-1]]
        self._names = [placed.boundary.names[one] for one in placed.boundary.feature[placed.entries[self._entries]]]
        self._seeps, stores = np.ones(len(self._foot), bool), np.zeros(len(self._foot), bool)
        self._start = np.full(len(self._foot), np.nan)
        if (given := model._well_controls) is not None:
            own = given.numbers_of(self._names)
            self._seeps, stores = (own < 0) | given.seeps[own], (own >= 0) & (given.area[own] > 0)
            self._start[stores] = np.nan if model.initial_head is None else given.start[own[stores]]
        # These options hold for a whole package.
        options = [
            ("NO_WELL_STORAGE",) * (not a) + ("FLOW_CORRECTION",) * b for a, b in zip(stores, self._seeps.tolist())
        ]
        self._packages: dict[tuple[str, ...], tuple[list[int], PeriodBlocks]] = {}
        for well in np.flatnonzero(screens.has_level).tolist():
            if options[well] not in self._packages:
                self._packages[options[well]] = [], PeriodBlocks()
            self._packages[options[well]][0].append(well)
        self.has_dry_confined_screen = False
        self.meets_fixed_head = bool(np.isin(screens.cells, fixed_cells).any())

    def add(self, period: int, wells: SpecifiedFlow, head: FloatArray) -> None:
        screens, model = self._screens, self._model
        controlled = {} if wells.controls is None else {well: c for c, well in enumerate(wells.controls.wells.tolist())}
        is_drawn = screens.has_level & ~np.isin(np.arange(len(self._foot)), list(controlled))
        is_confined = is_drawn[owners(screens)] & ~screens.convertible
        self.has_dry_confined_screen |= bool((is_confined & (head[screens.cells] < screens.bottom)).any())
        asked = in_units(model, sum_by(owners(screens), wells.rate[screens.entries]), FLOW)
        foot = in_units(model, self._foot, LENGTH)
        fading = in_units(model, _LAST_WATER * sum_by(owners(screens), screens.top - screens.bottom), LENGTH)
        for own, periods in self._packages.values():
            lines = []
            for number, well in enumerate(own, 1):
                limit = _NEVER if asked[well] > 0 else foot[well] if self._seeps[well] else -_NEVER
                settings = [f"RATE {asked[well]:.15g}", f"RATE_SCALING {limit:.15g} {fading[well]:.15g}"]
                if wells.controls is not None and well in controlled:
                    settings += _settings(model, wells.controls, controlled[well])
                lines += [f"{number} {one}" for one in settings]
            periods.add(period, lines)

    def packages(self, levels: FloatArray) -> Iterator[Package]:
        """`levels` are those of all the screens' wells at time zero."""
        controls = self._model._well_controls
        flowing = ["FLOWING_WELLS"] if controls is not None and controls.overflow_conductance.any() else []
        for number, (options, (wells, periods)) in enumerate(self._packages.items(), 1):
            suffix = f"_{number}" * (number > 1)
            text = block("OPTIONS", ["BOUNDNAMES", *options, *flowing, f"HEAD FILEOUT wells{suffix}.hds"])
            yield Package("MAW", f"boreholes{suffix}", text + self._wells_and_screens(wells, levels), periods)

    def _wells_and_screens(self, chosen: list[int], levels: FloatArray) -> str:
        model, screens = self._model, self._screens
        lowest = np.where(self._seeps, self._foot, self._foot - DEEPEST)
        first = np.where(np.isnan(self._start), np.where(np.isnan(levels), self._foot, levels), self._start)
        top, bottom, foot, start, radii = (
            in_units(model, values, LENGTH)
            for values in (screens.top, screens.bottom, lowest, np.maximum(first, lowest), self._placed.layering.radius)
        )
        # A skin as thick as the radius has a conductance of 3π times its K for each metre.
        skin_k, places = in_units(model, screens.per_metre / (3 * math.pi), SPEED), cell_ids(model, screens.cells)
        wells, connections = [], []
        for number, well in enumerate(chosen, 1):
            own, name, radius = range(*screens.first[well : well + 2]), self._names[well], radii[self._entries[well]]
            wells.append(
                f"{number} {radius:.15g} {foot[well]:.15g} {start[well]:.15g} MEAN {len(own)} {bound_name(name)}"
            )
            connections += [
                f"{number} {count} {places[s]} {top[s]:.15g} {bottom[s]:.15g} {skin_k[s]:.15g} {2 * radius:.15g}"
                for count, s in enumerate(own, 1)
            ]
        text = block("DIMENSIONS", [f"NMAWWELLS {len(wells)}"])
        return text + block("PACKAGEDATA", wells) + block("CONNECTIONDATA", connections)


def _settings(model: Model, controls: Controls, c: int) -> list[str]:
    """Those of an imported well."""

    def lengths(*values: FloatArray) -> str:
        return " ".join(f"{one[c] / LENGTH.factor(model.units):.15g}" for one in values)

    is_held = controls.is_open[c] and not np.isnan(controls.held[c])
    found = [f"STATUS {'CONSTANT' if is_held else 'ACTIVE' if controls.is_open[c] else 'INACTIVE'}"]
    found.append(f"HEAD_LIMIT {'OFF' if np.isnan(controls.limit[c]) else lengths(controls.limit)}")
    if is_held:
        found.append(f"WELL_HEAD {lengths(controls.held)}")
    if not np.isnan(controls.fade_level[c]):
        found.append(f"RATE_SCALING {lengths(controls.fade_level, controls.fade_length)}")
    if model._well_controls is not None and model._well_controls.overflow_conductance.any():
        conductance = controls.overflow_conductance[c] / Quantity(2, -1).factor(model.units)
        found.append(
            f"FLOWING_WELL {lengths(controls.overflow_level)} {conductance:.15g} {lengths(controls.overflow_length)}"
        )
    return found
