"""Reads streams, gauges and lakes from a run's states. Of the reaches, only the gauged are kept for each step."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, divide
from ..errors import InputError
from ..model.boundaries import Boundary
from ..model.geometry import water_levels
from ..placement.gauges import PlacedGauges, reach_lines
from ._budget import gains_and_losses
from ._simulation import Simulation, State
from ._surface_water import SurfaceWaterState
from ._waterways import Waterways
from .streams_and_lakes import GaugedFlows, LakeLevels, StreamFlow


def _beds_of(simulation: Simulation, kind: str) -> tuple[Boundary, Waterways]:
    placed, waterways = simulation.builder.placed.get(kind), simulation.builder.waterways
    if placed is None or waterways is None:
        raise InputError(f"The model has no {kind}.")  # english
    return placed.boundary, waterways


def _water(state: State) -> SurfaceWaterState:
    if state.surface_water is None:
        raise RuntimeError("The state has no surface water.")  # english
    return state.surface_water


def flow_in_reaches(simulation: Simulation, state: State) -> StreamFlow:
    streams, waterways = _beds_of(simulation, "streams")
    model, (nodes, beds, _), own = simulation.model, _water(state), np.s_[: waterways.reaches]
    heads = water_levels(model, simulation.geometry, state.head).reshape(model.shape[0], -1)[:, waterways.columns[own]]
    channels = _water(state).supply.channels
    top = waterways.beds.top[own] + (0.0 if channels is None else channels.rise)
    return StreamFlow(
        time=float(state.time),
        names=tuple(streams.names[index] for index in streams.feature.tolist()),
        lines=reach_lines(model, waterways.water),
        length=waterways.water.reaches.length.copy(),
        flow=nodes.outflow[own],
        stage=nodes.stage[own],
        depth=nodes.stage[own] - top,
        exchange=beds.exchange[own],
        bed_top=top,
        water_table=heads[np.isfinite(heads).argmax(axis=0), np.arange(waterways.reaches)],
    )


class FlowsAtGauges:
    def __init__(self, simulation: Simulation, gauges: PlacedGauges) -> None:
        streams, _ = _beds_of(simulation, "streams")
        self._gauges, self._streams = gauges, tuple(streams.names[at] for at in streams.feature[gauges.reaches])
        self._times: list[float] = []
        self._rows: list[FloatArray] = []

    def add(self, state: State) -> None:
        nodes, reaches = _water(state).nodes, self._gauges.reaches
        self._times.append(state.time)
        self._rows.append(np.array([nodes.outflow[reaches], nodes.stage[reaches]]))

    def result(self) -> GaugedFlows:
        flow, stage = np.array(self._rows).swapaxes(0, 1)
        return GaugedFlows(np.array(self._times), self._gauges.names, self._streams, flow, stage)


class BalanceOfLakes:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._lakes, self._waterways = _beds_of(simulation, "lakes")
        self._times: list[float] = []
        self._rows: list[FloatArray] = []

    def add(self, state: State) -> None:
        (nodes, beds, supply), first = _water(state), self._waterways.reaches
        area = nodes.area[first:]
        lost, gained = gains_and_losses(self._waterways.node_of[first:] - first, beds.exchange[first:], len(area))
        stage, volume = self._waterways.levelled(nodes.stage[first:]), nodes.volume[first:]
        per_time = self._simulation.per_time(int(np.searchsorted(self._simulation.times, state.time)))
        levelled = volume if np.array_equal(stage, nodes.stage[first:]) else self._waterways.volumes(stage)
        over_sills = (levelled - volume) * per_time
        received, outflow = (
            nodes.received[first:] + over_sills.clip(0),
            nodes.outflow[first:] - over_sills.clip(None, 0),
        )
        self._times.append(state.time)
        gains = supply.precipitation * area, nodes.supplied[first:], received, gained
        self._rows.append(np.array([stage, area, levelled, *gains, supply.evaporation * area, lost, outflow]))

    def result(self) -> LakeLevels:
        stage, area, volume, rain, inflow, streams, gained, evaporation, lost, outflow = np.swapaxes(self._rows, 0, 1)
        times, start, change = np.array(self._times), self._simulation.lake_stages[0], np.zeros_like(volume)
        if self._simulation.model.schedule:
            first = self._waterways.volumes(self._waterways.levelled(start))
            change = divide(np.diff([first, *volume], axis=0), np.diff(times, prepend=0.0)[:, None])
            change[self._simulation.is_steady[-len(times) :]] = 0.0
        return LakeLevels(
            times, tuple(self._lakes.names[: len(start)]), start.copy(), stage, area, volume,
            rain, inflow, streams, gained, evaporation, lost, outflow, change,
        )  # fmt: skip
