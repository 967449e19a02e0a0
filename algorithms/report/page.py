"""The page that every report is set in."""

from __future__ import annotations

import configparser
import html
import math
import numbers
import re
import string
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProcessingUtils

from ...core.language import tr
from ..context.shared import RESOURCES
from ..framework.run import Run


@dataclass(frozen=True)
class Part:
    title: str
    text: str = ""
    images: Sequence[str] = ()
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()


class Exact(float):
    """A number whose decimals matter however large it is, as a head's do."""


def figure(value: float | numbers.Real) -> str:
    if isinstance(value, Exact) and abs(value) >= 0.01:
        return tr("{number:,.3f}", number=value)
    if math.isnan(number := float(value)):
        return "–"
    return tr("{number:,.0f}", number=number) if 1000 <= abs(number) < 1e12 else f"{number + 0:.4g}"


def write_report(
    run: Run, title: str, summary: dict[str, str], parts: Sequence[Part], assumptions: Sequence[str] = (),
    opening: Sequence[Part] = (), *, answer: Sequence[str] = (),
) -> None:  # fmt: skip
    """The `answer` is a few plain sentences, with which the report opens."""
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(RESOURCES.parent / "metadata.txt", encoding="utf-8")
    body = [
        *([_element("p", " ".join(answer), ' class="answer"')] if answer else []),
        *(line for part in opening for line in _part(part)),
        *([_element("h2", tr("Summary"))] if opening else []),
        _named_values(summary),
        _element("h2", tr("Warnings")),
        _list(run.warnings, ' class="warnings"') if run.warnings else _element("p", tr("None.")),
        *(line for part in parts for line in _part(part)),
        _element("h2", tr("Assumptions")),
        _list([*assumptions, *run.notes]),
        _element("h2", tr("Inputs")),
        _named_values(_inputs(run)),
    ]
    page = string.Template((RESOURCES / "report.html").read_text(encoding="utf-8")).substitute(
        language=tr("en"), title=_escaped(title), body="\n".join(body),
        version=metadata.get("general", "version"), made=f"{datetime.now():%Y-%m-%d %H:%M}",
    )  # fmt: skip
    run.outputs.path("REPORT").write_text(page, encoding="utf-8", errors="replace")


def _escaped(text: object) -> str:
    return html.escape(str(text))


def _element(tag: str, text: object, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{_escaped(text)}</{tag}>"


def _list(texts: Iterable[str], attributes: str = "") -> str:
    return f"<ul{attributes}>{''.join(_element('li', text) for text in texts)}</ul>"


def _table(rows: Iterable[Iterable[str]]) -> str:
    return "<table>\n" + "".join(f"<tr>{''.join(cells)}</tr>\n" for cells in rows) + "</table>"


def _named_values(values: dict[str, str]) -> str:
    return _table((_element("th", name), _element("td", value)) for name, value in values.items())


def _alignment(value: object) -> str:
    return ' class="number"' if isinstance(value, numbers.Number) else ""


def _cell(value: object) -> str:
    return _element("td", figure(value) if isinstance(value, numbers.Real) else value, _alignment(value))


def _part(part: Part) -> Iterator[str]:
    yield _element("h2", part.title)
    if part.text:
        yield _element("p", part.text)
    for image in filter(None, part.images):
        yield f'<img alt="{_escaped(part.title)}" src="data:image/png;base64,{image}">'
    if not all(part.images):
        yield _element("p", tr("The plot is left out, as matplotlib is missing."), ' class="absent"')
    if part.rows:
        headings = [_element("th", heading, _alignment(first)) for heading, first in zip(part.headings, part.rows[0])]
        yield _table([headings, *(map(_cell, row) for row in part.rows)])


def _inputs(run: Run) -> dict[str, str]:
    def shown(value: object) -> str:
        if isinstance(value, (list, tuple)):
            return "; ".join(map(shown, value))
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            return shown(value.source.staticValue()) + (
                " " + tr("(selected features)") if value.selectedFeaturesOnly else ""
            )
        if isinstance(value, str):
            value = QgsProcessingUtils.mapLayerFromString(value, run.context, allowLoadingNewLayers=False) or value
        naming = next((name for name in ("publicSource", "authid", "toString") if hasattr(value, name)), None)
        # Reports are passed round, and a database's address may hold its password.
        return re.sub(r"password=('[^']*'|\S*)", "", str(getattr(value, naming)() if naming else value))

    definitions = [one for one in run.algorithm.parameterDefinitions() if not one.isDestination()]
    return {one.name(): shown(run.raw(one.name())) for one in definitions if run.given(one.name())}
