"""The steps of a 'Cross-section along a line' run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core import InputError, Model, SolvedModel, read_model
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.bands import from_bands, shown_layers
from ...core.model.geometry import geometry_of
from ...core.model.results import repeat_flow_warnings
from ...core.model.shapes import LINE
from ...core.model.units import CONDUCTIVITY, LENGTH
from ...core.placement.section import CrossSection, check_in_plan, cut_section, line_of, property_warnings
from ..framework.run import Run
from ..gis import styles
from ..gis.rasters import open_bands, read_band
from ..gis.sources import read_features
from ..report.wording import amount, level, rounded
from .flow_results import in_length_unit, uppermost


class _Shown(NamedTuple):
    band_name: str
    title: str  # in the user's language
    values: FloatArray
    colours: Sequence[str]


def run_section(run: Run) -> None:
    solved = read_model(run.file("MODEL"))
    model = solved.model
    check_in_plan(model)
    repeat_flow_warnings(solved.flow.warnings, run)
    line = _line(run, model)
    cut = cut_section(model, line, run.number("CELL_SIZE", above=0), run.number("CELL_HEIGHT", above=0))
    for note in cut.notes:
        run.note(note)
    heads = from_bands(model, in_length_unit(model, solved.flow.head))
    if model._confining_beds:
        run.note(tr("The confining beds are not layers of the original, so they show nothing but their properties."))
    shown = _values(run, solved, heads)
    section = cut.take(shown.values)
    if model.unconfined and (run.given("VALUES_RASTER") or run.choice("VALUES") == "head"):
        confined = ~geometry_of(model).convertible_at(np.maximum(cut.cells, 0))
        section[~(cut.saturated(heads) | confined)] = np.nan
    run.progress(50)
    run.outputs.raster("SECTION", cut.grid, section, [shown.band_name], styles.ramp(section[None], shown.colours))
    _write_properties(run, model, cut)
    if run.outputs.wanted("PLOT") or run.outputs.wanted("REPORT"):
        _draw(run, model, cut, line, heads, section, shown)


def _write_properties(run: Run, model: Model, cut: CrossSection) -> None:
    """The rasters that make a flow model of the section."""
    wanted = [name for name in ("k", "kv", "porosity") if run.outputs.wanted(f"{name.upper()}_SECTION")]
    for name in wanted:
        shown = _property(model, name)
        section = cut.take(shown.values)
        style = styles.ramp(section[None], shown.colours)
        run.outputs.raster(f"{name.upper()}_SECTION", cut.grid, section, [shown.band_name], style)
    for warning in property_warnings(model, cut, wanted):
        run.warn(warning)


def _line(run: Run, model: Model) -> FloatArray:
    lines = read_features(run, "LINE", model.grid)
    if lines is None or len(lines.shapes) != 1:
        raise InputError(
            tr(
                "LINE has {count} features. Select or filter the one to cut along.",
                count=len(lines.shapes) if lines else 0,
            )
        )
    lines.demand([LINE], tr("lines"))
    return line_of(lines.shapes[0], lines.table.label, run)


def _values(run: Run, solved: SolvedModel, heads: FloatArray) -> _Shown:
    model, layers = solved.model, len(shown_layers(solved.model))
    if bands := open_bands(run, "VALUES_RASTER"):
        if len(bands) % layers:
            raise InputError(
                tr(
                    "VALUES_RASTER has {bands} band(s), but the model has {layers} layers. Give one for each.",
                    bands=len(bands),
                    layers=layers,
                )
            )
        if len(bands) > layers:
            run.note(
                tr(
                    "VALUES_RASTER has {bands} bands, of which the first {layers} are shown.",
                    bands=len(bands),
                    layers=layers,
                )
            )
        values = from_bands(model, np.array([read_band(run, band, model.grid) for band in bands[:layers]]))
        return _Shown(bands[0].raster_name, bands[0].raster_name, values, styles.SPEED)
    name = run.choice("VALUES")
    if name == "head":
        unit = model.units.length
        return _Shown(f"Head [{unit}]", tr("Head [{unit}]", unit=unit), heads, styles.HEADS)
    return _property(model, name)


def _property(model: Model, name: str) -> _Shown:
    if name in ("k", "kv"):
        values = model.k if name == "k" or model.kv is None else model.kv
        label = f"{name.upper()} [{CONDUCTIVITY.symbol(model.units)}]"
        return _Shown(label, label, values / CONDUCTIVITY.factor(model.units), styles.SPEED)
    if name == "porosity":
        return _Shown("Porosity", tr("Porosity"), model.porosity, styles.SPEED)
    numbers = from_bands(model, np.arange(1.0, len(shown_layers(model)) + 1)[:, None, None])
    return _Shown("Layer", tr("Layer"), numbers, styles.SPEED)


def _draw(
    run: Run, model: Model, cut: CrossSection, line: FloatArray, heads: FloatArray, section: FloatArray, shown: _Shown
) -> None:
    from ..report import figures
    from ..report.map_features import mark_boundaries
    from ..report.page import Part, write_report

    unit, top_head = model.units.length, uppermost(heads)[0]
    axes = figures.map_axes(cut.grid, section, shown.title, shown.colours, contoured=False)
    axes.plot(cut.grid.x, cut.surfaces.T, color="#555555", linewidth=0.6)
    table = cut.along(top_head)
    label = tr("water table") if model.unconfined else tr("uppermost head")
    axes.plot(cut.grid.x, table, color=figures.INFLOW, label=label)
    axes.set(xlabel=tr("Distance [{unit}]", unit=unit), ylabel=tr("Elevation [{unit}]", unit=unit))
    high = np.fmax(np.fmax.reduce(table), cut.grid.north)
    axes.set_ylim(cut.grid.south, high + 0.03 * (high - cut.grid.south))
    if run.outputs.wanted("PLOT"):
        figures.save_plot(run, axes)
    if run.outputs.wanted("REPORT"):
        plan = figures.map_axes(model.grid, top_head, tr("Head [{unit}]", unit=unit), styles.HEADS)
        mark_boundaries(plan, model)
        plan.plot(*line[:, :2].T, color=figures.OUTFLOW, marker="o", markevery=[0])
        parts = [
            Part(tr("Section"), images=[figures.as_png(axes)]),
            Part(tr("Place"), tr("The line starts at the dot."), [figures.as_png(plan)]),
        ]
        length = amount(cut.grid.east * cut.grid.map_unit, LENGTH, model.units, 4)
        summary = {tr("Values"): shown.title, tr("Length"): length}
        answer = list(_answer(model, cut, table, section, shown.title))
        write_report(run, tr("Cross-section"), summary, parts, [tr("Each point has its cell's value.")], answer=answer)


def _answer(model: Model, cut: CrossSection, levels: FloatArray, section: FloatArray, title: str) -> Iterator[str]:
    """The `levels` are in the model's length unit."""
    metres = LENGTH.factor(model.units)

    length = amount(cut.grid.east * cut.grid.map_unit, LENGTH, model.units, 4)
    low, high = (level(edge * metres, model.units) for edge in (cut.grid.south, cut.grid.north))
    yield tr("The section is {length} long, and reaches from {low} up to {high}.", length=length, low=low, high=high)
    if np.isfinite(levels).any():
        low, high = (level(float(pick(levels)) * metres, model.units) for pick in (np.nanmin, np.nanmax))
        if model.unconfined:
            yield tr("Along it, the water table ranges from {low} to {high}.", low=low, high=high)
        else:
            yield tr("Along it, the uppermost head ranges from {low} to {high}.", low=low, high=high)
    else:
        yield tr("It is dry along its whole length.")
    if np.isfinite(section).any():
        low, high = (rounded(float(pick(section)), 5) for pick in (np.nanmin, np.nanmax))
        yield tr("The colours show {values}, from {low} to {high}.", values=title, low=low, high=high)
