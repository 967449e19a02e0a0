"""The steps of a 'Cross-section along a line' run."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core import InputError, Model, SolvedModel, read_model
from ..core._arrays import Array
from ..core._section import Cut, cut_section
from ..core._units import CONDUCTIVITY, LENGTH
from ..core._words import quoted
from .layers import styles
from .layers.flow_results import in_length_unit, uppermost
from .layers.rasters import open_bands, read_band
from .layers.shapes import LINE, is_one_line
from .layers.sources import read_features
from .run import Run


def run_section(run: Run) -> None:
    run.outputs.reserve()
    solved = read_model(run.file("MODEL"))
    model = solved.model
    if model.grid.section:
        raise InputError("MODEL is a section already. Its results lie in that plane as they are.")
    line = _line(run, model)
    cut = cut_section(model, line, run.number("CELL_SIZE", above=0), run.number("CELL_HEIGHT", above=0))
    if outside := np.mean(cut.columns < 0):
        run.note(f"{100 * outside:.3g} % of the line lies outside the model, and is nodata.")
    heads = in_length_unit(model, solved.flow.head)
    label, values, colours = _values(run, solved, heads)
    section = cut.take(values)
    if model.unconfined and (run.given("VALUES_RASTER") or run.choice("VALUES") == "head"):
        # A dry cell's head is NaN.
        section[~(cut.grid.y[:, None] <= cut.take(heads))] = np.nan
    run.progress(50)
    run.outputs.raster("SECTION", cut.grid, section, [label], styles.ramp(section[None], colours))
    _write_properties(run, model, cut)
    if run.outputs.wanted("PLOT") or run.outputs.wanted("REPORT"):
        _draw(run, model, cut, line, heads, section, label, colours)


def _write_properties(run: Run, model: Model, cut: Cut) -> None:
    """The rasters that make a flow model of the section."""
    wanted = [name for name in ("k", "kv", "porosity") if run.outputs.wanted(f"{name.upper()}_SECTION")]
    for name in wanted:
        label, values, colours = _property(model, name)
        section = cut.take(values)
        run.outputs.raster(f"{name.upper()}_SECTION", cut.grid, section, [label], styles.ramp(section[None], colours))
    if wanted and len(cut.missed):
        names = quoted(model.layer_names[layer] for layer in cut.missed)
        run.warn(
            f"In places {names} is thinner than a cell, and is missing from the section's properties. "
            "Make CELL_HEIGHT smaller."
        )
    if "k" in wanted and (cut.take(model.anisotropy)[cut.cells >= 0] != 1).any():
        run.warn("The model has ANISOTROPY, and K_SECTION is K along its main direction, not along the line.")


def _line(run: Run, model: Model) -> Array:
    lines = read_features(run, "LINE", model.grid)
    if lines is None or len(lines.shapes) != 1:
        raise InputError(
            f"LINE has {len(lines.shapes) if lines else 0} features. Select or filter the one to cut along."
        )
    lines.demand([LINE], "lines")
    if not is_one_line(lines.shapes[0]):
        run.warn(f"{lines.table.label}: the line's parts do not meet, and are joined by straight lines.")
    return np.concatenate(lines.shapes[0].parts)


def _values(run: Run, solved: SolvedModel, heads: Array) -> tuple[str, Array, Any]:
    model, layers = solved.model, len(heads)
    if bands := open_bands(run, "VALUES_RASTER"):
        if len(bands) % layers:
            raise InputError(
                f"VALUES_RASTER has {len(bands)} band(s), but the model has {layers} layers. Give one for each."
            )
        if len(bands) > layers:
            run.note(f"VALUES_RASTER has {len(bands)} bands, of which the first {layers} are shown.")
        values = np.array([read_band(run, band, model.grid) for band in bands[:layers]])
        return bands[0].label.partition("'")[2].rpartition("'")[0], values, styles.SPEED
    name = run.choice("VALUES")
    if name == "head":
        return f"Head [{model.units.length}]", heads, styles.HEADS
    return _property(model, name)


def _property(model: Model, name: str) -> tuple[str, Array, Any]:
    if name in ("k", "kv"):
        values = model.k if name == "k" or model.kv is None else model.kv
        label = f"{name.upper()} [{CONDUCTIVITY.symbol(model.units)}]"
        return label, values / CONDUCTIVITY.factor(model.units), styles.SPEED
    numbers = np.broadcast_to(np.arange(1.0, model.shape[0] + 1)[:, None, None], model.shape)
    return name.capitalize(), model.porosity if name == "porosity" else numbers, styles.SPEED


def _draw(
    run: Run, model: Model, cut: Cut, line: Array, heads: Array, section: Array, label: str, colours: Any
) -> None:
    from .reports import figures
    from .reports.page import Part, write_report

    unit, top_head = model.units.length, uppermost(heads)[0]
    axes = figures.map_axes(cut.grid, section, label, colours, contoured=False)
    axes.plot(cut.grid.x, cut.surfaces.T, color="#555555", linewidth=0.6)
    level = np.where(cut.columns >= 0, top_head.ravel()[cut.columns], np.nan)
    axes.plot(cut.grid.x, level, color=figures.INFLOW, label="water table" if model.unconfined else "uppermost head")
    axes.set(xlabel=f"Distance [{unit}]", ylabel=f"Elevation [{unit}]")
    high = np.fmax(np.fmax.reduce(level), cut.grid.north)
    axes.set_ylim(cut.grid.south, high + 0.03 * (high - cut.grid.south))
    axes.legend(fontsize=8, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    if run.outputs.wanted("PLOT"):
        figures.save_plot(run, axes)
    if run.outputs.wanted("REPORT"):
        plan = figures.map_axes(model.grid, top_head, f"Head [{unit}]", styles.HEADS)
        plan.plot(*line[:, :2].T, color=figures.OUTFLOW, marker="o", markevery=[0])
        parts = [
            Part("Section", images=[figures.as_png(axes)]),
            Part("Place", "The line starts at the dot.", [figures.as_png(plan)]),
        ]
        length = LENGTH.show(cut.grid.east * cut.grid.map_unit, model.units)
        write_report(
            run, "Cross-section", {"Values": label, "Length": length}, parts, ["Each point has its cell's value."]
        )
