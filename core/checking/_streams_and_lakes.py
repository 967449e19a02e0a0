"""How far the lakes' stages and the streams' outflows move on halved cells."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, divide
from ..flow._replay import Replay
from ..flow.courses import last_reaches
from ..io.model_file import SolvedModel
from ..language import tr
from ..log import Log
from ..model.flow_model import surface_water_of
from ..model.units import FLOW, LENGTH
from ..ranks import by_share
from ..words import listing
from .results import LakeChange, StreamChange

_NOTABLE_STAGE = 0.05  # metres
_NOTABLE_FLOW = 0.1  # of the stream's own
_LEAST_FLOW = 0.01  # of the aquifer's


def lake_changes(solved: SolvedModel, finer: SolvedModel, log: Log) -> tuple[LakeChange, ...]:
    own, fine, units = _stages(solved), _stages(finer), solved.model.units
    changes = []
    for key in filter(fine.__contains__, own):
        step = abs(fine[key] - own[key]).argmax()
        changes.append(LakeChange(key[0], float(own[key][step]), float(fine[key][step])))
    moves = sorted(((abs(one.finer_stage - one.stage), one.name) for one in changes), reverse=True)
    texts = [tr("'{name}' by {change}", name=name, change=LENGTH.show(move, units)) for move, name in moves]
    if moves:
        log.note(tr("Of the lakes' stages, halving the cells moves most that of {lake}.", lake=texts[0]))
    if moved := [text for text, (move, _) in zip(texts, moves) if move > _NOTABLE_STAGE]:
        log.warn(
            tr(
                "These lakes' stages depend on the cells, and move as those are halved: {lakes}. Use a smaller "
                "`cell_width`, or `refine` there.",
                lakes=listing(moved, 10),
            )
        )
    return tuple(changes)


def stream_changes(solved: SolvedModel, finer: SolvedModel, log: Log) -> tuple[StreamChange, ...]:
    own, fine, units = _mean_outflows(solved), _mean_outflows(finer), solved.model.units
    changes = tuple(StreamChange(name, own.get(name, 0.0), fine.get(name, 0.0)) for name in {**own, **fine})
    before, after = np.array([(one.outflow, one.finer_outflow) for one in changes]).reshape(-1, 2).T
    larger, least = np.maximum(before, after), _LEAST_FLOW * (step_shares(solved) @ solved.flow.budget.inflow).sum()
    shares = np.where(larger > max(least, 1e-6), divide(abs(after - before), larger), 0.0)
    if changes:
        log.note(tr("The larger streams' outflows move by up to {flow:.2g} %.", flow=100 * shares.max()))
    moved = [
        tr(
            "'{name}' carries {new} instead of {old}",
            name=changes[at].name, new=FLOW.show(after[at], units), old=FLOW.show(before[at], units),
        )
        for at in np.flatnonzero(shares > _NOTABLE_FLOW)
    ]  # fmt: skip
    if moved:
        text = tr(
            "These streams' outflows depend on the cells, and change as those are halved: {flows}. Use a smaller "
            "`cell_width`, or `refine` there.",
            flows=listing(moved, 10),
        )
        log.warn(by_share(text, shares.max()))
    return changes


def _stages(solved: SolvedModel) -> dict[tuple[str, int], FloatArray]:
    """Over time, by each lake's name and the number of those before it that have the same."""
    names = next((one.names for one in solved.model.boundaries if one.kind == "lakes"), ())
    stages = () if solved.flow._lake_stages is None else solved.flow._lake_stages.T
    return {(name, names[:at].count(name)): own for at, (name, own) in enumerate(zip(names, stages))}


def step_shares(solved: SolvedModel) -> FloatArray:
    """The weight of each of the budget's times in a mean over the run."""
    lengths = np.diff(solved.times) if solved.model.schedule else np.ones(1)
    return np.asarray(lengths / lengths.sum())


def _mean_outflows(solved: SolvedModel) -> dict[str, float]:
    streams = next((one for one in solved.model.boundaries if one.kind == "streams"), None)
    if streams is None or (water := surface_water_of(solved.model)) is None:
        return {}
    ends, replay = last_reaches(streams, water), Replay(solved)
    means = np.zeros(len(ends))
    for step, weight in enumerate(step_shares(solved), 1 if solved.model.schedule else 0):
        if (state := replay.state(step).surface_water) is not None:
            means += weight * state.nodes.outflow[ends]
    found: dict[str, float] = {}
    for feature, mean in zip(streams.feature[ends].tolist(), means.tolist()):
        found[streams.names[feature]] = found.get(streams.names[feature], 0.0) + mean
    return found
