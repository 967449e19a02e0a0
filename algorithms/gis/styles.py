"""How results look on the map. Each function returns a style: a function that dresses a layer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsMeshDatasetIndex,
    QgsMeshLayer,
    QgsMeshRendererVectorArrowSettings,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor, QFont, QFontInfo

from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.words import round_step

Style = Callable[[QgsMapLayer], None]

HEADS = ("#1d4f91", "#3f8fc5", "#8cc9cf", "#dcedc2", "#f7f0c4")
DRAWDOWN = ("#fffaf0", "#fbd49b", "#f0904a", "#c8402b", "#6d0f26")
CHANGE = ("#1d4f91", "#8fbfdf", "#fffaf0", "#f0904a", "#8d1526")
SPEED = ("#f5f3f9", "#c3c2e0", "#8a83bf", "#5a3a99", "#2a0a55")
PLUME = ("#00fff7bc", "#fee391", "#fe9929", "#cc4c02", "#662506")
CONDUCTIVITY = ("#6b4a2b", "#b99a5e", "#f1ead0", "#7fbfb5", "#16666b")
PROBABILITY = ("#00fff7bc", "#99fff7bc", "#bbc7e9b4", "#bb7fcdbb", "#bb5ab6c9")
TRAVEL = ("#6d0f26", "#c8402b", "#f0904a", "#fbd49b", "#fffaf0")
CLASSES = ("#d62718", "#f08c1a", "#1d6fb8", "#2e8b57", "#8a4fb0", "#8c6d46", "#d9539b", "#5f6b76")
TOO_HIGH, TOO_LOW = "#5e3c99", "#e66101"
INK, PATH = "#17324d", "#1d4f91"


class LegendEntry(NamedTuple):
    symbol: QgsSymbol
    condition: str
    title: str
    shown: bool = True


def value_range(values: FloatArray, clip: float = 0.0) -> tuple[float, float]:
    """Leaves out `clip` per cent at each end, and is never empty."""
    known = values[np.isfinite(values)]
    if not known.size:
        return 0.0, 1.0
    low, high = (
        np.percentile(known[:: known.size // 100_000 + 1], [clip, 100 - clip]) if clip else (known.min(), known.max())
    )
    return (float(low), float(high)) if high - low > 1e-9 * abs(high) else (float(low) - 0.5, float(high) + 0.5)


def fullest_band(values: FloatArray) -> int:
    """The first, from 0, of the bands with the most values. Of heads, the highest layer that is wet everywhere."""
    return int(np.isfinite(values).reshape(len(values), -1).sum(axis=1).argmax())


def has_gaps(bands: FloatArray, band: int) -> bool:
    """Whether it lacks a value somewhere that another band has one."""
    return bool((np.isnan(bands[band]) & ~np.isnan(bands).all(axis=0)).any())


def _shader(colours: Sequence[str], stops: FloatArray) -> QgsColorRampShader:
    shader = QgsColorRampShader(float(stops[0]), float(stops[-1]))
    item = QgsColorRampShader.ColorRampItem
    shader.setColorRampItemList(
        [item(float(stop), QColor(colour), f"{stop:.5g}") for stop, colour in zip(stops, colours)]
    )
    shader.setSourceColorRamp(shader.createColorRamp())
    legend = QgsColorRampLegendNodeSettings()
    legend.setMinimumLabel(f"{stops[0]:.5g}")
    legend.setMaximumLabel(f"{stops[-1]:.5g}")
    shader.setLegendSettings(legend)
    return shader


def ramp(
    bands: FloatArray, colours: Sequence[str], band: int | None = None, span: tuple[float, float] | None = None
) -> Style:
    shown = fullest_band(bands) if band is None else band
    return stepped(shown, colours, np.linspace(*(span or value_range(bands[shown])), len(colours)))


def even_scale(values: FloatArray, colours: Sequence[str] = HEADS) -> tuple[Sequence[str], FloatArray]:
    return colours, np.linspace(*value_range(values), len(colours))


def log_scale(values: FloatArray, least_top: float, threshold: float = 0.0) -> tuple[Sequence[str], FloatArray]:
    """Fades to clear at a tenth of the `threshold`, or else four powers of ten down from the highest value."""
    highest = float(np.fmax.reduce(values, axis=None, initial=max(least_top, 10 * threshold))) or 1.0
    top = 10.0 ** np.ceil(np.log10(highest) - 1e-3)
    return PLUME, np.geomspace(threshold / 10 or top / 1e4, top, len(PLUME))


def k_scale(values: FloatArray) -> tuple[Sequence[str], FloatArray]:
    low, high = value_range(np.log10(values))
    return CONDUCTIVITY, np.logspace(low, high, len(CONDUCTIVITY))


def probability(band: int) -> Style:
    return stepped(band, PROBABILITY, np.array([0.0, 0.05, 0.5, 0.95, 1.0]))


def stepped(shown: int, colours: Sequence[str], stops: FloatArray) -> Style:
    """One band, from 0, with a colour at each stop."""

    def style(layer: QgsRasterLayer) -> None:
        shader = QgsRasterShader()
        shader.setRasterShaderFunction(_shader(colours, stops))
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), shown + 1, shader)
        renderer.setClassificationMin(float(stops[0]))
        renderer.setClassificationMax(float(stops[-1]))
        layer.setRenderer(renderer)

    return style


def largest_of_bands(bands: FloatArray) -> FloatArray:
    """In each place, the value that is furthest from zero."""
    return np.asarray(np.take_along_axis(bands, np.nan_to_num(abs(bands), nan=-1).argmax(axis=0)[None], axis=0)[0])


def drawdown_colours(values: FloatArray) -> tuple[Sequence[str], tuple[float, float]]:
    """Two-sided where heads also rise."""
    low, high = value_range(values, 0.1)
    if low > -0.05 * high:
        return DRAWDOWN, (0.0, high)
    return CHANGE, (-max(-low, high), max(-low, high))


def _labels(field: str, *, on_line: bool) -> QgsPalLayerSettings:
    look = QgsTextFormat()
    # The default font's name may be that of no installed font, which QGIS warns of whenever the style loads.
    look.setFont(QFont(QFontInfo(look.font()).family()))
    look.setSize(8)
    look.setColor(QColor(INK))
    look.buffer().setEnabled(True)
    look.buffer().setSize(0.7)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = field, not field.isidentifier()
    settings.setFormat(look)
    if on_line:
        settings.placement = QgsPalLayerSettings.Placement.Line
    else:
        settings.dist = 1.0
    return settings


def label_with(layer: QgsVectorLayer, field: str, *, on_line: bool = False) -> None:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(_labels(field, on_line=on_line)))
    layer.setLabelsEnabled(True)


def by_rules(layer: QgsVectorLayer, rules: Sequence[LegendEntry]) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for symbol, condition, title, shown in rules:
        rule = QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, title)
        rule.setActive(shown)
        root.appendChild(rule)
    layer.setRenderer(QgsRuleBasedRenderer(root))


def contours(field: str, names: Sequence[str], shown: int) -> Style:
    """Each layer's lines can be ticked on in the legend."""

    def style(layer: QgsVectorLayer) -> None:
        line = {"color": INK, "width": "0.2"}
        rules = [
            LegendEntry(QgsLineSymbol.createSimple(line), f'"layer" = {number + 1}', name, shown=number == shown)
            for number, name in enumerate(names)
        ]
        by_rules(layer, rules)
        label_with(layer, field, on_line=True)

    return style


def _circles(field: str, largest: float, titles: dict[str, str], condition: str = "") -> list[LegendEntry]:
    """Rules for circles whose area goes with a field. `titles` is by colour: above zero, then below."""
    rules = []
    for (colour, title), sign in zip(titles.items(), "><"):
        symbol = QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "white", "outline_width": "0.1"})
        symbol.setDataDefinedSize(QgsProperty.fromExpression(f'0.8 + 5 * sqrt(abs("{field}") / {largest or 1.0!r})'))
        rules.append(LegendEntry(symbol, f'{condition}"{field}" {sign} 0', title))
    return rules


def flows(largest: float) -> Style:
    return lambda layer: by_rules(
        layer, _circles("flow", largest, {"#1d6fb8": tr("into the aquifer"), "#c8402b": tr("out of the aquifer")})
    )


def pumping(largest: float) -> Style:
    def style(layer: QgsVectorLayer) -> None:
        idle = QgsMarkerSymbol.createSimple({"color": "white", "outline_color": INK, "size": "1.6"})
        working = _circles("pumping", largest, {"#c8402b": tr("out of the aquifer"), "#1d6fb8": tr("into the aquifer")})
        by_rules(layer, [*working, LegendEntry(idle, '"pumping" = 0', tr("at rest"))])
        label_with(layer, "name")

    return style


def residuals(largest: float, kinds: Sequence[str] = ("gain",)) -> Style:
    def style(layer: QgsVectorLayer) -> None:
        titles = {TOO_HIGH: tr("computed too high"), TOO_LOW: tr("computed too low")}
        rules = _circles("residual", largest, titles, "\"kind\" = 'head' AND ")
        others = (
            ("gain", "diamond", tr("gain")),
            ("flow", "triangle", tr("gauge")),
            ("stage", "square", tr("lake level")),
        )
        for kind, shape, title in (one for one in others if one[0] in kinds):
            symbol = QgsMarkerSymbol.createSimple(
                {"name": shape, "color": "#f2c230", "outline_color": INK, "size": "3"}
            )
            rules.append(LegendEntry(symbol, f"\"kind\" = '{kind}'", title))
        by_rules(layer, rules)
        label_with(layer, f'if("kind" = \'head\' AND abs("residual") > {largest / 3!r}, round("residual", 2), NULL)')

    return style


def crosses(layer: QgsVectorLayer) -> None:
    look = {"name": "cross", "outline_color": INK, "outline_width": "0.3", "size": "2"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))


def probable_zones(colours: dict[str, str], levels: Sequence[int]) -> Style:
    """An outline in each zone's colour: dashed, solid and dotted for the three levels."""

    def style(layer: QgsVectorLayer) -> None:
        rules = []
        for name, colour in colours.items():
            for level, dashes in zip(levels, ("dash", "solid", "dot")):
                look = {"style": "no", "outline_color": colour, "outline_width": "0.5", "outline_style": dashes}
                condition = f'"zone" = {QgsExpression.quotedString(name)} AND "probability" = {level}'
                rules.append(LegendEntry(QgsFillSymbol.createSimple(look), condition, f"{name}, {level} %"))
        by_rules(layer, rules)

    return style


def named_points(layer: QgsVectorLayer, time: float = 0) -> None:
    """Each point has a feature for each time, of which that of one `time` is labelled."""
    look = {"name": "triangle", "color": "#f2c230", "outline_color": INK, "size": "3"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))
    label_with(layer, f'if("time" = {time!r}, "name", NULL)')


def lines(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"color": PATH, "width": "0.25"})))


def outline(layer: QgsVectorLayer) -> None:
    look = {"style": "no", "outline_color": CLASSES[0], "outline_width": "0.5"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))


def by_text(field: str, colours: dict[str, str]) -> Style:
    """Points or areas, coloured by a field. Later values are drawn beneath earlier ones."""

    def style(layer: QgsVectorLayer) -> None:
        categories = []
        for depth, (text, colour) in enumerate(colours.items()):
            if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
                symbol = QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "white", "size": "2"})
            else:
                symbol = QgsFillSymbol.createSimple(
                    {"color": "#66" + colour[1:], "outline_color": colour, "outline_width": "0.4"}
                )
            symbol.symbolLayer(0).setRenderingPass(len(colours) - depth)
            categories.append(QgsRendererCategory(text, symbol, text))
        renderer = QgsCategorizedSymbolRenderer(field, categories)
        renderer.setUsingSymbolLevels(True)
        layer.setRenderer(renderer)

    return style


def by_decade(field: str, values: FloatArray) -> Style:
    """Points or lines, in a class for each power of ten."""
    low, high = value_range(np.log10(values[values > 0]))
    powers = range(int(np.floor(low)), int(np.floor(high)) + 1)
    colours = _shader(HEADS[::-1], np.arange(len(HEADS), dtype=float)).createColorRamp()

    def style(layer: QgsVectorLayer) -> None:
        classes = []
        for number, power in enumerate(powers):
            colour = colours.color((number + 1) / len(powers)).name()
            if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
                symbol = QgsMarkerSymbol.createSimple({"color": colour, "outline_color": INK, "size": "3"})
            else:
                symbol = QgsLineSymbol.createSimple({"color": colour, "width": "1.2"})
            title = tr("{low} to {high}", low=f"1e{power}", high=f"1e{power + 1} m/s")
            classes.append(QgsRendererRange(10.0**power, 10.0 ** (power + 1), symbol, title))
        layer.setRenderer(QgsGraduatedSymbolRenderer(field, classes))

    return style


def cells(field: str, values: FloatArray) -> Style:
    """Polygons in the colours of heads, with faint edges."""
    low, high = value_range(values)
    step, colours = round_step((high - low) / 20), _shader(HEADS, np.linspace(0, 1, len(HEADS))).createColorRamp()
    limits = step * np.arange(np.floor(low / step - 1e-9), np.ceil(high / step + 1e-9) + 1)

    def style(layer: QgsVectorLayer) -> None:
        classes = []
        for lower, upper in zip(limits.tolist(), limits[1:].tolist()):
            colour = colours.color(float(np.clip(((lower + upper) / 2 - low) / (high - low), 0, 1))).name()
            look = {"color": colour, "outline_color": "#30" + INK[1:], "outline_width": "0"}
            title = tr("{low} to {high}", low=f"{lower:.10g}", high=f"{upper:.10g}")
            classes.append(QgsRendererRange(lower, upper, QgsFillSymbol.createSimple(look), title))
        layer.setRenderer(QgsGraduatedSymbolRenderer(field, classes))

    return style


def palette(names: Sequence[str]) -> dict[str, str]:
    return {name: CLASSES[number % len(CLASSES)] for number, name in enumerate(names)}


def mesh(scalar: str, vector: str, colours: Sequence[str], stops: FloatArray) -> Style:
    """One variable in colour, under evenly spaced arrows of another."""

    def style(layer: QgsMeshLayer) -> None:
        groups = {
            layer.datasetGroupMetadata(QgsMeshDatasetIndex(group)).name(): group
            for group in layer.datasetGroupsIndexes()
        }
        settings = layer.rendererSettings()
        if scalar in groups:
            colouring = settings.scalarSettings(groups[scalar])
            colouring.setClassificationMinimumMaximum(float(stops[0]), float(stops[-1]))
            colouring.setColorRampShader(_shader(colours, stops))
            settings.setScalarSettings(groups[scalar], colouring)
            settings.setActiveScalarDatasetGroup(groups[scalar])
        if vector in groups:
            arrows = settings.vectorSettings(groups[vector])
            shafts = arrows.arrowSettings()
            shafts.setShaftLengthMethod(QgsMeshRendererVectorArrowSettings.ArrowScalingMethod.Fixed)
            shafts.setFixedShaftLength(4.0)
            shafts.setArrowHeadWidthRatio(0.15)
            arrows.setArrowsSettings(shafts)
            arrows.setColor(QColor(INK))
            arrows.setOnUserDefinedGrid(True)
            arrows.setUserGridCellWidth(30)
            arrows.setUserGridCellHeight(30)
            settings.setVectorSettings(groups[vector], arrows)
            settings.setActiveVectorDatasetGroup(groups[vector])
        layer.setRendererSettings(settings)

    return style
