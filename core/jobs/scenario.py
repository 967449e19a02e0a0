"""Scenarios."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray
from ..decisions.scenario_plan import Reading, ScenarioPlan
from ..decisions.scenario_results import Comparison
from ..flow.extras import FlowStep
from ..flow.streams_and_lakes import GaugedFlows
from . import Channel
from .flow import FlowRun


@dataclass(frozen=True, eq=False)
class ScenarioRun:
    """`gauged` and `old_streams` are those of the unchanged model. `reach_changes` are in the last flows."""

    changed: FlowRun
    comparison: Comparison
    gauged: GaugedFlows | None
    old_streams: tuple[str, ...]
    reach_changes: FloatArray


def scenario(channel: Channel[FlowStep], plan: ScenarioPlan, reading: Reading, path: str | None) -> ScenarioRun:
    from ..decisions._comparison import Saving
    from ..decisions.scenario import change_in_reaches, solve_scenario

    _, (flow, extras, unchanged, comparison) = solve_scenario(
        plan, reading, Saving(path, None, channel.emit), channel.progress
    )
    streams = tuple(dict.fromkeys(unchanged.stream_flow.names)) if unchanged.stream_flow else ()
    return ScenarioRun(
        FlowRun(flow, extras), comparison, unchanged.gauged, streams, change_in_reaches(plan, unchanged, extras)
    )
