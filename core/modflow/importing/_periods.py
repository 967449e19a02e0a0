"""Reads the stress periods, from TDIS and STO or from DIS."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...errors import InputError
from ...language import tr
from ...model.time import MOST_STEPS, StressPeriod
from ...words import counted
from ._loading import Files, FloPyObject
from ._values import as_written, file_of, refuse_other_options
from .findings import Findings

_MOST_ADAPTIVE_STEPS = 1000


def read_periods(files: Files, dis: FloPyObject, days: float, findings: Findings) -> list[StressPeriod]:
    """`days` are those in the files' unit of time."""
    if files.simulation is None:
        kind, package = "DIS", dis
        rows = zip(as_written(dis.perlen.array), dis.nstp.array, as_written(dis.tsmult.array), dis.steady.array)
    else:
        kind, package = "TDIS", files.simulation.tdis
        refuse_other_options(kind, package, ("time_units", "start_date_time", "ats_filerecord"), findings)
        given, count = package.perioddata.get_data(), package.nper.get_data() or 1
        if given is None or len(given) < count:
            raise InputError(
                tr("{file} has fewer stress periods than NPER. Check that the file is complete.", file=file_of(package))
            )
        rows = zip(given["perlen"], given["nstp"], given["tsmult"], _steady_periods(files, count))
    periods = [StressPeriod(float(span) * days, int(n), float(by), bool(steady)) for span, n, by, steady in rows]
    if files.simulation is not None:
        periods = _with_adaptive_steps(periods, package, days, findings)
    _check(periods, file_of(package), days)
    text = tr(
        "{periods}, {steady:,} of them steady, with {steps} in all.",
        periods=counted(len(periods), "stress period"),
        steady=sum(one.is_steady for one in periods),
        steps=counted(sum(one.steps for one in periods), "step"),
    )
    findings.imported(kind, text)
    return periods


def _steady_periods(files: Files, count: int) -> list[bool]:
    """With STO, a model is transient until a period says otherwise."""
    if not (storage := files.take("STO")):
        return [True] * count
    steady, transient = (
        {key for key in one.get_active_key_dict() if one.get_data(key)}
        for one in (storage[0].steady_state, storage[0].transient)
    )
    found = [False]
    for number in range(count):
        found.append(number in steady or (found[-1] and number not in transient))
    return found[1:]


def _check(periods: list[StressPeriod], file: str, days: float) -> None:
    if (steps := sum(one.steps for one in periods)) > MOST_STEPS:
        raise InputError(
            tr(
                "{file} has {steps:,} time steps; the limit is {most:,}. Lower NSTP.",
                file=file,
                steps=steps,
                most=MOST_STEPS,
            )
        )
    start = 0.0
    for number, one in enumerate(periods):
        is_sound = 0 <= one.length < math.inf and one.steps >= 1 and 0 < one.growth < math.inf
        with np.errstate(all="ignore"):
            if not (is_sound and (np.diff(start + one.step_ends(), prepend=start) > 0).all()):
                raise InputError(
                    tr(
                        "In {file}, stress period {number} has PERLEN {length:g}, NSTP {steps} and TSMULT {growth:g}, "
                        "so its steps have no length. Correct that line.",
                        file=file,
                        number=number + 1,
                        length=one.length / days,
                        steps=one.steps,
                        growth=one.growth,
                    )
                )
        start += one.length


def _with_adaptive_steps(
    periods: list[StressPeriod], tdis: FloPyObject, days: float, findings: Findings
) -> list[StressPeriod]:
    files = getattr(getattr(tdis, "ats", None), "_packages", ())
    if not files or (rows := files[0].perioddata.get_data()) is None:
        return periods
    periods = list(periods)
    for number, first, least, most, growth, _ in rows.tolist():
        if 0 <= number < len(periods) and (one := periods[number]).length > 0 and most > 0:
            # Without a first step, MODFLOW goes on with the step that it had reached.
            before = np.diff(periods[number - 1].step_ends(), prepend=0.0)[-1:] if number else []
            step = first * days or (float(before[0]) if len(before) else least * days)
            periods[number] = _adapted(one, min(max(step, least * days), most * days), most * days, max(growth, 1.0))
    text = tr(
        "Adaptive time steps depend on MODFLOW's solver. Each such period gets as many steps as it would have if "
        "they all converged quickly, {most:,} at most, growing evenly from the first.",
        most=_MOST_ADAPTIVE_STEPS,
    )
    findings.approximated("ATS", text)
    return periods


def _adapted(period: StressPeriod, first: float, longest: float, growth: float) -> StressPeriod:
    from scipy.optimize import brentq

    powers = np.arange(_MOST_ADAPTIVE_STEPS)
    with np.errstate(over="ignore"):
        ends = np.minimum(first * growth**powers, longest).cumsum()
        steps = min(int(np.searchsorted(ends, period.length * (1 - 1e-9))) + 1, _MOST_ADAPTIVE_STEPS)

        def excess(by: float) -> float:
            return min(first * float((by ** powers[:steps]).sum()) / period.length, 2.0) - 1

        even = brentq(excess, 1.0, growth) if excess(1.0) < 0 < excess(growth) else 1.0 if excess(1.0) >= 0 else growth
    return dataclasses.replace(period, steps=steps, growth=float(even))
