"""Changes a model's features and stresses, and says what was done."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..errors import InputError
from ..language import tr
from ..log import Log, Progress
from ..model.boundaries import HEAD_DEPENDENT, ROUTED, Boundary, kept_features, origin_of, scaled_boundary
from ..model.feature_table import FEATURE_CLASSES
from ..model.features import Feature, PropertyZone, Well
from ..model.flow_model import Model
from ..model.shapes import POINT
from ..model.time import Series
from ..placement.add import add_features
from ..ranks import serious
from ..words import near_names, quoted, term_name
from ._removal import GIVEN_WALLS, controls_without, given_cells, given_walls, given_water
from ._zone_edits import with_edited_zones

_KINDS = {**{kind: name for name, kind in FEATURE_CLASSES.items()}, PropertyZone: "zones"}
_WATERS = ("fixed_heads", *HEAD_DEPENDENT)
"""One body of water can be any of these, so they replace each other."""
SAME_PLACE = 1.0  # metres

Names = dict[str, list[str]]
"""By kind."""


@dataclass(frozen=True, eq=False)
class Changes:
    features: Sequence[Feature] = ()
    remove: Sequence[str] = ()
    pumping_factor: float = 1.0
    recharge_factor: float = 1.0
    recharge_series: Series | None = None


class Edit(NamedTuple):
    action: Literal["added", "replaced", "removed"]
    kind: str
    name: str


def names_in(model: Model) -> Names:
    found = {one.kind: list(dict.fromkeys(one.names)) for one in model.boundaries}
    if model.barriers is not None:
        origin = origin_of(model.barriers, model.grid)
        given = [GIVEN_WALLS] if given_walls(model.barriers, model.grid) else []
        found["barriers"] = list(dict.fromkeys([*given, *(origin.table.names if origin else ())]))
    return {**found, "zones": list(model.zone_names)}


def kind_name(kind: str) -> str:
    return {"barriers": tr("barriers"), "zones": tr("zones")}.get(kind) or term_name(kind)


def edits_of(model: Model, changes: Changes, log: Log) -> list[Edit]:
    known = {kind: set(names) for kind, names in names_in(model).items()}
    removed = [key for name in changes.remove for key in _to_remove(model, known, name, log)]
    new = list(dict.fromkeys((kind_of(one), one.name) for one in changes.features))
    found = [Edit("replaced" if name in known.get(kind, ()) else "added", kind, name) for kind, name in new]
    spelled = {(kind, name.strip().casefold()): name for kind, names in known.items() for name in names}
    for action, kind, name in found:
        if action == "replaced":
            continue
        for other in (one for one, names in known.items() if name in names and (one, name) not in (*removed, *new)):
            new_kind, old_kind = kind_name(kind), kind_name(other)
            if kind in _WATERS and other in _WATERS:
                removed.append((other, name))
                log.warn(
                    tr(
                        "'{name}' among the {new} replaces its namesake among the {old}.",
                        name=name,
                        new=new_kind,
                        old=old_kind,
                    )
                )
            else:
                log.note(
                    tr(
                        "'{name}' is added to the {new}, and its namesake among the {old} stays.",
                        name=name,
                        new=new_kind,
                        old=old_kind,
                    )
                )
        if (alike := spelled.get((kind, name.strip().casefold()))) and (kind, alike) not in (*removed, *new):
            log.warn(serious(tr(
                "'{name}' is added beside the model's '{old}'. To replace that, spell it alike.", name=name, old=alike
            )))  # fmt: skip
    added = {name for action, kind, name in found if (action, kind) == ("added", "wells")}
    wells = [one for one in changes.features if isinstance(one, Well) and one.name in added]
    warn_of_twins(model, wells, {name for kind, name in (*removed, *new) if kind == "wells"}, log)
    return found + [Edit("removed", *key) for key in dict.fromkeys(removed) if key not in new]


def warn_of_twins(model: Model, new: Sequence[Well], gone: Collection[str], log: Log) -> None:
    """A misspelt or missing name would otherwise add a second well, while the first pumps on."""
    for wells in (one for one in model.boundaries if one.kind == "wells"):
        stays = np.array([name not in gone for name in wells.names], bool)
        for one in (one for one in new if one.shape.dimension == POINT):
            away = np.hypot(*(wells.points - one.shape.parts[0][0, :2]).T) * model.grid.map_unit
            if (same := stays & (away < SAME_PLACE)).any():
                log.warn(tr(
                    "The new well '{name}' lies on the model's '{other}'. If they are one well, give it that name.",
                    name=one.name, other=wells.names[same.argmax()],
                ))  # fmt: skip


def kind_of(feature: Feature) -> str:
    if type(feature) not in _KINDS:
        known = ", ".join(kind.__name__ for kind in _KINDS)
        raise InputError(f"A scenario cannot take a {type(feature).__name__}. The features are: {known}.")  # english
    return _KINDS[type(feature)]


def _to_remove(model: Model, known: dict[str, set[str]], name: str, log: Log) -> list[tuple[str, str]]:
    found = [(kind, name) for kind, names in known.items() if name in names]
    kind, _, own = (part.strip() for part in name.partition(":"))
    if not found and own in known.get(kind.lower(), ()):
        return [(kind.lower(), own)]
    if not found:
        every = [one for names in names_in(model).values() for one in names]
        raise InputError(tr("`remove`: '{name}' is not in the model.", name=name) + " " + near_names(name, every))
    if len(found) > 1:
        log.warn(tr(
            "`remove`: several kinds of feature are named '{name}', and all are removed. To choose, write {choices}.",
            name=name, choices=quoted(f"{kind}:{name}" for kind, _ in found),
        ))  # fmt: skip
    return found


def described(edits: Sequence[Edit], changes: Changes) -> list[str]:
    """A sentence for each kind of change."""
    found = []
    for action, kind in dict.fromkeys(one[:2] for one in edits):
        title, names = kind_name(kind), quoted((one.name for one in edits if one[:2] == (action, kind)), 8)
        if action == "added":
            found.append(tr("Added to the {kind}: {names}.", kind=title, names=names))
        elif action == "replaced":
            found.append(tr("Replaced among the {kind}: {names}.", kind=title, names=names))
        else:
            found.append(tr("Removed from the {kind}: {names}.", kind=title, names=names))
    if changes.pumping_factor != 1:
        found.append(tr(
            "The model's own wells pump or inject {factor:g} times as much; new and replaced wells are not scaled.",
            factor=changes.pumping_factor,
        ))  # fmt: skip
    if changes.recharge_factor != 1:
        found.append(tr(
            "The model's own recharge is multiplied by {factor:g}; that of new zones and the rain on lakes are not.",
            factor=changes.recharge_factor,
        ))  # fmt: skip
    if changes.recharge_series is not None:
        found.append(tr(
            "The recharge follows the factors in '{name}', in place of any that the model had.",
            name=changes.recharge_series.name,
        ))  # fmt: skip
    return found


def edited(model: Model, changes: Changes, edits: Sequence[Edit], log: Log, progress: Progress) -> Model:
    """A kind of boundary that no change touches keeps its entries as they are."""
    gone = {kind: {one.name for one in edits if one.kind == kind and one.action != "added"} for kind in _KINDS.values()}
    _warn_of_lost_fits(model, edits, log)
    changed = _with_recharge(model, changes, log)
    zones = [one for one in changes.features if isinstance(one, PropertyZone)]
    if zones or gone["zones"]:
        changed = with_edited_zones(changed, zones, gone["zones"], log, progress)
    touched = {one.kind for one in edits} | ({"wells"} if _factor("pumping", changes.pumping_factor) != 1 else set())
    if "barriers" in touched or (changed.k is not model.k and not np.array_equal(changed.k, model.k, equal_nan=True)):
        touched |= {one.kind for one in model.boundaries if origin_of(one, model.grid)}
    if touched & set(ROUTED):
        touched |= set(ROUTED)
    drawn = [
        one
        for entries in model._entries()
        if (kind := entries.kind if isinstance(entries, Boundary) else "barriers") in touched
        for one in kept_features(entries, model.grid, model.series)
        if one.name not in gone[kind]
    ]
    changed, drawn = _with_pumping(_stripped(changed, touched, gone), drawn, changes.pumping_factor, log)
    return add_features(changed, [*drawn, *(one for one in changes.features if one not in zones)], progress)


def _stripped(model: Model, kinds: set[str], gone: dict[str, set[str]]) -> Model:
    """Of these kinds, only what was given as cells and is not `gone`."""
    kept = (given_cells(one, model.grid, gone[one.kind]) if one.kind in kinds else one for one in model.boundaries)
    barriers = model.barriers
    if "barriers" in kinds:
        barriers = None if GIVEN_WALLS in gone["barriers"] else given_walls(barriers, model.grid)
    return dataclasses.replace(
        model, boundaries=tuple(one for one in kept if one is not None), barriers=barriers,
        _surface_water=given_water(model, gone) if "streams" in kinds else model._surface_water,
        _well_controls=controls_without(model._well_controls, gone["wells"]),
    )  # fmt: skip


def _factor(name: str, value: float) -> float:
    if not 0 <= value < math.inf:
        raise InputError(tr("{name} is {value:g}. It must be zero or more.", name=f"`{name}_factor`", value=value))
    return value


def _with_pumping(model: Model, drawn: list[Feature], factor: float, log: Log) -> tuple[Model, list[Feature]]:
    if factor == 1:
        return model, drawn
    if not any(one.kind == "wells" for one in model.boundaries) and not any(isinstance(one, Well) for one in drawn):
        log.warn(tr("`pumping_factor` changes nothing, as the scenario keeps none of the model's own wells."))
    scaled: dict[Series, Series] = {}

    def well(one: Well) -> Well:
        if (series := one.series) is not None:
            series = scaled.setdefault(series, dataclasses.replace(series, values=series.values * factor))
        return dataclasses.replace(one, pumping=one.pumping and one.pumping * factor, series=series)

    boundaries = tuple(scaled_boundary(one, factor) if one.kind == "wells" else one for one in model.boundaries)
    return dataclasses.replace(model, boundaries=boundaries), [
        well(one) if isinstance(one, Well) else one for one in drawn
    ]


def _with_recharge(model: Model, changes: Changes, log: Log) -> Model:
    factor, listed = _factor("recharge", changes.recharge_factor), model._recharge_cells
    if (series := changes.recharge_series) is not None:
        model = dataclasses.replace(model, series=(*model.series, series), recharge_series=len(model.series))
    if (factor != 1 or series is not None) and not (np.any(model.recharge) or listed or model.recharge_stack):
        log.warn(tr("The model has no recharge, so the factor on it changes nothing."))
    if factor == 1:
        return model
    return dataclasses.replace(
        model, recharge=model.recharge * factor, recharge_stack=model.recharge_stack if factor else None,
        _recharge_cells=listed and scaled_boundary(listed, factor),
    )  # fmt: skip


def _warn_of_lost_fits(model: Model, edits: Iterable[Edit], log: Log) -> None:
    replaced, lost = {one[1:] for one in edits if one.action == "replaced"}, []
    for boundary in model.boundaries:
        if (origin := origin_of(boundary, model.grid)) and origin.scale is not None:
            fitted = (boundary.names[at] for at in np.unique(boundary.feature[origin.scale != 1]))
            lost += [name for name in fitted if (boundary.kind, name) in replaced]
    if lost:
        log.warn(tr(
            "The calibration had fitted {names}. What replaces it has the values that you gave, so the change includes "
            "any difference from the fitted ones.", names=quoted(lost),
        ))  # fmt: skip
