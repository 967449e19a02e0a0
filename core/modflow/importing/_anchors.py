"""Deals with the parts of a model whose heads no boundary sets, which MODFLOW leaves near their starting heads."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray, sum_by
from ...flow._network import Network, network_of
from ...flow._solvability import connected_parts, joined_by_wells, limits_of_parts
from ...flow._stress_builder import StressBuilder
from ...flow._stresses import HeadDependentFlow, SpecifiedFlow, Stresses
from ...flow._waterways import RoutedFlow
from ...language import tr
from ...model.boundaries import Boundary
from ...model.flow_model import Model
from ...model.geometry import geometry_of
from ...model.period_values import PeriodValues
from ...model.units import FLOW
from ...words import counted
from ._appending import with_entries
from ._layout import Layout
from ._loading import Files
from ._values import place_of
from .findings import Findings

_NO_LINK = 1e-14  # of the largest conductance: what is left of a K of zero
_BALANCED = 1e-6  # of a part's inflow and outflow


class _Adrift(NamedTuple):
    """For each part in one period: whether nothing sets its head, what it then gains, and its lowest outlet."""

    parts: BoolArray
    gain: FloatArray
    outlet: FloatArray


def with_anchors(model: Model, files: Files, layout: Layout, findings: Findings) -> Model:
    geometry = geometry_of(model)
    network, builder = network_of(model, geometry), StressBuilder(model, geometry)
    count, part = _parts(network)
    active, timeline = geometry.active.ravel(), layout.timeline
    times = timeline.holds_from[timeline.first_steps]
    count, part = joined_by_wells(count, part, builder.during(times[0], times[0]))
    size = np.bincount(part, active, count)
    stores = np.bincount(part, active & (model.ss + model.sy > 0).ravel(), count) > 0
    adrift, gain, outlet = {}, np.zeros(count), np.full(count, np.inf)
    for number, found in _periods_adrift(builder, layout, part, size > 0, stores):
        adrift[number], outlet = np.flatnonzero(found.parts), np.minimum(outlet, found.outlet)
        gain = np.where(abs(found.gain) > abs(gain), found.gain, gain)
    if not adrift:
        return model
    is_adrift = np.isin(np.arange(count), np.concatenate(list(adrift.values())))
    # The solver's own error says best what is wrong with the main part.
    unbalanced = is_adrift & (gain != 0) & (size < size.max())
    alone = is_adrift & (size == 1) & (size < size.max()) & ~stores & (not files.is_modflow_6)
    held = np.flatnonzero(is_adrift & (gain == 0) & ~alone)
    in_files = part.reshape(model.shape)[layout.model_layers]
    kind = "DIS" if files.is_modflow_6 else "BAS6"
    if unbalanced.any():
        text = tr(
            "Cut-off cells that gain or lose water ({flow} in all), and have no boundary to balance it, have no "
            "steady state and are left out: {place}.",
            flow=FLOW.show(abs(gain[unbalanced]).sum(), model.units),
            place=place_of(unbalanced[in_files]),
        )
        findings.approximated(kind, text)
    if (alone & ~unbalanced).any():
        place = place_of((alone & ~unbalanced)[in_files])
        findings.imported(kind, tr("As in MODFLOW, cells with no active neighbour are inactive: {place}.", place=place))
    if (alone | unbalanced).any():
        model = dataclasses.replace(model, k=np.where((alone | unbalanced)[part].reshape(model.shape), np.nan, model.k))
    if not len(held):
        return model
    text = tr(
        "No boundary sets the heads in {parts} of the model, so MODFLOW's depend on its solver: {place}. A general "
        "head that passes no water keeps each at its mean starting head.",
        parts=counted(len(held), "part"),
        place=place_of(np.isin(in_files, held)),
    )
    findings.approximated(kind, text)
    is_on = np.array([np.isin(held, adrift.get(number, ())) for number in range(len(times))])
    return with_entries(model, _anchors(model, network, part, held, outlet, _switched(times, is_on)))


def _parts(network: Network) -> tuple[int, IntArray]:
    least = _NO_LINK * max(one.max() for one in network.conductance)
    links = tuple(np.where(one > least, one, 0.0) for one in network.conductance)
    if all(np.count_nonzero(kept) == np.count_nonzero(one) for kept, one in zip(links, network.conductance)):
        return connected_parts(network)
    return connected_parts(dataclasses.replace(network, conductance=links, thickness=np.zeros(1)))


def _periods_adrift(
    builder: StressBuilder, layout: Layout, part: IntArray, used: BoolArray, stores: BoolArray
) -> Iterator[tuple[int, _Adrift]]:
    timeline, without_storage = layout.timeline, used & ~stores
    for number, (period, time) in enumerate(zip(timeline.periods, timeline.holds_from[timeline.first_steps])):
        if (steady := used if period.is_steady else without_storage).any():
            found = _adrift(builder.during(time, time), part, steady)
            if found.parts.any():
                yield number, found


def _adrift(stresses: Stresses, part: IntArray, steady: BoolArray) -> _Adrift:
    count = len(steady)
    has_head, most, least = limits_of_parts(count, part, stresses)
    parts = steady & (~has_head | (most <= 0) | (least >= 0))
    net, gross, outlet = np.zeros(count), np.zeros(count), np.full(count, np.inf)
    for stress in stresses.values() if parts.any() else ():
        if isinstance(stress, RoutedFlow):
            parts[part[stress.cells]] = False
        elif isinstance(stress, SpecifiedFlow):
            net += sum_by(part[stress.cells], stress.rate, count)
            gross += sum_by(part[stress.cells], abs(stress.rate), count)
        elif isinstance(stress, HeadDependentFlow):
            is_open = stress.conductance > 0
            np.minimum.at(outlet, part[stress.cells[is_open]], stress.level[is_open])
    return _Adrift(parts, np.where(parts & (abs(net) > _BALANCED * gross), net, 0.0), np.where(parts, outlet, np.inf))


def _switched(times: FloatArray, is_on: BoolArray) -> PeriodValues | None:
    if is_on.all():
        return None
    factors, rows = np.unique(is_on, axis=0, return_inverse=True)
    return PeriodValues(times, rows.ravel(), np.arange(is_on.shape[1]), conductance=factors.astype(float))


def _anchors(
    model: Model, network: Network, part: IntArray, held: IntArray, outlet: FloatArray, by_period: PeriodValues | None
) -> Boundary:
    """Each is in the part's cell with the lowest base, which is the last to run dry."""
    cells = np.flatnonzero(np.isin(part, held) & (network.thickness > 0))
    cells = cells[np.lexsort((model.bottom.ravel()[cells], part[cells]))]
    _, first, own, size = np.unique(part[cells], return_index=True, return_inverse=True, return_counts=True)
    guess = None if model._formulation is None else model._formulation.first_guess
    start = sum_by(own, (model.bottom if guess is None else guess).ravel()[cells]) / size
    conductance = np.maximum(sum_by(own, network.conductance[1][cells] + network.conductance[2][cells]) / size, 1.0)
    return Boundary(
        "general_heads", np.column_stack(np.unravel_index(cells[first], model.shape)), np.minimum(start, outlet[held]),
        conductance, feature=0, names=[tr("parts with no boundary")], _by_period=by_period,
    )  # fmt: skip
