"""The report of a depletion map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...core import Model
from ...core.arrays import FloatArray
from ...core.decisions.depletion_map import Depletion
from ...core.language import tr
from ...core.model.bands import as_bands
from ...core.model.grid import heights, widths
from ...core.model.units import PUMPING
from ...core.words import listing, quoted, term_name
from ..flow.flow_results import band_names
from ..framework.run import Run
from ..gis import styles
from ..report import figures, wording
from ..report.map_features import mark_boundaries
from ..report.page import Part, write_report

COLOURS = styles.DRAWDOWN
_LIMITS = (0.1, 0.5, 0.9)
_MOST_MAPS, _MOST_WELLS = 4, 40


def span_of(shares: FloatArray) -> tuple[float, float]:
    """From none to all, and further only for shares that lie beyond."""
    low, high = np.fmin.reduce(shares, axis=None, initial=0.0), np.fmax.reduce(shares, axis=None, initial=1.0)
    return float(low.round(2)) + 0.0, float(high.round(2))


def write_depletion_report(
    run: Run, model: Model, found: Depletion, names: Sequence[str], duration: float | None
) -> None:
    bands, layers = as_bands(model, found.fraction), band_names(model)
    areas = np.outer(heights(model.grid), widths(model.grid))
    rows = {at: _figures(band, areas) for at, band in enumerate(bands) if np.isfinite(band).any()}
    sources = _sources(found, names)
    when = (
        tr("in the long run") if duration is None else tr("after {time}", time=wording.duration(duration, model.units))
    )
    shown = styles.fullest_band(bands)
    mapped = sorted([shown, *(at for at in rows if at != shown)][:_MOST_MAPS]) if rows else []
    headings = [tr("Layer"), tr("Least [%]"), tr("Median [%]"), tr("Most [%]")]
    headings += [tr("Area over {share:.0f} % [%]", share=100 * limit) for limit in _LIMITS]
    parts = [
        *(Part(tr("Share in {layer}", layer=layers[at]), "", [_map(model, bands[at])]) for at in mapped),
        Part(tr("Shares by layer"), "", (), headings, [(layers[at], *row) for at, row in rows.items()]),
        *([_wells_part(model, found)] if found.well_names else []),
    ]
    answer = [*_answer(found, sources, when, rows[shown], layers[shown] if len(bands) > 1 else "")] if rows else []
    highest = max(rows, key=lambda at: rows[at][2], default=shown)
    if rows and rows[highest][2] > rows[shown][2] + 1:
        answer.insert(1, tr("In '{layer}' it reaches {most:.0f} %.", layer=layers[highest], most=rows[highest][2]))
    summary = {tr("Taken from"): sources, tr("Time"): when}
    write_report(run, tr("Stream depletion map"), summary, parts, answer=answer)


def _sources(found: Depletion, names: Sequence[str]) -> str:
    """With the kinds, where features of several have one name."""
    kinds = listing(term_name(kind) for kind, _ in found.features)
    if not names:
        return kinds
    counted = {(kind, name.strip().casefold()) for kind, name in found.features}
    is_shared = any(sum(name.casefold() == own for _, own in counted) > 1 for name in names)
    return f"{quoted(names, 5)} ({kinds})" if is_shared else quoted(names, 5)


def _percent(shares: FloatArray) -> FloatArray:
    return np.round(100 * shares, 1) + 0.0


def _figures(band: FloatArray, areas: FloatArray) -> FloatArray:
    """The least, the median and the most, and the area over each limit, all in per cent."""
    known = np.isfinite(band)
    order = np.argsort(band[known])
    shares, areas = band[known][order], areas[known][order] / areas[known].sum()
    median = shares[np.searchsorted(areas.cumsum(), 0.5)]
    return _percent(np.array([shares[0], median, shares[-1], *(areas[shares > limit].sum() for limit in _LIMITS)]))


def _answer(found: Depletion, sources: str, when: str, row: FloatArray, layer: str) -> Iterator[str]:
    least, median, most, _, over_half, _ = row.round() + 0.0
    well = tr("A small new well in '{layer}'", layer=layer) if layer else tr("A small new well")
    if most == least:
        yield tr(
            "{well} would take {share:.0f} % of its water from {sources} {when}, wherever it stood.",
            well=well, share=median, sources=sources, when=when,
        )  # fmt: skip
    else:
        yield tr(
            "{well} would take between {least:.0f} % and {most:.0f} % of its water from {sources} {when}, depending "
            "on where it stood. The median is {median:.0f} %, and the share is over half in {area:.0f} % of the area.",
            well=well, least=least, most=most, sources=sources, when=when, median=median, area=over_half,
        )  # fmt: skip
        if np.isfinite(found.well_fractions).any():
            at = int(np.nanargmax(found.well_fractions))
            yield tr(
                "Among the existing wells it is highest at {well}, with {share:.0f} %.",
                well=wording.title_of(found.well_names[at]), share=_percent(found.well_fractions)[at],
            )  # fmt: skip
    yield tr("These shares are linear: check a real rate by running it as a scenario.")


def _map(model: Model, band: FloatArray) -> str:
    low, high = span_of(band)
    axes = figures.map_axes(model.grid, _percent(band), tr("Share of the rate [%]"), COLOURS, (100 * low, 100 * high))
    mark_boundaries(axes, model)
    return figures.as_png(axes)


def _wells_part(model: Model, found: Depletion) -> Part:
    order, rates = np.argsort(-found.well_fractions, kind="stable"), found.well_rates / PUMPING.factor(model.units)
    text = tr("The share of a little more pumping at each, which need not be that of all that it pumps now.")
    if len(order) > _MOST_WELLS:
        text += " " + tr("These are the highest {shown} of {count:,}.", shown=_MOST_WELLS, count=len(order))
    headings = [tr("Well"), tr("Pumping [{unit}]", unit=PUMPING.symbol(model.units)), tr("Share of the rate [%]")]
    names, shares = wording.shown_names(found.well_names), _percent(found.well_fractions)
    rows = [(names[at], rates[at], shares[at]) for at in order[:_MOST_WELLS]]
    return Part(tr("At the existing wells"), text, (), headings, rows)
