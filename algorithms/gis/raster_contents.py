"""What a raster says of its own values: whether they are quantities at all, what its bands are, and their unit."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

import numpy as np
from osgeo import gdal, osr

from ...core import InputError, Units
from ...core.language import tr
from ...core.log import Log
from ...core.model.units import LENGTH, Quantity
from ...core.ranks import serious
from ...core.words import quoted
from ..tables.column_units import depth_for_level
from ..tables.headings import Reference, Unit, parse_unit
from .band import Band

_COLOURS = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand, gdal.GCI_CyanBand, gdal.GCI_MagentaBand)
_TIME_NAMES = re.compile(r"(?:.*_)?(?:t|times?|dates?|days?|months?|years?|steps?|timestep|zeit)\d*", re.IGNORECASE)
_DATE = re.compile(r"(?<!\d)(?:19|20)\d\d[-_./](?:0[1-9]|1[0-2])(?:[-_./][0-3]\d)?(?!\d)")
_NO_UNIT = ("", "1", "-", "none", "unknown", "unspecified", "unitless", "dimensionless", "fraction", "n/a")
_SPELLINGS = (
    (r"(u\.?s\.?[ _-]?)?(survey|international)[ _]f(oo|ee)t|f(oo|ee)?t[ _-]?\(?(us|intl)\)?|us[ _-]?f(oo|ee)?t", "ft"),
    (r"^kg[ .*]m(\^|\*\*)?-2|^kg/m\^?2", "mm"),  # of water
    (r"millimet(er|re)s?", "mm"),
    (r"centimet(er|re)s?", "cm"),
    (r"percent", "%"),
    (r"\b(mon?|monat|mes|mês)\b", "month"),
    (r" (h2o|of water( equivalent)?)\b", ""),
    (r"\s+above\s.*|\*\*", ""),
    (r"_", " "),
)  # english
_ELEVATIONS = (
    "TOP_RASTER", "BOTTOM_RASTER", "INITIAL_HEAD_RASTER", "ET_SURFACE_RASTER", "ELEVATION",
    "HEAD_RASTER", "LEVEL_RASTER",
)  # fmt: skip
# Concentrations are in any one unit, and so are the constants that depend on it.
_IN_ANY_UNIT = ("INITIAL_CONC_RASTER", "RECHARGE_CONC_RASTER", "SORPTION_CAPACITY_RASTER", "LANGMUIR_K_RASTER")
# Units that are not made of length and time. The first of each is the one that the parameter is in.
_OTHER_UNITS = {
    "ANISOTROPY_ANGLE_RASTER": {"degrees": 1.0, **dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi)},
    "BULK_DENSITY_RASTER": {"kg/L": 1.0, "g/cm3": 1.0, "kg/dm3": 1.0, "t/m3": 1.0, "kg/m3": 1e-3, "cg/cm3": 0.01},
    "KD_RASTER": {"L/kg": 1.0, "mL/g": 1.0, "cm3/g": 1.0, "m3/kg": 1e3},
    "THERMAL_CONDUCTIVITY_RASTER": {"W/m/K": 1.0},
    "HEAT_CAPACITY_RASTER": {"MJ/m3/K": 1.0, "kJ/m3/K": 1e-3, "J/m3/K": 1e-6},
}


def check_values(log: Log, label: str, dataset: gdal.Dataset) -> None:
    """Refuses a raster whose bands are not values of one quantity."""
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    if not bands:
        raise _several_rasters(label, [source for source, _ in dataset.GetSubDatasets()])
    whole = [band for band in bands if "Float" not in gdal.GetDataTypeName(band.DataType)]
    if any(band.GetColorTable() or band.GetCategoryNames() or band.GetMetadataItem("flag_meanings") for band in whole):
        raise InputError(
            tr(
                "{raster} is paletted: its pixels are the numbers of colours or classes. Give each class its value "
                "with 'Reclassify by table'. If the pixels are the values, save it as Float32.",
                raster=label,
            )
        )
    if sum(band.GetColorInterpretation() in _COLOURS for band in bands) > 1:
        if whole:
            raise InputError(
                tr(
                    "{raster} is a picture: its bands are colours (RGB), not layers. Use the raster of values that "
                    "it was drawn from. If the bands do hold values, save it as Float32.",
                    raster=label,
                )
            )
        log.warn(tr("{raster} marks its bands as colours (RGB), but they are read as layers.", raster=label))


def check_contents(log: Log, label: str, dataset: gdal.Dataset) -> None:
    """Refuses a raster whose bands are not one quantity in one or more layers."""
    check_values(log, label, dataset)
    if (steps := _time_steps(dataset)) > 1:
        raise InputError(
            tr(
                "{raster} holds {count:,} time steps, which are not layers. Take out the one that you mean with "
                "'Rearrange bands', or their mean with the raster calculator. Rates over time go in "
                "RECHARGE_STACK or ET_STACK.",
                raster=label,
                count=steps,
            )
        )


def _several_rasters(label: str, sources: list[str]) -> InputError:
    if not sources:
        return InputError(tr("{raster} has no bands.", raster=label))
    return InputError(
        tr(
            "{raster} holds several rasters: {names}. Load the one that you mean and choose that layer, or give it "
            "as {first}.",
            raster=label,
            names=quoted(source.rpartition(":")[2].strip('"/') for source in sources),
            first=sources[0],
        )
    )


def dimensions(band: gdal.Band) -> dict[str, str]:
    """Where a NetCDF's band lies along each dimension other than x and y. A GeoTIFF made from one keeps this."""
    prefix = "NETCDF_DIM_"
    return {key.removeprefix(prefix): value for key, value in band.GetMetadata().items() if key.startswith(prefix)}


def is_time(about: Mapping[str, str], dimension: str) -> bool:
    """`about` is the raster's metadata."""
    axis, unit, name = (about.get(f"{dimension}#{key}", "") for key in ("axis", "units", "standard_name"))
    return axis == "T" or " since " in unit or name == "time" or bool(_TIME_NAMES.fullmatch(dimension))


def _time_steps(dataset: gdal.Dataset) -> int:
    about, bands = dataset.GetMetadata(), map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))

    def time_of(band: gdal.Band) -> tuple[str, ...]:
        stated = [value for dimension, value in dimensions(band).items() if is_time(about, dimension)]
        stated += filter(None, [band.GetMetadataItem("GRIB_VALID_TIME")])
        return tuple(stated or _DATE.findall(band.GetDescription()))

    return len(set(filter(None, map(time_of, bands))))


def runs_upwards(dataset: gdal.Dataset) -> bool:
    """Whether a NetCDF's vertical coordinate says that its first band is the lowest."""
    first, last = (dimensions(dataset.GetRasterBand(number)) for number in (1, dataset.RasterCount))
    for dimension in first.keys() & last.keys():
        sign = {"up": 1, "down": -1}.get((dataset.GetMetadataItem(f"{dimension}#positive") or "").lower())
        try:
            if sign and sign * (float(last[dimension]) - float(first[dimension])) > 0:
                return True
        except ValueError:
            continue
    return False


def is_in_degrees(dataset: gdal.Dataset) -> bool:
    """Whether a NetCDF's axes are longitude and latitude, which by the CF conventions need no CRS."""
    about = dataset.GetMetadata()
    units = {re.sub(r"s?_", "", text.lower()) for key, text in about.items() if key.endswith("#units")}
    # A projected file may have them too, as variables beside its own axes.
    has_others = any(
        re.fullmatch(r"(x|y|rlon|rlat|easting|northing)#units", key.lower()) and not about[key].startswith("degrees_")
        for key in about
    )
    return bool(units & {"degreeeast", "degreee"} and units & {"degreenorth", "degreen"}) and not has_others


def missing_values(band: gdal.Band) -> list[float]:
    """A NetCDF's `missing_value`, which GDAL passes over where there is a `_FillValue` too."""
    try:
        values = [float(text) for text in (band.GetMetadataItem("missing_value") or "").strip("{}").split(",")]
    except ValueError:
        return []
    stored = np.float32 if band.DataType == gdal.GDT_Float32 else np.float64
    return [float(stored(value)) for value in values if abs(value) <= 1e30 and value != band.GetNoDataValue()]


def stated_depth(band: Band) -> float | None:
    """The metres in the band's unit, if that is a bare length."""
    unit = _parse(stated_unit(band))
    return unit.factor if unit is not None and (unit.length, unit.time) == (1, 0) else None


def stated_unit(band: Band) -> str:
    source = band.dataset.GetRasterBand(band.number)
    about = {key.lower(): value for item in (band.dataset, source) for key, value in item.GetMetadata().items()}
    texts = (source.GetUnitType(), *map(about.get, ("units", "unit", "grib_unit")))
    return next((text.strip("[] ") for text in texts if text and text.strip("[] ").lower() not in _NO_UNIT), "")


def unit_factor(log: Log, band: Band, quantity: Quantity, units: Units) -> float:
    """Turns the band into metres and days. A unit that the raster states wins over the chosen one."""
    text, reference = stated_unit(band), band.dataset.GetSpatialRef()
    unit, sign = _parse(text), 1
    if unit is not None and unit.reference is Reference.BELOW and band.parameter in _ELEVATIONS:
        raise depth_for_level(band.label, text)
    if reference is not None and reference.IsVertical():
        # GDAL gives the heights' unit to every band of such a GeoTIFF, whatever it holds.
        name = reference.GetAttrValue("VERT_CS|UNIT") or ""
        if text in ("", name):
            text, unit = (name if quantity == LENGTH else ""), Unit(reference.GetTargetLinearUnits("VERT_CS"), 1, 0)
        if band.parameter in _ELEVATIONS and reference.GetAxisOrientation("VERT_CS", 0) == osr.OAO_Down:
            log.warn(tr("{raster} holds depths below its datum, which are turned into elevations.", raster=band.label))
            sign = -1
    return sign * (_stated_factor(log, band, text, unit, quantity, units) if text else quantity.factor(units))


def _parse(text: str) -> Unit | None:
    text = text.lower()
    for pattern, plain in _SPELLINGS:
        text = re.sub(pattern, plain, text)
    return parse_unit(text) if text else None


def _symbols(text: str) -> str:
    """Alike for W/m/K, W/(m K) and W m-1 K-1."""
    return re.sub(r"-1|[\W_]", "", text.lower().replace("³", "3"))


def _stated_factor(log: Log, band: Band, text: str, unit: Unit | None, quantity: Quantity, units: Units) -> float:
    chosen, others = quantity.factor(units), _OTHER_UNITS.get(band.parameter, {})
    raster, usual = band.raster_label, next(iter(others), "") or quantity.symbol(units) or tr("plain numbers")
    if band.parameter in _IN_ANY_UNIT:
        log.note(tr("{raster} is in {unit}. Give all concentrations in the same unit.", raster=raster, unit=text))
        return chosen
    factor = next((factor for name, factor in others.items() if _symbols(name) == _symbols(text)), None)
    if factor is None and unit is not None and (unit.length, unit.time) == (quantity.length, quantity.time):
        factor = unit.factor
    if factor is None:
        # A bare length is often left from the terrain model that a raster was made from, or is a sum over some time.
        if unit is not None and (unit.length, unit.time) != (1, 0):
            raise InputError(
                tr(
                    "{raster} says that it is in '{unit}', which does not fit. It must be in a unit like {usual}. "
                    "Choose another raster, or correct its unit.",
                    raster=raster,
                    unit=text,
                    usual=usual,
                )
            )
        said = tr(
            "{raster} says that it is in '{unit}', which cannot be converted. It is read as {usual}.",
            raster=raster,
            unit=text,
            usual=usual,
        )
        log.warn(serious(said))
        return chosen
    # The survey foot passes for the foot, as the model's other levels will be in it too.
    if math.isclose(factor, chosen, rel_tol=1e-5):
        return chosen
    said = tr("{raster} is read in {unit}, as it says, not as {usual}.", raster=raster, unit=text, usual=usual)
    if quantity == LENGTH:
        log.warn(said + " " + tr("Other lengths and the results are still in LENGTH_UNIT: check that it is right."))
    else:
        log.note(said)
    return factor
