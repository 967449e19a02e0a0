"""The transpose of the flow equations' true derivatives, at one state of a saved run (Sykes and others, 1985).

Its unknowns are the cells', followed by those of the reaches and lakes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable, NamedTuple

import numpy as np

from .._linear.coupling import Coupling
from .._linear.solver import Solver
from .._linear.stencil import Stencil
from .._linear.vectors import norm
from ..arrays import FloatArray
from ..calibration._forcing import exact_cross_matrix
from ..calibration._sensitivity import make_exact, storage_capacity
from ..errors import ConvergenceError
from ..flow._equations import Equations, Storage
from ..flow._replay import Replay
from ..flow._stresses import SpecifiedFlow, Stresses
from ..io.model_file import saved_heads
from ..language import tr
from ..model.lake_details import ACTIVE

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_ROUNDING = 1e-14


class Linearisation:
    """Leaves the replay's equations as they are after a step, without storage, and with the lakes free to move."""

    def __init__(self, replay: Replay) -> None:
        self.replay, self.equations, self._heads = replay, replay.equations, saved_heads(replay.solved)
        self.step = 0
        self.head: FloatArray = np.zeros(0)
        self._capacities: tuple[FloatArray, FloatArray] | None = None
        self._capacity: FloatArray | None = None

    def move_to(self, step: int) -> bool:
        """Returns whether the derivatives differ from the last."""
        replay, equations = self.replay, self.equations
        self.step, self.head, self._capacity = step, self._heads(step), None
        stresses = replay.builder.during(*replay.times[step - 1 : step + 1]) if step else replay.builder.at_start()
        self.evaluate(equations, _without_casings(stresses))
        if (water := equations.surface_water) is not None:
            rules = water.supply.lakes
            water.found.slopes.by_received[water.waterways.reaches :] = 1.0 if rules is None else rules.status == ACTIVE
        return equations.linearise()

    def evaluate(self, equations: Equations, stresses: Stresses) -> None:
        self.replay.steps.prepare(equations, self.step)
        equations.set_stresses(stresses, lakes=self.replay.held_lakes(self.step))
        make_exact(equations, self.replay, self.step)
        equations.evaluate(equations.as_solved(self.head))

    def capacity(self) -> FloatArray:
        """The water that a rise of one metre stores, for each unknown."""
        if self._capacity is None:
            self._capacity = self._find_capacity()
        return self._capacity

    def _find_capacity(self) -> FloatArray:
        self._capacities = self._capacities or self.replay.capacities()
        found = storage_capacity(self.replay, Storage(*self._capacities, self.head, 1.0), self.head)
        found[self.equations.fixed_cells] = 0.0
        if (water := self.equations.surface_water) is None:
            return found
        of_nodes = np.append(np.zeros(water.waterways.reaches), water.waterways.capacities(water.stages))
        return np.append(found, of_nodes * water.found.slopes.by_received)


def _without_casings(stresses: Stresses) -> Stresses:
    """What a casing stores during one of the run's steps would pass for a source that never ends."""
    if not isinstance(wells := stresses.get("wells"), SpecifiedFlow) or (controls := wells.controls) is None:
        return stresses
    return {**stresses, "wells": wells._replace(controls=controls._replace(storing=0 * controls.storing))}


class _Beyond(NamedTuple):
    """What the matrix has beyond its couplings."""

    surplus: FloatArray
    cross: csr_matrix | None
    coupling: Coupling | None
    loss: FloatArray  # the nodes' own slopes


class AdjointSystem:
    """It keeps what it has taken while the equations move on."""

    def __init__(self, equations: Equations, tick: Callable[[], None]) -> None:
        given = equations.matrix
        self._matrix = Stencil(given.shape, given.sizes, symmetric=given.symmetric, transposed=True)
        self._solver = Solver(self._matrix, tick, recalls=False)
        self._beyond = _Beyond(np.zeros(0), None, None, np.zeros(0))
        self._coupling: Coupling | None = None
        self._rounding = 0.0

    def take(self, equations: Equations) -> None:
        self._matrix.take_couplings(equations.matrix)
        cross, loss = exact_cross_matrix(equations), np.zeros(0)
        if (water := equations.surface_water) is not None:
            loss = water.found.slopes.loss * water.found.slopes.by_received
        cross = None if cross is None else cross.T.tocsr()
        self._beyond = _Beyond(equations.matrix.surplus.copy(), cross, equations.coupling, loss)

    def set_storage(self, storing: FloatArray | None) -> None:
        """`storing` is the capacities over a step's length."""
        matrix, (surplus, cross, coupling, loss) = self._matrix, self._beyond
        np.add(surplus, 0.0 if storing is None else storing[: matrix.size], out=matrix.surplus)
        matrix.update_diagonal()
        pivots = loss if storing is None else loss + storing[matrix.size :]
        self._coupling = None if coupling is None else coupling.transposed(np.where(pivots != 0, pivots, 1.0))
        self._solver.update(cross, self._coupling)
        self._rounding = _ROUNDING * norm(matrix.diagonal)

    def solve(self, load: FloatArray, tolerance: float, accuracy: float) -> FloatArray:
        """Until no unknown moves by over `tolerance`, and the share `accuracy` of the load is left."""
        size, coupling, found = self._matrix.size, self._coupling, np.zeros(len(load))
        on_cells = (
            load[:size] if coupling is None else load[:size] + coupling.to_cells @ coupling.solve_own(load[size:])
        )
        if not self._solver.solve(on_cells, found[:size], accuracy * norm(on_cells) + self._rounding, tolerance):
            raise ConvergenceError(
                tr("The shares could not be solved for. Look for very thin cells, extreme K or a wrong unit.")
            )
        if coupling is not None:
            found[size:] = coupling.solve_own(load[size:] + coupling.from_cells @ found[:size])
        return found
