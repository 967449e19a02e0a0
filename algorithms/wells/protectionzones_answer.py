"""The figures of protection zones in words, for the report and the print layout."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...core import Model, Shape, Units
from ...core.language import tr
from ...core.model.boundaries import origin_of
from ...core.model.shapes import POINT, Shapes
from ...core.model.units import LENGTH, PUMPING, TIMES
from ...core.words import counted
from ...core.zones.measures import MeasuredZone
from ...core.zones.zone import ProtectedWell, ZoneRule
from ..report.page import Part, figure
from ..report.site_shapes import SiteShapes
from ..report.wording import rounded
from .zone_layers import shown_area

_MOST_SENTENCES = 6
_HECTARE, _ACRE = 1e4, 4046.8564224


def days_text(days: float) -> str:
    """Laws give long times in whole years."""
    years = days / TIMES["years"]
    if years.is_integer():
        return counted(round(years), "year")
    return counted(round(days), "day") if days.is_integer() else f"{days:g} d"


def rule_text(rule: ZoneRule) -> str:
    radius = f"{rule.radius:g}"
    if not rule.days:
        return tr("a fixed radius of {radius} m", radius=radius)
    text = tr("the whole catchment")
    if rule.days < math.inf:
        text = tr("a travel time of {time}", time=days_text(rule.days))
    return tr("{rule} and a radius of at least {radius} m", rule=text, radius=radius) if rule.radius else text


def rate_text(rate: float, units: Units) -> str:
    return f"{figure(rate / PUMPING.factor(units))} {PUMPING.symbol(units)}"


def porosity_text(zones: Sequence[MeasuredZone]) -> str:
    low, high = (f"{extreme(value for one in zones for value in one.porosity):.3g}" for extreme in (min, max))
    return low if low == high else tr("{low} to {high}", low=low, high=high)


def basis_text(model: Model, zones: Sequence[MeasuredZone]) -> str:
    if not any(one.zone.days for one in zones):
        return tr("Fixed radii depend on neither the flow nor the porosity.")
    if model.schedule:
        return tr(
            "The zones rest on an effective porosity of {porosity}, and on the flow of the whole transient run. Each "
            "rate is that of the well's last step of pumping.",
            porosity=porosity_text(zones),
        )
    return tr("The zones rest on steady flow, and an effective porosity of {porosity}.", porosity=porosity_text(zones))


def _zone_sentence(one: MeasuredZone, units: Units) -> str:
    if not (area := one.zone.area):
        return tr("Its zone '{zone}' is empty.", zone=one.zone.name)
    metres = LENGTH.factor(units)
    large, unit = (_ACRE, tr("acres")) if units.length == "ft" else (_HECTARE, "ha")
    size = f"{rounded(area / large)} {unit}" if area >= large else f"{rounded(area / metres**2)} {units.length}²"
    up, down = (f"{rounded(reach / metres)} {units.length}" for reach in (one.up_gradient, one.down_gradient))
    return tr(
        "Its zone '{zone}', for {rule}, covers {area}, and reaches {up} up-gradient and {down} down-gradient.",
        zone=one.zone.name, rule=rule_text(one.zone.rule), area=size, up=up, down=down,
    )  # fmt: skip


def answer(model: Model, zones: Sequence[MeasuredZone]) -> list[str]:
    """Where the zones are many, each well's outermost one, or only the largest of all."""
    units, outermost = model.units, list({one.well: one for one in zones}.values())
    told = zones if len(zones) <= _MOST_SENTENCES else outermost
    sentences = []
    if len(told) > _MOST_SENTENCES:
        told = [max(outermost, key=lambda one: one.zone.area)]
        rate = rate_text(sum(one.rate for one in outermost), units)
        text = tr(
            "{count:,} wells pump {rate} in all, and this one has the largest zone.", count=len(outermost), rate=rate
        )
        sentences.append(text)
    for number, one in enumerate(told):
        if not number or one.well is not told[number - 1].well:
            sentences.append(tr("Well '{well}' pumps {rate}.", well=one.well.name, rate=rate_text(one.rate, units)))
        sentences.append(_zone_sentence(one, units))
    return [*sentences, basis_text(model, zones)]


def zones_part(zones: Sequence[MeasuredZone], units: Units) -> Part:
    metres, unit = LENGTH.factor(units), units.length
    rows = [
        (one.well.name, one.zone.name, rule_text(one.zone.rule), shown_area(one.zone, units),
         *(float(f"{reach / metres:.3g}") for reach in (one.up_gradient, one.down_gradient)),
         one.rate / PUMPING.factor(units), porosity_text([one]))
        for one in zones
    ]  # fmt: skip
    headings = [
        tr("Well"), tr("Zone"), tr("Rule"), tr("Area [{unit}²]", unit=unit), tr("Up-gradient [{unit}]", unit=unit),
        tr("Down-gradient [{unit}]", unit=unit), tr("Pumping [{unit}]", unit=PUMPING.symbol(units)), tr("Porosity"),
    ]  # fmt: skip
    text = tr(
        "Each zone includes those inside it. Up-gradient is from the well to the zone's farthest point, and "
        "down-gradient to its outline in the opposite direction. The porosity is that of all layers beneath the zone."
    )
    return Part(tr("Zones"), text, (), headings, rows)


def well_shapes(model: Model, wells: Sequence[ProtectedWell]) -> SiteShapes:
    """Of these wells alone, as they were drawn."""
    spread: dict[str, list[Shape]] = {}
    for boundary in model.boundaries:
        if boundary.kind == "wells" and (origin := origin_of(boundary, model.grid)):
            for row in np.flatnonzero(origin.table.shapes.dimensions != POINT).tolist():
                spread.setdefault(origin.table.names[row], []).append(origin.table.shapes[row])
    named = [(name, shape) for name in dict.fromkeys(well.name for well in wells) for shape in spread.get(name, ())]
    for well in wells:
        if well.name not in spread or len(well.points) == 1:
            named.append((well.name, Shape(POINT, tuple(Shape.point(*at).parts[0] for at in well.points.tolist()))))
    return SiteShapes("wells", Shapes.pack([shape for _, shape in named]), [name for name, _ in named])
