"""Which zones to draw: travel times, a country's rules, or the user's own."""

from __future__ import annotations

import dataclasses
import math
import re

import numpy as np

from ...core import InputError, Units
from ...core.language import tr
from ...core.model.rules import POSITIVE
from ...core.model.units import LENGTH, TIME
from ...core.words import quoted
from ...core.zones.zone import ZoneRule, outwards, travel_time_rule, zone_rules
from ..framework.parameters import RULES_FILE, USUAL_TRAVEL_TIMES
from ..framework.run import Run
from ..gis.sources import read_table
from ..tables.numerals import read_number
from ..tables.table import Table
from ..tables.table_files import read_table_file

_COLUMNS = ("rules", "zone", "days", "radius")


def read_rules(run: Run) -> list[ZoneRule]:
    """From the innermost zone outwards."""
    preset = run.choice("RULES")
    own = read_table(run, "RULES_TABLE", _COLUMNS)
    rules = []
    if own is not None:
        if preset != "none":
            raise InputError(tr("Both RULES and RULES_TABLE are given. Set RULES to 'none' to use your own."))
        rules = _own_rules(run, own)
    elif preset != "none":
        table = read_table_file(run, "RULES", RULES_FILE, _COLUMNS)
        rules = [rule for rule, name in zip(_rules_of(table), table.texts("rules")) if name == preset]
        run.note(tr("The '{preset}' rules are a starting point. Check them against the law in force.", preset=preset))
    if (radius := run.number("FIXED_RADIUS", above=0)) is not None:
        rules = _with_fixed_radius(rules, radius)
    elif preset == "portugal":
        run.note(
            tr("Portugal's fixed radius is 20 to 60 m by the type of aquifer. 60 m is used; FIXED_RADIUS changes it.")
        )
    if (own is None and preset == "none") or run.text("TRAVEL_TIMES") != USUAL_TRAVEL_TIMES:
        known = {rule.days for rule in rules}
        rules += [travel_time_rule(days) for days in _travel_times(run) if days not in known]
    return zone_rules(rules)


def _own_rules(run: Run, table: Table) -> list[ZoneRule]:
    sets = [name for name in table.texts("rules") if name]
    if len({name.casefold() for name in sets}) > 1:
        raise InputError(
            tr(
                "{layer} holds several sets of rules: {names}. Keep the rows of one.",
                layer=table.label,
                names=quoted(sets),
            )
        )
    rules = _rules_of(table)
    nested = outwards(rules)
    if nested != rules:
        run.warn(
            tr(
                "{layer}: the zones are nested with fixed radii first and then by days, as {names}, and each includes "
                "those before it.",
                layer=table.label,
                names=quoted(rule.name for rule in nested),
            )
        )
    return nested


def _with_fixed_radius(rules: list[ZoneRule], radius: float) -> list[ZoneRule]:
    """In place of the innermost zone, if that is a fixed radius."""
    if rules and not rules[0].days:
        return [dataclasses.replace(rules[0], radius=radius), *rules[1:]]
    return [ZoneRule(f"{radius:g} m", radius=radius), *rules]


def read_well_names(run: Run) -> list[str]:
    return [name.strip() for name in run.text("WELL_NAMES").split(";") if name.strip()]


def _travel_times(run: Run) -> list[float]:
    value = run.raw("TRAVEL_TIMES")
    text = ";".join(map(str, value)) if isinstance(value, (list, tuple)) else run.text("TRAVEL_TIMES")
    if re.search(r"\d(,\d{2}|\s+\d)", text) and ";" not in text:
        raise InputError(tr("TRAVEL_TIMES is '{text}'. Separate the days with semicolons, as in 50;3500.", text=text))
    days = [read_number(part, "TRAVEL_TIMES") for part in re.split(r";|, ", text) if part.strip()]
    if not days or min(days) <= 0:
        raise InputError(tr("TRAVEL_TIMES is '{text}'. Give days above zero, as in 50;3500.", text=text))
    return sorted(set(days))


def _rules_of(table: Table) -> list[ZoneRule]:
    table.require("zone", "days")
    whole = np.array([text.casefold() == "catchment" for text in table.texts("days")])
    written = table.without(whole, "days").numbers("days", TIME, Units(), POSITIVE)
    days = np.where(whole, math.inf, np.nan_to_num(written))
    radii = np.nan_to_num(table.numbers("radius", LENGTH, Units(), POSITIVE))
    table.refuse((days == 0) & (radii == 0), "days", tr(". A zone needs days, 'catchment' or a radius"))
    names = table.texts("zone")
    table.refuse([not name for name in names], "zone", tr(". Every zone needs a name"))
    return [ZoneRule(*row) for row in zip(names, days.tolist(), radii.tolist())]
