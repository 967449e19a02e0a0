"""What the model gives at every site and step for some rates, and how that changes with each rate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import BoolArray, FloatArray, divide, sum_by
from ...calibration._equivalents import SimulatedEquivalents
from ...calibration._factors import Change, Factors
from ...calibration._routing_changes import RoutedChange
from ...calibration._sensitivity import Sensitivity
from ...errors import InputError
from ...flow._simulation import Simulation, State
from ...language import tr
from ...log import Progress, part_of
from ...model.calibrated import PlacedMeasurements
from ...model.flow_model import Model, is_imported
from ...model.geometry import water_levels
from ...words import quoted
from ._well_water import WellWater
from ._wells import ChosenWells, wells_of

_TRICKLE = 1e-6  # m³/d: stands in for a rate of zero, as the sensitivities are by a rate's logarithm
_ACCURACY = 1e-7


class Sites(NamedTuple):
    """A row of readings has the `measured` sites, then the level in each of `wells`, and then each one's margin."""

    measured: PlacedMeasurements
    wells: tuple[str, ...]  # the chosen ones come first


class Response(NamedTuple):
    values: FloatArray  # (step, site)
    slopes: FloatArray  # (step, site, well), or empty
    delivered: FloatArray  # for each well, the least share of its rate in any step
    dry: BoolArray  # (step, site), of the measured sites
    head: FloatArray  # at the end
    throughflow: float


class _ByRate(Factors):
    def __init__(self, model: Model, wells: ChosenWells, rates: FloatArray) -> None:
        super().__init__(model, ())
        self.count, self._owner, self._rates = len(rates), wells.owners(wells_of(model)), rates

    def unit_change(self, number: int) -> Change:
        return {"pumping": (self._owner == number) / self._rates[number]}


class Reader(SimulatedEquivalents):
    """Reads every site at every state."""

    def __init__(self, simulation: Simulation, wells: ChosenWells, sites: Sites, rates: FloatArray) -> None:
        super().__init__(simulation, sites.measured)
        self._simulation, self._asked, placed = simulation, wells.pattern * rates, simulation.builder.placed["wells"]
        self._owner = wells.owners(placed.boundary)[placed.entries]
        lost = {placed.boundary.names[feature] for feature in np.delete(placed.boundary.feature, placed.entries)}
        if idle := [name for name in sites.wells if name in lost]:
            raise InputError(tr(
                "These wells, or parts of them, lie on fixed heads or in inactive cells, where they have no effect: "
                "{names}. Move them, or leave them out.", names=quoted(idle),
            ))  # fmt: skip
        self._water, self._has_own_flows = WellWater(simulation, sites.wells), _with_own_flows(simulation.model, wells)
        self._rows: list[FloatArray] = []
        self._dry: list[BoolArray] = []
        self._delivered, self._throughflow = np.ones(len(rates)), 0.0

    def shares(self, step: int) -> FloatArray:
        return np.ones(1)

    def read(self, step: int, state: State) -> None:
        self.computed, self.dry = np.zeros(len(self._sites)), np.zeros(len(self._sites), bool)
        super().read(step, state)
        self.computed = np.concatenate([self.computed, self._water.read(step, state)])
        self._rows.append(self.computed)
        self._dry.append(self.dry)
        asked = self._asked[step]
        pumped = -sum_by(self._owner + 1, state.flows["wells"], len(asked) + 1)[1:]
        counts = (abs(asked) > 10 * _TRICKLE) & ~self._has_own_flows
        self._delivered = np.minimum(self._delivered, np.where(counts, divide(pumped, asked), 1.0))
        self._throughflow = max(self._throughflow, sum(float(abs(one).sum()) for one in state.flows.values()) / 2)

    def derivative(
        self, of_points: FloatArray, of_heads: FloatArray, entries: dict[str, FloatArray], routed: RoutedChange | None
    ) -> FloatArray:
        measured = super().derivative(of_points, of_heads, entries, routed)
        return np.concatenate([measured, self._water.derivative(of_heads, entries["wells"])])

    def response(self, last: State) -> Response:
        head = water_levels(self._simulation.model, self._simulation.geometry, last.head)
        delivered = self._delivered.clip(0.0)
        return Response(np.array(self._rows), np.zeros(0), delivered, np.array(self._dry), head, self._throughflow)


def _with_own_flows(model: Model, wells: ChosenWells) -> BoolArray:
    """Imported wells that store water or overflow, so that the aquifer does not give just what they pump."""
    if (controls := model._well_controls) is None:
        return np.zeros(len(wells.names), bool)
    has = (controls.area > 0) & (model.schedule is not None) | ~np.isnan(controls.overflow_level).all(axis=0)
    return np.append(has, False)[controls.numbers_of(wells.names)]


class Responses:
    """Each run starts from the steady heads of the one before, unless the model may have several solutions."""

    def __init__(self, wells: ChosenWells, sites: Sites, progress: Progress) -> None:
        self._wells, self._sites, self._progress, self.runs = wells, sites, progress, 0
        self._guess: FloatArray | None = None
        self._head_derivatives = np.zeros((len(wells.names), wells.unit_model.bottom.size), np.float32)
        controls = wells.unit_model._well_controls
        self._by_differences = controls is not None and bool((controls.numbers_of(sites.wells) >= 0).any())

    def values(self, rates: FloatArray) -> Response:
        simulation = self._simulation(rates)
        reader = Reader(simulation, self._wells, self._sites, rates)
        for step, state in enumerate(simulation.states(self._guess)):
            reader.read(step, state)
        return reader.response(state)

    def with_slopes(self, rates: FloatArray) -> Response:
        if self._by_differences:
            return self._differenced(rates)
        rates = np.where(abs(rates) < _TRICKLE, _TRICKLE, rates)
        simulation, slopes = self._simulation(rates), []
        reader, factors = (
            Reader(simulation, self._wells, self._sites, rates),
            _ByRate(simulation.model, self._wells, rates),
        )
        sensitivity = Sensitivity(simulation, factors, reader, self._head_derivatives, np.full(len(rates), _ACCURACY))
        for step, state in enumerate(simulation.states(self._guess)):
            reader.read(step, state)
            if not step and not is_imported(simulation.model):
                self._guess = state.head.copy()
            sensitivity.jacobian = np.zeros((len(reader.computed), len(rates)))
            sensitivity.advance(step, state, self._share(1.0, 1.0))
            slopes.append(sensitivity.jacobian)
        return reader.response(state)._replace(slopes=np.array(slopes))

    def _differenced(self, rates: FloatArray) -> Response:
        """The sensitivities leave out the water in a well's casing and the controls of its pump."""
        found, slopes = self.values(rates), []
        is_read, nudge = np.isfinite(found.values), -1e-3 * max(abs(rates).max(), 1e-2 * found.throughflow, 1.0)
        for nudged in rates + nudge * np.eye(len(rates)):
            slopes.append(np.subtract(self.values(nudged).values, found.values, np.zeros(is_read.shape), where=is_read))
        return found._replace(slopes=np.stack(slopes, axis=-1) / nudge)

    def _simulation(self, rates: FloatArray) -> Simulation:
        self.runs += 1
        return Simulation(self._wells.with_rates(rates), self._share(0.0, 1.0))

    def _share(self, start: float, stop: float) -> Progress:
        """Nobody knows how many runs there will be."""
        return part_of(self._progress, *(1 - 4 / (3 + self.runs + part) for part in (start, stop)))
