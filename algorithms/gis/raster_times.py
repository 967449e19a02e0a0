"""The times that a raster's bands say they are for."""

from __future__ import annotations

import calendar
import contextlib
import re
from datetime import datetime, timedelta
from typing import NamedTuple, Union

import numpy as np
from osgeo import gdal

from ...core import InputError
from ...core.language import tr
from ..gdal_calls import gdal_errors
from .raster_contents import dimensions, is_time

Time = Union[datetime, float]
"""A date, or days from the run's start."""

# By how the unit's name begins.
_DAYS_IN = {"mil": 1e-3 / 86400, "mic": 1e-6 / 86400, "s": 1 / 86400, "min": 1 / 1440, "h": 1 / 24, "d": 1.0, "w": 7.0}
_MONTHS_IN = {"mo": 1, "y": 12}
_SINCE = re.compile(
    r"\s*(\w+)\s+since\s+(\d{1,4})(?:-(\d\d?))?(?:-(\d\d?))?(?:[ T]+(\d\d?)(?::(\d\d?))?(?::([\d.]+))?)?"
)
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_./]?)(0[1-9]|1[0-2])(?:\2(0[1-9]|[12]\d|3[01]))?(?!\d)")
_DAYS_BEFORE_MONTH = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)


class StatedTimes(NamedTuple):
    """When each band starts to hold and, if that is stated, when the last ends."""

    starts: list[Time]
    end: Time | None = None


def axis_times(label: str, dataset: gdal.Dataset) -> StatedTimes | None:
    """From a NetCDF's time axis, or that which a GeoTIFF has kept of one. The axis's bounds win over its values."""
    about = dataset.GetMetadata()
    axis = next((name for name in dimensions(dataset.GetRasterBand(1)) if is_time(about, name)), None)
    if axis is None:
        return None
    unit, kind = about.get(f"{axis}#units", ""), about.get(f"{axis}#calendar", "standard").lower()
    bands = map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))
    try:
        values = [float(dimensions(band)[axis]) for band in bands]
        if (bounds := _bounds(dataset, about.get(f"{axis}#bounds", ""), values)) is not None:
            values = bounds
        times = [_time(value, unit, kind) for value in values]
    except (KeyError, ValueError, OverflowError):
        raise InputError(
            tr(
                "{raster} has its times in '{unit}' of the calendar '{calendar}', which cannot be read. Give "
                "STACK_TIMES.",
                raster=label, unit=unit, calendar=kind,
            )
        ) from None  # fmt: skip
    return StatedTimes(times) if bounds is None else StatedTimes(times[:-1], times[-1])


def _bounds(dataset: gdal.Dataset, name: str, values: list[float]) -> list[float] | None:
    """The start of each band's period, and then the end of the last."""
    if not name or dataset.GetDriver().ShortName != "netCDF":
        return None
    with contextlib.suppress(InputError), gdal_errors("") as checked:
        whole = checked(gdal.OpenEx(checked(dataset.GetFileList())[0], gdal.OF_MULTIDIM_RASTER))
        bounds = np.asarray(checked(checked(whole.GetRootGroup().OpenMDArray(name)).ReadAsArray()), float)
        if bounds.shape == (len(values), 2):
            return [*bounds.min(axis=1).tolist(), float(bounds.max())]
    return None


def _time(value: float, unit: str, kind: str) -> Time:
    """As the CF conventions define it. Raises ValueError for what they do not, or for a calendar that is not known."""
    since = _SINCE.match(unit)
    name = (since[1] if since else unit).strip().lower()
    days = next((size for start, size in _DAYS_IN.items() if name.startswith(start)), None)
    if since is None and days is not None and name.isalpha():
        return value * days
    if since is None:
        raise ValueError(unit)
    year, month, day = (int(part or 1) for part in since.groups()[1:4])
    clock = sum(float(part or 0) / count for part, count in zip(since.groups()[4:], (24, 1440, 86400)))
    if days is None:
        months = next((size for start, size in _MONTHS_IN.items() if name.startswith(start)), None)
        if months is None:
            raise ValueError(unit)
        return _in_months(12 * year + month - 1 + value * months) + timedelta(days=day - 1 + clock)
    passed = round((value * days + clock) * 86400) / 86400
    if kind == "360_day":
        return _in_months(12 * year + month - 1 + (day - 1 + passed) / 30)
    if kind in ("noleap", "365_day"):
        years, rest = divmod(_DAYS_BEFORE_MONTH[month - 1] + day - 1 + passed, 365)
        year += int(years)
        return datetime(year, 1, 1) + timedelta(days=rest + (calendar.isleap(year) and rest >= 59))
    if kind not in ("standard", "gregorian", "proleptic_gregorian"):
        raise ValueError(kind)
    if kind != "proleptic_gregorian" and (year, month, day) < (1582, 10, 15):  # The start is a Julian date.
        centuries = (year - (month < 3)) // 100
        passed += centuries - centuries // 4 - 2
    return datetime(year, month, day) + timedelta(seconds=round(passed * 86400))


def _in_months(months: float) -> datetime:
    """From the start of the year 0."""
    whole, share = divmod(round(months, 9), 1)
    year, month = divmod(int(whole), 12)
    seconds = share * calendar.monthrange(year, month + 1)[1] * 86400
    return datetime(year, month + 1, 1) + timedelta(seconds=round(seconds))


def named_times(dataset: gdal.Dataset, file_name: str) -> StatedTimes | None:
    """From the bands' descriptions or, for a single band, the raster's name, as in recharge_2024-03.tif."""
    texts = [dataset.GetRasterBand(number + 1).GetDescription() for number in range(dataset.RasterCount)]
    for names in (texts, [file_name] * (len(texts) == 1)):
        found = [_DATE.findall(name) for name in names]
        if found and all(len(dates) == 1 for dates in found):
            with contextlib.suppress(ValueError):
                return StatedTimes(
                    [datetime(int(year), int(month), int(day or 1)) for ((year, _, month, day),) in found]
                )
    return None
