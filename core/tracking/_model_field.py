"""The flow field of a saved model, and the boundaries that its particles end in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import AnyArray, BoolArray, FloatArray, IntArray, sum_by
from ..flow._boreholes import Passages, passages
from ..flow._replay import Replay
from ..flow._routing import Supply
from ..flow._stresses import SURFACE_TERMS, Stresses
from ..flow._surface_water import SurfaceWaterState
from ..io.model_file import SolvedModel
from ..log import Progress, no_progress
from ..model.boundaries import ROUTED
from ..model.grid import cell_areas
from ._field import by_period, fill_records, new_records, open_to_the_top
from ._plane import plane_of
from ._pollock import ALL_TIME, WATER, Field


class Exchange(NamedTuple):
    """For each entry of a kind of boundary: its cell, whether it acts on the cell's top, and its flow one way."""

    cells: IntArray
    on_top: BoolArray
    flow: FloatArray


class SurfaceWaterByPeriod(NamedTuple):
    """The nodes' stages and outflows, the wet share of each bed, and the flow in each link."""

    stage: FloatArray
    outflow: FloatArray
    wet: FloatArray
    link_flow: FloatArray


class ModelField:
    """A run that began in the steady state has that as its first period, for all time before 0.

    A `replay` whose stresses have been changed must still fit the saved heads.
    """

    def __init__(self, solved: SolvedModel, progress: Progress = no_progress, replay: Replay | None = None) -> None:
        self.model = model = solved.model
        self.replay = replay or Replay(solved)
        geometry = self.replay.geometry
        self.steps = range(int(model.schedule is not None and model.initial_head is not None), len(solved.times))
        self.pore_area = np.where(geometry.active, model.porosity, 1.0) * cell_areas(model.grid)
        self.pumping: list[FloatArray] = []
        """In each period, what each effective entry of the wells takes out."""
        self.passages: list[Passages] = []
        placed = self.replay.builder.placed
        self.heads = by_period((len(self.steps), geometry.active.size))
        self.flows = {kind: by_period((len(self.steps), len(one.cells))) for kind, one in placed.items()}
        """By kind of boundary, the inflow in each period at each effective entry."""
        self.stresses: list[Stresses] = []
        self.supplies: list[Supply] = []
        ways = self.replay.builder.waterways
        counts = (ways.water.nodes, ways.water.nodes, len(ways.node_of), len(ways.link_source)) if ways else (0,) * 4
        self.surface_water = SurfaceWaterByPeriod(*(by_period((len(self.steps), count)) for count in counts))
        records, bottom = new_records(len(self.steps), geometry.active.size), np.nan_to_num(geometry.bottom)
        for period, step in enumerate(self.steps):
            state = self.replay.state(step)
            fill_records(records[period], self.replay.network, state, self.pore_area, bottom)
            self.pumping.append(-state.flows.get("wells", np.zeros(0)))
            self.heads[period] = state.head
            self.stresses.append({kind: state.stresses[kind] for kind in placed})
            for kind, flows in self.flows.items():
                flows[period] = state.flows[kind]
            self.passages.append(passages(state))
            if state.surface_water:
                self._keep_surface_water(period, state.surface_water)
            progress((period + 1) / len(self.steps))
        times = np.concatenate([[-np.inf], solved.times])[self.steps[0] :] if model.schedule else ALL_TIME
        self.field = Field(records, model.shape, times, plane_of(model.grid))

    def _keep_surface_water(self, period: int, state: SurfaceWaterState) -> None:
        nodes, beds, supply = state
        for kept, values in zip(self.surface_water, (nodes.stage, nodes.outflow, beds.wet, beds.link_flow)):
            kept[period] = values
        self.supplies.append(supply)

    def water(self, period: int) -> FloatArray:
        return self.field.records[period, :, WATER].reshape(self.model.shape)

    def leads_on(self, period: int, cells: IntArray, *, forward: bool) -> BoolArray:
        """Whether a well passes water from each cell to another layer or, if not `forward`, from one to it."""
        passed = self.passages[period]
        if not len(passed.flow):
            return np.zeros(len(cells), bool)
        return np.isin(cells, self.replay.builder.placed["wells"].cells[passed.taken_at if forward else passed.fed_at])

    def exchanges(self, period: int, *, forward: bool) -> dict[str, Exchange]:
        """What each kind of boundary takes from the aquifer or, if not `forward`, adds to it."""
        state, is_open = self.replay.state(self.steps[period]), open_to_the_top(self.water(period)).ravel()
        return {
            term: Exchange(
                stress.cells,
                is_open[stress.cells] & (term in SURFACE_TERMS),
                np.maximum(state.flows[term] * (-1 if forward else 1), 0.0),
            )
            for term, stress in state.stresses.items()
        }

    def _by_feature(self, term: str, flow: FloatArray) -> FloatArray:
        """For each entry, all that its feature passes in its cell, where a stream or a lake can have several."""
        placed = self.replay.builder.placed[term]
        keys = placed.boundary.feature[placed.entries] * self.pore_area.size + placed.cells
        group = np.unique(keys, return_inverse=True)[1]
        return sum_by(group, flow)[group]

    def boundaries_at(
        self, period: int, cells: IntArray, on_top: BoolArray, *, forward: bool
    ) -> tuple[AnyArray, AnyArray]:
        """The term and the feature's name of the strongest boundary at each place."""
        terms, names, strongest = np.full(len(cells), "", object), np.full(len(cells), "", object), np.zeros(len(cells))
        wanted = 2 * cells + on_top
        for term, (own, tops, flow) in self.exchanges(period, forward=forward).items():
            if not len(own):
                continue
            if term in ROUTED:
                flow = self._by_feature(term, flow)
            order = np.lexsort((flow, 2 * own + tops))
            keys = (2 * own + tops)[order]
            found = np.searchsorted(keys, wanted, "right") - 1
            entry = order[found]
            better = (keys[found] == wanted) & (flow[entry] > strongest)
            terms[better], names[better], strongest[better] = term, "", flow[entry][better]
            if placed := self.replay.builder.placed.get(term):
                features = placed.boundary.feature[placed.entries[entry[better]]]
                names[better] = np.array(placed.boundary.names, object)[features]
        return terms, names
