"""What an ensemble asks of each realisation, and how many are run where. Nothing here needs a compiled kernel."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import InputError
from ..io.model_file import SolvedModel
from ..language import tr
from ..log import Log
from ..model._given import name_list
from ..model.flow_model import Model, band_layers
from ..model.limits import check_size
from ..transport.problem import TransportProblem
from ..zones.zone import GivenRules, ZoneRule, travel_days, zone_rules
from ._checks import at_least, whole_number
from .variation import Variation, check_variation

_MOST_REALISATIONS = 100_000
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}")


@dataclass(frozen=True, eq=False)
class Plume:
    """A solute to carry in each realisation, and the concentration that it is held against."""

    problem: TransportProblem
    threshold: float

    def __post_init__(self) -> None:
        if not at_least("`threshold`", self.threshold, 0):
            raise InputError("`threshold` is 0, which every cell reaches. It must be above zero.")  # english


@dataclass(frozen=True, eq=False)
class Plan:
    """Zones are drawn by each of `rules`, from the innermost, for the wells in `well_names` or else for all."""

    model: Model
    variation: Variation
    seed: int
    rules: tuple[ZoneRule, ...] = ()
    well_names: tuple[str, ...] = ()
    plume: Plume | None = None
    flow_warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Workload:
    """On the cluster of a Dask `scheduler`, or else in so many `processes`, where 0 is one for each core."""

    realisations: int
    processes: int = 0
    scheduler: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "realisations", whole_number("`realisations`", self.realisations, 2))
        object.__setattr__(self, "processes", whole_number("`processes`", self.processes, 0))
        if self.realisations > _MOST_REALISATIONS:
            raise InputError(
                tr(
                    "`realisations` is {count:,}; the limit is {limit:,}.",
                    count=self.realisations,
                    limit=_MOST_REALISATIONS,
                )
            )
        if self.scheduler and not (isinstance(self.scheduler, str) and _ADDRESS.fullmatch(self.scheduler)):
            raise InputError(
                tr(
                    "`scheduler` is '{scheduler}'. Write it as tcp://host:8786, or leave it out.",
                    scheduler=self.scheduler,
                )
            )


def plan_ensemble(
    solved: SolvedModel, variation: Variation, log: Log, *, seed: int, rules: GivenRules, well_names: Iterable[str],
    plume: Plume | None,
) -> Plan:  # fmt: skip
    model = solved.model
    check_size(model.grid, len(band_layers(model)), heavier=3)
    drawn = _rules_to_draw(solved, zone_rules(rules), log)
    check_variation(model, variation, log, travel_times=bool(drawn or plume))
    seed = whole_number("`seed`", seed, 0)
    return Plan(model, variation, seed, drawn, name_list(well_names), plume, solved.flow.warnings)


def _rules_to_draw(solved: SolvedModel, rules: list[ZoneRule], log: Log) -> tuple[ZoneRule, ...]:
    if not rules:
        return ()
    budget = solved.flow.budget
    pumps = "wells" in budget.terms and budget.outflow[:, budget.terms.index("wells")].any()
    if solved.model.grid.section or not pumps:
        log.warn(
            tr("`solved` has no pumping well in plan view, so there are no zones and no map of their probability.")
        )
        return ()
    if not travel_days(rules):
        raise InputError(tr("The rules have only fixed radii, which are not uncertain. Add a travel time."))
    return tuple(rules)
