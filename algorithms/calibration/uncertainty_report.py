"""The report of an ensemble."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core import SolvedModel
from ...core.arrays import FloatArray
from ...core.calibration.groups import ParameterValues, name_of
from ...core.ensemble.plan import Plan
from ...core.ensemble.results import PERCENTS, EnsembleRecord
from ...core.language import tr
from ...core.model.grid import on_map
from ...core.model.units import AREA, LENGTH
from ...core.words import counted, listing
from ..flow.flow_results import in_length_unit, uppermost
from ..framework.run import Run
from ..gis import styles
from ..report import figures
from ..report.page import Part, figure, write_report
from ..report.wording import amount, shown_names, title_of
from ..wells.pathlines_report import head_map, mark_site
from ..wells.protectionzones_report import ZONE_ASSUMPTIONS
from ..wells.zone_layers import shown_area, zone_colours
from .range_table import QUANTITIES, unit_of

_MOST_NAMED = 3
_DASHES = dict(zip(PERCENTS, ("--", "-", ":")))
_LEVELLING = tr(
    "The curves level off in an ensemble that is large enough. An area's shading is the range that another seed "
    "would give 95 times in 100; the 5 % outline has none in fewer than 73 realisations."
)
_ASSUMPTION = tr(
    "Only what is listed as varying is uncertain. Layers, boundaries and the kind of model are taken as known."
)


def write_uncertainty_report(run: Run, solved: SolvedModel, plan: Plan, record: EnsembleRecord) -> None:
    model, length, found = solved.model, solved.model.units.length, record.ensemble
    wells = {zone.well for zone in found.zones} or None
    parts = [_zones(solved, record)] if found.zones else []
    if plan.plume and found.exceedance is not None:
        worst, threshold = np.fmax.reduce(on_map(model.grid, found.exceedance), axis=0), plan.plume.threshold
        axes = figures.map_axes(model.grid, worst, tr("Probability"), styles.DRAWDOWN, (0.0, 1.0), contoured=False)
        mark_site(axes, model, wells)
        if model.shape[0] > 1 and not model.grid.section:
            text = tr(
                "The probability that the concentration is {threshold:g} or more at the end, in the likeliest layer.",
                threshold=threshold,
            )
        else:
            text = tr(
                "The probability that the concentration is {threshold:g} or more at the end.", threshold=threshold
            )
        parts.append(Part(tr("Plume"), text, [figures.as_png(axes)]))
    spread = uppermost(in_length_unit(model, found.head_spread))[0]
    axes = figures.map_axes(model.grid, spread, tr("Standard deviation [{unit}]", unit=length), styles.SPEED)
    mark_site(axes, model, wells)
    where = "" if model.grid.section else tr("In the uppermost wet layer.")
    verdict = f"{record.verdict} {_LEVELLING}"
    parts += [
        Part(tr("Spread of the heads"), where, [figures.as_png(axes)]),
        Part(tr("Were there enough realisations?"), verdict, _convergence(plan, record), technical=True),
        _varied(plan),
    ]
    if found.failed:
        text = tr("The first {count} of {failed:,}.", count=len(record.first_failures), failed=found.failed)
        parts.append(Part(tr("Realisations that failed"), text, (), [tr("Number"), tr("Cause")], record.first_failures))
    summary = {
        tr("Realisations"): figure(found.succeeded),
        tr("Failed"): figure(found.failed),
        tr("Seed"): str(plan.seed),
    }
    assumptions = [_ASSUMPTION, *ZONE_ASSUMPTIONS] if found.zones else [_ASSUMPTION]
    write_report(run, tr("Uncertainty"), summary, parts, assumptions, answer=list(_answer(plan, record)))


def _answer(plan: Plan, record: EnsembleRecord) -> Iterator[str]:
    found, units = record.ensemble, plan.model.units
    yield tr(
        "These results come from {realisations} of the model.", realisations=counted(found.succeeded, "realisation")
    )
    if found.failed:
        yield tr("Another {count:,} failed, and are left out.", count=found.failed)
    if not found.large_enough:
        yield tr("That is too few for firm figures.")
    wells = list(dict.fromkeys(zone.well for zone in found.zones))
    outermost = {(zone.well, zone.percent): zone for zone in found.zones}
    for well in wells[:_MOST_NAMED]:
        cautious, even = (outermost[well, share] for share in PERCENTS[:2])
        yield tr(
            "For {well}, {even} lies in the zone '{zone}' with a probability of 50 % or more, and {cautious} with 5 % "
            "or more.", well=title_of(well), zone=even.name, even=amount(even.area, AREA, units),
            cautious=amount(cautious.area, AREA, units),
        )  # fmt: skip
    if wells[_MOST_NAMED:]:
        yield tr("The table of zones has all {count:,} wells.", count=len(wells))
    if plan.plume and (areas := record.history[-1].plume_areas) is not None:
        yield tr(
            "At the end, the concentration is {threshold:g} or more over {even} with a probability of 50 % or more, "
            "and over {cautious} with 5 % or more.", threshold=plan.plume.threshold,
            even=amount(areas[1, 0], AREA, units), cautious=amount(areas[0, 0], AREA, units),
        )  # fmt: skip
    if np.isfinite(found.head_spread).any():
        typical, most = (amount(float(one(found.head_spread)), LENGTH, units, 2) for one in (np.nanmedian, np.nanmax))
        yield tr(
            "The heads' standard deviation is {typical} in a typical cell, and {most} at most.",
            typical=typical,
            most=most,
        )


def _zones(solved: SolvedModel, record: EnsembleRecord) -> Part:
    wells = {zone.well for zone in record.ensemble.zones}
    units, axes = solved.model.units, head_map(solved.model, solved.flow.head, wells)
    colours = zone_colours(record.ensemble.zones)
    by_percent = [[zone for zone in record.ensemble.zones if zone.percent == percent] for percent in PERCENTS]
    for zone in record.ensemble.zones:
        for ring in zone.shape.parts:
            axes.plot(*ring[:, :2].T, _DASHES[zone.percent], color=colours[zone.name], linewidth=1)
    if widest := [ring[:, :2] for zone in by_percent[0] for ring in zone.shape.parts]:
        figures.zoom_to(axes, np.concatenate(widest))
    keys = [figures.line_key(axes, color=colour, label=figures.literal(name)) for name, colour in colours.items()]
    keys += [
        figures.line_key(axes, color=styles.INK, linestyle=_DASHES[percent], label=f"{percent} %")
        for percent in PERCENTS
    ]
    axes.legend(handles=keys, fontsize=8, frameon=False, ncol=6, loc="lower center", bbox_to_anchor=(0.5, 1))
    rows, titles = [], shown_names([zone.well for zone in by_percent[0]])
    for well, base_area, zones in zip(titles, record.base_areas, zip(*by_percent)):
        areas = [base_area / LENGTH.factor(units) ** 2, *(shown_area(zone, units) for zone in zones)]
        rows.append((well, zones[0].rule.name, *areas))
    names = [tr("The model's own"), *(f"{percent} %" for percent in PERCENTS)]
    headings = [tr("Well"), tr("Zone"), *(f"{name} [{units.length}²]" for name in names)]
    text = tr(
        "Each outline holds the places that lie in the zone in at least that share of the realisations. The 5 % one "
        "is the largest, and the cautious choice for a boundary."
    )
    return Part(tr("Zones"), text, [figures.as_png(axes)], headings, rows)


def _convergence(plan: Plan, record: EnsembleRecord) -> list[str]:
    unit, length = LENGTH.factor(plan.model.units), plan.model.units.length
    history = [one for one in record.history if one.realisations > 1]
    counts, plots = np.array([one.realisations for one in history]), []

    def areas(bands: FloatArray, label: str) -> None:
        lines = {f"{percent} %": bands[:, at, 0] for at, percent in enumerate(PERCENTS)}
        axes = figures.line_plot(counts, lines, tr("Realisations"), label)
        for at, line in enumerate(axes.lines):
            least, most = bands[:, at, 1:].T
            axes.fill_between(counts, least, most, np.isfinite(most), color=line.get_color(), alpha=0.15)
        plots.append(axes)

    if record.ensemble.zones:
        outermost = np.array([one.zone_areas[:, -1].sum(axis=0) for one in history]) / unit**2
        areas(outermost, tr("Area, {zone} [{unit}²]", zone=figures.literal(plan.rules[-1].name), unit=length))
    if plan.plume:
        areas(np.array([one.plume_areas for one in history]) / unit**2, tr("Area of the plume [{unit}²]", unit=length))
    spreads = np.array([one.mean_head_spread for one in history]) / unit
    label = tr("Mean spread of the heads [{unit}]", unit=length)
    plots.append(figures.line_plot(counts, {"": spreads}, tr("Realisations"), label))
    return [figures.as_png(axes) for axes in plots]


def _varied(plan: Plan) -> Part:
    units, rows = plan.model.units, []
    for one in plan.variation.factors:
        name = one.group.parameter
        typical = ParameterValues(plan.model, name).typical(one.group) / QUANTITIES[name].factor(units)
        low, high = sorted([typical * one.low, typical * one.high])
        rows.append((name, one.group.name, low, high, unit_of(name, units), one.distribution))
    texts = []
    if posterior := plan.variation.posterior:
        fitted = [name_of(group) for group in posterior.groups]
        fitted += [tr("the pilot points")] if posterior.pilots else []
        texts.append(tr("These vary together, by the calibration's covariance: {names}.", names=listing(fitted)))
    if heterogeneity := plan.variation.heterogeneity:
        texts.append(
            tr(
                "Each layer's log10 K gets a random field with a standard deviation of {spread:.3g} and a correlation "
                "length of {length:.4g}.",
                spread=heterogeneity.spread,
                length=heterogeneity.correlation_length,
            )
        )
    headings = [tr("Parameter"), tr("Zone"), tr("From"), tr("to"), tr("Unit"), tr("Distribution")]
    return Part(tr("What varies"), " ".join(texts), (), headings, rows)
