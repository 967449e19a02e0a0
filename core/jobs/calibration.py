"""Calibration."""

from __future__ import annotations

from ..calibration.problem import Problem
from ..calibration.results import FitReport
from . import Channel


def calibrate(channel: Channel[None], problem: Problem, path: str) -> FitReport:
    """The second half of the library's `calibrate`. QGIS defines the problem, so that it can warn before a long fit."""
    from ..calibration._estimates import report_on
    from ..calibration._fit import fit

    return report_on(problem, fit(problem, path, channel.progress))
