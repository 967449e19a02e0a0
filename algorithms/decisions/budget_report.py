"""The report of areas' budgets."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from ...core import Model, SolvedModel
from ...core.arrays import FloatArray
from ...core.decisions.areas import NO_AREA, Area, AreaBudget, YearlyTotals, mean_rates
from ...core.decisions.years import YEAR, has_calendar_years, is_steady
from ...core.language import tr
from ...core.model.shapes import ring_area
from ...core.model.units import AREA, FLOW, TIME
from ...core.words import counted, term_name
from ..framework.run import Run
from ..gis.styles import INK
from ..report import figures, wording
from ..report.page import Part, write_report
from ..wells.pathlines_report import head_map
from .budget_charts import VOLUME, comparison_chart, per_year, step_chart, year_chart

_MOST_ANSWERED = 3
_MOST_DETAILED = 8
_MOST_ROWS = 60
_WORTH_NAMING = 0.005  # of an area's inflow
_SIDES = {"beside": tr("beside"), "above": tr("above"), "below": tr("below")}
_NO_AREA = {
    NO_AREA["beside"]: tr("rest of the model"),
    NO_AREA["above"]: tr("layers above"),
    NO_AREA["below"]: tr("layers below"),
}


def write_budget_report(run: Run, solved: SolvedModel, drawn: Sequence[Area], areas: Sequence[AreaBudget]) -> None:
    model, names = solved.model, [area.name for area in areas]
    shown = dict(zip(names, wording.shown_names(names)))
    drawn = [dataclasses.replace(area, name=shown[area.name]) for area in drawn if area.name in shown]
    areas = [_renamed(area, {**_NO_AREA, **shown}) for area in areas]
    parts = [_overview(model, areas), _map(solved, drawn)]
    for area in areas[:_MOST_DETAILED]:
        run.check_cancel()
        parts += _details(model, area)
    steps = counted(len(solved.times) - 1, "step")
    duration = tr("{duration} in {steps}", duration=TIME.show(float(solved.times[-1]), model.units), steps=steps)
    summary = {
        tr("Areas"): tr("{count:,}", count=len(areas)),
        tr("Time"): tr("Steady") if is_steady(model) else duration,
        tr("Largest balance error"): f"{max(abs(area.balance_error) for area in areas):.2g} %",
    }
    assumptions = [
        tr("An area has the cells whose centres it covers. Flow across its limits is summed face by face."),
        tr("Water released from storage counts as inflow. Flow between two fixed heads is left out."),
    ]
    if has_calendar_years(model):
        assumptions.append(tr("Years are calendar years. A step that spans a year's end is shared by its days."))
    else:
        assumptions.append(tr("A year has 365.25 days."))
    write_report(run, tr("Water budget of areas"), summary, parts, assumptions, answer=[*_answer(model, areas)])


def _renamed(area: AreaBudget, shown: dict[str, str]) -> AreaBudget:
    names = tuple(shown.get(name, name) for name in area.by_neighbour.terms)
    by_neighbour = dataclasses.replace(area.by_neighbour, terms=names)
    return dataclasses.replace(area, name=shown[area.name], by_neighbour=by_neighbour)


def _is_by_year(model: Model, totals: YearlyTotals) -> bool:
    """The mean of a shorter run is no yearly figure."""
    return is_steady(model) or bool(totals.days.sum() >= 365)


def _volumes(model: Model, totals: YearlyTotals) -> FloatArray:
    """(inflow and outflow, column), for a mean year or else for the run."""
    days = YEAR if _is_by_year(model, totals) else totals.days.sum()
    return np.asarray(np.array(mean_rates(totals)) * days / VOLUME.factor(model.units))


def _volume_unit(model: Model, totals: YearlyTotals) -> str:
    return per_year(model) if _is_by_year(model, totals) else VOLUME.symbol(model.units)


def _answer(model: Model, areas: Sequence[AreaBudget]) -> Iterator[str]:
    totals = areas[0].yearly
    if not is_steady(model):
        duration = wording.duration(float(totals.days.sum()), model.units)
        if _is_by_year(model, totals):
            yield tr("These figures are means over the run of {duration}.", duration=duration)
        else:
            yield tr("These figures are totals for the run of {duration}.", duration=duration)
    if model.grid.section:
        yield tr("The volumes are those of a section 1 {unit} wide.", unit=model.units.length)
    for area in areas[:_MOST_ANSWERED]:
        yield from _answer_for(model, area)
    if len(areas) > _MOST_ANSWERED:
        yield tr("These are the first {shown} of {count:,} areas.", shown=_MOST_ANSWERED, count=len(areas))


def _answer_for(model: Model, area: AreaBudget) -> Iterator[str]:
    terms, unit = area.by_term.terms, _volume_unit(model, area.yearly)
    gains, losses = _volumes(model, area.yearly)
    least = _WORTH_NAMING * gains.sum()
    if not least:
        yield tr("No water enters or leaves '{name}'.", name=area.name)
        return

    def amount(volume: float) -> str:
        return f"{wording.rounded(volume)} {unit}"

    def shares(volumes: FloatArray) -> str:
        named = [column for column in np.argsort(-volumes) if volumes[column] > least][:3]
        texts = [f"{term_name(terms[column])} {wording.percent(volumes[column] / volumes.sum())}" for column in named]
        return amount(volumes.sum()) + (f" ({', '.join(texts)})" if texts else "")

    passing = np.array(terms) != "storage"
    yield tr(
        "'{name}' gains {inflow} and loses {outflow}.",
        name=area.name, inflow=shares(gains * passing), outflow=shares(losses * passing),
    )  # fmt: skip
    net = dict(zip(terms, gains - losses))
    if (pumped := -net.get("wells", 0.0)) > 1e-6 * least:
        if gains[terms.index("wells")]:
            yield tr("Its wells take {volume} more than they put back.", volume=amount(pumped))
        else:
            yield tr("Its wells take {volume}.", volume=amount(pumped))
    if (released := net.get("storage", 0.0)) > least:
        yield tr("Its storage falls by {volume}.", volume=amount(released))
    elif released < -least:
        yield tr("Its storage rises by {volume}.", volume=amount(-released))


def _net_table(terms: Sequence[str], inflow: FloatArray, outflow: FloatArray) -> tuple[list[str], list[list[float]]]:
    """The headings and rows of the terms that act, without what is only rounding."""
    least = 1e-6 * np.maximum(inflow, outflow).max(axis=1, keepdims=True)
    net = np.where(abs(inflow - outflow) > least, inflow - outflow, 0.0)
    acts = np.flatnonzero((np.maximum(inflow, outflow) > least).any(axis=0))
    return [term_name(terms[column]) for column in acts.tolist()], net[:, acts].tolist()


def _overview(model: Model, areas: Sequence[AreaBudget]) -> Part:
    shown, unit = areas[:_MOST_ROWS], _volume_unit(model, areas[0].yearly)
    terms, nets = _net_table(areas[0].by_term.terms, *np.stack([_volumes(model, one.yearly) for one in shown], 1))
    rows = [(one.name, one.plan_area / AREA.factor(model.units), *net) for one, net in zip(shown, nets)]
    text = tr("The table has each term's inflow less its outflow, in {unit}.", unit=unit)
    if len(areas) > _MOST_DETAILED:
        text += " " + tr(
            "Of {count:,} areas it has the first {listed}, and details follow for {detailed}. BUDGET has all.",
            count=len(areas), listed=len(shown), detailed=_MOST_DETAILED,
        )  # fmt: skip
    headings = [tr("Name"), tr("Active cells [{unit}]", unit=AREA.symbol(model.units)), *terms]
    return Part(tr("Water budget"), text, [figures.as_png(comparison_chart(model, areas))], headings, rows)


def _map(solved: SolvedModel, drawn: Sequence[Area]) -> Part:
    axes = head_map(solved.model, solved.flow.head)
    figures.add_lines(axes, [ring[:, :2] for area in drawn for ring in area.shape.parts], colors=INK, linewidths=1.4)
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
    for number, area in enumerate(drawn[:_MOST_ROWS]):
        outline = max(area.shape.parts, key=ring_area)
        middle = (outline[:, :2].min(axis=0) + outline[:, :2].max(axis=0)) / 2
        # Areas in different layers often have one outline.
        offset = 0, -14 * (number % 3)
        axes.annotate(
            figures.literal(area.name), (middle[0], middle[1]), offset, textcoords="offset points", ha="center",
            fontsize=9, weight="bold", bbox=box, zorder=9,
        )  # fmt: skip
    return Part(tr("Areas"), images=[figures.as_png(axes)])


def _details(model: Model, area: AreaBudget) -> Iterator[Part]:
    plots = [] if is_steady(model) else [figures.as_png(step_chart(model, area))]
    text = "" if is_steady(model) else tr("The table's rates are means over the run.")
    headings, flows = _flow_table(model, area.yearly)
    rows = [(term_name(term), *row) for term, row in zip(area.by_term.terms, flows.tolist()) if any(row)]
    rows.append((tr("total"), *flows.sum(axis=0).tolist()))
    yield Part(tr("{name}: by term", name=area.name), text, plots, [tr("Term"), *headings], rows)
    if area.sides:
        headings, flows = _flow_table(model, area.yearly_by_neighbour)
        largest = np.argsort(-flows.sum(axis=1))[:_MOST_ROWS]
        rows = [(area.by_neighbour.terms[one], _SIDES[area.sides[one]], *flows[one].tolist()) for one in largest]
        yield Part(tr("{name}: by neighbour", name=area.name), "", (), [tr("Neighbour"), tr("Side"), *headings], rows)
    if len(area.yearly.years) > 1:
        yield _years(model, area)


def _flow_table(model: Model, totals: YearlyTotals) -> tuple[list[str], FloatArray]:
    units = FLOW.symbol(model.units), _volume_unit(model, totals)
    headings = [text for unit in units for text in (tr("In [{unit}]", unit=unit), tr("Out [{unit}]", unit=unit))]
    return headings, np.vstack([np.array(mean_rates(totals)) / FLOW.factor(model.units), _volumes(model, totals)]).T


def _years(model: Model, area: AreaBudget) -> Part:
    totals, count = area.yearly, len(area.yearly.years)
    terms, nets = _net_table(
        area.by_term.terms, *np.array([totals.inflow, totals.outflow]) / VOLUME.factor(model.units)
    )
    rows = [
        (f"{year}" if is_whole else tr("{year}* ({days:.4g} days)", year=year, days=days), *net)
        for year, days, is_whole, net in zip(totals.years[:_MOST_ROWS], totals.days, totals.is_whole, nets)
    ]
    text = tr("The table has each term's inflow less its outflow, in {unit}.", unit=VOLUME.symbol(model.units))
    if not totals.is_whole.all():
        text += " " + tr("A star marks a year of which the run covers only a part.")
    if count > _MOST_ROWS:
        text += " " + tr("It has the first {shown} of {count:,} years. YEARLY has all.", shown=_MOST_ROWS, count=count)
    plots = [figures.as_png(year_chart(model, area))] if count <= 5 * _MOST_ROWS else []
    return Part(tr("{name}: by year", name=area.name), text, plots, [tr("Year"), *terms], rows)
