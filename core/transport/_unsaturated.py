"""The solute above the water table.

A cell's water is its porosity times its saturated volume, but a falling water table gives up only the specific yield.
The rest of the water stays in the ground with its solute, as does what is sorbed. A rising water table takes them up
again, and recharge leaches them meanwhile.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray, divide, sum_by
from ._medium import Contents, FlowStep, Medium


class UnsaturatedZone:
    def __init__(self, medium: Medium) -> None:
        self._medium = medium
        self._water, self._sorbent, self._mass, self._spilled = np.zeros((4, medium.size))
        self._on_its_way = 0.0
        self.release: FloatArray | float = 0.0
        """The mass that each cell gains from here in a day."""
        self.found = 0.0
        """The mass that was in ground which the water table reached for the first time."""
        self.is_used = self.was_spilled_on = False

    def mass(self) -> float:
        return float(self._mass.sum() + self._spilled.sum()) + self._on_its_way if self.is_used else 0.0

    def _conc(self, cells: IntArray) -> FloatArray:
        sorbent = self._sorbent[cells]
        contents = Contents(self._water[cells] + 1e-12 * sorbent + 1e-300, sorbent)
        return self._medium.concentration(contents, self._mass[cells], cells)

    def exchange(self, c: FloatArray, old: Contents, new: Contents, least_entering: Callable[[], float]) -> None:
        """Takes or gives what the saturated ground loses or gains, and mixes what it gives into `c`.

        Ground that has not been saturated in the run is no richer than its initial concentration, nor than the
        cleanest water that enters the model.
        """
        medium = self._medium
        cells = np.flatnonzero(abs(new.water - old.water) + abs(new.sorbent - old.sorbent) > 1e-12 * old.water)
        if not len(cells):
            return

        def mass_in(volumes: FloatArray, conc: FloatArray) -> FloatArray:
            return medium.mass_and_capacity(Contents(*volumes), conc, cells)[0]

        before, after = (np.array([values[cells] for values in contents]) for contents in (old, new))
        kept, held = np.minimum(before, after), np.array([self._water[cells], self._sorbent[cells]])
        returned = np.minimum(after - kept, held)
        initial = medium.flat(medium.problem.initial)[cells] if np.any(medium.problem.initial) else np.zeros(len(cells))
        found = mass_in(after - kept - returned, np.minimum(initial, least_entering()) if initial.any() else initial)
        taken_up = mass_in(returned, self._conc(cells))
        self._mass[cells] = np.where((returned < held).any(axis=0), self._mass[cells] - taken_up, 0.0)
        self._mass[cells] += mass_in(before - kept, c[cells])
        self._water[cells], self._sorbent[cells] = held - returned + before - kept
        c[cells] = medium.concentration(Contents(*after), mass_in(kept, c[cells]) + taken_up + found, cells)
        self.found, self.is_used = self.found + float(found.sum()), True

    def spill(self, cells: IntArray, mass: FloatArray) -> None:
        """Keeps what sources add where there is no water at any depth."""
        np.add.at(self._spilled, cells, mass)
        self.is_used, self.was_spilled_on = True, self.was_spilled_on or bool(mass.any())

    def leach(self, flow_step: FlowStep, recharge_conc: FloatArray) -> None:
        """Sets the `release` during a flow. Recharge leaves each layer as rich as what it has passed, if it was not."""
        medium, days, plane = self._medium, flow_step.end - flow_step.start, len(recharge_conc)
        spilled = np.flatnonzero(self._spilled)
        below = medium.into_water(spilled, flow_step.wet)
        spilled, below = spilled[flow_step.wet[below]], below[flow_step.wet[below]]
        released = sum_by(below, self._spilled[spilled], medium.size)
        self._spilled[spilled] = 0.0
        if recharge := flow_step.state.stresses.get("recharge"):
            water = days * sum_by(recharge.cells % plane, np.maximum(flow_step.flows["recharge"], 0.0), plane)
            passing, holding = recharge_conc.copy(), np.flatnonzero(self._mass)
            for cells in np.split(holding, np.flatnonzero(np.diff(holding // plane)) + 1):
                column, conc = cells % plane, self._conc(cells)
                volume = divide(self._mass[cells], conc)
                excess = np.where(abs(conc) > abs(passing[column]), conc - passing[column], 0.0)
                leached = -volume * excess * np.expm1(-divide(water[column], volume))
                self._mass[cells] -= leached
                passing[column] += divide(leached, water[column])
            gain = (passing - recharge_conc)[recharge.cells % plane]
            released += sum_by(recharge.cells, days * np.maximum(flow_step.flows["recharge"], 0.0) * gain, medium.size)
        self.release, self._on_its_way = released / days, float(released.sum())

    def pass_time(self, days: float) -> tuple[float, float]:
        """Returns the mass that decays, and the mass that is produced."""
        if not self.is_used:
            return 0.0, 0.0
        medium, decayed = self._medium, 0.0
        self._on_its_way -= days * float(np.sum(self.release))
        if medium.decay.any():
            lost = -np.expm1(-days * medium.decay)
            decayed = float(lost @ (self._mass + self._spilled))
            self._mass, self._spilled = (1 - lost) * self._mass, (1 - lost) * self._spilled
        if production := days * medium.problem.production:
            self._mass += production * self._water
        return decayed, production * float(self._water.sum())
