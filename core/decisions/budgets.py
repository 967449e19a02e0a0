"""The water balance of areas."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..flow._boreholes import passages
from ..flow._dry_spells import DrySpellBuilder
from ..flow._replay import Replay
from ..io.model_file import SolvedModel, check_solved
from ..language import tr
from ..log import Log, Messages, Progress, no_progress
from ..model.results import Budget, repeat_flow_warnings
from ..model.time import start_time
from ..ranks import by_share
from ..words import listing, quoted
from ._area_cells import AreaCells, place_areas
from ._area_flows import AreaFlows, Limit
from .areas import NEIGHBOURS, NO_AREA, SIDES, Area, AreaBudget, AreaBudgets, YearlyTotals, mean_rates
from .years import Years

_LARGEST_ERROR = 1.0  # per cent
_NO_FLOW = 1e-6  # m³/d


def area_budgets(solved: SolvedModel, areas: Area | Iterable[Area], progress: Progress | None = None) -> AreaBudgets:
    """The water balance of each area, as in ZONEBUDGET (Harbaugh, 1990). Read the result's `warnings`.

    Each of its `areas` has a `name`, and two `Budget`s in m³/d. `by_term` has the flow run's terms, and `neighbours`
    for the flow across the area's limits, summed face by face. `by_neighbour` parts that by the neighbours' names and
    their `sides`. `yearly` and `yearly_by_neighbour` have the same columns as `inflow` and `outflow` in m³, for each of
    the `years`, with the `days` that the run covers of it and whether it `is_whole`.

    >>> lake = FixedHead("Lake", Shape.line([(0, 0), (0, -200)]), head=12.0)
    >>> site = add_features(Model(Grid(20, 30, 10.0, 10.0), 15.0, 20.0, 0.0, recharge=1e-3), [lake])
    >>> _ = solve_flow(site, path="site.phreatic")
    >>> field = Area("Field", Shape.polygon([(100, 0), (200, 0), (200, -200), (100, -200)]))
    >>> budget = area_budgets(read_model("site.phreatic"), field).areas[0].by_term
    >>> budget.terms, budget.inflow.round(3).tolist(), budget.outflow.round(3).tolist()
    (('fixed_heads', 'recharge', 'neighbours'), [[0.0, 20.0, 20.0]], [[0.0, 0.0, 40.0]])
    """
    check_solved(solved)
    replay, log = Replay(solved), Messages()
    cells = place_areas(solved.model, replay.geometry, [areas] if isinstance(areas, Area) else list(areas), log)
    repeat_flow_warnings(solved.flow.warnings, log)
    sums = _Sums(replay, cells)
    sums.add_steps(progress or no_progress)
    found = tuple(sums.budgets())
    _warn_of_imbalance(found, log)
    if sums.with_boreholes:
        log.note(
            tr(
                "Water runs through a well from one layer to another in {names}. It counts under wells, both where it "
                "leaves the ground and where it returns.",
                names=quoted(cells.names[area] for area in sorted(sums.with_boreholes)),
            )
        )
    return AreaBudgets(found, tuple(log.notes), tuple(log.warnings))


class _Sums:
    """Its steps are those of the flow run's budget: time zero is one only if it stands for a steady state."""

    def __init__(self, replay: Replay, cells: AreaCells) -> None:
        self._replay, self._cells, self._terms = replay, cells, replay.solved.flow.budget.terms
        schedule = replay.model.schedule
        self._first = int(schedule is not None and start_time(schedule) == 0)
        self._times = replay.solved.times[self._first :]
        self._by_term = np.zeros((len(cells.names), 2, len(self._times), len(self._terms) + 1))
        self._limits: dict[Limit, int] = {}
        self._by_limit: list[FloatArray] = []
        self.with_boreholes: set[int] = set()

    def add_steps(self, progress: Progress) -> None:
        replay, flows, was_out = self._replay, None, np.zeros(0, bool)
        capacities = replay.capacities() if replay.model.schedule else None
        for row, time in enumerate(self._times):
            progress(row / len(self._times))
            is_out = self._out_at(time)
            if flows is None or not np.array_equal(is_out, was_out):
                flows, was_out = AreaFlows(replay, self._cells, is_out, self._limits), is_out
            state = replay.state(row + self._first, capacities)
            for column, term in enumerate(self._terms):
                self._by_term[:, :, row, column] = flows.of_term(state, term).T
            self._by_limit.append(flows.across_limits(state))
            if len((through := passages(state)).flow):
                ends = np.array([through.taken_at, through.fed_at])[:, through.flow > _NO_FLOW]
                self.with_boreholes |= flows.areas_of(state.stresses["wells"].cells[ends.ravel()])
        progress(1.0)

    def _out_at(self, time: float) -> BoolArray:
        builder = self._replay.builder
        return builder.out_at(time) if isinstance(builder, DrySpellBuilder) else np.zeros(len(self._cells.piece), bool)

    def budgets(self) -> Iterator[AreaBudget]:
        cells, times, years = self._cells, self._times, Years(self._replay.model, self._times)
        by_limit = np.zeros((2, len(times), len(self._limits)))
        for row, rates in enumerate(self._by_limit):
            by_limit[:, row, : rates.shape[1]] = rates
        limits: list[list[Limit]] = [[] for _ in cells.names]
        for limit in sorted(self._limits):
            limits[limit.area].append(limit)
        for name, count, size, own, rates in zip(cells.names, cells.counts, cells.plan_areas, limits, self._by_term):
            across = by_limit[:, :, [self._limits[limit] for limit in own]]
            rates[:, :, -1] = across.sum(axis=2)
            sides = tuple(SIDES[limit.side] for limit in own)
            beyond = [" + ".join(cells.names[area] for area in limit.beyond) for limit in own]
            by_term = Budget(times, (*self._terms, NEIGHBOURS), *rates)
            by_neighbour = Budget(times, tuple(one or NO_AREA[side] for one, side in zip(beyond, sides)), *across)
            yearly = years.totals(by_term)
            yield AreaBudget(
                name, count, size, by_term, by_neighbour, sides, yearly, years.totals(by_neighbour), _error(yearly)
            )


def _error(totals: YearlyTotals) -> float:
    gained, lost = (float(rates.sum()) for rates in mean_rates(totals))
    return 200 * (gained - lost) / (gained + lost) if gained + lost > _NO_FLOW else 0.0


def _warn_of_imbalance(budgets: tuple[AreaBudget, ...], log: Log) -> None:
    off = [f"'{one.name}' ({one.balance_error:.2g} %)" for one in budgets if abs(one.balance_error) > _LARGEST_ERROR]
    if off:
        text = tr(
            "Inflow and outflow differ in {areas}. So little water flows there, beside the whole model's, that "
            "the solver's tolerance shows.",
            areas=listing(off),
        )
        log.warn(by_share(text, max(abs(one.balance_error) for one in budgets) / 100))
