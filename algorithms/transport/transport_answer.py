"""What a run of solute, heat or age found, in a few sentences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.language import tr
from ...core.model.units import AREA, LENGTH, TIME
from ...core.transport.solution import Breakthrough
from ...core.words import quoted
from ..report.vocabulary import shown_name
from ..report.wording import amount, duration, is_unnamed, rounded, shares, title_of, unnamed
from .transport_results import Results


def transport_answer(results: Results) -> Iterator[str]:
    yield when(results)
    if not np.isfinite(results.bands).any():
        yield tr("Every cell is dry.")
        return
    yield from {"age": _age, "temperature": _heat}.get(results.subject.field, _solute)(results)


def when(results: Results) -> str:
    if not results.problem.duration:
        return tr("This is the steady state, which is reached in the long run.")
    return tr("The run covers {time}.", time=duration(float(results.solution.times[-1]), results.model.units))


def curves_of(results: Results, *kinds: str) -> list[Breakthrough]:
    return [one for one in results.curves if one.kind in kinds and np.isfinite(one.values).any()]


def strongest(curves: Sequence[Breakthrough]) -> tuple[Breakthrough, int]:
    """The curve that gets farthest from zero, and the index of that time."""
    curve = max(curves, key=lambda one: float(np.nanmax(abs(one.values))))
    return curve, int(np.nanargmax(abs(curve.values)))


def _area(results: Results) -> str:
    units = results.model.units
    return amount(results.plume.area * LENGTH.factor(units) ** 2, AREA, units)


def _solute(results: Results) -> Iterator[str]:
    if not np.nanmax(abs(results.solution.peak)):
        yield tr("There is no solute in the aquifer at any time.")
        return
    highest, threshold = rounded(float(np.nanmax(results.bands))), rounded(results.plume.threshold)
    if results.plume.area:
        yield tr(
            "At the end, the concentration is {threshold} or more over {area}, and the highest is {highest}.",
            threshold=threshold, area=_area(results), highest=highest,
        )  # fmt: skip
    else:
        yield tr(
            "At the end, the highest concentration is {highest}, and no plume of {threshold} or more is left.",
            threshold=threshold, highest=highest,
        )  # fmt: skip
    places = {
        tr("the pumping wells"): curves_of(results, "well"),
        tr("the observation points"): curves_of(results, "observation"),
        tr("the lakes and gauges"): curves_of(results, "lake", "gauge"),
    }
    trace, spared = 1e-6 * np.nanmax(results.solution.peak), []
    for title, curves in places.items():
        if any(np.nanmax(one.values) > trace for one in curves):
            yield _peak(results, curves, title)
        elif curves:
            spared.append(title)
    if spared:
        yield tr("Practically none of it reaches {places}.", places=tr(", or ").join(spared))
    if results.threshold and (watched := [one for curves in places.values() for one in curves]):
        yield _exceeded(results, watched, results.threshold)
    yield from _mass(results)


def _peak(results: Results, curves: Sequence[Breakthrough], places: str) -> str:
    curve, at = strongest(curves)
    text = rounded(float(curve.values[at]))
    if len(results.times) > 1:
        time = duration(float(results.solution.times[at]), results.model.units)
        text = tr("{value} after {time}", value=text, time=time)
    return tr("Of {places}, {name} has the most: {value}.", places=places, name=title_of(curve.name), value=text)


def _exceeded(results: Results, curves: Sequence[Breakthrough], threshold: float) -> str:
    first = {one: int((one.values >= threshold).argmax()) for one in curves if (one.values >= threshold).any()}
    if not first:
        return tr("None of these reaches the threshold of {threshold:g}.", threshold=threshold)
    ordered = sorted(first, key=first.__getitem__)
    names = [quoted(named, 5)] if (named := [one.name for one in ordered if not is_unnamed(one.name)]) else []
    if others := [one.name for one in ordered if is_unnamed(one.name)]:
        names.append(unnamed(len(others)) if others[1:] else title_of(others[0]))
    places = ", ".join(names)
    if len(results.times) == 1:
        return tr("The threshold of {threshold:g} is reached at {names}.", threshold=threshold, names=places)
    time = duration(float(results.solution.times[first[ordered[0]]]), results.model.units)
    return tr(
        "The threshold of {threshold:g} is reached at {names}, first within {time}.",
        time=time,
        threshold=threshold,
        names=places,
    )


def _mass(results: Results) -> Iterator[str]:
    budget = results.solution.budget
    gone = np.where(np.array(budget.terms) == "storage", 0.0, budget.outflow[-1])
    if gone.sum() <= 1e-6 * max(budget.inflow[-1].sum(), abs(results.solution.stored).max()):
        yield tr("Practically all of the mass stays in the aquifer.")
    else:
        yield tr(
            "The mass that the aquifer loses goes to {sinks}.", sinks=shares([*map(shown_name, budget.terms)], gone)
        )


def _heat(results: Results) -> Iterator[str]:
    yield tr(
        "At the end, temperatures range from {low:.1f} to {high:.1f} °C, against a background of {background:g} °C.",
        low=np.nanmin(results.bands), high=np.nanmax(results.bands), background=results.subject.offset,
    )  # fmt: skip
    change = rounded(results.plume.threshold)
    if results.plume.area:
        yield tr("The change is {change} K or more over {area}.", change=change, area=_area(results))
    elif results.plume.threshold:
        yield tr("No area is changed by {change} K or more.", change=change)
    for kind, places in (("well", tr("the pumping wells")), ("observation", tr("the observation points"))):
        if curves := curves_of(results, kind):
            curve, at = strongest(curves)
            if abs(largest := float(curve.values[at])) < 0.005:
                yield tr("At {places}, the temperature changes by less than 0.01 K.", places=places)
            else:
                text = tr(
                    "Of {places}, {name} changes most: by {change:+.2f} K.",
                    places=places,
                    name=title_of(curve.name),
                    change=largest,
                )
                yield text


def _age(results: Results) -> Iterator[str]:
    units = results.model.units
    low, high = (duration(float(one(results.bands)) * TIME.factor(units), units) for one in (np.nanmin, np.nanmax))
    yield tr("The groundwater's mean age ranges from {low} to {high}.", low=low, high=high)
    wells = sorted(
        (one for one in curves_of(results, "well") if np.isfinite(one.values[-1])), key=lambda one: one.values[-1]
    )
    names, ages = [title_of(one.name) for one in wells], [duration(float(one.values[-1]), units) for one in wells]
    if len(wells) == 1:
        yield tr("The water pumped by {name} has a mean age of {age}.", name=names[0], age=ages[0])
    elif wells:
        yield tr("The youngest water is pumped by {name}, with a mean age of {age}.", name=names[0], age=ages[0])
        yield tr("The oldest is pumped by {name}, with {age}.", name=names[-1], age=ages[-1])
    yield tr("Each mean is of a mixture, part of which may be far younger.")
