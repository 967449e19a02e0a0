"""The page that every report is set in."""

from __future__ import annotations

import math
import numbers
import string
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...core.language import tr
from ...core.ranks import SortedWarnings, worst_first
from ..context.shared import RESOURCES
from ..framework.run import Run
from ..outputs.record import record_of, without_secrets
from .inputs import input_parts
from .markup import bullets, element, escaped, folded, section, table

_MOST_NARROW_COLUMNS = 6


@dataclass(frozen=True)
class Part:
    title: str
    text: str = ""
    images: Sequence[str] = ()
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    technical: bool = False
    """Whether it is folded away, after the others."""


class Exact(float):
    """A number whose decimals matter however large it is, as a head's do."""


def figure(value: float | numbers.Real) -> str:
    if isinstance(value, Exact) and abs(value) >= 0.01:
        return tr("{number:,.3f}", number=value)
    if math.isnan(number := float(value)):
        return "–"
    if 0 < abs(number) < 1e-3:
        return f"{number:.2e}"
    return tr("{number:,.0f}", number=number) if 1000 <= abs(number) < 1e12 else f"{number + 0:.4g}"


def write_report(
    run: Run, title: str, summary: dict[str, str], parts: Sequence[Part], assumptions: Sequence[str] = (),
    opening: Sequence[Part] = (), *, answer: Sequence[str] = (),
) -> None:  # fmt: skip
    """The `answer` is a few plain sentences. Only the `opening` comes between it and the warnings."""
    warnings = worst_first(run.warnings)
    sentences, record = " ".join(filter(None, answer)), record_of(run)
    body = [
        *([element("p", sentences, ' class="answer"')] if sentences else []),
        *(section(part.title, _content(part)) for part in opening),
        _warnings(warnings),
        *([section(tr("Summary"), [_named_values(summary)])] if summary else []),
        *(section(part.title, _content(part)) for part in parts if not part.technical),
        *([section(tr("Assumptions"), [bullets(assumptions)])] if assumptions else []),
        *_folded_list(tr("Other warnings ({count})", count=len(warnings.minor)), warnings.minor),
        *_folded_list(tr("Notes ({count})", count=len(run.notes)), run.notes),
        *(folded(part.title, _content(part)) for part in parts if part.technical),
        *input_parts(run),
    ]
    page = string.Template((RESOURCES / "report.html").read_text(encoding="utf-8")).substitute(
        language=tr("en"), title=escaped(title), body="\n".join(body), made=f"{record.versions}, {record.made}"
    )
    run.outputs.path("REPORT").write_text(page, encoding="utf-8", errors="replace")


def _warnings(found: SortedWarnings) -> str:
    lists = [
        bullets(map(without_secrets, texts), f' class="{kind}"')
        for kind, texts in (("warnings serious", found.serious), ("warnings", found.doubts))
        if texts
    ]
    if lists:
        return section(tr("Warnings that could change the answer"), lists)
    text = tr("None that could change the answer. The others are at the end.") if found.minor else tr("None.")
    return section(tr("Warnings"), [element("p", text)])


def _folded_list(title: str, texts: Sequence[str]) -> list[str]:
    return [folded(title, [bullets(map(without_secrets, texts))])] if texts else []


def _named_values(values: dict[str, str]) -> str:
    return table((element("th", name), element("td", value)) for name, value in values.items())


def _alignment(value: object) -> str:
    return ' class="number"' if isinstance(value, numbers.Number) else ""


def _cell(value: object) -> str:
    return element("td", figure(value) if isinstance(value, numbers.Real) else value, _alignment(value))


def _content(part: Part) -> Iterator[str]:
    if part.text:
        yield element("p", part.text)
    for image in filter(None, part.images):
        yield f'<img alt="{escaped(part.title)}" src="data:image/png;base64,{image}">'
    if not all(part.images):
        yield element("p", tr("The plot is left out, as matplotlib is missing."), ' class="absent"')
    if part.rows:
        headings = [element("th", heading, _alignment(first)) for heading, first in zip(part.headings, part.rows[0])]
        kind = "wide" if len(part.rows[0]) > _MOST_NARROW_COLUMNS else ""
        yield table((map(_cell, row) for row in part.rows), headings, kind)
