"""The share of a new well's water that comes from rivers, streams, drains or lakes, for every cell at once."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, sum_by
from ..errors import InputError
from ..flow._replay import Replay
from ..io.model_file import SolvedModel, check_solved
from ..log import Messages, Progress, no_progress
from ..model._given import name_list
from ..model.results import repeat_flow_warnings
from ._adjoint import Linearisation
from ._backward_run import BackwardRun
from ._depleted import choose_features, fixed_cells, response
from ._depletion_remarks import tell_of_cells, tell_of_time, tell_what_is_counted, warn_of_lost_contact
from .depletion_map import Depletion


def map_depletion(
    solved: SolvedModel, names: Sequence[str] = (), *, duration: float | None = None, progress: Progress | None = None
) -> Depletion:
    """For a small new well in each cell, the share of its rate that comes from some features after `duration` days.

    `names` are those of rivers, streams, drains, lakes, fixed heads or general heads, or a whole kind such as "drains".
    By default they are all of the first four kinds. The share is the derivative of their net flow into the aquifer by
    the well's rate, which the adjoint gives for all cells at once (Neupauer and Griebling, 2012). It is linear.

    No `duration` is for ever. In a transient model the well starts at time zero, and the run's last state holds beyond
    its end. The result has `fraction` in the model's shape, the `well_fractions` at the model's `well_names`, `notes`
    and `warnings`. Raises `InputError` or `ConvergenceError`.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0], names=["Aa", "Bee"])
    >>> strip = Model(Grid(1, 5, 10.0, 10.0), k=5.0, top=8.0, bottom=0.0, boundaries=[ends])
    >>> _ = solve_flow(strip, path="strip.phreatic")
    >>> map_depletion(read_model("strip.phreatic"), ["Aa"]).fraction.round(3).tolist()
    [[[1.0, 0.75, 0.5, 0.25, 0.0]]]
    """
    check_solved(solved)
    if duration is not None and not (isinstance(duration, numbers.Real) and 0 < duration < np.inf):
        raise InputError(f"`duration` is {duration!r}. Give days above zero, or None for ever.")  # english
    model, log, times = solved.model, Messages(), solved.times
    chosen = choose_features(model, name_list(names))
    state = Linearisation(Replay(solved))
    state.move_to(int(np.searchsorted(times[:-1], np.inf if duration is None else duration * (1 - 1e-9))))
    tell_what_is_counted(model, chosen, log)
    tell_of_time(state, duration, log)
    warn_of_lost_contact(state, chosen, log)
    wells, load, run = _wells_of(state), response(state, chosen), BackwardRun(state, progress or no_progress)
    share = (run.for_ever(load) if duration is None else run.after(duration, load))[: state.equations.size]
    share[state.equations.fixed_cells] = 0.0
    share[fixed_cells(state, chosen)] = 1.0
    fraction = np.where(run.wet, share.reshape(model.shape), np.nan)
    tell_of_cells(state, fraction, log)
    repeat_flow_warnings(solved.flow.warnings, log)
    placed = state.replay.builder.placed
    features = ((kind, placed[kind].boundary.names[at]) for kind, own in chosen.items() for at in np.flatnonzero(own))
    return Depletion(
        fraction, tuple(dict.fromkeys(features)), wells.names, wells.rates, wells.means(fraction), tuple(log.notes),
        tuple(log.warnings),
    )  # fmt: skip


class _Wells(NamedTuple):
    """The model's own, and for each of their entries its `weight` in a little more pumping."""

    names: tuple[str, ...]
    rates: FloatArray
    well: IntArray
    cells: IntArray
    weight: FloatArray

    def means(self, fraction: FloatArray) -> FloatArray:
        own, count = fraction.ravel()[self.cells], len(self.names)
        weight = np.where(np.isnan(own), 0.0, self.weight)
        total = sum_by(self.well, weight, count)
        return sum_by(self.well, weight * np.nan_to_num(own), count) / np.where(total > 0, total, np.nan)


def _wells_of(state: Linearisation) -> _Wells:
    equations, builder = state.equations, state.replay.builder
    if (placed := builder.placed.get("wells")) is None or builder.wells is None:
        return _Wells((), np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
    well, flows = placed.boundary.feature[placed.entries], equations.flows["wells"]
    rates = 0.0 - sum_by(well, flows, len(placed.boundary.names)).round(9)
    weight = np.where((builder.wells.group < 0) & (rates[well] != 0), abs(flows), builder.wells.share)
    if equations.screens is not None:
        weight[equations.screens.entries] = equations.screen_flows.response
    return _Wells(placed.boundary.names, rates, well, placed.cells, weight)
