"""Chooses the steps of the coupling between flow and transport.

Flow that is solved with the last step's densities overshoots if the step is longer than the time in which
a bump on the interface sinks back. Damping removes that limit: each vertical face gets the resistance that the
step's own movement of salt would put up. It acts on the change in flow alone, so no steady state depends on it.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import FloatArray, divide, sum_by
from ..errors import ConvergenceError
from ..flow._network import in_series
from ..language import tr
from ..model.bands import describe_place
from ..transport._medium import FlowStep, Medium

_MOST_CHANGE = 0.05  # of the salt's concentration, in one step
_LONGEST = 12.0  # in times that a bump takes to sink back; the damping slows changes by about this many steps
_GROWTH = 1.25
_MOST_HALVINGS = 12


class CouplingSteps:
    def __init__(self, medium: Medium, conc_salt: float) -> None:
        self._medium, self._conc_salt = medium, conc_salt
        network = medium.flow.network
        self._upper = np.flatnonzero(medium.following[0] >= 0)
        self._lower = medium.following[0][self._upper].astype(np.int64)
        self._plane = medium.model.top.size
        self._column = self._upper % self._plane
        self._vertical = network.conductance[0][self._upper]
        sideways = np.add(*(values.reshape(-1, self._plane).sum(axis=0) for values in network.conductance[1:]))
        self._loop = in_series(self._vertical, 8 * np.maximum(sideways, np.roll(sideways, 1))[self._column])
        porosity = np.minimum(medium.porosity[self._upper], medium.porosity[self._lower])
        self._pores = porosity * medium.areas()[self._upper]
        self._damping = np.zeros(len(self._upper))
        self._age = 0
        self._last_change: FloatArray | None = None
        self._reversals = self._halvings = 0
        self._cap = self._halved_at = math.inf
        self.step = math.inf

    def _stiffness(self, excess: FloatArray) -> FloatArray:
        """The head that a unit of water crossing each face sets against itself."""
        return np.maximum(excess[self._lower] - excess[self._upper], 0.0) / self._pores

    def longest(self, excess: FloatArray) -> float:
        fastest = sum_by(self._column, self._stiffness(excess) * self._loop, 1).max()
        return min(self.step, self._cap, _LONGEST / (fastest + 1e-300))

    def damping(self, excess: FloatArray, days: float) -> FloatArray | None:
        """A new resistance for every cell's lower face, or None if the last will still do."""
        resistance = days * self._stiffness(excess)
        overshoot = sum_by(self._column, resistance * self._vertical, self._plane)[self._column]
        needed = 0.5 * resistance * np.maximum(1 - divide(1.0, overshoot), 0.0)
        self._age += 1
        slack = self._damping - needed
        if (slack * self._vertical > -0.05).all() and (self._age < 50 or not self._damping.any()):
            return None
        self._damping = 1.3 * needed
        self._age = 0
        whole = np.zeros(self._medium.size)
        whole[self._upper] = self._damping
        return whole

    def restart(self, flow_step: FlowStep, *, buoyant: bool) -> None:
        """After a jump in the boundaries nothing is known of how fast things will change."""
        self.step = self._crossing(flow_step) if buoyant else math.inf
        self._last_change = None

    def _crossing(self, flow_step: FlowStep) -> float:
        """The time in which the flow moves the fastest cell's water by a tenth of it."""
        turnover = flow_step.outflow / (flow_step.water + flow_step.sorbent)
        return 0.1 / float(np.max(turnover, where=~flow_step.thin, initial=1e-300))

    def adapt(self, flow_step: FlowStep, days: float, change: FloatArray) -> None:
        """Sets the next step from how the concentrations changed in this one."""
        medium = self._medium
        change = np.where(flow_step.thin, 0.0, change) / self._conc_salt
        most = float(abs(change).max())
        if not math.isfinite(most):
            raise ConvergenceError(tr("The run turned unstable, so there is no result. Check the densities and `k`."))
        noisy = medium.problem.scheme == "moc"
        wanted = days * _MOST_CHANGE * (3 if noisy else 1) / (most + 1e-300)
        allowed = _GROWTH * max(days, min(self.step, 1e300))
        self.step = max(min(wanted, allowed), self._crossing(flow_step) * (4 if noisy else 1))
        self._stop_oscillation(days, change, most)

    def _stop_oscillation(self, days: float, change: FloatArray, most: float) -> None:
        """Halves the longest step once the changes have reversed four times running."""
        last, self._last_change = self._last_change, change
        if last is not None and most > 1e-4 and change @ last < -0.7 * math.sqrt((change @ change) * (last @ last)):
            self._reversals += 1
        else:
            self._reversals = 0
        self._cap *= 1.002
        if self._reversals < 4:
            return
        self._reversals = 0
        self._halvings = self._halvings + 1 if days < 0.6 * self._halved_at else 0
        self._cap = days / 2
        self._halved_at = days
        if self._halvings > _MOST_HALVINGS:
            model = self._medium.model
            place = describe_place(model, int(abs(change).argmax()))
            raise ConvergenceError(
                tr("The run is unstable at {place} however short its steps, so there is no result.", place=place)
            )
