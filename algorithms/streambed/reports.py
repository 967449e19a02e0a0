"""The reports of standpipe tests, grain sizes and river beds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...core import Units
from ...core.arrays import AnyArray, FloatArray, geometric_mean
from ...core.language import tr
from ...core.model.units import LENGTH
from ...core.streambed.grains import Gradings, GrainResults
from ...core.streambed.problems import SiteProblems
from ...core.streambed.profiles import Profile
from ...core.streambed.standpipe import StandpipeResults
from ...core.words import counted
from ..framework.run import Run
from ..report import figures
from ..report.page import Part, figure, write_report
from ..report.wording import amount, level, rounded, shown_names, title_of
from .sites import METRE_PER_SECOND, site_notes

_MOST_ROWS = 500
_MOST_PLOTS = 60
_MOST_CURVES = 30
_MOST_REACHES = 8
_ACROSS = 4  # panels in a row


def _table(problems: SiteProblems, results: Mapping[str, AnyArray]) -> Part:
    """`results` is by heading."""
    columns: list[AnyArray | Sequence[str]] = [shown_names(problems.names), *results.values(), site_notes(problems)]
    rows, total = list(zip(*(values[:_MOST_ROWS] for values in columns))), len(problems.names)
    text = tr("The first {shown} of {total:,}.", shown=_MOST_ROWS, total=total) if total > _MOST_ROWS else ""
    return Part(tr("Results"), text, (), [tr("Site"), *results, tr("Note")], rows)


def _summary(k: FloatArray) -> dict[str, str]:
    known = k[k > 0]
    summary = {tr("With a result"): tr("{count:,} of {total:,}", count=len(known), total=len(k))}
    if len(known):
        summary["K"] = tr(
            "{low:.2g} to {high:.2g} m/s; the geometric mean is {mean:.2g}",
            low=known.min(), high=known.max(), mean=geometric_mean(known),
        )  # fmt: skip
    return summary


def _answer(names: Sequence[str], k: FloatArray, what: str) -> Iterator[str]:
    """`k` is in m/s."""
    if not len(known := np.flatnonzero(k > 0)):
        yield tr("None of the sites gives a result. The table says why.")
        return
    lowest, highest = known[k[known].argmin()], known[k[known].argmax()]
    if len(known) == 1:
        yield tr("{what} is {k:.1e} m/s at {name}.", what=what, k=k[lowest], name=title_of(names[lowest]))
    else:
        yield tr(
            "{what} has a geometric mean of {mean:.1e} m/s at {count:,} sites. It ranges from {low:.1e} m/s at "
            "{lowest} to {high:.1e} m/s at {highest}.", what=what, mean=geometric_mean(k[known]), count=len(known),
            low=k[lowest], lowest=title_of(names[lowest]), high=k[highest], highest=title_of(names[highest]),
        )  # fmt: skip
    if len(known) < len(k):
        yield tr("Sites without a result: {count:,} of {total:,}.", count=len(k) - len(known), total=len(k))


def write_standpipe_report(run: Run, problems: SiteProblems, found: StandpipeResults) -> None:
    fit, readings = found.fit, found.fitted
    sound = np.flatnonzero(~np.isnan(found.kv))
    shown = np.sort(sound[np.argsort(fit.bend[sound] == 0, kind="stable")[:_MOST_PLOTS]])
    images, names = [], shown_names(problems.names)
    for first in range(0, len(shown), 3 * _ACROSS):
        run.check_cancel()
        sites = shown[first : first + 3 * _ACROSS]
        panels = figures.new_panels(-(-len(sites) // _ACROSS), _ACROSS)
        for axes, site in zip(panels, sites):
            time, head = (values[readings.site == site] for values in (readings.time, readings.head))
            fall = np.log(head[0] / head)
            bent = fit.bend[site] != 0
            fitted = fit.intercept[site] + fit.slope[site] * fall
            axes.plot(fitted, fall, color=figures.OUTFLOW if bent else figures.INFLOW, linewidth=1)
            axes.plot(time - time[0], fall, ".", color="black", markersize=3)
            name = figures.literal(names[site])[:20]
            axes.set_title(tr("{site} (bent)", site=name) if bent else name, fontsize=9)
        for axes in panels[len(sites) :]:
            axes.set_axis_off()
        images.append(figures.as_png(panels[0]))
    text = tr("ln(h₀/h) against seconds. The first reading is not fitted.")
    if len(shown) < len(sound):
        text += " " + tr("{count} sites are drawn, the bent ones before all.", count=len(shown))
    results: dict[str, AnyArray] = {
        "Kv [m/s]": found.kv,
        tr("Error [%]"): 100 * found.relative_error,
        tr("Slope [s]"): found.slope,
        "r²": found.r2,
        tr("Readings"): found.counts,
    }
    parts = [_table(problems, results), Part(tr("Readings and fits"), text, images)]
    answer = list(_answer(problems.names, found.kv, tr("The bed's vertical conductivity")))
    if bends := int((fit.bend[sound] != 0).sum()):
        answer.append(
            tr("Tests whose readings do not lie on a straight line, and so are less sure: {count:,}.", count=bends)
        )
    write_report(run, tr("Standpipe tests"), _summary(found.kv), parts, answer=answer)


def write_grains_report(
    run: Run, problems: SiteProblems, gradings: Gradings, found: GrainResults, measured: FloatArray | None
) -> None:
    axes, names = figures.new_axes(4.0), shown_names(problems.names)
    for number, name in enumerate(names[:_MOST_CURVES]):
        two_points = np.array([gradings.d10[number], gradings.d60[number]]), np.array([10.0, 60.0])
        size, passing = gradings.curves[number] if gradings.curves else two_points
        axes.plot(size, passing, ".-", linewidth=1, label=figures.literal(name) if len(names) <= 20 else None)
    axes.set(xscale="log", xlabel=tr("Grain size [mm]"), ylabel=tr("Passing [%]"), ylim=(0, 102))
    axes.grid(color="#e8edf2", which="both")
    figures.legend(axes)
    results = {
        "d10 [mm]": gradings.d10,
        tr("Uniformity"): found.uniformity,
        "Beyer [m/s]": found.beyer.k,
        "Hazen [m/s]": found.hazen.k,
        "Kozeny-Carman [m/s]": found.kozeny.k,
    }
    text = tr("The first {count} are drawn.", count=_MOST_CURVES) if len(names) > _MOST_CURVES else ""
    parts = [Part(tr("Curves"), text, [figures.as_png(axes)]), _table(problems, results)]
    answer = list(_answer(problems.names, found.beyer.k, tr("The conductivity after Beyer")))
    if outside := int(((found.beyer.k > 0) & ~found.beyer.in_range).sum()):
        answer.append(tr("Samples outside the range that the formula was made for: {count:,}.", count=outside))
    if measured is not None and len(both := np.flatnonzero((measured > 0) & (found.beyer.k > 0))):
        parts.append(_comparison([names[number] for number in both], measured[both], found.beyer.k[both]))
        answer.append(parts[-1].text)
    write_report(run, tr("Conductivity from grain sizes"), _summary(found.beyer.k), parts, answer=answer)


def _comparison(names: list[str], measured: FloatArray, beyer: FloatArray) -> Part:
    axes = figures.new_axes(4.5)
    span = [min(measured.min(), beyer.min()) / 2, max(measured.max(), beyer.max()) * 2]
    axes.loglog(span, span, color="#8a94a0", linewidth=0.8)
    axes.loglog(measured, beyer, "o", color=figures.INFLOW, markersize=4)
    if len(names) <= _MOST_CURVES:
        for name, place in zip(names, zip(measured, beyer)):
            axes.annotate(figures.literal(name), place, (4, 2), textcoords="offset points", fontsize=7)
    axes.set(xlabel=tr("Standpipe Kv [m/s]"), ylabel=tr("K after Beyer [m/s]"))
    ratio = beyer / measured
    text = tr(
        "Beyer's K is typically {ratio} times the standpipe's. A sieved sample has lost the layering that lowers Kv.",
        ratio=rounded(float(np.median(ratio)), 2),
    )
    headings = [tr("Site"), tr("Standpipe [m/s]"), "Beyer [m/s]", tr("Ratio")]
    rows = list(zip(names[:_MOST_ROWS], measured, beyer, ratio))
    return Part(tr("Beside the standpipe tests"), text, [figures.as_png(axes)], headings, rows)


def write_riverbed_report(run: Run, profiles: list[Profile], units: Units) -> None:
    parts, unit = [], LENGTH.factor(units)
    distance = tr("Distance along the line [m]")
    drawn = sorted(profiles, key=lambda one: -len(one.site_k))[:_MOST_REACHES]
    for profile, name in zip(drawn, shown_names([one.river.name for one in drawn])):
        cuts, k = profile.reach.cuts, profile.k / METRE_PER_SECOND
        along = figures.line_plot(cuts, {"": k}, distance, tr("K of the bed [m/s]"), logarithmic=True)
        along.plot(profile.site_distances, profile.site_k / METRE_PER_SECOND, "o", color=figures.OUTFLOW, markersize=4)
        lines = {tr("stage"): profile.stage / unit, tr("base of the bed"): profile.bed / unit}
        levels = figures.line_plot(cuts, lines, distance, tr("Elevation [{unit}]", unit=units.length))
        images = [figures.as_png(along), figures.as_png(levels)]
        parts.append(Part(name, tr("The dots are the sites."), images))
    if len(profiles) > _MOST_REACHES:
        count = tr("{count:,}; the {shown} with most sites are drawn", count=len(profiles), shown=_MOST_REACHES)
    else:
        count = figure(len(profiles))
    summary = {tr("Lines"): count, tr("Sites used"): figure(sum(len(one.site_k) for one in profiles))}
    write_report(run, tr("River boundary from field tests"), summary, parts, answer=list(_bed_answer(profiles, units)))


def _bed_answer(profiles: list[Profile], units: Units) -> Iterator[str]:
    if not profiles:
        yield tr("There is no line to give a bed to.")
        return
    length = amount(sum(float(np.ptp(one.reach.cuts)) for one in profiles), LENGTH, units)
    sites = counted(sum(len(one.site_k) for one in profiles), "site")
    k = np.concatenate([one.k for one in profiles]) / METRE_PER_SECOND
    yield tr(
        "Along {length} of river, the bed's conductivity ranges from {low:.1e} to {high:.1e} m/s. "
        "That is from {sites}.",
        length=length, low=np.nanmin(k), high=np.nanmax(k), sites=sites,
    )  # fmt: skip
    if untested := sum(not len(one.site_k) for one in profiles):
        yield tr("Lines without a site of their own: {count:,} of {total:,}.", count=untested, total=len(profiles))
    if np.isfinite(stages := np.concatenate([one.stage for one in profiles])).any():
        low, high = (level(float(pick(stages)), units) for pick in (np.nanmin, np.nanmax))
        yield tr("The stage ranges from {low} to {high}.", low=low, high=high)
