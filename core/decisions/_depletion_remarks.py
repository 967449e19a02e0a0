"""What a depletion map assumes, and where it may mislead."""

from __future__ import annotations

import itertools

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..calibration._routing_changes import levelling
from ..errors import InputError
from ..flow._solvability import check_heads_are_set
from ..flow._stresses import HeadDependentFlow
from ..flow._waterways import RoutedFlow
from ..language import tr
from ..log import Log
from ..model.bands import describe_place
from ..model.flow_model import Model
from ..model.geometry import has_specific_yield
from ..model.units import LENGTH, TIME
from ..ranks import Rank, by_share, ranked, serious
from ..words import counted, quoted, term_name
from ._adjoint import Linearisation
from ._backward_run import settling_steps
from ._depleted import Chosen, chosen_entries
from .years import is_steady

_CLOSE = 0.1  # metres
_BEYOND = 0.002  # of the rate: less may be the error in time
_USUAL_STORAGE = {"ss": 1e-5, "sy": 0.15}


def tell_what_is_counted(model: Model, chosen: Chosen, log: Log) -> None:
    for one in (one for one in model.boundaries if one.kind in chosen):
        names = quoted(itertools.compress(one.names, chosen[one.kind]), 10)
        log.note(tr("Of the {kind}, these are counted: {names}.", kind=term_name(one.kind), names=names))
    log.note(
        tr(
            "The share is the rise in the chosen features' net flow into the aquifer, over the well's rate: more "
            "leakage from them, and less groundwater reaching them. It is linear, and so holds for a well that is too "
            "small to dry a cell or a stream, or to draw the water table below a bed. For a real rate, run a scenario."
        )
    )
    if "streams" in chosen or "lakes" in chosen:
        log.note(
            tr(
                "Streams and lakes count by what crosses their own beds, as their flows and levels adjust. Water that "
                "is taken upstream counts for the feature there, though it is missed downstream too. A stream that "
                "runs dry anyway, or a lake with no outlet, has little more to give in the long run."
            )
        )


def tell_of_time(state: Linearisation, duration: float | None, log: Log) -> None:
    model, end = state.replay.model, float(state.replay.times[-1])
    if not is_steady(model):
        shown = TIME.show(end, model.units)
        if duration is None:
            log.note(
                tr("With no `duration`, the state at the run's end, {time}, is taken to last for ever.", time=shown)
            )
            _check_it_can_last(state, log)
        else:
            log.note(tr("The well starts at time 0, and meets the heads and the boundaries of each step of the run."))
            _tell_of_steady_periods(state, log)
        if duration is not None and duration > end * (1 + 1e-9):
            text = tr("`duration` goes beyond the run's end, {time}. Its last state is taken to last.", time=shown)
            log.warn(ranked(text, Rank.DOUBT, 1 - end / duration))
    if duration is not None:
        _tell_of_storage(state, log)
    water = state.equations.surface_water
    follows = None if water is None or is_steady(model) else levelling(water.waterways, water.stages)
    if follows is not None and not np.allclose(follows, np.eye(len(follows)), atol=1e-3):
        text = tr("Lakes that are joined over a sill share their fall only between the run's own steps.")
        log.warn(ranked(text, Rank.DOUBT))


def _tell_of_steady_periods(state: Linearisation, log: Log) -> None:
    replay = state.replay
    if replay.is_steady[1]:
        log.note(tr("The run begins with a steady stress period. The new well draws on storage in that too."))
    if len(steps := np.flatnonzero(settling_steps(replay)[: state.step + 1])):
        text = tr(
            "A stress period is steady at {time}. In that the well has its full effect at once, as if it had pumped "
            "for ever, so the shares may be far too high for the `duration`.",
            time=TIME.show(float(replay.times[steps[0]]), replay.model.units),
        )
        log.warn(serious(text))


def _check_it_can_last(state: Linearisation, log: Log) -> None:
    try:
        check_heads_are_set(state.replay.model, state.replay.network, state.equations.stresses)
    except InputError:
        text = tr("The run's last stresses have no steady state, so for ever means little. Give a `duration`.")
        log.warn(serious(text))


def _tell_of_storage(state: Linearisation, log: Log) -> None:
    model, geometry = state.replay.model, state.replay.geometry
    if not state.capacity()[: state.equations.size].any():
        text = tr("The aquifer has no storage, so it passes a well's effect on at once, whatever the `duration`.")
        log.warn(serious(text))
    elif is_steady(model):
        log.note(tr("The well starts from the steady state, with the storage that the model has at those heads."))
        wet = geometry.wet(head := state.head.reshape(model.shape))
        drains = wet & has_specific_yield(model, geometry) & (head <= geometry.top)
        for name, values in (("sy", model.sy[drains]), ("ss", model.ss[wet & ~drains])):
            if len(values) and abs(values.min() / _USUAL_STORAGE[name] - 1) + np.ptp(values) < 1e-6:
                text = tr(
                    "The timing rests on {name}, which a steady model does not use, and which has its default "
                    "value of {value:g}. Give the flow model the aquifer's own.",
                    name=f"`{name}`",
                    value=_USUAL_STORAGE[name] * (LENGTH.factor(model.units) if name == "ss" else 1.0),
                )
                log.warn(ranked(text, Rank.DOUBT, 1.0))


def warn_of_lost_contact(state: Linearisation, chosen: Chosen, log: Log) -> None:
    names: list[str] = []
    margins: FloatArray = np.zeros(0)
    for kind in (kind for kind in chosen if kind != "fixed_heads"):
        placed, entries = state.replay.builder.placed[kind], chosen_entries(state, chosen, kind)
        counts, margin = _margins(state, kind)
        entries = entries[counts[entries]]
        names += [placed.boundary.names[at] for at in placed.boundary.feature[placed.entries[entries]].tolist()]
        margins = np.append(margins, margin[entries])

    def where(marked: BoolArray) -> str:
        features = quoted(sorted(set(itertools.compress(names, marked))), 5)
        part, cells = int(marked.sum()), counted(len(marked), "cell")
        return tr("{part:,} of their {cells} ({features})", part=part, cells=cells, features=features)

    if (idle := margins < 0).any():
        text = tr(
            "The chosen features are dry, or perched above the water table, in {where}. A well takes no more from "
            "them there, so the shares depend on the heads being right.",
            where=where(idle),
        )
        log.warn(by_share(text, float(idle.mean()), serious_from=0.9))
    if (close := ~idle & (margins < _CLOSE)).any():
        text = tr(
            "A drawdown of under {depth} would leave the chosen features dry or perched in {where}. A real well may "
            "take less from them than is shown: try it as a scenario.",
            depth=LENGTH.show(_CLOSE, state.replay.model.units),
            where=where(close),
        )
        log.warn(by_share(text, float(close.sum() / (~idle).sum()), serious_from=0.5))


def _margins(state: Linearisation, kind: str) -> tuple[BoolArray, FloatArray]:
    """Which entries have a bed in use, and how far the head can fall before each gives no more."""
    stress, water = state.equations.stresses[kind], state.equations.surface_water
    head = state.head[stress.cells]
    if isinstance(stress, HeadDependentFlow):
        return stress.conductance > 0, head - stress.low
    if not isinstance(stress, RoutedFlow) or water is None:
        raise TypeError(kind)
    beds, found, channels = stress.beds, water.found, water.supply.channels
    counts, base = water.waterways.beds.conductance[beds] > 0, stress.low
    if kind == "lakes":  # Its shore is meant to be dry.
        counts &= (found.beds.wet[beds] > 0) | (found.nodes.area[water.waterways.node_of[beds]] == 0)
    elif channels is not None:
        base = base + channels.base_rise[beds]
    return counts, np.where(found.slopes.exchange_by_head[beds] != 0, np.maximum(head - base, 0.0), -1.0)


def tell_of_cells(state: Linearisation, fraction: FloatArray, log: Log) -> None:
    model, geometry = state.replay.model, state.replay.geometry
    if dry := int((geometry.active & np.isnan(fraction)).sum()):
        log.note(tr("There is no share in {cells} where a well would be dry.", cells=counted(dry, "cell")))
    if len(state.equations.fixed_cells):
        log.note(tr("A well in a fixed head's cell takes all from it: the share is 1 if that was chosen, and else 0."))
    beyond = np.nan_to_num(abs(fraction - 0.5)) - 0.5
    if odd := int((beyond > _BEYOND).sum()):
        text = tr(
            "The share is below 0 or above 1 in {cells}, and reaches {share:.3g} at {place}. A well there also shifts "
            "water between the chosen features and others, as it may where cells are nearly dry. The values are not "
            "cut off.",
            cells=counted(odd, "cell"),
            share=fraction.flat[beyond.argmax()],
            place=describe_place(model, int(beyond.argmax())),
        )
        log.warn(by_share(text, float(beyond.max()), serious_from=0.5))
