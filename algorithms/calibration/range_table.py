"""Reads a table of parameters' lowest and highest values: calibration's bounds, or an ensemble's ranges."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

from ...core import ParameterRange, Units
from ...core.calibration.groups import CONDUCTANCES, Parameter
from ...core.calibration.ranges import Distribution, RangeError
from ...core.language import tr
from ...core.model.units import PROPERTY_QUANTITIES, PUMPING, Quantity
from ...core.words import quoted
from ..framework.run import Run
from ..gis.sources import read_table
from ..tables.table import Table

QUANTITIES = {**PROPERTY_QUANTITIES, **dict.fromkeys(CONDUCTANCES, Quantity(2, -1)), "pumping": PUMPING}
_PER_SIZE = {"stream_cond": Quantity(1, -1), "lake_cond": Quantity(0, -1)}
_COLUMNS = ("parameter", "zone", "low", "high", "unit", "distribution")
_PARAMETERS: dict[str, Parameter] = {name: name for name in get_args(Parameter)}
_DISTRIBUTIONS: dict[str, Distribution] = {name: name for name in get_args(Distribution)}


def unit_of(parameter: str, units: Units) -> str:
    if parameter in _PER_SIZE:
        return _PER_SIZE[parameter].symbol(units)
    return "as cond" if parameter == "river_cond" else QUANTITIES[parameter].symbol(units)


@dataclass(frozen=True)
class RangeTable:
    """A range for each row of the `table`, if one was given."""

    ranges: tuple[ParameterRange, ...]
    table: Table | None

    @contextlib.contextmanager
    def naming_rows(self) -> Iterator[None]:
        """Within it, a range that the core refuses is named by its row, with the value as it was written."""
        try:
            yield
        except RangeError as error:
            if self.table is None:
                raise
            raise self.table.fault(error.row, error.field, error.problem) from None


def read_ranges(run: Run, name: str, units: Units, parameters: Sequence[str], *, drawn: bool = False) -> RangeTable:
    """Only ranges that are `drawn` from have a distribution."""
    if (table := read_table(run, name, ("parameter", "low", "high"))) is None:
        return RangeTable((), None)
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
    ends = {end: table.numbers(end, None) for end in ("low", "high")}
    distributions = _distributions(table) if drawn else [_DISTRIBUTIONS["loguniform"]] * len(table)
    ranges = []
    for row, (parameter, zone, unit) in enumerate(zip(*map(table.texts, ("parameter", "zone", "unit")))):
        if (parameter := parameter.casefold()) not in parameters:
            raise table.fault(row, "parameter", tr(". It must be one of: {choices}", choices=", ".join(parameters)))
        if unit not in ("", wanted := unit_of(parameter, units)):
            raise table.fault(
                row,
                "unit",
                tr(". Give {parameter} in the model's unit, {unit}", parameter=parameter, unit=wanted or tr("none")),
            )
        values = (float(ends[end][row]) * table.factor(end, QUANTITIES[parameter], units) for end in ends)
        low, high = (None if math.isnan(value) else value for value in values)
        ranges.append(ParameterRange(_PARAMETERS[parameter], low, high, zone, distributions[row]))
    return RangeTable(tuple(ranges), table)


def _distributions(table: Table) -> list[Distribution]:
    names = [re.sub(r"[- _]", "", text.casefold()) or "loguniform" for text in table.texts("distribution")]
    for row, name in enumerate(names):
        if name not in _DISTRIBUTIONS:
            problem = tr(". It must be one of: {choices}", choices=", ".join(_DISTRIBUTIONS))
            raise table.fault(row, "distribution", problem)
    return [_DISTRIBUTIONS[name] for name in names]
