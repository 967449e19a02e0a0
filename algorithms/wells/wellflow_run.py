"""The steps of a 'Well in a layered aquifer' run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import InputError
from ...core.jobs.radial import wellflow
from ...core.language import tr
from ...core.model.units import LENGTH
from ...core.zones import polygons
from ...core.zones.zone import Zone, ZoneRule, travel_days
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..outputs.run_outputs import make_fields
from ..worker.client import Worker
from .boreholes import Well, read_points, read_wells
from .rules import read_rules
from .zone_layers import write_zones

Solved = list[tuple[Well, dict[str, Any]]]


def run_wellflow(run: Run, worker: Worker) -> None:
    outputs, units = run.outputs, run.units()
    rules = read_rules(run)
    wells, plane = read_wells(run, units)
    table, points = read_points(run, units)
    if table is None and outputs.wanted("POINT_TIMES"):
        raise InputError(tr("POINT_TIMES needs points. Give POINTS, or leave POINT_TIMES out."))
    outputs.protect_inputs()
    days, unit = travel_days(rules), LENGTH.factor(units)
    worker.warn_if_uncompiled()
    solved: Solved = []
    keep_heads = outputs.wanted("HEADS") or outputs.wanted("REPORT") or outputs.wanted("PLOT")
    results = worker.items(
        wellflow, (5, 85), wells=tuple(well.borehole for well in wells), days=tuple(days), points=points
    )
    for found, well in zip(results, wells):
        found.update(isochrones=dict(zip(days, found["isochrones"])), heads=found["heads"] if keep_heads else None)
        solved.append((well, found))
        _tell(run, well, found, rules)
    worker.close()

    point_names = table.names if table else []
    _write_tables(run, solved, point_names, unit)
    zones = []
    for well, found in solved:
        for rule, radius in zip(rules, _zone_radii(rules, found)):
            circle = polygons.circle(well.place, radius / plane.map_unit)
            zones.append(Zone(well.borehole["name"], rule, math.pi * radius**2, circle))
    if outputs.wanted("ZONES") and not run.given("WELLS"):
        run.note(tr("With no WELLS, the zones are drawn round 0, 0 with no CRS."))
    write_zones(run, "ZONES", zones, crs_of(plane), units)
    if outputs.wanted("REPORT") or outputs.wanted("PLOT"):
        from .wellflow_report import write_well_figures

        timed = [(well.borehole["name"], *row) for well, found in solved for row in _point_rows(point_names, found)]
        write_well_figures(run, solved, rules, zones, timed)
    outputs.results["WELL_HEAD"] = solved[0][1]["well_head"] / unit


def _write_tables(run: Run, solved: Solved, point_names: list[str], unit: float) -> None:
    """All that is not on the map."""
    outputs = run.outputs
    tables: dict[str, tuple[dict[str, type], Any]] = {
        "RADII": ({"days": float, "layer": str, "radius": float}, _radii),
        "HEADS": ({"layer": str, "radius": float, "elevation": float, "head": float}, _heads),
        "WATER_TABLE": ({"radius": float, "head": float}, _water_table),
        "POINT_TIMES": (
            {"name": str, "forward_days": float, "forward_to": str, "backward_days": float, "backward_to": str},
            lambda well, found, unit: _point_rows(point_names, found),
        ),
    }
    for name in filter(outputs.wanted, tables):
        kinds, rows_of = tables[name]
        rows = ((None, (well.borehole["name"], *row)) for well, found in solved for row in rows_of(well, found, unit))
        outputs.features(name, make_fields({"well": str, **kinds}), rows)
    if outputs.wanted("ISOCHRONES"):
        curves = (
            (geometries.line(part / unit), (well.borehole["name"], limit if limit < math.inf else math.nan))
            for well, found in solved
            for limit, isochrone in found["isochrones"].items()
            for part in isochrone["parts"]
        )
        fields = make_fields({"well": str, "days": float})
        outputs.features("ISOCHRONES", fields, curves, QgsWkbTypes.Type.LineString, style=styles.lines)


def _zone_radii(rules: list[ZoneRule], found: dict[str, Any]) -> Any:
    reach = [found["isochrones"][rule.days]["reach"].max() if rule.days else 0.0 for rule in rules]
    return np.maximum.accumulate(np.maximum(reach, [rule.radius for rule in rules]))


def _tell(run: Run, well: Well, found: dict[str, Any], rules: list[ZoneRule]) -> None:
    borehole = well.borehole
    name, units = borehole["name"], borehole["units"]
    level = LENGTH.show(found["well_head"], units)
    run.feedback.pushInfo(tr("The level in '{well}' is {level}.", well=name, level=level))
    if cut := [rule.name for rule in rules if rule.days and found["isochrones"][rule.days]["cut_off"]]:
        run.warn(
            tr(
                "'{well}': the isochrone of {zones} reaches the outer radius and stops there. Raise MODEL_RADIUS.",
                well=name,
                zones=", ".join(cut),
            )
        )
    if borehole["pumping"] < 0:
        run.note(tr("'{well}' injects, so its isochrones and zones show how far the injected water gets.", well=name))
    flows = np.bincount(found["layer"], found["inflow"]) * np.sign(borehole["pumping"])
    if (reverse := flows < -1e-3 * abs(borehole["pumping"])).any():
        layers = ", ".join(title for title, backwards in zip(well.layer_names, reverse) if backwards)
        run.warn(
            tr(
                "'{well}' joins layers of different heads, "
                "and water flows the other way through the screen in {layers}.",
                well=name,
                layers=layers,
            )
        )


def _radii(well: Well, found: dict[str, Any], unit: float) -> Iterator[tuple[Any, ...]]:
    for days, isochrone in found["isochrones"].items():
        for title, radius in zip(well.layer_names, isochrone["reach"]):
            yield days if days < math.inf else math.nan, title, radius / unit


def _heads(well: Well, found: dict[str, Any], unit: float) -> Iterator[tuple[Any, ...]]:
    middles = (found["levels"][:-1] + found["levels"][1:]) / 2
    for row, ring in np.argwhere(np.isfinite(found["heads"])):
        values = found["radii"][ring], middles[row], found["heads"][row, ring]
        yield well.layer_names[found["layer"][row]], *(value / unit for value in values)


def _water_table(well: Well, found: dict[str, Any], unit: float) -> Iterator[tuple[Any, ...]]:
    yield 0.0, found["well_head"] / unit
    yield from zip(found["radii"] / unit, found["water_table"] / unit)


def _point_rows(names: list[str], found: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    return zip(names, *(direction[key] for direction in found["points"] for key in ("days", "fates")))
