"""What the print layout of protection zones shows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from qgis.core import QgsVectorLayer

from ...core import Model, SolvedModel
from ...core.language import tr
from ...core.ranks import worst_first
from ...core.words import counted, listing
from ...core.zones.measures import MeasuredZone
from ...core.zones.zone import Zone, ZoneRule, travel_time_rule
from ..framework.parameters import PAGE_SIZES
from ..framework.run import Run
from ..gis import styles
from ..gis.crs import crs_of, wkt_of
from ..layout.overlays import site_overlays
from ..layout.sheet import Overlay, Sheet, Window, geojson, window_round
from ..layout.text import as_legend_entry
from ..outputs.record import record_of
from ..report.site_shapes import site_shapes
from .protectionzones_answer import basis_text, days_text, rate_text, well_shapes
from .zone_layers import zone_colours

_MOST_RATES = 8
_WELL_SYMBOL = 2.5  # mm


def zones_sheet(run: Run, solved: SolvedModel, measured: Sequence[MeasuredZone]) -> Sheet:
    model, zones = solved.model, [one.zone for one in measured]
    wells, crs = list(dict.fromkeys(one.well for one in measured)), wkt_of(crs_of(model.grid))
    points = [*(ring[:, :2] for zone in zones for ring in zone.shape.parts), *(well.points for well in wells)]
    window = window_round(np.concatenate(points), model.grid, model.units.length, PAGE_SIZES[run.choice("PAGE_SIZE")])
    site = [one for one in site_shapes(model)[::-1] if one.kind not in ("wells", "zones")]
    overlays = [
        *site_overlays(well_shapes(model, wells), window, crs),
        _zones_overlay(zones, crs),
        *(overlay for one in site for overlay in site_overlays(one, window, crs)),
    ]
    usual = tr("Well protection zones")
    title, names = run.text("LAYOUT_TITLE") or usual, listing((well.name for well in wells), _MOST_RATES)
    heading = usual if title != usual else tr("Wells") if wells[1:] else tr("Well")
    return Sheet(
        title, f"{heading}: {names}", model.grid, model.units.length, window, overlays,
        list(_basis(model, measured, window)), _facts(run, solved), _warning(run),
    )  # fmt: skip


def _zones_overlay(zones: Sequence[Zone], crs: str) -> Overlay:
    """In the style of ZONES. The legend gives each zone's rule, unless its name does."""
    titles = {zone.name: _legend_title(zone.rule) for zone in zones}

    def style(layer: QgsVectorLayer) -> None:
        styles.by_text("zone", zone_colours(zones))(layer)
        for number, name in enumerate(zone_colours(zones)):
            layer.renderer().updateCategoryLabel(number, as_legend_entry(titles[name]))

    rows = ((zone.shape, {"well": zone.well, "zone": zone.name}) for zone in zones if zone.area)
    return Overlay(tr("Protection zones"), geojson(rows, crs), style, has_classes=True)


def _legend_title(rule: ZoneRule) -> str:
    if rule.days and rule == travel_time_rule(rule.days):
        return rule.name
    radius = f"{rule.radius:g}"
    text = tr("catchment") if rule.days == np.inf else days_text(rule.days) if rule.days else f"{radius} m"
    if rule.days and rule.radius:
        text = tr("{rule}, at least {radius} m", rule=text, radius=radius)
    return text if text == rule.name else f"{rule.name}: {text}"


def _basis(model: Model, measured: Sequence[MeasuredZone], window: Window) -> Iterator[str]:
    rates = {one.well: one.rate for one in measured}
    if len(rates) <= _MOST_RATES:
        each = (
            tr("{well} at {rate}", well=well.name, rate=rate_text(rate, model.units)) for well, rate in rates.items()
        )
        yield tr("Pumping: {rates}.", rates="; ".join(each))
    else:
        yield tr(
            "{count:,} wells pump {rate} in all.", count=len(rates), rate=rate_text(sum(rates.values()), model.units)
        )
    if days := sorted({one.zone.days for one in measured} - {0.0, np.inf}):
        yield tr("Travel times: {times}.", times="; ".join(map(days_text, days)))
    yield basis_text(model, measured)
    least = _WELL_SYMBOL / 2000 * window.scale
    if hidden := [one.zone.name for one in measured if one.up_gradient < least]:
        yield tr("At this scale a well's symbol hides: {zones}.", zones=listing(hidden, 4))


def _facts(run: Run, solved: SolvedModel) -> list[tuple[str, str]]:
    record = record_of(run)
    checksum = next((file.sha256 for one in record.inputs if one.parameter == "MODEL" for file in one.checksums), "")
    facts = [
        (tr("Client"), run.text("CLIENT")),
        (tr("Author"), run.text("AUTHOR")),
        (tr("Date"), record.made),
        (tr("Software"), record.versions),
        (tr("Model"), Path(solved.path).name),
        ("SHA-256", checksum),
    ]
    return [(name, text) for name, text in facts if text]


def _warning(run: Run) -> str:
    found = worst_first(run.warnings)
    if count := len(found.serious) + len(found.doubts):
        return tr(
            "The run gave {warnings} that could change these zones. See its report or log.",
            warnings=counted(count, "warning"),
        )
    return tr("The run gave only minor warnings. See its report or log.") if found.minor else ""
