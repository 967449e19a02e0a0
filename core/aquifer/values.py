"""The properties of each layer as they are gathered, a later source winning over an earlier."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Union

import numpy as np

from ..arrays import FloatArray, IntArray
from ..errors import InputError
from ..language import tr
from ..model.grid import Grid
from ..model.limits import MOST_LAYERS, check_size
from ..model.units import PROPERTY_QUANTITIES

PROPERTIES = tuple(PROPERTY_QUANTITIES)
NumberOrMap = Union[float, FloatArray]


class LayerError(InputError):
    """A fault in one field of one layer. It keeps its parts, so that a caller can point to its own source."""

    def __init__(self, row: int, field: str, value: float, problem: str) -> None:
        self.row, self.field, self.problem = row, field, problem
        term = f"`Layer.{field}`"
        found = tr("{field} is {value}", field=term, value=f"{value:g}")
        super().__init__(
            f"`layers`[{row}]: {tr('{field} is empty', field=term) if np.isnan(value) else found}{problem}."
        )


class MissingProperty(InputError):
    """Nothing gives the property `name` anywhere."""

    def __init__(self, name: str, cure: str) -> None:
        self.name = name
        super().__init__(f"No cell has a `{name}`, so the model has no active cell. {cure}")  # english


def sublayer_counts(given: FloatArray) -> IntArray:
    """NaN counts as one."""
    counts = np.nan_to_num(given, nan=1)
    if (bad := (counts < 1) | (counts > MOST_LAYERS) | (counts != np.round(counts))).any():
        problem = tr(". It must be a whole number from 1 to {most}", most=MOST_LAYERS)
        raise LayerError(int(bad.argmax()), "sublayers", given[bad.argmax()], problem)
    return counts.astype(int)


class LayerValues:
    """For each property and layer: a number or a map, NaN where nothing has been said. A section is one map.

    `base` is the bottom of any layer that gets none otherwise. `parent` is the layer of each sublayer.
    `confined` is 1, 0 or NaN for each layer, or in a section for each row.
    """

    def __init__(self, grid: Grid, names: Sequence[str], sublayers: IntArray) -> None:
        check_size(grid, int(sublayers.sum()))
        self.grid, self.names, self.sublayers, self.layers = grid, names, sublayers, len(sublayers)
        self.parent: IntArray = np.repeat(np.arange(self.layers), sublayers)
        self.base = np.nan
        self.confined: FloatArray = np.full(grid.rows if grid.section else self.layers, np.nan)
        self._values: dict[str, list[NumberOrMap]] = {
            name: [np.nan] * self.layers for name in (*PROPERTIES, "thickness")
        }

    def __getitem__(self, name: str) -> Sequence[NumberOrMap]:
        return self._values[name]

    def layers_served(self, name: str) -> range:
        """By a value that names no layer. One top is the model's: each lower layer starts where the one above ends."""
        return range(1 if name == "top" else self.layers)

    def is_by_sublayer(self, name: str) -> bool:
        return len(self._values[name]) > self.layers

    def set(self, name: str, layer: int, value: NumberOrMap) -> None:
        """Where the value is NaN the old one stays. A bottom replaces a thickness."""
        known, values = ~np.isnan(value), self._values[name]
        if not np.any(known):
            return
        for at in np.flatnonzero(self.parent == layer).tolist() if self.is_by_sublayer(name) else [layer]:
            values[at] = value if np.all(known) else np.where(known, value, values[at])
        if name == "bottom":
            thickness = self._values["thickness"]
            thickness[layer] = np.nan if np.all(known) else np.where(known, np.nan, thickness[layer])

    def set_sublayer_heads(self, heads: Sequence[FloatArray]) -> None:
        """An earlier run's heads come with a map for each sublayer."""
        old = self._values["initial_head"]
        self._values["initial_head"] = [np.where(np.isnan(new), old[at], new) for at, new in zip(self.parent, heads)]

    def stacked(self, name: str) -> FloatArray:
        """(layer, row, column), of length one along the axes where nothing varies."""
        values = self._values[name]
        same = all(value is values[0] for value in values)
        return np.array(np.broadcast_arrays(*map(np.atleast_2d, values[:1] if same else values)))

    def sublayer_names(self) -> tuple[str, ...]:
        names = [name or f"layer {number}" for number, name in enumerate(self.names, 1)]
        return tuple(
            f"{name} ({part + 1}/{count})" if count > 1 else name
            for name, count in zip(names, self.sublayers)
            for part in range(count)
        )
