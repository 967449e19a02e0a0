"""Reads a table of parameters' lowest and highest values: calibration's bounds, or an ensemble's ranges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...core import InputError, Model, Units
from ...core.calibration.groups import Elements
from ...core.language import tr
from ...core.model.calibrated import Group
from ...core.model.units import PROPERTY_QUANTITIES, PUMPING, Quantity
from ...core.words import quoted
from ..framework.run import Run
from ..gis.sources import read_table
from ..tables.table import Table

QUANTITIES = {**PROPERTY_QUANTITIES, "river_cond": Quantity(2, -1), "pumping": PUMPING}
_COLUMNS = ("parameter", "zone", "low", "high", "unit", "distribution")


def why_idle(parameter: str, model: Model) -> str:
    """Why a parameter plays no part in a model, or nothing if it does."""
    if parameter in ("ss", "sy") and model.schedule is None:
        return tr("MODEL is steady, so storage plays no part")
    if parameter == "sy" and not model.unconfined:
        return tr("MODEL is confined, so only ss stores water")
    if parameter == "kv" and model.shape[0] == 1:
        return tr("MODEL has one layer, so no water flows vertically")
    return ""


class Limit(NamedTuple):
    """As factors on the group's typical value. One that is not given is NaN."""

    group: Group
    low: float
    high: float
    table: Table
    row: int

    def fault(self, name: str, problem: str) -> InputError:
        return self.table.fault(self.row, name, problem)


def unit_of(parameter: str, units: Units) -> str:
    return "as cond" if parameter == "river_cond" else QUANTITIES[parameter].symbol(units)


def name_of(group: Group) -> str:
    return tr("{parameter} of '{zone}'", parameter=group.parameter, zone=group.name)


def read_limits(
    run: Run, name: str, model: Model, parameters: Sequence[str], groups: Callable[[Elements, str], list[Group]]
) -> list[Limit]:
    """`groups` gives those that a row may name, or with no name those that it stands for."""
    if (table := read_table(run, name, ("parameter", "low", "high"))) is None:
        return []
    table.require("parameter", "low", "high")
    # A column of zones under another heading would leave each row to stand for the whole model.
    if not table.has("zone") and (unused := table.unused(_COLUMNS)):
        run.warn(
            tr(
                "{layer} has no 'zone', so each row holds for the whole model. Not used: {names}.",
                layer=table.label,
                names=quoted(unused),
            )
        )
    values = np.array([table.numbers(end, None) for end in ("low", "high")]).T
    elements: dict[str, Elements] = {}
    found = []
    table.refuse(values[:, 0] > values[:, 1], "low", tr(", which is above high"))
    for row, (parameter, zone, unit) in enumerate(zip(*map(table.texts, ("parameter", "zone", "unit")))):
        if (parameter := parameter.casefold()) not in parameters:
            raise table.fault(row, "parameter", tr(". It must be one of: {choices}", choices=", ".join(parameters)))
        if why := why_idle(parameter, model):
            raise table.fault(row, "parameter", tr(", but {why}. Remove the row", why=why))
        if unit not in ("", wanted := unit_of(parameter, model.units)):
            raise table.fault(
                row,
                "unit",
                tr(". Give {parameter} in the model's unit, {unit}", parameter=parameter, unit=wanted or tr("none")),
            )
        if parameter not in elements:
            elements[parameter] = Elements(model, parameter)
        own = elements[parameter]
        known = [group for group in groups(own, zone) if len(own.members(group))]
        chosen = [group for group in known if group.name == zone or not zone]
        chosen = chosen or [group for group in known if group.name.casefold() == zone.casefold()]
        if not chosen:
            names = quoted(group.name for group in known) or tr("none")
            raise table.fault(
                row,
                "zone",
                tr(". The parts of the model that have a {parameter} are: {names}", parameter=parameter, names=names),
            )
        ends = values[row] * [table.factor(end, QUANTITIES[parameter], model.units) for end in ("low", "high")]
        for group in chosen[:1] if zone else chosen:
            if not (typical := own.typical(group)):
                raise table.fault(
                    row, "parameter", tr(", which follows a series in '{zone}', or sums to zero", zone=group.name)
                )
            for end, factor in zip(("low", "high"), ends / typical):
                if factor <= 0:
                    raise table.fault(
                        row, end, tr(". It must not be zero, and must have the sign of the model's value")
                    )
                if np.log(factor) > own.most(group) + 1e-9:
                    raise table.fault(
                        row,
                        end,
                        tr(", which takes {parameter} above 1. It is a fraction, not per cent", parameter=parameter),
                    )
            low, high = (ends / typical)[:: int(np.sign(typical))]
            found.append(Limit(group, low, high, table, row))
    return found
