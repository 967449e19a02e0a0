"""Reads what an ensemble varies, and what it asks of each realisation."""

from __future__ import annotations

from ...core import InputError, SolvedModel
from ...core.calibration.groups import Parameter
from ...core.ensemble.plan import Plan, Plume, plan_ensemble
from ...core.ensemble.variation import VARIABLE, Variation, variation_of
from ...core.language import tr
from ..framework.run import Run
from ..transport.solutes import read_solute_problem
from ..wells.rules import read_rules, read_well_names
from .range_table import read_ranges

_FACTORS: dict[Parameter, str] = {"k": "K_FACTOR", "recharge": "RECHARGE_FACTOR", "porosity": "POROSITY_FACTOR"}


def read_plan(run: Run, solved: SolvedModel) -> Plan:
    rules = read_rules(run) if run.outputs.wanted("ZONES") or run.outputs.wanted("PROBABILITY") else []
    return plan_ensemble(
        solved, _read_variation(run, solved), run, seed=run.count("SEED", 0), rules=rules,
        well_names=read_well_names(run), plume=_read_plume(run, solved),
    )  # fmt: skip


def _read_variation(run: Run, solved: SolvedModel) -> Variation:
    table = read_ranges(run, "RANGES", solved.model.units, VARIABLE, drawn=True)
    if table.table is not None:
        run.labels["RANGES"] = table.table.label
    with table.naming_rows():
        return variation_of(
            solved,
            run,
            ranges=table.ranges,
            factors={parameter: run.number(name, least=1) for parameter, name in _FACTORS.items()},
            k_spread=run.number("K_SPREAD", least=0),
            correlation_length=run.number("CORRELATION_LENGTH", above=0),
            use_calibration=run.flag("USE_CALIBRATION"),
        )


def _read_plume(run: Run, solved: SolvedModel) -> Plume | None:
    if (threshold := run.number("THRESHOLD", above=0)) is not None:
        return Plume(read_solute_problem(run, solved), threshold)
    if asked := [name for name in ("EXCEEDANCE", "EVER_EXCEEDED", "SOURCES") if run.given(name)]:
        raise InputError(tr("{name} needs a THRESHOLD.", name=asked[0]))
    return None
