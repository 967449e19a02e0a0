"""Tells the user how an imported model's heads compare with MODFLOW's."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core import Model
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.grid import centres
from ...core.model.units import LENGTH, TIME
from ...core.modflow.importing.comparison import Comparison
from ...core.ranks import serious
from ...core.words import counted
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.map_features import mark_boundaries
from ..report.page import Part
from .flow_results import band_names


def log_comparison(run: Run, model: Model, found: Comparison) -> None:
    (run.note if found.verdict in ("same", "close") else run.warn)(serious(verdict(model, found)))
    for note in found.notes:
        run.note(note)
    for warning in found.warnings:
        run.warn(warning)
    for name, metres in (("MEDIAN", found.median), ("95", found.percentile_95), ("LARGEST", found.largest)):
        run.outputs.results[f"DIFFERENCE_{name}"] = metres / LENGTH.factor(model.units)


def write_difference(run: Run, model: Model, found: Comparison | None) -> None:
    names = band_names(model)
    bands = np.full((len(names), *model.shape[1:]), np.nan) if found is None else found.difference
    bands = bands / LENGTH.factor(model.units)
    style = None if found is None else styles.ramp(bands, styles.CHANGE, found.worst[0], _span(model, found))
    run.outputs.raster("DIFFERENCE", model.grid, bands, names, style)


def _span(model: Model, found: Comparison) -> tuple[float, float]:
    """What is only rounding must look as small as it is."""
    limit = (max(found.largest, 1e-4 * found.head_range) or 1e-4) / LENGTH.factor(model.units)
    return -limit, limit


def verdict(model: Model, found: Comparison) -> str:
    verdicts = {
        "same": tr("The heads agree with MODFLOW's."),
        "close": tr("The heads are close to MODFLOW's, as a loose tolerance of its solver can leave them."),
        "differ_in_places": tr("The heads differ from MODFLOW's in places. Do not rely on the results there."),
        "differ": tr("The heads differ from MODFLOW's over much of the model. Find the cause before you use it."),
    }
    most, largest = (
        f"{metres / LENGTH.factor(model.units):.3g} {model.units.length}"
        for metres in (found.percentile_95, found.largest)
    )
    layer, row, column = (index + 1 for index in found.worst)
    sizes = tr(
        "95 % of the cells are within {most}. The largest difference is {largest}, in layer {layer}, row {row}, "
        "column {column}, at {time}.", most=most, largest=largest, layer=layer, row=row, column=column,
        time=TIME.show(found.worst_time, model.units),
    )  # fmt: skip
    return f"{verdicts[found.verdict]} {sizes}"


def no_comparison_part(reason: str) -> Part:
    return Part(tr("No comparison with MODFLOW's heads"), reason)


def comparison_part(model: Model, found: Comparison) -> Part:
    unit, length = model.units.length, LENGTH.factor(model.units)
    sizes = {tr("Median"): found.median, tr("95 % are within"): found.percentile_95, tr("Largest"): found.largest}
    rows = [
        (name, metres / length, 100 * metres / found.head_range if found.head_range else np.nan)
        for name, metres in sizes.items()
    ]
    spread = LENGTH.show(float(f"{found.head_range / length:.4g}") * length, model.units)
    headings = ["", tr("Difference [{unit}]", unit=unit), tr("% of the heads' range, {range}", range=spread)]
    texts = [
        verdict(model, found),
        *found.warnings,
        tr(
            "Each cell counts with its largest difference from '{file}' at any saved time ({count:,} in all), and the "
            "map has the largest in any layer.", file=Path(found.file).name, count=len(found.times),
        ),
    ]  # fmt: skip
    if found.only_ours or found.only_theirs:
        texts.append(tr(
            "With a head in Phreatic alone: {ours}. In MODFLOW alone: {theirs}. Where the other is dry, the saturated "
            "thickness counts as the difference.",
            ours=counted(found.only_ours, "cell"), theirs=counted(found.only_theirs, "cell"),
        ))  # fmt: skip
    image = _map(model, found, found.difference / length)
    return Part(tr("Comparison with MODFLOW's heads"), " ".join(texts), [image], headings, rows)


def _map(model: Model, found: Comparison, bands: FloatArray) -> str:
    label = tr("Phreatic's head less MODFLOW's [{unit}]", unit=model.units.length)
    axes = figures.map_axes(
        model.grid, styles.largest_of_bands(bands), label, styles.CHANGE, _span(model, found), contoured=False
    )
    mark_boundaries(axes, model)
    axes.set_facecolor("#d5dde5")
    x, y = centres(model.grid, found.worst[1] * model.grid.columns + found.worst[2])
    axes.plot(x, y, "o", markersize=12, markerfacecolor="none", color=styles.INK, label=tr("Largest"), clip_on=False)
    return figures.as_png(axes)
