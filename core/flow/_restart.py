"""Starts one model from the state in which another begins."""

from __future__ import annotations

import dataclasses
import itertools
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import FloatArray
from ..log import Progress
from ..model.boundaries import Boundary
from ..model.flow_model import Model, surface_water_of
from ._simulation import Simulation

Key = TypeVar("Key", bound=Hashable)


class Start(NamedTuple):
    head: FloatArray
    lake_stages: dict[tuple[str, int], float]
    well_levels: dict[str, float]


def start_of(model: Model, progress: Progress) -> Start:
    """At time zero, or after the first step if an imported model begins with a steady stress period."""
    simulation = Simulation(model, progress)
    step = int(simulation.is_steady[1:2].any())
    state = next(itertools.islice(simulation.states(), step, None))
    head = np.where(simulation.geometry.active, state.head.reshape(model.shape), np.nan)
    stages = simulation.lake_stages[step].tolist() if simulation.lake_stages else []
    levels = {}
    if (controller := simulation.builder.controller) and model._well_controls:
        levels = dict(zip(model._well_controls.names, controller.levels[step].tolist()))
    return Start(head, dict(zip(numbered(_lake_names(model)), stages)), levels)


def restarted(model: Model, start: Start, stated: Collection[str] = ()) -> Model:
    """A lake among the `stated`, as "lakes:name", keeps a stage of its own."""
    model = dataclasses.replace(model, initial_head=start.head)
    if controls := model._well_controls:
        levels = np.array([start.well_levels.get(name, own) for name, own in zip(controls.names, controls.start)])
        model = dataclasses.replace(model, _well_controls=dataclasses.replace(controls, start=levels))
    if (water := surface_water_of(model)) is None or not len(water.lakes.stage):
        return model
    stages = np.array([
        own if f"lakes:{key[0]}" in stated and not np.isnan(own) else start.lake_stages.get(key, own)
        for key, own in zip(numbered(_lake_names(model)), water.lakes.stage)
    ])  # fmt: skip
    water = dataclasses.replace(water, lakes=dataclasses.replace(water.lakes, stage=stages))
    boundaries = tuple(_with_stages(one, stages) for one in model.boundaries)
    return dataclasses.replace(model, boundaries=boundaries, _surface_water=water)


def numbered(keys: Iterable[Key]) -> list[tuple[Key, int]]:
    """Each with how often it came before, so that namesakes in two models pair off in their order."""
    seen: Counter[Key] = Counter()
    found = []
    for key in keys:
        found.append((key, seen[key]))
        seen[key] += 1
    return found


def _lake_names(model: Model) -> Sequence[str]:
    return next((one.names for one in model.boundaries if one.kind == "lakes"), ())


def _with_stages(boundary: Boundary, stages: FloatArray) -> Boundary:
    """The lakes as they were drawn need them too, for another grid."""
    if boundary.kind != "lakes" or (origin := boundary._origin) is None:
        return boundary
    table = dataclasses.replace(origin.table, numbers={**origin.table.numbers, "stage": stages})
    return dataclasses.replace(boundary, _origin=dataclasses.replace(origin, table=table))
