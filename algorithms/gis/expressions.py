"""Works out a QGIS expression for each row of a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDistanceArea,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsUnitTypes,
)

from ...core import InputError
from ...core.language import tr
from ...core.ranks import serious
from ...core.words import listing, quoted
from ..context.field_settings import FieldSetting
from ..context.run_context import RunContext, plain
from ..tables.field_names import TEXT_FIELDS
from ..tables.headings import parse_unit, split_heading
from ..tables.mapped_table import MappedTable
from ..tables.no_values import find_suspects

# An expression that takes texts apart must see them as they were written.
_ON_TEXT = {
    "replace", "regexp_replace", "regexp_substr", "regexp_match", "regexp_matches", "string_to_array", "left", "right",
    "substr", "strpos", "lpad", "rpad", "concat",
}  # fmt: skip


class Rows(NamedTuple):
    """What an expression sees of a table beside its cells. A table that was read from its file has no `source`."""

    features: Sequence[QgsFeature]
    crs: QgsCoordinateReferenceSystem
    source: QgsProcessingFeatureSource | None


def evaluate(run: RunContext, table: MappedTable, field: str, setting: FieldSetting, rows: Rows) -> list[object]:
    expression = _parsed(setting)
    names = sorted(set(expression.referencedColumns()) - {QgsFeatureRequest.ALL_ATTRIBUTES})
    as_written = field in TEXT_FIELDS or _ON_TEXT & set(expression.referencedFunctions())
    fields, columns = _fields(table, rows), {}
    for name in names:
        index = table.source_column(name, setting.parameter)[0]
        if fields.indexOf(name) < 0:
            fields.append(QgsField(name))
        cells = [row[index] for row in table.rows]
        columns[fields.indexOf(name)] = index, cells if as_written else _numbers(table, index, setting)
    context = _context(run, rows, fields)
    _measure_truly(run, expression, setting, rows.crs)
    expression.prepare(context)
    values: list[object] = []
    for row, original in enumerate(rows.features):
        run.check_cancel()
        feature = QgsFeature(original)
        cells = original.attributes() if rows.source is not None else [_or_null(cell) for cell in table.rows[row]]
        cells += [None] * (fields.count() - len(cells))
        for at, (index, column) in columns.items():
            is_number = type(column[row]) is float
            cells[at] = column[row] if is_number or (column[row] is None and not as_written) else cells[index]
        feature.setFields(fields)
        feature.setAttributes(cells)
        context.setFeature(feature)
        values.append(plain(expression.evaluate(context)))
        if expression.hasEvalError():
            raise InputError(
                tr(
                    "{layer}, {feature}: the expression of {parameter} fails: {error}. Correct it, or the feature.",
                    layer=table.label,
                    feature=table.who(row),
                    parameter=setting.parameter,
                    error=expression.evalErrorString().rstrip(". "),
                )
            )
    if field not in TEXT_FIELDS:
        for index, column in columns.values():
            _tell_of_column(table, setting, table.headings[index], column, values)
    return values


def _numbers(table: MappedTable, index: int, setting: FieldSetting) -> list[object]:
    """A text that would count as missing stays one if the expression asks for it, as in "status" = 'NA'."""
    cells = [row[index] for row in table.rows]
    pairs = zip(cells, table.plain_numbers(index))
    return [cell if value is None and cell and f"'{cell}'" in setting.text else value for cell, value in pairs]


def _or_null(cell: object) -> object:
    return None if cell == "" else cell


def _parsed(setting: FieldSetting) -> QgsExpression:
    expression = QgsExpression(setting.text)
    if expression.hasParserError() or not setting.text:
        raise InputError(
            tr(
                "{parameter}: '{text}' is not a valid expression: {error}. Put fields in double quotes, and texts in "
                "single ones.",
                parameter=setting.parameter,
                text=setting.text,
                error=" ".join(expression.parserErrorString().split()).rstrip("."),
            )
        )
    return expression


def _fields(table: MappedTable, rows: Rows) -> QgsFields:
    if rows.source is not None:
        return QgsFields(rows.source.fields())
    fields = QgsFields()
    for index, heading in enumerate(table.headings):
        fields.append(QgsField(heading if heading and fields.indexOf(heading) < 0 else f"#{index}"))
    return fields


def _context(run: RunContext, rows: Rows, fields: QgsFields) -> QgsExpressionContext:
    own = run.algorithm.createExpressionContext(run.parameters, run.context, rows.source)
    context = QgsExpressionContext()
    # A context that a script has made may have neither.
    context.appendScope(QgsExpressionContextUtils.globalScope())
    context.appendScope(QgsExpressionContextUtils.projectScope(run.context.project()))
    for scope in reversed([own.popScope() for _ in range(own.scopeCount())]):
        context.appendScope(scope)
    context.setFields(fields)
    return context


def _measure_truly(
    run: RunContext, expression: QgsExpression, setting: FieldSetting, crs: QgsCoordinateReferenceSystem
) -> None:
    """As the project says. Without one, QGIS would measure a layer that is in degrees in degrees."""
    used = {"$length", "$perimeter", "$area"} & set(expression.referencedFunctions())
    if not used or not crs.isValid():
        return
    ruler, context = QgsDistanceArea(), run.context
    ruler.setSourceCrs(crs, context.transformContext())
    ruler.setEllipsoid(context.ellipsoid() or "NONE")
    if crs.isGeographic() and not ruler.willUseEllipsoid():
        ruler.setEllipsoid(crs.ellipsoidAcronym())
    length, area = context.distanceUnit(), context.areaUnit()
    if length == QgsUnitTypes.DistanceUnit.DistanceUnknownUnit:
        length = QgsUnitTypes.DistanceUnit.DistanceMeters if crs.isGeographic() else crs.mapUnits()
    if area == QgsUnitTypes.AreaUnit.AreaUnknownUnit:
        area = QgsUnitTypes.distanceToAreaUnit(length)
    expression.setGeomCalculator(ruler)
    expression.setDistanceUnits(length)
    expression.setAreaUnits(area)
    for name in sorted(used):
        unit = QgsUnitTypes.toAbbreviatedString(area if name == "$area" else length)
        run.note(tr("{parameter}: {name} is in {unit}.", parameter=setting.parameter, name=name, unit=unit))


def _tell_of_column(
    table: MappedTable, setting: FieldSetting, heading: str, column: list[object], results: list[object]
) -> None:
    """A sum hides the unit of what went into it, and its marks for no value."""
    if parse_unit(split_heading(heading)[1]):
        table.log.note(
            tr(
                "{parameter}: the expression takes '{heading}' as written, and its result is in the chosen unit.",
                parameter=setting.parameter,
                heading=heading,
            )
        )
    used = [isinstance(cell, (int, float)) and result is not None for cell, result in zip(column, results)]
    values = np.array([cell if is_used else np.nan for cell, is_used in zip(column, used)], float)
    marks, doubts = find_suspects(values, level=False, flow=False, record=False, open_ended=False)
    rows = [row for row in np.flatnonzero(marks | doubts).tolist() if f"{abs(values[row]):g}" not in setting.text]
    if rows:
        text = tr(
            "{parameter}: '{heading}' is {values} for {names}, and is used so. If that marks no value, leave it "
            "out with nullif().",
            parameter=setting.parameter,
            heading=heading,
            values=listing(f"{values[row]:g}" for row in rows),
            names=quoted(table.names[row] for row in rows),
        )
        table.log.warn(serious(text))
