"""What the streams carry at the end of a run, as lines on the map and in the report."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGraduatedSymbolRenderer, QgsLineSymbol, QgsRendererRange, QgsVectorLayer, QgsWkbTypes

from ...core import Model
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.flow_model import surface_water_of
from ...core.model.units import FLOW
from ...core.placement.gauges import reach_lines
from ...core.words import round_step
from ..framework.run import Run
from ..gis import geometries, styles
from ..gis.crs import crs_of
from ..outputs.run_outputs import make_fields

_COLOURS = (
    "#5aa5dc", "#3cb0bf", "#3fb39a", "#7dbb5a", "#c9c132", "#ecb03a", "#f38a3c", "#e5622f", "#c93a2b", "#9e1a36",
    "#5e0f3f",
)  # fmt: skip


class Reaches:
    """`values` are as they are shown, and NaN where a reach is dry. `flow` is given in m³/d."""

    def __init__(self, model: Model, values: FloatArray, flow: FloatArray) -> None:
        self._model = model
        self.values, self.flow = values, flow / FLOW.factor(model.units)
        self.names: list[str] = []
        self.lines: list[FloatArray] = []
        if water := surface_water_of(model):
            streams, lines = next(one for one in model.boundaries if one.kind == "streams"), reach_lines(model, water)
            self.names = [streams.names[index] for index in streams.feature.tolist()]
            self.lines = [np.concatenate(lines[reach].parts)[:, :2] for reach in range(len(values))]

    def classes(self) -> list[tuple[float, float, str, str]]:
        """Each one's lower and upper limit, colour and title."""
        low, high = styles.value_range(self.values)
        step = round_step(max(high - low, 1e-3 * abs(high)) / (len(_COLOURS) - 1))
        first = np.floor(low / step)
        limits = (step * np.arange(first, max(np.ceil(high / step), first + 1) + 1)).tolist()
        colours = np.linspace(0, len(_COLOURS) - 1, len(limits) - 1).round().astype(int)
        return [
            (lower, upper, _COLOURS[colour], tr("{low} to {high}", low=f"{lower:.6g}", high=f"{upper:.6g}"))
            for lower, upper, colour in zip(limits, limits[1:], colours)
        ]

    def write(self, run: Run, output: str, field: str) -> None:
        classes = self.classes()

        def style(layer: QgsVectorLayer) -> None:
            ranges = []
            for lower, upper, colour, title in classes:
                symbol = QgsLineSymbol.createSimple({"color": colour, "width": "1.2", "capstyle": "round"})
                ranges.append(QgsRendererRange(lower, upper, symbol, title))
            layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))

        rows = zip(map(geometries.line, self.lines), zip(self.names, self.flow.tolist(), self.values.tolist()))
        fields = make_fields({"name": str, "flow": float, field: float})
        run.outputs.features(output, fields, rows, QgsWkbTypes.Type.LineString, crs_of(self._model.grid), style)
