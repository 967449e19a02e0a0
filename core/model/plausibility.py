"""Spots values so far outside nature's range that their unit is probably wrong."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

import numpy as np

from ..arrays import FloatArray, compact, sum_by
from ..language import tr
from ..log import Log
from ..ranks import ranked_like, serious
from .flow_model import Model, aquifer_origin, is_imported
from .units import CONDUCTIVITY, LENGTH, PER_LENGTH, PUMPING, RECHARGE, Units

_TIGHTEST_AQUIFER, _MOST_K = 5e-3, 5e4  # m/d
_LEAST_RECHARGE, _MOST_RECHARGE = 1e-7, 0.03  # m/d: 0.04 mm and 11 m a year
_MOST_PUMPING = 5e5  # m³/d
_MOST_SS = 0.02  # 1/m
_HIGHEST = 9000.0  # m


def _largest(values: FloatArray) -> float:
    return float(np.nan_to_num(np.fmax.reduce(abs(compact(values)), axis=None)))


def doubts_in_library(model: Model) -> Iterator[str]:
    return map(for_library, doubts(model))


def for_library(doubt: str) -> str:
    """Only the dialogs convert what they are given, so here the cure is not to choose other `Units`."""
    found = [sentence for sentence in re.split(r"(?<=\.) (?=[A-Z])", doubt) if "`Units." not in sentence]
    return ranked_like(doubt, " ".join([*found, tr("Check that the values are in metres and days.")]))


def doubts(model: Model) -> Iterator[str]:
    if is_imported(model):  # Its units are those of its files, and its levels may be stand-ins.
        return
    units, pumping = model.units, {}
    for wells in (boundary for boundary in model.boundaries if boundary.kind == "wells"):
        peaks = np.array([*(abs(series.values).max() for series in model.series), 0.0])
        rates = sum_by(wells.feature, abs(wells.value) + wells.weight * peaks[wells.series], 1)
        pumping[wells.names[rates.argmax()]] = rates.max()
    areal = {name: _largest(getattr(model, name)) for name in ("recharge", "et_rate")}
    yield from doubts_of_values(units, _largest(model.k), areal, pumping)
    if (ss := _largest(model.ss)) > _MOST_SS:
        text = tr(
            "`ss` reaches {value}. It is per unit of length: a storativity over the thickness.",
            value=PER_LENGTH.show(ss, units),
        )
        yield serious(text)
    if (level := max(_largest(model.top), _largest(model.bottom))) > _HIGHEST:
        text = tr(
            "An elevation lies {distance} from the datum. Check `Units.length` and rasters' nodata.",
            distance=LENGTH.show(level, units),
        )
        yield serious(text)


def doubts_of_values(units: Units, k: float, areal: Mapping[str, float], pumping: Mapping[str, float]) -> Iterator[str]:
    """From the largest K, the largest of each rate per area, and wells' rates by name."""
    if k < _TIGHTEST_AQUIFER:
        text = tr(
            "The largest K is {k}, as tight as silt. If K is in m/s, set `Units.k` to m/s.",
            k=CONDUCTIVITY.show(k, units),
        )
        yield serious(text)
    elif k > _MOST_K:
        text = tr(
            "K reaches {k}, more than open gravel. If K is in m/d, set `Units.k` to m/d.", k=CONDUCTIVITY.show(k, units)
        )
        yield serious(text)
    for name, rate in areal.items():
        shown = tr(
            "{name} reaches {rate}, which is {yearly:.3g} mm a year.",
            name=f"`{name}`",
            rate=RECHARGE.show(rate, units),
            yearly=rate * 365250,
        )
        if rate > _MOST_RECHARGE:
            yield serious(shown + " " + tr("If it is in mm/year or mm/d, set `Units.recharge` to that."))
        elif 0 < rate < _LEAST_RECHARGE:
            yield serious(shown + " " + tr("Check `Units.recharge`, and set `Units.time` to seconds if it is in m/s."))
    for name, rate in pumping.items():
        if rate > _MOST_PUMPING:
            text = tr(
                "The well '{name}' pumps {rate}, more than any real well. "
                "If that is in m3/d or L/s, set `Units.rate` to it.",
                name=name,
                rate=PUMPING.show(rate, units),
            )
            yield (serious(text))


def tell_of_assumed_porosity(model: Model, log: Log) -> None:
    """For what follows the water, as long as any cell has the porosity that an import assumed."""
    origin = aquifer_origin(model)
    if origin and origin.assumed_porosity is not None and (compact(model.porosity) == origin.assumed_porosity).any():
        text = tr(
            "The model's files gave no porosity, so {value:g} was assumed. Travel times, and the size of zones and "
            "plumes, depend on it. Open the MODFLOW model again with the porosity of your aquifer.",
            value=origin.assumed_porosity,
        )
        log.warn(serious(text))
