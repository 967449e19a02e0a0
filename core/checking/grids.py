"""Solves a model again with every cell halved."""

from __future__ import annotations

import os

import numpy as np

from ..aquifer.regridding import regridded
from ..arrays import BoolArray, FloatArray, divide
from ..errors import ConvergenceError, InputError
from ..flow.readings import feature_budget
from ..flow.solve import solve_flow
from ..io.model_file import SolvedModel, check_solved, read_model
from ..language import tr
from ..log import Messages, Progress, part_of
from ..model.bands import describe_place
from ..model.boundaries import KINDS, changing_entries
from ..model.flow_model import Model, flat_cells, is_imported
from ..model.grid import halved_grid, heights, on_map, widths
from ..model.units import FLOW, LENGTH
from ..ranks import by_share, ranked_like
from ..words import listing, term_name
from ._streams_and_lakes import lake_changes, step_shares, stream_changes
from .results import GridCheck
from .room import check_room_to_halve, tell_where_to_refine

_NOTABLE_HEAD = 0.02  # of the heads' range
_LEAST_HEAD = 0.01  # metres
_NOTABLE_FLOW = 0.1  # of the feature's own
_LEAST_FLOW = 0.01  # of the model's


def halved(model: Model) -> Model:
    """With twice the rows and twice the columns."""
    return regridded(model, halved_grid(model.grid))


def check_grid(solved: SolvedModel, path: str | os.PathLike[str], progress: Progress | None = None) -> GridCheck:
    """Solves the model again with twice the rows and columns, saves that as `path`, and says how far the results move.

    Features, zones and the outline are placed anew as they were drawn. Layers and time steps stay. A result that
    moves by little no longer depends on the cells (Anderson, Woessner and Hunt, 2015). The changes are in metres and
    m³/d. Raises `InputError` or `ConvergenceError`.

    >>> shore = FixedHead("Lake", Shape.line([(0, 0), (0, -200)]), head=15.0)
    >>> site = add_features(Model(Grid(20, 30, 10.0, 10.0), 15.0, 20.0, 0.0, recharge=1e-3), [shore])
    >>> _ = solve_flow(site, path="site.phreatic")
    >>> round(check_grid(read_model("site.phreatic"), "finer.phreatic").largest, 3)
    0.003
    """
    check_solved(solved)
    if os.path.realpath(path) == os.path.realpath(solved.path):
        raise InputError("`path` is the model's own file. Give the finer model another.")  # english
    model, log = solved.model, Messages()
    check_room_to_halve(model)
    try:
        finer_model = halved(model)
        solve_flow(finer_model, part_of(progress, 0.0, 0.85), path=path)
    except (InputError, ConvergenceError) as error:
        kind = InputError if isinstance(error, InputError) else ConvergenceError
        raise kind(tr("`grid_check` could not solve the model on halved cells. {cause}", cause=error)) from error
    finer = read_model(path)
    change, head_range = _head_change(solved, finer, part_of(progress, 0.85, 0.9))
    median, most, largest = _percentiles(model, abs(change), [0.5, 0.95, 1.0])
    flows, finer_flows = _mean_flows(solved), _mean_flows(finer)
    keys = list({**flows, **finer_flows})
    before, after = (np.array([one.get(key, (0, 0)) for key in keys]).reshape(-1, 2) for one in (flows, finer_flows))
    shares = _flow_changes(before, after)
    log.note(
        tr(
            "With every cell halved, heads move by under {median} in half of the model, and under {most} in 95 % of "
            "it. The most, wells' cells apart, is {largest} at {place}. The larger flows move by up to {flow:.2g} %.",
            median=LENGTH.show(median, model.units), most=LENGTH.show(most, model.units),
            largest=LENGTH.show(largest, model.units), flow=100 * shares.max(initial=0),
            place=describe_place(model, int(np.nan_to_num(abs(change)).argmax())),
        )
    )  # fmt: skip
    for warning in finer_model.warnings:
        if warning not in model.warnings:
            log.warn(ranked_like(warning, tr("On halved cells: {warning}", warning=warning)))
    if most > max(_NOTABLE_HEAD * head_range, _LEAST_HEAD):
        log.warn(
            by_share(tr(
                "The heads depend on the cells: halving these moves them by over {most} in 5 % of the model, where "
                "they span {range}. Use a smaller `cell_width`, or `refine` where they move.",
                most=LENGTH.show(most, model.units), range=LENGTH.show(head_range, model.units),
            ), most / max(head_range, most))
        )  # fmt: skip
    if moved := [_flow_text(model, keys[at], before[at], after[at]) for at in np.flatnonzero(shares > _NOTABLE_FLOW)]:
        text = tr(
            "These flows depend on the cells, and change as those are halved: {flows}. Use a smaller "
            "`cell_width`, or `refine` there.",
            flows=listing(moved, 10),
        )
        log.warn(by_share(text, shares.max()))
    lakes, streams = lake_changes(solved, finer, log), stream_changes(solved, finer, log)
    tell_where_to_refine(model, log)
    return GridCheck(
        change, median, most, largest, head_range, tuple(term for term, _ in keys), tuple(name for _, name in keys),
        before, after, float(shares.max(initial=0)), tuple(log.notes), tuple(log.warnings), lakes, streams,
    )  # fmt: skip


def _head_change(solved: SolvedModel, finer: SolvedModel, progress: Progress) -> tuple[FloatArray, float]:
    """Also the range of the model's heads."""
    model, grid = solved.model, solved.model.grid
    change, low, high = np.full(model.shape, np.nan), np.inf, -np.inf
    for step, (own, fine) in enumerate(zip(solved.snapshots(), finer.snapshots())):
        progress(step / len(solved.times))
        quarters = on_map(finer.model.grid, fine.head).reshape(-1, grid.rows, 2, grid.columns, 2)
        count = (~np.isnan(quarters)).sum(axis=(2, 4))
        mean = np.where(count > 0, divide(np.nansum(quarters, axis=(2, 4)), count), np.nan)
        now = mean.reshape(model.shape) - own.head
        change = np.where(np.isnan(change) | (abs(now) > abs(change)), now, change)
        low, high = np.fmin.reduce(own.head, None, initial=low), np.fmax.reduce(own.head, None, initial=high)
    change[_pumped(model)] = np.nan
    return change, max(float(high - low), 0.0)


def _pumped(model: Model) -> BoolArray:
    """The cells of wells that are points."""
    pumped = np.zeros(model.shape, bool)
    for wells in (one for one in model.boundaries if one.kind == "wells"):
        pumps = (wells.value != 0) | changing_entries(wells)
        is_point = ~np.isnan(wells.points[wells.feature, 0]) | is_imported(model)
        pumped.flat[flat_cells(model, wells.cells[pumps & is_point])] = True
    return pumped


def _percentiles(model: Model, values: FloatArray, shares: list[float]) -> list[float]:
    """By area on the map."""
    bands = on_map(model.grid, values)
    known = ~np.isnan(bands)
    if not known.any():
        return [0.0] * len(shares)
    areas = np.broadcast_to(np.outer(heights(model.grid), widths(model.grid)), bands.shape)[known]
    order = np.argsort(bands[known])
    covered = areas[order].cumsum()
    return list(bands[known][order[np.searchsorted(covered, np.array(shares) * covered[-1])]].tolist())


def _mean_flows(solved: SolvedModel) -> dict[tuple[str, str], tuple[float, float]]:
    """Inflow and outflow by term and name."""
    budget, features = solved.flow.budget, feature_budget(solved)
    weights = step_shares(solved)
    found = dict(zip(zip(features.terms, features.names), zip(weights @ features.inflow, weights @ features.outflow)))
    for term, inflow, outflow in zip(budget.terms, weights @ budget.inflow, weights @ budget.outflow):
        if term not in KINDS:
            found[term, ""] = inflow, outflow
    return found


def _flow_changes(before: FloatArray, after: FloatArray) -> FloatArray:
    """As shares of each feature's own flow, and 0 for the small ones."""
    own = np.maximum(before, after).sum(axis=1)
    return np.where(
        own > max(_LEAST_FLOW * before[:, 0].sum(), 1e-6), divide(abs(after - before).max(axis=1), own), 0.0
    )


def _flow_text(model: Model, key: tuple[str, str], before: FloatArray, after: FloatArray) -> str:
    side = int(abs(after - before).argmax())
    name = f"'{key[1]}' ({term_name(key[0])})" if key[1] else term_name(key[0])
    old, new = FLOW.show(before[side], model.units), FLOW.show(after[side], model.units)
    if side:
        return tr("{name} takes {new} instead of {old}", name=name, old=old, new=new)
    return tr("{name} gives {new} instead of {old}", name=name, old=old, new=new)
