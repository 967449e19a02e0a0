"""The true wells' cones less those of the wells in their cells, at observation points.

Near a well the aquifer is taken to be uniform within each layer, as the mean of the well's cell and the point's. The
layers' equations then part into modes, each a leaky cone (Hemker, 1984), and storage acts as more leakage in Laplace's
transform. That is turned back into time by collocation with exponentials (Schapery, 1962), so all that is kept of a
well's past is a few running means of its flows.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, strides, sum_by
from ..model.grid import sizes_at
from ..placement._observer import Stencil
from ._cones import TIMES
from ._simulation import Simulation, State
from ._stresses import HeadDependentFlow
from ._well_pairs import WellPairs, largest_area

_LEAST_WET = 1e-4  # of a cell's thickness
_NO_AQUIFER = 1e-5  # m²/d: the transmissivity of a layer that is absent
_HELD = 1e6  # times its transmissivity: the leakance that holds a layer of fixed heads
# Of a column's largest transmissivity. A confining bed has next to none and a gap no resistance, and without these
# limits their modes would drown the others in rounding.
_LEAST_IN_A_BED, _MOST_ACROSS_A_GAP = 1e-6, 1e4
_STANDS_OUT = 5.0  # times the imbalance of its neighbours: that of a cell in which a well had been at work


class RunningMeans:
    """Of the wells' flows, as (rate, entry). The first rate is that of the flows themselves."""

    def __init__(self, simulation: Simulation, entries: IntArray) -> None:
        self._times, self._is_steady, self._entries = simulation.times, simulation.is_steady, entries
        self.rates: FloatArray = np.zeros(1)
        """Laplace's parameters, in 1/d."""
        if len(self._times) > 1:
            slowest, fastest = 0.1 / self._times[-1], 10 / np.diff(self._times).min()
            count = min(math.ceil(math.log(fastest / slowest, 3)) + 1, 24)
            self.rates = np.append(0.0, np.geomspace(slowest, fastest, count))
        transforms = np.ones((len(self.rates), len(self.rates)))
        transforms[:, 1:] = self.rates[1:] / (self.rates[:, None] + self.rates[1:])
        self._collocation = np.linalg.inv(transforms).T
        self._means = np.zeros((len(self.rates), len(entries)))

    def add(self, step: int, flows: FloatArray) -> None:
        if not self._is_steady[step]:
            forgotten = -np.expm1(-self.rates * (self._times[step] - self._times[step - 1]))
            forgotten[0] = 1.0
            self._means += forgotten[:, None] * (flows[self._entries] - self._means)
        else:
            self._means[:] = flows[self._entries]

    def transformed(self) -> FloatArray:
        """What the cone at each of Laplace's parameters is multiplied by."""
        return self._collocation @ self._means


class Columns(NamedTuple):
    """What a cell of the largest size would have, as (2, pair, layer) for the well's cells and the point's."""

    transmissivity: FloatArray
    wetting: FloatArray  # how fast the logarithm of the wet thickness grows with the head in the point's cell
    elastic: FloatArray
    drainable: FloatArray
    leakance: FloatArray  # to head-dependent boundaries
    downwards: FloatArray  # the conductance to the next layer


class Gradient(NamedTuple):
    """Of each pair's difference: by the means of the two `Columns` as (pair, layer), and by the transformed flows."""

    transmissivity: FloatArray
    storage: FloatArray
    leakance: FloatArray
    downwards: FloatArray
    flows: FloatArray


def leakances(state: State) -> dict[str, tuple[IntArray, FloatArray]]:
    """By term, the cells of the head-dependent entries, and the conductances of those whose flow follows the head."""
    found = {}
    for term, stress in state.stresses.items():
        if isinstance(stress, HeadDependentFlow):
            head = state.head[stress.cells]
            found[term] = stress.cells, np.where((head >= stress.low) & (head < stress.high), stress.conductance, 0.0)
    return found


class NearWells:
    """Call `means.add` at each state in turn."""

    def __init__(self, simulation: Simulation, pairs: WellPairs) -> None:
        self.simulation, self.pairs = simulation, pairs
        model, geometry, cells = simulation.model, simulation.geometry, pairs.cells
        self.entries, inverse = np.unique(np.maximum(pairs.entries, 0), return_inverse=True)
        self._entry_of = inverse.reshape(pairs.entries.shape)
        self.means = RunningMeans(simulation, self.entries)
        at = np.unravel_index(cells, model.shape)
        self._active, self._thickness = geometry.active[at], simulation.network.thickness[cells]
        self._k = np.where(self._active, model.k[at] * np.sqrt(model.anisotropy[at]), 0.0)
        self._bottom = np.where(geometry.convertible_at(cells) & self._active, geometry.bottom[at], -np.inf)
        area = largest_area(model.grid)
        self._ss, self._sy = (np.where(self._active, one[at], 0.0) * area for one in (model.ss, model.sy))
        self.enlargement = area / np.multiply(*sizes_at(model.grid, cells))
        """What turns a conductance of each of the pairs' cells into that of the largest cell."""
        self.gauged = np.where(self._active[1], cells[1], cells[0])
        """The cells whose heads give both columns their wet thickness: the point's, where they are active."""
        self._is_fixed = np.zeros(simulation.equations.size, bool)
        self._is_fixed[simulation.equations.fixed_cells] = True

    def flows_before(self, flows: FloatArray, residual: FloatArray) -> FloatArray:
        """The wells' flows that given initial heads are in balance with, as those of an earlier run are.

        Call it at time zero. It is linear, so it also turns the changes in the `flows` and the cells' `residual`.
        """
        cells = self.simulation.builder.placed["wells"].cells
        return (flows - residual[cells] / np.bincount(cells)[cells]) * self._had_been_at_work(cells)

    def _had_been_at_work(self, cells: IntArray) -> BoolArray:
        equations = self.simulation.equations
        own = sum_by(cells, equations.flows["wells"], equations.size)[cells] - equations.residual[cells]
        steps = np.array(strides(self.simulation.model.shape)[1:])[:, None]
        around = np.concatenate([cells - steps, cells + steps]) % equations.size
        return abs(own) > _STANDS_OUT * (abs(equations.residual[around]) * ~np.isin(around, cells)).max(axis=0)

    def in_layers(self, means: RunningMeans) -> FloatArray:
        """The transformed flows, as (rate, pair, layer)."""
        return means.transformed()[:, self._entry_of] * ((self.pairs.entries >= 0) & self.pairs.is_open)

    def columns(self, state: State) -> Columns:
        cells, size = self.pairs.cells, len(state.head)
        depth = state.head[self.gauged] - self._bottom
        wet = np.clip(depth, _LEAST_WET * self._thickness, self._thickness)
        has_table = wet == depth
        leakance = np.zeros(cells.shape)
        for own, conductance in leakances(state).values():
            leakance += sum_by(own, conductance, size)[cells] * self.enlargement
        downwards = self.simulation.network.conductance[0][cells] * self.enlargement
        if self.simulation.network.drainage:  # Perched water does not feel the head below it.
            downwards[self.simulation.equations.drainage_slope[cells] >= 0] = 0.0
        if self.simulation.model._confining_beds:
            downwards = np.minimum(downwards, _MOST_ACROSS_A_GAP * (self._k * wet).max(axis=(0, 2))[:, None])
        return Columns(
            self._k * wet, divide(has_table * 1.0, wet), self._ss * wet, np.where(has_table, self._sy, 0.0), leakance,
            downwards,
        )  # fmt: skip

    def cones(self, state: State, stencil: Stencil) -> Cones:
        pairs, columns = self.pairs, self.columns(state)
        corners, weights = stencil.corners[:, pairs.interval], stencil.weights[:, pairs.interval]
        layer = corners[0] // self.simulation.geometry.active[0].size
        # What is read from a fixed head stays as it is.
        scale = pairs.fading * pairs.is_open[np.arange(len(layer)), layer] * (weights * ~self._is_fixed[corners]).sum(0)
        spread = scale[:, None] * (pairs.true - np.einsum("cp,cpt->pt", weights, pairs.on_grid))

        transmissivity = np.where(self._active.any(axis=0), columns.transmissivity.mean(axis=0), _NO_AQUIFER)
        if self.simulation.model._confining_beds:
            transmissivity = np.maximum(transmissivity, _LEAST_IN_A_BED * transmissivity.max(axis=1, keepdims=True))
        # A river in one of the two cells alone is no sheet that leaks everywhere.
        leakance = 2 * divide(columns.leakance.prod(axis=0), columns.leakance.sum(axis=0))
        leakance += np.where(self._is_fixed[pairs.cells].all(axis=0), _HELD * transmissivity, 0.0)
        downwards, own = columns.downwards.mean(axis=0)[:, :-1], np.arange(leakance.shape[1])
        matrix = np.zeros((len(self.means.rates), *leakance.shape, len(own)))
        storage = (columns.elastic + columns.drainable).mean(axis=0)
        matrix[..., own, own] = leakance + self.means.rates[:, None, None] * storage
        for first, second in ((own[:-1], own[1:]), (own[1:], own[:-1])):
            matrix[..., first, first] += downwards
            matrix[..., first, second] -= downwards
        root = transmissivity**-0.5
        decays, modes = np.linalg.eigh(matrix * root[:, :, None] * root[:, None, :])
        modes *= root[:, :, None]
        of_wells = np.einsum("rplm,rpl->rpm", modes, self.in_layers(self.means))
        of_points = modes[:, np.arange(len(layer)), layer]
        return Cones(columns, self.means.rates, spread, np.maximum(decays, 0.0), modes, of_wells, of_points)


class Cones(NamedTuple):
    """The modes at one state, as (rate, pair, mode), with each one's part in the well's flows and the point's head."""

    columns: Columns
    rates: FloatArray
    spread: FloatArray
    decays: FloatArray
    modes: FloatArray
    of_wells: FloatArray
    of_points: FloatArray

    def _integral(self, spread: FloatArray) -> FloatArray:
        return np.array([np.einsum("pmt,pt->pm", np.exp(-decay[..., None] * TIMES), spread) for decay in self.decays])

    def differences(self) -> FloatArray:
        """For each pair, in metres of head at the present transmissivity."""
        return (self.of_points * self._integral(self.spread) * self.of_wells).sum(axis=(0, 2))

    def gradient(self) -> Gradient:
        """A function of a matrix changes by its divided differences between the eigenvalues (Higham, 2008)."""
        value, slope = self._integral(self.spread), self._integral(-TIMES * self.spread)
        first, second = self.decays[..., :, None], self.decays[..., None, :]
        is_close = abs(first - second) <= 1e-6 * (first + second) + 1e-12
        steps = (value[..., :, None] - value[..., None, :]) / np.where(is_close, 1.0, first - second)
        steps = np.where(is_close, slope[..., None], steps)
        both, modes = self.of_points[..., :, None] * self.of_wells[..., None, :], self.modes

        def along_diagonal(vectors: FloatArray, factors: FloatArray) -> FloatArray:
            return np.asarray(((vectors @ (both * factors)) * vectors).sum(axis=-1))

        by_leakance = along_diagonal(modes, steps)
        return Gradient(
            -along_diagonal(modes, value[..., None] + second * steps).sum(axis=0),
            np.einsum("r,rpl->pl", self.rates, by_leakance),
            by_leakance.sum(axis=0),
            along_diagonal(np.diff(modes, axis=2), steps).sum(axis=0),
            np.einsum("rplm,rpm->rpl", modes, value * self.of_points),
        )
