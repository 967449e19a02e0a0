"""Runs an ensemble from start to end."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

from ..calibration.ranges import ParameterRange
from ..errors import ConvergenceError, InputError
from ..io.model_file import SolvedModel, check_solved
from ..language import tr
from ..log import Messages, Progress, no_progress
from ..ranks import minor
from ..transport.inputs import Solute
from ..transport.prepare import solute_problem
from ..zones.zone import GivenRules
from ._cluster import on_a_cluster
from ._local import on_this_machine, process_count
from ._realisation import run_model
from ._statistics import Statistics
from ._summary import summarise
from .plan import Plan, Plume, Workload, plan_ensemble
from .results import Ensemble, EnsembleRecord
from .variation import variation_of

_HOPELESS = 20  # failures with no success


def run_ensemble(
    solved: SolvedModel,
    realisations: int = 200,
    *,
    k_factor: float | None = None,
    recharge_factor: float | None = None,
    porosity_factor: float | None = None,
    ranges: Iterable[ParameterRange] = (),
    k_spread: float | None = None,
    correlation_length: float | None = None,
    use_calibration: bool = True,
    rules: GivenRules = (),
    well_names: Iterable[str] = (),
    solute: Solute | None = None,
    threshold: float | None = None,
    duration: float | None = None,
    scheme: Literal["tvd", "upwind", "exponential"] = "tvd",
    seed: int = 1,
    processes: int = 0,
    scheduler: str = "",
    progress: Progress | None = None,
) -> Ensemble:
    """Runs a model many times with other values, and finds how probable each result is (Varljen and Shafer, 1991).

    What varies is any of these, together:

    - With a `k_factor` of 2, K lies between half and twice the model's, loguniformly and in the whole model at once.
      Likewise `recharge_factor` and `porosity_factor`. `ranges` give other parameters, or those of parts of the model.
    - `k_spread` is the standard deviation of a random field of log10 K in each layer, whose correlation falls to 1/e
      over `correlation_length`, in map units (Dietrich and Newsam, 1997).
    - A calibrated model's parameters vary by the fit's covariance, unless `use_calibration` is false. A realisation
      that strays from the measurements is fitted to them again (Tonkin and Doherty, 2009).

    Zones are drawn by `rules`, for the wells in `well_names`, as by `delineate_zones`. A `solute` is carried for
    `duration` days, as by `solve_transport`, and held against the concentration `threshold`.

    The same `seed` gives the same result, in any number of `processes` (0 is one for each core) and on the cluster of a
    Dask `scheduler` such as "tcp://host:8786". The model and the program are sent there, so it must be one you trust.
    A script needs no `__main__` guard. The result has:

    - `head_mean` and `head_spread`, the standard deviation: in metres at the end of the run, by (layer, row, column),
      with NaN where a cell is mostly dry.
    - `zones`: each is a `Zone` whose `percent` is 5, 50 or 95, and holds the places that lie in the zone in at least
      that share of the realisations. The 5 % one is the largest.
    - `zone_probability`, from 0 to 1, of lying in any well's zone: a map on `zone_grid` for each rule, from the
      innermost. `exceedance` and `ever_exceeded`, from 0 to 1, of reaching the threshold at the end and at any time, by
      (layer, row, column). Each is None if it was not asked for.
    - The counts `succeeded` and `failed`; `large_enough`, if another seed would change the spread by under 10 % and an
      area by under 20 %; and `notes` and `warnings`.

    >>> river = Boundary("fixed_heads", [(0, row, 0) for row in range(9)], 10.0)
    >>> well = Boundary("wells", [(0, 4, 5)], 100.0)
    >>> model = Model(Grid(9, 9, 50.0, 50.0), 10.0, 0.0, -20.0, unconfined=False, boundaries=[river, well])
    >>> _ = solve_flow(model, path="site.phreatic")
    >>> found = run_ensemble(read_model("site.phreatic"), 10, porosity_factor=1.5, rules=[50], processes=1)
    >>> [(zone.name, zone.percent) for zone in found.zones], found.large_enough
    ([('50 days', 5), ('50 days', 50), ('50 days', 95)], False)
    """
    check_solved(solved)
    log, workload = Messages(), Workload(realisations, processes, scheduler)
    variation = variation_of(
        solved, log, ranges=ranges, factors={"k": k_factor, "recharge": recharge_factor, "porosity": porosity_factor},
        k_spread=k_spread, correlation_length=correlation_length, use_calibration=use_calibration,
    )  # fmt: skip
    plume = None
    if solute is not None and threshold is not None:
        plume = Plume(solute_problem(solved, solute, log, duration, scheme), threshold)
    elif solute is not None or threshold is not None or duration is not None:
        raise InputError("A plume needs both a `solute` and a `threshold`.")  # english
    plan = plan_ensemble(solved, variation, log, seed=seed, rules=rules, well_names=well_names, plume=plume)
    if plan.well_names and not plan.rules:
        log.warn(minor("`well_names` has no effect, as no zones are drawn."))  # english
    return run_plan(plan, workload, log, progress or no_progress).ensemble


def run_plan(plan: Plan, workload: Workload, log: Messages, progress: Progress) -> EnsembleRecord:
    """Realisations are summed in their order, so the result is the same wherever and however fast they ran."""
    count, number = workload.realisations, 0

    def tick() -> None:
        progress(number / count)

    if workload.scheduler:
        source = on_a_cluster(plan, count, workload.scheduler, tick)
    else:
        source = on_this_machine(plan, count, process_count(plan, workload, log), tick)
    with source as outcomes:
        statistics = Statistics(plan, run_model(plan, plan.model, lambda done: tick()), count)
        for outcome in outcomes:
            statistics.add(outcome)
            number += 1
            tick()
            if statistics.failed >= _HOPELESS and not statistics.succeeded:
                break
    if statistics.succeeded < max(statistics.failed, 2):
        raise ConvergenceError(
            tr(
                "{failed:,} of {total:,} realisations failed, so the rest would mislead. Narrow the ranges. The first "
                "failed with: {cause}",
                failed=statistics.failed,
                total=number,
                cause=statistics.first_failures[0].cause,
            )
        )
    return summarise(plan, statistics, log)
