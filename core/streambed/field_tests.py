"""The conductivity at one site, from a standpipe test or from grain sizes, in metres and days."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import ArrayLike
from ..errors import InputError
from ..language import tr
from ..log import Messages
from ..ranks import serious
from ._given import one_number, pairs
from .grains import Gradings, analyse_grains, sieved
from .problems import SiteProblems
from .standpipe import Readings, Standpipes, analyse_standpipes, check_standpipes

_DAY = 86400.0  # s
_MILLIMETRE = 0.001  # m
_LONGEST_TEST = 10.0  # days


@dataclass(frozen=True)
class StandpipeKv:
    kv: float
    relative_error: float
    r2: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class GrainSizeK:
    beyer: float
    hazen: float
    kozeny: float
    d10: float
    d60: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def standpipe_kv(
    times: ArrayLike, heads: ArrayLike, *, depth: float, pipe_diameter: float, tube_diameter: float,
    temperature: float | None = None, reference_temperature: float = 10.0, capillary_rise: float = 0.0,
    anisotropy: float | None = None, pipe_error: float = 0.001, tube_error: float = 0.00005, depth_error: float = 0.01,
) -> StandpipeKv:  # fmt: skip
    """The vertical conductivity of a stream's bed from a falling-head test in a standpipe (Hvorslev, 1951).

    `times` are in days, and `heads` in metres above the stream. The pipe stands `depth` metres in the bed, and the
    level falls in a tube on top of it. `capillary_rise` is taken off every head. With `anisotropy`, which is Kv/Kh,
    the resistance below the pipe counts too. With the water's `temperature` in °C, Kv is corrected to
    `reference_temperature`. The three errors are the tolerances of the sizes, in metres.

    The result has `kv` in m/d, its `relative_error`, the fit's `r2`, `notes` and `warnings`. Raises `InputError`.

    >>> seconds, heads = [0, 60, 120, 180], [1.0, 0.8, 0.64, 0.512]
    >>> test = standpipe_kv([t / 86400 for t in seconds], heads, depth=0.5, pipe_diameter=0.1, tube_diameter=0.01)
    >>> round(test.kv, 2), round(test.relative_error, 2)
    (1.61, 0.03)
    """
    days, levels = pairs(("times", "heads"), times, heads)
    given = (
        depth,
        pipe_diameter,
        tube_diameter,
        pipe_error,
        tube_error,
        depth_error,
        capillary_rise,
        anisotropy,
        temperature,
    )
    pipe = Standpipes(*(np.array([one_number(name, value)]) for name, value in zip(Standpipes._fields, given)))
    reference = one_number("reference_temperature", reference_temperature)
    problems, log = SiteProblems([tr("Standpipe test")]), Messages()
    check_standpipes(pipe, problems)
    found = analyse_standpipes(pipe, Readings(np.zeros(len(days), int), days * _DAY, levels), reference, problems, log)
    _conclude(problems, log)
    if (span := np.ptp(found.fitted.time) / _DAY) > _LONGEST_TEST:
        log.warn(serious(f"The test lasts {span:g} days. Check that `times` are in days."))  # english
    kv, error, r2 = float(found.kv[0]) * _DAY, float(found.relative_error[0]), float(found.r2[0])
    return StandpipeKv(kv, error, r2, tuple(log.notes), tuple(log.warnings))


def grain_size_k(
    d10: float | None = None, d60: float | None = None, *, sizes: ArrayLike | None = None,
    passing: ArrayLike | None = None, porosity: float | None = None, temperature: float = 10.0,
) -> GrainSizeK:  # fmt: skip
    """The conductivity of a sample after Beyer (1964), Hazen (1892), and Kozeny and Carman (Carman, 1937).

    Give `d10` and `d60` in metres, or a sieve curve: the `sizes` in metres, and the per cent `passing` each. Without a
    `porosity`, Kozeny-Carman takes one from the uniformity d60/d10. `temperature` is that of the water, in °C.

    The result has `beyer`, `hazen` and `kozeny` in m/d, and `d10` and `d60`. What needs a d60 that is not known is
    NaN. Its `warnings` name each formula whose range the sample is outside, and its `notes` what was assumed.
    Raises `InputError`.

    >>> sand = grain_size_k(d10=0.1e-3, d60=0.4e-3)
    >>> round(sand.beyer, 1), round(sand.hazen, 1), sand.warnings
    (7.8, 10.0, ())
    """
    problems, log = SiteProblems([tr("Sample")]), Messages()
    if d10 is not None and sizes is None and passing is None:
        gradings = Gradings(
            np.array([one_number("d10", d10) / _MILLIMETRE]), np.array([one_number("d60", d60) / _MILLIMETRE])
        )
    elif d10 is None and d60 is None and sizes is not None and passing is not None:
        metres, percent = pairs(("sizes", "passing"), sizes, passing)
        gradings = sieved(np.zeros(len(metres), int), metres / _MILLIMETRE, percent, tr("Sample"), problems, log)
    else:
        raise InputError("Give either `d10` and `d60`, or `sizes` and `passing`.")  # english
    pores, celsius = np.array([one_number("porosity", porosity)]), one_number("temperature", temperature)
    found = analyse_grains(gradings, pores, celsius, problems, log)
    _conclude(problems, log)
    beyer, hazen, kozeny = (float(one.k[0]) * _DAY for one in (found.beyer, found.hazen, found.kozeny))
    fine, coarse = float(gradings.d10[0]) * _MILLIMETRE, float(gradings.d60[0]) * _MILLIMETRE
    return GrainSizeK(beyer, hazen, kozeny, fine, coarse, tuple(log.notes), tuple(log.warnings))


def _conclude(problems: SiteProblems, log: Messages) -> None:
    """With one site, there are no others to go on for."""
    remarks = [f"{problems.names[0]}: {text}." for text in problems.remarks(0)]
    if problems.failed[0]:
        raise InputError(remarks[-1])
    for text in remarks:
        log.warn(text)
