"""K in m/s from grain sizes in millimetres, after Hazen (1892), Beyer (1964), and Kozeny and Carman (Carman, 1937)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..language import tr
from ..log import Log
from ._water import at_temperature, check_temperature, viscosity
from .problems import SiteProblems

_FORMULAS_AT = 10.0  # °C
_BEYER = (1, 2, 3, 5, 10, 20), (0.012, 0.0105, 0.0095, 0.0085, 0.0075, 0.0065)  # uniformity, and its coefficient


class SieveCurve(NamedTuple):
    """The sieves' sizes and the per cent that passes them, both rising."""

    sizes: FloatArray
    passing: FloatArray

    def size_passing(self, percent: float) -> float:
        """Between the sieves on a log scale; NaN beyond them."""
        at = int(np.searchsorted(self.passing, percent))
        if at == len(self.sizes) or (at == 0 and self.passing[0] > percent):
            return np.nan
        pair = slice(max(at - 1, 0), at + 1)
        return float(np.exp(np.interp(percent, self.passing[pair], np.log(self.sizes[pair]))))


class Gradings(NamedTuple):
    """By sample. There are no `curves` where d10 and d60 were given."""

    d10: FloatArray
    d60: FloatArray
    curves: tuple[SieveCurve, ...] = ()


class Estimate(NamedTuple):
    """One formula's K for each sample, or NaN, and whether the sample is one that the formula was made for."""

    k: FloatArray
    in_range: BoolArray


@dataclass(frozen=True, eq=False)
class GrainResults:
    uniformity: FloatArray
    beyer: Estimate
    hazen: Estimate
    kozeny: Estimate


def sieved(
    sample: IntArray, size: FloatArray, passing: FloatArray, label: str, problems: SiteProblems, log: Log
) -> Gradings:
    """From a row for each sieve of each sample, in any order. `label` names those rows in messages."""
    if np.fmax.reduce(passing) <= 1:
        log.note(tr("{layer}: nothing in 'passing' is above 1, so it is read as a fraction.", layer=label))
        passing = 100 * passing
    # The pan under the last sieve has no size.
    rows = np.flatnonzero((size > 0) & ~np.isnan(passing))
    rows = rows[np.lexsort((passing[rows], size[rows], sample[rows]))]
    impossible = (passing < 0) | (passing > 100.5) | (size < 0)
    problems.fail(sample[impossible], tr("a size is negative, or its passing not 0 to 100 %"))
    falls = (np.diff(sample[rows]) == 0) & ((np.diff(passing[rows]) < 0) | (np.diff(size[rows]) == 0))
    problems.fail(
        sample[rows[1:][falls]],
        tr("its passing does not rise with the size; it may be what is retained, or two samples"),
    )
    parts = np.split(rows, np.searchsorted(sample[rows], np.arange(1, len(problems.names))))
    curves = tuple(SieveCurve(size[part], passing[part]) for part in parts)
    d10, d60 = (np.array([curve.size_passing(percent) for curve in curves]) for percent in (10, 60))
    problems.fail(np.isnan(d10), tr("it has no d10, as its curve does not cross 10 % between its sieves"))
    return Gradings(d10, d60, curves)


def analyse_grains(
    gradings: Gradings, porosity: FloatArray, temperature: float, problems: SiteProblems, log: Log
) -> GrainResults:
    """A porosity of NaN is estimated from the uniformity (Vuković and Soro, 1992)."""
    check_temperature("temperature", temperature)
    d10, d60 = gradings.d10, gradings.d60
    problems.fail(np.isnan(d10), tr("it has no d10"))
    problems.fail((d10 <= 0) | (d60 <= 0), tr("its d10 or d60 is zero or less"))
    problems.fail(d10 > d60, tr("its d10 is above its d60"))
    problems.fail((porosity <= 0) | (porosity >= 1), tr("its porosity is not between 0 and 1"))
    problems.doubt(np.isnan(d60), tr("it has no d60, so only Hazen's K is given, and its range is unknown"))
    d10, porosity = (np.where(problems.failed, np.nan, values) for values in (d10, porosity))
    log.note(tr("K is for water at {temperature:g} °C.", temperature=temperature))
    if np.isnan(porosity).any():
        log.note(tr("Where no porosity is given, Kozeny-Carman takes 0.255 (1 + 0.83 ^ uniformity)."))

    def estimate(method: str, k: FloatArray, in_range: BoolArray, limits: str) -> Estimate:
        text = tr("it is outside {method}'s range, which is {limits}", method=method, limits=limits)
        problems.doubt(~np.isnan(k + d60) & ~in_range, text)
        return Estimate(at_temperature(k, _FORMULAS_AT, temperature), in_range)

    uniformity = d60 / d10
    beyer = estimate(
        "Beyer",
        np.interp(uniformity, *_BEYER) * d10**2,
        (d10 >= 0.06) & (d10 <= 0.6) & (uniformity < 20),
        tr("d10 from 0.06 to 0.6 mm, and a uniformity under 20"),
    )
    hazen = estimate("Hazen", 0.0116 * d10**2, uniformity < 5, tr("a uniformity under 5"))
    pores = np.where(np.isnan(porosity), 0.255 * (1 + 0.83**uniformity), porosity)
    kozeny = estimate(
        "Kozeny",
        9.81 * 1000 / viscosity(_FORMULAS_AT) * pores**3 / (180 * (1 - pores) ** 2) * (d10 / 1000) ** 2,
        (d10 >= 0.002) & (d10 <= 3),
        tr("d10 from 0.002 to 3 mm"),
    )
    return GrainResults(uniformity, beyer, hazen, kozeny)
