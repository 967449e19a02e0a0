"""Checks that every connected part of a model has a steady state, and only one."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, strides, sum_by
from ..errors import InputError
from ..language import tr
from ..model.bands import describe_place
from ..model.flow_model import Model, flat_cells
from ..model.grid import describe_cell
from ..model.lake_details import CONSTANT
from ..model.units import FLOW
from ..words import counted
from ._network import Network
from ._routing import LakeStep
from ._stresses import HeadDependentFlow, SpecifiedFlow, SpecifiedHead, Stresses
from ._surface_water import SurfaceWaterBalance, routed_flow
from ._waterways import RoutedFlow
from ._wells import owners


def connected_parts(network: Network) -> tuple[int, IntArray]:
    """The number of parts, and the part that each cell is in. A cell with no links is a part."""
    size = len(network.bottom)
    if (network.thickness > 0).all():
        return 1, np.zeros(size, np.int32)
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    linked = np.stack([values > 0 for values in network.conductance], axis=1)
    cell, axis = np.nonzero(linked)
    start = np.concatenate([[0], np.cumsum(linked.sum(axis=1))])
    graph = csr_matrix((np.ones(len(cell)), cell + np.array(strides(network.shape))[axis], start), (size, size))
    return connected_components(graph, directed=False)


def joined_by_wells(count: int, part: IntArray, stresses: Stresses) -> tuple[int, IntArray]:
    """A well with a level passes water between the parts that it is screened in."""
    wells = stresses.get("wells")
    if count == 1 or not isinstance(wells, SpecifiedFlow) or (screens := wells.screens) is None:
        return count, part
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    joins, well = screens.has_level.copy(), owners(screens)
    if wells.controls is not None:
        joins[wells.controls.wells] = wells.controls.is_open
    ends = part[screens.cells][joins[well]], part[screens.cells[screens.first[well]]][joins[well]]
    count, joined = connected_components(csr_matrix((np.ones(len(ends[0])), ends), (count, count)), directed=False)
    return count, joined[part]


def limits_of_parts(count: int, part: IntArray, stresses: Stresses) -> tuple[BoolArray, FloatArray, FloatArray]:
    """Whether a boundary sets each part's head, and the most and the least that it can gain. Not by surface water."""
    has_head, most, least = np.zeros(count, bool), np.zeros(count), np.zeros(count)
    for stress in stresses.values():
        if isinstance(stress, SpecifiedHead):
            has_head[part[stress.cells]] = True
            most[part[stress.cells]], least[part[stress.cells]] = np.inf, -np.inf
        elif isinstance(stress, HeadDependentFlow):
            open_ = stress.conductance > 0
            parts, conductance, level = part[stress.cells[open_]], stress.conductance[open_], stress.level[open_]
            has_head[parts] = True
            most += np.bincount(parts, conductance * (level - stress.low[open_]), count)
            least += np.bincount(parts, conductance * (level - stress.high[open_]), count)
        elif isinstance(stress, SpecifiedFlow):
            least += np.bincount(part[stress.cells], stress.rate, count)
            # A withdrawal that can be cut back never outruns the supply.
            rate = stress.rate if stress.floor is None else np.maximum(stress.rate, 0.0)
            most += np.bincount(part[stress.cells], rate, count)
    wells = stresses.get("wells")
    if isinstance(wells, SpecifiedFlow) and wells.screens is not None and (controls := wells.controls) is not None:
        own = part[wells.screens.cells[wells.screens.first[controls.wells]]]
        asked = sum_by(owners(wells.screens), wells.rate[wells.screens.entries])[controls.wells]
        is_held = controls.is_open & ~np.isnan(controls.held)
        slows = (asked != 0) & ~(np.isnan(controls.limit) & np.isnan(controls.fade_level))
        overflows = controls.is_open & (controls.overflow_conductance > 0)
        has_head[own[is_held | slows | overflows]] = True
        most[own[is_held]], least[own[is_held | overflows]] = np.inf, -np.inf
        least -= np.bincount(own, np.where(slows, np.maximum(asked, 0.0) * (1 + 1e-9), 0.0), count)
    return has_head, most, least


def check_heads_are_set(
    model: Model, network: Network, stresses: Stresses, stores: BoolArray | None = None, lakes: LakeStep | None = None
) -> None:
    """`stores` marks the cells with storage, which sets the heads of a transient model."""
    count, part = joined_by_wells(*connected_parts(network), stresses)
    has_head, most, least = limits_of_parts(count, part, stresses)
    used = np.bincount(part, network.thickness > 0, count)
    closed: dict[int, int] = {}
    if (routed := routed_flow(stresses)) is not None:
        waterways = routed.waterways
        leaks = np.flatnonzero(waterways.beds.conductance > 0)
        parts, nodes = np.unique(np.stack([part[waterways.beds.cells[leaks]], waterways.node_of[leaks]]), axis=1)
        gives, takes = _surface_water_limits(routed, lakes)
        has_head[parts] = True
        most[np.unique(parts)] += gives
        # Water that passes from one part to another is not followed.
        least[parts] -= (
            np.inf if len(np.unique(parts)) > 1 or np.isinf(takes[nodes]).any() else takes[np.isfinite(takes)].sum()
        )
        is_lake = nodes >= waterways.reaches
        closed = dict(zip(parts[is_lake].tolist(), (nodes[is_lake] - waterways.reaches).tolist()))
        if stores is not None:
            used[parts[is_lake]] = 0
    if stores is not None:
        used[part[stores]] = 0

    def where(faulty: BoolArray) -> str:
        first = int(faulty.argmax())
        if np.count_nonzero(used) == 1 and stores is None:
            return tr("the model")
        place = describe_place(model, int(((part == first) & (network.thickness > 0)).argmax()))
        text = tr("a cut-off part of {cells} at {place}", cells=counted(int(used[first]), "cell"), place=place)
        others = int(faulty.sum()) - 1
        return tr("{part} (and {others})", part=text, others=counted(others, "other part")) if others else text

    if stores is not None:
        opening, other_way = tr("With `ss` and `sy` of zero each step is steady"), " " + tr("Or give it storage.")
    elif model.schedule is None:
        opening, other_way = tr("The model is steady"), ""
    else:
        opening, other_way = tr("The run starts from the steady state"), " " + tr("Or give an `initial_head`.")
    if (faulty := (used > 0) & ~has_head).any():
        text = tr(
            "{opening}, and {part} has no boundary that sets a head. Add `fixed_heads`, `rivers`, `drains`, "
            "`general_heads` or a `surface_leakance` there, or leave cut-off parts out with `domain`.",
            opening=opening,
            part=where(faulty),
        )
        raise InputError(text + other_way)
    if (faulty := (used > 0) & (most <= 0)).any():
        if short := -most[faulty.argmax()]:
            fault = tr(
                "{part} loses {flow} more than it can be given", part=where(faulty), flow=FLOW.show(short, model.units)
            )
        else:
            fault = tr("{part} is fed by nothing", part=where(faulty))
        text = tr(
            "{opening}, but {fault}, so no boundary sets its head. Add recharge, `fixed_heads` or `general_heads`, or "
            "pump less; check the units.",
            opening=opening,
            fault=fault,
        )
        raise InputError(text + other_way)
    if (faulty := (used > 0) & (least >= 0)).any():
        if (lake := closed.get(int(faulty.argmax()))) is not None:
            raise _no_steady_level(model, lake)
        text = tr(
            "{opening}, but {part} gains {flow} more than evapotranspiration can take, so no boundary sets its "
            "head. Add an outlet, such as `drains`.",
            opening=opening,
            part=where(faulty),
            flow=FLOW.show(least[faulty.argmax()], model.units),
        )
        raise InputError(text + other_way)


def _surface_water_limits(routed: RoutedFlow, lakes: LakeStep | None) -> tuple[float, FloatArray]:
    """The most that all the streams and lakes can give, and that each node can take, less its own inflow."""
    waterways, supply = routed.waterways, routed.supply
    on_lakes = waterways.greatest_areas() * (supply.precipitation - supply.evaporation)
    rain = np.append(np.zeros(waterways.reaches), on_lakes)
    is_held = np.append(
        np.zeros(waterways.reaches, bool),
        np.zeros(len(supply.evaporation), bool) if lakes is None else ~np.isnan(lakes.held),
    )
    if (rules := supply.lakes) is not None:
        is_held[waterways.reaches :] |= rules.status == CONSTANT
    gives = np.inf if is_held.any() else float(np.maximum(supply.inflow, 0.0).sum() + np.maximum(rain, 0.0).sum())
    gives += np.inf if len(supply.return_rate) else 0.0
    if (channels := supply.channels) is not None:
        gives += np.inf if (channels.on_surface > 0).any() else float(np.maximum(channels.lateral, 0.0).sum())
    passes_on = waterways.has_outlet(supply) | is_held
    if rules is not None and rules.rate.any():
        passes_on[waterways.reaches :] = True
    return gives, np.where(passes_on, np.inf, np.maximum(-rain, 0.0) - supply.inflow)


def check_lakes_have_levels(model: Model, water: SurfaceWaterBalance) -> None:
    if len(rising := np.flatnonzero(water.found.nodes.unbalanced[water.waterways.reaches :] > 0)):
        raise _no_steady_level(model, int(rising[0]))


def _no_steady_level(model: Model, lake: int) -> InputError:
    lakes = next(one for one in model.boundaries if one.kind == "lakes")
    own = np.flatnonzero(lakes.feature == lake)
    return InputError(
        tr(
            "`lakes`: '{name}' at {place} has no steady level, as more comes in than can leave. Give it "
            "an outlet, a bed that leaks to an aquifer with an outlet, or more evaporation. Or give a `duration`, and "
            "a `Lake.stage` to start from.",
            name=lakes.names[lake],
            place=describe_cell(model.grid, int(flat_cells(model, lakes.cells[own])[lakes.value[own].argmin()]), 1),
        )
    )
