"""Sets a layer's fields as parameters such as WELLS_PUMPING say."""

from __future__ import annotations

import re
from collections.abc import Mapping

from ...core.language import tr
from ..context.field_settings import FieldSetting, Origin, field_parameters_of, simplified
from ..context.run_context import RunContext
from ..tables.mapped_table import MappedTable, Replacement
from ..tables.numerals import is_blank
from ..tables.table import Table
from .expressions import Rows, evaluate


def with_own_fields(
    run: RunContext, name: str, table: Table, settings: Mapping[str, FieldSetting], rows: Rows
) -> Table:
    """`name` is the layer's parameter. The features' names come first, so that messages can use them."""
    if not (parameters := field_parameters_of(run, name)):
        return table
    mapped = MappedTable(table, parameters)
    for field, setting in sorted(settings.items(), key=lambda item: item[0] != "name"):
        if (setting := simplified(setting)).origin is Origin.FIELD:
            mapped.replace(field, _column(mapped, field, setting))
        elif setting.origin is Origin.EXPRESSION:
            mapped.replace(field, Replacement(field, evaluate(run, mapped, field, setting, rows)))
            run.note(
                tr("{layer}: '{field}' is the expression {text}.", layer=table.label, field=field, text=setting.text)
            )
    for field, setting in settings.items():
        if setting.origin is Origin.CONSTANT:
            mapped.fill(field, setting.text)
    return mapped


def _column(table: MappedTable, field: str, setting: FieldSetting) -> Replacement:
    index, heading = table.source_column(setting.text, setting.parameter)
    own = table.headings[index]
    table.log.note(tr("{layer}: the field '{field}' is read as '{name}'.", layer=table.label, field=own, name=field))
    if re.search(r"[(\[][^)\]]*$", heading):
        table.log.warn(
            tr(
                "{parameter}: the unit in '{heading}' has been cut off, so it is read in the chosen unit.",
                parameter=setting.parameter,
                heading=heading,
            )
        )
    return Replacement(heading, [row[index] for row in table.rows])


def tell_of_settings(table: Table, settings: Mapping[str, FieldSetting]) -> None:
    """How many features each constant reaches, and which settings come to nothing."""
    if not isinstance(table, MappedTable) or not len(table):
        return
    for field, setting in settings.items():
        if setting.origin is Origin.CONSTANT and (count := table.filled(field)):
            table.log.note(
                tr(
                    "{layer}: '{field}' is {value} in the {count:,} of {total:,} feature(s) that have none.",
                    layer=table.label,
                    field=field,
                    value=setting.text,
                    count=count,
                    total=len(table),
                )
            )
        elif setting.origin is Origin.CONSTANT:
            table.log.warn(
                tr(
                    "{parameter} is not used, as every feature of {layer} has a value of its own. To replace those, "
                    "write expression:{value}.",
                    parameter=setting.parameter,
                    layer=table.label,
                    value=setting.text,
                )
            )
        elif all(map(is_blank, table.cells(field))):
            text = tr(
                "{parameter} is empty for every feature of {layer}.", parameter=setting.parameter, layer=table.label
            )
            table.log.warn(text)
    if "bed_k" in settings and (count := sum(not is_blank(cell) for cell in table.cells("cond"))):
        table.log.warn(
            tr(
                "{parameter} is not used for the {count:,} feature(s) of {layer} that have a 'cond'.",
                parameter=settings["bed_k"].parameter,
                count=count,
                layer=table.label,
            )
        )
