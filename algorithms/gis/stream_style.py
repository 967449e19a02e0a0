"""How streamflow looks, on the map and in the report: the width shows the flow, and the colour the gain or loss."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import QgsLineSymbol, QgsProperty, QgsSimpleLineSymbolLayer, QgsVectorLayer

from ...core import Units
from ...core.arrays import FloatArray, divide
from ...core.flow.streams_and_lakes import StreamFlow
from ...core.language import tr
from ...core.model.units import FLOW, Quantity
from ...core.words import round_step
from .styles import LegendEntry, Style, by_rules

DRY, SAND = "#3d2b1f", "#f7d84a"
THINNEST, WIDENING = 0.4, 2.2  # millimetres
PER_LENGTH = Quantity(2, -1)
_COLOURS = ("#14479e", "#5aa5dc", "#8d99a6", "#f39a4c", "#c22f1d")


class StreamScale(NamedTuple):
    """In the user's units. The `limits` of the classes are of the exchange per length, from gain to loss."""

    largest_flow: float
    limits: tuple[float, ...]
    unit: str

    def classes(self) -> list[tuple[str, str]]:
        """Each one's colour and title."""
        slight, strong = (f"{limit:g} {self.unit}" for limit in self.limits[2:])
        titles = [
            tr("gains over {rate}", rate=strong), tr("gains over {rate}", rate=slight), tr("little exchange"),
            tr("loses over {rate}", rate=slight), tr("loses over {rate}", rate=strong),
        ]  # fmt: skip
        return list(zip(_COLOURS, titles))


def exchange_per_length(found: StreamFlow, units: Units) -> FloatArray:
    return divide(found.exchange, found.length) / PER_LENGTH.factor(units)


def scale_of(found: StreamFlow, units: Units) -> StreamScale:
    """The classes follow the mean exchange along the wet streams, which does not depend on the cells."""
    mean = float(divide(abs(found.exchange).sum(), found.length[found.exchange != 0].sum()))
    strong = round_step(0.7 * mean / PER_LENGTH.factor(units) or 1.0)
    largest = float(found.flow.max(initial=0.0)) / FLOW.factor(units)
    return StreamScale(largest or 1.0, (-strong, -strong / 10, strong / 10, strong), PER_LENGTH.symbol(units))


def streamflow(scale: StreamScale) -> Style:
    def style(layer: QgsVectorLayer) -> None:
        rules, rate = [], '"exchange" / "length"'
        above = ["TRUE", *(f"{rate} >= {limit!r}" for limit in scale.limits)]
        below = [*(f"{rate} < {limit!r}" for limit in scale.limits), "TRUE"]
        width = f'{THINNEST} + {WIDENING} * sqrt("flow" / {scale.largest_flow!r})'
        for (colour, title), low, high in zip(scale.classes(), above, below):
            symbol = _cased({"color": colour, "width": "1", "capstyle": "round", "joinstyle": "round"}, "white")
            symbol.setDataDefinedWidth(QgsProperty.fromExpression(f"{symbol.width()} * ({width})"))
            rules.append(LegendEntry(symbol, f'"flow" > 0 AND {low} AND {high}', title))
        dry = _cased({"color": DRY, "width": "0.5", "line_style": "dot", "capstyle": "flat"}, SAND)
        by_rules(layer, [*rules, LegendEntry(dry, '"flow" <= 0', tr("dry"))])

    return style


def _cased(look: dict[str, str], colour: str) -> QgsLineSymbol:
    """A line on a wider one, which sets it off from the heads beneath."""
    symbol = QgsLineSymbol.createSimple({"color": colour, "width": "1.4", "capstyle": "round", "joinstyle": "round"})
    symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer.create(look))
    symbol.symbolLayer(1).setRenderingPass(1)
    return symbol
