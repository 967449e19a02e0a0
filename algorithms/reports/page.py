"""The page that every report is set in."""

from __future__ import annotations

import configparser
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

import jinja2
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProcessingUtils

from ...core._language import tr
from ..base import RESOURCES

if TYPE_CHECKING:
    from ..run import Run


@dataclass(frozen=True)
class Part:
    title: str
    text: str = ""
    images: Sequence[str] = ()
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()


class Exact(float):
    """A number whose decimals matter however large it is, as a head's do."""


def figure(value: float) -> str:
    if isinstance(value, Exact) and abs(value) >= 0.01:
        return tr("{number:,.3f}", number=value)
    if math.isnan(value):
        return "–"
    return tr("{number:,.0f}", number=value) if 1000 <= abs(value) < 1e12 else f"{value + 0:.4g}"


def write_report(
    run: Run, title: str, summary: dict[str, str], parts: Sequence[Part], assumptions: Sequence[str] = ()
) -> None:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(RESOURCES), autoescape=True)
    environment.filters["figure"] = figure
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(RESOURCES.parent / "metadata.txt", encoding="utf-8")
    page = environment.get_template("report.html").render(
        tr=tr, title=title, summary=summary, parts=parts, warnings=run.warnings, notes=[*assumptions, *run.notes],
        inputs=_inputs(run), version=metadata.get("general", "version"), made=f"{datetime.now():%Y-%m-%d %H:%M}",
    )  # fmt: skip
    run.outputs.path("REPORT").write_text(page, encoding="utf-8", errors="replace")


def _inputs(run: Run) -> dict[str, str]:
    def shown(value: Any) -> str:
        if isinstance(value, (list, tuple)):
            return "; ".join(map(shown, value))
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            return shown(value.source.staticValue()) + (
                " " + tr("(selected features)") if value.selectedFeaturesOnly else ""
            )
        if isinstance(value, str):
            value = QgsProcessingUtils.mapLayerFromString(value, run.context, False) or value
        naming = next((name for name in ("publicSource", "authid", "toString") if hasattr(value, name)), None)
        # Reports are passed round, and a database's address may hold its password.
        return re.sub(r"password=('[^']*'|\S*)", "", str(getattr(value, naming)() if naming else value))

    definitions = [one for one in run.algorithm.parameterDefinitions() if not one.isDestination()]
    return {one.name(): shown(run.raw(one.name())) for one in definitions if run.given(one.name())}
