"""Collects what a user must know about a run: what was left out, moved or cut back."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, divide, sum_by
from ..language import tr
from ..model.bands import describe_place
from ..model.boundaries import HEAD_DEPENDENT, ROUTED, Boundary, origin_of
from ..model.flow_model import Model, flat_cells, is_imported
from ..model.geometry import Geometry, land_surface
from ..model.grid import cell_areas
from ..model.time import mean_over, value_in_step
from ..model.units import FLOW, LENGTH
from ..ranks import Rank, by_share, minor, ranked
from ..words import counted, listing, quoted
from ._network import Network, free_drainage
from ._routed_warnings import RoutedWarnings
from ._site_warnings import levels_in_long_cells, levels_under_wet_aquifers, oblique_cones, steps_at_walls
from ._stress_builder import StressBuilder
from ._stresses import SpecifiedFlow, Stresses

_FAR_FROM_THE_MEAN = 0.25  # of the flow through the model, or of a level's range
_SMALLEST_SHIFT = 0.1  # metres
_SMALLEST_INFLOW = 0.01  # of the flow through the model
_ODD_HEAD = 0.01  # metres beyond the top or the bottom
_FEW_ENTRIES = 0.01  # of those of one kind of boundary


class FlowWarnings:
    """An imported model is not questioned on how it was set up, nor on what its own program does in the same way."""

    def __init__(self, model: Model, geometry: Geometry, builder: StressBuilder, network: Network) -> None:
        placed = builder.placed
        self._model, self._geometry, self._builder, self._placed = model, geometry, builder, placed
        self._network, self._drainage = network, None
        if not model.perched and not is_imported(model):
            self._drainage = free_drainage(model, geometry, network.conductance[0].reshape(model.shape))
        self._sucked_down: dict[int, float] = {}
        self._unusual_at_start: list[str] = []
        self._delivered: dict[str, FloatArray] = {}
        self._raised = {kind: np.zeros(len(placed[kind].cells), bool) for kind in placed}
        self._dry_rivers: BoolArray = np.zeros(1, bool)
        self.routed = None if builder.waterways is None else RoutedWarnings(model, geometry, builder.waterways)

    def check_start(self, throughflow: float) -> None:
        """Call after the steady state that a run starts from."""
        model, schedule = self._model, self._model.schedule
        if schedule is None or schedule.start != "first" or is_imported(model):
            return
        rates, levels = np.zeros(len(model.series) + 1), np.zeros(len(model.series) + 1, bool)
        for kind, placed in self._placed.items():
            followed = placed.boundary.series[placed.entries]
            if kind in ("wells", "inflows"):
                np.add.at(rates, followed, abs(placed.boundary.weight[placed.entries]))
            else:
                levels[followed] = True
        if model.recharge_series >= 0:
            in_model = self._geometry.active.any(axis=0)
            rates[model.recharge_series] += abs(model.recharge * cell_areas(model.grid))[in_model].sum()
        on_lakes, is_routed = self.routed.series_rates() if self.routed else (0 * rates, np.zeros_like(levels))
        means = np.array([mean_over(one, schedule.duration) for one in model.series])
        shifts = abs(np.array([value_in_step(one, 0, 0, 0) for one in model.series]) - means)
        moved = shifts * (rates + on_lakes)[:-1]
        # Many wells may each be small and matter together.
        unusual = (moved.sum() > _FAR_FROM_THE_MEAN * throughflow) & (moved > 0.1 * moved.max(initial=0))
        # A river may carry far more than the aquifer does, so its flow is held against its own mean.
        unusual |= is_routed[:-1] & (
            shifts > np.maximum(_FAR_FROM_THE_MEAN * abs(means), _SMALLEST_INFLOW * throughflow)
        )
        for number, series in enumerate(model.series):
            spread = np.ptp(np.interp(np.clip(series.times, 0, schedule.duration), series.times, series.values))
            if unusual[number] or (
                levels[number] and shifts[number] > max(_FAR_FROM_THE_MEAN * spread, _SMALLEST_SHIFT)
            ):
                self._unusual_at_start.append(series.name)
        surface = self._builder.surface
        for name, flow in (("recharge_stack", surface.recharge), ("et_stack", surface.evapotranspiration)):
            if flow is not None and getattr(model, name) is not None:
                shift = abs(flow.at(0.0) - flow.mean(schedule.duration)).sum()
                self._unusual_at_start += [f"`{name}`"] * bool(shift > _FAR_FROM_THE_MEAN * throughflow)

    def watch(self, stresses: Stresses, flows: dict[str, FloatArray], head: FloatArray, downward: FloatArray) -> None:
        """Call after each step. `downward` is the flow through each cell's base."""
        asked = self._builder.asked
        if self._drainage is not None:
            base, conductance, by_gravity = self._drainage
            cells = np.flatnonzero(downward > by_gravity)
            free = np.maximum(by_gravity[cells], conductance[cells] * (head[cells] - base[cells]))
            over = downward[cells] > 1.1 * free
            if (excess := (downward[cells] - free)[over]).sum() > sum(self._sucked_down.values()):
                self._sucked_down = dict(zip(cells[over].tolist(), excess.tolist()))
        for term, stress in stresses.items():
            if isinstance(stress, SpecifiedFlow) and stress.floor is not None:
                placed = self._placed.get(term)
                feature = placed.boundary.feature[placed.entries] if placed else np.zeros(len(stress.cells), int)
                out = stress.rate < 0
                wanted, given = (sum_by(feature, np.where(out, rate, 0.0)) for rate in (stress.rate, flows[term]))
                if stress.screens is not None and (controls := stress.controls) is not None:
                    given[feature[stress.screens.entries[stress.screens.first[controls.wells]]]] -= controls.released
                share = 1 - divide(wanted - given, wanted)
                self._delivered[term] = np.minimum(self._delivered.get(term, 1.0), share)
        for kind, placed in self._placed.items():
            bed = placed.boundary.bed[placed.entries]
            may_be_raised = self._builder.acting.get(kind, True) & ~self._builder.as_given[kind]
            if kind == "rivers":
                self._dry_rivers = self._dry_rivers | ((asked[kind] < bed) & may_be_raised)
            if self._model.unconfined and (kind == "fixed_heads" or kind in HEAD_DEPENDENT):
                lowest = np.where(np.isfinite(bed), bed, asked[kind])
                low = (lowest < self._geometry.bottom.ravel()[placed.cells]) & self._geometry.convertible_at(
                    placed.cells
                )
                self._raised[kind] |= low & may_be_raised

    def texts(self, head: FloatArray) -> tuple[str, ...]:
        found = [*self._left_out(), *self._idle_values(), *self._repairs(), *self._cutbacks(), *self._odd_heads(head)]
        found += levels_under_wet_aquifers(self._model, self._geometry, self._builder, head)
        if is_imported(self._model):
            found += [*self.routed.shortfalls(), *self.routed.emptied_lakes()] if self.routed else []
            return (*found, *self._wide_wells())
        found += steps_at_walls(self._model, self._network, head)
        found += oblique_cones(self._model, self._builder)
        found += self.routed.texts() if self.routed else []
        found += levels_in_long_cells(self._model, self._builder)
        return (*found, *self._wide_wells(), *self._perching(), *self._start())

    def flags(self, head: FloatArray) -> list[str]:
        """What an ensemble counts, as it cannot repeat every warning."""
        short = [*self.routed.shortfalls()] if self.routed else []
        found = {"cut_back": self._cutbacks() + short, "odd_heads": self._odd_heads(head)}
        return [flag for flag, texts in found.items() if texts]

    def _names(self, kind: str, chosen: BoolArray) -> str:
        placed = self._placed[kind]
        return quoted(placed.boundary.names[index] for index in placed.boundary.feature[placed.entries[chosen]])

    def _not_imported(self, boundary: Boundary) -> BoolArray:
        """Of its entries."""
        if not is_imported(self._model):
            return np.ones(len(boundary.cells), bool)
        origin = origin_of(boundary, self._model.grid)
        return np.arange(len(boundary.cells)) >= (origin.first_entry if origin else np.inf)

    def _left_out(self) -> list[str]:
        found = []
        for kind, placed in self._placed.items():
            boundary = placed.boundary
            inactive = ~self._geometry.active.ravel()[flat_cells(self._model, boundary.cells)]
            held = ~inactive & (kind != "fixed_heads")
            held[placed.entries] = False
            inactive, held = (one & self._not_imported(boundary) for one in (inactive, held))
            # A stream or a lake can have several beds in one cell.
            outside, fixed = (
                len(np.unique(boundary.cells[one], axis=0)) if kind in ROUTED and one.any() else int(one.sum())
                for one in (inactive, held)
            )
            overridden = tr("A fixed head sets the water level there, whatever else lies in its cell.")
            for chosen, cells, cause in (
                (inactive, counted(outside, "inactive cell"), tr("Those cells lie outside the aquifer.")),
                (held, counted(fixed, "fixed-head cell"), overridden),
            ):
                if chosen.any():
                    names = quoted(boundary.names[index] for index in boundary.feature[chosen])
                    idle = tr("{kind}: no effect in {cells}: {names}.", kind=f"`{kind}`", cells=cells, names=names)
                    sealed = tr(
                        "{kind}: no exchange with the aquifer in {cells}: {names}.",
                        kind=f"`{kind}`", cells=cells, names=names,
                    )  # fmt: skip
                    text = f"{sealed if kind in ROUTED else idle} {cause}"
                    found.append(_by_entries_lost(text, boundary, chosen, held))
        return found

    def _idle_values(self) -> list[str]:
        found = []
        for boundary in self._model.boundaries:
            kind, count = f"`{boundary.kind}`", len(boundary.names)
            entries = np.bincount(boundary.feature, self._not_imported(boundary), count)
            passing = np.bincount(boundary.feature, boundary.conductance != 0, count)
            if boundary.kind in HEAD_DEPENDENT and len(shut := np.flatnonzero((entries > 0) & (passing == 0))):
                names = quoted(boundary.names[index] for index in shut)
                idle = tr("{kind}: the conductance is zero, so no water passes: {names}.", kind=kind, names=names)
                sealed = tr("{kind}: no water passes the bed, whose K is zero: {names}.", kind=kind, names=names)
                found.append(sealed if boundary.kind in ROUTED else idle)
            if boundary.kind not in HEAD_DEPENDENT and passing.any():
                found.append(f"{kind}: 'conductance' is not used by this kind of boundary.")  # english
            if boundary.kind not in ("rivers", "general_heads", *ROUTED) and np.isfinite(boundary.bed).any():
                found.append(f"{kind}: 'bed' is not used by this kind of boundary.")  # english
        return found

    def _repairs(self) -> list[str]:
        found = []
        for kind, raised in self._raised.items():
            if not raised.any():
                continue
            cells, names = counted(int(raised.sum()), "cell"), self._names(kind, raised)
            if kind in ("rivers", *ROUTED):
                fault = tr("the bed is below the cell's bottom in {cells}", cells=cells)
            else:
                fault = tr("the level is below the cell's bottom in {cells}", cells=cells)
            done = (
                tr("It was raised to that bottom") if kind in HEAD_DEPENDENT else tr("Those cells stay dry and drain")
            )
            cure = tr("Check these levels against the aquifer's bottom.")
            found.append(ranked(f"`{kind}`: {fault}. {done}: {names}. {cure}", Rank.DOUBT, raised.mean()))
        if np.any(self._dry_rivers):
            text = tr(
                "`rivers`: the stage is below the bed in {cells}. There the river is dry, and only drains at its "
                "bed: {names}.",
                cells=counted(int(self._dry_rivers.sum()), "cell"),
                names=self._names("rivers", self._dry_rivers),
            )
            found.append(ranked(text, Rank.DOUBT, self._dry_rivers.mean()))
        return found

    def _wide_wells(self) -> list[str]:
        if (wells := self._builder.wells) is None or not (wells.loss_ratio < 1).any():
            return []
        text = tr(
            "`wells`: {names} is too wide for its cell, or its skin too negative, so its screens take the cell's head. "
            "Its level allows for that, but what it passes between layers, and its yield, may be too small.",
            names=self._names("wells", wells.loss_ratio < 1),
        )
        return [text]

    def _perching(self) -> list[str]:
        if not (excess := self._sucked_down):
            return []
        model = self._model
        text = tr(
            "In {cells} the head lies below the base of the cell above (most at {place}), and draws {flow} more from "
            "it than could drain freely. Water would perch there. Turn `perched` on to let it.",
            cells=counted(len(excess), "cell"),
            place=describe_place(model, max(excess, key=excess.__getitem__)),
            flow=FLOW.show(sum(excess.values()), model.units),
        )
        return [text]

    def _start(self) -> list[str]:
        if not self._unusual_at_start:
            return []
        text = tr(
            "The run starts from the steady state of its first stresses, but {names} is then far from its mean, so the "
            "heads may drift for long. Unless things had long been as at time 0, set `start` to 'mean'.",
            names=quoted(self._unusual_at_start),
        )
        return [text]

    def _cutbacks(self) -> list[str]:
        found = []
        for term, share in self._delivered.items():
            names = self._placed[term].boundary.names if term in self._placed else (tr("negative recharge"),)
            cut = [(names[index], share[index]) for index in np.flatnonzero(share < 0.9999)]
            limited = self._model._well_controls.limited() if self._model._well_controls and term == "wells" else ()
            if dry := [one for one in cut if one[0] not in limited]:
                text = tr(
                    "{kind}: cut back where cells run dry: {shares} of the rate asked for.",
                    kind=f"`{term}`", shares=_shares(dry),
                )  # fmt: skip
                cure = tr("The results are for these smaller rates. Check the rates, K and the aquifer's bottom.")
                found.append(by_share(f"{text} {cure}", 1 - min(share for _, share in dry)))
            if at_limit := [one for one in cut if one[0] in limited]:
                text = tr(
                    "`wells`: cut back as their levels reach their limits: {shares} of the rate asked for.",
                    shares=_shares(at_limit),
                )
                found.append(ranked(text, Rank.DOUBT, 1 - min(share for _, share in at_limit)))
        return found

    def _odd_heads(self, head: FloatArray) -> list[str]:
        if is_imported(self._model):
            return []
        model, geometry, found = self._model, self._geometry, []
        cells = geometry.uppermost()
        cells = cells[geometry.convertible_at(cells) & (not model.surface_leakance)]
        surface = land_surface(model, geometry, cells)
        if self.routed:
            surface = np.maximum(surface, self.routed.water_surface()[cells % model.top.size])
        if where := self._where(cells, excess := head[cells] - surface):
            text = tr(
                "The head is above `top` in {cells}, where the aquifer acts as confined. If `top` is the land "
                "surface, water would seep out there and these heads are too high: add a `surface_leakance`.",
                cells=where,
            )
            found.append(ranked(text, Rank.DOUBT, (excess > _ODD_HEAD).mean()))
        cells = np.flatnonzero(geometry.active & ~geometry.convertible)
        if where := self._where(cells, excess := geometry.bottom.ravel()[cells] - head[cells]):
            of_model = tr(
                "The head is below the bottom of the aquifer in {cells}. In nature it would be dry there, but a "
                "confined model keeps its full thickness, and so passes too much water. Consider 'unconfined'.",
                cells=where,
            )
            of_layer = tr(
                "The head is below the bottom of a confined layer in {cells}. In nature it would be dry there, but it "
                "keeps its full thickness, and so passes too much water. Consider making it unconfined.",
                cells=where,
            )
            found.append(by_share(of_layer if model.unconfined else of_model, (excess > _ODD_HEAD).mean()))
        return found

    def _where(self, cells: IntArray, excess: FloatArray) -> str:
        """Empty unless the excess is over a centimetre somewhere."""
        if not (odd := int(np.count_nonzero(excess > _ODD_HEAD))):
            return ""
        return tr(
            "{cells} (most at {place}, by {excess})",
            cells=counted(odd, "cell"),
            place=describe_place(self._model, int(cells[excess.argmax()])),
            excess=LENGTH.show(excess.max(), self._model.units),
        )


def _by_entries_lost(text: str, boundary: Boundary, lost: BoolArray, held: BoolArray) -> str:
    """Each well counts for itself. A river or a drain in a fixed head's cell could not have moved any head."""
    if boundary.kind == "wells":
        return by_share(text, divide(sum_by(boundary.feature, 1.0 * lost), np.bincount(boundary.feature)).max())
    is_harmless = boundary.kind in HEAD_DEPENDENT and held[lost].all() and lost.mean() < _FEW_ENTRIES
    return minor(text) if is_harmless else by_share(text, lost.mean(), serious_from=0.25)


def _shares(cut: list[tuple[str, float]]) -> str:
    worst_first = sorted(cut, key=lambda one: one[1])
    return listing(tr("'{name}' to {percent:.4g} %", name=name, percent=100 * share) for name, share in worst_first)
