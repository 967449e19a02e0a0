"""The steps of a 'Well protection zones' run."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Model, read_model
from ...core.arrays import compact
from ...core.jobs.zones import zones as zones_job
from ...core.language import tr
from ...core.model.units import LENGTH
from ...core.words import listing, quoted
from ...core.zones import polygons
from ...core.zones.masks import unpacked
from ...core.zones.zone import Zone, ZoneRule, travel_days
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..outputs.run_outputs import make_fields
from ..worker.client import Worker
from .rules import read_rules, read_well_names
from .zone_layers import write_zones

_CATCHMENT = ZoneRule("catchment", math.inf, 0.0)
_DOUBTS = {
    "at_edge": tr(
        "These zones meet the model's edge, and may reach farther. Enlarge the model, unless a divide or river "
        "lies there"
    ),
    "extended": tr(
        "These zones are longer than the well pumps in the run, so the last step's flow is held beyond its end"
    ),
    "stopped": tr(
        "These zones are longer than the well pumps before it stops, so they hold only the water that it takes "
        "in the run. If it will pump again, lengthen the run"
    ),
    "unfinished": tr(
        "These zones have flow so intricate that strips of them may be missing. Check them against PATHLINES"
    ),
}


def run_zones(run: Run, worker: Worker) -> None:
    outputs = run.outputs
    rules = read_rules(run)
    solved = read_model(run.file("MODEL"))
    outputs.protect_inputs()
    model = solved.model
    crs = crs_of(model.grid)
    every_rule = rules + [_CATCHMENT] * (outputs.wanted("CATCHMENTS") and rules[-1].days < math.inf)
    days = travel_days(every_rule)
    worker.warn_if_uncompiled()
    run.progress(5, tr("Tracking water back from the wells"))
    found = worker.call(
        zones_job, (5, 80), path=str(solved.path), days=days, surface=outputs.wanted("SURFACE_ZONES"),
        names=tuple(read_well_names(run)),
        paths=outputs.wanted("PATHLINES"), shares=outputs.wanted("REPORT"),
    )  # fmt: skip
    worker.close()
    run.progress(80, tr("Drawing the zones"))
    wells: dict[int, list[dict[str, Any]]] = {}
    for point in found["points"]:
        wells.setdefault(point["feature"], []).append({**point, "zones": dict(zip(days, point["zones"]))})
    _tell(run, model, every_rule, list(wells.values()), found["idle"])
    for warning in solved.flow.warnings:
        run.warn(tr("From the flow run: {warning}", warning=warning))

    zones = [zone for points in wells.values() for zone in _nested(run, model, every_rule, points, "mask")]
    write_zones(run, "ZONES", [zone for zone in zones if zone.rule in rules], crs, model.units)
    write_zones(run, "CATCHMENTS", [zone for zone in zones if zone.rule.days == math.inf], crs, model.units)
    if outputs.wanted("SURFACE_ZONES"):
        timed = [ZoneRule(rule.name, rule.days) for rule in every_rule if rule.days]
        entries = [zone for points in wells.values() for zone in _nested(run, model, timed, points, "surface")]
        if empty := [f"'{zone.well}' ({zone.rule.name})" for zone in entries if not zone.area]:
            run.note(
                tr(
                    "No water from the water table arrives in time at {zones}, so it has no SURFACE_ZONES row.",
                    zones=listing(empty),
                )
            )
        write_zones(run, "SURFACE_ZONES", entries, crs, model.units)
    if outputs.wanted("PATHLINES"):
        unit = np.array([1, 1, LENGTH.factor(model.units), 1])
        rows = (
            (geometries.line(path / unit), (point["name"], path[-1, 3]))
            for point in found["points"]
            for path in geometries.split_paths(**point["paths"])
        )
        fields = make_fields({"well": str, "days": float})
        outputs.features("PATHLINES", fields, rows, QgsWkbTypes.Type.LineStringZM, crs, styles.lines)
    if outputs.wanted("REPORT"):
        run.progress(92, tr("Drawing the report"))
        from .protectionzones_report import write_zones_report

        write_zones_report(run, solved, zones, list(wells.values()))


def _nested(run: Run, model: Model, rules: list[ZoneRule], points: list[dict[str, Any]], mask: str) -> list[Zone]:
    """One well's zones, each with those inside it."""
    run.check_cancel()
    unit = model.grid.map_unit
    groups = [
        [polygons.circle(point["point"], rule.radius / unit) for point in points if rule.radius]
        + [
            polygons.traced(painted["grid"], unpacked(painted["grid"], painted[mask]))
            for painted in (point["zones"][rule.days] for point in points if rule.days)
        ]
        for rule in rules
    ]
    shapes = polygons.nested(groups)
    return [Zone(points[0]["name"], rule, polygons.area(one) * unit**2, one) for rule, one in zip(rules, shapes)]


def _tell(run: Run, model: Model, rules: list[ZoneRule], wells: list[list[dict[str, Any]]], idle: list[str]) -> None:
    if idle:
        run.warn(tr("These wells take no water out of the model, and get no zone: {names}.", names=quoted(idle)))
    drawn = next(boundary.points for boundary in model.boundaries if boundary.kind == "wells")
    if spread := [points[0]["name"] for points in wells if np.isnan(drawn[points[0]["feature"]]).any()]:
        run.note(
            tr(
                "{names} is not one point, and is taken as a well at the centre of each of its cells.",
                names=quoted(spread),
            )
        )
    porosity = compact(model.porosity)
    low, high = f"{np.nanmin(porosity):g}", f"{np.nanmax(porosity):g}"
    shown = low if low == high else tr("{low} to {high}", low=low, high=high)
    run.note(tr("The effective porosity is {porosity}. Halving it roughly doubles a zone's area.", porosity=shown))
    if model.schedule:
        run.note(
            tr(
                "The model is transient. A zone is the envelope over times of arrival spread through the run, and a "
                "catchment that of the flows at those times, each held steady."
            )
        )
    for flag, text in _DOUBTS.items():
        named = [
            f"'{point['name']}' ({rule.name})"
            for points in wells
            for point in points
            for rule in rules
            if rule.days and point["zones"][rule.days][flag]
        ]
        if named:
            run.warn(f"{text}: {listing(named, 60)}.")
