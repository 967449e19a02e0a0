"""The files round the model's packages: its name file, the time steps, the solver and the output control."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.flow_model import Model
from ..model.results import Budget
from ..model.units import FLOW, TIME
from ._packages import Package, StressPeriod
from ._syntax import block

_AN_INSTANT = 1e-9  # LAK divides by a period's length, even if it is steady
SIMULATION = (
    block("TIMING", ["TDIS6 time.tdis"])
    + block("MODELS", ["GWF6 model.nam model"])
    + block("EXCHANGES", [])
    + block("SOLUTIONGROUP", ["IMS6 solver.ims model"], 1)
)
OUTPUT_CONTROL = Package(
    "OC",
    "output",
    block("OPTIONS", ["HEAD FILEOUT model.hds", "BUDGET FILEOUT model.cbc"])
    + block("PERIOD", ["SAVE HEAD LAST", "SAVE BUDGET LAST", "PRINT BUDGET LAST"], 1),
)


def timing(model: Model, periods: Sequence[StressPeriod]) -> str:
    schedule, options = model.schedule, [f"TIME_UNITS {model.units.time.upper()}"]
    lengths = [(one.end - one.start) / TIME.factor(model.units) for one in periods] if schedule else [1.0]
    if any(one.kind == "lakes" for one in model.boundaries):
        lengths = [length or _AN_INSTANT for length in lengths]
    if schedule and schedule.start_date:
        options.append(f"START_DATE_TIME {schedule.start_date}")
    return (
        block("OPTIONS", options)
        + block("DIMENSIONS", [f"NPER {len(lengths)}"])
        + block("PERIODDATA", [f"{length:.15g} 1 1.0" for length in lengths])
    )


def solver(model: Model, budget: Budget, *, symmetric: bool) -> str:
    throughflow = max(float(budget.inflow.sum(axis=1).max()), 1e-6) / FLOW.factor(model.units)
    options = ["PRINT_OPTION SUMMARY", f"COMPLEXITY {'SIMPLE' if symmetric else 'COMPLEX'}"]
    outer = ["OUTER_DVCLOSE 1e-4", "OUTER_MAXIMUM 1000"]
    inner = ["INNER_MAXIMUM 500", "INNER_DVCLOSE 1e-7", f"INNER_RCLOSE {1e-6 * throughflow:.3g}"]
    inner.append(f"LINEAR_ACCELERATION {'CG' if symmetric else 'BICGSTAB'}")
    return block("OPTIONS", options) + block("NONLINEAR", outer) + block("LINEAR", inner)


def name_file(packages: Sequence[Package], *, newton: bool, reaches_below_bottom: bool) -> str:
    options = ["SAVE_FLOWS"]
    if newton:
        # Under-relaxation keeps heads above the model's bottom, and so cannot reach a level below it.
        options.append("NEWTON" if reaches_below_bottom else "NEWTON UNDER_RELAXATION")
    listed = [f"{one.kind}6 {one.file_name} {one.name[:16]}" for one in packages if one.kind != "TAB"]
    return block("OPTIONS", options) + block("PACKAGES", listed)
