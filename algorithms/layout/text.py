"""A layout's text. QGIS evaluates what stands between [% and %], so users' text must never reach it as it is."""

from __future__ import annotations

import re
from typing import NamedTuple

from qgis.core import QgsLayout, QgsLayoutItem, QgsLayoutItemLabel, QgsLayoutPoint, QgsLayoutSize, QgsTextFormat
from qgis.PyQt.QtGui import QColor, QFont, QFontInfo, QFontMetricsF

from ..gis.styles import INK

POINT_SIZE = 25.4 / 72  # mm
_MEASURED_AT = 200


class Type(NamedTuple):
    size: float  # in points
    bold: bool = False
    colour: str = INK

    def font(self) -> QFont:
        font = QFont(QFontInfo(QFont("Arial")).family())  # Or whichever installed font stands in for it.
        font.setPointSizeF(self.size)
        font.setBold(self.bold)
        return font

    def format(self) -> QgsTextFormat:
        look = QgsTextFormat.fromQFont(self.font())
        look.setColor(QColor(self.colour))
        return look

    def _metrics(self) -> tuple[QFontMetricsF, float]:
        (font := self.font()).setPixelSize(_MEASURED_AT)
        return QFontMetricsF(font), self.size * POINT_SIZE / _MEASURED_AT

    def height(self, lines: int) -> float:
        metrics, millimetres = self._metrics()
        return float(lines * metrics.lineSpacing() * millimetres)

    def wrapped(self, text: str, width: float, most: int = 100) -> list[str]:
        """Lines that fit the width. A word that is too long is broken, and a text that is too long ends in dots."""
        (metrics, millimetres), rest = self._metrics(), " ".join(text.split())
        lines: list[str] = []
        while rest and len(lines) < most:
            ends = range(1, min(len(rest), 200) + 1)
            end = max(
                (at for at in ends if metrics.horizontalAdvance(rest[:at]) * millimetres < 0.97 * width), default=1
            )
            end = end if end == len(rest) or " " not in rest[: end + 1] else rest.rindex(" ", 0, end + 1)
            lines.append(rest[:end])
            rest = rest[end:].lstrip()
        return [*lines[:-1], lines[-1][:-2] + "…"] if rest else lines


def as_label(text: str) -> str:
    return re.sub(r"\[(?=%)|\$(?=CURRENT_DATE)", lambda found: f"[% '{found[0]}' %]", text)


def as_legend_entry(text: str) -> str:
    """A legend evaluates only some of its entries, so an unseen character parts the brackets."""
    return text.replace("[%", "[\u200b%")


def place(item: QgsLayoutItem, name: str, x: float, y: float, size: tuple[float, float] | None = None) -> None:
    item.setId(name)
    item.layout().addLayoutItem(item)
    if size:
        item.attemptResize(QgsLayoutSize(*size))
    item.attemptMove(QgsLayoutPoint(x, y))


def add_label(
    layout: QgsLayout, name: str, lines: list[str], kind: Type, x: float, y: float, width: float
) -> QgsLayoutItemLabel:
    label = QgsLayoutItemLabel(layout)
    label.setText(as_label("\n".join(lines)))
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(kind.format())
    else:
        label.setFont(kind.font())
        label.setFontColor(QColor(kind.colour))
    label.setMargin(0)
    place(label, name, x, y, (width, kind.height(len(lines)) + 0.6))
    return label
