"""Streams, gauges and lakes in the report of a flow run."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...core import Model
from ...core.arrays import FloatArray
from ...core.flow.courses import Course, main_courses
from ...core.flow.extras import Extras
from ...core.flow.streams_and_lakes import GaugedFlows, LakeLevels, StreamFlow
from ...core.language import tr
from ...core.model.flow_model import surface_water_of
from ...core.model.shapes import Shapes
from ...core.model.units import FLOW, LENGTH, TIME, Quantity
from ...core.words import listing
from ..gis import stream_style
from ..report import figures
from ..report.map_features import mark_boundaries
from ..report.page import Exact, Part
from ..report.wording import amount, is_unnamed, shown_names, unnamed
from .budget_report import VOLUME, mean_rates
from .flow_results import time_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _MOST_PROFILES, _MOST_BALANCES = 40, 5, 12
_WATER, _LAKE, _BED, _WATER_TABLE = "#0a84c9", "#9fd8f5", "#8c6d46", "#2e8b57"


def _vertices(lines: Shapes) -> list[FloatArray]:
    """Of each line."""
    return np.split(lines.vertices[:, :2], np.cumsum(lines.vertex_counts)[np.cumsum(lines.part_counts) - 1][:-1])


def surface_water_parts(model: Model, extras: Extras) -> Iterator[Part]:
    lakes, gauged = extras.lake_levels, extras.gauged
    lakes = lakes and dataclasses.replace(lakes, names=tuple(shown_names(lakes.names)))
    if (streams := extras.stream_flow) is not None and streams.names and (water := surface_water_of(model)) is not None:
        yield _stream_map(model, streams)
        if courses := main_courses(model.grid, water, streams, _MOST_PROFILES):
            text = tr("Along the longest streams, at the end. A stream gains where the water table is above its stage.")
            plots = [_profile(model, streams, course, lakes) for course in courses]
            yield Part(tr("Profiles of streams"), text, plots)
    if gauged is not None:
        yield _gauges(model, dataclasses.replace(gauged, names=tuple(shown_names(gauged.names))))
    if lakes is not None and lakes.names:
        yield _lake_levels(model, lakes)
        yield _lake_balances(model, lakes)


def _stream_name(name: str) -> str:
    return unnamed(1) if is_unnamed(name) else name


def _stream_map(model: Model, found: StreamFlow) -> Part:
    units, axes = model.units, figures.plain_map(model.grid)
    scale, lines, flow = stream_style.scale_of(found, units), _vertices(found.lines), found.flow / FLOW.factor(units)
    group = np.digitize(stream_style.exchange_per_length(found, units), scale.limits)
    widths = 2.2 * (stream_style.THINNEST + stream_style.WIDENING * np.sqrt(flow / scale.largest_flow))
    mark_boundaries(axes, model, without=["streams"])
    for number, (colour, title) in enumerate(scale.classes()):
        if len(own := np.flatnonzero((group == number) & (flow > 0))):
            figures.add_lines(axes, [lines[at] for at in own], colors=colour, linewidths=widths[own], capstyle="round")
            axes.plot([], [], color=colour, linewidth=3, label=title)
    if dry := [lines[at] for at in np.flatnonzero(flow <= 0)]:
        figures.add_lines(axes, dry, colors=stream_style.SAND, linewidths=3.0, capstyle="round")
        figures.add_lines(axes, dry, colors=stream_style.DRY, linewidths=1.2, linestyles=":", label=tr("dry"))
    figures.legend(axes)
    text = tr(
        "At the end. The width shows the flow, up to {flow}, and the colour the gain or loss for each unit of length.",
        flow=amount(float(found.flow.max()), FLOW, units),
    )
    return Part(tr("Streamflow"), text, [figures.as_png(axes)])


def _profile(model: Model, found: StreamFlow, course: Course, lakes: LakeLevels | None) -> str:
    units, (levels, flows) = model.units, figures.stacked_axes((2, 1))
    length, breaks = LENGTH.factor(units), list(course.lakes)
    distance = course.distance / length

    def along(values: FloatArray) -> FloatArray:
        return np.insert(values[course.reaches], breaks, np.nan)

    x, bed, stage = np.insert(distance, breaks, np.nan), along(found.bed_top) / length, along(found.stage) / length
    flow = along(found.flow) / FLOW.factor(units)
    levels.fill_between(x, bed, stage, color=_LAKE, linewidth=0)
    levels.plot(x, np.where(stage > bed, stage, np.nan), color=_WATER, linewidth=1.3, label=tr("stage"))
    levels.plot(x, bed, color=_BED, linewidth=1.3, label=tr("bed"))
    levels.plot(x, along(found.water_table) / length, "--", color=_WATER_TABLE, linewidth=1.3, label=tr("water table"))
    for place, lake in course.lakes.items():
        if lakes is not None:
            ends, level = distance[place - 1 : place + 1], lakes.stage[-1, lake] / length
            levels.plot(ends, [level, level], color=_LAKE, linewidth=3)
            levels.text(ends.mean(), level, figures.literal(lakes.names[lake]), fontsize=8, ha="center", va="bottom")
    flows.plot(x, flow, color=_WATER, linewidth=1.3)
    if (flow <= 0).any():
        flows.plot(x[flow <= 0], flow[flow <= 0], ".", color=stream_style.DRY, markersize=4, label=tr("dry"))
    levels.set_title(figures.literal(listing((_stream_name(found.names[at]) for at in course.reaches), 3)), fontsize=10)
    levels.set_ylabel(tr("Level [{unit}]", unit=units.length))
    flows.set_xlabel(tr("Distance downstream [{unit}]", unit=units.length))
    flows.set_ylabel(tr("Flow [{unit}]", unit=FLOW.symbol(units)))
    for axes in (levels, flows):
        figures.legend(axes)
    return figures.as_png(levels)


def _over_time(model: Model, times: FloatArray, lines: list[tuple[str, FloatArray]], label: str) -> Axes:
    """Lines of one name are numbered, so that none hides another."""
    named: dict[str, FloatArray] = {}
    for number, (name, values) in enumerate(lines, 1):
        named[f"{name} ({number})" if name in named else name] = values
    return figures.line_plot(times / TIME.factor(model.units), named, time_label(model), label)


def cut_short(count: int, output: str) -> str:
    text = tr("The first {shown} of {count:,}; {output} has all.", shown=_MOST_ROWS, count=count, output=output)
    return text if count > _MOST_ROWS else ""


def _gauges(model: Model, gauged: GaugedFlows) -> Part:
    units, plots = model.units, []
    flow, label = gauged.flow / FLOW.factor(units), tr("Flow [{unit}]", unit=FLOW.symbol(units))
    if model.schedule:
        plots.append(figures.as_png(_over_time(model, gauged.times, list(zip(gauged.names, flow.T)), label)))
    rows = list(
        zip(
            gauged.names,
            map(_stream_name, gauged.streams),
            flow[-1],
            map(Exact, gauged.stage[-1] / LENGTH.factor(units)),
        )
    )
    headings = [tr("Name"), tr("Stream"), label, tr("Stage [{unit}]", unit=units.length)]
    return Part(tr("Gauges"), _table_text(model, len(rows), "GAUGED"), plots, headings, rows[:_MOST_ROWS])


def _table_text(model: Model, count: int, output: str) -> str:
    return " ".join([tr("The table is for the last step.") if model.schedule else "", cut_short(count, output)]).strip()


def _lake_levels(model: Model, lakes: LakeLevels) -> Part:
    units, plots = model.units, []
    length, label = LENGTH.factor(units), tr("Stage [{unit}]", unit=units.length)
    if model.schedule and len(lakes.names) > 1:
        # Lakes lie at levels that are far apart, beside which their movements would vanish.
        lines = list(zip(lakes.names, (lakes.stage - lakes.first_stage).T / length))
        title = tr("Change of stage [{unit}]", unit=units.length)
        plots.append(figures.as_png(_over_time(model, lakes.times, lines, title)))
    headings = [
        tr("Name"), label, tr("Area [{unit}]", unit=Quantity(2).symbol(units)),
        tr("Volume [{unit}]", unit=VOLUME.symbol(units)),
    ]  # fmt: skip
    stages = map(Exact, lakes.stage[-1] / length)
    rows = list(zip(lakes.names, stages, lakes.area[-1] / length**2, lakes.volume[-1] / length**3))
    return Part(tr("Lake levels"), _table_text(model, len(rows), "LAKE_LEVELS"), plots, headings, rows[:_MOST_ROWS])


def _lake_balances(model: Model, lakes: LakeLevels) -> Part:
    terms = {
        tr("precipitation"): lakes.precipitation, tr("inflow"): lakes.inflow, tr("from streams"): lakes.from_streams,
        tr("from the aquifer"): lakes.from_aquifer, tr("evaporation"): -lakes.evaporation,
        tr("to the aquifer"): -lakes.to_aquifer, tr("over the weir"): -lakes.outflow,
        tr("storage"): -lakes.storage_change,
    }  # fmt: skip
    terms = {name: rates / FLOW.factor(model.units) for name, rates in terms.items() if rates.any()}
    largest = np.argsort(-lakes.area.max(axis=0), kind="stable")[: _MOST_BALANCES if model.schedule else 0]
    unit, plots = FLOW.symbol(model.units), [_lake_plot(model, lakes, lake, terms) for lake in largest.tolist()]
    means = [mean_rates(model, lakes.times, rates) for rates in terms.values()]
    rows = [(name, *(mean[lake] for mean in means)) for lake, name in enumerate(lakes.names)]
    text = tr("In {unit}, and positive into the lake. Water released from storage counts as inflow.", unit=unit)
    if 0 < len(plots) < len(rows):
        text += " " + tr("The plots are of the {count} largest lakes.", count=len(plots))
    if model.schedule:
        text += " " + tr("The table has the means over the run.")
    text = f"{text} {cut_short(len(rows), 'LAKE_LEVELS')}".strip()
    return Part(tr("Lake balances"), text, plots, [tr("Name"), *terms], rows[:_MOST_ROWS])


def _lake_plot(model: Model, lakes: LakeLevels, lake: int, terms: dict[str, FloatArray]) -> str:
    """Its level over its balance."""
    units, (level, balance) = model.units, figures.stacked_axes((1, 2))
    times, stages = lakes.times / TIME.factor(units), np.append(lakes.first_stage[lake], lakes.stage[:, lake])
    level.plot(np.append(0.0, times), stages / LENGTH.factor(units), color=_WATER, linewidth=1.3)
    for number, (name, rates) in enumerate(terms.items()):
        if rates[:, lake].any():
            marker = "." if len(times) < 30 else None
            balance.plot(times, rates[:, lake], color=f"C{number}", linewidth=1.3, marker=marker, label=name)
    level.set_title(figures.literal(lakes.names[lake]), fontsize=10)
    level.set_ylabel(tr("Stage [{unit}]", unit=units.length))
    balance.set(xlabel=time_label(model), ylabel=tr("Net inflow [{unit}]", unit=FLOW.symbol(units)))
    figures.legend(balance)
    return figures.as_png(level)
