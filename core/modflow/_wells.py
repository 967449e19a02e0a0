"""Wells that were drawn: those with a radius as MAW, and the rates that the others need in WEL."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by
from ..flow._simulation import Simulation, State
from ..flow._stresses import CUTBACK_FRACTION, PlacedBoundary, SpecifiedFlow
from ..flow._wells import Screens, owners
from ..model.flow_model import Model
from ..model.units import FLOW, LENGTH, SPEED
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
        self._wells = np.flatnonzero(screens.has_level)
        self._foot = screens.bottom[screens.first[1:] - 1]
        self._periods = PeriodBlocks()
        self.has_dry_confined_screen = False
        self.meets_fixed_head = bool(np.isin(screens.cells, fixed_cells).any())

    def add(self, period: int, rate: FloatArray, head: FloatArray) -> None:
        screens, model = self._screens, self._model
        is_confined = screens.has_level[owners(screens)] & ~screens.convertible
        self.has_dry_confined_screen |= bool((is_confined & (head[screens.cells] < screens.bottom)).any())
        asked = in_units(model, sum_by(owners(screens), rate[screens.entries]), FLOW)
        foot = in_units(model, self._foot, LENGTH)
        fading = in_units(model, _LAST_WATER * sum_by(owners(screens), screens.top - screens.bottom), LENGTH)
        lines = []
        for number, well in enumerate(self._wells, 1):
            limit = _NEVER if asked[well] > 0 else foot[well]
            lines += [f"{number} RATE {asked[well]:.15g}", f"{number} RATE_SCALING {limit:.15g} {fading[well]:.15g}"]
        self._periods.add(period, lines)

    def package(self, levels: FloatArray) -> Package:
        """`levels` are those of all the screens' wells at time zero."""
        model, screens, boundary = self._model, self._screens, self._placed.boundary
        top, bottom, foot, start, radii = (
            in_units(model, values, LENGTH)
            for values in (
                screens.top,
                screens.bottom,
                self._foot,
                np.fmax(levels, self._foot),
                self._placed.layering.radius,
            )
        )
        # A skin as thick as the radius has a conductance of 3π times its K for each metre.
        skin_k, places = in_units(model, screens.per_metre / (3 * math.pi), SPEED), cell_ids(model, screens.cells)
        wells, connections = [], []
        for number, well in enumerate(self._wells, 1):
            own, entry = range(*screens.first[well : well + 2]), screens.entries[screens.first[well]]
            name, radius = bound_name(boundary.names[boundary.feature[self._placed.entries[entry]]]), radii[entry]
            wells.append(f"{number} {radius:.15g} {foot[well]:.15g} {start[well]:.15g} MEAN {len(own)} {name}")
            connections += [
                f"{number} {count} {places[s]} {top[s]:.15g} {bottom[s]:.15g} {skin_k[s]:.15g} {2 * radius:.15g}"
                for count, s in enumerate(own, 1)
            ]
        options = ["BOUNDNAMES", "NO_WELL_STORAGE", "FLOW_CORRECTION", "HEAD FILEOUT wells.hds"]
        text = block("OPTIONS", options) + block("DIMENSIONS", [f"NMAWWELLS {len(wells)}"])
        text += block("PACKAGEDATA", wells) + block("CONNECTIONDATA", connections)
        return Package("MAW", "boreholes", text, self._periods)
